"""Future recruitment from any of srlib's models, in the one form that the long-term simulation needs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.forms import Curve, get_curve
from srlib.recruitment.curves.future import continued, in_words
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.deviations import Centre
from srlib.recruitment.draws import Floats, as_draws, complete_years
from srlib.recruitment.hinged_stick import HingedStick
from srlib.recruitment.two_step import Bounding, TwoStep
from srlib.words import listing, year_spans

Median = Callable[[np.ndarray], np.ndarray]
# Log deviations are cut off at this many sigma, as in EqSim.
CUT_OFF = 3
CHUNK = 50
_IGNORES_BIOMASS = (
    "This recruitment does not fall with spawning biomass, so the stock cannot collapse. "
    "Risk and yield at high F are optimistic."
)


class Carried(NamedTuple):
    """Curves as they stand in the future: a row for each draw, and the fits that they come from, if any."""

    table: pd.DataFrame
    title: str
    fits: tuple[Fit, ...] = ()


Model: TypeAlias = Fit | Comparison | Bootstrap | HingedStick | TwoStep | Carried | pd.DataFrame | Median


@dataclass(frozen=True, eq=False)
class Source:
    """Recruitment as a median curve times yearly multipliers, for each of several draws.

    `median(draws)` and `multipliers(draws, rng)` serve replicates that have those draws, on the last axis.
    """

    description: str
    weights: Floats
    median: Callable[[np.ndarray], Median]
    multipliers: Callable[[np.ndarray, np.random.Generator], Iterator[np.ndarray]]
    # The fits behind the model, and a usual recruitment, where the model knows them.
    fits: tuple[Fit, ...] = ()
    usual: float | None = None
    notes: tuple[str, ...] = ()
    # The average sigma and rho about a curve.
    deviations: tuple[float, ...] = ()


def make_source(
    model: Model | Source,
    sigma: float | None = None,
    rho: float | None = None,
    centre: Centre = "median",
    bounding: Bounding = "clamp",
) -> Source:
    """`sigma` and `rho`, where given, replace those of a curve."""
    if isinstance(model, Source):
        return model
    is_history = isinstance(model, pd.DataFrame) and "curve" not in model
    if isinstance(model, TwoStep) or is_history:
        if sigma is not None or rho is not None or centre != "median":
            raise InputError("sigma, rho and centre belong to a curve, and this recruitment has none.")
        return _two_step(model, bounding) if isinstance(model, TwoStep) else _history(model)

    curves, title, fits = carried(model)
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
    if (lines := np.average(curves.get("collapsed", curves["curve"]) == "line", None, weights)) > 0.05:
        notes.append(
            f"In {lines:.0%} of the curves recruitment never levels off. The medians allow for that, but the "
            "upper percentiles of biomass and yield mean nothing."
        )
    on_average = " on average" if np.ptp(sigmas) or np.ptp(rhos) else ""
    typical = tuple(np.average([sigmas, rhos], 1, weights).tolist())
    description = f"{title}, as the {centre} of recruitment, with sigma {typical[0]:.2f}"
    description += f" and rho {typical[1]:z.2f}{on_average}"

    def multipliers(draws: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        spread = sigmas[draws]
        shift = spread**2 / 2 if centre == "mean" else 0
        for deviations in autoregressive(rhos[draws], rng):
            yield from np.exp(spread * deviations.clip(-CUT_OFF, CUT_OFF) - shift)

    def median(draws: np.ndarray) -> Median:
        return model if callable(model) else side_by_side(curves.iloc[draws], fits)

    if isinstance(model, Fit):
        notes += model.notes
    usual = float(np.median(model.a)) if isinstance(model, HingedStick) else None
    return Source(description, weights, median, multipliers, fits, usual, tuple(notes), typical)


def describe_pairs(pairs: pd.DataFrame, excluded: tuple[int, ...], fits: tuple[Fit, ...]) -> str:
    """The pairs that were used, and each option that they were fitted with."""
    text = f"{len(pairs)} pairs are used, from {year_spans(pairs['year'], dash='-')}"
    text += f"; {year_spans(excluded, dash='-')} excluded" * bool(excluded)
    options = []
    for model in (fit.model for fit in fits):
        options += ["Laplace errors"] * (model.errors == "laplace") + ["AR(1) residuals"] * model.ar1
        shift = "level and variance" if model.shift == "both" else model.shift
        options += [f"a regime of {shift} from {year}" for year in model.regimes]
        options += [f"a sigma for {year_spans(years, dash='-')}" for years in model.variance_groups.values()]
        options += [f"{name} fixed at {value:g}" for name, value in model.fixed.items()]
        options += [f"the covariate {one.name}" for one in model.covariates]
        options += [f"{model.productivity} productivity"] * model.changing
        options += [f"a prior on {name} of {mean:g} (sd {sd:g})" for name, (mean, sd) in model.priors.items()]
        options += [f"{name} bounded" for name in model.bounds]
    text += "." + f" They are fitted with {listing(dict.fromkeys(options))}." * bool(options)
    return f"{text} {in_words(fits[0]) if fits else ''}".strip()


def autoregressive(rho: np.ndarray, rng: np.random.Generator) -> Iterator[Floats]:
    """Stationary AR(1) series of unit variance, as (year, series), CHUNK years at a time."""
    state, fresh = None, np.sqrt(1 - rho**2)
    while True:
        for year in (years := rng.standard_normal((CHUNK, len(rho)))):
            if state is not None:
                year *= fresh
                year += rho * state
            state = year
        yield years


def carried(model: Any) -> Carried:
    """A row for each draw of a model with a curve: its parameters, `level`, marginal `sigma` and `rho`."""
    if isinstance(model, Carried):
        return model._replace(table=model.table.copy())
    if isinstance(model, Fit):
        return Carried(_of_fits({model.curve: model}), f"{model.title} curve", (model,))
    if isinstance(model, Comparison):
        table = _of_fits(model.fits).assign(weight=list(model.weights.values()))
        title = f"Curves by Akaike weight ({_shares(model.weights, model.fits)})"
        return Carried(table, title, tuple(model.fits.values()))
    if isinstance(model, Bootstrap):
        parts = [
            continued(rows, model.fits[str(name)])
            for name, rows in model.estimates.groupby("curve", sort=False)
        ]
        shares = _shares(model.shares, model.fits)
        title = f"{model.kind.capitalize()} bootstrap of {len(model.estimates)} curves ({shares})"
        return Carried(pd.concat(parts).sort_index(), title, tuple(model.fits.values()))
    if isinstance(model, HingedStick):
        columns = {"alpha": model.a / model.b, "beta": model.a, "sigma": model.sigma, "rho": model.rho}
        return Carried(pd.DataFrame(columns).assign(curve="hockey_stick"), "Hinged hockey stick")
    if isinstance(model, pd.DataFrame):
        table = _of_table(model)
        return Carried(table, f"A table of {len(table)} curves")
    if callable(model):
        return Carried(pd.DataFrame({"curve": ["given"]}), "A given curve")
    raise InputError(
        "recruitment must be a fit, a comparison, a bootstrap, a two-step or hinged-stick fit, a table of "
        f"curves or of past recruits, or a function of biomass; not {type(model).__name__}."
    )


def _shares(shares: Mapping[str, float], fits: Mapping[str, Fit]) -> str:
    return ", ".join(f"{fits[name].title} {share:.0%}" for name, share in shares.items())


def _of_fits(fits: Mapping[str, Fit]) -> pd.DataFrame:
    rows = [
        continued(pd.DataFrame([{"curve": name, "collapsed": fit.collapsed, **fit.estimates}]), fit)
        for name, fit in fits.items()
    ]
    return pd.concat(rows, ignore_index=True)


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


def side_by_side(curves: pd.DataFrame, fits: tuple[Fit, ...]) -> Median:
    """One function for replicates whose curves may differ in form."""
    level = np.asarray(curves.get("level", 1.0), dtype=float)
    outside = np.asarray(curves.get("outside", [0.0]), dtype=float)
    fitted: dict[Any, Curve] = {fit.curve: fit.model.curve for fit in fits}
    groups = []
    for name, columns in curves.groupby("curve").indices.items():
        curve = fitted.get(name) or get_curve(str(name))
        parameters = {key: curves[key].to_numpy(float)[columns] for key in curve.parameters}
        groups.append((curve, slice(None) if len(columns) == len(curves) else columns, parameters))

    def median(ssb: np.ndarray) -> np.ndarray:
        recruits, spawners = np.empty(ssb.shape), ssb + outside
        for curve, columns, parameters in groups:
            recruits[..., columns] = curve(spawners[..., columns], **parameters)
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

    return Source(description, np.ones(draws), median, multipliers, (), usual, (_IGNORES_BIOMASS,))
