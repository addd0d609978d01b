"""The posterior mode of a run, and what the paper's tables report from it."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.inference import Mode, Space, find_mode
from srlib.assessment.pelagic.model import Model
from srlib.assessment.pelagic.objective import LIKELIHOODS, PROBLEM

# A hockey stick has a mode for nearly every gap between biomasses, so its hinge is tried in several places,
# and its corner is sharpened by steps because a search stalls on a kink.
HINGES = (0.3, 0.05, 0.7)
CORNERS = (0.05, 0.002)
_SAME_MODE = 1e-4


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


def _starts(model: Model, space: Space) -> list[Any]:
    """Modes differ in where the curve bends, and in whether the surveys or the curve take the blame."""
    usual = dict(zip(space.names, space.start, strict=True))
    recruits = [f"recruits_{year}" for year in model.stock.years[:-1]]
    steady = dict.fromkeys(recruits, np.mean([usual[name] for name in recruits]))
    blames: list[dict[str, Any]] = [
        {"lambda2_0": 1.0, "lambda2_november": 0.0},
        {"lambda2_0": 0.0, "lambda2_november": 1.0} | steady,
    ]
    if model.case.curve == "ricker":
        bends = [{"b_ricker": usual["b_ricker"] * factor} for factor in (1, 0.05, 0.002)]
    else:
        bends = [{"b_over_k": share} for share in HINGES]
    changes = bends + [bends[0] | blame for blame in blames]
    starts = [np.where(space.free, list((usual | change).values()), space.start) for change in changes]
    return list(np.unique(starts, axis=0))


def search(model: Model) -> Mode:
    space = model.space()
    corners = CORNERS if model.case.curve == "hockey_stick" else ()
    points = _starts(model, space)
    for arrays in (*map(model.arrays, corners), model.arrays()):
        modes = sorted(
            (find_mode(PROBLEM, space, arrays, x) for x in points), key=lambda mode: mode.objective
        )
        distinct = np.diff([mode.objective for mode in modes], prepend=-np.inf) > _SAME_MODE
        points = [mode.x for mode in compress(modes, distinct)]
    return modes[0]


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
