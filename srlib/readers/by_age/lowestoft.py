"""Lowestoft (VPA) files and their index, and the few settings of SAM and ASAP that their tables lack."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from srlib.at_age import MOST_AGES
from srlib.errors import InputError
from srlib.readers.by_age.pieces import EVERY, Piece, Saved, described, named, stem, unit_in
from srlib.readers.grid import Grid
from srlib.readers.numbers import is_number
from srlib.readers.sheets import Sheet

FORMAT = "Lowestoft files"
# The second number of line 2. SAM ignores it, so its files often have 1 or 2 whatever they hold.
_KINDS = {
    4: "stock_weight",
    5: "m",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    22: "discards_numbers",
    23: "discards_weight",
    25: "catch_numbers",
    26: "catch_weight",
    27: "f",
    28: "numbers",
}
_WEAK_KINDS = {2: "catch_numbers", 3: "catch_weight", 12: "f", 13: "numbers"}
_HEADER = re.compile(r"([12]\d{3}) ([12]\d{3})(?: .*)?\n(\d{1,3}) (\d{1,3})(?: .*)?\n(\d+)(?: .*)?")


def _rows(text: str) -> dict[int, list[str]]:
    """The cells of each line after the title. SAM runs what follows #' as R; here it is a comment."""
    lines = text.split("\n")[1:]
    commas = any(re.match(r"\s*[12]\d{3} *,", line) for line in lines[:9])
    parts = (re.findall(r"[^\s,]+" if commas else r"[^\s;]+", line.partition("#")[0]) for line in lines)
    return {number: cells for number, cells in enumerate(parts, 2) if cells or number == 2}


def read_text(text: str, path: Path, saved: Saved) -> Iterator[Piece]:
    if piece := _table(text, path, saved):
        yield piece
    elif names := _indexed(text):
        yield Piece("index", names.copy, path, FORMAT, title=text.partition("\n")[0])
    else:
        yield from _settings(text[:200_000], path)


def _table(text: str, path: Path, saved: Saved) -> Piece | None:
    top = list(_rows(text[:5000]).values())[:4]
    if not (header := _HEADER.fullmatch("\n".join(" ".join(cells) for cells in top[1:]))):
        return None
    title = text.partition("\n")[0].strip(' \t,;"')
    kind = int(top[0][1]) if len(top[0]) > 1 and top[0][1].isdecimal() else 0
    sure = named(stem(path))
    quantity = sure or _KINDS.get(kind) or described(stem(path)) or described(title) or _WEAK_KINDS.get(kind)
    if header[5] == "5" and re.match("catch|land|disc", quantity or "catch") and quantity != "landed_share":
        quantity = "total"  # tonnes by year
    read = partial(_values, text, path, saved, *map(int, header.groups()))
    return Piece(quantity or "", read, path, FORMAT, doubt=2 if sure else 3, title=title, unit=unit_in(title))


def _values(text: str, path: Path, saved: Saved, *header: int) -> pd.DataFrame:
    first, last, youngest, oldest, code = header
    years, ages = range(first, last + 1), range(youngest, oldest + 1)
    shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
    if code not in shapes or not (years and ages) or oldest > MOST_AGES:
        raise InputError(f"{path}: lines 3 to 5 give the years, the ages, and a format code of 1, 2, 3 or 5.")
    height, width = shapes[code]
    rows = dict(list(_rows(text).items())[4:])
    while len(rows) > height and not is_number(rows[next(reversed(rows))][0]):
        rows.popitem()  # remarks under the values
    flat = [(number, cell) for number, cells in rows.items() for cell in cells]
    if len(rows) > height and len(flat) == height * width:  # long rows run on to another line
        rows = {flat[i][0]: [cell for _, cell in flat[i : i + width]] for i in range(0, len(flat), width)}
    if code == 2 and len({tuple(cells[:width]) for cells in rows.values()}) == 1:
        rows = dict(list(rows.items())[:1])  # the one row, written out for each year
    if len(rows) != height:
        raise InputError(
            f"{path}: format code {code} with the years {first}-{last} needs {height} "
            f"row{'s' * (height > 1)} of values, and there are {len(rows)}. Correct line 3 or line 5."
        )
    for number, cells in rows.items():
        if len(cells) < width:
            raise InputError(f"{path}, row {number}: {len(cells)} values for the {width} ages of line 4.")
    cells = pd.DataFrame([cells[:width] for cells in rows.values()], list(rows), dtype=object)
    sheet = Sheet(lambda: iter(rows.values()), separator=" ")
    grid = Grid(str(path), sheet, [""] * width, cells, saved.decimal, missing=saved.missing)
    values, faults = grid.numbers(range(width))
    for (row, i), problem in faults.items():
        raise grid.fault(row, i, f"{problem} Correct it, or name it with --missing.")
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), years, ages)


def _indexed(text: str) -> list[str]:
    """The names of the files that an index lists, in lower case, or none if the text is no index."""
    lines = [line.strip(' \t,;"') for line in text[:5000].split("\n")[1:]]
    names = [PureWindowsPath(line).name.lower() for line in lines[1:] if line.strip("*")]
    is_index = len(names) > 3 and lines[0] == "1" and all(re.search(r"\.[a-z]\w*$", n) for n in names[:4])
    return names if is_index else []


def by_index(pieces: list[Piece], index: Path | None) -> list[Piece]:
    """What an index lists comes before other Lowestoft files. What only another index lists is dropped."""
    indexes = {piece.path: piece.read() for piece in pieces if piece.quantity == "index"}
    own = {name for path, names in indexes.items() if index in (None, path) for name in names}
    others = {name for path, names in indexes.items() for name in (path.name.lower(), *names)} - own
    return [
        replace(piece, doubt=1) if piece.path.name.lower() in own and piece.format else piece
        for piece in pieces
        if index in (None, piece.path) or piece.path.name.lower() not in others
    ]


def _settings(text: str, path: Path) -> Iterator[Piece]:
    def after(heading: str) -> list[float]:
        found = re.search(rf"(?im)^{heading}.*\n(?:[ \t]*(?:#.*)?\n){{0,9}}[ \t]*(\d[\d. \t]*)", text)
        return [float(value) for value in re.findall(r"\d+\.?\d*", found[1])] if found else []

    if len(ages := after(r"\$fbarRange")) == 2:
        yield Piece("fbar", lambda: (int(ages[0]), int(ages[1])), path, "SAM")
    if plus := after(r"\$maxAgePlusGroup"):
        yield Piece("plus_group", lambda: bool(plus[0]), path, "SAM")
    if share := after(r"# *Fraction of year (?:that )?elapse[sd]"):
        for name in ("f_before_spawning", "m_before_spawning"):
            yield Piece(name, partial(pd.DataFrame, share[0], [EVERY], [EVERY]), path, "ASAP", doubt=4)
