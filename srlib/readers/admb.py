"""An ADMB model's report: named vectors and matrices, in whatever order its author printed them."""

import re
from dataclasses import replace
from pathlib import Path

from srlib.errors import InputError
from srlib.readers.series import Options, Source, Trace, some
from srlib.readers.sheets import Row, Sheet
from srlib.readers.stock_table.headings import GUESSED, QUANTITIES, YEARS, matches, parse
from srlib.readers.stock_table.reader import read_stock_table

_NUMBER = r"(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|-?nan|-?inf|NA)"
_IS_NUMBER = re.compile(_NUMBER)
_PICK = re.compile(r"(.+?)\s*\[\s*(?:(\d+):(\d+))?\s*(?:,\s*(\d+))?\s*\]")
_FIRST_YEAR = ("styr", "syr", "startyr", "start_year", "first_year", "fyear")
_Matrix = list[list[str]]


def _objects(text: str) -> dict[str, _Matrix]:
    """Each name's rows of numbers, which follow it on its own line or on those below."""
    found: dict[str, _Matrix] = {}
    rows: _Matrix = []
    for line in text.split("\n"):
        cells = line.replace(":", ": ").replace("=", "= ").split()
        count = len(cells)
        while count and _IS_NUMBER.fullmatch(cells[count - 1]):
            count -= 1
        if count == len(cells) - 1 and count and cells[count - 1].lower() == "age":
            count += 1
        if name := " ".join(cells[:count]).strip("#$:=\"' "):
            rows = found[name if name not in found else f"{name} (again, {len(found)})"] = []
        if cells[count:]:
            rows.append(cells[count:])
    return {name: rows for name, rows in found.items() if rows}


def is_report(text: str, path: Path) -> bool:
    """Several named vectors. A table has one run of numbers, or a number among words on every line."""
    head = text[:200_000]
    named = ".rep" in [suffix.lower() for suffix in path.suffixes]
    if not named and re.search(r"\d[,;|]|[,;|]\d", head):
        return False
    objects = _objects(head)
    if named:
        return len(objects) > 1
    alone = re.findall(rf"^[ \t]*(?:[#$].*|[A-Za-z]\S*)[ \t]*\n[ \t]*{_NUMBER}\s", head, re.MULTILINE)
    lengths = [len(rows[0]) for rows in objects.values() if len(rows) == 1]
    vectors = len(lengths) == len(objects) > 2 and max(lengths) > 5
    return (len(alone) > 2 and bool(lengths)) or (vectors and (bool(alone) or min(lengths) == 1))


def _columns(objects: dict[str, _Matrix]) -> dict[str, _Matrix]:
    """A matrix under as many words as it has columns is a table: each column becomes a dated vector."""
    found: dict[str, _Matrix] = {}
    for name, rows in objects.items():
        words = name.split()
        if len(rows) > 2 and len(words) > 2 and all(len(row) == len(words) for row in rows) and _dated(rows):
            found |= {word: [[row[0], row[i]] for row in rows] for i, word in enumerate(words) if i}
        else:
            found[name] = rows
    return found


def _are_years(values: list[str]) -> bool:
    return all(re.fullmatch(r"[12]\d{3}", value) for value in values) and values == sorted(set(values))


def _dated(rows: _Matrix) -> bool:
    return len(rows) > 1 and min(map(len, rows)) > 1 and _are_years([row[0] for row in rows])


def _vector(
    objects: dict[str, _Matrix], role: str, asked: str | None, path: Path
) -> tuple[str, list[str], list[str] | None]:
    """The name and values that an option or a usual name picks, and their years if they come with them."""
    pick = _PICK.fullmatch(asked or "")
    names = [parse(name) for name in objects]
    if asked is None:
        usual = [one for one in names if one.role == role and one.usable and _size(objects[one.text]) > 1]
        found = [one.text for one in usual if one.strength > GUESSED] or [one.text for one in usual]
    else:
        found = [names[i].text for i in matches(names, pick[1] if pick else asked)]
    if not found or any(objects[name] != objects[found[0]] for name in found):
        listed = some((f"{name} ({_size(objects[name])})" for name in found or objects), 40)
        problem = (
            f"{listed} could each be {asked or role!r}" if found else f"no {asked or role!r} in {listed}"
        )
        raise InputError(f"{path}: {problem}. Name one with --{role}.")
    name, rows = found[0], objects[found[0]]
    years = [row[0] for row in rows] if _dated(rows) else None
    column = int(pick[4]) if pick and pick[4] else 2 if years else 1 if max(map(len, rows)) == 1 else None
    if (column is None and len(rows) > 1) or (column is not None and not 0 < column <= min(map(len, rows))):
        raise InputError(
            f"{path}: {name} has {len(rows)} rows of {len(rows[0])}. Choose a column, as in "
            f"--{role} '{name}[,1]'."
        )
    values = rows[0] if column is None else [row[column - 1] for row in rows]
    part = slice(max(int(pick[2]) - 1, 0), int(pick[3])) if pick and pick[2] else slice(None)
    return name if column is None else f"{name}[,{column}]", values[part], years and years[part]


