"""Check a table of stock-recruit pairs and lay it out as (series, year) arrays."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from srlib.errors import DataNotice, InputError
from srlib.recruitment.draws import name_years

Table: TypeAlias = pd.DataFrame | Mapping
Years = Iterable[int] | int
SERIES_COLUMNS = ("stock", "draw")


@dataclass(frozen=True)
class Pairs:
    """Each row holds one series in order of year; `use` is False for the padding after its last."""

    labels: pd.DataFrame
    years: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray
    use: np.ndarray


def as_years(years: Years | None, what: str) -> tuple[int, ...]:
    """One year or many, sorted and distinct."""
    try:
        values = [] if years is None else list(years) if isinstance(years, Iterable) else [years]
        if all(
            isinstance(year, Real) and not isinstance(year, bool) and year == int(year) for year in values
        ):
            return tuple(sorted({int(year) for year in values}))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} takes whole years, such as [1983, 1984] or range(2000, 2005), not {years!r}.")


def as_table(pairs: Table) -> pd.DataFrame:
    """A data frame with the columns that a fit needs. Without a year column, rows count as years from 1."""
    if isinstance(pairs, Mapping):
        try:
            pairs = pd.DataFrame(dict(pairs))
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    if not isinstance(pairs, pd.DataFrame):
        raise InputError("Give a table with the columns year, ssb and recruits; srlib.read(FILE) makes one.")
    if unfolded := [
        name for name in pairs.index.names if name in ("year", *SERIES_COLUMNS) and name not in pairs
    ]:
        pairs = pairs.reset_index(unfolded)
    lookalike = "year" not in pairs and any(str(name).lower() in ("year", "yr") for name in pairs.columns)
    if absent := [name for name in ("ssb", "recruits") if name not in pairs] + ["year"] * lookalike:
        raise InputError(
            f"The table has no column {' or '.join(absent)}; its columns are "
            f"{', '.join(map(str, pairs.columns))}. Rename them, or read the file with srlib.read."
        )
    if pairs.empty:
        raise InputError("The table has no rows.")
    return pairs


def arrange(table: pd.DataFrame, by: Sequence[str], exclude: Years | None) -> Pairs:
    """Drop excluded years before looking at their values, and missing or zero values with a notice."""
    if by:
        grouped = table.groupby(list(by), sort=False, dropna=False)
        series = grouped.ngroup().to_numpy()
        labels = table[list(by)].iloc[np.unique(series, return_index=True)[1]].reset_index(drop=True)
    else:
        series, labels = np.zeros(len(table), dtype=int), pd.DataFrame(index=[0])
    if "year" in table:
        dates = numbers(table["year"])
        if not (np.isfinite(dates) & (dates == np.round(dates))).all():
            raise InputError("Every row needs a whole number in its year column.")
        years = dates.astype(int)
    else:
        years = pd.Series(series).groupby(series).cumcount().to_numpy() + 1

    excluded = as_years(exclude, "exclude")
    if excluded and not np.isin(years, excluded).any():
        notice(f"Nothing to exclude: there is no pair for {name_years(excluded)}.")
    rows = np.lexsort((years, series))
    rows = rows[~np.isin(years[rows], excluded)]
    series, years = series[rows], years[rows]

    def place(flagged: np.ndarray) -> str:
        first, *others = np.unique(series[flagged])
        text = name_years(years[flagged & (series == first)])
        text += "".join(f" of {column} {labels[column].iloc[first]}" for column in by)
        return text + (f" (and in {len(others)} more series)" if others else "")

    repeated = np.append(False, (np.diff(years) == 0) & (np.diff(series) == 0))
    if repeated.any():
        raise InputError(
            f"More than one row for {place(repeated)}. Keep one; for several stocks or draws, "
            "use srlib.fit_many with a stock or draw column."
        )
    ssb, recruits = (numbers(table[name].iloc[rows]) for name in ("ssb", "recruits"))
    for name, values in (("ssb", ssb), ("recruits", recruits)):
        if (impossible := (values < 0) | np.isinf(values)).any():
            raise InputError(f"{name} is negative or infinite in {place(impossible)}. Correct or exclude it.")
    missing = np.isnan(ssb) | np.isnan(recruits)
    zero = ~missing & ((ssb == 0) | (recruits == 0))
    if missing.any():
        notice(f"Left out for a missing value: {place(missing)}.")
    if zero.any():
        notice(f"Left out because zero has no logarithm: {place(zero)}.")

    keep = ~(missing | zero)
    sizes = np.bincount(series[keep], minlength=len(labels))
    use = np.arange(sizes.max()) < sizes[:, None]

    def laid_out(values: np.ndarray) -> np.ndarray:
        matrix = np.full(use.shape, values[0] if len(values) else 1)
        matrix[use] = values[keep]
        return matrix

    return Pairs(labels, laid_out(years), laid_out(ssb), laid_out(recruits), use)


def numbers(column: pd.Series) -> np.ndarray:
    try:
        return column.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {column.name} must hold numbers only ({error}).") from None


def notice(message: str) -> None:
    warnings.warn(message, DataNotice, stacklevel=4)
