"""Chapter 2's figures."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from srlib.assessment.pelagic import curves
from srlib.assessment.pelagic.fitting import Estimate
from srlib.assessment.pelagic.population import log_variance
from srlib.book import style
from srlib.book.robustness import stand_in
from srlib.book.robustness.analysis import Study
from srlib.book.robustness.labels import curve_title
from srlib.book.robustness.published import LAST_YEAR, TABLES
from srlib.book.robustness.tables import curve_tests, ricker_from_capacity

BIOMASS, RECRUITS = "Spawning biomass (thousand t)", "Recruits (billions)"
_MOST_PANELS = 6


def published_curves(study: Study) -> None:
    figure, axes = style.subplots(1, 2, height=3.6)
    for ax, (species, paper) in zip(axes, study.published.items(), strict=True):
        rows = paper.values.loc[curve_tests(study, species)]
        biomass = np.linspace(0, 1.2 * rows["K"].max(), 400)
        for (test, row), colour, line in zip(rows.iterrows(), style.COLOURS, style.LINES, strict=False):
            form, phi = paper.curve(test), study.audits[species].phi(test).value
            a, b = ricker_from_capacity(study, species, test) if form == "ricker" else (row["a"], row["b"])
            mean = curves.mean_yield(1.0, row["sigma"]) * curves.recruits(form, biomass, a, b)
            ax.plot(biomass, mean, line, color=colour, label=test)
            ax.plot(row["K"], row["K"] / phi, "o", color=colour, zorder=3)
        ax.plot(biomass, biomass / phi, color=style.GREY, lw=1, label="Replacement")
        ax.set(title=species.capitalize(), xlabel=BIOMASS, xlim=(0, None), ylim=(0, 1.35 * biomass[-1] / phi))
        ax.legend(loc="upper left", ncols=2)
    axes[0].set_ylabel("Mean recruits (billions)")
    study.page.figure(
        figure,
        "published_curves",
        "The published curves, raised from median to mean recruitment, and the line along which recruits "
        "just replace their parents. Dots are the printed K. Ricker's b is taken from K, so its dot is no "
        "check.",
        alt=(
            "Four anchovy curves and three sardine curves, each crossing the replacement line at its "
            "published K."
        ),
    )


def _ratio_axis(ax: Any, ratios: np.ndarray) -> None:
    low, high = min(np.nanmin(ratios), 0.8), max(np.nanmax(ratios), 1.25)
    ticks = [0.25, 0.5, 1, 2, 4] if high / low > 3.5 else [0.5, 0.8, 1, 1.25, 1.6, 2]
    ax.set_xscale("log")
    ax.xaxis.set(major_locator=FixedLocator(ticks), minor_locator=NullLocator())
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda ratio, _: f"{ratio - 1:+.0%}".replace("-", "−") if ratio != 1 else "0")
    )
    ax.set_xlim(low / 1.08, high * 1.08)
    ax.axvline(1, color=style.BLACK, lw=0.8)


def _ratios(values: pd.DataFrame) -> pd.DataFrame:
    shown = values[["K", "mean_biomass"]].replace(0.0, np.nan)
    return (shown / shown.iloc[0]).iloc[1:]


def _tornado(study: Study, ours: dict[str, pd.DataFrame]) -> Any:
    """Bars for the paper's changes from its base case, and dots for ours."""
    bars = {species: _ratios(paper.values) for species, paper in study.published.items()}
    figure, axes = style.subplots(
        2, 2, height=6.6, sharey="row", height_ratios=[len(b) for b in bars.values()]
    )
    for row, (species, ratios) in zip(axes, bars.items(), strict=True):
        ratios = ratios.loc[np.log(ratios).abs().max(axis=1).sort_values().index]
        dots = _ratios(ours[species]).reindex(ratios.index) if species in ours else ratios * np.nan
        names = {v.name: v.description for v in stand_in.variants(species)}
        for ax, column, title in zip(row, ratios, ("K", "mean biomass"), strict=True):
            places = np.arange(len(ratios))
            ax.barh(places, ratios[column] - 1, left=1, height=0.7, color=style.SKY, label="Paper")
            if ours:
                ax.plot(dots[column], places, "D", color=style.BLACK, ms=4, label="Our run")
            _ratio_axis(ax, np.concatenate([ratios[column], dots[column]]))
            ax.set_title(f"{species.capitalize()}: {title}")
        row[0].set_yticks(places, [f"{test}: {names[test]}" for test in ratios.index])
    if ours:
        axes[0, 1].legend(loc="lower right")
    figure.supxlabel("Change from the base case (log scale)")
    return figure


