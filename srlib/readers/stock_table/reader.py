"""Runs the stages over a table, and makes each stock's series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers import ices, numbers
from srlib.readers.series import Options, Series, Source, Trace, some, spans
from srlib.readers.sheets import Sheet
from srlib.readers.stock_table import broods, groups, lags, reshape, rows, values
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.headings import words
from srlib.readers.stock_table.layout import find_table
from srlib.readers.stock_table.roles import Roles, assign
from srlib.stock import constant_end

_MOST_ROWS_NAMED = 6
_WEIGHTS = {"weight", "weights", "wt", "wgt"}
_POINT_ESTIMATE = re.compile(r"mle|mpd|map|mode|mean|median|base|best|opt\w*", re.IGNORECASE)
_DOUBTFUL = re.compile(r"partial|provisional|preliminary|unreliable", re.IGNORECASE)


@dataclass(frozen=True)
class _Study:
    """What all of a table's stocks share."""

    table: Table
    roles: Roles
    options: Options
    amounts: values.Amounts
    unused: dict[int, pd.Series]  # columns of labels that play no part
    spare: list[int]  # and columns of numbers
    aside: dict[int, tuple[str, str]]
    notes: tuple[str, ...]
    misspelt: dict[str, str]


def read_stock_table(path: Path, sheets: Sequence[Sheet], options: Options, trace: Trace) -> Source:
    table = find_table(path, sheets, options)
    if table.across:
        table = reshape.lengthened(table)
    roles, taken = Roles(), dict[int, str]()
    try:
        table, pending = rows.filtered(table, rows.conditions(options), final=False)
        table = reshape.by_age(reshape.widened(table, options), options)
        table, _ = rows.filtered(table, pending, final=True)
        assign(table, options, roles)
        return _source(table, roles, options, taken, trace)
    finally:
        taken = roles.taken() | taken
        trace[:0] = [
            (f"column {i + 1}", heading.text, taken.get(i, "not used"))
            for i, heading in enumerate(table.headings)
        ]


def _source(table: Table, roles: Roles, options: Options, taken: dict[int, str], trace: Trace) -> Source:
    table, frame, aside = rows.date(table, roles)
    grid = table.grid
    aside = {grid.row_in_file(row, roles.year or 0): what for row, what in aside.items()}
    comments = {row: ("a comment", text) for row, text in grid.comments.items()}
    trace += [(f"row {row}", text, kind) for row, (kind, text) in sorted((aside | comments).items())]
    if roles.year is None and options.lag:
        raise InputError(f"{grid.where}: a lag needs a column of years. Add one, or name it with --year.")
    amounts = values.read(table, roles, options)
    frame = frame.join(amounts.frame)
    used = [i for i in roles.taken() if i not in roles.passed_over or i in (*roles.ssb, *roles.recruits)]
    details = ices.columns(grid.headings)
    is_ices = details is not None
    for name, i in (details or {}).items():
        frame[name] = table.rough(i) if name in ices.NUMBERS else grid.labels(i)
        taken[i] = name.replace("_", " ")
    draws, places = groups.draws(table, frame["year"], used)
    taken |= dict.fromkeys(places, "draw")
    if draws is not None:
        frame["draw"] = draws
    frame["unfit"] = _unfit(table, frame, [] if is_ices else [*used, *places], taken, options)
    keys = frame[[key for key in ("year", "draw", *ices.KEYS) if key in frame]][frame["unfit"].isna()]
    stocks, places = groups.stocks(table, keys, [*used, *taken], options)
    taken |= dict.fromkeys(places, "stock")
    free = [] if is_ices else [i for i in range(len(table.headings)) if i not in [*used, *taken]]
    labels = groups.label_columns(table, [i for i in range(len(table.headings)) if i not in free], 1)
    notes = (_columns(table, roles), *roles.notes, *(f"Rows: {c}." for c in rows.conditions(options)))
    spare = [i for i in free if i not in labels and table.is_numeric(i)]
    misspelt = {} if stocks is None else groups.misspellings(stocks)
    study = _Study(table, roles, options, amounts, labels, spare, aside, notes, misspelt)

    def series(own: pd.DataFrame) -> Series:
        plain = partial(_series, study)
        return ices.series(own, plain, grid.where, options) if is_ices else plain(own)

    is_sam = re.fullmatch(r"R\(age \d+\)", grid.headings[roles.recruits[0]]) and "Low" in grid.headings
    kind = "ICES Stock Assessment Graphs table" if is_ices else "SAM summary" if is_sam else "table"
    parts = [("", frame)] if stocks is None else frame.assign(stock=stocks).groupby("stock", sort=False)
    about = f"They are told apart by {some(map(table.name, places))}. {notes[0]}" if places else ""
    return Source(kind, {str(name): partial(series, own) for name, own in parts}, about=about)


