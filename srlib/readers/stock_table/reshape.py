"""One row for each year, from a table with its years across or with one row for each quantity."""

from dataclasses import replace

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import Options, listed
from srlib.readers.stock_table import groups, roles, rows
from srlib.readers.stock_table.cells import Table, dated
from srlib.readers.stock_table.headings import GUESSED, QUANTITIES, YEARS, Heading, matches, parse, words

_MOST_QUANTITIES = 300


def one_row_a_year(table: Table, options: Options) -> Table:
    """A condition of --where waits until its column is there."""
    table = _lengthened(table) if table.across else table
    table, pending = rows.filtered(table, rows.conditions(options), final=False)
    table = _by_age(_widened(table, options), options)
    return rows.filtered(table, pending, final=True)[0]


def _rearranged(table: Table, headings: list[Heading], cells: pd.DataFrame, origin: pd.DataFrame) -> Table:
    texts = [heading.text for heading in headings]
    grid = replace(table.grid, headings=texts, cells=cells, origin=origin, misfits={})
    return replace(table, grid=grid, headings=headings)


def _lengthened(table: Table) -> Table:
    """The years across become a column, beside one of the values."""
    years = [next(filter(dated, heading.cells), None) for heading in table.headings]
    first = next(i for i, year in enumerate(years) if year)
    rest = [i for i in range(first, len(years)) if table.headings[i].cells]
    table = table.keep(table.grid.filled(rest))
    table.grid.check_alignment()
    labels = pd.DataFrame({i: table.grid.labels(i) for i in range(first)}, table.grid.cells.index)
    if first > 1:  # a name that stands once, beside the first of its rows
        merged = labels.columns[:-1][labels.iloc[0, :-1].notna()]
        labels[merged] = labels[merged].ffill()
    parts = [labels.assign(year=years[i] or table.headings[i].text, value=table.grid.cells[i]) for i in rest]
    cells = pd.concat(parts).astype(object).fillna("").set_axis(range(first + 2), axis=1)
    origin = pd.DataFrame(dict.fromkeys(cells.columns, cells.index))
    said = [*table.headings[:first], *(parse(cell) for cell in table.headings[first].cells)]
    year = next((word for word in said if word.role in YEARS and word.strength > GUESSED), parse("year"))
    corner = [Heading() if heading.role in YEARS else heading for heading in table.headings[:first]]
    return _rearranged(table, [*corner, year, parse("value")], cells.reset_index(drop=True), origin)


def _widened(table: Table, options: Options) -> Table:
    """A column for each quantity, where a column names them. Any other table is returned as it is."""
    if not table.across and all(roles.candidates(table, role, options) for role in QUANTITIES):
        return table
    labels = groups.label_columns(table, fewest_rows=1)
    if table.across:
        labels = {i: table.grid.labels(i) for i in range(len(table.headings) - 2)}
    named = {i: _wanted(column, options) for i, column in labels.items()}
    naming = max(named, key=lambda i: len(set(named[i].values())), default=None)
    if naming is None or len(set(named[naming].values())) < (0 if table.across else 2):
        return table
    year = roles.year_columns(table, options)[0]
    if year is None:
        raise roles.absent(table, "year")
    table.grid.check_alignment()
    quantity = labels.pop(naming)
    labels = {i: column.fillna("") for i, column in labels.items() if i != year}
    value = _value_column(table, options, {year, naming})
    labels.pop(value, None)
    keys = [year, *(i for i in labels if table.headings[i].role in groups.ROLES)]
    dates = pd.DataFrame({i: table.grid.labels(i).fillna("") for i in keys})
    wanted = quantity.isin(list(named[naming]))
    spare = {i: column[wanted] for i, column in labels.items() if i not in keys}
    separating = groups.separators(dates.assign(quantity=quantity)[wanted], spare)
    # An age or a statistic is part of the quantity's name; anything else tells series apart.
    qualifiers = [i for i in separating if _qualifies(table.headings[i], labels[i])]
    dates = dates.join(pd.DataFrame({i: labels[i] for i in separating if i not in qualifiers}, dates.index))
    places = dates.groupby(list(dates), sort=False).ngroup()
    columns = [(table.headings[i], i, places.index[~places.duplicated()]) for i in dates]
    name = [quantity, *(_as_words(table.headings[i], labels[i]) for i in qualifiers)]
    for cells, own in places.groupby(name, sort=False):
        if own.duplicated().any():
            if cells[0] in named[naming]:
                raise groups.repeated(table, own.to_frame("year"), year, f"{cells[0]} of ")
            continue
        units = [column[own.index] for i, column in labels.items() if _is_unit(table.headings[i])]
        unit = [one.iloc[0] for one in units if one.nunique() == 1 and one.iloc[0] != "unique"]
        columns.append((parse(*filter(None, (*cells, *unit))), value, own.index))
        if role := named[naming].get(cells[0]):
            for i in sorted(set(range(len(table.headings))) - {*dates, *qualifiers, naming, value}):
                if table.headings[i].role != "age":
                    columns.append((table.headings[i], i, own.index))
                elif role == "recruits":
                    columns.append((parse("recruitment age"), i, own.index))
    return _gathered(table, places, columns)


