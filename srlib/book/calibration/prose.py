"""Chapter 5's computed sentences."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from srlib.book.calibration import paper, stand_in
from srlib.book.calibration.analysis import Study, by_stock
from srlib.book.calibration.inputs import STAND_IN, Inputs
from srlib.book.calibration.paper import Entry, span
from srlib.book.calibration.series import label
from srlib.book.calibration.tables import ERROR_NAMES
from srlib.book.text import escape, listing, number, year_spans
from srlib.recruitment.calibration import describe_left_out

# The series behind the paper's two conclusions.
HEADLINE = {
    "sardine": ("sardine_total", "hockey_stick", "mode"),
    "anchovy": ("anchovy", "beverton_holt", "mode"),
}


def _name(study: Study) -> str:
    return f"**{escape(study.series.label)}**"


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {line}" for line in lines)


def answer(entries: list[Entry]) -> str:
    factors = []
    for species, key in HEADLINE.items():
        whole, *_, recent = (entry.ours for entry in entries if entry.key == key)
        if whole and recent:
            factors.append(
                f"{whole.m:.2f} tonnes of spawning {species} over {year_spans(whole.years)} "
                f"({recent.m:.2f} over {year_spans(recent.years)})"
            )
    text = f"A tonne in the November survey goes with {listing(factors)}. " if factors else ""
    agreeing = sum(entry.agrees for entry in entries)
    checked = sum(entry.whole_window for entry in entries)
    return text + (
        f"Of the paper's {len(entries)} factors, the data allow a full check of {checked}, and "
        f"{'all' if agreeing == checked > 1 else agreeing} of those agree to the printed digit. Two sets of "
        "levels in its Table 3 have changed places."
    )


def stocks(annual: list[Study]) -> str:
    if all(study.series.simulated for study in annual):
        text = (
            "Figures, residuals and intervals need annual values, and the real ones cannot be shipped with "
            "this book. Those parts run here on a **wholly simulated stock**, labelled wherever it "
            "appears, whose numbers say nothing about sardine or anchovy. [Two "
            "commands](#calibration-own-data) replace it with the real series."
        )
    else:
        names = [escape(label(group[0].series.stock)) for group in by_stock(annual)]
        text = (
            f"Figures, residuals and intervals need annual values. Your data have them for {listing(names)}."
        )
        if any(len(study.series.sources) > 1 for study in annual):
            text += " The sardine series with no curve is taken from chapter 1's data."
    return f"{text}\n\n{left_out(annual)}"


def left_out(studies: list[Study]) -> str:
    lines = []
    for study in studies:
        everything = study.series.calibrate()
        reasons = {**everything.left_out, **study.main.left_out}
        reasons |= dict.fromkeys(
            sorted(set(everything.years) - set(study.windows[0])), "outside the main window"
        )
        notes = [describe_left_out(dict(sorted(reasons.items())))] if reasons else []
        if short := [window for window in study.windows if window not in study.fits]:
            notes.append(f"too few years for the window from {listing(window.start for window in short)}")
        if notes:
            lines.append(f"{_name(study)}: {'; '.join(notes)}.")
    if not lines:
        return "Every year has both a spawning biomass and a survey above zero, so none is left out."
    return f"These years are left out:\n\n{_bullets(lines)}"


def numerical_check(study: Study) -> str:
    fit = study.series.calibrate()
    found = minimize_scalar(lambda m: np.sum((fit.ssb[0] - m * fit.survey) ** 2 / fit.survey)).x
    return (
        f"{_name(study)}: the ratio of totals is {fit.m:.5f}. Minimising the sum of squares numerically "
        f"gives {found:.5f}."
    )


def comparison(entries: list[Entry]) -> str:
    agree = sum(entry.agrees for entry in entries)
    differ = sum(entry.whole_window and not entry.agrees for entry in entries)
    short = [(entry, entry.ours) for entry in entries if entry.ours and not entry.whole_window]
    absent = [entry for entry in entries if entry.ours is None]
    text = f"Of the {len(entries)} factors, {agree} agree to the printed digit. "
    if differ:
        text += f"For {differ}, the data given here cover the paper's years but give other numbers. "
    if short:
        lacking = set().union(*(set(entry.window) - ours.years for entry, ours in short))
        gap = max(abs(entry.m - ours.m) for entry, ours in short)
        reason = f"our totals leave out {year_spans(lacking)}" if lacking else "our totals cover more years"
        text += f"For {len(short)} more, {reason}, and our factors are within {gap:.3f} of the paper's. "
    if absent:
        fitting = sum(paper.fits_factor(entry.mended, entry.m) for entry in absent)
        count = "all" if fitting == len(absent) else str(fitting)
        text += (
            f"The other {len(absent)} need estimates that we do not have. For those we can only check that "
            f"the printed levels follow from the printed factor, and {count} of them do."
        )
    return text


def swap(entries: list[Entry]) -> str:
    misfits = [entry for entry in entries if not paper.fits_factor(entry.levels, entry.m)]
    moved = max(
        abs(entry.levels[survey] - entry.mended[survey]) for entry in misfits for survey in entry.levels
    )
    return (
        "A level printed to the nearest thousand tonnes pins $m$ down more tightly than its two decimals "
        f"do. In {len(entries) - len(misfits)} of the {len(entries)} cases, one value of $m$ gives both the "
        "printed factor and all its levels. The exceptions are anchovy at the posterior mode, for "
        f"{listing(span(e.window) for e in misfits)}, and each of these fits the other's levels. The slip "
        f"moves no level by more than {moved} thousand tonnes, and changes none of the paper's conclusions."
    )


def slopes(found: pd.DataFrame, inputs: Inputs) -> str:
    printed = inputs.statements[inputs.statements["survey_kt"].isna()]
    sentences = []
    for row in printed.itertuples():
        ours = found.loc[(found["stock"] == row.stock) & ~found["simulated"].astype(bool), "slope"]
        values = listing(f"{slope:.2f}" for slope in ours)
        sentences.append(
            f"For {label(row.stock).lower()} it gives {row.lowest:.1f} to {row.highest:.1f}"
            + (f"; we find {values}." if values else ", which we lack the total biomass to check.")
        )
    return " ".join(sentences)


def weights(annual: list[Study]) -> str:
    lines = []
    for study in annual:
        allowed = [ERROR_NAMES[errors] for errors in study.allowed_errors]
        rejected = [name for name in ERROR_NAMES.values() if name not in allowed]
        if allowed and rejected:
            verdict = (
                f"the residuals allow {listing(allowed, 'or')} errors, but not {listing(rejected, 'or')} ones"
            )
        else:
            verdict = "the residuals allow all three" if allowed else "the residuals fit none of the three"
        factors = study.by_errors.values()
        lines.append(
            f"{_name(study)}: {verdict}. The three put $m$ between {min(factors):.2f} and {max(factors):.2f}."
        )
        trend = study.residual_trend
        if trend:
            sides = ("below", "above") if trend < 0 else ("above", "below")
            lines[-1] += (
                f" The residuals also trend with the survey (rank correlation {number(trend, 2)}): the line "
                f"tends to run {sides[0]} the points at small surveys and {sides[1]} them at large ones."
            )
    return _bullets(lines)


def drift(annual: list[Study]) -> str:
    lines = []
    for study in annual:
        before, recent = study.before_recent, study.recent
        if before is None or recent is None:
            lines.append(f"{_name(study)}: too few years to compare the recent ones with the rest.")
            continue
        change = recent.m - before.m
        # The shorter period's degrees of freedom are the cautious choice for unequal variances.
        freedom = min(len(before.years), len(recent.years)) - 1
        error = np.hypot(before.standard_error[0], recent.standard_error[0])
        margin = stdtrit(freedom, (1 + study.settings.level) / 2) * error
        verdict = "more than the noise explains" if abs(change) > margin + 1e-9 else "within the noise"
        lines.append(
            f"{_name(study)}: $m$ is {before.m:.2f} up to {before.years[-1]} and {recent.m:.2f} after it. "
            f"The change, {number(change, 2)} ± {margin:.2f}, is {verdict}."
        )
    return _bullets(lines)


def truth(annual: list[Study], is_shipped: bool) -> str:
    if not is_shipped or annual[0].series.sources != (STAND_IN,):
        return ""
    return (
        f"The simulated stock was made with a change in $m$, from {stand_in.EARLY_M} to {stand_in.LATE_M} in "
        f"{stand_in.FIRST_LATE_YEAR}."
    )


def ballpark(annual: list[Study]) -> str:
    """What real annual series add to the chapter's answer."""
    real = [study for study in annual if not study.series.simulated]
    if not real:
        return ""
    limits = []
    for study, *_ in by_stock(real):
        lower, upper = study.main.interval(study.settings.level)
        limits.append(f"{lower:.2f} to {upper:.2f} ({escape(label(study.series.stock))})")
    return f"The annual series put {real[0].settings.level * 100:g}% limits on the factor: {listing(limits)}."


