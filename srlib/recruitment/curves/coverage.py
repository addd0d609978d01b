"""Intervals that allow for few or correlated years, and cautions where an interval is still too narrow.

The thresholds follow from benchmarks/coverage_curves.py.
"""

from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from srlib.recruitment.curves.result import Fit

# A correlation that inflates the variance of a mean by half, so that its 95% interval covers 89%.
_CORRELATED = 0.2
# Large-sample intervals were measured to cover at this many pairs, and not always at 20.
_ENOUGH_PAIRS = 50
# The outermost replicates are mostly noise, so no tail shrinks to less than this share of itself.
_THINNEST_TAIL = 0.1


def _student(level: float, pairs: int, parameters: int, rho: Any) -> tuple[Any, Any]:
    """How many independent pairs a series is worth, and Student's t^2 over its degrees of freedom."""
    positive = np.maximum(rho, 0)
    worth = np.maximum(pairs * (1 - positive) / (1 + positive), parameters + 2)
    freedom = worth - parameters
    return worth, stdtrit(freedom, (1 + level) / 2) ** 2 / freedom


def adjusted_cutoff(level: float, pairs: int, parameters: int, rho: Any = 0.0) -> Any:
    """The rise in -ln L that gives the exact interval of a linear regression on the effective pairs."""
    worth, ratio = _student(level, pairs, parameters, rho)
    return worth / 2 * np.log1p(ratio)


def adjusted_tail(level: float, pairs: int, parameters: int, rho: float = 0.0) -> float:
    """The share of bootstrap replicates to leave in each tail, to the same end."""
    worth, ratio = _student(level, pairs, parameters, rho)
    return max(float(ndtr(-np.sqrt(worth * ratio))), _THINNEST_TAIL * (1 - level) / 2)


def size(fit: Fit) -> tuple[int, int, float]:
    """The pairs, the parameters of the median curve, and rho if it was estimated."""
    return fit.n, fit.model.free + len(fit.levels) - 1, fit.rho if _estimates_rho(fit) else 0.0


def _estimates_rho(fit: Fit) -> bool:
    return fit.model.ar1 and "rho" not in fit.model.fixed


def reflected(name: str, estimate: float, limits: np.ndarray) -> np.ndarray:
    """Percentiles of sigma or rho, turned about the estimate: both are biased low, and refits double that."""
    if name == "rho":
        return np.tanh(2 * np.arctanh(estimate) - np.arctanh(limits[::-1]))
    if name.startswith("sigma") and limits.min() > 0:
        return estimate**2 / limits[::-1]
    return limits


def serial_correlation(errors: np.ndarray, years: np.ndarray) -> float:
    """The correlation of standardised residuals a year apart if it is enough to matter; otherwise 0."""
    errors = errors - errors.mean()
    correlation = (errors[1:] * errors[:-1])[np.diff(years) == 1].sum() / (errors @ errors)
    return float(correlation) if correlation > _CORRELATED else 0.0


def ignored_correlation(fit: Fit) -> float:
    """The same, for a fit that takes its years as independent."""
    if fit.model.ar1 or fit.model.changing or min(fit.sigmas.values()) < 1e-6:
        return 0.0
    errors = np.log(fit.recruits / fit.predict(fit.ssb, fit.years)) / fit.sigma_in(fit.years)
    return serial_correlation(errors, fit.years)


def about_correlation(correlation: float, cure: str = " Fit with AR(1) errors.") -> list[str]:
    if not correlation:
        return []
    return [
        f"Residuals a year apart have a correlation of {correlation:.2f}, which the fit ignores. "
        f"If it is real, a 95% interval covers less than 90%.{cure}"
    ]


def about_profile(fit: Fit, adjusted: bool) -> list[str]:
    if _estimates_rho(fit) and fit.n < _ENOUGH_PAIRS and not adjusted:
        return [f"With AR(1) and {fit.n} pairs, a 95% interval may cover less than 90%. Use adjusted=True."]
    return about_correlation(ignored_correlation(fit))


def about_bootstrap(fit: Fit, adjusted: bool) -> list[str]:
    notes = about_correlation(ignored_correlation(fit))
    if fit.model.changing:
        notes.append(
            "The intervals are too narrow when productivity changes: on simulated stocks the last year's 95% "
            "band covered 64% for a random walk, and 88% for two regimes. For a parameter, prefer a profile."
        )
    if not adjusted:
        others = ", as may the others with few or correlated years" * (fit.n < _ENOUGH_PAIRS or fit.model.ar1)
        notes.append(f"The 95% interval of sigma may cover less than 90%{others}. Use adjusted=True.")
    elif fit.model.ar1 and fit.n < _ENOUGH_PAIRS:
        notes.append(
            f"With AR(1) and {fit.n} pairs, a 95% bootstrap interval may cover less than 90%. "
            "Prefer a profile."
        )
    return notes


def about_standard_errors(fit: Fit) -> str:
    if ignored_correlation(fit):
        return "±2 SE may cover under 90%: the residuals are autocorrelated"
    if fit.n < _ENOUGH_PAIRS or fit.model.ar1 or fit.curve == "generalised":
        return "±2 SE may cover under 90%: prefer the profile"
    return ""
