"""The general fitter, for what has no closed form: a formula, covariates, priors, changing productivity.

Each series is scanned at a fixed set of starting points. The best of each handful takes a few of Newton's
steps, and the leaders run to their optima. A series' result does not depend on the others in its batch.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from srlib.recruitment.curves.forms import constant, hockey_stick, ricker
from srlib.recruitment.curves.formula import Formula
from srlib.recruitment.fitter import linear_walk, newton
from srlib.recruitment.fitter.batch import Batch, chunks, curve_parameters, usable_pairs
from srlib.recruitment.fitter.exact import STEEPEST_RICKER
from srlib.recruitment.fitter.optimum import Point
from srlib.recruitment.fitter.productivity import Filtered, Predictive, run_filter
from srlib.recruitment.fitter.series import year_gaps

if TYPE_CHECKING:
    from srlib.recruitment.fitter.model import Model

# How a coordinate gives a value, and the reverse. "sd" is linear in the variance near zero, where the
# likelihood has no slope in the sd itself.
_SCALES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "plain": (np.positive, np.positive),
    "log": (np.exp, np.log),
    "signed": (np.sinh, np.arcsinh),
    "sd": (lambda x: np.sqrt(np.sinh(x)), lambda value: np.arcsinh(value**2)),
    "share": (lambda x: 1 / (1 + np.exp(-x)), lambda value: np.log(value / (1 - value))),
}
# A coordinate this far out stands for infinity.
_FAR = 40.0
_BLOCK, _CHUNK = 2**15, 2**21
_FIRST_STEPS, _MOST_STEPS = 4, 200
_LIMITED = {"alpha", "beta", "hinge", "steepness", "r0"}


class Packed(NamedTuple):
    """Arrays of (year, 1, series). Each series' years come first, then repeats of its first at no weight."""

    years: np.ndarray
    ssb: np.ndarray
    log_recruits: np.ndarray
    used: np.ndarray
    gaps: np.ndarray

    def mean(self, values: Any) -> np.ndarray:
        return np.einsum("y...,y...->...", self.used, values) / self.used.sum(axis=0)


def pack(years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, use: np.ndarray) -> Packed:
    sizes = use.sum(axis=1)
    used = np.arange(sizes.max()) < sizes[:, None]
    order = np.argsort(~use, axis=1, kind="stable")[:, : sizes.max()]
    order = np.where(used, order, order[:, :1])
    years, ssb, recruits = (np.take_along_axis(part, order, 1).T for part in (years, ssb, recruits))
    parts = years, ssb, np.log(recruits), used.T * 1.0, np.where(used.T, year_gaps(years), 1.0)
    return Packed(*(np.ascontiguousarray(part[:, None]) for part in parts))


def filtered(model: "Model", values: dict[str, Any], data: Packed) -> tuple[np.ndarray, Filtered]:
    """The residuals about the curve, its regimes and its covariates; and their filter."""
    median = model.curve(data.ssb, **{name: values[name] for name in model.curve.parameters})
    residuals = data.log_recruits - np.log(median) - model.log_level(values, data.years)
    return residuals, run_filter(
        model.productivity, residuals, data.gaps, model.sigma_in(values, data.years), values
    )


@cache
def _design(count: int) -> np.ndarray:
    """A Latin hypercube: each row holds the same evenly spaced shares, in another order."""
    return np.random.default_rng(0).permuted(np.tile((np.arange(count) + 0.5) / count, (64, 1)), axis=1)


