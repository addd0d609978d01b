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

from srlib.assessment.curves import at_ages
from srlib.assessment.model import Model

Array = Any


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


class Biology:
    """Arrays are (categories, ages), after a leading axis of years where they can change with time."""

    def __init__(self, model: Model, parameters: Mapping[str, Array]) -> None:
        self.model, self.spec, self.parameters = model, model.spec, parameters
        self.ages = model.ages.astype(float)
        self.curves = {
            name: at_ages(curve, self.ages, self.value, library)
            for name, curve in self.spec.selectivities.items()
        }
        # It has a single column if it is the same at every age.
        self.natural_mortality = stack(
            [
                self.value(each.natural_mortality)
                * (self.curves[each.mortality_by_age] if each.mortality_by_age else np.ones(1))
                for each in self.spec.categories.values()
            ]
        )

    def value(self, quantity: Any) -> Array:
        if isinstance(quantity, dict):
            return sum(weight * self.parameters[name] for name, weight in quantity.items())
        return self.parameters[quantity] if isinstance(quantity, str) else quantity

    def selection(self, chosen: Mapping[str, str | float]) -> Array:
        entries = (chosen.get(category, 0.0) for category in self.spec.categories)
        return stack([self.curves[e] if isinstance(e, str) else np.full(len(self.ages), e) for e in entries])

    def _lengths(self, name: str, step: int) -> tuple[Array, Array]:
        """Mean length and its CV. A table that varies has a row for equilibrium, then one for each year."""
        growth = self.spec.growth[name]
        if growth.type == "table":
            length = self._tabled_lengths(name)
        else:
            length = at_ages(growth, self.ages + self.spec.steps[step].growth_offset, self.value, library)
            length = library(length).maximum(length, 1e-9)[None]
        cv = self.value(growth.cv)
        if growth.cv_last is None:
            return length, cv
        progress = np.linspace(0, 1, len(self.ages))
        if growth.cv_by == "length":
            progress = (length - length[:, :1]) / (length[:, -1:] - length[:, :1])
        return length, cv + (self.value(growth.cv_last) - cv) * progress

    def _tabled_lengths(self, name: str) -> Array:
        rows = self.model.lengths[self.model.lengths["growth"] == name]
        table = rows.pivot(index="year", columns="age", values="length")
        mean = table.mean()
        if len(table) == 1:
            return table.to_numpy()
        return np.vstack([mean, table.reindex(self.model.years).fillna(mean)])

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
        for name, growth in self.spec.growth.items():
            length, cv = self._lengths(name, step)
            length, cv = in_years(length, rows), in_years(cv, rows) if np.ndim(cv) == 2 else cv
            xp = library(length, cv)
            points, centre, spread = edges[finite], length, cv * length
            if growth.distribution == "lognormal":
                variance = xp.log1p(cv**2) * np.ones(length.shape)
                points, centre = np.log(np.maximum(points, 1e-300)), xp.log(length) - variance / 2
                spread = xp.sqrt(xp.maximum(variance, 1e-18))
            spread = xp.maximum(spread, 1e-9)
            below = normal_cdf((points - centre[..., None]) / spread[..., None], self.spec.normal_cdf)
            found[name] = below @ difference[finite] + difference[~finite].sum(axis=0)
        return self._by_category(found)


def in_years(values: Array, rows: Array) -> Array:
    """Lengths or weights in the model years at `rows`, or the single row that serves them all."""
    return values if len(values) == 1 else values[1:][rows]
