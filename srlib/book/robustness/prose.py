"""Chapter 2's sentences that hold a number or depend on the data."""

import math
import warnings

import numpy as np
import pandas as pd

from srlib.book.robustness import inputs
from srlib.book.robustness.analysis import Study
from srlib.book.robustness.audit import STATED_PRIOR
from srlib.book.robustness.labels import curve_name
from srlib.book.robustness.published import LAST_YEAR
from srlib.book.robustness.scores import stated_normal_term
from srlib.book.robustness.series import NO_LEVEL, LevelFit, closest_gap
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
_M_TESTS = ["A_M1", "A_0", "A_M2", "A_M3"]


def _round(value: float) -> str:
    return number(float(f"{value:.3g}"))


def _relative(ratio: float) -> str:
    change = f"{abs(ratio - 1):.0%}"
    return "level with" if change == "0%" else f"{change} {'above' if ratio > 1 else 'below'}"


def _names(tests: list[str]) -> str:
    return listing(map(escape, tests))


def _capacity_range(fits: list[LevelFit], phi: float) -> str:
    values = np.array([fit.capacity(phi) for fit in fits])
    if np.isinf(values).all():
        return "has no upper limit"
    if np.isinf(values).any():
        return f"runs from {_round(values.min())} thousand tonnes to no limit at all"
    factor = f", a factor of {values.max() / values.min():.1f}" if values.min() > 0 else ""
    return f"runs from {_round(values.min())} to {_round(values.max())} thousand tonnes{factor}"


def _aicc_spread(fits: dict[str, LevelFit]) -> float:
    return float(np.ptp([fit.aicc for fit in fits.values()]))


def answer(study: Study) -> None:
    page, checks, sardine = study.page, study.checks, study.published["sardine"].values
    page.finding(
        f"Of the {len(checks)} cells in the paper's tables that can be checked against its other cells, "
        f"{sum(check.agrees for check in checks)} agree. One sardine run is not at its mode, which alone moves the "
        f"carrying capacity $K$ by {sardine.loc['S_lam1', 'K'] / sardine.loc['S_0', 'K'] - 1:.0%}."
    )
    window, levels = list(study.series_fits.items())[-1]
    plain = levels[NO_LEVEL]
    kind = "simulated sardine" if page.data.source(inputs.SERIES).kind == "simulated" else "sardine"
    page.finding(
        f"On the {kind} series of {window}, the hockey stick, Beverton-Holt and Ricker curves fit within "
        f"{_aicc_spread(plain):.1f} AICc units of each other, while $K$ {_capacity_range(list(plain.values()), study.series_phis[0])}."
    )
    gaps = {s: [v["K"].iloc[0] for v in study.beside(s)] for s in study.comparable if study.is_real(s)}
    if gaps:
        parts = [
            f"{_relative(ours / theirs)} the published value for {s}" for s, (theirs, ours) in gaps.items()
        ]
        page.finding(f"Refitted to real data up to {LAST_YEAR}, the base case puts $K$ {listing(parts)}.")
    for form, fit in plain.items():
        if math.isfinite(capacity := fit.capacity(study.series_phis[0])):
            page.headline(
                f"Sardine K from the series, {curve_name(form)}", capacity, "thousand t", [inputs.SERIES]
            )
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
        f"The base cases give $\\phi$ = {anchovy.phi('A_0').value:.2f} g for anchovy and {sardine.phi('S_0').value:.1f} g "
        "for sardine, and the same values give the printed $K$ of the Beverton-Holt runs. Each other adult $M$ gives "
        f"another $\\phi$, and a von Bertalanffy curve through them all implies weights of {weights['anchovy']} g for "
        f"anchovy and {weights['sardine']} g for sardine. These are not the authors' weights, and only their sums are well "
        f"determined. The anchovy hinge is at {base['b'] / base['K']:.1f} $K$, and its proportions of one-year-olds "
        f"behave as {anchovy.one_year_old_samples} normal observations.\n\n"
        "The prior columns give away the priors too. For each we take three runs, find the lognormal with round "
        "parameters that fits them, and try it on the rest."
    )


def sensitivities(study: Study) -> None:
    change = {s: paper.values / paper.values.iloc[0] - 1 for s, paper in study.published.items()}
    biomass = pd.concat([values["mean_biomass"] for values in change.values()]).abs()
    scale = biomass.index.str.contains("_k")
    study.page.say(
        f"Biomass is robust and $K$ is not. The assumed bias of a survey moves mean biomass by up to {biomass[scale].max():.0%}, "
        f"as it must, and nothing else by more than {biomass[~scale].max():.0%}. The choice of curve alone raises anchovy $K$ "
        f"by up to {change['anchovy'].loc[['A_BH', 'A_R'], 'K'].max():.0%} and lowers sardine $K$ by up to "
        f"{-change['sardine'].loc[['S_BH', 'S_R'], 'K'].min():.0%}."
    )


