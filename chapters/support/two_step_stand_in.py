"""Make the simulated stand-in for the posterior: python chapters/support/two_step_stand_in.py

The draws scatter about the printed series by assumed amounts. Nothing is tuned to the paper's results.
"""

from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parents[2] / "data"
COUNT = 200
SEED = 57
# Standard deviations of logs: a scale shared by a draw's years, and each year's own error.
SCALE_SD, SSB_SD, RECRUITS_SD = 0.15, 0.2, 0.5
# A year printed as zero is spread evenly, in logs, over this many powers of ten below the rounding limit.
DECADES, ROUNDING_LIMIT = 3, 0.005


def simulate() -> pd.DataFrame:
    series = pd.read_csv(DATA / "published" / "sardine" / "components.csv").query("year >= 1984")
    rng = np.random.default_rng(SEED)
    shape = (COUNT, len(series))
    scale = rng.lognormal(0, SCALE_SD, (COUNT, 1))
    ssb = series["south_ssb"].to_numpy() * scale * rng.lognormal(0, SSB_SD, shape)
    recruits = series["south_recruits"].to_numpy() * scale * rng.lognormal(0, RECRUITS_SD, shape)
    recruits = np.where(recruits > 0, recruits, ROUNDING_LIMIT * 10 ** rng.uniform(-DECADES, 0, shape))
    index = pd.MultiIndex.from_product([range(1, COUNT + 1), series["year"]], names=["draw", "year"])
    return pd.DataFrame({"ssb": ssb.ravel(), "recruits": recruits.ravel()}, index).reset_index()


if __name__ == "__main__":
    path = DATA / "south_draws" / "draws.csv"
    simulate().to_csv(path, index=False, float_format="%.4g", lineterminator="\n")
