"""The options that say how to read a file, shared by `srlib fit` and `srlib report`."""

import argparse
import re
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from srlib.errors import InputError

if TYPE_CHECKING:
    from srlib.readers.reading import Reading
    from srlib.readers.series import Options


def years(text: str) -> list[int]:
    """An argument such as 2000-2004,2010."""
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:–]\s*(\d{1,4})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is not a list of years such as 2000-2004,2010")
        found.extend(range(int(match[1]), int(match[2] or match[1]) + 1))
    return found


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a CSV or Excel table, or output of Stock Synthesis, SAM, Casal2, ICES or RAM Legacy",
    )
    add = parser.add_argument_group("reading the file").add_argument
    add("--year", metavar="COL", help="the column of years, if its name is not a usual one")
    add("--ssb", metavar="COL", help="the column of spawning biomass")
    add("--recruits", metavar="COL", help="the column of recruits")
    add(
        "--lag",
        type=int,
        metavar="N",
        help="years from spawning to recruitment (default: the file's age, or 0)",
    )
    add("--stock", metavar="ID", help="one stock of a file that holds several")
    add("--years", type=years, metavar="YEARS", help="read only these spawning years, such as 1980-2015")
    add("--draw", metavar="ID", help="one posterior draw, or 'median' for each year's median")
    add("--assessment", metavar="WHICH", help="an ICES assessment's year or purpose (default: latest advice)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where 1,234 leaves a doubt")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1250 (default: detected)")


def options(arguments: argparse.Namespace) -> "Options":
    from srlib.readers.series import Options

    return Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})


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
