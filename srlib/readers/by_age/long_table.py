"""A table with a row for each year and age: a column for each quantity, or FLR's row for each slot."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from srlib.at_age import QUANTITIES, place
from srlib.errors import InputError
from srlib.readers.by_age import flr
from srlib.readers.by_age.blocks import ages_in
from srlib.readers.by_age.pieces import NAMES, Saved, named
from srlib.readers.sheets import Sheet
from srlib.readers.table import Column, Table

FORMAT = "table by year and age"
_COLUMNS = (
    Column("year", "integer", aliases=("yr",), required=False),
    Column("age", "text", missing=True),
    *(Column(name, aliases=NAMES[name], required=False, missing=True) for name in QUANTITIES),
    Column("data", aliases=("value",), required=False, missing=True),
    *(Column(name, "text", required=False, missing=True) for name in ("slot", "units", *flr.DIMENSIONS)),
)


def find_long_table(sheets: Sequence[Sheet], path: Path, saved: Saved) -> Table:
    return Table.find(path, sheets, _COLUMNS, saved.sheet, saved.decimal, saved.missing)


def quantities_in(table: Table) -> set[str]:
    return {column.name for column in _COLUMNS if table.heading(column) is not None} - {"year", "age"}


def is_stock(table: Table) -> bool:
    """FLR's data frames of SSB and recruits have a column of ages too."""
    found = quantities_in(table)
    slots = "slot" in found and any("harvest" in row for row in table.header.sheet.rows())
    return slots or len(found & {"f", "m", "maturity", "stock_weight"}) > 1


def read_long_table(table: Table, notices: list[str]) -> pd.DataFrame:
    frame = table.take(_COLUMNS, notices)
    if unused := [h for h in table.header.headings if h and h not in map(table.heading, _COLUMNS)]:
        notices.append(f"These columns are not used: {', '.join(unused[:20])}.")
    return frame


def tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """With a column for each quantity, under srlib's names, and with ages as numbers."""
    frame = frame.rename(columns=lambda old: new if (new := named(str(old))) and new not in frame else old)
    if "age" in frame and frame["age"].dtype.kind not in "iuf":
        labels = frame["age"].dropna().astype(str).str.strip()
        distinct = [text for text in labels.unique() if text.lower() != "all"]  # as FLR marks its totals
        ages = dict(zip(distinct, ages_in(distinct), strict=True))
        for text in (text for text, age in ages.items() if age is None):
            raise InputError(f"The age {text!r} is not a whole number of years. Correct it.")
        frame = frame.assign(age=labels.map(ages))
    return _from_slots(frame) if {"slot", "data", "year", "age"} <= set(frame) else frame


def _from_slots(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.assign(slot=table["slot"].astype(str).map(named)).dropna(subset=["slot", "age"])
    if rows.empty:
        raise InputError("No slot is one of an FLStock's, such as stock.n or harvest.")
    for name in rows.columns.intersection(flr.DIMENSIONS):
        flr.check_one(name, rows[name].nunique())
    for unit in rows["units"][rows["slot"] == "f"].unique() if "units" in rows else ():
        flr.check_harvest(str(unit))
    if (repeated := rows.duplicated(["slot", "year", "age"])).any():
        slot, year, age = rows.loc[repeated, ["slot", "year", "age"]].iloc[0]
        raise InputError(f"{NAMES[slot][0]} is given twice for {place(year, int(age))}. Keep one.")
    return rows.pivot(index=["year", "age"], columns="slot", values="data").reset_index()
