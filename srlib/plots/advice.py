"""Figures of a stock at age and of its reference points."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.interpolate import PchipInterpolator

from srlib.plots import axis, style
from srlib.words import significant

if TYPE_CHECKING:
    from srlib.advice.equilibrium import Equilibrium
    from srlib.advice.salmon import SalmonPoints
    from srlib.advice.stock_types import StockType
    from srlib.stock import Stock

_MARKS = {
    "f_msy": ("$F_\\mathrm{MSY}$", style.GREEN, "-"),
    "f_p05": ("$F_\\mathrm{p05}$", style.AMBER, "--"),
    "f_lim": ("$F_\\mathrm{lim}$", style.ORANGE, "-."),
    "f_01": ("$F_{0.1}$", style.SKY, "--"),
    "f_max": ("$F_\\mathrm{max}$", style.PINK, ":"),
    "f_crash": ("$F_\\mathrm{crash}$", style.ORANGE, "-."),
}


def plot_stock(stock: "Stock", ax: Axes | None) -> Axes:
    ssb = axis.gapped(stock.ssb.reset_index(), "ssb")
    ax = style.axes(ax)
    ax.plot(ssb, color=style.BLUE, marker=".")
    ax.set_ylim(bottom=0)
    axis.years(ax, "Year")
    axis.amounts(ax.yaxis, "Spawning biomass")
    return ax


def by_age(ax: Axes, stock: "Stock", values: np.ndarray) -> LineCollection:
    """Values as (age, year), with a line for each age. The result can be given to a colour bar."""
    lines = LineCollection([np.c_[stock.years, row] for row in values], array=stock.ages, linewidths=1.1)
    ax.add_collection(lines)
    ax.autoscale()
    ax.set_ylim(bottom=0)
    axis.years(ax, "")
    return lines


def plot_stock_type(kind: "StockType", ax: Axes | None) -> Axes:
    ax, stick = style.axes(ax), kind.stick
    biomass = np.sort([0, stick.estimates["hinge"], 1.05 * stick.ssb.max()])
    ax.plot(stick.ssb, stick.recruits, color=style.PALE, lw=1, zorder=0)
    dots = ax.scatter(stick.ssb, stick.recruits, c=stick.years, s=22, cmap="viridis")
    ax.figure.colorbar(dots, ax=ax, label="Spawning year", ticks=MaxNLocator(5, integer=True), aspect=30)
    ax.plot(biomass, stick.predict(biomass), color=style.BLACK, label="Hockey stick")
    ax.set(xlim=(0, biomass[-1]), ylim=(0, None))
    axis.amounts(ax.xaxis, axis.label("ssb", stick.units))
    axis.amounts(ax.yaxis, axis.label("recruits", stick.units))
    return ax


def smooth(table: pd.DataFrame) -> pd.DataFrame:
    """A table by F at many more levels, so that an uneven grid leaves no corners in a figure."""
    f = np.union1d(table["f"], np.linspace(table["f"].min(), table["f"].max(), 400))
    return pd.DataFrame(PchipInterpolator(table["f"], table)(f), columns=table.columns)


def plot_reference_points(
    table: pd.DataFrame, found: Mapping[str, float], blim: float, ax: Axes | None, panel: str
) -> Axes:
    ax, table = style.axes(ax), smooth(table)
    f = table["f"]
    if panel == "risk":
        ax.plot(f, table["p_below_blim"], color=style.BLUE, label="Risk")
        for risk in (0.05, 0.5):
            ax.axhline(risk, color=style.GREY, lw=0.8)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(ylabel="Years below $B_\\mathrm{lim}$", ylim=(0, 1.02))
    else:
        name = "landings" if panel == "yield" else "ssb"
        median = table[f"{name}_median"]
        ax.plot(f, median, color=style.BLUE, label="Median")
        low, high = table[f"{name}_5"], table[f"{name}_95"]
        label = "90% of years"
        # A few curves that hardly level off can put the top of the band far above everything else.
        if high.max() > 10 * median.max():
            high, label = median, "Down to the 5th percentile"
        ax.fill_between(f, low, high, color=style.BLUE, alpha=0.15, lw=0, label=label)
        top = min(high.max(), 2.5 * median.max())
        ax.set_ylim(0, 1.05 * (top if panel == "yield" else max(top, blim)))
        axis.amounts(ax.yaxis, "Landings" if panel == "yield" else "Spawning biomass")
    if panel == "biomass":
        ax.axhline(blim, color=style.BLACK, lw=1, ls=":", label="$B_\\mathrm{lim}$")
    if panel == "yield" and found["f_msy"] > 0:
        ends = np.fmax(found["f_msy_lower"], f.min()), np.fmin(found["f_msy_upper"], f.max())
        ax.plot(ends, [0.95 * found["msy"]] * 2, color=style.GREEN, lw=3, label="$F_\\mathrm{MSY}$ range")
    return _against_f(ax, found, f.min(), f.max())


def plot_equilibrium(result: "Equilibrium", ax: Axes | None, panel: str) -> Axes:
    ax = style.axes(ax)
    found = result.estimates
    last = 1.25 * np.nanmax([0.1, *(value for name, value in found.items() if name.startswith("f_"))])
    table = result.at(np.linspace(0, last, 500))
    if result.curve is None:
        name, text = ("ypr", "Landings per recruit") if panel == "yield" else ("spr", "Spawners per recruit")
    else:
        name, text = ("landings", "Landings") if panel == "yield" else ("ssb", "Spawning biomass")
    ax.plot(table["f"], table[name], color=style.BLUE, label="Equilibrium")
    ax.set_ylim(bottom=0)
    axis.amounts(ax.yaxis, text)
    return _against_f(ax, found, 0, last)


def _against_f(ax: Axes, found: Mapping[str, float], first: float, last: float) -> Axes:
    for name, (symbol, colour, dashes) in _MARKS.items():
        if np.isfinite(value := found.get(name, np.nan)):
            ax.axvline(value, color=colour, ls=dashes, lw=1.2, label=f"{symbol} {significant(value)}")
    ax.set(xlim=(first, last), xlabel="Mean F")
    axis.legend(ax)
    return ax


def plot_salmon(points: "SalmonPoints", ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    fit, table = points.fit, points.summary
    last = 1.08 * max(fit.ssb.max(), points.estimates["s_msy"])
    spawners = np.linspace(0, last, 300)
    recruits = fit.model.curve(spawners, points.alpha, fit.parameters["beta"])
    ax.plot(fit.ssb, fit.recruits, "o", color=style.GREY)
    ax.plot(spawners, recruits, color=style.BLUE, label="Ricker")
    ax.plot(spawners, spawners, color=style.BLACK, lw=1, ls=":", label="Replacement")
    for name, colour, dashes in (("gen", style.ORANGE, "--"), ("MSY", style.GREEN, "-")):
        estimate, lower, upper = table.loc[f"s_{name.lower()}", ["estimate", "lower", "upper"]]
        ax.axvline(
            estimate, color=colour, ls=dashes, lw=1.2, label=f"$S_\\mathrm{{{name}}}$, with its interval"
        )
        ax.axvspan(min(lower, last), min(upper, last), color=colour, alpha=0.15, lw=0)
    ax.set(xlim=(0, last), ylim=(0, None))
    axis.amounts(ax.xaxis, axis.label("ssb", fit.pairs.attrs).replace("Spawning biomass", "Spawners"))
    axis.amounts(ax.yaxis, axis.label("recruits", fit.pairs.attrs))
    axis.legend(ax)
    return ax
