"""The [year_classes] table of settings.toml."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from srlib.readers.toml import Strict


def _ascending(values: list[float]) -> list[float]:
    if len(set(values)) < len(values):
        raise ValueError("a value is listed twice")
    return sorted(values)


Seed = Annotated[int, Field(ge=0)]
Sigma = Annotated[float, Field(ge=0.05, le=3)]
Positive = Annotated[float, Field(gt=0, le=100)]
DataSets = Annotated[int, Field(ge=2, le=10_000)]
Distinct = AfterValidator(_ascending)


class SamplerSettings(Strict):
    seed: Seed
    max_draws: Annotated[int, Field(ge=250, le=100_000)]
    max_gradients: Annotated[int, Field(ge=1000)]


class TheorySettings(Strict):
    seed: Seed
    years: Annotated[list[Annotated[int, Field(ge=2, le=1000)]], Field(min_length=1), Distinct]
    draws: Annotated[int, Field(ge=100_000, le=10_000_000)]


class ReplicateSettings(Strict):
    seed: Seed
    at_mode: DataSets
    by_mcmc: DataSets
    hierarchical: DataSets
    sample_size_scale: Annotated[
        list[Annotated[float, Field(ge=0.05, le=100)]], Field(min_length=1), Distinct
    ]
    ageing_error_cv: Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1), Distinct]


class Settings(Strict):
    sigma_r: Annotated[list[Sigma], Field(min_length=2, max_length=6), Distinct]
    deviation_penalty: Annotated[float, Field(gt=0, le=1e8)]
    hyper_bounds: Annotated[list[Positive], Field(min_length=2, max_length=2)]
    hyper_sd: Annotated[list[Positive], Field(min_length=1, max_length=4), Distinct]
    small_change: Annotated[float, Field(gt=0, lt=1)]
    sampler: SamplerSettings
    theory: TheorySettings
    replicates: ReplicateSettings

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.hyper_bounds[0] >= self.hyper_bounds[1]:
            raise ValueError("hyper_bounds must be [lower, upper], with lower below upper")
        return self
