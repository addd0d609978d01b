"""The shapes that have a closed form under plain lognormal errors."""

import numpy as np

from srlib.recruitment.fitter.search import ROUNDING
from srlib.recruitment.fitter.series import Stack

# The most that beta times the lowest biomass can be: alpha is near its exponential, and must not overflow.
STEEPEST_RICKER = 500.0


def ricker_slope(data: Stack) -> np.ndarray:
    """Regress ln(R / S) on S; a rising line would need a negative beta, so that gives 0."""
    weight = data.groups[0]
    shifted = data.ssb - data.ssb[0]
    centred = weight * (shifted - (weight * shifted).sum(axis=0) / data.counts[0])
    slope = (centred * (data.response[0] - data.response)).sum(axis=0) / (centred * centred).sum(axis=0)
    return np.where(slope > 0, np.minimum(slope, STEEPEST_RICKER / data.ssb.min(axis=0)), 0.0)


def log_hinge(data: Stack) -> np.ndarray:
    """The log hinge with the least sum of squares.

    With the hinge between two neighbouring biomasses, ln(alpha) is the mean of ln(R / S) to its left and
    ln(beta) the mean of ln R to its right. The sum of squares grows quadratically as the hinge leaves
    their difference, so clipping that to the stretch solves the stretch.
    """
    order = np.argsort(data.ssb.T, axis=1)
    ssb, rising, weight = (
        np.take_along_axis(values.T, order, axis=1) for values in (data.ssb, data.response, data.groups[0])
    )
    knots = np.log(ssb / ssb[:, :1])
    rising = weight * (rising - rising[:, :1])
    flat = rising + weight * knots

    def left(values: np.ndarray) -> np.ndarray:
        return values[:, :-1].cumsum(axis=1)

    def right(values: np.ndarray) -> np.ndarray:
        return values[:, :0:-1].cumsum(axis=1)[:, ::-1]

    below, sum_below, sum_above = left(weight), left(rising), right(flat)
    above = data.counts[0][:, None] - below
    log_alpha, log_beta = sum_below / np.maximum(below, 1), sum_above / np.maximum(above, 1)
    hinge = np.clip(log_beta - log_alpha, knots[:, :-1], knots[:, 1:])
    squares = left(rising * rising) + right(flat * flat) - sum_below * log_alpha - sum_above * log_beta
    squares += below * above / (below + above) * (log_beta - log_alpha - hinge) ** 2
    least = squares.min(axis=1, keepdims=True)
    best = np.argmax(squares <= least + np.abs(least) * ROUNDING, axis=1)
    return hinge[np.arange(len(hinge)), best] + np.log(ssb[:, 0])
