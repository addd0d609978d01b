"""A fit's level of recruitment in past years, and in the future that the user chose for it."""

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.draws import lag_one_correlation, name_years
from srlib.recruitment.fitter.general import filtered, pack
from srlib.recruitment.fitter.model import Model
from srlib.recruitment.fitter.productivity import Filtered, Predictive, smooth
from srlib.words import listing

if TYPE_CHECKING:
    from srlib.recruitment.curves.result import Fit


def _columns(fit: "Fit", estimates: Any) -> dict[str, np.ndarray]:
    return {name: np.atleast_1d(estimates[name]) for name in fit.estimates if name in estimates}


def _filter(
    fit: "Fit", values: Any, recruits: Any = None, ssb: Any = None
) -> tuple[np.ndarray, Filtered, Any]:
    """Residuals, their filter and the gaps, as (year, 1, row of estimates), on the fit's pairs by default."""
    given = fit.years, fit.ssb if ssb is None else ssb, fit.recruits if recruits is None else recruits
    data = pack(*np.broadcast_arrays(*given, np.ones((1, fit.n), dtype=bool)))
    with np.errstate(all="ignore"):
        return *filtered(fit.model, values, data), data.gaps


def _path(fit: "Fit", values: Any, rng: np.random.Generator | None, *series: Any) -> np.ndarray:
    """Log productivity as (year, row): its mean given all the years, or with `rng` a draw."""
    if fit.model.productivity == "random-walk" and all(part is None for part in series):
        # A replicate whose own walk hardly moved would deny the movement that the real years show.
        variances = {"step", *fit.model.sigma_names} & fit.estimates.keys()
        values = values | {name: np.full_like(values["step"], fit.estimates[name]) for name in variances}
    state = smooth(fit.model.productivity, *_filter(fit, values, *series)[1:], values, rng)[0][:, 0]
    return state * np.log(values["high"]) if fit.model.productivity == "markov" else state


def log_levels(fit: "Fit", estimates: Any, year: Any, drawn: bool = False) -> np.ndarray:
    """What regimes, covariates and productivity add to ln R in fitted years, with the rows last."""
    model, values = fit.model, _columns(fit, estimates)
    if (model.changing or model.covariates) and not np.isin(year, fit.years).all():
        raise InputError(f"This fit knows the level of recruitment only in {name_years(fit.years)}.")
    level = model.log_level(values, np.asarray(year)[..., None]) + np.zeros(1)
    if model.changing:
        level = (
            level
            + _path(fit, values, np.random.default_rng(0) if drawn else None)[
                np.searchsorted(fit.years, year)
            ]
        )
    return level


def new_levels(fit: "Fit", count: int, rng: np.random.Generator) -> np.ndarray:
    """Histories of log productivity, with the covariates' effects, as (replicate, year).

    A walk is new. Regimes are drawn given the data, since a new history would often lack one of them.
    """
    values = {name: np.full(count, value) for name, value in fit.estimates.items()}
    if fit.model.productivity == "markov":
        paths = _path(fit, values, rng).T
    else:
        steps = np.sqrt(np.diff(fit.years, prepend=fit.years[0] - 1)) * fit.estimates["step"]
        paths = rng.normal(0, steps, (count, fit.n)).cumsum(axis=1)
    return paths + fit.model.log_level(fit.estimates, fit.years)


def productivity(fit: "Fit") -> pd.DataFrame:
    if not fit.model.changing:
        raise InputError("Productivity is constant in this fit. Give productivity='random-walk' or 'markov'.")
    found = _filter(fit, fit.estimates)[1:]
    state, variance = (part[:, 0, 0] for part in smooth(fit.model.productivity, *found, fit.estimates))
    if fit.model.productivity == "markov":
        columns = {"level": fit.estimates["high"] ** state, "p_high": state.clip(0, 1)}
    else:
        ends = {"level": 0, "lower": -1.96, "upper": 1.96}
        columns = {name: np.exp(state + z * np.sqrt(variance)) for name, z in ends.items()}
    return pd.DataFrame(columns, pd.Index(fit.years, name="year"))


def surprises(fit: "Fit") -> np.ndarray:
    """Each year's normal score in the distribution that the years before it predicted."""
    from scipy.special import ndtri

    residuals, found, _ = _filter(fit, fit.estimates)
    lift = np.log(fit.estimates.get("high", 1.0))
    shares = Predictive(found.mean, np.sqrt(found.variance), found.chance, lift).cdf(np.exp(residuals))
    return ndtri(shares[:, 0, 0].clip(1e-15, 1 - 1e-15))


