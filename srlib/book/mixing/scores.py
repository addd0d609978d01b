"""Chapter 1's rows on the scorecard."""

import numpy as np
import pandas as pd
from scipy import stats

from srlib.book.mixing import misprints
from srlib.book.mixing.analysis import CURVES, Case, Study, flat_fit
from srlib.book.mixing.rounding import tolerances
from srlib.book.scorecard import Scorecard

ROUNDING = "The tolerance is half a printed digit plus the most that rounding in Table A.1 can move the fit."
LOCAL_OPTIMUM = "The published fit is a local optimum, with its hinge below every observation."
# The global hockey sticks of these rows of Table A.2 are not the published ones.
LOCAL_OPTIMA = (("reduced", "hockey_stick", 0.5), ("reduced", "hockey_stick", 1.0))
# Our reading of "no discrimination": the likelihoods of any two values of p are within about 10%.
LEVEL_PROFILE = 0.1


def _table(study: Study, card: Scorecard) -> None:
    for (key, curve, p), paper in study.published.iterrows():
        if key not in study.cases:
            continue
        case, ours = study.cases[key], study.fits.loc[(key, curve, p)]
        allowed = tolerances(case.model, curve, p)
        for name, printed in paper.dropna().items():
            item = f"Table A.2, {case.label.lower()}, {CURVES[curve]}, p = {p:g}: {name}"
            if (key, curve, p) in LOCAL_OPTIMA:
                shown = _is_local_optimum(case, p, paper, ours, allowed)
                card.corrected(item, printed, ours[name], LOCAL_OPTIMUM, shown=shown)
            else:
                card.number(item, printed, ours[name], allowed.get(name, 0.0), ROUNDING)


def _is_local_optimum(case: Case, p: float, paper: pd.Series, ours: pd.Series, allowed: pd.Series) -> bool:
    """True if the published row is the flat fit, and ours is better by more than rounding."""
    flat = flat_fit(case.model)
    matches_flat = ((flat - paper[flat.index]).abs() <= allowed[flat.index]).all()
    below_data = paper["beta"] / paper["alpha"] <= case.model.ssb(p).min()
    return bool(matches_flat and below_data and ours["nll"] < paper["nll"] - allowed["nll"])


def _each(values: dict[str, float]) -> str:
    return ", ".join(f"{CURVES[curve]} {value:.2f}" for curve, value in values.items())


def _claims_on_all_years(study: Study, card: Scorecard) -> None:
    case, smooth = study.cases["all"], list(CURVES)[1:]
    best, spread = case.estimates["p"][smooth], np.ptp(case.profile.nll["hockey_stick"])
    reason = f"Range of −ln L over p, read as level if under {LEVEL_PROFILE}."
    card.claim("All years: the hockey stick on p", "no preference", spread, spread < LEVEL_PROFILE, reason)
    holds = (best > 0.5).all()
    card.claim("The other curves' best p", "nearer 1", _each(best.to_dict()), holds, "Maximum-likelihood p.")
    lower = case.estimates["lower"].max()
    card.claim("All years: p = 0", "not excluded", lower, lower == 0, "The highest of the four lower limits.")
    uniform = case.generalised.moments()[0]
    normal = case.generalised.moments(stats.norm(misprints.TEXT_MEAN, misprints.PRIOR_SD))[0]
    card.claim("Weights, uniform prior", "favour high p", uniform, uniform > 0.5, "Weighted mean of p.")
    card.claim("Weights, normal prior", "shift to low p", normal, normal < 0.5, "Weighted mean of p.")


def _low_biomass_share(case: Case, ssb: np.ndarray) -> float:
    lowest, middle = case.model.fit("generalised", 0.0).predict([ssb.min(), np.median(ssb)])[0]
    return float(lowest / middle)