def _columns(table: Table, roles: Roles) -> str:
    def text(places: Sequence[int]) -> str:
        return " + ".join(table.headings[i].text or f"column {i + 1}" for i in places)

    year = "no years, so the rows are numbered" if roles.year is None else text([roles.year])
    return f"Columns: {year}; {text(roles.ssb)}; {text(roles.recruits)}."


def _unfit(
    table: Table, frame: pd.DataFrame, used: list[int], taken: dict[int, str], options: Options
) -> pd.Series:
    """Why the file itself marks each row as not to be fitted, where it does."""
    reasons = pd.Series(None, frame.index, object)
    if options.keep_all:
        return reasons
    for remark in filter(rows.FORECAST.search, frame["remark"].unique()):
        reasons[frame["remark"] == remark] = f"marked {remark.strip('()[]:')!r}"
    draws = frame["draw"].unique() if "draw" in frame else []
    if len(named := list(filter(_POINT_ESTIMATE.fullmatch, draws))) * 2 <= len(draws):
        for draw in named:
            reasons[frame["draw"] == draw] = f"draw {draw} is a point estimate"
    for i in range(len(table.headings)):
        if used and i not in used and (found := rows.flagged(table, i, frame["year"])):
            reasons[found[1]] = found[0]
            taken[i] = "a flag on the rows"
    return reasons


def _series(study: _Study, own: pd.DataFrame) -> Series:
    table, roles, options = study.table, study.roles, study.options
    unfit, own = own[own["unfit"].notna()], own[own["unfit"].isna()]
    keys = [key for key in ("draw", "year") if key in own]
    if own.duplicated(keys).any():
        raise groups.repeated(table, own[keys], roles.year or 0)
    own = own.iloc[np.lexsort([pd.factorize(own[key], sort=key == "year")[0] for key in reversed(keys)])]
    lag, reason, cautions = lags.lag(table, roles, own, options, [text for _, text in study.aside.values()])
    study.amounts.check(own, lag if options.lag is None else options.lag, options)
    set_aside = {str(why): sorted(set(years)) for why, years in unfit.groupby("unfit", sort=False)["year"]}
    if "draw" not in own:
        for why, years, sure in _unfinished(study, own):
            if years and sure and not options.keep_all:
                set_aside[why] = years
                own = own[~own["year"].isin(years)]
            elif years:
                cautions.append(f"In {spans(years)} it may be that {why}. --years leaves them out.")
    cautions += study.amounts.cautions(own, [text for _, text in study.aside.values()])
    cautions += _unused_columns(study, own)
    cautions += [study.misspelt[name] for name in own.get("stock", [])[:1] if name in study.misspelt]
    return Series(
        own[[*keys, "ssb", "recruits"]],
        lag,
        reason,
        ssb_unit=table.headings[roles.ssb[0]].unit,
        recruits_unit=table.headings[roles.recruits[0]].unit,
        set_aside=set_aside,
        notices=(*_left_out(study.aside), *table.grid.notices),
        notes=study.notes,
        cautions=(*roles.cautions, *cautions),
    )


def _left_out(aside: dict[int, tuple[str, str]]) -> list[str]:
    told = {f"row {row} ({text[:40]!r})": kind for row, (kind, text) in aside.items() if kind != rows.JOTTING}
    if len(told) > _MOST_ROWS_NAMED:
        return [f"{some(told, _MOST_ROWS_NAMED)} are taken for summaries or notes, and left out."]
    return [f"{row} is taken for {kind}, and left out." for row, kind in told.items()]


