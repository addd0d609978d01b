"""What a run of the model expects each series to show, and the likelihood of what it showed."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.special import gammaln

from srlib.assessment.biology import Array, in_years, normal_cdf
from srlib.assessment.model import Model
from srlib.assessment.population import History, Population, floored
from srlib.assessment.priors import PriorTerms
from srlib.assessment.spec import BOTH_SEXES, Composition, Index

_CLASS = ["sex", "lower", "upper"]


def _pick(values: Array, rows: Array) -> Array:
    """`values[rows]` for rising rows. Its gradient is a second look-up, and not a slow scatter."""
    if rows[-1] - rows[0] == len(rows) - 1:
        return values[rows[0] : rows[-1] + 1]
    every = np.arange(len(values))
    back, picked = np.minimum(np.searchsorted(rows, every), len(rows) - 1), np.isin(every, rows)

    @jax.custom_gradient
    def look_up(values: Array) -> Any:
        return values[rows], lambda slope: slope[back] * picked.reshape(-1, *[1] * (values.ndim - 1))

    return look_up(values)


def _counted(population: Population, history: History, survey: Any, rows: Array) -> Array:
    """Selected numbers in the years at `rows`."""
    step = survey.step - 1
    rates = {name: _pick(each, rows) for name, each in history.rates.items()}
    alive = _pick(history.numbers[step], rows) * population.surviving(step, rates, survey.fraction)
    return alive * population.biology.selection(survey.selectivity)


@dataclass(frozen=True)
class IndexSeries:
    """An index of abundance, observed in the model years at `rows`."""

    spec: Index
    rows: Array
    data: Array

    @classmethod
    def of(cls, model: Model, name: str) -> "IndexSeries":
        table = model.indices[model.indices["series"] == name]
        data = np.stack([np.log(table["value"]), table["cv"] ** 2])
        return cls(model.spec.indices[name], table["year"].to_numpy() - model.spec.years[0], data)

    def fit(self, population: Population, history: History, data: Array) -> dict[str, Array]:
        """Expected values, their log-scale s.d., q, the likelihood's term, and a nuisance q's prior."""
        index, value = self.spec, population.biology.value
        numbers = _counted(population, history, index, self.rows)
        if index.measure == "biomass":
            numbers = numbers * in_years(population.weights[index.step - 1], self.rows)
        abundance = numbers.sum(axis=(1, 2))
        log_observed, squared_cv = data
        variance = jnp.log1p(squared_cv + value(index.process_error) ** 2)
        found = {}
        if index.nuisance_q is None:
            q = value(index.q)
        else:
            prior = PriorTerms.of([index.nuisance_q])
            total = jnp.sum((log_observed - jnp.log(floored(abundance))) / variance) + len(self.rows) / 2
            total += (prior.log_centre * prior.log_precision - prior.log_weight)[0]
            q = jnp.exp(total / (jnp.sum(1 / variance) + prior.log_precision[0]))
            q = jnp.clip(q, *index.nuisance_q.bounds)
            found["prior"] = prior.at(q)[0]
        expected = q * abundance
        residual = log_observed - jnp.log(floored(expected, 1e-11)) + variance / 2
        term = jnp.sum(jnp.log(variance) + residual**2 / variance) / 2
        return {**found, "expected": expected, "sd": jnp.sqrt(variance), "q": q, "term": term}


@dataclass(frozen=True)
class CompositionSeries:
    """Proportions, as a grid of the years at `rows` by every class that any year has."""

    spec: Composition
    rows: Array
    classes: pd.DataFrame
    # The grid's cell for each row of the model's table.
    cells: tuple[Array, Array]
    data: dict[str, Array]

    @classmethod
    def of(cls, model: Model, name: str) -> "CompositionSeries":
        table = model.compositions[model.compositions["series"] == name]
        years, row = np.unique(table["year"], return_inverse=True)
        classes = table[_CLASS].drop_duplicates()
        cells = (row, table.groupby(_CLASS, sort=False).ngroup().to_numpy())
        counts, sizes = np.zeros((len(years), len(classes))), np.zeros(len(years))
        counts[cells], sizes[row] = table["proportion"] * table["sample_size"], table["sample_size"]
        data = {"counts": counts, "constant": gammaln(counts + 1).sum() - gammaln(sizes + 1).sum()}
        return cls(model.spec.compositions[name], years - model.spec.years[0], classes, cells, data)

    def _key(self, population: Population, step: int) -> Array:
        """The share of each category and age that falls in each class."""
        biology, spec = population.biology, population.spec
        lower, upper = self.classes["lower"].to_numpy(), self.classes["upper"].to_numpy()
        if self.spec.kind == "length":
            key = biology.length_key(step, self.rows, lower, upper)
        else:
            ages = biology.ages
            key = 1.0 * ((ages[:, None] >= lower) & (ages[:, None] < upper))
            key = (_misreading(ages, self.spec.ageing_error_cv) @ key)[None, None]
        sexes = self.classes["sex"].to_numpy()
        counted = [(sexes == category.sex) | (sexes == BOTH_SEXES) for category in spec.categories.values()]
        return key * np.array(counted)[:, None, :]

    def fit(self, population: Population, history: History, data: dict[str, Array]) -> dict[str, Array]:
        """The grid of expected proportions, and the likelihood's term."""
        if self.spec.fishery is None:
            step, numbers = self.spec.step - 1, _counted(population, history, self.spec, self.rows)
        else:
            # The exploitation rate cancels from proportions, so a year without catch has them too.
            step = population.spec.fisheries[self.spec.fishery].step - 1
            gear = population.half_survival[step] * population.gear[self.spec.fishery]
            numbers = _pick(history.numbers[step], self.rows) * gear
        key = self._key(population, step)
        numbers, key = numbers.reshape(len(self.rows), -1), key.reshape(len(key), -1, len(self.classes))
        expected = numbers @ key[0] if len(key) == 1 else jnp.einsum("ya,yak->yk", numbers, key)
        present = np.zeros(expected.shape, dtype=bool)
        present[self.cells] = True
        if not present.all():
            expected = expected * present
        expected = expected / (expected.sum(axis=1, keepdims=True) + 1e-100)
        term = data["constant"] - jnp.sum(data["counts"] * jnp.log(floored(expected, self.spec.delta)))
        return {"expected": expected, "term": term}


def _misreading(ages: Array, cv: float) -> Array:
    """The chance that each true age is read as each age. The first and last take the tails."""
    if cv == 0:
        return np.eye(len(ages))
    below = normal_cdf((ages[:-1] + 0.5 - ages[:, None]) / np.maximum(cv * ages[:, None], 1e-9))
    return np.diff(below, prepend=0.0, append=1.0)
