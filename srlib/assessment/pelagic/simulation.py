"""Simulate a stock with a known truth, and every stream of observations of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from srlib.assessment.pelagic import curves, population
from srlib.assessment.pelagic.assumptions import Assumptions
from srlib.assessment.pelagic.population import Life
from srlib.recruitment.deviations import lognormal_deviations


@dataclass(frozen=True)
class Design:
    """The years, the fishing and the surveys. A stream without years is not observed."""

    span: range
    harvest_rate: float
    years: Mapping[str, range]
    cv: Mapping[str, float]
    sample_size: int = 0
    # For each way of ageing one-year-olds, its k_q and additional variance.
    ageing: Mapping[str, tuple[float, float]] | None = None


def simulate(
    given: Assumptions, truth: Mapping[str, float], design: Design, seed: int
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The streams, and the true biomass and recruits by year. `truth` is named as in a fit's `values`."""
    rng = np.random.default_rng(seed)
    selectivity = np.array(given.selectivity or np.ones(len(given.weights)))
    life = Life(np.array(given.weights), selectivity, given.m_juvenile, given.m_adult)
    years = pd.Index(design.span, name="year")
    errors = lognormal_deviations(
        truth["sigma"], len(years), 1, rho=truth["serial_correlation"], seed=int(rng.integers(2**31))
    )[0]
    early = years.isin(given.early_years) & given.early_level

    numbers, recruits, caught = np.empty((len(years), len(given.weights))), np.empty(len(years)), []
    numbers[0] = life.starting_numbers(truth["a_early" if early[0] else "a"] * errors[0])
    for t in range(len(years)):
        median = curves.recruits(given.curve, numbers[t] @ life.weights, truth["a"], truth["b"])
        recruits[t] = (truth["a_early"] if early[t] else median) * errors[t]
        if t + 1 < len(years):
            rate = design.harvest_rate * rng.uniform(0.7, 1.3)
            caught.append(rate * life.selectivity * life.mid_year(recruits[t], numbers[t]))
            catch = caught[-1] @ life.catch_weights()
            numbers[t + 1] = population.advance(life, recruits[t], numbers[t], catch, caught[-1])[0]
    biomass = numbers @ life.weights

    def survey(stream: str, column: str, expected: np.ndarray, additional: float) -> pd.DataFrame:
        sd = np.sqrt(population.log_variance(design.cv[stream]) + additional)
        return pd.DataFrame(
            {column: expected * rng.lognormal(0, sd, len(years)), "cv": design.cv[stream]}, years
        )

    surveyed = np.append(np.nan, population.recruit_survey(life, recruits[:-1], truth["k_recruit"]))
    by_age = pd.DataFrame(caught, years[1:]).add_prefix("age_")
    tables = {
        "november": survey("november", "biomass", truth["k_november"] * biomass, truth["lambda2_november"]),
        "recruit": survey("recruit", "recruits", surveyed, truth["lambda2_recruit"]),
        "catches": (by_age @ life.catch_weights()).to_frame("catch"),
        "catch_at_age": by_age.div(by_age.sum(axis=1), axis=0),
    }
    if "egg" in design.years:
        tables["egg"] = survey("egg", "biomass", given.k_egg * biomass, 0.0)
    if design.ageing:
        # Every method reads the same samples, so they share their errors.
        noise, methods = rng.normal(size=len(years)), []
        for name, (k_q, additional) in design.ageing.items():
            log_odds = np.log(population.one_year_old_odds(numbers, k_q))
            log_odds += np.sqrt(given.one_year_old_variance + additional) * noise
            methods.append(pd.DataFrame({"ageing": name, "proportion": expit(log_odds)}, years))
        tables["one_year_olds"] = pd.concat(methods)
    if "proportions_at_age" in design.years:
        ages = range(1, len(given.weights) + 1)
        expected = population.proportions_at_age(numbers, np.array([truth[f"k_p{age}"] for age in ages]))
        seen = expected * rng.lognormal(0, np.sqrt(truth["sigma2_q"] / (design.sample_size * expected)))
        shares = pd.DataFrame(seen / seen.sum(axis=1, keepdims=True), years, ages).add_prefix("age_")
        tables["proportions_at_age"] = shares.assign(sample_size=design.sample_size)

    streams = {
        name: tables[name][tables[name].index.isin(span)].reset_index() for name, span in design.years.items()
    }
    return streams, pd.DataFrame({"biomass": biomass, "recruits": recruits}, years)