def _size(rows: _Matrix) -> int:
    return len(rows) if len(rows) > 1 else len(rows[0])


def _years(objects: dict[str, _Matrix], asked: str | None, count: int, path: Path) -> tuple[str, list[str]]:
    """The years of a vector of this length: a vector of them, or a first year to count from."""
    if asked is not None and not asked.isdigit():
        name, years, _ = _vector(objects, "year", asked, path)
    else:
        flat = {name: [cell for row in rows for cell in row] for name, rows in objects.items()}
        named = {name: years for name, years in flat.items() if parse(name).role in YEARS and len(years) > 1}
        fitting = {name: years for name, years in named.items() if len(years) == count} or named
        fitting = fitting or {name: years for name, years in flat.items() if name.lower() in _FIRST_YEAR}
        fitting = fitting if asked is None else {"year": [asked]}
        if len(set(map(tuple, fitting.values()))) != 1:
            problem = f"{some(fitting)} could each be the years" if fitting else "no vector of years"
            raise InputError(f"{path}: {problem}. Give --year a vector's name, or the first year.")
        name, years = next(iter(fitting.items()))
    if len(years) == 1 and years[0].isdigit():
        return "year", [str(int(years[0]) + i) for i in range(count)]
    return name, years


def read_report(text: str, path: Path, options: Options, trace: Trace) -> Source:
    objects = _columns(_objects(text))
    taken: dict[str, str] = {}
    try:
        vectors = {role: _vector(objects, role, getattr(options, role), path) for role in QUANTITIES}
        taken |= {name.partition("[,")[0]: role for role, (name, _, _) in vectors.items()}
        year, dated = "year", {}
        for role, (name, values, years) in vectors.items():
            if years is None:
                asked = None if options.year is None else str(options.year)
                year, years = _years(objects, asked, len(values), path)
                taken[year] = "year"
            lengths = {len(other) for _, other, own in vectors.values() if own is None}
            if len(years) != len(values) or (year == "year" and year not in objects and len(lengths) > 1):
                sizes = some(f"{other} has {len(cells)} values" for other, cells, _ in vectors.values())
                raise InputError(
                    f"{path}: {sizes}, and there are {len(years)} years. Say which belong together, as in "
                    f"--{role} '{name}[1:{min(len(years), *lengths)}]'; --year takes a part in the same way."
                )
            if len(set(years)) < len(years):
                raise InputError(f"{path}: the years in {year} repeat. Name others with --year.")
            dated[role] = dict(zip(years, values, strict=True))
    finally:
        trace += [
            (name, f"{_size(rows)} values", taken.get(name, "not used")) for name, rows in objects.items()
        ]
    rows: list[Row] = [[year, *(re.sub(r"\[,\d+\]", "", vectors[role][0]) for role in QUANTITIES)]]
    rows += [
        [when, *(dated[role].get(when, "").replace("-nan", "") for role in QUANTITIES)]
        for when in dated["ssb"] | dated["recruits"]
    ]
    placed = replace(options, year="#1", ssb="#2", recruits="#3")
    source = read_stock_table(path, [Sheet(rows.__iter__)], placed, [])
    cautions = [
        f"{name} is taken for the {role}, though it is no usual name. Name the right vector with --{role}."
        for role, (name, _, _) in vectors.items()
        if getattr(options, role) is None and parse(name).strength == GUESSED
    ]
    series = source.stocks[""]()
    notes = (f"Vectors: {year}; {vectors['ssb'][0]}; {vectors['recruits'][0]}.",)
    series = replace(series, notes=notes, cautions=(*series.cautions, *cautions))
    return Source("ADMB report", {"": lambda: series}, takes=("year", "ssb", "recruits", "missing"))
