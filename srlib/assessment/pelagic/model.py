"""Turn a stock, its observations and one case into the arrays and parameter space of a run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import logit

from srlib.assessment.inference import Space
from srlib.assessment.pelagic import curves
from srlib.assessment.pelagic.case import Case, Stock, Streams
from srlib.assessment.pelagic.objective import SCALARS, Arrays, Series
from srlib.assessment.pelagic.population import Life, log_variance

# A corner this narrow is the hockey stick itself, to every digit shown.
SHARP_CORNER = 1e-6
# Bounds that only keep the search finite: this factor either side of a starting value.
_WIDE = 1000.0
# b/K is uniform on (0, 1); at 1 exactly the stock could not replace itself.
_B_OVER_K = (0.0, 0.999)
_UNUSED = {"lambda2_recruit": 0.0, "lambda2_proportions": 0.0, "b_over_k": 0.5, "b_ricker": 1e-12}


@dataclass(frozen=True, eq=False)
class Model:
    """One run. Runs padded to the same `shape`, (years, ages), share a compilation."""

    stock: Stock
    streams: Streams
    case: Case
    shape: tuple[int, int]

    def observed(self, stream: str) -> pd.DataFrame:
        """The rows of a stream that this run fits; there may be none."""
        if stream not in self.streams:
            return pd.DataFrame({"year": []})
        rows = self.streams[stream]
        rows = rows[rows["year"].isin(self.stock.years)]
        return rows[rows["ageing"] == self.case.ageing] if "ageing" in rows else rows

    def has(self, stream: str) -> bool:
        return len(self.observed(stream)) > 0

    def _pad(self, by_age: ArrayLike) -> NDArray[np.float64]:
        values = np.asarray(by_age, dtype=float)
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, self.shape[1] - self.stock.ages)])

    def _by_year(self, rows: pd.DataFrame, values: ArrayLike, filler: float = 0.0) -> NDArray[np.float64]:
        values = np.asarray(values, dtype=float)
        whole = np.full((self.shape[0], *values.shape[1:]), filler)
        whole[rows["year"].to_numpy(dtype=int) - self.stock.first_year] = values
        return whole

    def _series(self, stream: str) -> Series:
        rows = self.observed(stream)
        by_age = stream == "proportions_at_age"
        if rows.empty:
            value = variance = np.empty((0, self.shape[1]) if by_age else 0)
        elif by_age:
            shares = self._pad(rows.filter(like="age_"))
            value = np.log(np.where(shares > 0, shares, np.nan))
            variance = np.ones_like(value) / rows[["sample_size"]].to_numpy()
        elif stream == "one_year_olds":
            value, variance = logit(rows["proportion"]), np.full(len(rows), self.stock.one_year_old_variance)
        else:
            value = np.log(rows["recruits" if stream == "recruit" else "biomass"])
            variance = log_variance(rows["cv"])
        value = self._by_year(rows, value, np.nan)
        return Series(np.nan_to_num(value), self._by_year(rows, variance, 1.0), ~np.isnan(value))

    def priors(self) -> dict[str, tuple[float, float]]:
        """The lognormal prior of each estimated parameter that has one."""
        case, priors = self.case, self.stock.priors
        wanted = {
            "k_november": case.k_november is None,
            "k_recruit": self.has("recruit"),
            "k_q": self.has("one_year_olds"),
            "sigma2_q": self.has("proportions_at_age"),
            "a_early": case.early_level,
        }
        chosen = {name: priors[name] for name, used in wanted.items() if used}
        if self.has("proportions_at_age"):
            chosen |= {f"k_p{age + 1}": priors["k_p"] for age in range(self.stock.ages)}
        if case.a_median is not None:
            chosen["a"] = (case.a_median, self.stock.a_prior_sd)
        return chosen

    @property
    def shared_names(self) -> list[str]:
        """Every parameter but the recruitments."""
        return [*SCALARS, *(f"k_p{age + 1}" for age in range(self.shape[1]))]

    def arrays(self, corner: float = SHARP_CORNER) -> Arrays:
        stock, case, priors = self.stock, self.case, self.priors()
        spawned = stock.first_year + np.arange(self.shape[0] - 1)
        catches, aged = self.observed("catches"), self.observed("catch_at_age")
        shares = self._pad(aged.filter(like="age_")) if len(aged) else np.empty((0, self.shape[1]))
        medians, sds = np.array([priors.get(name, (1.0, 1.0)) for name in self.shared_names]).T
        streams = ("november", "egg", "recruit", "one_year_olds", "proportions_at_age")
        return Arrays(
            life=Life(self._pad(stock.weights), self._pad(stock.selectivity), case.m_juvenile, case.m_adult),
            form=curves.FORMS.index(case.curve),
            k_egg=case.k_egg,
            start_at_k=case.start_at_k,
            corner=corner,
            active=spawned < stock.last_year,
            early=np.isin(spawned, stock.early_years) & case.early_level,
            catch=self._by_year(catches, catches.get("catch", []))[1:],
            catch_shares=self._by_year(aged, shares)[1:],
            series={stream: self._series(stream) for stream in streams},
            priors=Series(np.log(medians), sds**2, np.isin(self.shared_names, list(priors))),
        )

    def space(self) -> Space:
        """Starts come from the November survey, so that any scale of stock is within reach."""
        stock, case, priors = self.stock, self.case, self.priors()
        survey = self.observed("november")
        biomass = survey["biomass"].to_numpy() / (case.k_november or 1.0)
        phi = curves.biomass_per_recruit(stock.weights, case.m_juvenile, case.m_adult)
        spawned = stock.first_year + np.arange(self.shape[0] - 1)
        # Enough recruits to make next November's biomass and to bear the catch.
        recruits = (np.interp(spawned + 1, survey["year"], biomass) + 3 * self.arrays().catch) / phi
        typical = float(recruits[spawned < stock.last_year].mean())

        def around(start: float, factor: float = _WIDE) -> tuple[float, float, float]:
            return start, start / factor, start * factor

        variance = (0.1, 0.0, stock.most_variance)
        free = {name: around(median) for name, (median, _) in priors.items()} | {"lambda2_0": variance}
        free["a"] = around(typical / biomass.mean() if case.curve == "ricker" else typical, stock.a_spread)
        if case.curve == "ricker":
            free["b_ricker"] = (0.3 / biomass.mean(), 1e-4 / biomass.max(), 20 / biomass.max())
        elif case.b_over_k is None:
            free["b_over_k"] = (0.3, *_B_OVER_K)
        if case.lambda2_november is None:
            free["lambda2_november"] = variance
        if case.lambda2_recruit is None and self.has("recruit"):
            free["lambda2_recruit"] = variance
        if self.has("one_year_olds"):
            free["lambda2_proportions"] = variance

        rows = []
        for name in self.shared_names:
            held = getattr(case, name, None)
            rows.append(free.get(name, (_UNUSED.get(name, 1.0) if held is None else held,) * 3))
        for year, start in zip(spawned, recruits, strict=True):
            rows.append((start, *around(typical)[1:]) if year < stock.last_year else (typical,) * 3)
        names = [*self.shared_names, *(f"recruits_{year}" for year in spawned)]
        start, lower, upper = np.array(rows).T
        # Recruitment's prior is on its log, and so are the flat priors of a and Ricker's b.
        in_log = [name not in priors and name.startswith(("recruits_", "a", "b_ricker")) for name in names]
        return Space(names, np.clip(start, lower, upper), lower, upper, density_in_log=in_log)