def published_tornado(study: Study) -> None:
    study.page.figure(
        _tornado(study, {}),
        "tornado",
        "What moves K and mean biomass in the published runs.",
        alt=(
            "Bars for each test. Only the survey biases move mean biomass much; the curve and several "
            "sardine runs move K."
        ),
    )


def our_tornado(study: Study) -> None:
    if study.comparable:
        study.page.figure(
            _tornado(study, {species: battery.values for species, battery in study.comparable.items()}),
            "our_tornado",
            f"The change that each test makes in our runs to {LAST_YEAR}, over the paper's bars.",
            alt="The paper's bars, with a dot for each test that we ran.",
            sources=[study.fisheries[species].data_set for species in study.comparable],
        )


def biomass(study: Study) -> None:
    figure, axes = style.subplots(1, 2, height=3.4)
    for ax, (species, battery) in zip(axes, study.batteries.items(), strict=True):
        base, survey = battery.base, battery.fishery.streams["november"]
        seen, spread = (
            survey["biomass"] / base.values["k_november"],
            np.exp(np.sqrt(log_variance(survey["cv"]))),
        )
        for place, estimate in enumerate(list(battery.estimates.values())[1:]):
            ax.plot(
                estimate.history["biomass"], color=style.PALE, lw=1, label=None if place else "Other tests"
            )
        errors = [seen - seen / spread, seen * spread - seen]
        ax.errorbar(
            survey["year"], seen, errors, fmt="o", ms=3, lw=0.7, color=style.BLACK, label="Survey / bias"
        )
        ax.plot(base.history["biomass"], color=style.BLUE, label="Base case")
        if (truth := study.true_history(species)) is not None:
            ax.plot(truth["biomass"], "--", color=style.ORANGE, lw=1.2, label="Truth")
        ax.set(title=species.capitalize(), xlabel="Year", ylim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes[0].set_ylabel("November biomass (thousand t)")
    entries = {
        name: handle for ax in axes for handle, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))
    study.page.figure(
        figure,
        "biomass",
        "Biomass at each test's mode, and the November surveys (with one standard error) divided by the "
        "base case's bias.",
        alt="Biomass by year for each species: the base case, the other tests and the surveys.",
        sources=study.sources,
    )


def _stock_recruit(ax: Any, name: str, estimate: Estimate, most: float) -> None:
    history, values, form = estimate.history.dropna(), estimate.values, estimate.model.case.curve
    grid = np.linspace(0, 1.1 * most, 300)
    ax.plot(grid, curves.recruits(form, grid, values["a"], values["b"]), color=style.BLUE)
    usual, early = history[~history["early"]], history[history["early"]]
    ax.plot(usual["biomass"], usual["recruits"], "o", color=style.BLACK, ms=3.5)
    if len(early):
        ax.plot(early["biomass"], early["recruits"], "x", color=style.ORANGE, clip_on=False)
    ax.set_title(style.plain(f"{name}: {curve_title(form)}"))


def stock_recruit(study: Study, species: str) -> None:
    """The base case and each test that changes the curve."""
    battery = study.batteries[species]
    shown: dict[Any, tuple[str, Estimate]] = {}
    for name, estimate in battery.estimates.items():
        case = estimate.model.case
        shown.setdefault(
            (case.curve, case.b_over_k if case.curve != "ricker" else None, case.early_level),
            (name, estimate),
        )
    panels = list(shown.values())[:_MOST_PANELS]
    rows = 1 if len(panels) <= 3 else 2
    figure, axes = style.subplots(rows, -(-len(panels) // rows), sharex=True, sharey=True, squeeze=False)
    most = max(estimate.history["biomass"].max() for _, estimate in panels)
    for ax, (name, estimate) in zip(axes.flat, panels, strict=False):
        _stock_recruit(ax, name, estimate, most)
    for ax in axes.flat[len(panels) :]:
        ax.set_visible(False)
    axes[0, 0].set(xlim=(0, None), ylim=(0, None))
    figure.supxlabel(BIOMASS)
    figure.supylabel(RECRUITS)
    crosses = (
        " Crosses are the years with a level of their own."
        if any(e.model.case.early_level for _, e in panels)
        else ""
    )
    study.page.figure(
        figure,
        f"{species}_curves",
        f"Estimated {species} biomass and recruitment with the fitted curves, as in the paper's Figure "
        f"{list(TABLES).index(species) + 1}.{crosses}",
        alt=f"A panel for each curve fitted to the {species} data, with one point for each year.",
        sources=[battery.fishery.data_set],
    )
