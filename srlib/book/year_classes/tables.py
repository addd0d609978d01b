"""The chapter's tables of results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from srlib.assessment.spec import Parameter
from srlib.book.year_classes import replicates
from srlib.book.year_classes.conclusions import CONCLUSIONS, b0_spreads
from srlib.book.year_classes.experiment import Experiment
from srlib.book.year_classes.inputs import Stock
from srlib.book.year_classes.scenarios import FORMS, HIERARCHICAL, JACOBIAN, PENALISED, UNIFORM, own_sigma_r

DIGITS = {"B0 (kt)": 1, "B0, 2.5%": 1, "B0, 97.5%": 1, "Final SSB/B0": 2, "Mean YCS": 2, "σR": 2}
DIGITS |= {"R-hat": 3, "Effective draws": 0, "Divergent (%)": 1}


def _free(parameters: dict[str, Parameter]) -> int:
    return sum(not parameter.fixed for parameter in parameters.values())


def stocks(models: list[Stock]) -> pd.DataFrame:
    """What each model holds."""
    return pd.DataFrame(
        {
            "Stock": stock.label,
            "Data": "simulated" if stock.simulated else "real",
            "Years": "{}–{}".format(*stock.model.spec.years),
            "Ages": "{}–{}+".format(*stock.model.spec.ages),
            "Index values": len(stock.model.indices),
            "Age or length samples": len(stock.model.compositions[["series", "year"]].drop_duplicates()),
            "Year classes": int(stock.model.year_classes["estimated"].sum()),
            "Other parameters": _free(stock.model.spec.parameters),
            "Own σR": own_sigma_r(stock.model.spec.year_classes),
        }
        for stock in models
    )


def _runs(experiment: Experiment, fits: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    labels = {stock.name: stock.label for stock in experiment.stocks}
    return pd.DataFrame(
        {
            "Stock": fits["stock"].map(labels),
            "Form": fits["group"].replace({JACOBIAN: "deviations, own σR"}),
            "Prior": fits["level"],
            "Converged": np.where(fits["converged"], "yes", "NO"),
            **{
                heading: fits[name] / (1000 if name.startswith("b0") else 1)
                for name, heading in columns.items()
            },
        }
    )


def modes(experiment: Experiment) -> pd.DataFrame:
    """Every fit at the mode."""
    table = _runs(
        experiment, experiment.modes, {"b0": "B0 (kt)", "depletion": "Final SSB/B0", "mean_ycs": "Mean YCS"}
    )
    return table.assign(Note=np.where(experiment.modes["b0_on_bound"], "B0 on its bound", ""))


def posteriors(experiment: Experiment) -> pd.DataFrame:
    """Every MCMC run, with its diagnostics."""
    columns = {"b0": "B0 (kt)", "b0_lower": "B0, 2.5%", "b0_upper": "B0, 97.5%", "depletion": "Final SSB/B0"}
    columns |= {"sigma_r": "σR", "r_hat": "R-hat", "effective_draws": "Effective draws"}
    table = _runs(experiment, experiment.posteriors, columns)
    return table.assign(**{"Divergent (%)": 100 * experiment.posteriors["divergent"]})


def sensitivity(experiment: Experiment) -> pd.DataFrame:
    """By what percentage the largest B0 over the values of sigma_R exceeds the smallest."""
    parts = {
        name: pd.DataFrame(
            {group.capitalize(): 100 * b0_spreads(experiment, method, group) for group in (*FORMS, PENALISED)}
        )
        for method, name in (("mode", "mode"), ("mcmc", "posterior median"))
    }
    return pd.concat(parts, names=["Estimate", "Stock"]).reset_index()


def conclusions(experiment: Experiment) -> pd.DataFrame:
    """Each conclusion on the stocks that the paper draws it from, and on every stock it did not have."""
    return pd.DataFrame(
        {
            "The paper concludes": conclusion.statement,
            "Stock": stock.label,
            "Here it": (verdict := conclusion.verdict(experiment, stock)).word,
            "Evidence": verdict.evidence,
        }
        for conclusion in CONCLUSIONS
        for stock in experiment.stocks
        if stock.species in (None, *conclusion.species)
    )


def bias(experiment: Experiment) -> pd.DataFrame:
    """The median error of B0 in per cent, over the converged fits."""
    rows = []
    for (form, sigma_r), fits in experiment.b0_errors.groupby(["form", "sigma_r"], sort=False):
        good = fits[fits["converged"]]
        at_mode, sampled = (good[good["method"] == method] for method in ("mode", "mcmc"))
        rows.append(
            {
                "Form": form,
                "Assumed σR": f"{sigma_r:g}",
                "Mode": 100 * at_mode["error"].median(),
                "Mode, 10%": 100 * at_mode["error"].quantile(0.1),
                "Mode, 90%": 100 * at_mode["error"].quantile(0.9),
                "Mode, same sets as MCMC": 100
                * at_mode["error"][at_mode["data_set"].isin(sampled["data_set"])].median(),
                "Posterior median": 100 * sampled["error"].median(),
                "Not converged": len(fits) - len(good),
            }
        )
    return pd.DataFrame(rows)


def recovery(experiment: Experiment) -> pd.DataFrame:
    """How well the converged hierarchical fits found the true sigma_R."""
    rows = []
    for (cv, scale), fits in experiment.sigma_estimates.groupby(["ageing_error", "scale"], sort=False):
        good = fits[fits["converged"]]
        covered = (good["sigma_r_lower"] <= replicates.SIGMA_R) & (
            good["sigma_r_upper"] >= replicates.SIGMA_R
        )
        rows.append(
            {
                "Ageing error CV": cv,
                "Sample size ×": scale,
                "Converged": f"{len(good)} of {len(fits)}",
                "Mean estimate": good["sigma_r"].mean(),
                "Its standard error": good["sigma_r"].sem(),
                "Mean width of interval": (good["sigma_r_upper"] - good["sigma_r_lower"]).mean(),
                "Intervals holding the truth": f"{covered.sum()} of {len(good)}",
            }
        )
    return pd.DataFrame(rows)


def headlines(experiment: Experiment) -> Iterator[tuple[Stock, str, float, str]]:
    """Each stock's results to compare from build to build, where the hierarchical run converged."""
    for stock in experiment.stocks:
        fit = experiment.rows("mcmc", stock, HIERARCHICAL).loc[UNIFORM]
        if fit["converged"]:
            yield stock, f"Estimated σR, {stock.label}", fit["sigma_r"], ""
            yield stock, f"B0 with σR estimated, {stock.label}", fit["b0"], "t"
