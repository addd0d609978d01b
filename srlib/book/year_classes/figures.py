"""Figures of the experiment and the replicates. A fit that did not converge is always marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from srlib.book import style
from srlib.book.year_classes import replicates
from srlib.book.year_classes.experiment import Experiment
from srlib.book.year_classes.inputs import Stock
from srlib.book.year_classes.scenarios import FORMS, HIERARCHICAL, JACOBIAN, NEARLY_UNIFORM, PENALISED

KILO = 1000
SSB = "Spawning biomass (thousand t)"
RELATIVE = "Spawning biomass / $B_0$"


def _title(stock: Stock) -> str:
    kind = "simulated" if stock.simulated else "real"
    return style.plain(f"{stock.label[0].upper()}{stock.label[1:]} ({kind})")


def _prior_label(level: str) -> str:
    return level if level == NEARLY_UNIFORM else f"$\\sigma_R$ = {level}"


def _legend(figure: Figure, labels: Sequence[str], failed: bool, columns: int = 6, **look: Any) -> None:
    handles = [Line2D([], [], color=c, label=label) for label, c in zip(labels, style.COLOURS, strict=False)]
    if failed:
        handles.append(
            Line2D([], [], color=style.GREY, label="not converged", **(look or {"linestyle": ":"}))
        )
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.2)


def _lines(axes: Any, stock: Stock, fits: pd.DataFrame, series: Sequence[np.ndarray]) -> None:
    for values, converged, colour in zip(series, fits["converged"], style.COLOURS, strict=False):
        axes.plot(stock.model.years, values, "-" if converged else ":", color=colour, linewidth=1.3)
    axes.locator_params(axis="x", nbins=4, integer=True)


def _from_zero(panels: np.ndarray) -> None:
    for axes in panels.flat:
        axes.set_ylim(bottom=0)


def _intervals(axes: Any, x: Any, rows: pd.DataFrame, name: str, colour: str, unit: float = 1) -> None:
    for at, (_, row) in zip(x, rows.iterrows(), strict=True):
        axes.plot(
            [at, at], [row[f"{name}_lower"] / unit, row[f"{name}_upper"] / unit], color=colour, linewidth=1
        )
        axes.plot(at, row[name] / unit, "o" if row["converged"] else "x", color=colour)


def _log_axis(axes: Any) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 8 else (1, 2, 5)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def b0_by_prior(experiment: Experiment) -> Figure:
    """B0 under every form and prior, at the mode and by MCMC."""
    count = len(experiment.stocks)
    figure, panels = style.subplots(count, 2, sharex=True, sharey="row", squeeze=False, height=1 + 2 * count)
    groups = (*FORMS, PENALISED)
    for (left, right), stock in zip(panels, experiment.stocks, strict=True):
        for offset, (group, colour) in enumerate(zip(groups, style.COLOURS, strict=False)):
            modes, posteriors = (experiment.rows(method, stock, group) for method in ("mode", "mcmc"))
            x = np.arange(len(modes)) + 0.12 * (offset - 1.5)
            fixed = len(experiment.settings.sigma_r)
            left.plot(x[:fixed], modes["b0"].iloc[:fixed] / KILO, color=colour, linewidth=1)
            for at, b0, converged in zip(x, modes["b0"], modes["converged"], strict=True):
                left.plot(at, b0 / KILO, "o" if converged else "x", color=colour)
            _intervals(right, x, posteriors, "b0", colour, KILO)
        left.set(title=f"{_title(stock)}: mode", ylabel="$B_0$ (thousand t)")
        right.set(title="Posterior median and 95% interval")
        _log_axis(left)
    levels = experiment.rows("mode", experiment.stocks[0], FORMS[0]).index
    for axes in panels[-1]:
        axes.set_xticks(range(len(levels)), [level.replace(" ", "\n") for level in levels])
        axes.set_xlabel(r"$\sigma_R$")
    shown = pd.concat([experiment.modes, experiment.posteriors]).query("group in @groups")
    _legend(figure, groups, not shown["converged"].all(), 5, marker="x", linestyle="")
    return figure


def jacobian(experiment: Experiment) -> Figure:
    """Spawning biomass at the mode, with the Jacobian and the penalty each on and off."""
    count = len(experiment.stocks)
    shape = (-(-count // 3), min(count, 3))
    figure, panels = style.subplots(*shape, squeeze=False, height=0.9 + 2.3 * shape[0])
    for axes, stock in zip(panels.flat, experiment.stocks, strict=False):
        fits = experiment.rows("mode", stock, JACOBIAN)
        _lines(axes, stock, fits, [ssb / KILO for ssb in fits["ssb"]])
        # Three of the fits can lie on one another, so the lower ones are drawn wider.
        axes.lines[0].set_linewidth(5.5)
        axes.lines[2].set_linewidth(3)
        axes.set_title(_title(stock))
    for axes in panels.flat[count:]:
        axes.set_axis_off()
    for axes in panels[:, 0]:
        axes.set_ylabel(SSB)
    _from_zero(panels)
    failed = not experiment.modes.query("group == @JACOBIAN")["converged"].all()
    _legend(figure, list(fits.index), failed, 3 if failed else 2)
    return figure


def modes(experiment: Experiment) -> Figure:
    """Spawning biomass at the mode: a row for each stock, a column for each form."""
    count = len(experiment.stocks)
    figure, panels = style.subplots(count, 3, sharey="row", squeeze=False, height=0.9 + 2 * count)
    for row, stock in zip(panels, experiment.stocks, strict=True):
        for axes, form in zip(row, FORMS, strict=True):
            fits = experiment.rows("mode", stock, form)
            _lines(axes, stock, fits, [ssb / KILO for ssb in fits["ssb"]])
            axes.set_title(f"{_title(stock)}\n{form}" if form == FORMS[0] else form)
    figure.supylabel(SSB)
    _from_zero(panels)
    failed = not experiment.modes.query("group in @FORMS")["converged"].all()
    _legend(figure, [_prior_label(level) for level in fits.index], failed)
    return figure


def posteriors(experiment: Experiment, stock: Stock) -> Figure:
    """One stock's median trajectories, absolute above and relative below."""
    figure, panels = style.subplots(2, 3, sharex=True, sharey="row", height=4.2)
    failed = False
    for (absolute, relative), form in zip(panels.T, FORMS, strict=True):
        fits = experiment.rows("mcmc", stock, form)
        _lines(absolute, stock, fits, [ssb / KILO for ssb in fits["ssb"]])
        _lines(relative, stock, fits, [quantiles[1] for quantiles in fits["relative_ssb"]])
        absolute.set_title(f"{_title(stock)}\n{form}" if form == FORMS[0] else form)
        failed |= not fits["converged"].all()
    panels[0, 0].set_ylabel("Spawning biomass\n(thousand t)")
    panels[1, 0].set_ylabel(RELATIVE)
    _from_zero(panels[0])
    _log_axis(panels[1, 0])
    _legend(figure, [_prior_label(level) for level in fits.index], failed)
    return figure


