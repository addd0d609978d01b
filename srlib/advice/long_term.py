"""Fish a stock at each of many levels of F, with the same random numbers, and keep the final years."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from srlib.advice.schedules import Schedules
from srlib.advice.simulator import Fishery, Year, simulate
from srlib.advice.sources import CHUNK, Median, Source, autoregressive
from srlib.errors import InputError
from srlib.recruitment.draws import Floats, check_count

QUANTITIES = ("ssb", "catch", "landings")
# Levels of F times replicates times kept years, which take 12 bytes each.
LARGEST_KEPT = 50_000_000
# Replicates stepped together. Each block has its own random numbers, so this is part of what a seed means.
BLOCK = 500
# With fewer draws than this, every run of replicates gets the same mix of them.
FEW_DRAWS = 50
# Recruitment is held within these multiples of the usual, which keeps a collapse or an explosion finite.
_FLOOR, _CEILING = 1e-12, 1e8
# The random numbers of runs up to this many years are kept for the next run.
_LONGEST_SHARED = 400
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Trial:
    """Everything that decides a long-term simulation."""

    schedules: Schedules
    source: Source
    # The recruitment that the populations start from.
    usual: float
    f: Floats
    # With `apart`, there may be one for each draw.
    btrigger: Any
    f_cv: float
    f_phi: float
    replicates: int
    years: int
    kept: int
    seed: int
    # Whether each draw has its own run of replicates and its own result, or all are pooled.
    apart: bool = False

    @property
    def unfished(self) -> float:
        """The spawning biomass that usual recruitment would leave without fishing."""
        return float(self.usual * self.schedules.per_recruit(0)["ssb"][0])


def apart(trial: Trial, source: Source, replicates: int) -> Trial:
    """The same trial for each draw of `source` by itself, with so many replicates each."""
    check_count("replicates", replicates)
    return replace(trial, source=source, replicates=replicates * len(source.weights), apart=True)


def check_size(levels: int, replicates: int, kept: int) -> None:
    if (size := levels * replicates * kept) > LARGEST_KEPT:
        raise InputError(
            f"{levels} levels of F, {replicates:,} replicates and {kept} kept years make {size:,} values; "
            f"the limit is {LARGEST_KEPT:,}. Use fewer replicates or levels."
        )


def run(trial: Trial, precision: type = np.float32) -> dict[str, np.ndarray]:
    """Each quantity as (F, kept year, replicate)."""
    check_size(len(trial.f), trial.replicates, trial.kept)
    shape = (len(trial.f), trial.kept, trial.replicates)
    kept: dict[str, np.ndarray] = {name: np.empty(shape, precision) for name in QUANTITIES}
    if trial.apart:
        draws = np.arange(trial.replicates) * len(trial.source.weights) // trial.replicates
    else:
        draws = share_out(trial.source.weights, trial.replicates)
    start: np.ndarray = (trial.usual * trial.schedules.numbers_per_recruit(trial.f)).astype(precision)
    for first in range(0, trial.replicates, BLOCK):
        block = slice(first, first + BLOCK)
        numbers = start[..., None].repeat(len(draws[block]), axis=2)
        numbers[0] -= trial.usual
        waiting = [precision(trial.usual)] * trial.schedules.recruit_age
        years = _years(trial, draws[block], (trial.seed, first), precision)
        outcomes = simulate(
            numbers, waiting, _bounded(trial, draws[block]), years, trial.schedules.plus_group
        )
        for year, outcome in enumerate(islice(outcomes, trial.years - trial.kept, None)):
            for name, values in kept.items():
                values[:, year, block] = getattr(outcome, name)
    return kept


def share_out(weights: Floats, replicates: int) -> np.ndarray:
    """Each replicate's draw, in proportion to the weights.

    Many draws are a sample, and stay in order so that the Monte Carlo error takes in their finite number.
    """
    places = np.arange(replicates) + 0.5
    places = places * _GOLDEN_RATIO % 1 if len(weights) < FEW_DRAWS else places / replicates
    return np.searchsorted(np.cumsum(weights) / weights.sum(), places)


def _bounded(trial: Trial, draws: np.ndarray) -> Median:
    median = trial.source.median(draws)

    def curve(ssb: np.ndarray) -> np.ndarray:
        recruits = np.empty_like(ssb)
        return np.minimum(np.maximum(median(ssb), _FLOOR * trial.usual), _CEILING * trial.usual, out=recruits)

    return curve


def _chances(
    seed: tuple[int, int], years: int, count: int, f_phi: float, choices: tuple[int, ...]
) -> tuple[Floats, np.ndarray]:
    """Each year's advice errors, of unit variance, and its past years, one from each number of `choices`."""
    # Separate streams, so that two kinds of recruitment meet the same biology and the same advice errors.
    _, for_errors, for_years = np.random.default_rng(seed).spawn(3)
    errors = np.vstack(list(islice(autoregressive(np.full(count, f_phi), for_errors), -(-years // CHUNK))))
    past = [[for_years.integers(size, size=(1, count)) for size in choices] for _ in range(years)]
    return errors[:years], np.array(past, np.uint16)


_shared_chances = lru_cache(maxsize=8)(_chances)


def _years(trial: Trial, draws: np.ndarray, seed: tuple[int, int], precision: type) -> Iterator[Year]:
    schedules = trial.schedules
    multipliers = trial.source.multipliers(draws, np.random.default_rng(seed).spawn(1)[0])
    target: np.ndarray = trial.f.astype(precision)[:, None]
    trigger = trial.btrigger[draws].astype(precision) if np.ndim(trial.btrigger) else trial.btrigger

    def drawn_from(table: Floats) -> Callable[[np.ndarray], np.ndarray]:
        values: np.ndarray = table.astype(precision)
        if not np.ptp(values, axis=1).any():
            return lambda _: values[:, :1, None]
        return lambda past: values.take(past, axis=1)

    # A little mortality at every age keeps Baranov's equation from dividing zero by zero.
    mortality, spawning_weight = (
        drawn_from(np.maximum(schedules.m, 1e-20)),
        drawn_from(schedules.spawning_weight),
    )
    catch_weight, landings_weight = drawn_from(schedules.catch_weight), drawn_from(schedules.landings_weight)
    selectivity, landed = drawn_from(schedules.selectivity), drawn_from(schedules.landed)
    before_spawning = drawn_from(schedules.f_before_spawning) if schedules.f_before_spawning.any() else None
    # EqSim weighs the catch with a draw of its own. Under the rule, one shared draw lands up to 1% more.
    choices = tuple(table.shape[1] for table in (schedules.m, schedules.m, schedules.selectivity))
    chances = _shared_chances if trial.years <= _LONGEST_SHARED else _chances
    errors, past = chances(seed, trial.years, len(draws), trial.f_phi, choices)
    realised: np.ndarray = np.exp(trial.f_cv / np.sqrt(1 - trial.f_phi**2) * errors).astype(precision)

    for year, (biology, weighing, selection) in enumerate(past):
        weights = None
        if year >= trial.years - trial.kept:
            weights = catch_weight(weighing), landed(selection) * landings_weight(weighing)
        fishery = Fishery(
            f=target * realised[year],
            selectivity=selectivity(selection),
            before_spawning=before_spawning(selection) if before_spawning else None,
            trigger=trigger,
            weights=weights,
        )
        yield Year(mortality(biology), spawning_weight(biology), next(multipliers).astype(precision), fishery)
