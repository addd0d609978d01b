"""Pictures of the results that are pandas tables. `srlib.frames.drawable` names each by its function."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from srlib.plots import axis, style
from srlib.plots.curves import colours
from srlib.recruitment.curves.forms import named_curves

_MOST_NAMED_SERIES = 30
_SMALLEST_P = 1e-4


def _rule(ax: Axes, height: float = 0, line: str = "-") -> None:
    ax.axhline(height, color=style.GREY, lw=0.8, ls=line)


def residuals(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    ax.bar(table["year"], table["standardised"], color=style.BLUE)
    _rule(ax)
    ax.set(title="Residuals by year", ylabel="Standardised residual")
    axis.years(ax)
    return ax


def _changes(table: pd.DataFrame, ax: Axes | None, title: str, years: str) -> Axes:
    ax = style.axes(ax)
    ax.bar(table.index, 100 * table["change"].fillna(0), color=style.BLUE)
    ax.set(title=title, ylabel="Largest change in the curve (%)")
    axis.years(ax, years)
    return ax


def jackknife(table: pd.DataFrame, ax: Axes | None) -> Axes:
    return _changes(table, ax, "Leaving out one year", "Year left out")


def retrospective(table: pd.DataFrame, ax: Axes | None) -> Axes:
    return _changes(table, ax, "Ending the series earlier", "Last year kept")


def regimes(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    ax.plot(table["delta_aicc"], "o-", color=style.BLUE)
    _rule(ax)
    ax.set(title="Below 0, a shift fits better than none", ylabel="Change in AICc")
    axis.years(ax, "First year of the second regime")
    return ax


def productivity(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    if "p_high" in table:
        ax.bar(table.index, table["p_high"], color=style.BLUE)
        ax.set(ylabel="Probability of the high regime", ylim=(0, 1))
    else:
        ax.fill_between(table.index, table["lower"], table["upper"], color=style.PALE, lw=0)
        ax.plot(table["level"], ".-", color=style.BLUE)
        ax.set(title="With 95% limits, the parameters taken as known", ylim=(0, None))
        ax.set_ylabel("Productivity, over its starting level")
    axis.years(ax)
    return ax


def autocorrelation(series: pd.Series, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    ax.bar(series.index, series, width=0.3, color=style.BLUE)
    _rule(ax)
    for sign in (-1, 1):
        _rule(ax, sign * 1.96 / np.sqrt(series.attrs["pairs"]), "--")
    ax.set(title="With 95% limits for independent residuals", ylabel="Autocorrelation")
    axis.years(ax, "Lag (years)")
    return ax


def tests(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    ax.plot(table["p_value"].clip(lower=_SMALLEST_P), table.index, "o", color=style.BLUE, clip_on=False)
    ax.axvline(0.05, color=style.GREY, lw=0.8, ls="--")
    ax.set(xscale="log", xlim=(_SMALLEST_P, 1), ylim=(len(table) - 0.5, -0.5))
    axis.amounts(ax.xaxis, f"p, or {_SMALLEST_P:g} if it is less; the dashed line is at 0.05")
    return ax


def standard_errors(table: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    shares = 100 * table["se"] / table["estimate"].abs()
    names = [style.plain(name) for name in table.index]
    bars = ax.barh(names, shares.where(np.isfinite(shares), 0), color=style.BLUE)
    ax.bar_label(bars, table["note"].where(table["se"].isna(), "").tolist(), padding=3, size=9)
    ax.set(xlabel="Standard error (% of the estimate)", xlim=(0, None), ylim=(len(table) - 0.5, -0.5))
    return ax


def correlations(covariance: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    errors = np.sqrt(np.diag(covariance))
    matrix = covariance.to_numpy() / np.outer(errors, errors)
    ax.imshow(matrix, cmap="RdBu", vmin=-1.6, vmax=1.6, aspect="auto")  # pale enough to write on
    for (row, column), value in np.ndenumerate(matrix):
        text = "none" if np.isnan(value) else f"{value:z.2f}".replace("-", "−")
        ax.text(column, row, text, ha="center", va="center", size=9)
    names = [style.plain(name) for name in covariance.index]
    ax.set_xticks(range(len(names)), names)
    ax.set_yticks(range(len(names)), names)
    ax.set_title("Correlations of the estimates")
    return ax


def weights(table: pd.DataFrame, ax: Axes | None) -> Axes:
    """Each series' weights, stacked. Series too many to name are sorted by the leading curve's."""
    keys = list(table.columns[: table.columns.get_loc("curve")])
    curves = table["curve"].unique()
    shares = pd.DataFrame(table["weight"].fillna(0).to_numpy().reshape(-1, len(curves)), columns=curves)
    named = len(shares) <= _MOST_NAMED_SERIES
    if not named:
        shares = shares.sort_values(shares.mean().idxmax())
    ax = style.axes(ax, max(3.5, 1.5 + 0.2 * len(shares)) if named else None)
    edges, left = np.arange(len(shares) + 1) - 0.5, np.zeros(len(shares))
    for curve, colour in colours(curves).items():
        right = left + shares[curve].to_numpy()
        title = getattr(named_curves().get(curve), "title", style.plain(curve))
        ax.stairs(right, edges, baseline=left, orientation="horizontal", fill=True, color=colour, label=title)
        left = right
    if named:
        names = table[keys].iloc[:: len(curves)].to_numpy()
        ax.set_yticks(range(len(shares)), [style.plain(", ".join(map(str, name))) for name in names])
        ax.hlines(edges, 0, 1, color="white")
    ax.set(xlabel="AICc weight", xlim=(0, 1), ylim=(edges[-1], edges[0]))
    ax.set_ylabel(style.plain(", ".join(map(str, keys)) + ("" if named else ", in order of weight")))
    axis.legend(ax, boxed=True)
    return ax
