"""From simulated years to curves against F and the reference points on them, with Monte Carlo errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from srlib.advice.long_term import FEW_DRAWS
from srlib.recruitment.draws import Floats

# The FMSY range keeps this share of the greatest yield; Fp05 and Flim have these risks.
RANGE_SHARE, PRECAUTIONARY_RISK, LIMIT_RISK = 0.95, 0.05, 0.5
RESAMPLES = 400
_GROUPS = FEW_DRAWS
_STEPS_BETWEEN_LEVELS = 8
# Half the width, in probability, over which the density at a median is measured.
_NEAR = 0.05


@dataclass(frozen=True, eq=False)
class Curves:
    """The `table` by F, and its medians and risk as other seeds might give them, as (resample, F)."""

    table: pd.DataFrame
    resampled: Mapping[str, Floats]
    # At each F, the relative change in median biomass between the halves of the kept years, beyond noise.
    drift: Floats


def summarise(kept: Mapping[str, np.ndarray], f: Floats, blim: float, seed: int) -> Curves:
    """Pool the kept years. Errors come from the spread between groups of replicates, which are independent.

    A median's error is that of the share of years below it, over the density there.
    """
    scatter = _Scatter(kept["ssb"].shape[-1], seed)
    columns, noise = {"f": f}, {}
    for name, values in kept.items():
        low, under, median, over, high = np.array([_quantiles(level) for level in values]).T
        columns |= {f"{name}_5": low, f"{name}_median": median, f"{name}_95": high}
        below, per_share = values < median[:, None, None].astype(values.dtype), (over - under) / (2 * _NEAR)
        noise[f"{name}_median"] = -per_share * scatter(below.mean(axis=1))
        if name == "ssb":
            half = below.shape[1] // 2
            change = below[:, :half].mean(axis=1) - below[:, half:].mean(axis=1)
            beyond_noise = np.abs(change.mean(axis=1)) - 3 * scatter(change).std(axis=0)
            drift = beyond_noise * per_share / median
    risk = (kept["ssb"] < blim).mean(axis=1)
    columns["p_below_blim"], noise["p_below_blim"] = risk.mean(axis=1), scatter(risk)
    errors = {f"{name}_error": values.std(axis=0) for name, values in noise.items()}
    resampled = {name: columns[name] + values for name, values in noise.items()}
    return Curves(pd.DataFrame(columns | errors), resampled, drift)


def _quantiles(values: np.ndarray) -> Floats:
    # A full sort is vectorised, and quicker than NumPy's selection of five quantiles.
    ordered = np.sort(values, axis=None)
    places = np.array([0.05, 0.5 - _NEAR, 0.5, 0.5 + _NEAR, 0.95]) * (len(ordered) - 1)
    return (ordered[np.floor(places).astype(int)].astype(float) + ordered[np.ceil(places).astype(int)]) / 2


class _Scatter:
    """A multiplier bootstrap of means over replicates. One seed gives one set of multipliers."""

    def __init__(self, replicates: int, seed: int) -> None:
        groups = min(_GROUPS, replicates)
        self.starts = np.arange(groups) * replicates // groups
        self.multipliers = np.random.default_rng(seed).standard_normal((RESAMPLES, groups))
        self.multipliers *= np.sqrt(groups / (groups - 1)) / replicates

    def __call__(self, values: Floats) -> Floats:
        """From values as (F, replicate), the errors that their mean might have, as (resample, F)."""
        centred = values - values.mean(axis=1, keepdims=True)
        return self.multipliers @ np.add.reduceat(centred, self.starts, axis=1).T


def read_off(f: Floats, curves: Mapping[str, Floats] | pd.DataFrame) -> pd.DataFrame:
    """The reference points on each set of curves. An F below the grid is -inf, and one above it is inf."""
    fine = np.interp(np.linspace(0, len(f) - 1, _STEPS_BETWEEN_LEVELS * (len(f) - 1) + 1), range(len(f)), f)
    # Akima's curves do not overshoot beside a collapse, as a spline does.
    landings, ssb = (
        Akima1DInterpolator(f, np.atleast_2d(curves[name]), axis=1, method="makima")(fine)
        for name in ("landings_median", "ssb_median")
    )
    risk = PchipInterpolator(f, np.atleast_2d(curves["p_below_blim"]), axis=1)(fine)
    f_msy = _peak(f, np.atleast_2d(curves["landings_median"]))
    shortfall = RANGE_SHARE * landings.max(axis=1, keepdims=True) - landings
    past_peak = fine >= f_msy[:, None]
    f_p05 = _first_rise(fine, risk - PRECAUTIONARY_RISK)
    f_advised = np.minimum(f_msy, f_p05)
    if f[0] == 0:
        f_advised = f_advised.clip(min=0)

    def at(curve: Floats, where: Floats) -> Floats:
        found = [np.interp(one, fine, row) for one, row in zip(where, curve, strict=True)]
        return np.where(np.isfinite(where), found, np.nan)

    return pd.DataFrame(
        {
            "f_msy": f_msy,
            "f_msy_lower": _first_rise(fine, -shortfall),
            "f_msy_upper": _first_rise(fine, np.where(past_peak, shortfall, -1)),
            "f_p05": f_p05,
            "f_lim": _first_rise(fine, risk - LIMIT_RISK),
            "msy": at(landings, f_msy),
            "b_msy": at(ssb, f_msy),
            "f_advised": f_advised,
            "landings_advised": at(landings, f_advised),
        }
    )


def _peak(f: Floats, values: Floats) -> Floats:
    """The vertex of the parabola through each row's highest value and its neighbours."""
    rows, top = np.arange(len(values)), values.argmax(axis=1)
    inner = top.clip(1, len(f) - 2)
    slopes, middles = np.diff(values) / np.diff(f), (f[:-1] + f[1:]) / 2
    rise, fall = slopes[rows, inner - 1], slopes[rows, inner]
    with np.errstate(invalid="ignore", divide="ignore"):
        vertex = middles[inner - 1] + (middles[inner] - middles[inner - 1]) * rise / (rise - fall)
    return np.select([top < inner, top > inner], [-np.inf, np.inf], vertex)


def _first_rise(f: Floats, excess: Floats) -> Floats:
    """Where each row first rises above zero."""
    rows, after = np.arange(len(excess)), (excess > 0).argmax(axis=1)
    low, high = excess[rows, after - 1], excess[rows, after]
    with np.errstate(invalid="ignore", divide="ignore"):
        crossing = f[after - 1] + (f[after] - f[after - 1]) * low / (low - high)
    return np.select([high <= 0, after == 0], [np.inf, -np.inf], crossing)
