"""The posterior mode of a run, and what the paper's tables report from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.inference import Mode, find_mode
from srlib.assessment.pelagic.model import Model
from srlib.assessment.pelagic.objective import LIKELIHOODS, PROBLEM

# A hockey stick has a mode for nearly every gap between biomasses, so its hinge is tried in several places,
# and its corner is sharpened by steps because a search stalls on a kink.
HINGES = (0.05, 0.2, 0.45, 0.8)
CORNERS = (0.05, 0.002)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A run at its mode. `values` lacks whatever the run neither estimates nor assumes."""

    model: Model
    values: dict[str, float]
    # By year: biomass in November, the recruits that it spawned, their residual, and `early`.
    history: pd.DataFrame
    x: Any
    converged: bool
    on_bound: tuple[str, ...]

    def mean_biomass(self, years: range) -> float:
        """NaN unless the run covers all the years."""
        return float(self.history["biomass"].reindex(years).mean(skipna=False))


def serial_correlation(residuals: Any) -> Any:
    """Lag-one correlation about zero, the residuals' assumed mean. Years run along the last axis."""
    now, then = residuals[..., :-1], residuals[..., 1:]
    return (now * then).sum(-1) / np.sqrt((now**2).sum(-1) * (then**2).sum(-1))


def search(model: Model, hinges: tuple[float, ...] = HINGES) -> Mode:
    space, exact = model.space(), model.arrays()
    if model.case.curve != "hockey_stick":
        return find_mode(PROBLEM, space, exact)
    blunt, *sharper = (model.arrays(corner) for corner in CORNERS)
    at = space.names.index("b_over_k")
    starts = [np.where(np.arange(len(space.names)) == at, hinge, space.start) for hinge in hinges]
    rough = [find_mode(PROBLEM, space, blunt, x) for x in (starts if space.free[at] else [space.start])]
    finished = []
    for mode in {round(mode.objective, 3): mode for mode in rough}.values():
        for arrays in (*sharper, exact):
            mode = find_mode(PROBLEM, space, arrays, mode.x)
        finished.append(mode)
    return min(finished, key=lambda mode: mode.objective)


def _terms(model: Model, state: dict[str, Any]) -> dict[str, float]:
    fitted = {name: v for name, v in zip(LIKELIHOODS, state["likelihoods"], strict=True) if model.has(name)}
    priors = dict(zip(model.shared_names, state["priors"], strict=True))
    terms = {"likelihood": sum(fitted.values())}
    for name, value in (fitted | {f"prior_{name}": priors[name] for name in model.priors()}).items():
        if name in ("one_year_olds", "proportions_at_age"):
            name = "proportions"
        elif name.startswith(("prior_k_q", "prior_k_p")):
            name = "prior_k_proportions"
        terms[name] = terms.get(name, 0.0) + value
    return terms | {name: state[name] for name in ("prior_residuals", "catch_penalty")}


def _parameters(model: Model, mode: Mode) -> dict[str, float]:
    shown = {"k_november", "lambda2_november", "lambda2_0", "a", *model.priors()}
    shown |= {"lambda2_recruit"} if model.has("recruit") else set()
    shown |= {"lambda2_proportions"} if model.has("one_year_olds") else set()
    values = {name: value for name, value in mode.parameters.items() if name in shown}
    if "k_recruit" in values:
        values["k_ratio"] = values["k_recruit"] / values["k_november"]
    return values


def _selectivity(model: Model, harvest: Any) -> dict[str, float]:
    """Mean harvest rate at age over the years with an aged catch, relative to the highest."""
    rows = model.observed("catch_at_age")["year"].to_numpy(dtype=int) - model.stock.first_year - 1
    rates = harvest[rows[rows >= 0], : model.stock.ages]
    if not rates.any():
        return {}
    return {f"s_{age}": rate for age, rate in enumerate(rates.mean(axis=0) / rates.mean(axis=0).max())}


def fit(model: Model) -> Estimate:
    mode, arrays, count = search(model), model.arrays(), len(model.stock.years)
    state = PROBLEM.derived(mode.x, arrays)
    residuals = state["residuals"][: count - 1]
    values = {
        "posterior": mode.objective,
        **_terms(model, state),
        **_parameters(model, mode),
        **{f"n_{age + 1}": n for age, n in enumerate(state["numbers"][count - 1, : model.stock.ages])},
        **_selectivity(model, state["harvest"]),
        **{name: state[name] for name in ("K", "b", "sigma", "steepness", "phi")},
        "last_residual": residuals[-1],
        "serial_correlation": serial_correlation(residuals),
    }
    history = pd.DataFrame(
        {
            "biomass": state["biomass"][:count],
            "recruits": np.append(mode.x[len(model.shared_names) :][: count - 1], np.nan),
            "residual": np.append(residuals, np.nan),
            "early": np.append(arrays.early[: count - 1], False),
        },
        index=pd.Index(model.stock.years, name="year"),
    )
    return Estimate(
        model, {k: float(v) for k, v in values.items()}, history, mode.x, mode.converged, mode.on_bound
    )
