"""The diagrams, and the figures of the priors alone."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import norm

from srlib.book import style
from srlib.book.year_classes.scenarios import FORMS, NEARLY_UNIFORM
from srlib.book.year_classes.settings import Settings
from srlib.book.year_classes.theory import SIGMA_R, YEARS, standardised_draws
from srlib.recruitment.year_class import deviation_term, log_mean, lognormal_term
from srlib.recruitment.year_class_standardised import corrected_prior, published_prior


def _node(axes: Any, x: float, y: float, text: str, shape: str, colour: str = style.BLACK) -> Any:
    box = {"boxstyle": f"{shape},pad=0.45", "facecolor": "white", "edgecolor": colour, "linewidth": 1.3}
    return axes.text(x, y, text, ha="center", va="center", bbox=box, zorder=3)


def _arrow(axes: Any, start: Any, end: Any) -> None:
    ends = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    arrow = {"arrowstyle": "-|>", "color": style.GREY, **ends}
    axes.annotate("", end.get_position(), start.get_position(), arrowprops=arrow, zorder=4)


def design(settings: Settings) -> Figure:
    """Every form is crossed with every prior."""
    figure, axes = style.subplots(height=2.7)
    axes.set_axis_off()
    root = _node(axes, 0.5, 0.92, "Each stock, at the mode and by MCMC", "round")
    priors = f"$\\sigma_R$ = {', '.join(f'{value:g}' for value in settings.sigma_r)}\nand {NEARLY_UNIFORM}"
    formulas = ("YCS = $Y$", r"YCS = $Y / \bar Y$", r"YCS = $e^{\varepsilon - \sigma_R^2/2}$")
    for x, form, formula in zip((0.16, 0.5, 0.84), FORMS, formulas, strict=True):
        branch = _node(axes, x, 0.55, f"{form.capitalize()}\n{formula}", "round", style.BLUE)
        _arrow(axes, root, branch)
        _arrow(axes, branch, _node(axes, x, 0.12, priors, "round"))
    return figure


def graphs() -> Figure:
    """The usual model and the hierarchical one, as directed graphs."""
    figure, (usual, hierarchical) = style.subplots(1, 2, height=2.1, width_ratios=(3, 4))
    chain = [("YCS$_y$", "circle"), ("Data", "square")]
    for axes, title, nodes in (
        (usual, r"$\sigma_R$ fixed", [(r"$\sigma_R$", "square"), *chain]),
        (hierarchical, "Hierarchical", [(r"$\theta$", "square"), (r"$\sigma_R$", "circle"), *chain]),
    ):
        axes.set_axis_off()
        axes.set(title=title, xlim=(-0.5, len(nodes) - 0.5))
        drawn = [
            _node(axes, x, 0.3, text, shape, style.BLUE if shape == "circle" else style.BLACK)
            for x, (text, shape) in enumerate(nodes)
        ]
        for start, end in pairwise(drawn):
            _arrow(axes, start, end)
        _arrow(axes, _node(axes, len(nodes) - 1.6, 0.85, "$B_0$, …", "circle", style.BLUE), drawn[-1])
    return figure


def prior_terms() -> Figure:
    """The prior's part of the objective, with and without the Jacobian."""
    figure, axes = style.subplots(height=3.0)
    ycs = np.geomspace(0.01, 5, 600)
    terms = {
        "With the Jacobian": (lognormal_term(ycs, SIGMA_R), style.ORANGE, "-"),
        "Without": (deviation_term(np.log(ycs) - log_mean(SIGMA_R), SIGMA_R), style.BLUE, "--"),
    }
    for label, (term, colour, line) in terms.items():
        axes.plot(ycs, term, line, color=colour, label=label)
        axes.plot(ycs[term.argmin()], term.min(), "o", color=colour)
    axes.set(xlabel="Year-class strength", ylabel="Minus log prior", ylim=(-1.4, 4))
    axes.legend(loc="lower right")
    return figure


def standardised_density(settings: Settings) -> Figure:
    """Simulated ln YCS against the two approximations, for the example and for the hardest case."""
    figure, panels = style.subplots(1, 2, height=3.0)
    cases = ((YEARS, SIGMA_R), (settings.theory.years[0], settings.sigma_r[-1]))
    for axes, (years, sigma_r) in zip(panels, cases, strict=True):
        grid = np.linspace(-4.5 * sigma_r, 3.5 * sigma_r, 90)
        logs = np.log(standardised_draws(years, sigma_r, settings)).ravel()
        axes.hist(logs, grid, density=True, color=style.PALE, label="Simulated")
        for label, prior, look in (
            ("Corrected", corrected_prior(years, sigma_r), {"color": style.BLUE}),
            ("Appendix B", published_prior(years, sigma_r), {"color": style.ORANGE, "linestyle": "--"}),
        ):
            axes.plot(grid, norm.pdf(grid, prior.log_mean, np.sqrt(prior.log_variance)), label=label, **look)
        axes.axvline(np.log(years), color=style.GREY, linestyle=":", label="Limit, ln $T$")
        axes.set(title=f"$T$ = {years}, $\\sigma_R$ = {sigma_r:g}", xlabel="ln YCS after standardising")
    panels[0].set_ylabel("Density")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
