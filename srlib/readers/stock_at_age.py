"""A stock by year and age: a column for each quantity, or FLR's long table with a row for each slot."""

import os

import pandas as pd

from srlib.errors import InputError
from srlib.readers.table import Column, read_table
from srlib.stock import QUANTITIES, Stock, place

# The first name is that of FLR's slot.
_OTHER_NAMES = {
    "numbers": ("stock.n", "n", "stock numbers", "number"),
    "f": ("harvest", "fishing mortality"),
    "m": ("m", "natural mortality"),
    "maturity": ("mat",),
    "stock_weight": ("stock.wt", "west", "sw"),
    "catch_weight": ("catch.wt", "weca", "cw"),
    "landings_weight": ("landings.wt", "lw"),
    "catch_numbers": ("catch.n", "canum", "cn"),
    "landings_numbers": ("landings.n",),
    "discards_numbers": ("discards.n",),
    "f_before_spawning": ("harvest.spwn", "fprop", "pf"),
    "m_before_spawning": ("m.spwn", "mprop", "pm"),
}
_SLOTS = {names[0]: quantity for quantity, names in _OTHER_NAMES.items()}
_FLR_DIMENSIONS = ("unit", "season", "area", "iter")

_COLUMNS = (
    Column("year", "integer", aliases=("yr",), required=False),
    Column("age", "text", missing=True),
    *(Column(name, aliases=_OTHER_NAMES[name], required=False, missing=True) for name in QUANTITIES),
    Column("slot", "text", required=False),
    Column("data", required=False, missing=True),
    *(Column(name, "text", required=False, missing=True) for name in _FLR_DIMENSIONS),
)


def read_stock(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stock:
    """Check a table by year and age, or FLR's `as.data.frame(stock)`, from a file or a data frame."""
    if isinstance(source, pd.DataFrame):
        return _as_stock(source.rename(columns=_SLOTS))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A stock is a file or a data frame by year and age, not {type(source).__name__}.")
    table = read_table(source, _COLUMNS, sheet=sheet, decimal=decimal, encoding=encoding)
    try:
        return _as_stock(table.assign(age=_ages(table["age"])))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _ages(cells: pd.Series) -> pd.Series:
    """FLR gives its totals the age "all", and people write a plus group as "10+"."""
    given = cells.dropna().astype(str).str.strip()
    given = given[given.str.lower() != "all"]
    ages = given.str.extract(r"^(\d{1,3})(?:[.,]0*)?\s*\+?$", expand=False)
    if ages.hasnans:
        raise InputError(
            f"The age {given[ages.isna()].iloc[0]!r} is not a whole number of years. Correct it."
        )
    return pd.to_numeric(ages).reindex(cells.index)


def _as_stock(table: pd.DataFrame) -> Stock:
    return Stock(_from_slots(table) if {"slot", "data", "year", "age"} <= set(table) else table)


def _from_slots(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.assign(slot=table["slot"].astype(str).str.lower().map(_SLOTS)).dropna(subset="slot")
    if rows.empty:
        raise InputError("No slot is one of an FLStock's, such as stock.n or harvest.")
    for name in _FLR_DIMENSIONS:
        if name in rows and (count := rows[name].nunique()) > 1:
            raise InputError(
                f"The stock has {count} values of {name}, and reference points need one. "
                "In R, choose one or combine them before as.data.frame."
            )
    if (repeated := rows.duplicated(["slot", "year", "age"])).any():
        slot, year, age = rows.loc[repeated, ["slot", "year", "age"]].iloc[0]
        raise InputError(f"{_OTHER_NAMES[slot][0]} is given twice for {place(year, age)}. Keep one.")
    return rows.pivot(index=["year", "age"], columns="slot", values="data").reset_index()
