"""What is particular to the summary tables of ICES Stock Assessment Graphs."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from srlib.errors import InputError
from srlib.readers.header import simplify
from srlib.readers.series import WINTER_RINGS, Options, Series, some, spans
from srlib.readers.sheets import as_text
from srlib.stock import constant_end

KEYS = ("assessment_year", "purpose")
NUMBERS = ("assessment_year", "high_recruitment")
_COLUMNS = {
    simplify(name): name
    for name in (*KEYS, *NUMBERS, "stock_size_description", "stock_size_units", "unit_of_recruitment")
} | {"recruitmentunits": "unit_of_recruitment", "recruitmenthigh": "high_recruitment"}
_SIGNS = {"fishstock", "stockkeylabel", "stocksizedescription"}

_SPAWNING = re.compile(r"ssb|spawning", re.IGNORECASE)
_RELATIVE = re.compile(r"index|indices|relative|ratio|/", re.IGNORECASE)


def columns(headings: Sequence[str]) -> dict[str, int] | None:
    """The positions of the columns that describe the assessment. None if the table is not ICES's."""
    plain = [simplify(heading) for heading in headings]
    if not _SIGNS & set(plain):
        return None
    return {_COLUMNS[name]: i for i, name in enumerate(plain) if name in _COLUMNS}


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
    if re.match(r"her\b", stock.lower()) and options.lag is None:
        cautions.append(WINTER_RINGS)
    assumed, doubtful = ([], []) if options.keep_all else _not_estimated(rows.sort_values("year"))
    if doubtful:
        cautions.append(
            f"The recruits of {spans(doubtful)} have no interval, so they may be assumed. "
            "--years leaves years out."
        )
    found = plain(rows[~rows["year"].isin(assumed)])
    if found.lag_reason.startswith("assumed"):
        found = replace(found, lag=None, lag_reason="the file gives no recruitment age")
    return replace(
        found,
        ssb_unit=unit,
        recruits_unit=_first(rows, "unit_of_recruitment"),
        left_out={"forecast or assumed recruits, by the file's year": assumed},
        notes=(*found.notes, *notes),
        cautions=(*found.cautions, *cautions),
    )


def _first(rows: pd.DataFrame, name: str) -> str | None:
    values = rows[name].dropna() if name in rows else ()
    return next((value for value in values if value != "NA"), None)


def _one_assessment(rows: pd.DataFrame, where: str, options: Options) -> tuple[pd.DataFrame, list[str]]:
    """The latest assessment made for advice, unless the user names another by year, purpose or both."""
    keys = [key for key in KEYS if key in rows]
    if not keys:
        return rows, []
    labels = rows[keys].map(as_text, na_action="ignore").astype("str").fillna("").agg(" ".join, axis=1)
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


def _not_estimated(rows: pd.DataFrame) -> tuple[list[int], list[int]]:
    """The years of forecast or assumed recruits, and those in doubt. An estimate has an interval."""
    rows = rows.set_index("year", drop=False)
    unknown = pd.Series(float("nan"), rows.index)
    high = rows.get("high_recruitment", unknown)
    estimated = high > rows["recruits"]
    ahead = rows["year"] - rows.get("assessment_year", unknown)
    assumed = (ahead > 0) | ((ahead == 0) & ~estimated)
    last = ~estimated[::-1].cummax()[::-1] & rows["recruits"].notna()
    repeated = rows["year"].isin(constant_end(rows)) | rows["recruits"].isin(rows["recruits"][assumed])
    if estimated.any():
        assumed |= last & (repeated | (high == rows["recruits"]))
    else:
        assumed |= repeated & (ahead >= -2)
    return list(rows["year"][assumed]), list(rows["year"][last & ~assumed & estimated.any()])
