"""One checked table from a CSV, TSV or Excel file, however it was saved."""

import io
import os
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from srlib.errors import DataNotice, InputError
from srlib.readers import numbers
from srlib.readers.header import Column, Header, find_header, positions
from srlib.readers.rows import data_rows, subheadings
from srlib.readers.sheets import Sheet, as_text, is_workbook, text_sheets, workbook_sheets
from srlib.readers.source import decode, read_bytes

__all__ = ["Column", "Table", "order_by", "read_table"]

_LARGE_TEXT = 500_000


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
    raw = read_bytes(path)
    sheets = (
        workbook_sheets(raw, path) if is_workbook(raw) else text_sheets(decode(raw, path, encoding), path)
    )
    table = Table.find(path, sheets, columns, sheet, decimal)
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

    @classmethod
    def find(
        cls,
        path: Path,
        sheets: Sequence[Sheet],
        columns: Sequence[Column],
        sheet: str | None = None,
        decimal: str | None = None,
    ) -> "Table":
        if decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
        if sheet is not None:
            names = ", ".join(s.name for s in sheets if s.name) or "none: it is not a workbook"
            sheets = [s for s in sheets if s.name and s.name.casefold() == sheet.casefold()]
            if not sheets:
                raise InputError(f"{path}: no sheet {sheet!r}. Its sheets are {names}.")
        header = find_header(sheets, columns, path)
        name = header.sheet.name
        return cls(f"{path}, sheet {name!r}" if name else str(path), header, decimal)

    def position(self, column: Column) -> int | None:
        found = positions(self.header.headings, column)
        if len(found) > 1:
            names = " and ".join(f"{self.header.headings[i]!r} (column {i + 1})" for i in found[:4])
            cure = (
                f"Choose with {column.option}, or rename one." if column.option else "Rename or remove one."
            )
            raise InputError(f"{self.where}: {names} could each be {column.name!r}. {cure}")
        return found[0] if found else None

    def heading(self, column: Column) -> str | None:
        position = self.position(column)
        return None if position is None else self.header.headings[position]

    def subheadings(self, columns: Sequence[Column]) -> list[str]:
        """What stands between each column's heading and its data, such as an age or a unit."""
        places = [self.position(column) for column in columns]
        rows = subheadings(
            self.header, [(c, i) for c, i in zip(columns, places, strict=True) if i is not None]
        )
        cells = [[as_text(row[i]) for row in rows.values() if i is not None and i < len(row)] for i in places]
        return [", ".join(filter(None, (cell.strip("-=:()[] ") for cell in own))) for own in cells]

    def take(self, columns: Sequence[Column]) -> pd.DataFrame:
        """The checked columns, indexed by the file's row numbers."""
        return self.take_as({column.name: column for column in columns})

    def take_as(self, columns: Mapping[str, Column]) -> pd.DataFrame:
        places = {name: self.position(column) for name, column in columns.items()}
        found = [(replace(columns[name], name=name), i) for name, i in places.items() if i is not None]
        frame = self._take_plain(found)
        if frame is None:
            frame = self._take_cells(found)
        for column, i in found:
            frame[column.name] = self._checked(frame[column.name], column, self.header.headings[i])
        return frame

    def _take_plain(self, found: list[tuple[Column, int]]) -> pd.DataFrame | None:
        """A large file that a program wrote, through pandas' parser. None if it is irregular in any way."""
        sheet = self.header.sheet
        if sheet.text is None or len(sheet.text.content) < _LARGE_TEXT or sheet.text.guessed:
            return None
        if sheet.separator == " ":
            return None
        mark = self.decimal or self._mark_at_top([i for column, i in found if column.kind != "text"])
        if mark is None or mark == sheet.separator:
            return None
        kinds: dict[int, Any] = {i: "str" if column.kind == "text" else "float64" for column, i in found}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of columns that are not wanted
                body = pd.read_csv(
                    io.BytesIO(sheet.text.content.rstrip("\n").encode()),
                    sep=sheet.separator,
                    header=None,
                    skiprows=self.header.row,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    dtype=kinds,
                    decimal=mark,
                )
        except ValueError:
            return None
        if body.shape[1] != len(self.header.headings) or body[[*kinds, body.shape[1] - 1]].isna().any(
            axis=None
        ):
            return None
        body.index += self.header.row + 1
        return pd.DataFrame({c.name: _labels(body[i]) if c.kind == "text" else body[i] for c, i in found})

    def _mark_at_top(self, numeric: list[int]) -> str | None:
        rows = islice(self.header.sheet.rows(), self.header.row, self.header.row + 200)
        mark, doubtful = numbers.decimal_mark(row[i] for row in rows for i in numeric if i < len(row))
        usual = self.header.sheet.separator != ";" or doubtful is None
        return mark or ("." if usual else None)

    def _take_cells(self, found: list[tuple[Column, int]]) -> pd.DataFrame:
        rows = data_rows(self.header, found, self.where)
        cells = {c.name: [row[i] if i < len(row) else "" for row in rows.values()] for c, i in found}
        for column, _ in found:
            if column.rewrite:
                cells[column.name] = [
                    column.rewrite(c) if isinstance(c, str) else c for c in cells[column.name]
                ]
        marks = {c.name: numbers.decimal_mark(cells[c.name]) for c, _ in found if c.kind != "text"}
        shown = {mark for mark, _ in marks.values() if mark}
        values: dict[str, Any] = {}
        for column, i in found:
            heading, own = self.header.headings[i], cells[column.name]
            if column.kind == "text":
                values[column.name] = self._texts(own, column)
                continue
            mark, doubtful = marks[column.name]
            mark = self.decimal or mark or (min(shown) if len(shown) == 1 else None)
            mark = mark or self._usual_mark(doubtful, column, heading)
            parsed = [numbers.parse(cell, mark) for cell in own]
            if None in parsed:
                at = parsed.index(None)
                cure = "Correct it, or leave the cell empty." if column.missing else "Correct it."
                if numbers.is_number(own[at]):
                    cure = f"The decimal mark here is {mark!r}: use it throughout."
                raise self._fault(list(rows)[at], heading, f"{own[at][:40]!r} is not a number. {cure}")
            values[column.name] = np.array(parsed, dtype=float)
            if i == len(rows[max(rows)]) - 1:
                self._check_last_value(values[column.name], heading, max(rows))
        return pd.DataFrame(values, index=list(rows))

    def _check_last_value(self, values: np.ndarray, heading: str, row: int) -> None:
        """A file cut inside its last cell has no line ending, and a number that lacks its last digits."""
        source, earlier = self.header.sheet.text, values[:-1][values[:-1] > 0]
        if (
            source
            and source.content[-1].isdigit()
            and len(earlier) > 3
            and 0 < values[-1] < earlier.min() / 3
        ):
            self._notice(
                f"row {row} has no line ending, and its {values[-1]:g} is far below the rest of column "
                f"{heading!r}. Check that the file is not cut off."
            )

    def _texts(self, cells: list[Any], column: Column) -> Any:
        texts = [_label(cell) or None for cell in cells]
        source = self.header.sheet.text
        accented = next((text for text in texts if text and not text.isascii()), None)
        if source and source.guessed and accented:
            self._notice(
                f"not UTF-8, so read as {source.guessed}, which gives the {column.name} {accented!r}. "
                "If that is wrong, save the file as UTF-8."
            )
        return pd.array(texts, dtype="str")

    def _usual_mark(self, doubtful: str | None, column: Column, heading: str) -> str:
        """The decimal mark when no number shows it, from the habits that go with the separator."""
        separator = self.header.sheet.separator
        if doubtful is None:
            return "."
        if column.kind == "integer" and not doubtful.endswith("000"):
            return "," if "." in doubtful and separator == ";" else "."
        if "." in doubtful and separator != ";":
            return "."
        cure = (
            "Say which with --decimal . or --decimal ," if column.option else "Remove thousands separators."
        )
        if "," in doubtful and separator in (",", ";"):
            mark = "." if separator == "," else ","
            self._notice(
                f"{doubtful!r} in column {heading!r} is read as {numbers.parse(doubtful, mark):g}. "
                f"If that is wrong, {cure[0].lower()}{cure[1:]}"
            )
            return mark
        readings = " or ".join(f"{numbers.parse(doubtful, mark):g}" for mark in ".,")
        raise InputError(f"{self.where}, column {heading!r}: {doubtful!r} could be {readings}. {cure}")

    def _checked(self, values: pd.Series, column: Column, heading: str) -> pd.Series:
        def refuse(bad: pd.Series, problem: str) -> None:
            if bad.any():
                row = bad.idxmax()
                raise self._fault(row, heading, problem.format(as_text(values[row])))

        if not column.missing:
            refuse(values.isna(), "the value is missing. Fill it in, or remove the row.")
        if column.kind == "text":
            return values
        refuse(np.isinf(values), "the value is infinite. Correct it.")
        if column.minimum is not None:
            limit = "negative" if column.minimum == 0 else f"below {column.minimum:g}"
            cure = (
                "Correct it; for a missing value leave the cell empty." if column.missing else "Correct it."
            )
            refuse(values < column.minimum, f"{{}} is {limit}. {cure}")
        if column.kind == "integer":
            refuse((values % 1 > 0) | (values.abs() > 2**53), "{} is not a whole number. Correct it.")
            return values.astype("Int64" if values.hasnans else "int64")
        return values

    def _fault(self, row: Any, heading: str, problem: str) -> InputError:
        return InputError(f"{self.where}, row {row}, column {heading!r}: {problem}")

    def _notice(self, message: str) -> None:
        warnings.warn(f"{self.where}: {message}", DataNotice, stacklevel=2)


def _label(cell: Any) -> str:
    """Text that looks the same is the same, whatever its spaces and accents are made of."""
    return " ".join(unicodedata.normalize("NFC", as_text(cell)).split())


def _labels(cells: pd.Series) -> pd.Series:
    return cells.map({cell: _label(cell) for cell in cells.unique()})
