"""Where the book's own files are, and which chapters it has."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the book inside the package; a checkout has it beside the package.
BOOK_ROOT = _PACKAGE / "_book" if (_PACKAGE / "_book").is_dir() else _PACKAGE.parent
BUNDLED_DATA = BOOK_ROOT / "data"

# Each has a notebook in chapters/, a package in srlib.book and a table in settings.toml.
CHAPTERS = {
    "mixing": "Weighting stock mixing",
    "robustness": "Robustness tests",
    "year_classes": "Year-class strengths",
    "two_step": "Two-step recruitment",
    "calibration": "Calibrating the survey",
    "own_stock": "Your own stock",
}
# These pages gather what the chapters found, so they run last.
SUMMARY_PAGES = ("introduction", "scorecard", "what_changed")
# The folders that a build replaces under OUT, and what messages call them.
OUTPUT_KINDS = {"html": "book", "results": "results"}


def chapter_number(name: str) -> int:
    """A chapter's place in the book, from 1."""
    return list(CHAPTERS).index(name) + 1
