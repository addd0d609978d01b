"""Which reference points a simulation defines, their Monte Carlo errors, and what to distrust in them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from srlib.advice.biomass_limits import plain
from srlib.advice.estimates import LABELS, PRECAUTIONARY_RISK, Curves
from srlib.advice.grid import HIGHEST_F, LOWEST_F
from srlib.advice.long_term import Trial
from srlib.words import listing

_SOUGHT = ["f_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_lim"]
_OF_THE_PEAK = ["f_msy", "f_msy_lower", "f_msy_upper", "msy", "b_msy"]
# A point that leaves the grid in more than this share of the resamples has no error that can be measured.
_OFF_GRID = 0.05
_CANNOT_REPLACE = (
    "With this recruitment and biology the stock cannot replace itself even unfished, so it has no FMSY. "
    "Check that their units agree, and the years of biology."
)


class Judged(NamedTuple):
    estimates: pd.Series
    resamples: pd.DataFrame
    notes: list[str]


def judge(rows: pd.DataFrame, trial: Trial, curves: Curves, past_ssb: pd.Series | None) -> Judged:
    """`rows` holds the points, and then the same as other seeds might give them."""
    found, resamples = rows.iloc[0], rows.iloc[1:].reset_index(drop=True)
    shaky = (~np.isfinite(resamples)).mean() > _OFF_GRID
    dies = dies_out(trial, curves)
    no_peak = dies or shaky["f_msy"] or not np.isfinite(found["f_msy"])
    notes = [_CANNOT_REPLACE] if dies else _grid_notes(found, shaky, no_peak, trial.f)
    estimates = found.where(np.isfinite(found)).rename(None)
    if no_peak:
        estimates[_OF_THE_PEAK] = np.nan
    if dies:
        estimates[["f_advised", "landings_advised"]] = 0
    resamples = resamples.where(np.isfinite(resamples))
    resamples.loc[:, estimates.isna() | shaky] = np.nan
    notes += [*trial.source.notes, *([] if dies else _doubts(estimates, resamples.std(), curves, past_ssb))]
    return Judged(estimates, resamples, notes)


def dies_out(trial: Trial, curves: Curves) -> bool:
    """Whether most curves lie under the line of replacement, and good years do not make up for it."""
    spr0, source = trial.unfished / trial.usual, trial.source
    if curves.table["ssb_median"].iloc[0] > trial.unfished / 10:
        return False
    draws = np.arange(len(source.weights))
    ssb = np.geomspace(1e-6, 100, 50)[:, None] * np.full(len(draws), trial.unfished)
    replaced = (source.median(draws)(ssb) * spr0 > ssb).any(axis=0)
    return bool(np.average(replaced, weights=source.weights) < 0.5)


def _grid_notes(found: pd.Series, shaky: pd.Series, no_peak: bool, f: np.ndarray) -> list[str]:
    notes, extend = [], " Extend the grid of F." * bool(f[-1] < HIGHEST_F or f[0] > 0)
    if found["f_msy"] == np.inf:
        notes.append(
            f"FMSY is not defined: median landings still rise at F = {f[-1]:g}, the top of the grid."
        )
    elif found["f_msy"] == -np.inf:
        notes.append(
            f"FMSY is not defined: median landings are greatest at F = {f[0]:g}, the foot of the grid."
        )
    elif no_peak:
        notes.append(
            "The yield curve is too flat to define FMSY: its peak cannot be told from the end of the grid."
        )
    elif found["f_msy_upper"] == np.inf:
        notes.append(
            f"The yield curve is flat: landings are still within 5% of their peak at F = {f[-1]:g}, so "
            "the top of its range lies above the grid, and FMSY is poorly defined."
        )
    for name in ["f_p05", "f_lim"] if no_peak else ["f_msy_lower", "f_p05", "f_lim"]:
        if found[name] == np.inf:
            notes.append(f"{LABELS[name]} lies above the grid, which ends at F = {f[-1]:g}.{extend}")
        elif found[name] == -np.inf and f[0] > 0:
            notes.append(f"{LABELS[name]} lies below the grid, which starts at F = {f[0]:g}.{extend}")
        elif found[name] == -np.inf:
            share = f"{PRECAUTIONARY_RISK:.0%}" if name == "f_p05" else "half"
            notes.append(
                f"{LABELS[name]} does not exist: even unfished, more than {share} of years are below Blim."
            )
    rates = found[_SOUGHT].drop(_OF_THE_PEAK if no_peak else [], errors="ignore")
    rates = rates[np.isfinite(rates)]
    if at_edge := [LABELS[name] for name in rates.index if shaky[name]]:
        notes.append(f"Too near the end of the grid for a Monte Carlo error: {listing(at_edge)}.")
    step = np.diff(f)[(np.searchsorted(f, rates) - 1).clip(0, len(f) - 2)]
    few_steps = (rates > 0) & (rates < 2 * step) & (step > 2 * LOWEST_F)
    if coarse := [LABELS[name] for name in rates.index[few_steps]]:
        notes.append(f"Within two steps of the foot of the grid, so use a finer one: {listing(coarse)}.")
    return notes


def _doubts(estimates: pd.Series, errors: pd.Series, curves: Curves, past_ssb: pd.Series | None) -> list[str]:
    notes = []
    if errors["f_msy"] > 0.1 * estimates["f_msy"]:
        notes.append(
            "The yield curve is too flat to define FMSY closely: its Monte Carlo error is over a tenth of "
            "it. Quote its range, or use more replicates."
        )
    if estimates["f_p05"] < estimates["f_msy"]:
        notes.append("FMSY is not precautionary, because it is above Fp05. ICES would then use Fp05.")
    if past_ssb is not None and estimates["b_msy"] > 1.5 * past_ssb.max():
        notes.append(
            f"Biomass at FMSY is {plain(estimates['b_msy'] / past_ssb.max(), 2)} times the highest so "
            "far, so it rests on the curve and on growth far beyond the data."
        )
    # Beyond these the stock may be collapsing, which takes for ever and changes no reference point.
    matters = curves.f <= estimates[["f_msy", "f_p05"]].max()
    if (curves.drift[matters] > 0.03).any():
        notes.append("Median biomass is still changing in the years that are kept. Simulate more years.")
    return notes
