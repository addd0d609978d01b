"""`srlib init`: copy the book's inputs, and its chapters if asked, to a folder to be edited."""

import argparse
import shutil
from pathlib import Path

from srlib.book.layout import BOOK_ROOT, is_checkout
from srlib.output import replace_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the copy")
    parser.add_argument(
        "--chapters", action="store_true", help="copy the chapters too; data already in DIR are left alone"
    )


def _copy(source: Path, target: Path, kind: str, *skipped: str) -> None:
    ignore = shutil.ignore_patterns(".*", "__pycache__", *skipped)
    with replace_folder(target, kind) as staging:
        shutil.copytree(source, staging, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True)


def run(arguments: argparse.Namespace) -> int:
    """Copy everything but the papers' printed numbers and the stored runs, which are not a user's to edit."""
    book, folder = Path.cwd() if is_checkout(Path.cwd()) else BOOK_ROOT, arguments.folder
    has_data = any((folder / name).is_file() for name in ("settings.toml", "sources.toml"))
    if not (arguments.chapters and has_data):
        _copy(book / "data", folder, "starter data", "published", "runs")
    if arguments.chapters:
        _copy(book / "chapters", folder / "chapters", "chapters")
        if not (folder / "_toc.yml").exists():
            shutil.copyfile(book / "_toc.yml", folder / "_toc.yml")
    print(f"Edit the files in {folder}, then run: srlib build --data {folder}")
    return 0
