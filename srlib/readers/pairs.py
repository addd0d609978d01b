"""`srlib.read`: stock-recruit pairs from any supported file, whose format is told from its content."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import pandas as pd

from srlib.errors import DataNotice, InputError, SrlibWarning
from srlib.readers import admb, casal2_output, ram, stock_pairs, stock_synthesis
from srlib.readers.reading import Reading, pair
from srlib.readers.series import BY_AGE, JOINT, OF_TABLES, Options, Source, Trace, some, spans
from srlib.readers.sheets import is_workbook, text_sheets, workbook_sheets
from srlib.readers.source import decode, read_bytes
from srlib.readers.stock_table.reader import read_stock_table
from srlib.stock import check_lag
from srlib.words import did_you_mean

_OPTIONAL = ("assessment", *OF_TABLES, *BY_AGE)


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
    rows: Sequence[int] | None = None,
    values: str | None = None,
    by: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    keep_all: bool = False,
    plus_group: bool | None = None,
    m: float | None = None,
    f_before_spawning: float | None = None,
    m_before_spawning: float | None = None,
    weight_scale: float | None = None,
    female_share: float | None = None,
    preview: bool = False,
    many: bool = False,
) -> pd.DataFrame:
    """Read a table or an assessment's output as `year` (of spawning), `ssb` and `recruits`.

    `lag` is the number of years from spawning to the year that the file dates the recruits by. It replaces
    any age that the file gives. `year`, `ssb` and `recruits` name columns, by heading, sub-heading or
    position from 1; `years` selects spawning years. A file of several stocks needs `stock`, or `many=True`
    for all of them with a `stock` column; `by` names the columns that tell them apart. Posterior draws come
    with a `draw` column, unless `draw` is one's label or "median".

    `where` filters rows ("area=North", or {"area": "North"}), `rows` gives the file's rows to read, `missing`
    its codes for a missing value, and `values` a long table's column of values. `keep_all` keeps flagged,
    forecast and unfinished rows. `preview` returns, in place of the pairs, what each column and each row
    left out was taken for.

    Whatever `srlib.read_stock` takes gives that stock's pairs; `plus_group` to `female_share` are as there.

    On the result, `attrs["read"]` says what was read, `attrs["cautions"]` lists the cautions, and
    `attrs["spr0"]` is the file's unfished biomass per recruit (by draw, if there are draws) or None.
    Dropped rows raise a DataNotice and cautions a SrlibWarning; bad input raises InputError.
    """
    given = locals()
    options = Options(**{field.name: given[field.name] for field in fields(Options)})
    if preview:
        trace, outcome = preview_file(Path(path), options)
        trace += [("refused", "", str(outcome))] if isinstance(outcome, InputError) else []
        return pd.DataFrame(trace, columns=["place", "says", "taken for"])
    reading = read_file(Path(path), options, many)
    reading.warn(reading.all_cautions(), SrlibWarning)
    reading.pairs.attrs.update(
        read=reading.describe(),
        cautions=reading.all_cautions(),
        ssb_unit=reading.ssb_unit,
        recruits_unit=reading.recruits_unit,
        spr0=dict(reading.draws_spr0) or reading.biomass_per_recruit,
    )
    return reading.pairs


def read_file(path: Path, options: Options, many: bool = False) -> Reading:
    reading = _reading(path, options, many, [])
    reading.warn(reading.all_notices(), DataNotice)
    return reading


def preview_file(path: Path, options: Options) -> tuple[Trace, Reading | InputError]:
    """What each column and unused row is taken for, as far as the reading gets, and how it ends."""
    trace: Trace = []
    try:
        reading = _reading(path, options, True, trace)
    except InputError as error:
        return trace, error
    for name, one in (reading.stocks or {"": reading}).items():
        gone = {**one.left_out, **one.dropped}
        trace += [(f"{name} years".strip(), spans(years), why) for why, years in gone.items()]
    return trace + [(name, "", why) for name, why in reading.skipped.items()], reading


def holds_pairs(
    path: Path, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> bool:
    """Whether a file has columns of spawners and recruits, though reading them may need more options."""
    try:
        _file(path, Options(sheet=sheet, decimal=decimal, encoding=encoding), [])
    except InputError:
        return False
    return True


def _reading(path: Path, options: Options, many: bool, trace: Trace) -> Reading:
    """Pairs as a file gives them, or else from an assessment's tables by age."""
    check_lag(options.lag)
    report = path.is_dir() and stock_synthesis.beside(path, "report.sso")
    try:
        reading = _paired(_file(report or path, options, trace), path, options, many)
    except InputError:
        if report or not stock_pairs.is_by_age(path, options):
            raise
        trace.clear()
        return _paired(stock_pairs.read_pairs(path, options), path, options, many)
    # A workbook's summary gives way to the tables by age beside it, so that every command has the same pairs.
    if path.suffix.lower().startswith(".xls") and stock_pairs.is_by_age(path, options):
        with suppress(InputError):
            reading = _paired(stock_pairs.read_pairs(path, options), path, options, many)
            trace.clear()
    return reading


