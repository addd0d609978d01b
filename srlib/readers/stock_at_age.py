"""`srlib.read_stock`: an assessment by year and age from a file or folder, told by its content."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.at_age import TOLERANCE, WEIGHTS
from srlib.errors import InputError, PairsOnly
from srlib.readers.by_age import customs, flr, long_table, lowestoft
from srlib.readers.by_age.assembly import Found, assemble, same
from srlib.readers.by_age.folder import MOST_TABLE_BYTES, Folder, in_blocks, sheets_of
from srlib.readers.by_age.pieces import NAMES, Piece, Saved
from srlib.readers.numbers import USUAL_CODE
from srlib.readers.pairs import holds_pairs
from srlib.readers.series import listed, some, spans
from srlib.readers.sheets import as_text, is_workbook, workbook_sheets
from srlib.readers.source import decode, read_bytes
from srlib.readers.synthesis_stock import find_report, read_synthesis
from srlib.stock import Stock

_LIMITS = {"m": 20, "f_before_spawning": 1, "m_before_spawning": 1, "weight_scale": 1e12, "female_share": 1}
_SUPPLIED = ("m", "f_before_spawning", "m_before_spawning")


def read_stock(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    fbar: tuple[int, int] | None = None,
    lag: int | None = None,
    plus_group: bool | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    keep_all: bool = False,
    m: float | None = None,
    f_before_spawning: float | None = None,
    m_before_spawning: float | None = None,
    weight_scale: float | None = None,
    female_share: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Stock:
    """Read and check an assessment as its program wrote it, or a data frame by year and age.

    `fbar` (the ages of mean F), `lag`, `plus_group`, `m` and the shares of F and M before spawning replace
    what the files say. `weight_scale` multiplies the weights and `female_share` the maturity. `missing` gives
    codes for a missing value, and `keep_all` keeps forecast years and assumed recruits. `sheet` names a
    workbook's sheet, or one FLStock of several. Raises PairsOnly if a file holds nothing by age.
    """
    given = {name: value for name, value in locals().items() if name in _LIMITS and value is not None}
    for name, value in given.items():
        if not (
            isinstance(value, Real) and 0 <= float(value) <= _LIMITS[name] and (value or name in _SUPPLIED)
        ):
            raise InputError(f"{_option(name)} is a positive number up to {_LIMITS[name]:g}, not {value!r}.")
    saved = Saved(sheet, decimal, encoding, tuple(map(as_text, listed(missing))))
    choices = {"fbar": fbar, "lag": lag, "plus_group": plus_group, "keep_all": keep_all}
    if isinstance(source, pd.DataFrame):
        codes = [*saved.missing, *pd.to_numeric(pd.Series(saved.missing), errors="coerce").dropna()]
        table = long_table.tidy(source)
        table = table.mask(table.isin(codes) & table.columns.isin(list(NAMES))) if codes else table
        return _stock(Found(Path(), table), given, choices)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A stock is a file or a data frame by year and age, not {type(source).__name__}.")
    path = Path(source)
    if report := find_report(path):
        if unused := [*given, *(name for name, value in vars(saved).items() if value)]:
            raise InputError(
                f"{path}: {_option(unused[0])} has no meaning for Stock Synthesis. Leave it out."
            )
        stock = read_synthesis(report, fbar=fbar, lag=lag, keep_all=keep_all)
        return stock if plus_group is None else replace(stock, plus_group=plus_group)
    try:
        if path.is_dir():
            return _from_folder(Folder(path, saved), given, choices)
        return _from_file(path, saved, given, choices)
    except InputError as error:
        if (
            not path.is_dir()
            and not holds_ages(path, encoding)
            and holds_pairs(path, sheet, decimal, encoding)
        ):
            raise PairsOnly(
                f"{path}: holds spawners and recruits, but no column 'age' with numbers, F, M, maturity and "
                "weight beside it. Give the assessment's own folder or output."
            ) from None
        raise InputError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None


def holds_ages(path: Path, encoding: str | None = None) -> bool:
    """Whether a file is an assessment by age, sound or not, rather than spawners and recruits."""
    saved = Saved(encoding=encoding)
    with suppress(InputError):
        raw = read_bytes(path)
        if flr.is_r_file(raw):
            return b"FLStock" in raw or flr.is_sam_fit(raw)
        if is_workbook(raw):
            sheets = workbook_sheets(raw, path)
        else:
            text = decode(raw, path, encoding)
            if lowestoft.indexed(text.content) or lowestoft.read_lowestoft(text.content, path, saved):
                return True
            if not re.search(r"(?i)age", text.content[:200_000]):
                return False
            sheets = sheets_of(text, path)
        with suppress(InputError):
            if long_table.is_stock(long_table.find_long_table(sheets, path, saved)):
                return True
        pieces = in_blocks(sheets, path, saved) if len(raw) <= MOST_TABLE_BYTES else []
        return {"numbers", "f"} <= {piece.quantity for piece in pieces}
    return False


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _from_file(path: Path, saved: Saved, given: dict[str, float], choices: dict[str, Any]) -> Stock:
    raw = read_bytes(path)
    if flr.is_r_file(raw):
        stocks = flr.read_flstocks(raw, path)
        if not stocks:
            raise InputError(f"{path}: this R file holds no FLStock.")
        if saved.sheet not in (None, *stocks):
            raise InputError(f"{path}: no FLStock {saved.sheet!r}. It has {some(stocks)}.")
        chosen = [pieces for name, pieces in stocks.items() if saved.sheet in (None, name)]
        return _stock(assemble(path, _with_flstocks([], chosen), list(given)), given, choices)
    if is_workbook(raw):
        sheets = workbook_sheets(raw, path)
    else:
        text = decode(raw, path, saved.encoding)
        if lowestoft.indexed(text.content):
            return _from_folder(Folder(path.parent, saved), given, choices, index=path)
        if lowestoft.read_lowestoft(text.content, path, saved):
            raise InputError(f"{path}: is one Lowestoft file. Name its folder, or the index file.")
        sheets = sheets_of(text, path)
    pieces = in_blocks(sheets, path, saved) if len(raw) <= MOST_TABLE_BYTES else []
    if any(piece.quantity != "summary" for piece in pieces):
        return _stock(assemble(path, pieces, list(given)), given, choices)
    table = long_table.find_long_table(sheets, path, saved)
    found = Found(path)
    found.table = long_table.tidy(long_table.read_long_table(table, found.notes))
    return _stock(found, given, choices)


def _from_folder(
    folder: Folder, given: dict[str, float], choices: dict[str, Any], index: Path | None = None
) -> Stock:
    """R files are slow to open, so they wait until the tables have proved not to be enough."""
    tables = _by_index(folder.tables(), index)
    stock = None
    with suppress(InputError):
        stock = _stock(assemble(folder.path, tables, list(given)), given, choices)
    if stock and stock.check.status != "differs":
        return stock
    flstocks, errors = folder.flstocks()
    try:
        return _stock(assemble(folder.path, _with_flstocks(tables, flstocks), list(given)), given, choices)
    except InputError as error:
        if stock:
            return stock
        raise InputError("\n".join(map(str, [error, *errors[:1]]))) from None


def _by_index(pieces: list[Piece], index: Path | None) -> list[Piece]:
    """What an index lists comes before other Lowestoft files. What only another index lists is dropped."""
    indexes = {piece.path: piece.read() for piece in pieces if piece.quantity == "index"}
    own = {name for path, names in indexes.items() if index in (None, path) for name in names}
    others = {name for path, names in indexes.items() for name in (path.name.lower(), *names)} - own
    return [
        replace(piece, doubt=1) if piece.path.name.lower() in own and piece.format else piece
        for piece in pieces
        if index in (None, piece.path) or piece.path.name.lower() not in others
    ]


def _with_flstocks(tables: list[Piece], flstocks: list[list[Piece]]) -> list[Piece]:
    """An FLStock with the run's own numbers is what the model saw. One without numbers only fills gaps."""
    own = [piece.read() for piece in tables if piece.quantity == "numbers" and piece.format]
    pieces = list(tables)
    for stock in flstocks:
        numbers = [piece for piece in stock if piece.quantity == "numbers"]
        if not numbers:
            pieces += [replace(piece, doubt=20) for piece in stock if piece.quantity in NAMES]
        elif not own or any(same(numbers[0].read(), table) for table in own):
            pieces += [replace(piece, doubt=-10) for piece in stock]
    return pieces


