"""Residual, parametric and pairs bootstraps, of one curve or of a choice among several."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import FitWarning, InputError
from srlib.recruitment.curves import coverage, future
from srlib.recruitment.curves.comparison import Comparison, column_order, criterion
from srlib.recruitment.curves.profiles import check_level
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import Seed, check_choice, check_count
from srlib.recruitment.fitter.notes import collapse
from srlib.recruitment.fitter.series import autoregression, colour, year_gaps
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    source: Fit | Comparison
    notes: tuple[str, ...]
    adjusted: bool = False

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits to the original pairs, by curve."""
        return _fits(self.source)

    def probabilities(self, level: float = 0.95) -> list[float]:
        """Where an interval's lower end, its median and its upper end lie among the replicates."""
        check_level(level)
        tail = (1 - level) / 2
        if self.adjusted:
            tail = coverage.adjusted_tail(level, *coverage.size(_best(self.source)))
        return [tail, 0.5, 1 - tail]

    def intervals(self, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals of each estimate; after a comparison, over the replicates each curve won."""
        probabilities = self.probabilities(level)
        tables = {}
        for name, rows in self.estimates.groupby("curve", sort=False):
            original = self.fits[name].estimates
            values = rows[list(original)].to_numpy()
            # R0 is infinite without density dependence, and nothing can be interpolated towards that.
            method = "linear" if np.isfinite(values).all() else "nearest"
            limits = np.quantile(values, probabilities, axis=0, method=method)  # type: ignore[call-overload]
            if self.adjusted:
                limits = np.transpose(list(map(coverage.reflected, original, original.values(), limits.T)))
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
            recruits[won] = fit.model.curve(biomass, **values)
            if year is not None and won.any():
                recruits[won] *= np.exp(future.log_levels(fit, self.estimates[won], year, drawn=True))[
                    :, None
                ]
        return recruits

    def band(self, ssb: ArrayLike, level: float = 0.95, year: int | None = None) -> pd.DataFrame:
        """A pointwise interval for median recruitment, with the columns ssb, lower, median and upper."""
        lower, median, upper = np.quantile(self.predict(ssb, year), self.probabilities(level), axis=0)
        return pd.DataFrame({"ssb": np.atleast_1d(ssb), "lower": lower, "median": median, "upper": upper})

    def plot(self, ax: "Axes | None" = None, *, level: float = 0.95) -> "Axes":
        """Draw the pairs and the fitted curves over the band."""
        from srlib.plots import curves

        return curves.bootstrap(self, ax, level)

    def _heading(self) -> str:
        return f"{self.kind.capitalize()} bootstrap: {self.replicates} replicates, {self.failures} failed"

    def _repr_html_(self) -> str:
        marks = [
            f"{fit.title}: the estimate of {name} is {mark}."
            for fit in self.fits.values()
            for name, mark in fit.on_bound.items()
        ]
        return result_html(f"{self._heading()}; 95% intervals", self.intervals(), [*self.notes, *marks])

    def __repr__(self) -> str:
        table = self.intervals().to_string(float_format="{:.4g}".format)
        return "\n".join([self._heading(), table, *(f"Note: {note}" for note in self.notes)])


def _fits(source: Fit | Comparison) -> dict[str, Fit]:
    return source.fits if isinstance(source, Comparison) else {source.curve: source}


def _best(source: Fit | Comparison) -> Fit:
    return source.best if isinstance(source, Comparison) else source


def bootstrap(
    fit: Fit | Comparison,
    kind: str | None = None,
    replicates: int = 1000,
    *,
    seed: Seed = 0,
    adjusted: bool = False,
) -> Bootstrap:
    """Refit to resampled data. Given a comparison, each replicate keeps the curve with the lowest AICc.

    `kind` is "residual" (draw the fitted residuals again), "parametric" (draw from the fitted error
    distribution) or "pairs" (draw whole years). The default is "pairs" for a comparison without AR(1),
    because it presumes no curve, and otherwise "residual". The first two simulate from a comparison's best.
    Changing productivity allows only "parametric". Each replicate draws the mean of each prior afresh.
    `adjusted` takes intervals and bands from further out in the tails, to allow for few or correlated years,
    and removes the downward bias from those of sigma and rho.
    """
    fits = _fits(fit)
    source = _best(fit)
    if kind is None:
        kind = source.model.resampling if isinstance(fit, Comparison) or source.model.changing else "residual"
    check_choice("kind", kind, KINDS)
    check_count("replicates", replicates)
    if replicates > MAX_REPLICATES:
        raise InputError(f"replicates is limited to {MAX_REPLICATES:,}; a few thousand are usually enough.")
    if kind == "pairs" and source.model.ar1:
        raise InputError("Drawing pairs breaks the order of years that AR(1) needs. Use kind='residual'.")
    if kind != "parametric" and source.model.changing:
        raise InputError(
            f"With {source.model.productivity} productivity the years are not exchangeable, and the "
            "residuals are not the errors. Use kind='parametric'."
        )

    generator, block = np.random.default_rng(seed), max(1, _BLOCK // source.n)
    parts = [
        _refit(
            list(fits.values()), *_resample(source, kind, min(block, replicates - done), generator), generator
        )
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
    notes += coverage.about_bootstrap(source, adjusted)
    shares = dict(zip(fits, (np.asarray(wins) / len(estimates)).tolist(), strict=True))
    return Bootstrap(
        kind, replicates, failures, estimates.rename_axis("replicate"), shares, fit, tuple(notes), adjusted
    )


def _resample(
    fit: Fit, kind: str, count: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Years, biomass and recruits as (replicate, year). A year draws within its variance group and regime."""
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
            return fit.years[drawn] if model.covariates else fit.years, fit.ssb[drawn], fit.recruits[drawn]
        residuals = fit.residuals["standardised"]
        noise = (
            residuals - residuals.groupby(strata).transform("median" if model.errors == "laplace" else "mean")
        ).to_numpy()[drawn]
    errors = noise * fit.sigma_in(fit.years)
    if model.ar1:
        carried, stretch = autoregression(fit.rho, year_gaps(fit.years))
        errors = colour(errors.T, carried[:, None], stretch[:, None]).T
    if model.changing:
        return (
            fit.years,
            fit.ssb[None],
            fit.predict(fit.ssb) * np.exp(errors + future.new_levels(fit, count, generator)),
        )
    return fit.years, fit.ssb[None], fit.predict(fit.ssb, fit.years) * np.exp(errors)


def _refit(
    fits: list[Fit], years: np.ndarray, ssb: np.ndarray, recruits: np.ndarray, generator: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Each replicate's best curve, and how many replicates each curve won, with ties shared."""
    tables = []
    for fit in fits:
        # A prior is one more observation: the same mean in every replicate would hide its uncertainty.
        priors = {
            name: (generator.normal(mean, sd, len(recruits)), sd)
            for name, (mean, sd) in fit.model.priors.items()
        }
        batch = replace(fit.model, priors=priors).fit(years, ssb, recruits)
        # Repeats of a few pairs can lie on the curve exactly, which is no estimate of anything.
        exact = (batch.sigmas < 1e-4 * min(fit.sigmas.values())).any(axis=1) & (not fit.model.changing)
        estimates = {name: values for name, values in batch.estimates.items() if name in fit.estimates}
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
