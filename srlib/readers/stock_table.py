"""Tables of SSB and recruits: plain ones, long ones of stocks or draws, and SAM's summary."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.readers import ices
from srlib.readers.header import bracketed, positions, simplify
from srlib.readers.series import Options, Series, Source
from srlib.readers.sheets import Sheet
from srlib.readers.table import Column, Table, order_by

_SPAWNING_YEAR = ("spawning year", "spawn year", "brood year", "year class", "cohort")
_YEAR = ("yr", "years", "y", "año", "année", "jahr", "år", "fishing year", *_SPAWNING_YEAR)
_SSB = (
    *("s", "sb", "sbio", "spb", "spawners", "spawner", "spawn bio", "spawning biomass", "spawner biomass"),
    *("spawning stock", "spawning stock biomass", "spawning output", "stock size", "escapement"),
)
_RECRUITS = ("r", "rec", "recs", "recr", "recruit", "recruitment")
_STOCK = Column(
    "stock", "text", ("stock id", "stock name", "stock code", "fish stock", "stock key label"), False
)
_DRAW = Column("draw", "text", ("iter", "iteration", "sample", "sim", "replicate"), False)
_CHAIN = Column("chain", "text", required=False)
_AGE = Column("recruitment_age", "integer", ("rec age", "age at recruitment"), False, True, 0)

_SCALE = r"thousands?|millions?|billions?|'?000s?|1000s?|x ?(?:1000|10\^\d+|1e\d+)"
_UNIT = rf"(?:(?:{_SCALE}) ?)?(?:t|kt|mt|kg|tonnes|tons|numbers)|{_SCALE}"
# 2007* (provisional), 2007/08, R's X2007, and a date in that year.
_DRESSED_YEAR = re.compile(r"X?([12]\d{3})(?:\s*\*+|[/–-](?:[12]\d)?\d\d|-\d\d-\d\d(?: 00:00:00)?)?")
_AGE_IN_HEADING = re.compile(r"(?:at[\W_]*)?age[\W_]*(\d+)", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(rf"[\s_.,]+(?:in )?({_UNIT})\.?$", re.IGNORECASE)


def read_stock_table(path: Path, sheets: Sequence[Sheet], options: Options) -> Source:
    table, year, ssb, recruits = _locate(path, sheets, options)
    if len({table.position(column) for column in (year, ssb, recruits)}) < 3:
        raise InputError(f"{table.where}: --year, --ssb and --recruits must name three different columns.")
    is_ices = ices.matches(table)
    used = {table.position(column) for column in (year, ssb, recruits)}
    extras = [_STOCK, _DRAW, _CHAIN, _AGE, *(ices.COLUMNS if is_ices else ())]
    extras = [column for column in extras if table.position(column) not in used]
    # Each is taken under a fixed name, whatever heading the user gave it.
    named = {"year": year, "ssb": ssb, "recruits": recruits} | {column.name: column for column in extras}
    frame = _take(table, named)
    if "year" not in frame:
        if options.lag:
            raise InputError(f"{table.where}: a lag needs a column of years. Add one.")
        frame["year"] = range(1, len(frame) + 1)
    if "chain" in frame and "draw" in frame:
        frame["draw"] = frame["chain"] + ":" + frame["draw"]
    headings = [table.heading(column) or "" for column in (year, ssb, recruits)]
    for i, below in enumerate(table.subheadings([year, ssb, recruits])[1:], 1):
        headings[i] += f" ({below})" if below else ""

    def series(rows: pd.DataFrame) -> Series:
        plain = partial(_series, where=table.where, headings=headings)
        return ices.series(rows, plain, table.where, options) if is_ices else plain(rows)

    groups = frame.groupby("stock", sort=False) if "stock" in frame else [("", frame)]
    is_sam = re.fullmatch(r"R\(age \d+\)", headings[2]) and "Low" in table.header.headings
    kind = "ICES Stock Assessment Graphs table" if is_ices else "SAM summary" if is_sam else "table"
    return Source(kind, {str(name): partial(series, rows) for name, rows in groups})


def _take(table: Table, named: dict[str, Column]) -> pd.DataFrame:
    """The columns, with the labels of stocks and draws read as a spreadsheet's author means them."""
    labels = {name: replace(named[name], missing=True) for name in ("stock", "draw") if name in named}
    frame = table.take_as(named | labels)
    if "stock" in frame and frame["stock"].hasnans and frame["stock"].dropna().is_unique:
        frame["stock"] = frame["stock"].ffill()  # merged cells: each name stands once, above its blanks
    several = "draw" in frame and "year" in frame and frame["draw"].nunique(dropna=False) > 1
    if several and not frame.duplicated([key for key in ("stock", "year") if key in frame]).any():
        frame = frame.drop(columns="draw")  # one row a year, so "sample" means something else
    for name in labels:
        if name in frame and frame[name].hasnans:
            table.take_as(named | labels | {name: named[name]})  # raises the error that names the row
    return frame


