"""Pictures of fitted curves, their comparison, their bootstrap band and their profiles."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter

from srlib.plots import axis, style
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.forms import CURVES, named_curves
from srlib.recruitment.curves.profiles import Profile
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.words import listing

# Each curve looks the same in every figure.
COLOURS = dict(zip(named_curves(), [*style.COLOURS[:6], "#7B3294"], strict=True))
LINES = dict(zip(CURVES, [*style.LINES, (0, (5, 1, 1, 1, 1, 1))], strict=False))
_OWN = ("#8C510A", "#01665E", "#B2182B")
_HALO = withStroke(linewidth=2.5, foreground="white")
_TALL = 4.8
_SPIKE = 1.1


def colours(names: Iterable[str]) -> dict[str, str]:
    """A user's own curves take further colours in turn."""
    further = cycle(_OWN)
    return {name: COLOURS.get(name) or next(further) for name in names}


def fit(result: Fit, ax: Axes | None = None, **line: Any) -> Axes:
    """The pairs and the curve: once for each regime, or for the first and last years of a random walk."""
    ax, levels = style.axes(ax), result.levels
    grid, name = _grid(result), line.pop("label", result.title)
    if result.model.productivity == "markov":
        levels = {"low regime": 1.0, "high regime": result.estimates["high"]}
    elif result.model.changing:
        levels = {str(year): level for year, level in result.productivity["level"].iloc[[0, -1]].items()}
    for (regime, level), width in zip(levels.items(), np.linspace(1, 2, len(levels)), strict=True):
        text = f"{name}, {regime}" if len(levels) > 1 else name
        look = {"linewidth": width} if len(levels) > 1 else {}
        (drawn,) = ax.plot(
            *_without_spike(result, grid, level * result.predict(grid)),
            color=colours([result.curve])[result.curve],
            label=_marked(text, result),
            **look,
        )
        drawn.set(**line)
    _pairs(result, ax)
    axis.legend(ax)
    return ax


def comparison(result: Comparison, ax: Axes | None = None) -> Axes:
    """The pairs, each curve with its weight, and their weighted average, in the latest regime."""
    ax, best = style.axes(ax, _TALL), result.best
    grid, year = _grid(best), int(best.years[-1])
    for name, one in result.fits.items():
        text = _marked(f"{one.title} ({result.weights[name]:.0%})", one)
        curve = _without_spike(one, grid, one.predict(grid, year))
        ax.plot(*curve, color=colours(result.fits)[name], ls=LINES.get(name, "-"), lw=1.4, label=text)
    if len(result.fits) > 1:
        # The weights were earned over the data, and say nothing of which curve holds below them.
        grid = _grid(best, best.ssb.min())
        ax.plot(grid, result.predict(grid, year), color=style.BLACK, lw=2.2, label="Weighted average")
    _pairs(best, ax)
    period = list(best.levels)[-1] if len(best.levels) > 1 else ""
    period = f"in {year}" if best.model.changing or best.model.covariates else period
    axis.legend(ax, f"Curves {period}" if period else None)
    return ax


def bootstrap(result: Bootstrap, ax: Axes | None = None, level: float = 0.95) -> Axes:
    """What was resampled, over the band of median recruitment in the latest regime."""
    source, first = result.source, next(iter(result.fits.values()))
    # A single fit is drawn with its covariates at their means.
    plain = first.model.covariates and not (isinstance(source, Comparison) or first.model.changing)
    band = result.band(_grid(first), level, year=None if plain else int(first.years[-1]))
    band = band.tail(len(_without_spike(first, band["ssb"], band["upper"])[0]))
    ax = style.axes(ax, _TALL if isinstance(source, Comparison) else None)
    text = f"{100 * level:g}% bootstrap band"
    ax.fill_between(band["ssb"], band["lower"], band["upper"], color=style.PALE, lw=0, label=text)
    return source.plot(ax)


def profile(result: Profile, ax: Axes | None = None) -> Axes:
    """The rise in -ln L. Values under the dashed cut-off are inside the interval."""
    ax, values, fitted = style.axes(ax), result.table["value"], result.fit
    colour, mark = colours([fitted.curve])[fitted.curve], fitted.on_bound.get(result.parameter)
    ax.plot(values, result.table["delta"], color=colour)
    ax.axhline(result.cutoff, color=style.GREY, lw=0.8, ls="--")
    # An estimate that stands for infinity is drawn at the end that it ran to.
    place = np.clip(result.estimate, values.min(), values.max())
    if mark:
        ax.plot(place, 0, "D", color=colour, mfc="white", clip_on=False, label=f"Estimate {mark}")
        axis.legend(ax)
    elif place == result.estimate:
        ax.plot(place, 0, "o", color=colour, clip_on=False)
    if values.min() > 0 and values.max() > 30 * values.min():
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(title=fitted.title, ylabel="Rise in −ln L", ylim=(-0.06 * result.cutoff, 2.2 * result.cutoff))
    unit = fitted.unit(result.parameter)
    axis.amounts(ax.xaxis, f"{result.parameter} ({unit})" if unit else result.parameter)
    return ax


def skill(scores: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each model's mean log score by horizon. Of many stocks, the median of those means."""
    ax, keys = style.axes(ax, _TALL), [name for name in ("model", "horizon", "stock") if name in scores]
    means = scores.groupby(keys)["log_score"].mean().groupby(keys[:2]).median()
    for name, marker, line in zip(scores["model"].unique(), cycle(style.MARKERS[:5]), cycle(style.LINES)):
        ax.plot(means[name], marker=marker, ls=line, label=style.plain(name))
    axis.years(ax, "Years ahead")
    ax.set_ylabel("Log score (higher is better)")
    axis.legend(ax)
    return ax


def _grid(result: Fit, start: float = 0.0) -> np.ndarray:
    return np.linspace(start or 1e-4 * result.ssb.max(), 1.04 * result.ssb.max(), 240)


def _without_spike(result: Fit, grid: Any, recruits: Any) -> tuple[Any, Any]:
    """A curve that climbs below the data, as a negative power of biomass does, starts where they start."""
    observed = grid >= result.ssb.min()
    if recruits.max() > _SPIKE * recruits[observed].max():
        return grid[observed], recruits[observed]
    return grid, recruits


def _marked(text: str, result: Fit) -> str:
    marks = listing(f"{name} {mark}" for name, mark in result.on_bound.items())
    return style.plain(f"{text}: {marks}" if marks else text)


def _pairs(result: Fit, ax: Axes) -> None:
    """The points, naming the years of most recruits, of least biomass and the last. They set the limits."""
    ax.axvline(result.ssb.min(), color=style.GREY, lw=0.8, ls=":")
    ax.plot(result.ssb, result.recruits, "o", color="#555555", mec="white", mew=0.6, ms=5.5)
    for at in sorted({int(result.recruits.argmax()), int(result.ssb.argmin()), result.n - 1}):
        ax.annotate(
            str(result.years[at]),
            (result.ssb[at], result.recruits[at]),
            xytext=(4, 3),
            textcoords="offset points",
            size=8,
            path_effects=[_HALO],
        )
    # Limits that an earlier plot or the caller has set are only ever widened.
    right = max(_grid(result)[-1], 0 if ax.get_autoscalex_on() else ax.get_xlim()[1])
    top = max(1.08 * result.recruits.max(), 0 if ax.get_autoscaley_on() else ax.get_ylim()[1])
    ax.set(xlim=(0, right), ylim=(0, top))
    axis.amounts(ax.xaxis, axis.label("ssb", result.units))
    axis.amounts(ax.yaxis, axis.label("recruits", result.units))
