"""Check a data folder before any notebook runs."""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Collection, Sequence
from typing import Any

from srlib.book import shipped
from srlib.book.contents import YOUR_STOCK, Entry
from srlib.book.data_folder import DataFolder
from srlib.book.data_set import find, visible
from srlib.book.layout import BOOK_FILES, BOOK_FOLDERS, book_root
from srlib.errors import DataNotice, InputError, Lacking
from srlib.words import suggest

INPUTS_TAG = "inputs"


def _check_settings_tables(data: DataFolder, pages: Sequence[Entry]) -> None:
    tables = data.shipped["settings"]
    known = {"assessment", *tables, *(page.name for page in pages)}
    for root in data.roots:
        for key in sorted(shipped.read_versioned(root / "settings.toml").keys() - known):
            homes = [name for name, table in tables.items() if key in table]
            cure = f"It belongs under [{homes[0]}]." if homes else suggest(key, tables)
            raise InputError(f"{root / 'settings.toml'}: {key}: unknown key. {cure}")


def _is_printed_copy(data: DataFolder, name: str) -> bool:
    """An earlier `srlib init` copied some of what is now kept with the papers' printed numbers."""
    files = visible(data.published(name))
    return bool(files) and all(
        shipped.same_values(shipped.describe_file(file), find(data[name].folder, file.name)) for file in files
    )


def _check_layout(data: DataFolder, pages: Sequence[Entry]) -> None:
    """Catch whatever would otherwise be left out of the book without a word."""
    root = data.roots[-1]
    mentions = repr(data.all_settings) + "".join(page.text for page in pages if page.number)
    for folder in (book_root(), root):
        mentions += "".join(p.read_text("utf-8", "replace") for p in folder.glob("chapters/support/*.py"))
    known = {name.partition("/")[0] for name in data.shipped["sets"]}
    strangers = [
        name
        for name in data.sets()
        if name not in {*known, *BOOK_FOLDERS, "published", "runs", "_build"}
        and not re.search(rf"[\"'/]{re.escape(name)}\\?[\"'/]", mentions)
        and not _is_printed_copy(data, name)
    ]
    if not any((root / name).exists() for name in (*known, *BOOK_FILES, "chapters", "settings.toml")):
        hint = f" It has '{strangers[0]}'. {suggest(strangers[0], known)}" if strangers else ""
        raise InputError(
            f"{root} has no settings.toml and none of the book's data sets.{hint} "
            "`srlib init` writes a folder to start from."
        )
    for name in strangers:
        warnings.warn(
            f"no chapter reads {data[name].folder}. {suggest(name, known)}", DataNotice, stacklevel=2
        )
    listed = {page.name for page in pages}
    for path in visible((data.user or data.base.parent) / "chapters"):
        if path.suffix in (".md", ".ipynb") and path.stem not in listed:
            warnings.warn(f"{path} is not in _toc.yml, so it is not in the book.", DataNotice, stacklevel=2)


def run_input_cells(page: Entry, data: DataFolder) -> dict[str, Any]:
    """Run the cells in which a page reads and checks its settings and data, and return their variables."""
    from srlib.book.execute import environment

    cells = [cell for cell in page.notebook().cells if INPUTS_TAG in cell.metadata.get("tags", ())]
    names = {"__name__": "__main__"}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        environment({"SRLIB_DATA": str(data.user or ""), "SRLIB_OUT": scratch}),
        contextlib.chdir(page.path.parent),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in cells:
            exec(compile(cell.source, str(page.path), "exec"), names)
    return names


def check_pages_take_an_assessment(pages: Sequence[Entry], only: Collection[str]) -> None:
    """A copy from before there were assessments would show the sardine under "Your stock"."""
    listed = {page.name: page for page in pages}
    for name in (name for name in YOUR_STOCK if not only or name in only):
        if name not in listed:
            message = f"chapters/{name} is not in your _toc.yml. Add it, for all of 'Your stock'."
            warnings.warn(message, DataNotice, stacklevel=2)
        elif not re.search(r"page\.inputs\(|page\.assessment|your_stock", listed[name].text):
            raise InputError(
                f"{listed[name].path} is a copy of a chapter that cannot read an assessment. "
                "Move it out of chapters/, and the book's own is used."
            )


def check_inputs(data: DataFolder, pages: Sequence[Entry], only: Collection[str] = ()) -> None:
    """Read the inputs of every chapter, or `only` some, raising `InputError` at the first fault."""
    _check_settings_tables(data, pages)
    for root in data.roots:
        data.stated_sources(root)
    _check_layout(data, pages)
    for page in filter(lambda page: (not only or page.name in only) and page.is_notebook, pages):
        try:
            run_input_cells(page, data)
        except Exception as error:
            # Anything else is a lack, a fault in the cell or IPython syntax. Running the page reports it.
            if isinstance(error, InputError) and not isinstance(error, Lacking):
                raise
