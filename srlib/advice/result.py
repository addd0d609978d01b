"""Stochastic reference points, and what to distrust in them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from srlib.advice.biomass_limits import Limits, plain
from srlib.advice.estimates import PRECAUTIONARY_RISK, Curves, read_off, summarise
from srlib.advice.long_term import Trial, run
from srlib.errors import InputError
from srlib.recruitment.draws import check_choice
from srlib.tables import result_html
from srlib.words import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEANINGS = {
    "f_msy": "F with the greatest median landings",
    "f_msy_lower": "lowest F with 95% of those landings",
    "f_msy_upper": "highest F with 95% of those landings",
    "f_p05": "F with 5% of years below Blim",
    "f_lim": "F with half of all years below Blim",
    "msy": "median landings at f_msy",
    "b_msy": "median spawning biomass at f_msy",
    "f_advised": "the lower of f_msy and f_p05",
    "landings_advised": "median landings at f_advised",
}
PANELS = ("yield", "biomass", "risk")
_OF_THE_PEAK = ["f_msy", "f_msy_lower", "f_msy_upper", "msy", "b_msy"]
# Median biomass this many times what usual recruitment would leave unfished has no limit.
_RUNAWAY = 1e4
# A point that leaves the grid in more than this share of the resamples has no error that can be measured.
_OFF_GRID = 0.05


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

    @property
    def summary(self) -> pd.DataFrame:
        """Each point with its Monte Carlo error and its meaning."""
        columns = {"estimate": self.estimates, "error": self.errors, "meaning": MEANINGS}
        return pd.DataFrame(columns).rename_axis("point")

    @property
    def settings(self) -> list[str]:
        """What was simulated, in sentences."""
        trial = self.trial
        error = f"Advice error has a CV of {trial.f_cv:g} and an autocorrelation of {trial.f_phi:g}."
        rule = f"The advice rule cuts F below a trigger of {plain(trial.btrigger or 0, 6)}."
        return [
            f"Recruitment: {trial.source.description}.",
            trial.schedules.description,
            self.limits.description,
            error if trial.f_cv else "There is no advice error.",
            rule if trial.btrigger else "There is no advice rule: the intended F is constant.",
            f"{trial.replicates} replicates run for {trial.years} years, and the last {trial.kept} are kept, "
            f"at {len(trial.f)} levels of F from {trial.f[0]:g} to {trial.f[-1]:g}.",
        ]

    def by_convention(self) -> pd.DataFrame:
        """The points as ICES takes them: FMSY without the rule, and Flim without the rule or advice error.

        This makes up to two more runs. The column `run` says what each point's run had.
        """
        without_rule = self._changed(btrigger=None) if self.trial.btrigger else self
        bare = self._changed(btrigger=None, f_cv=0.0) if self.trial.f_cv else without_rule
        runs = dict.fromkeys(_OF_THE_PEAK, without_rule) | {"f_p05": self, "f_lim": bare}
        rows = {name: (one.estimates[name], one.errors[name], one._has) for name, one in runs.items()}
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "error", "run"])
        return table.loc[[name for name in MEANINGS if name in runs]].rename_axis("point")

    def plot(self, ax: "Axes | None" = None, panel: str = "yield") -> "Axes":
        """Long-term "yield", "biomass" or "risk" against F, with the reference points marked."""
        from srlib.plots.advice import plot_reference_points

        check_choice("panel", panel, PANELS)
        return plot_reference_points(self, ax, panel)

    @property
    def _has(self) -> str:
        error, rule = ("" if present else "no " for present in (self.trial.f_cv, self.trial.btrigger))
        return f"{error}advice error, {rule}rule"

    def _changed(self, **changes: float | None) -> "ReferencePoints":
        return evaluate(replace(self.trial, **changes), self.limits, self.past_ssb)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        lines = [*self.settings, "", as_text(self.summary), *(f"Note: {note}" for note in self.notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        table = self.summary.rename(columns={"error": "Monte Carlo error"})
        return result_html("Reference points", table, [*self.notes, *self.settings])


def as_text(points: pd.DataFrame) -> str:
    """A table of estimate, error and a remark, in columns for a terminal."""
    lines = [f"{'':<17}{'estimate':>10}{'MC error':>10}"]
    for name, (estimate, error, remark) in points.iterrows():
        value = "none" if np.isnan(estimate) else plain(estimate)
        spread = "" if np.isnan(error) else plain(error, 2)
        lines.append(f"{name!s:<17}{value:>10}{spread:>10}  {remark}")
    return "\n".join(lines)


def evaluate(trial: Trial, limits: Limits, past_ssb: pd.Series | None) -> ReferencePoints:
    curves = summarise(run(trial), trial.f, limits.blim, trial.seed)
    _check_bounded(trial, curves.table)
    found, resamples = read_off(trial.f, curves.table).iloc[0], read_off(trial.f, curves.resampled)
    shaky = (~np.isfinite(resamples)).mean() > _OFF_GRID
    no_peak = shaky["f_msy"] or not np.isfinite(found["f_msy"])
    notes = [*_grid_notes(found, shaky, no_peak, trial.f), *trial.source.notes, *limits.notes]

    estimates = found.where(np.isfinite(found))
    if no_peak:
        estimates[_OF_THE_PEAK] = np.nan
    resamples = resamples.where(np.isfinite(resamples))
    resamples.loc[:, estimates.isna() | shaky] = np.nan
    errors = resamples.std()
    notes += _doubts(estimates, errors, curves, past_ssb)
    return ReferencePoints(
        estimates.to_dict(),
        errors.to_dict(),
        curves.table,
        resamples,
        (*notes, *trial.schedules.notes),
        limits,
        trial,
        past_ssb,
    )


def _check_bounded(trial: Trial, table: pd.DataFrame) -> None:
    if not np.isfinite(table.to_numpy()).all():
        raise InputError("The simulation gave values that are not numbers. Check the curve, sigma and units.")
    if table["ssb_median"].max() > _RUNAWAY * trial.usual * trial.schedules.per_recruit(0)["ssb"][0]:
        raise InputError(
            "Recruitment does not level off, so the stock grows without limit at low F and has no MSY. "
            "Use a hockey stick, or bound the curve."
        )


def _grid_notes(found: pd.Series, shaky: pd.Series, no_peak: bool, f: np.ndarray) -> list[str]:
    notes, extend = [], "Extend the grid of F."
    if found["f_msy"] == np.inf:
        notes.append(
            f"FMSY is not defined: median landings still rise at F = {f[-1]:g}, the top of the grid."
        )
    elif found["f_msy"] == -np.inf:
        notes.append(
            f"FMSY is not defined: median landings are greatest at F = {f[0]:g}, the foot of the grid."
        )
    elif no_peak:
        notes.append(
            "The yield curve is too flat to define FMSY: its peak cannot be told from the end of the grid."
        )
    elif found["f_msy_upper"] == np.inf:
        notes.append(
            f"The yield curve is flat: landings are still within 5% of their peak at F = {f[-1]:g}, so "
            "f_msy_upper lies above the grid and FMSY is poorly defined."
        )
    for name in ["f_p05", "f_lim"] if no_peak else ["f_msy_lower", "f_p05", "f_lim"]:
        if found[name] == np.inf:
            notes.append(f"{name} lies above the grid, which ends at F = {f[-1]:g}. {extend}")
        elif found[name] == -np.inf and f[0] > 0:
            notes.append(f"{name} lies below the grid, which starts at F = {f[0]:g}. {extend}")
        elif found[name] == -np.inf:
            share = f"{PRECAUTIONARY_RISK:.0%}" if name == "f_p05" else "half"
            notes.append(f"{name} does not exist: even unfished, more than {share} of years are below Blim.")
    rates = found.filter(regex="^f_").drop(_OF_THE_PEAK if no_peak else [], errors="ignore")
    rates = rates[np.isfinite(rates)]
    if at_edge := [name for name in rates.index if shaky[name]]:
        notes.append(f"Too near the end of the grid for a Monte Carlo error: {listing(at_edge)}.")
    if coarse := [name for name in rates.index if 0 < rates[name] < f[2] and name != "f_advised"]:
        notes.append(f"Within two steps of the foot of the grid, so use a finer one: {listing(coarse)}.")
    return notes


def _doubts(estimates: pd.Series, errors: pd.Series, curves: Curves, past_ssb: pd.Series | None) -> list[str]:
    notes = []
    if errors["f_msy"] > 0.1 * estimates["f_msy"]:
        notes.append(
            "The yield curve is too flat to define FMSY closely: its Monte Carlo error is over a tenth of "
            "it. Quote its range, or use more replicates."
        )
    if estimates["f_p05"] < estimates["f_msy"]:
        notes.append("FMSY is not precautionary, because it is above f_p05. ICES would then use f_p05.")
    if past_ssb is not None and estimates["b_msy"] > 1.5 * past_ssb.max():
        notes.append(
            f"b_msy is {plain(estimates['b_msy'] / past_ssb.max(), 2)} times the highest past spawning "
            "biomass, so it rests on the curve and on growth far beyond the data."
        )
    # Beyond these the stock may be collapsing, which takes for ever and changes no reference point.
    matters = curves.table["f"].to_numpy() <= estimates[["f_msy", "f_p05"]].max()
    if (curves.drift[matters] > 0.03).any():
        notes.append("Median biomass is still changing in the years that are kept. Simulate more years.")
    return notes
