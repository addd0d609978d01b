"""The sentences of chapter 1 that depend on the data."""

import numpy as np

from srlib.book.mixing import misprints
from srlib.book.mixing.analysis import CURVES, Study, flat_fit
from srlib.book.mixing.scores import LOCAL_OPTIMA
from srlib.book.text import escape, listing, year_spans
from srlib.recruitment.mixing import MixingProfile


def _name(curve: str) -> str:
    return CURVES[curve] if curve in ("beverton_holt", "ricker") else CURVES[curve].lower()


def answer(study: Study) -> None:
    """The chapter's findings."""
    case = study.cases["all"]
    best, gain = case.estimates.loc["generalised"], case.gain("generalised")
    lean = "a high" if gain > 0 else "a low"
    if best.lower == 0 and best.upper == 1:
        verdict = (
            f"The sardine data lean towards {lean} share of south-coast spawners feeding west-coast "
            "recruitment, but rule out no share from 0 to 1."
        )
    else:
        verdict = (
            f"The share of south-coast spawners that feeds the west lies between {best.lower:.2f} and "
            f"{best.upper:.2f} ({study.level} interval)."
        )
    means = listing(
        f"{case.generalised.moments(prior)[0]:.2f} under the {escape(name)} prior"
        for name, prior in study.priors.items()
    )
    study.page.finding(f"{verdict} The weighted mean share is {means}.")
    if not study.changed:
        study.page.finding(
            f"Of the paper's {len(study.published)} fits, {len(LOCAL_OPTIMA)} stopped at a local optimum, "
            "which hid a preference for a high share; the rest reproduce."
        )


def data(study: Study) -> None:
    """What is being fitted."""
    model = study.cases["all"].model
    text = f"The fits use {len(model.years)} years, {year_spans(model.years)}."
    if model.high_variance.any():
        text += f" Of these, {year_spans(model.years[model.high_variance])} get a variance of their own."
    if study.doubtful:
        text += f" Everything is repeated without the doubtful years, {year_spans(study.doubtful)}."
    correlation = np.corrcoef(np.log(model.ssb([0.0, 1.0])))[0, 1]
    study.page.say(
        f"{text} On a log scale, west and total spawning biomass have a correlation of {correlation:.2f}; "
        "only the ways in which they differ can say anything about $p$."
    )


def fits(study: Study) -> None:
    """How our Table A.2 compares with the paper's."""
    if study.changed:
        text = "The data or settings differ from the paper's, so its rows are shown only for interest."
    else:
        gaps = (study.fits - study.published).abs().dropna(how="all").drop(list(LOCAL_OPTIMA))
        relative = (gaps["alpha"] / study.published["alpha"]).max()
        text = (
            "Apart from the hockey sticks discussed [below](mixing-local-optima), $-\\ln L$ agrees to "
            f"within {gaps['nll'].max():.3f} and $\\alpha$ to within {100 * relative:.1f}%. We start from "
            "inputs rounded to two decimals, and the scorecard checks each cell against the most that this "
            "can move it."
        )
    bounded = np.isclose(study.fits["alpha"], study.settings.alpha_max).sum()
    if bounded:
        text += (
            f" In {bounded} of the fits $\\alpha$ is on its upper bound of {study.settings.alpha_max:g}, "
            "so it is the bound and not the data that sets the slope at the origin."
        )
    study.page.say(text)


def profiles(study: Study) -> None:
    """Which values of p the profiles exclude."""
    sentences = []
    for case in study.cases.values():
        limited = [
            f"the {_name(curve)} curve confines $p$ to {row.lower:.2f}–{row.upper:.2f}"
            for curve, row in case.estimates.iterrows()
            if row.lower > 0 or row.upper < 1
        ]
        outcome = listing(limited) or "no curve excludes any value of $p$"
        sentences.append(f"{case.label.replace('All', 'With all')}, {outcome}.")
    study.page.say(
        f"A {study.level} interval ends where $-\\ln L$ has risen by {study.cutoff:.2f}. "
        + " ".join(sentences)
    )


