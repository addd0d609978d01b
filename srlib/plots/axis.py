"""Axes of amounts and years, and legends, as every plot sets them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from srlib.plots import style
from srlib.words import number, scientific

_NAMES = {"ssb": "Spawning biomass", "recruits": "Recruits"}
_STEPS = [1, 2, 5, 10]
_MOST_ENTRIES_INSIDE = 3
# Characters of legend that fit across the page.
_LEGEND_WIDTH = 100


def label(column: str, attrs: Mapping[Any, Any]) -> str:
    """The name of "ssb" or "recruits", with the unit that a table's `attrs` give it."""
    unit = attrs.get(f"{column}_unit")
    return f"{_NAMES[column]} ({unit})" if unit else _NAMES[column]


def amounts(axis: Any, text: str) -> None:
    """Label an axis, with ticks that need no offset at its end whatever the scale."""

    def tick(value: float, _: object) -> str:
        size = value if axis.get_scale() == "log" else max(np.abs(axis.get_view_interval()))
        return scientific(value) if value and not 1e-3 <= size < 1e6 else number(value, figures=6)

    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator("auto", steps=_STEPS))
    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_label_text(style.plain(text))


def years(ax: Axes, text: str = "Spawning year") -> None:
    """Whole numbers along the horizontal axis."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=_STEPS, min_n_ticks=1))
    ax.set_xlabel(text)


def gapped(pairs: pd.DataFrame, column: str) -> pd.Series:
    """A series by year whose line breaks at a missing one."""
    known = pairs["year"].to_numpy()
    return pairs.set_index("year")[column].reindex(np.union1d(known, known[:-1] + 1))


def legend(ax: Axes, title: str | None = None, *, boxed: bool = False) -> None:
    """A short legend inside the axes; a long one below them, if they have the figure to themselves."""
    entries = ax.get_legend_handles_labels()[1]
    figure: Any = ax.figure
    alone = len(figure.axes) == 1 and figure.get_constrained_layout()
    place: dict[str, Any] = {}
    if alone and len(entries) > _MOST_ENTRIES_INSIDE:
        columns = int(np.clip(_LEGEND_WIDTH // max(map(len, entries)), 1, 3))
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2, "ncols": columns}
    ax.legend(title=title, frameon=boxed, fontsize=9, title_fontsize=9, **place)
