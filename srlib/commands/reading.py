"""The options that say how to read a file, shared by `srlib fit` and `srlib report`."""

import argparse
import re
import textwrap
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from srlib.commands.assessment import add_reading
from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.readers.reading import Reading
    from srlib.readers.series import Options


def _whole_numbers(text: str, digits: int, example: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(rf"\s*(\d{{1,{digits}}})\s*(?:[-:–]\s*(\d{{1,{digits}}})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of {example}")
        found.extend(range(int(match[1]), int(match[2] or match[1]) + 1))
    return found


def years(text: str) -> list[int]:
    return _whole_numbers(text, 4, "years such as 2000-2004,2010")


def _rows(text: str) -> list[int]:
    return _whole_numbers(text, 6, "rows such as 5-40")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a CSV or Excel table, or an assessment's file or folder, as its program wrote it",
    )
    add = parser.add_argument_group("choosing the pairs").add_argument
    add("--year", metavar="COL", help="the column of years: a heading, a sub-heading or a position from 1")
    add("--ssb", metavar="COL", help="the column of spawning biomass")
    add("--recruits", metavar="COL", help="the column of recruits; A+B adds columns")
    add("--stock", metavar="ID", help="one stock of a file that holds several")
    add("--by", action="append", metavar="COL", help="the column that tells stocks apart; may be repeated")
    add(
        "--where",
        action="append",
        metavar="TEST",
        help="read only rows with COL=A,B (or !=, <, <=, >, >=); may be repeated",
    )
    add("--rows", type=_rows, metavar="ROWS", help="read only these rows of the file, such as 5-40")
    add("--values", metavar="COL", help="the column of values, where each quantity has its own rows")
    add("--preview", action="store_true", help="show what each column and dropped row is taken for, and stop")
    add("--years", type=years, metavar="YEARS", help="read only these spawning years, such as 1980-2015")
    add("--draw", metavar="ID", help="one posterior draw, or 'median' for each year's median")
    add("--assessment", metavar="WHICH", help="an ICES assessment's year or purpose (default: latest advice)")
    add_reading(parser)


def options(arguments: argparse.Namespace) -> "Options":
    from srlib.readers.series import Options

    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    return Options(**{name: value for name, value in given.items() if value is not None})


def preview(arguments: argparse.Namespace) -> int:
    """Print how the file is read, even if it is then refused."""
    from srlib.readers.pairs import preview_file

    trace, outcome = preview_file(arguments.file, options(arguments))
    lines = [(place, textwrap.shorten(text, 40, placeholder="..."), use) for place, text, use in trace]
    widths = [max((len(line[i]) for line in lines), default=0) for i in (0, 1)]
    for place, text, use in lines:
        print(f"{place:<{widths[0]}}  {text:<{widths[1]}}  {use}")
    if isinstance(outcome, InputError):
        raise outcome
    print("", outcome.describe(), "", outcome.pairs.to_string(index=False, max_rows=10), sep="\n")
    return 0


def read(arguments: argparse.Namespace, many: bool = False, draws: bool = False) -> "Reading":
    """Read the file. `many` and `draws` say whether the command can use several stocks, or several draws."""
    from srlib.readers.pairs import read_file

    reading = read_file(arguments.file, options(arguments), many)
    if reading.draws and not draws:
        raise InputError(
            f"{arguments.file}: holds {reading.draws} draws. Choose with --draw median or --draw ID, "
            "or fit them all with srlib report."
        )
    return reading
