"""Chapter 2's rows on the scorecard: every printed result, and each claim."""

import math

import pandas as pd

from srlib.book.robustness.analysis import Study
from srlib.book.robustness.audit import STATED_PRIOR, Check
from srlib.book.robustness.labels import label
from srlib.book.robustness.published import LAST_YEAR, TABLES
from srlib.book.scorecard import Scorecard

CHAPTER = 2
# The cells that disagree with the S_R row of Table 6. Any other disagreement is a failure.
MISPRINTED = {("S_R", c) for c in ("sigma", "prior_k_recruit", "prior_k_proportions", "prior_sigma2_q")}
_FOLLOWS = {
    "sum": "The sum of its printed terms.",
    "sigma": "From the printed additional variance of recruitment.",
    "ratio": "From the printed biases, as k_r/k_N.",
    "capacity": "From the printed a, b and sigma, with the biomass per recruit that another run implies.",
    "hinge": "The same share of K as in the base case.",
    "prior": "From the printed parameters, with the lognormal prior that three other runs imply.",
    "proportions": "From the printed variance, with the number of samples that the base case implies.",
}
_NOT_PUBLIC = (
    "Needs the base-case documents and the 2004 surveys, age data and catches, which are not public."
)
# Each claim about the fit: the tests, and whether their posterior is said to be higher than the base case's.
_RANKINGS = {
    "Higher natural mortality fits anchovy better": ("anchovy", ["A_M2", "A_M3"], True),
    "Beverton-Holt, Ricker and an estimated hinge fit anchovy better": (
        "anchovy",
        ["A_BH", "A_R", "A_HS"],
        True,
    ),
    "The other ageing methods fit worse": ("anchovy", ["A_10", "A_10.5", "A_11"], False),
    "An egg survey that overestimates fits better": ("anchovy", ["A_kegg2"], True),
    "Beverton-Holt and Ricker fit sardine badly": ("sardine", ["S_BH", "S_R"], False),
    "Sardine fits badly with no additional variance": ("sardine", ["S_lam2"], False),
}


def _audited(card: Scorecard, item: str, check: Check) -> None:
    published, computed = check.printed.value, check.computed.value
    if (check.test, check.column) in MISPRINTED:
        reason = (
            "Table 6's row for this test gives another value, so the two tables are not from the same run."
        )
        card.corrected(item, published, computed, reason, shown=not check.agrees)
    else:
        card.number(item, published, computed, check.tolerance, _FOLLOWS[check.kind], "consistent")


def _refits(study: Study, species: str) -> pd.DataFrame:
    """What real data let us estimate. Terms of the objective depend on the streams, so are left out."""
    if species not in study.comparable or not study.is_real(species):
        return pd.DataFrame()
    values = study.beside(species)[1].drop(
        columns=study.published[species].tables[TABLES[species][0]].columns, errors="ignore"
    )
    values.loc[values.index.isin(study.comparable[species].held), "k_november"] = math.nan
    return values


def _cells(study: Study, species: str, printed: Scorecard, refitted: Scorecard) -> None:
    paper, refits = study.published[species], _refits(study, species)
    checks = {(check.test, check.column): check for check in study.audits[species].checks}
    streams = ", ".join(name.replace("_", " ") for name in study.fisheries[species].streams)
    refit_reason = f"Our model, with assumed details, fitted to real data to {LAST_YEAR} ({streams})."
    stand_in = study.batteries[species].values.iloc[0] if study.true_history(species) is not None else {}
    for (test, column), value in paper.values.stack().dropna().items():
        if paper.is_assumed(test, column):
            continue
        item, check = f"Table {paper.table_of(column)}, {test}, {label(column)}", checks.get((test, column))
        audited = check is not None and not check.taught
        if check is not None and audited:
            _audited(printed, item, check)
        ours = refits.at[test, column] if test in refits.index and column in refits else math.nan
        if not math.isnan(ours):
            refitted.approximate(item + (", refitted" if audited else ""), value, ours, refit_reason)
        elif not audited:
            reason = _NOT_PUBLIC + (
                " It was used to infer a detail of the model, so is no check." if check else ""
            )
            if test == paper.base and column in ("K", "a", "sigma") and column in stand_in:
                reason += f" A stand-in simulated from it returns {stand_in[column]:.3g}."
            printed.unavailable(item, value, reason)


