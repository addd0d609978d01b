"""Scores what the calibration paper prints, from cited window totals and the first paper's Table A.1."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from srlib import calibrate
from srlib.book import Column, DataSet, Page, Scorecard, listing, year_spans

TABLES = {"sardine_west": 1, "sardine_total": 2, "anchovy": 3}
NAMES = {
    "sardine_west": "West sardine",
    "sardine_total": "Total sardine",
    "anchovy": "Anchovy",
    "hockey_stick": "hockey stick",
    "beverton_holt": "Beverton–Holt",
}
# Table A.1 is the point estimate of the sardine run that has no stock-recruit curve.
TABLE_A1 = ("no_curve", "mode")
KEY = ["stock", "run", "estimate"]
# Half a printed digit: m has two decimals, and levels are in whole thousands of tonnes.
M_ROUNDING, LEVEL_ROUNDING = 0.005, 0.5
# Totals that are a year short lack a tenth of the shortest window.
A_YEAR_SHORT = 0.1
# How much larger one factor must be for us to accept the paper's "substantially" or "very different".
LARGE_RATIO = 1.25


def label(*parts: str) -> str:
    """A stock, run and estimate, or some of them, as the page names them."""
    return ", ".join(NAMES.get(part, part.replace("_", " ")) for part in parts if part)


def sardine_spawners(components: DataSet) -> pd.DataFrame:
    """Chapter 1's spawning biomass by year, in tonnes."""
    tonnes = 1000 * components.read("components.csv").set_index("year")
    west, south = tonnes["west_ssb"], tonnes["south_ssb"]
    return pd.DataFrame({"sardine_west": west, "sardine_total": west + south})


def read_totals(data: DataSet, table_a1: DataSet) -> pd.DataFrame:
    """Window totals. Where the file leaves spawning biomass to Table A.1, it is summed from there."""
    columns = [
        *(Column(name, "text") for name in KEY),
        *(Column(name, "integer") for name in ("first_year", "last_year")),
        Column("ssb_t", aliases=("ssb",), missing=True, minimum=0),
        Column("survey_t", minimum=1),
        Column("total_biomass_t", aliases=("total_biomass",), required=False, missing=True, minimum=0),
    ]
    totals, spawners = data.read("totals.csv", columns, [*KEY, "first_year"]), sardine_spawners(table_a1)
    totals["cited"] = totals["ssb_t"].notna()
    totals["years"] = totals["first_year"].astype(str) + "–" + totals["last_year"].astype(str)
    for row in totals[~totals["cited"]].itertuples():
        if row.stock in spawners and (row.run, row.estimate) == TABLE_A1:
            annual = spawners[row.stock].reindex(range(row.first_year, row.last_year + 1))
            totals.loc[row.Index, "ssb_t"] = annual.sum(skipna=False)
    return totals


@dataclass(frozen=True)
class Entry:
    """A printed factor, its levels by threshold in thousand tonnes, and our factor if we have one.

    `mended` is `levels` with the swap in Table 3 undone.
    """

    key: tuple[str, str, str]
    window: range
    m: float
    levels: dict[int, int]
    mended: dict[int, int]
    ours: float | None = None
    our_years: str = ""

    @property
    def years(self) -> str:
        return f"{self.window[0]}–{self.window[-1]}"


def implied_m(levels: dict[int, int]) -> tuple[float, float]:
    """The range of m that rounds to every one of these levels."""
    lowest = max((level - LEVEL_ROUNDING) / survey for survey, level in levels.items())
    return lowest, min((level + LEVEL_ROUNDING) / survey for survey, level in levels.items())


def fits_factor(levels: dict[int, int], m: float) -> bool:
    """Whether some number rounds both to the printed m and to the printed levels."""
    lowest, highest = implied_m(levels)
    return max(lowest, m - M_ROUNDING) < min(highest, m + M_ROUNDING)


