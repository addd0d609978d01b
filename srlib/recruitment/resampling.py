"""Residual, parametric and pairs bootstraps, of one curve or of a choice among several."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import FitWarning, InputError
from srlib.recruitment.comparison import Comparison, column_order, criterion
from srlib.recruitment.curves import CURVES
from srlib.recruitment.draws import Seed, check_choice, check_count
from srlib.recruitment.notes import collapse
from srlib.recruitment.profiles import check_level
from srlib.recruitment.result import Fit
from srlib.recruitment.series import autoregression, colour, year_gaps

KINDS = ("residual", "parametric", "pairs")
MAX_REPLICATES = 1_000_000
# Simulated observations held at once.
_BLOCK = 2**20
# Criteria this close belong to curves that have collapsed to the same thing.
_SAME = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The result of `srlib.bootstrap`.

    `estimates` has a row for each replicate that could be fitted: its curve, nll, estimates and how it
    collapsed, if it did. `failures` counts the others. `shares` says how often each curve was the best.
    """

    kind: str
    replicates: int
    failures: int
    estimates: pd.DataFrame
    shares: dict[str, float]
    fits: dict[str, Fit]
    notes: tuple[str, ...]

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals of each estimate; after a comparison, over the replicates each curve won."""
        probabilities = _percentiles(level)
        tables = {}
        for name, rows in self.estimates.groupby("curve", sort=False):
            original = self.fits[name].estimates
            values = rows[list(original)].to_numpy()
            # R0 is infinite without density dependence, and nothing can be interpolated towards that.
            method = "linear" if np.isfinite(values).all() else "nearest"
            limits = np.quantile(values, probabilities, axis=0, method=method)  # type: ignore[call-overload]
            tables[name] = pd.DataFrame(
                {"estimate": pd.Series(original)}
                | dict(zip(("lower", "median", "upper"), limits, strict=True))
            ).rename_axis("parameter")
        if len(self.fits) == 1:
            return next(iter(tables.values()))
        return pd.concat({name: tables[name] for name in self.fits if name in tables}, names=["curve"])

    def predict(self, ssb: ArrayLike, year: int | None = None) -> np.ndarray:
        """Each replicate's curve, as (replicate, biomass). `year` picks the regime, as in `Fit.predict`."""
        biomass = np.atleast_1d(np.asarray(ssb, dtype=float))
        recruits = np.empty((len(self.estimates), len(biomass)))
        for name, fit in self.fits.items():
            won = (self.estimates["curve"] == name).to_numpy()
            values = {key: self.estimates[key].to_numpy()[won, None] for key in fit.parameters}
            recruits[won] = CURVES[name](biomass, **values)
            if year is not None and (regime := int(fit.model.regime_of(year))):
                recruits[won] *= self.estimates[f"level ({fit.model.level_names[regime]})"].to_numpy()[
                    won, None
                ]
        return recruits

    def band(self, ssb: ArrayLike, level: float = 0.95, year: int | None = None) -> pd.DataFrame:
        """A pointwise interval for median recruitment, with the columns ssb, lower, median and upper."""
        lower, median, upper = np.quantile(self.predict(ssb, year), _percentiles(level), axis=0)
        return pd.DataFrame({"ssb": np.atleast_1d(ssb), "lower": lower, "median": median, "upper": upper})

    def __repr__(self) -> str:
        heading = f"{self.kind.capitalize()} bootstrap: {self.replicates} replicates, {self.failures} failed"
        table = self.intervals().to_string(float_format="{:.4g}".format)
        return "\n".join([heading, table, *(f"Note: {note}" for note in self.notes)])


def _percentiles(level: float) -> list[float]:
    check_level(level)
    return [(1 - level) / 2, 0.5, (1 + level) / 2]


