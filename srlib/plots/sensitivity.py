"""Pictures of a sensitivity analysis. A run that did not converge is hollow, or dotted."""

import re
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from srlib.plots import style

if TYPE_CHECKING:
    from srlib.assessment.sensitivity.result import Sensitivity

_LABELS = {"b0": "B0", "status": "Stock status", "biomass": "Biomass", "sigma_r": "σR"}
_MOST_IN_LEGEND = 12
_RING: dict[str, Any] = {"color": style.BLACK, "fillstyle": "none", "markersize": 9, "mew": 0.6}


def _label(name: str) -> str:
    return _LABELS.get(name, style.plain(name))


def _level(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _rows(result: "Sensitivity", quantity: str) -> pd.DataFrame:
    """The table, marked where a note says that this quantity, or the stock's scale, meets a bound."""
    names = "|".join(map(re.escape, (quantity, result.quantities[0])))
    bounded = result.table["notes"].str.contains(rf"\b(?:{names})\b[^;]*bound", case=False)
    return result.table.assign(bounded=bounded)


def _points(ax: Axes, places: Any, rows: pd.DataFrame, quantity: str, upright: bool, **look: Any) -> None:
    """Estimates with any intervals."""

    def xy(place: Any, value: Any) -> tuple[Any, Any]:
        return (place, value) if upright else (value, place)

    for place, (_, row) in zip(places, rows.iterrows(), strict=True):
        if f"{quantity}_lower" in row:
            limits = row[[f"{quantity}_lower", f"{quantity}_upper"]]
            ax.plot(*xy([place] * 2, limits), color=look["color"], linewidth=1, alpha=0.7)
        face = look["color"] if row["converged"] else "white"
        ax.plot(*xy(place, row[quantity]), markerfacecolor=face, **look)
        if row["bounded"]:
            ax.plot(*xy(place, row[quantity]), "o", **_RING)


def _key(ax: Axes, table: pd.DataFrame) -> None:
    if not table["converged"].all():
        ax.plot([], [], "o", color=style.GREY, markerfacecolor="white", label="did not converge")
    if table["bounded"].any():
        ax.plot([], [], "o", label="meets a bound", **_RING)
    if 0 < len(ax.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        ax.legend(frameon=False, fontsize=9)


def by_run(result: "Sensitivity", quantity: str, ax: Axes | None = None) -> Axes:
    """A row for each run, and a line through the first."""
    table = _rows(result, quantity)
    ax = style.axes(ax, height=1.2 + 0.24 * len(table))
    ax.axvline(table[quantity].iloc[0], color=style.GREY, linewidth=0.8)
    _points(ax, range(len(table)), table, quantity, upright=False, color=style.BLUE, marker="o")
    ax.set_yticks(range(len(table)), map(style.plain, table.index))
    ax.set(xlabel=_label(quantity), ylim=(len(table) - 0.5, -0.5))
    _key(ax, table)
    return ax


def over_change(result: "Sensitivity", quantity: str, over: str, ax: Axes | None = None) -> Axes:
    """The levels of one change, evenly spaced, with a line for each group of runs."""
    table, groups, ax = _rows(result, quantity), result.groups(over), style.axes(ax)
    values = result.changes[over]
    codes, ticks = pd.factorize(values.map(_level).where(values.notna(), "as it stands"))
    numeric = values.map(lambda each: isinstance(each, int | float)) & values.notna()
    names = groups.unique()
    shifts = (np.arange(len(names)) - (len(names) - 1) / 2) * min(0.1, 0.6 / len(names))
    for name, shift, colour, marker in zip(names, shifts, cycle(style.COLOURS), cycle(style.MARKERS)):
        mine = (groups == name).to_numpy()
        rows, places = table[mine], codes[mine] + shift
        joined = rows[quantity].where(rows["converged"] & numeric[mine])
        ax.plot(places, joined, color=colour, linewidth=1)
        _points(ax, places, rows, quantity, upright=True, color=colour, marker=marker)
        if len(names) > 1:
            ax.plot([], [], color=colour, marker=marker, linewidth=1, label=style.plain(name))
    ax.set_xticks(range(len(ticks)), [style.plain(tick).replace(" ", "\n") for tick in ticks])
    ax.set(xlabel=_label(over), ylabel=_label(quantity))
    _key(ax, table)
    return ax


def trajectories(result: "Sensitivity", quantity: str, ax: Axes | None = None) -> Axes:
    """A line for each run, named by the one change that varies if there is only one."""
    ax = style.axes(ax)
    paths = result.trajectories.groupby("run", sort=False)
    varying = [key for key in result.axes if result.changes[key].astype(str).nunique() > 1]
    for (label, path), colour in zip(paths, cycle(style.COLOURS)):
        line = "-" if result.outcomes[str(label)].converged else ":"
        if len(varying) == 1:
            level = result.changes.loc[label, varying[0]]
            label = (
                level
                if isinstance(level, str)
                else f"{_LABELS.get(varying[0], varying[0])} = {_level(level)}"
            )
        ax.plot(path["year"], path[quantity], line, color=colour, label=style.plain(label))
    # Zero is drawn to, and not set as a limit, so that axes which share a scale go on growing.
    ax.axhline(0, linewidth=0).sticky_edges.y.append(0)
    ax.update_datalim([(0, 0)], updatex=False)
    ax.set(xlabel="Year", ylabel=_label(quantity))
    ax.locator_params(axis="x", integer=True, nbins=4)
    if 0 < len(paths) <= _MOST_IN_LEGEND:
        ax.legend(frameon=False, fontsize=9)
    return ax
