"""Scores what the p-weighting paper prints, from its own Table A.1 and settings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import srlib
from srlib.book import DataSet, Scorecard

CURVES = {
    "hockey_stick": "Hockey stick",
    "beverton_holt": "Beverton-Holt",
    "ricker": "Ricker",
    "generalised": "Generalised",
}
YEARS = {"all": "All years", "reduced": "Without 1983–1985"}
# The rows of Table A.2 that are not global optima.
LOCAL_OPTIMA = (("reduced", "hockey_stick", 0.5), ("reduced", "hockey_stick", 1.0))
DECIMALS = pd.Series({"alpha": 3, "beta": 3, "gamma": 3, "sigma_1": 3, "sigma_2": 3, "nll": 2})
HALF_INPUT_DIGIT = 0.005
# Our reading of "no discrimination": the likelihoods of any two values of p are within about 10%.
LEVEL_PROFILE = 0.1
PRIOR_READINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Mean 0.083, as in the text": stats.norm(0.083, 0.3).pdf,
    "Mean 0.2, as in the footnote": stats.norm(0.2, 0.3).pdf,
    "The footnote exactly, without its minus sign": lambda p: np.exp((p - 0.2) ** 2 / (2 * 0.3**2)),
}


def _generalised(profile: Any) -> Any:
    return type(profile)(profile.summary.query("curve == 'generalised'"), profile.model)


def headlines(profile: Any, best: pd.Series, priors: Mapping[str, Any]) -> dict[str, Any]:
    """The chapter's main numbers, from a profile of all the years and the generalised curve's estimate."""
    profile = _generalised(profile)
    nll = profile.nll["generalised"]
    return {
        "Last year of the series": str(profile.model.years.max()),
        "Best p": best["p"],
        "Best p is on a bound": "yes" if best["p"] in (0, 1) else "no",
        "Lower limit of p": best["lower"],
        "Upper limit of p": best["upper"],
        "Advantage of p = 1 over p = 0": nll[0] - nll[1],
        **{f"Mean p, {name} prior": profile.moments(prior)[0] for name, prior in priors.items()},
    }


class Paper:
    """The paper's analysis, for its two sets of years: "all" and "reduced"."""

    def __init__(self, data: DataSet, settings: Any) -> None:
        self.table, self.settings = data.read("components.csv"), settings
        self.priors = {prior.name: prior.density() for prior in settings.priors}
        self.excluded = {"all": [], "reduced": settings.doubtful_years}
        self.peak, self.bounds = settings.high_variance_years, {"alpha": (None, settings.alpha_max)}
        self.profiles = {
            years: srlib.profile_mixing(
                self.table, list(CURVES), high_variance_years=self.peak, exclude=exclude, bounds=self.bounds
            )
            for years, exclude in self.excluded.items()
        }
        self.estimates = {years: found.estimate() for years, found in self.profiles.items()}
        summaries = {years: found.summary.set_index(["curve", "p"]) for years, found in self.profiles.items()}
        self.fits = pd.concat(summaries, names=["years"])

    def pairs(self, years: str, p: float) -> pd.DataFrame:
        table = self.table[~self.table["year"].isin(self.excluded[years])]
        ssb = table["west_ssb"] + p * table["south_ssb"]
        return pd.DataFrame({"year": table["year"], "ssb": ssb, "recruits": table["west_recruits"]})

    def fit(self, years: str, curve: str, p: float) -> srlib.Fit:
        return srlib.fit(self.pairs(years, p), curve, variance_groups=self.peak, bounds=self.bounds)

    def advantage(self, years: str, curve: str) -> float:
        nll = self.profiles[years].nll[curve]
        return float(nll[0] - nll[1])

    def low_biomass(self) -> dict[tuple[str, int], float]:
        """The generalised curve at the lowest biomass of all the years, as a share of that at the median."""
        biomass = {p: self.pairs("all", p)["ssb"].quantile([0, 0.5]).to_numpy() for p in (0, 1)}
        return {
            (years, p): float(np.divide(*self.fit(years, "generalised", p).predict(ssb)))
            for years in YEARS
            for p, ssb in biomass.items()
        }

    def prior_readings(self) -> pd.DataFrame:
        means = {
            label: [_generalised(self.profiles[years]).moments(prior)[0] for prior in PRIOR_READINGS.values()]
            for years, label in YEARS.items()
        }
        return pd.DataFrame(means, index=pd.Index(PRIOR_READINGS, name="Prior"))

    def tolerances(self, years: str, curve: str, p: float) -> pd.Series:
        """Half a printed digit, plus the summed effects of moving each input by half of its own.

        The sum is the worst case to first order. The two biomasses enter only as west + p * south, so one
        nudge of (1 + p) half-digits stands for both.
        """
        pairs = self.pairs(years, p)
        count = len(pairs)
        nudges = HALF_INPUT_DIGIT * np.vstack([np.zeros(2 * count), np.eye(2 * count)])
        nudged = pd.concat([pairs] * len(nudges)).assign(draw=np.arange(len(nudges)).repeat(count))
        nudged["recruits"] += nudges[:, :count].ravel()
        nudged["ssb"] += (1 + p) * nudges[:, count:].ravel()
        fits = srlib.fit_many(nudged, [curve], variance_groups=self.peak, bounds=self.bounds)
        sigmas = [name for name in fits if name.startswith("sigma")]
        fits = fits.rename(columns=dict(zip(sigmas, ("sigma_1", "sigma_2"), strict=True)))
        estimates = fits.reindex(columns=DECIMALS.index)
        return (estimates - estimates.iloc[0]).abs().sum() + 0.5 * 10.0**-DECIMALS


