"""The mode within hard bounds: rounds of L-BFGS-B, each rescaled by the curvature and polished by Newton."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from srlib.assessment.inference.problem import Problem, Space, Vector, in_working_coordinates
from srlib.assessment.inference.runtime import on_device

Evaluate = Callable[[Vector], tuple[float, Vector]]

# The search ends when a round or a Newton step can gain less than this much objective.
TOLERANCE = 1e-7
_ROUNDS = 30
_ITERATIONS = 150
_NEWTON_STEPS = 8
_DIFFERENCE = 1e-6
_WALL = 1e30


@dataclass(frozen=True, eq=False)
class Mode:
    """The lowest point found. `on_bound` names the free coordinates that a bound stopped."""

    names: tuple[str, ...]
    x: Vector
    objective: float
    converged: bool
    on_bound: tuple[str, ...]
    evaluations: int

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.names, self.x.tolist(), strict=True))


def hessian(evaluate: Evaluate, at: Vector, upper: Vector, wanted: Any) -> Vector:
    """By differences of the gradient, which for a hundred parameters is far quicker than compiling it.

    Rows and columns that are not `wanted` are zero.
    """
    gradient = evaluate(at)[1]
    steps = _DIFFERENCE * np.maximum(np.abs(at), 1.0)
    steps = np.where(at + steps > upper, -steps, steps)
    rows = np.zeros((len(at), len(at)))
    for index in np.flatnonzero(wanted):
        rows[index] = (evaluate(at + steps * (np.arange(len(at)) == index))[1] - gradient) / steps[index]
    return np.nan_to_num(rows + rows.T) / 2 * np.outer(wanted, wanted)


def _newton(evaluate: Evaluate, at: Vector, lower: Vector, upper: Vector) -> tuple[Vector, Vector, bool]:
    """Projected Newton steps while they help: the point, the curvatures there, and whether it is a mode."""
    value, gradient = evaluate(at)
    for _ in range(_NEWTON_STEPS):
        curvature = hessian(evaluate, at, upper, lower < upper)
        moving = ~(((at <= lower) & (gradient >= 0)) | ((at >= upper) & (gradient <= 0)))
        sizes, axes = np.linalg.eigh(curvature[np.ix_(moving, moving)])
        step = np.zeros_like(at)
        step[moving] = -axes @ (axes.T @ gradient[moving] / np.maximum(np.abs(sizes), 1e-8))
        if -gradient @ step / 2 < TOLERANCE:
            return at, np.diag(curvature), True
        for share in 0.3 ** np.arange(4):
            trial = np.clip(at + share * step, lower, upper)
            trial_value, trial_gradient = evaluate(trial)
            if trial_value < value:
                at, value, gradient = trial, trial_value, trial_gradient
                break
        else:
            break
    return at, np.diag(curvature), False


def descend(
    evaluate: Evaluate, at: Vector, lower: Vector, upper: Vector, rounds: int = _ROUNDS
) -> tuple[Vector, bool]:
    """Minimise within bounds; returns the point and whether the search came to rest."""

    def guarded(point: Vector) -> tuple[float, Vector]:
        value, gradient = evaluate(point)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, gradient
        return _WALL, np.zeros_like(point)

    best = guarded(at)[0]
    curvatures = np.diag(hessian(guarded, at, upper, lower < upper))
    for _ in range(rounds):
        scale = 1 / np.sqrt(np.clip(np.abs(curvatures), 1.0, 1e4))

        def scaled(point: Vector, scale: Vector = scale) -> tuple[float, Vector]:
            value, gradient = guarded(point * scale)
            return value, gradient * scale

        low, high = lower / scale, upper / scale
        options = {"maxiter": _ITERATIONS, "maxcor": 20, "ftol": 1e-13, "gtol": 1e-5, "maxls": 40}
        found = minimize(
            scaled, at / scale, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options
        ).x
        at = np.where(found <= low, lower, np.where(found >= high, upper, found * scale))
        at, curvatures, stationary = _newton(guarded, at, lower, upper)
        value = guarded(at)[0]
        # On a kink the gradient never vanishes, and the test is that a fresh round gains nothing.
        if stationary or best - value < TOLERANCE:
            return at, value < _WALL
        best = value
    return at, False


def find_mode(problem: Problem, space: Space, data: Any, start: Vector | None = None) -> Mode:
    """Minimise the objective as it stands, from `start` or the space's own."""
    evaluate = in_working_coordinates(problem, space, on_device(data))
    evaluations = 0

    def counted(point: Vector) -> tuple[float, Vector]:
        nonlocal evaluations
        evaluations += 1
        return evaluate(point)

    lower, upper = space.working_lower, space.working_upper
    at = space.working(np.clip(space.start if start is None else start, space.lower, space.upper))
    at, converged = descend(counted, at, lower, upper) if at.size else (at, True)
    stopped = np.array(space.names)[space.free][(at <= lower) | (at >= upper)]
    x = np.clip(space.natural(at), space.lower, space.upper)
    return Mode(space.names, x, evaluate(at)[0], bool(converged), tuple(stopped.tolist()), evaluations)
