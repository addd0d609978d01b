"""What any chapter needs: its data and settings, numbered tables and figures, and the scorecard."""

from importlib import import_module
from typing import TYPE_CHECKING

from srlib.errors import Lacking
from srlib.words import escape, listing, significant, year_spans

# Loaded on first use: a page brings IPython and Matplotlib with it.
_HOMES = {
    "Column": "readers.table",
    "DataFolder": "book.data_folder",
    "DataSet": "book.data_set",
    "Page": "book.page",
    "Scorecard": "book.scorecard",
    "Strict": "schema",
    "Summary": "book.summary",
    "YourStock": "book.your_stock",
    "show_prose": "book.prose",
}
__all__ = [
    "Column",
    "DataSet",
    "Lacking",
    "Page",
    "Scorecard",
    "Strict",
    "Summary",
    "YourStock",
    "escape",
    "listing",
    "show_prose",
    "significant",
    "year_spans",
]

if TYPE_CHECKING:
    from srlib.book.data_folder import DataFolder as DataFolder
    from srlib.book.data_set import DataSet
    from srlib.book.page import Page
    from srlib.book.prose import show_prose
    from srlib.book.scorecard import Scorecard
    from srlib.book.summary import Summary
    from srlib.book.your_stock import YourStock
    from srlib.readers.table import Column
    from srlib.schema import Strict
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'srlib.book' has no attribute {name!r}")
        return getattr(import_module(f"srlib.{_HOMES[name]}"), name)
