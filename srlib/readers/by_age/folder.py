"""Every piece of an assessment that a folder holds, whatever else is in it."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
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
_LATER = re.compile(rf"\.sso(\.gz)?$|{_R_FILE.pattern}", re.IGNORECASE)


class Folder:
    """Its files, within the limits on their number and size. `index` is a Lowestoft index that was named."""

    def __init__(self, path: Path, saved: Saved, index: Path | None = None) -> None:
        self.path, self.saved, self.index, self.size = path, saved, index, 0
        self.files: list[Path] = []
        self.unopened: list[InputError] = []
        seen = 0
        for place, folders, names in os.walk(path):
            deep = len(Path(place).relative_to(path).parts) >= (0 if index else _DEEPEST)
            folders[:] = sorted(f for f in folders if not (deep or f.startswith(".") or f in _SOFTWARE))
            if (seen := seen + len(folders) + len(names)) > MOST_FILES:
                raise InputError(f"{path}: holds over {MOST_FILES} files. Name one assessment's folder.")
            files = [Path(place, name) for name in sorted(names) if not name.startswith((".", "~$"))]
            self.files += [f for f in files if f.is_file() and not _NO_DATA.fullmatch(f.suffix.lower())]

    def _read(self, file: Path, limit: int) -> bytes:
        """A packed file that proves too large has cost as much as one at the limit."""
        cost = limit if file.stat().st_size <= limit and file.suffix in (".gz", ".bz2", ".xz") else 0
        self.size += cost
        raw = source.read_bytes(file, limit)
        self.size += len(raw) - cost
        return raw

    def _within_limit(self, files: Iterable[Path]) -> Iterator[Path]:
        for file in files:
            yield file
            if self.size > source.MAX_BYTES:
                raise InputError(
                    f"{self.path}: its files are over the limit of {source.MAX_BYTES // 2**20} MB, once "
                    "unpacked. Copy the assessment's tables to a folder of their own."
                )

    def tables(self) -> list[Piece]:
        pieces: list[Piece] = []
        for file in self._within_limit(f for f in self.files if not _LATER.search(f.name)):
            try:
                if not (found := self._pieces(self._read(file, MOST_TABLE_BYTES), file)):
                    raise InputError(f"{file}: holds no table with years down one side and ages across.")
                pieces += found
            except InputError as error:
                # The fault is told only if nothing else gives what the file is named for.
                quantity = named(stem(file)) or ("summary" if stem(file).lower() == "summary" else None)
                pieces += [Piece(quantity, partial(_fail, error), file, "", doubt=99)] if quantity else []
        return lowestoft.by_index(pieces, self.index)

    def _pieces(self, raw: bytes, file: Path) -> list[Piece]:
        pieces, sheets = opened(raw, file, self.saved)
        for alike in [[sheet] for sheet in sheets if not sheet.hidden] if is_workbook(raw) else [sheets]:
            found = in_blocks(alike, file, self.saved)
            if all(piece.quantity == "summary" for piece in found) and alike:
                with suppress(InputError):
                    found = list(_in_long_table(alike, file, replace(self.saved, sheet=None))) or found
            pieces += found
        return pieces

    def flstocks(self) -> list[list[Piece]]:
        stocks = []
        for file in self._within_limit(f for f in self.files if _R_FILE.search(f.name)):
            try:
                stocks += flr.read_flstocks(self._read(file, source.MAX_BYTES), file, self.saved.sheet)
            except InputError as error:
                self.unopened.append(error)
        return stocks

    def synthesis_report(self) -> Path | None:
        """The one nearest the top, as in a TAF folder's model/, if it has no rival."""
        reports = [file for file in self.files if stem(file).lower() == "report" and ".sso" in file.name]
        nearest = [file for file in reports if len(file.parts) == min(len(one.parts) for one in reports)]
        return nearest[0] if len(nearest) == 1 else None


def _fail(error: InputError) -> None:
    raise error


def opened(raw: bytes, path: Path, saved: Saved) -> tuple[list[Piece], list[Sheet]]:
    """The pieces of a file that has a format of its own, or else its sheets."""
    if is_workbook(raw):
        return [], workbook_sheets(raw, path)
    text = source.decode(raw, path, saved.encoding)
    if pieces := list(lowestoft.read_text(text.content, path, saved)):
        return pieces, []
    is_page = re.search(r"(?i)<table\b", text.content[:200_000]) and len(raw) <= MOST_TABLE_BYTES
    return [], [html_sheet(text.content)] if is_page else text_sheets(text, path)


def in_blocks(sheets: Sequence[Sheet], path: Path, saved: Saved) -> list[Piece]:
    """Of every sheet of a workbook, or of a text as the first separator that finds any splits it."""
    found: list[Piece] = []
    for sheet in sheets:
        large = sheet.text and len(sheet.text.content) > MOST_TABLE_BYTES
        if not (sheet.hidden or large or (found and sheet.separator)):
            found += read_blocks(sheet, path, saved)
    return found


def _in_long_table(sheets: Sequence[Sheet], path: Path, saved: Saved) -> Iterator[Piece]:
    table = long_table.find_long_table(sheets, path, saved)
    name, columns = sheets[0].name or stem(path), long_table.quantities_in(table)
    if not (long_table.is_stock(table) or (columns and (named(name) or described(name)))):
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
            yield Piece(quantity, values.copy, path, "tables", sheets[0].name or "", doubt)
