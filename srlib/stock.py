"""A stock by year and age, checked once, and the stock-recruit pairs that follow from it."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from srlib.errors import InputError
from srlib.recruitment.draws import Floats
from srlib.tables import result_html
from srlib.words import listing, year_spans

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REQUIRED = ("f", "m", "maturity", "stock_weight")
SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
QUANTITIES = (
    "numbers",
    *REQUIRED,
    "catch_weight",
    "landings_weight",
    "catch_numbers",
    "landings_numbers",
    "discards_numbers",
    "f_before_spawning",
    "m_before_spawning",
)
MOST_AGES = 200
# No assessment estimates a yearly rate this high: it is a code, a percentage or another column.
_HIGHEST_RATE = 20


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """The result of `srlib.read_stock`: a `table` with a row for each year and age, the last a plus group."""

    table: pd.DataFrame
    ages: NDArray[np.int64] = field(init=False)
    years: NDArray[np.int64] = field(init=False)

    def __post_init__(self) -> None:
        table = _checked(self.table)
        object.__setattr__(self, "table", table)
        object.__setattr__(self, "ages", np.unique(table["age"]))
        object.__setattr__(self, "years", np.unique(table["year"]))

    def has(self, name: str) -> bool:
        return name in self.table and bool(self.table[name].notna().any())

    def matrix(self, name: str, default: float = np.nan) -> Floats:
        """A column as (age, year), or `default` throughout if the table lacks it."""
        if not self.has(name):
            return np.full((len(self.ages), len(self.years)), default)
        return self.table[name].to_numpy().reshape(len(self.years), -1).T

    @property
    def ssb(self) -> pd.Series:
        """Spawning biomass at the time of spawning, in the years that have all that it needs."""
        if not self.has("numbers"):
            raise InputError("The table has no numbers at age, so it gives no past biomass or recruitment.")
        deaths = np.zeros((len(self.ages), len(self.years)))
        for rate in ("f", "m"):
            share = self.matrix(f"{rate}_before_spawning", 0)
            deaths += np.where(share == 0, 0, share * self.matrix(rate))
        maturity = self.matrix("maturity")
        at_age = self.matrix("numbers") * self.matrix("stock_weight") * maturity * np.exp(-deaths)
        biomass = np.where(maturity == 0, 0, at_age).sum(axis=0)
        return pd.Series(biomass, pd.Index(self.years, name="year"), name="ssb").dropna()

    @property
    def pairs(self) -> pd.DataFrame:
        """`year`, `ssb` and `recruits`: the numbers at the first age, dated by the year of spawning."""
        ssb = self.ssb
        recruits = pd.Series(self.matrix("numbers")[0], self.years - self.ages[0])
        return ssb.to_frame().assign(recruits=recruits).dropna().reset_index()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Spawning biomass by year."""
        from srlib.plots.advice import plot_stock

        return plot_stock(self, ax)

    def __repr__(self) -> str:
        years = f", {year_spans(self.years, dash='-')}" if len(self.years) > 1 else ""
        return f"Stock at ages {self.ages[0]} to {self.ages[-1]}+{years}"

    def _repr_html_(self) -> str:
        return result_html(repr(self), self.table.astype({"year": str}))


StockSource: TypeAlias = Stock | pd.DataFrame | str | os.PathLike[str]


def as_stock(source: StockSource) -> Stock:
    from srlib.readers.stock_at_age import read_stock

    return source if isinstance(source, Stock) else read_stock(source)


def place(year: int, age: int) -> str:
    """A cell of the table in words. A table without years is held as the year 0."""
    return f"age {age} in {year}" if year else f"age {age}"


def _checked(given: pd.DataFrame) -> pd.DataFrame:
    if absent := [name for name in ("age", *REQUIRED) if name not in given]:
        raise InputError(
            f"The table has no column {listing(absent, 'or')}. It needs age, {listing(REQUIRED)}."
        )
    if given.empty:
        raise InputError("The table has no rows.")
    dated = given if "year" in given else given.assign(year=0)
    table = pd.DataFrame(
        {name: _numbers(dated, name) for name in ("year", "age", *QUANTITIES) if name in dated}
    )
    for name in ("year", "age"):
        if not ((table[name] % 1 == 0) & table[name].between(0, 1e6)).all():
            raise InputError(f"Every row needs a whole number, 0 or more, as its {name}.")
    table = table.astype({"year": int, "age": int}).sort_values(["year", "age"], ignore_index=True)
    _check_layout(table)
    _check_values(table)
    return table


def _numbers(table: pd.DataFrame, name: str) -> Floats:
    try:
        return table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The column {name} must hold numbers only.") from None


def _check_layout(table: pd.DataFrame) -> None:
    cells = pd.MultiIndex.from_frame(table[["year", "age"]])
    if cells.has_duplicates:
        year, age = cells[cells.duplicated()][0]
        cure = "Give one stock, with one row for each year and age." if year else "Add a column of years."
        raise InputError(f"There is more than one row for {place(year, age)}. {cure}")
    ages = range(table["age"].min(), table["age"].max() + 1)
    if ages[-1] > MOST_AGES:
        raise InputError(f"The ages run to {ages[-1]}, and the limit is {MOST_AGES}. Check the age column.")
    absent = pd.MultiIndex.from_product([table["year"].unique(), ages]).difference(cells)
    if len(absent):
        more = f" ({len(absent)} rows are missing in all)" if len(absent) > 1 else ""
        raise InputError(
            f"There is no row for {place(*absent[0])}{more}. "
            f"Every year needs each age from {ages[0]} to the plus group, {ages[-1]}."
        )


def _check_values(table: pd.DataFrame) -> None:
    def refuse(name: str, bad: pd.Series, problem: str) -> None:
        if bad.any():
            row = bad.idxmax()
            where = place(table["year"][row], table["age"][row])
            raise InputError(f"{name} is {table[name][row]:g} at {where}, {problem}")

    for name in table.columns[2:]:
        values = table[name]
        refuse(name, (values < 0) | np.isinf(values), "which is impossible. Leave a missing value empty.")
        if name in SHARES:
            refuse(name, values > 1, "but it is a proportion and cannot be above 1.")
        if name in ("f", "m"):
            refuse(
                name, values > _HIGHEST_RATE, f"but a yearly rate of mortality is at most {_HIGHEST_RATE}."
            )
