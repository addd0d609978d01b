"""Histories that the stock might have had, and its curves fitted again to each."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from srlib.advice.long_term import share_out
from srlib.advice.sources import Carried, carried
from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Comparison, criterion
from srlib.recruitment.curves.fitting import fit as fit_curve
from srlib.recruitment.curves.fitting import fit_model
from srlib.recruitment.curves.forms import hockey_stick
from srlib.recruitment.curves.future import continued
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.draws import Floats, as_draws, check_count, complete_years
from srlib.recruitment.fitter.series import autoregression, colour, year_gaps

MOST_DRAWS = 2000
_HIGHEST_RHO = 0.95


def resample_pairs(fitted: Fit | Comparison, draws: int = 100, *, seed: int = 1) -> pd.DataFrame:
    """Other recruitments from the same spawners, as `draw`, `year`, `ssb` and `recruits`.

    Each draw takes one of the curves, in proportion to its weight, and lognormal AR(1) deviations like its
    residuals. The random numbers go by the calendar, so two assessments of a stock share them.
    """
    check_count("draws", draws)
    check_count("seed", seed, minimum=0)
    if draws > MOST_DRAWS:
        raise InputError(f"draws is limited to {MOST_DRAWS:,}; a few hundred are usually enough.")
    table, _, fits = carried(fitted)
    if not fits or len(table) != len(fits):
        raise InputError("Pairs are resampled from the result of srlib.fit or srlib.compare.")
    if fits[0].model.changing:
        raise InputError("Changing productivity cannot be resampled about one curve. Use srlib.bootstrap.")
    years, n = fits[0].years, fits[0].n
    chosen = share_out(np.asarray(table.get("weight", [1.0])), draws)
    # Residuals understate both the correlation and the spread of the deviations behind them.
    seen, fitted_parameters = table["rho"].to_numpy(), np.array([fit.k - 1 for fit in fits])
    rho = (seen + (fitted_parameters * (1 + seen) + 2 * seen) / n).clip(-_HIGHEST_RHO, _HIGHEST_RHO)
    innovation = np.array([fit.sigma_in(years) for fit in fits]).T
    if not fits[0].model.ar1:
        innovation = innovation * np.sqrt(1 - seen**2)
    innovation = innovation * np.sqrt(n / np.maximum(n - fitted_parameters - 1, 1))
    noise = np.array(
        [np.random.default_rng([seed, year % 2**32]).standard_normal(draws) for year in years.tolist()]
    )
    deviations = colour(
        noise * innovation[:, chosen],
        *autoregression(rho[chosen], year_gaps(years)[:, None] * np.ones(draws)),
    )
    medians = np.array([fit.predict(fit.ssb, years) for fit in fits])
    columns = {
        "draw": np.arange(draws).repeat(n),
        "year": np.tile(years, draws),
        "ssb": np.tile(fits[0].ssb, draws),
    }
    return pd.DataFrame(columns | {"recruits": (medians[chosen] * np.exp(deviations.T)).ravel()})


def refitted(fitted: Any, draws: pd.DataFrame, **fixed: Floats) -> Carried:
    """For each draw, the best of the curves as fitted to it, with `fixed` values that may differ by draw."""
    fits = carried(fitted).fits
    years = fits[0].years
    series = complete_years(as_draws(draws[draws["year"].isin(years)], ["ssb", "recruits"]), at_least=1)
    if not np.array_equal(series.years, years):
        raise InputError("Every draw must have all the years that were fitted.")
    ssb, recruits, tables, nlls = series["ssb"], series["recruits"], [], []
    for fit in fits:
        # A prior is one more observation, so it varies between the draws too.
        rng = np.random.default_rng(0)
        priors = {name: (rng.normal(*prior, len(ssb)), prior[1]) for name, prior in fit.model.priors.items()}
        batch = replace(fit.model, fixed=fit.model.fixed | fixed, priors=priors).fit(years, ssb, recruits)
        estimates = pd.DataFrame({"curve": fit.curve, "collapsed": "", **batch.estimates})
        tables.append(continued(estimates, fit, recruits, ssb).assign(hinge=estimates.get("hinge", np.nan)))
        nlls.append(batch.nll)
    if not np.isfinite(nlls).any(axis=0).all():
        raise InputError("No curve can be fitted to some of the draws.")
    best = criterion(np.array(nlls), len(years), np.array([[fit.k] for fit in fits])).argmin(axis=0)
    table = pd.concat([table[best == index] for index, table in enumerate(tables)]).sort_index()
    return Carried(table, f"The best curve of each of {len(table)} draws", fits)


def stick_like(fits: tuple[Fit, ...], pairs: Any, hinge: float | None = None) -> Fit:
    """A hockey stick with the pairs, errors and regimes of any `fits`. Its hinge is given or estimated."""
    fixed = {"hinge": hinge} if hinge else {}
    if not fits:
        return fit_curve(pairs, hockey_stick, fixed=fixed)
    like = next((one for one in fits if one.model.curve is hockey_stick), fits[0])
    if like.model.curve is hockey_stick and not hinge:
        return like

    def kept(limits: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in limits.items() if name in ("rho", *like.model.further)}

    model = replace(like.model, curve=hockey_stick, bounds=kept(like.model.bounds))
    model = replace(model, fixed=kept(model.fixed) | fixed, priors=kept(model.priors))
    return fit_model(model, like.years, like.ssb, like.recruits, like.units)
