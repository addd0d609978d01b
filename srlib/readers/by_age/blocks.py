"""Tables with years down one side and ages along the other, and summaries by year, anywhere in a sheet."""

import html
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers import numbers
from srlib.readers.by_age.pieces import EVERY, Piece, Saved, described, named, stem, unit_in
from srlib.readers.grid import Grid, is_comment, label
from srlib.readers.header import HEADER_ROWS
from srlib.readers.sheets import Row, Sheet, as_text
from srlib.readers.stock_table.cells import dated, is_numeral
from srlib.readers.stock_table.headings import GUESSED, YEARS, parse
from srlib.readers.stock_table.rows import DECIMAL_CURE, SUMMARY

# R makes X6. of the heading 6+.
_AGE = re.compile(r"(?:(?:age|a|x)[ ._]?)?(\d{1,3}) ?(?:wr)?(\+(?: ?gp)?|[._]?plus|\.)?", re.I)
_PLUS_GROUP = re.compile(r"\+ ?gp|\+|plus ?(gp|group)", re.I)
_MEAN_F = re.compile(
    r"(f[ ._]?bar|mean[ ._]?f|f[ ._]?full|f)(?:[\W_a]*(\d+)[\W_to]+(\d+)\W*?)?(?: ?\(\D*\))?", re.I
)
_CATCH = re.compile(r"(total )?(catch(es)?|removals|landings|yield)( biomass)?( ?\(.*)?", re.I)
_BY_AGE, _BY_YEAR, _SUMMARY, _OTHER = "ages across", "years across", "summary", "another table"


def _plain(cell: str) -> str:
    """A spreadsheet's format for a whole sheet also makes 2001.00 or 2.001E+03 of a year."""
    formatted = re.fullmatch(r"\d{1,4}([.,]0+|([.,]\d+)?[eE]\+?0?\d)", cell)
    return as_text(float(cell.replace(",", "."))) if formatted else cell


def ages_in(cells: Sequence[str]) -> list[int | None]:
    """The age that each cell names. "+gp" is the age after the oldest."""
    ages = [int(match[1]) if (match := _AGE.fullmatch(_plain(cell))) else None for cell in cells]
    oldest = max((age for age in ages if age is not None), default=None)
    plus = None if oldest is None else oldest + 1
    return [plus if _PLUS_GROUP.fullmatch(cell) else age for age, cell in zip(ages, cells, strict=True)]


def _years_in(cells: Sequence[str]) -> list[int | None]:
    years = (dated(_plain(cell)) for cell in cells)
    return [year.value if year and not year.span and year.value > 999 else None for year in years]


def html_sheet(text: str) -> Sheet:
    """Every table of a page, one below another. Only its text is looked at."""

    def cells(row: str) -> list[str]:
        parts = re.split(r"(?i)<t[dh]\b[^<>]*>", row)
        return [html.unescape(re.sub(r"<[^<>]*>", " ", part)) for part in parts[1:] or parts]

    return Sheet([cells(row) for row in re.split(r"(?i)<(?:tr|table|/table)\b[^<>]*>", text)].__iter__)


@dataclass
class _Block:
    kind: str
    headings: list[str]
    titles: list[str]
    rows: dict[int, Row] = field(default_factory=dict)


def _kind(cells: list[str]) -> str | None:
    """The kind of table that a row would head, if any."""
    years = [year for year in _years_in(cells) if year]
    if len(years) > 2 and len(years) == sum(map(is_numeral, cells)) and max(abs(np.diff(years))) < 10:
        return _BY_YEAR
    if years:
        return None
    if sum(map(bool, cells)) > 1 and any(_is(cell, "ssb") for cell in cells):
        return _SUMMARY
    ages = [age for age in ages_in(cells) if age is not None]
    if len(ages) > 1 and len(set(ages)) == len(ages) == np.ptp(ages) + 1 >= sum(map(is_numeral, cells)):
        return _BY_AGE
    return None if any(map(is_numeral, cells)) or sum(map(bool, cells)) < 2 else _OTHER


def _is(heading: str, role: str) -> bool:
    if numbers.is_number(heading):
        return False
    return (found := parse(heading)).role == role and found.usable and found.strength > GUESSED


