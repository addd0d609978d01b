"""The prior that Haist standardisation implies, when each free parameter is lognormal with mean 1."""

from typing import NamedTuple

import numpy as np

from srlib.recruitment.year_class import from_deviations, log_mean, standardise


class Lognormal(NamedTuple):
    """A lognormal distribution, by the mean and variance of its logarithm."""

    log_mean: float
    log_variance: float

    @property
    def mean(self) -> float:
        return float(np.exp(self.log_mean + self.log_variance / 2))


def fenton_wilkinson(years: int, sigma_r: float) -> Lognormal:
    """The lognormal with the mean and variance of a sum of `years` independent free parameters."""
    variance = float(np.log1p(np.expm1(sigma_r**2) / years))
    return Lognormal(float(np.log(years)) - variance / 2, variance)


def corrected_prior(years: int, sigma_r: float) -> Lognormal:
    """The approximate prior of a strength that is standardised over `years` years.

    By Stein's lemma, cov(ln Y, ln sum) is sigma_R^2 times Y's expected share of the sum, which is
    exactly 1 / `years`. So Fenton-Wilkinson is the only approximation left.
    """
    total = fenton_wilkinson(years, sigma_r)
    return Lognormal(
        log_mean(sigma_r) - (total.log_mean - float(np.log(years))),
        sigma_r**2 + total.log_variance - 2 * sigma_r**2 / years,
    )


def simulate_standardised(years: int, sigma_r: float, series: int, seed: int) -> np.ndarray:
    """Standardised year-class strengths drawn from the prior, one row a series."""
    deviations = np.random.default_rng(seed).normal(0.0, sigma_r, (series, years))
    return standardise(from_deviations(deviations, sigma_r))
