"""The six ICES stock types: what the pairs show, and the Blim that follows from each."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from srlib.advice.biomass_limits import buffer, check_spreads
from srlib.entry import opens
from srlib.errors import InputError
from srlib.recruitment.curves.fitting import fit
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import lag_one_correlation
from srlib.stock import Stock, StockSource
from srlib.tables import result_html
from srlib.words import listing, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What each type's pairs show, and its candidate for Blim. ICES gives none for types 4 and 6.
TYPES = {
    1: ("occasional very large year classes", "large"),
    2: ("a wide range of SSB, with impaired recruitment", "hinge"),
    3: ("impaired recruitment, with no plateau", "highest"),
    4: ("recruitment that rises as SSB falls", "below"),
    5: ("no sign of impaired recruitment", "lowest"),
    6: ("a narrow range of SSB, with no sign of impairment", "below"),
}
# ICES leaves these to judgement. The first is what lognormal recruitment gives with a sigma just over 1.
SPASMODIC_SHARE, WIDE_RANGE, PLATEAU_PAIRS = 0.4, 3, 3


@dataclass(frozen=True, eq=False, repr=False)
class StockType:
    """The result of `srlib.stock_type`. `ssb` is by year, and `stick` is the hockey stick of the pairs."""

    stick: Fit
    ssb: pd.Series
    ssb_sigma: float
    chosen: int | None

    @cached_property
    def measures(self) -> dict[str, float]:
        """What the types are told apart by. `slope` is that of ln R on ln SSB, with its 90% limits."""
        stick = self.stick
        logs = np.log([stick.ssb, stick.recruits])
        x, y = logs - logs.mean(axis=1, keepdims=True)
        spread = max(x @ x, 1e-12)
        slope = x @ y / spread
        sizes = stick.recruits / stick.predict(stick.ssb)
        # A bend would pass for a run of bad years, so the scatter is taken about the closer of two shapes.
        residuals = min(y - slope * x, np.log(sizes), key=np.var)
        # Runs of good years make a slope less sure, as far as biomass comes in runs too.
        shared = max(lag_one_correlation(np.array([x, residuals]), stick.years).prod(), 0)
        freedom = max(stick.n * (1 - shared) / (1 + shared) - 2, 1)
        margin = stdtrit(freedom, 0.95) * np.sqrt(residuals @ residuals / freedom / spread)
        smaller = np.interp(0.9 * stick.n, np.arange(1, stick.n + 1), np.sort(sizes).cumsum())
        return {
            "large_share": 1 - smaller / sizes.sum(),
            "range": stick.ssb.max() / stick.ssb.min(),
            "slope": slope,
            "slope_lower": slope - margin,
            "slope_upper": slope + margin,
            "on_plateau": int((stick.ssb > stick.estimates["hinge"] * (1 + 1e-6)).sum()),
        }

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """For each type: what its pairs show, what was `found` in these, and whether it `fits`."""
        found = self.measures
        falls, rises = found["slope_lower"] > 0, found["slope_upper"] < 0
        wide, plateau = found["range"] >= WIDE_RANGE, found["on_plateau"] >= PLATEAU_PAIRS
        slopes = (number(found[key], 2) for key in ("slope", "slope_lower", "slope_upper"))
        slope = "The slope is {} ({} to {})".format(*slopes)
        span = f"SSB spans a factor of {found['range']:.1f}"
        above = f"{found['on_plateau']} of {self.stick.n} pairs lie above the hinge"
        large = f"The largest tenth of year classes give {found['large_share']:.0%} of recruits"
        rows = [
            (large, found["large_share"] >= SPASMODIC_SHARE),
            (f"{span}. {slope}. {above}", falls and plateau),
            (above, falls and not plateau),
            (slope, rises),
            (f"{span}. {slope}", wide and not (falls or rises)),
            (span, not (wide or falls or rises)),
        ]
        table = pd.DataFrame(rows, pd.Index(TYPES, name="type"), ["found", "fits"])
        return table.assign(shows=[shows for shows, _ in TYPES.values()])[["shows", "found", "fits"]]

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """Each candidate for `blim`, with its `basis`, the `year` whose SSB it is, and its `types`."""
        pairs, ssb = self.stick.pairs.set_index("year"), self.ssb
        large = pairs.nlargest(-(-len(pairs) // 10), "recruits")["ssb"]
        lowest = f"the lowest SSB, in {ssb.idxmin()}"
        rows = {
            "hinge": (self.stick.estimates["hinge"], "the hinge of a hockey stick", None),
            "lowest": (ssb.min(), lowest, ssb.idxmin()),
            "large": (
                large.min(),
                f"the lowest SSB with a top-tenth year class, in {large.idxmin()}",
                large.idxmin(),
            ),
            "highest": (ssb.max(), f"the highest SSB, in {ssb.idxmax()}", ssb.idxmax()),
            "below": (
                ssb.min() / buffer(self.ssb_sigma),
                f"the value that puts Bpa at {lowest}",
                ssb.idxmin(),
            ),
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["blim", "basis", "year"])
        types = [listing(kind for kind in TYPES if TYPES[kind][1] == rule) for rule in rows]
        return table.assign(types=types).sort_values("types")

    @property
    def suggested(self) -> int:
        """The first type that fits."""
        return int(self.evidence["fits"].idxmax())

    @property
    def number(self) -> int:
        """The type that was chosen, or else the suggested one."""
        return self.chosen or self.suggested

    @property
    def rule(self) -> str:
        """The row of `candidates` that this type takes."""
        return TYPES[self.number][1]

    @property
    def blim(self) -> float:
        return float(self.candidates["blim"][self.rule])

    @property
    def basis(self) -> str:
        how = "as chosen" if self.chosen else "as the pairs suggest"
        assumed = "; assumed, as ICES gives it no Blim" * (self.rule == "below")
        return f"{self.candidates['basis'][self.rule]} (stock type {self.number}, {how}{assumed})"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The pairs, joined in order of year, with the hockey stick."""
        from srlib.plots.advice import plot_stock_type

        return plot_stock_type(self, ax)

    def __repr__(self) -> str:
        return f"Blim {self.blim:.6g}: {self.basis}"

    def _repr_html_(self) -> str:
        return result_html(repr(self), self.evidence)


@opens("stock", "pairs")
def stock_type(stock: StockSource, *, chosen: int | None = None, ssb_sigma: float = 0.2) -> StockType:
    """The ICES stock type that an assessment or a table of pairs suggests, and a provisional Blim.

    `chosen`, from 1 to 6, overrides the suggestion. `ssb_sigma` is the sd of the assessment's ln SSB.
    """
    if chosen is not None and chosen not in TYPES:
        raise InputError(f"The stock type is a number from 1 to 6, not {chosen!r}.")
    check_spreads(ssb_sigma=ssb_sigma)
    stick = fit(stock.pairs if isinstance(stock, Stock) else cast(pd.DataFrame, stock), "hockey_stick")
    ssb = stock.ssb if isinstance(stock, Stock) else stick.pairs.set_index("year")["ssb"]
    return StockType(stick, ssb[ssb > 0], ssb_sigma, chosen)
