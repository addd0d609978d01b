"""The smooth map from the sampler's coordinates, z, to the bounded working coordinates, t.

    z -> a linear map -> a skew for each coordinate -> a funnel -> soft bounds -> t

Any chart gives the same posterior, because its Jacobian is counted. A good one makes z nearly standard
normal, and NUTS then takes long steps and does not diverge.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from srlib.assessment.inference.problem import Space

_FAR = 1e30
_MOST_SKEW = 0.9


class Frame(NamedTuple):
    """A space as arrays over every coordinate, so that fixing one changes no shape."""

    free: Any
    held: Any
    log: Any
    # 1 where the objective is a density of x and the working coordinate is ln x.
    jacobian: Any
    lower: Any
    upper: Any
    # A row for each standard deviation: 1 at its own position, and 1 at each effect that it governs.
    scales: Any
    effects: Any

    @classmethod
    def of(cls, space: Space) -> "Frame":
        free, size = space.free, len(space.names)
        lower, upper = np.full(size, -_FAR), np.full(size, _FAR)
        lower[free], upper[free] = np.clip([space.working_lower, space.working_upper], -_FAR, _FAR)
        scales, effects = np.zeros((2, len(space.scaled_by), size))
        for row, (scale, members) in enumerate(space.scaled_by.items()):
            scales[row] = np.isin(space.names, scale) & free
            effects[row] = np.isin(space.names, members) & free & scales[row].any()
        # A funnel can be undone only if its own scale lies in no funnel.
        effects *= ~scales.any(axis=0)
        log = space.log & free
        return cls(free, space.start, log, 1.0 * (log & ~space.density_in_log), lower, upper, scales, effects)

    def scale_of_each(self, y: Any) -> Any:
        """For each effect, the value in `y` of its standard deviation. Zero for other coordinates."""
        return y @ self.scales.T @ self.effects


class Bends(NamedTuple):
    """The nonlinear part of a chart: six unbounded numbers for each coordinate."""

    knee: Any
    log_width: Any
    skew: Any
    log_softness: Any
    funnel: Any
    pivot: Any


class Chart(NamedTuple):
    centre: Any
    matrix: Any
    bends: Bends


def _softplus(x: Any, xp: Any) -> Any:
    return xp.logaddexp(0.0, x)


def confine(u: Any, lower: Any, upper: Any, softness: Any, xp: Any = jnp) -> tuple[Any, Any]:
    """Bend u into its bounds, leaving it as it is when more than a few `softness` inside them.

    Returns the bounded value and the log of its slope, less a constant. A logit would bend the whole
    range, and with it the straight ridges that the linear map removes.
    """
    below, above = _softplus((lower - u) / softness, xp), _softplus((u - upper) / softness, xp)
    return u + softness * (below - above), -below - above


def release(t: Any, lower: Any, upper: Any, softness: Any, xp: Any = jnp) -> Any:
    """The inverse of `confine`."""
    from_lower, from_upper = (xp.maximum(gap / softness, 1e-12) for gap in (t - lower, upper - t))
    return t + softness * (xp.log(-xp.expm1(-from_lower)) - xp.log(-xp.expm1(-from_upper)))


def bend(v: Any, bends: Bends, frame: Frame) -> tuple[Any, Any]:
    """The working coordinates at v, and the log Jacobian less a constant."""
    skew, root = _MOST_SKEW * jnp.tanh(bends.skew), jnp.sqrt(1 + v**2)
    y = v + skew * root
    stretch = bends.funnel * frame.scale_of_each(y)
    y = bends.pivot + (y - bends.pivot) * jnp.exp(stretch)
    u = bends.knee + jnp.exp(bends.log_width) * y
    t, log_slope = confine(u, frame.lower, frame.upper, jnp.exp(bends.log_softness))
    return t, jnp.sum(jnp.log1p(skew * v / root) + stretch + log_slope)


def unbend(t: Any, bends: Bends, frame: Frame, xp: Any = jnp) -> Any:
    """The inverse of `bend`."""
    u = release(t, frame.lower, frame.upper, xp.exp(bends.log_softness), xp)
    y = (u - bends.knee) * xp.exp(-bends.log_width)
    y = bends.pivot + (y - bends.pivot) * xp.exp(-bends.funnel * frame.scale_of_each(y))
    skew = _MOST_SKEW * xp.tanh(bends.skew)
    return (y - skew * xp.sqrt(y**2 + 1 - skew**2)) / (1 - skew**2)


def place(z: Any, chart: Chart, frame: Frame) -> tuple[Any, Any]:
    """The natural coordinates at z, and the log Jacobian less a constant."""
    t, log_jacobian = bend(chart.centre + chart.matrix @ z, chart.bends, frame)
    x = jnp.where(frame.log, jnp.exp(jnp.where(frame.log, t, 0.0)), t)
    return jnp.where(frame.free, x, frame.held), log_jacobian + jnp.sum(frame.jacobian * t)
