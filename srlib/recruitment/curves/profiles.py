"""Likelihood profiles and the intervals they give."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.curves import coverage
from srlib.recruitment.curves.forms import hockey_stick
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.fitter.limits import DEFAULT_RANGES, allowed_range, check_name
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Log distances from the estimate, out to where a curve no longer differs from its limiting form.
_REACH = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.6, 1, 1.5, 2.2, 3, 4.5, 7, 11, 17])
_POINTS = 41


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The result of `srlib.profile`.

    `table` has the columns value, nll and delta, the rise over the optimum; the interval runs between the
    outermost values where delta is at most `cutoff`. An end that the data do not set is the end of the
    parameter's range, which may be 0 or infinity, and `notes` says so.
    """

    parameter: str
    estimate: float
    lower: float
    upper: float
    level: float
    cutoff: float
    table: pd.DataFrame
    notes: tuple[str, ...]
    fit: Fit

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the rise in -ln L, with the cut-off."""
        from srlib.plots import curves

        return curves.profile(self, ax)

    def _repr_html_(self) -> str:
        row = {name: getattr(self, name) for name in ("parameter", "estimate", "lower", "upper")}
        extras = {"unit": self.fit.unit(self.parameter), "note": self.fit.on_bound.get(self.parameter)}
        table = pd.DataFrame([row | {name: text for name, text in extras.items() if text}])
        return result_html(f"{self.fit.title}: {100 * self.level:g}% profile interval", table, self.notes)

    def __repr__(self) -> str:
        limits = f"{100 * self.level:g}% profile limits {self.lower:.4g} to {self.upper:.4g}"
        heading = f"{self.fit.title}: {self.parameter} {self.estimate:.4g}, {limits}"
        return "\n".join([heading, *(f"Note: {note}" for note in self.notes)])


def check_level(level: float) -> None:
    if not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(f"level is a probability such as 0.95, not {level!r}.")


def profile(
    fit: Fit,
    parameter: str | None = None,
    *,
    level: float = 0.95,
    values: ArrayLike | None = None,
    adjusted: bool = False,
) -> Profile:
    """Refit with one quantity held at each of many values, and find its likelihood-ratio interval.

    `parameter` is any quantity that can be fixed; by default the hinge, or else beta. With priors the
    profile is of the posterior.
    `values` chooses the rows of the table; the interval does not depend on it. `adjusted` raises the
    large-sample cut-off to allow for few or correlated years.
    """
    model = fit.model
    usual = "beta" if "beta" in fit.parameters else model.curve.parameters[-1]
    name = parameter or ("hinge" if model.curve is hockey_stick else usual)
    check_name(name, model.curve, model.ar1, model.spr0, model.own_ranges)
    check_level(level)
    if name in model.fixed:
        raise InputError(f"{name} is fixed in this fit. Fit again without fixing it, then profile it.")
    if name in ("r0", "steepness") and fit.estimates["r0"] == 0:
        raise InputError(f"{name} has no profile: on this curve the stock cannot replace itself. Check spr0.")
    cutoff = NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
    if adjusted:
        cutoff = float(coverage.adjusted_cutoff(level, *coverage.size(fit)))
    estimate, (least, most) = fit.estimates[name], _range(fit, name)

    def rise(points: np.ndarray) -> pd.Series:
        points = np.unique(points)
        batch = model.holding(name, points).fit(fit.years, fit.ssb, fit.recruits)
        nll = batch.nll + batch.penalty - fit.penalty
        return pd.Series(np.where(np.isnan(nll), np.inf, nll - fit.nll), index=points)

    def extended(known: pd.Series, points: np.ndarray) -> pd.Series:
        new = np.setdiff1d(points, known.index)
        return pd.concat([known, rise(new)]).sort_index() if len(new) else known

    scan = rise(_scan(fit, name, least, most))
    if not (scan <= cutoff).any():
        raise InputError(f"{name} cannot be profiled: {estimate:g} is at the edge of what the model allows.")
    shown = _display(scan, cutoff, fit, name)
    scan = extended(scan, shown)
    # Where one search runs inside another, a further round costs far more than further points in a round.
    for count in (12, 12) if model.ar1 and model.errors == "laplace" else (6, 6, 6):
        brackets = [
            _between(edge.index[0], edge.index[1], count) for edge in _edges(scan, cutoff) if len(edge) == 2
        ]
        scan = extended(scan, np.concatenate([[], *brackets]))
    below, above = _edges(scan, cutoff)
    lower = _crossing(below, cutoff) if len(below) == 2 else least
    upper = _crossing(above, cutoff) if len(above) == 2 else most

    notes = [*(fit.notes[:1] if fit.collapsed else ()), *coverage.about_profile(fit, adjusted)]
    notes += [
        _open_end(fit, name, side, end)
        for side, end, edge in (("lower", least, below), ("upper", most, above))
        if len(edge) == 1
    ]
    if (scan[(scan.index > lower) & (scan.index < upper)] > cutoff + 1e-3).any():
        notes.append(
            f"The likelihood has separate peaks: some values of {name} inside the interval are ruled out."
        )
    rows = scan.loc[shown] if values is None else rise(np.asarray(values, dtype=float).ravel())
    rows = rows[np.isfinite(rows)]
    table = pd.DataFrame({"value": rows.index, "nll": rows.to_numpy() + fit.nll, "delta": rows.to_numpy()})
    return Profile(name, estimate, lower, upper, level, cutoff, table, tuple(notes), fit)


def _allowed(fit: Fit, name: str) -> tuple[float, float]:
    return fit.model.own_ranges.get(name) or allowed_range(fit.model.curve, name)


def _range(fit: Fit, name: str) -> tuple[float, float]:
    least, most = _allowed(fit, name)
    given = fit.model.bounds.get(name, (None, None))
    default = (DEFAULT_RANGES | fit.model.own_ranges).get(name, (least, most))
    lower, upper = (fallback if end is None else end for end, fallback in zip(given, default, strict=True))
    return float(max(least, lower)), float(min(most, upper))


def _typical(fit: Fit, name: str) -> float:
    """A value of the right size for these data, which the estimate of a collapsed curve is not."""
    ssb, recruits = np.median(fit.ssb), np.median(fit.recruits)
    if name in fit.model.own_ranges:
        start = getattr(fit.model.curve, "start", {})
        sizes = {one.effect: 1 / one.sd for one in fit.model.covariates}
        return abs({**sizes, **(start(ssb, recruits) if callable(start) else start)}.get(name, 1.0)) or 1.0
    beta = recruits * ssb ** (fit.parameters.get("gamma", 1.0) - 1) if fit.model.curve.saturating else 1 / ssb
    return {"alpha": recruits / ssb, "beta": beta, "hinge": ssb, "r0": recruits}.get(name, 1.0)


def _scan(fit: Fit, name: str, least: float, most: float) -> np.ndarray:
    estimate, reach = fit.estimates[name], np.concatenate([-_REACH, [0], _REACH])
    # An unfished biomass far beyond the data asks more precision of the Ricker search than it has.
    reach = reach[np.abs(reach) <= 11] if name == "r0" else reach
    points = [np.array([estimate, least, most])]
    floor = _allowed(fit, name)[0]
    if floor == -np.inf:
        away = np.outer([abs(estimate), _typical(fit, name)], np.sinh(reach[np.abs(reach) <= 7]))
        points += [estimate + away.ravel()]
    elif np.isfinite(most) and name in (DEFAULT_RANGES | fit.model.own_ranges):
        points += [np.linspace(least, most, 11), estimate + reach[np.abs(reach) <= 1]]
    else:
        points += [floor + (estimate - floor) * np.exp(reach)] if np.isfinite(estimate) else []
        points += [floor + _typical(fit, name) * np.exp(reach[(np.abs(reach) >= 0.6) | (reach == 0)])]
        points += [fit.ssb] if name == "hinge" else []
    found = np.concatenate(points)
    closed = name in (DEFAULT_RANGES | fit.model.further) or (
        name == "beta" and not fit.model.curve.saturating
    )
    possible = closed | (found > floor)
    return found[np.isfinite(found) & (found >= least) & (found <= most) & possible]


def _between(first: float, last: float, count: int) -> np.ndarray:
    spacing = np.geomspace if first > 0 and last > 10 * first else np.linspace
    return spacing(first, last, count)


def _display(scan: pd.Series, cutoff: float, fit: Fit, name: str) -> np.ndarray:
    """Values for a plot: a little past the interval, or as far as the profile still visibly changes."""
    points, delta = scan.index.to_numpy(), scan.to_numpy()
    near = np.flatnonzero(delta <= 2 * cutoff)
    first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(points) - 1)
    if name not in ("steepness", *DEFAULT_RANGES):
        with np.errstate(invalid="ignore"):
            while last - first > 6 and abs(delta[first + 2] - delta[0]) < 0.01 and points[first] > 0:
                first += 1
            while last - first > 6 and abs(delta[last - 2] - delta[-1]) < 0.01:
                last -= 1
    corners = np.concatenate([[fit.estimates[name]], fit.ssb if name == "hinge" else []])
    corners = corners[(corners >= points[first]) & (corners <= points[last])]
    return np.unique(np.concatenate([_between(points[first], points[last], _POINTS), corners]))


def _edges(scan: pd.Series, cutoff: float) -> tuple[pd.Series, pd.Series]:
    """The points on either side of each outermost crossing; a single point where there is no crossing."""
    inside = np.flatnonzero(scan <= cutoff)
    return scan.iloc[max(inside[0] - 1, 0) : inside[0] + 1], scan.iloc[inside[-1] : inside[-1] + 2]


def _crossing(edge: pd.Series, cutoff: float) -> float:
    ordered = edge.sort_values()
    return float(np.interp(cutoff, np.minimum(ordered.to_numpy(), 1e12), ordered.index))


def _open_end(fit: Fit, name: str, side: str, end: float) -> str:
    text = f"The data set no {side} limit on {name}"
    if end != _allowed(fit, name)[side == "upper"]:
        return f"{text} before its bound of {end:g}."
    if name in fit.model.own_ranges:
        return f"{text}."
    proportional = (name, side) in (
        ("beta", "upper" if fit.model.curve.saturating else "lower"),
        ("hinge", "upper"),
    )
    if proportional and fit.curve != "generalised":
        return f"{text}: they are consistent with no density dependence."
    if (name, side) in (("alpha", "upper"), ("hinge", "lower"), ("steepness", "upper")):
        return f"{text}: they do not show where recruitment falls at low biomass."
    return f"{text}."
