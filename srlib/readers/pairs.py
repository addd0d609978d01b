"""`srlib.read`: stock-recruit pairs from any supported file, whose format is told from its content."""

import os
from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral
from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.readers import casal2_output, ram, stock_synthesis
from srlib.readers.reading import Reading, pair
from srlib.readers.series import Options, Source, some
from srlib.readers.sheets import is_workbook, text_sheets, workbook_sheets
from srlib.readers.source import decode, read_bytes
from srlib.readers.stock_table import read_stock_table

MAX_LAG = 100


def read(
    path: str | os.PathLike[str],
    *,
    lag: int | None = None,
    year: str | None = None,
    ssb: str | None = None,
    recruits: str | None = None,
    stock: str | None = None,
    years: Collection[int] | None = None,
    draw: str | int | None = None,
    assessment: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    many: bool = False,
) -> pd.DataFrame:
    """Read a table or an assessment's output as `year` (of spawning), `ssb` and `recruits`.

    `lag` is the number of years from spawning to the year that the file dates the recruits by. It replaces
    any age that the file gives. `year`, `ssb` and `recruits` name columns; `years` selects spawning years.
    A file of several stocks needs `stock`, or `many=True` for all of them with a `stock` column. Posterior
    draws come with a `draw` column, unless `draw` is one's label or "median". `attrs["read"]` on the result
    says what was read. Missing and zero values are dropped with a DataNotice; bad input raises InputError.
    """
    options = Options(year, ssb, recruits, lag, stock, years, draw, assessment, sheet, decimal, encoding)
    reading = read_file(Path(path), options, many)
    reading.pairs.attrs["read"] = reading.describe()
    return reading.pairs


def read_file(path: Path, options: Options, many: bool = False) -> Reading:
    lag = options.lag
    if lag is not None and not (isinstance(lag, Integral) and 0 <= lag <= MAX_LAG):
        raise InputError(f"--lag is the age at recruitment, a whole number from 0 to {MAX_LAG}, not {lag!r}.")
    source = _source(path, options)
    if many and options.stock is None and len(source.stocks) > 1:
        reading = _every_stock(source, path, options)
    else:
        reading = _one_stock(source, _chosen_stock(source, path, options.stock), path, options)
    reading.warn()
    return reading


def _source(path: Path, options: Options) -> Source:
    raw = read_bytes(path)
    if is_workbook(raw):
        source = read_stock_table(path, workbook_sheets(raw, path), options)
    elif ram.is_rdata(raw):
        source = ram.read_ram(raw, path)
    else:
        text = decode(raw, path, options.encoding)
        if stock_synthesis.is_posteriors(text.content):
            source = stock_synthesis.read_posteriors(text.content, path)
        elif stock_synthesis.is_report(text.content):
            source = stock_synthesis.read_report(text.content, path)
        elif casal2_output.is_output(text.content):
            source = casal2_output.read_output(text.content, path, options)
        else:
            source = read_stock_table(path, text_sheets(text, path), options)
    unused = [] if source.format.startswith("ICES") else ["assessment"]
    if not source.format.endswith(("table", "summary")):
        unused += ["year", "ssb", "recruits", "sheet", "decimal"]
    for name in unused:
        if getattr(options, name) is not None:
            raise InputError(
                f"{path}: --{name} has no meaning for this format ({source.format}). Leave it out."
            )
    return source


def _chosen_stock(source: Source, path: Path, asked: str | None) -> str:
    names = list(source.stocks)
    if asked is None:
        if len(names) > 1:
            raise InputError(f"{path}: holds {len(names)} stocks ({some(names)}). Choose one with --stock.")
        return names[0]
    asked = str(asked)
    if names == [""]:
        raise InputError(f"{path}: the file names no stocks. Leave out --stock, or add a column named stock.")
    same = [asked] if asked in names else [name for name in names if name.casefold() == asked.casefold()]
    if len(same) == 1:
        return same[0]
    titled = {name: _title(source, name) for name in names}
    near = [title for title in titled.values() if asked.casefold() in title.casefold()]
    near = near or get_close_matches(asked, names, 5) or get_close_matches(asked.upper(), names, 5)
    offer = f"The nearest are {some(near)}" if near else f"It has {some(names)}"
    raise InputError(f"{path}: no stock {asked!r}. {offer}. Name one with --stock.")


def _title(source: Source, name: str) -> str:
    description = source.descriptions.get(name, name)
    return name if description == name else f"{name} ({description})"


def _one_stock(source: Source, name: str, path: Path, options: Options) -> Reading:
    return pair(source.stocks[name](), path, source.format, _title(source, name), options)


def _every_stock(source: Source, path: Path, options: Options) -> Reading:
    stocks, skipped = {}, {}
    for name in source.stocks:
        try:
            stocks[name] = _one_stock(source, name, path, options)
        except InputError as error:
            skipped[name] = str(error)
    if not stocks:
        raise InputError(f"None of the {len(skipped)} stocks can be used. {next(iter(skipped.values()))}")
    pairs = pd.concat({name: reading.pairs for name, reading in stocks.items()}, names=["stock"])
    skipped = {name: why.removeprefix(str(path)).lstrip(",: ") for name, why in skipped.items()}
    return Reading(
        path, source.format, pairs.reset_index(0).reset_index(drop=True), stocks=stocks, skipped=skipped
    )