def _by_age(table: Table, options: Options) -> Table:
    """A column for each age, where a brood year has a row for each. The other columns keep their places."""
    age = next((i for i, heading in enumerate(table.headings) if heading.role == "age"), None)
    year = None if age is None else roles.year_columns(table, options)[0]
    if age is None or year is None or table.headings[year].role != "spawning year":
        return table
    years = roles.years_in(table, year).dropna()
    dated_rows = table.keep(table.grid.cells.index.isin(years.index))
    labels = {i: column.fillna("") for i, column in groups.label_columns(dated_rows, [year]).items()}
    separating = groups.separators(years.to_frame(), labels)
    if age not in separating or any(
        age in matches(table.headings, name) for name in listed(options.by or ())
    ):
        return table
    dated_rows.grid.check_alignment()
    series = pd.concat([years, *(labels[i] for i in separating if i != age)], axis=1, ignore_index=True)
    keys = series.assign(age=labels[age])
    if keys.duplicated().any():
        raise groups.repeated(dated_rows, keys, year)
    # Notes and summaries stay rows of their own.
    places = series.groupby(list(series), sort=False).ngroup().reindex(table.grid.cells.index)
    places = pd.Series(pd.factorize(places.fillna(-1 - places.isna().cumsum()))[0], places.index)
    ages = _as_words(table.headings[age], labels[age])
    kept, spread = [], []
    for i, heading in enumerate(table.headings):
        cells = table.rough(i).astype(object).where(table.rough(i).notna(), table.grid.labels(i))
        if cells.groupby(places).nunique().max() > 1:
            kept.append((Heading(("spread by age",)), i, places.index[:0]))
            if i != age:
                spread += [(parse(heading.text, name), i, own.index) for name, own in ages.groupby(ages)]
        else:
            kept.append((heading, i, pd.Index(cells.notna().groupby(places).idxmax())))
    return _gathered(table, places, kept + spread)


def _gathered(table: Table, places: pd.Series, columns: list[tuple[Heading, int, pd.Index]]) -> Table:
    """Each new column is some rows of an old one, and `places` gives their new rows."""
    grid, cells, origin = table.grid, {}, {}
    for new, (_, old, own) in enumerate(columns):
        index, values = places[own].to_numpy(), grid.cells[old][own]
        values = values if values.dtype.kind in "if" else values.astype(object)
        empty = np.nan if values.dtype.kind in "if" else ""
        cells[new] = values.set_axis(index).reindex(range(places.max() + 1), fill_value=empty)
        origin[new] = pd.Series(own if grid.origin is None else grid.origin[old][own].to_numpy(), index)
    origins = pd.DataFrame(origin)
    first = origins.bfill(axis=1)[0]
    origins = origins.apply(lambda column: column.fillna(first))
    return _rearranged(table, [heading for heading, _, _ in columns], pd.DataFrame(cells), origins)


def _wanted(labels: pd.Series, options: Options) -> dict[str, str]:
    """The labels that name the SSB or the recruits, and which."""
    names = [parse(name) for name in labels.dropna().unique()[:_MOST_QUANTITIES]]
    found: dict[str, str] = {}
    for role in QUANTITIES:
        asked = str(getattr(options, role) or "")
        chosen = [names[i] for part in (asked, *asked.split("+")) for i in matches(names, part)]
        chosen = chosen or [name for name in names if words(name.text)[:1] == words(asked)[:1]]
        own = [name for name in names if name.role == role or (role == "recruits" and name.age_label)]
        found |= {name.text: role for name in (chosen if asked and not asked.startswith("#") else own)}
    return found


def _value_column(table: Table, options: Options, used: set[int]) -> int:
    if options.values is not None:
        return table.find_one(options.values, "--values")
    free = [
        i
        for i, heading in enumerate(table.headings)
        if i not in used and heading.usable and heading.role is None and table.is_numeric(i)
    ]
    found = [i for i in free if table.headings[i].statistic == "central"] or free
    if len(found) != 1:
        raise InputError(
            f"{table.grid.where}: each quantity has its own rows, but the values could be in "
            f"{table.listed(found or range(len(table.headings)))}. Name their column with --values."
        )
    return found[0]


def _qualifies(heading: Heading, labels: pd.Series) -> bool:
    names = [parse(name) for name in labels.unique()[:_MOST_QUANTITIES] if name]
    return heading.role == "age" or all(
        name.statistic or name.total or (name.age_label and not name.text.isdigit()) for name in names
    )


def _as_words(heading: Heading, labels: pd.Series) -> pd.Series:
    if heading.role != "age":
        return labels
    return labels.where(
        ~labels.str.match(r"\d"), "age " + labels.str.replace(r"[.,]0$", "", regex=True)
    ).replace("NA", "")


def _is_unit(heading: Heading) -> bool:
    return heading.text.lower() in ("unit", "units")
