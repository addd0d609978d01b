"""Fit one model to many series at once, from arrays. This is the exact fitter's way in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.curves.forms import Curve, get_curve, hockey_stick
from srlib.recruitment.fitter.likelihood import ERRORS, NLL_PER_OBSERVATION
from srlib.recruitment.fitter.limits import make_limits, quantities
from srlib.recruitment.fitter.optimum import Point, Problem, solve
from srlib.recruitment.fitter.series import stack
from srlib.recruitment.fitter.ties import find_ties

MAX_PAIRS = 5000
MIN_PAIRS = 3
# Observations in one call of the solver. A search inside another multiplies the memory, so it gets fewer.
_CHUNK = 2**17


@dataclass(frozen=True)
class Batch:
    """One entry for each series. Where `ok` is False the series could not be fitted and holds NaN."""

    curve: Curve
    parameters: dict[str, np.ndarray]
    # (series, variance group); NaN for a group with no years.
    sigmas: np.ndarray
    # (series, regime): recruitment relative to the first regime.
    levels: np.ndarray
    rho: np.ndarray
    nll: np.ndarray
    n: np.ndarray
    ok: np.ndarray
    # True where another curve is as likely; only looked for with `ties=True`.
    tied: np.ndarray
    # From the general fitter: its further estimates; what the priors add to `nll` at the mode; and by
    # parameter, where it ran to a limit, with "" for a search that did not settle.
    others: dict[str, np.ndarray] = field(default_factory=dict)
    penalty: Any = 0.0
    doubts: dict[str, np.ndarray] = field(default_factory=dict)
    # From `Model.fit`: every estimate by name, and the k of AICc.
    estimates: dict[str, np.ndarray] = field(default_factory=dict)
    k: Any = None

    def predict(self, ssb: ArrayLike) -> np.ndarray:
        """Median recruitment in the first regime, as (series, biomass)."""
        values = {name: value[:, None] for name, value in self.parameters.items()}
        return self.curve(np.atleast_1d(np.asarray(ssb, dtype=float)), **values)


def free_parameters(curve: Curve, fixed: Mapping[str, Any]) -> int:
    """How many of the curve's own parameters are estimated."""
    # Any hinge below a fifth of unfished biomass has a steepness of 1, so fixing that is only a bound.
    loose = curve is hockey_stick and bool(np.all(np.asarray(fixed.get("steepness", 0)) == 1))
    return len(curve.parameters) - len(fixed.keys() & quantities(curve, False, 1.0)) + loose


def usable_pairs(ssb: ArrayLike, recruits: ArrayLike, use: ArrayLike | None) -> tuple[np.ndarray, ...]:
    """The arrays as numbers, with `use` False too where a value is missing or not positive."""
    biomass, young = np.asarray(ssb, dtype=float), np.asarray(recruits, dtype=float)
    usable = (biomass > 0) & (young > 0) & np.isfinite(biomass) & np.isfinite(young)
    return biomass, young, np.atleast_2d(usable if use is None else usable & np.asarray(use, dtype=bool))


