"""A grid with its headings understood, and cells as authors mark them up."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import pandas as pd

from srlib.errors import InputError
from srlib.readers import numbers
from srlib.readers.grid import Grid, each
from srlib.readers.series import some
from srlib.readers.sheets import as_text
from srlib.readers.stock_table.headings import Heading, matches

# A letter must not be a multiplier (12k), nor a superscript a power of ten.
_MARK = (
    r"[*†‡§#^]+|(?<!\b10)[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠ]+[)⁾]?|[,^]?[a-hpEFP](?:,[a-h])*[)/]?|\^\d|(?<=\s)\d\)"
    r"|[(\[](?:\d|[^\W\d][^)\]]*|\*+)[)\]]"
)
_MARKED = re.compile(rf"(?P<before>[*~†(]*) ?(?P<value>\d[\d.,' \xa0\u202f]*?)\s*(?P<after>{_MARK}|\))?")
_WITH_SPREAD = re.compile(r"(\d[\d.,' \xa0\u202f]*?)\s*(?:[(\[]\s*[\d±][^)\]]*[)\]]|(?:±|\+/-)\s*\d.*)")
SPREAD = "an interval or an error"
# R's X2007, 2007/08, 1975-90 and a date, each perhaps with a remark.
_YEAR = re.compile(
    r"(?:X|[A-Z]Y ?|[*†]+|\d\d?[/.]\d\d?[/.])?(?P<year>[12]\d{3}|\d\d(?=[/–-]\d\d$))"
    r"(?:-\d\d-\d\d(?: 00:00:00)?|\s*(?:[/–-]|to)\s*(?P<end>[12]\d{3}|\d\d?))?"
    rf"\s*(?P<remark>{_MARK}|(?<=\s)[^\W\d]{{3}}\D*)?"
)


@dataclass(frozen=True)
class Year:
    value: int
    remark: str
    split: bool  # it names a second year
    span: bool  # more than one season


@lru_cache(maxsize=4096)
def dated(cell: Any) -> Year | None:
    match = _YEAR.fullmatch(numbers.tidy(as_text(cell)))
    if not match:
        return None
    year, end = int(match["year"]), match["end"]
    span = end is not None and (year + 1) % 10 ** len(end) != int(end)
    return Year(year, match["remark"] or "", end is not None, span)


def unmarked(cell: Any) -> tuple[Any, str]:
    """A number, and the footnote mark that it carries, or SPREAD."""
    if not isinstance(cell, str) or len(cell) >= 100:
        return cell, ""
    if (match := _MARKED.fullmatch(cell.strip())) and (mark := match["before"] or match["after"]):
        return match["value"], mark
    if match := _WITH_SPREAD.fullmatch(cell.strip()):
        return match[1], SPREAD
    return cell, ""


@lru_cache(maxsize=4096)
def is_numeral(cell: Any) -> bool:
    return numbers.is_number(unmarked(cell)[0]) or dated(cell) is not None


@dataclass(frozen=True)
class Table:
    grid: Grid
    headings: Sequence[Heading]
    row: int  # of the headings in the file; 0 if there are none
    titles: Sequence[str] = ()
    across: bool = False  # the file has its years across the columns
    _rough: dict[int, pd.Series] = field(default_factory=dict, init=False)

    def keep(self, rows: Any) -> "Table":
        return replace(self, grid=self.grid.keep(rows))

    def name(self, i: int) -> str:
        return repr(self.headings[i].text) if self.headings[i].text else f"column {i + 1}"

    def listed(self, places: Sequence[int]) -> str:
        return some((f"{self.name(i)} (#{i + 1})" for i in places), 20)

    def rough(self, i: int) -> pd.Series:
        """A column's numbers, well enough to judge what it holds. Anything else is NaN."""
        if i not in self._rough:
            cells = self.grid.cells[i]
            if cells.dtype.kind not in "if":
                usual = "," if self.grid.sheet.separator == ";" else "."
                mark = self.grid.decimal or numbers.decimal_mark(cells.unique()[:1000])[0] or usual
                cells = each(cells, lambda cell: numbers.parse(unmarked(cell)[0], mark))
            self._rough[i] = cells.astype(float)
        return self._rough[i]

    def is_numeric(self, i: int) -> bool:
        """Whether there are more numbers in it than words."""
        cells, found = self.grid.cells[i], self.rough(i).notna()
        return bool(found.sum() > (~each(cells[~found], numbers.is_missing, bool)).sum())

    def find(self, asked: str, option: str) -> list[int]:
        """The columns that answer to an option's value."""
        if found := matches(self.headings, asked):
            return found
        raise InputError(
            f"{self.grid.where}: no column {asked!r} among {self.listed(range(len(self.headings)))}. "
            f"Give {option} a heading or a position."
        )

    def find_one(self, asked: str, option: str) -> int:
        first, *others = self.find(asked, option)
        if others:
            raise InputError(
                f"{self.grid.where}: {self.listed([first, *others])} could each be {asked!r}. "
                f"Give {option} a position, such as '#{first + 1}'."
            )
        return first
