"""Stochastic reference points, and what to distrust in them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from srlib.advice.biomass_limits import Limits, plain
from srlib.advice.doubts import judge
from srlib.advice.estimates import PANELS, measure, read_off
from srlib.advice.grid import search
from srlib.advice.ices import IcesPoints, as_text, in_words
from srlib.advice.long_term import Trial, apart
from srlib.advice.sources import Model, Source, make_source
from srlib.recruitment.draws import Floats, check_choice
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANINGS = {
    "f_msy": "F with the greatest median landings",
    "f_msy_lower": "lowest F with 95% of those landings",
    "f_msy_upper": "highest F with 95% of those landings",
    "f_p05": "F with 5% of years below Blim",
    "f_lim": "F with half of all years below Blim",
    "msy": "median landings at FMSY",
    "b_msy": "median spawning biomass at FMSY",
    "f_advised": "the lower of FMSY and Fp05",
    "landings_advised": "median landings at the advised F",
}


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints:
    """The result of `srlib.reference_points`.

    `estimates` and `errors` map each point's name to its value and Monte Carlo standard error; a point that
    the run does not define is NaN, and `notes` says why. `table` has the curves against F. `resamples` has
    the points as other seeds might give them; its rows are paired between runs that share a seed.
    """

    estimates: dict[str, float]
    errors: dict[str, float]
    table: pd.DataFrame
    resamples: pd.DataFrame
    notes: tuple[str, ...]
    limits: Limits
    trial: Trial
    # Past spawning biomass by year, where it is known.
    past_ssb: pd.Series | None
    # The same stock and recruitment under the ICES rules, which are run when they are asked for.
    ices: IcesPoints

    @property
    def summary(self) -> pd.DataFrame:
        """Each point with its Monte Carlo error and its meaning."""
        columns = {"estimate": self.estimates, "error": self.errors, "meaning": MEANINGS}
        return pd.DataFrame(columns).rename_axis("point")

    @property
    def settings(self) -> list[str]:
        """What was simulated, in sentences."""
        trial = self.trial
        rule = f"The advice rule cuts F below a trigger of {plain(trial.btrigger or 0, 6)}."
        return [
            *self.ices.settings,
            rule if trial.btrigger else "There is no advice rule: the intended F is constant.",
            f"The grid has {len(trial.f)} levels of F, from {trial.f[0]:g} to {trial.f[-1]:.3g}.",
        ]

    def by_convention(self) -> pd.DataFrame:
        """The points by the ICES rules, each from its own run: the `table` of `srlib.ices_points`."""
        return self.ices.table

    def for_each(self, recruitment: Model | Source, replicates: int = 20) -> pd.DataFrame:
        """The points under each draw of `recruitment` by itself. Off the grid they are infinite."""
        trial = apart(self.trial, make_source(recruitment), replicates)
        return read_off(trial.f, measure(trial, self.limits.blim).rows)

    def plot(self, ax: "Axes | None" = None, panel: str = "yield") -> "Axes":
        """Long-term "yield", "biomass" or "risk" against F, with the reference points marked."""
        from srlib.plots.advice import plot_reference_points

        check_choice("panel", panel, PANELS)
        return plot_reference_points(self.table, self.estimates, self.limits.blim, ax, panel)

    def __repr__(self) -> str:
        lines = [*self.settings, "", as_text(self.summary), *(f"Note: {note}" for note in self.notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return result_html("Reference points", in_words(self.summary), [*self.notes, *self.settings])


def evaluate(ices: IcesPoints, f: Floats, extend: bool) -> ReferencePoints:
    """One run as it was specified. With `extend`, its grid grows to hold the points that lie above it."""
    trial, limits = replace(ices.trial, f=f), ices.limits
    curves = measure(trial, limits.blim)
    if extend:
        found = read_off(curves.f, curves.rows).iloc[0]
        curves = search(
            trial, limits.blim, found.index[found == np.inf].drop("f_advised", errors="ignore"), curves
        )
        trial = replace(trial, f=curves.f)
    estimates, resamples, notes = judge(read_off(curves.f, curves.rows), trial, curves, ices.past_ssb)
    return ReferencePoints(
        estimates.to_dict(),
        resamples.std().to_dict(),
        curves.table,
        resamples,
        (*notes, *limits.notes, *trial.schedules.notes),
        limits,
        trial,
        ices.past_ssb,
        ices,
    )
