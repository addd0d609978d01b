"""Local minimisation in several variables within a box, for many smooth functions at once.

Newton's method on finite differences. SciPy's minimisers take one function at a time, which would make a
bootstrap or a rolling forecast a hundred times slower.
"""

from collections.abc import Callable

import numpy as np

# objective(x, problems): x is (variable, trial, problem), and the result (trial, problem).
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]

_STEP = 1e-4
_LENGTHS = np.array([4, 1, 0.4, 0.1, 0.01, 1e-4])[:, None]
# Rounding hides any curvature below this.
_FLATTEST = 1e-5
_SETTLED = 1e-9


def derivatives(
    objective: Objective, x: np.ndarray, box: np.ndarray, problems: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and Hessian, problems first. No point outside the (2, variable, problem) box is tried."""
    size, eye = len(x), np.eye(len(x))
    first, second = np.triu_indices(size, 1)
    moves = _STEP * np.concatenate([eye, eye[first] + eye[second]])
    centre = np.clip(x, box[0] + _STEP, box[1] - _STEP)
    values = objective(centre[:, None] + np.vstack([np.zeros(size), moves, -moves]).T[..., None], problems)
    up, down = np.split(np.nan_to_num(values[1:] - values[0], posinf=0, neginf=0).T, 2, axis=1)
    bend = (up + down) / _STEP**2
    hessian = eye * bend[:, None, :size]
    hessian[:, first, second] = (bend[:, size:] - bend[:, first] - bend[:, second]) / 2
    hessian[:, second, first] = hessian[:, first, second]
    return (up - down)[:, :size] / (2 * _STEP) + np.einsum("pij,jp->pi", hessian, x - centre), hessian


def descend(
    objective: Objective, x: np.ndarray, cost: np.ndarray, box: np.ndarray, live: np.ndarray, steps: int
) -> np.ndarray:
    """Lower `x` and its `cost` in place, for the `live` problems. Returns those that are still falling."""
    for _ in range(steps):
        if not len(live):
            break
        here, (lower, upper) = x[:, live], box[..., live]
        gradient, hessian = derivatives(objective, here, box[..., live], live)
        # A variable that presses on its bound must not steer the others.
        free = np.where(gradient.T > 0, here - lower, upper - here).T > 10 * _STEP
        curvature, axes = np.linalg.eigh(
            hessian * (free[:, None] & free[..., None] | np.eye(len(x), dtype=bool))
        )
        # Absolute curvature makes every step lead downhill, at a saddle too.
        along = np.einsum("pij,pi->pj", axes, gradient) / np.maximum(np.abs(curvature), _FLATTEST)
        step = np.einsum("pij,pj->ip", axes, -along.clip(-1, 1))
        trials = np.clip(here[:, None] + _LENGTHS * step[:, None], lower[:, None], upper[:, None])
        costs = objective(trials, live)
        best, each = costs.argmin(axis=0), np.arange(len(live))
        gain = cost[live] - costs[best, each]
        x[:, live], cost[live] = (
            np.where(gain > 0, trials[:, best, each], here),
            np.fmin(cost[live], costs[best, each]),
        )
        live = live[gain > _SETTLED]
    return live


def reach_edges(
    objective: Objective, x: np.ndarray, cost: np.ndarray, box: np.ndarray, chosen: np.ndarray
) -> None:
    """Move each variable to an edge of the box that is as good: a limit is only ever approached."""
    eye = np.eye(len(x), dtype=bool)[..., None]
    for variable in range(len(x)):
        trials = np.where(eye[:, [variable]], box[..., chosen].swapaxes(0, 1), x[:, None, chosen])
        for trial, value in zip(trials.swapaxes(0, 1)[::-1], objective(trials, chosen)[::-1], strict=True):
            good = value <= cost[chosen] + 10 * _SETTLED
            x[:, chosen[good]], cost[chosen[good]] = trial[:, good], value[good]
