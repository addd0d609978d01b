"""Chapter 3's rows of the scorecard. The paper's results are formulas and conclusions, not numbers."""

import numpy as np
import pandas as pd
from scipy.stats import lognorm

from srlib.book import Scorecard
from srlib.book.year_classes import theory
from srlib.book.year_classes.conclusions import CONCLUSIONS
from srlib.book.year_classes.experiment import Experiment
from srlib.book.year_classes.settings import Settings
from srlib.book.year_classes.theory import SIGMA_R, YEARS
from srlib.recruitment.year_class import deviation_term, log_mean
from srlib.recruitment.year_class_standardised import corrected_prior, published_prior

CHAPTER = 3
_EXAMPLE = f"T = {YEARS}, σR = {SIGMA_R:g}"


def of_theory(jacobian: pd.DataFrame, settings: Settings) -> Scorecard:
    """The appendices, which need no data."""
    card = Scorecard(CHAPTER)
    ycs = np.geomspace(0.01, 100, 41)
    on_ycs = -lognorm.logpdf(ycs, SIGMA_R, scale=np.exp(log_mean(SIGMA_R))) - np.log(2 * np.pi) / 2
    remainder = np.abs(on_ycs - deviation_term(np.log(ycs) - log_mean(SIGMA_R), SIGMA_R) - np.log(ycs)).max()
    card.claim(
        "Appendix A: the two prior terms differ by the Jacobian",
        "ln YCS",
        "ln YCS",
        remainder < 1e-12,
        "Checked against SciPy's lognormal density, for YCS from 0.01 to 100.",
    )
    plain, added = (jacobian.loc[name, "Mean, sampled"] for name in (theory.PLAIN, theory.WITH_JACOBIAN))
    # Five standard errors of the mean of a lognormal.
    error = 5 * np.sqrt(np.expm1(SIGMA_R**2) / settings.theory.draws)
    card.corrected(
        "A normal prior on deviations needs the Jacobian to make YCS lognormal with mean 1",
        "needed",
        f"at σR = {SIGMA_R:g} the mean is {plain:.2f} without it and {added:.2f} with it",
        "The Jacobian makes the two modes agree. In MCMC on deviations it gives the wrong prior.",
        shown=abs(plain - 1) < error and abs(added - np.exp(-(SIGMA_R**2))) < error,
    )
    total = theory.simulated_sum(settings)
    card.number(
        f"Appendix B: log variance of the sum, {_EXAMPLE}",
        total["log_variance"],
        total["simulated_log_variance"],
        0.002,
        "The paper's formula against 100 000 simulated sums, within five standard errors.",
    )
    card.corrected(
        f"Appendix B: log mean of the sum, {_EXAMPLE}",
        log_mean(SIGMA_R),
        total["log_mean"],
        f"Fenton-Wilkinson gives ln T − σs²/2, not −σR²/2. Simulated: {total['simulated_log_mean']:.3f}.",
        shown=abs(total["log_mean"] - total["simulated_log_mean"]) < 0.01,
    )
    logs = np.log(theory.standardised_draws(YEARS, SIGMA_R, settings))
    paper, ours = published_prior(YEARS, SIGMA_R), corrected_prior(YEARS, SIGMA_R)
    for name, printed, corrected, simulated, reason in (
        ("mean", paper.log_mean, ours.log_mean, logs.mean(), "It follows from the sum's log mean."),
        ("variance", paper.log_variance, ours.log_variance, logs.var(), "Y is correlated with its own mean."),
    ):
        card.corrected(
            f"Appendix B: {name} of ln YCS after standardising, {_EXAMPLE}",
            printed,
            corrected,
            f"{reason} Simulated: {simulated:.3f}.",
            shown=abs(corrected - simulated) < abs(printed - simulated) / 2,
        )
    return card


def of_experiment(experiment: Experiment, changed: bool) -> Scorecard:
    """Each conclusion, for each stock that the paper draws it from."""
    card = Scorecard(CHAPTER, changed=changed)
    for conclusion in CONCLUSIONS:
        for stock in (each for each in experiment.stocks if each.species in conclusion.species):
            verdict = conclusion.verdict(experiment, stock)
            item, found = f"{conclusion.statement} ({stock.species})", f"{verdict.word}: {verdict.evidence}"
            if stock.simulated:
                reason = (
                    f"Needs the paper's {stock.species} input files. The result is a simulated stand-in's."
                )
                card.unavailable(item, "holds", reason, found)
            elif verdict.holds is None:
                card.unavailable(item, "holds", f"Not tested on models/{stock.name}: {verdict.evidence}.")
            else:
                reason = f"From models/{stock.name}. The paper's own simplified model is not public."
                card.approximate(item, "holds", found, reason)
    return card
