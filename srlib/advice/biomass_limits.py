"""Blim, Bpa and the trigger: what the history offers, and what the user chose."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.curves.fitting import fit

# The normal deviate of the 95th percentile, as ICES rounds it.
_ONE_IN_TWENTY = 1.645


@dataclass(frozen=True)
class Limits:
    blim: float
    bpa: float
    btrigger: float | None
    description: str
    notes: tuple[str, ...]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))


def plain(value: float, figures: int = 3) -> str:
    """A rounded number that any terminal can show, and that can be typed back in."""
    return f"{float(f'{value:.{figures}g}'):.10g}"


def choose_limits(
    blim: Any, btrigger: Any, ssb_sigma: float, ssb: pd.Series | None, pairs: pd.DataFrame | None
) -> Limits:
    """`ssb` is past spawning biomass by year, and `pairs` are those to fit a hinge to."""
    notes: tuple[str, ...] = ()
    if is_number(blim) and blim > 0:
        value, origin = float(blim), "as given"
    elif blim not in ("hinge", "lowest"):
        raise InputError(_offer(blim, ssb_sigma, ssb, pairs))
    elif ssb is None or pairs is None:
        raise InputError(f"Blim cannot be the {blim} without past spawning biomass. Give it as a number.")
    else:
        value, origin, notes = _hinge(pairs) if blim == "hinge" else _lowest(ssb)
    if ssb is not None and not ssb.min() / 30 < value < ssb.max() * 30:
        notes += (
            f"Blim is far outside past spawning biomass, {plain(ssb.min())} to {plain(ssb.max())}. "
            "Check that it is in the units of numbers times weight.",
        )
    bpa = _bpa(value, ssb_sigma)
    if btrigger == "bpa":
        btrigger = bpa
    elif btrigger is not None and not (is_number(btrigger) and btrigger >= 0):
        raise InputError(f"The trigger must be a biomass or 'bpa', not {btrigger!r}.")
    description = (
        f"Blim is {plain(value, 6)}, {origin}. Bpa would be {plain(bpa, 6)}, "
        f"if the sd of the assessment's ln SSB is {ssb_sigma:g}."
    )
    return Limits(value, bpa, float(btrigger) if btrigger else None, description, notes)


def _bpa(blim: float, ssb_sigma: float) -> float:
    return blim * float(np.exp(_ONE_IN_TWENTY * ssb_sigma))


def _hinge(pairs: pd.DataFrame) -> tuple[float, str, tuple[str, ...]]:
    stick = fit(pairs, "hockey_stick")
    notes = tuple(f"On the hinge: {note}" for note in stick.notes)
    return stick.estimates["hinge"], "the hinge of a hockey stick", notes


def _lowest(ssb: pd.Series) -> tuple[float, str, tuple[str, ...]]:
    positive = ssb[ssb > 0]
    if positive.empty:
        raise InputError("Past spawning biomass is zero in every year.")
    return float(positive.min()), f"the lowest spawning biomass, in {positive.idxmin()}", ()


def _offer(blim: Any, ssb_sigma: float, ssb: pd.Series | None, pairs: pd.DataFrame | None) -> str:
    opening = "Choose Blim" if blim is None else f"Blim cannot be {blim!r}. Choose it"
    if ssb is None or pairs is None:
        return f"{opening}: a spawning biomass above zero."
    lines = [f"{opening}: a spawning biomass above zero, or one of these."]
    for name, find, data in (("hinge", _hinge, pairs), ("lowest", _lowest, ssb)):
        try:
            value, origin, notes = find(data)
        except InputError:
            continue
        bpa = _bpa(value, ssb_sigma)
        offer = f"{name}: {plain(value, 6)}, {origin}, which gives a Bpa of {plain(bpa, 6)}."
        lines.append(" ".join([" ", offer, *notes]))
    return "\n".join(lines)
