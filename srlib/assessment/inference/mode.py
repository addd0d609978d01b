"""The mode within hard bounds: rounds of L-BFGS-B, each rescaled by the curvature and polished by Newton."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, minimize

from srlib.assessment.inference.problem import Evaluate, Problem, Space, Vector, in_working_coordinates
from srlib.assessment.inference.runtime import on_device
from srlib.tables import result_html
from srlib.words import listing, significant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The search ends when a round or a Newton step can gain less than this much objective.
TOLERANCE = 1e-7
# Objectives closer than this belong to one mode.
SAME_MODE = 1e-3
# Searches that stall on one kink can end this far apart, which is not worth a notice.
_NOTABLE = 0.01
_ROUNDS = 30
_ITERATIONS = 150
_NEWTON_STEPS = 8
_DIFFERENCE = 1e-6
_WALL = 1e30


@dataclass(frozen=True, eq=False)
class Mode:
    """The lowest point found. `on_bound` names the free coordinates that a bound stopped.

    `searches` holds the objective at which each search ended, the first search first.
    """

    names: tuple[str, ...]
    x: Vector
    objective: float
    converged: bool
    on_bound: tuple[str, ...]
    evaluations: int
    searches: tuple[float, ...]
    space: Space = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self.names, self.x.tolist(), strict=True))

    @property
    def disagreement(self) -> str | None:
        """What to tell the reader if the searches ended at different modes."""
        gaps = [end - self.objective for end in self.searches if end - self.objective > _NOTABLE]
        if not gaps:
            return None
        sizes = dict.fromkeys(significant(gap) for gap in sorted(gaps))
        count = len(self.searches)
        return (
            f"The searches for the mode disagree: {count - len(gaps)} of {count} reached the one shown, and "
            f"the rest stopped where the objective is worse by {listing(sizes, 'or')}. "
            "A better mode may have been missed."
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each estimated parameter between its bounds."""
        from srlib.plots.assessment import mode

        return mode(self, ax)

    def _repr_html_(self) -> str:
        space = self.space
        table = pd.DataFrame(
            {"mode": self.x, "lower bound": space.lower, "upper bound": space.upper},
            index=pd.Index(self.names, name="parameter"),
        )
        notes = [
            None if self.converged else "The search did NOT converge.",
            f"On a bound: {listing(self.on_bound)}." if self.on_bound else None,
            self.disagreement,
        ]
        title = f"Posterior mode, at an objective of {self.objective:.3f}"
        return result_html(title, table.loc[space.leading], filter(None, notes))


def hessian(evaluate: Evaluate, at: Vector, upper: Vector, wanted: Any) -> Vector:
    """By differences of the gradient, which for a hundred parameters is far quicker than compiling it.

    Rows and columns that are not `wanted` are zero.
    """
    steps = _DIFFERENCE * np.maximum(np.abs(at), 1.0)
    steps = np.where(at + steps > upper, -steps, steps)
    rows = np.zeros((len(at), len(at)))
    gradients = evaluate(np.vstack([at, at + np.diag(steps)[wanted]]))[1]
    rows[wanted] = (gradients[1:] - gradients[0]) / steps[wanted, None]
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

    def guarded(points: Vector) -> tuple[Any, Vector]:
        values, gradients = evaluate(points)
        finite = np.isfinite(values) & np.isfinite(gradients).all(axis=-1)
        return np.where(finite, values, _WALL)[()], np.where(finite[..., None], gradients, 0.0)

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

    def counted(points: Vector) -> tuple[Vector, Vector]:
        nonlocal evaluations
        evaluations += len(np.atleast_2d(points))
        return evaluate(points)

    lower, upper = space.working_lower, space.working_upper
    at = space.working(np.clip(space.start if start is None else start, space.lower, space.upper))
    at, converged = descend(counted, at, lower, upper) if at.size else (at, True)
    stopped = np.array(space.names)[space.free][(at <= lower) | (at >= upper)]
    x = np.clip(space.natural(at), space.lower, space.upper)
    value = float(evaluate(at)[0])
    return Mode(space.names, x, value, bool(converged), tuple(stopped.tolist()), evaluations, (value,), space)
