"""The proof of a reading: is the SSB computed from the tables the one that the assessment reported?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from srlib.at_age import TOLERANCE, spawners
from srlib.recruitment.draws import Floats

if TYPE_CHECKING:
    from srlib.stock import Stock


@dataclass(frozen=True)
class Check:
    """`gap` is the largest relative difference in any year, or None if nothing could be compared."""

    status: Literal["agrees", "differs", "impossible"]
    gap: float | None
    text: str


def check_ssb(stock: "Stock") -> Check:
    own = stock.reported.get("ssb", pd.Series(dtype=float)).reindex(stock.years)
    if stock.has("numbers"):
        own = own.where((own > 0) & (stock.ssb.reindex(stock.years) > 0))
    if not (stock.has("numbers") and own.count()):
        lack = (
            "The files report no SSB for these years"
            if stock.has("numbers")
            else "There are no numbers at age"
        )
        return Check("impossible", None, f"{lack}, so it was not possible to check the reading.")
    ratio = (stock.ssb / own).dropna()
    gaps = (ratio - 1).abs()
    gap = float(gaps.max())
    if gap <= TOLERANCE:
        within = f"{np.ceil(max(gap, 1e-9) * 1e4) / 100:g}%"
        text = f"Recomputed SSB is within {within} of the assessment's own in all {len(gaps)} years."
        return Check("agrees", gap, text)
    found = (
        f"Recomputed SSB differs from the assessment's own by over {TOLERANCE:.1%} in "
        f"{(gaps > TOLERANCE).sum()} of {len(gaps)} years: it is {ratio[gaps.idxmax()]:.4g} times as large "
        f"in {gaps.idxmax()}."
    )
    return Check("differs", gap, f"{found} {_likely_cause(stock, own.to_numpy(), ratio)}")


def _likely_cause(stock: "Stock", own: Floats, ratio: pd.Series) -> str:
    """Try each usual cause, and name the first whose cure would close the gap."""
    table, compared = stock.table, ~np.isnan(own)

    def gap(at_age: Floats) -> float:
        return float(np.abs(np.nansum(at_age, axis=0)[compared] / own[compared] - 1).max())

    scale = float(f"{1 / ratio.median():.3g}")
    constant = gap(spawners(table) * scale) <= TOLERANCE
    if constant and abs(np.log10(scale) - round(np.log10(scale))) < TOLERANCE:
        return f"The likely cause is the units of the weights or the numbers: give --weight-scale {scale:g}."
    if constant and abs(scale - 0.5) < TOLERANCE:
        return "The assessment probably counts females alone: give --female-share 0.5."

    if options := _shares(stock, own, gap):
        return (
            "The likely cause is the share of the year's deaths that come before spawning: "
            f"{options} closes the gap."
        )
    if constant:
        return f"The ratio is the same in every year, so the units may differ: give --weight-scale {scale:g}."
    if gap(spawners(table)[:-1]) <= TOLERANCE:
        return (
            f"The assessment leaves age {stock.ages[-1]} out of its SSB, so that age is probably no part of "
            "its stock. Remove it from the numbers at age, and give --no-plus-group."
        )
    if len(off := ratio.index[(ratio - 1).abs() > TOLERANCE]) * 4 <= len(ratio):
        return (
            f"The other years agree, so look for a slip in the tables of {', '.join(map(str, off[:6]))}, or "
            "for a code that --missing should name."
        )
    if (ratio < 1 + TOLERANCE).all():
        return (
            "The likely cause is a plus group: the numbers may lack older fish that the model counts, or "
            "its last age may have another weight. Give the tables at the model's own ages."
        )
    return (
        "The likely cause is that the stock spawns after seasons that yearly tables do not show (try "
        "--f-before-spawning and --m-before-spawning), or that the model used other weights or maturity, "
        "or that the tables come from different runs."
    )


def _shares(stock: "Stock", own: Floats, gap: Callable[[Floats], float]) -> str:
    """The options for the shares of F and M before spawning that give the assessment's SSB, if any do."""
    from scipy.optimize import least_squares

    def fitted(*groups: str) -> tuple[float, str]:
        """The rates in a group have one share."""

        def named(shares: Floats) -> dict[str, float]:
            return {f"{rate}_before_spawning": x for g, x in zip(groups, shares, strict=True) for rate in g}

        def misfit(shares: Floats) -> Floats:
            return np.nan_to_num(np.nansum(spawners(stock.table, **named(shares)), axis=0) / own - 1)

        best = named(least_squares(misfit, [0.3] * len(groups), bounds=(0, 1)).x.round(3))
        options = " ".join(f"--{name.replace('_', '-')} {share:g}" for name, share in best.items())
        return gap(spawners(stock.table, **best)), options

    # One share is preferred, unless two do far better.
    (miss, options), two = min(fitted("f"), fitted("m"), fitted("fm")), fitted("f", "m")
    if miss > min(TOLERANCE, 2 * two[0] + TOLERANCE / 10):
        miss, options = two
    return options if miss <= TOLERANCE else ""
