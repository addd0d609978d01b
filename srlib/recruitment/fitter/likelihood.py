"""The likelihood once a curve's shape is given: its level and every sigma then follow without a search.

Arrays run (year, trial shape, series). `offsets` are the log residuals of a curve whose level is 1.
"""

from typing import NamedTuple

import numpy as np

from srlib.recruitment.fitter.series import Stack, autoregression, whiten

ERRORS = ("lognormal", "laplace")
# A curve through every point has no finite likelihood; this keeps it a number.
SMALLEST_SIGMA = 1e-8
HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)
# What each observation adds to ln(sigma) in `nll`. Both leave out ln(2 pi) / 2, so they can be compared.
NLL_PER_OBSERVATION = {"lognormal": 0.5, "laplace": 1 + 0.5 * np.log(2) - HALF_LOG_TWO_PI}
_REWEIGHTINGS = 200


class Concentrated(NamedTuple):
    """The best levels (regime, ...) and variances (group, ...), with the variances' geometric mean."""

    spread: np.ndarray
    levels: np.ndarray
    variances: np.ndarray
    rho: np.ndarray


def concentrate(
    data: Stack,
    offsets: np.ndarray,
    errors: str,
    rho: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> Concentrated:
    """Maximise the likelihood over the log levels, the first within its limits, and the sigmas.

    `offsets` is overwritten, which saves copying the fitter's largest array.
    """
    # Measuring from the first year keeps sums of squares accurate whatever the units.
    origin = offsets[0].copy()
    offsets -= origin
    used = data.groups.sum(axis=0) if len(data.groups) > 1 else data.groups[0]
    design = used[None] if data.regimes is None else data.regimes
    log_stretch = 0.0
    if data.gaps is not None:
        carried, stretch = autoregression(rho, data.gaps)
        offsets = whiten(offsets, carried[:, None], stretch[:, None])
        design = np.stack([whiten(column, carried, stretch) for column in design])
        log_stretch = 2 * (used * np.log(stretch)).sum(axis=0)

    if errors == "laplace":
        solver = _laplace
    else:
        solver = _normal if len(design) == 1 and len(data.groups) <= 2 else _normal_reweighted
    levels, variances = solver(data, offsets, design, lower - origin, upper - origin)
    variances = np.maximum(variances, SMALLEST_SIGMA**2)
    if len(variances) == 1:
        spread = variances[0] * np.exp(log_stretch / data.counts[0])
    else:
        spread = np.exp((_deviance(data.counts[:, None], variances) + log_stretch) / data.counts.sum(axis=0))
    return Concentrated(spread, levels + origin, variances, np.broadcast_to(rho, spread.shape))


def _deviance(counts: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return (counts * np.log(np.maximum(variances, SMALLEST_SIGMA**2))).sum(axis=0)


def _normal(
    data: Stack, offsets: np.ndarray, design: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One level and one or two variance groups, in closed form."""
    counts = data.counts[:, None]
    weighted = data.groups if data.gaps is None else data.groups * design
    mass = counts if data.gaps is None else (weighted * design).sum(axis=1)[:, None]
    mass = np.where(counts > 0, mass, 1.0)
    means = np.einsum("gnr,nmr->gmr", weighted, offsets) / mass
    scatter = np.einsum("gnr,nmr->gmr", data.groups, np.square(offsets, out=offsets)) / mass - means**2
    scatter = np.maximum(scatter, 0.0)
    if len(counts) == 1:
        level = np.clip(means[0], lower, upper)
    else:
        level = _two_group_level(counts, means, scatter + SMALLEST_SIGMA**2, lower, upper)
    return level[None], (scatter + (level - means) ** 2) * (mass / np.maximum(counts, 1))


def _two_group_level(
    counts: np.ndarray, means: np.ndarray, scatter: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Minimise sum(n ln(scatter + (level - mean)^2)), whose turning points are the roots of a cubic."""
    share = counts[1] / counts.sum(axis=0)
    apart = means[1] - means[0]
    shift = apart * (2 - share) / 3
    linear = (1 - share) * (scatter[1] + apart**2) + share * scatter[0]
    # The depressed cubic is z^3 + 3 p z + 2 q, with level = first mean + shift + z.
    p = linear / 3 - shift**2
    q = (shift * (linear - 2 * shift**2) - share * apart * scatter[0]) / 2
    discriminant = q * q + p * p * p
    cardano = -np.cbrt(q + np.copysign(np.sqrt(np.abs(discriminant)), q))
    centre = means[0] + shift
    level = np.clip(centre + cardano - p / np.where(cardano == 0, np.inf, cardano), lower, upper)

    rivals = discriminant < 0
    if rivals.any():
        # Three real roots: each group has a minimum near its own mean, and the lower one wins.
        def pick(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, values.shape[:-2] + rivals.shape)[..., rivals]

        radius = np.sqrt(-p[rivals])
        angle = np.arccos(np.clip(-q[rivals] / radius**3, -1, 1)) / 3
        roots = centre[rivals] + 2 * radius * np.cos([angle + 2 * np.pi / 3, angle])
        roots = np.clip(roots, pick(lower), pick(upper))
        left, right = (_deviance(pick(counts), pick(scatter) + (root - pick(means)) ** 2) for root in roots)
        level[rivals] = np.where(left <= right, roots[0], roots[1])
    return level


def _normal_reweighted(
    data: Stack, offsets: np.ndarray, design: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Several levels or three groups and more: weighted least squares, started from each group in turn."""
    count, trials, series = len(data.groups), *offsets.shape[1:]
    weighted = data.groups[:, None] * design
    gram = np.einsum("gknr,jnr->gkjr", weighted, design)
    cross = np.einsum("gknr,nmr->gkmr", weighted, offsets).reshape(count, len(design), -1)
    squares = np.einsum("gnr,nmr->gmr", data.groups, offsets * offsets).reshape(count, -1)
    lower, upper = lower.ravel(), upper.ravel()
    owner = np.tile(np.arange(series), trials)
    counts = data.counts[:, owner]

    def solve(weights: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own_gram, own_cross = gram[..., owner[at]], cross[..., at]
        matrix, target = (
            np.einsum("gp,gkjp->kjp", weights, own_gram),
            np.einsum("gp,gkp->kp", weights, own_cross),
        )
        levels = _solve_with_first_limited(matrix, target, lower[at], upper[at])
        fitted = np.einsum("gkjp,jp->gkp", own_gram, levels)
        residual = squares[:, at] + ((fitted - 2 * own_cross) * levels).sum(axis=1)
        return levels, np.maximum(residual / np.maximum(counts[:, at], 1), SMALLEST_SIGMA**2)

    # Weights cannot matter if no level draws on two groups.
    shared = ((np.einsum("gkkr->gkr", gram) > 0).sum(axis=0) > 1).any()
    starts = [np.ones(count), *(np.eye(count) + 1e-4 if shared else [])]
    results = []
    for start in starts:
        live = np.arange(len(owner))
        levels, variances = solve(np.repeat(start[:, None], len(live), axis=1), live)
        for _ in range(_REWEIGHTINGS if shared else 0):
            before = levels[:, live]
            levels[:, live], variances[:, live] = solve(1 / variances[:, live], live)
            live = live[np.abs(levels[:, live] - before).max(axis=0) > 1e-8]
            if not len(live):
                break
        results.append(np.concatenate([levels, variances]))
    scores = [_deviance(counts, result[len(design) :]) for result in results]
    best = np.take_along_axis(np.stack(results), np.argmin(scores, axis=0)[None, None], axis=0)[0]
    best = best.reshape(-1, trials, series)
    return best[: len(design)], best[len(design) :]


def _solve_with_first_limited(
    matrix: np.ndarray, target: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Solve small normal equations in place, eliminating from the last so that the first can be clipped."""
    size = len(target)
    pivots = np.empty_like(target)
    for last in reversed(range(size)):
        # A regime with no years has an empty row, and its level is left at 0.
        pivots[last] = np.where(matrix[last, last] > 0, matrix[last, last], np.inf)
        factor = matrix[:last, last] / pivots[last]
        target[:last] -= factor * target[last]
        matrix[:last] -= factor[:, None] * matrix[last]
    levels = np.empty_like(target)
    levels[0] = np.clip(target[0] / pivots[0], lower, upper)
    for row in range(1, size):
        levels[row] = (target[row] - (matrix[row, :row] * levels[:row]).sum(axis=0)) / pivots[row]
    return levels


def _laplace(
    data: Stack, offsets: np.ndarray, design: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Levels that pass through a point: the median, or with unequal variances the best of all points."""
    counts = data.counts[:, None]
    used = data.groups.sum(axis=0)

    def variances(levels: np.ndarray) -> np.ndarray:
        distance = np.abs(offsets - np.einsum("knr,kmr->nmr", design, levels))
        return 2 * (np.einsum("gnr,nmr->gmr", data.groups, distance) / np.maximum(counts, 1)) ** 2

    if len(design) == 1 and len(counts) > 1:
        inside = _best_point(data, offsets, design[0], lower, upper)
        options = [inside, *(np.where(np.isfinite(limit), limit, inside) for limit in (lower, upper))]
        scores = [_deviance(counts, variances(option[None])) for option in options]
        levels = np.choose(np.argmin(scores, axis=0), options)[None]
    else:
        levels = np.stack([_median(offsets, column * used, data.gaps is None) for column in design])
        levels[0] = np.clip(levels[0], lower, upper)
    return levels, variances(levels)


def _median(offsets: np.ndarray, weights: np.ndarray, equal: bool) -> np.ndarray:
    """The level that minimises sum |offset - weight * level|; the middle of the range where that ties."""
    member = (weights > 0)[:, None]
    points = np.where(member, offsets if equal else offsets / weights[:, None], np.inf)
    if equal:
        points.sort(axis=0)
        count = member.sum(axis=0)
        middle = np.stack([(count - 1) // 2, count // 2])
    else:
        order = points.argsort(axis=0)
        points = np.take_along_axis(points, order, axis=0)
        mass = np.take_along_axis(weights[:, None], order, axis=0).cumsum(axis=0)
        middle = np.stack([(mass < mass[-1] * (0.5 + nudge)).sum(axis=0) for nudge in (-1e-12, 1e-12)])
    return np.where(member.any(axis=0), np.take_along_axis(points, middle, axis=0).mean(axis=0), 0.0)


def _best_point(
    data: Stack, offsets: np.ndarray, weights: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """The deviance is concave between points, so running sums over the sorted points find its minimum."""
    points = offsets / np.where(weights > 0, weights, 1.0)[:, None]
    order = points.argsort(axis=0)
    points = np.take_along_axis(points, order, axis=0)
    member = np.take_along_axis((data.groups * weights)[:, :, None], order[None], axis=1)
    mass, moment = member.cumsum(axis=1), (member * points).cumsum(axis=1)
    distance = points * (2 * mass - mass[:, -1:]) - (2 * moment - moment[:, -1:])
    scores = _deviance(data.counts[:, None, None], distance**2)
    scores[(points < lower) | (points > upper)] = np.inf
    return np.clip(np.take_along_axis(points, scores.argmin(axis=0)[None], axis=0)[0], lower, upper)
