"""The smooth map from the sampler's unbounded, roughly standard normal coordinates to the bounded ones."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from srlib.assessment.inference.problem import Space, Vector

_FAR = 1e30


class Chart(NamedTuple):
    """z -> centre + matrix z -> soft bounds -> exp where logged. Fixed coordinates keep `held`."""

    centre: Any
    matrix: Any
    lower: Any
    upper: Any
    softness: Any
    log: Any
    jacobian: Any
    free: Any
    held: Any


def confine(u: Any, lower: Any, upper: Any, softness: Any, xp: Any = np) -> tuple[Any, Any]:
    """Bend u into its bounds, leaving it as it is when more than a few `softness` inside them.

    Returns the bounded value and the log of its slope. A logit would bend the whole range, and with it
    the straight ridges that a dense metric removes.
    """
    over_lower, over_upper = xp.logaddexp(0, (lower - u) / softness), xp.logaddexp(0, (u - upper) / softness)
    log_slope = xp.log(-xp.expm1((lower - upper) / softness)) - over_lower - over_upper
    return u + softness * (over_lower - over_upper), log_slope


def release(t: Any, lower: Any, upper: Any, softness: Any, xp: Any = np) -> Any:
    """The inverse of `confine`."""
    from_lower, from_upper = (xp.maximum(gap / softness, 1e-12) for gap in (t - lower, upper - t))
    return t + softness * (xp.log(-xp.expm1(-from_lower)) - xp.log(-xp.expm1(-from_upper)))


def finite_bounds(space: Space) -> tuple[Vector, Vector]:
    return np.maximum(space.working_lower, -_FAR), np.minimum(space.working_upper, _FAR)


def padded(space: Space, centre: Vector, matrix: Vector, softness: Vector) -> Chart:
    """A chart over every coordinate, so that fixing one does not change any shape."""

    def whole(values: Vector, filler: float) -> Vector:
        result = np.full(len(space.names), filler)
        result[space.free] = values
        return result

    square = np.zeros((len(space.names),) * 2)
    square[np.ix_(space.free, space.free)] = matrix
    lower, upper = finite_bounds(space)
    log = space.log & space.free
    return Chart(
        whole(centre, 0.0),
        square,
        whole(lower, -_FAR),
        whole(upper, _FAR),
        whole(softness, 1.0),
        log,
        (log & ~space.density_in_log).astype(float),
        space.free,
        space.start,
    )


def place(chart: Chart, z: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The natural coordinates at z, and the log Jacobian up to a constant."""
    t, log_slope = confine(chart.centre + chart.matrix @ z, chart.lower, chart.upper, chart.softness, jnp)
    x = jnp.where(chart.log, jnp.exp(jnp.where(chart.log, t, 0.0)), t)
    return jnp.where(chart.free, x, chart.held), jnp.sum(log_slope + chart.jacobian * t)
