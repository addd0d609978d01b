"""The structure of an age-structured model: everything that model.toml holds."""

# Pydantic copies mutable defaults, which ruff cannot see through an imported base class.
# ruff: noqa: RUF012

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from srlib.assessment.spec_curves import Growth, Selectivity
from srlib.assessment.spec_values import Block, Fraction, Listed, Pair, Positive, Quantity, Span, as_selection

FORMAT_VERSION = 1
# Every category is counted under this sex in a composition.
BOTH_SEXES = "both"
B0 = "B0"
SIGMA_R = "sigma_r"

# Category name -> the name of a selectivity, or a constant. Categories left out are not selected.
Selection = Annotated[dict[str, str | float], PlainValidator(as_selection)]
Process = Literal["ageing", "recruitment", "maturation", "mortality"]


class Prior(Block):
    """Hard bounds and a prior density on the natural scale."""

    bounds: Pair
    prior: Literal["uniform", "uniform_log", "normal", "lognormal"] = "uniform"
    mean: float | None = None
    sd: Positive | None = None
    cv: Positive | None = None

    @model_validator(mode="after")
    def _check_prior(self) -> Self:
        self._needs_exactly(
            self.prior,
            {"uniform": (), "uniform_log": (), "normal": ("mean", "sd"), "lognormal": ("mean", "cv")},
        )
        if self.prior in ("uniform_log", "lognormal") and self.bounds[0] <= 0:
            raise ValueError(f"a {self.prior} prior needs 'bounds' above zero")
        if self.prior == "lognormal" and self.mean is not None and self.mean <= 0:
            raise ValueError("a lognormal prior needs a 'mean' above zero")
        return self


class Parameter(Prior):
    """An estimated value. With `fixed` it stays at `start` and its prior is left out."""

    start: float
    fixed: bool = False

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if not self.bounds[0] <= self.start <= self.bounds[1]:
            raise ValueError(f"'start' is {self.start:g}, outside 'bounds' {list(self.bounds)}")
        return self


class Category(Block):
    """One row of the population: a sex, a maturity stage, or one of each."""

    sex: str = BOTH_SEXES
    growth: str
    natural_mortality: Quantity
    # A selectivity that multiplies natural mortality at each age.
    mortality_by_age: str | None = None
    recruit_share: Fraction = 0.0


class Step(Block):
    """A part of the year. Its processes run in the order given, each at most once."""

    processes: Annotated[tuple[Process, ...], Listed]
    mortality_share: Fraction = 0.0
    # Growth curves give this step the lengths at age + growth_offset.
    growth_offset: Fraction = 0.0


class Transition(Block):
    """In the maturation process, the share `rate` (a selectivity) of `source` moves to `target`."""

    source: str
    target: str
    rate: str


class Snapshot(Block):
    """Fish counted `fraction` of the way through the mortality of a step (numbered from 1)."""

    step: int = 1
    fraction: Fraction = 0.5
    selectivity: Selection


class Fishery(Block):
    """A catch taken as an exploitation rate, which `u_max` caps. The penalty is on catch not taken."""

    step: int = 1
    selectivity: Selection
    u_max: Annotated[float, Field(gt=0, lt=1)]
    penalty: Annotated[float, Field(ge=0)] = 0.0
    penalty_log_scale: bool = True


class Index(Snapshot):
    """A lognormal index. It has either `q`, or `nuisance_q`: a q replaced by its conditional optimum."""

    q: Quantity | None = None
    nuisance_q: Prior | None = None
    process_error: Quantity = 0.0
    measure: Literal["biomass", "numbers"] = "biomass"

    @model_validator(mode="after")
    def _check_q(self) -> Self:
        if (self.q is None) == (self.nuisance_q is None):
            raise ValueError("give either 'q' or 'nuisance_q'")
        if self.nuisance_q and (self.nuisance_q.prior == "normal" or self.nuisance_q.bounds[0] <= 0):
            raise ValueError("'nuisance_q' needs bounds above zero, and a prior other than normal")
        return self


