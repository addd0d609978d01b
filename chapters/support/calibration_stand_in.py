"""Make the simulated stock: python chapters/support/calibration_stand_in.py"""

from pathlib import Path

import numpy as np
import pandas as pd

from srlib import lognormal_deviations

FOLDER = Path(__file__).parents[2] / "data" / "calibration" / "simulated"
SEED = 5
YEARS = np.arange(1984, 2016)
# Two of the paper's factors for total sardine, and a slope from the middle of its range for total biomass.
EARLY_M, LATE_M, FIRST_LATE_YEAR, TOTAL_SLOPE = 0.33, 0.55, 2006, 1.1
# The rest is invented. A year's variance, in tonnes squared, is DISPERSION times its survey.
MEDIAN_SURVEY, DISPERSION, DRAW_COUNT = 700_000, 8000, 200


def simulate() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    survey = MEDIAN_SURVEY * lognormal_deviations(0.9, len(YEARS), rho=0.6, seed=rng)[0]

    def scattered(slope: np.ndarray | float) -> np.ndarray:
        return rng.gamma(slope**2 * survey / DISPERSION, DISPERSION / slope)

    mode = scattered(np.where(YEARS < FIRST_LATE_YEAR, EARLY_M, LATE_M))
    total = mode + scattered(TOTAL_SLOPE - mode.sum() / survey.sum())
    draws = mode * rng.lognormal(0, 0.12, (DRAW_COUNT, 1)) * rng.lognormal(0, 0.1, (DRAW_COUNT, len(YEARS)))
    index = pd.MultiIndex.from_product([range(1, DRAW_COUNT + 1), YEARS], names=["draw", "year"])
    return {
        "survey.csv": pd.DataFrame({"year": YEARS, "survey_t": survey}),
        "ssb.csv": pd.DataFrame({"year": YEARS, "estimate": "mode", "ssb_t": mode, "total_biomass_t": total}),
        "draws.csv": pd.DataFrame({"ssb_t": draws.ravel()}, index).reset_index(),
    }


if __name__ == "__main__":
    for file, table in simulate().items():
        table.to_csv(FOLDER / file, index=False, float_format="%.0f", lineterminator="\n")
