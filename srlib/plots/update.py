"""The change in advice between two assessments."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from srlib.plots import style

if TYPE_CHECKING:
    from srlib.advice.update import Update


def plot_causes(update: "Update", ax: Axes | None) -> Axes:
    parts, ax = update.causes["part"], style.axes(ax, height=2.8)
    ends = update.before.advised + np.append(0, parts.cumsum())
    places = np.arange(1, len(parts) + 1)
    bars = ax.barh(places, parts, 0.6, ends[:-1], color=np.where(parts < 0, style.ORANGE, style.BLUE))
    ax.bar_label(bars, [f"{part:+z.3f}".replace("-", "−") for part in parts], padding=3, size=9)
    ax.vlines(ends, np.arange(len(ends)), np.arange(len(ends)) + 1, color=style.GREY, linewidth=0.8)
    ax.plot(ends[[0, -1]], [0, len(ends)], "o", color=style.BLACK)
    ax.set_yticks(range(len(ends) + 1), [f"Baseline, {ends[0]:.3f}", *parts.index, f"Now, {ends[-1]:.3f}"])
    # At least a fifth of F wide, so that a small change looks small.
    margin = max(0.25 * np.ptp(ends), 0.1 * ends.max(), 0.005)
    ax.set(xlim=(ends.min() - margin, ends.max() + margin), ylim=(len(ends) + 0.5, -0.5), xlabel="Advised F")
    return ax
