"""The paper's slips of the pen, each taken literally to see what it would do."""

import numpy as np

from srlib.recruitment.mixing import Mixing, MixingProfile

# As the paper prints them.
TEXT_MEAN, FOOTNOTE_MEAN, PRIOR_SD = 0.083, 0.2, 0.3
STATED_LAST_YEAR = 2015


def mean_without_minus_sign(profile: MixingProfile) -> float:
    """The weighted mean of p under the footnote's formula exactly as printed."""
    return profile.moments(lambda p: np.exp((p - FOOTNOTE_MEAN) ** 2 / (2 * PRIOR_SD**2)))[0]


def sigma_2_from_end_years(model: Mixing) -> float:
    """The hockey stick's second sigma at p = 0, if only the first and last high-variance years have it."""
    ends = np.isin(model.years, model.years[model.high_variance][[0, -1]])
    fitted = model.fit("hockey_stick", 0.0).predict(model.ssb(0.0))[0]
    return float(np.sqrt(np.mean(np.log(model.recruits / fitted)[ends] ** 2)))


def sigma_2_over_all_years(model: Mixing) -> float:
    """The same sigma, if its sum of squares is divided by the number of all years."""
    return float(model.fit("hockey_stick", 0.0).sigmas[0, 1] * np.sqrt(model.high_variance.mean()))
