"""What one run of the pelagic assessment is given: a stock, its observations and a set of assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

# The observations, by stream, as tables with a `year` column. Only `november` must be there.
#   november, egg: biomass, cv        recruit: recruits, cv        catches: catch
#   one_year_olds: ageing, proportion
#   proportions_at_age: sample_size, age_1...        catch_at_age: age_0...
Streams = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Stock:
    """What every run of one stock shares. A prior is a lognormal's median and the sd of its log."""

    first_year: int
    last_year: int
    weights: tuple[float, ...]
    # Of fish aged 0, 1, ... in the November before the catch.
    selectivity: tuple[float, ...]
    early_years: tuple[int, ...]
    priors: Mapping[str, tuple[float, float]]
    a_prior_sd: float
    # a lies within this factor of a first guess from the surveys.
    a_spread: float
    one_year_old_variance: float
    most_variance: float

    @property
    def years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def ages(self) -> int:
        return len(self.weights)


@dataclass(frozen=True)
class Case:
    """The assumptions that a robustness test may change. None means that the parameter is estimated."""

    m_adult: float
    m_juvenile: float
    curve: str
    b_over_k: float | None
    # The median of a's lognormal prior; None for a prior that is flat in ln a.
    a_median: float | None
    early_level: bool
    # Start at carrying capacity, and not at the level of the first recruitment.
    start_at_k: bool
    ageing: str
    k_november: float | None
    k_egg: float
    lambda2_november: float | None
    lambda2_recruit: float | None
