"""Chapter 2's sentences that hold a number or depend on the data."""

import math
import warnings

import numpy as np
import pandas as pd

from srlib.book.robustness.analysis import Study
from srlib.book.robustness.audit import STATED_PRIOR
from srlib.book.robustness.labels import three_figures
from srlib.book.robustness.published import LAST_YEAR
from srlib.book.robustness.scores import stated_normal_term
from srlib.book.robustness.streams import FILES
from srlib.book.text import escape, listing, number, year_spans
from srlib.errors import FitWarning

_STREAMS = {
    "november": "November surveys",
    "catches": "catches",
    "catch_at_age": "ages in the catch",
    "recruit": "recruit surveys",
    "egg": "egg surveys",
    "one_year_olds": "proportions of one-year-olds",
    "proportions_at_age": "proportions at age",
}
_FAR_BEYOND = 3
_STRONG_CORRELATION = 0.7
_M_TESTS = ["A_M1", "A_0", "A_M2", "A_M3"]


def _signed(change: float) -> str:
    return f"{change:+z.1%}".replace("-", "−")


def _names(tests: list[str]) -> str:
    return listing(map(escape, tests))


def answer(study: Study) -> None:
    page, checks, sardine = study.page, study.checks, study.published["sardine"].values
    page.finding(
        f"Of the {len(checks)} cells in the paper's tables that can be checked against its other cells, "
        f"{sum(check.agrees for check in checks)} agree. One sardine run is not at its mode, which alone "
        f"moves its carrying capacity $K$ by {sardine.loc['S_lam1', 'K'] / sardine.loc['S_0', 'K'] - 1:.0%}."
    )
    gaps = {s: [v["K"].iloc[0] for v in study.beside(s)] for s in study.comparable if study.is_real(s)}
    if gaps:
        parts = [
            f"{three_figures(ours)} thousand tonnes for {s} (the paper has {three_figures(theirs)})"
            for s, (theirs, ours) in gaps.items()
        ]
        page.finding(f"Refitted to real data up to {LAST_YEAR}, the base case puts $K$ at {listing(parts)}.")
    for species, battery in study.batteries.items():
        source, base = [battery.fishery.data_set], battery.base
        page.headline(f"{species.capitalize()} K, base case", base.values["K"], "thousand t", source)
        page.headline(
            f"{species.capitalize()} biomass, last November",
            base.history["biomass"].iloc[-1],
            "thousand t",
            source,
        )


def recovered(study: Study) -> None:
    anchovy, sardine = study.audits["anchovy"], study.audits["sardine"]
    weights = {s: listing(number(w, 0) for w in audit.implied_weights()) for s, audit in study.audits.items()}
    base = study.published["anchovy"].values.iloc[0]
    study.page.say(
        f"The base cases give $\\phi$ = {anchovy.phi('A_0').value:.2f} g for anchovy and "
        f"{sardine.phi('S_0').value:.1f} g for sardine, and the same values give the printed $K$ of the "
        "Beverton-Holt runs. Each other adult $M$ gives another $\\phi$, and a von Bertalanffy curve "
        f"through them all implies weights of {weights['anchovy']} g for anchovy and {weights['sardine']} g "
        "for sardine. These are not the authors' weights, and only their sums are well determined. The "
        f"anchovy hinge is at {base['b'] / base['K']:.1f} $K$, and its proportions of one-year-olds behave "
        f"as {anchovy.one_year_old_samples} normal observations.\n\nThe prior columns give away the priors "
        "too. For each we take three runs, find the lognormal with round parameters that fits them, and "
        "try it on the rest."
    )


def sensitivities(study: Study) -> None:
    change = {s: paper.values / paper.values.iloc[0] - 1 for s, paper in study.published.items()}
    biomass = pd.concat([values["mean_biomass"] for values in change.values()]).abs()
    scale = biomass.index.str.contains("_k")
    study.page.say(
        "Biomass is robust and $K$ is not. The assumed bias of a survey moves mean biomass by up to "
        f"{biomass[scale].max():.0%}, as it must, and nothing else by more than "
        f"{biomass[~scale].max():.0%}. The choice of curve alone raises anchovy $K$ by up to "
        f"{change['anchovy'].loc[['A_BH', 'A_R'], 'K'].max():.0%} and lowers sardine $K$ by up to "
        f"{-change['sardine'].loc[['S_BH', 'S_R'], 'K'].min():.0%}."
    )


