"""How far the rounding of Table A.1 can move each estimate in Table A.2."""

from dataclasses import replace

import numpy as np
import pandas as pd

from srlib.recruitment.mixing import Mixing, tabulate

HALF_INPUT_DIGIT = 0.005
PRINTED_DECIMALS = {"alpha": 3, "beta": 3, "gamma": 3, "sigma_1": 3, "sigma_2": 3, "nll": 2}


def tolerances(model: Mixing, curve: str, p: float) -> pd.Series:
    """Half a printed digit, plus the summed effects of moving each input by half of its own.

    The sum is the worst case to first order. West and south biomass enter only as west + p * south, so
    one nudge of (1 + p) half-digits stands for both.
    """
    count = len(model.years)
    nudges = HALF_INPUT_DIGIT * np.vstack([np.zeros(2 * count), np.eye(2 * count)])
    nudged = replace(
        model, recruits=model.recruits + nudges[:, :count], west=model.west + (1 + p) * nudges[:, count:]
    )
    estimates = tabulate(nudged.fit(curve, p))
    effects = (estimates.iloc[1:] - estimates.iloc[0]).abs().sum()
    return effects + [0.5 * 10.0 ** -PRINTED_DECIMALS[name] for name in effects.index]
