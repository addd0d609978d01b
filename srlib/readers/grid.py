"""The cells under a table's headings, and their values as numbers or labels."""

import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers import numbers
from srlib.readers.sheets import Row, Sheet, as_text

_LARGE_TEXT = 500_000
_SAMPLE_ROWS = 200
SUMMARY = re.compile(
    r"(?<![a-z])(totals?|sum|(arith|geo)?means?|averages?|avg|ave|median|gm|am|sd|stdev|std|cv|min|minimum"
    r"|max|maximum|virg|virgin|init|initial|unfished)(?![a-z])",
    re.IGNORECASE,
)
_EXCEL_ERROR = re.compile(r"#(N/A|NAME\?|NUM!|NULL!|DIV/0!|VALUE!|REF!)")


def each(cells: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """A function of every cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells)
    results = pd.array([*map(function, distinct), function("")], dtype=dtype)
    return pd.Series(results.take(codes), cells.index, dtype=dtype, copy=False)


def is_comment(row: Row) -> bool:
    first = as_text(row[0]) if row else ""
    return first.startswith("#") and not _EXCEL_ERROR.fullmatch(first)


def label(cell: Any) -> str:
    """Text that looks the same is the same, whatever its spaces and accents are made of."""
    return " ".join(unicodedata.normalize("NFC", as_text(cell)).split())


@dataclass(frozen=True)
class Grid:
    """Cells by the file's row number and by position. A cell is text, or a number if that is certain."""

    where: str
    sheet: Sheet
    headings: Sequence[str]
    cells: pd.DataFrame
    decimal: str | None = None
    misfits: dict[int, str] = field(default_factory=dict)  # rows of another length, and any harm in that
    comments: dict[int, str] = field(default_factory=dict)
    origin: pd.DataFrame | None = None  # each cell's row in the file, once the cells are rearranged
    notices: list[str] = field(default_factory=list)
    missing: Collection[str] = ()  # the user's codes for a missing value

    def keep(self, rows: Any) -> "Grid":
        return replace(self, cells=self.cells.loc[rows])

    def row(self, number: int) -> list[str]:
        return ["" if pd.isna(cell) else as_text(cell) for cell in self.cells.loc[number]]

    def row_in_file(self, row: Any, i: int) -> int:
        return int(row if self.origin is None else self.origin[i].get(row, row))

    def fault(self, row: Any, i: int, problem: str) -> InputError:
        column = repr(self.headings[i]) if self.headings[i] else i + 1
        return InputError(f"{self.where}, row {self.row_in_file(row, i)}, column {column}: {problem}")

    def filled(self, places: Collection[int]) -> pd.Series:
        """The rows that have something in any of these columns."""
        found = pd.Series(False, self.cells.index)
        for i in places:
            rest = self.cells[i][~found]
            found[~found] = True if rest.dtype.kind in "if" else each(rest, as_text) != ""
        return found

    def check_alignment(self, cure: str = "") -> None:
        for number, problem in self.misfits.items():
            if problem and number in self.cells.index:
                raise InputError(f"{self.where}, row {number}: {problem}{cure}")

    def labels(self, i: int) -> pd.Series:
        return each(self.cells[i], lambda cell: label(cell) or None, "str")

    def names(self, i: int, what: str) -> pd.Series:
        """Labels that will be shown, so that a guessed encoding matters."""
        labels, source = self.labels(i), self.sheet.text
        if source and source.guessed:
            accented = [text for text in labels.dropna().unique() if not text.isascii()]
            self.notices.extend(
                f"not UTF-8, so read as {source.guessed}, which gives the {what} {text!r}. "
                "If that is wrong, save the file as UTF-8."
                for text in accented[:1]
            )
        return labels

    def numbers(
        self, places: Sequence[int], whole: Collection[int] = (), cure: str = "Remove thousands separators."
    ) -> tuple[pd.DataFrame, dict[tuple[int, int], str]]:
        """These columns' values, and by row and column what is wrong with each cell that is no number."""
        written = [i for i in places if self.cells[i].dtype.kind not in "if"]
        marks = {i: numbers.decimal_mark(self.cells[i]) for i in written}
        shown = {mark for mark, _ in marks.values() if mark}
        codes = {code.casefold() for code in self.missing}
        values, faults = {i: self.cells[i].astype(float) for i in places if i not in written}, {}
        for i, (mark, doubtful) in marks.items():
            mark = self.decimal or mark or (min(shown) if len(shown) == 1 else None)
            mark = mark or self._usual_mark(doubtful, i, i in whole, cure)
            parsed = [numbers.parse(cell, mark) for cell in self.cells[i]]
            values[i] = pd.Series(np.array(parsed, dtype=float), self.cells.index)
            for row, cell, value in zip(self.cells.index, self.cells[i], parsed, strict=True):
                if value is None and as_text(cell).casefold() not in codes:
                    hint = f" The decimal mark here is {mark!r}." * numbers.is_number(cell)
                    faults[row, i] = f"{cell[:40]!r} is not a number.{hint}"
        if (last := len(self.headings) - 1) in written and self.origin is None:
            self._check_last_value(values[last])
        frame = pd.DataFrame(values, self.cells.index)[list(places)]
        coded = [numbers.parse(code, ".") for code in codes if numbers.is_number(code)]
        return frame.mask(frame.isin(coded)) if coded else frame, faults

    def _check_last_value(self, values: pd.Series) -> None:
        """A file cut inside its last cell has no line ending, and a number that lacks its last digits."""
        source, earlier = self.sheet.text, values.iloc[:-1][values.iloc[:-1] > 0]
        unended = source and source.content[-1].isdigit()
        if unended and len(earlier) > 3 and 0 < values.iloc[-1] < earlier.min() / 3:
            self.notices.append(
                f"row {values.index[-1]} has no line ending, and its {values.iloc[-1]:g} is far below the "
                f"rest of column {self.headings[-1]!r}. Check that the file is not cut off."
            )

    def _usual_mark(self, doubtful: str | None, i: int, whole: bool, cure: str) -> str:
        """The decimal mark when no number shows it, from the habits that go with the separator."""
        separator, heading = self.sheet.separator, self.headings[i]
        if doubtful is None:
            return "."
        if whole and not doubtful.endswith("000"):
            return "," if "." in doubtful and separator == ";" else "."
        if "." in doubtful and separator != ";":
            return "."
        if "," in doubtful and separator in (",", ";"):
            mark = "." if separator == "," else ","
            advice = f"If that is wrong, {cure[0].lower()}{cure[1:]}"
            if not any(notice.endswith(advice) for notice in self.notices):
                value = numbers.parse(doubtful, mark)
                self.notices.append(f"{doubtful!r} in column {heading!r} is read as {value:g}. {advice}")
            return mark
        readings = " or ".join(f"{numbers.parse(doubtful, mark):g}" for mark in ".,")
        raise InputError(f"{self.where}, column {heading!r}: {doubtful!r} could be {readings}. {cure}")


def read_grid(
    where: str,
    sheet: Sheet,
    headings: Sequence[str],
    above: int,
    repeats: Sequence[Row],
    texts: Collection[int],
    decimal: str | None,
) -> Grid:
    """The rows after the first `above`, without blanks, comments and `repeats` of the headings."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    width = len(headings)
    if (parsed := _parsed_at_once(sheet, above, width, texts, decimal)) is not None:
        return Grid(where, sheet, headings, parsed, decimal)
    repeated = {tuple(filter(None, map(label, row))) for row in repeats}
    openings = {row[0] for row in repeated if row}
    rows, misfits, comments = {}, {}, {}
    for number, row in enumerate(islice(sheet.rows(), above, None), above + 1):
        first = next(filter(None, map(label, row)), None)
        if first is None or (first in openings and tuple(filter(None, map(label, row))) in repeated):
            continue
        if is_comment(row):
            comments[number] = " ".join(map(as_text, row)).strip()
            continue
        rows[number] = row if len(row) == width else [*row[:width], *[""] * (width - len(row))]
        if len(row) != width and sheet.text and (len(row) < width or any(map(as_text, row[width:]))):
            misfits[number] = _misfit(row, width, sheet, number)
    cells = pd.DataFrame(list(rows.values()), list(rows), range(width), dtype=object)
    return Grid(where, sheet, headings, cells, decimal, misfits, comments)


def _misfit(row: Row, width: int, sheet: Sheet, number: int) -> str:
    if sheet.separator == " " or len(row) > width:
        return (
            f"{len(row)} cells under {width} headings. Put quotation marks round a value that holds the "
            "separator, and write NA for a missing one."
        )
    if number == sheet.unended_row:
        return (
            "the file ends in the middle of a row, so it looks cut off. Copy it again, or complete the row."
        )
    return ""


def _parsed_at_once(
    sheet: Sheet, above: int, width: int, texts: Collection[int], decimal: str | None
) -> pd.DataFrame | None:
    """A large file that a program wrote, through pandas' parser. None if any row is not plainly data."""
    source, separator = sheet.text, sheet.separator
    if source is None or len(source.content) < _LARGE_TEXT or separator == " " or sheet.edited:
        return None
    top = [row for row in islice(sheet.rows(), above, above + _SAMPLE_ROWS) if len(row) == width]
    numeric = [
        i
        for i in range(width)
        if i not in texts and all(numbers.is_number(row[i]) or numbers.is_missing(row[i]) for row in top)
    ]
    shown, doubtful = numbers.decimal_mark(row[i] for row in top for i in numeric)
    mark = decimal or shown or ("." if separator != ";" or doubtful is None else None)
    content = source.content.rstrip("\n")
    if mark in (None, separator) or content.count(separator or "", content.rfind("\n")) < width - 1:
        return None
    missing = [case(text) for text in numbers.MISSING for case in (str.lower, str.upper, str.title)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # a cell may be either kind
            cells = pd.read_csv(
                io.BytesIO(content.encode()),
                sep=separator,
                header=None,
                skiprows=above,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype={i: "category" for i in range(width) if i not in numeric},
                na_values={i: [*missing, "NaN"] for i in numeric},
                keep_default_na=False,
                decimal=mark or ".",
            )
    except ValueError:
        return None
    if cells.shape[1] != width or cells.select_dtypes("number").isna().all(axis=1).any():
        return None
    if cells[0].dtype.kind not in "if" and each(cells[0], lambda cell: str(cell)[:1] == "#", bool).any():
        return None
    return cells.set_axis(cells.index + above + 1)
