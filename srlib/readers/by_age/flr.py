"""FLStocks in a file saved by R. The file is parsed as data: nothing in it is run."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.by_age.pieces import NAMES, Piece, same
from srlib.words import suggest

FORMAT = "FLStock"
DIMENSIONS = ("unit", "season", "area", "iter")
SAM_FIT = """is a saved SAM fit, which holds R functions and cannot be opened outside R. With the fit loaded:

    library(stockassessment)
    dir.create("tables")
    d <- fit$data
    tables <- list(ntable = ntable(fit), faytable = faytable(fit), summary = summary(fit),
      sw = d$stockMeanWeight, mo = d$propMat, nm = d$natMor, pm = d$propM, pf = d$propF,
      cw = d$catchMeanWeight, lw = d$landMeanWeight, lf = d$landFrac, cn = getFleet(fit, 1))
    for (name in names(tables)) {
      x <- tables[[name]]
      if (length(dim(x)) == 3) x <- x[, , 1]  # the first fleet
      write.csv(x, file.path("tables", paste0(name, ".csv")))
    }

Then give srlib the folder tables."""


def is_r_file(raw: bytes) -> bool:
    return raw.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0", b"A\n2\n", b"A\n3\n"))


def is_sam_fit(raw: bytes) -> bool:
    return b"sdrep" in raw and b"keyLogFsta" in raw


def check_one(dimension: str, count: int) -> None:
    if count > 1:
        raise InputError(
            f"The stock has {count} values of {dimension}, and reference points need one. "
            "In R, choose one or combine them."
        )


def check_harvest(unit: str) -> None:
    if unit.lower() == "hr":
        raise InputError("harvest is a harvest rate (its unit is hr), and F is needed. Convert it in R.")


def read_flstocks(raw: bytes, path: Path, asked: str | None) -> list[list[Piece]]:
    """The pieces of each FLStock, or of the one that is `asked` for by its name in R."""
    stocks: dict[str, list[Piece]] = {}
    try:
        if is_r_file(raw) and b"FLStock" in raw:
            from rdata.parser import parse_data

            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about the file's suffix
                saved = parse_data(raw).object
            stocks = {name: list(_pieces(slots, path, name)) for name, slots in _stocks(saved, "")}
    except Exception as error:  # the parser raises many types
        if not is_sam_fit(raw):
            raise InputError(
                f"{path}: is damaged, or holds R objects that cannot be opened ({error}). "
                'Save the stock by itself: saveRDS(stock, "stock.rds").'
            ) from None
    if is_sam_fit(raw) and not stocks:
        raise InputError(f"{path}: {SAM_FIT}")
    if stocks and asked not in (None, *stocks):
        raise InputError(f"{path}: no FLStock {asked!r}. {suggest(str(asked), stocks)}")
    return [pieces for name, pieces in stocks.items() if asked in (None, name)]


def beside_tables(flstocks: list[list[Piece]], tables: list[Piece]) -> list[Piece]:
    """An FLStock with the run's own numbers is what the model saw. One without numbers only fills gaps."""
    own = [piece for piece in tables if piece.quantity == "numbers" and piece.format]
    pieces = list(tables)
    for stock in flstocks:
        numbers = [piece for piece in stock if piece.quantity == "numbers"]
        if not numbers:
            pieces += [replace(piece, doubt=20) for piece in stock if piece.quantity in NAMES]
        elif not own or any(same(numbers[0].read(), table.read()) for table in own):
            pieces += [replace(piece, doubt=-10) for piece in stock]
    return pieces


def _entries(node: Any) -> dict[str, Any]:
    """An R pairlist: the objects of a saved workspace, or the attributes of one object."""
    found = {}
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        found[symbol.value.value.decode(errors="replace")], node = node.value
    return found


def _texts(node: Any) -> list[str]:
    cells = node.value if node is not None and node.info.type.name == "STR" else []
    return [
        (cell.value or b"").decode("latin-1" if cell.info.gp & 4 else "utf-8", "replace") for cell in cells
    ]


def _stocks(node: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    slots, kind = _entries(node.attributes), node.info.type.name
    if {"stock.n", "harvest", "m", "mat"} <= set(slots):
        yield name, slots
    elif kind in ("LIST", "VEC"):
        inner = _entries(node) or dict(zip(_texts(slots.get("names")), node.value, strict=False))
        for key, item in inner.items() or enumerate(node.value, 1):
            yield from _stocks(item, f"{name}${key}".lstrip("$"))


def _pieces(slots: dict[str, Any], path: Path, name: str) -> Iterator[Piece]:
    piece = partial(Piece, path=path, format=FORMAT, part=name, title="".join(_texts(slots.get("name"))))
    for quantity, (slot, *_) in NAMES.items():
        if slot in slots and not np.isnan(np.ma.filled(slots[slot].value.astype(float), np.nan)).all():
            unit = "".join(_texts(_entries(slots[slot].attributes).get("units")))
            yield piece(quantity, partial(_matrix, slots[slot], unit), unit=unit)
    limits = dict(
        zip(_texts(_entries(slots["range"].attributes)["names"]), slots["range"].value, strict=True)
    )
    ages = [limits.get(key, np.nan) for key in ("minfbar", "maxfbar")]
    if not np.isnan(ages).any():
        yield piece("fbar", lambda: (int(ages[0]), int(ages[1])))
    yield piece("plus_group", lambda: not np.isnan(limits.get("plusgroup", 0)))


def _matrix(quant: Any, unit: str) -> pd.DataFrame:
    check_harvest(unit)
    ages, years, *others = map(_texts, _entries(quant.attributes)["dimnames"].value)
    for dimension, levels in zip(DIMENSIONS, others, strict=False):
        check_one(dimension, len(levels))
    if not all(text.rstrip("+").isdecimal() for text in (*ages, *years)):
        raise InputError(f"The FLStock is not by year and age: its first dimension is {', '.join(ages[:5])}.")
    values = np.ma.filled(quant.value.astype(float), np.nan).reshape(len(years), len(ages))
    return pd.DataFrame(values, [int(year) for year in years], [int(age.rstrip("+")) for age in ages])
