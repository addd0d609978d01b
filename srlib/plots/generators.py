"""Plots of the recruitment generators: the two-step model and the hinged hockey stick."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from srlib.plots import axis, style
from srlib.recruitment.hinged_stick import HingedStick
from srlib.recruitment.two_step import TwoStep

# More than these only blacken the plot.
_MOST_STEPS, _MOST_CLOUDS = 6, 300


def plot_two_step(fit: TwoStep, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    several = len(fit.recruits) > 1
    for draw, recruits in enumerate(fit.recruits[:_MOST_STEPS]):
        colour = style.COLOURS[draw]
        levels = np.array([fit.low[draw], fit.high[draw]])
        ax.plot(np.arange(1, fit.n + 1), np.sort(recruits), "o", color=colour, markersize=2 if several else 4)
        ax.stairs(
            np.exp(levels) if fit.space == "log" else levels,
            np.array([0, fit.n_low[draw], fit.n]) + 0.5,
            baseline=None,
            color=colour if several else style.ORANGE,
            linewidth=1.6,
            label=style.plain(f"draw {fit.summary.index[draw]}") if several else "the two levels",
        )
    ax.set_yscale("log" if fit.space == "log" else "linear")
    axis.years(ax, "Years in order of recruitment")
    axis.amounts(ax.yaxis, axis.label("recruits", fit.units))
    ax.legend(frameon=False)
    return ax


def plot_hinged_stick(fit: HingedStick, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    shown = slice(None, None, -(-len(fit.a) // _MOST_CLOUDS))
    dots: dict[str, Any] = {"s": 18} if len(fit.a) == 1 else {"s": 4, "alpha": 0.25, "linewidths": 0}
    ax.scatter(fit.ssb[shown], fit.recruits[shown], color=style.BLUE, **dots)
    hinge = np.median(fit.b)
    grid = np.union1d(np.geomspace(min(fit.ssb.min(), hinge) / 2, fit.ssb.max(), 60), hinge)
    curves = fit.a[shown, None] * np.minimum(grid / fit.b[shown, None], 1)
    ax.plot(grid, np.median(curves, axis=0), color=style.BLACK, label="hockey stick")
    ax.set(xscale="log", yscale="log")
    axis.amounts(ax.xaxis, axis.label("ssb", fit.units))
    axis.amounts(ax.yaxis, axis.label("recruits", fit.units))
    ax.legend(frameon=False)
    return ax
