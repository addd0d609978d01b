"""The stages that turn a table into each stock's series."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from srlib.readers import ices
from srlib.readers.series import OF_TABLES, Options, Series, Source, Trace, some
from srlib.readers.sheets import Sheet
from srlib.readers.stock_table import groups, reshape, rows, study, values
from srlib.readers.stock_table.cells import Table
from srlib.readers.stock_table.layout import find_table
from srlib.readers.stock_table.roles import Roles, assign


def read_stock_table(path: Path, sheets: Sequence[Sheet], options: Options, trace: Trace) -> Source:
    """Find the table, give it a row a year, name its columns, date its rows, read its values, split it up.

    Each stock is then finished on demand, so that one can fail alone: `study.series` settles its lag and
    doubts, and `reading.pair` pairs its years.
    """
    table, roles = find_table(path, sheets, options), Roles()
    try:
        table = reshape.one_row_a_year(table, options)
        assign(table, options, roles)
        table, frame, aside = rows.date(table, roles, options, trace)
        amounts = values.read(table, roles, options)
        frame = frame.join(amounts.frame).assign(**_ices_details(table, roles))
        frame = frame.assign(**groups.draws(table, frame["year"], roles))
        frame["unfit"] = rows.unfit(table, frame, roles, options)
        frame = frame.assign(**groups.stocks(table, frame, roles, options))
        return _source(study.Study(table, roles, options, amounts, aside, frame.get("stock")), frame)
    finally:  # so that a preview shows what was settled before a refusal
        taken = roles.taken()
        trace[:0] = [
            (f"column {i + 1}", heading.text, taken.get(i, "not used"))
            for i, heading in enumerate(table.headings)
        ]


def _ices_details(table: Table, roles: Roles) -> dict[str, pd.Series]:
    details = ices.columns(table.grid.headings)
    roles.is_ices, details = details is not None, details or {}
    roles.others |= {i: name.replace("_", " ") for name, i in details.items()}
    return {
        name: table.rough(i) if name in ices.NUMBERS else table.grid.labels(i) for name, i in details.items()
    }


def _source(shared: study.Study, frame: pd.DataFrame) -> Source:
    table, roles, headings = shared.table, shared.roles, shared.table.grid.headings

    def series(own: pd.DataFrame) -> Series:
        plain = partial(study.series, shared)
        return ices.series(own, plain, table.grid.where, shared.options) if roles.is_ices else plain(own)

    is_sam = re.fullmatch(r"R\(age \d+\)", headings[roles.recruits[0]]) and "Low" in headings
    kind = "ICES Stock Assessment Graphs table" if roles.is_ices else "SAM summary" if is_sam else "table"
    parts = frame.groupby("stock", sort=False) if "stock" in frame else [("", frame)]
    naming = [table.name(i) for i, role in roles.others.items() if role == "stock"]
    about = f"They are told apart by {some(naming)}. {shared.notes[0]}" if naming else ""
    takes = (*OF_TABLES, "assessment") if roles.is_ices else OF_TABLES
    return Source(kind, {str(name): partial(series, own) for name, own in parts}, about=about, takes=takes)
