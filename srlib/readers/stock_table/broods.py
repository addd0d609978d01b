"""Brood years whose returns are not all in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

UNFINISHED = "older ages have not returned"
UNCOUNTED = "the returns of an age were not counted"
NEGLIGIBLE = 0.01  # of a brood's usual return


def lacking(returns: pd.DataFrame, ages: Sequence[int | None]) -> pd.DataFrame:
    """By brood year, the usual share of the ages that are still to come, and of those that are left blank.

    `returns` has a row for each brood year, in order, and a column for each age.
    """
    oldest = max((age for age in ages if age is not None), default=0)
    years_old = np.array([oldest + 1 if age is None else age for age in ages])
    values = returns.to_numpy()
    seen = values > 0
    counted = seen.any(axis=1)
    if not counted.any():
        return pd.DataFrame({UNFINISHED: 0.0, UNCOUNTED: 0.0}, returns.index)
    years = returns.index.to_numpy()
    never_again = ~np.logical_or.accumulate(seen[::-1])[::-1]
    older = years_old >= np.where(seen, years_old, 0).max(axis=1, keepdims=True)
    # An age that died out long ago is not on its way back.
    recent = years[:, None] + years_old + 1 >= years[counted].max() + years_old.min()
    to_come = never_again & older & recent & counted[:, None]
    shares = np.nan_to_num(values) / np.where(counted, np.nansum(values, axis=1), 1)[:, None]
    usual = np.zeros(len(years_old))
    for i in range(len(usual)):
        if len(known := shares[counted & ~to_come[:, i], i]):
            usual[i] = np.median(known)
    blank = np.isnan(values) & ~to_come & counted[:, None]
    return pd.DataFrame({UNFINISHED: to_come @ usual, UNCOUNTED: blank @ usual}, returns.index)


def dwindling(ssb: pd.Series, recruits: pd.Series) -> list[int]:
    """Where there are no ages to tell by: the last brood years, if they return far less than any before."""
    ratio = (recruits / ssb)[(ssb > 0) & (recruits > 0)]
    for count in (4, 3, 2, 1):
        if len(ratio) - count >= 6 and ratio.iloc[-count:].max() < ratio.iloc[:-count].min() / 2:
            return list(ratio.index[-count:])
    return []
