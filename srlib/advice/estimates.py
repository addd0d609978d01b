"""From simulated years to curves against F and the reference points on them, with Monte Carlo errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator

from srlib.advice.long_term import FEW_DRAWS, Trial, run
from srlib.errors import InputError, Lacking
from srlib.recruitment.draws import Floats

# The FMSY range keeps this share of the greatest yield; Fp05 and Flim have these risks.
RANGE_SHARE, PRECAUTIONARY_RISK, LIMIT_RISK = 0.95, 0.05, 0.5
RESAMPLES = 400
PANELS = ("yield", "biomass", "risk")
LABELS = {
    "blim": "Blim",
    "bpa": "Bpa",
    "msy_btrigger": "MSY Btrigger",
    "f_lim": "Flim",
    "f_p05": "Fp05",
    "f_pa": "Fpa",
    "f_msy": "FMSY",
    "f_msy_lower": "FMSY lower",
    "f_msy_upper": "FMSY upper",
    "msy": "MSY",
    "b_msy": "BMSY",
    "f_advised": "Advised F",
    "landings_advised": "Advised landings",
}
_GROUPS = FEW_DRAWS
_STEPS_BETWEEN_LEVELS = 8
# Half the width, in probability, over which the density at a median is measured.
_NEAR = 0.05
# Median biomass this many times what usual recruitment would leave unfished has no limit.
RUNAWAY = 1e4


@dataclass(frozen=True, eq=False)
class Curves:
    """The `table` by F, and `rows` of its medians and risk, as (row, F).

    The first row is the table's, and the others are as other seeds might give it. Where the draws were kept
    apart, there is a row for each draw and the table holds only F.
    """

    table: pd.DataFrame
    rows: Mapping[str, Floats]
    # At each F, the relative change in median biomass between the halves of the kept years, beyond noise.
    drift: Floats

    @property
    def f(self) -> Floats:
        return self.table["f"].to_numpy()

    def joined(self, other: "Curves") -> "Curves":
        """The levels of both. No level depends on the others, so this is what one run would give."""
        order = np.concatenate([self.f, other.f]).argsort()
        return Curves(
            pd.concat([self.table, other.table]).iloc[order].reset_index(drop=True),
            {name: np.hstack([rows, other.rows[name]])[:, order] for name, rows in self.rows.items()},
            np.concatenate([self.drift, other.drift])[order],
        )


def measure(trial: Trial, blim: Any) -> Curves:
    """Run a trial, and summarise it. With the draws apart, each may have its own Blim."""
    kept = run(trial)
    if trial.apart:
        return _by_draw(kept, trial.f, blim, len(trial.source.weights))
    curves = _pooled(kept, trial.f, blim, trial.seed)
    if not np.isfinite(curves.table.to_numpy()).all():
        raise InputError("The simulation gave values that are not numbers. Check the curve, sigma and units.")
    if curves.table["ssb_median"].max() > RUNAWAY * trial.unfished:
        raise Lacking(
            "Recruitment does not level off, so the stock grows without limit at low F and has no MSY. "
            "Use a hockey stick, or bound the curve."
        )
    return curves


def _by_draw(kept: Mapping[str, np.ndarray], f: Floats, blim: Any, draws: int) -> Curves:
    def ordered(values: np.ndarray) -> np.ndarray:
        apart = values.reshape(len(f), values.shape[1], draws, -1).transpose(2, 0, 1, 3)
        return np.sort(apart.reshape(draws, len(f), -1))

    ssb, landings = ordered(kept["ssb"]), ordered(kept["landings"])
    size = ssb.shape[-1]
    rows = {
        "ssb_5": ssb[..., size // 20].astype(float),
        "ssb_median": ssb[..., size // 2].astype(float),
        "landings_median": landings[..., size // 2].astype(float),
        "p_below_blim": (ssb < np.reshape(blim, (-1, 1, 1))).mean(axis=-1),
    }
    return Curves(pd.DataFrame({"f": f}), rows, np.zeros(len(f)))


def _pooled(kept: Mapping[str, np.ndarray], f: Floats, blim: float, seed: int) -> Curves:
    """Pool the kept years. Errors come from the spread between groups of replicates, which are independent.

    A median's error is that of the share of years below it, over the density there.
    """
    scatter = _Scatter(kept["ssb"].shape[-1], seed)
    columns, noise = {"f": f}, {}
    for name, values in kept.items():
        lower, low, higher, under, median, over, high = np.array([_quantiles(level) for level in values]).T
        columns |= {f"{name}_5": low, f"{name}_median": median, f"{name}_95": high}
        below, per_share = values < median[:, None, None].astype(values.dtype), (over - under) / (2 * _NEAR)
        noise[f"{name}_median"] = -per_share * scatter(below.mean(axis=1))
        if name == "ssb":
            half = below.shape[1] // 2
            change = below[:, :half].mean(axis=1) - below[:, half:].mean(axis=1)
            beyond_noise = np.abs(change.mean(axis=1)) - 3 * scatter(change).std(axis=0)
            drift = beyond_noise * per_share / median
            tail = (values < low[:, None, None].astype(values.dtype)).mean(axis=1)
            tail_noise = (lower - higher) / 0.02 * scatter(tail)
    risk = (kept["ssb"] < blim).mean(axis=1)
    columns["p_below_blim"], noise["p_below_blim"] = risk.mean(axis=1), scatter(risk)
    errors = {f"{name}_error": values.std(axis=0) for name, values in noise.items()}
    noise["ssb_5"] = tail_noise
    rows = {name: np.vstack([columns[name], columns[name] + values]) for name, values in noise.items()}
    return Curves(pd.DataFrame(columns | errors), rows, drift)


def _quantiles(values: np.ndarray) -> Floats:
    # A full sort is vectorised, and quicker than NumPy's selection of several quantiles.
    ordered = np.sort(values, axis=None)
    places = np.array([0.04, 0.05, 0.06, 0.5 - _NEAR, 0.5, 0.5 + _NEAR, 0.95]) * (len(ordered) - 1)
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


def read_off(f: Floats, rows: Mapping[str, Floats], cap: Any = np.inf) -> pd.DataFrame:
    """The reference points on each row of curves. An F below the grid is -inf, and one above it is inf.

    Where FMSY is above `cap` it is lowered to that, and its range is then about the landings there.
    """
    fine = np.interp(np.linspace(0, len(f) - 1, _STEPS_BETWEEN_LEVELS * (len(f) - 1) + 1), range(len(f)), f)
    # Akima's curves do not overshoot beside a collapse, as a spline does.
    landings, ssb = (
        Akima1DInterpolator(f, rows[name], axis=1, method="makima")(fine)
        for name in ("landings_median", "ssb_median")
    )
    risk = PchipInterpolator(f, rows["p_below_blim"], axis=1)(fine)

    def at(curve: Floats, where: Floats) -> Floats:
        return interpolate(fine, curve, where)

    peak = _peak(f, rows["landings_median"])
    f_msy = np.minimum(peak, cap)
    best = np.where(f_msy < peak, at(landings, f_msy), landings.max(axis=1))
    shortfall = RANGE_SHARE * best[:, None] - landings
    past_peak = fine >= peak[:, None]
    f_p05 = _first_rise(fine, risk - PRECAUTIONARY_RISK)
    f_advised = np.minimum(f_msy, f_p05)
    if f[0] == 0:
        f_advised = f_advised.clip(min=0)
    return pd.DataFrame(
        {
            "f_msy": f_msy,
            "f_msy_lower": _first_rise(fine, -shortfall),
            "f_msy_upper": np.minimum(_first_rise(fine, np.where(past_peak, shortfall, -1)), cap),
            "f_p05": f_p05,
            "f_lim": _first_rise(fine, risk - LIMIT_RISK),
            "msy": at(landings, f_msy),
            "b_msy": at(ssb, f_msy),
            "f_advised": f_advised,
            "landings_advised": at(landings, f_advised),
        }
    )


def interpolate(f: Floats, rows: Floats, where: Floats) -> Floats:
    """Each row at its own F; NaN where that is off the grid."""
    place = np.interp(np.nan_to_num(where), f, np.arange(len(f)))
    before, each = place.astype(int).clip(max=len(f) - 2), np.arange(len(rows))
    low, high = rows[each, before], rows[each, before + 1]
    return np.where(np.isfinite(where), low + (place - before) * (high - low), np.nan)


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