def _stock(found: Found, given: dict[str, float], choices: dict[str, Any]) -> Stock:
    if found.used:
        _without_codes(found)
    for name, value in given.items():
        scaled = {"weight_scale": WEIGHTS, "female_share": ("maturity",)}.get(name)
        changed = {key: found.table[key] * value for key in scaled if key in found.table} if scaled else None
        found.table = found.table.assign(**{name: float(value)} if changed is None else changed)
        found.notes.append(f"{_option(name)} {value:g} is applied.")
    customs.from_recruitment_age(found)
    known = {name: value for name, value in choices.items() if value is not None}
    if "plus_group" not in known and not found.values.get("plus_group", True):
        known["plus_group"] = False
        found.notes.append(
            f"{found.place(found.used['plus_group'])} says that the last age is no plus group."
        )
    stock = Stock(found.table, reported=found.reported, **known)
    rescaled = "weight_scale" in given
    if not rescaled and stock.check.status == "differs":
        ratios = (found.reported["ssb"] / stock.ssb).replace([0, np.inf], np.nan).dropna()
        scale = 1000.0 ** round(np.log10(ratios.median()) / 3)
        if rescaled := scale != 1 and abs(ratios.median() / scale - 1) < TOLERANCE:
            weights = found.table.columns.intersection(WEIGHTS)
            found.table = found.table.assign(**{name: found.table[name] * scale for name in weights})
            found.notes.append(f"Weights are multiplied by {scale:g}, to be in the unit of the reported SSB.")
    if "lag" not in known:
        known["lag"], known["lag_basis"] = customs.lag(found, stock.table)
    stated = found.reported.attrs.get("fbar") or found.values.get("fbar")
    if "fbar" not in known and stated and set(stated) <= set(stock.ages.tolist()):
        known["fbar"], known["fbar_basis"] = stated, "as the files state"
    units = customs.units(found, rescaled)
    return Stock(
        found.table,
        name=customs.name(found) if found.path != Path() or found.used else "",
        format=customs.program(found),
        units=units,
        reported=found.reported,
        notes=tuple(found.notes),
        cautions=tuple(found.cautions),
        files=tuple(dict.fromkeys(p.path for p in found.used.values()))
        or (found.path,) * found.path.is_file(),
        **known,
    )


def _without_codes(found: Found) -> None:
    """Programs write -1, -9 or -999 for a missing value."""
    table = found.table
    for name in table.select_dtypes("number").columns.intersection(list(NAMES)):
        negative = table[name][table[name] < 0]
        for code in filter(USUAL_CODE.fullmatch, map(as_text, negative.unique().tolist())):
            coded = table[name] == float(code)
            when = f" of {spans(table['year'][coded])}" if "year" in table else ""
            found.cautions.append(f"{code} is taken for a missing value in the {name}{when}.")
            found.table = found.table.assign(**{name: found.table[name].mask(coded)})
