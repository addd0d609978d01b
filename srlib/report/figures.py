"""The figures of a report, which the chapter "Your own stock" shares."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from srlib.book import style
from srlib.recruitment.comparison import Comparison
from srlib.recruitment.curves import CURVES
from srlib.recruitment.profiles import Profile
from srlib.recruitment.projection import Projection
from srlib.recruitment.resampling import Bootstrap
from srlib.recruitment.result import Fit
from srlib.report.account import Account
from srlib.report.evidence import Checks

_HALO = withStroke(linewidth=2.5, foreground="white")
_COLOURS = dict(zip(CURVES, style.COLOURS, strict=False))
_LINES = dict(zip(CURVES, [*style.LINES, (0, (5, 1, 1, 1, 1, 1))], strict=False))
# Which quantity best shows what each curve claims, in order of preference.
_TELLING = ("hinge", "gamma", "steepness", "alpha", "beta")


def _short(value: float, size: float) -> str:
    """Tick labels that need no offset at the end of the axis."""
    if value and not 1e-3 <= size < 1e5:
        digits, power = f"{value:.2e}".split("e")
        return f"{float(digits):g}e{int(power)}".replace("-", "−")
    return f"{value:g}".replace("-", "−")


def _amounts(axis: Any, label: str, two_lines: bool = False) -> None:
    def tick(value: float, _: object) -> str:
        return _short(value, value if axis.get_scale() == "log" else max(axis.get_view_interval()))

    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_label_text(style.plain(label.replace(" (", "\n(", 1) if two_lines else label))


def _years(axes: Any, label: str = "Spawning year", ticks: int = 8) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(label)


def _gapped(pairs: pd.DataFrame, column: str) -> pd.Series:
    """A series whose line breaks at a missing year."""
    years = pairs["year"].to_numpy()
    return pairs.set_index("year")[column].reindex(np.union1d(years, years[:-1] + 1))


def series(pairs: pd.DataFrame, account: Account) -> Figure:
    figure, axes = style.subplots(2, 1, height=4, sharex=True)
    for panel, column, label in zip(
        axes, ("ssb", "recruits"), (account.ssb_label, account.recruits_label), strict=True
    ):
        panel.plot(_gapped(pairs, column), marker="o", markersize=3)
        panel.set_ylim(bottom=0)
        _amounts(panel.yaxis, label, two_lines=True)
    _years(axes[1])
    figure.align_ylabels()
    return figure


def curves(pairs: pd.DataFrame, comparison: Comparison, resampled: Bootstrap, account: Account) -> Figure:
    best = comparison.best
    figure, axes = style.subplots(height=4.8)
    year, grid = int(best.years[-1]), np.linspace(1e-4, 1.04, 240) * pairs["ssb"].max()
    band = resampled.band(grid, year=year)
    axes.fill_between(grid, band["lower"], band["upper"], color=style.PALE, lw=0, label="95% bootstrap band")
    axes.axvline(best.ssb.min(), color=style.GREY, lw=0.8, ls=":")
    for name, fit in comparison.fits.items():
        label = f"{fit.title} ({comparison.weights[name]:.0%})"
        axes.plot(grid, fit.predict(grid, year), color=_COLOURS[name], ls=_LINES[name], lw=1.4, label=label)
    if len(comparison.fits) > 1:
        axes.plot(grid, comparison.predict(grid, year), color=style.BLACK, lw=2.2, label="Weighted average")
    used = pairs["year"].isin(best.years)
    axes.plot(best.ssb, best.recruits, "o", color="#555555", mec="white", mew=0.6, ms=5.5)
    if not used.all():
        axes.plot(pairs["ssb"][~used], pairs["recruits"][~used], "x", color=style.GREY, label="Excluded")
    for at in sorted({int(best.recruits.argmax()), int(best.ssb.argmin()), best.n - 1}):
        point = best.ssb[at], best.recruits[at]
        axes.annotate(
            str(best.years[at]),
            point,
            xytext=(4, 3),
            textcoords="offset points",
            size=8,
            path_effects=[_HALO],
        )
    axes.set(xlim=(0, grid[-1]), ylim=(0, 1.08 * pairs["recruits"].max()))
    _amounts(axes.xaxis, account.ssb_label)
    _amounts(axes.yaxis, account.recruits_label)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def telling(found: Mapping[str, Mapping[str, Profile]]) -> dict[str, Profile]:
    """One profile for each curve, leaving out constant recruitment if there are others."""
    chosen = {
        curve: next((own[name] for name in _TELLING if name in own), None) for curve, own in found.items()
    }
    shown = {curve: profile for curve, profile in chosen.items() if profile is not None}
    return {curve: shown[curve] for curve in shown if curve != "constant"} or shown


def profiles(shown: Mapping[str, Profile]) -> Figure:
    columns = min(2, len(shown))
    figure, axes = style.subplots(-(-len(shown) // columns), columns, sharey=True, squeeze=False)
    for panel, (curve, profile) in zip(axes.flat, shown.items(), strict=False):
        values = profile.table["value"]
        panel.plot(values, profile.table["delta"], color=_COLOURS[curve])
        panel.axhline(profile.cutoff, color=style.GREY, lw=0.8, ls="--")
        if values.min() > 0 and values.max() > 30 * values.min():
            panel.set_xscale("log")
            panel.xaxis.set_minor_formatter(NullFormatter())
        else:
            panel.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panel.set(title=CURVES[curve].title, ylim=(-0.1, 2.2 * profile.cutoff))
        _amounts(panel.xaxis, profile.parameter)
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    figure.supylabel("Rise in −ln L")
    return figure


def checks(fit: Fit, found: Checks, account: Account) -> Figure:
    figure, ((by_year, by_ssb), (without, peeled)) = style.subplots(2, 2)
    residuals = fit.residuals
    by_year.bar(fit.years, residuals["standardised"])
    by_year.set(title="Residuals by year", ylabel="Standardised residual")
    _years(by_year, ticks=5)
    by_ssb.plot(fit.ssb, residuals["standardised"], "o")
    by_ssb.set_title("Residuals by biomass")
    by_ssb.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for panel in (by_year, by_ssb):
        panel.axhline(0, color=style.GREY, lw=0.8)
    without.bar(found.jackknife.index, 100 * found.jackknife["change"].fillna(0))
    without.set(title="Leaving out one year", ylabel="Largest change in the curve (%)")
    _years(without, "Year left out", 5)
    peeled.bar(found.peels.index, 100 * found.peels["change"].fillna(0))
    peeled.set(title="Ending the series earlier", ylabel="Largest change in the curve (%)")
    _years(peeled, "Last year kept", 6)
    _amounts(by_ssb.xaxis, account.ssb_label.replace("Spawning biomass", "SSB"))
    return figure


def projections(history: pd.DataFrame, runs: Mapping[str, Projection], account: Account) -> Figure:
    figure, axes = style.subplots(2, 1, sharex=True)
    for panel, column, label in zip(
        axes, ("ssb", "recruits"), (account.ssb_label, account.recruits_label), strict=True
    ):
        panel.plot(_gapped(history, column), color=style.BLACK, label="History")
        for (name, run), colour, line in zip(runs.items(), style.COLOURS, style.LINES, strict=False):
            low, middle, high = np.percentile(getattr(run, column), [5, 50, 95], axis=0)
            panel.fill_between(run.years, low, high, color=colour, alpha=0.18, lw=0)
            panel.plot(run.years, middle, color=colour, ls=line, label=name)
        panel.set_ylim(bottom=0)
        _amounts(panel.yaxis, label, two_lines=True)
    _years(axes[1])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.align_ylabels()
    return figure