def _changes(values: pd.DataFrame, tests: list[str]) -> pd.Series:
    return values.loc[tests, "posterior"] - values["posterior"].iloc[0]


def _in_words(changes: pd.Series) -> str:
    return "change in -ln posterior: " + ", ".join(
        f"{test} {change:+z.2f}" for test, change in changes.items()
    )


def _claims(study: Study, printed: Scorecard, refitted: dict[str, Scorecard]) -> None:
    for claim, (species, tests, better) in _RANKINGS.items():
        changes = _changes(study.published[species].values, tests)
        holds = bool((changes < 0).all() if better else (changes > 0).all())
        reason = f"From Table {TABLES[species][0]}."
        printed.claim(claim, "better" if better else "worse", _in_words(changes), holds, reason, "consistent")
        if set(tests) <= set(_refits(study, species).index):
            ours = _changes(study.beside(species)[1], tests)
            reason = (
                f"Our model on real data to {LAST_YEAR}; lower is better. Curves differ in their priors too."
            )
            refitted[species].approximate(f"{claim}, refitted", _in_words(changes), _in_words(ours), reason)
    biomass = study.published["anchovy"].values["mean_biomass"]
    lower = biomass["A_kegg2"] / biomass["A_0"] - 1
    printed.claim(
        "A_kegg2 has the lower biomass", "lower", f"{lower:+.0%}", lower < 0, "From Table 3.", "consistent"
    )


def _corrections(study: Study, card: Scorecard) -> None:
    ratios = [check for check in study.checks if check.kind == "ratio"]
    card.corrected(
        "Tables 2 and 6, heading of the bias ratio",
        "k_N/k_r",
        "k_r/k_N",
        "Every row holds the reciprocal of the heading.",
        shown=all(
            check.agrees and abs(1 / check.computed.value - check.printed.value) > 0.01 for check in ratios
        ),
    )
    test, median, sd = STATED_PRIOR
    card.corrected(
        f"Prior for a in {test}",
        f"N({median:g}, {sd:g}^2)",
        f"lognormal, median {median:g}, sd of log {sd:g}",
        "The lognormal gives the term printed in Table 5; the normal would give "
        f"{stated_normal_term(study):.0f}.",
        shown=study.audits["sardine"].find(test, "prior_a").agrees,
    )
    values = study.published["sardine"].values
    base, twin = values.loc["S_0"], values.loc["S_lam1"]
    gap = twin["posterior"] - base["posterior"]
    card.corrected(
        "S_lam1 makes little difference",
        "little difference",
        f"K {twin['K'] / base['K'] - 1:+.0%}, -ln posterior {gap:+.2f}",
        "It fixes at 0 a variance that S_0 estimates as 0, so the two share one mode: the printed S_lam1 "
        "is not at it.",
        shown=bool(base["lambda2_november"] == 0 and gap > 1),
    )


def stated_normal_term(study: Study) -> float:
    """The prior term that the text's normal distribution would give."""
    test, mean, sd = STATED_PRIOR
    a = study.published["sardine"].values.loc[test, "a"]
    return math.log(sd * math.sqrt(2 * math.pi)) + ((a - mean) / sd) ** 2 / 2


def cards(study: Study) -> list[Scorecard]:
    """The audit rests on the paper alone, so only the refits can be `changed`."""
    printed = Scorecard(CHAPTER)
    refitted = {species: Scorecard(CHAPTER, changed=not study.is_as_published(species)) for species in TABLES}
    _corrections(study, printed)
    _claims(study, printed, refitted)
    for species, card in refitted.items():
        _cells(study, species, printed, card)
    return [printed, *refitted.values()]
