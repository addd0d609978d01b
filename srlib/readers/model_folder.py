"""An age-structured model as a folder: model.toml and up to five CSV tables."""

import dataclasses
import os
import unicodedata
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import BOTH_SEXES, FORMAT_VERSION, Spec
from srlib.assessment.table_checks import KEYS
from srlib.errors import DataNotice, InputError
from srlib.readers.table import Column, read_table
from srlib.readers.toml import read_toml, take_format_version
from srlib.schema import validate
from srlib.words import suggest

SPEC_FILE = "model.toml"
_YEAR = Column("year", "integer")
_COLUMNS = {
    "catches": [Column("fishery", "text"), _YEAR, Column("catch", minimum=0)],
    "indices": [Column("series", "text"), _YEAR, Column("value"), Column("cv")],
    "compositions": [
        Column("series", "text"),
        _YEAR,
        Column("sex", "text", required=False),
        Column("lower", minimum=0),
        Column("upper", missing=True),
        Column("proportion", minimum=0),
        Column("sample_size"),
    ],
    "lengths": [Column("growth", "text"), _YEAR, Column("age", "integer"), Column("length")],
    "year_classes": [_YEAR, Column("strength"), Column("estimated", "text"), Column("standardised", "text")],
}
_FLAGS = ("estimated", "standardised")
_TRUTH = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y"], True),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n"], False),
}


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read a model folder, its model.toml, or Casal2 input: a .csl2 file or a folder that holds one.

    Whatever had to be assumed is raised as a `DataNotice`, and kept in the model's `notices`.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataNotice)
            model = _read_any(Path(path))
    finally:
        # A guessed encoding may be the reason for a refusal. A file may be read twice.
        raised = {str(warning.message): warning.category for warning in caught}
        for message, category in raised.items():
            warnings.warn(message, category, stacklevel=2)
    notices = tuple(message for message, category in raised.items() if issubclass(category, DataNotice))
    return dataclasses.replace(model, notices=notices) if notices else model


def _read_any(path: Path) -> Model:
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    if (path / SPEC_FILE).is_file():
        return read_model(path)
    if path.is_file() and path.name.lower() == SPEC_FILE:
        return read_model(path.parent)
    from srlib.readers import casal2_config

    entry = casal2_config.entry_file(path) if path.is_dir() else path
    if entry is None or entry.suffix.lower() != ".csl2":
        raise InputError(
            f"{path}: this is no model. Give a folder with a {SPEC_FILE}, or a Casal2 .csl2 file."
        )
    return casal2_config.read_model(entry)


def read_model(folder: str | os.PathLike[str]) -> Model:
    """Read and check a model folder."""
    folder = Path(folder)
    where = folder / SPEC_FILE
    content = read_toml(where)
    take_format_version(content, where, FORMAT_VERSION)
    spec = validate(Spec, content, where)
    needed = {
        "catches": spec.fisheries,
        "indices": spec.indices,
        "compositions": spec.compositions,
        "lengths": any(growth.type == "table" for growth in spec.growth.values()),
    }
    present = {file.name.lower(): file for file in folder.iterdir()}
    tables = {}
    for name in _COLUMNS:
        if path := present.pop(f"{name}.csv", None):
            tables[name] = _respelt(_read(path, name), name, spec)
        elif needed.get(name):
            raise InputError(f"{folder / name}.csv: there is no such file, and {SPEC_FILE} needs its rows.")
    if "year_classes" not in tables:
        # The table is optional, so a misnamed one would silently change which years are estimated.
        for file in sorted(file for file in present if file.startswith(("year", "ycs"))):
            hint = suggest(file, ["year_classes.csv"])
            raise InputError(f"{present[file]}: srlib does not read this file. {hint} Rename or move it.")
    return Model(spec, **tables, origin=str(folder))


def _read(path: Path, name: str) -> pd.DataFrame:
    table = read_table(path, _COLUMNS[name], unique=KEYS[name])
    if name == "compositions":
        table = table.assign(sex=table.get("sex", BOTH_SEXES), upper=table["upper"].fillna(np.inf))
    if name == "year_classes":
        for column in _FLAGS:
            flags = table[column].str.lower().map(_TRUTH)
            for year, text in table.loc[flags.isna(), ["year", column]].itertuples(index=False):
                raise InputError(f"{path}: year {year}: {column!r} must be 1 or 0, not {text!r}.")
            table[column] = flags
    return table


def _respelt(table: pd.DataFrame, name: str, spec: Spec) -> pd.DataFrame:
    """Give names the spelling of model.toml where they differ from it only in case or Unicode form."""

    def loose(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    defined = {
        "fishery": set(spec.fisheries),
        "series": set(spec.indices if name == "indices" else spec.compositions),
        "growth": set(spec.growth),
        "sex": {BOTH_SEXES, *(category.sex for category in spec.categories.values())},
    }
    for column in defined.keys() & set(table.columns):
        for text in set(table[column]) - defined[column]:
            matches = [known for known in defined[column] if loose(known) == loose(text)]
            if len(matches) == 1:
                table[column] = table[column].replace(text, matches[0])
    return table
