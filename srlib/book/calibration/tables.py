"""Chapter 5's tables. Biomass is shown in thousand tonnes."""

import numpy as np
import pandas as pd

from srlib.book.calibration import paper
from srlib.book.calibration.analysis import Study
from srlib.book.calibration.inputs import Inputs
from srlib.book.calibration.paper import Entry, span
from srlib.book.calibration.series import label

ERROR_NAMES = {"constant": "constant", "poisson": "Poisson-like", "proportional": "proportional"}


def totals(inputs: Inputs) -> pd.DataFrame:
    rows = [
        (
            label(row.stock, row.run, row.estimate),
            f"{row.first_year}–{row.last_year}",
            row.ssb_t / 1000,
            row.survey_t / 1000,
            row.m,
        )
        for row in paper.cited_totals(inputs).itertuples()
    ]
    return pd.DataFrame(rows, columns=["Series", "Years", "Spawning biomass", "Survey", "m"])


def beside_paper(entries: list[Entry]) -> pd.DataFrame:
    """One of Tables 1 to 3, with our row under each of the paper's that we can compute."""
    rows = []
    for entry in entries:
        name = {"Estimate": label(entry.key[2], entry.key[1]), "Years": span(entry.window)}
        printed = {f"At {survey}": float(level) for survey, level in entry.levels.items()}
        rows.append({**name, "From": "paper", "m": entry.m, **printed, "Result": ""})
        if entry.ours:
            levels = {f"At {survey}": entry.ours.m * survey for survey in entry.levels}
            name["Years"] = span(range(min(entry.ours.years), max(entry.ours.years) + 1))
            rows.append({**name, "From": "here", "m": entry.ours.m, **levels, "Result": _result(entry)})
    return pd.DataFrame(rows)


def _result(entry: Entry) -> str:
    if entry.agrees:
        return "agrees" if entry.levels == entry.mended else "undoes swap"
    return "differs" if entry.whole_window else "other years"


def paper_digits(table: pd.DataFrame) -> dict[str, int]:
    return {name: 0 for name in table if name.startswith("At ")} | {"m": 2}


def swap(entries: list[Entry]) -> pd.DataFrame:
    rows = []
    for entry in entries:
        if entry.levels != entry.mended:
            rows.append(
                {
                    "Years": span(entry.window),
                    "Printed m": entry.m,
                    "Printed levels": ", ".join(map(str, entry.levels.values())),
                    "The m that they imply": "{:.4f} to {:.4f}".format(*paper.implied_m(entry.levels)),
                    "m, here": entry.ours.m if entry.ours else np.nan,
                    "Levels that fit m": ", ".join(map(str, entry.mended.values())),
                }
            )
    return pd.DataFrame(rows)


def factors(studies: list[Study]) -> pd.DataFrame:
    rows = [
        (
            study.series.label,
            span(window),
            len(fit.years),
            fit.m,
            *fit.interval(study.settings.level),
            fit.rho[0],
        )
        for study in studies
        for window, fit in study.fits.items()
    ]
    return pd.DataFrame(
        rows, columns=["Series", "Window", "Years used", "m", "Lower", "Upper", "Autocorrelation"]
    )


def weights(studies: list[Study]) -> pd.DataFrame:
    rows = [(study.series.label, *study.by_errors.values(), *study.power) for study in studies]
    slopes = [f"m, {name}" for name in ERROR_NAMES.values()]
    return pd.DataFrame(rows, columns=["Series", *slopes, "Best k", "Lower", "Upper"])


def thresholds(studies: list[Study], every_window: bool = False) -> pd.DataFrame:
    parts = {
        (study.series.label, span(window)): fit.thresholds(study.thresholds, study.settings.level) / 1000
        for study in studies
        for window, fit in study.fits.items()
        if every_window or window == study.windows[0]
    }
    headings = [
        "Survey",
        "Spawning biomass",
        "Average, lower",
        "Average, upper",
        "One year, lower",
        "One year, upper",
    ]
    return pd.concat(parts, names=["Series", "Window", ""]).droplevel(-1).set_axis(headings, axis=1)


def over_draws(studies: list[Study]) -> pd.DataFrame:
    rows = []
    for study in studies:
        level = study.settings.level
        for window, fit in study.fits.items():
            spread = np.quantile(fit.m_by_draw, [(1 - level) / 2, (1 + level) / 2])
            rows.append((study.series.label, span(window), fit.m, *spread, *fit.interval(level)))
    limits = ["Draws, lower", "Draws, upper", "In all, lower", "In all, upper"]
    return pd.DataFrame(rows, columns=["Series", "Window", "Median m", *limits])


def moving(studies: list[Study]) -> pd.DataFrame:
    return pd.concat({study.series.label: study.moving for study in studies}, names=["Series", ""]).droplevel(
        -1
    )


def slopes(found: pd.DataFrame) -> pd.DataFrame:
    return found[["series", "years", "slope"]].rename(columns=str.capitalize)
