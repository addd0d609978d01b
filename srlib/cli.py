"""The `srlib` command: choose a subcommand, run it, and turn bad input into one message."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from srlib import __version__
from srlib.errors import InputError, SrlibWarning

COMMANDS = {
    "init": "copy the book's input data and settings to a folder, to be edited",
    "build": "build the book",
    "fit": "fit stock-recruit curves to a file",
    "report": "write a full stock-recruit report for a file",
    "reference-points": "simulate a stock at age to find FMSY, Fp05 and Flim",
    "assess": "fit an age-structured assessment model",
    "fetch": "download the public data sets into a data folder",
}
BAD_INPUT = 2
INTERRUPTED = 130


def _command(name: str) -> ModuleType:
    return import_module(f"srlib.commands.{name.replace('-', '_')}")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="srlib", description="Stock and recruitment, reproducibly.")
    parser.add_argument("--version", action="version", version=f"srlib {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        # Importing only the chosen command keeps `srlib fit` clear of Sphinx and JAX.
        if name == chosen:
            _command(name).add_arguments(subparser)
    return parser


def _show_notice(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    prefix = "notice" if issubclass(category, SrlibWarning) else category.__name__
    print(f"{prefix}: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        # A Windows code page has no Greek letters, and must not make a finished fit crash.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser(words[0] if words else None).parse_args(words)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SrlibWarning)
            warnings.showwarning = _show_notice
            return int(_command(arguments.command).run(arguments))
    except InputError as error:
        print(f"srlib: error: {error}", file=sys.stderr)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"srlib: error: {where}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        print("srlib: interrupted", file=sys.stderr)
        return INTERRUPTED
    return BAD_INPUT