def differences(study: Study) -> None:
    anchovy, sardine = (study.published[species].values for species in ("anchovy", "sardine"))
    base, twin, low_m = (sardine.loc[test] for test in ("S_0", "S_lam1", "S_M1"))
    test, median, sd = STATED_PRIOR
    check = study.audits["sardine"].find(test, "prior_a")
    worse = anchovy.loc[["A_HS", "A_BH", "A_R"], "likelihood"] - anchovy.loc["A_0", "likelihood"]
    study.page.say(
        f"**S_lam1 is not at its mode.** It fixes $\\lambda_N^2$ at 0, which is where S_0 estimates it, so the two runs "
        "should be identical, as A_lam2 and A_0 are. Yet its $-\\ln$ posterior is "
        f"{twin['posterior'] - base['posterior']:.2f} worse and its $K$ is {twin['K']:.0f} thousand tonnes against "
        f"{base['K']:.0f}. The search must have stopped short, so other differences of this size among the sardine "
        f"runs may mean as little. S_M1 looks like another case: its hinge is {low_m['b'] / study.published_final_biomass('S_M1'):.1f} "
        f"times the {LAST_YEAR} biomass that its numbers at ages 1 to 4 imply, so its very large $K$ rests on no data.\n\n"
        "**The better anchovy curves fit the surveys worse.** The estimated hinge, Beverton-Holt and Ricker have the higher "
        f"posterior, as the paper says, but their $-\\ln L$ is {worse.min():.1f} to {worse.max():.1f} worse than the base "
        "case's. They gain through smaller recruitment residuals. The ageing tests fit different data, so their "
        "posteriors cannot rank the methods.\n\n"
        "**Three misprints.** The columns headed $k_N/k_r$ hold $k_r/k_N$. The prior for $a$ in S_BH is given as "
        f"$N({median:g}, {sd:g}^2)$, which would add {stated_normal_term(study):.0f} to the objective; a lognormal with "
        f"that median and log sd adds {check.computed.value:.2f}, and Table 5 prints {check.printed.value:.2f}. And the S_R "
        "row of Table 6 cannot come from the same run as those of Tables 5 and 8:"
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
            text += f" The surveys of {year_spans(fishery.assumed_cv_years)} have no CV, so we assume {fishery.settings.assumed_cv:g}."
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
            " A stand-in says nothing about the real stock. It shows whether the method finds a known truth, from one "
            "short series; the [validation page](../docs/validation) repeats that over many."
        )
    study.page.say(text)


def beside_paper(study: Study) -> None:
    for species in study.fisheries:
        if species not in study.comparable:
            study.page.say(
                f"The {species} data or tests do not cover the paper's base case to {LAST_YEAR}, so they are not compared."
            )
            continue
        theirs, ours = study.beside(species)
        parts = []
        if study.is_real(species):
            names = {"K": "$K$", "a": "$a$", "mean_biomass": "mean biomass"}
            gaps = {name: ours[c].iloc[0] / theirs[c].iloc[0] for c, name in names.items()}
            found = listing(f"{name} {_relative(gap)}" for name, gap in gaps.items() if math.isfinite(gap))
            parts.append(f"Stopped in {LAST_YEAR}, our base case has {found} the paper's.")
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
            opposed = list(large.index[large & ((changes[0] - 1) * (changes[1] - 1) <= 0)])
            parts.append(
                f"Of the tests run here, {large.sum()} move the paper's $K$ by more than 5%, and "
                f"{large.sum() - len(opposed)} of them move ours the same way"
                + (f"; {_names(opposed)} {'does' if len(opposed) == 1 else 'do'} not." if opposed else ".")
            )
        if not study.is_as_published(species):
            parts.append("The tests or settings have been changed, so the comparison is only for interest.")
        simulated = "" if study.is_real(species) else ", simulated"
        if parts:
            study.page.say(f"**{species.capitalize()}{simulated}.** {' '.join(parts)}")


def posteriors(study: Study) -> None:
    for name, summary in study.posteriors.items():
        if summary["failures"]:
            message = f"The chains of {name} have not converged: {'; '.join(summary['failures'])}. Raise max_draws under [robustness.mcmc]."
            warnings.warn(message, FitWarning, stacklevel=2)
    for species, battery in study.batteries.items():
        base = next(iter(battery.estimates))
        skipped = [v.name for v in battery.fishery.variants if v.mcmc and v.name in battery.not_run]
        text = ""
        if base in study.posteriors:
            low, _, high = study.posteriors[base]["percentiles"]["K"]
            others = battery.values["K"].iloc[1:]
            which = species if study.is_real(species) else f"simulated {species}"
            text = f"For the {which} base case, the 95% interval of $K$ is {_round(low)} to {_round(high)} thousand tonnes."
            if len(others):
                text += f" It holds the modes of {others.between(low, high).sum()} of the {len(others)} other tests."
        study.page.say(text + (f" The data do not allow {_names(skipped)}." if skipped else ""))
    if not study.posteriors:
        study.page.say("No test that could be run is marked for MCMC.")


