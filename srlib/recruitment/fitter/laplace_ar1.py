"""The likelihood of Laplace AR(1) residuals with one level and one sigma, at given shapes and rho.

The best level is a weighted median, which `likelihood.concentrate` finds by ranking every year. But all the
years that directly follow another weigh the same, so a plain sort serves for them.
"""

import numpy as np

from srlib.recruitment.fitter.likelihood import SMALLEST_SIGMA, Concentrated
from srlib.recruitment.fitter.series import Stack, autoregression


def concentrate_laplace(
    data: Stack, offsets: np.ndarray, rho: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> Concentrated:
    """`likelihood.concentrate` for this model. `offsets` is overwritten."""
    assert data.gaps is not None
    origin = offsets[0].copy()
    offsets -= origin
    # The first year, years after a gap and padding have weights of their own.
    follows = ((data.gaps == 1) & (data.groups[0] > 0)).all(axis=1)
    odd = np.flatnonzero(~follows)
    carried, stretch = autoregression(rho, data.gaps[odd])
    used = data.groups[0, odd]
    weights = (used * (1 - carried) / stretch)[:, None]
    points = (offsets[odd] - carried[:, None] * offsets[odd - 1]) / (1 - carried)[:, None]

    regular = offsets[:-1] * -rho
    regular += offsets[1:]
    if len(odd) > 1:
        regular = regular[follows[1:]]
    regular.sort(axis=0)
    level = np.clip(_median(regular, 1 - rho, points, weights), lower - origin, upper - origin)

    regular -= level * (1 - rho)
    distance = np.abs(regular, out=regular).sum(axis=0) + (weights * np.abs(points - level)).sum(axis=0)
    variance = np.maximum(2 * (distance / data.counts[0]) ** 2, SMALLEST_SIGMA**2)
    spread = variance * np.exp(2 * (used * np.log(stretch)).sum(axis=0) / data.counts[0])
    return Concentrated(spread, (level + origin)[None], variance[None], np.broadcast_to(rho, spread.shape))


def _median(regular: np.ndarray, weight: np.ndarray, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted median of `regular / weight`, which is sorted, and of `points`; the middle of a tie."""
    if len(points) > 1:
        order = points.argsort(axis=0)
        points, weights = (np.take_along_axis(values, order, axis=0) for values in (points, weights))
    # The median has none, one, two ... of the points below it, and enough regular years to make up half.
    mass = np.concatenate([np.zeros_like(weights[:1]), weights.cumsum(axis=0)])
    points = np.concatenate([np.full_like(points[:1], -np.inf), points])
    count, size = len(regular), points[0].size
    half = (mass[-1] + count * weight) / 2
    first, last = (np.ceil((half * (1 + nudge) - mass) / weight).astype(np.intp) for nudge in (-1e-12, 1e-12))
    ends = []
    for rank in [first] if np.array_equal(first, last) else [first, last]:
        reach = np.where(rank > 0, np.inf, -np.inf)
        if count:
            at = np.clip(rank - 1, 0, count - 1) * size + np.arange(size).reshape(points.shape[1:])
            reach = np.where((rank > 0) & (rank <= count), regular.take(at) / weight, reach)
        ends.append(np.maximum(points, reach).min(axis=0))
    return (ends[0] + ends[-1]) / 2
