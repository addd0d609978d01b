"""The global optimum of stacked series.

The level and the sigmas have closed forms, so only the shape is searched, inside a search over gamma and
rho where the model has them. Plain Ricker and hockey-stick fits need no search at all.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srlib.recruitment.curves.forms import Curve, beverton_holt, hockey_stick, ricker
from srlib.recruitment.fitter.autoregressive import concentrate_rho
from srlib.recruitment.fitter.exact import STEEPEST_RICKER, log_hinge, ricker_slope
from srlib.recruitment.fitter.laplace_ar1 import concentrate_laplace
from srlib.recruitment.fitter.likelihood import Concentrated, concentrate
from srlib.recruitment.fitter.limits import Limits
from srlib.recruitment.fitter.search import make_grid, minimise
from srlib.recruitment.fitter.series import Stack

# Log distances beyond the data. At the last, a curve equals its limit to eleven digits.
_TAIL = np.array([1.0, 2.5, 5.0, 10.0, 25.0])[:, None]
_RICKER_NODES = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 1, 1.5, 2.5, 5, 20, 200, 1e4, 1e8])
_NODES = {
    "gamma": np.array([0.25, 0.6, 1, 1.5, 2.3, 3.6, 6]),
    "rho": np.array([-0.7, -0.35, 0, 0.3, 0.55, 0.75, 0.9]),
}
# The value that a tie goes to, and that stands in where the model lacks the parameter.
_NEUTRAL = {"gamma": 1.0, "rho": 0.0}
# Residuals handled at once: enough to hide Python's overhead, few enough to stay in the processor's cache.
_BLOCK = 2**16
_SLACK = 1e-9


class Point(NamedTuple):
    """One value for each series."""

    shape: np.ndarray
    gamma: np.ndarray
    rho: np.ndarray


@dataclass(frozen=True)
class Problem:
    """Series, with the model to fit to each."""

    data: Stack
    limits: Limits
    errors: str

    @property
    def plain(self) -> bool:
        """Lognormal errors with one level and one sigma."""
        return self.errors == "lognormal" and len(self.data.groups) == 1 and self.data.regimes is None

    def take(self, series: np.ndarray | slice) -> "Problem":
        return Problem(self.data.take(series), self.limits.take(series), self.errors)

    def offsets(self, point: Point) -> np.ndarray:
        """Log residuals (year, trial, series) about curves of level 1, for shapes (trial, series)."""
        curve, response = self.limits.curve, self.data.response[:, None]
        if curve.mortality is None:
            return response.repeat(len(point.shape), axis=1)
        shape = np.exp(point.shape) if curve.saturating else point.shape
        offsets = curve.mortality(np, self.data.ssb[:, None], shape, point.gamma)
        offsets += response
        return offsets

    def evaluate(self, point: Point) -> Concentrated:
        """The likelihood at trial shapes; infinitely bad where the limits conflict."""
        lower, upper = self.limits.level(point.shape, point.gamma)
        if self.plain and "rho" in self.limits.ranges:
            result = concentrate_rho(self.data, self.offsets(point), self.limits.ranges["rho"], lower, upper)
        elif self.errors == "laplace" and self.data.gaps is not None and len(self.data.groups) == 1:
            result = concentrate_laplace(self.data, self.offsets(point), point.rho, lower, upper)
        else:
            result = concentrate(self.data, self.offsets(point), self.errors, point.rho, lower, upper)
        possible = (lower <= upper + _SLACK) & np.isfinite(result.spread)
        return result._replace(spread=np.where(possible, result.spread, np.inf))

    def spread(self, point: Point, series: np.ndarray) -> np.ndarray:
        """`evaluate(...).spread` for the chosen series, in blocks of bounded size."""
        years, trials = len(self.data.ssb), len(point.shape)
        width = min(len(series), max(64, _BLOCK // (years * trials)))
        depth = max(1, _BLOCK // (years * width))
        spread = np.empty(point.shape.shape)
        for left in range(0, len(series), width):
            across = slice(left, left + width)
            part = self.take(series[across])
            for top in range(0, trials, depth):
                block = (slice(top, top + depth), across)
                spread[block] = part.evaluate(
                    Point(point.shape[block], point.gamma[across], point.rho[across])
                ).spread
        return spread


def solve(problem: Problem) -> Point:
    """The best shape, gamma and rho of each series. In a plain problem `evaluate` finds rho instead."""
    data, limits = problem.data, problem.limits
    series = np.arange(data.ssb.shape[1])
    known = {name: np.full(len(series), value) for name, value in _NEUTRAL.items()}
    if problem.plain and not limits.ranges and limits.curve in (hockey_stick, ricker):
        return Point(log_hinge(data) if limits.curve is hockey_stick else ricker_slope(data), **known)
    outer = ("gamma",) if problem.plain else ("rho", "gamma")
    names = [name for name in outer if name in limits.ranges] + ["shape"]
    for depth, name in enumerate(names):
        known[name] = _search(problem, series, known, names[depth:], rough=False)[0]
    return Point(**known)


def _search(
    problem: Problem, series: np.ndarray, known: dict[str, np.ndarray], names: list[str], rough: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise over the first of `names`, with the later ones minimised afresh at each trial value.

    `rough` says that only the minimum's value is wanted, which needs its position less precisely.
    """
    name, *inner = names
    if not inner:

        def at_shape(shape: np.ndarray, chosen: np.ndarray) -> np.ndarray:
            return problem.spread(Point(shape, known["gamma"][chosen], known["rho"][chosen]), series[chosen])

        return minimise(at_shape, *shape_grid(problem, series, known["gamma"], rough))

    def profile(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        repeated = np.tile(chosen, len(values))
        trial = {key: value[repeated] for key, value in known.items()} | {name: values.ravel()}
        return _search(problem, series[repeated], trial, inner, rough=True)[1].reshape(values.shape)

    lower, upper = problem.limits.ranges[name][:, series]
    laplace = problem.errors == "laplace"
    # Three searches inside one another, on a likelihood with corners, would take too long at full precision.
    triple = laplace and problem.limits.ranges.keys() >= {"gamma", "rho"}
    nodes = _subdivide(
        _NODES[name], 2 if triple else 3 if laplace or problem.limits.curve is hockey_stick else 1
    )
    tolerance = np.full(len(series), 1e-4 if triple else 1e-7 if laplace else 1e-5)
    grid = make_grid(np.repeat(nodes[:, None], len(series), axis=1), lower, upper, tolerance)
    return minimise(profile, grid, tolerance, np.full(len(series), _NEUTRAL[name]))


def shape_grid(
    problem: Problem, series: np.ndarray, gamma: np.ndarray, rough: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Shapes that bracket every local optimum, the precision wanted, and the shape that wins a tie."""
    curve = problem.limits.curve
    laplace = problem.errors == "laplace"
    # A Laplace optimum is a corner, where an error in the shape costs in proportion rather than squared.
    tolerance = np.full(len(series), (1e-9 if laplace else 1e-7) * (100 if rough else 1))
    if curve.mortality is None:
        return np.zeros((1, len(series))), tolerance, None
    ssb = problem.data.ssb[:, series]
    least, most = ssb.min(axis=0), ssb.max(axis=0)
    prefer = None
    if curve is hockey_stick:
        # Between neighbouring biomasses the problem is convex for given variances, so the slopes at a
        # stretch's two ends tell whether it holds an optimum.
        knots = np.sort(np.log(ssb), axis=0)
        prefer = knots[0]
        if problem.limits.ranges.keys() - {"rho"}:
            knots = np.concatenate([knots[0] - _TAIL[::-1], knots, knots[-1] + _TAIL])
        left, right = knots[:-1], knots[1:]
        parts = [knots, np.minimum(left + tolerance, right), np.maximum(right - tolerance, left)]
        if len(problem.data.groups) > 1 or (problem.data.gaps is not None and not laplace):
            parts.append((left + right) / 2)
        nodes = np.concatenate(parts)
    elif curve is ricker:
        scale = (1 + np.ptp(problem.data.response[:, series], axis=0)) / np.maximum(most - least, 1e-3 * most)
        nodes = np.minimum(_subdivide(_RICKER_NODES, 2)[:, None] * scale, STEEPEST_RICKER / least)
        tolerance, prefer = tolerance * scale / 10, np.zeros(len(series))
    else:
        first, last = gamma * np.log(least), gamma * np.log(most)
        nodes = np.concatenate(
            [first - _TAIL[::-1], np.linspace(first, last, 9 if laplace else 7), last + _TAIL]
        )
        nodes = _subdivide(nodes, 3 if laplace else 1)
    limits = problem.limits.take(series)
    if len(problem.data.groups) > 1 and curve in (ricker, beverton_holt):
        nodes = np.concatenate([nodes, _own_shapes(problem.data.take(series), curve)])
    if curve.saturating and limits.ranges.keys() & {"alpha", "beta", "steepness"}:
        forced = _forced_shapes(limits, np.log(ssb), problem.data.response[:, series], gamma)
        near = (forced > gamma * np.log(least) - _TAIL[-2]) & (forced < gamma * np.log(most) + _TAIL[-2])
        nodes = np.concatenate([nodes, np.where(near | ~np.isfinite(forced), nodes[0], forced)])
    lower, upper = limits.shape(gamma)
    # Where the limits conflict any shape will do, because `evaluate` rules it out.
    conflict = ~(lower <= upper + _SLACK) | np.isposinf(lower) | np.isneginf(upper)
    lower, upper = np.where(conflict, np.nan, [lower, np.maximum(lower, upper)])
    grid = make_grid(nodes, lower, upper, tolerance)
    return grid, tolerance, prefer


def _own_shapes(data: Stack, curve: Curve) -> np.ndarray:
    """Each variance group's own best shape, and some between: a closely fitted group has a narrow valley."""
    shapes = []
    for members, count in zip(data.groups, data.counts, strict=True):
        alone = Stack(data.ssb, data.response, members[None], None, None, np.maximum(count, 1)[None])
        shapes.append(solve(Problem(alone, Limits(curve, {}, None), "lognormal")).shape)
    return np.concatenate([shapes, np.linspace(np.min(shapes, axis=0), np.max(shapes, axis=0), 8)[1:-1]])


def _forced_shapes(
    limits: Limits, log_ssb: np.ndarray, response: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """An extreme alpha or beta drags the shape far from the data; these shapes bracket where it lands."""
    rate = response.mean(axis=0)
    centres = [rate + gamma * log_ssb.mean(axis=0) - np.log(limits.alpha(gamma))]
    if "beta" in limits.ranges:
        centres.append(np.log(limits.ranges["beta"]) - rate)
    return np.concatenate([centre + step for centre in centres for step in (-8, 0, 8)])


def _subdivide(nodes: np.ndarray, parts: int) -> np.ndarray:
    steps = [nodes[:-1] + np.diff(nodes, axis=0) * part / parts for part in range(1, parts)]
    return np.concatenate([nodes, *steps])
