"""Turn a data frame or a result into a table, for the book, the report and notebooks."""

from collections.abc import Iterable, Mapping
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd

from srlib.words import number

Digits = int | Mapping[str, int] | None
# Text longer than this wraps; anything shorter stays on one line.
_WRAP_BEYOND = 24
_MOST_ROWS_SHOWN = 40


def flatten(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a named or labelled index an ordinary column, and column levels one name."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, levels)).strip() for levels in frame.columns], axis=1)
    meaningful = any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu"
    frame = frame.reset_index(drop=not meaningful).rename(columns={"index": ""})
    return frame.rename(columns=str)


def _cell(value: object, digits: int | None) -> str:
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return number(float(value), 0)
    return number(float(value), digits) if isinstance(value, Real) else str(value)


def rounded(frame: pd.DataFrame, digits: Digits = None) -> pd.DataFrame:
    """The table as the reader sees it, every cell text."""
    shown = frame.astype(object)
    for position, name in enumerate(frame.columns):
        decimals = digits.get(name) if isinstance(digits, Mapping) else digits
        shown.isetitem(position, [_cell(value, decimals) for value in shown.iloc[:, position]])
    return shown


def to_html(frame: pd.DataFrame, digits: Digits = None) -> str:
    """An HTML table that scrolls sideways on a narrow screen."""
    shown = rounded(frame, digits)
    kinds = []
    for position, dtype in enumerate(frame.dtypes):
        longest = max((len(text) for text in shown.iloc[:, position]), default=0)
        kinds.append("number" if dtype.kind in "iuf" else "long" if longest > _WRAP_BEYOND else "word")
    head = "".join(
        f'<th scope="col" class="{kind}">{escape(name)}</th>'
        for kind, name in zip(kinds, shown.columns, strict=True)
    )
    body = "\n".join(
        "<tr>"
        + "".join(f'<td class="{kind}">{escape(text)}</td>' for kind, text in zip(kinds, row, strict=True))
        + "</tr>"
        for row in shown.itertuples(index=False)
    )
    return (
        f'<div class="sr-scroll" tabindex="0"><table class="sr-table" style="--columns: {len(kinds)}">'
        f"<thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table></div>"
    )


def result_html(title: str, frame: pd.DataFrame, notes: Iterable[str] = ()) -> str:
    """A result as a notebook shows it: what it is, its table, and what to distrust."""
    frame = flatten(frame)
    if len(frame) > _MOST_ROWS_SHOWN:
        notes = [f"The first {_MOST_ROWS_SHOWN} of {len(frame)} rows are shown.", *notes]
    listed = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return (
        f'<div class="sr-block tex2jax_ignore"><p class="sr-caption"><b>{escape(title)}</b></p>'
        f"{to_html(frame.head(_MOST_ROWS_SHOWN))}{f'<ul>{listed}</ul>' if listed else ''}</div>"
    )