def entries(page: Page, totals: pd.DataFrame) -> list[Entry]:
    """The paper's Tables 1 to 3."""
    found = {}
    for stock, number in TABLES.items():
        for row in pd.read_csv(page.data.published(f"calibration_table_{number}.csv")).to_dict("records"):
            key, window = (stock, row["run"], row["estimate"]), range(row["first_year"], row["last_year"] + 1)
            levels = {int(name.split("_")[-1]): row[name] for name in row if name.startswith("ssb_kt_at_")}
            found[key, window[0]] = Entry(key, window, row["m"], levels, levels)
    for row in totals.itertuples():
        place = (row.stock, row.run, row.estimate), row.first_year
        found[place] = replace(found[place], ours=row.ssb_t / row.survey_t, our_years=row.years)
    swapped = ("anchovy", "beverton_holt", "mode")
    for year, other in ((1984, 1990), (1990, 1984)):
        found[swapped, year] = replace(found[swapped, year], mended=found[swapped, other].levels)
    return list(found.values())


def headlines(totals: pd.DataFrame, printed: list[Entry]) -> dict[str, float]:
    """Each stock's first factor whose totals are both cited."""
    results = {}
    for row in totals[totals["cited"]].drop_duplicates("stock").itertuples():
        when = "the paper's years" if row.years == printed[0].years else row.years
        results[f"m, {label(row.stock).lower()}, {when}"] = row.ssb_t / row.survey_t
    return results


def printed_table(printed: list[Entry], stock: str) -> pd.DataFrame:
    """One of the paper's tables, with our row under each of its own where we have one."""
    rows = []
    for entry in (entry for entry in printed if entry.key[0] == stock):
        name = label(entry.key[2], entry.key[1])
        rows.append((name, entry.years, "paper", entry.m, *entry.levels.values()))
        if entry.ours:
            rows.append(
                (name, entry.our_years, "here", entry.ours, *(entry.ours * at for at in entry.levels))
            )
        columns = ["Estimate", "Years", "From", "m", *(f"At {survey}" for survey in entry.levels)]
    return pd.DataFrame(rows, columns=columns)


def swapped_rows(printed: list[Entry]) -> pd.DataFrame:
    """The printed factors that do not fit their own levels."""
    return pd.DataFrame(
        {
            "Years": entry.years,
            "Printed m": entry.m,
            "Printed levels": listing(entry.levels.values()),
            "The m that they imply": "{:.4f} to {:.4f}".format(*implied_m(entry.levels)),
            "m, here": entry.ours,
            "Levels that fit m": listing(entry.mended.values()),
        }
        for entry in printed
        if not fits_factor(entry.levels, entry.m)
    )


def beside(printed: list[Entry], annual: Iterable[Any]) -> pd.DataFrame:
    """The factor of each real series that the paper has too, in the paper's windows and with its weights."""
    rows = []
    for series in (series for series in annual if not series.sources[0].simulated):
        for entry in (entry for entry in printed if entry.key == series.key):
            if len(years := np.intersect1d(series.windows[0], entry.window)) >= 3:
                ours = calibrate(series.ssb, series.survey, years=years).m
                rows.append((series.name, entry.years, entry.m, year_spans(years), ours))
    return pd.DataFrame(rows, columns=["Series", "Paper's years", "Paper's m", "Years here", "m here"])


