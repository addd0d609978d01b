"""What changed between two assessments of a stock, and how much of the change in advice each cause made."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from srlib.advice.estimates import LABELS
from srlib.advice.ices import IcesPoints
from srlib.advice.reconcile import in_units_of, with_ages_to
from srlib.advice.reference_points import ices_points
from srlib.advice.schedules import SELECTION
from srlib.entry import opens
from srlib.errors import InputError
from srlib.recruitment.draws import Floats
from srlib.stock import Stock, StockSource
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAUSES = ("New years", "Revised history", "Biology", "Selectivity", "Blim")
_YEARS, _HISTORY, _BIOLOGY, _SELECTIVITY, _BLIM = CAUSES
# The options that may differ between the two, since each belongs to one cause.
_OWN = ("biology_years", "selectivity_years", "blim", "ssb_sigma")
# A conversion of units leaves differences smaller than this.
_SAME_WITHIN = 1e-7


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=_SAME_WITHIN, atol=0)


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """The result of `srlib.compare_assessments`: the stocks on one footing, and the points of each."""

    old: Stock
    new: Stock
    before: IcesPoints
    after: IcesPoints
    old_options: Mapping[str, Any]
    options: Mapping[str, Any]

    @cached_property
    def changed(self) -> tuple[str, ...]:
        """The causes whose inputs differ."""
        then, now = (stock.pairs.set_index("year") for stock in (self.old, self.new))
        old, new = self.before.trial.schedules, self.after.trial.schedules
        names = {item.name for item in fields(old)} - {"description", "notes", "past_f"}
        unlike = {name for name in names if not _same(getattr(old, name), getattr(new, name))}
        limits = [(points.limits.blim, points.limits.bpa) for points in (self.before, self.after)]
        differs = (
            not then.index.equals(now.index),
            not _same(*then.align(now, join="inner")),
            bool(unlike - {*SELECTION}),
            # Recent F decides which rule gives MSY Btrigger.
            bool(unlike & {*SELECTION}) or not _same(old.past_f.tail(), new.past_f.tail()),
            not _same(*limits),
        )
        return tuple(cause for cause, did in zip(CAUSES, differs, strict=True) if did)

    @cached_property
    def _runs(self) -> dict[frozenset[str], IcesPoints]:
        return {frozenset(): self.before, frozenset(self.changed): self.after}

    def _run(self, renewed: frozenset[str]) -> IcesPoints:
        """The points with these causes as they are now, and the others as they were."""
        if renewed in self._runs:
            return self._runs[renewed]

        def side(cause: str) -> tuple[Stock, Mapping[str, Any], IcesPoints]:
            old, new = (self.old, self.old_options, self.before), (self.new, self.options, self.after)
            return new if cause in renewed else old

        then, now = (stock.pairs.set_index("year") for stock in (self.old, self.new))
        values = now.combine_first(then) if _HISTORY in renewed else then.combine_first(now)
        pairs = values.loc[side(_YEARS)[0].pairs["year"]].reset_index()
        (stock, biology, _), (fished, selection, _), (_, limit, points) = map(side, CAUSES[2:])
        options = {
            **self.options,
            "biology_years": biology["biology_years"],
            "selectivity_years": selection["selectivity_years"],
            "blim": points.limits.blim,
            "ssb_sigma": limit["ssb_sigma"],
        }
        self._runs[renewed] = ices_points(stock, pairs=pairs, selectivity_from=fished, **options)
        return self._runs[renewed]

    def _advised(self, renewed: tuple[str, ...]) -> Floats:
        """Advised F, and then as other seeds might give it."""
        points = self._run(frozenset(renewed))
        rows = points.capped["f_msy"].to_numpy().clip(min=0)
        return rows if points.advised else np.zeros(len(rows))

    @cached_property
    def causes(self) -> pd.DataFrame:
        """Each cause's `part` of the change in advised F, with its Monte Carlo `error`.

        A part is the cause's effect averaged over every order in which the causes could be applied (its
        Shapley value), so the parts add up to the change. `least` and `most` are its range over the orders.
        """
        rows = dict.fromkeys(CAUSES, (0.0, 0.0, 0.0, 0.0))
        for cause in self.changed:
            earlier = [order[: order.index(cause)] for order in permutations(self.changed)]
            steps = np.array([self._advised((*done, cause)) - self._advised(done) for done in earlier])
            if not np.isfinite(steps[:, 0]).all():
                raise InputError("Advised F has no upper limit in some runs, so its change cannot be split.")
            part = pd.Series(steps.mean(axis=0))
            rows[cause] = part[0], part[np.isfinite(part)].std(), steps[:, 0].min(), steps[:, 0].max()
        return pd.DataFrame(rows, ["part", "error", "least", "most"]).T.rename_axis("cause")

    def points(self, draws: int = 100, level: float = 0.9, seed: int = 1) -> pd.DataFrame:
        """Each point, `old` and `new`, with the `lower` and `upper` sampling limits of each.

        A change `exceeds` sampling error if neither value lies within the limits of the other.
        """
        table = pd.DataFrame({"old": self.before.estimates, "new": self.after.estimates}).rename_axis("point")
        for name, points in (("old", self.before), ("new", self.after)):
            table = table.join(points.intervals(draws, level, seed).add_prefix(f"{name}_"))
        within = table["old"].between(table["new_lower"], table["new_upper"])
        within |= table["new"].between(table["old_lower"], table["old_upper"])
        differs = (table["new"] - table["old"]).abs() > _SAME_WITHIN * table["new"].abs()
        return table.assign(exceeds=differs & ~within, label=table.index.map(LABELS))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The change in advised F, cause by cause."""
        from srlib.plots.update import plot_causes

        return plot_causes(self, ax)

    def _summary(self) -> str:
        if not self.changed:
            return f"Nothing changed: advised F is {self.after.advised:.3f}"
        return f"Advised F goes from {self.before.advised:.3f} to {self.after.advised:.3f}"

    def __repr__(self) -> str:
        return "\n".join([self._summary(), self.causes.round(3).to_string(), *self.old.cautions])

    def _repr_html_(self) -> str:
        return result_html(self._summary(), self.causes, self.old.cautions)