def _paired(source: Source, path: Path, options: Options, many: bool) -> Reading:
    for name in _OPTIONAL:
        if getattr(options, name) is not None and name not in source.takes:
            option = name.replace("plus", "no_plus").replace("_", "-")
            raise InputError(
                f"{path}: --{option} has no meaning for this format ({source.format}). Leave it out."
            )
    if many and options.stock is None and len(source.stocks) > 1:
        return _every_stock(source, path, options)
    return _one_stock(source, _chosen_stock(source, path, options.stock), path, options)


def _file(path: Path, options: Options, trace: Trace) -> Source:
    raw = read_bytes(path)
    if is_workbook(raw):
        return read_stock_table(path, workbook_sheets(raw, path), options, trace)
    if ram.is_rdata(raw):
        return ram.read_ram(raw, path)
    text = decode(raw, path, options.encoding)
    if stock_synthesis.is_posteriors(text.content):
        return stock_synthesis.read_posteriors(text.content, path, options)
    if stock_synthesis.is_report(text.content):
        return stock_synthesis.read_report(text.content, path, options)
    if casal2_output.is_output(text.content):
        return casal2_output.read_output(text.content, path, options)
    if admb.is_report(text.content, path):
        return admb.read_report(text.content, path, options, trace)
    return read_stock_table(path, text_sheets(text, path), options, trace)


def _chosen_stock(source: Source, path: Path, asked: str | None) -> str:
    names = list(source.stocks)
    if asked is None:
        if len(names) > 1:
            refusal = f"{path}: holds {len(names)} stocks ({some(names)}). Choose one with --stock."
            raise InputError(f"{refusal} {source.about}".strip())
        return names[0]
    asked = str(asked)
    if names == [""]:
        raise InputError(
            f"{path}: the file names no stocks. Leave out --stock, or name their column with --by."
        )
    same = [asked] if asked in names else [name for name in names if name.casefold() == asked.casefold()]
    same = same or [name for name in names if asked.casefold() in name.casefold().split(JOINT)]
    if len(same) == 1:
        return same[0]
    near = [title for name in names if asked.casefold() in (title := _title(source, name)).casefold()]
    offer = (
        f"The nearest are {some(near)}." if near else did_you_mean(asked, names) or f"It has {some(names)}."
    )
    raise InputError(f"{path}: no stock {asked!r}. {offer} Name one with --stock.")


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
    first = next(iter(stocks.values()))
    return Reading(
        path,
        source.format,
        pairs.reset_index(0).reset_index(drop=True),
        notices=first.notices,
        notes=(source.about,) if source.about else (),
        cautions=tuple(
            text for text in first.cautions if all(text in one.cautions for one in stocks.values())
        ),
        stocks=stocks,
        skipped=skipped,
    )
