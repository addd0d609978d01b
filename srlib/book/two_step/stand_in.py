"""Make the simulated stand-in for the posterior: python -m srlib.book.two_step.stand_in

The draws scatter about the printed series by assumed amounts. Nothing is tuned to the paper's results.
"""

import numpy as np
import pandas as pd

from srlib.book.data_folder import DataFolder
from srlib.book.two_step.inputs import DRAWS, load

COUNT = 200
SEED = 57
# Standard deviations of logs: a scale shared by a draw's years, and each year's own error.
SCALE_SD, SSB_SD, RECRUITS_SD = 0.15, 0.2, 0.5
# A year printed as zero is spread evenly, in logs, over this many powers of ten below the rounding limit.
DECADES = 3


def simulate(series: pd.DataFrame, rounding_limit: float) -> pd.DataFrame:
    rng = np.random.default_rng(SEED)
    shape = (COUNT, len(series))
    scale = rng.lognormal(0, SCALE_SD, (COUNT, 1))
    ssb = series["ssb"].to_numpy() * scale * rng.lognormal(0, SSB_SD, shape)
    recruits = series["recruits"].to_numpy() * scale * rng.lognormal(0, RECRUITS_SD, shape)
    recruits = np.where(recruits > 0, recruits, rounding_limit * 10 ** rng.uniform(-DECADES, 0, shape))
    index = pd.MultiIndex.from_product([range(1, COUNT + 1), series["year"]], names=["draw", "year"])
    return pd.DataFrame({"ssb": ssb.ravel(), "recruits": recruits.ravel()}, index).reset_index()


if __name__ == "__main__":
    data = DataFolder()
    settings = data.settings("two_step")
    draws = simulate(load(data, settings).series, settings.rounding_limit)
    draws.to_csv(data.path(DRAWS, "draws.csv"), index=False, float_format="%.4g", lineterminator="\n")
