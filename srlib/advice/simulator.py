"""The one age-structured simulator, behind projections and reference points alike.

Numbers have age on their first axis. The other axes hold the populations that are stepped side by side.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np


class Fishery(NamedTuple):
    """One year's fishing. `f` is the mean F that is realised while the stock is above the trigger."""

    f: np.ndarray
    selectivity: np.ndarray
    # The share of F that comes before spawning; None if there is none.
    before_spawning: np.ndarray | None = None
    trigger: float | np.ndarray | None = None
    # What a caught fish adds to the catch and to the landings; None in a year that nobody looks at.
    weights: tuple[np.ndarray, np.ndarray] | None = None


class Year(NamedTuple):
    """What one year brings. `spawning_weight` allows for maturity and for natural deaths before spawning."""

    mortality: np.ndarray
    spawning_weight: np.ndarray
    # Multiplies the curve's recruitment.
    deviation: np.ndarray
    fishery: Fishery | None = None


class Outcome(NamedTuple):
    """One year's spawning biomass, the year class that it spawned, and its yield where that was weighed."""

    ssb: np.ndarray
    recruits: np.ndarray
    catch: Any = None
    landings: Any = None


def simulate(
    numbers: np.ndarray,
    waiting: Iterable[np.ndarray],
    curve: Callable[[np.ndarray], np.ndarray],
    years: Iterable[Year],
    plus_group: bool = True,
) -> Iterator[Outcome]:
    """Step `numbers`, whose first age is still empty, through the years. The array is overwritten.

    `waiting` holds the year classes that are spawned but not yet recruited, oldest first, so its length is
    the age of recruitment.
    """
    queue = deque(waiting)
    lagged = bool(queue)
    fishing, survivors = np.empty_like(numbers), np.empty_like(numbers)
    previous = None
    for year in years:
        if lagged:
            numbers[0] += queue.popleft()
        ssb, previous = _spawn(numbers, year, previous, fishing)
        recruits = curve(ssb) * year.deviation
        if lagged:
            queue.append(recruits)
        else:
            numbers[0] += recruits
        yields = _die(numbers, year, fishing, survivors)
        grow_older(survivors, out=numbers, plus_group=plus_group)
        yield Outcome(ssb, recruits, *yields)


def grow_older(survivors: np.ndarray, out: np.ndarray, plus_group: bool = True) -> np.ndarray:
    """Move each age up by one, and leave the first empty for the recruits."""
    out[0] = 0
    out[1:] = survivors[:-1]
    if plus_group:
        out[-1] += survivors[-1]
    return out


def total(numbers: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The sum over ages of numbers times weight."""
    return np.einsum("a...,a...->...", numbers, weight)


def _spawn(
    numbers: np.ndarray, year: Year, previous: Fishery | None, fishing: np.ndarray
) -> tuple[np.ndarray, Fishery | None]:
    """Spawning biomass, and the fishery once the rule has cut it. Its F at age is left in `fishing`."""
    fishery = year.fishery
    if fishery is None:
        return total(numbers, year.spawning_weight), None
    # The rule needs the biomass before it sets F, so EqSim counts deaths before spawning at last year's F.
    early = previous if previous and fishery.trigger is not None else fishery
    spared = numbers
    if early.before_spawning is not None:
        spared = np.multiply(early.f, -early.selectivity * early.before_spawning, out=fishing)
        np.exp(spared, out=spared)
        spared *= numbers
    ssb = total(spared, year.spawning_weight)
    if fishery.trigger is not None:
        fishery = fishery._replace(f=fishery.f * np.minimum(ssb / fishery.trigger, 1))
    np.multiply(fishery.f, fishery.selectivity, out=fishing)
    return ssb, fishery


def _die(numbers: np.ndarray, year: Year, fishing: np.ndarray, survivors: np.ndarray) -> list[np.ndarray]:
    """Fill `survivors`, and return the catch and landings if they are wanted. `numbers` is used up."""
    if year.fishery is None:
        np.multiply(numbers, np.exp(-year.mortality), out=survivors)
        return []
    np.subtract(-year.mortality, fishing, out=survivors)
    np.exp(survivors, out=survivors)
    survivors *= numbers
    if year.fishery.weights is None:
        return []
    # Baranov's equation: the catch is the share F / (F + M) of the deaths.
    caught = np.subtract(numbers, survivors, out=numbers)
    caught *= fishing
    fishing += year.mortality
    caught /= fishing
    return [total(caught, weight) for weight in year.fishery.weights]
