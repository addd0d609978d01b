"""Chapter 4's figures. Each takes a study of one series or of draws."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from srlib.book import style
from srlib.book.two_step import distance
from srlib.book.two_step.analysis import BOUNDINGS, Study, label
from srlib.recruitment.draws import Floats
from srlib.recruitment.two_step import TwoStep

RECRUITS = "Recruitment (billions)"
SSB = "Spawning biomass (thousand t)"
# More points than this only blacken the scatter plot.
MOST_DRAWS_PLOTTED = 300


def _lines(study: Study) -> dict[str, dict[str, Any]]:
    colours = (style.GREEN, style.PINK, style.AMBER, style.SKY)
    sticks = {
        name: {"color": colour, "ls": "--"} for name, colour in zip(study.sticks, colours, strict=False)
    }
    return sticks | {"redraw": {"color": style.BLUE}, "clamp": {"color": style.ORANGE}}


def histogram(study: Study) -> Figure:
    """The paper's Figure 1, and the same values in logs."""
    figure, (natural, logs) = style.subplots(1, 2)
    for axes, values in ((natural, study.history), (logs, np.log(study.history))):
        axes.hist(values.ravel(), bins=13, color=style.BLUE, edgecolor="white")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    natural.set(xlabel=RECRUITS, ylabel="Years")
    logs.set(xlabel="ln recruitment (billions)")
    return figure


def scatter(study: Study) -> Figure:
    """The paper's Figure 2. Its second panel enlarges the low biomasses; ours does so with log axes."""
    figure, panels = style.subplots(1, 2, height=3.3)
    shown = slice(None, None, -(-len(study.draws) // MOST_DRAWS_PLOTTED))
    ssb, recruits = study.draws["ssb"][shown], study.history[shown]
    floored = study.draws["recruits"][shown] == 0
    dots = {"s": 18} if len(study.draws) == 1 else {"s": 4, "alpha": 0.25, "linewidths": 0}
    grid = np.geomspace(min(ssb.min(), np.median(study.stick.b)) / 3, ssb.max(), 200)
    curve = np.median(study.stick.predict(grid[None, :]), axis=0)
    for axes in panels:
        axes.scatter(ssb[~floored], recruits[~floored], color=style.BLUE, **dots)
        if floored.any():
            axes.scatter(
                ssb[floored], recruits[floored], color=style.ORANGE, marker="v", label="at the floor", **dots
            )
        axes.plot(grid, curve, color=style.BLACK, label="hockey stick")
        axes.set(xlabel=SSB)
    panels[0].set(ylabel=RECRUITS)
    panels[0].legend()
    panels[1].set(xscale="log", yscale="log")
    return figure


def _steps(axes: Any, values: Floats, fit: TwoStep, draw: int) -> None:
    n, split = fit.n, fit.n_low[draw]
    axes.plot(np.arange(1, n + 1), np.sort(values), "o", color=style.BLUE, markersize=3.5)
    axes.stairs(
        [fit.low[draw], fit.high[draw]],
        np.array([0, split, n]) + 0.5,
        baseline=None,
        color=style.ORANGE,
        lw=1.6,
    )


def steps(study: Study) -> Figure:
    """The paper's Figure 3 for one series, in both spaces."""
    figure, (logs, natural) = style.subplots(1, 2, height=3.2)
    _steps(logs, np.log(study.history[0]), study.two_step, 0)
    _steps(natural, study.history[0], study.natural, 0)
    logs.set(ylabel="ln recruitment (billions)", title=f"Log space: {study.two_step.n_low[0]} low")
    natural.set(ylabel=RECRUITS, title=f"Natural space: {study.natural.n_low[0]} low")
    figure.supxlabel("Years in order of recruitment")
    return figure


def steps_by_draw(study: Study) -> Figure:
    """The paper's Figure 3: the first six draws."""
    figure, panels = style.subplots(2, 3, sharex=True, sharey=True, height=4.4)
    for draw, axes in enumerate(panels.flat):
        if draw < len(study.draws):
            _steps(axes, np.log(study.history[draw]), study.two_step, draw)
            axes.set(title=f"Draw {study.two_step.summary.index[draw]}: {study.two_step.n_low[draw]} low")
        else:
            axes.set_visible(False)
    figure.supxlabel("Years in order of recruitment")
    figure.supylabel("ln recruitment (billions)")
    return figure


def trajectories(study: Study) -> Figure:
    """The paper's Figure 4. Its second panel enlarges the low percentiles; ours does so with a log axis."""
    figure, panels = style.subplots(2, 1, sharex=True, height=5.4)
    parts = {"historical": (study.draws.years, study.history, style.BLACK)}
    for name in BOUNDINGS:
        future = study.projections[name]
        parts[name] = (future.years, future.recruits, _lines(study)[name]["color"])
    kinds: dict[str, dict[str, Any]] = {
        "median": {"lw": 2},
        "mean": {"lw": 1.2, "ls": "--"},
        "middle 90%": {"lw": 0.7},
        "middle 98%": {"lw": 0.9, "ls": ":"},
    }
    for years, values, colour in parts.values():
        lines = {"median": np.median(values, axis=0)}
        if len(values) > 1:
            lines["mean"] = values.mean(axis=0)
            lines["middle 90%"] = np.percentile(values, [5, 95], axis=0).T
            lines["middle 98%"] = np.percentile(values, [1, 99], axis=0).T
        for axes in panels:
            for kind, line in lines.items():
                axes.plot(years, line, color=colour, **kinds[kind])
    panels[0].set(ylabel=RECRUITS)
    panels[1].set(ylabel=RECRUITS, xlabel="Year", yscale="log")
    handles = [Line2D([], [], color=colour, lw=4, label=label(name)) for name, (*_, colour) in parts.items()]
    handles += [Line2D([], [], color=style.GREY, label=kind, **look) for kind, look in kinds.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def quantile_curves(study: Study) -> Figure:
    """The curves whose mean gap is the distance."""
    figure, panels = style.subplots(1, 2, height=3.6)
    percent, history = 100 * distance.PROBABILITIES, distance.quantile_curve(study.history)
    curves = {name: distance.quantile_curve(future.recruits) for name, future in study.projections.items()}
    for axes in panels:
        axes.plot(percent, history, color=style.BLACK, lw=2.4, label=label("historical"))
        for name, look in _lines(study).items():
            axes.plot(percent, curves[name], lw=1.3, label=label(name), **look)
        axes.set(xlabel="Percentile")
    panels[0].set(ylabel=RECRUITS, ylim=(0, 1.3 * history.max()))
    panels[1].set(yscale="log")
    panels[0].legend()
    return figure


def biomass(study: Study) -> Figure:
    """Where each generator takes spawning biomass."""
    figure, panels = style.subplots(1, len(study.projections), sharey=True, height=3.0)
    for axes, (name, look) in zip(panels, _lines(study).items(), strict=True):
        future = study.projections[name]
        lower, median, upper = np.percentile(future.ssb, [5, 50, 95], axis=0)
        axes.plot(study.draws.years, np.median(study.draws["ssb"], axis=0), color=style.BLACK, lw=1.2)
        axes.fill_between(future.years, lower, upper, color=look["color"], alpha=0.25, lw=0)
        axes.plot(future.years, median, color=look["color"])
        axes.axhline(np.median(study.stick.b), color=style.GREY, ls=":", lw=1)
        axes.set(yscale="log", xlabel="Year")
        axes.set_title(label(name), size=9)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    panels[0].set(ylabel=SSB)
    return figure
