"""Reference points by long-term simulation, as ICES computes them."""

from inspect import signature
from typing import Any, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.advice.biomass_limits import choose_limits, is_number
from srlib.advice.long_term import Trial
from srlib.advice.result import ReferencePoints, evaluate
from srlib.advice.schedules import Span, make_schedules
from srlib.advice.sources import Model, Source, make_source
from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Curves, compare
from srlib.recruitment.curves.fitting import fit
from srlib.recruitment.curves.resampling import bootstrap
from srlib.recruitment.deviations import Centre
from srlib.recruitment.draws import Floats, Seed, check_choice, check_count
from srlib.recruitment.fitter.model import as_years
from srlib.recruitment.two_step import Bounding, fit_two_step
from srlib.stock import Stock, StockSource, as_stock

METHODS = ("bootstrap", "fit", "two_step", "history")
USUAL_CURVES = ("ricker", "hockey_stick", "beverton_holt")
# Levels of F times replicates times kept years, which take 12 bytes each.
LARGEST_KEPT = 50_000_000
MOST_YEARS, MOST_LEVELS, HIGHEST_F = 10_000, 500, 20


def reference_points(
    stock: StockSource,
    recruitment: Model | str = "bootstrap",
    *,
    fbar: Span,
    biology_years: Span | None = None,
    selectivity_years: Span | None = None,
    blim: float | str | None = None,
    btrigger: float | str | None = None,
    ssb_sigma: float = 0.2,
    f: ArrayLike | None = None,
    f_cv: float = 0.212,
    f_phi: float = 0.423,
    curves: Curves | None = None,
    sigma: float | None = None,
    rho: float | None = None,
    centre: Centre = "median",
    bounding: Bounding = "clamp",
    replicates: int = 1000,
    years: int = 200,
    kept: int = 50,
    seed: Seed = 1,
    **options: Any,
) -> ReferencePoints:
    """FMSY and its range, Fp05 and Flim, each with its Monte Carlo error. Read the result's `notes`.

    Args:
        stock: a table by year and age, as a file, a data frame or the result of `srlib.read_stock`.
        recruitment: "bootstrap", "fit", "two_step" or "history", made from the stock's own pairs. Or a fit,
            comparison, bootstrap, two-step or hinged-stick fit; a table of curves or of past recruits; or a
            function from spawning biomass to median recruits.
        fbar: the first and last age of mean F.
        biology_years: the first and last year that weights, maturity and M are drawn from.
        selectivity_years: the same for selectivity and the landed share; by default the biology years.
        blim: a biomass, "hinge" or "lowest". There is no default; leave it out to see those two.
        btrigger: the biomass below which the advice rule cuts F, or "bpa". By default there is no rule.
        ssb_sigma: the sd of the assessment's ln SSB, which sets Bpa and nothing else.
        f: the levels of F; by default 0 to 1.2 by 0.03.
        f_cv, f_phi: the sd of the innovations of ln(realised F / intended F), and its autocorrelation.
        curves: those that "bootstrap" and "fit" try. `options` are those of `srlib.fit`.
        sigma, rho: the sd and autocorrelation of log recruitment about a curve, instead of its own.
        centre: whether a curve is the "median" or the "mean" of recruitment.
        bounding: as in `TwoStep.simulate`.
        replicates, years, kept: the last `kept` years of every replicate are pooled.
    """
    levels = _levels(f)
    _check_size(len(levels), replicates, years, kept)
    _check_spreads(f_cv=f_cv, ssb_sigma=ssb_sigma, sigma=sigma, f_phi=f_phi, rho=rho)
    if unknown := set(options) - set(signature(fit).parameters):
        raise InputError(f"There is no option {min(unknown)}, here or in srlib.fit.")
    check_choice("centre", centre, get_args(Centre))
    if isinstance(seed, int):
        check_count("seed", seed, minimum=0)
    stock = as_stock(stock)
    schedules = make_schedules(stock, fbar, biology_years, selectivity_years)
    for_fitting, for_simulation = np.random.default_rng(seed).integers(2**63, size=2).tolist()

    if isinstance(recruitment, str):
        recruitment = _from_pairs(stock, recruitment, curves, options, replicates, for_fitting)
    elif curves is not None or options:
        name = next(iter(options), "curves")
        raise InputError(f"{name} is not an option here: recruitment is given, so nothing is fitted.")
    source = make_source(recruitment, sigma, rho, centre, bounding)
    pairs, ssb = _past(stock, source)
    limits = choose_limits(blim, btrigger, ssb_sigma, ssb, pairs)
    trial = Trial(
        schedules=schedules,
        source=source,
        usual=_usual_recruitment(source, pairs, limits.blim),
        f=levels,
        btrigger=limits.btrigger,
        f_cv=float(f_cv),
        f_phi=float(f_phi),
        replicates=replicates,
        years=years,
        kept=kept,
        seed=for_simulation,
    )
    return evaluate(trial, limits, ssb)


