"""Standard errors from the information at the optimum."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from srlib.frames import drawable
from srlib.recruitment.curves import coverage
from srlib.recruitment.curves.forms import hockey_stick
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.fitter import general
from srlib.recruitment.fitter.notes import on_bounds
from srlib.recruitment.fitter.series import autoregression, whiten, year_gaps

_STEP, _FLAT = 1e-6, 1e-4
# What the data cannot determine once a curve has collapsed.
_UNDETERMINED = {"constant": ("alpha",), "power": ("alpha",), "line": ("beta", "gamma")}
_DERIVED = ("hinge", "steepness", "r0", "ssb0")


def standard_errors(fit: Fit) -> pd.DataFrame:
    """Each estimate with its standard error `se`; `note` says why there is none, or why to distrust it.

    They are those of R's `nls` for plain lognormal errors, and assume a likelihood that is nearly quadratic.
    `srlib.profile` and `srlib.bootstrap` do not.
    """
    (matrix, reasons), caution = _covariance(fit), coverage.about_standard_errors(fit)
    table = pd.DataFrame({"estimate": pd.Series(fit.estimates), "se": np.sqrt(np.diag(matrix))})
    table["note"] = [reasons.get(name, caution) for name in table.index]
    return drawable(table.rename_axis("parameter"), "standard_errors")


def covariance(fit: Fit) -> pd.DataFrame:
    """The covariance of the estimates; NaN for those that have no standard error."""
    names = list(fit.estimates)
    return drawable(pd.DataFrame(_covariance(fit)[0], index=names, columns=names), "correlations")


def _covariance(fit: Fit) -> tuple[np.ndarray, dict[str, str]]:
    model, names = fit.model, list(fit.estimates)
    if not model.exact:
        return _observed(fit)
    basis = [name for name in names if name not in _DERIVED]
    centre = np.array([fit.estimates[name] for name in basis])
    # Steps in proportion to each estimate keep the information well scaled in any units.
    units = np.array([1.0 if name in ("gamma", "rho") else fit.estimates[name] for name in basis])
    if not model.curve.saturating:
        units[basis.index("beta")] = 1 / fit.ssb.max()

    def slopes(function: Callable[[dict[str, float]], np.ndarray]) -> np.ndarray:
        def at(point: np.ndarray) -> np.ndarray:
            return function(dict(zip(basis, point, strict=True)))

        with np.errstate(all="ignore"):
            return np.stack([at(centre + s) - at(centre - s) for s in np.diag(units * _STEP)], -1) / (
                2 * _STEP
            )

    def estimates(values: dict[str, float]) -> np.ndarray:
        everything = values | model.derived({name: values[name] for name in fit.parameters})
        return np.array([everything[name] for name in names], dtype=float)

    reasons = dict.fromkeys(model.fixed, "fixed")
    reasons |= {name: f"at its {side} bound" for name, (side, _) in on_bounds(model, fit.estimates).items()}
    gradients = slopes(estimates)
    held = list(reasons)
    if fit.collapsed:
        lost = [name for name in _UNDETERMINED[fit.collapsed] if name in names]
        held += lost if not set(held) - {"rho", "gamma"} else []
        for name in (*lost, *_DERIVED):
            reasons.setdefault(name, "not determined, because the curve has collapsed")
    for name in np.array(names)[~np.isfinite(gradients).all(axis=1)]:
        reasons.setdefault(str(name), "not determined")
    gradients = np.nan_to_num(gradients, posinf=0.0, neginf=0.0)

    free = _free_directions(gradients[[names.index(name) for name in held]], len(basis))
    information = free.T @ _information(fit, slopes) @ free
    if not np.isfinite(information).all() or np.linalg.cond(information) > 1e14:
        return np.full((len(names),) * 2, np.nan), dict.fromkeys(names, "the likelihood is flat") | reasons
    matrix = gradients @ free @ np.linalg.solve(information, (gradients @ free).T)
    for name, variance in zip(names, np.diag(matrix), strict=True):
        if variance <= (1e-7 * fit.estimates[name]) ** 2:
            reasons.setdefault(name, "set by a fixed value or a limit")
    without = np.isin(names, list(reasons))
    matrix[without], matrix[:, without] = np.nan, np.nan
    hinge_is_free = model.curve is hockey_stick and "hinge" not in reasons
    if hinge_is_free and np.isclose(fit.ssb, fit.estimates["hinge"], rtol=1e-5, atol=0).any():
        reasons["hinge"] = "on an observation, where the likelihood has a corner: prefer the profile"
    return matrix, reasons


def _observed(fit: Fit) -> tuple[np.ndarray, dict[str, str]]:
    """For the general fitter: from the curvature at its optimum, in the directions that are not flat."""
    gradients, information = general.curvature(
        fit.model, fit.years, fit.ssb, fit.recruits, list(fit.estimates)
    )
    bend, axes = np.linalg.eigh(information * max(1, fit.n - fit.model.free - len(fit.levels) + 1) / fit.n)
    moved, firm = gradients @ axes, bend > _FLAT
    matrix = (moved[:, firm] / bend[firm]) @ moved[:, firm].T
    sd = np.sqrt(np.diag(matrix))
    loose = ~(np.abs(moved[:, ~firm]).sum(axis=1) < sd / 100)
    reasons = {name: "not determined" for name, lost in zip(fit.estimates, loose, strict=True) if lost}
    reasons |= fit.on_bound | dict.fromkeys(fit.model.fixed, "fixed")
    without = np.isin(list(fit.estimates), list(reasons))
    matrix[without], matrix[:, without] = np.nan, np.nan
    return matrix, reasons


def _free_directions(constraints: np.ndarray, size: int) -> np.ndarray:
    """An orthonormal basis of the moves that leave the held quantities as they are."""
    lengths = np.linalg.norm(constraints, axis=1)
    if not lengths.any():
        return np.eye(size)
    _, singular, rows = np.linalg.svd(constraints[lengths > 0] / lengths[lengths > 0, None])
    return rows[(singular > 1e-8).sum() :].T


def _information(fit: Fit, slopes: Callable[..., np.ndarray]) -> np.ndarray:
    """Given the year before, each ln R has a location and a scale; sum what both say about the parameters."""
    model, gaps = fit.model, year_gaps(fit.years)
    regime = model.regime_of(fit.years)

    def log_median(values: dict[str, float]) -> np.ndarray:
        levels = np.array([values.get(f"level ({name})", 1.0) for name in model.level_names])
        return np.log(
            levels[regime] * model.curve(fit.ssb, **{name: values[name] for name in fit.parameters})
        )

    def log_scale(values: dict[str, float]) -> np.ndarray:
        return np.log(model.sigma_in(values, fit.years) * autoregression(values.get("rho", 0.0), gaps)[1])

    carried, stretch = autoregression(fit.rho, gaps)
    sigma = fit.sigma_in(fit.years)
    location = whiten(slopes(log_median), carried[:, None], stretch[:, None]) / sigma[:, None]
    previous_sd = np.roll(sigma, 1) / np.sqrt(1 - fit.rho**2)
    memory = slopes(lambda values: autoregression(values.get("rho", 0.0), gaps)[0])
    memory *= (previous_sd / (sigma * stretch))[:, None]
    scale = slopes(log_scale)
    # Maximum likelihood understates sigma; `nls` divides by the degrees of freedom instead, and so does this.
    freedom = max(1, fit.n - model.free - len(fit.levels) + 1) / fit.n
    of_location, of_scale = (2, 1) if model.errors == "laplace" else (1, 2)
    return of_location * (freedom * location.T @ location + memory.T @ memory) + of_scale * scale.T @ scale
