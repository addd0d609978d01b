"""Autocorrelated lognormal multipliers for future recruitment (de Moor's equations H5 and H6)."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.draws import Floats, Seed, check_choice, check_count

Centre = Literal["median", "mean"]


def lognormal_deviations(
    sigma: ArrayLike,
    years: int,
    replicates: int = 1,
    *,
    rho: ArrayLike = 0.0,
    centre: Centre = "median",
    last: ArrayLike | None = None,
    seed: Seed = None,
) -> Floats:
    """Multipliers exp(sigma * e), where e has unit variance and lag-one correlation `rho`.

    With `centre="median"` their median is 1 and their mean exp(sigma^2 / 2); with "mean" their mean is 1.
    `sigma` is the standard deviation of the log deviations themselves, not of their innovations, so both
    statements hold for any `rho`. `last` is e in the year before the first; its effect fades as rho^year.
    Without it every year has the stationary distribution.

    `sigma`, `rho` and `last` are numbers, or have one entry for each draw. The result has `replicates` rows
    for each draw, one draw after another, and a column for each year.
    """
    check_count("years", years)
    check_count("replicates", replicates)
    check_choice("centre", centre, get_args(Centre))
    try:
        given = np.broadcast_arrays(sigma, rho, 0.0 if last is None else last)
        spread, memory, state = (np.repeat(np.asarray(values, dtype=float), replicates) for values in given)
    except (TypeError, ValueError):
        raise InputError("sigma, rho and last must each be a number, or one number for each draw.") from None
    if not (np.isfinite(spread) & (spread >= 0)).all():
        raise InputError("sigma must be zero or a positive number.")
    if not (np.abs(memory) <= 1).all():
        raise InputError("rho must lie between -1 and 1.")
    if not np.isfinite(state).all():
        raise InputError("last must be a finite number, or None to start from the stationary distribution.")

    rng = np.random.default_rng(seed)
    if last is None:
        state = rng.standard_normal(len(spread))
    deviations = rng.standard_normal((years, len(spread)))
    deviations *= np.sqrt(1 - memory**2)
    for year in deviations:
        year += memory * state
        state = year
    deviations *= spread
    if centre == "mean":
        deviations -= spread**2 / 2
    return np.exp(deviations, out=deviations).T
