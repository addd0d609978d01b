"""Chapter 1's tables."""

import pandas as pd
from scipy import stats

from srlib.book.mixing.analysis import CURVES, SOURCES, Study
from srlib.book.mixing.misprints import FOOTNOTE_MEAN, PRIOR_SD, TEXT_MEAN
from srlib.book.mixing.rounding import PRINTED_DECIMALS
from srlib.recruitment.mixing import moments

SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "sigma_1": "σ₁", "sigma_2": "σ₂", "nll": "−ln L"}


def data(study: Study) -> None:
    """The paper's Table A.1."""
    names = {name: name.replace("_", " ").capitalize().replace("ssb", "SSB") for name in study.sardine}
    study.page.table(
        study.sardine.rename(columns=names),
        "data",
        "Sardine recruits (billions) and spawning biomass (thousand t) by coast (the paper's Table A.1).",
        sources=SOURCES,
        digits=2,
        fold=True,
    )


def fits(study: Study) -> None:
    """The paper's Table A.2, one table for each set of years, with its rows under ours."""
    decimals = {SYMBOLS[name]: digits for name, digits in PRINTED_DECIMALS.items()}
    for key, case in study.cases.items():
        rows = []
        for (curve, p), ours in study.fits.loc[key].iterrows():
            if p in study.settings.table_p:
                rows.append({"Curve": CURVES[curve], "p": p, "From": "book", **ours})
                if (key, curve, p) in study.published.index:
                    paper = study.published.loc[(key, curve, p)]
                    rows.append({"Curve": CURVES[curve], "p": p, "From": "paper", **paper})
        study.page.table(
            pd.DataFrame(rows).rename(columns=SYMBOLS),
            f"fits_{key}",
            f"{case.label}: our estimates, each above the published ones (the paper's Table A.2).",
            sources=SOURCES,
            digits=decimals,
        )


def weights(study: Study) -> None:
    """Every set of Akaike weights: their moments, and then the weights themselves."""
    summary, full = [], {}
    for case in study.cases.values():
        for curves, profile in (("Generalised", case.generalised), ("Three others", case.across_curves)):
            for name, prior in study.priors.items():
                found = full[f"{case.label}, {curves.lower()}, {name}"] = profile.weights(prior)
                mean, sd = moments(found)
                labels = {"Years": case.label, "Curves": curves, "Prior": name}
                summary.append({**labels, "Values of p": len(found), "Mean p": mean, "sd": sd})
    caption = "The weighted mean of p, from the generalised curve alone and across the other three."
    study.page.table(pd.DataFrame(summary), "mean_p", caption, sources=SOURCES, digits=3)
    every = pd.DataFrame(full).sort_index().rename_axis("p")
    digits = dict.fromkeys(full, 3)
    study.page.table(every, "weights", "The weights themselves.", sources=SOURCES, digits=digits, fold=True)


def prior_means(study: Study) -> None:
    """What the two readings of the paper's normal prior lead to."""
    rows = [
        {
            "Prior mean": mean,
            "As in the": where,
            **{
                case.label: case.generalised.moments(stats.norm(mean, PRIOR_SD))[0]
                for case in study.cases.values()
            },
        }
        for where, mean in (("text and caption", TEXT_MEAN), ("footnote's formula", FOOTNOTE_MEAN))
    ]
    caption = "The weighted mean of p under each reading of the paper's normal prior."
    study.page.table(pd.DataFrame(rows), "prior_means", caption, sources=SOURCES, digits=3)


def estimates(study: Study) -> None:
    """p as a continuous parameter."""
    found = {case.label: case.estimates.rename(index=CURVES) for case in study.cases.values()}
    table = pd.concat(found, names=["Years", "Curve"])
    table.columns = ["Best p", "Lower", "Upper", SYMBOLS["nll"]]
    caption = f"The maximum-likelihood p and its {study.level} profile interval."
    study.page.table(table, "estimates", caption, sources=SOURCES, digits=2)
