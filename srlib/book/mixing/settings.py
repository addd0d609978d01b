"""The `[mixing]` table of settings.toml."""

from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from srlib.readers.toml import Strict, suggest
from srlib.recruitment.mixing import prior_weights

Proportion = Annotated[float, Field(ge=0, le=1)]
GridSize = Annotated[int, Field(ge=2, le=201)]


class Prior(Strict):
    """A prior for p: a SciPy distribution, or points joined by straight lines."""

    name: str
    distribution: str | None = None
    parameters: dict[str, float] = Field(default_factory=dict)
    points: list[Annotated[list[float], Field(min_length=2, max_length=2)]] | None = None

    def density(self) -> Any:
        """The prior in a form that `MixingProfile.weights` takes."""
        if self.points:
            p, weight = np.transpose(sorted(self.points))
            return partial(np.interp, xp=p, fp=weight)
        from scipy import stats

        known = {name: law for name, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
        if self.distribution not in known:
            raise ValueError(
                f"no distribution '{self.distribution}'. {suggest(str(self.distribution), known)}"
            )
        law = known[self.distribution]
        shapes = (law.shapes or "").replace(",", " ").split()
        if not set(shapes) <= set(self.parameters) <= {*shapes, "loc", "scale"}:
            raise ValueError(f"'{law.name}' takes the parameters {', '.join([*shapes, 'loc', 'scale'])}.")
        return law(**self.parameters)

    @model_validator(mode="after")
    def _is_one_density(self) -> Self:
        if (self.distribution is None) == (not self.points):
            raise ValueError("give either a distribution or points.")
        self.density()
        return self


class Settings(Strict):
    """Chapter 1's choices."""

    first_year: int | Literal["earliest"]
    last_year: int | Literal["latest"]
    high_variance_years: list[int]
    doubtful_years: list[int]
    alpha_max: Annotated[float, Field(gt=0)]
    table_p: Annotated[list[Proportion], Field(min_length=1, max_length=21)]
    figure_p: Annotated[list[Proportion], Field(min_length=1, max_length=4)]
    p_values: GridSize
    p_values_across_curves: GridSize
    confidence: Annotated[float, Field(gt=0, lt=1)]
    replicates: Annotated[int, Field(ge=20, le=20_000)]
    seed: Annotated[int, Field(ge=0)]
    priors: Annotated[list[Prior], Field(min_length=1, max_length=6)]

    @model_validator(mode="after")
    def _priors_suit_the_grids(self) -> Self:
        if len({prior.name for prior in self.priors}) < len(self.priors):
            raise ValueError("priors: each needs a name of its own.")
        for prior in self.priors:
            for size in (self.p_values, self.p_values_across_curves):
                try:
                    prior_weights(prior.density(), np.linspace(0, 1, size))
                except ValueError as error:
                    raise ValueError(f"priors, '{prior.name}': {error}") from error
        return self
