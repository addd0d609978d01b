"""The biology and selectivity that the future is drawn from, and the per-recruit sums over them."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.draws import Floats
from srlib.stock import Stock, place
from srlib.words import year_spans

Span = int | Iterable[int]
BIOLOGY = ("m", "maturity", "stock_weight", "catch_weight", "landings_weight", "m_before_spawning")
SELECTION = ("selectivity", "landed", "f_before_spawning")
# Landings above the catch by no more than this share are put down to rounding.
_ROUNDING = 0.01


@dataclass(frozen=True, eq=False)
class Schedules:
    """Arrays of (age, past year). Those named in BIOLOGY share their years, as do those in SELECTION."""

    # Years from spawning to the first age.
    recruit_age: int
    plus_group: bool
    m: Floats
    maturity: Floats
    stock_weight: Floats
    catch_weight: Floats
    landings_weight: Floats
    m_before_spawning: Floats
    selectivity: Floats
    # The share of the catch, in numbers, that is landed.
    landed: Floats
    f_before_spawning: Floats
    # Mean F in each year that had a catch.
    past_f: pd.Series
    description: str
    notes: tuple[str, ...]

    @property
    def spawning_weight(self) -> Floats:
        """What a fish alive at the start of the year adds to spawning biomass, if none is caught first."""
        return self.stock_weight * self.maturity * np.exp(-self.m * self.m_before_spawning)

    def mean(self) -> "Schedules":
        """One year with the average of each schedule."""
        means = {name: getattr(self, name).mean(axis=1, keepdims=True) for name in (*BIOLOGY, *SELECTION)}
        return replace(self, **means)

    def numbers_per_recruit(self, f: ArrayLike) -> Floats:
        """Equilibrium numbers as (age, F), under the mean schedules."""
        mean = self.mean()
        survival = np.exp(-mean.m - mean.selectivity * np.atleast_1d(f))
        numbers = np.ones_like(survival)
        numbers[1:] = np.cumprod(survival[:-1], axis=0)
        if self.plus_group:
            numbers[-1] /= 1 - survival[-1]
        return numbers

    def per_recruit(self, f: ArrayLike) -> dict[str, Floats]:
        """Equilibrium `ssb`, `catch` and `landings` per recruit at each F, under the mean schedules."""
        mean, numbers = self.mean(), self.numbers_per_recruit(f)
        fishing = mean.selectivity * np.atleast_1d(f)
        deaths = fishing + mean.m
        caught = numbers * -np.expm1(-deaths) * fishing / np.where(deaths > 0, deaths, 1)
        return {
            "ssb": (numbers * mean.spawning_weight * np.exp(-fishing * mean.f_before_spawning)).sum(axis=0),
            "catch": (caught * mean.catch_weight).sum(axis=0),
            "landings": (caught * mean.landed * mean.landings_weight).sum(axis=0),
        }


def make_schedules(
    stock: Stock,
    fbar: Span | None = None,
    biology_years: Span | None = None,
    selectivity_years: Span | None = None,
    selectivity_from: Stock | None = None,
) -> Schedules:
    """Take the schedules of the chosen years, with F at age relative to its mean over the ages `fbar`."""
    fished = selectivity_from or stock
    for one in (stock, fished):
        if one.check.status == "differs":
            raise InputError(f"No advice follows from this reading. {one.check.text}")
    if not np.array_equal(stock.ages, fished.ages):
        raise InputError("The selectivity must come from a stock with the same ages as the biology.")
    if fbar is None and stock.fbar is None:
        raise InputError(
            "The files do not say which ages mean F is over. Choose them with --fbar, or fbar in Python. "
            f"The table has the ages {year_spans(stock.ages, dash='-')}."
        )
    ages = _chosen(stock.fbar if fbar is None else fbar, stock.ages, "ages of mean F", "ages")
    biology = _Window(stock, biology_years, "biology years")
    if selectivity_years is None:
        selection = _Window(fished, biology_years, "biology years")
    else:
        selection = _Window(fished, selectivity_years, "selectivity years")

    closed = selection.complete("f")[ages].mean(axis=0) == 0
    zero = f"Mean F is zero in {year_spans(selection.years[closed], dash='-')}, which gives no selectivity"
    if closed.all():
        raise InputError(f"{zero}. Choose other ages or years.")
    if closed.any():
        selection.notes.append(f"{zero}, so the other years are used.")
        selection.keep(~closed)
    f = selection.values("f")
    mean_f, past_f = f[ages].mean(axis=0), pd.Series(fished.matrix("f")[ages].mean(axis=0), fished.years)
    landed, maturity = _landed(selection), biology.complete("maturity")
    caught = f.sum(axis=1) > 0
    stock_weight = biology.weight("stock_weight", maturity.sum(axis=1) > 0)
    catch_weight = biology.weight("catch_weight", caught, instead=("stock_weight", stock_weight))
    landings_weight = biology.weight(
        "landings_weight", caught & (landed.sum(axis=1) > 0), instead=("catch_weight", catch_weight)
    )
    m_before, f_before = biology.share("m_before_spawning"), selection.share("f_before_spawning")
    description = f"Mean F is over ages {year_spans(stock.ages[ages], dash='-')}."
    if not stock.plus_group:
        description += " The last age is not a plus group."
    if len(stock.years) > 1:
        description += (
            f" Biology is from {year_spans(biology.years, dash='-')},"
            f" and selectivity from {year_spans(selection.years, dash='-')}."
        )
    schedules = Schedules(
        recruit_age=int(stock.lag),
        plus_group=stock.plus_group,
        m=biology.complete("m"),
        maturity=maturity,
        stock_weight=stock_weight,
        catch_weight=catch_weight,
        landings_weight=landings_weight,
        m_before_spawning=m_before,
        selectivity=f / mean_f,
        landed=landed,
        f_before_spawning=f_before,
        past_f=past_f.loc[: fished.last_year].dropna(),
        description=description,
        notes=tuple(dict.fromkeys(biology.notes + selection.notes)),
    )
    _check(schedules)
    return schedules


def _check(schedules: Schedules) -> None:
    if not schedules.spawning_weight.any():
        raise InputError("No age spawns in the biology years: maturity is zero throughout.")
    if schedules.plus_group and not schedules.m[-1].all():
        raise InputError("m must be above zero in the last age, which is a plus group.")
    if schedules.recruit_age == 0 and schedules.spawning_weight[0].any():
        raise InputError(
            "With a lag of 0 the youngest fish would be their own parents. "
            "Set their maturity to zero, or give another lag."
        )
    if not schedules.per_recruit(0.1)["landings"].any():
        raise InputError("Nothing is landed in the chosen years. Check landings_numbers and landings_weight.")


def _chosen(span: Any, available: np.ndarray, what: str, unit: str) -> np.ndarray:
    """A mask over `available`. Two values are the first and the last, unless they are a set."""
    values = sorted(span) if isinstance(span, Set) else list(span) if isinstance(span, Iterable) else [span]
    if not all(isinstance(value, Integral) and not isinstance(value, bool) for value in values):
        raise InputError(f"The {what} are whole numbers, given as (first, last), not {span!r}.")
    has = f"The table has the {unit} {year_spans(available, dash='-')}."
    if not values or values[0] > values[-1]:
        raise InputError(f"The range of {what} is empty: give the first, then the last. {has}")
    if len(values) == 2 and not isinstance(span, Set):
        values = list(range(max(values[0], -1), min(values[1], 10_000) + 1)) or values
    if absent := set(values) - set(available.tolist()):
        raise InputError(f"The {what} include {year_spans(absent, dash='-')}, which the table lacks. {has}")
    return np.isin(available, values)


class _Window:
    """A stock in some of its years, and `notes` on what had to be assumed there."""

    def __init__(self, stock: Stock, years: Span | None, what: str) -> None:
        self.stock, self.what = stock, what
        self.mask = _chosen(stock.recent_years() if years is None else years, stock.years, what, "years")
        self.years = stock.years[self.mask]
        self.notes: list[str] = []

    def values(self, name: str) -> Floats:
        return self.stock.matrix(name)[:, self.mask]

    def keep(self, wanted: np.ndarray) -> None:
        self.years = self.years[wanted]
        self.mask = np.isin(self.stock.years, self.years)

    def first(self, flagged: np.ndarray) -> str:
        age, year = np.argwhere(flagged)[0]
        return place(self.years[year], self.stock.ages[age])

    def complete(self, name: str) -> Floats:
        values = self.values(name)
        if np.isnan(values).any():
            raise InputError(
                f"{name} is missing at {self.first(np.isnan(values))}. "
                f"Fill it in, or choose other {self.what}."
            )
        return values

    def share(self, name: str) -> Floats:
        if self.stock.has(name):
            return self.complete(name)
        self.notes.append(f"The table has no {name}, so it is taken as 0.")
        return np.zeros_like(self.values(name))

    def weight(self, name: str, needed: np.ndarray, instead: tuple[str, Floats] | None = None) -> Floats:
        """A year in which no fish of an age was weighed takes that age's mean, as it does in EqSim."""
        values = self.values(name)
        if instead and not self.stock.has(name):
            self.notes.append(f"The table has no {name}, so {instead[0]} is used for it.")
            values = instead[1]
        known = values > 0
        if name == "landings_weight" and (zero := needed[:, None] & (values == 0)).any():
            known |= zero
            self.notes.append(
                f"landings_weight is zero for an age that is landed (first at {self.first(zero)}), so those "
                "fish add nothing to the landings, as in EqSim. Leave it empty to use the age's mean."
            )
        if (never := needed & ~known.any(axis=1)).any():
            raise InputError(
                f"{name} is zero or missing at age {self.stock.ages[never][0]} in all the {self.what}. "
                "Fill it in, or choose other years."
            )
        if (filled := needed[:, None] & ~known).any():
            self.notes.append(
                f"Where {name} is zero or missing (first at {self.first(filled)}), the age's mean is used."
            )
        means = np.where(known, values, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        return np.where(known, values, means[:, None])


def _landed(window: _Window) -> Floats:
    """The share of the catch that is landed, from any two of catch, landings and discards."""
    names = [f"{part}_numbers" for part in ("catch", "landings", "discards")]
    if sum(map(window.stock.has, names)) < 2:
        window.notes.append("The table does not give both catch and landings, so all the catch is landed.")
        return np.ones_like(window.values("f"))
    catch, landings, discards = map(window.values, names)
    if ((landings > catch * (1 + _ROUNDING)) & (discards >= 0)).any():
        window.notes.append(
            "Landings sometimes exceed the catch, which must be a fitted one. The landed share is "
            "landings over landings plus discards."
        )
        catch = np.where(np.isnan(landings + discards), catch, np.nan)
    catch = np.where(np.isnan(catch), landings + discards, catch)
    landings = np.where(np.isnan(landings), catch - discards, landings)
    if (impossible := (landings > catch * (1 + _ROUNDING)) | (landings < 0)).any():
        raise InputError(f"More fish are landed or discarded than caught at {window.first(impossible)}.")
    known = (catch > 0) & ~np.isnan(landings)
    shares = np.divide(landings, catch, out=np.zeros_like(catch), where=known).clip(max=1)
    if (filled := ~known & (window.values("f") > 0)).any():
        window.notes.append(
            f"Where the catch is zero or missing (first at {window.first(filled)}), the landed share is "
            "the age's mean, or else 1."
        )
    counts = known.sum(axis=1)
    means = np.divide(shares.sum(axis=1), counts, out=np.ones(len(counts)), where=counts > 0)
    return np.where(known, shares, means[:, None])
