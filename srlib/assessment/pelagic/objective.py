"""Minus the log posterior. Every assumption is an argument, so one compilation serves every run."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from srlib.assessment.inference import Problem
from srlib.assessment.pelagic import curves, population
from srlib.assessment.pelagic.population import Life

# The parameter vector: these, then k_p by age, then recruitment by year. Estimating recruitment itself,
# not its residual, leaves the posterior unchanged and keeps the curve out of the loop over years.
SCALARS = (
    "k_november",
    "k_recruit",
    "k_q",
    "sigma2_q",
    "a",
    "a_early",
    "lambda2_november",
    "lambda2_recruit",
    "lambda2_proportions",
    "lambda2_0",
    "b_over_k",
    "b_ricker",
)
LIKELIHOODS = ("november", "egg", "recruit", "one_year_olds", "proportions_at_age")
_SHORTFALL_PENALTY = 1000.0


class Series(NamedTuple):
    """Logged observations by year, their sampling variances, and where there is one."""

    value: Any
    variance: Any
    seen: Any


class Arrays(NamedTuple):
    """One run, padded to a common number of years and ages."""

    life: Life
    form: Any
    k_egg: Any
    start_at_k: Any
    # Hockey stick only: the width, in ln S, over which its corner is rounded while the search closes in.
    corner: Any
    # The next four have a row for each recruitment; the catch is that of the year after spawning.
    active: Any
    early: Any
    catch: Any
    catch_shares: Any
    series: dict[str, Series]
    # For the scalars and k_p: the log of the median, the variance of the log, and where there is a prior.
    priors: Series


def _normal(residual: Any, variance: Any, seen: Any) -> Any:
    return jnp.where(seen, (jnp.log(2 * jnp.pi * variance) + residual**2 / variance) / 2, 0.0)


def _choose(run: Arrays, formula: Callable[[str], Any]) -> Any:
    """The formula's value for the run's own curve."""
    return jnp.stack([formula(form) for form in curves.FORMS])[run.form]


def _median_recruits(form: str, biomass: Any, a: Any, b: Any, corner: Any) -> Any:
    if form == "hockey_stick":
        biomass = b * jnp.exp(-corner * jnp.logaddexp(0.0, jnp.log(b / biomass) / corner))
    return curves.recruits(form, biomass, a, b, jnp)


def evaluate(x: jax.Array, run: Arrays) -> dict[str, Any]:
    """The population at x, and each term of the objective."""
    life = run.life
    shared = len(SCALARS) + len(life.weights)
    p = {name: x[i] for i, name in enumerate(SCALARS)}
    k_p, recruits = x[len(SCALARS) : shared], x[shared:]

    def year(numbers: Any, row: Any) -> Any:
        outcome = population.advance(life, row[0], numbers, row[1], row[2], jnp)
        return outcome[0], outcome

    a, sigma = p["a"], curves.recruitment_sigma(p["lambda2_0"], jnp)
    phi = curves.biomass_per_recruit(life.weights, life.m_juvenile, life.m_adult, jnp)
    b = {
        form: p["b_ricker"]
        if form == "ricker"
        else curves.b_from_ratio(form, a, p["b_over_k"], phi, sigma, jnp)
        for form in curves.FORMS
    }
    capacity = _choose(run, lambda form: curves.carrying_capacity(form, a, b[form], phi, sigma, jnp))

    # A Ricker curve too low to replace the stock has K = 0, which would leave no fish to catch.
    unfished = jnp.maximum(capacity / phi, 1e-3 * recruits[0])
    first = life.starting_numbers(jnp.where(run.start_at_k, unfished, recruits[0]), jnp)
    later, harvest, shortfall = jax.lax.scan(year, first, (recruits, run.catch, run.catch_shares))[1]
    numbers = jnp.vstack([first, later])
    biomass = numbers @ life.weights
    median = _choose(run, lambda form: _median_recruits(form, biomass[:-1], a, b[form], run.corner))
    residuals = jnp.log(recruits / jnp.where(run.early, p["a_early"], median))

    proportions = jnp.where(life.weights > 0, population.proportions_at_age(numbers, k_p), 1.0)
    surveyed = jnp.append(1.0, population.recruit_survey(life, recruits, p["k_recruit"], jnp))
    # What is expected, a factor on the sampling variance, and the additional variance.
    expectations = {
        "november": (p["k_november"] * biomass, 1.0, p["lambda2_november"]),
        "egg": (run.k_egg * biomass, 1.0, 0.0),
        "recruit": (surveyed, 1.0, p["lambda2_recruit"]),
        "one_year_olds": (population.one_year_old_odds(numbers, p["k_q"]), 1.0, p["lambda2_proportions"]),
        "proportions_at_age": (proportions, p["sigma2_q"] / proportions, 0.0),
    }
    likelihoods = []
    for name in LIKELIHOODS:
        (expected, factor, additional), (value, variance, seen) = expectations[name], run.series[name]
        likelihoods.append(_normal(value - jnp.log(expected), factor * variance + additional, seen).sum())

    logged = jnp.log(jnp.where(run.priors.seen, x[:shared], 1.0))
    return {
        "likelihoods": jnp.stack(likelihoods),
        "priors": _normal(logged - run.priors.value, run.priors.variance, run.priors.seen) + logged,
        "prior_residuals": _normal(residuals, sigma**2, run.active).sum(),
        "catch_penalty": _SHORTFALL_PENALTY * jnp.sum(jnp.log1p(shortfall) ** 2),
        "numbers": numbers,
        # The padded years settle to a constant, on which no chain could be judged.
        "biomass": jnp.where(jnp.append(True, run.active), biomass, biomass[0]),
        "harvest": harvest,
        "residuals": residuals,
        "b": _choose(run, b.__getitem__),
        "K": capacity,
        "steepness": _choose(run, lambda form: curves.steepness(form, a, b[form], phi, sigma, jnp)),
        "sigma": sigma,
        "phi": phi,
    }


def objective(x: jax.Array, run: Arrays) -> Any:
    state = evaluate(x, run)
    return sum(state[name].sum() for name in ("likelihoods", "priors", "prior_residuals", "catch_penalty"))


PROBLEM = Problem(objective, evaluate, identity=__name__)
