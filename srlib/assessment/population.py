"""The annual cycle: from unfished equilibrium through every year of the model."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from srlib.assessment.biology import Array, Biology, library


def floored(x: Array, floor: float = 1e-15) -> Array:
    """Casal2's smooth floor: x itself from `floor` up, and always positive below."""
    return jnp.where(x >= floor, x, floor / (2 - jnp.minimum(x, floor) / floor))


def _relative_recruitment(depletion: Array, steepness: Array) -> Array:
    """Beverton-Holt in terms of steepness, which unlike alpha stays finite for constant recruitment."""
    return depletion / (1 - (5 * steepness - 1) / (4 * steepness) * (1 - depletion))


def _solve(matrix: Array, vector: Array) -> Array:
    """Gauss-Jordan for a few diagonally dominant equations, which is cheaper than a call to LAPACK."""
    rows = library(matrix, vector).column_stack([matrix, vector])
    for index, unit in enumerate(np.eye(len(vector))):
        rows = rows - (rows[:, index] - unit)[:, None] * (rows[index] / rows[index, index])
    return rows[:, -1]


@dataclass(frozen=True)
class History:
    """A run of the model. Each array's first axis is years; steps are numbered from 0."""

    r0: Array
    ssb: Array
    recruits: Array
    # By step: numbers as mortality begins.
    numbers: dict[int, Array]
    # By fishery: the exploitation rate, and the share of the catch that u_max allowed.
    rates: dict[str, Array]
    taken: dict[str, Array]


