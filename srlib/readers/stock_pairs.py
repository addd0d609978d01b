"""The pairs of an assessment by year and age, for `srlib.read`."""

from pathlib import Path

from srlib.errors import PairsOnly
from srlib.readers import stock_synthesis
from srlib.readers.by_age.folder import Folder
from srlib.readers.by_age.pieces import Saved
from srlib.readers.series import BY_AGE, COLUMNS, Options, Series, Source
from srlib.stock import Stock

_READING = (*BY_AGE, "lag", "missing", "keep_all", "sheet", "decimal", "encoding")


def is_by_age(path: Path, options: Options) -> bool:
    """To name columns or rows is to ask for a table of pairs, whatever else the file holds."""
    from srlib.readers.stock_at_age import holds_ages

    named = any(getattr(options, name) is not None for name in COLUMNS)
    return path.is_dir() or (path.is_file() and not named and holds_ages(path, options.encoding))


def open_stock(path: Path, options: Options) -> Stock:
    from srlib.readers.stock_at_age import read_stock

    return read_stock(path, **{name: getattr(options, name) for name in _READING})


def read_pairs(path: Path, options: Options) -> Source:
    try:
        stock = open_stock(path, options)
    except PairsOnly:  # a run further down the folder that cannot be collapsed
        if not (report := path.is_dir() and Folder(path, Saved()).synthesis_report()):
            raise
        return stock_synthesis.read_report(stock_synthesis.text_of(report), report, options)
    check, differs = stock.check.text, stock.check.status == "differs"
    usual = {why: years for why, years in stock.reasons.items() if why.startswith("SSB with no recruits")}
    series = Series(
        stock.pairs,
        stock.lag,
        stock.lag_basis,
        paired=True,
        ssb_unit=stock.units["biomass"] or None,
        recruits_unit=stock.units["recruits"] or None,
        left_out=usual,
        set_aside={why: years for why, years in stock.reasons.items() if why not in usual},
        notes=stock.notes if differs else (check, *stock.notes),
        cautions=(check, *stock.cautions) if differs else stock.cautions,
    )
    return Source(stock.format, {"": lambda: series}, takes=_READING)
