"""What each row is: a year's estimates, or a summary, a note, a forecast or a row flagged as unfit."""

import operator
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from srlib.errors import InputError
from srlib.readers import numbers
from srlib.readers.grid import SUMMARY, each
from srlib.readers.series import Options, Trace, some
from srlib.readers.sheets import as_text
from srlib.readers.stock_table.cells import Table, dated, is_numeral
from srlib.readers.stock_table.headings import matches, words
from srlib.readers.stock_table.roles import Roles

DECIMAL_CURE = "Say which with --decimal . or --decimal ,"
JOTTING = "something beside the table"
FORECAST = re.compile(
    r"\b(fore|forecasts?|forecasted|fcast|proj|projected|projections?|pred|predicted|predictions?|prognosis"
    r"|assumed|assumption|stf|intermediate year|geomean|geometric mean|incomplete|unfinished"
    r"|excluded?|omit|omitted|do not use|not used|virg|virgin|init|equilibrium)\b",
    re.IGNORECASE,
)
_POINT_ESTIMATE = re.compile(r"mle|mpd|map|mode|mean|median|base|best|opt\w*", re.IGNORECASE)
_WANTED = {"use", "used", "usable", "useflag", "include", "included", "incl", "keep", "valid", "complete"}
_WANTED |= {"fit", "ok", "weight", "weights", "wt", "wgt", "w"}
_UNWANTED = {"exclude", "excluded", "excl", "omit", "drop", "ignore", "skip", "remove", "outlier"}
_UNWANTED |= {"not", "dont"}
_YES = {"1", "true", "t", "yes", "y", "x", "*"}
_NO = {"0", "false", "f", "no", "n"}
_TESTS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_CONDITION = re.compile(r"(.+?)\s*(!=|==|<=|>=|=|<|>)\s*(.*)", re.DOTALL)


def conditions(options: Options) -> list[str]:
    where = options.where or ()
    if isinstance(where, Mapping):
        return [
            f"{name}={','.join(map(str, value)) if isinstance(value, list | tuple | set) else value}"
            for name, value in where.items()
        ]
    return [where] if isinstance(where, str) else list(where)


def filtered(table: Table, pending: list[str], final: bool) -> tuple[Table, list[str]]:
    """The rows that meet the conditions, and the conditions on columns that the table has not yet got."""
    later = []
    for condition in pending:
        match = _CONDITION.fullmatch(str(condition).strip())
        if not match:
            raise InputError(f"--where takes COLUMN=VALUE, or !=, <, <=, > or >=, not {condition!r}.")
        name, sign, value = match.groups()
        if not final and not matches(table.headings, name):
            later.append(condition)
            continue
        i = table.find_one(name, "--where")
        labels = table.grid.labels(i).fillna("")
        if sign in _TESTS:
            if (limit := numbers.parse(value, ".")) is None:
                raise InputError(f"--where {condition!r}: {sign} needs a number.")
            met = _TESTS[sign](table.rough(i), limit)
        else:
            values = {text.strip().casefold() for text in (value, *value.split(","))}
            amounts = {numbers.parse(text, ".") for text in values if numbers.is_number(text)}
            met = (labels.str.casefold().isin(values) | table.rough(i).isin(amounts)) != (sign == "!=")
        if not met.any():
            raise InputError(
                f"{table.grid.where}: no row meets --where {condition!r}. {table.name(i)} holds "
                f"{some(labels.unique())}."
            )
        table = table.keep(met)
    return table, later


