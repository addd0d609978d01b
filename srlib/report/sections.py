"""Lay out each result of the one-stock notebook as text, tables and figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from srlib.advice.salmon import SalmonPoints
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.conversions import forms
from srlib.recruitment.curves.profiles import Profile
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.fitter.notes import INFINITE
from srlib.report import evidence, figures
from srlib.report.document import Report
from srlib.report.plain_language import name, percent
from srlib.words import listing, number, year_spans

WEIGHT_DIGITS = {"−lnL": 2, "AICc": 2, "weight": 2, "best in bootstrap": 2}
_STANDS_FOR = ", and its huge value only stands for that limit"
ALTERNATIVE_DIGITS = {"change in AICc": 1, "weight of constant": 2}


def assumptions(report: Report, options: Mapping[str, Any]) -> None:
    """Say what the options ask of the model."""
    parts = [
        "Laplace errors in log recruitment" if options.get("errors") == "laplace" else "lognormal errors"
    ]
    parts += ["AR(1) residuals"] * bool(options.get("ar1"))
    parts += [f"a separate sigma for {year_spans(group)}" for group in options.get("variance_groups", ())]
    if "regimes" in options:
        shift = options.get("shift", "level").replace("both", "level and variance")
        parts.append(f"a shift in {shift} in {listing(options['regimes'])}")
    parts += [f"{key} fixed at {number(value)}" for key, value in options.get("fixed", {}).items()]
    for key, ends in options.get("bounds", {}).items():
        sides = zip(("at least", "at most"), ends, strict=True)
        parts += [f"{key} {side} {number(end)}" for side, end in sides if end is not None]
    if "spr0" in options:
        parts.append(f"an unfished biomass per recruit of {number(options['spr0'])}")
    excluded = f" They exclude {year_spans(options['exclude'])}." if options.get("exclude") else ""
    report.say(f"The fits assume {listing(parts)}.{excluded}")


def data(report: Report, pairs: pd.DataFrame, options: Mapping[str, Any]) -> None:
    report.facts()
    assumptions(report, options)
    medians = " Each value is the median of the draws." * ("draw" in report.pairs)
    report.figure(
        figures.series(pairs),
        f"Spawning biomass, and the recruits that it produced.{medians}",
        "Two line charts by spawning year: spawning biomass above and recruits below.",
    )


def weights_table(comparison: Comparison, resampled: Bootstrap) -> pd.DataFrame:
    rows = [
        (fit.title, fit.formula, fit.k, fit.nll, fit.aicc, comparison.weights[curve], resampled.shares[curve])
        for curve, fit in comparison.fits.items()
    ]
    table = pd.DataFrame(rows, columns=["curve", "formula", "k", *WEIGHT_DIGITS])
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def curves(report: Report, pairs: pd.DataFrame, comparison: Comparison, resampled: Bootstrap) -> None:
    best = comparison.best
    regime = " The curves are those of the latest regime." * (len(best.levels) > 1)
    report.figure(
        figures.curves(pairs, resampled),
        f"The pairs and the curves, with their weights. The band comes from {resampled.replicates} "
        "replicates of a "
        f"{resampled.kind} bootstrap, each keeping its best curve. The dotted upright marks the "
        f"lowest biomass.{regime}",
        "Recruits against spawning biomass, with each fitted curve, their average and an uncertainty band.",
    )
    report.table(
        weights_table(comparison, resampled),
        "curves",
        "The curves by weight. k counts the estimated parameters, and −lnL leaves out the 2π term. "
        "The last column is the share of bootstrap replicates in which the curve was best.",
        WEIGHT_DIGITS,
    )
    report.notes([*comparison.notes, *(resampled.notes[:1] if resampled.failures else ())])
    grid, year = np.linspace(0.01, 1, 100) * best.ssb.max(), int(best.years[-1])
    drawn = {curve: fit.predict(grid, year) for curve, fit in comparison.fits.items()}
    report.keep(
        resampled.band(grid, year=year).assign(average=comparison.predict(grid, year), **drawn), "predictions"
    )


def low_biomass(report: Report, comparison: Comparison, resampled: Bootstrap) -> None:
    ssb = comparison.best.ssb
    report.table(
        evidence.low_biomass(comparison, resampled),
        "low_biomass",
        f"Recruitment at the lowest biomass ({number(ssb.min())}) and at half of it, as a share of "
        "that at the "
        f"median biomass ({number(np.median(ssb))}). The second column is an extrapolation.",
        2,
    )


def estimates(
    report: Report,
    comparison: Comparison,
    errors: Mapping[str, pd.DataFrame],
    profiles: Mapping[str, Mapping[str, Profile]],
) -> None:
    for curve in sorted(comparison.fits, key=lambda curve: -round(comparison.weights[curve], 7)):
        fit, own = comparison.fits[curve], profiles[curve]
        table = fit.summary.assign(
            SE=errors[curve]["se"],
            lower=pd.Series({key: profile.lower for key, profile in own.items()}, dtype=float),
            upper=pd.Series({key: profile.upper for key, profile in own.items()}, dtype=float),
        )
        table.loc[table["fixed"], "meaning"] += " (fixed)"
        for key, mark in fit.on_bound.items():
            if mark == INFINITE:
                table.loc[key, "estimate"] = np.inf
            else:
                table.loc[key, "meaning"] += f" ({mark})"
        shown = table[["estimate", "SE", "lower", "upper", "meaning"]]
        report.table(shown, f"estimates_{curve}", f"{fit.title}, {fit.formula}, with 95% profile limits.")
        peaks = [note for profile in own.values() for note in profile.notes if "separate peaks" in note]
        notes = [note.replace(_STANDS_FOR, "") for note in fit.notes]
        report.notes([*notes, *peaks, *_unfished(report, fit)])
    if shown_profiles := figures.telling(profiles):
        report.figure(
            figures.profiles(shown_profiles),
            "Likelihood profiles. Values under the dashed line are inside the 95% interval.",
            "One panel for each curve: the rise in negative log-likelihood against one of its parameters.",
        )
        tables = {(c, key): p.table for c, own in profiles.items() for key, p in own.items()}
        report.keep(pd.concat(tables, names=["curve", "parameter", None]).droplevel(2), "profiles")
    rows = [
        {"curve": fit.title, "package": form.package, "model": form.model, "formula": form.formula}
        | form.parameters
        for fit in comparison.fits.values()
        for form in forms(fit.model.curve, fit.parameters)
    ]
    report.table(pd.DataFrame(rows), "conversions", "The same curves as R packages write them.", fold=True)


def _unfished(report: Report, fit: Fit) -> list[str]:
    """A fit's unfished biomass is that of median recruitment, and an assessment's that of the mean."""
    if not 0 < fit.estimates.get("ssb0", 0) < np.inf or fit.on_bound.get("ssb0") or not fit.model.spr0:
        return []
    text = "r0 and ssb0 are those of median recruitment."
    if fit.model.errors != "laplace" and len(fit.sigmas) == len(fit.levels) == 1:
        factor = np.exp(fit.sigma**2 / (1 - fit.rho**2) / 2)
        grid = fit.estimates["ssb0"] * np.geomspace(1, 1e4, 50_000)
        replaced = grid[factor * fit.predict(grid) * fit.model.spr0 >= grid]
        if 0 < len(replaced) < len(grid):
            text += (
                f" Mean recruitment is {factor:.2f} times the median, which gives an unfished biomass of "
                f"{number(replaced[-1], figures=3)}."
            )
    if (own := report.account.curve) and own.unfished_ssb:
        text += f" The assessment's own, {number(own.unfished_ssb, figures=3)}, is for mean recruitment."
    return [text]


def bootstraps(report: Report, best: Fit, results: Sequence[Bootstrap]) -> None:
    if not results:
        return
    rows = [
        result.intervals().assign(bootstrap=result.kind, failed=result.failures).reset_index()
        for result in results
    ]
    table = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    report.table(
        table[["parameter", "bootstrap", "estimate", "lower", "median", "upper", "failed"]],
        "bootstraps",
        f"95% intervals for {name(best)}, from {results[0].replicates} replicates of each bootstrap.",
    )
    shared = [note for note in results[0].notes if all(note in result.notes for result in results)]
    report.notes(shared)
    report.notes(
        f"{result.kind.capitalize()} bootstrap: {note}"
        for result in results
        for note in result.notes
        if note not in shared
    )


def checks(report: Report, best: Fit, found: evidence.Checks) -> None:
    report.figure(
        figures.checks(best, found),
        f"Residuals about {name(best)}, and how far it moves, over the observed biomasses, when years "
        "are removed. "
        "Ending the series earlier refits the curve, not the assessment.",
        "Four panels: residuals by year and by biomass, and the change in the curve as years are left out.",
    )
    tests = found.tests.rename(columns={"p_value": "p", "meaning": "a small p suggests that"})
    caption = "Tests of those residuals. Among six tests, one p under 0.05 is no great surprise."
    report.table(
        tests,
        "residual_tests",
        caption + " They need six pairs and some scatter." * bool(tests["p"].isna().all()),
        {"statistic": 2, "p": 3},
    )
    report.table(
        found.alternatives,
        "alternatives",
        "The comparison repeated under other assumptions. A negative change is a better fit. The year of a "
        "shift is the best of many, so it flatters the shift even though it is counted as a parameter.",
        ALTERNATIVE_DIGITS,
    )
    report.table(best.residuals, "residuals", "The pairs, fitted values and residuals.", fold=True)
    report.table(found.jackknife, "jackknife", "The fit without each year in turn.", fold=True)
    report.table(found.peels, "retrospective", "The fit as the last years are removed.", fold=True)


def salmon(report: Report, points: SalmonPoints, comparison: Comparison) -> None:
    report.figure(
        figures.alone(points),
        "The Ricker curve of median recruitment, the line of replacement, and the reference points.",
        "Recruits against spawners, with the Ricker curve, the one-to-one line, Sgen and SMSY.",
    )
    report.table(
        points.summary,
        "salmon_reference_points",
        f"Reference points of the Ricker curve, which has {percent(comparison.weights['ricker'])} of the "
        "weight, with 95% intervals from a residual bootstrap.",
    )
    report.notes(points.notes)


def draws(report: Report, comparison: Comparison, fits: pd.DataFrame) -> None:
    report.keep(fits, "draw_fits")
    fitted = fits.dropna(subset="nll")
    most = fitted["weight"] >= fitted.groupby("draw")["weight"].transform("max") * (1 - 1e-7)
    wins = most / most.groupby(fitted["draw"]).transform("sum")
    support, spread = [], []
    for curve, rows in fitted.groupby("curve", sort=False):
        fit = comparison.fits[str(curve)]
        support.append(
            (fit.title, rows["weight"].mean(), wins[rows.index].mean(), (rows["collapsed"] != "").mean())
        )
        spread += [
            (fit.title, key, value, *np.quantile(rows[key], [0.025, 0.5, 0.975], method="nearest"))
            for key, value in fit.estimates.items()
        ]
    report.table(
        pd.DataFrame(support, columns=["curve", "mean weight", "share best", "share collapsed"]),
        "draw_weights",
        f"Support for each curve over {fits['draw'].nunique()} draws. A collapsed curve is a "
        "constant, a line or a "
        "power over the data. Every draw's fits are in draw_fits.csv.",
        2,
    )
    report.table(
        pd.DataFrame(spread, columns=["curve", "parameter", "fit to medians", "2.5%", "50%", "97.5%"]),
        "draw_estimates",
        "Percentiles of the estimates over the draws. A huge value stands for a collapsed curve's "
        "infinite one.",
        fold=True,
    )
