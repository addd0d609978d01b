"""`srlib reference-points`: FMSY, Fp05 and Flim for a stock by year and age."""

import argparse
import json
import math
import re
import sys
import textwrap
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srlib.commands import fitting_options
from srlib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from srlib.advice.result import ReferencePoints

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


def _span(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:–]\s*(\d{1,4})\s*)?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 3-6 or 2003-2012")
    return int(match[1]), int(match[2] or match[1])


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
        "file", type=Path, metavar="FILE", help="a table by year and age, or FLR's as.data.frame of a stock"
    )
    add = parser.add_argument_group("the stock").add_argument
    add("--fbar", type=_span, required=True, metavar="AGES", help="the ages of mean F, such as 3-6")
    add("--biology-years", type=_span, metavar="YEARS", help="of weights, maturity and M, such as 2003-2012")
    add("--selectivity-years", type=_span, metavar="YEARS", help="default: the biology years")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where 1,234 leaves a doubt")
    add("--encoding", metavar="NAME", help="the file's encoding, if it is not found by itself")

    add = parser.add_argument_group("management").add_argument
    add(
        "--blim",
        type=_biomass_or("hinge", "lowest"),
        metavar="B",
        help="a biomass, 'hinge' or 'lowest'; leave it out to see those two",
    )
    add("--btrigger", type=_biomass_or("bpa"), metavar="B", help="a biomass or 'bpa' (default: no rule)")
    add("--ssb-sigma", type=float, metavar="X", help="the sd of ln SSB that sets Bpa (0.2)")
    add("--f-cv", type=float, metavar="X", help="advice error: the sd of its innovations (0.212)")
    add("--f-phi", type=float, metavar="X", help="advice error: its autocorrelation (0.423)")

    fitting_options.add_arguments(parser)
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
    add("--f-max", type=float, metavar="F", help=f"the top of the {_LEVELS} levels of F (1.2)")
    add("--replicates", type=int, metavar="N", help="default: 1000")
    add("--horizon", dest="years", type=int, metavar="N", help="years to run; the last 50 are kept (200)")
    add("--seed", type=int, metavar="N", help="default: 1")

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="write a page with the yield, biomass and risk curves")
    add("--json", action="store_true", help="print JSON and nothing else on standard output")


def run(arguments: argparse.Namespace) -> int:
    from srlib.advice.reference_points import reference_points
    from srlib.readers.stock_at_age import read_stock

    options = {name: value for name in _PASSED_ON if (value := getattr(arguments, name)) is not None}
    options |= fitting_options.keywords(arguments)
    if arguments.curve:
        options["curves"] = fitting_options.curves(arguments, ())
    if arguments.f_max is not None:
        options["f"] = [arguments.f_max * level / (_LEVELS - 1) for level in range(_LEVELS)]
    stock = read_stock(
        arguments.file, sheet=arguments.sheet, decimal=arguments.decimal, encoding=arguments.encoding
    )
    try:
        points = reference_points(stock, arguments.recruitment.replace("-", "_"), **options)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    conventional = points.by_convention()
    if arguments.out:
        from srlib.report.reference_points import write_page

        page = write_page(points, conventional, arguments.file.stem, arguments.out)

    if arguments.json:
        print(*points.settings, *(f"notice: {note}" for note in points.notes), sep="\n", file=sys.stderr)
        print(json.dumps(_as_json(points, conventional), indent=2, allow_nan=False))
    else:
        print(f"{arguments.file}: {stock!r}", _as_text(points, conventional), sep="\n")
    if arguments.out:
        print(f"\nWrote {page}, with its tables.", file=sys.stderr if arguments.json else sys.stdout)
    return 0


def _as_json(points: "ReferencePoints", conventional: "pd.DataFrame") -> dict[str, Any]:
    def numbers(values: "Mapping[str, float] | pd.Series") -> dict[str, float | None]:
        return {str(name): None if math.isnan(value) else value for name, value in values.items()}

    return {
        **numbers(points.estimates),
        "errors": numbers(points.errors),
        "by_convention": {**numbers(conventional["estimate"]), "errors": numbers(conventional["error"])},
        "blim": points.limits.blim,
        "bpa": points.limits.bpa,
        "btrigger": points.limits.btrigger,
        "settings": points.settings,
        "notes": list(points.notes),
    }


def _as_text(points: "ReferencePoints", conventional: "pd.DataFrame") -> str:
    from srlib.advice.result import as_text

    def wrapped(lines: list[str]) -> str:
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)

    blocks = [
        wrapped(points.settings),
        f"This run\n{as_text(points.summary)}",
        wrapped([f"Note: {note}" for note in points.notes]),
        f"By the ICES convention, each from a run of its own\n{as_text(conventional)}",
    ]
    return "\n\n".join(filter(None, blocks))