def sardine_terms(study: Study) -> None:
    values = study.published["sardine"].values
    base, others = values.loc["S_0"], values.loc[["S_BH", "S_R"]]
    span = (base["a_early"] * study.audits["sardine"].phi("S_0").value, study.published_final_biomass("S_0"))
    gaps = [closest_gap(form, base["a"], base["b"], span) for form in ("beverton_holt", "ricker")]
    residuals, data_fit = (others[column] - base[column] for column in ("prior_residuals", "likelihood"))
    study.page.say(
        f"The surveys are fitted almost equally well, to within {data_fit.max():.1f} units of $-\\ln L$. The whole loss, "
        f"{residuals.min():.0f} to {residuals.max():.0f} units, is in the recruitment residuals, which more than double and "
        "become strongly correlated. That is the mark of a curve that is too high for one run of years and too low "
        "for another.\n\n"
        f"Shape cannot explain it. Between {_round(span[0])} and {_round(span[1])} thousand tonnes, roughly the range that "
        f"the stock covered, a Beverton-Holt curve can follow the published hockey stick to within {gaps[0]:.2f} in "
        f"$\\ln R$ (root mean square) and a Ricker curve to within {gaps[1]:.2f}. Gaps so small would not raise "
        f"$\\sigma_R$ from {base['sigma']:.2f} to {others['sigma'].min():.2f}. The other difference is that the base case "
        f"alone gives 1979–1983 a level of their own, {base['a_early']:.1f} billion recruits against a plateau of {base['a']:.0f}."
    )


def series(study: Study) -> None:
    phi = study.series_phis[0]
    for window, levels in study.series_fits.items():
        best = {name: min(fit.aicc for fit in fits.values()) for name, fits in levels.items()}
        years = {
            n: year_spans(set(y) & set(study.windows[window]["year"]))
            for n, y in study.settings.series.level_years.items()
        }
        gains = {years[name]: best[NO_LEVEL] - aicc for name, aicc in best.items() if name != NO_LEVEL}
        effects = listing(
            f"for {y} {'lowers' if gain > 0 else 'raises'} the best AICc by {abs(gain):.1f}"
            for y, gain in gains.items()
        )
        plain = levels[NO_LEVEL]
        text = (
            f"**{window}.** With no separate level, the {curve_name(min(plain, key=lambda form: plain[form].aicc))} curve fits best, "
            f"the three lie within {_aicc_spread(plain):.1f} AICc units, and $K$ {_capacity_range(list(plain.values()), phi)}."
        )
        if gains:
            every = [fit for fits in levels.values() for fit in fits.values()]
            text += (
                f" A separate level {effects}. Over all {len(every)} fits, $K$ {_capacity_range(every, phi)}."
            )
        study.page.say(text)
    window, levels = list(study.series_fits.items())[-1]
    others = [
        f"With a share of {share:g}, $K$ for the three plain curves of {window} {_capacity_range(list(levels[NO_LEVEL].values()), phi)}."
        for share, phi in list(zip(study.settings.series.spawning_shares, study.series_phis, strict=True))[1:]
    ]
    study.page.say(
        "These values of $K$ also rest on $\\phi$. The paper's counts every fish aged 1 and over, and we do not know what "
        f"share of that this series counts as spawning; the table takes {study.settings.series.spawning_shares[0]:g}. {' '.join(others)}"
    )


def verdict(study: Study) -> None:
    published = study.published["sardine"].values
    paper_loss = (
        published.loc[["S_BH", "S_R"], "prior_residuals"] - published.loc["S_0", "prior_residuals"]
    ).min()
    window, levels = next(iter(study.series_fits.items()))
    # The paper's contrast: a hockey stick that may have a level of its own, against the other two without.
    stick = min(fits["hockey_stick"].nll for fits in levels.values())
    losses = [max(levels[NO_LEVEL][form].nll for form in ("beverton_holt", "ricker")) - stick]
    text = (
        f"The paper's two curves lose at least {paper_loss:.0f} units to its hockey stick. On the series of {window}, with the "
        f"hockey stick alone given its best separate level, they lose at most {number(max(losses[0], 0), 1)}."
    )
    if "sardine" in study.comparable and {"S_BH", "S_R"} <= set((ours := study.beside("sardine")[1]).index):
        loss = (ours.loc[["S_BH", "S_R"], "prior_residuals"] - ours["prior_residuals"].iloc[0]).max()
        real = study.is_real("sardine")
        losses += [loss] if real else []
        kind = f"the real data to {LAST_YEAR}" if real else "a stand-in that truly follows the hockey stick"
        text += f" In our assessment of {kind}, their residuals lose at most {number(max(loss, 0), 1)}."
    if max(losses) < paper_loss / 2:
        text += (
            " So neither the curves' shapes nor the missing level seems enough by itself. Our conjecture is the start of the "
            "model: if biomass before the first survey was set high, a curve would expect many recruits in 1979–1983, and "
            "only the base case is excused from supplying them. The base-case document would settle it."
        )
    else:
        text += " On these data, then, the hockey stick with a separate level has much of the advantage that the paper found."
    study.page.say(text)