def _choices(model: Model) -> dict[str, tuple[str, ...]]:
    """What needs a future, with the words that can give it one."""
    regimes = ("low", "high") if model.productivity == "markov" else ()
    found = {"productivity": ("last", "mean", *regimes)} if model.changing else {}
    return found | {covariate.name: ("last", "mean") for covariate in model.covariates}


def check_future(model: Model, years: np.ndarray, complete: bool = False) -> None:
    """Refuse a future that cannot be; and if it must be `complete`, one that leaves a choice open."""
    choices = _choices(model)
    if unknown := model.future.keys() - choices.keys():
        raise InputError(f"This model has no changing {min(unknown)}, so it takes no future for it.")
    for name, words in choices.items():
        given, other = model.future.get(name), "fitted years" if name == "productivity" else "a value"
        if isinstance(given, str) or given is None:
            valid = given in words or (given is None and not complete)
        elif name == "productivity":
            valid = bool(
                np.isin(years, given).any() and years[0] <= np.min(given) <= np.max(given) <= years[-1]
            )
        else:
            valid = isinstance(given, Real) and np.isfinite(float(given))
        if not valid:
            raise InputError(
                f"Say which {name} the future has: {listing([*map(repr, words), other], 'or')}. "
                f"For example, future={{{name!r}: 'last'}} in the fit, or --future {name}=last."
            )


def _period(fit: "Fit") -> np.ndarray:
    """The years whose productivity the future has on average."""
    given = fit.model.future["productivity"]
    named = {"last": fit.years[-1], "mean": fit.years}
    return np.isin(fit.years, named[given] if isinstance(given, str) else given)


def _covariates(fit: "Fit") -> list[float]:
    named = [{"last": float(one.at(fit.years[-1])), "mean": one.mean} for one in fit.model.covariates]
    given = [fit.model.future[one.name] for one in fit.model.covariates]
    return [words.get(choice, choice) for words, choice in zip(named, given, strict=True)]


def in_words(fit: "Fit") -> str:
    """The chosen future as a sentence; "" for a model that needs none."""
    check_future(fit.model, fit.years, complete=True)
    held = [
        f"{one.name} at {value:.4g}"
        for one, value in zip(fit.model.covariates, _covariates(fit), strict=True)
    ]
    if fit.model.changing:
        given = str(fit.model.future["productivity"])
        place = (
            f"in the {given} regime"
            if given in ("low", "high")
            else f"as in {name_years(fit.years[_period(fit)])}"
        )
        held.insert(0, f"productivity {place}")
    return f"The future holds {listing(held)}. Further change is left out of the risks." if held else ""


def last_level(fit: "Fit") -> float:
    """The future's recruitment, relative to the curve."""
    own = pd.DataFrame([{"curve": fit.curve, "collapsed": fit.collapsed, **fit.estimates}])
    return float(continued(own, fit)["level"].iloc[0])


def continued(estimates: pd.DataFrame, fit: "Fit", recruits: Any = None, ssb: Any = None) -> pd.DataFrame:
    """Rows of estimates of `fit`'s model, with the `level`, marginal `sigma` and `rho` of the future.

    Regimes and variance groups stay as in the last year. `recruits` and `ssb` are each row's own series.
    Of several rows, each draws its hidden productivity, so that they carry that uncertainty too.
    """
    model, values, last = fit.model, _columns(fit, estimates), fit.years[-1]
    check_future(model, fit.years, complete=True)
    level = [1.0, *(values[name] for name in model.level_estimates)][int(model.regime_of(last))]
    sigma, rho = model.sigma_in(values, last), values.get("rho", 0.0)
    for one, value in zip(model.covariates, _covariates(fit), strict=True):
        level = level * np.exp(values[one.effect] * (value - one.mean))
    if model.changing:
        # A walk may have taken up all the scatter, so the held level varies by one step as well.
        sigma, given = np.hypot(sigma, values.get("step", 0.0)), str(model.future["productivity"])
        if given in ("low", "high"):
            level = level * values["high"] ** (given == "high")
        else:
            rng = np.random.default_rng(0) if len(estimates) > 1 else None
            level = level * np.exp(_path(fit, values, rng, recruits, ssb)[_period(fit)].mean(axis=0))
    elif model.ar1:
        sigma = sigma / np.sqrt(1 - rho**2)
    else:
        residuals = _filter(fit, values, recruits, ssb)[0][:, 0].T
        rho = lag_one_correlation(residuals - residuals.mean(axis=1, keepdims=True), fit.years)
    return estimates[["curve", "collapsed", *fit.parameters]].assign(level=level, sigma=sigma, rho=rho)
