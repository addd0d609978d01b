"""Where a sheet's table is: its rows of headings, what each column is called, and the grid below."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, zip_longest
from pathlib import Path

from srlib.errors import InputError
from srlib.readers import numbers
from srlib.readers.grid import is_comment, label, read_grid
from srlib.readers.header import HEADER_ROWS, Rank, has_row_names, search
from srlib.readers.series import Options
from srlib.readers.sheets import Row, Sheet, named_sheets
from srlib.readers.stock_table import printed
from srlib.readers.stock_table.cells import Table, dated, is_numeral
from srlib.readers.stock_table.headings import GUESSED, QUANTITIES, YEARS, Heading, matches, parse

_MOST_STACKED = 3  # rows of headings above the main one
# Ages, percentiles and multipliers.
_HEADING_NUMERAL = re.compile(r"\d\d?([.,]\d{1,3})?|'?1?0{3,9}")
_SURE = 3
_Rows = dict[int, list[str]]


@dataclass(frozen=True)
class _Block:
    """A run of rows with numbers in them, and the rows of words above it."""

    sheet: Sheet
    main: int
    stack: _Rows
    headings: list[Heading]
    data: _Rows
    titles: list[str]

    @property
    def across(self) -> bool:
        return any(map(_years_across, self.stack.values()))

    def rank(self, options: Options) -> tuple[int, bool, bool, bool]:
        """First, how surely the SSB and recruits are named, by the headings or down a column."""
        has_years = self.across or any(heading.role in YEARS for heading in self.headings)
        down = [parse(cell) for row in self.data.values() for cell in row if cell and not is_numeral(cell)]
        named = max(
            sum(_sureness(names, role, getattr(options, role)) for role in QUANTITIES)
            for names in (self.headings, down if has_years else [])
        )
        return named, len(self.headings) > 1 and len(self.data) > 1, not self.sheet.hidden, has_years


def _sureness(names: Sequence[Heading], role: str, asked: str | None) -> int:
    if asked is not None:
        return _SURE * bool(matches(names, asked) or matches(names, str(asked).split("+")[0]))
    if any(name.role == role and name.strength > GUESSED and name.usable for name in names):
        return _SURE
    possible = (name.age_label if role == "recruits" else name.role == "stock" for name in names)
    return (_SURE - 1) * (any(possible) or any(name.role == role for name in names))


def find_table(path: Path, sheets: Sequence[Sheet], options: Options) -> Table:
    """The first table that names the most of what is needed. Two sheets that both do are not guessed at."""

    def blocks(sheet: Sheet) -> Iterator[tuple[Rank, _Block]]:
        sheet = _chosen_rows(sheet, options.rows)
        for block in _blocks(printed.unwrapped(sheet) if sheet.separator == " " else sheet):
            yield block.rank(options), block

    good, perfect = (_SURE + 1, True), (2 * _SURE, True, True, True)
    block, best, rivals = search(named_sheets(sheets, options.sheet, path), blocks, good, perfect)
    if block is None:
        raise InputError(f"{path}: there are no data: no row holds numbers.")
    if len(rivals) > 1:
        held = "such a table" if best[0] > _SURE else "a table, but no column of SSB beside one of recruits"
        raise InputError(f"{path}: the sheets {', '.join(rivals)} all hold {held}. Choose one with --sheet.")
    return _table(block, path, options)


def _chosen_rows(sheet: Sheet, rows: Sequence[int] | None) -> Sheet:
    if rows is None:
        return sheet
    wanted = set(rows)

    def kept() -> Iterator[Row]:
        return (row if number in wanted else [] for number, row in enumerate(sheet.rows(), 1))

    return replace(sheet, rows=kept, edited=True)


def _table(block: _Block, path: Path, options: Options) -> Table:
    headings = block.headings
    texts = [i for i, heading in enumerate(headings) if heading.role in ("stock", "draw", "chain")]
    grid = read_grid(
        block.sheet.where(path),
        block.sheet,
        [heading.text for heading in headings],
        max(block.stack, default=min(block.data) - 1),
        list(block.stack.values()),
        texts,
        options.decimal,
    )
    return Table(grid, headings, block.main, block.titles, block.across)


def _blocks(sheet: Sheet) -> Iterator[_Block]:
    filled = (
        (number, cells)
        for number, row in enumerate(sheet.rows(), 1)
        if re.search(r"[^\s=_+:|-]", "".join(cells := [label(cell) for cell in row]))
    )
    rows = list(islice(filled, HEADER_ROWS))
    words: _Rows = {}
    data: _Rows = {}
    across = False
    for (number, row), (_, below) in pairwise([*rows, (0, [])]):
        if is_comment(row) and data:
            continue
        # Under years that run across, every row of numbers is a quantity, even one of other years.
        quantity = across and any(map(is_numeral, row))
        if not is_comment(row) and (quantity or not _is_heading(row, below, opening=not (words or data))):
            data[number] = row
            continue
        if data:
            yield _block(sheet, words, data)
            words, data, across = {}, {}, False
        words[number] = row
        across = across or _years_across(row)
    if data:
        yield _block(sheet, words, data)


def _years_across(row: Sequence[str]) -> bool:
    years = [year.value for cell in row if (year := dated(cell)) and not year.span]
    steps = {later - earlier for earlier, later in pairwise(years)}
    ordered = bool(steps & {1, -1}) and (min(steps) > 0 or max(steps) < 0)
    others = sum(is_numeral(cell) and not dated(cell) for cell in row)
    fewest = 3 if len(years) == 3 and parse(row[0]).role in YEARS else 4
    return len(years) >= fewest and ordered and not others and max(map(abs, steps)) < 10


def _named(row: Sequence[str]) -> set[str | None]:
    headings = [parse(cell) for cell in row if cell and not is_numeral(cell)]
    return {one.role for one in headings if one.role in (*YEARS, *QUANTITIES) and one.strength > GUESSED}


def _is_heading(row: list[str], below: list[str], opening: bool) -> bool:
    numerals = [cell for cell in row if is_numeral(cell)]
    if not numerals or len(_named(row)) > 1 or _years_across(row):
        return True
    if not all(map(_HEADING_NUMERAL.fullmatch, numerals)):
        return False
    # Small numbers are ages or percentiles in a row that has no year where the next one has.
    first = next((i for i, cell in enumerate(below) if is_numeral(cell)), len(row))
    undated = first < len(row) and not is_numeral(row[first]) and (opening or dated(below[first]))
    return bool(undated or _named(row) & set(YEARS))


def _block(sheet: Sheet, words: _Rows, data: _Rows) -> _Block:
    def merit(number: int) -> tuple[int, bool, int, int]:
        row = words[number]
        named = 9 if _years_across(row) else len(_named(row))
        return named, not is_comment(row), sum(map(bool, row)), number

    near = list(words)[-2 * _MOST_STACKED :]
    main = max(near, key=merit, default=0)
    stack = {n: row for n, row in words.items() if n == main or (n > main and not is_comment(row))}
    for number in range(main - 1, main - 1 - _MOST_STACKED, -1):
        if number not in words or _is_title(words[number], stack[number + 1]):
            break
        stack = {number: words[number]} | stack
    rows = {n: [row[0].lstrip("#_ "), *row[1:]] for n, row in stack.items()}
    if sheet.separator == " " and stack:
        rows = printed.aligned(sheet, rows, main, data)
    elif stack and has_row_names(sheet, stack[main], max(stack)):
        rows = {number: ["", *row] for number, row in rows.items()}
    lengths = [len(row) for row in [*rows.values(), *(() if sheet.text and rows else data.values())]]
    titles = [" ".join(filter(None, row)) for number, row in words.items() if number not in stack]
    return _Block(sheet, main, stack, _headings(list(rows.values()), max(lengths)), data, titles)


def _is_title(row: list[str], below: list[str]) -> bool:
    start = next(i for i, cells in enumerate(zip_longest(row, below)) if any(cells))
    first, *others = row[start:]
    below = below[start:] or [""]
    if is_comment(row) or any(len(cell.split()) > 5 for cell in row):
        return True
    # A word over the first column is a title unless it is half of a heading, or one of several.
    whole = parse(first, below[0])
    half = whole.role != parse(below[0]).role and (whole.strength > GUESSED or any(others))
    return bool(first) and not half and not (sum(map(bool, others)) > 1 and parse(first).role)


def _headings(rows: list[list[str]], width: int) -> list[Heading]:
    """Each column's cells, with those to its left that span it, as merged cells leave them."""
    rows = [[_bare(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    if any(re.fullmatch(r"0[.,](75|9|95|975)", cell) for row in rows for cell in row):
        rows = [[_percentile(cell) for cell in row] for row in rows]
    headings, spanning = [], [""] * len(rows)
    for i in range(width):
        own = [row[i] for row in rows]
        if not any(own) or own[0]:
            spanning = [""] * len(rows)
        spanning = [cell or span for cell, span in zip(own, spanning, strict=True)]
        alone = parse(*filter(None, own))
        lowest = max((level for level, cell in enumerate(own) if cell), default=-1)
        cells = [
            cell
            for level, cell in enumerate(spanning)
            if cell and (own[level] or _spans(parse(cell), alone, above=level < lowest))
        ]
        headings.append(parse(*cells))
    return headings


def _spans(span: Heading, own: Heading, above: bool) -> bool:
    if own.role in YEARS or (own.role in QUANTITIES and span.role not in (None, own.role)):
        return False
    if span.age_label and span.role is None and (own.age_label or own.total or own.role):
        return False
    return above or (span.role is None and not span.statistic and not span.total)


def _bare(cell: str) -> str:
    cell = "" if numbers.is_missing(cell) or re.fullmatch(r"Unnamed: \d+\w*|\.\.\.\d+", cell) else cell
    return cell[1:-1] if re.fullmatch(r"[(\[](?!\d\d?.$)[^()\[\]]*[)\]]", cell) else cell


def _percentile(cell: str) -> str:
    return f"{float(cell.replace(',', '.')) * 100:g}%" if re.fullmatch(r"0[.,]\d+", cell) else cell
