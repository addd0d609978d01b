"""The paper's open question: the three curves on a real sardine series, with and without a separate level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from srlib.assessment.pelagic import curves
from srlib.recruitment.fitting import fit
from srlib.recruitment.result import Fit, corrected_akaike

FEWEST_PAIRS = 8
NO_LEVEL = "none"


def can_have_level(pairs: pd.DataFrame, years: Sequence[int]) -> bool:
    apart = pairs["year"].isin(years)
    return bool(apart.any() and (~apart).sum() >= FEWEST_PAIRS)


@dataclass(frozen=True, eq=False)
class LevelFit:
    """A curve for most years and a constant level for the rest, with one sigma."""

    curve: Fit
    level: float
    sigma: float
    nll: float
    aicc: float

    @classmethod
    def of(cls, pairs: pd.DataFrame, form: str, years: Sequence[int] = ()) -> "LevelFit":
        # With one sigma this is least squares, so the two sets of years can be fitted apart.
        apart, n = pairs["year"].isin(years), len(pairs)
        curve, logs = fit(pairs[~apart], form), np.log(pairs.loc[apart, "recruits"])
        sigma = float(np.sqrt((curve.n * curve.sigma**2 + ((logs - logs.mean()) ** 2).sum()) / n))
        nll = n * (np.log(sigma) + 0.5)
        return cls(
            curve, np.exp(logs.mean()), sigma, nll, float(corrected_akaike(nll, n, curve.k + apart.any()))
        )

    def capacity(self, phi: float) -> float:
        """K; infinite where the data show no limit to recruitment."""
        form = self.curve.curve
        if self.curve.collapsed == "line":
            return np.inf
        a, b = curves.from_alpha_beta(form, **self.curve.parameters)
        return float(curves.carrying_capacity(form, a, b, phi, self.sigma))


def fit_levels(
    pairs: pd.DataFrame, level_years: Mapping[str, Sequence[int]]
) -> dict[str, dict[str, LevelFit]]:
    """By the name of the years set apart, then by curve."""
    usable = {name: years for name, years in level_years.items() if can_have_level(pairs, years)}
    sets: dict[str, Sequence[int]] = {NO_LEVEL: (), **usable}
    return {
        name: {form: LevelFit.of(pairs, form, years) for form in curves.FORMS} for name, years in sets.items()
    }


def closest_gap(form: str, a: float, b: float, biomass: tuple[float, float]) -> float:
    """The root mean square gap in ln R between a hockey stick and the nearest curve of another form."""
    ssb = np.geomspace(*biomass, 50)
    points = pd.DataFrame(
        {"year": range(len(ssb)), "ssb": ssb, "recruits": curves.recruits("hockey_stick", ssb, a, b)}
    )
    return fit(points, form).sigma
