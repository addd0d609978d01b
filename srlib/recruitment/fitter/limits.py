"""Bounds and fixed values: checked, then turned into limits on a curve's level and shape.

The level is ln(alpha), or ln(beta) for the constant curve. The shape is ln(beta / alpha), or beta for Ricker.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from srlib.errors import InputError
from srlib.recruitment.curves.forms import STEEPNESS_DEPLETION, Curve, constant, hockey_stick
from srlib.recruitment.curves.formula import Formula
from srlib.words import suggest

# Beyond these the generalised curve is a cliff and the residuals are a random walk. `bounds` overrides them.
DEFAULT_RANGES = {"gamma": (0.0, 10.0), "rho": (-0.99, 0.99)}
LARGEST_GAMMA = 15.0
Ranges = Mapping[str, tuple[float, float]]


def allowed_range(curve: Curve, name: str) -> tuple[float, float]:
    """The values that a quantity can take at all."""
    if name == "steepness":
        return STEEPNESS_DEPLETION, 1.0 if curve.name in ("hockey_stick", "beverton_holt") else np.inf
    return {"rho": (-0.9999, 0.9999), "gamma": (0.0, LARGEST_GAMMA)}.get(name, (0.0, np.inf))


def quantities(curve: Curve, ar1: bool, spr0: float | None) -> list[str]:
    """What can be bounded, fixed or profiled in this model."""
    names = [*curve.parameters, *(["hinge"] if curve is hockey_stick else []), *(["rho"] if ar1 else [])]
    if spr0 is not None:
        names += ["r0"] if curve is constant else ["steepness", "r0"]
    return names


def check_name(name: str, curve: Curve, ar1: bool, spr0: float | None, further: Iterable[str] = ()) -> None:
    """Refuse a quantity that the model does not have."""
    names = {*quantities(curve, ar1, spr0), *further}
    if name in names:
        return
    if name in quantities(curve, True, 1.0):
        need = "ar1=True (--ar1)" if name == "rho" else "spr0 (--spr0), the unfished biomass per recruit"
        raise InputError(f"To set or profile {name}, also give {need}.")
    raise InputError(f"The {curve.name} curve has no parameter {name!r}. {suggest(str(name), names)}")


@dataclass(frozen=True)
class Limits:
    """For each limited quantity, a (2, series) array of its lowest and highest value."""

    curve: Curve
    ranges: Mapping[str, np.ndarray]
    spr0: float | None

    def take(self, series: np.ndarray | slice) -> "Limits":
        return Limits(self.curve, {name: pair[:, series] for name, pair in self.ranges.items()}, self.spr0)

    def alpha(self, gamma: np.ndarray) -> np.ndarray:
        """The range of alpha, which limits on steepness set through gamma."""
        given = self.ranges.get("alpha", np.array([[0.0], [np.inf]]))
        if "steepness" not in self.ranges:
            return given
        assert self.curve.compensation is not None
        steepness = self.ranges["steepness"]
        compensation = self.curve.compensation(steepness, gamma)
        # A steepness of 1 is a limit for Beverton-Holt, and out of reach when gamma is below 1.
        reachable = (compensation > 0) & np.isfinite(compensation)
        alpha = np.where(reachable, compensation, np.inf)
        if self.curve.name == "beverton_holt":
            alpha = np.minimum(alpha, 1e12)
        if self.curve is hockey_stick:
            alpha[1] = np.where(steepness[1] >= 1, np.inf, alpha[1])
        return np.stack(
            [np.maximum(alpha[0] / self.spr0, given[0]), np.minimum(alpha[1] / self.spr0, given[1])]
        )

    def shape(self, gamma: np.ndarray) -> np.ndarray:
        """The range of shapes that leaves the level somewhere to be."""
        curve = self.curve
        if curve.mortality is None:
            return np.zeros((2, len(gamma)))
        pairs = [np.stack([np.zeros_like(gamma), np.full_like(gamma, np.inf)])]
        alpha = self.alpha(gamma)
        if "beta" in self.ranges:
            pairs.append(self.ranges["beta"] / alpha[::-1] if curve.saturating else self.ranges["beta"])
        if "hinge" in self.ranges:
            pairs.append(self.ranges["hinge"])
        if "r0" in self.ranges:
            compensation, biomass = np.maximum(alpha * self.spr0, 1.0), self.ranges["r0"] * self.spr0
            if curve.saturating:
                pairs.append(curve.shape_through(compensation[::-1], biomass, gamma))
            else:
                pairs.append(curve.shape_through(compensation, biomass[::-1], gamma))
        lower, upper = pairs[0]
        for pair in pairs[1:]:
            lower, upper = np.fmax(lower, pair[0]), np.fmin(upper, pair[1])
        return np.log([lower, upper]) if curve.saturating else np.stack([lower, upper])

    def level(self, shape: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest level at these trial shapes."""
        curve = self.curve
        lower, upper = np.log(self.alpha(gamma))
        if "beta" in self.ranges and curve.saturating:
            beta = np.log(self.ranges["beta"])
            lower, upper = np.maximum(lower, beta[0] - shape), np.minimum(upper, beta[1] - shape)
        if "r0" in self.ranges:
            least, most = (self._level_through(r0, shape, gamma) for r0 in self.ranges["r0"])
            lower, upper = np.fmax(lower, least), np.fmin(upper, most)
        return lower, upper

    def _level_through(self, r0: np.ndarray, shape: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        curve = self.curve
        if curve.mortality is None:
            return np.log(r0)
        assert self.spr0 is not None
        mortality = curve.mortality(np, r0 * self.spr0, np.exp(shape) if curve.saturating else shape, gamma)
        return np.where(r0 > 0, mortality - np.log(self.spr0), -np.inf)


def make_limits(
    curve: Curve,
    bounds: Mapping[str, Any],
    fixed: Mapping[str, Any],
    ar1: bool,
    spr0: float | None,
    size: int,
    own: Ranges | None = None,
) -> Limits:
    """Check the user's bounds and fixed values, each a number or one number for each of `size` series.

    `own` has the ranges of what the general fitter adds.
    """
    own = own or {}
    if spr0 is not None and not (isinstance(spr0, int | float | np.number) and 0 < spr0 < np.inf):
        raise InputError(f"spr0, the unfished biomass per recruit, must be a positive number, not {spr0!r}.")
    for name in (*bounds, *fixed):
        check_name(name, curve, ar1, spr0, own)
        if isinstance(curve, Formula) and name in ("steepness", "r0"):
            raise InputError(f"{name} of the {curve.name} curve can have a prior, but no limit or profile.")
    ranges = {name: _range(curve, name, pair, size, own) for name, pair in bounds.items()}
    for name, value in fixed.items():
        if value is None:
            raise InputError(f"The fixed value of {name} is missing: give a number.")
        point = _range(curve, name, (value, value), size, own)
        if name in ranges and ((point[0] < ranges[name][0]) | (point[1] > ranges[name][1])).any():
            raise InputError(f"{name} is fixed outside its own bounds. Drop the bounds or change the value.")
        ranges[name] = point
    if "alpha" in fixed and "steepness" in fixed:
        raise InputError("alpha and steepness set the same thing. Fix or profile one of them, not both.")
    if "beta" in ranges and "r0" in ranges:
        raise InputError("beta and r0 both set the curve's height. Limit or profile one of them, not both.")
    if len(fixed.keys() & quantities(curve, False, 1.0)) > len(curve.parameters):
        raise InputError(
            f"The {curve.name} curve is set by two values, but {', '.join(fixed)} are all fixed."
        )
    for name in {*DEFAULT_RANGES.keys() & quantities(curve, ar1, spr0), *own} - ranges.keys():
        ranges[name] = _range(curve, name, (None, None), size, own)
    return Limits(curve, ranges, spr0)


def _range(curve: Curve, name: str, pair: Any, size: int, own: Ranges) -> np.ndarray:
    least, most = own.get(name) or allowed_range(curve, name)
    default = {**DEFAULT_RANGES, **own}.get(name, (least, most))
    try:
        lower, upper = (
            np.broadcast_to(np.asarray(fallback if end is None else end, dtype=float), size)
            for end, fallback in zip(pair, default, strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"Cannot use {pair!r} for {name}. Bounds are (lower, upper), with None for an open end; "
            "a fixed value is a number."
        ) from None
    if not (lower <= upper).all():
        raise InputError(f"The limits of {name} must be numbers with the lower one first, not {pair!r}.")
    least_allowed = name in DEFAULT_RANGES or name in own or (name == "beta" and not curve.saturating)
    too_low = upper < least if least_allowed else upper <= least
    if (too_low | (lower > most) | np.isposinf(lower)).any():
        within = f"between {least:g} and {most:g}" if np.isfinite(most) else f"finite and above {least:g}"
        raise InputError(f"{name} of the {curve.name} curve must be {within}. Change its value or bounds.")
    return np.clip([lower, upper], least, most)
