"""One checked table from a CSV, TSV or Excel file, however it was saved."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from srlib.errors import DataNotice, InputError
from srlib.readers import numbers
from srlib.readers.grid import SUMMARY, Grid, is_comment, read_grid
from srlib.readers.header import Column, Header, find_header, positions
from srlib.readers.sheets import Sheet, as_text, named_sheets, read_sheets

__all__ = ["Column", "Table", "order_by", "read_table"]

_FOOTNOTE = re.compile(r"\d[).]? [^\W\d]")
_MOST_SUBHEADINGS = 3


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[Column],
    unique: Sequence[str] = (),
    *,
    others: Literal["number", "integer", "text"] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read the wanted columns, under their own names. An optional column that is absent is left out.

    Rows may not repeat the `unique` columns, and are sorted by them (text in order of appearance).
    `others` also keeps every other column, under its heading, as that kind.
    """
    path = Path(path)
    table = Table.find(path, read_sheets(path, encoding), columns, sheet, decimal)
    if others:
        taken = {table.heading(column) for column in columns}
        columns = [*columns, *(Column(h, others) for h in table.header.headings if h and h not in taken)]
    return order_by(table.take(columns), unique, table.where).reset_index(drop=True)


def order_by(frame: pd.DataFrame, keys: Sequence[str], where: str, cure: str = "Keep one.") -> pd.DataFrame:
    """Sort by the keys, refusing a repeat. The frame's index holds the file's row numbers."""
    keys = [key for key in keys if key in frame]
    if not keys:
        return frame
    repeated = frame.duplicated(keys).to_numpy()
    if repeated.any():
        same = frame.groupby(keys, dropna=False).ngroup().to_numpy()
        rows = frame[same == same[repeated.argmax()]]
        value = ", ".join(f"{key} {as_text(rows[key].iloc[0])}" for key in keys)
        raise InputError(f"{where}: {value} is repeated, in rows {rows.index[0]} and {rows.index[1]}. {cure}")
    codes = [pd.factorize(frame[key], sort=frame[key].dtype.kind in "if")[0] for key in reversed(keys)]
    return frame.iloc[np.lexsort(codes)]


@dataclass(frozen=True)
class Table:
    """A table whose header has been found, and whose columns can be taken."""

    where: str
    header: Header
    decimal: str | None = None
    missing: Sequence[str] = ()

    @classmethod
    def find(
        cls,
        path: Path,
        sheets: Sequence[Sheet],
        columns: Sequence[Column],
        sheet: str | None = None,
        decimal: str | None = None,
        missing: Sequence[str] = (),
    ) -> "Table":
        header = find_header(named_sheets(sheets, sheet, path), columns, path)
        return cls(header.sheet.where(path), header, decimal, missing)

    def position(self, column: Column) -> int | None:
        found = positions(self.header.headings, column)
        if len(found) > 1:
            names = " and ".join(f"{self.header.headings[i]!r} (column {i + 1})" for i in found[:4])
            raise InputError(f"{self.where}: {names} could each be {column.name!r}. Rename or remove one.")
        return found[0] if found else None

    def heading(self, column: Column) -> str | None:
        position = self.position(column)
        return None if position is None else self.header.headings[position]

    def take(self, columns: Sequence[Column], notices: list[str] | None = None) -> pd.DataFrame:
        """The checked columns, indexed by the file's row numbers. Notices go to `notices`, or else warn."""
        found = [(column, i) for column in columns if (i := self.position(column)) is not None]
        grid = self._data(found)
        numeric = list(dict.fromkeys(i for column, i in found if column.kind != "text"))
        whole = [i for column, i in found if column.kind == "integer"]
        values, faults = replace(grid, missing=self.missing).numbers(numeric, whole)
        for (row, i), problem in faults.items():
            optional = any(column.missing for column, place in found if place == i)
            raise grid.fault(row, i, f"{problem} Correct it{', or leave the cell empty' * optional}.")
        taken = {
            column.name: _checked(
                grid.names(i, column.name) if column.kind == "text" else values[i], column, grid, i
            )
            for column, i in found
        }
        if notices is not None:
            notices += grid.notices
        for notice in grid.notices if notices is None else ():
            warnings.warn(f"{self.where}: {notice}", DataNotice, stacklevel=2)
        return pd.DataFrame(taken, grid.cells.index)

    def _data(self, found: list[tuple[Column, int]]) -> Grid:
        """The rows under the header, without units, jottings and footnotes."""
        header = self.header
        texts = [i for column, i in found if column.kind == "text"]
        above = _last_subheading(header, found)
        grid = read_grid(
            self.where, header.sheet, header.headings, above, [header.headings], texts, self.decimal
        )
        # Something jotted beside the table. A row of text that stops short may be cut off instead.
        grid = grid.keep(grid.filled([i for _, i in found]) | grid.cells.index.isin(list(grid.misfits)))
        if len(texts) < len(found):
            while len(grid.cells) > 1 and (note := _note(grid.row(grid.cells.index[-1]), found)):
                row = grid.cells.index[-1]
                grid.notices.append(f"row {row} ({note[:40]!r}) is taken for a note or total, and left out.")
                grid = grid.keep(grid.cells.index[:-1])
        if grid.cells.empty:
            raise InputError(f"{self.where}: there are no data under the headings in row {header.row}.")
        grid.check_alignment()
        return grid


