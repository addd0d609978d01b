"""`srlib reference-points`: FMSY, Fp05 and Flim for a stock by year and age."""

import argparse
import json
import math
import re
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srlib.commands import assessment, fitting_options
from srlib.commands.reading import years
from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.advice.result import ReferencePoints
    from srlib.stock import Stock

_PASSED_ON = (
    "fbar",
    "biology_years",
    "selectivity_years",
    "blim",
    "btrigger",
    "ssb_sigma",
    "f_cv",
    "f_phi",
    "sigma",
    "rho",
    "centre",
    "replicates",
    "years",
    "seed",
)
_LEVELS = 41


def _years(text: str) -> set[int]:
    if "," not in text:
        first, last = assessment.span(text)
        return set(range(first, last + 1))
    return set(years(text))


def _biomass_or(*words: str) -> Callable[[str], float | str]:
    def parse(text: str) -> float | str:
        try:
            return text.lower() if text.lower() in words else float(text)
        except ValueError:
            choices = " or ".join(words)
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a plain number, such as 106000, or {choices}"
            ) from None

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="an assessment, file or folder, as its program wrote it"
    )
    add = parser.add_argument_group("the stock").add_argument
    add("--fbar", type=assessment.span, metavar="AGES", help="the ages of mean F, such as 3-6 (the file's)")
    add(
        "--biology-years",
        type=_years,
        metavar="YEARS",
        help="of weights, maturity and M, such as 2003-2012 or 2003-2008,2011 (the last ten)",
    )
    add("--selectivity-years", type=_years, metavar="YEARS", help="default: the biology years")
    assessment.add_reading(parser)

    add = parser.add_argument_group("management").add_argument
    add(
        "--blim",
        type=_biomass_or("hinge", "lowest"),
        metavar="B",
        help="a biomass, 'hinge' or 'lowest'; leave it out to see those two",
    )
    add(
        "--btrigger",
        type=_biomass_or("bpa"),
        metavar="B",
        help="a biomass or 'bpa' (default: by the ICES rules)",
    )
    add("--ssb-sigma", type=float, metavar="X", help="the sd of ln SSB that sets Bpa (the file's, or 0.2)")
    add("--f-cv", type=float, metavar="X", help="advice error: the sd of its innovations (0.212)")
    add("--f-phi", type=float, metavar="X", help="advice error: its autocorrelation (0.423)")

    fitting_options.add_arguments(parser)
    fitting_options.add_models(parser)
    add = parser.add_argument_group("the simulation").add_argument
    add(
        "--recruitment",
        choices=["bootstrap", "fit", "two-step", "history"],
        default="bootstrap",
        help="default: a bootstrap over Ricker, hockey stick and Beverton-Holt, or over each --curve",
    )
    add("--sigma", type=float, metavar="X", help="the sd of ln R, instead of each curve's own")
    add("--rho", type=float, metavar="X", help="the autocorrelation of ln R, instead of each curve's own")
    add("--centre", choices=["median", "mean"], help="what a curve is of recruitment (median)")
    add("--f-max", type=float, metavar="F", help=f"the top of the {_LEVELS} levels of F (1.2, or more)")
    add("--replicates", type=int, metavar="N", help="default: 1000")
    add("--horizon", dest="years", type=int, metavar="N", help="years to run; the last 50 are kept (200)")
    add("--seed", type=int, metavar="N", help="default: 1")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write a page with the yield, biomass and risk curves")
    add("--json", action="store_true", help="print JSON and nothing else on standard output")