def thresholds(studies: list[Study]) -> str:
    lines = []
    for study, *_ in by_stock(studies):
        middle = sorted(study.thresholds)[len(study.thresholds) // 2]
        row = study.main.thresholds(middle, study.settings.level).iloc[0] / 1000
        lines.append(
            f"{_name(study)}: a survey of {row['survey']:g} thousand tonnes goes with {row['ssb']:.0f} "
            f"thousand tonnes of spawners. The average for such years lies between {row['lower']:.0f} and "
            f"{row['upper']:.0f}, and any one year between {row['year_lower']:.0f} and "
            f"{row['year_upper']:.0f}."
        )
        near = np.abs(np.log(study.main.survey / middle)) <= np.log(2)
        if near.sum() > 1:
            seen = study.main.ssb[0, near] / 1000
            above = np.sum(study.main.residuals[0, near] > 0)
            lines[-1] += (
                f" As a check, the {near.sum()} years with a survey between half and twice that had "
                f"{seen.min():.0f} to {seen.max():.0f}, and {above} of them lay above the line."
            )
        below = [f"{value / 1000:g}" for value in study.thresholds if value < study.main.survey.min()]
        if below:
            lines[-1] += (
                f" No survey was as low as {listing(below, 'or')}, so the line is extrapolated there."
            )
    return _bullets(lines)


def draws(posterior: list[Study]) -> str:
    if not posterior:
        return (
            "No stock has draws in these years. Add a `draws.csv` to a stock's folder to fill this section."
        )
    sizes = listing(f"{len(study.main.ssb):,} for {_name(study)}" for study in posterior)
    if all(study.series.simulated for study in posterior):
        return (
            "The assessments' draws are not public, so this section uses **simulated draws** "
            f"({len(posterior[0].main.ssb):,} of them) of a simulated stock."
        )
    return f"Your data folder has draws: {sizes}. {left_out(posterior)}"


def draws_result(posterior: list[Study]) -> str:
    lines = []
    for study in posterior:
        fit = study.main
        between, within = fit.m_by_draw.var(), np.mean(fit.standard_error**2)
        share = between / (between + within) if between else 0.0
        lines.append(
            f"{_name(study)}: the spread of the draws makes up {share:.0%} of the variance of $m$; the rest "
            f"comes from fitting a line to {len(fit.years)} scattered years."
        )
    return _bullets(lines)
