"""The ways that assessment packages write year-class strength (YCS), and their prior terms.

Terms are minus log densities without their constants, one value a year. `xp` is the array library,
so that the same formula serves NumPy and JAX.
"""

from typing import Any

import numpy as np


def log_mean(sigma_r: Any, bias_fraction: Any = 1.0) -> Any:
    """The mean of ln YCS. With the whole correction (`bias_fraction` 1) a lognormal YCS has mean 1."""
    return -bias_fraction * sigma_r**2 / 2


def from_deviations(deviations: Any, sigma_r: Any, bias_fraction: Any = 1.0, xp: Any = np) -> Any:
    """YCS from recruitment deviations. `bias_fraction` is 0 in ASAP and `bias_ramp` in Stock Synthesis."""
    return xp.exp(deviations + log_mean(sigma_r, bias_fraction))


def bias_ramp(years: Any, corners: tuple[float, float, float, float], maximum: float = 1.0) -> np.ndarray:
    """Stock Synthesis's share of the bias correction in each year (Methot and Taylor 2011).

    `corners` are the last early year with none, the first and last years with the `maximum`, and
    the first recent year with none.
    """
    if len(corners) != 4 or np.any(np.diff(corners) < 0):
        raise ValueError(f"corners must be four years in order, not {corners}")
    return np.interp(years, corners, [0.0, maximum, maximum, 0.0])


def deviation_term(deviations: Any, sigma_r: Any, xp: Any = np) -> Any:
    """The normal prior on a deviation."""
    return xp.log(sigma_r) + (deviations / sigma_r) ** 2 / 2


def lognormal_term(ycs: Any, sigma_r: Any, xp: Any = np) -> Any:
    """The lognormal prior of mean 1 on a YCS: the deviation's term plus the Jacobian, ln YCS."""
    return xp.log(ycs) + deviation_term(xp.log(ycs) - log_mean(sigma_r), sigma_r, xp)


def standardise(free: Any, in_set: Any = True, xp: Any = np) -> Any:
    """Haist standardisation: divide the years marked in `in_set` by their mean, and leave the rest."""
    free = xp.asarray(free)
    in_set = xp.broadcast_to(xp.asarray(in_set, dtype=bool), free.shape)
    count = in_set.sum(axis=-1, keepdims=True)
    total = xp.where(in_set, free, 0.0).sum(axis=-1, keepdims=True)
    return xp.where(in_set, free * count / xp.where(count > 0, total, 1.0), free)
