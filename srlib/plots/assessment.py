"""An age-structured model's trajectory, the parameters at a mode, and a posterior."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from srlib.errors import InputError
from srlib.plots import style
from srlib.words import listing, significant

if TYPE_CHECKING:
    from srlib.assessment.assessment import Evaluation
    from srlib.assessment.inference import Mode, Posterior

_LABELS = {
    "ssb": "Spawning biomass",
    "depletion": "Spawning biomass / B0",
    "recruits": "Recruits",
    "ycs": "Year-class strength",
}


def _check(quantity: str, known: list[str]) -> None:
    if quantity not in known:
        shown = [name for name in known if not name.startswith("ycs_")]
        raise InputError(f"There is no '{quantity}' to plot. Choose {listing(shown, 'or')}.")


def _label(quantity: str) -> str:
    return style.plain(_LABELS.get(quantity, quantity))


def _by_year(ax: Axes, quantity: str, across: str = "Year") -> Axes:
    ax.set(xlabel=across, ylabel=_label(quantity))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(bottom=min(0.0, ax.dataLim.ymin))
    return ax


def trajectory(evaluation: "Evaluation", ax: Axes | None, quantity: str) -> Axes:
    table = evaluation.trajectory
    _check(quantity, list(table.columns.drop("year")))
    ax = style.axes(ax)
    ax.plot(table["year"], table[quantity], color=style.BLUE)
    return _by_year(ax, quantity)


def mode(found: "Mode", ax: Axes | None) -> Axes:
    """Where each parameter lies between its bounds, on the scale that was searched."""
    space, shown = found.space, found.space.leading
    places = np.isin(np.array(space.names)[space.free], shown)
    with np.errstate(invalid="ignore"):
        shares = (space.working(found.x) - space.working_lower) / (space.working_upper - space.working_lower)
    bounded = np.isfinite(space.working_upper - space.working_lower)[places]
    ax = style.axes(ax, height=1.2 + 0.25 * len(shown))
    rows = np.arange(len(shown))
    colours = np.where(np.isin(shown, found.on_bound), style.ORANGE, style.BLUE)
    ax.hlines(rows[bounded], 0, 1, color=style.PALE, linewidth=3)
    ax.scatter(shares[places][bounded], rows[bounded], color=colours[bounded], zorder=2)
    labels = [f"{style.plain(name)} = {significant(found.parameters[name])}" for name in shown]
    ax.set_yticks(rows, labels)
    ax.set_xticks([0, 1], ["lower bound", "upper bound"])
    ax.set(xlim=(-0.05, 1.05), ylim=(len(shown) - 0.5, -0.5), xlabel="On a log scale if both are positive")
    if not found.converged:
        ax.set_title("The search did NOT converge", loc="left")
    return ax


def posterior(run: "Posterior", ax: Axes | None, quantity: str | None) -> Axes:
    """A series as its median and 95% interval; a single number as a histogram for each chain."""
    quantity = quantity or ("ssb" if "ssb" in run.derived else next(iter(run.convergence.r_hat)))
    _check(quantity, [*run.derived, *run.names])
    ax, draws = style.axes(ax), run[quantity]
    if draws.ndim == 2:
        edges = np.histogram_bin_edges(draws, 30).tolist()
        for number, chain in enumerate(draws, start=1):
            ax.hist(chain, edges, histtype="step", linewidth=1.4, label=f"Chain {number}")
        ax.set(xlabel=_label(quantity), ylabel="Draws")
    else:
        lower, median, upper = np.quantile(draws.reshape(*draws.shape[:2], -1), [0.025, 0.5, 0.975], (0, 1))
        dated = len(run.years) == len(median)
        across = run.years if dated else np.arange(len(median))
        ax.plot(across, median, color=style.BLUE, label="Median")
        ax.fill_between(across, lower, upper, color=style.BLUE, alpha=0.2, linewidth=0, label="95% interval")
        _by_year(ax, quantity, "Year" if dated else "Element")
    ax.legend()
    if not run.convergence.converged:
        ax.set_title("The MCMC did NOT converge", loc="left")
    return ax
