"""Read and check chapter 4's inputs."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from srlib.book.data_folder import DataFolder
from srlib.book.mixing.inputs import read_components
from srlib.book.two_step.settings import Settings
from srlib.errors import InputError
from srlib.readers.table import Column, read_table
from srlib.recruitment.biology import Biology
from srlib.recruitment.draws import name_years

SERIES, DRAWS = "sardine", "south_draws"
FEWEST_YEARS = 5
MOST_DRAWS = 100_000


@dataclass(frozen=True)
class Inputs:
    """The south series and its draws as `year`, `ssb`, `recruits`, and the paper's printed results."""

    series: pd.DataFrame
    missing_years: list[int]
    draws: pd.DataFrame
    draws_are_real: bool
    biology: Biology
    table_1: pd.DataFrame
    printed: pd.Series


def load(data: DataFolder, settings: Settings) -> Inputs:
    table = read_components(data).rename(columns=lambda name: name.removeprefix("south_"))
    table = table[["year", "ssb", "recruits"]]
    series = _within_years(table.dropna(), data.path(SERIES, "components.csv"), settings)
    last = table["year"].max() if settings.last_year == "latest" else settings.last_year
    span = range(max(settings.first_year, table["year"].min()), min(last, table["year"].max()) + 1)
    # The stand-in keeps its own years, so that it never stands in the way of a user's.
    every_year = settings.model_copy(update={"first_year": 0, "last_year": "latest"})
    return Inputs(
        series,
        sorted(set(span) - set(series["year"])),
        _read_draws(data.path(DRAWS, "draws.csv"), every_year if data.is_bundled(DRAWS) else settings),
        data.source(DRAWS).kind != "simulated",
        settings.biology.build(),
        pd.read_csv(data.published("two_step_table_1.csv"), index_col="statistic"),
        pd.read_csv(data.published("two_step_text.csv"), index_col="quantity")["value"],
    )


def _read_draws(path: Path, settings: Settings) -> pd.DataFrame:
    columns = [
        Column("draw", "integer", aliases=("iteration", "iter", "sample")),
        Column("year", "integer"),
        Column("ssb", aliases=("south_ssb",), minimum=0),
        Column("recruits", aliases=("south_recruits",), minimum=0),
    ]
    draws = _within_years(read_table(path, columns, unique=("draw", "year")), path, settings)
    sizes = draws.groupby("draw").size()
    if len(sizes) > MOST_DRAWS:
        raise InputError(
            f"{path}: {len(sizes):,} draws; the chapter takes at most {MOST_DRAWS:,}. Thin them."
        )
    if sizes.min() < draws["year"].nunique():
        lacking = set(draws["year"]) - set(draws.loc[draws["draw"] == sizes.idxmin(), "year"])
        raise InputError(
            f"{path}: draw {sizes.idxmin()} has no row for {name_years(lacking)}. "
            "Every draw needs the same years: complete it or remove it."
        )
    return draws


def _within_years(table: pd.DataFrame, path: Path, settings: Settings) -> pd.DataFrame:
    last = table["year"].max() if settings.last_year == "latest" else settings.last_year
    table = table[table["year"].between(settings.first_year, last)].reset_index(drop=True)
    if (count := table["year"].nunique()) < FEWEST_YEARS:
        raise InputError(
            f"{path}: {count} years lie in {settings.first_year}–{last}, and chapter 4 needs {FEWEST_YEARS}. "
            "Add years, or change first_year and last_year under [two_step] in settings.toml."
        )
    if (empty := table["ssb"] == 0).any():
        raise InputError(
            f"{path}: the south spawning biomass is zero in {name_years(table.loc[empty, 'year'])}, where a "
            "hockey stick allows no recruits. Give the unrounded value, or remove the year."
        )
    return table