def differences(study: Study) -> None:
    anchovy, sardine = (study.published[species].values for species in ("anchovy", "sardine"))
    base, twin, low_m = (sardine.loc[test] for test in ("S_0", "S_lam1", "S_M1"))
    test, median, sd = STATED_PRIOR
    check = study.audits["sardine"].find(test, "prior_a")
    worse = anchovy.loc[["A_HS", "A_BH", "A_R"], "likelihood"] - anchovy.loc["A_0", "likelihood"]
    study.page.say(
        "**S_lam1 is not at its mode.** It fixes $\\lambda_N^2$ at 0, which is where S_0 estimates it, so "
        "the two runs should be identical, as A_lam2 and A_0 are. Yet its $-\\ln$ posterior is "
        f"{twin['posterior'] - base['posterior']:.2f} worse and its $K$ is {twin['K']:.0f} thousand tonnes "
        f"against {base['K']:.0f}. The search must have stopped short, so other differences of this size "
        "among the sardine runs may mean as little. S_M1 looks like another case: its hinge is "
        f"{low_m['b'] / study.published_final_biomass('S_M1'):.1f} times the {LAST_YEAR} biomass that its "
        "numbers at ages 1 to 4 imply, so its very large $K$ rests on no data.\n\n**The better anchovy "
        "curves fit the surveys worse.** The estimated hinge, Beverton-Holt and Ricker have the higher "
        f"posterior, as the paper says, but their $-\\ln L$ is {worse.min():.1f} to {worse.max():.1f} worse "
        "than the base case's. They gain through smaller recruitment residuals. The ageing tests fit "
        "different data, so their posteriors cannot rank the methods.\n\n**Three misprints.** The columns "
        f"headed $k_N/k_r$ hold $k_r/k_N$. The prior for $a$ in S_BH is given as $N({median:g}, {sd:g}^2)$, "
        f"which would add {stated_normal_term(study):.0f} to the objective; a lognormal with that median "
        f"and log sd adds {check.computed.value:.2f}, and Table 5 prints {check.printed.value:.2f}. And the "
        "S_R row of Table 6 cannot come from the same run as those of Tables 5 and 8:"
    )


def data(study: Study) -> None:
    for species, battery in study.batteries.items():
        fishery = battery.fishery
        have = listing(f"{_STREAMS[s]} ({year_spans(rows['year'])})" for s, rows in fishery.streams.items())
        if study.true_history(species) is not None:
            kind = "a **simulated** stand-in, made from the published base case"
        else:
            kind = "real" if study.is_real(species) else "**simulated**"
        text = f"**{species.capitalize()}.** The data are {kind}: {have}."
        if fishery.assumed_cv_years:
            text += (
                f" The surveys of {year_spans(fishery.assumed_cv_years)} have no CV, so we assume "
                f"{fishery.settings.assumed_cv:g}."
            )
        if "catches" not in fishery.streams:
            text += f" With no `{FILES['catches']}`, the stock is treated as unfished."
        if battery.held:
            whose = (
                "the paper's estimate for each test"
                if study.is_as_published(species)
                else "each test's `k_november_held`"
            )
            text += f" No egg survey fixes the scale, so $k_N$ is held at {whose}, and biomass rests on that."
        study.page.say(text)


def outcome(study: Study) -> None:
    ran = sum(len(battery.estimates) for battery in study.batteries.values())
    total = sum(len(fishery.variants) for fishery in study.fisheries.values())
    text = f"All {total} tests were run." if ran == total else f"The data allow {ran} of the {total} tests."
    if any(study.true_history(species) is not None for species in study.fisheries):
        text += (
            " A stand-in says nothing about the real stock. It shows whether the method finds a known "
            "truth, from one short series; the [validation page](../docs/validation) repeats that over "
            "many."
        )
    for species, battery in study.batteries.items():
        if (correlation := battery.base.values["serial_correlation"]) > _STRONG_CORRELATION:
            text += (
                f" The {species} base case's residuals have a serial correlation of {correlation:.2f}, where "
                "the model assumes none: the curve misses long swings, so its $K$ deserves little trust."
            )
    study.page.say(text)


