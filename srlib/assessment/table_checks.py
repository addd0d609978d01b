"""Checks that a model's tables are sound and agree with its specification."""

from collections.abc import Collection
from typing import NoReturn

import numpy as np
import pandas as pd

from srlib.assessment.spec import BOTH_SEXES, Spec
from srlib.assessment.spec_checks import locate, unknown
from srlib.errors import InputError

COLUMNS: dict[str, dict[str, type]] = {
    "catches": {"fishery": str, "year": int, "catch": float},
    "indices": {"series": str, "year": int, "value": float, "cv": float},
    "compositions": {
        "series": str,
        "year": int,
        "sex": str,
        "lower": float,
        "upper": float,
        "proportion": float,
        "sample_size": float,
    },
    "lengths": {"growth": str, "year": int, "age": int, "length": float},
    "year_classes": {"year": int, "strength": float, "estimated": bool, "standardised": bool},
}
# The columns that tell one row from another.
KEYS = {
    "catches": ["fishery", "year"],
    "indices": ["series", "year"],
    "compositions": ["series", "year", "sex", "lower"],
    "lengths": ["growth", "year", "age"],
    "year_classes": ["year"],
}
MOST_CLASSES = 1000
# Printed proportions are rounded, and are used as printed.
_SUM_TOLERANCE = 0.05


def tidy(table: pd.DataFrame, name: str, origin: str) -> pd.DataFrame:
    """The table's own columns with their types, in the order of its keys."""
    columns = COLUMNS[name]
    if table.empty:
        table = pd.DataFrame(columns=list(columns))
    for column in columns.keys() - set(table.columns):
        raise InputError(f"{locate(origin, f'{name}.csv')}: add the column {column!r}")
    return table[list(columns)].astype(columns).sort_values(KEYS[name], ignore_index=True)


class _Table:
    """A table that names the first row to break a rule."""

    def __init__(self, name: str, rows: pd.DataFrame, origin: str) -> None:
        self.rows, self.keys, self.where = rows, KEYS[name], locate(origin, f"{name}.csv")
        self.require(~rows.duplicated(self.keys), "this row appears twice; keep one")
        for column in rows.select_dtypes(float).columns.drop("upper", errors="ignore"):
            self.require(np.isfinite(rows[column]), f"{column!r} must be a number")

    def fail(self, problem: str) -> NoReturn:
        raise InputError(f"{self.where}: {problem}")

    def require(self, holds: pd.Series, problem: str) -> None:
        if not holds.all():
            row = self.rows.loc[holds.idxmin()]
            self.fail(f"{', '.join(f'{key} {row[key]}' for key in self.keys)}: {problem}")

    def names(self, column: str, known: Collection[str], what: str) -> None:
        for name in sorted(set(self.rows[column]) - set(known)):
            self.fail(f"column {column!r}: in model.toml {unknown(name, what, known)}")
        for name in sorted(set(known) - set(self.rows[column])):
            self.fail(f"the {what} {name!r} has no rows; add them, or remove it from model.toml")

    def years(self, spec: Spec) -> None:
        first, last = spec.years
        problem = f"the model runs from {first} to {last}; change 'years' in model.toml or remove the row"
        self.require(self.rows["year"].between(first, last), problem)


def check_tables(spec: Spec, tables: dict[str, pd.DataFrame], origin: str) -> None:
    """Raise InputError, naming the table and the row, if a table cannot be used."""
    checks = (_check_catches, _check_indices, _check_compositions, _check_lengths, _check_year_classes)
    for name, check in zip(COLUMNS, checks, strict=True):
        check(spec, _Table(name, tables[name], origin))


def _check_catches(spec: Spec, table: _Table) -> None:
    table.names("fishery", spec.fisheries, "fishery")
    table.years(spec)
    table.require(table.rows["catch"] >= 0, "'catch' cannot be negative")


def _check_indices(spec: Spec, table: _Table) -> None:
    table.names("series", spec.indices, "index")
    table.years(spec)
    for column in ("value", "cv"):
        table.require(table.rows[column] > 0, f"{column!r} must be above zero")


def _check_compositions(spec: Spec, table: _Table) -> None:
    rows = table.rows
    table.names("series", spec.compositions, "composition")
    table.years(spec)
    sexes = sorted({category.sex for category in spec.categories.values()} | {BOTH_SEXES})
    table.require(rows["sex"].isin(sexes), f"'sex' must be one of {', '.join(sexes)}")
    table.require(rows["upper"] > rows["lower"], "'upper' must be above 'lower', or blank for a plus class")
    table.require(rows["proportion"] >= 0, "'proportion' cannot be negative")
    table.require(rows["sample_size"] > 0, "'sample_size' must be above zero")
    samples = rows.assign(pooled=rows["sex"] == BOTH_SEXES).groupby(["series", "year"])
    table.require(samples["sample_size"].transform("nunique") == 1, "a year needs one 'sample_size'")
    table.require(
        samples["pooled"].transform("nunique") == 1, f"a year mixes {BOTH_SEXES!r} with single sexes"
    )
    table.require(
        (samples["proportion"].transform("sum") - 1).abs() <= _SUM_TOLERANCE,
        "the proportions of this year, over all sexes, must add to 1",
    )
    next_lower = rows.groupby(["series", "year", "sex"])["lower"].shift(-1)
    table.require(~(rows["upper"] > next_lower), "this class overlaps the next; lower its 'upper'")
    by_age = rows["series"].isin([name for name, each in spec.compositions.items() if each.kind == "age"])
    table.require(
        ~by_age | (rows["lower"].between(*spec.ages) & (rows["lower"] % 1 == 0)),
        f"'lower' must be a whole age from {spec.ages[0]} to {spec.ages[1]}",
    )
    for name, series in rows.groupby("series"):
        classes = series[["sex", "lower", "upper"]].drop_duplicates()
        if len(classes) > MOST_CLASSES:
            table.fail(f"series {name} has {len(classes)} classes, more than the limit of {MOST_CLASSES}")
    gap = rows["upper"] < next_lower
    table.require(~gap, "the next class is missing; list it, with proportion 0 if it was empty")


def _check_lengths(spec: Spec, table: _Table) -> None:
    rows = table.rows
    tabled = [name for name, growth in spec.growth.items() if growth.type == "table"]
    table.names("growth", tabled, "growth table")
    first, last = spec.ages
    table.require(rows["length"] > 0, "'length' must be above zero")
    table.require(rows["age"].between(first, last), f"'age' must be from {first} to {last}")
    complete = rows.groupby(["growth", "year"])["age"].transform("size") == last - first + 1
    table.require(complete, f"this year needs a length for every age from {first} to {last}")
    by_length = rows["growth"].isin([name for name in tabled if spec.growth[name].cv_by == "length"])
    lengths = rows.groupby(["growth", "year"])["length"]
    table.require(
        ~by_length | (lengths.transform("last") > lengths.transform("first")),
        "with a CV that follows length, the last age must be longer than the first",
    )


def _check_year_classes(spec: Spec, table: _Table) -> None:
    rows = table.rows
    table.years(spec)
    table.require(rows["strength"] > 0, "'strength' must be above zero")
    lower, upper = spec.year_classes.bounds
    table.require(
        ~rows["estimated"] | rows["strength"].between(lower, upper),
        f"'strength' must start within year_classes.bounds, {lower:g} to {upper:g}",
    )