def date(
    table: Table, roles: Roles, options: Options, trace: Trace
) -> tuple[Table, pd.DataFrame, dict[int, tuple[str, str]]]:
    """The rows that have a year; their `year` and any `remark` on it; and what each other row is and says."""
    year, quantities = roles.year, [*roles.ssb, *roles.recruits]
    grid = table.grid
    valued = pd.concat([table.rough(i).notna() for i in quantities], axis=1).any(axis=1)
    if year is None:
        blank = pd.concat([each(grid.cells[i], numbers.is_missing, bool) for i in quantities], axis=1)
        is_dated = (valued | blank.all(axis=1)) & each(
            grid.cells[0], lambda cell: not SUMMARY.search(as_text(cell)), bool
        )
    else:
        is_dated = each(grid.cells[year], _is_year, bool)
        # A spreadsheet's row of totals sums the years too.
        label = grid.row(grid.cells.index[-1])[0]
        if year and SUMMARY.fullmatch(label) and (grid.cells[0] == label).sum() == 1:
            is_dated.iloc[-1] = False
    aside, sections = {}, {}
    last = grid.cells.index[is_dated].max()
    for row in grid.cells.index[~is_dated]:
        cells = grid.row(row)
        text = " ".join(filter(None, cells))
        stamp = "" if year is None else cells[year]
        if not re.search(r"\w", text):
            aside[row] = (JOTTING, text)
        elif valued[row] and not grid.misfits.get(row):
            named = any(SUMMARY.search(cell) for cell in cells) or bool(
                re.search(r"\d ?(-|–|:|to) ?\d|0'?s$", stamp)
            )
            named = named or (dated(stamp) is not None)  # a span, since it is no year
            if not (named or (row > last and not re.match(r"\W*\d", stamp))):
                problem = f"{stamp!r} is not a year" if stamp else "the value is missing"
                cure = f"Correct it, or leave the row out with --where '#{(year or 0) + 1}!={stamp}'."
                raise grid.fault(row, year or 0, f"{problem}. {cure}")
            aside[row] = ("a summary", cells[0] if SUMMARY.fullmatch(cells[0]) else stamp or text)
        elif (
            grid.misfits.get(row)
            and sum(map(is_numeral, cells)) * 2 >= len(cells)
            and not SUMMARY.search(text)
        ):
            is_dated[row] = True  # data that are out of line, and refused below
        elif row < last and all(not numbers.is_missing(cells[i]) for i in quantities) and _is_header(cells):
            raise InputError(
                f"{grid.where}, row {row}: another table seems to start here ({text[:60]!r}). Choose one "
                f"with --rows, as in --rows 1-{row - 1}."
            )
        else:
            beside = not (stamp or any(cells[i] for i in quantities) or row in grid.misfits)
            aside[row] = (JOTTING if beside else "a note", text)
            if row < last and len(text.split()) < 4:  # it heads the rows below
                sections[row] = text if FORECAST.search(text) else ""
    table = table.keep(is_dated)
    if table.grid.cells.empty:
        raise InputError(f"{grid.where}: no row has a year. Name the column of years with --year.")
    table.grid.check_alignment(" To read only some rows, give --rows.")
    if year is None:
        years = pd.DataFrame({"year": range(1, is_dated.sum() + 1), "remark": ""}, table.grid.cells.index)
    else:
        years = years_of(table, year)
        roles.cautions += _stray_seasons(table, year)
    if sections:
        section = pd.Series(sections).reindex(years.index, method="ffill").fillna("")
        years["remark"] = section.where(section != "", years["remark"].astype(str))
    aside = {grid.row_in_file(row, year or 0): what for row, what in aside.items()}
    comments = {row: ("a comment", text) for row, text in grid.comments.items()}
    trace += [(f"row {row}", text, kind) for row, (kind, text) in sorted((aside | comments).items())]
    if year is None and options.lag:
        raise InputError(f"{grid.where}: a lag needs a column of years. Add one, or name it with --year.")
    return table, years, aside


def _stray_seasons(table: Table, i: int) -> list[str]:
    """1988-89 is a season among other seasons, but among single years it may be a mean of two."""
    labels = {as_text(cell): dated(cell) for cell in table.grid.cells[i].unique()}
    seasons = [label for label, year in labels.items() if year and year.split]
    if not 0 < len(seasons) * 4 < len(labels):
        return []
    return [
        f"Among single years, {some(map(repr, seasons))} is read as its first year. If it is a summary, "
        f"leave it out with --where '#{i + 1}!={seasons[0]}'."
    ]