def beside_paper(study: Study) -> None:
    for species in study.fisheries:
        if species not in study.comparable:
            study.page.say(
                f"The {species} data or tests do not cover the paper's base case to {LAST_YEAR}, so they "
                "are not compared."
            )
            continue
        theirs, ours = study.beside(species)
        parts = []
        if study.is_real(species):
            names = {"K": "$K$", "a": "$a$", "mean_biomass": "mean biomass"}
            gaps = {name: ours[c].iloc[0] / theirs[c].iloc[0] - 1 for c, name in names.items()}
            found = listing(f"{_signed(gap)} in {name}" for name, gap in gaps.items() if math.isfinite(gap))
            parts.append(f"Stopped in {LAST_YEAR}, our base case differs from the paper's by {found}.")
            widest = (ours["K"] / theirs["K"] - 1).abs().idxmax()
            if widest != ours.index[0]:
                gap = ours.loc[widest, "K"] / theirs.loc[widest, "K"] - 1
                parts.append(f"The widest gap in $K$ is {_signed(gap)}, in {escape(widest)}.")
            if set(_M_TESTS) <= set(ours.index):
                orders = [
                    list(values.loc[_M_TESTS, "posterior"].sort_values().index) for values in (theirs, ours)
                ]
                same = (
                    "as in the paper"
                    if orders[0] == orders[1]
                    else f"where the paper has {_names(orders[0])}"
                )
                parts.append(f"From best to worst, the mortality tests rank {_names(orders[1])}, {same}.")
        changes = [(values["K"] / values["K"].iloc[0]).iloc[1:] for values in (theirs, ours)]
        large = (changes[0] - 1).abs() > 0.05
        if large.any():
            opposed = list(large.index[large & (np.sign(changes[0] - 1) * (changes[1] - 1) < 0.01)])
            parts.append(
                f"The paper's $K$ moves by more than 5% in {large.sum()} of the tests run here. Ours moves "
                f"the same way, by at least 1%, in {large.sum() - len(opposed)} of those"
                + (f", but not in {_names(opposed)}." if opposed else ".")
            )
        if not study.is_as_published(species):
            parts.append("The tests or settings have been changed, so the comparison is only for interest.")
        simulated = "" if study.is_real(species) else ", simulated"
        if parts:
            study.page.say(f"**{species.capitalize()}{simulated}.** {' '.join(parts)}")


def posteriors(study: Study) -> None:
    for name, summary in study.posteriors.items():
        if summary["failures"]:
            message = (
                f"The chains of {name} have not converged: {'; '.join(summary['failures'])}. Raise "
                "max_draws under [robustness.mcmc]."
            )
            warnings.warn(message, FitWarning, stacklevel=2)
    for species, battery in study.batteries.items():
        base = next(iter(battery.estimates))
        skipped = [v.name for v in battery.fishery.variants if v.mcmc and v.name in battery.not_run]
        text = ""
        if base in study.posteriors:
            low, _, high = study.posteriors[base]["percentiles"]["K"]
            others = battery.values["K"].iloc[1:]
            which = species if study.is_real(species) else f"simulated {species}"
            text = (
                f"For the {which} base case, the 95% interval of $K$ is {three_figures(low)} to "
                f"{three_figures(high)} thousand tonnes."
            )
            if len(others):
                text += (
                    f" It holds the modes of {others.between(low, high).sum()} of the {len(others)} other "
                    "tests."
                )
        for name in filter(study.posteriors.__contains__, battery.estimates):
            reach = (
                study.posteriors[name]["percentiles"]["K"][-1]
                / battery.estimates[name].history["biomass"].max()
            )
            if reach > _FAR_BEYOND:
                text += (
                    f" In {escape(name)} the interval runs far beyond any biomass estimated, so its upper "
                    "end reflects the assumed range of the curve's parameters more than the data."
                )
        study.page.say(text + (f" The data do not allow {_names(skipped)}." if skipped else ""))
    if not study.posteriors:
        study.page.say("No test that could be run is marked for MCMC.")
