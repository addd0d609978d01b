"""Many stock-recruit series stacked for the fitter: years down the first axis, series along the last."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Stack:
    """Each series' years come first. Shorter series are padded with their first year, at no weight."""

    ssb: np.ndarray
    # ln(R / S), or ln R for the constant curve.
    response: np.ndarray
    # (variance group, year, series): 1 for the group's members.
    groups: np.ndarray
    # (regime, year, series), or None if there is one level.
    regimes: np.ndarray | None
    # Years since the previous observation, or None if the residuals are independent.
    gaps: np.ndarray | None
    # (variance group, series)
    counts: np.ndarray

    def take(self, series: np.ndarray | slice) -> "Stack":
        parts: list[Any] = [getattr(self, part.name) for part in fields(self)]
        if isinstance(series, slice):
            return Stack(*[part if part is None else part[..., series] for part in parts])  # type: ignore[arg-type]
        return Stack(*[part if part is None else part.take(series, axis=-1) for part in parts])  # type: ignore[arg-type]


def stack(
    ssb: np.ndarray,
    recruits: np.ndarray,
    use: np.ndarray,
    groups: tuple[np.ndarray, int],
    regimes: tuple[np.ndarray, int],
    years: np.ndarray | None,
    per_spawner: bool,
) -> Stack:
    """Stack (series, year) arrays. `groups` and `regimes` are labels with the number of labels."""
    sizes = use.sum(axis=1)
    used = np.arange(sizes.max())[:, None] < sizes
    order = None
    if not use.all():
        order = np.argsort(~use, axis=1, kind="stable")[:, : sizes.max()]
        order = np.where(used.T, order, order[:, :1])

    def pack(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((values if order is None else np.take_along_axis(values, order, 1)).T)

    def members(labels: np.ndarray, count: int) -> np.ndarray:
        if count == 1:
            return used[None].astype(float)
        return ((pack(labels) == np.arange(count)[:, None, None]) & used).astype(float)

    biomass, weights = pack(ssb), members(*groups)
    return Stack(
        ssb=biomass,
        response=np.log(pack(recruits) / biomass if per_spawner else pack(recruits)),
        groups=weights,
        regimes=members(*regimes) if regimes[1] > 1 else None,
        gaps=None if years is None else np.where(used, year_gaps(pack(years)), 1.0),
        counts=weights.sum(axis=1),
    )


def year_gaps(years: np.ndarray) -> np.ndarray:
    """Years since the previous observation along the first axis; the first has none, so infinity."""
    return np.diff(years.astype(float), axis=0, prepend=-np.inf)


def autoregression(rho: Any, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much of the previous residual carries over each gap, and the sd of the rest in units of sigma."""
    first = np.isinf(gaps)
    carried = np.where(first, 0.0, rho)
    long = (gaps > 1) & ~first
    if long.any():
        carried = np.where(long, carried ** np.where(long, gaps, 1.0), carried)
    return carried, np.sqrt((1 - carried**2) / (1 - rho**2))


def whiten(residuals: np.ndarray, carried: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Turn AR(1) residuals (years on the first axis) into independent innovations."""
    innovations = residuals / spread
    innovations[1:] -= (carried / spread)[1:] * residuals[:-1]
    return innovations


def colour(innovations: np.ndarray, carried: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The inverse of `whiten`."""
    residuals = innovations * spread
    for year in range(1, len(residuals)):
        residuals[year] += carried[year] * residuals[year - 1]
    return residuals
