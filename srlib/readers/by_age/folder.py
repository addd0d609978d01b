"""Every piece of an assessment that a folder holds, whatever else is in it."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.readers import source
from srlib.readers.by_age import flr, long_table, lowestoft
from srlib.readers.by_age.blocks import html_sheet, read_blocks
from srlib.readers.by_age.pieces import EVERY, NAMES, Piece, Saved, described, named, stem
from srlib.readers.sheets import Sheet, is_workbook, text_sheets, workbook_sheets

MOST_FILES = 5000
MOST_TABLE_BYTES = 4 * 2**20  # 200 years by 200 ages need a fifth of this
_DEEPEST = 4
_SOFTWARE = {"library", "software", "renv", "packrat", "node_modules", "__MACOSX"}
_NO_DATA = re.compile(r"\.(r|rmd|qmd|py|cpp|tpl|md|bib|tex|png|jpe?g|svg|pdf|docx?|pptx?|zip|exe|dll|so|o)")
_R_FILE = re.compile(r"\.(rdata|rda|rds)(\.gz)?$", re.IGNORECASE)
_WORTH_A_LOOK = re.compile(r"(?i)(?<![a-z])(ssb|spawn|ages?(?![a-z]))|<table")


class Folder:
    """Its files, within the limits on their number and size."""

    def __init__(self, path: Path, saved: Saved) -> None:
        self.path, self.saved, self.size = path, saved, 0
        self.files: list[Path] = []
        seen = 0
        for place, folders, names in os.walk(path):
            deep = len(Path(place).relative_to(path).parts) >= _DEEPEST
            folders[:] = sorted(f for f in folders if not (deep or f.startswith(".") or f in _SOFTWARE))
            if (seen := seen + len(folders) + len(names)) > MOST_FILES:
                raise InputError(f"{path}: holds over {MOST_FILES} files. Name one assessment's folder.")
            files = [Path(place, name) for name in sorted(names) if not name.startswith((".", "~$"))]
            self.files += [f for f in files if f.is_file() and not _NO_DATA.fullmatch(f.suffix.lower())]

    def _read(self, files: Sequence[Path], limit: int) -> Iterator[tuple[Path, bytes | InputError]]:
        for file in files:
            try:
                raw: bytes | InputError = source.read_bytes(file, limit)
            except InputError as error:
                raw = error
            self.size += len(raw) if isinstance(raw, bytes) else min(file.stat().st_size, limit)
            if self.size > source.MAX_BYTES:
                raise InputError(
                    f"{self.path}: its files are over the limit of {source.MAX_BYTES // 2**20} MB, once "
                    "unpacked. Copy the assessment's tables to a folder of their own."
                )
            yield file, raw

    def tables(self) -> list[Piece]:
        pieces: list[Piece] = []
        others = [file for file in self.files if not _R_FILE.search(file.name)]
        for file, raw in self._read(others, MOST_TABLE_BYTES):
            try:
                if isinstance(raw, InputError):
                    raise raw
                found = self._pieces(raw, file)
                if not found:
                    raise InputError(f"{file}: holds no table with years down one side and ages across.")
                pieces += found
            except InputError as error:
                # The fault is told only if nothing else gives what the file is named for.
                quantity = named(stem(file)) or ("summary" if stem(file).lower() == "summary" else None)
                pieces += [Piece(quantity, partial(_fail, error), file, "", doubt=99)] if quantity else []
        return pieces

    def _pieces(self, raw: bytes, file: Path) -> list[Piece]:
        if is_workbook(raw):
            groups = [[sheet] for sheet in workbook_sheets(raw, file) if not sheet.hidden]
            return [piece for sheets in groups for piece in self._in_sheets(sheets, file)]
        text = source.decode(raw, file, self.saved.encoding)
        if piece := lowestoft.read_lowestoft(text.content, file, self.saved):
            return [piece]
        if names := lowestoft.indexed(text.content):
            title = text.content.partition("\n")[0]
            return [Piece("index", names.copy, file, lowestoft.FORMAT, title=title)]
        if settings := list(lowestoft.read_settings(text.content, file)):
            return settings
        if named(stem(file)) or described(stem(file)) or _WORTH_A_LOOK.search(text.content[:2000]):
            return self._in_sheets(sheets_of(text, file), file)
        return []

    def _in_sheets(self, sheets: Sequence[Sheet], file: Path) -> list[Piece]:
        with suppress(InputError):
            if found := list(_in_long_table(sheets, file, replace(self.saved, sheet=None))):
                return found
        return in_blocks(sheets, file, self.saved)

    def flstocks(self) -> tuple[list[list[Piece]], list[InputError]]:
        """The pieces of each FLStock, and why any R file could not be opened."""
        stocks, errors = [], []
        for file, raw in self._read([f for f in self.files if _R_FILE.search(f.name)], source.MAX_BYTES):
            try:
                if isinstance(raw, InputError):
                    raise raw
                found = flr.read_flstocks(raw, file) if flr.is_r_file(raw) else {}
                stocks += [pieces for name, pieces in found.items() if self.saved.sheet in (None, name)]
            except InputError as error:
                errors.append(error)
        return stocks, errors


def _fail(error: InputError) -> None:
    raise error


def sheets_of(text: source.Text, path: Path) -> list[Sheet]:
    is_page = re.search(r"(?i)<table\b", text.content[:200_000])
    return [html_sheet(text.content)] if is_page else text_sheets(text, path)


def in_blocks(sheets: Sequence[Sheet], path: Path, saved: Saved) -> list[Piece]:
    """Of every sheet of a workbook, or of a text as the first separator that finds any splits it."""
    found: list[Piece] = []
    for sheet in sheets:
        if not sheet.hidden and not (found and sheet.separator):
            found += read_blocks(sheet, path, saved)
    return found


def _in_long_table(sheets: Sequence[Sheet], path: Path, saved: Saved) -> Iterator[Piece]:
    table, notices = long_table.find_long_table(sheets, path, saved), list[str]()
    name, columns = sheets[0].name or stem(path), long_table.quantities_in(table)
    if not columns:
        return
    frame = long_table.read_long_table(table, [])
    if "data" in frame and "slot" not in frame:
        frame = frame.assign(slot=named(name) or described(name))
    frame = long_table.tidy(frame if "year" in frame else frame.assign(year=EVERY)).dropna(subset="age")
    if not frame.duplicated(["year", "age"]).any():
        cells = frame.astype({"year": int, "age": int}).set_index(["year", "age"])
        for quantity in cells.columns.intersection(list(NAMES)):
            values: pd.DataFrame = cells[quantity].unstack()
            doubt = 0 if quantity == named(name) else 10
            yield Piece(quantity, values.copy, path, "tables", sheets[0].name or "", doubt, notices=notices)
