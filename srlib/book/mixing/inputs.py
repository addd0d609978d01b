"""Read and check chapter 1's data."""

import warnings

import pandas as pd

from srlib.book.data_folder import DataFolder
from srlib.book.mixing.settings import Settings
from srlib.book.text import year_spans
from srlib.errors import DataNotice, InputError
from srlib.readers.table import Column, read_table
from srlib.recruitment.mixing import prepare, profile_model

SERIES = ("west_recruits", "south_recruits", "west_ssb", "south_ssb")
MIN_YEARS, MAX_YEARS = 8, 300


def read_components(data: DataFolder) -> pd.DataFrame:
    """The sardine series by coast."""
    columns = [Column("year", "integer"), *(Column(name, missing=True, minimum=0) for name in SERIES)]
    return read_table(data.path("sardine", "components.csv"), columns, unique=("year",))


def load(data: DataFolder, settings: Settings) -> pd.DataFrame:
    """The years that the settings ask for, once it is certain that they can be fitted."""
    path, table = data.path("sardine", "components.csv"), read_components(data)
    if isinstance(settings.first_year, int):
        table = table[table["year"] >= settings.first_year]
    if isinstance(settings.last_year, int):
        table = table[table["year"] <= settings.last_year]
    for key in ("high_variance_years", "doubtful_years"):
        if absent := set(getattr(settings, key)) - set(table["year"]):
            message = f"mixing.{key} lists {year_spans(absent)}, which the data in use do not have."
            warnings.warn(message, DataNotice, stacklevel=2)
    for exclude in ((), settings.doubtful_years):
        model = prepare(table, settings.high_variance_years, exclude)
        if not MIN_YEARS <= len(model.years) <= MAX_YEARS:
            raise InputError(
                f"{path}: {len(model.years)} years are left to fit, and chapter 1 needs from {MIN_YEARS} to "
                f"{MAX_YEARS}. Check first_year, last_year and doubtful_years under [mixing]."
            )
        try:
            profile_model(model, ["generalised"], [0.0])
        except InputError as error:
            raise InputError(f"{path}: {error} Check high_variance_years under [mixing].") from error
    return table.reset_index(drop=True)
