"""The one figure style of the book and the reports."""

from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
BLACK, GREY, PALE = "#222222", "#8A8A8A", "#E3E3E3"
COLOURS = (BLUE, ORANGE, GREEN, PINK, AMBER, SKY, BLACK)
LINES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
WIDTH = 7.4

_PARAMETERS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "figure.facecolor": "white",
    "figure.labelsize": 10,
    "figure.titlesize": 11,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}


def subplots(rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any) -> Any:
    """A figure as wide as the page, and its axes. `height` is in inches; `options` go to Matplotlib."""
    default_height = 3.5 if rows == 1 and columns == 1 else 0.7 + 2.2 * rows
    # Made outside the context, which would undo what a notebook sets up at its first figure.
    figure = plt.figure(
        figsize=options.pop("figsize", (WIDTH, height or default_height)), layout="constrained"
    )
    with plt.rc_context(_PARAMETERS):
        return figure, figure.subplots(rows, columns, **options)


def use() -> None:
    """Make this the style of every later figure. Only a page or a report does so, never a `.plot()`."""
    plt.rcParams.update(_PARAMETERS)


def axes(ax: Axes | None, height: float | None = None) -> Axes:
    """The axes that a `.plot(ax)` draws on: the caller's, or else those of a new figure."""
    return subplots(height=height)[1] if ax is None else ax


def shared_legend(figure: Figure, columns: int | None = None) -> None:
    """Replace the panels' legends with one below them, in which each label appears once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= {label: handle for handle, label in zip(handles, labels, strict=True)}
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    if entries:
        # A 9-point letter is about 0.07 inches wide, and a handle 0.6.
        fitting = max(int(figure.get_figwidth() / (0.07 * max(map(len, entries)) + 0.6)), 1)
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns or fitting)


def card(rows: int = 1, columns: int = 1, **options: Any) -> Any:
    """A small figure and its axes, for a chapter's leading picture: its text stays legible on a phone."""
    return subplots(rows, columns, figsize=(4.8, 2.7), **options)


def plain(text: object) -> str:
    """A user's words as a figure label, never read as TeX."""
    return str(text).replace("$", r"\$")


def to_png(figure: Figure) -> bytes:
    """The figure at twice the page's resolution. It is closed, so a notebook does not show it again."""
    buffer = BytesIO()
    dpi = 180 * max(WIDTH / figure.get_figwidth(), 1)
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    plt.close(figure)
    return buffer.getvalue()
