"""Turn observations and assumptions into the arrays and parameter space of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import logit

from srlib.assessment.inference import Space
from srlib.assessment.pelagic import curves
from srlib.assessment.pelagic.assumptions import Assumptions
from srlib.assessment.pelagic.objective import LIKELIHOODS, SCALARS, Arrays, Series
from srlib.assessment.pelagic.population import Life, log_variance

# Each stream of observations, and the file that holds it.
FILES = {
    "november": "november_survey.csv",
    "catches": "catches.csv",
    "catch_at_age": "catch_at_age.csv",
    "recruit": "recruit_survey.csv",
    "egg": "egg_survey.csv",
    "one_year_olds": "one_year_olds.csv",
    "proportions_at_age": "proportions_at_age.csv",
}
# A corner this narrow is the hockey stick itself, to every digit shown.
SHARP_CORNER = 1e-6
# Bounds that only keep the search finite: this factor either side of a starting value.
_WIDE = 1000.0
_B_OVER_K = (0.0, 0.999)
_UNUSED = {"lambda2_recruit": 0.0, "lambda2_proportions": 0.0, "b_over_k": 0.5, "b_ricker": 1e-12}
# Years and ages are padded to a multiple of this, so that stocks of like size share a compilation.
_PADDING = 5
_AFTER_SPAWNING = ("catches", "catch_at_age", "recruit")


@dataclass(frozen=True, eq=False)
class Model:
    """One run. `streams` are tables with a `year` column, by the names of `FILES`."""

    streams: Mapping[str, pd.DataFrame]
    assumptions: Assumptions

    @cached_property
    def years(self) -> range:
        """The Novembers that are modelled."""
        surveyed = self.streams["november"]["year"]
        first, last = self.assumptions.first_year, self.assumptions.last_year
        start = surveyed.min() if first is None else first
        end = surveyed.max() if last == "latest" else min(last, surveyed.max())
        return range(start, end + 1)

    @property
    def mean_years(self) -> range:
        """The years of the mean biomass that is reported."""
        first, last = self.assumptions.mean_biomass_years or (self.years[0], self.years[-1])
        return range(first, last + 1)

    @property
    def ages(self) -> int:
        return len(self.assumptions.weights)

    @property
    def _shape(self) -> list[int]:
        return [_PADDING * math.ceil(count / _PADDING) for count in (len(self.years), self.ages)]

    @property
    def bias_is_held(self) -> bool:
        """Whether `k_november_held` stands in for an estimate, because no egg survey fixes the scale."""
        return self.assumptions.k_november == "estimated" and not self.has("egg")

    @property
    def _k_november(self) -> float | None:
        given = self.assumptions.k_november_held if self.bias_is_held else self.assumptions.k_november
        return None if isinstance(given, str) else given

    def in_years(self, stream: str) -> pd.Series:
        """Which rows of a stream fall in the years modelled."""
        first = self.years.start + (stream in _AFTER_SPAWNING)
        return self.streams[stream]["year"].between(first, self.years.stop - 1)

    @cached_property
    def _observed(self) -> dict[str, pd.DataFrame]:
        found = {stream: rows[self.in_years(stream)] for stream, rows in self.streams.items()}
        if self.assumptions.assumed_cv:
            found["november"] = found["november"].fillna({"cv": self.assumptions.assumed_cv})
        if "one_year_olds" in found:
            aged = found["one_year_olds"]
            found["one_year_olds"] = aged[aged["ageing"] == self.assumptions.ageing]
        return found

    def observed(self, stream: str) -> pd.DataFrame:
        """The rows of a stream that this run fits; there may be none."""
        return self._observed[stream] if stream in self.streams else pd.DataFrame({"year": []})

    def has(self, stream: str) -> bool:
        return stream in self.streams and len(self.observed(stream)) > 0

    def _pad(self, by_age: ArrayLike) -> NDArray[np.float64]:
        values = np.asarray(by_age, dtype=float)
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, self._shape[1] - self.ages)])

    def _by_year(self, rows: pd.DataFrame, values: ArrayLike, filler: float = 0.0) -> NDArray[np.float64]:
        values = np.asarray(values, dtype=float)
        whole = np.full((self._shape[0], *values.shape[1:]), filler)
        whole[rows["year"].to_numpy(dtype=int) - self.years[0]] = values
        return whole

    def _series(self, stream: str) -> Series:
        rows = self.observed(stream)
        by_age = stream == "proportions_at_age"
        if rows.empty:
            value = variance = np.empty((0, self._shape[1]) if by_age else 0)
        elif by_age:
            shares = self._pad(rows.filter(like="age_"))
            value = np.log(np.where(shares > 0, shares, np.nan))
            variance = np.ones_like(value) / rows[["sample_size"]].to_numpy()
        elif stream == "one_year_olds":
            value = logit(rows["proportion"])
            variance = np.full(len(rows), self.assumptions.one_year_old_variance)
        else:
            value = np.log(rows["recruits" if stream == "recruit" else "biomass"])
            variance = log_variance(rows["cv"])
        value = self._by_year(rows, value, np.nan)
        return Series(np.nan_to_num(value), self._by_year(rows, variance, 1.0), ~np.isnan(value))

    def priors(self) -> dict[str, list[float]]:
        """The lognormal prior of each estimated parameter that has one."""
        given = self.assumptions
        priors = dict(given.priors) | {"k_recruit": given.k_recruit_prior}
        wanted = {
            "k_november": self._k_november is None,
            "k_recruit": self.has("recruit"),
            "k_q": self.has("one_year_olds"),
            "sigma2_q": self.has("proportions_at_age"),
            "a_early": given.early_level,
        }
        chosen = {name: priors[name] for name, used in wanted.items() if used}
        if self.has("proportions_at_age"):
            chosen |= {f"k_p{age + 1}": priors["k_p"] for age in range(self.ages)}
        if given.a_median != "flat":
            chosen["a"] = [given.a_median, given.a_prior_sd]
        return chosen

    @property
    def shared_names(self) -> list[str]:
        """Every parameter but the recruitments."""
        return [*SCALARS, *(f"k_p{age + 1}" for age in range(self._shape[1]))]

    @property
    def _spawned(self) -> NDArray[np.int64]:
        return self.years[0] + np.arange(self._shape[0] - 1)

    @cached_property
    def arrays(self) -> Arrays:
        given, priors = self.assumptions, self.priors()
        catches, aged = self.observed("catches"), self.observed("catch_at_age")
        shares = self._pad(aged.filter(like="age_")) if len(aged) else np.empty((0, self._shape[1]))
        medians, sds = np.array([priors.get(name, (1.0, 1.0)) for name in self.shared_names]).T
        selectivity = given.selectivity or np.ones(self.ages)
        return Arrays(
            life=Life(self._pad(given.weights), self._pad(selectivity), given.m_juvenile, given.m_adult),
            form=curves.FORMS.index(given.curve),
            k_egg=given.k_egg,
            start_at_k=given.start_at_k,
            corner=SHARP_CORNER,
            active=self._spawned < self.years[-1],
            early=np.isin(self._spawned, given.early_years) & given.early_level,
            catch=self._by_year(catches, catches.get("catch", []))[1:],
            catch_shares=self._by_year(aged, shares)[1:],
            series={stream: self._series(stream) for stream in LIKELIHOODS},
            priors=Series(np.log(medians), sds**2, np.isin(self.shared_names, list(priors))),
        )

    @cached_property
    def space(self) -> Space:
        """Starts come from the November survey, so that any scale of stock is within reach."""
        given, priors, spawned = self.assumptions, self.priors(), self._spawned
        survey = self.observed("november")
        biomass = survey["biomass"].to_numpy() / (self._k_november or 1.0)
        phi = curves.biomass_per_recruit(given.weights, given.m_juvenile, given.m_adult)
        # Enough recruits to make next November's biomass and to bear the catch.
        recruits = (np.interp(spawned + 1, survey["year"], biomass) + 3 * self.arrays.catch) / phi
        typical = float(recruits[self.arrays.active].mean())

        def around(start: float, factor: float = _WIDE) -> tuple[float, float, float]:
            return start, start / factor, start * factor

        variance = (0.1, 0.0, given.most_variance)
        free = {name: around(median) for name, (median, _) in priors.items()} | {"lambda2_0": variance}
        free["a"] = around(typical / biomass.mean() if given.curve == "ricker" else typical, given.a_spread)
        if given.curve == "ricker":
            free["b_ricker"] = (0.3 / biomass.mean(), 1e-4 / biomass.max(), 20 / biomass.max())
        elif given.b_over_k == "estimated":
            free["b_over_k"] = (0.3, *_B_OVER_K)
        if given.lambda2_november == "estimated":
            free["lambda2_november"] = variance
        if given.lambda2_recruit == "estimated" and self.has("recruit"):
            free["lambda2_recruit"] = variance
        if self.has("one_year_olds"):
            free["lambda2_proportions"] = variance

        stated = dict(given) | {"k_november": self._k_november}
        held = _UNUSED | {name: value for name, value in stated.items() if isinstance(value, float)}
        rows = [free.get(name, (held.get(name, 1.0),) * 3) for name in self.shared_names]
        for active, start in zip(self.arrays.active, recruits, strict=True):
            rows.append((start, *around(typical)[1:]) if active else (typical,) * 3)
        names = [*self.shared_names, *(f"recruits_{year}" for year in spawned)]
        start, lower, upper = np.array(rows).T
        # Recruitment's prior is on its log, and so are the flat priors of a and Ricker's b.
        in_log = [name not in priors and name.startswith(("recruits_", "a", "b_ricker")) for name in names]
        return Space(names, np.clip(start, lower, upper), lower, upper, density_in_log=in_log)
