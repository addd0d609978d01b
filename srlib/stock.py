"""One assessment by year and age, checked once, and the stock-recruit pairs that follow from it."""

import os
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srlib.at_age import QUANTITIES, at_age, checked, mended, place, spawning_biomass
from srlib.errors import InputError
from srlib.recruitment.draws import Floats
from srlib.ssb_check import Check, check_ssb
from srlib.tables import result_html
from srlib.words import listing, year_spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["QUANTITIES", "Check", "Stock", "StockSource", "check_lag", "constant_end", "place"]

MAX_LAG = 100
_Z95 = 1.959964
# Printed tables give F to two or three decimals.
_F_ROUNDING, _F_SHARE = 0.0055, 0.005


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """The result of `srlib.read_stock`: a `table` with a row for each year and age, and what is known of it.

    Attributes:
        units: of "biomass" and "recruits", or "" where the files do not say.
        fbar: the first and last age of mean F, or None; `fbar_basis` says how they were found.
        lag: years from spawning to the year in which the first age is counted; see `lag_basis`.
        reported: the assessment's own `ssb`, `ssb_low`, `ssb_high` (95%), `recruits`, `mean_f` and
            `catch` by year, as far as it gives them.
        left_out: why each year of the files that gives no pair gives none.
        cautions, notes: what was mended or is in doubt, and how the files were read.
        sigma_r: the sd of ln R that the assessment assumed.
        ssb_sigma: the sd of its last ln SSB.
        draws: posterior pairs, as `draw`, `year`, `ssb` and `recruits`.
        own_points: the assessment's own reference points.
        keep_all: whether forecast years and assumed recruits are kept.
    """

    table: pd.DataFrame
    _: KW_ONLY
    name: str = ""
    format: str = "table by year and age"
    units: Mapping[str, str] = field(default_factory=dict)
    fbar: tuple[int, int] | None = None
    fbar_basis: str = ""
    plus_group: bool = True
    lag: int = None  # type: ignore[assignment]  # the first age, unless it is given
    lag_basis: str = ""
    reported: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: Mapping[int, str] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    sigma_r: float | None = None
    ssb_sigma: float | None = None
    draws: pd.DataFrame | None = None
    own_points: Mapping[str, float] = field(default_factory=dict)
    files: tuple[Path, ...] = ()
    keep_all: bool = False
    ages: NDArray[np.int64] = field(init=False)
    years: NDArray[np.int64] = field(init=False)

    def __post_init__(self) -> None:
        table, cautions = mended(checked(self.table))
        self._set(table=table, ages=np.unique(table["age"]), years=np.unique(table["year"]))
        self._set(units={"biomass": "", "recruits": "", **self.units}, files=tuple(self.files))
        self._set(reported=self.reported.dropna(axis=1, how="all").rename_axis("year"))
        self._leave_out_forecasts()
        self._choose_lag()
        self._choose_fbar()
        if self.ssb_sigma is None and {"ssb_low", "ssb_high"} <= set(self.reported):
            bounds = self.reported.loc[: self.years[-1], ["ssb_low", "ssb_high"]]
            for low, high in bounds[(bounds > 0).all(axis=1)].to_numpy()[-1:]:
                self._set(ssb_sigma=float(np.log(high / low) / (2 * _Z95)))
        if self.has("numbers"):
            cautions += self._spawning[1]
            self._set(left_out=dict(sorted({**self._unpaired(), **self.left_out}.items())))
        self._set(cautions=tuple(dict.fromkeys([*self.cautions, *cautions])))

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def has(self, name: str) -> bool:
        return name in self.table and bool(self.table[name].notna().any())

    def matrix(self, name: str, default: float = np.nan) -> Floats:
        """A column as (age, year), or `default` throughout if the table lacks it."""
        return at_age(self.table, name, default)

    @property
    def last_year(self) -> int:
        """The last year whose F rests on a catch. Many assessments go one further, on a survey alone."""
        fished = self.years[~np.isnan(self.matrix("f")).all(axis=0)]
        caught = [*self.years[np.nansum(self.matrix("catch_numbers"), axis=0) > 0]]
        caught += [*self.years[np.nansum(self.matrix("landings_numbers"), axis=0) > 0]]
        if not caught and "catch" in self.reported:
            caught = [*self.reported["catch"].dropna().index]
        return int(min(max(fished, default=self.years[-1]), max(caught, default=self.years[-1])))

    def recent_years(self, count: int = 10) -> tuple[int, int]:
        """The first and last of the last `count` years that have all that advice needs."""
        whole = ~np.isnan([self.matrix(name) for name in ("f", "m", "maturity")]).any(axis=(0, 1))
        whole &= np.nansum(self.matrix("stock_weight"), axis=0) > 0
        usable = set(self.years[whole & (self.years <= self.last_year)].tolist())
        first = last = max(usable, default=self.last_year)
        while first - 1 in usable and last - first + 1 < count:
            first -= 1
        return first, last

    @cached_property
    def _spawning(self) -> tuple[pd.Series, list[str]]:
        if not self.has("numbers"):
            raise InputError("The table has no numbers at age, so it gives no past biomass or recruitment.")
        return spawning_biomass(self.table, self.reported.get("ssb"))

    @property
    def ssb(self) -> pd.Series:
        """Spawning biomass at the time of spawning, in the years that have all that it needs."""
        return self._spawning[0].dropna()

    @cached_property
    def check(self) -> Check:
        """Whether the SSB that the table gives is the assessment's own. No advice follows if it differs."""
        return check_ssb(self)

    @property
    def catch_at_age(self) -> Floats:
        """The weight caught as (age, year), by Baranov's equation."""
        f = self.matrix("f")
        deaths = f + self.matrix("m")
        caught = self.matrix("numbers") * -np.expm1(-deaths) * f / np.where(deaths > 0, deaths, 1)
        weight = self.matrix("catch_weight" if self.has("catch_weight") else "stock_weight")
        return np.where(caught == 0, 0, caught * np.nan_to_num(weight))

    @property
    def history(self) -> pd.DataFrame:
        """`ssb`, `recruits` (in the year that they are counted), `mean_f` and `catch`, by year."""
        found = pd.DataFrame(
            {
                "ssb": self.ssb.reindex(self.years),
                "recruits": self.matrix("numbers")[0],
                "mean_f": self._mean_f(self.fbar) if self.fbar else np.nan,
                "catch": self.catch_at_age.sum(axis=0),
            },
            pd.Index(self.years, name="year"),
        )
        found.loc[self.last_year + 1 :, ["mean_f", "catch"]] = np.nan
        return found

    @property
    def pairs(self) -> pd.DataFrame:
        """`year`, `ssb` and `recruits`: the numbers at the first age, dated by the year of spawning."""
        pairs = self._candidates()
        return pairs[~pairs["year"].isin(list(self.left_out))].reset_index(drop=True)

    def _candidates(self) -> pd.DataFrame:
        recruits = pd.Series(self.matrix("numbers")[0], self.years - self.lag)
        return self._spawning[0].to_frame().assign(recruits=recruits).reset_index()

    def _unpaired(self) -> dict[int, str]:
        pairs = self._candidates()
        why: dict[int, str] = {}
        later = f"{self.lag} year{'s' * (self.lag != 1)} later"
        faults = {
            f"SSB with no recruits {later}" if self.lag else "missing recruits": pairs["recruits"].isna(),
            "zero recruits, which have no logarithm": pairs["recruits"] == 0,
            "zero SSB": pairs["ssb"] == 0,
        }
        for reason, bad in faults.items():
            why |= dict.fromkeys(pairs["year"][bad].tolist(), reason)
        for column in np.flatnonzero(pairs["ssb"].isna()):
            used = ["numbers", "stock_weight", "maturity"]
            for rate in ("f", "m"):
                used += [f"{rate}_before_spawning", rate] * bool(
                    self.matrix(f"{rate}_before_spawning", 0).any()
                )
            blank = [name for name in used if np.isnan(self.matrix(name)[:, column]).any()]
            why[int(self.years[column])] = f"no SSB, for lack of {listing(blank)}"
        run = [] if self.keep_all else constant_end(pairs)
        if len(run) * 2 < len(pairs):  # more is a model with constant recruitment, and no forecast
            counted = year_spans(np.add(run, self.lag), dash="-")
            reason = f"the recruits of {counted} are all the same, so assumed; --keep-all keeps them"
            why |= dict.fromkeys(run, reason)
        return why

    def _leave_out_forecasts(self) -> None:
        ahead = self.years > self.last_year + 1
        if ahead.any() and not ahead.all() and not self.keep_all:
            reason = f"a forecast: the last catch is that of {self.last_year}; --keep-all keeps such years"
            self._set(
                left_out={**dict.fromkeys(self.years[ahead].tolist(), reason), **self.left_out},
                table=self.table[self.table["year"] <= self.last_year + 1],
                years=self.years[~ahead],
            )

    def _choose_lag(self) -> None:
        if self.lag is None:
            self._set(lag=int(self.ages[0]), lag_basis="the first age")
        check_lag(self.lag)
        self._set(lag_basis=self.lag_basis or "as given")

    def _mean_f(self, ages: tuple[int, int]) -> Floats:
        return self.matrix("f")[(self.ages >= ages[0]) & (self.ages <= ages[1])].mean(axis=0)

    def _choose_fbar(self) -> None:
        """The ages that were given, or else those whose mean F is the one that the assessment reports."""
        if self.fbar is not None:
            ages = np.atleast_1d(self.fbar).tolist()
            if not ages or ages[0] > ages[-1] or not {ages[0], ages[-1]} <= set(self.ages.tolist()):
                raise InputError(
                    f"The ages of mean F are a first and a last within {self.ages[0]}-{self.ages[-1]}, "
                    f"not {self.fbar!r}."
                )
            self._set(fbar=(int(ages[0]), int(ages[-1])), fbar_basis=self.fbar_basis or "as given")
        elif "mean_f" in self.reported:
            own = self.reported["mean_f"].reindex(self.years).loc[: self.last_year].to_numpy()
            gaps = {}
            for span in combinations_with_replacement(self.ages.tolist(), 2):
                gap = pd.Series(self._mean_f(span)[: len(own)] - own).abs()
                if gap.count() and not (gap > _F_ROUNDING + _F_SHARE * own).any():
                    gaps[span] = round(gap.mean(), 12), span[0] - span[1]  # of equals, the widest
            if gaps:
                self._set(
                    fbar=min(gaps, key=gaps.__getitem__),
                    fbar_basis="the ages that give the assessment's own mean F",
                )

    def describe(self) -> str:
        """What was read, how it was checked, and which years give no pair."""
        facts = [("Stock", f"{self.name} ({self.format})" if self.name else self.format)]
        facts += [("Ages", repr(self).partition(" at ages ")[2])]
        if self.fbar:
            facts += [("Mean F", f"ages {self.fbar[0]}-{self.fbar[1]} ({self.fbar_basis})")]
        if self.has("numbers"):
            years = self.pairs["year"]
            facts += [("Pairs", f"{len(years)}, spawning years {year_spans(years, dash='-')}")]
            facts += [("Lag", f"{self.lag} ({self.lag_basis})"), ("Check", self.check.text)]
        facts += [("Left out", f"{year_spans(y, dash='-')} ({why})") for why, y in self.reasons.items()]
        facts += [("Note", text) for text in self.notes] + [("Caution", text) for text in self.cautions]
        return "\n".join(f"{name + ':':<10}{text}" for name, text in facts)

    @property
    def reasons(self) -> dict[str, list[int]]:
        """`left_out` the other way round: the years for each reason."""
        whys = dict.fromkeys(self.left_out.values())
        return {why: [year for year, own in self.left_out.items() if own == why] for why in whys}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Spawning biomass by year."""
        from srlib.plots.advice import plot_stock

        return plot_stock(self, ax)

    def __repr__(self) -> str:
        years = f", {year_spans(self.years, dash='-')}" if len(self.years) > 1 else ""
        return f"Stock at ages {self.ages[0]} to {self.ages[-1]}{'+' * self.plus_group}{years}"

    def _repr_html_(self) -> str:
        return result_html(repr(self), self.table.astype({"year": str}))


StockSource: TypeAlias = Stock | pd.DataFrame | str | os.PathLike[str]


def check_lag(lag: object) -> None:
    if lag is not None and not (isinstance(lag, Integral) and 0 <= int(lag) <= MAX_LAG):
        raise InputError(f"--lag is the age at recruitment, a whole number from 0 to {MAX_LAG}, not {lag!r}.")


def constant_end(frame: pd.DataFrame) -> list[int]:
    """The last years, if their recruits are too exactly equal for chance. The frame is in order of year."""
    known = frame[frame["recruits"] > 0]
    recruits = known["recruits"].to_numpy()
    count = int((recruits[::-1] == recruits[-1:]).cumprod().sum())
    precise = count > 0 and float(f"{recruits[-1]:.2g}") != recruits[-1]
    if count < (2 if precise else 3):
        return []
    # A program often rounds the first assumed value otherwise than those of its forecast.
    count = int(np.isclose(recruits[::-1], recruits[-1], rtol=1e-4, atol=0).cumprod().sum())
    return known["year"].iloc[-count:].tolist()