@opens("old", "stock")
@opens("new", "stock")
def compare_assessments(
    old: StockSource, new: StockSource, *, old_options: Mapping[str, Any] = {}, **options: Any
) -> Update:
    """The reference points of last year's assessment and this year's, and the change in advised F by cause.

    `options` are those of `srlib.ices_points`, for both. `old_options` gives the old one its own
    `biology_years`, `selectivity_years`, `blim` or `ssb_sigma`. Biomass and mean F are as in the new one.
    """
    if stray := old_options.keys() - {*_OWN}:
        raise InputError(f"old_options takes only {', '.join(_OWN)}, and not {min(stray)}.")
    now = cast(Stock, new)
    then = in_units_of(cast(Stock, old), now)
    usual = {"fbar": now.fbar, "ssb_sigma": 0.2}
    if not isinstance(options.get("seed", 1), int):
        raise InputError("seed must be a whole number, so that every run has the same random numbers.")
    stocks, chosen = [], []
    for stock, own in ((then, old_options), (now, {})):
        given: dict[str, Any] = usual | options | {**own}
        given["biology_years"] = given.get("biology_years") or stock.recent_years()
        given["selectivity_years"] = given.get("selectivity_years") or given["biology_years"]
        stocks.append(with_ages_to(stock, max(then.ages[-1], now.ages[-1])))
        chosen.append(given)
    before, after = (ices_points(stock, **given) for stock, given in zip(stocks, chosen, strict=True))
    return Update(stocks[0], stocks[1], before, after, chosen[0], chosen[1])