class Search:
    """Some series, the `rows` of a batch of `size`. A column is one starting point of one series."""

    def __init__(self, model: "Model", data: Packed, rows: np.ndarray, size: int) -> None:
        self.model, self.data = model, data
        self.starts, scanned = effort(model)
        count = self.starts * scanned
        self.owner = np.arange(len(rows)).repeat(count)
        self._lengths = data.used.sum(axis=0)[0, self.owner].astype(int)
        self._shares = (np.tile(shares, len(rows)) for shares in _design(count))
        self._rows = rows[self.owner]
        self._limits = model.limits(size).take(self._rows)
        self._priors = {
            name: (np.broadcast_to(mean, size)[self._rows], sd) for name, (mean, sd) in model.priors.items()
        }
        self._axes: dict[str, tuple[str, np.ndarray, np.ndarray, np.ndarray]] = {}
        self._held: dict[str, np.ndarray] = {}
        self._lay_out()
        self.box = np.stack([axis[2] for axis in self._axes.values()], axis=1)
        self.x = np.clip([axis[3] for axis in self._axes.values()], *self.box)

    def _add(self, name: str, scale: str, unit: Any, first: Any, last: Any, ends: Any = None) -> None:
        """A coordinate, whose starts are spread from `first` to `last`. Its value is in `unit`s."""
        ends = self._limits.ranges[name] if ends is None else ends
        if name in self.model.fixed:
            self._held[name] = ends[0]
            return
        unit = np.broadcast_to(unit, self.owner.shape)
        box = np.stack([_SCALES[scale][1](end / unit) for end in ends])
        box = np.where(np.isfinite(box), box, np.clip(box, -_FAR, _FAR))
        self._axes[name] = scale, unit, box, first + (last - first) * next(self._shares)

    def _lay_out(self) -> None:
        """Choose coordinates that are of order 1 whatever the units, and as nearly independent as may be."""
        model, data, curve = self.model, self.data, self.model.curve
        log_ssb = np.log(data.ssb)

        def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean = data.mean(values)
            return mean[0, self.owner], np.sqrt(data.mean((values - mean) ** 2))[0, self.owner]

        (self._centre, _), (height, spread) = moments(log_ssb), moments(data.log_recruits)
        least, most = (end(log_ssb, axis=0)[0, self.owner] - self._centre for end in (np.min, np.max))
        spread = np.maximum(spread, 1e-3)
        ssb, recruits, open_ends = np.exp(self._centre), np.exp(height), (-np.inf, np.inf)
        self._limited = _LIMITED & {*model.fixed, *model.bounds}
        self._scalable = not isinstance(curve, Formula) or self._lay_out_formula(curve, ssb, recruits)
        if self._scalable:
            # The mean of the log curve over the data, which unlike alpha says nothing of the shape.
            self._add("_height", "plain", 1.0, -spread * model.changing, spread * model.changing, open_ends)
        if curve is ricker:
            self._add("_shape", "signed", 1 / ssb, 0, 1.5, (0, STEEPEST_RICKER / (ssb * np.exp(least))))
        elif curve is hockey_stick:
            inside = not (self._limited or _LIMITED & model.priors.keys())
            self._add("_shape", "plain", 1.0, least, most, (least, most) if inside else open_ends)
        elif curve.mortality:
            self._add("_shape", "plain", 1.0, least - 2, most + 2, open_ends)
            if "gamma" in curve.parameters:
                self._add("gamma", "signed", 1.0, 0.2, 2.5)
        for covariate in model.covariates:
            self._add(covariate.effect, "signed", spread / covariate.sd, 0, 0)
        for name in model.level_estimates:
            self._add(name, "log", 1.0, 0, 0)
        if model.ar1:
            self._add("rho", "signed", 0.5, 0, 1.35)
        if model.productivity == "markov":
            # A regime may hold just a year or two, far from the rest.
            lift = spread * 0.5 * 12 ** next(self._shares)
            self._add("high", "log", 1.0, lift, lift)
            if self._scalable:
                self._add("_height", "plain", 1.0, -lift, 0, open_ends)
            self._add("stay_low", "share", 1.0, -0.5, 3.5)
            self._add("stay_high", "share", 1.0, -0.5, 3.5)
        if model.productivity == "random-walk":
            self._add("step", "sd", spread / 20, 0, 6)
        for name in model.sigma_names:
            walk = model.productivity == "random-walk"
            self._add(name, *(("sd", spread / 20, 2, 7) if walk else ("log", spread, -1.0, 0.2)))

    def _lay_out_formula(self, curve: Formula, ssb: np.ndarray, recruits: np.ndarray) -> bool:
        """Whether the curve is proportional to its first parameter, which then follows from the height."""
        known = curve.start(ssb, recruits) if callable(curve.start) else curve.start
        sizes = np.array([ssb**0, ssb, 1 / ssb, ssb**0, ssb, 1 / ssb, recruits, recruits / ssb])
        for name in curve.parameters:
            lower, upper = self._limits.ranges[name]
            guess = np.choose((next(self._shares) * len(sizes)).astype(int), sizes)
            unit = np.abs(known.get(name, guess))
            unit = np.where(unit > 0, unit, 1.0).clip(lower, np.maximum(-lower, upper))
            self._add(name, *(("signed", unit, -2, 2) if (lower < 0).any() else ("log", unit, -2, 2)))
        first = curve.parameters[0]
        if first in self._held or (self._limits.ranges[first] != [[0], [np.inf]]).any():
            return False
        trial = self._held | {
            name: _SCALES[axis[0]][0](axis[3]) * axis[1] for name, axis in self._axes.items()
        }
        once, twice = curve(ssb, **trial), curve(ssb, **trial | {first: 2 * trial[first]})
        if ((np.abs(twice - 2 * once) > 1e-9 * once) & (once > 1e-200)).any():
            return False
        del self._axes[first]
        return True

    def values(self, x: np.ndarray, columns: np.ndarray) -> tuple[dict[str, Any], np.ndarray, Packed]:
        """The estimates at these (coordinate, trial, column) points, their log residuals, and the data."""
        longest = self._lengths[columns].max()
        data = Packed(*(part[:longest].take(self.owner[columns], axis=-1) for part in self.data))
        values = {name: np.broadcast_to(value[columns], x.shape[1:]) for name, value in self._held.items()}
        for (name, (scale, unit, *_)), coordinate in zip(self._axes.items(), x, strict=True):
            values[name] = _SCALES[scale][0](coordinate) * unit[columns]
        curve, height = self.model.curve, values.pop("_height", np.zeros(()))
        residuals = data.log_recruits - self.model.log_level(values, data.years)
        if isinstance(curve, Formula):
            first = curve.parameters[0]
            own = {name: values.get(name, np.ones(x.shape[1:])) for name in curve.parameters}
            residuals = residuals - np.log(curve(data.ssb, **own))
            level = data.mean(residuals) + height if self._scalable else 0.0
            return values | {first: own[first] * np.exp(level)}, residuals - level, data
        shape, gamma = values.pop("_shape", 0 * height), values.pop("gamma", 1 + 0 * height)
        shape = shape + gamma * self._centre[columns] * curve.saturating
        if self._limited:
            # Limits on alpha, steepness and the rest limit the shape and level, as in the exact fitter.
            limits = self._limits.take(np.tile(columns, len(shape)))
            shape = np.clip(shape.ravel(), *limits.shape(gamma.ravel())).reshape(gamma.shape)
        if curve.mortality:
            mortality = curve.mortality(np, data.ssb, np.exp(shape) if curve.saturating else shape, gamma)
            residuals = residuals - np.log(data.ssb) + mortality
        level = data.mean(residuals) + height
        if self._limited:
            lower, upper = limits.level(shape.ravel(), gamma.ravel())
            level = np.where(lower <= upper + 1e-9, np.clip(level.ravel(), lower, upper), np.nan)
            level = level.reshape(gamma.shape)
        return values | curve_parameters(curve, level, Point(shape, gamma, gamma)), residuals - level, data

    def cost(self, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The nll, with the priors' penalty; infinite where the model has no answer."""
        parts, left = [], 0
        while left < len(columns):
            # Series come longest first, and a block is no longer than its own.
            block = slice(left, left := left + max(1, _BLOCK // (self._lengths[columns[left]] * x.shape[1])))
            parts.append(self._cost(x[..., block], columns[block]))
        return np.concatenate(parts, axis=1)

    def _cost(self, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
        model = self.model
        values, residuals, data = self.values(x, columns)
        found = run_filter(
            model.productivity, residuals, data.gaps, model.sigma_in(values, data.years), values
        )
        total = np.einsum("y...,y...->...", data.used, found.nll) + self.penalty(values, columns)
        return np.where(np.isfinite(total), total, np.inf)

    def penalty(self, values: dict[str, Any], columns: np.ndarray) -> Any:
        if self._priors.keys() - values.keys():
            values = values | self.model.derived({name: values[name] for name in self.model.curve.parameters})
        return sum(
            ((values[name] - mean[columns]) / sd) ** 2 / 2 for name, (mean, sd) in self._priors.items()
        )

    def solve(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each series' best column, its cost, and whether it was still falling at the last step."""
        x, starts, series = self.x, self.starts, self.data.ssb.shape[-1]
        cost = self.cost(x[:, None], columns := np.arange(x.shape[1]))[0]

        def best(among: np.ndarray, count: int) -> np.ndarray:
            return np.take_along_axis(among, cost[among].argsort(axis=1, kind="stable")[:, :count], 1).ravel()

        chosen = best(columns.reshape(series * starts, -1), 1)
        live = newton.descend(self.cost, x, cost, self.box, chosen[np.isfinite(cost[chosen])], _FIRST_STEPS)
        leaders = best(chosen.reshape(series, starts), -(-starts // 3))
        live = newton.descend(self.cost, x, cost, self.box, np.intersect1d(live, leaders), _MOST_STEPS)
        winners = best(leaders.reshape(series, -1), 1)
        newton.reach_edges(self.cost, x, cost, self.box, winners)
        return winners, cost[winners], np.isin(winners, live)

    def results(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Each series' estimates, nll and penalty; and its doubts, as in `Batch`."""
        best, cost, falling = self.solve()
        values = self.values(self.x[:, None, best], best)[0]
        penalty = self.penalty(values, best)
        far = zip(self._axes, np.abs(self.x[:, best]) >= _FAR, strict=True)
        doubts = {name: flags for name, flags in far if name in self.model.curve.parameters}
        return values | {"nll": cost - penalty, "penalty": penalty}, doubts | {"": falling}


def effort(model: "Model") -> tuple[int, int]:
    """The starts of each series, and the points scanned for each. benchmarks/optima.py checks them."""
    curve = model.curve
    starts = {"constant": 1, "random-walk": 4, "markov": 24}[model.productivity]
    starts *= 1 if curve in (ricker, constant) else 12 if curve is hockey_stick else 3
    starts *= 3 if len(model.group_names) > 1 or model.ar1 or model.priors else 1
    unsized = isinstance(curve, Formula) and not callable(curve.start)
    return (min(8 * starts, 48), 32) if unsized else (min(starts, 48), 4)


def fit_general(model: "Model", years: Any, ssb: Any, recruits: Any, use: Any = None) -> Batch:
    """Fit to each row of (series, year) arrays, as `fit_arrays` does."""
    given = [*model.fixed.values(), *(mean for mean, _ in model.priors.values())]
    years, ssb, recruits, use = _rows(model, years, ssb, recruits, use, max(map(np.size, given), default=1))
    size, n = len(use), use.sum(axis=1)
    counts = (use & (model.group_of(years) == np.arange(len(model.group_names))[:, None, None])).sum(axis=2).T
    present = (
        (use & (model.regime_of(years) == np.arange(len(model.level_names))[:, None, None])).any(axis=2).T
    )
    enough = (n >= model.fewest) & ((counts == 0) | (counts > model.free)).all(axis=1)

    found = {name: np.full(size, np.nan) for name in (*model.curve.parameters, *model.further)}
    found |= {"rho": np.zeros(size), "nll": np.full(size, np.nan), "penalty": np.zeros(size)}
    doubts: dict[str, np.ndarray] = {}
    plain = not (model.fixed or model.bounds or model.priors or model.covariates or counts.shape[1] > 1)
    linear = plain and model.productivity == "random-walk" and model.curve in (ricker, constant)
    linear &= n.max() <= linear_walk.LONGEST
    with np.errstate(all="ignore"):
        for rows in chunks(
            n, enough & present[:, 0], 2**10 if linear else _CHUNK // math.prod(effort(model))
        ):
            data = pack(years[rows], ssb[rows], recruits[rows], use[rows])
            if linear:
                values = linear_walk.solve_walk(
                    *(part[:, 0].T for part in data[:4]), ricker=model.curve is ricker
                )
            else:
                values, flags = Search(model, data, rows, size).results()
                for name, flagged in flags.items():
                    doubts.setdefault(name, np.zeros(size, dtype=bool))[rows] = flagged
            for name, column in values.items():
                found[name][rows] = column
    ok = np.isfinite(found["nll"])
    found |= {name: np.broadcast_to(value, size) for name, value in model.fixed.items() if name in found}
    found = {name: np.where(ok, values, np.nan) for name, values in found.items()}
    levels = np.column_stack([np.ones(size), *(found.pop(name) for name in model.level_estimates)])
    return Batch(
        curve=model.curve,
        parameters={name: found.pop(name) for name in model.curve.parameters},
        sigmas=np.where(counts > 0, np.column_stack([found.pop(name) for name in model.sigma_names]), np.nan),
        levels=np.where(present & ok[:, None], levels, np.nan),
        rho=found.pop("rho"),
        nll=found.pop("nll"),
        n=n,
        ok=ok,
        tied=np.zeros(size, dtype=bool),
        penalty=found.pop("penalty"),
        others=found,
        doubts=doubts,
    )


def curvature(
    model: "Model", years: Any, ssb: Any, recruits: Any, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Each estimate's slopes, and the Hessian, at one series' optimum in the coordinates not at an edge."""
    with np.errstate(all="ignore"):
        search = Search(model, pack(*_rows(model, years, ssb, recruits, None, 1)), np.zeros(1, int), 1)
        best = search.solve()[0]
        x, box = search.x[:, best], search.box[..., best]
        inside = ((box[0] < x) & (x < box[1]))[:, 0]
        moves = 1e-6 * np.eye(len(x))[:, inside, None]
        values = search.values(x[:, None] + np.hstack([moves, -moves]), best)[0]
        values |= model.derived({name: values[name] for name in model.curve.parameters})
        up, down = np.split(np.array([values[name][:, 0] for name in names]), 2, axis=1)
        hessian = newton.derivatives(search.cost, x, box, best)[1][0]
        return (up - down) / 2e-6, hessian[np.ix_(inside, inside)]


def _rows(model: "Model", years: Any, ssb: Any, recruits: Any, use: Any, size: int) -> list[np.ndarray]:
    """The arrays in one shape, with `use` False wherever a pair or a covariate is missing."""
    ssb, recruits, use = usable_pairs(ssb, recruits, use)
    for covariate in model.covariates:
        use = use & np.isfinite(covariate.at(years))
    return list(np.broadcast_arrays(years, ssb, recruits, use, np.empty((size, 1))))[:4]


def predict(
    model: "Model", batch: Batch, past: tuple[Any, Any, Any, Any], years: Any, ssb: Any
) -> Predictive:
    """See `Model.predictive`. A year to come is filtered as one more pair, after a gap."""
    rows, values = _rows(model, *past, size=len(batch.ok)), batch.estimates
    years, ssb, _ = np.broadcast_arrays(years, ssb, np.empty((len(batch.ok), 1)))
    last, parts = rows[3].sum(axis=1), []
    with np.errstate(all="ignore"):
        for year, biomass in zip(years.T, ssb.T, strict=True):
            coming = year, biomass, np.ones(len(year)), np.ones(len(year), dtype=bool)
            data = pack(*map(np.column_stack, zip(rows, coming, strict=True)))
            residuals, found = filtered(model, values, data)
            # The pair to come has one recruit, so its residual is minus the log of the curve.
            stack = np.broadcast_arrays(
                found.mean - residuals, np.sqrt(found.variance), found.chance, data.gaps
            )
            *part, gap = np.array(stack)[:, last, 0, np.arange(len(last))]
            parts.append(np.where(gap > 0, part, np.nan))
    centre, sigma, chance = np.stack(parts, axis=-1)
    lift = np.log(values.get("high", 1.0) * np.ones(len(last)))[:, None] * np.ones_like(centre)
    return Predictive(centre, sigma, chance, lift, model.errors == "laplace")
