"""The reading that opens a report. Its rules of thumb are listed in docs/report.md."""

import numpy as np

from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.report import evidence
from srlib.report.account import Account
from srlib.words import listing, number, year_spans

# A weight this share of the best one is 2 units of AICc behind it.
CLOSE = np.exp(-1)
RULED_OUT = 0.05
SIGNIFICANT = 0.05
FEW_PAIRS = 20
LITTLE_CONTRAST = 3
INFLUENTIAL = 0.2
CLEARLY_BETTER = -4


def summary(
    comparison: Comparison, resampled: Bootstrap, checks: evidence.Checks, account: Account
) -> dict[str, list[str]]:
    return {
        "Which curves do the data support?": [support(comparison) + _proviso(checks)],
        "What do they say about low biomass?": [
            low_biomass(comparison, resampled) + _proviso(checks, brief=True)
        ],
        "What to distrust": [
            *_doubts_about_the_file(comparison.best, account),
            *_doubts_about_the_fit(comparison, checks),
            "If these values come from an assessment, they are estimates with correlated errors. The "
            "intervals here treat them as exact, and ignore that recruits become the later spawners.",
        ],
    }


def _proviso(checks: evidence.Checks, brief: bool = False) -> str:
    """A warning where a better assumption about the errors takes away the evidence that biomass matters."""
    table = checks.alternatives
    flat = table["weight of constant"]
    rivals = table[(table["change in AICc"] < CLEARLY_BETTER) & (flat >= RULED_OUT)]
    if rivals.empty or not flat.iloc[0] < RULED_OUT:
        return ""
    row = rivals.loc[rivals["change in AICc"].idxmin()]
    assumption = row["assumption"].replace("A shift", "a shift").replace("Lognormal", "lognormal")
    if brief:
        return f" All this assumes that the pattern is not due to {assumption}."
    return (
        f" But a model with {assumption} fits better, and gives constant recruitment "
        f"{percent(row['weight of constant'])}: the link with biomass may be an accident of timing."
    )


def name(fit: Fit) -> str:
    """A curve as a sentence calls it."""
    special = {"constant": "constant recruitment", "hockey_stick": "the hockey stick"}
    return special.get(fit.curve, f"the {'generalised' if fit.curve == 'generalised' else fit.title} curve")


def percent(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:.0%}"


def support(comparison: Comparison) -> str:
    best, weights, fits = comparison.best, comparison.weights, comparison.fits
    if len(fits) == 1:
        return f"Only {name(best)} was fitted, so no curves are compared. {_scatter(best)}"
    if not any(np.isfinite(fit.aicc) for fit in fits.values() if fit.curve != "constant"):
        return f"With {best.n} pairs there are too few to compare curves."
    ranked = sorted(fits, key=lambda curve: (curve != best.curve, -weights[curve]))
    rivals = [
        f"{name(fits[c])} ({percent(weights[c])})"
        for c in ranked[1:]
        if weights[c] >= CLOSE * weights[best.curve]
    ]
    text = f"The most weight goes to {name(best)} ({percent(weights[best.curve])})"
    if rivals:
        text += f", but the data cannot tell it from {listing(rivals, 'or')}."
    else:
        text += f"; next is {name(fits[ranked[1]])} ({percent(weights[ranked[1]])})."
    flat = [curve for curve, fit in fits.items() if "constant" in (curve, fit.collapsed)]
    share = sum(weights[curve] for curve in flat)
    constant = "Constant recruitment"
    if "constant" in fits and percent(share) != percent(weights["constant"]):
        constant += ", with the curves that are flat over these data,"
    if best.curve in flat:
        text += " So there is no clear evidence here that recruitment depends on spawning biomass."
    elif "constant" not in fits:
        text += " Constant recruitment was not fitted, so nothing tests whether biomass matters at all."
    elif share < RULED_OUT:
        text += f" {constant} has {percent(share)}: recruitment varies with spawning biomass."
    else:
        text += f" {constant} keeps {percent(share)}, so biomass may not matter over this range."
    if best.collapsed == "line":
        text += " The best curve is a straight line: no density dependence can be seen."
    return f"{text} {_scatter(best)}"


def _scatter(fit: Fit) -> str:
    spread = float(np.sqrt(np.mean(fit.residuals["residual"] ** 2)))
    return f"Recruitment typically differs from the best fit by a factor of {np.exp(spread):.2f}."


