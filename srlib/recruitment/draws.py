"""One series or many posterior draws, as matrices with a row for each draw and a column for each year."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from srlib.errors import DataNotice, InputError
from srlib.tables import result_html
from srlib.words import year_spans

Floats = NDArray[np.float64]
Seed = int | np.random.Generator | np.random.SeedSequence | None

# Draws are worked through in blocks of this many, which keeps the temporaries in the processor's cache.
BLOCK = 2048

name_years = partial(year_spans, sentence=False)


@dataclass(frozen=True)
class Draws:
    """Columns of a table as (draw, year) matrices. `labels` is None for a single series."""

    years: NDArray[np.int64]
    labels: pd.Index | None
    columns: Mapping[str, Floats]

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __len__(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    def keep(self, wanted: NDArray[np.bool_]) -> "Draws":
        """Only the years where `wanted` is true."""
        if wanted.all():
            return self
        columns = {name: values[:, wanted] for name, values in self.columns.items()}
        return Draws(self.years[wanted], self.labels, columns)

    def place(self, flagged: NDArray[np.bool_]) -> str:
        """Where a (draw, year) mask is true, in words."""
        years = name_years(self.years[flagged.any(axis=0)])
        if self.labels is None:
            return years
        return f"{years} (first in draw {self.labels[int(flagged.any(axis=1).argmax())]})"


def as_draws(data: pd.DataFrame | pd.Series | ArrayLike, names: Sequence[str]) -> Draws:
    """Reshape a long table (`year`, `names`, perhaps `draw`); an absent value becomes NaN.

    Where one column is asked for, a Series indexed by year or an array (years, or draws by years) serves too.
    """
    if isinstance(data, pd.DataFrame):
        draws = _from_table(data, names)
    elif len(names) > 1:
        raise InputError(f"Give a table with the columns year, {', '.join(names)} and, for draws, draw.")
    elif isinstance(data, pd.Series):
        draws = _from_table(pd.DataFrame({"year": data.index, names[0]: data.to_numpy()}), names)
    else:
        values = _numbers(data, names[0])
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(f"{names[0]} must be one series, or a matrix with a row for each draw.")
        labels = pd.RangeIndex(len(values), name="draw") if values.ndim == 2 else None
        draws = Draws(np.arange(1, values.shape[-1] + 1), labels, {names[0]: np.atleast_2d(values)})
    for name in names:
        if draws[name].min() >= 0 and draws[name].max() < np.inf:
            continue
        impossible = (draws[name] < 0) | np.isinf(draws[name])
        if impossible.any():
            raise InputError(
                f"{name} is negative or infinite in year {draws.place(impossible)}. "
                "Correct it, or leave it empty if it is a code for a missing value."
            )
    return draws


def complete_years(draws: Draws, at_least: int) -> Draws:
    """Leave out, with a notice, each year that lacks a value in any draw."""
    if any(np.isnan(values.min()) for values in draws.columns.values()):
        missing = np.logical_or.reduce([np.isnan(values) for values in draws.columns.values()])
        warnings.warn(f"Left out for a missing value: year {draws.place(missing)}.", DataNotice, stacklevel=3)
        draws = draws.keep(~missing.any(axis=0))
    if len(draws.years) < at_least:
        raise InputError(f"At least {at_least} complete years are needed; there are {len(draws.years)}.")
    return draws


def without_zeros(draws: Draws, name: str, floor: float | None) -> Floats:
    """A column whose logarithm is needed, with `floor` standing in for each zero."""
    if floor is not None and not 0 < floor < np.inf:
        raise InputError(f"floor must be a positive number, not {floor}.")
    zero = draws[name] == 0
    if not zero.any():
        return draws[name]
    if floor is None:
        cure = "Give floor=, the value that a zero stands for, or leave" if name == "recruits" else "Leave"
        raise InputError(
            f"{name} is zero in year {draws.place(zero)}, and zero has no logarithm. {cure} those years out."
        )
    return np.where(zero, floor, draws[name])


def units_of(*tables: object) -> dict[str, str]:
    """The units that tables state for their columns, such as `attrs["ssb_unit"]`."""
    stated = (item for table in tables for item in getattr(table, "attrs", {}).items())
    return {key: str(unit) for key, unit in stated if str(key).endswith("_unit") and unit}


def summary_html(title: str, summary: pd.DataFrame, notes: Iterable[str] = ()) -> str:
    """A fit as a notebook shows it: one series' estimates, or their percentiles over the draws."""
    if len(summary) == 1:
        return result_html(title, summary.reset_index(drop=True), notes)
    spread = summary.quantile([0.05, 0.5, 0.95]).set_axis(["5%", "median", "95%"])
    return result_html(f"{title}, {len(summary):,} draws", spread, notes)


