"""What the priors imply before any data are seen, by algebra and by drawing from them."""

from collections.abc import Callable
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.stats.sampling import NumericalInversePolynomial

from srlib.book.year_classes.settings import Settings
from srlib.recruitment.year_class import deviation_term, from_deviations, lognormal_term
from srlib.recruitment.year_class_standardised import (
    corrected_prior,
    fenton_wilkinson,
    published_prior,
    simulate_standardised,
)

# The case that the figures and the scorecard use as their example.
SIGMA_R, YEARS = 1.0, 30
ON_YCS, PLAIN, WITH_JACOBIAN = (
    "YCS, lognormal term",
    "Deviation, normal term",
    "Deviation, normal term + Jacobian",
)


def _explore(
    term: Callable[[float], float], limits: tuple[float, float], settings: Settings
) -> tuple[float, np.ndarray]:
    """The minimum of a term, and draws from exp(-term): what an optimiser and a sampler would each find."""
    mode = minimize_scalar(term, bounds=limits, options={"xatol": 1e-9}).x
    density = SimpleNamespace(logpdf=lambda x: -term(x))
    sampler = NumericalInversePolynomial(density, center=mode, domain=limits)
    return mode, sampler.ppf(np.random.default_rng(settings.theory.seed).random(settings.theory.draws))


def jacobian_table(settings: Settings) -> pd.DataFrame:
    """The mode and mean of YCS under each of the three objectives, with no data."""
    variance = SIGMA_R**2

    def ycs(deviation: float | np.ndarray) -> float | np.ndarray:
        return from_deviations(deviation, SIGMA_R)

    cases: dict[str, tuple[Any, ...]] = {
        ON_YCS: (lambda y: lognormal_term(y, SIGMA_R), (1e-6, 1e4), np.asarray, -1.5 * variance, 0.0),
        PLAIN: (lambda e: deviation_term(e, SIGMA_R), (-12, 12), ycs, -0.5 * variance, 0.0),
        WITH_JACOBIAN: (
            lambda e: lognormal_term(ycs(e), SIGMA_R),
            (-12, 12),
            ycs,
            -1.5 * variance,
            -variance,
        ),
    }
    rows = {}
    for name, (term, limits, to_ycs, log_mode, log_mean) in cases.items():
        mode, draws = _explore(term, limits, settings)
        rows[name] = {
            "Mode, algebra": np.exp(log_mode),
            "Mode, optimiser": float(to_ycs(mode)),
            "Mean, algebra": np.exp(log_mean),
            "Mean, sampled": to_ycs(draws).mean(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Parameter and objective")


def standardised_draws(years: int, sigma_r: float, settings: Settings) -> np.ndarray:
    return simulate_standardised(years, sigma_r, settings.theory.draws // years, settings.theory.seed)


def standardised_table(settings: Settings) -> pd.DataFrame:
    """The mean and variance of ln YCS after standardising: published, corrected and simulated."""
    rows = []
    for sigma_r, years in product(settings.sigma_r, settings.theory.years):
        logs = np.log(standardised_draws(years, sigma_r, settings))
        paper, ours = published_prior(years, sigma_r), corrected_prior(years, sigma_r)
        rows.append(
            {
                "σR": sigma_r,
                "T": years,
                "Mean, paper": paper.log_mean,
                "Mean, corrected": ours.log_mean,
                "Mean, simulated": logs.mean(),
                "Variance, paper": paper.log_variance,
                "Variance, corrected": ours.log_variance,
                "Variance, simulated": logs.var(),
            }
        )
    return pd.DataFrame(rows)


def simulated_sum(settings: Settings) -> dict[str, float]:
    """The example's sum of free parameters: its log mean and log variance, by formula and simulated."""
    rng = np.random.default_rng(settings.theory.seed)
    total = from_deviations(rng.normal(0, SIGMA_R, (100_000, YEARS)), SIGMA_R).sum(axis=1)
    formula = fenton_wilkinson(YEARS, SIGMA_R)
    return {
        "log_mean": formula.log_mean,
        "simulated_log_mean": float(np.log(total).mean()),
        "log_variance": formula.log_variance,
        # Fenton-Wilkinson matches moments, so this, and not var(ln sum), is what it should equal.
        "simulated_log_variance": float(np.log1p(total.var() / total.mean() ** 2)),
    }
