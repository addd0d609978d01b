"""The settings and the series of the chapter on mixing, read and checked."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy import stats

from srlib import InputError, profile_mixing
from srlib.book import DataSet, Page, Strict, year_spans
from srlib.recruitment.mixing import prepare, prior_weights

FEWEST_YEARS, MOST_YEARS = 8, 300
Share = Annotated[float, Field(ge=0, le=1)]


class Prior(Strict):
    """A prior for p: a SciPy distribution, or points joined by straight lines."""

    name: str
    distribution: str | None = None
    parameters: dict[str, float] = Field(default_factory=dict)
    points: list[Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(default_factory=list)

    def density(self) -> Callable[[np.ndarray], Any]:
        if self.points:
            p, weight = np.transpose(sorted(self.points))
            return partial(np.interp, xp=p, fp=weight)
        law = getattr(stats, str(self.distribution), None)
        if not isinstance(law, stats.rv_continuous):
            raise ValueError(f"scipy.stats has no distribution '{self.distribution}'. Try 'norm' or 'beta'.")
        try:
            return law(**self.parameters).pdf
        except TypeError:
            names = ", ".join(filter(None, (law.shapes, "loc", "scale")))
            raise ValueError(f"'{law.name}' takes the parameters {names}.") from None

    @model_validator(mode="after")
    def is_one_density(self) -> Self:
        if (self.distribution is None) == (not self.points):
            raise ValueError("give either a distribution or points.")
        self.density()
        return self


class Settings(Strict):
    """The keys of [mixing] in settings.toml, which explains each."""

    first_year: int | Literal["earliest"]
    last_year: int | Literal["latest"]
    high_variance_years: list[int]
    doubtful_years: list[int]
    alpha_max: Annotated[float, Field(gt=0)] | Literal["none"]
    table_p: list[Share] = Field(min_length=1, max_length=21)
    figure_p: list[Share] = Field(min_length=1, max_length=4)
    p_values: int = Field(ge=2, le=201)
    p_values_across_curves: int = Field(ge=2, le=201)
    confidence: float = Field(gt=0, lt=1)
    replicates: int = Field(ge=20, le=20_000)
    seed: int = Field(ge=0)
    priors: list[Prior] = Field(min_length=1, max_length=6)

    @model_validator(mode="after")
    def priors_give_weights(self) -> Self:
        if len({prior.name for prior in self.priors}) < len(self.priors):
            raise ValueError("priors: each needs a name of its own.")
        for prior in self.priors:
            for size in (self.p_values, self.p_values_across_curves):
                try:
                    prior_weights(prior.density(), np.linspace(0, 1, size))
                except InputError as error:
                    raise ValueError(f"the prior '{prior.name}', at {size} values of p: {error}") from None
        return self


def _usable_years(table: pd.DataFrame, settings: Settings) -> np.ndarray:
    """The years that can be fitted. Those that cannot are named in a notice."""
    years = prepare(table).years
    table = table[table["year"].isin(years)]
    for left_out in ([], settings.doubtful_years):
        model = prepare(table, settings.high_variance_years, left_out)
        if not FEWEST_YEARS <= len(model.years) <= MOST_YEARS:
            raise InputError(
                f"{len(model.years)} years are left to fit, and this chapter needs from {FEWEST_YEARS} to "
                f"{MOST_YEARS}. Check for blanks and zeros, and the years under [mixing]."
            )
        try:
            profile_mixing(table, p=[0], high_variance_years=settings.high_variance_years, exclude=left_out)
        except InputError as error:
            raise InputError(f"{error} Check high_variance_years under [mixing].") from None
    return years


def read(page: Page) -> tuple[DataSet, pd.DataFrame, Settings]:
    """The data set, its usable years, and settings that name no other years."""
    stock = page.data_set("sardine")
    papers_own = {"high_variance_years": [], "doubtful_years": [], "alpha_max": "none"}
    settings = page.adapt(page.read_settings(Settings), stock, drop=papers_own, keep=["priors"])
    ends = [None if isinstance(end, str) else end for end in (settings.first_year, settings.last_year)]
    table = stock.read("components.csv").set_index("year").sort_index().loc[slice(*ends)].reset_index()
    try:
        usable = set(_usable_years(table, settings).tolist())
    except InputError as error:
        raise InputError(f"{stock.path('components.csv')}: {error}") from None
    present = {}
    for key in ("high_variance_years", "doubtful_years"):
        listed = set(getattr(settings, key))
        present[key] = sorted(listed & usable)
        if absent := listed - usable:
            page.notice(f"mixing.{key} lists {year_spans(absent)}, which the data in use do not have.")
    return stock, table[table["year"].isin(usable)], settings.model_copy(update=present)
