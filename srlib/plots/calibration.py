"""The plot of a survey calibration."""

import numpy as np
from matplotlib.axes import Axes

from srlib.plots import axis, style
from srlib.recruitment.calibration import Calibration


def plot_calibration(fit: Calibration, ax: Axes | None, level: float) -> Axes:
    ax = style.axes(ax)
    # The bands stop where the surveys do; the line goes on to the origin.
    band = fit.thresholds(np.linspace(fit.survey.min(), fit.survey.max(), 100), level)
    for prefix, alpha, label in (("year_", 0.12, "one year"), ("", 0.25, "the average")):
        ax.fill_between(
            band["survey"],
            band[f"{prefix}lower"],
            band[f"{prefix}upper"],
            color=style.BLUE,
            alpha=alpha,
            linewidth=0,
            label=f"{level * 100:g}% for {label}",
        )
    reach = np.array([0, fit.survey.max()])
    ax.plot(reach, fit.m * reach, color=style.BLUE, label=f"m = {fit.m:.3g}")
    ax.plot(fit.survey, np.median(fit.ssb, axis=0), "o", color=style.BLACK, markersize=3.5)
    ax.set(xlim=(0, None), ylim=(0, None))
    unit = fit.units.get("survey_unit")
    axis.amounts(ax.xaxis, f"Survey ({unit})" if unit else "Survey")
    axis.amounts(ax.yaxis, axis.label("ssb", fit.units))
    ax.legend(loc="upper left", frameon=False)
    return ax
