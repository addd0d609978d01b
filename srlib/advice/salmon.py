"""Reference points of a Ricker curve whose recruits are adults, counted in the same unit as their parents."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd
from scipy.special import lambertw, wrightomega

from srlib.errors import InputError
from srlib.recruitment.curves.future import continued
from srlib.recruitment.curves.profiles import check_level
from srlib.recruitment.curves.resampling import bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.deviations import Centre
from srlib.recruitment.draws import Floats, Seed, check_choice
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANINGS = {
    "s_msy": "spawners that give the greatest surplus",
    "u_msy": "share of the return that is caught at s_msy",
    "s_gen": "spawners whose recruits, unfished, reach s_msy",
    "msy": "the surplus at s_msy",
}


@dataclass(frozen=True, eq=False, repr=False)
class SalmonPoints:
    """The result of `srlib.salmon_reference_points`. `replicates` has the points of each bootstrap curve."""

    estimates: dict[str, float]
    replicates: pd.DataFrame
    level: float
    notes: tuple[str, ...]
    fit: Fit
    # The slope at the origin in the last regime, of the median or the mean as was asked.
    alpha: float

    @property
    def summary(self) -> pd.DataFrame:
        """Each point with its percentile interval and its meaning."""
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        # A curve without density dependence gives infinity, and nothing can be interpolated towards that.
        lower, upper = np.quantile(self.replicates, tails, axis=0, method="nearest")
        table = pd.Series(self.estimates).rename_axis("point").to_frame("estimate")
        return table.assign(lower=lower, upper=upper, meaning=list(MEANINGS.values()))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The curve and the line of replacement, with Sgen and SMSY and their intervals."""
        from srlib.plots.advice import plot_salmon

        return plot_salmon(self, ax)

    def __repr__(self) -> str:
        table = self.summary.to_string(float_format="{:.4g}".format)
        return "\n".join([table, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        title = f"Ricker reference points, with {100 * self.level:g}% bootstrap intervals"
        return result_html(title, self.summary, self.notes)


def salmon_reference_points(
    fit: Fit, *, centre: Centre = "median", level: float = 0.95, replicates: int = 1000, seed: Seed = 0
) -> SalmonPoints:
    """SMSY, UMSY and Sgen of a Ricker fit, exactly, with intervals from a residual bootstrap.

    Recruits must be the adults that return before fishing, in the unit of the spawners. `centre="mean"` adds
    half the variance of ln R to ln alpha. A fit with regimes is taken in its last.
    """
    if not isinstance(fit, Fit) or fit.curve != "ricker":
        raise InputError("These points need a Ricker fit: srlib.fit(pairs, 'ricker').")
    check_choice("centre", centre, get_args(Centre))
    check_level(level)
    if fit.collapsed == "line":
        raise InputError("The Ricker curve is a straight line over these data, so SMSY has no estimate.")

    def slopes_and_shapes(estimates: pd.DataFrame) -> tuple[Floats, Floats]:
        curves = continued(estimates, fit)
        correction = np.exp(curves["sigma"] ** 2 / 2) if centre == "mean" else 1
        beta = curves["beta"].mask(curves["collapsed"] == "line", 0)
        return (curves["alpha"] * curves["level"] * correction).to_numpy(), beta.to_numpy()

    own = pd.DataFrame([{"curve": fit.curve, "collapsed": fit.collapsed, **fit.estimates}])
    alpha, beta = slopes_and_shapes(own)
    if alpha[0] <= 1:
        raise InputError(
            f"A spawner leaves at most {alpha[0]:.3g} recruits, so there is no surplus to catch. "
            "Check that recruits and spawners share a unit."
        )
    resampled = bootstrap(fit, "parametric" if fit.model.changing else "residual", replicates, seed=seed)
    points = pd.DataFrame(ricker_points(*slopes_and_shapes(resampled.estimates)))
    estimates = {name: float(values[0]) for name, values in ricker_points(alpha, beta).items()}
    notes = [
        f"In {count} of {len(points)} replicates the curve {words}."
        for count, words in (
            (int((points["s_msy"] == 0).sum()), "gives no surplus, and each point counts as 0"),
            (int(np.isinf(points["s_msy"]).sum()), "is a straight line, and s_msy counts as infinite"),
        )
        if count
    ]
    if not fit.ssb.min() <= estimates["s_msy"] <= fit.ssb.max():
        notes.append("s_msy lies outside the range of past spawners, so it is an extrapolation.")
    return SalmonPoints(estimates, points, level, tuple(notes), fit, float(alpha[0]))


def ricker_points(alpha: Any, beta: Any) -> dict[str, Floats]:
    """The points of R = alpha S exp(-beta S), through Lambert's W; zero where alpha is at most 1."""
    alpha = np.maximum(alpha, 1.0)
    # Wright's omega is W(exp(x)).
    rate = np.where(alpha > 1, 1 - wrightomega(1 - np.log(alpha)), 0)
    scaled = {"s_msy": rate, "s_gen": -lambertw(-rate / alpha).real, "msy": rate**2 / (1 - rate)}
    with np.errstate(divide="ignore", invalid="ignore"):
        points = {name: np.where(rate > 0, values / beta, 0) for name, values in scaled.items()}
    return {name: (points | {"u_msy": rate})[name] for name in MEANINGS}
