"""How much a fit depends on particular years, and whether its residuals look as it assumes."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.frames import drawable
from srlib.recruitment.curves.result import Fit, corrected_akaike
from srlib.recruitment.draws import check_choice, check_count
from srlib.recruitment.fitter.model import SHIFTS, Model
from srlib.recruitment.fitter.notes import collapse

_FEWEST_TO_TEST = 6


def jackknife(fit: Fit) -> pd.DataFrame:
    """The fit without each year in turn, indexed by that year.

    `change` is the largest relative change in the curve over the observed biomasses: 0.1 is 10%.
    """
    table = _refits(fit, ~np.eye(fit.n, dtype=bool))
    return drawable(table.set_axis(pd.Index(fit.years, name="year")), "jackknife")


def retrospective(fit: Fit, peels: int = 5) -> pd.DataFrame:
    """The fit with the last 0, 1, ... `peels` pairs removed, indexed by the last year kept.

    The series itself stays as it is: this is not a retrospective analysis of the assessment behind it.
    """
    check_count("peels", peels)
    peeled = np.arange(min(peels, fit.n - 1) + 1)
    last = fit.years[-1 - peeled]
    table = _refits(fit, fit.years <= last[:, None])
    table.insert(0, "peel", peeled)
    return drawable(table.set_axis(pd.Index(last, name="last_year")), "retrospective")


def _refits(fit: Fit, use: np.ndarray) -> pd.DataFrame:
    """A row for each mask; NaN where too few pairs are left."""
    batch = fit.model.fit(fit.years, fit.ssb, fit.recruits, use)
    least, most = np.where(use, fit.ssb, np.inf).min(axis=1), np.where(use, fit.ssb, 0).max(axis=1)
    regime = fit.model.regime_of(fit.years)
    own = fit.predict(fit.ssb) * np.array(list(fit.levels.values()))[regime]
    ratio = batch.predict(fit.ssb) * batch.levels[:, regime] / own
    estimates = {name: values for name, values in batch.estimates.items() if name in fit.estimates}
    return pd.DataFrame(
        {"n": batch.n, "nll": batch.nll, **estimates}
        | {"change": np.fmax.reduce(np.abs(ratio - 1), axis=1)}
        | {"collapsed": collapse(fit.model.curve, batch.parameters, least, most)}
    )


def scan_regimes(fit: Fit, shift: str = "level", shortest: int = 5) -> pd.DataFrame:
    """The fit with a second regime starting in each year that leaves both at least `shortest` pairs.

    `delta_aicc` is AICc less that of the fit without a shift, counting the year as one more parameter.
    The best of many years is still likely to look better than it is.
    """
    check_choice("shift", shift, SHIFTS)
    check_count("shortest", shortest, minimum=2)
    model: Model = replace(fit.model, regimes=(1,), shift=shift)
    if fit.model.regimes or fit.model.variance_groups:
        raise InputError("This fit already divides its years. Scan a fit without regimes or variance groups.")
    if fit.model.covariates or fit.model.changing:
        raise InputError("Scan a fit without covariates or changing productivity, or give regimes yourself.")
    starts = fit.years[shortest : fit.n - shortest + 1]
    if not len(starts):
        raise InputError(f"{fit.n} pairs cannot make two regimes of {shortest}. Lower `shortest`.")
    # Counting each row's years so that its new regime starts at 1 lets one batch try every start.
    batch = model.fit(fit.years - starts[:, None] + 1, fit.ssb, fit.recruits)
    aicc = corrected_akaike(batch.nll, batch.n, batch.k + 1)
    with np.errstate(invalid="ignore"):
        table = pd.DataFrame({"nll": batch.nll, "aicc": aicc, "delta_aicc": aicc - fit.aicc})
    if shift != "variance":
        table["level"] = batch.levels[:, 1]
    if shift != "level":
        table["sigma_before"], table["sigma_after"] = batch.sigmas.T
    return drawable(table.set_axis(pd.Index(starts, name="year")), "regimes")


def autocorrelation(fit: Fit, lags: int = 10) -> pd.Series:
    """The autocorrelation of standardised residuals by lag in years, as R's `acf` gives it without gaps."""
    check_count("lags", lags)
    residuals = fit.residuals["standardised"].to_numpy()
    centred = pd.Series(residuals - residuals.mean(), index=fit.years)
    total = float(centred @ centred) or np.nan
    values = [(centred * centred.set_axis(fit.years + lag)).sum() / total for lag in range(1, lags + 1)]
    series = pd.Series(values, index=pd.RangeIndex(1, lags + 1, name="lag"), name="autocorrelation")
    series.attrs["pairs"] = fit.n
    return drawable(series, "autocorrelation")


