"""Future recruitment from any of srlib's models, in the one form that the long-term simulation needs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.forms import get_curve
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.deviations import Centre
from srlib.recruitment.draws import Floats, as_draws, complete_years, lag_one_correlation
from srlib.recruitment.hinged_stick import HingedStick
from srlib.recruitment.two_step import Bounding, TwoStep
from srlib.words import listing

Median = Callable[[np.ndarray], np.ndarray]
Model: TypeAlias = Fit | Comparison | Bootstrap | HingedStick | TwoStep | pd.DataFrame | Median
# Log deviations are cut off at this many sigma, as in EqSim.
CUT_OFF = 3
_IGNORES_BIOMASS = (
    "This recruitment does not fall with spawning biomass, so the stock cannot collapse. "
    "Risk and yield at high F are optimistic."
)


@dataclass(frozen=True, eq=False)
class Source:
    """Recruitment as a median curve times yearly multipliers, for each of several draws.

    `median(draws)` and `multipliers(draws, rng)` serve replicates that have those draws, on the last axis.
    """

    description: str
    weights: Floats
    median: Callable[[np.ndarray], Median]
    multipliers: Callable[[np.ndarray, np.random.Generator], Iterator[np.ndarray]]
    # The pairs behind the model, and a usual recruitment, where the model knows them.
    pairs: pd.DataFrame | None = None
    usual: float | None = None
    notes: tuple[str, ...] = ()


def make_source(
    model: Model,
    sigma: float | None = None,
    rho: float | None = None,
    centre: Centre = "median",
    bounding: Bounding = "clamp",
) -> Source:
    """`sigma` and `rho`, where given, replace those of a curve."""
    is_history = isinstance(model, pd.DataFrame) and "curve" not in model
    if isinstance(model, TwoStep) or is_history:
        if sigma is not None or rho is not None or centre != "median":
            raise InputError("sigma, rho and centre belong to a curve, and this recruitment has none.")
        return _two_step(model, bounding) if isinstance(model, TwoStep) else _history(model)

    curves, title, fit = _curves(model)
    for name, value in (("sigma", sigma), ("rho", rho)):
        if value is not None:
            curves[name] = value
    if "sigma" not in curves or curves["sigma"].isna().any():
        raise InputError("This recruitment has no one sigma of its own. Give sigma, the sd of ln R.")
    notes = [] if "rho" in curves else ["These curves come with no autocorrelation, so rho is taken as 0."]
    sigmas, rhos = curves["sigma"].to_numpy(float), np.broadcast_to(curves.get("rho", 0.0), len(curves))
    if not (np.isfinite(sigmas) & (sigmas >= 0) & (np.abs(rhos) <= 1)).all():
        raise InputError("sigma must be zero or a positive number, and rho must lie between -1 and 1.")
    weights = np.asarray(curves.get("weight", np.ones(len(curves))), dtype=float)
    flat = weights @ ((curves["curve"] == "constant") | (curves.get("collapsed", "") == "constant"))
    if flat > weights.sum() / 2:
        notes.append(_IGNORES_BIOMASS)
    on_average = " on average" if np.ptp(sigmas) or np.ptp(rhos) else ""
    description = (
        f"{title}, as the {centre} of recruitment, with sigma {np.average(sigmas, None, weights):.2f}"
        f" and rho {np.average(rhos, None, weights):z.2f}{on_average}"
    )

    def multipliers(draws: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        spread = sigmas[draws]
        shift = spread**2 / 2 if centre == "mean" else 0
        for deviation in autoregressive(rhos[draws], rng):
            yield np.exp(spread * deviation.clip(-CUT_OFF, CUT_OFF) - shift)

    def median(draws: np.ndarray) -> Median:
        return model if callable(model) else _side_by_side(curves.iloc[draws])

    if isinstance(model, Fit):
        notes += model.notes
    pairs = None if fit is None else fit.pairs
    usual = float(np.median(model.a)) if isinstance(model, HingedStick) else None
    return Source(description, weights, median, multipliers, pairs, usual, tuple(notes))


def autoregressive(rho: np.ndarray, rng: np.random.Generator) -> Iterator[Floats]:
    """Stationary AR(1) series of unit variance, a year at a time."""
    state, fresh = rng.standard_normal(len(rho)), np.sqrt(1 - rho**2)
    while True:
        yield state
        state = rho * state + fresh * rng.standard_normal(len(rho))


def last_level(fit: Fit) -> float:
    """Recruitment in the fit's last regime, relative to its first."""
    return list(fit.levels.values())[int(fit.model.regime_of(fit.years[-1]))]


def _curves(model: Any) -> tuple[pd.DataFrame, str, Fit | None]:
    """A row for each draw, with its curve, parameters and deviations; a title; and a fit to the pairs."""
    if isinstance(model, Fit):
        return _of_fits({model.curve: model}), f"{model.title} curve", model
    if isinstance(model, Comparison):
        table = _of_fits(model.fits).assign(weight=list(model.weights.values()))
        return table, f"Curves by Akaike weight ({_shares(model.weights)})", model.best
    if isinstance(model, Bootstrap):
        parts = [
            continued(rows, model.fits[str(name)])
            for name, rows in model.estimates.groupby("curve", sort=False)
        ]
        title = (
            f"{model.kind.capitalize()} bootstrap of {len(model.estimates)} curves ({_shares(model.shares)})"
        )
        return pd.concat(parts).sort_index(), title, next(iter(model.fits.values()))
    if isinstance(model, HingedStick):
        columns = {"alpha": model.a / model.b, "beta": model.a, "sigma": model.sigma, "rho": model.rho}
        return pd.DataFrame(columns).assign(curve="hockey_stick"), "Hinged hockey stick", None
    if isinstance(model, pd.DataFrame):
        table = _of_table(model)
        return table, f"A table of {len(table)} curves", None
    if callable(model):
        return pd.DataFrame({"curve": ["given"]}), "A given curve", None
    raise InputError(
        "recruitment must be a fit, a comparison, a bootstrap, a two-step or hinged-stick fit, a table of "
        f"curves or of past recruits, or a function of biomass; not {type(model).__name__}."
    )


