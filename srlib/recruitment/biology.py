"""How recruits become spawning biomass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import lsq_linear

from srlib.errors import InputError
from srlib.recruitment.draws import Floats, as_draws, check_count, complete_years

# A regression can put survival at 1, where biomass never settles; this is a mortality of about 0.02 a year.
_HIGHEST_SURVIVAL = 0.98


@dataclass(frozen=True)
class Biology:
    """Weight, maturity and mortality at each age from `recruit_age` up; the last age is a plus group.

    `recruit_age` is the lag: the years from spawning until recruits are counted. `mortality` is the annual
    rate from each age to the next, or one rate for all. Weight times recruits must be in the units of
    spawning biomass: grams for billions of fish and thousands of tonnes.
    """

    weight: Sequence[float]
    maturity: Sequence[float]
    mortality: Sequence[float] | float
    recruit_age: int = 0

    def __post_init__(self) -> None:
        check_count("recruit_age", self.recruit_age, minimum=0)
        ages = np.shape(self.weight)
        if len(ages) != 1 or np.shape(self.maturity) != ages or np.shape(self.mortality) not in ((), ages):
            raise InputError("weight, maturity and mortality must have one value for each age.")
        for name in ("weight", "maturity", "mortality"):
            values = np.asarray(getattr(self, name), dtype=float)
            if not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"{name} must be zero or a positive number at every age.")
        if np.any(np.asarray(self.maturity) > 1):
            raise InputError("maturity is a proportion, and cannot be above 1.")
        if not self.spawning_weight.any():
            raise InputError("No age spawns: give some age a weight and a maturity above zero.")
        if self.survival[-1] == 1:
            raise InputError("mortality must be above zero in the last age, which is a plus group.")
        if self.recruit_age == 0 and self.spawning_weight[0] > 0:
            raise InputError(
                "Fish of age 0 cannot be their own parents. Set the first maturity to 0, "
                "or set recruit_age to the age of the first entry."
            )

    @property
    def spawning_weight(self) -> Floats:
        return np.multiply(self.weight, self.maturity, dtype=float)

    @property
    def survival(self) -> Floats:
        return np.exp(-np.broadcast_to(np.asarray(self.mortality, dtype=float), len(self.weight)))

    @property
    def numbers_per_recruit(self) -> Floats:
        """Numbers at age when one fish recruits every year."""
        numbers = np.cumprod([1.0, *self.survival[:-1]])
        numbers[-1] /= 1 - self.survival[-1]
        return numbers

    @property
    def spawners_per_recruit(self) -> float:
        """Spawning biomass per recruit: the bracket of de Moor's equation H4."""
        return float(self.numbers_per_recruit @ self.spawning_weight)

    @classmethod
    def from_history(cls, pairs: pd.DataFrame, lag: int = 1) -> "Biology":
        """A one-age stand-in for a stock whose biology is not to hand.

        It is the least-squares fit, in relative errors, of S[y] = survival * S[y - 1] + weight * R[y - lag],
        where R is dated by spawning year and `lag` is the years a year class takes to join the spawners.
        Its mortality includes past fishing, so a projection with it continues the average past exploitation.
        """
        check_count("lag", lag)
        draws = complete_years(as_draws(pairs, ["ssb", "recruits"]), at_least=3)
        ssb, recruits = (
            pd.Series(np.median(draws[name], axis=0), draws.years) for name in ("ssb", "recruits")
        )
        ssb = ssb[ssb > 0]
        sources = np.column_stack([ssb.reindex(ssb.index - 1), recruits.reindex(ssb.index - lag)])
        shares = sources / ssb.to_numpy()[:, None]
        shares = shares[np.isfinite(shares).all(axis=1)]
        if len(shares) < 4 or not shares[:, 1].any():
            raise InputError(
                f"Too few consecutive years to see how recruits join the spawners after {lag} years. "
                "Give a Biology instead."
            )
        unit = shares[:, 1].mean()
        bounds = ([1e-6, 0], [_HIGHEST_SURVIVAL, np.inf])
        survival, gain = lsq_linear(shares / [1, unit], np.ones(len(shares)), bounds, method="bvls").x
        if gain <= 1e-9:
            raise InputError(
                f"Spawning biomass does not rise with the recruitment of {lag} years before. "
                "Try another lag, or give a Biology."
            )
        return cls((float(gain / unit),), (1.0,), float(-np.log(survival)), lag)
