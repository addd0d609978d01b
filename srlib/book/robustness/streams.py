"""Read one species' surveys and catches, a file for each stream."""

from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.readers.table import Column, read_table

FILES = {
    "november": "november_survey.csv",
    "catches": "catches.csv",
    "catch_at_age": "catch_at_age.csv",
    "recruit": "recruit_survey.csv",
    "egg": "egg_survey.csv",
    "one_year_olds": "one_year_olds.csv",
    "proportions_at_age": "proportions_at_age.csv",
}
# Above this a CV has been typed as a percentage.
MOST_CV = 3.0
_YEAR = Column("year", "integer")


def _refuse(path: Path, rows: pd.DataFrame, bad: pd.Series, column: str, problem: str) -> None:
    if bad.any():
        raise InputError(f"{path}, year {rows.loc[bad.idxmax(), 'year']}, column {column!r}: {problem}")


def _survey(path: Path, column: str, cv_optional: bool) -> pd.DataFrame:
    """A year with an empty estimate had no survey. A CV that may be left out is NaN."""
    columns = [
        _YEAR,
        Column(column, missing=True, minimum=0),
        Column("cv", required=not cv_optional, missing=True, minimum=0),
    ]
    rows = (
        read_table(path, columns, unique=("year",))
        .dropna(subset=column)
        .reindex(columns=["year", column, "cv"])
    )
    _refuse(
        path,
        rows,
        rows[column] == 0,
        column,
        "0 has no logarithm. Leave the cell empty if there was no survey.",
    )
    _refuse(
        path,
        rows,
        (rows["cv"] == 0) | (rows["cv"] > MOST_CV),
        "cv",
        f"a CV is above 0 and at most {MOST_CV:g}. Write 20% as 0.2.",
    )
    if not cv_optional:
        _refuse(path, rows, rows["cv"].isna(), "cv", "the value is missing. Fill it in.")
    return rows


def _composition(path: Path, ages: range, sized: bool) -> pd.DataFrame:
    """Counts, percentages or proportions, as proportions."""
    names = [f"age_{age}" for age in ages]
    outside = [f"age_{age}" for age in (ages.start - 1, ages.stop) if age >= 0]
    columns = [
        _YEAR,
        *(Column(name, minimum=0) for name in names),
        *(Column(name, required=False, missing=True) for name in outside),
        *([Column("sample_size", minimum=1)] if sized else []),
    ]
    rows = read_table(path, columns, unique=("year",))
    for name in set(outside) & set(rows):
        raise InputError(
            f"{path}, column {name!r}: this file's ages are {ages[0]} to {ages[-1]}. "
            "Remove the column, or change the number of `weights` in settings.toml."
        )
    totals = rows[names].sum(axis=1)
    _refuse(path, rows, totals == 0, names[0], "every age is 0. Remove the row.")
    rows[names] = rows[names].div(totals, axis=0)
    return rows


def _one_year_olds(path: Path, usual_ageing: str) -> pd.DataFrame:
    columns = [_YEAR, Column("ageing", "text", required=False), Column("proportion")]
    rows = read_table(path, columns, unique=("ageing", "year"))
    inside = rows["proportion"].between(0, 1, inclusive="neither")
    _refuse(path, rows, ~inside, "proportion", "it must lie strictly between 0 and 1. Write 60% as 0.6.")
    return rows if "ageing" in rows else rows.assign(ageing=usual_ageing)


def read_stream(stream: str, path: Path, ages: int, usual_ageing: str) -> pd.DataFrame:
    if stream == "catches":
        return read_table(
            path, [_YEAR, Column("catch", minimum=0, aliases=("catches", "landings"))], unique=("year",)
        )
    if stream == "catch_at_age":
        return _composition(path, range(ages), sized=False)
    if stream == "proportions_at_age":
        return _composition(path, range(1, ages + 1), sized=True)
    if stream == "one_year_olds":
        return _one_year_olds(path, usual_ageing)
    return _survey(path, "recruits" if stream == "recruit" else "biomass", cv_optional=stream == "november")
