"""Which row of a sheet is the header, and which of its cells is each wanted column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Literal

from srlib.errors import InputError
from srlib.readers.numbers import is_number
from srlib.readers.sheets import Row, Sheet, as_text

HEADER_ROWS = 200

BRACKETS = re.compile(r"\s*[(\[（［]([^)\]）］]*)[)\]）］]")
# "SSB (sd)" and "SSB (log)" are not the SSB.
_NOT_A_UNIT = re.compile(r"\b(sd|se|cv|ci|low|lower|high|upper|ln|log|log10)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A wanted column. `missing` allows empty cells."""

    name: str
    kind: Literal["number", "integer", "text"] = "number"
    aliases: Sequence[str] = ()
    required: bool = True
    missing: bool = False
    minimum: float | None = None


@lru_cache(maxsize=4096)
def simplify(heading: str) -> str:
    """A heading without its case, accents, spacing and punctuation. 1.5 stays apart from 15."""
    plain = unicodedata.normalize("NFKD", heading).casefold()
    return "".join(re.findall(r"[^\W_]|(?<=\d)\.(?=\d)", plain))


def _without_unit(heading: str) -> str:
    return BRACKETS.sub(lambda match: match[0] if _NOT_A_UNIT.search(match[1]) else "", heading)


def positions(headings: Sequence[str], column: Column) -> list[int]:
    """The headings that match best: as written, then by name or alias, then without a unit."""
    names = {simplify(name) for name in (column.name, *column.aliases)}
    whole = [simplify(heading) for heading in headings]
    bare = [simplify(_without_unit(heading)) for heading in headings]
    for found in (
        [i for i, heading in enumerate(headings) if heading == column.name],
        [i for i in range(len(headings)) if whole[i] == simplify(column.name) != ""],
        [i for i in range(len(headings)) if whole[i] and (whole[i] in names or bare[i] in names)],
    ):
        if found:
            return found
    return []


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int  # counted from 1, as a spreadsheet does
    headings: list[str]
    absent: list[Column]
    matched: int


def _best_row(sheet: Sheet, columns: Sequence[Column]) -> Header | None:
    best = None
    for number, row in enumerate(islice(sheet.rows(), HEADER_ROWS), 1):
        headings = [" ".join(as_text(cell).split()) for cell in row]
        if all(not re.search(r"[^\d\s.,;|]", heading) or is_number(heading) for heading in headings):
            continue
        found = [column for column in columns if positions(headings, column)]
        absent = [column for column in columns if column.required and column not in found]
        header = Header(sheet, number, headings, absent, len(found))
        if not absent and found and _has_data(header):
            return header
        if best is None or _rank(header) > _rank(best):
            best = header
    return best


def _has_data(header: Header) -> bool:
    """False for a title or comment that merely mentions the columns' names."""
    below = (
        row for row in islice(header.sheet.rows(), header.row, header.row + 50) if any(c != "" for c in row)
    )
    rows = list(islice(below, 3))
    if header.sheet.separator == " ":
        fitting = [row for row in rows if len(row) - len(header.headings) in (0, 1)]
        return any(is_number(cell) for row in fitting for cell in row) and not _mentions(rows[0], header)
    return not (header.headings[0].startswith("#") and rows and not any(map(is_number, rows[0])))


def _has_numbers(header: Header) -> bool:
    rows = islice(header.sheet.rows(), header.row, header.row + 50)
    return any(is_number(cell) for row in rows for cell in row)


def _mentions(row: Row, header: Header) -> bool:
    return len(set(map(simplify, row)) & set(map(simplify, header.headings))) > 1


def _rank(header: Header) -> tuple[bool, int, bool, int]:
    spaced = header.sheet.separator == " "
    usable = not spaced or _has_data(header)
    return usable, header.matched, not spaced, sum(map(bool, header.headings))


def has_row_names(sheet: Sheet, headings: Sequence[str], above: int) -> bool:
    """R writes no heading over row names. Their values tell them from a number split in two."""
    rows = [row for row in islice(sheet.rows(), above, above + 3) if row]
    if not (sheet.text and rows) or any(len(row) != len(headings) + 1 or row[-1] == "" for row in rows):
        return False
    if all(row[0] == str(i) for i, row in enumerate(rows, 1)):
        return True
    dated = [i for i, heading in enumerate(headings, 1) if simplify(heading) in ("year", "yr")]
    if not dated:
        return sheet.separator != ","
    years = [[bool(re.fullmatch(r"(19|20)\d\d", row[i])) for i in (dated[0] - 1, dated[0])] for row in rows]
    return all(pair == [False, True] for pair in years)


def find_header(sheets: Sequence[Sheet], columns: Sequence[Column], path: Path) -> Header:
    candidates = []
    for sheet in sheets:
        if header := _best_row(sheet, columns):
            candidates.append(header)
            if sheet.separator and not header.absent and header.matched > 1:
                break  # no other separator can split the same text as well
    complete = [header for header in candidates if not header.absent and _rank(header)[0]]
    if len(complete) > 1 and complete[0].sheet.name is not None:
        complete = [h for h in complete if not h.sheet.hidden and _has_numbers(h)] or complete
    if len(complete) > 1 and complete[0].sheet.name is not None:
        names = ", ".join(repr(header.sheet.name) for header in complete)
        raise InputError(f"{path}: the sheets {names} all hold such a table. Keep one of them.")
    if complete:
        header = max(complete, key=_rank)
        named = has_row_names(header.sheet, header.headings, header.row)
        return replace(header, headings=["", *header.headings]) if named else header
    wanted = ", ".join(column.name for column in columns if column.required)
    best = max(candidates, key=_rank, default=None)
    if best is None or not best.absent:
        raise InputError(f"{path}: no row of headings was found. Add one that names the columns: {wanted}.")
    column = best.absent[0]
    present = [heading for heading in best.headings if heading]
    close = get_close_matches(column.name.lower(), [heading.lower() for heading in present], 1)
    hint = f" Is it {close[0]!r}?" if close else ""
    cure = f"The table needs: {wanted}."
    if sum(bool(re.fullmatch(r"[12]\d{3}", heading)) for heading in present) > 2:
        cure = "The years run across: give each year a row (in Excel, Paste Special, Transpose)."
    shown = ", ".join(heading[:40] for heading in present[:20]) + (", ..." if len(present) > 20 else "")
    raise InputError(
        f"{path}: no column {column.name!r} among the headings in row {best.row} ({shown}).{hint} {cure}"
    )
