"""Which rows under a header are data."""

import re
import warnings
from itertools import islice

from srlib.errors import DataNotice, InputError
from srlib.readers import numbers
from srlib.readers.header import Column, Header
from srlib.readers.sheets import Row, as_text

_SUMMARY = re.compile(
    r"(grand |arith\.? |geo\.? ?|geometric )?"
    r"(totals?|sum|mean|average|median|gm|sd|stdev|std|cv|min|minimum|max|maximum)\b",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"\d[).]? [^\W\d]")
_MOST_SUBHEADINGS = 3


def subheadings(header: Header, found: list[tuple[Column, int]]) -> dict[int, Row]:
    """The rows of units, ages or rules between the headings and the data."""
    rows: dict[int, Row] = {}
    numeric = [i for column, i in found if column.kind != "text"]
    for number, row in enumerate(islice(header.sheet.rows(), header.row, header.row + 50), header.row + 1):
        cells = [as_text(cell) for cell in row]
        if not any(cells) or _is_comment(row):
            continue
        if any(map(numbers.is_number, row)) or any(re.search(r"[12]\d{3}", cell) for cell in cells[:1]):
            return rows
        wanted = [cells[i] for _, i in found if i < len(cells)]
        worded = any(i < len(cells) and not numbers.is_missing(cells[i]) for i in numeric)
        if len(rows) == _MOST_SUBHEADINGS or not (worded or not "".join(wanted).strip("-")):
            return rows
        rows[number] = row
    return {}  # no numbers follow, so these are the data, however bad


def _is_comment(row: Row) -> bool:
    first = as_text(row[0])
    return first.startswith("#") and not first.startswith(("#N", "#D", "#V", "#R"))  # Excel's errors


def data_rows(header: Header, found: list[tuple[Column, int]], where: str) -> dict[int, Row]:
    """The rows under the header, without blanks, comments, units and footnotes."""
    rows, above = {}, subheadings(header, found)
    places = [i for _, i in found]
    for number, row in enumerate(islice(header.sheet.rows(), header.row, None), header.row + 1):
        first = next((text for cell in row if (text := as_text(cell))), None)
        if first is None or (first == next(filter(None, header.headings)) and _repeats(row, header)):
            continue
        if number in above or _is_comment(row):
            continue
        # Something jotted beside the table. A row of text that stops short may be cut off instead.
        whole = header.sheet.text is None or len(row) >= len(header.headings)
        if whole and not any(as_text(row[i]) for i in places if i < len(row)):
            continue
        rows[number] = row
    if any(column.kind != "text" for column, _ in found):
        _trim(rows, found, where)
    if not rows:
        raise InputError(f"{where}: there are no data under the headings in row {header.row}.")
    return rows if header.sheet.text is None else _aligned(rows, header, where)


def _trim(rows: dict[int, Row], found: list[tuple[Column, int]], where: str) -> None:
    numeric = [i for column, i in found if column.kind != "text"]
    keys = [i for column, i in found if column.kind == "integer" and not column.missing]

    def wordy(row: Row) -> bool:
        return not any(map(numbers.is_number, row)) and not all(map(numbers.is_missing, row))

    while len(rows) > 1:
        number, row = next(reversed(rows.items()))
        label = next(text for cell in row if (text := as_text(cell)))
        # A word where a number belongs; a row whose label has a text column of its own is data.
        misplaced = any(i < len(row) and as_text(row[i]) == label for i in numeric)
        undated = any(i >= len(row) or as_text(row[i]) == "" for i in keys)
        summary = (misplaced or undated) and _SUMMARY.match(label)
        worded = not label[0].isdigit() or _FOOTNOTE.match(label)
        note = wordy(row) and worded and (misplaced or sum(c != "" for c in row) == 1)
        if not (summary or note):
            break
        warnings.warn(
            f"{where}: row {number} ({label[:40]!r}) is taken for a note or total, and left out.",
            DataNotice,
            stacklevel=2,
        )
        del rows[number]


def _aligned(rows: dict[int, Row], header: Header, where: str) -> dict[int, Row]:
    """Refuse rows of text whose cells cannot be matched with the headings."""
    sheet, width = header.sheet, len(header.headings)
    last = next(reversed(rows))
    for number, row in rows.items():
        if any(cell.strip() for cell in row[width:]) or (sheet.separator == " " and len(row) != width):
            raise InputError(
                f"{where}, row {number}: {len(row)} cells under {width} headings. Put "
                "quotation marks "
                "round a value that holds the separator, and write NA for a missing one."
            )
        if number == last and len(row) < width and sheet.text and not sheet.text.content.endswith("\n"):
            raise InputError(
                f"{where}, row {number}: the file ends in the middle of a row, so it looks cut off. "
                "Copy it again, or complete the row."
            )
    return rows


def _repeats(row: Row, header: Header) -> bool:
    return [as_text(cell) for cell in row] == header.headings
