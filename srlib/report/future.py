"""The report's two-step generator and projections."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from srlib.advice.projection import Projection
from srlib.advice.schedules import make_schedules
from srlib.errors import InputError
from srlib.recruitment.biology import Biology
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.two_step import TwoStep
from srlib.report import figures
from srlib.report.document import Report
from srlib.stock import Stock
from srlib.words import listing, number, year_spans

_LAGS_TRIED = 8
_NO_SURVIVORS = 50.0  # a mortality
_RECENT = 10
_PERCENTILES = (5, 25, 50, 75, 95)


def history(pairs: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """The pairs, or all their draws, in the years that were fitted."""
    return pairs[pairs["year"].isin(fit.years)]


def each(pairs: pd.DataFrame, replicates: int) -> int:
    """The replicates for each draw that make up at least this many in all."""
    return -(-replicates // (pairs["draw"].nunique() if "draw" in pairs else 1))


def two_step(report: Report, pairs: pd.DataFrame, model: TwoStep, simulated: np.ndarray) -> None:
    p, low, high = (float(np.median(values)) for values in (model.p, np.exp(model.low), np.exp(model.high)))
    report.say(
        f"The low level is {number(low)} recruits, in {p:.0%} of years, and the high level is "
        f"{number(high)}. "
        f"Their sigmas are {np.median(model.sigma_low):.2f} and {np.median(model.sigma_high):.2f}."
        + " These are medians over the draws."
        * ("draw" in pairs)
    )
    report.keep(model.summary, "two_step")
    rows = {
        name: [values.mean(), *np.percentile(values, _PERCENTILES)]
        for name, values in (("History", pairs["recruits"].to_numpy()), ("Two-step, simulated", simulated))
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", *(f"{q}%" for q in _PERCENTILES)])
    report.table(table.rename_axis("recruits"), "two_step_percentiles", "Past and generated recruitment.")


def _one_year_error(pairs: pd.DataFrame, biology: Biology) -> float:
    """The root mean square relative error of a one-age biology in predicting the next year's biomass."""
    table = pairs.set_index("year")
    earlier = table["ssb"].reindex(table.index - 1).to_numpy()
    joining = table["recruits"].reindex(table.index - biology.recruit_age).to_numpy()
    predicted = biology.survival[0] * earlier + biology.weight[0] * joining
    return float(np.sqrt(np.nanmean((predicted / table["ssb"] - 1) ** 2)))


def stand_in(pairs: pd.DataFrame, lag: int) -> Biology:
    """The one-age biology that best follows past biomass: fish may mature years after they recruit."""
    candidates = []
    for age in range(max(lag, 1), max(lag, 1) + max(1, min(_LAGS_TRIED, len(pairs) // 4))):
        with suppress(InputError):
            candidates.append(Biology.from_history(pairs, age))
    if not candidates:
        raise InputError(
            "The history does not show how recruits join the spawners. Give weight, maturity and mortality "
            "at age with --biology."
        )
    return min(candidates, key=lambda biology: _one_year_error(pairs, biology))


def own_biology(stock: Stock) -> tuple[Biology, str]:
    """A stock's recent averages, with its fishing counted as mortality, and those years in words."""
    first, last = stock.recent_years(_RECENT)
    mean = make_schedules(stock, stock.ages.tolist(), (first, last)).mean()
    recent = (stock.years >= first) & (stock.years <= last)
    f = stock.matrix("f")[:, recent].mean(axis=1, keepdims=True)
    weight = mean.spawning_weight * np.exp(-f * mean.f_before_spawning)
    deaths = (mean.m + f).ravel()
    if not stock.plus_group:
        deaths[-1] = _NO_SURVIVORS
    biology = Biology(weight.ravel().tolist(), [1.0] * len(weight), deaths.tolist(), stock.lag)
    return biology, year_spans(range(first, last + 1))


def projections(
    report: Report,
    pairs: pd.DataFrame,
    biology: Biology,
    runs: Mapping[str, Projection],
    given: bool,
    years: str | None = None,
) -> None:
    """`years` are those whose averages the biology holds, if it is the assessment's own."""
    if given and years:
        report.say(
            "The projections use the assessment's own weight, maturity, natural mortality and fishing "
            f"mortality at age, each held at its average of {years}. They start after the last fitted year."
        )
    elif given:
        ratio = biology.spawners_per_recruit * pairs["recruits"].mean() / pairs["ssb"].mean()
        report.say(
            "The projections use your weight, maturity and mortality at age, with no catch beyond what that "
            f"mortality includes. At average past recruitment they give {number(ratio)} times the "
            "average past biomass."
            + " That is implausible: weight times recruits must be in the units of biomass."
            * (not 0.3 < ratio < 100)
        )
    else:
        age = biology.recruit_age
        report.say(
            "There is no biology by age to use (--biology gives one), so the projections use a stand-in "
            "fitted to the history: "
            f"{biology.survival[0]:.0%} of spawning biomass carries over each year, and each recruit adds "
            f"{number(biology.weight[0])} after {age} year{'s' * (age > 1)}. It predicts the next "
            "year's biomass "
            f"with a typical error of {_one_year_error(pairs, biology):.0%}. Its losses include past "
            "fishing, so the "
            "projections continue the average past exploitation. Such a stand-in smooths away much of the "
            "variation in biomass, so biomass gets no band."
        )
    recent = pairs["recruits"].tail(_RECENT)
    ratios = {name: np.median(run.recruits[:, 0]) / recent.median() for name, run in runs.items()}
    if far := [f"{number(r, figures=2)} times ({name})" for name, r in ratios.items() if not 0.5 < r < 2]:
        report.say(
            f"Median recruitment starts at {listing(far)} that of the last {len(recent)} years. "
            "If that level lasts, they will be far out; --years confines both generators to recent years."
        )
    report.figure(
        figures.projections(pairs, runs, ssb_band=given),
        "Simulated futures under each generator: medians and 90% bands. Only recruitment varies: the "
        "parameters, the biology and the starting stock are taken as known. They compare generators, and are "
        "not catch advice.",
        "Past spawning biomass and recruits, continued by a median line for each generator.",
    )
    table = pd.concat({name: run.percentiles() for name, run in runs.items()}, names=["generator", None])
    table = table if given else table.assign(ssb_5=np.nan, ssb_95=np.nan)
    report.table(
        table.droplevel(1), "projections", "Means and percentiles of the simulated futures.", fold=True
    )
