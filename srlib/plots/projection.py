"""The figure of a projection."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from srlib.plots import axis, style

if TYPE_CHECKING:
    from srlib.advice.projection import Projection

_HISTORY = "History"


def plot_projection(
    projection: "Projection", ax: Axes | None, quantity: str, label: str, band: bool = True
) -> Axes:
    ax = style.axes(ax)
    drawn = [line.get_label() for line in ax.lines]
    if _HISTORY not in drawn:
        ax.plot(axis.gapped(projection.history, quantity), color=style.BLACK, label=_HISTORY)
    earlier = len(drawn) - drawn.count(_HISTORY)
    colour, dashes = (choices[earlier % len(choices)] for choices in (style.COLOURS, style.LINES))
    low, middle, high = np.percentile(getattr(projection, quantity), [5, 50, 95], axis=0)
    if band:
        ax.fill_between(projection.years, low, high, color=colour, alpha=0.18, lw=0)
    ax.plot(projection.years, middle, color=colour, ls=dashes, label=style.plain(label))
    ax.set_ylim(0, 1.05 * ax.dataLim.ymax)
    axis.years(ax)
    axis.amounts(ax.yaxis, axis.label(quantity, projection.history.attrs))
    axis.legend(ax)
    return ax
