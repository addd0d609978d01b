"""The robustness tests as rows of a table: the first is the base case, and each other row changes it."""

import math
import warnings
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.assessment.pelagic.case import Case
from srlib.assessment.pelagic.curves import FORMS
from srlib.errors import DataNotice, InputError
from srlib.readers import numbers
from srlib.readers.sheets import is_workbook, text_sheets, workbook_sheets
from srlib.readers.source import decode, read_bytes
from srlib.readers.table import Column, Table, order_by
from srlib.recruitment.curves import get_curve

MOST_TESTS = 100
# For each number: its limits, and the word that may stand instead of it.
_NUMBERS = {
    "m_adult": (0.01, 5, None),
    "m_juvenile": (0.01, 5, None),
    "b_over_k": (0, 0.999, "estimated"),
    "a_median": (1e-9, 1e9, "flat"),
    "k_november": (0.01, 100, "estimated"),
    "k_november_held": (0.01, 100, None),
    "k_egg": (0.01, 100, None),
    "lambda2_november": (0, 100, "estimated"),
    "lambda2_recruit": (0, 100, "estimated"),
}
_SWITCHES = ("early_level", "start_at_k", "mcmc")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1"), True) | dict.fromkeys(("no", "n", "false", "0"), False)
# What the base case means by an empty cell, where it may leave one.
_UNSTATED = {"ageing": "", "k_egg": 1.0, "k_november_held": None}
_COLUMNS = ("description", "curve", "ageing", *_NUMBERS, *_SWITCHES)


@dataclass(frozen=True)
class Variant:
    """One robustness test. `k_november_held` stands in for an estimate when no egg survey fixes the scale."""

    name: str
    description: str
    case: Case
    k_november_held: float | None
    mcmc: bool


def _parse(column: str, text: str) -> Any:
    if column in _NUMBERS:
        low, high, word = _NUMBERS[column]
        if text.lower() == word:
            return None
        value = numbers.parse(text, "," if "," in text else ".")
        if value is None or math.isnan(value) or not low <= value <= high:
            raise InputError(f"Give a number from {low:g} to {high:g}" + (f", or '{word}'." if word else "."))
        return value
    if column in _SWITCHES:
        if text.lower() not in _ANSWERS:
            raise InputError("Give yes or no.")
        return _ANSWERS[text.lower()]
    if column == "curve":
        try:
            return FORMS[FORMS.index(get_curve(text).name)]
        except ValueError:
            raise InputError(f"Choose from {', '.join(FORMS)}.") from None
    return text


def _read_rows(path: Path) -> pd.DataFrame:
    wanted = [Column("test", "text"), *(Column(name, "text", missing=True) for name in _COLUMNS)]
    raw = read_bytes(path)
    sheets = workbook_sheets(raw, path) if is_workbook(raw) else text_sheets(decode(raw, path), path)
    table = Table.find(path, sheets, wanted)
    # Ignoring a column in silence would pass off the base case as a new test.
    for heading in sorted(set(table.header.headings) - {"", *map(table.heading, wanted)}):
        message = f"{path}: column {heading!r} is ignored, as a test cannot change it."
        warnings.warn(message, DataNotice, stacklevel=3)
    return order_by(table.take(wanted), ["test"], table.where)


def read_variants(path: Path) -> list[Variant]:
    table = _read_rows(path)
    if len(table) > MOST_TESTS:
        raise InputError(f"{path}: {len(table)} tests, and the most is {MOST_TESTS}. Remove some.")
    variants: list[Variant] = []
    base: dict[str, Any] = {}
    for row in table.to_dict("records"):
        if all(pd.isna(row[column]) for column in _COLUMNS):
            raise InputError(f"{path}, test {row['test']!r}: the row is empty. Fill it in, or remove it.")
        values: dict[str, Any] = (base or _UNSTATED) | {"description": "", "mcmc": False}
        for column in _COLUMNS:
            where, text = f"{path}, test {row['test']!r}, column {column!r}", row[column]
            if pd.notna(text) and not numbers.is_missing(text):
                try:
                    values[column] = _parse(column, text)
                except InputError as error:
                    raise InputError(f"{where}: {text[:40]!r} cannot be used. {error}") from None
            elif column not in values:
                raise InputError(f"{where}: the first row is the base case, and needs a value here.")
        base = base or values
        changes_meaning = (values["curve"] == "ricker") != (base["curve"] == "ricker")
        if changes_meaning and values["a_median"] is not None and pd.isna(row["a_median"]):
            raise InputError(
                f"{path}, test {row['test']!r}, column 'a_median': Ricker's a is a slope and the other "
                "curves' is a level, so the base case's prior cannot serve. Give a median, or 'flat'."
            )
        case = Case(**{field.name: values[field.name] for field in fields(Case)})
        variants.append(
            Variant(row["test"], values["description"], case, values["k_november_held"], values["mcmc"])
        )
    return variants
