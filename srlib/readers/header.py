"""Which row of a sheet is the header, and which of its cells is each wanted column."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from operator import ge
from pathlib import Path
from typing import Literal, TypeVar

from srlib.errors import InputError
from srlib.readers.numbers import is_number
from srlib.readers.sheets import Row, Sheet, as_text
from srlib.words import did_you_mean

HEADER_ROWS = 200
Rank = tuple[int, ...]
Found = TypeVar("Found")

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


def search(
    sheets: Sequence[Sheet],
    candidates: Callable[[Sheet], Iterable[tuple[Rank, Found]]],
    good: Rank,
    perfect: Rank,
) -> tuple[Found | None, Rank, list[str]]:
    """The first of the best tables, its rank, and the sheets that tie with it on the first three marks."""
    ranked: list[tuple[Rank, Found, Sheet]] = []
    for sheet in sheets:
        # No other separator splits the text better than a perfect one, and spaces would only split labels.
        enough = good if sheet.separator == " " else perfect
        if sheet.separator and any(all(map(ge, rank, enough)) for rank, _, _ in ranked):
            break
        for rank, found in candidates(sheet):
            ranked.append((rank, found, sheet))
            if all(map(ge, rank, perfect)):
                break
    if not ranked:
        return None, (), []
    best, found, _ = max(ranked, key=lambda item: item[0])
    return found, best, list(dict.fromkeys(repr(one.name) for rank, _, one in ranked if rank[:3] == best[:3]))


def _headers(columns: Sequence[Column], sheet: Sheet) -> Iterator[tuple[Rank, Header]]:
    for number, row in enumerate(islice(sheet.rows(), HEADER_ROWS), 1):
        headings = [" ".join(as_text(cell).split()) for cell in row]
        if all(not re.search(r"[^\d\s.,;|]", heading) or is_number(heading) for heading in headings):
            continue
        found = [column for column in columns if positions(headings, column)]
        header = Header(sheet, number, headings, [c for c in columns if c.required and c not in found])
        usable = sheet.separator != " " or _has_data(header)
        whole = usable and not header.absent
        above_data = (
            whole and bool(found) and _has_data(header) and (bool(sheet.text) or _has_numbers(header))
        )
        sure = (whole, above_data, above_data and not sheet.hidden, usable)
        yield (*sure, len(found), sheet.separator != " ", sum(map(bool, headings))), header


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
    perfect = (True, True, True, True, 2)
    best, rank, rivals = search(sheets, partial(_headers, columns), perfect, perfect)
    if best and rank[0]:
        if len(rivals) > 1:
            raise InputError(
                f"{path}: the sheets {', '.join(rivals)} all hold such a table. Keep one of them."
            )
        named = has_row_names(best.sheet, best.headings, best.row)
        return replace(best, headings=["", *best.headings]) if named else best
    wanted = ", ".join(column.name for column in columns if column.required)
    if best is None or not best.absent:
        raise InputError(f"{path}: no row of headings was found. Add one that names the columns: {wanted}.")
    column = best.absent[0]
    present = [heading for heading in best.headings if heading]
    hint = f" {did_you_mean(column.name, present)}".rstrip()
    cure = f"The table needs: {wanted}."
    if sum(bool(re.fullmatch(r"[12]\d{3}", heading)) for heading in present) > 2:
        cure = "The years run across: give each year a row (in Excel, Paste Special, Transpose)."
    shown = ", ".join(heading[:40] for heading in present[:20]) + (", ..." if len(present) > 20 else "")
    raise InputError(
        f"{path}: no column {column.name!r} among the headings in row {best.row} ({shown}).{hint} {cure}"
    )
