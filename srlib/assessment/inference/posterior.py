"""The draws of one run of the sampler."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srlib.assessment.inference.diagnostics import Convergence, effective_draws, r_hat
from srlib.assessment.inference.problem import Space, Vector
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws shaped (chains, draws, ...) of the coordinates, `x`, and of each derived quantity.

    `gradients` counts the leapfrog steps of the whole run, warm-up included. `years` dates the derived
    series, where the model has years.
    """

    names: tuple[str, ...]
    x: Vector
    derived: dict[str, Any]
    diverged: NDArray[np.bool_]
    convergence: Convergence
    gradients: int
    step_size: float
    space: Space = field(repr=False)
    years: tuple[int, ...] = ()

    def __getitem__(self, name: str) -> Vector:
        return self.derived[name] if name in self.derived else self.x[..., self.names.index(name)]

    @property
    def cautions(self) -> list[str]:
        failures = "; ".join(self.convergence.failures)
        return [f"The MCMC did NOT converge, so do not use its intervals: {failures}."] if failures else []

    def plot(self, ax: "Axes | None" = None, quantity: str | None = None) -> "Axes":
        """Spawning biomass by year, or another series; or a histogram of one number for each chain."""
        from srlib.plots.assessment import posterior

        return posterior(self, ax, quantity)

    def _repr_html_(self) -> str:
        shown = [*self.space.leading, *(name for name, draws in self.derived.items() if draws.ndim == 2)]
        draws = np.stack([self[name] for name in shown], axis=-1)
        median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=(0, 1))
        table = pd.DataFrame(
            {
                "median": median,
                "2.5%": lower,
                "97.5%": upper,
                "R-hat": r_hat(draws),
                "effective draws": effective_draws(draws).round(),
            },
            index=pd.Index(shown, name="quantity"),
        )
        chains, length = self.diverged.shape
        return result_html(f"Posterior, from {chains} chains of {length} draws", table, self.cautions)
