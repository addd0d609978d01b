"""What a comparison of curves rests on: single years, the assumed errors, and low biomass."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Comparison, akaike_weights, compare, criterion
from srlib.recruitment.curves.diagnostics import scan_regimes
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit, corrected_akaike

AVERAGE = "Weighted average"
# Six years whose log recruitment bends by less than this each year. With a sigma of 0.3, one in a million do.
_SMOOTH_YEARS, _SMOOTH_BEND = 6, 0.03


def jackknife_weights(comparison: Comparison) -> pd.DataFrame:
    """The curves' AICc weights without each year in turn: a row for each year, a column for each curve."""
    fits, best = comparison.fits.values(), comparison.best
    use = ~np.eye(best.n, dtype=bool)
    nll = np.array([fit.model.fit(fit.years, fit.ssb, fit.recruits, use).nll for fit in fits])
    weights = akaike_weights(criterion(nll, best.n - 1, np.array([[fit.k] for fit in fits])))
    return pd.DataFrame(weights.T, pd.Index(best.years, name="year"), list(comparison.fits))


def other_assumptions(comparison: Comparison, **options: Any) -> pd.DataFrame:
    """The comparison under other assumptions about the errors, each with the option that adopts it.

    `options` are those that the comparison was made with. A shift is put in the year that suits it best.
    """
    best, model = comparison.best, comparison.best.model

    def row(assumption: str, option: str, other: Comparison, penalty: float = 0) -> dict[str, Any]:
        return {
            "assumption": assumption,
            "option": option,
            "best curve": other.best.title,
            "change in AICc": other.best.aicc + penalty - best.aicc,
            "weight of constant": other.weights.get("constant", np.nan),
        }

    changes: list[tuple[str, str, dict[str, Any]]] = []
    if model.errors == "laplace":
        changes.append(("Lognormal errors", "--errors lognormal", {"errors": "lognormal"}))
    else:
        changes.append(("Laplace errors", "--errors laplace", {"errors": "laplace"}))
    if not model.ar1:
        changes.append(("AR(1) residuals", "--ar1", {"ar1": True}))
    scanned = best
    if model.ar1 and model.errors == "laplace":
        # A search for rho at every year would be slow. It is estimated again at the year that is chosen.
        scanned = replace(best, model=model.holding("rho", best.rho))
    for shift in ("level", "variance"):
        with suppress(InputError):  # too few years, or they are divided already
            scores = scan_regimes(scanned, shift)["nll"].dropna()
            if len(scores):
                year = int(scores.idxmin())
                option = f"--regime {year}" + " --shift variance" * (shift == "variance")
                changes.append((f"A shift in {shift} in {year}", option, {"regimes": [year], "shift": shift}))
    rows = [row("As fitted", "", comparison)]
    # Without scatter the likelihoods only measure rounding.
    for assumption, option, change in changes if scattered(best) else []:
        with suppress(InputError):
            other = compare(best.pairs, list(comparison.fits), **{**options, **change, "exclude": None})
            # The year of a shift was searched for, so it counts as a parameter.
            penalty = _one_more_parameter(other.best) if "regimes" in change else 0
            rows.append(row(assumption, option, other, penalty))
    return pd.DataFrame(rows)


def scattered(fit: Fit) -> bool:
    return max(fit.sigmas.values()) > 1e-6


def _one_more_parameter(fit: Fit) -> float:
    return float(corrected_akaike(fit.nll, fit.n, fit.k + 1)) - fit.aicc


def low_biomass(comparison: Comparison, resampled: Bootstrap) -> pd.DataFrame:
    """Recruitment at the lowest biomass and at half of it, over recruitment at the median biomass."""
    ssb, year = comparison.best.ssb, int(comparison.best.years[-1])
    points = np.array([ssb.min(), ssb.min() / 2, np.median(ssb)])
    rows = {fit.title: fit.predict(points, year) for fit in comparison.fits.values()}
    rows[AVERAGE] = comparison.predict(points, year)
    ratios = {name: values[:2] / values[2] for name, values in rows.items()}
    replicates = resampled.predict(points, year)
    with np.errstate(all="ignore"):
        limits = np.nanquantile(replicates[:, :2] / replicates[:, 2:], resampled.probabilities()[::2], axis=0)
    ratios["Bootstrap, 2.5%"], ratios["Bootstrap, 97.5%"] = limits
    columns = ["at the lowest biomass", "at half the lowest"]
    return pd.DataFrame.from_dict(ratios, orient="index", columns=columns).rename_axis("curve")


def smooth_years(years: ArrayLike, recruits: ArrayLike) -> list[int]:
    """Stretches with next to no year-to-year variation, as when an assessment has no data on year classes."""
    years = np.asarray(years)
    if len(years) < _SMOOTH_YEARS:
        return []
    windows = np.lib.stride_tricks.sliding_window_view
    bend = np.abs(np.diff(np.log(recruits), 2))
    spans = windows(years, _SMOOTH_YEARS)
    smooth = (windows(bend, _SMOOTH_YEARS - 2) < _SMOOTH_BEND).all(axis=1)
    return np.unique(spans[smooth & (spans[:, -1] - spans[:, 0] == _SMOOTH_YEARS - 1)]).tolist()