def bootstrap(
    fit: Fit | Comparison, kind: str | None = None, replicates: int = 1000, *, seed: Seed = 0
) -> Bootstrap:
    """Refit to resampled data. Given a comparison, each replicate keeps the curve with the lowest AICc.

    `kind` is "residual" (draw the fitted residuals again), "parametric" (draw from the fitted error
    distribution) or "pairs" (draw whole years). The default is "pairs" for a comparison without AR(1),
    because it presumes no curve, and otherwise "residual". The first two simulate from a comparison's best.
    """
    fits = fit.fits if isinstance(fit, Comparison) else {fit.curve: fit}
    source = fit.best if isinstance(fit, Comparison) else fit
    if kind is None:
        kind = "pairs" if isinstance(fit, Comparison) and not source.model.ar1 else "residual"
    check_choice("kind", kind, KINDS)
    check_count("replicates", replicates)
    if replicates > MAX_REPLICATES:
        raise InputError(f"replicates is limited to {MAX_REPLICATES:,}; a few thousand are usually enough.")
    if kind == "pairs" and source.model.ar1:
        raise InputError("Drawing pairs breaks the order of years that AR(1) needs. Use kind='residual'.")

    generator, block = np.random.default_rng(seed), max(1, _BLOCK // source.n)
    parts = [
        _refit(list(fits.values()), *_resample(source, kind, min(block, replicates - done), generator))
        for done in range(0, replicates, block)
    ]
    estimates = pd.concat([table for table, _ in parts], ignore_index=True).dropna(subset="nll")
    if estimates.empty:
        raise InputError("No replicate could be fitted: there are too few distinct pairs to resample.")
    wins, failures = sum(won for _, won in parts), replicates - len(estimates)
    notes = []
    if failures:
        notes.append(
            f"{failures} of {replicates} replicates had too few distinct pairs to fit, and are left out."
        )
        if failures > replicates / 20:
            warnings.warn(notes[0], FitWarning, stacklevel=2)
    for form, words in (
        ("constant", "constant recruitment"),
        ("line", "a line"),
        ("power", "a power of biomass"),
    ):
        if count := int((estimates["collapsed"] == form).sum()):
            notes.append(f"In {count} of {len(estimates)} replicates the curve collapsed to {words}.")
    shares = dict(zip(fits, (np.asarray(wins) / len(estimates)).tolist(), strict=True))
    return Bootstrap(
        kind, replicates, failures, estimates.rename_axis("replicate"), shares, fits, tuple(notes)
    )


def _resample(
    fit: Fit, kind: str, count: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Biomass and recruits as (replicate, year). A year draws only from its own variance group and regime."""
    model = fit.model
    if kind == "parametric":
        shape = (count, fit.n)
        laplace = model.errors == "laplace"
        noise = generator.laplace(0, np.sqrt(0.5), shape) if laplace else generator.standard_normal(shape)
    else:
        strata = model.group_of(fit.years)
        if kind == "pairs":
            strata = strata * len(fit.levels) + model.regime_of(fit.years)
        drawn = np.empty((count, fit.n), dtype=int)
        for stratum in np.unique(strata):
            members = np.flatnonzero(strata == stratum)
            drawn[:, members] = generator.choice(members, (count, len(members)))
        if kind == "pairs":
            return fit.ssb[drawn], fit.recruits[drawn]
        residuals = fit.residuals["standardised"]
        noise = (
            residuals - residuals.groupby(strata).transform("median" if model.errors == "laplace" else "mean")
        ).to_numpy()[drawn]
    errors = noise * fit.sigma_in(fit.years)
    if model.ar1:
        carried, stretch = autoregression(fit.rho, year_gaps(fit.years))
        errors = colour(errors.T, carried[:, None], stretch[:, None]).T
    return fit.ssb[None], fit.predict(fit.ssb, fit.years) * np.exp(errors)


def _refit(fits: list[Fit], ssb: np.ndarray, recruits: np.ndarray) -> tuple[pd.DataFrame, np.ndarray]:
    """Each replicate's best curve, and how many replicates each curve won, with ties shared."""
    tables = []
    for fit in fits:
        batch = fit.model.fit(fit.years, ssb, recruits)
        # Repeats of a few pairs can lie on the curve exactly, which is no estimate of anything.
        exact = (batch.sigmas < 1e-4 * min(fit.sigmas.values())).any(axis=1)
        estimates = {
            name: values for name, values in fit.model.estimates(batch).items() if name in fit.estimates
        }
        collapsed = collapse(fit.model.curve, batch.parameters, ssb.min(axis=1), ssb.max(axis=1))
        nll = np.where(exact, np.nan, batch.nll)
        tables.append(pd.DataFrame({"curve": fit.curve, "nll": nll, **estimates, "collapsed": collapsed}))
    nlls = np.stack([table["nll"] for table in tables])
    scores = criterion(nlls, fits[0].n, np.array([[fit.k] for fit in fits]))
    fitted = np.isfinite(nlls).any(axis=0)
    best = scores <= scores.min(axis=0) + _SAME
    # Tied curves take turns, so that none is favoured for being listed first.
    turn = np.arange(best.shape[1]) % best.sum(axis=0)
    winner = np.argmax(best.cumsum(axis=0) > turn, axis=0)
    table = pd.concat([table[winner == index] for index, table in enumerate(tables)]).sort_index()
    order = [*sorted(table.columns.drop("collapsed"), key=column_order), "collapsed"]
    return table[order], (best / best.sum(axis=0))[:, fitted].sum(axis=1)
