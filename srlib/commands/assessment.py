"""The options that name an assessment and say how to read it, for every command that takes one."""

import argparse
import re
from pathlib import Path
from typing import Any

# What `srlib.read_stock` takes, but for the ages of mean F.
_READING = (
    *("lag", "plus_group", "missing", "keep_all", "m", "f_before_spawning", "m_before_spawning"),
    *("weight_scale", "female_share", "sheet", "decimal", "encoding"),
)
# What only a file of pairs needs.
_COLUMNS = ("ssb", "recruits", "stock")


def span(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:–]\s*(\d{1,4})\s*)?", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range such as 3-6 or 2003-2012")
    return int(match[1]), int(match[2] or match[1])


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Declare the options of `srlib.read_stock`."""
    add = parser.add_argument_group("reading the assessment").add_argument
    add("--lag", type=int, metavar="N", help="years from spawning to recruitment (default: the file's)")
    add(
        "--no-plus-group",
        dest="plus_group",
        action="store_const",
        const=False,
        help="the last age is a true age",
    )
    add("--missing", action="append", metavar="CODE", help="a code for a missing value; may be repeated")
    add("--keep-all", action="store_true", help="keep forecast, assumed and flagged years")
    add("--m", type=float, metavar="X", help="natural mortality, where the files hold none")
    add("--f-before-spawning", type=float, metavar="X", help="the share of F that comes before spawning")
    add("--m-before-spawning", type=float, metavar="X", help="the share of M that comes before spawning")
    add("--weight-scale", type=float, metavar="X", help="multiply weights by this, such as 0.001 for grams")
    add("--female-share", type=float, metavar="X", help="the share of mature fish that SSB counts")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where 1,234 leaves a doubt")
    add("--encoding", metavar="NAME", help="the files' encoding, if it is not found by itself")


def _chosen(arguments: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    given = {name: value for name in names if (value := getattr(arguments, name, None)) is not None}
    # A flag that was left out must not undo the settings file's.
    return {name: value for name, value in given.items() if value or name != "keep_all"}


def reading(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of the options of `srlib.read_stock` that were given."""
    return _chosen(arguments, _READING)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options that `srlib build` and `srlib init` share."""
    add = parser.add_argument_group("your stock").add_argument
    add(
        "--assessment",
        type=Path,
        metavar="PATH",
        help="a file or folder, as the assessment's program wrote it",
    )
    add("--baseline", type=Path, metavar="PATH", help="last year's assessment, to show what changed and why")
    add("--title", metavar="TEXT", help="the stock's name")
    add("--fbar", type=span, metavar="AGES", help="the ages of mean F, such as 2-4 (default: the file's)")
    add("--blim", type=float, metavar="B", help="Blim, as a biomass (default: a provisional one)")
    add("--stock-type", type=int, metavar="N", help="the ICES stock type, 1 to 6 (default: as suggested)")
    add("--ssb", metavar="COL", help="in a file of pairs, the column of spawning biomass")
    add("--recruits", metavar="COL", help="in a file of pairs, the column of recruits")
    add("--stock", metavar="ID", help="one stock of a file that holds several")
    add_reading(parser)


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as the [assessment] table of the settings would hold them."""
    table = _chosen(arguments, ("title", "blim", "stock_type"))
    for key, path in (("path", arguments.assessment), ("baseline", arguments.baseline)):
        table |= {key: str(path.resolve())} if path else {}
    table |= {"fbar": list(arguments.fbar)} if arguments.fbar else {}
    return table | {"reading": _chosen(arguments, (*_READING, *_COLUMNS))}
