"""Numbers as people write them: decimal commas, thousands separators and marks for a missing value."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "null",
        "none",
        "nd",
        "n.d.",
        "missing",
        "-",
        "--",
        "—",
        ".",
    }
)
USUAL_CODE = re.compile(r"-(1|9+|9+\.9+|8{2,}|7{2,})")

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None})


def tidy(cell: str) -> str:
    if not cell.isascii():
        # NFKC would turn a footnote's superscript into one more digit.
        cell = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell
        )
        cell = cell.translate(_LOOKALIKES)
    cell = cell.strip().lstrip("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and tidy(cell).lower() in MISSING


def is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or any(p.fullmatch(tidy(cell)) for p in _PATTERNS.values())


def parse(cell: Any, mark: str) -> float | None:
    """The cell's value with this decimal mark: NaN if it is missing, None if it is not a number."""
    if not isinstance(cell, str):
        return float(cell)
    cell = tidy(cell)
    if _PATTERNS[mark].fullmatch(cell):
        for separator in (" ", "'", "," if mark == "." else "."):
            cell = cell.replace(separator, "")
        return float(cell.replace(",", "."))
    return float("nan") if cell.lower() in MISSING else None


def decimal_mark(cells: Iterable[Any]) -> tuple[str | None, str | None]:
    """The decimal mark that a column shows, if any, and a cell such as 1,234 whose value depends on it."""
    votes = {".": 0, ",": 0}
    doubtful = None
    ungrouped = False
    for raw in cells:
        if not isinstance(raw, str):
            continue
        cell = tidy(raw)
        if "." not in cell and "," not in cell:
            ungrouped = ungrouped or (len(cell) > 3 and cell.isdigit())
            continue
        readings = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]
        if len(readings) == 1:
            votes[readings[0]] += 1
        elif readings:
            doubtful = doubtful or cell
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), doubtful
    if ungrouped and doubtful and "." in doubtful:  # beside 5678, the point of 1.234 groups nothing
        return ".", doubtful
    return None, doubtful
