"""Choose the sampler's chart: first from the curvature at a mode, then from warm-up draws."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from srlib.assessment.inference.chart import Bends, Chart, Frame, bend, confine, release, unbend
from srlib.assessment.inference.mode import descend, hessian
from srlib.assessment.inference.problem import Evaluate, Vector
from srlib.assessment.inference.runtime import compiled, on_device

# A chart is fitted to this many draws, repeated if need be, so that the fit compiles once.
_DRAWS = 480
_EVALUATIONS = 20
# The earlier chart counts as this many draws in the linear map, and as this many in the bends.
_LINEAR_MEMORY = 4.0
_BEND_MEMORY = 3.0


def first_chart(potential: Evaluate, t: Vector, frame: Frame) -> Chart:
    """A Laplace approximation inside the soft bounds, where no mode can lie on a bound."""
    lower, upper, free = frame.lower, frame.upper, frame.free
    softness = np.minimum((upper - lower) / 8, 1.0)

    def unbounded(u: Vector) -> tuple[Vector, Vector]:
        t, log_slope = confine(u, lower, upper, softness, np)
        value, gradient = potential(t)
        push = (expit((lower - u) / softness) - expit((u - upper) / softness)) / softness
        slope = np.exp(log_slope) * -np.expm1((lower - upper) / softness)
        return value - log_slope.sum(axis=-1), gradient * slope - push

    u = release(np.clip(t, lower + softness / 20, upper - softness / 20), lower, upper, softness, np)
    # The joint mode of a standard deviation and its effects lies in the funnel's neck, far from the mass.
    scales = frame.scales[frame.effects.any(axis=1)].any(axis=0)
    middle = release(np.clip(t, lower + softness, upper - softness), lower, upper, softness, np)
    u = np.where(scales, middle, u)
    reach = np.where(scales | ~free, 0.0, np.inf)
    u = descend(unbounded, u, u - reach, u + reach, rounds=2)[0]
    curvature = hessian(unbounded, u, np.full(len(u), np.inf), free)
    curvature = np.where(np.outer(~scales, ~scales), curvature, np.diag(np.abs(np.diag(curvature))))[free][
        :, free
    ]
    # Work in units of the bounds' softness, and let no direction start wider than two of them.
    unit = np.where(upper - lower < 1e20, softness, np.maximum(np.abs(u), 1.0))[free]
    sizes, axes = np.linalg.eigh(curvature * np.outer(unit, unit))
    root = unit[:, None] * axes / np.sqrt(np.maximum(np.abs(sizes), 0.25))
    width, matrix = np.ones(len(u)), np.eye(len(u))
    width[free] = np.linalg.norm(root, axis=1)
    matrix[np.ix_(free, free)] = root / width[free, None]
    zero = np.zeros(len(u))
    return Chart(zero, matrix, Bends(u, np.log(width), zero, np.log(softness), zero, zero))


def _pull_back(bends: Bends, t: Any, slopes: Any, frame: Frame) -> tuple[Any, Any]:
    """Draws and the potential's gradients, in the coordinates before the bends."""
    v = unbend(t, bends, frame)
    gradients = jax.vjp(lambda v: bend(v, bends, frame), v)[1]((slopes, -1.0))[0]
    return v * frame.free, gradients * frame.free


def _misfit(bends: Bends, t: Any, slopes: Any, frame: Frame, earlier: Any) -> tuple[Any, Any]:
    """The Fisher divergence from a standard normal under the best linear map, and that map.

    The best covariance is the geometric mean of the draws' covariance and the inverse of the gradients'.
    For a normal posterior that is exact from very few draws.
    """
    v, g = _pull_back(bends, t, slopes, frame)
    v_mean, g_mean = v.mean(axis=0), g.mean(axis=0)
    v, g = (v - v_mean) / np.sqrt(len(t)), (g - g_mean) / np.sqrt(len(t))
    covariance, precision, spread, weight = earlier
    growth = jnp.where(frame.free, jnp.sqrt(jnp.sum(v**2, axis=0) + 1e-30) / spread, 1.0)
    growth = jnp.outer(growth, growth)
    of_draws, of_gradients = v.T @ v + weight * covariance * growth, g.T @ g + weight * precision / growth
    # At the best map its own derivative vanishes, so it need not be differentiated.
    root = jnp.linalg.cholesky(jax.lax.stop_gradient(of_gradients))
    sizes, axes = jnp.linalg.eigh(root.T @ jax.lax.stop_gradient(of_draws) @ root)
    matrix = jax.scipy.linalg.solve_triangular(root.T, axes) * sizes**0.25
    inverse = (root @ axes * sizes**-0.25).T
    best = matrix @ matrix.T
    misfit = jnp.sum(of_draws * (inverse.T @ inverse)) + jnp.sum(of_gradients * best) - 2 * jnp.sum(v * g)
    return misfit, (v_mean - best @ g_mean, best)


@cache
def _compiled_misfit() -> Callable[..., Any]:
    return compiled(jax.value_and_grad(_misfit, has_aux=True), identity=__name__)


def fitted_chart(chart: Chart, t: Vector, potential: Evaluate, frame: Frame) -> Chart:
    """The chart under which the draws `t`, and the gradients there, look most like a standard normal's."""
    count = min(len(t), _DRAWS)
    t = t[np.linspace(0, len(t) - 1, count).astype(int)]
    slopes = potential(t)[1]
    t, slopes = (np.resize(rows, (_DRAWS, rows.shape[1])) for rows in (t, slopes))
    covariance, spread = chart.matrix @ chart.matrix.T, unbend(t, chart.bends, frame, np).std(axis=0)
    if not (spread[frame.free] > 1e-9).all():
        return chart
    earlier = (
        covariance,
        np.linalg.inv(covariance),
        np.where(frame.free, spread, 1.0),
        _LINEAR_MEMORY / count,
    )
    arguments = on_device((t, slopes, frame, earlier))
    origin, one = np.array(chart.bends), np.ones(len(spread))
    governed = frame.effects.sum(axis=0)
    units = frame.free * np.array([np.exp(chart.bends.log_width), one, one / 2, one, governed / 5, governed])
    best: list[Any] = [np.inf, chart]

    def penalised(change: Vector) -> tuple[float, Vector]:
        bends = Bends(*(origin + units * change.reshape(units.shape)))
        (misfit, (centre, covariance)), gradient = _compiled_misfit()(bends, *arguments)
        value = float(float(misfit) + _BEND_MEMORY / count * change @ change)
        gradient = (units * np.array(gradient)).ravel() + 2 * _BEND_MEMORY / count * change
        if not np.isfinite(value + gradient.sum()):
            return 1e30, np.zeros_like(change)
        if value < best[0]:
            best[:] = value, Chart(np.asarray(centre), np.linalg.cholesky(covariance), bends)
        return value, gradient

    minimize(penalised, np.zeros(units.size), jac=True, method="L-BFGS-B", options={"maxfun": _EVALUATIONS})
    return best[1]