def local_optima(study: Study) -> None:
    """What the hinge profile shows, and what it changes."""
    case = list(study.cases.values())[-1]
    nll, flat = case.profile.nll, flat_fit(case.model)["nll"]
    text = (
        f"{case.label.replace('All', 'With all')}, the level stretch has $-\\ln L$ = {flat:.2f} at every "
        f"$p$. The global optimum has {nll['hockey_stick'].iloc[0]:.2f} at $p = 0$ and "
        f"{nll['hockey_stick'].iloc[-1]:.2f} at $p = 1$."
    )
    if not study.changed:
        table = case.across_curves.summary
        stuck = table.assign(
            nll=table["nll"].mask((table["curve"] == "hockey_stick") & (table["p"] > 0), flat)
        )
        as_published = MixingProfile(stuck, case.model).moments()[0]
        text += (
            "The published fits at $p = 0.5$ and $p = 1$ lie on the level stretch, which is why the paper "
            "found that the hockey stick cannot tell values of $p$ apart. **It can: it prefers $p = 1$ by "
            f"{case.gain('hockey_stick'):.2f} units**, much as the generalised curve does "
            f"({case.gain('generalised'):.2f}). The paper's weights use the generalised curve alone, so "
            f"they stand. Weights across the other three would have a mean of {as_published:.2f} with the "
            f"hockey stick stuck there for every $p > 0$, against {case.across_curves.moments()[0]:.2f}."
        )
    study.page.say(text)


def literal_prior(study: Study) -> None:
    """What the footnote's missing sign would do."""
    literal = misprints.mean_without_minus_sign(study.cases["all"].generalised)
    study.page.say(
        f"Taken exactly as printed, with no minus sign, the formula would give {literal:.3f} with all years."
    )


def leave_one_out(study: Study) -> None:
    """The years that matter most."""
    table, whole = study.leave_one_out, study.cases["all"].gain("generalised")
    gain = table["gain"]
    text = (
        f"With all years the advantage of $p = 1$ is {whole:.2f}. It is lowest without {gain.idxmin()} "
        f"({gain.min():.2f}) and highest without {gain.idxmax()} ({gain.max():.2f}), and under a uniform "
        f"prior the mean of $p$ stays between {table['mean_p'].min():.2f} and {table['mean_p'].max():.2f}."
    )
    reversing = gain.index[np.sign(gain) != np.sign(whole)]
    text += (
        f" Leaving out any one of {year_spans(reversing)} reverses the preference."
        if len(reversing)
        else " No single year reverses the preference."
    )
    crossing = gain.index[(gain.abs() > study.cutoff) != (abs(whole) > study.cutoff)]
    if len(crossing):
        text += (
            f" But whether it passes the {study.level} limit hangs on one year: leaving out "
            f"{listing(crossing, 'or')} changes that."
        )
    study.page.say(text)


def power(study: Study) -> None:
    """How often the simulated data sets tell the truth."""
    at_zero, at_one = study.simulated_gains.values()
    decisive = np.mean(at_zero < -study.cutoff), np.mean(at_one > study.cutoff)
    observed = study.cases["all"].gain("generalised")
    verdict = (
        "Failing to reject either end is therefore a common result, whichever is true."
        if max(decisive) < 0.8
        else "Data like these can therefore often settle the question."
    )
    study.page.say(
        f"In {len(at_zero)} simulated data sets with a true $p$ of 1, {np.mean(at_one > 0):.0%} prefer "
        f"$p = 1$ and {decisive[1]:.0%} reject $p = 0$. With a true $p$ of 0, {np.mean(at_zero < 0):.0%} "
        f"prefer $p = 0$ and {decisive[0]:.0%} reject $p = 1$. {verdict} An advantage for $p = 1$ as large "
        f"as the observed one arises in {np.mean(at_zero >= observed):.0%} of the data sets where $p$ is "
        f"really 0, and in {np.mean(at_one >= observed):.0%} of those where it is 1. Each share has a Monte "
        f"Carlo standard error of at most {50 / np.sqrt(len(at_zero)):.1f} percentage points."
    )
