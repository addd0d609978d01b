"""The chapter's sentences that depend on results."""

from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd

from srlib.assessment.spec import B0
from srlib.book import escape
from srlib.book.text import listing, number
from srlib.book.year_classes import replicates, theory
from srlib.book.year_classes.conclusions import (
    DEVIATIONS,
    STANDARDISED,
    UNSTANDARDISED,
    Results,
    TooFewFits,
    b0_spreads,
    mode_gaps,
    percent,
    spread,
)
from srlib.book.year_classes.experiment import Experiment
from srlib.book.year_classes.inputs import Stock
from srlib.book.year_classes.scenarios import HIERARCHICAL, JACOBIAN, PENALISED, UNIFORM, switches
from srlib.book.year_classes.theory import SIGMA_R, YEARS
from srlib.recruitment.year_class_standardised import published_prior


def _each(experiment: Experiment, describe: Callable[[Results], str]) -> str:
    """List one result over the stocks, as "5% for ling and 8% for whiting"."""
    parts = []
    for stock in experiment.stocks:
        label = escape(stock.label)
        try:
            parts.append(f"{describe(Results(experiment, stock))} for {label}")
        except TooFewFits:
            parts.append(f"an unknown amount for {label} (too few fits converged)")
    return listing(parts)


def _span(experiment: Experiment, method: str, group: str) -> str:
    """The least and the most that B0 varies with sigma_R, over the stocks."""
    spreads = b0_spreads(experiment, method, group).dropna()
    ends = dict.fromkeys(map(percent, (spreads.min(), spreads.max()) if len(spreads) else ()))
    return " to ".join(ends) or "an unknown amount (too few fits converged)"


def _sigma_range(experiment: Experiment) -> str:
    levels = experiment.settings.sigma_r
    return f"$\\sigma_R$ from {levels[0]:g} to {levels[-1]:g}"


def _signed(share: float) -> str:
    return "unknown" if np.isnan(share) else f"{'+' if share > 0 else ''}{percent(share)}"


def answer(experiment: Experiment) -> str:
    def over_stocks(group: str) -> str:
        return _span(experiment, "mode", group)

    simulated = sum(stock.simulated for stock in experiment.stocks)
    counts = {"real": len(experiment.stocks) - simulated, "simulated": simulated}
    caveat = "" if experiment.modes["converged"].all() else " Fits that did not converge are left out."
    stocks = listing(f"{count} {kind} stock{'s' * (count > 1)}" for kind, count in counts.items() if count)
    return (
        f"On {stocks}, taking the assumed "
        f"{_sigma_range(experiment)} moves unfished biomass at the mode "
        f"by {over_stocks(STANDARDISED)} when year-class strengths are standardised, and by "
        f"{over_stocks(UNSTANDARDISED)} when they are not. With a penalty on the mean deviation, the "
        f"paper's other remedy, it moves by {over_stocks(PENALISED)}.{caveat}"
    )


def corrections(jacobian: pd.DataFrame) -> str:
    return (
        "Two of the paper's theoretical results need correcting. Its Jacobian belongs in mode-finding, "
        f"not in "
        f"MCMC on deviations, "
        f"where at $\\sigma_R = {SIGMA_R:g}$ it pulls the prior mean of year-class strength "
        f"from 1 to {jacobian.loc[theory.WITH_JACOBIAN, 'Mean, sampled']:.2f}. "
        f"And its prior for a standardised "
        f"year class has mean {published_prior(YEARS, SIGMA_R).mean:.2f} over {YEARS} years, where the true "
        "mean is exactly 1."
    )


def data(stocks: list[Stock]) -> str:
    simulated = [escape(stock.label) for stock in stocks if stock.simulated]
    real = [escape(stock.label) for stock in stocks if not stock.simulated]
    parts = []
    if real:
        parts.append(f"This build uses **real** data from your folder for {listing(real)}.")
    if simulated:
        verb = "stock is" if len(simulated) == 1 else "stocks are"
        parts.append(
            f"The {listing(simulated)} {verb} **simulated**. A simulated stock can show whether a conclusion "
            "carries over to a population of that kind, "
            f"but none of its numbers is an estimate for a real one."
        )
    if real and simulated:
        parts.append("A table or figure that shows both kinds carries the *Simulated data* label.")
    return " ".join(parts)


def standardised_prior(table: pd.DataFrame) -> str:
    def error(source: str, moment: str) -> pd.Series:
        return (table[f"{moment}, {source}"] - table[f"{moment}, simulated"]).abs()

    worst = table.loc[error("corrected", "Variance").idxmax()]
    return (
        f"Over the table, the paper's mean is out by up to {error('paper', 'Mean').max():.2f} "
        f"and the corrected "
        f"one by up to {error('corrected', 'Mean').max():.2f}. The correction is still an approximation. Its "
        f"variance is furthest out at $T = {worst['T']:.0f}$ and $\\sigma_R = {worst['σR']:g}$: "
        f"{number(worst['Variance, corrected'], 2)} "
        f"against a simulated {number(worst['Variance, simulated'], 2)}."
    )


def convergence(experiment: Experiment) -> str:
    labels = {stock.name: escape(stock.label) for stock in experiment.stocks}
    parts = []
    for fits, kind in ((experiment.modes, "searches for a mode"), (experiment.posteriors, "MCMC runs")):
        failed = fits[~fits["converged"]]
        if failed.empty:
            parts.append(f"All {len(fits)} {kind} converged.")
        else:
            names = "; ".join(f"{labels[row.stock]}, {row.group}, {row.level}" for row in failed.itertuples())
            parts.append(f"Of {len(fits)} {kind}, **{len(failed)} did not converge** ({names}).")
    if not (experiment.modes["converged"].all() and experiment.posteriors["converged"].all()):
        parts.append("Those are drawn dotted or as crosses, and no sentence or verdict below uses them.")
    return " ".join(parts)


