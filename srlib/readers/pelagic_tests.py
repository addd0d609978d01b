"""Read robustness tests from a table: the first row is the base case, and each other row changes it."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.assessment.pelagic.assessment import PelagicAssessment
from srlib.assessment.pelagic.assumptions import Assumptions, Biology
from srlib.assessment.pelagic.model import FILES
from srlib.assessment.sensitivity.protocol import NotApplicable
from srlib.errors import DataNotice, InputError
from srlib.readers import numbers
from srlib.readers.sheets import read_sheets
from srlib.readers.table import Column, Table, order_by
from srlib.schema import Strict, validate

MOST_TESTS = 100
_CHANGES = [name for name in Assumptions.model_fields if name not in (*Biology.model_fields, "priors")]


class _Marks(Strict, strict=False):
    description: str = ""
    mcmc: bool = False


@dataclass(frozen=True)
class RobustnessTests:
    """By the test's name: what it changes, and its description. `mcmc` names those to be sampled."""

    path: Path
    changes: dict[str, dict[str, Any]]
    descriptions: dict[str, str]
    mcmc: list[str]

    @property
    def base(self) -> dict[str, Any]:
        """The assumptions of the first row."""
        return next(iter(self.changes.values()))

    def check(self, base: PelagicAssessment) -> None:
        """Refuse, by its name, a test that does not suit this assessment."""
        for name, changes in self.changes.items():
            try:
                base.changed(**changes)
            except NotApplicable:
                continue
            except InputError as error:
                raise InputError(f"{self.path}, test {name!r}: {error}") from None
        used = {changes.get("ageing", base.assumptions.ageing) for changes in self.changes.values()}
        for unused in sorted(set(base.streams.get("one_year_olds", {}).get("ageing", ())) - used):
            message = f"{base.title}: {FILES['one_year_olds']}: no test uses the rows with ageing {unused!r}."
            warnings.warn(message, DataNotice, stacklevel=2)


def _read_rows(path: Path) -> pd.DataFrame:
    optional = (
        Column(name, "text", required=False, missing=True) for name in (*_Marks.model_fields, *_CHANGES)
    )
    wanted = [Column("test", "text"), *optional]
    table = Table.find(path, read_sheets(path), wanted)
    # Ignoring a column in silence would pass off the base case as a new test.
    for heading in sorted(set(table.header.headings) - {"", *map(table.heading, wanted)}):
        message = f"{path}: column {heading!r} is ignored, as a test cannot change it."
        warnings.warn(message, DataNotice, stacklevel=3)
    return order_by(table.take(wanted), ["test"], table.where).set_index("test")


def _value(column: str, text: str) -> str | float:
    if column in ("description", "ageing"):
        return text
    number = numbers.parse(text, "," if "," in text else ".")
    return text.lower() if number is None else number


def read_tests(path: str | os.PathLike[str]) -> RobustnessTests:
    """A table with a `test` column, and a column for each assumption. An empty cell changes nothing."""
    path = Path(path)
    rows = _read_rows(path)
    if len(rows) > MOST_TESTS:
        raise InputError(f"{path}: {len(rows)} tests, and the most is {MOST_TESTS}. Remove some.")
    changes: dict[str, dict[str, Any]] = {}
    marks: dict[str, _Marks] = {}
    for name, row in rows.iterrows():
        where = f"{path}, test {name!r}"
        cells = {
            column: _value(column, text)
            for column, text in row.dropna().items()
            if not numbers.is_missing(text)
        }
        if not cells:
            raise InputError(f"{where}: the row is empty. Fill it in, or remove it.")
        marks[name] = validate(
            _Marks, {key: cells.pop(key) for key in _Marks.model_fields if key in cells}, where
        )
        base = next(iter(changes.values()), {})
        # Checked here, where the row can be named. Any weights will do for that.
        checked = validate(Assumptions, {"weights": [1, 1], **base, **cells}, where)
        changes[name] = checked.model_dump(include=set(cells))
    descriptions = {name: mark.description for name, mark in marks.items()}
    return RobustnessTests(path, changes, descriptions, [name for name, mark in marks.items() if mark.mcmc])
