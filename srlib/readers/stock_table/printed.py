"""Tables that were printed, with nothing but spaces between the cells."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice, pairwise

from srlib.readers.header import has_row_names
from srlib.readers.numbers import is_number
from srlib.readers.sheets import Row, Sheet, lines

_LONGEST_PRINT = 1_000_000


def unwrapped(sheet: Sheet) -> Sheet:
    """R prints the columns that do not fit the console below the others, under the same row names."""
    if sheet.text is None or len(sheet.text.content) > _LONGEST_PRINT:
        return sheet
    rows: list[Row] = list(sheet.rows())
    panels: dict[int, list[int]] = {}
    for number, row in enumerate(rows):
        if row and not is_number(row[0]):
            panels[number] = []
        elif row and panels:
            panels[next(reversed(panels))].append(number)
    first, *others = [[top, *body] for top, body in panels.items() if body] or [[]]
    names = [rows[number][0] for number in first[1:]]
    for panel in others:
        if [rows[n][0] for n in panel[1:]] != names or rows[panel[0]] == rows[first[0]]:
            return sheet
        if any(len(rows[number]) != len(rows[panel[0]]) + 1 for number in panel[1:]):
            return sheet
    for panel in others:
        for target, number in zip(first, panel, strict=True):
            rows[target] = [*rows[target], *rows[number][number != panel[0] :]]
            rows[number] = []
    return replace(sheet, rows=rows.__iter__, edited=True) if others else sheet


def aligned(
    sheet: Sheet, headings: dict[int, list[str]], main: int, data: dict[int, list[str]]
) -> dict[int, list[str]]:
    """The rows of headings with a cell for each column, which their words alone do not always give."""
    assert sheet.text is not None
    width = Counter(map(len, data.values())).most_common(1)[0][0]
    text = dict(enumerate(islice(lines(sheet.text.content.replace("\xa0", " ")), max(data)), 1))
    places = [list(re.finditer(r"\S+", text[number].expandtabs())) for number in data]
    columns = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*(row for row in places if len(row) == width), strict=True)
    ]
    in_line = len(columns) == width and all(a[1] < b[0] for a, b in pairwise(columns))

    def cells(number: int) -> list[str]:
        row = headings[number]
        if text[number].split()[0] == "#":
            row = row[1:]
        phrases = list(re.finditer(r"\S+(?: \S+)*", text[number].expandtabs()))
        if len(phrases) == width:
            return [phrase[0].strip('"#') for phrase in phrases]
        if len(row) == width and (number == main or not in_line):
            return row
        if number == main and has_row_names(sheet, row, max(headings)):
            return ["", *row]
        if not in_line or (number == main and len(phrases) == 1):
            return row if number == main else []
        placed = [""] * width
        for phrase in phrases:
            gaps = [max(start - phrase.end(), phrase.start() - end, 0) for start, end in columns]
            nearest = gaps.index(min(gaps))
            placed[nearest] = f"{placed[nearest]} {phrase[0]}".strip()
        return placed

    return {number: cells(number) for number in headings}