def _is_year(cell: object) -> bool:
    found = dated(cell)
    return not found.span if found else numbers.is_number(cell)


def _is_header(cells: list[str]) -> bool:
    return all(len(cell.split()) < 5 for cell in cells) and not any(map(is_numeral, cells[:1]))


def years_of(table: Table, i: int) -> pd.DataFrame:
    grid = table.grid
    remarks = each(grid.cells[i], lambda cell: found.remark if (found := dated(cell)) else "", "category")
    plain = each(grid.cells[i], lambda cell: found.value if (found := dated(cell)) else cell).infer_objects()
    values, faults = replace(grid, cells=plain.to_frame(i)).numbers([i], [i], DECIMAL_CURE)
    for row, _ in faults:
        raise grid.fault(row, i, f"{faults[row, i]} Correct it.")
    if (odd := (values[i] % 1 > 0) | (values[i].abs() > 2**53)).any():
        cell = as_text(grid.cells[i][odd.idxmax()])
        cure = f"Correct it, or leave the row out with --where '#{i + 1}!={cell}'."
        raise grid.fault(odd.idxmax(), i, f"{cell} is not a whole number. {cure}")
    return pd.DataFrame({"year": values[i].astype("int64"), "remark": remarks})


def unfit(table: Table, frame: pd.DataFrame, roles: Roles, options: Options) -> pd.Series:
    """Why the file itself marks each row as not to be fitted, where it does."""
    reasons = pd.Series(None, frame.index, object)
    if options.keep_all:
        return reasons
    for remark in filter(FORECAST.search, frame["remark"].unique()):
        reasons[frame["remark"] == remark] = f"marked {remark.strip('()[]:')!r}"
    draws = frame["draw"].unique() if "draw" in frame else []
    if len(named := list(filter(_POINT_ESTIMATE.fullmatch, draws))) * 2 <= len(draws):
        for draw in named:
            reasons[frame["draw"] == draw] = f"draw {draw} is a point estimate"
    for i in sorted(set(range(len(table.headings))) - set(roles.used())):
        if not roles.is_ices and (found := _flagged(table, i, frame["year"])):
            reasons[found[1]] = found[0]
            roles.others[i] = "a flag on the rows"
    return reasons


def _flagged(table: Table, i: int, years: pd.Series) -> tuple[str, pd.Series] | None:
    """Why a column marks some rows as unfit, and which, if it is a use flag, a weight or an era."""
    heading, cells = table.headings[i], table.grid.cells[i]
    said = set(words(heading.text))
    if said & {"weight", "weights", "wt"} and table.rough(i).max() == 1 and table.rough(i).min() == 0:
        return f"a weight of 0 in {table.name(i)}", table.rough(i) == 0
    if table.is_numeric(i) and table.rough(i).nunique() > 2:
        return None
    labels = each(cells, lambda cell: "" if numbers.is_missing(cell) else _plain(cell))
    values = set(labels.unique()) - {""}
    if values and values <= _YES | _NO:
        if said & _UNWANTED or (FORECAST.search(" ".join(said)) and not said & _WANTED):
            return f"flagged in {table.name(i)}", labels.isin(_YES)
        if said & _WANTED and not FORECAST.search(" ".join(said)):
            return f"flagged in {table.name(i)}", labels.isin(_NO if values & _NO else {""})
    kinds = {value for value in values if FORECAST.search(value) and len(value.split()) < 4}
    if "main" in values:  # Stock Synthesis's eras
        kinds |= values & {"early", "late", "init_age"}
    marked = labels.isin(kinds)
    others = set(years[~marked].unique())
    # Rows that cover the same years as the rest are a series of their own, such as Fore River's.
    if not marked.any() or len(others & set(years[marked].unique())) >= 0.6 * len(others):
        return None
    return f"{some(sorted(kinds), 4)} in {table.name(i)}", marked


def _plain(cell: object) -> str:
    text = unicodedata.normalize("NFKC", as_text(cell)).casefold()
    return re.sub(r"^([01])(?:[.,]0+)?(?:e\+?0+)?$", r"\1", text)