def _score_entry(card: Scorecard, entry: Entry) -> None:
    name = f"Table {TABLES[entry.key[0]]}, {label(*entry.key)}, {entry.years}"

    def compare(item: str, published: float, computed: float, rounding: float) -> None:
        if entry.our_years == entry.years:
            card.number(item, published, computed, rounding, "From the cited window totals.")
        else:
            reason = f"From {entry.our_years}, not the paper's whole window."
            card.approximate(item, published, computed, reason, within=A_YEAR_SHORT)

    if entry.ours is None:
        reason = f"Needs spawning biomass ({label(*entry.key[1:])}), which is not public."
        card.unavailable(f"{name}, m", entry.m, reason)
    else:
        compare(f"{name}, m", entry.m, entry.ours, M_ROUNDING)
    for survey, level in entry.levels.items():
        item = f"{name}, spawning biomass (kt) at a survey of {survey} kt"
        if entry.ours is None:
            reason = "The printed m times the threshold, allowing for the rounding of both."
            allowed = M_ROUNDING * survey + LEVEL_ROUNDING
            card.number(item, level, entry.m * survey, allowed, reason, "consistent")
        elif level == entry.mended[survey]:
            compare(item, level, entry.ours * survey, LEVEL_ROUNDING)
        else:
            shown = abs(entry.ours * survey - entry.mended[survey]) <= LEVEL_ROUNDING
            reason = f"The first two windows' levels are swapped; this should be {entry.mended[survey]}."
            shown &= not fits_factor(entry.levels, entry.m)
            card.corrected(item, level, entry.ours * survey, reason, shown=shown)


def _score_contrasts(card: Scorecard, printed: list[Entry]) -> None:
    ratio = min(
        high.m / other.m
        for high in printed
        for other in printed
        if high.key[1:] == ("no_curve", "median")
        and other is not high
        and (other.key[0], other.window) == (high.key[0], high.window)
    )
    item = "Sardine posterior medians with no curve, against the other three estimates"
    reason = f"From the printed factors; we ask for a ratio above {LARGE_RATIO}."
    computed = f"at least {ratio:.2f} times as high"
    card.claim(item, "substantially higher", computed, ratio > LARGE_RATIO, reason, "consistent")

    *longer, recent = (e.ours for e in printed if e.ours and e.key[:2] == ("sardine_total", "hockey_stick"))
    item, ratio = "Sardine factors from the last ten years", recent / max(longer)
    reason = f"Total sardine, hockey stick, mode; we ask for a ratio above {LARGE_RATIO}."
    card.claim(item, "very different", f"{ratio:.2f} times as high", ratio > LARGE_RATIO, reason)


def _score_text(card: Scorecard, printed: list[Entry], totals: pd.DataFrame, text: pd.DataFrame) -> None:
    for quantity, stock, survey, lowest, highest, unit in text.dropna().itertuples(index=False):
        # The paper's summary rests on the two longer windows, without the medians that have no curve.
        levels = [
            entry.levels[int(survey)]
            for entry in printed
            if entry.key[0] == stock and entry.key[1:] != ("no_curve", "median") and len(entry.window) > 10
        ]
        card.claim(
            f"{label(stock)}: spawning biomass (kt) at which {quantity}",
            f"around {lowest:g}" + (f" to {highest:g}" if highest > lowest else ""),
            f"{min(levels)} to {max(levels)}",
            lowest - unit / 2 <= min(levels) and max(levels) <= highest + unit / 2,
            f"The printed levels of the two longer windows, to the nearest {unit:g} kt.",
            "consistent",
        )
    slopes = (totals["total_biomass_t"] / totals["survey_t"]).groupby(totals["stock"]).first().dropna()
    for row in text[text["survey_kt"].isna()].itertuples():
        item, stated = f"{label(row.stock)}: {row.quantity.lower()}", f"{row.lowest} to {row.highest}"
        if (slope := slopes.get(row.stock)) is None:
            card.unavailable(item, stated, "Needs the model's total biomass, which is not public.")
        else:
            reason = "From one of the runs that the printed range covers; the limit is that range."
            card.claim(
                item, stated, slope, row.lowest <= slope <= row.highest, reason, "approximate", "differs"
            )


def score(page: Page, printed: list[Entry], totals: pd.DataFrame) -> Scorecard:
    """A row for each printed factor and level, and for each claim."""
    card = Scorecard()
    for entry in printed:
        _score_entry(card, entry)
    _score_contrasts(card, printed)
    _score_text(card, printed, totals, pd.read_csv(page.data.published("calibration_text.csv")))
    return card
