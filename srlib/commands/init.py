"""`srlib init`: make a folder to be edited, with the book's inputs or the settings for an assessment."""

import argparse
import os
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import Any

from srlib.book.layout import BOOK_ROOT, is_checkout
from srlib.commands import assessment
from srlib.errors import InputError
from srlib.output import replace_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to put the copy")
    parser.add_argument(
        "--chapters", action="store_true", help="copy the chapters too; data already in DIR are left alone"
    )
    assessment.add_arguments(parser)


def _copy(source: Path, target: Path, kind: str, *skipped: str) -> None:
    ignore = shutil.ignore_patterns(".*", "__pycache__", *skipped)
    with replace_folder(target, kind) as staging:
        shutil.copytree(source, staging, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True)


def _write_assessment(folder: Path, given: dict[str, Any]) -> None:
    """Add the [assessment] table to the folder's settings, which may not have one yet."""
    from srlib.book import your_stock
    from srlib.readers.source import decode
    from srlib.readers.toml import read_toml

    file = folder / "settings.toml"
    if file.is_file() and your_stock.TABLE in read_toml(file):
        raise InputError(f"{file} names an assessment already. Edit it there, or choose another folder.")
    table = your_stock.as_toml(your_stock.with_options({}, given), folder)
    before = decode(file.read_bytes(), file).content if file.is_file() else "format_version = 1\n"
    folder.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(".toml.new")
    draft.write_text("\n".join([*before.splitlines(), "", table]), encoding="utf-8")
    draft.replace(file)


def run(arguments: argparse.Namespace) -> int:
    """Copy everything but the papers' printed numbers and the stored runs, which are not a user's to edit."""
    book, folder = Path.cwd() if is_checkout(Path.cwd()) else BOOK_ROOT, arguments.folder
    has_data = any((folder / name).is_file() for name in ("settings.toml", "sources.toml"))
    if any((given := assessment.given(arguments)).values()):
        _write_assessment(folder, given)
    elif not (arguments.chapters and has_data):
        _copy(book / "data", folder, "starter data", "published", "runs")
    if arguments.chapters:
        _copy(book / "chapters", folder / "chapters", "chapters")
        if not (folder / "_toc.yml").exists():
            shutil.copyfile(book / "_toc.yml", folder / "_toc.yml")
    quoted = subprocess.list2cmdline([folder]) if os.name == "nt" else shlex.quote(str(folder))
    print(f"Edit the files in {folder}, then run: srlib build --data {quoted}")
    return 0
