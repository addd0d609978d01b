"""The evidence that only a report gathers, and the names by which its stored notebooks call the rest."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.profiles import Profile, profile
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.evidence import jackknife_weights, other_assumptions, scattered
from srlib.recruitment.evidence import low_biomass as low_biomass
from srlib.recruitment.evidence import smooth_years as smooth_years


@dataclass(frozen=True)
class Checks:
    tests: pd.DataFrame
    jackknife: pd.DataFrame
    peels: pd.DataFrame
    alternatives: pd.DataFrame


def profiles(fit: Fit) -> dict[str, Profile]:
    """A profile of each free quantity that has one."""
    found: dict[str, Profile] = {}
    for name in ("alpha", "beta", "gamma", "hinge", "steepness", "r0", "rho"):
        if name in fit.estimates:
            with suppress(InputError):  # fixed, or at the edge of the model
                found[name] = profile(fit, name, adjusted=True)
    return found


def rising_survival(fit: Fit) -> bool:
    """Whether recruits per spawner rise with biomass, which none of the curves can follow."""
    from scipy.stats import kendalltau

    if len(fit.levels) > 1 or not scattered(fit):
        return False
    return bool(kendalltau(fit.ssb, fit.recruits / fit.ssb, alternative="greater").pvalue < 0.025)


def alternatives(pairs: pd.DataFrame, comparison: Comparison, options: Mapping[str, Any]) -> pd.DataFrame:
    return other_assumptions(comparison, **options)


def constant_weight_without(comparison: Comparison, year: int) -> float:
    return float(jackknife_weights(comparison)["constant"][year])
