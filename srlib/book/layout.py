"""Where the book's own files are."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the book inside the package; a checkout has it beside the package.
BOOK_ROOT = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent
BUNDLED_DATA = BOOK_ROOT / "data"

# The folders that a build replaces under OUT, and what messages call them.
OUTPUT_KINDS = {"html": "book", "results": "results"}
# What a data folder may hold of the book itself, in place of the bundled files.
BOOK_FOLDERS = ("_static", "chapters", "docs")
BOOK_FILES = ("_config.yml", "_toc.yml")


def is_checkout(folder: Path) -> bool:
    """Whether a folder holds a whole copy of the book."""
    return (folder / "_toc.yml").is_file() and (folder / "data" / "published" / "shipped.json").is_file()


def book_root() -> Path:
    """The book that the running build was started on, or else the one that came with srlib."""
    return Path(os.environ.get("SRLIB_BOOK") or BOOK_ROOT)
