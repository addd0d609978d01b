"""The ICES rules: which simulation each reference point comes from, and how one limits another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from srlib.advice.biomass_limits import Limits, plain
from srlib.advice.doubts import Judged, dies_out, judge
from srlib.advice.estimates import LABELS, PANELS, RUNAWAY, Curves, interpolate, measure, read_off
from srlib.advice.grid import search
from srlib.advice.long_term import Trial, apart
from srlib.advice.refits import refitted, resample_pairs
from srlib.advice.sources import Model, Source, describe_pairs
from srlib.errors import InputError
from srlib.recruitment.curves.profiles import check_level
from srlib.recruitment.draws import Floats, check_choice
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A stock has lately been fished at or below FMSY if it was in so many of so many years.
YEARS_BELOW, RECENT_YEARS = 3, 5
RISK = "Risk is the chance of being below Blim, averaged over the kept years, as in EqSim."
_CAPPED = ["f_msy", "f_msy_lower", "f_msy_upper", "msy", "b_msy"]


@dataclass(frozen=True, eq=False, repr=False)
class IcesPoints:
    """The result of `srlib.ices_points`. A point that does not exist is NaN, and `notes` says why.

    `recruitment` is the model as fitted, for other calls to reuse. `pairs` are those that it rests on, and
    `excluded` the years of any others.
    """

    trial: Trial
    limits: Limits
    recruitment: Model
    pairs: pd.DataFrame | None
    excluded: tuple[int, ...]
    past_ssb: pd.Series | None
    # Fits a hockey stick, at a given hinge or its own; and gives any curve the deviations that were chosen.
    stick: Callable[..., Any]
    deviating: Callable[[Model], Source]

    @cached_property
    def constant(self) -> Curves:
        """The run for FMSY: advice error, and no rule."""
        return search(replace(self.trial, btrigger=None), self.limits.blim, _CAPPED[:3])

    @cached_property
    def ruled(self) -> Curves:
        """The run for Fp05: advice error, and the rule at MSY Btrigger."""
        trigger = self._trigger if self.trial.apart else float(self._trigger[0])
        return search(replace(self.trial, btrigger=trigger), self.limits.blim, ["f_p05"])

    @cached_property
    def hinged(self) -> Curves | None:
        """The run for Flim: neither, under a hockey stick that is hinged at Blim. It needs pairs."""
        if self.pairs is None:
            return None
        source = self.deviating(self.stick(self.limits.blim))
        return search(replace(self.trial, source=source, btrigger=None, f_cv=0), self.limits.blim, ["f_lim"])

    @cached_property
    def at_constant_f(self) -> pd.DataFrame:
        """The table of the run for FMSY, continued as far as that for Fp05 goes."""
        return self._constant_with(self.ruled.f[self.ruled.f > 1.05 * self.constant.f[-1]]).table

    def _constant_with(self, levels: Floats) -> Curves:
        if not len(levels):
            return self.constant
        return self.constant.joined(measure(replace(self.trial, f=levels, btrigger=None), self.limits.blim))

    @property
    def years_below_f_msy(self) -> int:
        """In how many of the last five years mean F was at or below the uncapped FMSY."""
        return int(self._years_below[0])

    @property
    def low_ssb_at_f_msy(self) -> float:
        """The 5th percentile of spawning biomass at the uncapped FMSY, with no advice error or rule."""
        return float(self._low_ssb[0])

    @cached_property
    def _uncapped(self) -> pd.DataFrame:
        return read_off(self.constant.f, self.constant.rows)

    @property
    def _years_below(self) -> Floats:
        recent = self.trial.schedules.past_f.to_numpy()[-RECENT_YEARS:]
        return (recent <= self._uncapped[["f_msy"]].to_numpy()).sum(axis=1)

    @cached_property
    def _low_ssb(self) -> Floats:
        f, f_msy = self.constant.f, self._uncapped["f_msy"].to_numpy()
        first, last = np.searchsorted(f, [f_msy.min(), f_msy.max()]).clip(1, len(f) - 1)
        curves = measure(
            replace(self.trial, f=f[first - 1 : last + 1], btrigger=None, f_cv=0), self.limits.blim
        )
        return np.exp(interpolate(curves.f, np.log(curves.rows["ssb_5"].clip(min=1e-30)), f_msy))

    @cached_property
    def _trigger(self) -> Floats:
        each = np.ones(len(self._uncapped))
        # Other seeds would not change the decision, but other histories might.
        lately = self._years_below[: None if self.trial.apart else 1] >= YEARS_BELOW
        if self.limits.btrigger is not None or not lately.any():
            return each * (self.limits.bpa if self.limits.btrigger is None else self.limits.btrigger)
        return np.fmax(self.limits.bpa, np.where(lately, self._low_ssb, 0))

    @cached_property
    def _f_p05(self) -> Floats:
        return read_off(self.ruled.f, self.ruled.rows)["f_p05"].to_numpy()

    @cached_property
    def _to_the_cap(self) -> Curves:
        """The run for FMSY, continued down to a cap that lies below its lowest F."""
        lower = self._f_p05[0] * np.array([0.75, 1])
        lower = lower[(lower > 0) & (lower < 0.95 * self.constant.f[1])]
        return self.constant if self.trial.apart else self._constant_with(lower)

    @cached_property
    def capped(self) -> pd.DataFrame:
        """The points that need no run for Flim, infinite if off the grid; below them, as for other seeds."""
        f_p05 = self._f_p05
        points = read_off(self._to_the_cap.f, self._to_the_cap.rows, f_p05.clip(min=0))
        points.loc[points["f_msy"] == 0, ["f_msy_lower", "msy"]] = 0
        advised = {"f_advised": points["f_msy"], "landings_advised": points["msy"]}
        return points.assign(f_p05=f_p05, f_pa=f_p05, msy_btrigger=self._trigger, **advised)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        f_lim = read_off(self.hinged.f, self.hinged.rows)["f_lim"] if self.hinged else np.nan
        return self.capped.assign(blim=self.limits.blim, bpa=self.limits.bpa, f_lim=f_lim)[list(LABELS)]

    @cached_property
    def _judged(self) -> Judged:
        runs = [run.f for run in (self._to_the_cap, self.ruled, self.hinged) if run]
        return judge(
            self._rows, replace(self.trial, f=np.unique(np.concatenate(runs))), self.constant, self.past_ssb
        )

    @property
    def advised(self) -> float:
        """FMSY, capped at Fp05, or 0 if the stock cannot replace itself. This needs no run for Flim."""
        return 0.0 if dies_out(self.trial, self.constant) else max(float(self.capped["f_msy"][0]), 0.0)

    @property
    def estimates(self) -> dict[str, float]:
        return self._judged.estimates.to_dict()

    @property
    def resamples(self) -> pd.DataFrame:
        """The points as other seeds might give them. Rows are paired between runs that share a seed."""
        return self._judged.resamples

    @property
    def errors(self) -> dict[str, float]:
        """Monte Carlo standard errors."""
        return (self.resamples - self.resamples.iloc[0].fillna(0)).std().to_dict()

    @property
    def uncapped(self) -> dict[str, float]:
        """FMSY, its range, MSY and BMSY before Fp05 limits them."""
        found = self._uncapped.iloc[0][_CAPPED]
        return found.where(np.isfinite(found) & (not dies_out(self.trial, self.constant))).to_dict()

    @property
    def table(self) -> pd.DataFrame:
        """Each point's `estimate`, Monte Carlo `error`, `uncapped` value, `basis`, and what its `run` had."""
        found, error = self.estimates, "advice error" if self.trial.f_cv else "no advice error"
        constant, ruled = f"{error}, no rule", f"{error}, rule"
        trigger = "the 5th percentile of SSB at FMSY" if found["msy_btrigger"] > found["bpa"] else "Bpa"
        if self.limits.btrigger and self.limits.btrigger != self.limits.bpa:
            trigger = "as given"

        def unless_capped(name: str, basis: str) -> tuple[str, str]:
            capped = self.capped[name][0] < self._uncapped[name][0]
            return f"{basis}, capped at Fp05" if capped else basis, constant

        bases = {
            "blim": (self.limits.origin, ""),
            "bpa": (f"Blim times {plain(self.limits.bpa / self.limits.blim)}, for assessment error", ""),
            "msy_btrigger": (trigger, ""),
            "f_lim": ("50% risk, under a hockey stick hinged at Blim", "no advice error, no rule"),
            "f_p05": ("5% risk, under the advice rule", ruled),
            "f_pa": ("Fp05", ruled),
            "f_msy": unless_capped("f_msy", "F with the greatest median landings"),
            "f_msy_lower": ("lowest F with 95% of the landings at FMSY", constant),
            "f_msy_upper": unless_capped("f_msy_upper", "highest F with 95% of those landings"),
            "msy": ("median landings at FMSY", constant),
            "b_msy": ("median SSB at FMSY", constant),
        }
        table = pd.DataFrame.from_dict(bases, orient="index", columns=["basis", "run"]).rename_axis("point")
        values = {"estimate": found, "error": self.errors, "uncapped": self.uncapped}
        return pd.DataFrame(values, index=table.index).join(table[["run", "basis"]])

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self._judged.notes, *self.limits.notes, *self.trial.schedules.notes]
        if self.pairs is None:
            notes.append("Flim needs a hockey stick hinged at Blim, and there are no pairs to fit one to.")
        return tuple(notes)

    @property
    def settings(self) -> list[str]:
        """What was simulated, in sentences."""
        trial = self.trial
        error = f"Advice error has a CV of {trial.f_cv:g} and an autocorrelation of {trial.f_phi:g}."
        return [
            f"Recruitment: {trial.source.description}.",
            *([] if self.pairs is None else [describe_pairs(self.pairs, self.excluded, trial.source.fits)]),
            trial.schedules.description,
            self.limits.description,
            error if trial.f_cv else "There is no advice error.",
            f"{trial.replicates} replicates run for {trial.years} years, and the last {trial.kept} are kept. "
            + RISK,
        ]

    def refit(self, draws: pd.DataFrame, replicates: int = 20) -> pd.DataFrame:
        """The points of each of `draws`, from `srlib.resample_pairs` or a posterior, with a row for each.

        The curves are fitted again, and so is Blim if it is the hinge. Each draw's `replicates` run for twice
        the kept years at most. A point above any F is infinite, and one below zero is zero.
        """
        if not self.trial.source.fits:
            raise InputError("Only recruitment from fitted curves can be fitted again.")
        curves, limits = refitted(self.recruitment, draws), self.limits
        blim: Any = np.full(len(curves.table), limits.blim)
        if limits.rule == "hinge":
            blim = refitted(self.stick(), draws).table["hinge"].to_numpy()
        bpa = blim * limits.bpa / limits.blim
        trigger = bpa if limits.btrigger == limits.bpa else limits.btrigger
        shorter = replace(self.trial, years=min(self.trial.years, 2 * self.trial.kept))
        each = replace(
            self,
            trial=apart(shorter, self.deviating(curves), replicates),
            limits=replace(limits, blim=blim, bpa=bpa, btrigger=trigger),
            stick=lambda hinge: refitted(self.stick(limits.blim), draws, hinge=hinge),
        )
        points, sizes = each._rows.clip(lower=0), ["msy", "b_msy", "landings_advised"]
        points.loc[points["b_msy"] > RUNAWAY * self.trial.unfished, sizes] = np.inf
        return points.rename_axis("draw")

    def intervals(self, draws: int | pd.DataFrame = 100, level: float = 0.9, seed: int = 1) -> pd.DataFrame:
        """Sampling intervals, `lower` and `upper`, from so many resampled histories, or from given ones."""
        check_level(level)
        if not isinstance(draws, pd.DataFrame):
            fitted: Any = getattr(self.recruitment, "source", self.recruitment)
            draws = resample_pairs(fitted, draws, seed=seed)
        points = self.refit(draws)
        ends = {"lower": ((1 - level) / 2, "lower"), "upper": ((1 + level) / 2, "higher")}
        limits = {name: points.quantile(share, interpolation=side) for name, (share, side) in ends.items()}
        return pd.DataFrame(limits).rename_axis("point")

    def plot(self, ax: "Axes | None" = None, panel: str = "yield") -> "Axes":
        """Long-term "yield" or "biomass" at constant F, or "risk" under the advice rule."""
        from srlib.plots.advice import plot_reference_points

        check_choice("panel", panel, PANELS)
        table = self.ruled.table if panel == "risk" else self.at_constant_f
        return plot_reference_points(table, self.estimates, self.limits.blim, ax, panel)

    def __repr__(self) -> str:
        return "\n".join([*self.settings, "", as_text(self.table), *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return result_html("ICES reference points", in_words(self.table), [*self.notes, *self.settings])


def in_words(points: pd.DataFrame, number: Callable[..., str] = plain) -> pd.DataFrame:
    """A table of points as people read it. An uncapped value is shown only where it differs."""
    shown = {
        "Point": points.index.map(LABELS),
        "Estimate": ["none" if np.isnan(value) else number(value) for value in points["estimate"]],
        "Monte Carlo error": [number(value, 2) if value > 0 else "" for value in points["error"]],
    }
    if "uncapped" in points and (differs := (points["uncapped"] - points["estimate"]).abs() > 0).any():
        shown["Uncapped"] = [
            number(value) if value >= 0 else "" for value in points["uncapped"].where(differs)
        ]
    return pd.DataFrame(shown | {str(points.columns[-1]).capitalize(): points.iloc[:, -1].tolist()})


def as_text(points: pd.DataFrame) -> str:
    """The same in columns, for a terminal."""
    table = in_words(points).rename(columns={"Monte Carlo error": "MC error"})
    return "\n".join(
        f"{name:<17}{''.join(f'{value:>11}' for value in values)}  {remark}"
        for name, *values, remark in [table.columns, *table.to_numpy()]
    )
