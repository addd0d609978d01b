"""The `[robustness]` table of settings.toml."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from srlib.readers.toml import Strict

Lognormal = Annotated[list[PositiveFloat], Field(min_length=2, max_length=2)]
Share = Annotated[float, Field(ge=0, le=1)]


class Priors(Strict):
    """Each a median and the sd of the log."""

    k_november: Lognormal
    k_q: Lognormal
    k_p: Lognormal
    sigma2_q: Lognormal
    a_early: Lognormal


class Species(Strict):
    first_year: int
    weights: list[PositiveFloat] = Field(min_length=2, max_length=15)
    selectivity: list[Share]
    early_years: list[int]
    mean_biomass_years: list[int] = Field(min_length=2, max_length=2)
    assumed_cv: float = Field(gt=0, le=3)
    k_recruit_prior: Lognormal
    a_prior_sd: PositiveFloat

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(self.selectivity) != len(self.weights) or not any(self.selectivity):
            raise ValueError(
                f"selectivity needs {len(self.weights)} values, as weights has, and one above 0."
            )
        if self.mean_biomass_years[0] > self.mean_biomass_years[1]:
            raise ValueError("mean_biomass_years is a first year and then a last year.")
        return self

    @property
    def mean_years(self) -> range:
        return range(self.mean_biomass_years[0], self.mean_biomass_years[1] + 1)


class Mcmc(Strict):
    chains: int = Field(ge=2, le=16)
    warmup: int = Field(ge=50, le=10_000)
    draws: int = Field(ge=50, le=20_000)
    max_draws: int = Field(ge=50, le=20_000)
    seed: int = Field(ge=0)


class Series(Strict):
    spawning_shares: list[Annotated[float, Field(gt=0, le=1)]] = Field(min_length=1, max_length=4)
    level_years: dict[str, list[int]] = Field(max_length=5)


class Settings(Strict):
    """Chapter 2's settings; data/settings.toml explains each."""

    last_year: int | Literal["latest"]
    one_year_old_variance: PositiveFloat
    most_variance: float = Field(ge=0.1, le=100)
    a_spread: float = Field(ge=10, le=1e6)
    priors: Priors
    anchovy: Species
    sardine: Species
    mcmc: Mcmc
    series: Series