def residual_tests(fit: Fit) -> pd.DataFrame:
    """Tests of the standardised residuals, each with what a small `p_value` would mean.

    The p-values are approximate, and NaN with fewer than six pairs or with no scatter about the curve.
    """
    from scipy import stats

    z = fit.residuals["standardised"].to_numpy()
    laplace = fit.model.errors == "laplace"
    # Normal scores let one test serve both error distributions.
    scores = -np.sign(z) * stats.norm.ppf(stats.laplace.sf(np.abs(z) * np.sqrt(2))) if laplace else z

    def ljung_box() -> tuple[float, float]:
        correlation = autocorrelation(fit, max(2, min(10, fit.n // 5)))
        pairs = np.array([np.isin(fit.years + lag, fit.years).sum() for lag in correlation.index])
        statistic = fit.n * (fit.n + 2) * (correlation[pairs > 0] ** 2 / pairs[pairs > 0]).sum()
        estimated = fit.model.ar1 and "rho" not in fit.model.fixed
        return statistic, stats.chi2.sf(statistic, (pairs > 0).sum() - estimated)

    def runs() -> tuple[float, float]:
        signs = np.sign(z[np.abs(z) > 1e-6])
        size, mixed = len(signs), 2.0 * (signs > 0).sum() * (signs < 0).sum()
        count = 1 + (np.diff(signs) != 0).sum()
        score = (count - 1 - mixed / size) / np.sqrt(mixed * (mixed - size) / (size**2 * (size - 1)))
        return count, 2 * stats.norm.sf(abs(score))

    def outlier() -> tuple[float, float]:
        largest, spare = np.abs(z).max(), fit.n - fit.model.free - len(fit.levels)
        if laplace:
            return largest, min(1.0, 2 * fit.n * stats.laplace.sf(largest * np.sqrt(2)))
        # Measured against the other residuals, because an outlier inflates sigma.
        studentised = largest / np.sqrt(max(z @ z - largest**2, 0.0) / spare)
        return largest, min(1.0, 2 * fit.n * stats.t.sf(studentised, spare))

    tests: dict[str, tuple[str, str, Callable[[], tuple[float, float]]]] = {
        "distribution": (
            "Shapiro-Wilk W",
            f"the errors are not {fit.model.errors}",
            lambda: stats.shapiro(scores),
        ),
        "autocorrelation": ("Ljung-Box Q", "residuals of nearby years are correlated", ljung_box),
        "runs": ("runs of one sign", "good and poor years do not fall at random", runs),
        "trend": (
            "Kendall's tau with year",
            "recruitment drifts over time",
            lambda: stats.kendalltau(fit.years, z),
        ),
        "spread": (
            "Kendall's tau of size with biomass",
            "the scatter changes with biomass",
            lambda: stats.kendalltau(fit.ssb, np.abs(z)),
        ),
        "outlier": ("largest size, Bonferroni", "one year lies too far from the curve", outlier),
    }
    testable = fit.n >= _FEWEST_TO_TEST and min(fit.sigmas.values()) + fit.estimates.get("step", 0) > 1e-6
    with warnings.catch_warnings(action="ignore"):
        rows = [
            (name, method, *map(float, test() if testable else (np.nan, np.nan)), meaning)
            for name, (method, meaning, test) in tests.items()
        ]
    table = pd.DataFrame(rows, columns=["test", "method", "statistic", "p_value", "meaning"])
    return drawable(table.set_index("test"), "tests")
