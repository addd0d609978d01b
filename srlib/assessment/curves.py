"""The formulas of the selectivities and growth curves. `xp` is NumPy, or JAX's NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from srlib.assessment.spec_curves import GROWTH_KEYS, SELECTIVITY_KEYS, Growth, Selectivity

Array = Any
_LN_19 = np.log(19.0)
_TINY = 1e-9
# Casal2 scales the falling limb of Stock Synthesis's curve to reach its final value at this age.
_FINAL_AGE = 40.0


def _off_zero(x: Array) -> Array:
    """A divisor at whose zero the formula has a limit. Unlike a clamp, the shift keeps the gradient."""
    return x + 2 * _TINY * (abs(x) < _TINY)


def _ogive(xp: Any, ages: Array, a50: Array, ato95: Array) -> Array:
    return 1 / (1 + xp.exp(_LN_19 * xp.minimum((a50 - ages) / ato95, 100)))


def _logistic(xp: Any, ages: Array, a50: Array, ato95: Array) -> Array:
    widths = (a50 - ages) / ato95
    inside = 1 / (1 + xp.exp(_LN_19 * xp.clip(widths, -5, 5)))
    return xp.where(widths > 5, 0.0, xp.where(widths < -5, 1.0, inside))


def _inverse_logistic(xp: Any, ages: Array, a50: Array, ato95: Array) -> Array:
    return 1 - _logistic(xp, ages, a50, ato95)


def _logistic_producing(
    xp: Any, ages: Array, a50: Array, ato95: Array, first_age: int, last_age: int
) -> Array:
    """The rate of maturing that leaves an unfished stock with a logistic ogive."""
    now, before = _ogive(xp, ages, a50, ato95), _ogive(xp, ages - 1, a50, ato95)
    rate = xp.where(before > 0.9999, 1.0, (now - before) / (1 - xp.minimum(before, 0.9999)))
    rate = xp.where(ages >= last_age, 1.0, rate)
    return xp.where(ages < first_age, 0.0, xp.where(ages == first_age, now, rate))


def _constant(xp: Any, ages: Array, value: Array) -> Array:
    return np.ones(len(ages)) * value


def _power(xp: Any, ages: Array, a: Array, b: Array, value: Array) -> Array:
    return a * ages**b + value


def _values(xp: Any, ages: Array, first_age: int, values: list[Array]) -> Array:
    position = np.minimum(ages - first_age, len(values) - 1)
    return sum((position == index) * each for index, each in enumerate(values))


def _increasing(xp: Any, ages: Array, first_age: int, values: list[Array]) -> Array:
    """Each value is the share of the gap to 1 that its age closes."""
    levels = values[:1]
    for share in values[1:]:
        levels.append(levels[-1] + (1 - levels[-1]) * share)
    return _values(xp, ages, first_age, levels)


def _casal2_increasing(xp: Any, ages: Array, first_age: int, values: list[Array], ceiling: Array) -> Array:
    """What Casal2 computes for `increasing`: each rise a year late, and the last value itself afterwards."""
    levels = values[:1] * 2
    for share in values[1:-1]:
        levels.append(levels[-1] + xp.maximum(ceiling - levels[-1], 0.0) * share)
    return _values(xp, ages, first_age, [*levels, values[-1]])


def _double_normal(xp: Any, ages: Array, mu: Array, sigma_left: Array, sigma_right: Array) -> Array:
    return xp.exp(-np.log(2) * ((ages - mu) / xp.where(ages < mu, sigma_left, sigma_right)) ** 2)


def _double_normal_plateau(
    xp: Any, ages: Array, mu: Array, plateau: Array, sigma_left: Array, sigma_right: Array
) -> Array:
    without_plateau = ages - xp.clip(ages - mu, 0, plateau)
    return _double_normal(xp, without_plateau, mu, sigma_left, sigma_right)


def _double_normal_stock_synthesis(
    xp: Any,
    ages: Array,
    peak: Array,
    width: Array,
    ascending: Array,
    descending: Array,
    initial: Array,
    final: Array,
    first_age: int,
    last_age: int,
) -> Array:
    """Two limbs and a plateau, joined by steep logistic switches."""

    def share(logit: Array) -> Array:
        return 1 / (1 + xp.exp(-logit))

    def past(age: Array) -> Array:
        return share(20 * (ages - age) / (1 + xp.abs(ages - age)))

    def fallen(age: Array) -> Array:
        return -xp.expm1(-((age - plateau_end) ** 2) / xp.exp(descending))

    plateau_end = peak + 1 + (last_age - peak - 0.01) * share(width)
    rising = share(initial) + (1 - share(initial)) * xp.exp(-((ages - peak) ** 2) / xp.exp(ascending))
    drop = (1 - share(final)) * fallen(ages) / _off_zero(fallen(_FINAL_AGE))
    curve = rising * (1 - past(peak)) + past(peak) * (1 - drop * past(plateau_end))
    return xp.where(ages > first_age, curve, xp.exp(initial))


def _double_exponential(
    xp: Any, ages: Array, x0: Array, x1: Array, x2: Array, y0: Array, y1: Array, y2: Array
) -> Array:
    """Exponential from (x0, y0) through (x1, y1), and to (x2, y2), where it levels off."""
    leftward = xp.maximum(x0 - ages, 0) / _off_zero(x0 - x1)
    rightward = xp.clip((ages - x0) / xp.maximum(x2 - x0, _TINY), 0, 1)
    return y0 * xp.exp(leftward * xp.log(y1 / y0) + rightward * xp.log(y2 / y0))


def _compound_all(xp: Any, ages: Array, a50: Array, ato95: Array, a_min: Array) -> Array:
    return a_min + (1 - a_min) * _ogive(xp, ages, a50, ato95)


def _compound_left(xp: Any, ages: Array, left_mean: Array, sigma: Array, **whole: Array) -> Array:
    return _compound_all(xp, ages, **whole) * _ogive(xp, ages, left_mean, -sigma)


def _compound_middle(
    xp: Any, ages: Array, left_mean: Array, to_right_mean: Array, sigma: Array, **whole: Array
) -> Array:
    window = _ogive(xp, ages, left_mean, sigma) * _ogive(xp, ages, left_mean + to_right_mean, -sigma)
    return _compound_all(xp, ages, **whole) * window


def _compound_right(
    xp: Any, ages: Array, left_mean: Array, to_right_mean: Array, sigma: Array, **whole: Array
) -> Array:
    return _compound_all(xp, ages, **whole) * _ogive(xp, ages, left_mean + to_right_mean, sigma)


def _von_bertalanffy(xp: Any, ages: Array, linf: Array, k: Array, t0: Array) -> Array:
    return linf * -xp.expm1(-k * (ages - t0))


def _schnute(
    xp: Any, ages: Array, y1: Array, y2: Array, tau1: Array, tau2: Array, a: Array, b: Array
) -> Array:
    """Schnute's four cases in one, since those with a or b at zero are its limits."""
    a, b = _off_zero(a), _off_zero(b)
    progress = xp.expm1(-a * (ages - tau1)) / xp.expm1(-a * (tau2 - tau1))
    gain = xp.expm1(b * xp.log(y2 / y1)) * progress
    real = gain > -1
    return xp.where(real, y1 * xp.exp(xp.log1p(xp.where(real, gain, 0.0)) / b), 0.0)


