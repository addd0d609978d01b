"""Read a pelagic stock's surveys and catches: a folder with a file for each stream."""

import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.assessment.pelagic import checks
from srlib.assessment.pelagic.assessment import PelagicAssessment
from srlib.assessment.pelagic.assumptions import Assumptions
from srlib.assessment.pelagic.model import FILES
from srlib.errors import DataNotice, InputError
from srlib.readers.sheets import TABLE_SUFFIXES
from srlib.readers.table import Column, read_table
from srlib.schema import validate
from srlib.words import suggest

# Ages beyond any model's are read too, so that they are refused and not passed over.
_AGES = [f"age_{age}" for age in range(17)]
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


def _composition(path: Path, sized: bool) -> pd.DataFrame:
    """Counts, percentages or proportions, as proportions."""
    columns = [
        _YEAR,
        *(Column(name, required=name == "age_1", minimum=0) for name in _AGES),
        *([Column("sample_size", minimum=1)] if sized else []),
    ]
    rows = read_table(path, columns, unique=("year",))
    names = [name for name in _AGES if name in rows]
    totals = rows[names].sum(axis=1)
    _refuse(path, rows, totals == 0, names[0], "every age is 0. Remove the row.")
    rows[names] = rows[names].div(totals, axis=0)
    return rows


def _one_year_olds(path: Path) -> pd.DataFrame:
    columns = [_YEAR, Column("ageing", "text", required=False), Column("proportion")]
    rows = read_table(path, columns, unique=("ageing", "year"))
    inside = rows["proportion"].between(0, 1, inclusive="neither")
    _refuse(path, rows, ~inside, "proportion", "it must lie strictly between 0 and 1. Write 60% as 0.6.")
    return rows


def _read_stream(stream: str, path: Path) -> pd.DataFrame:
    if stream == "catches":
        catch = Column("catch", minimum=0, aliases=("catches", "landings"))
        return read_table(path, [_YEAR, catch], unique=("year",))
    if stream in ("catch_at_age", "proportions_at_age"):
        return _composition(path, sized=stream == "proportions_at_age")
    if stream == "one_year_olds":
        return _one_year_olds(path)
    return _survey(path, "recruits" if stream == "recruit" else "biomass", cv_optional=stream == "november")


def read_streams(folder: str | os.PathLike[str]) -> dict[str, pd.DataFrame]:
    """The checked table of each stream that the folder has, in any letter case and table format."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    streams = {Path(file).stem: stream for stream, file in FILES.items()}
    paths: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in TABLE_SUFFIXES or path.name.startswith((".", "~")):
            continue
        stream = streams.get(path.stem.lower())
        if stream is None:
            warnings.warn(
                f"{path} is not read. {suggest(path.name, FILES.values())}", DataNotice, stacklevel=2
            )
        elif paths.setdefault(stream, path) != path:
            raise InputError(f"{folder} has both {paths[stream].name} and {path.name}. Keep one.")
    found = {stream: _read_stream(stream, paths[stream]) for stream in FILES if stream in paths}
    if not len(found.get("november", ())):
        raise InputError(
            f"{folder / FILES['november']} is missing or has no surveys. The assessment needs it."
        )
    return found


def load_pelagic(
    folder: str | os.PathLike[str], *, title: str = "", unit: str = "", **assumptions: Any
) -> PelagicAssessment:
    """A folder's observations under some assumptions: at least `weights`, `m_adult` and `m_juvenile`."""
    title = title or Path(folder).resolve().name
    given, streams = validate(Assumptions, assumptions, title), read_streams(folder)
    if "one_year_olds" in streams and "ageing" not in streams["one_year_olds"]:
        streams["one_year_olds"]["ageing"] = given.ageing
    assessment = PelagicAssessment(streams, given, title, unit or checks.USUAL_UNIT)
    if fault := checks.unknown_ageing(assessment):
        raise InputError(f"{title}: {fault}")
    for text in checks.notices(assessment):
        warnings.warn(f"{title}: {text}", DataNotice, stacklevel=2)
    return assessment
