"""Selectivity, length and weight at age, for one set of parameter values.

Whatever depends on no estimated parameter is computed in NumPy, and so costs nothing in a gradient.
"""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special

from srlib.assessment.model import Model
from srlib.assessment.spec import Selectivity

Array = Any
_LN_19 = np.log(19.0)


def library(*values: Any) -> Any:
    """JAX's NumPy if any value belongs to JAX, and otherwise NumPy itself."""
    return jnp if any(isinstance(value, jax.Array) for value in values) else np


def stack(rows: list[Array], axis: int = 0) -> Array:
    xp = library(*rows)
    return xp.stack(xp.broadcast_arrays(*rows), axis=axis)


def normal_cdf(z: Array, kind: str = "exact") -> Array:
    xp = library(z)
    if kind == "exact":
        return (jax.scipy.special if xp is jnp else scipy.special).erfc(-z / np.sqrt(2)) / 2
    # Abramowitz and Stegun 26.2.18, which is good to 2.5e-4.
    x = xp.abs(z)
    tail = 0.5 / (1 + x * (0.196854 + x * (0.115194 + x * (0.000344 + x * 0.019527)))) ** 4
    return xp.where(z >= 0, 1 - tail, tail)


def _logistic(ages: Array, a50: Array, ato95: Array) -> Array:
    xp = library(a50, ato95)
    widths = (a50 - ages) / ato95
    inside = 1 / (1 + xp.exp(_LN_19 * xp.clip(widths, -5, 5)))
    return xp.where(widths > 5, 0.0, xp.where(widths < -5, 1.0, inside))


def _logistic_producing(ages: Array, a50: Array, ato95: Array, first: int, last: int) -> Array:
    """The rate of maturing that leaves an unfished stock with a logistic ogive."""
    xp = library(a50, ato95)
    now, before = (1 / (1 + xp.exp(_LN_19 * xp.minimum((a50 - a) / ato95, 100))) for a in (ages, ages - 1))
    rate = xp.where(before > 0.9999, 1.0, (now - before) / (1 - xp.minimum(before, 0.9999)))
    return xp.where(ages < first, 0.0, xp.where(ages == first, now, xp.where(ages >= last, 1.0, rate)))


class Biology:
    """Arrays are (categories, ages), after a leading axis of years where they can change with time."""

    def __init__(self, model: Model, parameters: Mapping[str, Array]) -> None:
        self.model, self.spec, self.parameters = model, model.spec, parameters
        self.ages = model.ages.astype(float)
        self.curves = {name: self._curve(curve) for name, curve in self.spec.selectivities.items()}
        categories = self.spec.categories.values()
        self.natural_mortality = stack([self.value(each.natural_mortality) for each in categories])[:, None]

    def value(self, quantity: Any) -> Array:
        if isinstance(quantity, dict):
            return sum(weight * self.parameters[name] for name, weight in quantity.items())
        return self.parameters[quantity] if isinstance(quantity, str) else quantity

    def _curve(self, curve: Selectivity) -> Array:
        ages, value = self.ages, self.value
        first, last = curve.first_age or 0, curve.last_age or 0
        if curve.type == "logistic":
            shape = _logistic(ages, value(curve.a50), value(curve.ato95))
        elif curve.type == "logistic_producing":
            shape = _logistic_producing(ages, value(curve.a50), value(curve.ato95), first, last)
        elif curve.type == "double_normal":
            mu, left, right = value(curve.mu), value(curve.sigma_left), value(curve.sigma_right)
            xp = library(mu, left, right)
            shape = xp.exp(-np.log(2) * ((ages - mu) / xp.where(ages < mu, left, right)) ** 2)
        else:
            listed = [value(each) for each in curve.values or [curve.value]]
            position = np.minimum(ages - first, len(listed) - 1)
            shape = sum((position == index) * each for index, each in enumerate(listed))
        return shape if curve.scale == 1 else shape * value(curve.scale)

    def selection(self, chosen: Mapping[str, str | float]) -> Array:
        entries = (chosen.get(category, 0.0) for category in self.spec.categories)
        return stack([self.curves[e] if isinstance(e, str) else np.full(len(self.ages), e) for e in entries])

    def _lengths(self, name: str, step: int) -> tuple[Array, Array]:
        """Mean length and its CV. A table that varies has a row for equilibrium, then one for each year."""
        growth, value = self.spec.growth[name], self.value
        cv = value(growth.cv)
        if growth.cv_last is not None:
            cv = cv + (value(growth.cv_last) - cv) * np.linspace(0, 1, len(self.ages))
        if growth.type == "von_bertalanffy":
            age = self.ages + self.spec.steps[step].growth_offset - value(growth.t0)
            exponent = -value(growth.k) * age
            length = value(growth.linf) * -library(exponent).expm1(exponent)
            return library(length).maximum(length, 1e-9)[None], cv
        rows = self.model.lengths[self.model.lengths["growth"] == name]
        table = rows.pivot(index="year", columns="age", values="length")
        mean = table.mean()
        if len(table) == 1:
            return table.to_numpy(), cv
        return np.vstack([mean, table.reindex(self.model.years).fillna(mean)]), cv

    def _by_category(self, by_growth: Mapping[str, Array]) -> Array:
        return stack([by_growth[category.growth] for category in self.spec.categories.values()], axis=1)

    def weights(self, step: int) -> Array:
        """Mean weight. The leading axis is one row for all time, or equilibrium and then each year."""
        found = {}
        for name, growth in self.spec.growth.items():
            length, cv = self._lengths(name, step)
            power = growth.weight_b
            found[name] = growth.weight_a * length**power * (1 + cv**2) ** (power * (power - 1) / 2)
        return self._by_category(found)

    def length_key(self, step: int, rows: Array, lower: Array, upper: Array) -> Array:
        """The share of each category and age in each length class, in the years at `rows`."""
        edges, where = np.unique(np.append(lower, upper), return_inverse=True)
        # Column j takes the distribution at class j's upper edge less that at its lower edge.
        difference = np.eye(len(edges))[:, where[len(lower) :]] - np.eye(len(edges))[:, where[: len(lower)]]
        finite = np.isfinite(edges)
        found = {}
        for name in self.spec.growth:
            length, cv = self._lengths(name, step)
            length = in_years(length, rows)
            spread = library(length, cv).maximum(cv * length, 1e-9)
            below = normal_cdf((edges[finite] - length[..., None]) / spread[..., None], self.spec.normal_cdf)
            found[name] = below @ difference[finite] + difference[~finite].sum(axis=0)
        return self._by_category(found)


def in_years(values: Array, rows: Array) -> Array:
    """Lengths or weights in the model years at `rows`, or the single row that serves them all."""
    return values if len(values) == 1 else values[1:][rows]
