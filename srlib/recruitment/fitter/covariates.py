"""Covariates of log recruitment, joined to the pairs by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.draws import name_years
from srlib.recruitment.fitter.pairs import as_years, notice, numbers
from srlib.words import suggest

Covariates: TypeAlias = str | Sequence[str] | pd.DataFrame | pd.Series | Mapping | None
MOST_COVARIATES = 8


@dataclass(frozen=True, eq=False)
class Covariate:
    """Values by spawning year, the lag being allowed for, and their mean and sd over the fitted years."""

    name: str
    lag: int
    years: np.ndarray
    values: np.ndarray
    mean: float
    sd: float

    @property
    def effect(self) -> str:
        return f"effect_{self.name}"

    def at(self, years: Any) -> np.ndarray:
        """NaN for a year that has no value."""
        place = np.searchsorted(self.years, years).clip(max=len(self.years) - 1)
        return np.where(self.years[place] == years, self.values[place], np.nan)


def join(pairs: pd.DataFrame, years: np.ndarray, given: Covariates, lag: Any) -> tuple[Covariate, ...]:
    """The covariates of the pairs in these `years`. A year that lacks one gets a notice."""
    if given is None:
        if lag != 0:
            raise InputError("A covariate's lag was given, but no covariate.")
        return ()
    table = _by_year(pairs, given)
    lags = dict(lag) if isinstance(lag, Mapping) else dict.fromkeys(table, lag)
    if lags.keys() != set(table) or not all(isinstance(one, int | np.integer) for one in lags.values()):
        raise InputError(f"covariate_lag is a whole number of years, or one for each of {', '.join(table)}.")
    columns = {name: table[name].dropna().rename(lambda year, by=lags[name]: year - by) for name in table}
    known = pd.DataFrame(columns).reindex(np.unique(years))
    for name in known.columns[known.isna().any()]:
        absent = known.index[known[name].isna()]
        notice(f"Left out for want of {name}, at a lag of {lags[name]}: {name_years(absent)}.")
    known = known.dropna()
    if len(known) < len(columns) + 3:
        raise InputError(
            f"Only {len(known)} pairs have a value of every covariate. Check the years and the lag."
        )
    sd = known.std(ddof=0).where(known.nunique() > 1, np.inf)
    if np.linalg.matrix_rank((known - known.mean()) / sd, tol=1e-8) < len(columns):
        raise InputError(
            f"Of {', '.join(columns)}, one never varies or follows from the others. Leave it out."
        )
    return tuple(
        Covariate(
            name, int(lags[name]), column.index.to_numpy(), column.to_numpy(), known[name].mean(), sd[name]
        )
        for name, column in columns.items()
    )


def _by_year(pairs: pd.DataFrame, given: Any) -> pd.DataFrame:
    """Columns of the pairs, or a table of their own, as numbers indexed by year."""
    if isinstance(given, pd.DataFrame | pd.Series | Mapping):
        table = pd.DataFrame(given).rename(columns=str)
        table = table.reset_index() if table.index.name == "year" and "year" not in table else table
        names = [name for name in table if name != "year"]
    else:
        table, names = pairs, list(dict.fromkeys([given] if isinstance(given, str) else given))
        for name in names:
            if name not in table:
                raise InputError(f"The pairs have no column {name!r}. {suggest(str(name), map(str, table))}")
    if "year" not in table or not 0 < len(names) <= MOST_COVARIATES or "productivity" in names:
        raise InputError(
            f"Covariates need a column named year and 1 to {MOST_COVARIATES} others, none named productivity."
        )
    as_years(table["year"], "A covariate's year column")
    table = pd.DataFrame({name: numbers(table[name]) for name in names}, table["year"].astype(int))
    if np.isinf(table).any(axis=None):
        raise InputError("A covariate is infinite. Correct it, or leave the value empty.")
    if (rivals := (table.groupby("year").nunique() > 1).any(axis=1)).any():
        raise InputError(
            f"A covariate has more than one value for {name_years(rivals.index[rivals])}. "
            "Keep one, or fit each stock by itself."
        )
    return table.groupby("year").first()