def _claims_without_doubtful_years(study: Study, card: Scorecard) -> None:
    whole, reduced = study.cases["all"], study.cases["reduced"]
    label, gain = reduced.label, reduced.gain("hockey_stick")
    reason = "At the global optima p = 1 beats p = 0 by this much in −ln L."
    card.corrected(
        f"{label}: the hockey stick on p", "no preference", gain, reason, shown=gain > LEVEL_PROFILE
    )
    extra = {curve: reduced.gain(curve) - whole.gain(curve) for curve in CURVES}
    holds = extra["beverton_holt"] > 0 and extra["ricker"] > 0
    reason = "Change in the advantage of p = 1. The paper itself notes the generalised curve's exception."
    card.claim(f"{label}: high p", "favoured more", _each(extra), holds, reason)
    limit = reduced.estimates.loc["ricker", "lower"]
    card.number(f"{label}: Ricker's lower limit for p", 0.1, limit, 0.05, "Given to one decimal.")
    alpha = study.fits.loc["reduced"].loc["generalised", "alpha"].min()
    holds = bool(np.isclose(alpha, study.settings.alpha_max))
    card.claim(f"{label}: generalised alpha", "on its bound", alpha, holds, "The lowest over the table's p.")
    before, after = (case.generalised.weights().loc[:0.25].sum() for case in (whole, reduced))
    computed = f"{before:.3f} to {after:.3f}"
    card.claim(
        f"{label}: weight on low p", "slightly higher", computed, after > before, "Weight on p ≤ 0.25."
    )
    before, after = (_low_biomass_share(case, whole.model.west) for case in (whole, reduced))
    reason = "The generalised curve at the lowest biomass as a share of that at the median, for p = 0."
    computed = f"{before:.2f} to {after:.2f}"
    card.claim(f"{label}: fall at low biomass", "less sharp", computed, after > before, reason)


def _misprints(study: Study, card: Scorecard) -> None:
    case = study.cases["all"]
    means = (misprints.TEXT_MEAN, misprints.FOOTNOTE_MEAN)
    text, footnote = (case.generalised.moments(stats.norm(mean, misprints.PRIOR_SD))[0] for mean in means)
    reason = (
        f"The footnote's own words and the caption give ours. The mean p is {text:.3f}, not {footnote:.3f}."
    )
    card.corrected(
        "Footnote: the prior's mean", means[1], means[0], reason, shown=abs(text - footnote) > 5e-4
    )
    literal = misprints.mean_without_minus_sign(case.generalised)
    reason = f"As printed the mean p would rise to {literal:.2f}, where the paper reports a fall."
    shown = literal > case.generalised.moments()[0]
    card.corrected("Footnote: the exponent's sign", "plus", "minus", reason, shown=shown)
    last, stated = int(study.sardine["year"].max()), misprints.STATED_LAST_YEAR
    card.corrected(
        "The last year of data", str(stated), str(last), "Table A.1 ends there.", shown=last < stated
    )
    if case.model.high_variance.any():
        printed = study.published.loc[("all", "hockey_stick", 0.0), "sigma_2"]
        allowed = tolerances(case.model, "hockey_stick", 0.0)["sigma_2"]
        readings = (
            ("the set Y₂", "two years", "all five", misprints.sigma_2_from_end_years),
            ("the divisor", "n", "the set's own size", misprints.sigma_2_over_all_years),
        )
        for what, as_printed, meant, literally in readings:
            sigma = literally(case.model)
            reason = f"Read literally, the first σ₂ of Table A.2 would be {sigma:.3f}, not {printed}."
            card.corrected(
                f"Equation 8: {what}", as_printed, meant, reason, shown=abs(sigma - printed) > allowed
            )


def record(study: Study) -> None:
    """Score the paper, and keep the headline results."""
    card = Scorecard(1, changed=study.changed)
    _table(study, card)
    _claims_on_all_years(study, card)
    if "reduced" in study.cases:
        _claims_without_doubtful_years(study, card)
    _misprints(study, card)
    page, case = study.page, study.cases["all"]
    page.headline("Last year of the sardine series", str(study.sardine["year"].max()), sources=["sardine"])
    page.headline("Advantage of p = 1 over p = 0", case.gain("generalised"), "ln L", sources=["sardine"])
    for name, prior in study.priors.items():
        page.headline(f"Mean p, {name} prior", case.generalised.moments(prior)[0], sources=["sardine"])
    page.record(card)
