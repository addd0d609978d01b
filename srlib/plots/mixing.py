"""The likelihood profile over the mixing share p."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from srlib.plots import style
from srlib.recruitment.curves.forms import get_curve


def profiles(nll: pd.DataFrame, cutoff: float, level: float, ax: Axes | None = None) -> Axes:
    """A line for each column of -ln L, measured from its own lowest point."""
    ax = style.axes(ax)
    above = nll - nll.min()
    # The last curve is the most general, and gets the solid line.
    lines = style.LINES[: len(above.columns)][::-1]
    for curve, line, colour in zip(above, cycle(lines), cycle(style.COLOURS)):
        ax.plot(above.index, above[curve], ls=line, color=colour, label=get_curve(curve).title)
    top = 2.5 * cutoff
    ax.axhspan(cutoff, top, color=style.PALE, zorder=0, label=f"Outside the {100 * level:g}% interval")
    ax.set(xlim=(0, 1), ylim=(-0.05, top), xlabel="Share p", ylabel="−ln L above the curve's best")
    ax.legend(loc="upper right")
    return ax