def _unfinished(study: _Study, own: pd.DataFrame) -> list[tuple[str, list[int], bool]]:
    """Years whose recruits are not whole estimates: why, which, and whether that is sure."""
    table, roles = study.table, study.roles
    by_year = own.set_index("year")
    found = []
    if roles.ages:
        returns = study.amounts.returns.loc[own.index].set_axis(by_year.index)
        lacking = broods.lacking(returns, [table.headings[i].age for i in roles.ages])
        # A total above its parts may have been raised for what they lack.
        excess = (by_year["recruits"] / returns.sum(axis=1)).replace(np.inf, np.nan)
        raised = (excess > 1.005) & (abs(excess.median() - 1) < 0.005)
        for why, share in lacking.items():
            counted = by_year["recruits"].notna() & (share > 0)
            sure = (share >= broods.NEGLIGIBLE) & ~raised
            if why == broods.UNCOUNTED:
                counted &= sure
                sure &= len(roles.recruits) > 1
            found += [
                (str(why), list(share.index[counted & (sure == is_sure)]), is_sure)
                for is_sure in (True, False)
            ]
    elif roles.by_brood:
        found.append((broods.UNFINISHED, broods.dwindling(by_year["ssb"], by_year["recruits"]), False))
    # Rows that a forecast adds have no catch, F or interval beside them.
    run, bare = set(constant_end(own)), {}
    for i in study.spare:
        known = table.rough(i)[own.index].notna().to_numpy()
        if known.mean() > 0.5:
            bare[i] = set(by_year.index[known.nonzero()[0][-1] + 1 :])
    if run and any(run <= years for years in bare.values()):
        found.append(("a forecast: constant recruits, and other columns are empty", sorted(run), True))
    elif bounds := [years for i, years in bare.items() if table.headings[i].statistic == "bound"]:
        years = set().union(*bounds) & set(by_year["recruits"].dropna().index)
        found.append(("the values are assumed, as they have no interval", sorted(years), False))
    return found


def _unused_columns(study: _Study, own: pd.DataFrame) -> list[str]:
    """Name a column that sorts the rows into kinds, or remarks on some of them."""
    table, found = study.table, []
    for i in study.spare:
        weights = table.rough(i)[own.index]
        is_weight = _WEIGHTS & set(words(table.headings[i].text))
        uneven = weights.nunique() > 1 and (weights.min() == 0 or weights.max() == 1)
        if is_weight and uneven and not study.options.keep_all and not _filtered_on(study, i):
            found.append(
                f"{table.name(i)} is not used, though it is {weights.min():g} in "
                f"{spans(own['year'][weights == weights.min()])}. --where chooses rows by it."
            )
    for i, column in study.unused.items():
        labels = column[own.index].fillna("")
        kinds = list(labels.unique())
        if len(kinds) < 2:
            continue
        if table.is_numeric(i):
            named = {"flag", "era", "period", "phase", "regime", "status", "quality", "use", *_WEIGHTS}
            telling = table.rough(i).dropna().isin((0, 1)).all() or named & set(words(table.headings[i].text))
        else:
            remarked = any(rows.FORECAST.search(kind) or _DOUBTFUL.search(kind) for kind in kinds)
            telling = remarked or (len(kinds) * 2 <= len(own) and not all(map(numbers.is_missing, kinds)))
        if telling and not study.options.keep_all and not _filtered_on(study, i):
            shown = some(
                (f"{kind[:30]!r} in {spans(own['year'][labels == kind])}" for kind in kinds[:20] if kind), 4
            )
            found.append(f"{table.name(i)} is not used, though it has {shown}. --where chooses rows by it.")
    return found


def _filtered_on(study: _Study, i: int) -> bool:
    named = study.table.headings[i].text.casefold()
    return any(condition.casefold().startswith(named) for condition in rows.conditions(study.options))
