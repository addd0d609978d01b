"""Chapter 2's tables."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from srlib.assessment.pelagic import curves
from srlib.book.robustness import stand_in
from srlib.book.robustness.analysis import Study
from srlib.book.robustness.audit import PRIORS
from srlib.book.robustness.labels import curve_title, label, three_figures
from srlib.book.robustness.published import LAST_YEAR, TABLES

_KINDS = {
    "sum": "Terms add up to −lnL and the posterior",
    "sigma": "σ_R from λ²_0",
    "ratio": "Ratio of the survey biases",
    "capacity": "K from a, b and σ_R",
    "hinge": "Anchovy hinge as a share of K",
    "prior": "Prior terms from the parameters",
    "proportions": "Anchovy −lnL proportions from λ²_p",
}
# The paper's four tables for a species: a caption, and the columns in their order.
_FORMS = {
    "objective": (
        "the terms of the objective",
        "posterior likelihood november egg recruit proportions prior_.* catch_penalty",
    ),
    "parameters": ("biases and variances", r"k_november k_recruit k_ratio k_q k_p\d+ lambda2_.* sigma2_q"),
    "numbers": ("final numbers at age (billions) and mean biomass (thousand t)", r"n_\d+ mean_biomass s_\d+"),
    "recruitment": (
        "stock and recruitment (thousand t and billions)",
        "K a a_early b sigma last_residual serial_correlation",
    ),
}


def _labelled(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename(columns=label)


def published(study: Study) -> None:
    for species, paper in study.published.items():
        first, *_, last = TABLES[species]
        assumed = _labelled(paper.assumptions).add_suffix(" (assumed)")
        frame = assumed.join(_labelled(paper.text.fillna("")))
        caption = f"The published {species} results (the paper's Tables {first} to {last})."
        study.page.table(frame, f"published_{species}", caption, fold=True)
    mendings = pd.read_csv(study.page.data.published("robustness_mendings.csv"), encoding="utf-8")
    study.page.table(
        mendings, "mendings", "What was garbled in our copy of the paper, and how it is mended.", fold=True
    )


def audit(study: Study) -> None:
    cells = pd.DataFrame(
        {
            "check": _KINDS[check.kind],
            "test": check.test,
            "cell": label(check.column),
            "published": check.printed.value,
            "recomputed": check.computed.value,
            "rounding allows": check.tolerance,
            "outcome": "used to infer" if check.taught else "agrees" if check.agrees else "disagrees",
        }
        for own in study.audits.values()
        for check in own.checks
    )
    counts = pd.crosstab(cells["check"], cells["outcome"])
    counts = counts.reindex(
        index=list(_KINDS.values()), columns=["agrees", "disagrees", "used to infer"], fill_value=0
    )
    caption = (
        "Cells recomputed from other cells. One that was used to infer something is not counted as a check."
    )
    study.page.table(counts.rename_axis(index="check", columns=None), "audit", caption)
    study.page.table(
        cells,
        "audit_cells",
        "Every recomputed cell.",
        fold=True,
        digits={"recomputed": 3, "rounding allows": 4},
    )


def priors(study: Study) -> None:
    rows = []
    for species, own in study.audits.items():
        for column, (median, sd) in own.priors.items():
            checks = [c for c in own.checks if c.column == column and not c.taught]
            names = PRIORS[species][column]
            rows.append(
                {
                    "species": species,
                    "parameter": label(names[0]) if len(names) == 1 else "each k_p",
                    "median": median,
                    "sd of log": sd,
                    "other runs that agree": f"{sum(c.agrees for c in checks)} of {len(checks)}",
                }
            )
    study.page.table(pd.DataFrame(rows), "priors", "Lognormal priors recovered from three runs each.")


def misprints(study: Study) -> None:
    rows = [
        {
            "test": c.test,
            "cell": label(c.column),
            "published": c.printed.value,
            "from Table 6": c.computed.value,
            "rounding allows": c.tolerance,
        }
        for c in study.checks
        if not c.agrees
    ]
    study.page.table(
        pd.DataFrame(rows),
        "misprints",
        "The cells that rounding cannot explain.",
        digits={"from Table 6": 3, "rounding allows": 4},
    )


def published_curves(study: Study) -> None:
    rows = []
    for species, paper in study.published.items():
        for test, row in paper.values.iterrows():
            if test in curve_tests(study, species):
                form, phi = paper.curve(test), study.audits[species].phi(test).value
                a, b = (
                    ricker_from_capacity(study, species, test) if form == "ricker" else (row["a"], row["b"])
                )
                h = float(curves.steepness(form, a, b, phi, row["sigma"]))
                rows.append(
                    {
                        "test": test,
                        "curve": curve_title(form),
                        "φ (g)": phi,
                        "K (thousand t)": row["K"],
                        "steepness": h,
                        "σ_R": row["sigma"],
                    }
                )
    digits = {"φ (g)": 2, "K (thousand t)": 0, "steepness": 2, "σ_R": 2}
    study.page.table(
        pd.DataFrame(rows),
        "steepness",
        "Biomass per recruit and steepness of the published curves.",
        digits=digits,
    )


def curve_tests(study: Study, species: str) -> list[str]:
    """The published base case, and the tests that change its curve."""
    return list(study.published[species].assumptions["curve"].drop_duplicates().index)


def ricker_from_capacity(study: Study, species: str, test: str) -> tuple[float, float]:
    """Ricker's b is printed with one figure or none, so it is taken from K."""
    row, phi = study.published[species].values.loc[test], study.audits[species].phi(test).value
    return row["a"], float(curves.carrying_capacity("ricker", row["a"], 1.0, phi, row["sigma"])) / row["K"]


