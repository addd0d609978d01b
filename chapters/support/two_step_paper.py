"""Scores what the two-step paper prints, from the point estimates of the same assessment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import srlib
from srlib.book import Scorecard

SERIES = {
    "historical": "history",
    "stick_0.9": "hockey stick, σ = 0.9",
    "stick_2": "hockey stick, σ = 2",
    "redraw": "two-step, redrawn",
    "clamp": "two-step, clamped",
}
POINT_ESTIMATES = "From the first paper's point estimates (Table A.1); this paper pools draws."
OUR_FLOOR = "Needs the posterior draws of SWG-PEL/57. Ours is set by a floor taken from this paper."
MEAN = "Mean future recruitment, clamped two-step"


def headlines(two_step: Any, stick: Any, table_1: pd.DataFrame) -> dict[str, float]:
    """The chapter's main numbers, from its two fits and its table of percentiles."""
    return {
        "Share of low years": two_step.p[0],
        MEAN: table_1.loc[SERIES["clamp"], "Mean"],
        "Sigma about the hockey stick": stick.sigma[0],
    }


class Paper:
    """The paper's fits, made to one series in place of its draws."""

    def __init__(self, observed: pd.DataFrame, settings: Any) -> None:
        self.observed, self.settings = observed, settings
        self.pairs = observed.replace({"recruits": {0: settings.floor}})
        self.biology = srlib.Biology(**dict(settings.biology))
        self.stick = self._stick(settings.floor)
        self.two_step = srlib.fit_two_step(self.pairs)
        self.natural = srlib.fit_two_step(observed, space="natural")
        self.rank = stats.spearmanr(observed["ssb"], observed["recruits"])

    def _stick(self, floor: float) -> Any:
        phi, fraction = self.biology.spawners_per_recruit, self.settings.hinge_fraction
        return srlib.fit_hinged_stick(self.observed, phi, hinge_fraction=fraction, floor=floor)

    def sigma_at(self, floor: float) -> float:
        return float(self._stick(floor).sigma[0])


def printed_table(path: Path) -> pd.DataFrame:
    """The paper's Table 1, on its side."""
    table = pd.read_csv(path, index_col="statistic").rename(columns=SERIES).T.rename_axis("Series")
    return table.rename(columns=lambda level: "Mean" if level == "mean" else f"{level}%")


def _average(by_percentile: pd.Series) -> float:
    """The mean of a quantity that is known at some percentiles, by the trapezium rule."""
    levels = by_percentile.index.str.removesuffix("%").astype(float)
    return float(np.trapezoid(by_percentile, levels) / np.ptp(levels))


def geometric_mean(row: pd.Series) -> float:
    return float(np.exp(_average(np.log(row.drop("Mean")))))


def _table_1(card: Scorecard, ours: pd.DataFrame, printed: pd.DataFrame, floor: float) -> None:
    for (series, column), value in printed.stack().items():
        item = f"Table 1, {series}, {'mean' if column == 'Mean' else f'percentile {column[:-1]}'}"
        if np.isclose(computed := ours.loc[series, column], floor):
            card.unavailable(item, value, OUR_FLOOR)
        else:
            card.approximate(item, value, computed, POINT_ESTIMATES, within=1)


def _text(card: Scorecard, paper: Paper, text: pd.Series) -> None:
    card.unavailable("Median sigma about the hockey stick", text["median_sigma"], OUR_FLOOR)
    least = paper.sigma_at(paper.settings.rounding_limit) ** 2
    card.corrected(
        "Equation H3",
        "sigma is the mean square",
        "sigma is its root",
        f"The root minimises H2. The mean square is at least {least:.1f} at any floor, "
        f"and the paper reports {text['median_sigma']}.",
        shown=least > text["median_sigma"],
    )
    for fit in (paper.two_step, paper.natural):
        item, share = f"Share of low years in {fit.space} space", text[f"low_share_{fit.space}"]
        # Odds, because no share could be twice 80%.
        odds_ratio = fit.p[0] / (1 - fit.p[0]) / (share / (1 - share))
        reason = f"{POINT_ESTIMATES} The limit is a factor of 2 in the odds."
        card.claim(item, share, fit.p[0], 0.5 <= odds_ratio <= 2, reason, "approximate", "differs")
    card.claim(
        "Recruitment and spawning biomass",
        "little clear relationship",
        f"rank correlation {paper.rank.statistic:.2f}, p = {paper.rank.pvalue:.3f}",
        paper.rank.pvalue > 0.05,
        f"{POINT_ESTIMATES} The limit is p = 0.05, taking the years as independent.",
        "approximate",
        "differs",
    )


def _rankings(card: Scorecard, paper: Paper, futures: Mapping[str, Any], printed: pd.DataFrame) -> None:
    *sticks, redrawn, clamped = (
        stats.wasserstein_distance(future.recruits.ravel(), paper.pairs["recruits"])
        for future in futures.values()
    )
    reason = f"{POINT_ESTIMATES} Closeness to the history does not show which model is true."
    card.claim(
        "The hockey stick misses the historical range, even with a larger sigma",
        "worse than the two-step model",
        f"distance {min(sticks):.2f} billion at best, against {clamped:.2f}",
        min(sticks) > max(clamped, redrawn),
        reason,
        "approximate",
        "differs",
    )
    item = "Clamping matches the history better than redrawing"
    computed = f"distance {clamped:.2f} billion against {redrawn:.2f}"
    card.claim(item, "clamping is closer", computed, clamped < redrawn, reason, "approximate", "differs")

    levels = printed.drop(columns="Mean")
    *others, last = (levels.drop("history") - levels.loc["history"]).abs().apply(_average, axis=1)
    card.claim(
        "The recommendation follows from Table 1",
        "the clamped two-step model is closest",
        f"distance {last:.2f} billion; the nearest of the others is {min(others):.2f}",
        last < min(others),
        "The mean gap between the printed percentiles, in billions.",
        "consistent",
    )


def score(
    paper: Paper, ours: pd.DataFrame, futures: Mapping[str, Any], printed: pd.DataFrame, text: pd.Series
) -> Scorecard:
    """A row for each cell of the `printed` Table 1, each number in the `text` and each claim."""
    card = Scorecard()
    _table_1(card, ours, printed, paper.settings.floor)
    _text(card, paper, text)
    _rankings(card, paper, futures, printed)
    return card
