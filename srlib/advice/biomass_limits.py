"""Blim, Bpa and the trigger: what the history offers, and what the user chose."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.recruitment.curves.result import Fit

# The normal deviate of the 95th percentile, as ICES rounds it.
_ONE_IN_TWENTY = 1.645
_RANGES = {"f_cv": (0, 2), "ssb_sigma": (0, 2), "sigma": (0, 5), "f_phi": (-0.99, 0.99), "rho": (-1, 1)}


@dataclass(frozen=True)
class Limits:
    blim: float
    bpa: float
    btrigger: float | None
    description: str
    notes: tuple[str, ...]
    # "given", "hinge" or "lowest", and the same in words.
    rule: str = "given"
    origin: str = "as given"


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))


def check_spreads(**values: float | None) -> None:
    for name, value in values.items():
        least, most = _RANGES[name]
        if value is None and name in ("sigma", "rho"):
            continue
        if value is None or not (is_number(value) and least <= value <= most):
            raise InputError(f"{name} must be a number from {least} to {most}, not {value!r}.")


def plain(value: float, figures: int = 3) -> str:
    """A rounded number that any terminal can show, and that can be typed back in."""
    return f"{float(f'{value:.{figures}g}'):.10g}"


def buffer(ssb_sigma: float) -> float:
    """Bpa over Blim."""
    return float(np.exp(_ONE_IN_TWENTY * ssb_sigma))


def choose_limits(
    blim: Any, btrigger: Any, ssb_sigma: float, ssb: pd.Series | None, stick: Callable[[], Fit]
) -> Limits:
    """`ssb` is past spawning biomass by year, and `stick` fits a hockey stick to the pairs."""
    notes: list[str]
    if is_number(blim) and blim > 0:
        rule, value, origin, notes = "given", float(blim), "as given", []
    elif blim not in ("hinge", "lowest"):
        raise InputError(_offer(blim, ssb_sigma, ssb, stick))
    elif ssb is None:
        raise InputError(f"Blim cannot be the {blim} without past spawning biomass. Give it as a number.")
    else:
        rule, (value, origin, notes) = blim, _from_history(blim, ssb, stick)
    bpa = value * buffer(ssb_sigma)
    if btrigger is not None and btrigger != "bpa" and not (is_number(btrigger) and btrigger >= 0):
        raise InputError(f"The trigger must be a biomass or 'bpa', not {btrigger!r}.")
    for name, biomass in (("Blim", value), ("Btrigger", btrigger)):
        if (
            ssb is not None
            and is_number(biomass)
            and biomass
            and not ssb.min() / 30 < biomass < ssb.max() * 30
        ):
            notes.append(
                f"{name} is far outside past spawning biomass, {plain(ssb.min())} to {plain(ssb.max())}. "
                "Check that it is in the units of numbers times weight."
            )
    trigger = bpa if btrigger == "bpa" else float(btrigger) if btrigger else None
    if trigger and trigger < value:
        notes.append("Btrigger is below Blim, so the rule cuts F only once the stock is past its limit.")
    description = (
        f"Blim is {plain(value, 6)}, {origin}. Bpa is {plain(bpa, 6)}, "
        f"if the sd of the assessment's ln SSB is {plain(ssb_sigma)}."
    )
    return Limits(value, bpa, trigger, description, tuple(notes), rule, origin)


def _from_history(rule: str, ssb: pd.Series, stick: Callable[[], Fit]) -> tuple[float, str, list[str]]:
    if rule == "hinge":
        fit = stick()
        notes = [f"On the hinge: {note}" for note in fit.notes]
        return fit.estimates["hinge"], "the hinge of a hockey stick", notes
    positive = ssb[ssb > 0]
    if positive.empty:
        raise InputError("Past spawning biomass is zero in every year.")
    return float(positive.min()), f"the lowest spawning biomass, in {positive.idxmin()}", []


def _offer(blim: Any, ssb_sigma: float, ssb: pd.Series | None, stick: Callable[[], Fit]) -> str:
    opening = "Choose Blim" if blim is None else f"Blim cannot be {blim!r}. Choose it"
    if ssb is None:
        return f"{opening}: a spawning biomass above zero."
    lines = [f"{opening}: a spawning biomass above zero, or one of these."]
    for rule in ("hinge", "lowest"):
        try:
            value, origin, notes = _from_history(rule, ssb, stick)
        except InputError:
            continue
        bpa = value * buffer(ssb_sigma)
        offer = f"{rule}: {plain(value, 6)}, {origin}, which gives a Bpa of {plain(bpa, 6)}."
        lines.append(" ".join([" ", offer, *notes]))
    return "\n".join(lines)
