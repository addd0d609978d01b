"""Everything that a run of the pelagic assessment takes as known. docs/models.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PositiveFloat, model_validator

from srlib.errors import InputError
from srlib.recruitment.curves.forms import get_curve
from srlib.schema import Strict


def _curve_name(given: Any) -> Any:
    try:
        return get_curve(str(given)).name
    except InputError:
        return given


# A median, and the sd of the log.
Lognormal = Annotated[list[PositiveFloat], Field(min_length=2, max_length=2)]
Curve = Annotated[Literal["hockey_stick", "beverton_holt", "ricker"], BeforeValidator(_curve_name)]
Mortality = Annotated[float, Field(ge=0.01, le=5)]
Bias = Annotated[float, Field(ge=0.01, le=100)]
Variance = Annotated[float, Field(ge=0, le=100)]
Estimated = Literal["estimated"]


class Priors(Strict, strict=False):
    """The lognormal priors that stocks may share."""

    k_november: Lognormal = Field(default=[1.0, 0.5])
    k_q: Lognormal = Field(default=[1.0, 0.5])
    k_p: Lognormal = Field(default=[1.0, 1.0])
    sigma2_q: Lognormal = Field(default=[3.0, 0.7])
    a_early: Lognormal = Field(default=[3.0, 1.0])


class Biology(Strict):
    """The biology and years of one stock."""

    weights: list[PositiveFloat] = Field(min_length=2, max_length=15)
    selectivity: list[Annotated[float, Field(ge=0, le=1)]] | None = None
    first_year: int | None = None
    early_years: list[int] = Field(default=[])
    mean_biomass_years: list[int] | None = Field(default=None, min_length=2, max_length=2)
    assumed_cv: float | None = Field(default=None, gt=0, le=3)
    k_recruit_prior: Lognormal = Field(default=[1.0, 0.5])
    a_prior_sd: PositiveFloat = 1.0

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        ages = len(self.weights)
        if self.selectivity is not None and (len(self.selectivity) != ages or not any(self.selectivity)):
            raise ValueError(f"selectivity needs {ages} values, as weights has, and one above 0.")
        if self.mean_biomass_years and self.mean_biomass_years[0] > self.mean_biomass_years[1]:
            raise ValueError("mean_biomass_years is a first year and then a last year.")
        return self


class Assumptions(Biology):
    """A stock's biology, and all that a test may change about it."""

    # These come from Python and from tables, so a tuple may stand for a list, and "yes" for True.
    model_config = ConfigDict(strict=False)

    m_adult: Mortality
    m_juvenile: Mortality
    curve: Curve = "hockey_stick"
    # At 1 exactly the stock could not replace itself.
    b_over_k: Annotated[float, Field(ge=0, le=0.999)] | Estimated = "estimated"
    a_median: Annotated[float, Field(ge=1e-9, le=1e9)] | Literal["flat"] = "flat"
    early_level: bool = False
    start_at_k: bool = False
    ageing: str = ""
    k_november: Bias | Estimated = 1.0
    k_november_held: Bias | None = None
    k_egg: Bias = 1.0
    lambda2_november: Variance | Estimated = "estimated"
    lambda2_recruit: Variance | Estimated = "estimated"
    last_year: int | Literal["latest"] = "latest"
    priors: Priors = Priors()
    one_year_old_variance: PositiveFloat = 0.16
    most_variance: float = Field(10.0, ge=0.1, le=100)
    a_spread: float = Field(100.0, ge=10, le=1e6)


Stock = Biology  # The name under which it was released.
