"""Figures of the pelagic assessment."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from srlib.assessment.pelagic.population import log_variance
from srlib.plots import axis, style

if TYPE_CHECKING:
    from srlib.assessment.pelagic.results import PelagicFit, PelagicPosterior


def _biomass_label(fit: "PelagicFit") -> str:
    return f"November biomass ({fit.assessment.unit})"


def plot_fit(fit: "PelagicFit", ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    survey = fit.assessment.observed("november")
    seen = survey["biomass"] / fit.values["k_november"]
    spread = np.exp(np.sqrt(log_variance(survey["cv"])))
    errors = [seen - seen / spread, seen * spread - seen]
    ax.errorbar(survey["year"], seen, errors, fmt="o", ms=3, lw=0.7, color=style.BLACK, label="Survey / bias")
    ax.plot(fit.trajectory["year"], fit.trajectory["biomass"], color=style.BLUE, label="Mode")
    ax.set_ylim(bottom=0)
    axis.years(ax, "Year")
    axis.amounts(ax.yaxis, _biomass_label(fit))
    ax.legend()
    return ax


def plot_posterior(result: "PelagicPosterior", ax: Axes | None) -> Axes:
    ax, path = style.axes(ax), result.trajectory
    ax.fill_between(path["year"], path["lower_95"], path["upper_95"], color=style.PALE, label="95% interval")
    ax.plot(path["year"], path["median"], "--", color=style.ORANGE, label="Median")
    return plot_fit(result.fit, ax)


def plot_recruitment(fit: "PelagicFit", ax: Axes | None) -> Axes:
    ax, path = style.axes(ax), fit.trajectory
    grid = np.linspace(0, 1.1 * path["biomass"].max(), 300)
    usual, early = path[~path["early"]], path[path["early"]]
    ax.plot(grid, fit.predict(grid), color=style.BLUE)
    ax.plot(usual["biomass"], usual["recruits"], "o", color=style.BLACK, ms=3.5)
    ax.plot(early["biomass"], early["recruits"], "x", color=style.ORANGE)
    axis.amounts(ax.xaxis, _biomass_label(fit))
    axis.amounts(ax.yaxis, "Recruits")
    return ax