def low_biomass(comparison: Comparison, resampled: Bootstrap) -> str:
    best = comparison.best
    if best.ssb.min() == best.ssb.max():
        return "Nothing: spawning biomass never varies."
    seen = (
        f"The lowest biomass is {number(best.ssb.min())}, in {best.years[best.ssb.argmin()]}, which is "
        f"{percent(best.ssb.min() / best.ssb.max())} of the highest."
    )
    if list(comparison.fits) == ["constant"]:
        return f"{seen} Only constant recruitment was fitted, which assumes that biomass does not matter."
    if not np.isfinite(best.aicc) or best.n < 8:
        return f"Nothing firm, with {best.n} pairs. {seen}"
    ratios = evidence.low_biomass(comparison, resampled).iloc[:, 0]
    middle, lower, upper = ratios.iloc[-3:]
    if upper < 0.995:
        verdict = "Recruitment is lower at low biomass."
    elif lower > 1.005:
        verdict = "Recruitment is higher, not lower, at the lowest biomass seen."
    elif middle < 1 - INFLUENTIAL:
        verdict = "They suggest that recruitment falls at low biomass, but do not establish it."
    else:
        verdict = "Little: they do not establish that recruitment falls at low biomass."
    if best.model.fixed or best.model.bounds:
        verdict = f"{verdict[:-1]}, given the values that were fixed or bounded."
    elif "constant" not in comparison.fits:
        verdict = f"{verdict[:-1]}, given the {'curve' if len(comparison.fits) == 1 else 'curves'} chosen."
    size = f"Fitted recruitment there is {percent(middle)} of that at the median biomass"
    if percent(lower) == percent(upper) == percent(best.ssb.min() / np.median(best.ssb)):
        size += ": it falls in proportion, and none of these curves can fall faster."
    else:
        size += f" (95% bootstrap interval {percent(lower)} to {percent(upper)})."
    return f"{verdict} {seen} {size} Below the lowest biomass, every curve is an extrapolation."


def _doubts_about_the_file(best: Fit, account: Account) -> list[str]:
    found = list(account.cautions)
    own = account.curve
    copied = sorted(set(own.years_on_curve if own else ()) & set(best.years.tolist()))
    if copied:
        found.append(
            f"The recruits of {year_spans(copied)} have no deviation: the assessment took them from its own "
            "curve, so they are no evidence for any curve. Leave them out with --exclude."
        )
    if smooth := sorted(set(evidence.smooth_years(best.years, best.recruits)) - set(copied)):
        found.append(
            f"Recruitment in {year_spans(smooth)} is smoother than nature makes it. An assessment probably "
            "took it from a curve or a mean, or had little to estimate it from. Try --exclude."
        )
    if own:
        details = [
            f"{label} {number(value)}"
            for label, value in (("steepness", own.steepness), ("sigma R", own.sigma))
            if value
        ]
        text = (
            "The assessment has a stock-recruit curve of its "
            f"own{f' ({listing(details)})' if details else ''} "
            "and pulls poorly observed year classes towards it, so a fit to its output partly "
            "recovers that assumption."
        )
        spread = float(np.std(best.residuals["residual"]))
        if own.sigma and spread < own.sigma / 2:
            text += f" The scatter here is only {spread:.2f}, so that pull may be strong."
        found.append(text)
    if account.lag_assumed:
        found.append(
            f"The file does not give the lag, and one of {account.lag} was assumed. If that "
            "pairs recruits "
            "with the wrong year's spawners, every result changes: give --lag."
        )
    return found


def _doubts_about_the_fit(comparison: Comparison, checks: evidence.Checks) -> list[str]:
    best, found = comparison.best, []
    if best.n < FEW_PAIRS:
        found.append(f"There are only {best.n} pairs, so the weights, intervals and tests are rough.")
    if (contrast := best.ssb.max() / best.ssb.min()) < LITTLE_CONTRAST:
        found.append(
            f"Biomass varies by a factor of only {contrast:.1f}, too little to show a curve's shape."
        )
    found += [f"{best.title}: {note}" for note in best.notes]
    if comparison.weights.get("constant", 1) < RULED_OUT:
        lowest = int(best.years[best.ssb.argmin()])
        if (weight := evidence.constant_weight_without(comparison, lowest)) > RULED_OUT:
            found.append(
                f"The case against constant recruitment leans on {lowest}, the year of lowest biomass. "
                f"Without it, constant recruitment has {percent(weight)} of the weight."
            )
    if evidence.rising_survival(best):
        found.append(
            "Recruits per spawner rise with biomass, which none of these curves can follow. That may be "
            "depensation, a change in productivity over time, or a wrong lag."
        )
    failed = checks.tests[checks.tests["p_value"] < SIGNIFICANT]
    if len(failed):
        found.append(f"Tests of the residuals suggest that {listing(failed['meaning'])}.")
    for _, row in checks.alternatives[checks.alternatives["change in AICc"] < CLEARLY_BETTER].iterrows():
        text = f"{row['assumption']} would lower AICc by {-row['change in AICc']:.0f}"
        if row["best curve"] != best.title:
            text += f", and the best curve would be “{row['best curve']}”"
        found.append(f"{text}: try {row['option']}.")
    change = checks.jackknife["change"].dropna()
    if len(change) and change.max() > INFLUENTIAL:
        found.append(f"Leaving out {change.idxmax()} alone moves {name(best)} by up to {change.max():.0%}.")
    change = checks.peels["change"].dropna()
    if len(change) and change.max() > INFLUENTIAL:
        found.append(
            f"Ending the series in {change.idxmax()} moves {name(best)} by up to {change.max():.0%}."
        )
    return found
