"""The `[calibration]` table of settings.toml."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from srlib.readers.toml import Strict
from srlib.recruitment.calibration import FEWEST_YEARS, Errors


class Settings(Strict):
    """Chapter 5's settings; data/settings.toml explains each."""

    first_years: list[int | Literal["earliest"]] = Field(min_length=1, max_length=6)
    last_year: int | Literal["latest"]
    recent_years: int = Field(ge=FEWEST_YEARS, le=200)
    errors: Errors
    level: float = Field(gt=0, lt=1)
    thresholds: dict[str, Annotated[list[PositiveFloat], Field(min_length=1, max_length=12)]]