def _table(card: Scorecard, paper: Paper, printed: pd.DataFrame) -> None:
    rounding = (
        "The tolerance is half a printed digit plus the most that rounding in Table A.1 can move the fit."
    )
    local = "The published fit is a local optimum, with its hinge below every observation."
    for (years, curve, p), theirs in printed.iterrows():
        ours, allowed = paper.fits.loc[years, curve, p], paper.tolerances(years, curve, p)
        stuck = False
        if (years, curve, p) in LOCAL_OPTIMA:
            flat = srlib.fit(paper.pairs(years, p), "constant", variance_groups=paper.peak)
            below_data = theirs["beta"] / theirs["alpha"] <= flat.pairs["ssb"].min()
            stuck = (
                below_data and abs(theirs["nll"] - flat.nll) <= allowed["nll"] < theirs["nll"] - ours["nll"]
            )
        for name, value in theirs.dropna().items():
            item = f"Table A.2, {YEARS[years].lower()}, {CURVES[curve]}, p = {p:g}: {name}"
            if (years, curve, p) in LOCAL_OPTIMA:
                card.corrected(item, value, ours[name], local, shown=stuck)
            else:
                card.number(item, value, ours[name], allowed[name], rounding)


def _each(values: Mapping[str, float]) -> str:
    return ", ".join(f"{CURVES[curve]} {value:.2f}" for curve, value in values.items())


def _claims_on_all_years(card: Scorecard, paper: Paper) -> None:
    profile = paper.profiles["all"]
    estimates, spread = paper.estimates["all"], np.ptp(profile.nll["hockey_stick"])
    reason = f"Range of −ln L over p, read as level if under {LEVEL_PROFILE}."
    card.claim("All years: the hockey stick on p", "no preference", spread, spread < LEVEL_PROFILE, reason)
    best, lower = estimates["p"].drop("hockey_stick"), estimates["lower"].max()
    card.claim(
        "The other curves' best p", "nearer 1", _each(best), (best > 0.5).all(), "Maximum-likelihood p."
    )
    card.claim("All years: p = 0", "not excluded", lower, lower == 0, "The highest of the four lower limits.")
    uniform, normal = (_generalised(profile).moments(prior)[0] for prior in paper.priors.values())
    card.claim("Weights, uniform prior", "favour high p", uniform, uniform > 0.5, "Weighted mean of p.")
    card.claim("Weights, normal prior", "shift to low p", normal, normal < 0.5, "Weighted mean of p.")


