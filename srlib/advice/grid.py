"""A grid of F that grows until it holds the reference points, and is fine only where they lie."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from srlib.advice.estimates import Curves, measure, read_off
from srlib.advice.long_term import Trial
from srlib.advice.schedules import Schedules
from srlib.recruitment.draws import Floats

LOWEST_F, HIGHEST_F = 2.0**-8, 4.0
# Levels are powers of two, so that any two runs share theirs. These are the levels to each doubling.
_COARSE, _FOR_YIELD, _FOR_RISK = 2, 4, 8


def coarse(schedules: Schedules) -> Floats:
    """No fishing, and levels about the F that leaves 40% of spawners per recruit."""
    levels = _around(np.geomspace(LOWEST_F, HIGHEST_F, 50), _COARSE)
    spawners = schedules.per_recruit(levels)["ssb"] / schedules.per_recruit(0)["ssb"]
    middle = np.clip(np.abs(spawners - 0.4).argmin(), 3, len(levels) - 4)
    return np.append(0, levels[middle - 3 : middle + 4])


def search(trial: Trial, blim: Any, wanted: Iterable[str], curves: Curves | None = None) -> Curves:
    """Run the trial's levels, unless their `curves` are given, and then more about the `wanted` points."""
    curves = curves or measure(trial, blim)
    while True:
        rows = curves.rows if trial.apart else {name: rows[:1] for name, rows in curves.rows.items()}
        found, levels = read_off(curves.f, rows)[list(wanted)], [np.empty(0)]
        if above := curves.f[-1] < HIGHEST_F and np.isposinf(found).any(axis=None):
            levels.append(_around(np.array([2 * curves.f[-1]]), _COARSE))
        for name in found:
            points = found[name].to_numpy()
            fineness = _FOR_YIELD if name.startswith("f_msy") else _FOR_RISK
            levels.append(_around(points[np.isfinite(points) & (points > 0)], fineness))
        new = np.unique(np.concatenate(levels))
        # Two levels that almost coincide would make a slope of their noise.
        new = new[~np.isclose(new[:, None], curves.f, rtol=0.02).any(axis=1)]
        if not len(new):
            return curves
        curves = curves.joined(measure(replace(trial, f=new), blim))
        # One draw or another would always ask for one more level.
        if trial.apart and not above:
            return curves


def _around(points: Floats, fineness: int) -> Floats:
    """The level nearest to each point, and its two neighbours."""
    places = np.round(np.log2(points) * fineness)[:, None] + [-1, 0, 1]
    return np.unique((2 ** (places / fineness)).clip(LOWEST_F, HIGHEST_F))
