"""One stock's series from its rows of a table, and what is to be said of it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from srlib.readers import numbers
from srlib.readers.series import Options, Series, some, spans
from srlib.readers.stock_table import broods, groups, lags, rows, values
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.headings import words
from srlib.readers.stock_table.roles import Roles
from srlib.stock import constant_end

_MOST_ROWS_NAMED = 6
_WEIGHTS = {"weight", "weights", "wt", "wgt"}
_DOUBTFUL = re.compile(r"partial|provisional|preliminary|unreliable", re.IGNORECASE)


@dataclass(frozen=True)
class Study:
    """What all of a table's stocks share."""

    table: Table
    roles: Roles
    options: Options
    amounts: values.Amounts
    aside: dict[int, tuple[str, str]]
    stocks: pd.Series | None

    @cached_property
    def labels(self) -> dict[int, pd.Series]:
        """The columns of labels that play no part."""
        return {} if self.roles.is_ices else groups.label_columns(self.table, self.roles.used(), 1)

    @cached_property
    def spare(self) -> list[int]:
        """The columns of numbers that play no part."""
        free = set(range(len(self.table.headings))) - {*self.roles.used(), *self.labels}
        return [] if self.roles.is_ices else list(filter(self.table.is_numeric, sorted(free)))

    @cached_property
    def misspelt(self) -> dict[str, str]:
        return {} if self.stocks is None else groups.misspellings(self.stocks)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        def text(places: list[int]) -> str:
            return " + ".join(self.table.headings[i].text or f"column {i + 1}" for i in places)

        roles = self.roles
        year = "no years, so the rows are numbered" if roles.year is None else text([roles.year])
        chosen = (f"Rows: {condition}." for condition in rows.conditions(self.options))
        return (f"Columns: {year}; {text(roles.ssb)}; {text(roles.recruits)}.", *roles.notes, *chosen)


def series(study: Study, own: pd.DataFrame) -> Series:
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
        set_aside={f"{why}; --keep-all keeps such rows": years for why, years in set_aside.items()},
        notices=(*_left_out(study.aside), *table.grid.notices),
        notes=study.notes,
        cautions=(*roles.cautions, *cautions),
    )


def _left_out(aside: dict[int, tuple[str, str]]) -> list[str]:
    told = {f"row {row} ({text[:40]!r})": kind for row, (kind, text) in aside.items() if kind != rows.JOTTING}
    if len(told) > _MOST_ROWS_NAMED:
        return [f"{some(told, _MOST_ROWS_NAMED)} are taken for summaries or notes, and left out."]
    return [f"{row} is taken for {kind}, and left out." for row, kind in told.items()]


def _unfinished(study: Study, own: pd.DataFrame) -> list[tuple[str, list[int], bool]]:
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
        if known.sum() * 2 > len(known):
            bare[i] = set(by_year.index[known.nonzero()[0][-1] + 1 :])
    if run and any(run <= years for years in bare.values()):
        found.append(("a forecast: constant recruits, and other columns are empty", sorted(run), True))
    elif bounds := [years for i, years in bare.items() if table.headings[i].statistic == "bound"]:
        years = set().union(*bounds) & set(by_year["recruits"].dropna().index)
        found.append(("the values are assumed, as they have no interval", sorted(years), False))
    return found


def _unused_columns(study: Study, own: pd.DataFrame) -> list[str]:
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
    for i, column in study.labels.items():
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


def _filtered_on(study: Study, i: int) -> bool:
    named = study.table.headings[i].text.casefold()
    return any(condition.casefold().startswith(named) for condition in rows.conditions(study.options))
