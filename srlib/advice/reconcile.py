"""Put two assessments of a stock in the same units and on the same ages, or say why that cannot be done."""

from dataclasses import replace

import numpy as np
import pandas as pd

from srlib.at_age import WEIGHTS
from srlib.errors import InputError
from srlib.stock import Stock

_COUNTS = ("numbers", "catch_numbers", "landings_numbers", "discards_numbers")
_FEWEST_SHARED_YEARS, _LEAST_RANK_CORRELATION = 5, 0.3
# A benchmark can rescale a stock several times over, but it hardly changes what a fish weighs.
_WIDEST_REVISION, _WIDEST_CHANGE_OF_WEIGHT = 5.0, 1.8


def unit_factors(old: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """The powers of 1,000 that put the `ssb` and `recruits` of old pairs in the units of new ones."""
    then, now = (pairs.set_index("year")[["ssb", "recruits"]] for pairs in (old, new))
    then, now = then.align(now, join="inner")
    if len(now) < _FEWEST_SHARED_YEARS:
        raise InputError(f"The baseline shares {len(now)} years, and {_FEWEST_SHARED_YEARS} are needed.")
    if (correlation := then.rank().corrwith(now.rank()).mean()) < _LEAST_RANK_CORRELATION:
        raise InputError(
            "The baseline seems to be of another stock: its good and bad years are not the assessment's "
            f"(a rank correlation of {correlation:.2f}). Check the path, and the lag."
        )
    ratios = (now / then).median()
    factors = 1000.0 ** np.round(np.log10(ratios) / 3)
    for name in ratios.index[np.abs(np.log(ratios / factors)) > np.log(_WIDEST_REVISION)]:
        raise InputError(
            f"The assessment's {name.replace('ssb', 'SSB')} is {ratios[name]:.3g} times the baseline's. "
            "That is too much for a revision, and no change of unit by thousands. Give both in one unit."
        )
    return factors


def in_units_of(old: Stock, new: Stock) -> Stock:
    """`old` in the units of `new`, with a note if that changes it."""
    if (old.ages[0], old.lag) != (new.ages[0], new.lag):
        raise InputError(
            f"The baseline's recruits are of age {old.ages[0]} with a lag of {old.lag}, and the "
            f"assessment's of age {new.ages[0]} with a lag of {new.lag}, so they are not the same quantity."
        )
    biomass, count = unit_factors(old.pairs, new.pairs)
    weights = [stock.table.set_index(["year", "age"])["stock_weight"] for stock in (old, new)]
    heavier = (weights[1] / weights[0].where(weights[0] > 0)).median() * count / biomass
    if abs(np.log(heavier)) > np.log(_WIDEST_CHANGE_OF_WEIGHT):
        raise InputError(f"Fish weigh {heavier:.3g} times as much as in the baseline. Give both in one unit.")
    if biomass == count == 1:
        return old
    factors = dict.fromkeys((*_COUNTS, "recruits"), count) | dict.fromkeys(WEIGHTS, biomass / count)
    factors |= dict.fromkeys(("ssb", "ssb_low", "ssb_high", "catch"), biomass)
    table, reported = (
        frame.assign(**{name: frame[name] * factor for name, factor in factors.items() if name in frame})
        for frame in (old.table, old.reported)
    )
    note = f"For the units, the baseline's biomass is multiplied by {biomass:g} and numbers by {count:g}."
    return replace(
        old, table=table, reported=reported, units=new.units, cautions=(note, *old.cautions), own_points={}
    )


def with_ages_to(stock: Stock, last: int) -> Stock:
    """The same stock with its plus group spread over more ages, all alike, which changes no result."""
    if (extra := last - stock.ages[-1]) <= 0:
        return stock
    if not stock.plus_group:
        raise InputError(
            f"One assessment runs to age {last}, and the other ends at {stock.ages[-1]} with no plus group."
        )
    oldest = stock.table[stock.table["age"] == stock.ages[-1]].copy()
    oldest[oldest.columns.intersection(_COUNTS)] /= extra + 1
    spread = [oldest.assign(age=age) for age in range(stock.ages[-1], last + 1)]
    return replace(stock, table=pd.concat([stock.table.drop(oldest.index), *spread], ignore_index=True))