class Population:
    """The processes of a model at one set of parameter values."""

    def __init__(self, biology: Biology) -> None:
        self.biology, self.spec = biology, biology.spec
        spec = self.spec
        self.cycle: list[tuple[int, str]] = [
            (step, process) for step, each in enumerate(spec.steps) for process in each.processes
        ]
        mortality = biology.natural_mortality
        self.half_survival = [
            library(mortality).exp(-step.mortality_share * mortality / 2) for step in spec.steps
        ]
        self.weights = [biology.weights(step) for step in range(len(spec.steps))]
        self.gear = {name: biology.selection(each.selectivity) for name, each in spec.fisheries.items()}
        self.spawners = biology.selection(spec.spawning.selectivity)
        self.newcomers = np.outer(
            [category.recruit_share for category in spec.categories.values()], biology.ages == spec.ages[0]
        )

    def _fisheries(self, step: int) -> list[str]:
        return [name for name, fishery in self.spec.fisheries.items() if fishery.step - 1 == step]

    def _mature(self, numbers: Array) -> Array:
        names = np.array(list(self.spec.categories))
        for move in self.spec.transitions:
            source = int(np.argmax(names == move.source))
            moving = numbers[..., source : source + 1, :] * self.biology.curves[move.rate]
            numbers = numbers + moving * ((names == move.target) * 1.0 - (names == move.source))[:, None]
        return numbers

    def _age(self, numbers: Array) -> Array:
        plus_group = self.biology.ages == self.spec.ages[1]
        return jnp.pad(numbers[:, :-1], ((0, 0), (1, 0))) + numbers * plus_group

    def pressure(self, step: int, rates: dict[str, Array]) -> Array:
        """The share of each category and age that a step's fisheries take."""
        return sum(rates[name][..., None, None] * self.gear[name] for name in self._fisheries(step))

    def surviving(self, step: int, rates: dict[str, Array], fraction: float = 1.0) -> Array:
        """The share alive at a `fraction` of a step's mortality, by linear interpolation."""
        survival = self.half_survival[step] ** 2
        if rates:
            survival = survival * (1 - self.pressure(step, rates))
        return survival if fraction == 1 else 1 - fraction + fraction * survival

    def _fish(self, step: int, numbers: Array, weight: Array, catches: dict[str, Array]) -> tuple[Any, Any]:
        """The exploitation rates of a step's fisheries, and the share of each catch that is taken."""
        names = self._fisheries(step)
        wanted = {}
        for name in names:
            vulnerable = jnp.sum(numbers * (self.half_survival[step] * self.gear[name] * weight))
            wanted[name] = catches[name] / jnp.maximum(vulnerable, 1e-15)
        taken, highest = {}, {}
        for name in names:
            fishery = self.spec.fisheries[name]
            fished = tuple(category in fishery.selectivity for category in self.spec.categories)
            if len(names) == 1:
                highest[fished] = wanted[name] * self.gear[name].max()
            elif fished not in highest:
                highest[fished] = jnp.max(self.pressure(step, wanted) * np.array(fished)[:, None])
            taken[name] = fishery.u_max / jnp.maximum(highest[fished], fishery.u_max)
        return {name: wanted[name] * taken[name] for name in names}, taken

    def _unfished(self, numbers: Array, part: list[tuple[int, str]], recruits: float) -> Array:
        """Run a part of the cycle that holds no ageing, with no catch."""
        for step, process in part:
            if process == "mortality":
                numbers = numbers * self.surviving(step, {})
            elif process == "maturation":
                numbers = self._mature(numbers)
            elif recruits:
                numbers = numbers + recruits * self.newcomers
        return numbers

    def equilibrium(self) -> tuple[Array, Array]:
        """Unfished numbers at the end of a year, and spawning biomass, for one recruit a year."""
        ageing = [process for _, process in self.cycle].index("ageing")
        lap = self.cycle[ageing + 1 :] + self.cycle[:ageing]
        count, ages = self.newcomers.shape
        # From one ageing to the next, fish of each age change category and die by a matrix of that age.
        matrices = self._unfished(np.eye(count)[:, :, None] * np.ones(ages), lap, 0.0).T
        second_age = self._unfished(np.zeros((count, ages)), lap, 1.0)[:, 0]
        if self.spec.transitions or self.biology.natural_mortality.shape[1] > 1:
            _, cohort = jax.lax.scan(lambda n, m: (jnp.sum(m * n, axis=1), n), second_age, matrices[1:])
            younger, plus_group = cohort[:-1].T, _solve(np.eye(count) - matrices[-1], cohort[-1])
        else:
            mortality = self.biology.natural_mortality * sum(step.mortality_share for step in self.spec.steps)
            cohort = second_age[:, None] * jnp.exp(-mortality * np.arange(ages - 1))
            younger, plus_group = cohort[:, :-1], cohort[:, -1] / -jnp.expm1(-mortality[:, 0])
        aged = jnp.column_stack([jnp.zeros(count), younger, plus_group])
        step = self.spec.spawning.step - 1
        spawning = self._unfished(aged, lap[: lap.index((step, "mortality"))], 1.0)
        spawning = spawning * self.surviving(step, {}, self.spec.spawning.fraction)
        year_end = self._unfished(aged, self.cycle[ageing + 1 :], 1.0)
        return year_end, jnp.sum(spawning * self.spawners * self.weights[step][0])

    def run(self, b0: Array, strengths: Array, catches: dict[str, Array]) -> History:
        """Every year, given the year-class strengths and each fishery's catches."""
        spec = self.spec
        per_recruit, spawning_per_recruit = self.equilibrium()
        r0 = b0 / spawning_per_recruit
        steepness = self.biology.value(spec.recruitment.steepness)
        varying = {step: weight[1:] for step, weight in enumerate(self.weights) if len(weight) > 1}

        def year(state: Any, inputs: Any) -> Any:
            (numbers, past), (unfished_recruits, catch, weights) = state, inputs
            recruits = unfished_recruits * _relative_recruitment(past[0] / b0, steepness)
            seen, rates, taken = {}, {}, {}
            for step, process in self.cycle:
                if process == "ageing":
                    numbers = self._age(numbers)
                elif process == "recruitment":
                    numbers = numbers + recruits * self.newcomers
                elif process == "maturation":
                    numbers = self._mature(numbers)
                else:
                    weight = weights.get(step, self.weights[step][0])
                    step_rates, step_taken = self._fish(step, numbers, weight, catch)
                    if step == spec.spawning.step - 1:
                        alive = self.surviving(step, step_rates, spec.spawning.fraction)
                        ssb = jnp.sum(numbers * (alive * self.spawners * weight))
                    seen[step] = numbers
                    numbers = numbers * self.surviving(step, step_rates)
                    rates.update(step_rates)
                    taken.update(step_taken)
            return (numbers, jnp.append(past[1:], ssb)), (ssb, recruits, seen, rates, taken)

        start = (r0 * per_recruit, jnp.full(spec.recruitment.lag, b0))
        _, outputs = jax.lax.scan(year, start, (r0 * strengths, catches, varying))
        return History(r0, *outputs)
