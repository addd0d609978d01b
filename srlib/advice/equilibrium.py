"""Per-recruit and deterministic reference points, from the mean biology and selectivity."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar

from srlib.advice.schedules import Schedules, Span, make_schedules
from srlib.entry import opens
from srlib.errors import InputError
from srlib.recruitment.curves.forms import Curve, hockey_stick
from srlib.recruitment.curves.future import last_level
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import Floats, check_choice
from srlib.recruitment.hinged_stick import HingedStick
from srlib.stock import Stock, StockSource
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# No point is sought beyond this F.
HIGHEST_F = 5.0
_SEARCH = np.concatenate([[0], np.geomspace(1e-4, HIGHEST_F, 400)])
_STEP = 1e-6
MEANINGS = {
    "f_01": "F at which yield per recruit rises a tenth as fast as at F = 0",
    "f_max": "F with the greatest yield per recruit",
    "f_spr40": "F that leaves 40% of unfished spawners per recruit",
    "f_spr30": "F that leaves 30% of unfished spawners per recruit",
    "spr0": "unfished spawning biomass per recruit",
    "f_msy": "F with the greatest equilibrium landings",
    "msy": "landings at f_msy",
    "b_msy": "spawning biomass at f_msy",
    "f_crash": "F above which the stock cannot replace itself",
    "b0": "unfished spawning biomass",
}


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """The result of `srlib.equilibrium`. A point that does not exist is NaN, and `notes` says why."""

    schedules: Schedules
    curve: Curve | None = None
    parameters: dict[str, float] | None = None
    # Recruitment in the future, relative to the curve.
    level: float = 1.0

    def at(self, f: ArrayLike) -> pd.DataFrame:
        """`spr`, `spr_share` and `ypr`; with a curve also `ssb`, `recruits`, `catch` and `landings`."""
        levels = np.atleast_1d(np.asarray(f, dtype=float))
        if levels.ndim > 1 or not (np.isfinite(levels) & (levels >= 0)).all():
            raise InputError("F must be zero or a positive number.")
        return pd.DataFrame({"f": levels, **self._columns(levels)})

    def f_at_spr(self, share: float) -> float:
        """The F that leaves this share of unfished spawning biomass per recruit; NaN if none does."""
        if not 0 < share < 1:
            raise InputError(
                f"The share of spawners per recruit lies between 0 and 1, as 0.4 does; not {share}."
            )
        return _first_zero(lambda f: self._columns(f)["spr_share"] - share)

    @cached_property
    def estimates(self) -> dict[str, float]:
        """Each point by name."""

        def slope(f: Any) -> Floats:
            return (self._columns(f + _STEP)["ypr"] - self._columns(f - _STEP)["ypr"]) / (2 * _STEP)

        unfished = {name: float(values[0]) for name, values in self._columns(0.0).items()}
        found = {
            "f_01": _first_zero(lambda f: slope(f) - slope(0.0) / 10),
            "f_max": _greatest(lambda f: self._columns(f)["ypr"], HIGHEST_F),
            "f_spr40": self.f_at_spr(0.4),
            "f_spr30": self.f_at_spr(0.3),
            "spr0": unfished["spr"],
        }
        if self.curve is None or self.parameters is None:
            return found
        slope_at_origin = self.level * self.curve.steepest(**self.parameters)
        f_crash = _first_zero(lambda f: self._columns(f)["spr"] - 1 / slope_at_origin)
        f_msy = _greatest(lambda f: self._columns(f)["landings"], np.fmin(f_crash, HIGHEST_F))
        best = {name: float(values[0]) for name, values in self._columns(f_msy).items()}
        b_msy = np.nan if np.isnan(f_msy) else best["ssb"]
        return found | {
            "f_msy": f_msy,
            "msy": best["landings"],
            "b_msy": b_msy,
            "f_crash": f_crash,
            "b0": unfished["ssb"],
        }

    @property
    def notes(self) -> tuple[str, ...]:
        found = self.estimates
        notes = [
            f"{name} does not exist, or is above {HIGHEST_F:g}."
            for name, value in found.items()
            if name.startswith("f_") and np.isnan(value)
        ]
        if self.parameters and np.isclose(found["f_msy"], found["f_crash"], rtol=1e-4):
            notes.append(
                "Landings rise until the stock collapses, so f_msy is f_crash and is no safe target."
            )
        return (*notes, *self.schedules.notes)

    @property
    def summary(self) -> pd.DataFrame:
        """Each point with its meaning."""
        table = pd.Series(self.estimates).rename_axis("point").to_frame("estimate")
        return table.assign(meaning=table.index.map(MEANINGS))

    def plot(self, ax: "Axes | None" = None, panel: str = "yield") -> "Axes":
        """Equilibrium "yield" or "biomass" against F; per recruit if there is no curve."""
        from srlib.plots.advice import plot_equilibrium

        check_choice("panel", panel, ("yield", "biomass"))
        return plot_equilibrium(self, ax, panel)

    def _columns(self, f: Any) -> dict[str, Floats]:
        each = self.schedules.per_recruit(f)
        spr = each["ssb"]
        columns = {"spr": spr, "spr_share": spr / self._spr0, "ypr": each["landings"]}
        if self.curve is None or self.parameters is None:
            return columns
        with np.errstate(all="ignore"):
            ssb = self.curve.unfished_biomass(self.level * spr, **self.parameters)
        recruits = np.divide(ssb, spr, out=np.zeros_like(spr), where=spr > 0)
        yields = {name: recruits * each[name] for name in ("catch", "landings")}
        return columns | {"ssb": ssb, "recruits": recruits} | yields

    @cached_property
    def _spr0(self) -> float:
        return float(self.schedules.per_recruit(0)["ssb"][0])

    def __repr__(self) -> str:
        lines = [f"{name:<8} {value:>10.4g}  {MEANINGS[name]}" for name, value in self.estimates.items()]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return result_html("Equilibrium", self.summary, [*self.notes, self.schedules.description])


@opens("stock", "stock")
def equilibrium(
    stock: StockSource,
    fit: Fit | HingedStick | None = None,
    *,
    fbar: Span | None = None,
    biology_years: Span | None = None,
    selectivity_years: Span | None = None,
) -> Equilibrium:
    """F0.1, Fmax and F at a given SPR; and with a fitted curve, deterministic FMSY, BMSY, MSY and Fcrash.

    The stock, ages and years are as in `srlib.reference_points`. Yield is landings.
    """
    schedules = make_schedules(cast(Stock, stock), fbar, biology_years, selectivity_years).mean()
    if fit is None:
        return Equilibrium(schedules)
    if isinstance(fit, Fit) and fit.collapsed == "line":
        raise InputError(
            "This curve is a straight line over the data, so it has no equilibrium. Try another."
        )
    if isinstance(fit, Fit):
        result = Equilibrium(schedules, fit.model.curve, fit.parameters, last_level(fit))
    elif isinstance(fit, HingedStick) and len(fit.a) == 1:
        result = Equilibrium(schedules, hockey_stick, {"alpha": fit.a[0] / fit.b[0], "beta": fit.a[0]})
    else:
        raise InputError("An equilibrium needs one curve: a fit, such as a comparison's best, to one series.")
    unfished = result.at(0)["ssb"][0]
    if not 0 < unfished < np.inf:
        problem = "cannot replace itself even unfished" if unfished == 0 else "grows without limit"
        raise InputError(f"With this curve and biology the stock {problem}. Check that their units agree.")
    return result


def _first_zero(falling: Callable[[Any], Floats]) -> float:
    """The lowest F at which a function that starts above zero falls below it."""
    below = np.flatnonzero(falling(_SEARCH) < 0)
    if not len(below):
        return np.nan
    return float(brentq(lambda f: falling(f)[0], _SEARCH[below[0] - 1], _SEARCH[below[0]], xtol=1e-12))


def _greatest(curve: Callable[[Any], Floats], limit: float) -> float:
    """The F up to `limit` at which a function is greatest; NaN if it is no lower at HIGHEST_F."""
    levels = np.append(_SEARCH[limit > _SEARCH], limit * (1 - 1e-9))
    values = curve(levels)
    if limit == HIGHEST_F and values[-1] >= values.max() * (1 - 1e-12):
        return np.nan
    top = int(values.argmax())
    bounds = levels[max(top - 1, 0)], levels[min(top + 1, len(levels) - 1)]
    return float(minimize_scalar(lambda f: -curve(f)[0], bounds=bounds, options={"xatol": 1e-10}).x)