def _no_growth(xp: Any, ages: Array) -> Array:
    return np.ones(len(ages))


# By type. Each takes xp, the ages, and the type's keys by name.
_FORMULAS: dict[str, Callable[..., Array]] = {
    "constant": _constant,
    "power": _power,
    "values": _values,
    "increasing": _increasing,
    "casal2_increasing": _casal2_increasing,
    "logistic": _logistic,
    "inverse_logistic": _inverse_logistic,
    "logistic_producing": _logistic_producing,
    "double_normal": _double_normal,
    "double_normal_plateau": _double_normal_plateau,
    "double_normal_stock_synthesis": _double_normal_stock_synthesis,
    "double_exponential": _double_exponential,
    "compound_all": _compound_all,
    "compound_left": _compound_left,
    "compound_middle": _compound_middle,
    "compound_right": _compound_right,
    "von_bertalanffy": _von_bertalanffy,
    "schnute": _schnute,
    "none": _no_growth,
}


def at_ages(
    curve: Selectivity | Growth,
    ages: Array,
    value: Callable[[Any], Array],
    library: Callable[..., Any] = lambda *_: np,
) -> Array:
    """A selectivity, or mean length. `value` resolves each quantity, and `library` picks xp for them."""
    keys = {}
    for key in (SELECTIVITY_KEYS | GROWTH_KEYS)[curve.type]:
        given = getattr(curve, key)
        keys[key] = list(map(value, given)) if key == "values" else value(given)
    xp = library(*keys.values(), *keys.get("values", []))
    if isinstance(curve, Growth):
        return _FORMULAS[curve.type](xp, ages, **keys)
    # The formula may have no value at an age that is cut off, as a negative power has none at 0.
    shape = _FORMULAS[curve.type](xp, np.maximum(ages, np.ceil(curve.min_age)), **keys)
    if curve.min_age:
        shape = shape * (ages >= curve.min_age)
    return shape if curve.scale == 1 else shape * value(curve.scale)
