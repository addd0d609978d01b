"""What is particular to the summary tables of ICES Stock Assessment Graphs."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import Options, Series, some
from srlib.readers.table import Column, Table


def _text(name: str, *aliases: str) -> Column:
    return Column(name, "text", aliases, required=False, missing=True)


COLUMNS = (
    Column("assessment_year", "integer", required=False),
    _text("purpose"),
    _text("stock_size_description"),
    _text("stock_size_units"),
    _text("unit_of_recruitment", "recruitment units"),
    _text("high_recruitment"),
)

_SPAWNING = re.compile(r"ssb|spawning", re.IGNORECASE)
_RELATIVE = re.compile(r"index|indices|relative|ratio|/", re.IGNORECASE)


def matches(table: Table) -> bool:
    names = ("fish stock", "stock key label", "stock size description")
    return any(table.position(_text(name)) is not None for name in names)


def series(
    rows: pd.DataFrame, plain: Callable[[pd.DataFrame], Series], where: str, options: Options
) -> Series:
    rows, notes = _one_assessment(rows, where, options)
    stock = _first(rows, "stock") or "the stock"
    if rows["ssb"].isna().all() or rows["recruits"].isna().all():
        absent = "SSB" if rows["ssb"].isna().all() else "recruitment"
        raise InputError(f"{where}: {stock} has no {absent} values. Choose another stock with --stock.")
    cautions = []
    size, unit = _first(rows, "stock_size_description"), _first(rows, "stock_size_units")
    if size and (not _SPAWNING.search(size) or _RELATIVE.search(f"{size} {unit}")):
        if options.ssb is None:
            raise InputError(
                f"{where}: the stock size of {stock} is {size!r}, not a spawning biomass. "
                "To use it all the same, name its column with --ssb."
            )
        cautions.append(f"The stock size is {size!r}, not a spawning biomass.")
    if stock.lower().startswith("her.") and options.lag is None:
        cautions.append(
            "Herring ages may be winter rings. For autumn spawners the lag is then the age plus one: "
            "give --lag."
        )
    forecast = _forecast(rows)
    found = plain(rows[~forecast])
    if "recruitment_age" not in rows and found.lag_reason.startswith("assumed"):
        found = replace(found, lag=None, lag_reason="the file gives no recruitment age")
    return replace(
        found,
        ssb_unit=unit,
        recruits_unit=_first(rows, "unit_of_recruitment"),
        left_out={"forecast or assumed recruits, by the file's year": list(rows["year"][forecast])},
        notes=(*found.notes, *notes),
        cautions=tuple(cautions),
    )


def _first(rows: pd.DataFrame, name: str) -> str | None:
    values = rows[name].dropna() if name in rows else ()
    return next((value for value in values if value != "NA"), None)


def _one_assessment(rows: pd.DataFrame, where: str, options: Options) -> tuple[pd.DataFrame, list[str]]:
    """The latest assessment made for advice, unless the user names another by year, purpose or both."""
    keys = [key for key in ("assessment_year", "purpose") if key in rows]
    if not keys:
        return rows, []
    labels = rows[keys].astype(str).fillna("").agg(" ".join, axis=1)
    every = sorted(set(labels))
    asked = set(str(options.assessment or "").lower().split())
    allowed = [label for label in every if asked <= set(label.lower().split())]
    allowed = [label for label in allowed if "advice" in label.lower().split()] or allowed
    if not allowed:
        raise InputError(f"{where}: no assessment {options.assessment!r}. --assessment takes {some(every)}.")
    chosen = allowed[-1]
    others = [label for label in every if label != chosen]
    also = f" The file also has {some(others)}: choose with --assessment." if others else ""
    return rows[labels == chosen], [f"Assessment: {chosen}.{also}"]


def _forecast(rows: pd.DataFrame) -> pd.Series:
    if "assessment_year" not in rows:
        return pd.Series(False, rows.index)
    ahead = rows["year"] - rows["assessment_year"]
    # The assessment year's own recruits are often an assumed mean. An interval shows an estimate.
    interval = rows["high_recruitment"].fillna("NA") != "NA" if "high_recruitment" in rows else False
    return (ahead > 0) | ((ahead == 0) & ~pd.Series(interval, rows.index))