def _decimals(column: str, values: pd.Series) -> int:
    """About three figures for whatever has units, so that a stock of any size reads well."""
    if column in ("K", "mean_biomass") or re.fullmatch(r"n_\d+|a_early", column):
        return int(np.clip(2 - np.floor(np.log10(values.median() or 1)), 0, 6)) if values.notna().any() else 0
    return 2


def _assumptions(study: Study, species: str) -> pd.DataFrame:
    rows = {variant.name: {"change": variant.description} for variant in study.fisheries[species].variants}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("test")


def runs(study: Study, species: str) -> None:
    battery = study.batteries[species]
    values, stock = battery.values, battery.fishery.stock
    for (name, (subject, patterns)), table in zip(_FORMS.items(), TABLES[species], strict=True):
        columns = [c for pattern in patterns.split() for c in values if re.fullmatch(pattern, c)]
        frame = _labelled(values[columns])
        digits = {label(c): _decimals(c, values[c]) for c in columns if c not in ("a", "b")}
        if name == "objective":
            frame = _assumptions(study, species).join(frame, how="inner")
        caption = (
            f"{species.capitalize()} to {stock.last_year}, at the mode: {subject}, as in the paper's Table "
            f"{table}."
        )
        study.page.table(frame, f"{species}_{name}", caption, [battery.fishery.data_set], digits, fold=True)


def not_run(study: Study) -> None:
    rows = [
        {
            "test": test,
            "change": _assumptions(study, species).loc[test, "change"],
            "needs": f"{battery.fishery.data_set}/{lack}",
        }
        for species, battery in study.batteries.items()
        for test, lack in battery.not_run.items()
    ]
    if rows:
        study.page.table(
            pd.DataFrame(rows), "not_run", "Tests that were not run, and the file that would enable each."
        )


def recovery(study: Study) -> None:
    rows, sources = [], []
    for species, battery in study.batteries.items():
        if (history := study.true_history(species)) is None:
            continue
        sources.append(battery.fishery.data_set)
        years = battery.fishery.settings.mean_years
        true = stand_in.truth(species) | {
            "mean_biomass": history["biomass"].reindex(years).mean(skipna=False)
        }
        found = battery.values.iloc[0]
        for name in ("K", "a", "mean_biomass", "k_recruit", "sigma"):
            error = 100 * (found[name] / true[name] - 1)
            rows.append(
                {
                    "species": species,
                    "quantity": label(name),
                    "truth": true[name],
                    "base case": found[name],
                    "error (%)": error,
                }
            )
    if rows:
        caption = "The base cases against the truth that the stand-ins were simulated from."
        study.page.table(pd.DataFrame(rows), "recovery", caption, sources, {"error (%)": 0})


def beside_paper(study: Study) -> None:
    for species in filter(study.is_real, study.comparable):
        columns = {}
        for who, values in zip(("paper", "ours"), study.beside(species), strict=True):
            columns[f"Δ, {who}"] = values["posterior"] - values["posterior"].iloc[0]
            columns |= {f"{name}, {who}": values[c] for name, c in (("K", "K"), ("biomass", "mean_biomass"))}
        frame = pd.DataFrame(columns).iloc[:, [0, 3, 1, 4, 2, 5]]
        caption = (
            f"{species.capitalize()} to {LAST_YEAR}, beside the paper. Δ is the change in −ln posterior "
            "from the base case (lower is better); K and mean biomass are in thousand tonnes."
        )
        digits = {name: 1 if name.startswith("Δ") else 0 for name in frame}
        study.page.table(
            frame, f"{species}_beside_paper", caption, [study.fisheries[species].data_set], digits
        )


def _interval(percentiles: Sequence[float] | None) -> str:
    """Three figures at most: Monte Carlo error swamps the rest."""
    if percentiles is None:
        return ""
    low, median, high = map(three_figures, percentiles)
    return f"{median} ({low}–{high})"


def posteriors(study: Study) -> None:
    for species, battery in study.batteries.items():
        rows, details = [], []
        for test in filter(study.posteriors.__contains__, battery.estimates):
            summary, mode = study.posteriors[test], battery.values.loc[test]
            spread = summary["percentiles"]
            rows.append(
                {"test": test, "K at mode": mode["K"]}
                | {label(name): _interval(spread.get(name)) for name in ("K", "mean_biomass", "sigma")}
                | {"converged": not summary["failures"]}
            )
            checks = {
                "R-hat": summary["r_hat"],
                "effective draws": summary["effective_draws"],
                "divergent": summary["divergent"],
            }
            details += [
                {"test": test, "quantity": label(name), "2.5%": low, "median": median, "97.5%": high} | checks
                for name, (low, median, high) in spread.items()
            ]
        if rows:
            source = [battery.fishery.data_set]
            caption = (
                f"{species.capitalize()} posteriors: medians and 95% intervals. Biomass is in thousand "
                "tonnes."
            )
            study.page.table(pd.DataFrame(rows), f"{species}_posteriors", caption, source, {"K at mode": 0})
            caption = "More of the posteriors, with each run's worst diagnostics."
            study.page.table(
                pd.DataFrame(details),
                f"{species}_posterior_details",
                caption,
                source,
                {"effective draws": 0},
                fold=True,
            )
