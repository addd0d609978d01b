"""Chapter 5's figures: a panel for each series."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from srlib.book import style
from srlib.book.calibration.analysis import Study

SURVEY = "Survey biomass (thousand t)"
SSB = "Spawning biomass (thousand t)"


def _grid(studies: list[Study], x_label: str, y_label: str) -> tuple[Figure, Iterator[tuple[Any, Study]]]:
    columns = len(studies) if len(studies) <= 3 else 2
    rows = -(-len(studies) // columns)
    figure, grid = style.subplots(rows, columns, squeeze=False, height=0.6 + 2.7 * rows)
    panels = list(grid.flat)
    for axes in panels[len(studies) :]:
        axes.set_visible(False)
    for axes, study in zip(panels, studies, strict=False):
        axes.set_title(style.plain(study.series.label), size=9)
    figure.supxlabel(x_label)
    figure.supylabel(y_label)
    return figure, zip(panels, studies, strict=False)


def _points(axes: Any, study: Study, x: np.ndarray, y: np.ndarray) -> None:
    recent = study.main.years >= study.windows[-1].start
    axes.plot(x[~recent], y[~recent], "o", color=style.BLUE)
    axes.plot(x[recent], y[recent], "s", color=style.ORANGE)


def lines(studies: list[Study]) -> Figure:
    """The paper's Figures 1 to 3."""
    figure, panels = _grid(studies, SURVEY, SSB)
    for axes, study in panels:
        survey, ssb = study.main.survey / 1000, study.main.ssb[0] / 1000
        _points(axes, study, survey, ssb)
        for window, colour, dashes in (
            (study.windows[0], style.BLUE, "-"),
            (study.windows[-1], style.ORANGE, "--"),
        ):
            if fit := study.fits.get(window):
                reach = np.array([0, 1.15 * fit.survey.max() / 1000])
                text = f"{fit.years[0]}–{fit.years[-1]}: m = {fit.m:.2f}"
                axes.plot(reach, fit.m * reach, dashes, color=colour, label=text)
        axes.set(xlim=(0, 1.05 * survey.max()), ylim=(0, 1.3 * ssb.max() or 1))
        axes.legend(loc="upper left")
    return figure


def residuals(studies: list[Study]) -> Figure:
    figure, panels = _grid(studies, SURVEY, "Standardised residual")
    for axes, study in panels:
        axes.axhline(0, color=style.GREY, lw=0.8)
        _points(axes, study, study.main.survey / 1000, study.main.residuals[0])
        limit = 1.1 * max(np.abs(study.main.residuals).max(), 2)
        axes.set(xscale="log", ylim=(-limit, limit))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    return figure


def moving(studies: list[Study]) -> Figure:
    figure, panels = _grid(studies, "Last year of the window", "m")
    for axes, study in panels:
        table = study.moving
        axes.fill_between(
            table["last_year"], table["lower"], table["upper"], color=style.BLUE, alpha=0.2, lw=0
        )
        axes.plot(table["last_year"], table["m"], ".-", color=style.BLUE)
        axes.axhline(study.main.m, color=style.BLACK, ls="--", lw=1)
        axes.set(ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    return figure


def intervals(studies: list[Study]) -> Figure:
    """The two kinds of uncertainty, over the range of the thresholds."""
    figure, panels = _grid(studies, SURVEY, SSB)
    for axes, study in panels:
        highest = 1.25 * max(study.thresholds)
        curve = study.main.thresholds(np.linspace(highest / 100, highest, 100), study.settings.level) / 1000
        band = {"x": curve["survey"], "color": style.BLUE, "lw": 0}
        axes.fill_between(
            y1=curve["year_lower"], y2=curve["year_upper"], alpha=0.15, label="one year", **band
        )
        axes.fill_between(y1=curve["lower"], y2=curve["upper"], alpha=0.45, label="average (m alone)", **band)
        axes.plot(curve["survey"], curve["ssb"], color=style.BLUE)
        for threshold in study.thresholds:
            axes.axvline(threshold / 1000, color=style.GREY, ls=":", lw=1)
        shown = study.main.survey <= highest
        axes.plot(
            study.main.survey[shown] / 1000,
            np.median(study.main.ssb, axis=0)[shown] / 1000,
            ".",
            color=style.BLACK,
        )
        axes.set(xlim=(0, highest / 1000), ylim=(0, None))
    figure.axes[0].legend(loc="upper left", frameon=True, edgecolor="white", framealpha=0.9)
    return figure
