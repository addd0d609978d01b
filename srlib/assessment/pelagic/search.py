"""The search for a run's posterior mode."""

from itertools import compress
from typing import Any

import numpy as np

from srlib.assessment.inference import Mode, find_mode
from srlib.assessment.pelagic.model import SHARP_CORNER, Model
from srlib.assessment.pelagic.objective import PROBLEM

# A hockey stick has a mode for nearly every gap between biomasses, so its hinge is tried in several places,
# and its corner is sharpened by steps because a search stalls on a kink.
HINGES = (0.3, 0.05, 0.7)
CORNERS = (0.05, 0.002)
_SAME_MODE = 1e-4


def _starts(model: Model) -> list[Any]:
    """Modes differ in where the curve bends, and in whether the surveys or the curve take the blame."""
    space = model.space
    usual = dict(zip(space.names, space.start, strict=True))
    recruits = [f"recruits_{year}" for year in model.years[:-1]]
    steady = dict.fromkeys(recruits, np.mean([usual[name] for name in recruits]))
    blames: list[dict[str, Any]] = [
        {"lambda2_0": 1.0, "lambda2_november": 0.0},
        {"lambda2_0": 0.0, "lambda2_november": 1.0} | steady,
    ]
    if model.assumptions.curve == "ricker":
        bends = [{"b_ricker": usual["b_ricker"] * factor} for factor in (1, 0.05, 0.002)]
    else:
        bends = [{"b_over_k": share} for share in HINGES]
    changes = bends + [bends[0] | blame for blame in blames]
    starts = [np.where(space.free, list((usual | change).values()), space.start) for change in changes]
    return list(np.unique(starts, axis=0))


def search(model: Model) -> Mode:
    corners = CORNERS if model.assumptions.curve == "hockey_stick" else ()
    points = _starts(model)
    for corner in (*corners, SHARP_CORNER):
        arrays = model.arrays._replace(corner=corner)
        modes = [find_mode(PROBLEM, model.space, arrays, x) for x in points]
        modes.sort(key=lambda mode: mode.objective)
        distinct = np.diff([mode.objective for mode in modes], prepend=-np.inf) > _SAME_MODE
        points = [mode.x for mode in compress(modes, distinct)]
    return modes[0]
