"""Reference points by long-term simulation, as ICES computes them."""

from functools import cache, partial
from inspect import signature
from typing import Any, cast, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.advice.biomass_limits import check_spreads, choose_limits
from srlib.advice.grid import coarse
from srlib.advice.ices import IcesPoints
from srlib.advice.long_term import Trial, check_size
from srlib.advice.refits import stick_like
from srlib.advice.result import ReferencePoints, evaluate
from srlib.advice.schedules import Span, make_schedules
from srlib.advice.sources import Model, Source, make_source
from srlib.entry import opens
from srlib.errors import InputError
from srlib.recruitment.curves.comparison import Curves, compare
from srlib.recruitment.curves.fitting import fit
from srlib.recruitment.curves.resampling import bootstrap
from srlib.recruitment.deviations import Centre
from srlib.recruitment.draws import Floats, Seed, check_choice, check_count
from srlib.recruitment.fitter.pairs import as_years
from srlib.recruitment.two_step import Bounding, fit_two_step
from srlib.stock import Stock, StockSource

METHODS = ("bootstrap", "fit", "two_step", "history")
USUAL_CURVES = ("ricker", "hockey_stick", "beverton_holt")
MOST_YEARS, MOST_LEVELS, HIGHEST_F = 10_000, 500, 20


def reference_points(
    stock: StockSource,
    recruitment: Model | str = "bootstrap",
    *,
    fbar: Span | None = None,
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
        stock: an assessment, as a path, a data frame or the result of `srlib.read_stock`.
        recruitment: "bootstrap", "fit", "two_step" or "history", made from the stock's own pairs. Or a fit,
            comparison, bootstrap, two-step or hinged-stick fit; a table of curves or of past recruits; or a
            function from spawning biomass to median recruits.
        fbar: the first and last age of mean F; by default the stock's own.
        biology_years: the first and last year, or a set of years, that weights, maturity and M are drawn
            from; by default the last ten.
        selectivity_years: the same for selectivity and the landed share; by default the biology years.
        blim: a biomass, "hinge" or "lowest". There is no default; leave it out to see those two.
        btrigger: the biomass below which the advice rule cuts F, or "bpa". By default there is no rule.
        ssb_sigma: the sd of the assessment's ln SSB, which sets Bpa and nothing else.
        f: the levels of F; by default 0 to 1.2 by 0.03, and higher ones if a point lies there.
        f_cv, f_phi: the sd of the innovations of ln(realised F / intended F), and its autocorrelation.
        curves: those that "bootstrap" and "fit" try. `options` are those of `srlib.fit`.
        sigma, rho: the sd and autocorrelation of log recruitment about a curve, instead of its own.
        centre: whether a curve is the "median" or the "mean" of recruitment.
        bounding: as in `TwoStep.simulate`.
        replicates, years, kept: the last `kept` years of every replicate are pooled.
    """
    given = dict(locals())
    given |= given.pop("options")
    levels = _levels(given.pop("f"))
    _check_size(len(levels), replicates, years, kept)
    return evaluate(ices_points(**given), levels, extend=f is None)


@opens("stock", "stock")
@opens("pairs", "pairs")
def ices_points(
    stock: StockSource,
    recruitment: Model | str = "bootstrap",
    *,
    pairs: pd.DataFrame | None = None,
    selectivity_from: Stock | None = None,
    fbar: Span | None = None,
    biology_years: Span | None = None,
    selectivity_years: Span | None = None,
    blim: float | str | None = None,
    btrigger: float | str | None = None,
    ssb_sigma: float = 0.2,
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
) -> IcesPoints:
    """The reference points by the ICES rules. Each simulation is run when a point first needs it.

    The arguments are those of `srlib.reference_points`, but the levels of F choose themselves, and `btrigger`
    replaces the rules' own MSY Btrigger. `pairs` replace the stock's, and `selectivity_from` is another
    assessment to take selectivity and recent F from. Runs with one seed share their random numbers.
    """
    _check_size(1, replicates, years, kept)
    check_spreads(f_cv=f_cv, ssb_sigma=ssb_sigma, sigma=sigma, f_phi=f_phi, rho=rho)
    if unknown := set(options) - set(signature(fit).parameters):
        raise InputError(f"There is no option {min(unknown)}, here or in srlib.fit.")
    check_choice("centre", centre, get_args(Centre))
    if isinstance(seed, int):
        check_count("seed", seed, minimum=0)
    stock = cast(Stock, stock)
    schedules = make_schedules(stock, fbar, biology_years, selectivity_years, selectivity_from)
    for_fitting, for_simulation = np.random.default_rng(seed).integers(2**63, size=2).tolist()

    ssb = None
    if pairs is None and (isinstance(recruitment, str) or (stock.has("numbers") and len(stock.pairs))):
        pairs, ssb = stock.pairs, stock.ssb
    offered = [] if pairs is None else pairs["year"].tolist()
    if isinstance(recruitment, str):
        recruitment = _from_pairs(pairs, recruitment, curves, options, replicates, for_fitting)
        pairs = _without(pairs, options.get("exclude"))
    elif curves is not None or options:
        name = next(iter(options), "curves")
        raise InputError(f"{name} is not an option here: recruitment is given, so nothing is fitted.")
    deviating = partial(make_source, sigma=sigma, rho=rho, centre=centre, bounding=bounding)
    source = deviating(recruitment)
    pairs = source.fits[0].pairs if source.fits else pairs
    if ssb is None and pairs is not None:
        ssb = pairs.set_index("year")["ssb"]
    stick = cache(partial(stick_like, source.fits, pairs))
    limits = choose_limits(blim, btrigger, ssb_sigma, ssb, stick)
    trial = Trial(
        schedules=schedules,
        source=source,
        usual=_usual_recruitment(source, pairs, limits.blim),
        f=coarse(schedules),
        btrigger=limits.btrigger,
        f_cv=float(f_cv),
        f_phi=float(f_phi),
        replicates=replicates,
        years=years,
        kept=kept,
        seed=for_simulation,
    )
    excluded = () if pairs is None else tuple(sorted({*offered} - {*pairs["year"]}))
    return IcesPoints(trial, limits, recruitment, pairs, excluded, ssb, stick, deviating)


def _from_pairs(
    pairs: Any, method: str, curves: Curves | None, options: dict[str, Any], replicates: int, seed: int
) -> Model:
    check_choice("recruitment", method, METHODS)
    if method in ("bootstrap", "fit"):
        comparison = compare(pairs, USUAL_CURVES if curves is None else curves, **options)
        fitted = comparison if len(comparison.fits) > 1 else comparison.best
        kind = comparison.best.model.resampling
        return fitted if method == "fit" else bootstrap(fitted, kind, replicates, seed=seed)
    if curves is not None or set(options) - {"exclude"}:
        raise InputError(
            f"{method} recruitment has no curve. Of the options for fitting it takes only exclude."
        )
    pairs = _without(pairs, options.get("exclude"))
    return fit_two_step(pairs) if method == "two_step" else pairs


def _without(pairs: Any, years: Any) -> pd.DataFrame:
    return pairs[~pairs["year"].isin(as_years(years, "exclude"))]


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
    check_size(levels, replicates, kept)
