"""`srlib.read_stock`: an assessment by year and age from a file or folder, told by its content."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.at_age import WEIGHTS
from srlib.errors import InputError, PairsOnly
from srlib.readers.by_age import customs, flr, long_table
from srlib.readers.by_age.assembly import Found, assemble
from srlib.readers.by_age.folder import Folder, in_blocks, opened
from srlib.readers.by_age.pieces import NAMES, Saved
from srlib.readers.pairs import holds_pairs
from srlib.readers.series import listed
from srlib.readers.sheets import as_text
from srlib.readers.source import read_bytes
from srlib.readers.synthesis_stock import find_report, read_synthesis
from srlib.stock import Stock

_LIMITS = {"m": 20, "f_before_spawning": 1, "m_before_spawning": 1, "weight_scale": 1e12, "female_share": 1}
_SCALED = {"weight_scale": list(WEIGHTS), "female_share": ["maturity"]}
_Given = dict[str, float]  # what changes the table
_Choices = dict[str, Any]  # what `Stock` takes as it is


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
        in_range = isinstance(value, Real) and 0 <= float(value) <= _LIMITS[name]
        if not in_range or (name in _SCALED and not value):
            raise InputError(f"{_option(name)} is a positive number up to {_LIMITS[name]:g}, not {value!r}.")
    saved = Saved(sheet, decimal, encoding, tuple(map(as_text, listed(missing))))
    choices: _Choices = {"fbar": fbar, "lag": lag, "plus_group": plus_group, "keep_all": keep_all}
    choices = {name: value for name, value in choices.items() if value is not None}
    if isinstance(source, pd.DataFrame):
        codes = [*saved.missing, *pd.to_numeric(pd.Series(saved.missing), errors="coerce").dropna()]
        table = long_table.tidy(source)
        table = table.mask(table.isin(codes) & table.columns.isin(list(NAMES))) if codes else table
        return _stock(Found(Path(), table), given, choices)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A stock is a file or a data frame by year and age, not {type(source).__name__}.")
    path = Path(source)
    try:
        if report := find_report(path):
            return _from_synthesis(report, saved, given, choices)
        if path.is_dir():
            return _from_folder(Folder(path, saved), given, choices)
        return _from_file(path, saved, given, choices)
    except PairsOnly:
        raise
    except InputError as error:
        if path.is_file() and not holds_ages(path, encoding) and holds_pairs(path, sheet, decimal, encoding):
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
        pieces, sheets = opened(raw, path, saved)
        if pieces or {"numbers", "f"} <= {piece.quantity for piece in in_blocks(sheets, path, saved)}:
            return True
        return long_table.is_stock(long_table.find_long_table(sheets, path, saved))
    return False


def _from_synthesis(report: Path, saved: Saved, given: _Given, choices: _Choices) -> Stock:
    for name in [*given, *(name for name, value in vars(saved).items() if value)]:
        raise InputError(f"{_option(name)} has no meaning for Stock Synthesis. Leave it out.")
    stock = read_synthesis(report, **{name: value for name, value in choices.items() if name != "plus_group"})
    return replace(stock, plus_group=choices["plus_group"]) if "plus_group" in choices else stock


def _from_file(path: Path, saved: Saved, given: _Given, choices: _Choices) -> Stock:
    raw = read_bytes(path)
    if flr.is_r_file(raw):
        if not (flstocks := flr.read_flstocks(raw, path, saved.sheet)):
            raise InputError("this R file holds no FLStock.")
        return _stock(assemble(path, flr.beside_tables(flstocks, []), given), given, choices)
    pieces, sheets = opened(raw, path, saved)
    if pieces and pieces[0].quantity == "index":
        return _from_folder(Folder(path.parent, saved, index=path), given, choices)
    pieces += in_blocks(sheets, path, saved)
    if any(piece.quantity != "summary" for piece in pieces):
        return _stock(assemble(path, pieces, given), given, choices)
    found, table = Found(path), long_table.find_long_table(sheets, path, saved)
    found.table = long_table.tidy(long_table.read_long_table(table, found.notes))
    return _stock(found, given, choices)


def _from_folder(folder: Folder, given: _Given, choices: _Choices) -> Stock:
    """R files are slow to open, so they wait until the tables have proved not to be enough."""
    tables, stock = folder.tables(), None
    with suppress(InputError):
        stock = _stock(assemble(folder.path, tables, given), given, choices)
    if stock and stock.check.status != "differs":
        return stock
    try:
        pieces = flr.beside_tables(folder.flstocks(), tables)
        return _stock(assemble(folder.path, pieces, given), given, choices)
    except InputError as error:
        if stock:
            return stock
        if report := folder.synthesis_report():
            return _from_synthesis(report, folder.saved, given, choices)
        raise InputError("\n".join(map(str, [error, *folder.unopened[:1]]))) from None


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _stock(found: Found, given: _Given, choices: _Choices) -> Stock:
    for name, value in given.items():
        scaled = found.table.columns.intersection(_SCALED.get(name, []))
        changed = {key: pd.to_numeric(found.table[key], errors="coerce") * value for key in scaled}
        found.table = found.table.assign(**changed if name in _SCALED else {name: float(value)})
        found.notes.append(f"{_option(name)} {value:g} is applied.")
    customs.from_recruitment_age(found)
    stock = Stock(found.table, reported=found.reported, **choices)
    scale = given.get("weight_scale") or customs.into_reported_unit(found, stock)
    settled = {"units": customs.units(found, scale), **choices}
    if "lag" not in choices:
        settled["lag"], settled["lag_basis"] = customs.lag(found, stock)
    if "fbar" not in choices and found.files:
        settled["fbar"], settled["fbar_basis"] = customs.ages_of_mean_f(found, stock)
    if "plus_group" not in choices and not found.values.get("plus_group", True):
        settled["plus_group"] = False
        found.notes.append(f"{found.place(found.used['plus_group'])} says that there is no plus group.")
    return Stock(
        found.table,
        name=customs.name(found),
        format=customs.program(found),
        reported=found.reported,
        notes=tuple(found.notes),
        cautions=tuple(found.cautions),
        files=found.files,
        **settled,
    )
