"""A hockey stick whose hinge is tied to a fraction of carrying capacity (de Moor's equations H1 to H4)."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import FitWarning, InputError
from srlib.recruitment.draws import (
    Floats,
    as_draws,
    blocks,
    complete_years,
    lag_one_correlation,
    row_dot,
    summary_html,
    units_of,
    without_zeros,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class HingedStick:
    """A fit with plateau `a` and hinge `b`. Each array has one entry for each draw.

    `sigma` has the divisor n - 1, `rho` is the residuals' lag-one correlation, and `last_residual` is the
    final year's log residual. `ssb` and `recruits` hold the values fitted, by draw and year, with the floor
    in place of zeros. `notes` says what to distrust.
    """

    n: int
    a: Floats
    b: Floats
    carrying_capacity: Floats
    sigma: Floats
    rho: Floats
    last_residual: Floats
    draws: pd.Index | None = field(repr=False)
    ssb: Floats = field(repr=False)
    recruits: Floats = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    units: Mapping[str, str] = field(repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        """The estimates, one row for each draw."""
        names = ["a", "b", "carrying_capacity", "sigma", "rho"]
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=self.draws)

    def predict(self, ssb: ArrayLike) -> Floats:
        """Median recruitment. With several draws, the first axis of `ssb` runs over them or has length 1."""
        biomass = np.asarray(ssb, dtype=float)
        shape = () if self.draws is None else (-1,) + (1,) * (biomass.ndim - 1)
        return self.a.reshape(shape) * np.minimum(biomass / self.b.reshape(shape), 1)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The pairs and the curve on log axes; of a posterior, up to 300 draws and the median curve."""
        from srlib.plots.generators import plot_hinged_stick

        return plot_hinged_stick(self, ax)

    def _repr_html_(self) -> str:
        return summary_html(
            f"Hockey stick with its hinge tied down, {self.n} years", self.summary, self.notes
        )


def fit_hinged_stick(
    pairs: pd.DataFrame,
    spawners_per_recruit: ArrayLike,
    *,
    hinge_fraction: float = 0.01,
    floor: float | None = None,
) -> HingedStick:
    """Fit the plateau a, with the hinge at `hinge_fraction` of carrying capacity, a * `spawners_per_recruit`.

    `pairs` has `year`, `ssb`, `recruits` and perhaps `draw`. `spawners_per_recruit` is unfished spawning
    biomass per recruit, in the table's units: one number, or one for each draw in sorted order. `floor`
    stands in for each zero recruitment. The plateau and the hinge are solved together, exactly.
    """
    draws = complete_years(as_draws(pairs, ["ssb", "recruits"]), at_least=3)
    if not 0 < hinge_fraction <= 1:
        raise InputError(f"hinge_fraction must be above 0 and at most 1, not {hinge_fraction}.")
    phi = np.atleast_1d(np.asarray(spawners_per_recruit, dtype=float))
    if phi.shape not in ((1,), (len(draws),)) or not (np.isfinite(phi) & (phi > 0)).all():
        raise InputError("spawners_per_recruit must be one positive number, or one for each draw.")
    phi = np.broadcast_to(phi, len(draws))
    ssb, recruits = without_zeros(draws, "ssb", None), without_zeros(draws, "recruits", floor)

    estimates = []
    for rows in blocks(len(draws)):
        # The limb's slope, a / b, does not depend on a, so each year's height on the limb is known.
        limb = np.log(ssb[rows])
        limb -= np.log(hinge_fraction * phi[rows, None])
        observed = np.log(recruits[rows])
        plateau = _best_plateau(limb, observed)
        unreached = plateau >= limb.max(axis=1)
        residuals = np.subtract(observed, np.minimum(limb, plateau[:, None], out=limb), out=observed)
        sigma = np.sqrt(row_dot(residuals, residuals) / (len(draws.years) - 1))
        rho = lag_one_correlation(residuals, draws.years)
        estimates.append([plateau, sigma, rho, residuals[:, -1].copy(), unreached])
    plateau, sigma, rho, last_residual, unreached = np.hstack(estimates)
    notes = []
    if unreached.any():
        where = "" if draws.labels is None else f" in {unreached.sum():.0f} of {len(draws)} draws"
        notes.append(
            f"No year lies above the hinge{where}, so a is only a lower limit. "
            "Check that spawners_per_recruit is in the units of the table."
        )
        warnings.warn(notes[0], FitWarning, stacklevel=2)
    a = np.exp(plateau)
    return HingedStick(
        n=len(draws.years),
        a=a,
        b=hinge_fraction * (a * phi),
        carrying_capacity=a * phi,
        sigma=sigma,
        rho=rho,
        last_residual=last_residual,
        draws=draws.labels,
        ssb=ssb.copy(),
        recruits=recruits.copy(),
        notes=tuple(notes),
        units=units_of(pairs),
    )


def _best_plateau(limb: Floats, observed: Floats) -> Floats:
    """The t that minimises the sum of (observed - min(limb, t))^2 in each row.

    Between neighbouring values of `limb` the sum is a parabola in t, so each stretch has a closed-form best.
    """
    draws, n = limb.shape
    order = np.argsort(limb, axis=1)
    order += n * np.arange(draws)[:, None]
    total, squares, cost_on_limb = observed.sum(axis=1), row_dot(observed, observed), np.zeros(draws)
    best, least, lower = np.zeros(draws), np.full(draws, np.inf), np.full(draws, -np.inf)
    for on_plateau, next_year in zip(range(n, 0, -1), order.T, strict=True):
        upper, value = limb.take(next_year), observed.take(next_year)
        plateau = np.maximum(np.minimum(total / on_plateau, upper), lower)
        cost = cost_on_limb + squares + plateau * (on_plateau * plateau - 2 * total)
        np.copyto(best, plateau, where=cost < least)
        np.minimum(least, cost, out=least)
        cost_on_limb += (value - upper) ** 2
        if (cost_on_limb > least).all():
            break  # Higher plateaus only put more years on the limb.
        total -= value
        squares -= value**2
        lower = upper
    return best
