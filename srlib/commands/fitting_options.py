"""The options that say what to fit, shared by the commands that fit curves."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from srlib.commands.reading import years
from srlib.errors import InputError


def _name(text: str) -> str:
    """A parameter in any letter case, but for the column that an effect is named after."""
    kind, joint, column = text.strip().partition("effect_")
    return kind.lower() + joint + column


def _fixed(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return _name(name), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as hinge=40000") from None


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, limits = text.partition("=")
    try:
        lower, upper = (float(end) if end.strip() else None for end in limits.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH, such as alpha=:10") from None
    return _name(name), (lower, upper)


def _prior(text: str) -> tuple[str, tuple[float, float]]:
    name, _, numbers = text.partition("=")
    try:
        mean, sd = map(float, numbers.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not NAME=MEAN,SD, such as steepness=0.75,0.15"
        ) from None
    return _name(name), (mean, sd)


def _future(text: str) -> tuple[str, Any]:
    name, _, choice = (part.strip() for part in text.rpartition("="))
    if not (name and choice):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=CHOICE, such as productivity=last")
    return name, choice if choice.isalpha() else years(choice) if name == "productivity" else float(choice)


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


def add_models(parser: argparse.ArgumentParser) -> None:
    """Declare the options that need the general fitter."""
    add = parser.add_argument_group(
        "further models", "--curve also takes saila_lorda and depensatory_beverton_holt."
    ).add_argument
    add("--covariate", action="append", metavar="COL", help="a column that acts on ln R; may be repeated")
    add("--covariate-file", type=Path, metavar="FILE", help="a second table that holds them, joined by year")
    add(
        "--covariate-lag",
        type=int,
        action="append",
        metavar="N",
        help="years from spawning to the covariate's year (default: 0); once, or once for each",
    )
    add("--prior", type=_prior, action="append", metavar="NAME=MEAN,SD", help="a normal prior on a parameter")
    add("--productivity", choices=["constant", "random-walk", "markov"], help="how it changes over the years")
    add(
        "--future",
        type=_future,
        action="append",
        metavar="NAME=CHOICE",
        help="productivity=last, mean, YEARS, low or high; COL=last, mean or a value",
    )


def curves(arguments: argparse.Namespace, default: Sequence[str]) -> list[str]:
    """The curves asked for, by their own names."""
    from srlib.recruitment.curves.forms import CURVES, get_curve

    names = [get_curve(name).name for given in arguments.curve or default for name in given.split(",")]
    if (further := set(names) - set(CURVES)) and "prior" not in arguments:
        raise InputError(f"This command does not take the {min(further)} curve. Use srlib fit.")
    return list(dict.fromkeys(names))


def _covariates(arguments: argparse.Namespace, source: Path | None) -> dict[str, Any]:
    import pandas as pd

    from srlib.readers.table import Column, read_table

    names, lags = list(dict.fromkeys(arguments.covariate or ())), arguments.covariate_lag or [0]
    path = arguments.covariate_file or source
    if not (names and path) or len(lags) not in (1, len(names)):
        raise InputError(
            "Covariates need --covariate COL, a table (--covariate-file FILE), and one lag or one for each."
        )
    own = {} if arguments.covariate_file else vars(arguments)
    if own.get("where") or own.get("rows") or own.get("stock"):
        raise InputError("Only some rows of this file are read. Give the covariates with --covariate-file.")
    year = Column(
        own.get("year") or "year", "integer", ("year", "yr", "brood year", "spawning year", "year class")
    )
    how: dict[str, Any] = {name: own.get(name) for name in ("sheet", "decimal", "encoding")}
    table = read_table(path, [year, *(Column(name, missing=True) for name in names)], **how)
    codes = pd.to_numeric(pd.Series(getattr(arguments, "missing", None), dtype=object), errors="coerce")
    table = table[names].mask(table[names].isin(list(codes))).assign(year=table[year.name])
    return {
        "covariates": table,
        "covariate_lag": lags[0] if len(lags) == 1 else dict(zip(names, lags, strict=True)),
    }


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
    if "prior" in arguments:
        options |= {"priors": dict(arguments.prior or ()) or None, "productivity": arguments.productivity}
        options |= {"future": dict(arguments.future or ()) or None}
        if arguments.covariate or arguments.covariate_file or arguments.covariate_lag:
            options |= _covariates(arguments, getattr(arguments, "file", None))
    return {name: value for name, value in options.items() if value is not None}
