"""The options that say what to fit, shared by `srlib fit` and `srlib report`."""

import argparse
from collections.abc import Sequence
from typing import Any

from srlib.commands.reading import years
from srlib.errors import InputError


def _fixed(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip().lower(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as hinge=40000") from None


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, limits = text.partition("=")
    try:
        lower, upper = (float(end) if end.strip() else None for end in limits.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH, such as alpha=:10") from None
    return name.strip().lower(), (lower, upper)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add(
        "--curve",
        action="append",
        metavar="NAME",
        help="hockey_stick, beverton_holt, ricker, generalised or constant; repeat it for several",
    )
    add("--errors", choices=["lognormal", "laplace"], default="lognormal", help="default: lognormal")
    add("--ar1", action="store_true", help="estimate the autocorrelation of residuals, rho")
    add("--exclude", type=years, action="extend", metavar="YEARS", help="leave these spawning years out")
    add(
        "--variance-group",
        type=years,
        action="append",
        metavar="YEARS",
        help="years with a sigma of their own, such as 2000-2004; repeat it for several groups",
    )
    add("--regime", type=int, action="append", metavar="YEAR", help="the first year of a new regime")
    add("--shift", choices=["level", "variance", "both"], help="what a new regime changes (default: level)")
    add(
        "--spr0",
        type=float,
        metavar="X",
        help="unfished biomass per recruit in the file's units, for steepness and R0 (default: the file's)",
    )
    add(
        "--fix",
        type=_fixed,
        action="append",
        metavar="NAME=VALUE",
        help="fix alpha, beta, gamma, hinge, rho, steepness or r0, in each curve that has it",
    )
    add(
        "--bound",
        type=_bound,
        action="append",
        metavar="NAME=LOW:HIGH",
        help="bound one; an end may be empty",
    )


def curves(arguments: argparse.Namespace, default: Sequence[str]) -> list[str]:
    """The curves asked for, by their own names."""
    from srlib.recruitment.curves.forms import get_curve

    names = [name for given in arguments.curve or default for name in given.split(",")]
    return list(dict.fromkeys(get_curve(name).name for name in names))


def keywords(arguments: argparse.Namespace, spr0: float | None = None) -> dict[str, Any]:
    """The options that were given, for `srlib.fit` and its relatives. `spr0` is the file's own value."""
    if arguments.shift and not arguments.regime:
        raise InputError("--shift says what a regime changes. Add --regime YEAR, the year that it starts.")
    options = {
        "errors": None if arguments.errors == "lognormal" else arguments.errors,
        "ar1": arguments.ar1 or None,
        "exclude": arguments.exclude,
        "variance_groups": arguments.variance_group,
        "regimes": arguments.regime,
        "shift": arguments.shift,
        "spr0": spr0 if arguments.spr0 is None else arguments.spr0,
        "fixed": dict(arguments.fix or ()) or None,
        "bounds": dict(arguments.bound or ()) or None,
    }
    return {name: value for name, value in options.items() if value is not None}