def _last_subheading(header: Header, found: list[tuple[Column, int]]) -> int:
    """The number of the last row of units or rules between the headings and the data."""
    rows = [header.row]
    numeric = [i for column, i in found if column.kind != "text"]
    for number, row in enumerate(islice(header.sheet.rows(), header.row, header.row + 50), header.row + 1):
        cells = [as_text(cell) for cell in row]
        if not any(cells) or is_comment(row):
            continue
        if any(map(numbers.is_number, row)) or re.search(r"[12]\d{3}", cells[0]):
            return rows[-1]
        wanted = [cells[i] for _, i in found if i < len(cells)]
        worded = any(i < len(cells) and not numbers.is_missing(cells[i]) for i in numeric)
        if len(rows) > _MOST_SUBHEADINGS or not (worded or not "".join(wanted).strip("-")):
            return rows[-1]
        rows.append(number)
    return header.row  # no numbers follow, so these are the data, however bad


def _note(row: list[str], found: list[tuple[Column, int]]) -> str | None:
    """The label of a row that is a total or a footnote."""
    label = next(filter(None, row), "")
    # A word where a number belongs; a row whose label has a text column of its own is data.
    misplaced = any(row[i] == label for column, i in found if column.kind != "text")
    undated = any(row[i] == "" for column, i in found if column.kind == "integer" and not column.missing)
    summary = (misplaced or undated) and SUMMARY.search(label)
    wordy = not any(map(numbers.is_number, row)) and not all(map(numbers.is_missing, row))
    worded = not label[:1].isdigit() or _FOOTNOTE.match(label)
    return label if summary or (wordy and worded and (misplaced or sum(map(bool, row)) == 1)) else None


def _checked(values: pd.Series, column: Column, grid: Grid, i: int) -> pd.Series:
    def refuse(bad: pd.Series, problem: str) -> None:
        if bad.any():
            row = bad.idxmax()
            raise grid.fault(row, i, problem.format(as_text(values[row])))

    if not column.missing:
        refuse(values.isna(), "the value is missing. Fill it in, or remove the row.")
    if column.kind == "text":
        return values
    refuse(np.isinf(values), "the value is infinite. Correct it.")
    if column.minimum is not None:
        limit = "negative" if column.minimum == 0 else f"below {column.minimum:g}"
        cure = "Correct it; for a missing value leave the cell empty." if column.missing else "Correct it."
        refuse(values < column.minimum, f"{{}} is {limit}. {cure}")
    if column.kind == "integer":
        refuse((values % 1 > 0) | (values.abs() > 2**53), "{} is not a whole number. Correct it.")
        return values.astype("Int64" if values.hasnans else "int64")
    return values