def run(arguments: argparse.Namespace) -> int:
    import srlib

    options = {name: value for name in _PASSED_ON if (value := getattr(arguments, name)) is not None}
    if arguments.covariate and not arguments.covariate_file:
        raise InputError("An assessment holds no covariates. Give their table with --covariate-file FILE.")
    options |= fitting_options.keywords(arguments)
    if arguments.curve:
        options["curves"] = fitting_options.curves(arguments, ())
    if arguments.f_max is not None:
        options["f"] = [arguments.f_max * level / (_LEVELS - 1) for level in range(_LEVELS)]
    stock = srlib.read_stock(arguments.file, **assessment.reading(arguments))
    if stock.ssb_sigma is not None:
        options.setdefault("ssb_sigma", stock.ssb_sigma)
    try:
        points = srlib.reference_points(stock, arguments.recruitment.replace("-", "_"), **options)
        notes = list(dict.fromkeys([*points.ices.notes, *_of_this_run(points)]))
        spans = {name: options.get(name) for name in ("fbar", "biology_years", "selectivity_years")}
        per_recruit = srlib.equilibrium(stock, **spans).estimates
    except InputError as error:
        message = re.sub(rf"^({'|'.join(_PASSED_ON)})(?= must| is limited)", _flag, str(error))
        raise InputError(f"{arguments.file}: {message}") from None
    if arguments.out:
        from srlib.report.reference_points import write_page

        page = write_page(stock, points, notes, stock.name or arguments.file.stem, arguments.out)

    if arguments.json:
        notices = (f"notice: {note}" for note in notes)
        print(stock.describe(), *points.settings, *notices, sep="\n", file=sys.stderr)
        print(json.dumps(_as_json(stock, points, per_recruit, notes), indent=2, allow_nan=False))
    else:
        print(f"{arguments.file}: {stock!r}", _as_text(stock, points, per_recruit, notes), sep="\n")
    if arguments.out:
        print(f"\nWrote {page}, with its tables.", file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _flag(name: re.Match[str]) -> str:
    return "--horizon" if name[0] == "years" else f"--{name[0].replace('_', '-')}"


def _of_this_run(points: "ReferencePoints") -> list[str]:
    return [note if note in points.ices.notes else f"In the single run: {note}" for note in points.notes]


def _as_json(
    stock: "Stock", points: "ReferencePoints", per_recruit: dict, notes: list[str]
) -> dict[str, Any]:
    def numbers(values: Any) -> dict[str, float | None]:
        return {str(name): None if math.isnan(value) else value for name, value in values.items()}

    ices = points.ices
    table, left_out = ices.table, {**stock.left_out, **dict.fromkeys(ices.excluded, "--exclude")}
    beside = {
        "errors": numbers(table["error"]),
        "uncapped": numbers(ices.uncapped),
        "basis": dict(table["basis"]),
    }
    return {
        "by_convention": numbers(table["estimate"]) | beside,
        **numbers(points.estimates),
        "errors": numbers(points.errors),
        **numbers({name: per_recruit[name] for name in ("f_01", "f_spr40", "spr0")}),
        "blim": points.limits.blim,
        "bpa": points.limits.bpa,
        "btrigger": points.limits.btrigger,
        "n": 0 if ices.pairs is None else len(ices.pairs),
        "left_out": {str(year): why for year, why in sorted(left_out.items())},
        "check": stock.check.text,
        "cautions": list(stock.cautions),
        "settings": points.settings,
        "notes": notes,
    }


def _as_text(stock: "Stock", points: "ReferencePoints", per_recruit: dict, notes: list[str]) -> str:
    from srlib.advice.ices import as_text

    def wrapped(lines: list[str]) -> str:
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)

    others = {name: "none" if math.isnan(value) else f"{value:.3g}" for name, value in per_recruit.items()}
    shared = points.ices.settings
    blocks = [
        wrapped(stock.describe().splitlines()),
        f"By the ICES rules\n{as_text(points.by_convention())}",
        "Per recruit: F0.1 {f_01}, F40% {f_spr40}, unfished spawning biomass {spr0}.".format(**others),
        wrapped(shared),
        wrapped(["From a single run. " + " ".join(points.settings[len(shared) :])])
        + f"\n{as_text(points.summary)}",
        wrapped([f"Note: {note}" for note in notes]),
    ]
    return "\n\n".join(filter(None, blocks))
