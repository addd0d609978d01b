"""The error in a slope through the origin, when the residuals' autocorrelation is not known."""

import numpy as np
from numpy.typing import NDArray

from srlib.recruitment.draws import Floats

# The autocorrelations tried: the middles of equal steps from -0.9 to 0.95, all equally likely beforehand.
RHO = np.linspace(-0.875, 0.925, 37)


def errors_by_rho(residuals: Floats, x: Floats, years: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """The least-squares slope's standard error at each of RHO, and the probability of that rho.

    `residuals` has a row for each draw, and so has each result. The errors are taken as AR(1) in calendar
    years, with one variance. The probability is the residuals' likelihood times the slope's own error, which
    allows for the part of a slow swing that the line absorbs. The slope is not fitted again at each rho: if
    the error is in x, a flatter line then makes a high rho look likely, and the limits far too wide.
    """
    freedom = len(years) - 1
    # An AR(1) series has a tridiagonal inverse correlation matrix, even with gaps.
    carried = RHO ** np.diff(years)[:, None]
    fresh = 1 - carried**2
    diagonal = np.ones((len(years), len(RHO)))
    diagonal[1:] = 1 / fresh
    diagonal[:-1] += carried**2 / fresh
    squares = residuals**2 @ diagonal - 2 * (residuals[:, 1:] * residuals[:, :-1]) @ (carried / fresh)
    squares = np.maximum(squares, np.finfo(float).tiny)

    by_lag = np.bincount(np.abs(years[:, None] - years).ravel(), np.outer(x, x).ravel())
    spread = np.polynomial.polynomial.polyval(RHO, by_lag) / (x @ x) ** 2
    deviance = freedom * np.log(squares) + np.log(fresh).sum(axis=0) - np.log(spread)
    likelihood = np.exp((deviance.min(axis=1, keepdims=True) - deviance) / 2)
    return np.sqrt(squares / freedom * spread), likelihood / likelihood.sum(axis=1, keepdims=True)
