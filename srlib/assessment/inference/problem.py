"""A compiled objective, and the bounded space that it is explored in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike, NDArray

from srlib.assessment.inference.runtime import row_by_row

Vector = NDArray[np.float64]
Objective = Callable[[jax.Array, Any], jax.Array]
Derived = Callable[[jax.Array, Any], Mapping[str, Any]]
# Gives the value and the gradient at one point, or at each row of points.
Evaluate = Callable[[Vector], tuple[Any, Vector]]

_ROWS_A_CALL = 32


class Problem:
    """Minus a log posterior, `objective(x, data)`, and named results of interest, `derived(x, data)`.

    `once` is for a single fit: it halves the time to compile, and slows all but the sampler's own steps.
    `identity` is a text that only problems with the same two functions share.
    """

    def __init__(
        self,
        objective: Objective,
        derived: Derived | None = None,
        *,
        once: bool = False,
        identity: str | None = None,
    ) -> None:
        self.objective, self.identity = objective, identity
        self.kernels: dict[str, Callable[..., Any]] = {}

        def gradient(x: jax.Array, data: Any) -> jax.Array:
            value, slopes = jax.value_and_grad(objective)(x, data)
            return jnp.append(slopes, value)

        def results(x: jax.Array, data: Any) -> dict[str, Any]:
            return dict(derived(x, data)) if derived else {}

        self._gradients = row_by_row(gradient, _ROWS_A_CALL, seldom_run=once, identity=identity)
        self._results = row_by_row(results, _ROWS_A_CALL, seldom_run=once, identity=identity)

    def value_and_gradient(self, x: Vector, data: Any) -> tuple[Any, Vector]:
        """At one point or, like `derived`, at each of an array of points."""
        packed = self._gradients(x, data)
        return packed[..., -1][()], packed[..., :-1]

    def derived(self, x: Vector, data: Any) -> dict[str, Any]:
        return dict(self._results(x, data))


class Space:
    """Named coordinates with hard bounds, which may be infinite. Equal bounds fix a coordinate.

    The search runs in working coordinates: ln x where `log` is true (by default, wherever the lower
    bound is positive), x elsewhere. That choice changes the speed and not the answer.
    `density_in_log` marks coordinates for which the objective is a density of ln x.
    `scaled_by` maps a standard deviation's name to the names of the random effects that it governs,
    which lets the sampler straighten their funnel.
    """

    def __init__(
        self,
        names: Sequence[str],
        start: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        log: ArrayLike | None = None,
        density_in_log: ArrayLike = False,
        scaled_by: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.names = tuple(names)
        self.start, self.lower, self.upper = (self._each(v, float) for v in (start, lower, upper))
        self.log = self._each(self.lower > 0 if log is None else log, bool)
        self.density_in_log = self._each(density_in_log, bool)
        self.scaled_by = dict(scaled_by or {})
        self.free = self.lower < self.upper
        self.start[~self.free] = self.lower[~self.free]
        outside = ~((self.lower <= self.start) & (self.start <= self.upper))
        not_positive = (self.log & (self.lower <= 0)) | (self.density_in_log & ~self.log)
        for wrong, problem in ((outside, "starts outside its bounds"), (not_positive, "cannot be logged")):
            if wrong.any():
                raise ValueError(f"{self.names[wrong.argmax()]} {problem}")
        self.working_lower, self.working_upper = self.working(self.lower), self.working(self.upper)

    def _each(self, values: ArrayLike, dtype: type) -> NDArray[Any]:
        return np.array(np.broadcast_to(values, len(self.names)), dtype=dtype)

    @property
    def leading(self) -> list[str]:
        """The free coordinates that a summary shows: all but the random effects, if there are others."""
        free = [name for name, free in zip(self.names, self.free, strict=True) if free]
        effects = {name for members in self.scaled_by.values() for name in members}
        return [name for name in free if name not in effects] or free

    def working(self, x: Vector) -> Vector:
        """The working coordinates of the free part of `x`."""
        return np.log(x, out=np.array(x, dtype=float), where=self.log)[..., self.free]

    def natural(self, working: Vector) -> Vector:
        """The whole vector, fixed coordinates too, at some working coordinates."""
        x = np.empty((*working.shape[:-1], len(self.names)))
        x[..., self.free] = np.exp(working, out=np.array(working), where=self.log[self.free])
        return np.where(self.free, x, self.start)


def in_working_coordinates(problem: Problem, space: Space, data: Any) -> Evaluate:
    """The objective and its gradient as functions of the working coordinates, with no Jacobian."""

    def evaluate(working: Vector) -> tuple[Vector, Vector]:
        x = space.natural(working)
        values, gradients = problem.value_and_gradient(x, data)
        return values, (gradients * np.where(space.log, x, 1.0))[..., space.free]

    return evaluate
