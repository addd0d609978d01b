"""`srlib report`: a full stock-recruit report for a file."""

import argparse
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from srlib.commands import fitting_options, reading
from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.readers.reading import Reading

MAX_PAIRS = 500


def _whole(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return parse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    reading.add_arguments(parser)
    fitting_options.add_arguments(parser)
    add = parser.add_argument_group("the report").add_argument
    add("--out", type=Path, metavar="DIR", help="default: NAME_report, after the file or stock")
    add("--replicates", type=_whole(100, 100_000), metavar="N", help="of each simulation (up to 1000)")
    add("--seed", type=_whole(0, 2**63), default=1, metavar="N", help="of the simulations (1)")
    add(
        "--max-draws",
        type=_whole(2, 100_000),
        metavar="N",
        help="thin draws to this many (up to 1000)",
    )
    add("--horizon", type=_whole(2, 100), default=20, metavar="N", help="years to project (20)")
    add(
        "--biology",
        type=Path,
        metavar="FILE",
        help="age, weight, maturity and mortality, for the projections (default: the assessment's)",
    )
    add(
        "--same-unit", action="store_true", help="recruits and spawners share a unit: add SMSY, UMSY and Sgen"
    )


def _default_folder(arguments: argparse.Namespace) -> Path:
    name = arguments.stock or Path(arguments.file.resolve().name.removesuffix(".gz")).stem
    return Path("".join(c if c.isalnum() or c in "-." else "_" for c in name).strip(".") + "_report")


def _usual_replicates(arguments: argparse.Namespace) -> int:
    """Fewer where each fit is slow. The options decide, not the clock, so that a report repeats."""
    if arguments.errors == "laplace":
        return 100 if arguments.ar1 else 200
    if arguments.ar1:
        return 200 if arguments.regime or arguments.variance_group else 500
    return 1000


def _biology(arguments: argparse.Namespace, series: "Reading") -> dict[str, Any]:
    """The biology to project: the user's, or else the assessment's own if its reading can be trusted."""
    from srlib.readers.biology import read_biology
    from srlib.readers.stock_pairs import is_by_age, open_stock
    from srlib.report.future import own_biology

    biology, years = read_biology(arguments.biology) if arguments.biology else None, None
    path, options = arguments.file, reading.options(arguments)
    if biology is None and (series.format.startswith("Stock Synthesis") or is_by_age(path, options)):
        with suppress(InputError):  # it gives pairs alone
            stock = open_stock(path, options)
            if stock.check.status != "differs":
                biology, years = own_biology(stock)
    return {"biology": biology and asdict(biology), "biology_years": years}


def run(arguments: argparse.Namespace) -> int:
    from srlib.recruitment.curves.forms import CURVES
    from srlib.report.build import PAGE, write_report

    if arguments.preview:
        return reading.preview(arguments)
    slowest = arguments.errors == "laplace" and arguments.ar1 and not arguments.curve
    curves = fitting_options.curves(arguments, [c for c in CURVES if not (slowest and c == "generalised")])
    series = reading.read(arguments, many=True, draws=True)
    for one in series.stocks.values() or [series]:
        if (count := one.pairs["year"].nunique()) > MAX_PAIRS:
            raise InputError(
                f"{arguments.file}: {count} pairs, and a report takes at most {MAX_PAIRS} a stock. "
                "Choose years with --years, or use srlib fit."
            )
    if series.stocks and arguments.biology:
        raise InputError("--biology describes one stock. Choose it with --stock.")
    settings = {
        "curves": curves,
        "options": fitting_options.keywords(arguments, series.biomass_per_recruit),
        "replicates": arguments.replicates or _usual_replicates(arguments),
        "seed": arguments.seed,
        "horizon": arguments.horizon,
        "same_unit": arguments.same_unit,
        **_biology(arguments, series),
    }
    if slowest:
        note = (
            "The generalised curve is slow with Laplace AR(1) errors, and is fitted only if --curve names it."
        )
        series = replace(series, notes=(*series.notes, note))
    print(series.describe(), flush=True)
    out = arguments.out or _default_folder(arguments)
    try:
        report = write_report(series, settings, out, arguments.max_draws or _usual_replicates(arguments))
    except InputError as error:
        raise InputError(f"No report on {arguments.file}. {error}") from None
    for heading, texts in report.summary.items():
        print(f"\n{heading}")
        for text in texts:
            bullet = "- " if len(texts) > 1 else "  "
            print(
                textwrap.fill(
                    text, 100, initial_indent=bullet, subsequent_indent="  ", break_on_hyphens=False
                )
            )
    print(f"\nWrote {out / PAGE}, with its notebook and tables.")
    return 0
