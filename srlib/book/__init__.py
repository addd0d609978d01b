"""The book: its build, data folder, stored runs, scorecard, figures and tables."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srlib.book.scorecard import Scorecard
from srlib.book.text import escape

if TYPE_CHECKING:
    from srlib.book.data_folder import DataFolder
    from srlib.book.page import Page

__all__ = ["DataFolder", "Page", "Scorecard", "escape"]

# Loaded on first use: a page brings IPython and Matplotlib with it.
_HOMES = {"DataFolder": "data_folder", "Page": "page"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srlib.book' has no attribute {name!r}")
    return getattr(import_module(f"srlib.book.{_HOMES[name]}"), name)
