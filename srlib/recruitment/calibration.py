"""De Moor and Butterworth's calibration: spawning biomass as a multiple m of a survey's estimate."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaincinv, stdtr, stdtrit

from srlib.errors import DataNotice, FitWarning, InputError
from srlib.recruitment.draws import (
    Floats,
    as_draws,
    check_choice,
    check_count,
    lag_one_correlation,
    name_years,
    row_dot,
    units_of,
)
from srlib.recruitment.slope_error import errors_by_rho
from srlib.tables import result_html
from srlib.words import listing, significant

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Errors = Literal["constant", "poisson", "proportional"]
# The residuals' variance is proportional to the survey estimate raised to this power.
VARIANCE_POWERS: dict[Errors, int] = {"constant": 0, "poisson": 1, "proportional": 2}
FEWEST_YEARS = 3
# With fewer years, a 95% interval can cover under 90% of the time at an autocorrelation of 0.8.
_YEARS_FOR_COVERAGE = 20
# With more draws, each enters the interval at one autocorrelation, not at all of them.
_MOST_DRAWS_IN_FULL = 1000


@dataclass(frozen=True, eq=False)
class Calibration:
    """A calibration over `years`. Arrays have an entry, or a row, for each draw; one series is one draw.

    `left_out` gives the reason for each year that could not be used.
    """

    errors: Errors
    years: NDArray[np.int64]
    survey: Floats = field(repr=False)
    ssb: Floats = field(repr=False)
    left_out: Mapping[int, str]
    draws: pd.Index | None = field(repr=False)
    units: Mapping[str, str] = field(repr=False)

    @cached_property
    def m_by_draw(self) -> Floats:
        """The m that minimises the sum of (ssb - m survey)^2 / survey^power."""
        return self.ssb @ self.survey ** (1 - self._power) / np.sum(self.survey ** (2 - self._power))

    @property
    def m(self) -> float:
        """Spawning biomass for each unit of survey biomass; over draws, the median."""
        return float(np.median(self.m_by_draw))

    @cached_property
    def residuals(self) -> Floats:
        """Residuals divided by their fitted standard deviations."""
        scale = np.sqrt(self.dispersion)[:, None]
        return np.divide(self._weighted, scale, out=np.zeros_like(self._weighted), where=scale > 0)

    @cached_property
    def dispersion(self) -> Floats:
        """A year's variance about the line, divided by its survey estimate raised to the variance power."""
        return row_dot(self._weighted, self._weighted) / (len(self.years) - 1)

    @cached_property
    def rho(self) -> Floats:
        """The residuals' lag-one correlation."""
        return lag_one_correlation(self.residuals, self.years)

    @cached_property
    def standard_error(self) -> Floats:
        """The error in m from having few years, averaged over the autocorrelations that they allow."""
        errors, probability = self._by_rho
        return np.sqrt(row_dot(errors**2, probability))

    @property
    def notes(self) -> list[str]:
        """What to distrust."""
        notes = [f"Left out: {describe_left_out(self.left_out)}."] if self.left_out else []
        if len(self.years) < _YEARS_FOR_COVERAGE:
            notes.append(
                f"{len(self.years)} years say little about autocorrelation. If it is strong, "
                "a 95% interval may hold the true m less than 90% of the time."
            )
        return notes

    @property
    def summary(self) -> pd.DataFrame:
        """The estimates, one row for each draw."""
        columns = {name: getattr(self, name) for name in ("standard_error", "dispersion", "rho")}
        return pd.DataFrame({"m": self.m_by_draw, **columns}, index=self.draws)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Limits for m: t distributions, pooled over autocorrelations and draws, and cut off at zero."""
        centre, freedom = self.m_by_draw[:, None], len(self.years) - 1
        error, weight = self._by_rho
        if len(centre) > _MOST_DRAWS_IN_FULL:
            # Steps of the golden ratio spread the choices evenly, with no seed.
            chances = np.arange(0.5, len(centre))[:, None] * (np.sqrt(5) - 1) / 2 % 1
            chosen = (weight.cumsum(axis=1)[:, :-1] < chances).sum(axis=1, keepdims=True)
            error, weight = np.take_along_axis(error, chosen, axis=1), np.ones_like(centre)
        size = float(centre.max()) or 1.0
        error = np.maximum(error, 1e-12 * size)

        def quantile(probability: float) -> float:
            each = centre + error * stdtrit(freedom, probability)
            margin = 1e-9 * size
            root = brentq(
                lambda m: row_dot(stdtr(freedom, (m - centre) / error), weight).mean() - probability,
                each.min() - margin,
                each.max() + margin,
                xtol=1e-13 * size,
            )
            return max(float(root), 0.0)

        lower, upper = _tails(level)
        return quantile(lower), quantile(upper)

    def thresholds(self, survey: ArrayLike, level: float = 0.95) -> pd.DataFrame:
        """The spawning biomass that goes with each survey estimate.

        `lower` and `upper` carry the uncertainty in m alone: they bound the average over years with such a
        survey. `year_lower` and `year_upper` add the scatter of a single year, as a gamma distribution with
        the combined variance, which cannot go below zero. A value outside the range of the surveys raises a
        `FitWarning`.
        """
        values = np.atleast_1d(np.asarray(survey, dtype=float))
        if values.ndim != 1 or not (np.isfinite(values) & (values > 0)).all():
            raise InputError("Each survey threshold must be a positive number.")
        lowest, highest = self.survey.min(), self.survey.max()
        if len(outside := values[(values < lowest) | (values > highest)]):
            warnings.warn(
                f"The surveys run from {significant(lowest)} to {significant(highest)}, so the line is "
                f"extrapolated at {listing(map(significant, outside))}.",
                FitWarning,
                stacklevel=2,
            )
        lower, upper = self.interval(level)
        mean = self.m * values
        variance_of_m = self.m_by_draw.var() + np.mean(self.standard_error**2)
        variance = variance_of_m * values**2 + self.dispersion.mean() * values**self._power
        year_lower = year_upper = mean
        if self.m > 0 and (self.dispersion.any() or np.ptp(self.m_by_draw) > 0):
            tails = np.array(_tails(level))[:, None]
            year_lower, year_upper = gammaincinv(mean**2 / variance, tails) * variance / mean
        return pd.DataFrame(
            {
                "survey": values,
                "ssb": mean,
                "lower": lower * values,
                "upper": upper * values,
                # The gamma's skew must not leave one year surer than the average.
                "year_lower": np.minimum(year_lower, lower * values),
                "year_upper": np.maximum(year_upper, upper * values),
            }
        )

    def moving(self, width: int = 10, level: float = 0.95) -> pd.DataFrame:
        """m and its limits in every run of `width` calendar years that holds at least three usable ones."""
        check_count("width", width, minimum=FEWEST_YEARS)
        rows = []
        for first in range(self.years[0], self.years[-1] - width + 2):
            inside = (self.years >= first) & (self.years < first + width)
            if inside.sum() >= FEWEST_YEARS:
                part = replace(
                    self, years=self.years[inside], survey=self.survey[inside], ssb=self.ssb[:, inside]
                )
                rows.append((first, first + width - 1, int(inside.sum()), part.m, *part.interval(level)))
        return pd.DataFrame(rows, columns=["first_year", "last_year", "n", "m", "lower", "upper"])

    def plot(self, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """The years and the line, with limits for the average and for one year."""
        from srlib.plots.calibration import plot_calibration

        return plot_calibration(self, ax, level)

    def _repr_html_(self) -> str:
        lower, upper = self.interval()
        row = {"m": self.m, "95% lower": lower, "95% upper": upper, "autocorrelation": np.median(self.rho)}
        over = "" if self.draws is None else f", medians of {len(self.draws):,} draws"
        title = f"Calibration of {name_years(self.years)}, {self.errors} errors{over}"
        return result_html(title, pd.DataFrame([row]), self.notes)

    @cached_property
    def _by_rho(self) -> tuple[Floats, Floats]:
        return errors_by_rho(self._weighted, self.survey ** (1 - self._power / 2), self.years)

    @property
    def _power(self) -> int:
        return VARIANCE_POWERS[self.errors]

    @cached_property
    def _weighted(self) -> Floats:
        return (self.ssb - self.m_by_draw[:, None] * self.survey) / self.survey ** (self._power / 2)


def calibrate(
    ssb: pd.DataFrame | pd.Series,
    survey: pd.DataFrame | pd.Series | None = None,
    *,
    years: Iterable[int] | None = None,
    errors: Errors = "poisson",
) -> Calibration:
    """Fit spawning biomass = m * survey, through the origin, for one series or for each posterior draw.

    `ssb` is a table with `year`, `ssb` and perhaps `draw`; `survey` is one with `year` and `survey`, and may
    be left out if the first table has that column. A Series indexed by year serves for either. `years`
    restricts the fit. `errors` makes the residuals' variance constant, proportional to the survey
    ("poisson") or proportional to its square ("proportional").

    A year with no spawning biomass, or with a missing or zero survey, is left out and named in a notice.
    """
    check_choice("errors", errors, VARIANCE_POWERS)
    model, observed = as_draws(ssb, ["ssb"]), _one_survey(ssb if survey is None else survey)
    complete = set(model.years[~np.isnan(model["ssb"]).any(axis=0)].tolist())
    partial = set(model.years[~np.isnan(model["ssb"]).all(axis=0)].tolist()) - complete
    wanted = {*model.years.tolist(), *observed} if years is None else set(years)
    left_out = {}
    for year in sorted(wanted):
        reasons = []
        if year not in complete:
            reasons.append(
                "spawning biomass missing from some draws" if year in partial else "no spawning biomass"
            )
        if not observed.get(year, np.nan) > 0:
            reasons.append("a survey of zero" if observed.get(year) == 0 else "no survey")
        if reasons:
            left_out[int(year)] = " and ".join(reasons)
    used = model.keep(np.isin(model.years, list(wanted - set(left_out))))
    if len(used.years) < FEWEST_YEARS:
        raise InputError(
            f"A calibration needs {FEWEST_YEARS} years with both spawning biomass and a survey above zero; "
            f"there are {len(used.years)}."
            + (f" Left out: {describe_left_out(left_out)}." if left_out else "")
        )
    if left_out:
        warnings.warn(
            f"Left out of the calibration: {describe_left_out(left_out)}.", DataNotice, stacklevel=2
        )
    surveys = np.array([observed[year] for year in used.years])
    units = units_of(ssb, survey)
    return Calibration(errors, used.years, surveys, used["ssb"].copy(), left_out, used.labels, units)


def describe_left_out(left_out: Mapping[int, str]) -> str:
    return "; ".join(
        f"{name_years(year for year in left_out if left_out[year] == reason)} ({reason})"
        for reason in dict.fromkeys(left_out.values())
    )


def _one_survey(survey: pd.DataFrame | pd.Series) -> dict[int, float]:
    draws = as_draws(survey, ["survey"])
    highest, lowest = np.fmax.reduce(draws["survey"]), np.fmin.reduce(draws["survey"])
    if (highest > lowest).any():
        raise InputError(
            f"The survey differs between draws in {name_years(draws.years[highest > lowest])}. "
            "It is an observation: give one value a year."
        )
    return dict(zip(draws.years.tolist(), highest.tolist(), strict=True))


def _tails(level: float) -> tuple[float, float]:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
    return (1 - level) / 2, (1 + level) / 2
