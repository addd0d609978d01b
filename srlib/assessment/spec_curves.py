"""The tables of model.toml that give a curve over age: selectivities and growth."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from srlib.assessment.spec_values import Block, Listed, Positive, Quantity

_COMPOUND = ("a50", "ato95", "a_min")
# The keys that each type needs. It may have no key of another type.
SELECTIVITY_KEYS = {
    "constant": ("value",),
    "power": ("a", "b", "value"),
    "values": ("first_age", "values"),
    "increasing": ("first_age", "values"),
    "casal2_increasing": ("first_age", "values", "ceiling"),
    "logistic": ("a50", "ato95"),
    "inverse_logistic": ("a50", "ato95"),
    "logistic_producing": ("a50", "ato95", "first_age", "last_age"),
    "double_normal": ("mu", "sigma_left", "sigma_right"),
    "double_normal_plateau": ("mu", "plateau", "sigma_left", "sigma_right"),
    "double_normal_stock_synthesis": (
        *("peak", "width", "ascending", "descending", "initial", "final"),
        *("first_age", "last_age"),
    ),
    "double_exponential": ("x0", "x1", "x2", "y0", "y1", "y2"),
    "compound_all": _COMPOUND,
    "compound_left": (*_COMPOUND, "left_mean", "sigma"),
    "compound_middle": (*_COMPOUND, "left_mean", "to_right_mean", "sigma"),
    "compound_right": (*_COMPOUND, "left_mean", "to_right_mean", "sigma"),
}
GROWTH_KEYS = {
    "von_bertalanffy": ("linf", "k", "t0"),
    "schnute": ("y1", "y2", "tau1", "tau2", "a", "b"),
    "table": (),
    "none": (),
}


class Selectivity(Block):
    """A value at each age: a selectivity, a maturity ogive, a rate of maturing or a multiplier of M."""

    type: str
    value: Quantity | None = None
    a: Quantity | None = None
    b: Quantity | None = None
    a50: Quantity | None = None
    ato95: Quantity | None = None
    mu: Quantity | None = None
    plateau: Quantity | None = None
    sigma_left: Quantity | None = None
    sigma_right: Quantity | None = None
    peak: Quantity | None = None
    width: Quantity | None = None
    ascending: Quantity | None = None
    descending: Quantity | None = None
    initial: Quantity | None = None
    final: Quantity | None = None
    x0: Quantity | None = None
    x1: Quantity | None = None
    x2: Quantity | None = None
    y0: Quantity | None = None
    y1: Quantity | None = None
    y2: Quantity | None = None
    a_min: Quantity | None = None
    left_mean: Quantity | None = None
    to_right_mean: Quantity | None = None
    sigma: Quantity | None = None
    values: Annotated[tuple[Quantity, ...], Listed, Field(min_length=1)] | None = None
    ceiling: Quantity | None = None
    first_age: int | None = None
    last_age: int | None = None
    scale: Quantity = 1.0
    # The curve is zero below this age.
    min_age: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        self._needs_exactly(self.type, SELECTIVITY_KEYS)
        return self


class Growth(Block):
    """Length and weight at age. The CV of length runs from `cv` to any `cv_last`, linearly in `cv_by`."""

    type: str
    linf: Quantity | None = None
    k: Quantity | None = None
    t0: Quantity | None = None
    y1: Quantity | None = None
    y2: Quantity | None = None
    tau1: Quantity | None = None
    tau2: Quantity | None = None
    a: Quantity | None = None
    b: Quantity | None = None
    distribution: Literal["normal", "lognormal"] = "normal"
    cv: Quantity
    cv_last: Quantity | None = None
    cv_by: Literal["age", "length"] = "age"
    weight_a: Positive
    weight_b: Annotated[float, Field(ge=0)]

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        self._needs_exactly(self.type, GROWTH_KEYS)
        if self.cv_by == "length" and self.cv_last is None:
            raise ValueError("'cv_by' applies only with 'cv_last'")
        return self
