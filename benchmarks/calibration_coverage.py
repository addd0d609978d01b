"""How often the calibration's 95% interval holds the true m: python benchmarks/calibration_coverage.py

The stocks are simulated, with normal, Poisson-like errors about m = 0.4.
"""

import numpy as np
import pandas as pd
from scipy import stats

from srlib import calibrate, lognormal_deviations

STOCKS, TRUE_M = 4000, 0.4


def coverage(years: int, rho: float) -> dict[str, float]:
    survey = np.random.default_rng(0).lognormal(13.5, 0.7, years)
    noise = np.log(lognormal_deviations(1, years, STOCKS, rho=rho, seed=1))
    index = pd.MultiIndex.from_product([range(STOCKS), range(years)], names=["draw", "year"])
    table = pd.DataFrame({"ssb": (TRUE_M * survey + 20 * np.sqrt(survey) * noise).ravel()}, index)
    # Each stock goes in as a draw, which gives it a fit of its own.
    fits = calibrate(table.reset_index(), pd.Series(survey))
    miss = np.abs(fits.m_by_draw - TRUE_M) / stats.t.ppf(0.975, years - 1)
    independent = np.sqrt(fits.dispersion / survey.sum())
    return {
        "years": years,
        "rho": rho,
        "srlib": np.mean(miss < fits.standard_error),
        "ignoring autocorrelation": np.mean(miss < independent),
    }


if __name__ == "__main__":
    rows = [coverage(years, rho) for years in (32, 10) for rho in (0, 0.3, 0.6)]
    print(pd.DataFrame(rows).to_string(index=False, float_format="{:.2f}".format))