def _shares(shares: Mapping[str, float]) -> str:
    return ", ".join(f"{get_curve(name).title} {share:.0%}" for name, share in shares.items())


def _of_fits(fits: Mapping[str, Fit]) -> pd.DataFrame:
    rows = [
        continued(pd.DataFrame([{"curve": name, "collapsed": fit.collapsed, **fit.estimates}]), fit)
        for name, fit in fits.items()
    ]
    return pd.concat(rows, ignore_index=True)


def continued(estimates: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """Estimates of `fit`'s model, with the `level`, marginal `sigma` and `rho` that hold in its last year."""
    model = fit.model
    levels = np.column_stack(
        [np.ones(len(estimates)), *(estimates[f"level ({name})"] for name in model.level_names[1:])]
    )[:, model.regime_of(fit.years)]
    sigma = estimates[model.sigma_names[int(model.group_of(fit.years[-1]))]]
    if model.ar1:
        rho = estimates["rho"].to_numpy()
        sigma = sigma / np.sqrt(1 - rho**2)
    else:
        fitted = model.curve(fit.ssb, **{name: estimates[[name]].to_numpy() for name in fit.parameters})
        residuals = np.log(fit.recruits / (fitted * levels))
        rho = lag_one_correlation(residuals - residuals.mean(axis=1, keepdims=True), fit.years)
    return estimates[["curve", "collapsed", *fit.parameters]].assign(
        level=levels[:, -1], sigma=sigma, rho=rho
    )


def _of_table(table: pd.DataFrame) -> pd.DataFrame:
    """Curves as `fit_many` lists them, or as a user's own sampler does."""
    if "stock" in table and table["stock"].nunique() > 1:
        raise InputError("The table of curves holds several stocks. Choose one.")
    if any(str(name).startswith("level (") for name in table):
        raise InputError("A table of curves cannot have regimes. Fit the years of the last regime alone.")
    fitted = "nll" in table
    table = table.dropna(subset="nll") if fitted else table
    if table.empty:
        raise InputError("The table holds no fitted curve.")
    table = table.assign(curve=[get_curve(name).name for name in table["curve"]])
    for name, rows in table.groupby("curve"):
        needed = get_curve(str(name)).parameters
        if not all(key in rows and (np.isfinite(rows[key]) & (rows[key] >= 0)).all() for key in needed):
            raise InputError(
                f"Each {name} curve in the table needs {listing(needed)}, none of them negative."
            )
    if "weight" in table and not ((table["weight"] >= 0).all() and table["weight"].any()):
        raise InputError("The weights of the curves must be zero or positive numbers, and not all zero.")
    if fitted and "rho" in table and "sigma" in table:
        # A fit's sigma is that of the innovations.
        table = table.assign(sigma=table["sigma"] / np.sqrt(1 - table["rho"] ** 2))
    return table


def _side_by_side(curves: pd.DataFrame) -> Median:
    """One function for replicates whose curves may differ in form."""
    level = np.asarray(curves.get("level", 1.0), dtype=float)
    groups = []
    for name, columns in curves.groupby("curve").indices.items():
        curve = get_curve(str(name))
        groups.append(
            (curve, columns, {key: curves[key].to_numpy(float)[columns] for key in curve.parameters})
        )

    def median(ssb: np.ndarray) -> np.ndarray:
        recruits = np.empty(ssb.shape)
        for curve, columns, parameters in groups:
            recruits[..., columns] = curve(ssb[..., columns].astype(float), **parameters)
        return recruits * level

    return median


def _two_step(model: TwoStep, bounding: Bounding) -> Source:
    arrays = [item.name for item in fields(model) if isinstance(getattr(model, item.name), np.ndarray)]
    usual = float(np.median(np.exp(model.high) if model.space == "log" else model.high))

    def multipliers(draws: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        chosen = replace(model, **{name: getattr(model, name)[draws] for name in arrays})
        while True:
            yield from chosen.simulate(50, bounding=bounding, seed=rng).T / usual

    return _without_curve("The two-step model", len(model.low), usual, multipliers)


def _history(table: Any) -> Source:
    past = complete_years(as_draws(table, ["recruits"]), at_least=3)["recruits"]
    usual = float(past.mean())
    if not usual:
        raise InputError("Past recruitment is zero in every year.")

    def multipliers(draws: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        while True:
            yield past[draws, rng.integers(past.shape[1], size=len(draws))] / usual

    return _without_curve(
        f"{past.shape[1]} past recruitments, drawn at random", len(past), usual, multipliers
    )


def _without_curve(description: str, draws: int, usual: float, multipliers: Any) -> Source:
    def median(_: np.ndarray) -> Median:
        return lambda ssb: np.full_like(ssb, usual)

    return Source(description, np.ones(draws), median, multipliers, None, usual, (_IGNORES_BIOMASS,))
