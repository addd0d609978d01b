"""Look for a better mode from dispersed points, which descend side by side."""

from dataclasses import replace
from typing import Any

import numpy as np

from srlib.assessment.inference.mode import SAME_MODE, Mode, find_mode, hessian
from srlib.assessment.inference.problem import Evaluate, Problem, Space, Vector, in_working_coordinates
from srlib.assessment.inference.runtime import on_device

# A dispersed coordinate moves up to this share of the way to one of its bounds.
_REACH = 0.3
_STEPS = 150
_LONGEST_STEP = 1.0
_SMALLEST_GAIN = SAME_MODE / 100


def dispersed(space: Space, centres: Vector) -> Vector:
    """A point near each row of `centres`, the same at every call. A missing bound counts as a distant one."""
    at = space.working(centres)
    far = 3 * np.maximum(np.abs(at), 1.0)
    lower = np.where(np.isfinite(space.working_lower), space.working_lower, at - far)
    upper = np.where(np.isfinite(space.working_upper), space.working_upper, at + far)
    shares = np.random.default_rng(0).uniform(-_REACH, _REACH, at.shape)
    return space.natural(at + np.abs(shares) * (np.where(shares > 0, upper, lower) - at))


def _descend_together(
    evaluate: Evaluate, points: Vector, curvature: Vector, lower: Vector, upper: Vector
) -> tuple[Vector, Vector, Any]:
    """Projected BFGS from every point, with one batch of gradients a step.

    Returns where each search ended, its value there, and whether it came to rest.
    """
    points, (values, gradients) = points.copy(), map(np.array, evaluate(points))
    curvatures, shares = np.tile(curvature, (len(points), 1, 1)), np.ones(len(points))
    going, rested = np.isfinite(values + gradients.sum(axis=1)), np.zeros(len(points), dtype=bool)
    for _ in range(_STEPS):
        steps = np.zeros_like(points)
        for row in np.flatnonzero(going):
            at, slope = points[row], gradients[row]
            moving = ~(((at <= lower) & (slope >= 0)) | ((at >= upper) & (slope <= 0)))
            steps[row, moving] = -np.linalg.solve(curvatures[row][moving][:, moving], slope[moving])
            rested[row] = -slope @ steps[row] < _SMALLEST_GAIN
        going &= ~rested & (shares > 1e-6)
        if not going.any():
            break
        steps *= shares[:, None] / np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        trials = np.clip(points + steps, lower, upper)[going]
        for row, trial, value, gradient in zip(np.flatnonzero(going), trials, *evaluate(trials), strict=True):
            if not (value < values[row] and np.isfinite(gradient).all()):
                shares[row] *= 0.3
                continue
            curvatures[row] += _bfgs_change(curvatures[row], trial - points[row], gradient - gradients[row])
            points[row], values[row], gradients[row] = trial, value, gradient
            shares[row] = min(3 * shares[row], 1.0)
    return points, values, rested


def _bfgs_change(curvature: Vector, step: Vector, change: Vector) -> Vector:
    """With Powell's damping, which keeps the matrix positive definite where the surface is not convex."""
    expected = curvature @ step
    assumed, seen = step @ expected, step @ change
    if seen < 0.2 * assumed:
        change = expected + 0.8 * assumed / (assumed - seen) * (change - expected)
    return np.outer(change, change / (step @ change)) - np.outer(expected, expected / assumed)


def restarted(problem: Problem, space: Space, data: Any, first: Mode, starts: Vector) -> Mode:
    """The best of `first` and the modes reached from the rows of `starts`.

    The batch only has to tell which mode each start belongs to. One that ends anywhere new is then
    searched from in full.
    """
    if not space.free.any() or not len(starts):
        return first
    data = on_device(data)
    evaluate, evaluations = in_working_coordinates(problem, space, data), first.evaluations

    def counted(points: Vector) -> tuple[Vector, Vector]:
        nonlocal evaluations
        evaluations += len(points)
        return evaluate(points)

    lower, upper = space.working_lower, space.working_upper
    sizes, axes = np.linalg.eigh(hessian(counted, space.working(first.x), upper, lower < upper))
    curvature = axes * np.clip(np.abs(sizes), 0.1, 1e8) @ axes.T
    points = space.working(np.clip(starts, space.lower, space.upper))
    best, ends = first, [first.objective]
    for point, value, rested in zip(
        *_descend_together(counted, points, curvature, lower, upper), strict=True
    ):
        known = [end for end in ends if abs(value - end) < SAME_MODE]
        if rested and known:
            ends.append(known[0])
        elif np.isfinite(value):
            mode = find_mode(problem, space, data, space.natural(point))
            evaluations += mode.evaluations
            ends.append(mode.objective)
            gain = best.objective - mode.objective
            if gain > SAME_MODE or (gain > -SAME_MODE and mode.converged and not best.converged):
                best = mode
    return replace(best, evaluations=evaluations, searches=tuple(ends))