def blocks(count: int) -> list[slice]:
    return [slice(start, start + BLOCK) for start in range(0, count, BLOCK)]


def lag_one_correlation(residuals: Floats, years: NDArray[np.int64]) -> Floats:
    """Each row's correlation about zero between consecutive years; pairs across a gap do not count."""
    before, after = residuals[:, :-1], residuals[:, 1:]
    if not (consecutive := np.diff(years) == 1).all():
        before, after = before[:, consecutive], after[:, consecutive]
    scale = np.sqrt(row_dot(before, before) * row_dot(after, after))
    return np.clip(np.divide(row_dot(before, after), scale, out=np.zeros(len(scale)), where=scale > 0), -1, 1)


def row_dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("ij,ij->i", left, right)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if value not in (allowed := list(choices)):
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")


def check_count(name: str, value: Any, minimum: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")


def _numbers(values: Any, name: str) -> Floats:
    try:
        if isinstance(values, pd.Series) and values.dtype != float:
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only ({error}).") from None


def _already_in_order(table: pd.DataFrame, names: Sequence[str]) -> Draws | None:
    """A complete table sorted by draw and year, as samplers write them, needs no more than a new shape."""
    if "draw" not in table:
        return None
    draw, year = table["draw"].to_numpy(), table["year"].to_numpy()
    if draw.dtype.kind != "i" or year.dtype.kind != "i":
        return None
    n = int(np.argmax(draw != draw[0])) or len(draw)
    if n == 1:
        return None
    labels, years = draw[::n], year[:n]
    if len(draw) % n or (np.diff(labels) <= 0).any() or (np.diff(years) <= 0).any():
        return None
    if (draw.reshape(-1, n) != labels[:, None]).any() or (year.reshape(-1, n) != years).any():
        return None
    columns = {name: _numbers(table[name], name).reshape(-1, n) for name in names}
    return Draws(years.astype(np.int64), pd.Index(labels.copy(), name="draw"), columns)


def _codes(column: pd.Series) -> tuple[NDArray[np.intp], pd.Index]:
    """`pd.factorize(column, sort=True)`, without the hashing where the values are an unbroken range."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i":
        values = column.to_numpy()
        least, most = int(values.min()), int(values.max())
        if most - least < len(values):
            codes, seen = np.subtract(values, least, dtype=np.intp), np.zeros(most - least + 1, dtype=bool)
            seen[codes] = True
            if seen.all():
                return codes, pd.Index(np.arange(least, most + 1, dtype=values.dtype))
    return pd.factorize(column, sort=True)


def _from_table(table: pd.DataFrame, names: Sequence[str]) -> Draws:
    if absent := [name for name in ("year", *names) if name not in table]:
        found = ", ".join(map(str, table.columns))
        raise InputError(f"The table has no column {' or '.join(absent)}; its columns are {found}.")
    if table.empty:
        raise InputError("The table has no rows.")
    if (regular := _already_in_order(table, names)) is not None:
        return regular
    column, distinct = _codes(table["year"])
    years = _numbers(distinct, "year")
    if column.min() < 0 or not np.isfinite(years).all() or (years != np.round(years)).any():
        raise InputError("Every row needs a whole number in its year column.")
    labels, cell = None, column
    if "draw" in table:
        row, labels = _codes(table["draw"])
        if row.min() < 0:
            raise InputError("Every row needs a value in its draw column.")
        labels, cell = labels.rename("draw"), row * len(years)
        cell += column
    shape = (1 if labels is None else len(labels), len(years))
    filled = np.zeros(shape[0] * shape[1], dtype=bool)
    filled[cell] = True
    if np.count_nonzero(filled) < len(cell):
        draw, year = divmod(int(np.bincount(cell).argmax()), len(years))
        where = "" if labels is None else f" in draw {labels[draw]}"
        raise InputError(
            f"Year {years[year]:.0f} appears more than once{where}. "
            "Give one stock at a time, and tell posterior draws apart with a draw column."
        )
    columns = {}
    for name in names:
        values = np.empty(len(filled)) if len(cell) == len(filled) else np.full(len(filled), np.nan)
        values[cell] = _numbers(table[name], name)
        columns[name] = values.reshape(shape)
    return Draws(years.astype(np.int64), labels, columns)
