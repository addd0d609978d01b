"""Fit a stock-recruit curve to one series."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srlib.errors import InputError
from srlib.recruitment.curves.forms import Curve
from srlib.recruitment.curves.formula import Formula
from srlib.recruitment.curves.future import check_future
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import units_of
from srlib.recruitment.fitter.covariates import Covariate, Covariates, join
from srlib.recruitment.fitter.model import Model, VarianceGroups, make_model
from srlib.recruitment.fitter.notes import describe
from srlib.recruitment.fitter.pairs import SERIES_COLUMNS, Table, Years, arrange, as_table


def fit(
    pairs: Table,
    curve: str | Curve,
    *,
    errors: str = "lognormal",
    ar1: bool = False,
    variance_groups: VarianceGroups = None,
    regimes: Years | None = None,
    shift: str = "level",
    exclude: Years | None = None,
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    spr0: float | None = None,
    covariates: Covariates = None,
    covariate_lag: int | Mapping[str, int] = 0,
    priors: Mapping[str, tuple[float, float]] | None = None,
    productivity: str = "constant",
    future: Mapping[str, Any] | None = None,
) -> Fit:
    """Find the maximum-likelihood curve. No starting values are needed; read the result's `notes`.

    Args:
        pairs: a table with the columns year, ssb and recruits, as from `srlib.read`.
        curve: "hockey_stick", "beverton_holt", "ricker", "generalised", "constant", "saila_lorda",
            "depensatory_beverton_holt", or a `srlib.Formula`.
        errors: "lognormal", or "laplace" for least absolute log residuals.
        ar1: estimate a first-order autocorrelation of the residuals, rho.
        variance_groups: years with a sigma of their own, such as ``range(2000, 2005)``; or a list of such
            groups; or a mapping from names to groups. The other years share the first sigma.
        regimes: the first year of each new regime.
        shift: what changes between regimes: "level", "variance" or "both".
        exclude: years to leave out.
        bounds: such as ``{"alpha": (None, 10)}``.
        fixed: such as ``{"hinge": 40}``. Bounds and fixed values apply to alpha, beta, gamma, hinge, rho,
            steepness and r0.
        spr0: unfished spawning biomass per recruit, in the table's units. It gives steepness and r0.
        covariates: names of columns of `pairs`, or a table of `year` and a column for each.
        covariate_lag: years from spawning to the value that acts on its recruits; or one for each covariate.
        priors: the mean and sd of a normal prior, such as ``{"steepness": (0.75, 0.15)}``.
        productivity: "constant", "random-walk", or "markov" for two hidden regimes.
        future: for projections and reference points, such as ``{"productivity": "last", "sst": 11.5}``.
    """
    data, joined = one_series(pairs, exclude, covariates, covariate_lag)
    model = make_model(
        curve,
        data[0],
        errors=errors,
        ar1=ar1,
        variance_groups=variance_groups,
        regimes=regimes,
        shift=shift,
        bounds=bounds,
        fixed=fixed,
        spr0=spr0,
        covariates=joined,
        priors=priors,
        productivity=productivity,
        future=future,
    )
    return fit_model(model, *data, units_of(pairs))


def one_series(
    pairs: Table, exclude: Years | None, covariates: Covariates = None, lag: Any = 0
) -> tuple[tuple[np.ndarray, np.ndarray, np.ndarray], tuple[Covariate, ...]]:
    """The years, biomass and recruits to fit, checked and read-only; and their covariates."""
    table = as_table(pairs)
    for column in SERIES_COLUMNS:
        if column in table and table[column].nunique() > 1:
            raise InputError(
                f"The table holds {table[column].nunique()} {column}s. Choose one, or use srlib.fit_many."
            )
    data = arrange(table, (), exclude)
    joined = join(table, data.years[0], covariates, lag)
    known = ~np.isnan([covariate.at(data.years[0]) for covariate in joined]).any(axis=0) & data.use[0]
    series = data.years[0, known], data.ssb[0, known], data.recruits[0, known]
    for values in series:
        values.flags.writeable = False
    return series, joined


def obstacle(model: Model, years: np.ndarray) -> str | None:
    """Why these years cannot support the model, if they cannot."""
    name, needed = model.curve.name, model.fewest
    if len(years) < needed:
        return f"The {name} curve needs at least {needed} pairs and there are {len(years)}. Add more years."
    for change in model.regimes:
        if not years[0] < change <= years[-1]:
            return (
                f"A regime cannot start in {change}, because the pairs run from {years[0]} to {years[-1]}. "
                "Give the first year of each regime after the first."
            )
    regime, group = model.regime_of(years), model.group_of(years)
    for label, period in enumerate(model.level_names):
        if not (regime == label).any():
            return f"The regime {period} has no pairs. Drop or move it."
    for label, period in enumerate(model.group_names):
        members = group == label
        needed = model.free + max(1, len(np.unique(regime[members])))
        if 0 < members.sum() < needed:
            return (
                f"The variance group {period!r} has {members.sum()} of the {needed} pairs that it needs: "
                f"the {name} curve could pass through them all, making its sigma 0. Give it more years."
            )
    return None


def failure(model: Model) -> str:
    """Why there is no optimum, although the years would support one."""
    if isinstance(model.curve, Formula):
        return (
            f"The {model.curve.name} curve was not positive at every biomass for any values tried. "
            "Check its function, ranges and start, and any fixed values."
        )
    return "No curve satisfies all the bounds and fixed values. Loosen one of them."


def fit_model(
    model: Model, years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, units: dict[str, str]
) -> Fit:
    """Fit a checked model to checked data: check the years, find the optimum, describe it."""
    if reason := obstacle(model, years):
        raise InputError(reason)
    check_future(model, years)
    batch = model.fit(years, ssb, recruits, ties=True)
    if not batch.ok[0]:
        raise InputError(failure(model))
    collapsed, notes = describe(model, batch, ssb[None], np.ones((1, len(ssb)), dtype=bool))
    sigmas = dict(zip(model.group_names, batch.sigmas[0].tolist(), strict=True))
    empty = [name for name, sigma in sigmas.items() if np.isnan(sigma)]
    estimates = {name: float(values[0]) for name, values in batch.estimates.items()}
    return Fit(
        parameters={name: estimates[name] for name in batch.parameters},
        sigmas={name: sigma for name, sigma in sigmas.items() if name not in empty},
        levels=dict(zip(model.level_names, batch.levels[0].tolist(), strict=True)),
        rho=float(batch.rho[0]),
        estimates={name: value for name, value in estimates.items() if not np.isnan(value)},
        nll=float(batch.nll[0]),
        k=int(batch.k[0]),
        collapsed=str(collapsed[0]) or None,
        notes=(
            *notes[0],
            *(f"The variance group {name!r} has no pairs, so it has no sigma." for name in empty),
        ),
        model=model,
        years=years,
        ssb=ssb,
        recruits=recruits,
        units=units,
        penalty=float(np.sum(batch.penalty)),
    )
