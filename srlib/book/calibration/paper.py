"""The paper's Tables 1 to 3, each factor beside the best estimate that the data allow."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from srlib.book.calibration.inputs import COMPONENTS, TABLE_A1, TABLES, TOTALS, Inputs
from srlib.book.calibration.series import Series, label
from srlib.recruitment.calibration import FEWEST_YEARS

# Half a printed digit: m has two decimals, and levels are in whole thousands of tonnes.
M_ROUNDING, LEVEL_ROUNDING = 0.005, 0.5
# The two entries of Table 3 whose levels have changed places.
SWAPPED = ("anchovy", "beverton_holt", "mode"), (1984, 1990)


@dataclass(frozen=True)
class Estimate:
    """Our m, with the years and data sets behind it."""

    m: float
    basis: Literal["totals", "series"]
    years: frozenset[int]
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """One factor of the paper, and the spawning biomass it prints at each threshold, in thousand tonnes.

    `mended` is `levels` with the swap undone.
    """

    key: tuple[str, str, str]
    window: range
    m: float
    levels: dict[int, int]
    mended: dict[int, int]
    ours: Estimate | None

    @property
    def name(self) -> str:
        return f"Table {TABLES[self.key[0]]}, {label(*self.key)}, {span(self.window)}"

    @property
    def whole_window(self) -> bool:
        return self.ours is not None and self.ours.years == set(self.window)

    @property
    def agrees(self) -> bool:
        """Whether our m, over the paper's years, rounds to its factor and to all its levels."""
        lowest, highest = implied_m(self.mended)
        ours = self.ours.m if self.ours and self.whole_window else np.nan
        return bool(abs(ours - self.m) <= M_ROUNDING and lowest <= ours <= highest)


def span(years: range) -> str:
    return f"{years[0]}–{years[-1]}"


def implied_m(levels: dict[int, int]) -> tuple[float, float]:
    """The range of m that rounds to every one of these levels."""
    lowest = max((level - LEVEL_ROUNDING) / survey for survey, level in levels.items())
    return lowest, min((level + LEVEL_ROUNDING) / survey for survey, level in levels.items())


def fits_factor(levels: dict[int, int], m: float) -> bool:
    """Whether some number rounds both to the printed m and to the printed levels."""
    lowest, highest = implied_m(levels)
    return max(lowest, m - M_ROUNDING) < min(highest, m + M_ROUNDING)


def entries(inputs: Inputs) -> list[Entry]:
    found = {}
    for stock, table in inputs.published.items():
        for row in table.to_dict("records"):
            key, window = (stock, row["run"], row["estimate"]), range(row["first_year"], row["last_year"] + 1)
            levels = {
                int(name.rpartition("_")[2]): row[name] for name in row if name.startswith("ssb_kt_at_")
            }
            found[key, window[0]] = Entry(key, window, row["m"], levels, levels, _best(inputs, key, window))
    key, years = SWAPPED
    for year, other in (years, years[::-1]):
        found[key, year] = replace(found[key, year], mended=found[key, other].levels)
    return list(found.values())


def cited_totals(inputs: Inputs) -> pd.DataFrame:
    """The totals, with spawning biomass summed from Table A.1 where the file leaves it to that table."""
    totals = inputs.totals.assign(from_table_a1=False)
    for index, row in totals[totals["ssb_t"].isna()].iterrows():
        if row["stock"] in inputs.table_a1 and (row["run"], row["estimate"]) == TABLE_A1:
            annual = inputs.table_a1[row["stock"]].reindex(range(row["first_year"], row["last_year"] + 1))
            totals.loc[index, "ssb_t"], totals.loc[index, "from_table_a1"] = annual.sum(skipna=False), True
    return totals.assign(m=totals["ssb_t"] / totals["survey_t"])


def real_series(inputs: Inputs, key: tuple[str, str, str]) -> Series | None:
    return next((series for series in inputs.series if series.key == key and not series.simulated), None)


def _best(inputs: Inputs, key: tuple[str, str, str], window: range) -> Estimate | None:
    """Whichever of an annual series and a cited total covers more of the window; the series if they tie."""
    candidates = []
    series = real_series(inputs, key)
    if series and len(series.usable_years & set(window)) >= FEWEST_YEARS:
        fit = series.calibrate(window)
        candidates.append(Estimate(fit.m, "series", frozenset(fit.years.tolist()), series.sources))
    for row in cited_totals(inputs).dropna(subset="m").itertuples():
        if (row.stock, row.run, row.estimate) == key and row.first_year == window[0]:
            sources = (TOTALS, COMPONENTS) if row.from_table_a1 else (TOTALS,)
            candidates.append(
                Estimate(row.m, "totals", frozenset(range(row.first_year, row.last_year + 1)), sources)
            )
    return min(candidates, key=lambda estimate: len(estimate.years ^ set(window)), default=None)