def _plain_year(cell: str) -> str:
    match = _DRESSED_YEAR.fullmatch(cell.strip())
    return match[1] if match else cell


def _locate(path: Path, sheets: Sequence[Sheet], options: Options) -> tuple[Table, Column, Column, Column]:
    def column(name: str, aliases: Sequence[str], chosen: str | None) -> Column:
        wanted = Column(name, aliases=aliases, missing=True, option=f"--{name}", ignore=_decoration)
        return wanted if chosen is None else replace(wanted, name=chosen, aliases=())

    year = replace(column("year", _YEAR, options.year), kind="integer", missing=False, rewrite=_plain_year)
    ssb, recruits = column("ssb", _SSB, options.ssb), column("recruits", _RECRUITS, options.recruits)
    find = partial(Table.find, path, sheets, sheet=options.sheet, decimal=options.decimal)
    optional_year = replace(year, required=options.year is not None)
    try:
        table = find([optional_year, ssb, recruits])
    except InputError as error:
        if options.ssb is not None:
            raise
        # FSA's data sets call the spawners "stock".
        ssb = replace(ssb, name="stock", aliases=())
        try:
            table = find([optional_year, ssb, recruits])
            table.take([ssb])
        except InputError:
            raise error from None
    if not positions(table.header.headings, year):
        table = _without_year_heading(table, year)
    return table, year, ssb, recruits


def _decoration(heading: str) -> str:
    return _AGE_IN_HEADING.sub("", _UNIT_SUFFIX.sub("", heading))


def _without_year_heading(table: Table, year: Column) -> Table:
    """R prints years as row names, with no heading. Two bare columns need no years at all."""
    headings = table.header.headings
    if headings[0] == "":
        named = replace(table, header=replace(table.header, headings=["year", *headings[1:]]))
        if named.take([replace(year, kind="text")])["year"].str.fullmatch(r"[12]\d{3}").any():
            return named
    if sum(map(bool, headings)) > 2:
        raise InputError(
            f"{table.where}: no column 'year' among the headings in row {table.header.row} "
            f"({', '.join(filter(None, headings[:20]))}). Name it with --year."
        )
    return table


def _series(rows: pd.DataFrame, where: str, headings: Sequence[str]) -> Series:
    year, ssb, recruits = headings
    for name, heading in (("ssb", ssb), ("recruits", recruits)):
        negative = rows[name][rows[name] < 0]
        if len(negative):
            raise InputError(
                f"{where}, row {negative.index[0]}, column {heading!r}: {negative.iloc[0]:g} is negative. "
                "Correct it; for a missing value leave the cell empty."
            )
    cure = "Keep one, or tell the series apart in a column named stock or draw."
    rows = order_by(rows, ["draw", "year"], where, cure)
    lag, reason = _lag(rows, year, recruits)
    columns = f"Columns: {year or 'no years, so the rows are numbered'}; {ssb}; {recruits}."
    frame = rows[[name for name in ("draw", "year", "ssb", "recruits") if name in rows]]
    return Series(frame, lag, reason, ssb_unit=_unit(ssb), recruits_unit=_unit(recruits), notes=(columns,))


def _lag(rows: pd.DataFrame, year: str, recruits: str) -> tuple[int | None, str]:
    if not year:
        return 0, "the table has no years, so each row is taken as a pair"
    if simplify(year) in map(simplify, _SPAWNING_YEAR):
        return 0, f"the heading {year!r} dates recruits by spawning year"
    if _AGE.name in rows:
        ages = rows[_AGE.name].dropna().unique()
        if len(ages) == 1:
            return int(ages[0]), "the file's recruitment age"
        return None, f"the file gives {'several recruitment ages' if len(ages) else 'no recruitment age'}"
    if age := _AGE_IN_HEADING.search(recruits):
        return int(age[1]), f"the age in the heading {recruits!r}"
    return (
        0,
        "assumed: each row is taken as a pair; if recruits are dated by the year they appear, give --lag",
    )


def _unit(heading: str) -> str | None:
    if suffix := _UNIT_SUFFIX.search(heading):
        return suffix[1]
    return _AGE_IN_HEADING.sub("", bracketed(heading) or "").strip(" ,;") or None