def _from_pairs(
    stock: Stock, method: str, curves: Curves | None, options: dict[str, Any], replicates: int, seed: int
) -> Model:
    check_choice("recruitment", method, METHODS)
    pairs = stock.pairs
    if method in ("bootstrap", "fit"):
        comparison = compare(pairs, USUAL_CURVES if curves is None else curves, **options)
        fitted = comparison if len(comparison.fits) > 1 else comparison.best
        kind = "residual" if comparison.best.model.ar1 else "pairs"
        return fitted if method == "fit" else bootstrap(fitted, kind, replicates, seed=seed)
    if curves is not None or set(options) - {"exclude"}:
        raise InputError(
            f"{method} recruitment has no curve. Of the options for fitting it takes only exclude."
        )
    pairs = pairs[~pairs["year"].isin(as_years(options.get("exclude"), "exclude"))]
    return fit_two_step(pairs) if method == "two_step" else pairs


def _past(stock: Stock, source: Source) -> tuple[pd.DataFrame | None, pd.Series | None]:
    """The pairs that the model was fitted to, or else the stock's; and all known spawning biomass."""
    if stock.has("numbers") and len(stock.pairs):
        return stock.pairs if source.pairs is None else source.pairs, stock.ssb
    return source.pairs, None if source.pairs is None else source.pairs.set_index("year")["ssb"]


def _usual_recruitment(source: Source, pairs: pd.DataFrame | None, blim: float) -> float:
    if source.usual is not None:
        usual = source.usual
    elif pairs is not None:
        usual = float(pairs["recruits"].mean())
    else:
        draws = np.arange(len(source.weights))
        usual = float(np.median(source.median(draws)(np.full((1, len(draws)), blim))))
    if not 1e-15 < usual < 1e20:
        raise InputError(
            f"Recruitment of about {usual:g} cannot be simulated. Check the curve and the units."
        )
    return usual


def _levels(f: ArrayLike | None) -> Floats:
    try:
        levels = np.arange(41) * 3 / 100 if f is None else np.array(f, dtype=float)
    except (TypeError, ValueError):
        levels = np.empty(0)
    rising = levels.ndim == 1 and 5 <= len(levels) <= MOST_LEVELS and (np.diff(levels) > 0).all()
    if not (rising and levels[0] >= 0 and levels[-1] <= HIGHEST_F):
        raise InputError(f"The grid of F needs 5 to {MOST_LEVELS} rising levels, between 0 and {HIGHEST_F}.")
    return levels


def _check_size(levels: int, replicates: int, years: int, kept: int) -> None:
    check_count("replicates", replicates, minimum=10)
    check_count("kept", kept, minimum=2)
    check_count("years", years, minimum=kept)
    if years > MOST_YEARS:
        raise InputError(f"years is limited to {MOST_YEARS:,}; a few hundred are usually enough.")
    if (size := levels * replicates * kept) > LARGEST_KEPT:
        raise InputError(
            f"{levels} levels of F, {replicates:,} replicates and {kept} kept years make {size:,} values; "
            f"the limit is {LARGEST_KEPT:,}. Use fewer replicates or levels."
        )


def _check_spreads(**values: float | None) -> None:
    ranges = {"f_cv": (0, 2), "ssb_sigma": (0, 2), "sigma": (0, 5), "f_phi": (-0.99, 0.99), "rho": (-1, 1)}
    for name, value in values.items():
        least, most = ranges[name]
        if value is None and name in ("sigma", "rho"):
            continue
        if value is None or not (is_number(value) and least <= value <= most):
            raise InputError(f"{name} must be a number from {least} to {most}, not {value!r}.")
