"""Chapter 4's computed sentences."""

import numpy as np

from srlib.book.text import listing, number, year_spans
from srlib.book.two_step import distance
from srlib.book.two_step.analysis import BOUNDINGS, Study, against_clamping, label
from srlib.book.two_step.inputs import Inputs
from srlib.recruitment.two_step import fit_two_step

_SCALES = {"natural": "in billions", "log": "in logs"}


def name(generator: str) -> str:
    """A generator's name inside a sentence."""
    if generator in BOUNDINGS:
        return f"the {label(generator).split(', ')[1]} two-step model"
    return "the " + label(generator).replace(",", " with")


def _decimal(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def verdict(study: Study) -> str:
    """Which generator is closest to the history, and what that says of the paper's recommendation."""
    closest = {scale: distance.nearest(study.distances, scale) for scale in distance.SCALES}
    words = {scale: listing(map(name, names), "or") for scale, names in closest.items()}
    which = f"the generator closest to the history is {words['natural']}"
    same = closest["natural"] == closest["log"]
    which += ", both in billions and in logs" if same else f" in billions, and {words['log']} in logs"
    if all(names == ["clamp"] for names in closest.values()):
        return f"{which}. That supports the paper's recommendation."
    if any("clamp" in names for names in closest.values()):
        return f"{which}. That supports the paper's recommendation, the clamped model, only in part."
    return f"{which}. That does not support the paper's recommendation, the clamped two-step model."


def answer(study: Study) -> str:
    means, stick = study.table_1.loc["mean"], next(iter(study.sticks))
    text = (
        f"For south-coast sardine in {year_spans(study.draws.years)}, {verdict(study)} Recruitment averaged "
        f"{means['historical']:.1f} billion; the clamped model gives {means['clamp']:.1f}, and {name(stick)} "
        f"gives {means[stick]:.1f}."
    )
    redrawn = [against_clamping(scores).loc["redraw"] for scores in study.left_out_scores.values()]
    if all(abs(row["excess"]) <= 2 * row["error"] for row in redrawn):
        text += " In forecasting a year left out of the fit, clamping and redrawing cannot be told apart."
    return text


def data(study: Study, inputs: Inputs) -> str:
    settings, zeros = study.settings, study.zero_years
    text = f"The series has {len(study.pairs)} years, {year_spans(study.draws.years)}. "
    if inputs.missing_years:
        text += f"It leaves out {year_spans(inputs.missing_years)}, for want of a south value. "
    if not zeros:
        return text + "None has a recruitment of zero, so the `floor` setting has no effect."
    return text + (
        f"Recruitment is given as zero in {year_spans(zeros)}. That is rounding: it means below "
        f"{_decimal(settings.rounding_limit)} billion. Logarithms need a positive value, so we put a *floor* "
        f"of {_decimal(settings.floor)} billion in its place, and [try others below](#two-step-floor)."
    )


def relationship(study: Study) -> str:
    correlation, p_value = study.rank_correlation
    text = (
        "The paper sees little clear relationship between the two. Here their rank correlation is "
        f"{number(correlation, 2)} "
    )
    if p_value >= 0.05:
        return text + f"(p = {p_value:.2f}), which gives no reason to disagree."
    return text + (
        f"({'p < 0.001' if p_value < 0.001 else f'p = {p_value:.3f}'}), which is more than chance would "
        "usually give. The test takes the years as independent, and both series come from one assessment, "
        "so read this as a caution about dropping spawning biomass, not as proof of dependence."
    )


def stick(study: Study) -> str:
    fit, settings = study.stick, study.settings
    below = study.draws.years[study.draws["ssb"][0] <= fit.b[0] * (1 + 1e-9)]
    if len(below) == fit.n:
        hinge = (
            "No year lies above the hinge, so the plateau is only a lower limit: check the biology's units."
        )
    elif len(below):
        hinge = f"Spawning biomass was at or below the hinge in {year_spans(below)}."
    else:
        hinge = "Every year lies above the hinge, so $a$ is the geometric mean recruitment."
    return (
        f"The assumed biology gives $\\phi$ = {settings.biology.build().spawners_per_recruit:.1f} g a "
        f"recruit, and a hinge at {settings.hinge_fraction * 100:g}% of carrying capacity falls at "
        f"{fit.b[0]:.2f} thousand tonnes. {hinge} The fit has $a$ = {fit.a[0]:.2f} billion, and its log "
        f"residuals have an autocorrelation of $\\rho$ = {number(fit.rho[0], 2)} and a standard deviation "
        f"of $\\sigma_R$ = {fit.sigma[0]:.2f}. As in the paper, the projections set that last figure aside "
        f"and use fixed values: {listing(f'{sigma:g}' for sigma in study.sticks.values())}."
    )


def split(study: Study) -> str:
    fit, natural = study.two_step, study.natural
    text = (
        f"In log space the split falls after {fit.n_low[0]} of the {fit.n} values, so a year is low "
        f"{fit.p[0]:.0%} of the time. The levels are $R_1$ = {number(fit.low[0], 2)} and $R_2$ = "
        f"{number(fit.high[0], 2)}, with $\\sigma_1$ = {fit.sigma_low[0]:.2f} and $\\sigma_2$ = "
        f"{fit.sigma_high[0]:.2f}; the high level's median is {np.exp(fit.high[0]):.2f} billion. "
    )
    if study.zero_years and fit.n_low[0] == len(study.zero_years) and fit.sigma_low[0] == 0:
        text += "The low level is just the years at the floor, which is why it has no variance. "
    return text + f"In natural space the split falls after {natural.n_low[0]} values, or {natural.p[0]:.0%}."


def comparison(study: Study, inputs: Inputs) -> str:
    ours, paper = study.table_1, inputs.table_1
    stick = next(iter(study.sticks))
    return (
        "The two sets of rows should not agree closely: the paper pools its posterior draws, and we have "
        f"one series. Its history has a median of {paper.loc['50', 'historical']:.2f} billion and a mean of "
        f"{paper.loc['mean', 'historical']:.2f}; ours has {ours.loc['50', 'historical']:.2f} and "
        f"{ours.loc['mean', 'historical']:.2f}. A hockey stick's median is close to its plateau, which is "
        "pulled down by the very low years, and so depends on just how low they were: the paper has "
        f"{paper.loc['50', 'stick_0.9']:.2f} billion, and we have {ours.loc['50', stick]:.2f}."
    )


def distances(study: Study, inputs: Inputs) -> str:
    theirs = distance.printed_distances(inputs.table_1)
    best = {scale: str(theirs[scale].idxmin()) for scale in distance.SCALES}
    means = inputs.table_1.loc["mean"]
    return (
        f"On our series, {verdict(study)}\n\nThe paper's own Table 1 can be measured in the same way. In "
        f"billions it favours {name(best['natural'])} ({theirs['natural']['clamp']:.2f} clamped against "
        f"{theirs['natural']['redraw']:.2f} redrawn). In logs the two are {theirs['log']['clamp']:.2f} and "
        f"{theirs['log']['redraw']:.2f}, closer than percentiles printed to one figure can separate. Even "
        "the recommended model falls short there: its mean is "
        f"{1 - means['clamp'] / means['historical']:.0%} below the historical one."
    )


def differences(study: Study, inputs: Inputs) -> str:
    sigma, printed = study.stick.sigma[0], inputs.printed
    means = study.table_1.loc["mean"]
    return "\n".join(
        [
            f"- **The share of low years.** The paper finds about {printed['low_share_log']:.0%} in log "
            f"space and about {printed['low_share_natural']:.0%} in natural space. We find "
            f"{study.two_step.p[0]:.0%} and {study.natural.p[0]:.0%}. The first turns on how small the "
            "smallest recruitments are in each draw, which point estimates to two decimals cannot show.",
            "- **Equation H3 lacks its square root.** As printed it is a variance. With our series and "
            f"floor it would give {sigma**2:.2f}, and with the root it gives {sigma:.2f}; the paper reports "
            f"a median of {printed['median_sigma']:.2f}. We use the root.",
            "- **Equation S6 has $u_1$ and $u_2$**, which the paper does not define. We read them as $R_1$ "
            "and $R_2$.",
            "- **Equation S1 sums over $t < pN$** but divides by $pN$. We put $pN$ values in the low level.",
            "- **Redrawing can be read in two ways.** We repeat the whole draw, level included, which "
            f"gives a mean of {means['redraw']:.2f} billion. Keeping the level and repeating only the "
            "deviation "
            f'(`bounding="redraw_deviation"`) gives {study.mean_with_levels_kept():.2f}.',
        ]
    )


def floor(study: Study) -> str:
    if not study.by_floor:
        return "No year has a recruitment of zero, so the floor plays no part."
    floors, variants = list(study.by_floor), list(study.by_floor.values())
    if len(floors) == 1:
        return "Add values to `other_floors` in the settings to see how much the floor matters."
    plateaus = [variant.stick.a[0] for variant in variants]
    sigmas = [variant.stick.sigma[0] for variant in variants]
    splits = [variant.two_step.n_low[0] for variant in variants]
    text = (
        f"As the floor goes from {_decimal(floors[0])} to {_decimal(floors[-1])} billion, the hockey "
        f"stick's plateau goes from {plateaus[0]:.2f} to {plateaus[-1]:.2f} billion and its $\\sigma_R$ "
        f"from {sigmas[0]:.2f} to {sigmas[-1]:.2f}. "
    )
    if len(set(splits)) == 1:
        text += f"The two-step split stays after {splits[0]} values. "
    else:
        grid = np.geomspace(floors[0], floors[-1], 4000)
        recruits = study.draws["recruits"]
        counts = fit_two_step(np.where(recruits == 0, grid[:, None], recruits)).n_low
        change = int(np.argmax(counts != counts[0]))
        text += (
            f"The two-step split stays after {counts[0]} values until the floor reaches about "
            f"{_decimal(grid[change])}, where it moves to {counts[change]}. "
        )
    closest = {tuple(distance.nearest(v.distances, scale)) for v in variants for scale in distance.SCALES}
    if len(closest) == 1:
        return text + "The closest generator is the same at every floor, on both scales."
    return text + "The closest generator depends on the floor or the scale, as the last two columns show."


def left_out(study: Study) -> str:
    sentences = []
    for scale, scores in study.left_out_scores.items():
        table = against_clamping(scores).drop(index="clamp")
        margin = 2 * table["error"]
        groups = {
            "forecasts better than": table.index[table["excess"] > margin],
            "forecasts worse than": table.index[table["excess"] < -margin],
            "is level with": table.index[table["excess"].abs() <= margin],
        }
        clauses = [f"{verb} {listing(map(name, names))}" for verb, names in groups.items() if len(names)]
        sentences.append(f"{_SCALES[scale].capitalize()}, the clamped model {'; it '.join(clauses)}.")
    return " ".join(
        ["We call two generators level unless they differ by more than two standard errors.", *sentences]
    )


def feedback(study: Study) -> str:
    shares = {generator: study.share_below_hinge(generator) for generator in study.projections}
    finals = [np.median(future.ssb[:, -1]) for future in study.projections.values()]
    worst = max(study.sticks, key=lambda generator: shares[generator])
    text = (
        f"From {study.draws['ssb'][0, -1]:.0f} thousand tonnes in {study.draws.years[-1]}, median spawning "
        f"biomass after {study.settings.projection_years} years lies between {min(finals):.0f} and "
        f"{max(finals):.0f} thousand tonnes, depending on the generator. "
    )
    if shares[worst] < 0.001:
        return text + (
            "Under the hockey sticks it is below the hinge in fewer than one simulated year in a thousand, "
            "so it has almost no effect on future recruitment, as the paper supposed."
        )
    return text + (
        f"Under {name(worst)} it is below the hinge in {shares[worst]:.1%} of simulated years, so it does "
        "feed back into future recruitment."
    )


def draws(study: Study, inputs: Inputs) -> str:
    size = f"{len(study.draws):,} draws of {year_spans(study.draws.years)}"
    if inputs.draws_are_real:
        floored = f" Zeros, in {year_spans(study.zero_years)}, take the floor." if study.zero_years else ""
        return f"This section uses the posterior in your data folder: {size}.{floored}"
    return (
        f"The paper's draws are not public, so this section runs on a **simulated stand-in**: {size}, made "
        "by adding noise of an assumed size to a series of point estimates. It shows the workflow and the "
        "file's format. Its numbers are not estimates for sardine."
    )


def draws_verdict(study: Study, inputs: Inputs) -> str:
    share = f"The median share of low years is {np.median(study.two_step.p):.0%}"
    if inputs.draws_are_real:
        return f"Over the posterior draws, {verdict(study)} {share}."
    closest = listing(map(name, distance.nearest(study.distances, "natural")), "or")
    return (
        f"{share} in the stand-in, and its closest generator in billions is {closest}. The stand-in knows "
        "no more than the series it was made from, so this is not further evidence."
    )