def on_bounds(experiment: Experiment) -> str:
    stuck = experiment.modes.query("b0_on_bound and converged")
    if stuck.empty:
        return ""
    return (
        f"At {len(stuck)} of the modes, $B_0$ is on one of its bounds. The bound then sets the estimate, and "
        "without it the variation would be greater."
    )


def by_mcmc(experiment: Experiment) -> str:
    def gap(form: str) -> str:
        return _each(experiment, lambda results: percent(mode_gaps(results, (form,)).max()))

    return (
        "Under the fixed values of $\\sigma_R$, spawning biomass at the mode and its posterior median differ "
        f"by at most {gap(STANDARDISED)} when standardised. Unstandardised, they differ by up to "
        f"{gap(UNSTANDARDISED)}."
    )


def jacobian(experiment: Experiment) -> str:
    def change(method: str, penalty: bool) -> str:
        def describe(results: Results) -> str:
            b0 = results.fits(method, JACOBIAN)["b0"]
            off, on = (switches(added, penalty) for added in (False, True))
            if off not in b0.index or on not in b0.index:
                raise TooFewFits
            return _signed(b0[on] / b0[off] - 1)

        return _each(experiment, describe)

    return (
        f"Without the penalty, adding the Jacobian changes $B_0$ at the mode by {change('mode', False)}. "
        f"With it, the change is {change('mode', True)}. Added in MCMC without the penalty, where it "
        f"does not belong, the Jacobian changes the posterior median by {change('mcmc', False)}."
    )


def hierarchical(experiment: Experiment) -> str:
    def estimate(results: Results) -> str:
        fits = results.fits("mcmc", HIERARCHICAL)
        if UNIFORM not in fits.index:
            raise TooFewFits
        fit = fits.loc[UNIFORM]
        return f"{fit['sigma_r']:.2f} ({fit['sigma_r_lower']:.2f} to {fit['sigma_r_upper']:.2f})"

    def moved(results: Results) -> str:
        return percent(spread(results.fits("mcmc", HIERARCHICAL)["depletion"]))

    return (
        f"Under the uniform hyper-prior, "
        f"the median and 95% interval of $\\sigma_R$ are {_each(experiment, estimate)}. "
        f"The choice of hyper-prior moves final relative biomass by {_each(experiment, moved)}."
    )


def verdicts(table: pd.DataFrame) -> str:
    counts = Counter(table["Here it"])
    doubted = dict.fromkeys(table.loc[table["Here it"] == "does not hold", "The paper concludes"])
    text = f"The paper's conclusion holds in {counts['holds']} of these {len(table)} tests."
    if counts["not tested"]:
        text += f" {counts['not tested']} could not be made."
    if doubted:
        text += " These fail on at least one stock:\n\n" + "\n".join(f"- “{each}.”" for each in doubted)
    return text


def bias(experiment: Experiment) -> str:
    errors, levels = experiment.b0_errors.query("converged"), experiment.settings.sigma_r
    nearest = min(levels, key=lambda level: abs(level - replicates.SIGMA_R))

    def typical(method: str, sigma_r: float) -> str:
        fits = errors[(errors["method"] == method) & (errors["sigma_r"] == sigma_r)]
        forms = {
            STANDARDISED: "standardised",
            UNSTANDARDISED: "unstandardised",
            DEVIATIONS: "with deviations",
        }
        return listing(
            f"{_signed(fits.loc[fits['form'] == form, 'error'].median())} {words}"
            for form, words in forms.items()
        )

    right = "the right $\\sigma_R$" if nearest == replicates.SIGMA_R else f"$\\sigma_R = {nearest:g}$"
    chosen = experiment.settings.replicates
    ceiling = replicates.design().spec.parameters[B0]
    return (
        f"The median error of $B_0$, over {chosen.at_mode} data sets at the mode and the first "
        f"{chosen.by_mcmc} by MCMC:\n\n"
        f"- At the mode with {right}: {typical('mode', nearest)}.\n"
        f"- At the mode with $\\sigma_R = {levels[-1]:g}$: {typical('mode', levels[-1])}.\n"
        f"- By MCMC with {right}: {typical('mcmc', nearest)}.\n"
        f"- By MCMC with $\\sigma_R = {levels[-1]:g}$: {typical('mcmc', levels[-1])}.\n\n"
        f"The bound on $B_0$ stops the error at {_signed(ceiling.bounds[1] / ceiling.start - 1)}."
    )


def recovery(experiment: Experiment, table: pd.DataFrame) -> str:
    good = experiment.sigma_estimates.query("converged")
    covered = (good["sigma_r_lower"] <= replicates.SIGMA_R) & (good["sigma_r_upper"] >= replicates.SIGMA_R)
    best, worst = table.iloc[0], table.iloc[-1]
    settings = experiment.settings
    return (
        f"The true $\\sigma_R$ is {replicates.SIGMA_R:g}. In the {settings.replicates.hierarchical} series "
        f"drawn with it, ln YCS has a mean standard deviation of {replicates.drawn_spread(settings):.2f}. "
        f"With the best age data the mean estimate is {best['Mean estimate']:.2f}, and the 95% interval is "
        f"{best['Mean width of interval']:.2f} wide. With the poorest, the estimate is "
        f"{worst['Mean estimate']:.2f} and the width {worst['Mean width of interval']:.2f}. "
        f"The interval holds the truth in {covered.sum()} of {len(good)} converged fits. Every quality of "
        "data reuses the same series, so that count is only a rough guide to coverage."
    )
