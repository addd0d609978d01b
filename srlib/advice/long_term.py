"""Fish a stock at each of many levels of F, with the same random numbers, and keep the final years."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from srlib.advice.schedules import Schedules
from srlib.advice.simulator import Fishery, Year, simulate
from srlib.advice.sources import Median, Source, autoregressive
from srlib.recruitment.draws import Floats

QUANTITIES = ("ssb", "catch", "landings")
# Replicates stepped together. Each block has its own random numbers, so this is part of what a seed means.
BLOCK = 500
# With fewer draws than this, every run of replicates gets the same mix of them.
FEW_DRAWS = 50
# Recruitment is held within these multiples of the usual, which keeps a collapse or an explosion finite.
_FLOOR, _CEILING = 1e-12, 1e8
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Trial:
    """Everything that decides a long-term simulation."""

    schedules: Schedules
    source: Source
    # The recruitment that the populations start from.
    usual: float
    f: Floats
    btrigger: float | None
    f_cv: float
    f_phi: float
    replicates: int
    years: int
    kept: int
    seed: int


def run(trial: Trial, precision: type = np.float32) -> dict[str, np.ndarray]:
    """Each quantity as (F, kept year, replicate)."""
    shape = (len(trial.f), trial.kept, trial.replicates)
    kept: dict[str, np.ndarray] = {name: np.empty(shape, precision) for name in QUANTITIES}
    draws = _share_out(trial.source.weights, trial.replicates)
    start: np.ndarray = (trial.usual * trial.schedules.numbers_per_recruit(trial.f)).astype(precision)
    for first in range(0, trial.replicates, BLOCK):
        block = slice(first, first + BLOCK)
        numbers = start[..., None].repeat(len(draws[block]), axis=2)
        numbers[0] -= trial.usual
        waiting = [precision(trial.usual)] * trial.schedules.recruit_age
        rng = np.random.default_rng([trial.seed, first])
        outcomes = simulate(
            numbers, waiting, _bounded(trial, draws[block]), _years(trial, draws[block], rng, precision)
        )
        for year, outcome in enumerate(islice(outcomes, trial.years - trial.kept, None)):
            for name, values in kept.items():
                values[:, year, block] = getattr(outcome, name)
    return kept


def _share_out(weights: Floats, replicates: int) -> np.ndarray:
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
        return np.clip(median(ssb), _FLOOR * trial.usual, _CEILING * trial.usual, out=recruits)

    return curve


def _years(trial: Trial, draws: np.ndarray, rng: np.random.Generator, precision: type) -> Iterator[Year]:
    schedules, count = trial.schedules, len(draws)
    # Separate streams, so that two kinds of recruitment meet the same biology and the same advice errors.
    for_recruits, for_errors, for_years = rng.spawn(3)
    multipliers = trial.source.multipliers(draws, for_recruits)
    errors = autoregressive(np.full(count, trial.f_phi), for_errors)
    error_sd = trial.f_cv / np.sqrt(1 - trial.f_phi**2)
    # A little mortality at every age keeps Baranov's equation from dividing zero by zero.
    m = np.maximum(schedules.m, 1e-20)
    biology: np.ndarray = np.array(
        [m, schedules.spawning_weight, schedules.catch_weight, schedules.landings_weight], precision
    )
    selection: np.ndarray = np.array(
        [schedules.selectivity, schedules.landed, schedules.f_before_spawning], precision
    )
    early_fishing = schedules.f_before_spawning.any()
    target: np.ndarray = trial.f.astype(precision)[:, None]

    def from_past_years(tables: np.ndarray) -> np.ndarray:
        return tables.take(for_years.integers(tables.shape[-1], size=(1, count)), axis=-1)

    for year in range(trial.years):
        mortality, spawning_weight = from_past_years(biology[:2])
        # EqSim weighs the catch with a draw of its own. Under the rule, one shared draw lands up to 1% more.
        catch_weight, landings_weight = from_past_years(biology[2:])
        selectivity, landed, before_spawning = from_past_years(selection)
        fishery = Fishery(
            f=target * np.exp(error_sd * next(errors)).astype(precision),
            selectivity=selectivity,
            before_spawning=before_spawning if early_fishing else None,
            trigger=trial.btrigger,
            weights=(catch_weight, landed * landings_weight) if year >= trial.years - trial.kept else None,
        )
        yield Year(mortality, spawning_weight, next(multipliers).astype(precision), fishery)