def _blocks(sheet: Sheet) -> list[_Block]:
    blocks = [_Block(_OTHER, [], [])]
    titles: list[str] = []
    for number, row in enumerate(sheet.rows(), 1):
        cells, last = [label(cell) for cell in row], blocks[-1]
        if number > HEADER_ROWS and all(block.kind == _OTHER for block in blocks[:HEADER_ROWS]):
            break
        filled = [cell for cell in cells if cell]
        kind = None if is_comment(row) else _kind(cells)
        if last.kind == _BY_YEAR and kind != _BY_YEAR and any(map(numbers.is_number, filled[1:])):
            kind = None if numbers.is_number(filled[0]) or kind == _SUMMARY else kind
        if kind == _OTHER and last.kind == _SUMMARY and not last.rows:  # Low and High, under a merged cell
            spanning: Iterator[str] = accumulate(
                last.headings + [""] * len(cells), lambda left, own: own or left
            )
            last.headings = [
                f"{above} ({below})" if below else above
                for above, below in zip(spanning, cells, strict=False)
            ]
        if kind == _OTHER and (not last.rows or sheet.separator == " "):
            kind = None
        if kind and not (cells == last.headings and not titles):
            blocks.append(_Block(kind, cells, titles))
            titles = [" ".join(filled)] * (kind == _OTHER)
        elif not kind and len(filled) > 1 and not is_comment(row) and _has_values(filled):
            last.rows[number] = row
        elif not kind and re.search(r"[^\W\d]", "".join(filled)):
            titles.append(" ".join(filled).lstrip("# "))
    return [block for block in blocks if block.kind != _OTHER and block.rows]


def _has_values(filled: list[str]) -> bool:
    return is_numeral(filled[0]) or sum(map(is_numeral, filled)) * 2 >= len(filled)


def read_blocks(sheet: Sheet, path: Path, saved: Saved) -> Iterator[Piece]:
    """A table whose quantity is not known has the quantity ""."""
    blocks, name = _blocks(sheet), sheet.name or stem(path)
    for block in blocks:
        title = block.titles[-1] if block.titles else ""
        part = ", ".join(filter(None, (sheet.name, title[:60] if len(blocks) > 1 else "")))
        piece = partial(Piece, path=path, format="tables", part=part, title=" ".join(block.titles))
        grid, labels, places = _grid(block, sheet, path, saved)
        across = [block.headings[i] for i in places]
        ages = labels if block.kind == _BY_YEAR else across
        if block.kind == _SUMMARY or (block.kind == _BY_YEAR and any(_is(row, "ssb") for row in labels)):
            doubt = int("summary" not in f"{name} {title}".lower())
            yield piece("summary", partial(_summary, block, grid, labels, places), doubt=doubt)
        if block.kind != _SUMMARY and any(age is not None for age in ages_in(ages)):
            said = (named(text) or described(text) for text in block.titles[::-1])
            told = next((quantity for quantity in said if quantity is not None), None)
            quantity = (named(name) or told or described(name)) if len(blocks) == 1 or not title else told
            yield piece(
                quantity or "",
                partial(_matrix, block, grid, labels, places),
                doubt=int(quantity != named(name)),
                unit=unit_in(f"{name} {title}"),
                plus=any(re.search(r"\+|plus", age) for age in ages),
                notices=grid.notices,
            )


def _grid(block: _Block, sheet: Sheet, path: Path, saved: Saved) -> tuple[Grid, list[str], list[int]]:
    """The cells under their headings, each row's label, and the columns that hold values."""
    headings, rows = block.headings, list(block.rows.values())
    axis = {_BY_AGE: ages_in, _BY_YEAR: _years_in}.get(block.kind)
    places = [i for i, value in enumerate(axis(headings) if axis else headings) if value not in (None, "")]
    # R writes no heading over row names, and between spaces a corner may be any number of words.
    shift = int(bool(sheet.text) and len(rows[0]) == len(headings) + 1 and rows[0][-1] != "")
    if axis and sheet.separator == " " and (places[0] or shift):
        shift = 1 - places[0]
    block.headings = headings = [""] * shift + headings[max(-shift, 0) :]
    places, width = [i + shift for i in places], len(headings)
    cells = pd.DataFrame([[*row, *[""] * width][:width] for row in rows], list(block.rows), dtype=object)
    misfits = {
        number: f"{len(row)} cells under {width} headings. Write NA for a missing value."
        for number, row in block.rows.items()
        if sheet.text and (len(row) <= places[-1] or any(map(label, row[width:])))
    }
    grid = Grid(sheet.where(path), sheet, headings, cells, saved.decimal, misfits, missing=saved.missing)
    before = range(places[0] if axis else width)
    side = next((i for i in before if parse(headings[i]).role in (*YEARS, "age")), None)
    if side is None:  # R's row numbers may come first
        side = next(
            (i for i in before if block.kind == _BY_YEAR or any(_years_in([label(cells[i].iloc[0])]))),
            before.stop - 1 if axis else 0,
        )
    return grid, [label(cell) for cell in cells[side]] if side >= 0 else [""] * len(cells), places