def _claims_without_doubtful_years(card: Scorecard, paper: Paper) -> None:
    label, estimates = YEARS["reduced"], paper.estimates["reduced"]
    lower, upper = estimates.loc["hockey_stick", ["lower", "upper"]]
    reason = "The 95% interval at the global optima, which lean towards p = 1 but exclude nothing."
    item, holds = f"{label}: the hockey stick on p", (lower, upper) == (0, 1)
    card.claim(item, "cannot discriminate", f"{lower:g} to {upper:g}", holds, reason)
    extra = {curve: paper.advantage("reduced", curve) - paper.advantage("all", curve) for curve in CURVES}
    reason = "Change in the advantage of p = 1. The paper itself notes the generalised curve's exception."
    holds = extra["beverton_holt"] > 0 and extra["ricker"] > 0
    card.claim(f"{label}: high p", "favoured more", _each(extra), holds, reason)
    limit = estimates.loc["ricker", "lower"]
    card.number(f"{label}: Ricker's lower limit for p", 0.1, limit, 0.05, "Given to one decimal.")
    alpha = paper.fits.loc["reduced"].loc["generalised", "alpha"].min()
    holds = bool(np.isclose(alpha, paper.settings.alpha_max))
    card.claim(f"{label}: generalised alpha", "on its bound", alpha, holds, "The lowest over p.")
    before, after = (_generalised(found).weights().loc[:0.25].sum() for found in paper.profiles.values())
    computed, reason = f"{before:.3f} to {after:.3f}", "Weight on p ≤ 0.25."
    card.claim(f"{label}: weight on low p", "slightly higher", computed, after > before, reason)
    fall = paper.low_biomass()
    computed = "; ".join(f"p = {p}: {fall['all', p]:.2f} to {fall['reduced', p]:.2f}" for p in (0, 1))
    holds = all(fall["reduced", p] > fall["all", p] for p in (0, 1))
    reason = "The generalised curve at the lowest biomass as a share of that at the median."
    card.claim(f"{label}: fall at low biomass", "less sharp", computed, holds, reason)


def _misprints(card: Scorecard, paper: Paper, printed: pd.DataFrame) -> None:
    text, footnote, literal = paper.prior_readings()[YEARS["all"]]
    reason = (
        f"The footnote's own words and the caption give ours. The mean p is {text:.3f}, not {footnote:.3f}."
    )
    card.corrected("Footnote: the prior's mean", 0.2, 0.083, reason, shown=abs(text - footnote) > 5e-4)
    reason = f"As printed the mean p would rise to {literal:.2f}, where the paper reports a fall."
    shown = literal > _generalised(paper.profiles["all"]).moments()[0]
    card.corrected("Footnote: the exponent's sign", "plus", "minus", reason, shown=shown)
    last = paper.table["year"].max()
    card.corrected("The last year of data", "2015", str(last), "Table A.1 ends there.", shown=last < 2015)
    row = ("all", "hockey_stick", 0.0)
    squares = paper.fit(*row).residuals.set_index("year")["residual"] ** 2
    theirs, allowed = printed.loc[row, "sigma_2"], paper.tolerances(*row)["sigma_2"]
    for what, as_printed, meant, variance in (
        ("the set Y₂", "two years", "all five", squares[[2000, 2004]].mean()),
        ("the divisor", "n", "the set's own size", squares[paper.peak].sum() / len(squares)),
    ):
        reason = f"Read literally, the first σ₂ of Table A.2 would be {np.sqrt(variance):.3f}, not {theirs}."
        shown = abs(np.sqrt(variance) - theirs) > allowed
        card.corrected(f"Equation 8: {what}", as_printed, meant, reason, shown=shown)


def score(paper: Paper, printed: pd.DataFrame) -> Scorecard:
    """A row for each cell of the `printed` Table A.2, each claim and each misprint."""
    card = Scorecard()
    _table(card, paper, printed)
    _claims_on_all_years(card, paper)
    _claims_without_doubtful_years(card, paper)
    _misprints(card, paper, printed)
    return card
