"""Chapter 4's tables."""

import numpy as np
import pandas as pd

from srlib.book.text import listing
from srlib.book.two_step import distance
from srlib.book.two_step.analysis import Study, against_clamping, label
from srlib.book.two_step.settings import Settings
from srlib.recruitment.deviations import lognormal_deviations


def _short(generator: str) -> str:
    return label(generator).replace("hockey stick, σ =", "stick").removeprefix("two-step, ")


def biology(settings: Settings) -> pd.DataFrame:
    values = settings.biology
    ages = [*map(str, range(len(values.weight) - 1)), f"{len(values.weight) - 1}+"]
    rows = {"Weight (g)": values.weight, "Maturity": values.maturity, "Mortality (a year)": values.mortality}
    return pd.DataFrame.from_dict(rows, "index", columns=ages).rename_axis("Age")


def percentiles(study: Study, published: pd.DataFrame | None = None) -> pd.DataFrame:
    """Table 1 on its side, so that each of the paper's rows lies above ours."""
    rows = {}
    for name, ours in study.table_1.items():
        if published is not None and name in published:
            rows[_short(name), "paper"] = published[name]
        rows[_short(name), "here"] = ours
    table = pd.DataFrame(rows).T.rename(columns=lambda level: "Mean" if level == "mean" else f"{level}%")
    table = table.rename_axis(["Series", "From"])
    return table.droplevel("From") if published is None else table


PERCENTILE_DIGITS = dict.fromkeys(["25%", "50%", "75%", "90%", "95%", "99%", "Mean"], 2)
PERCENTILE_DIGITS |= dict.fromkeys(["1%", "5%", "10%"], 4)
DISTANCE_DIGITS = dict.fromkeys(["W (billions)", "W of logs", "Paper's W", "Paper's W of logs"], 2)
DISTANCE_DIGITS |= dict.fromkeys(["error of W", "error, logs"], 3)


def distances(study: Study, published: pd.DataFrame | None = None) -> pd.DataFrame:
    ours = study.distances
    table = pd.DataFrame(
        {
            "W (billions)": ours["natural"],
            "error of W": ours["natural_error"],
            "W of logs": ours["log"],
            "error, logs": ours["log_error"],
        }
    )
    if published is not None:
        theirs = distance.printed_distances(published)
        table = table.assign(**{"Paper's W": theirs["natural"], "Paper's W of logs": theirs["log"]})
    return table.rename(index=label).rename_axis("Generator")


def floors(study: Study) -> pd.DataFrame:
    rows = []
    for floor, variant in study.by_floor.items():
        fit = variant.two_step
        closest = [
            listing(map(_short, distance.nearest(variant.distances, scale)), "or")
            for scale in distance.SCALES
        ]
        estimates = [fit.n_low[0], fit.low[0], fit.high[0], fit.sigma_low[0], fit.sigma_high[0]]
        stick = [variant.stick.a[0], variant.stick.sigma[0]]
        rows.append([np.format_float_positional(floor, trim="-"), *estimates, *stick, *closest])
    columns = ["Floor", "Low years", "R₁", "R₂", "σ₁", "σ₂", "a", "Stick σ", "Closest", "Closest in logs"]
    return pd.DataFrame(rows, columns=columns)


def over_draws(study: Study) -> pd.DataFrame:
    fit, stick = study.two_step, study.stick
    estimates = {
        "Share of low years, p": fit.p,
        "The same in natural space": study.natural.p,
        "Low level, R₁": fit.low,
        "High level, R₂": fit.high,
        "σ₁": fit.sigma_low,
        "σ₂": fit.sigma_high,
        "Plateau, a (billions)": stick.a,
        "Hinge, b (thousand t)": stick.b,
        "σ about the hockey stick": stick.sigma,
        "Its autocorrelation, ρ": stick.rho,
    }
    rows = {name: np.percentile(values, [5, 50, 95]) for name, values in estimates.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["5%", "Median", "95%"]).rename_axis("Estimate")


def left_out(study: Study) -> pd.DataFrame:
    headings = {
        "natural": ["Score (billions)", "Above clamped", "Standard error"],
        "log": ["Score of logs", "Above clamped, logs", "Standard error, logs"],
    }
    parts = [
        against_clamping(scores).set_axis(headings[scale], axis=1)
        for scale, scores in study.left_out_scores.items()
    ]
    return pd.concat(parts, axis=1).rename(index=label).rename_axis("Generator")


def mean_and_median(seed: int) -> pd.DataFrame:
    rows = []
    for centre in ("median", "mean"):
        for rho in (0.0, 0.7):
            values = lognormal_deviations(1.0, 20, 50_000, rho=rho, centre=centre, seed=seed)
            rows.append((centre, rho, np.median(values), values.mean()))
    return pd.DataFrame(rows, columns=["centre", "rho", "Median", "Mean"])
