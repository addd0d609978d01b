"""The calibration of annual series: windows, weights and total biomass."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import chi2, spearmanr

from srlib.book.calibration.inputs import Inputs
from srlib.book.calibration.paper import cited_totals, span
from srlib.book.calibration.series import Series, label
from srlib.book.calibration.settings import Settings
from srlib.recruitment.calibration import FEWEST_YEARS, VARIANCE_POWERS, Calibration, slope

# The variance powers that the residual check tries.
POWERS = np.linspace(-2, 5, 701)


@dataclass(frozen=True, eq=False)
class Study:
    """One series in the windows of the settings. The first is the main one, and the last the recent."""

    series: Series
    windows: list[range]
    settings: Settings

    @cached_property
    def fits(self) -> dict[range, Calibration]:
        """A fit for each window that holds enough years."""
        usable = self.series.usable_years
        windows = [window for window in self.windows if len(usable & set(window)) >= FEWEST_YEARS]
        return {window: self.series.calibrate(window, self.settings.errors) for window in windows}

    @property
    def main(self) -> Calibration:
        return self.fits[self.windows[0]]

    @property
    def recent(self) -> Calibration | None:
        return self.fits.get(self.windows[-1])

    @cached_property
    def before_recent(self) -> Calibration | None:
        years = range(self.windows[0].start, self.windows[-1].start)
        enough = len(self.series.usable_years & set(years)) >= FEWEST_YEARS
        return self.series.calibrate(years, self.settings.errors) if enough else None

    @cached_property
    def moving(self) -> pd.DataFrame:
        return self.main.moving(self.settings.recent_years, self.settings.level)

    @property
    def thresholds(self) -> list[float]:
        return self.settings.thresholds.get(self.series.stock, self.settings.thresholds["default"])

    @cached_property
    def by_errors(self) -> dict[str, float]:
        return {errors: replace(self.main, errors=errors).m for errors in VARIANCE_POWERS}

    @cached_property
    def power(self) -> tuple[float, float, float]:
        """The variance power of highest likelihood for independent normal errors, and its profile limits."""
        ssb, survey = self.main.ssb[0], self.main.survey
        # With a geometric mean of one, the likelihood's term in the variances is the same for every power.
        unit = np.exp(np.log(survey).mean())
        ssb, survey = ssb / unit, survey / unit
        squares = [np.sum((ssb - slope(ssb, survey, k) * survey) ** 2 / survey**k) for k in POWERS]
        deviance = len(survey) * np.log(np.maximum(squares, 1e-24))
        allowed = POWERS[deviance - deviance.min() <= chi2.ppf(self.settings.level, 1)]
        return float(POWERS[deviance.argmin()]), float(allowed[0]), float(allowed[-1])

    @property
    def residual_trend(self) -> float:
        """The rank correlation of the residuals with the survey, or zero if chance could explain it."""
        survey, residuals = self.main.survey, self.main.residuals[0]
        if np.ptp(survey) == 0 or np.ptp(residuals) == 0:
            return 0.0
        result = spearmanr(survey, residuals)
        return float(result.statistic) if result.pvalue < 1 - self.settings.level else 0.0

    @property
    def allowed_errors(self) -> list[str]:
        _, lowest, highest = self.power
        return [errors for errors, k in VARIANCE_POWERS.items() if lowest - 1e-9 <= k <= highest + 1e-9]


def studies(all_series: list[Series], settings: Settings) -> list[Study]:
    """A stock's series share their windows, so that one which ends early is seen to lack years."""
    result = []
    for series in all_series:
        years = set().union(*(other.usable_years for other in all_series if other.stock == series.stock))
        last = max(years) if settings.last_year == "latest" else min(settings.last_year, max(years))
        firsts = [
            min(years) if first == "earliest" else max(first, min(years)) for first in settings.first_years
        ]
        firsts.append(max(last - settings.recent_years + 1, min(years)))
        result.append(Study(series, [range(first, last + 1) for first in firsts], settings))
    return result


def total_biomass_slopes(inputs: Inputs, annual: list[Study]) -> pd.DataFrame:
    """The Poisson-like slope of total biomass on the survey, from annual series or else from cited totals."""
    rows: dict[tuple[str, str], tuple[str, float, bool, str | None]] = {}
    for row in cited_totals(inputs).dropna(subset="total_biomass_t").itertuples():
        key, years = (row.stock, row.run, row.estimate), span(range(row.first_year, row.last_year + 1))
        rows[label(*key), years] = (row.stock, row.total_biomass_t / row.survey_t, False, None)
    for study in annual:
        if "total_biomass" in study.series.ssb:
            total = replace(study.series, ssb=study.series.ssb.assign(ssb=study.series.ssb["total_biomass"]))
            if len(total.usable_years & set(study.windows[0])) >= FEWEST_YEARS:
                fit = total.calibrate(study.windows[0])
                years = span(range(fit.years[0], fit.years[-1] + 1))
                rows[total.label, years] = (total.stock, fit.m, total.simulated, total.sources[0])
    columns = ["series", "years", "stock", "slope", "simulated", "source"]
    return pd.DataFrame([(*key, *values) for key, values in rows.items()], columns=columns)


def sources(some: list[Study]) -> list[str]:
    return list(dict.fromkeys(name for study in some for name in study.series.sources))


def by_stock(some: list[Study]) -> list[list[Study]]:
    stocks = dict.fromkeys(study.series.stock for study in some)
    return [[study for study in some if study.series.stock == stock] for stock in stocks]
