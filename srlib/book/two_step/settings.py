"""The `[two_step]` table of settings.toml."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from srlib.readers.toml import Strict
from srlib.recruitment.biology import Biology


class BiologySettings(Strict):
    """Weight, maturity and mortality from age 0 to a plus group."""

    weight: list[float]
    maturity: list[float]
    mortality: list[float]

    def build(self) -> Biology:
        return Biology(self.weight, self.maturity, self.mortality)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.build()
        return self


class Settings(Strict):
    """Chapter 4's settings; data/settings.toml explains each."""

    first_year: int
    last_year: int | Literal["latest"]
    rounding_limit: PositiveFloat
    floor: PositiveFloat
    other_floors: list[PositiveFloat] = Field(max_length=20)
    hinge_fraction: float = Field(gt=0, le=1)
    sigmas: list[PositiveFloat] = Field(min_length=1, max_length=4)
    projection_years: int = Field(ge=2, le=100)
    simulations: int = Field(ge=100, le=100_000)
    seed: int = Field(ge=0)
    biology: BiologySettings

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.floor > self.rounding_limit:
            raise ValueError("floor cannot be above rounding_limit, the largest value that prints as zero.")
        if max(self.sigmas) > 10:
            raise ValueError("sigmas are standard deviations of log recruitment, and may be at most 10.")
        return self