def fit_arrays(
    ssb: ArrayLike,
    recruits: ArrayLike,
    curve: str | Curve,
    *,
    use: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    regimes: ArrayLike | None = None,
    years: ArrayLike | None = None,
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, Any] | None = None,
    errors: str = "lognormal",
    ar1: bool = False,
    spr0: float | None = None,
    ties: bool = False,
) -> Batch:
    """Fit a curve to each row of (series, year) arrays, which broadcast against each other.

    `use` is False for years to leave out; so are values that are missing or not positive. `groups` and
    `regimes` number each year's variance group and level from 0. `years`, rising, gives AR(1) its gaps.
    A bound or a fixed value may be an array with one value for each series, as for a profile.
    """
    curve, bounds, fixed = get_curve(curve), bounds or {}, fixed or {}
    biomass, young, usable = usable_pairs(ssb, recruits, use)
    by_series = [len(np.atleast_2d(values)) for values in (usable, groups, regimes, years)]  # type: ignore[arg-type]
    size = max(by_series + [np.size(value) for value in fixed.values()])
    shape = (size, usable.shape[1])
    group, regime = (np.asarray(0 if labels is None else labels, dtype=int) for labels in (groups, regimes))
    group_count, regime_count = int(group.max()) + 1, int(regime.max()) + 1
    _check_errors(errors, ar1, group, regime)
    limits = make_limits(curve, bounds, fixed, ar1, spr0, size)
    dates = np.arange(shape[1]) if years is None else np.asarray(years)
    biomass, young, usable, group, regime, dates = (
        np.broadcast_to(values, shape) for values in (biomass, young, usable, group, regime, dates)
    )

    n = usable.sum(axis=1)
    free = free_parameters(curve, fixed)
    counts = np.stack([(usable & (group == label)).sum(axis=1) for label in range(group_count)], axis=1)
    present = np.stack([(usable & (regime == label)).any(axis=1) for label in range(regime_count)], axis=1)
    # A group that the curve can pass through exactly would have a sigma of 0 and no finite optimum.
    enough = (n >= MIN_PAIRS) & (n >= free + regime_count) & ((counts == 0) | (counts > free)).all(axis=1)

    point = Point(*np.full((3, size), np.nan))
    spread, tied = np.full(size, np.nan), np.zeros(size, dtype=bool)
    levels, variances = np.full((size, regime_count), np.nan), np.full((size, group_count), np.nan)
    with np.errstate(all="ignore"):
        for rows in chunks(
            n, enough & present[:, 0], _CHUNK // 6 ** len(limits.ranges.keys() & {"gamma", "rho"})
        ):
            data = stack(
                biomass[rows],
                young[rows],
                usable[rows],
                (group[rows], group_count),
                (regime[rows], regime_count),
                dates[rows] if ar1 else None,
                per_spawner=curve.mortality is not None,
            )
            problem = Problem(data, limits.take(rows), errors)
            best = solve(problem)
            result = problem.evaluate(best._replace(shape=best.shape[None]))
            point.shape[rows], point.gamma[rows], point.rho[rows] = best.shape, best.gamma, result.rho[0]
            spread[rows] = result.spread[0]
            tied[rows] = ties and find_ties(problem, best, result)
            levels[rows], variances[rows] = result.levels[:, 0].T, result.variances[:, 0].T
        parameters = curve_parameters(curve, levels[:, 0], point)
        ok = np.asarray(np.isfinite([spread, *parameters.values()]).all(axis=0))
        # Fixed values are reported as given, not as they come back from a logarithm.
        parameters |= {name: limits.ranges[name][0] for name in fixed if name in parameters}
        return Batch(
            curve=curve,
            parameters={name: np.where(ok, value, np.nan) for name, value in parameters.items()},
            sigmas=np.where(ok[:, None] & (counts > 0), np.sqrt(variances), np.nan),
            levels=np.where(ok[:, None] & present, np.exp(levels - levels[:, :1]), np.nan),
            rho=np.where(ok, point.rho, np.nan),
            nll=np.where(ok, n * (np.log(spread) / 2 + NLL_PER_OBSERVATION[errors]), np.nan),
            n=n,
            ok=ok,
            tied=tied & ok,
        )


def _check_errors(errors: str, ar1: bool, group: np.ndarray, regime: np.ndarray) -> None:
    if errors not in ERRORS:
        raise InputError(f"errors must be 'lognormal' or 'laplace', not {errors!r}.")
    if errors == "laplace" and regime.any() and (ar1 or (group.any() and not np.array_equal(group, regime))):
        raise InputError(
            "With Laplace errors, a shift in level cannot be combined with AR(1) or with other variance "
            "groups than the regimes. Use lognormal errors."
        )


def chunks(n: np.ndarray, wanted: np.ndarray, observations: int) -> Iterator[np.ndarray]:
    """Series of similar length, so that little work goes on padding."""
    if n.max(initial=0) > MAX_PAIRS:
        raise InputError(
            f"A series has {n.max():,} pairs and the limit is {MAX_PAIRS:,}. "
            "If the table holds several stocks or draws, fit them separately."
        )
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(-n[rows], kind="stable")]
    while len(rows):
        count = max(1, observations // n[rows[0]])
        yield rows[:count]
        rows = rows[count:]


def curve_parameters(curve: Curve, level: np.ndarray, point: Point) -> dict[str, np.ndarray]:
    beta = np.exp(level + point.shape) if curve.saturating else point.shape
    values = {"alpha": np.exp(level), "beta": beta, "gamma": point.gamma}
    return {name: values[name] for name in curve.parameters}
