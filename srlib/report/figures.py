"""The report's figures: the library's plots, laid out in panels."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srlib.advice.projection import Projection
from srlib.plots import axis, style
from srlib.plots.projection import plot_projection
from srlib.recruitment.curves.profiles import Profile
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.report.evidence import Checks

# Which quantity best shows what each curve claims, in order of preference.
_TELLING = ("hinge", "gamma", "steepness", "alpha", "beta")


def _panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A figure that pyplot knows nothing of, so that no window system is ever asked for."""
    figure = Figure(figsize=(style.WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def _two_series(pairs: pd.DataFrame, draw: Callable[[Axes, str], object]) -> Figure:
    """Spawning biomass above recruits, each drawn by `draw`."""
    figure, axes = _panels(2, 1, 4.4, sharex=True)
    for panel, column in zip(axes, ("ssb", "recruits"), strict=True):
        draw(panel, column)
        panel.set_ylim(bottom=0)
        axis.amounts(panel.yaxis, axis.label(column, pairs.attrs).replace(" (", "\n(", 1))
    axes[0].set_xlabel("")
    axis.years(axes[1])
    figure.align_ylabels()
    return figure


def series(pairs: pd.DataFrame) -> Figure:
    return _two_series(pairs, lambda ax, column: ax.plot(axis.gapped(pairs, column), "o-", markersize=3))


def curves(pairs: pd.DataFrame, resampled: Bootstrap) -> Figure:
    figure, ax = _panels(1, 1, 4.8)
    excluded = pairs[~pairs["year"].isin(next(iter(resampled.fits.values())).years)]
    if len(excluded):
        ax.plot(excluded["ssb"], excluded["recruits"], "x", color=style.GREY, label="Excluded", zorder=3)
        ax.set(xlim=(0, 1.04 * excluded["ssb"].max()), ylim=(0, 1.08 * excluded["recruits"].max()))
    resampled.plot(ax)
    return figure


def alone(result: Any) -> Figure:
    figure, ax = _panels(1, 1, 4)
    result.plot(ax)
    return figure


def telling(found: Mapping[str, Mapping[str, Profile]]) -> dict[str, Profile]:
    """One profile for each curve, leaving out constant recruitment if there are others."""
    chosen = {
        curve: next((own[name] for name in _TELLING if name in own), None) for curve, own in found.items()
    }
    shown = {curve: profile for curve, profile in chosen.items() if profile is not None}
    return {curve: shown[curve] for curve in shown if curve != "constant"} or shown


def profiles(shown: Mapping[str, Profile]) -> Figure:
    rows = -(-len(shown) // 2)
    figure, axes = _panels(rows, min(2, len(shown)), 0.7 + 2.2 * rows, squeeze=False)
    for panel, profile in zip(axes.flat, shown.values(), strict=False):
        profile.plot(panel)
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    return figure


def checks(fit: Fit, found: Checks) -> Figure:
    figure, ((by_year, by_ssb), (without, peeled)) = _panels(2, 2, 5.1)
    fit.residuals.plot(ax=by_year)
    by_ssb.plot(fit.ssb, fit.residuals["standardised"], "o")
    by_ssb.axhline(0, color=style.GREY, lw=0.8)
    by_ssb.set_title("Residuals by biomass")
    axis.amounts(by_ssb.xaxis, axis.label("ssb", fit.units))
    found.jackknife.plot(ax=without)
    found.peels.plot(ax=peeled)
    return figure


def projections(history: pd.DataFrame, runs: Mapping[str, Projection], ssb_band: bool) -> Figure:
    def draw(ax: Axes, column: str) -> None:
        for name, run in runs.items():
            plot_projection(run, ax, column, name, band=ssb_band or column != "ssb")

    figure = _two_series(history, draw)
    for panel in figure.axes:
        panel.legend().remove()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
