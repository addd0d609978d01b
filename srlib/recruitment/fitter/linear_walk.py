"""The optimum of a random walk about a Ricker or constant curve, which needs a search in one variable only.

Turned onto the eigenvectors of the walk's covariance the years are independent, so for any share of the
variance that is the walk's, the curve is a weighted regression. The likelihood is the Kalman filter's.
"""

import numpy as np

from srlib.recruitment.fitter.exact import STEEPEST_RICKER
from srlib.recruitment.fitter.likelihood import SMALLEST_SIGMA

# Eigenvectors cost the cube of the length, so longer series are left to the general search.
LONGEST = 200
# Log odds of the walk's share; at either end the other part has vanished.
_GRID = np.concatenate([[-80], np.linspace(-14, 12, 79), [80]])
_ZOOM = np.linspace(-1, 1, 21)


def solve_walk(
    years: np.ndarray, ssb: np.ndarray, log_recruits: np.ndarray, used: np.ndarray, *, ricker: bool
) -> dict[str, np.ndarray]:
    """The estimates and `nll` of packed (series, year) arrays."""
    age, n, rows = (years - years[:, :1] + 1) * used, used.sum(axis=1)[:, None], np.arange(len(years))
    # Padding is independent of the rest and has a variance of 1, so it adds nothing to the likelihood.
    sizes, axes = np.linalg.eigh(
        np.minimum(age[:, None], age[..., None]) + np.eye(age.shape[1]) * (1 - used[:, None])
    )
    response = log_recruits - ricker * np.log(ssb)
    columns = np.stack([used, (ssb - ssb[:, :1]) * used, (response - response[:, :1]) * used], axis=1) @ axes
    products = (columns[:, [0, 0, 0, 1, 1, 2]] * columns[:, [0, 1, 2, 1, 2, 2]]).swapaxes(1, 2)
    steepest = ricker * STEEPEST_RICKER / ssb.min(axis=1, keepdims=True)

    odds = np.tile(_GRID, (len(years), 1))
    for reach in (1 / 3) * 0.1 ** np.arange(6):
        share = 1 / (1 + np.exp(-odds))
        variances = 1 + share[..., None] * (sizes[:, None] - 1)
        mass, x, y, xx, xy, yy = np.moveaxis((1 / variances) @ products, -1, 0)
        xx, xy = xx - x * x / mass, xy - x * y / mass
        beta = np.fmin(np.fmax(-xy / xx, 0), steepest)
        total = np.maximum((yy - y * y / mass + beta * (2 * xy + beta * xx)) / n, SMALLEST_SIGMA**2)
        nll = (n * (np.log(total) + 1) + np.log(variances).sum(axis=-1)) / 2
        best = rows, (nll - 1e-11 * (np.abs(odds) > 40)).argmin(axis=1)
        odds = odds[best][:, None] + reach * _ZOOM
    level = np.exp(((y + beta * x) / mass)[best] + response[:, 0] + beta[best] * ssb[:, 0])
    step, sigma = np.sqrt(total[best] * [share[best].round(20), 1 - share[best]])
    curve = {"alpha": level, "beta": beta[best]} if ricker else {"beta": level}
    return curve | {"step": step, "sigma": sigma, "nll": nll[best]}
