"""`srlib init`: copy the book's inputs to a folder, to be edited."""

import argparse
import shutil
from pathlib import Path

from srlib.book.layout import BUNDLED_DATA
from srlib.output import replace_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the copy")


def run(arguments: argparse.Namespace) -> int:
    """Copy everything but the papers' printed results, which are never an input."""
    with replace_folder(arguments.folder, "starter data") as staging:
        shutil.copytree(
            BUNDLED_DATA,
            staging,
            ignore=shutil.ignore_patterns("published", ".*"),
            copy_function=shutil.copyfile,
            dirs_exist_ok=True,
        )
    print(f"Edit the files in {arguments.folder}, then run: srlib build --data {arguments.folder}")
    return 0