class Composition(Block):
    """Multinomial proportions, of a `fishery`'s catch or of a survey (`step`, `fraction`, `selectivity`)."""

    kind: Literal["age", "length"]
    fishery: str | None = None
    step: int = 1
    fraction: Fraction = 0.5
    selectivity: Selection | None = None
    # Expected proportions are kept smoothly above zero from this value down.
    delta: Annotated[float, Field(gt=0, lt=1)] = 1e-11
    ageing_error_cv: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.fishery is None) == (self.selectivity is None):
            raise ValueError("give either 'fishery', or 'selectivity' for a survey")
        if self.fishery is not None and (self.step, self.fraction) != (1, 0.5):
            raise ValueError("a fishery's composition takes no 'step' or 'fraction'; remove them")
        if self.kind == "length" and self.ageing_error_cv:
            raise ValueError("'ageing_error_cv' applies only to kind = 'age'")
        return self


class Recruitment(Block):
    """Beverton-Holt recruitment to the first age, from the spawning biomass `lag` years before."""

    steepness: Quantity
    lag: Annotated[int, Field(ge=1)]


class YearClasses(Block):
    """How year-class strengths Y are parameterised. Any of this can change without compiling again.

    `standardised` divides Y by its mean over the standardised years. `deviations` estimates
    eps = ln(Y / mean) + sigma_r^2 / 2 under a normal prior, to which `jacobian` adds ln Y.
    `nearly_uniform` is a lognormal with mode 1 and log-scale s.d. 4. A `sigma_r` given as a parameter
    is estimated. The penalties multiply (mean(Y) - 1)^2 and mean(eps)^2. `bounds` are on Y in every form.
    """

    form: Literal["standardised", "unstandardised", "deviations"] = "standardised"
    prior: Literal["lognormal", "nearly_uniform", "uniform"] = "lognormal"
    sigma_r: Positive | Parameter = 0.6
    mean: Positive = 1.0
    bounds: Pair = (0.01, 100.0)
    jacobian: bool = False
    mean_penalty: Annotated[float, Field(ge=0)] = 0.0
    deviation_penalty: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if self.bounds[0] <= 0:
            raise ValueError("'bounds' must be above zero")
        if self.jacobian and self.form != "deviations":
            raise ValueError("'jacobian' applies only to form = 'deviations'")
        if self.deviation_penalty and self.prior != "lognormal":
            raise ValueError("'deviation_penalty' applies only to prior = 'lognormal'")
        if isinstance(self.sigma_r, Parameter) and self.prior != "lognormal":
            raise ValueError("'sigma_r' can be estimated only with prior = 'lognormal'")
        if isinstance(self.sigma_r, Parameter) and self.sigma_r.bounds[0] <= 0:
            raise ValueError("the bounds of 'sigma_r' must be above zero")
        return self

    @property
    def estimates_sigma_r(self) -> bool:
        return isinstance(self.sigma_r, Parameter) and not self.sigma_r.fixed

    @property
    def starting_sigma_r(self) -> float:
        """Its value if it is fixed, and otherwise where its search starts."""
        return self.sigma_r.start if isinstance(self.sigma_r, Parameter) else self.sigma_r

    def changed(self, **changes: object) -> "YearClasses":
        """A checked copy with some keys changed."""
        return YearClasses.model_validate({**dict(self), **changes})


class Spec(Block):
    """A whole model but for its tables. The last age is a plus group; `parameters` must hold B0."""

    format_version: Literal[1] = 1
    title: str = ""
    years: Span
    ages: Span
    # "casal" is that program's coarse approximation to the normal distribution, for length keys.
    normal_cdf: Literal["exact", "casal"] = "exact"
    steps: Annotated[tuple[Step, ...], Listed]
    categories: dict[str, Category]
    growth: dict[str, Growth]
    selectivities: dict[str, Selectivity] = {}
    transitions: Annotated[tuple[Transition, ...], Listed] = ()
    spawning: Snapshot
    recruitment: Recruitment
    year_classes: YearClasses = YearClasses()
    fisheries: dict[str, Fishery] = {}
    indices: dict[str, Index] = {}
    compositions: dict[str, Composition] = {}
    parameters: dict[str, Parameter]