def _matrix(block: _Block, grid: Grid, labels: list[str], places: list[int]) -> pd.DataFrame:
    by_age = block.kind == _BY_AGE
    down = pd.Series((_years_in if by_age else ages_in)(labels), grid.cells.index, float)
    if by_age and len(down) == 1 and down.hasnans:
        down[:] = EVERY
    for i in range(max(places[0] - 1, 0), grid.cells.shape[1]):
        heading, cells = block.headings[i], [label(cell) for cell in grid.cells[i]]
        if i not in places and cells != labels and any(map(numbers.is_number, cells)):
            if i < places[-1] or not (SUMMARY.search(heading) or re.match(r"(?i)f ?bar|[^\d+]+$", heading)):
                problem = f"{heading!r} is not {'an age' if by_age else 'a year'}"
                raise InputError(f"{grid.where}, column {i + 1}: the heading {problem}. Correct it.")
            grid.notices.append(f"the column {heading!r} is not used.")
    for row, text in zip(down.index, labels, strict=True):
        if np.isnan(down[row]):
            said = text or next(filter(None, grid.row(row)))
            if not (
                SUMMARY.search(said)
                or (row > (down.last_valid_index() or row) and re.search("[A-Za-z]{3}", said))
            ):
                problem = f"{text!r} is not {'a year' if by_age else 'an age'}. Start each row with one."
                raise InputError(f"{grid.where}, row {row}: {problem}")
            grid.notices.append(f"row {row} ({said[:40]!r}) is taken for a summary, and left out.")
    down = down.dropna().astype(int)
    if (again := down[down.duplicated()]).size:
        raise InputError(f"{grid.where}, row {again.index[0]}: {again.iloc[0]} is repeated. Keep one.")
    grid = grid.keep(down.index)
    grid.check_alignment()
    values, faults = grid.numbers(places, cure=DECIMAL_CURE)
    for (row, i), problem in faults.items():
        raise grid.fault(row, i, f"{problem} Correct it, or name it with --missing.")
    mark, doubtful = numbers.decimal_mark(grid.cells[places].to_numpy().ravel())
    if doubtful and not (mark or grid.decimal or grid.sheet.text):
        grid.notices.append(f"the point in the text {doubtful!r} is taken for a decimal mark. {DECIMAL_CURE}")
    across = (ages_in if by_age else _years_in)([block.headings[i] for i in places])
    values = pd.DataFrame(values.to_numpy(), down.to_numpy(), across)
    if values.columns.has_duplicates:
        raise InputError(f"{grid.where}: a year is repeated among the headings. Keep one.")
    return values if by_age else values.T


def _summary(block: _Block, grid: Grid, labels: list[str], places: list[int]) -> pd.DataFrame:
    """The assessment's own results. Its `attrs` hold what their headings say."""
    values = grid.numbers(places, cure=DECIMAL_CURE)[0].to_numpy()
    names, dates = [block.headings[i] for i in places], labels
    if block.kind == _BY_YEAR:
        values, names, dates = values.T, labels, names
    table = pd.DataFrame(values, pd.Index(_years_in(dates), dtype=float))
    table = table[table.index.notna() & ~table.index.duplicated(keep=False)].rename(index=int)
    tests: dict[str, Callable[[str], object]] = {
        "ssb": partial(_is, role="ssb"),
        "recruits": lambda name: parse(name).role == "recruits" and parse(name).usable,
        "mean_f": _MEAN_F.fullmatch,
        "catch": _CATCH.fullmatch,
    }
    found = {key: i for key, test in tests.items() for i, name in [*enumerate(names)][::-1] if test(name)}
    own = pd.DataFrame({key: table[i] for key, i in found.items()})
    bounds = [i for i, name in enumerate(names) if parse(name).statistic == "bound"]
    beside = [i for i in bounds if 0 < i - found["ssb"] < 3 and parse(names[i]).role is None]
    if len(bounds := [i for i in bounds if parse(names[i]).role == "ssb"] or beside) == 2:
        own["ssb_low"], own["ssb_high"] = table[bounds].min(axis=1), table[bounds].max(axis=1)
    if "mean_f" in found and (span := _MEAN_F.fullmatch(names[found["mean_f"]])) and span[2]:
        own.attrs["fbar"] = int(span[2]), int(span[3])
    own.attrs["units"] = {
        kind: parse(names[found[key]]).unit
        for kind, key in (("biomass", "ssb"), ("recruits", "recruits"))
        if key in found and parse(names[found[key]]).unit
    }
    return own