def hierarchical(experiment: Experiment) -> Figure:
    """Relative biomass and sigma_R under each hyper-prior."""
    count = len(experiment.stocks)
    figure, panels = style.subplots(count, 2, squeeze=False, width_ratios=(4, 1), height=0.8 + 1.9 * count)
    for (biomass, sigma), stock in zip(panels, experiment.stocks, strict=True):
        fits = experiment.rows("mcmc", stock, HIERARCHICAL)
        _lines(biomass, stock, fits, [quantiles[1] for quantiles in fits["relative_ssb"]])
        for at, ((lower, _, upper), colour) in enumerate(
            zip(fits["relative_ssb"], style.COLOURS, strict=False)
        ):
            biomass.fill_between(stock.model.years, lower, upper, color=colour, alpha=0.13, linewidth=0)
            _intervals(sigma, [at], fits.iloc[[at]], "sigma_r", colour)
        biomass.set(title=_title(stock), ylabel=RELATIVE)
        sigma.set(ylabel=r"$\sigma_R$", xticks=[], xlim=(-0.7, len(fits) - 0.3))
    _from_zero(panels)
    failed = not experiment.posteriors.query("group == @HIERARCHICAL")["converged"].all()
    _legend(figure, list(fits.index), failed, linestyle=":", marker="x")
    return figure


def bias(experiment: Experiment) -> Figure:
    """The estimate of B0 over its true value, in every replicate data set."""
    figure, panels = style.subplots(1, 2, sharey=True, height=3.5)
    errors, levels = experiment.b0_errors, experiment.settings.sigma_r
    for axes, method, title in zip(panels, ("mode", "mcmc"), ("Mode", "Posterior median"), strict=True):
        axes.axhline(1, color=style.GREY, linewidth=0.8)
        for (form, sigma_r), fits in errors[errors["method"] == method].groupby(["form", "sigma_r"]):
            place = FORMS.index(form)
            x, ratio, good = levels.index(sigma_r) + 0.26 * (place - 1), fits["error"] + 1, fits["converged"]
            spread = x + np.linspace(-0.07, 0.07, len(fits))
            axes.plot(
                spread[good], ratio[good], ".", color=style.COLOURS[place], alpha=0.4, markeredgewidth=0
            )
            axes.plot(spread[~good], ratio[~good], "x", color=style.COLOURS[place])
            axes.plot(x, ratio[good].median(), "_", color=style.BLACK, markersize=12, markeredgewidth=1.8)
        axes.set_xticks(range(len(levels)), [f"{level:g}" for level in levels])
        axes.set(title=title, xlabel=f"Assumed $\\sigma_R$ (the truth is {replicates.SIGMA_R:g})")
    panels[0].set_ylabel("Estimated $B_0$ / true $B_0$")
    _log_axis(panels[0])
    _legend(figure, FORMS, not errors["converged"].all(), marker="x", linestyle="")
    return figure


def recovery(experiment: Experiment) -> Figure:
    """Each replicate's posterior of sigma_R, as the age data get poorer."""
    figure, axes = style.subplots(height=3.3)
    estimates, labels = experiment.sigma_estimates, []
    axes.axhline(replicates.SIGMA_R, color=style.GREY, linewidth=0.8)
    errors = list(estimates["ageing_error"].unique())
    for at, ((cv, scale), fits) in enumerate(estimates.groupby(["ageing_error", "scale"], sort=False)):
        colour = style.COLOURS[errors.index(cv) % len(style.COLOURS)]
        _intervals(axes, at + np.linspace(-0.35, 0.35, len(fits)), fits, "sigma_r", colour)
        labels.append(f"× {scale:g}")
    axes.set_xticks(range(len(labels)), labels)
    axes.set(xlabel="Size of the age samples, relative to the ling-like stock's", ylabel=r"$\sigma_R$")
    axes.set_ylim(bottom=0)
    names = [f"ageing error CV {cv:g}" if cv else "no ageing error" for cv in errors]
    _legend(figure, names, not estimates["converged"].all(), marker="x", linestyle="")
    return figure
