"""How often the calibration's 95% interval holds the true m: python benchmarks/coverage_calibration.py

The stocks are simulated, with m = 0.4 and AR(1) errors. Those are either normal and Poisson-like about the
line, as the method assumes, or lognormal in the survey of a smooth stock.
"""

import numpy as np
import pandas as pd
from scipy import stats

from srlib import calibrate, lognormal_deviations

STOCKS, TRUE_M = 1000, 0.4


def simulate(years: int, rho: float, error_in: str) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng([years, round(10 * rho)])
    if error_in == "survey":
        ssb = 300_000 * lognormal_deviations(0.7, years, STOCKS, rho=0.85, seed=rng)
        return ssb, ssb / TRUE_M * lognormal_deviations(0.3, years, STOCKS, rho=rho, centre="mean", seed=rng)
    survey = 700_000 * lognormal_deviations(0.7, years, STOCKS, rho=0.5, seed=rng)
    noise = np.log(lognormal_deviations(1, years, STOCKS, rho=rho, seed=rng))
    return TRUE_M * survey + 20 * np.sqrt(survey) * noise, survey


def coverage(years: int, rho: float, error_in: str) -> dict[str, float]:
    rows = []
    for ssb, survey in zip(*simulate(years, rho, error_in), strict=True):
        fit = calibrate(pd.Series(ssb), pd.Series(survey))
        lower, upper = fit.interval()
        independent = stats.t.ppf(0.975, years - 1) * np.sqrt(fit.dispersion[0] / survey.sum())
        width = (upper - lower) / (2 * independent)
        rows.append((lower < TRUE_M < upper, abs(fit.m - TRUE_M) < independent, width))
    covered, naive, widths = np.array(rows).T
    return {
        "coverage": covered.mean(),
        "s.e.": stats.sem(covered),
        "if taken as independent": naive.mean(),
        "median width against that": float(np.median(widths)),
    }


if __name__ == "__main__":
    cases = [(years, rho, "line") for years in (50, 32, 20, 10) for rho in (0, 0.6, 0.8)]
    cases += [(years, rho, "survey") for years in (32, 10) for rho in (0, 0.6)]
    table = pd.DataFrame({case: coverage(*case) for case in cases}).T
    print(table.rename_axis(["years", "rho", "error in"]).to_string(float_format="{:.3f}".format))
