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
    """One of Tables 1 to 3, with our value after each of the paper's."""
    rows = []
    for entry in entries:
        m = entry.ours.m if entry.ours else np.nan
        row = {
            "Estimate": label(entry.key[2], entry.key[1]),
            "Years": span(entry.window),
            "m, paper": entry.m,
            "m, here": m,
        }
        for survey, level in entry.levels.items():
            row |= {f"At {survey}, paper": level, f"At {survey}, here": m * survey}
        lacking = len(set(entry.window) - entry.ours.years) if entry.ours else 0
        note = "agrees" if entry.agrees else f"{lacking} yr short" if lacking else "differs"
        swapped = entry.agrees and entry.levels != entry.mended
        rows.append(row | {"Result": "no data" if entry.ours is None else "swapped" if swapped else note})
    return pd.DataFrame(rows)


def paper_digits(table: pd.DataFrame) -> dict[str, int]:
    return dict.fromkeys(table.columns, 0) | {"m, paper": 2, "m, here": 3}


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
