"""A file as rows of cells: each sheet of a workbook, or a text split by each likely separator."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from srlib.errors import InputError
from srlib.readers.source import Text, check_size, decode, read_bytes

Row = Sequence[Any]
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SPACED_CELL = re.compile(r'"([^"]*)"|((?: ?\([^()]*\)|[^ \t])+)')  # "R(age 1)" is one cell


@dataclass(frozen=True)
class Sheet:
    """`rows()` starts again at the top on each call. A workbook's sheet has a name, a text a separator."""

    rows: Callable[[], Iterator[Row]]
    name: str | None = None
    separator: str | None = None
    text: Text | None = None
    hidden: bool = False
    edited: bool = False  # its rows are no longer just the text's

    def where(self, path: Path) -> str:
        return f"{path}, sheet {self.name!r}" if self.name else str(path)

    @cached_property
    def unended_row(self) -> int | None:
        """The number of a text's last row, if that has no line ending."""
        return sum(1 for _ in self.rows()) if self.text and not self.text.content.endswith("\n") else None


def named_sheets(sheets: Sequence[Sheet], name: str | None, path: Path) -> Sequence[Sheet]:
    if name is None:
        return sheets
    if found := [sheet for sheet in sheets if sheet.name and sheet.name.casefold() == name.casefold()]:
        return found
    names = ", ".join(sheet.name for sheet in sheets if sheet.name) or "none: it is not a workbook"
    raise InputError(f"{path}: no sheet {name!r}. Its sheets are {names}.")


def read_sheets(path: Path, encoding: str | None = None) -> list[Sheet]:
    raw = read_bytes(path)
    return workbook_sheets(raw, path) if is_workbook(raw) else text_sheets(decode(raw, path, encoding), path)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLE))


def text_sheets(text: Text, path: Path) -> list[Sheet]:
    head = text.content[:200_000]
    separators = [separator for separator in "\t;,|" if separator in head] or [","]
    return [Sheet(partial(_split, text.content, s, path), separator=s, text=text) for s in [*separators, " "]]


def lines(content: str) -> Iterator[str]:
    # io.StringIO would copy a large text, at four bytes a character, just to look at its top.
    return (match.group() for match in re.finditer(r".*\n|.+", content))


def _split(content: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        for line in lines(content):
            yield [
                quoted or bare
                for quoted, bare in _SPACED_CELL.findall(line.rstrip("\n").replace("\xa0", " "))
            ]
        return
    reader = csv.reader(lines(content), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        raise InputError(
            f"{path}, row {reader.line_num}: a cell is too long. Look for an unclosed quotation mark."
        ) from None


def workbook_sheets(raw: bytes, path: Path) -> list[Sheet]:
    try:
        return _read_xlsx(raw, path) if raw.startswith(_ZIP) else _read_xls(raw)
    except InputError:
        raise
    except Exception as error:  # the Excel libraries raise many types for a damaged file
        raise InputError(
            f"{path}: cannot be read as an Excel workbook ({error}). "
            "Save it again as .xlsx or CSV, without a password."
        ) from None


def _read_xlsx(raw: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, never values
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record a wrong extent
            sheets.append(_sheet(sheet.title, sheet.values, sheet.sheet_state != "visible"))
    return sheets


def _read_xls(raw: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        # xlrd gives errors, dates and booleans as plain numbers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [
        _sheet(s.name, (map(value, row) for row in s.get_rows()), s.visibility > 0) for s in book.sheets()
    ]


def _sheet(name: str, values: Iterable[Iterable[Any]], hidden: bool) -> Sheet:
    grid: list[Row] = [[_cell(value) for value in row] for row in values]
    return Sheet(grid.__iter__, name=name, hidden=hidden)


def _cell(value: Any) -> str | float:
    """A workbook's numbers stay numbers, so that no decimal mark has to be worked out for them."""
    if value is None:
        return ""
    return value if type(value) in (int, float) else str(value)


def as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return str(cell).strip().strip("\u200b")
