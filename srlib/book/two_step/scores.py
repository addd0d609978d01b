"""Chapter 4's rows of the scorecard."""

import numpy as np
import pandas as pd

from srlib.book.scorecard import Scorecard
from srlib.book.two_step import distance
from srlib.book.two_step.analysis import Study, label
from srlib.book.two_step.inputs import Inputs

POINT_ESTIMATES = "From the first paper's point estimates (Table A.1); this paper pools draws."
NO_DRAWS = "Needs the posterior draws of SWG-PEL/57."


def cards(series: Study, draws: Study, inputs: Inputs, changed: bool) -> list[Scorecard]:
    """Real draws take the series' place. They may not be the paper's, so they count as changed."""
    study = draws if inputs.draws_are_real else series
    card = Scorecard(4, changed=changed or inputs.draws_are_real)
    _table_1(card, study, inputs.table_1)
    _text(card, study, inputs)
    return [card, _from_printed_numbers(inputs.table_1)]


def _table_1(card: Scorecard, study: Study, published: pd.DataFrame) -> None:
    for generator, column in published.items():
        for statistic, value in column.items():
            item = (
                f"Table 1, {label(generator)}, {'mean' if statistic == 'mean' else f'percentile {statistic}'}"
            )
            if generator in study.table_1:
                card.approximate(item, value, study.table_1.loc[statistic, generator], POINT_ESTIMATES)
            else:
                card.unavailable(item, value, "This sigma is not among the sigmas in the settings.")


def _text(card: Scorecard, study: Study, inputs: Inputs) -> None:
    printed, sigma = inputs.printed, float(np.median(study.stick.sigma))
    card.approximate("Median sigma about the hockey stick", printed["median_sigma"], sigma, POINT_ESTIMATES)
    card.corrected(
        "Equation H3",
        "sigma is the mean square",
        f"its root is {sigma:.2f}; the mean square is {sigma**2:.2f}",
        f"The square root is missing: the paper's own median of {printed['median_sigma']} fits the root.",
        shown=abs(sigma - printed["median_sigma"]) < abs(sigma**2 - printed["median_sigma"]),
    )
    item, share = "Share of low years in log space", float(np.median(study.two_step.p))
    if inputs.draws_are_real:
        card.approximate(item, printed["low_share_log"], share, "Computed from your draws.")
    else:
        reason = (
            f"{NO_DRAWS} It turns on the smallest values; the computed share is that of the point estimates."
        )
        card.unavailable(item, printed["low_share_log"], reason, share)
    natural = float(np.median(study.natural.p))
    card.approximate(
        "Share of low years in natural space", printed["low_share_natural"], natural, POINT_ESTIMATES
    )
    card.approximate(
        "Recruitment and spawning biomass",
        "little clear relationship",
        "rank correlation {:.2f}, p = {:.3f}".format(*study.rank_correlation),
        f"{POINT_ESTIMATES} The p-value takes the years as independent.",
    )
    gaps = study.distances["natural"]
    best_stick = gaps[list(study.sticks)].min()
    card.claim(
        "The hockey stick misses the historical range, even with a larger sigma",
        "worse than the two-step model",
        f"distance {best_stick:.2f} billion at best, against {gaps['clamp']:.2f}",
        best_stick > max(gaps["clamp"], gaps["redraw"]),
        POINT_ESTIMATES,
        status="approximate",
    )
    card.claim(
        "Clamping matches the history better than redrawing",
        "clamping is closer",
        f"distance {gaps['clamp']:.2f} billion against {gaps['redraw']:.2f}",
        gaps["clamp"] < gaps["redraw"],
        POINT_ESTIMATES,
        status="approximate",
    )


def _from_printed_numbers(table_1: pd.DataFrame) -> Scorecard:
    card, gaps = Scorecard(4), distance.printed_distances(table_1)["natural"]
    card.claim(
        "The recommendation follows from Table 1",
        "the clamped two-step model is closest",
        f"distance {gaps['clamp']:.2f} billion; the nearest of the others is {gaps.drop('clamp').min():.2f}",
        gaps.idxmin() == "clamp",
        "The mean gap between the printed percentiles, in billions.",
        status="consistent",
    )
    return card
