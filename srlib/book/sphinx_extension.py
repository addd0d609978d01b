"""What the book needs from Sphinx beyond Jupyter Book's defaults."""

import os
import shutil
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from srlib.book import typesetting
from srlib.book.contents import SUMMARY_PAGES, contents, current_contents
from srlib.book.execute import executed
from srlib.book.layout import OUTPUT_KINDS, is_checkout
from srlib.book.notebooks import portable
from srlib.output import files_under, untouched_files, write_manifest

_users_files: dict[str, set[str]] = {}


def _executes(app: Sphinx) -> bool:
    """True under a plain `jupyter-book build`; `srlib build` hands over executed notebooks."""
    return bool(app.config.nb_execution_mode != "off")


def _start(app: Sphinx) -> None:
    if not _executes(app):
        return
    if is_checkout(Path(app.srcdir)):
        os.environ["SRLIB_BOOK"] = str(app.srcdir)
    out = Path(os.environ.setdefault("SRLIB_OUT", str(Path(app.outdir).parent)))
    for name, kind in OUTPUT_KINDS.items():
        _users_files[name] = set(files_under(out / name)) - set(untouched_files(out / name, kind))


def read_executed(_text: str, path: str) -> nbformat.NotebookNode:
    """MyST-NB's reader for a page of this book."""
    return executed(Path(path))


def _run_pages_our_way(app: Sphinx) -> None:
    """A plain build fills in values and findings just as `srlib build` does, and MyST-NB only typesets."""
    if _executes(app):
        environment: Any = app.env
        paths = [str(page.path) for page in contents(Path(app.srcdir)) if page.is_notebook]
        readers = {path: (f"{__name__}.read_executed", {"path": path}, False) for path in paths}
        environment.mystnb_config = environment.mystnb_config.copy(
            execution_mode="off", custom_formats=readers
        )


def _every_page(app: Sphinx, env: Any, *_: set[str]) -> list[str]:
    # Sphinx cannot see that a page's data changed.
    return sorted(env.found_docs)


def _summaries_last(app: Sphinx, env: Any, names: list[str]) -> None:
    names.sort(key=lambda name: name.rpartition("/")[2] in SUMMARY_PAGES)


def _drop_thebe(app: Sphinx, name: str, template: str, context: dict[str, Any], document: Any) -> None:
    """Jupyter Book adds its live-code script, twice, though the book has no live code."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}"
    ]


def _finish(app: Sphinx, error: Exception | None) -> None:
    site, out = Path(app.outdir), Path(os.environ["SRLIB_OUT"])
    if error is None and app.builder.name == "html":
        (site / "results").mkdir(exist_ok=True)
        for table in (out / "results").glob("*.csv"):
            if table.name not in _users_files.get("results", ()):
                shutil.copyfile(table, site / "results" / table.name)
        bibliography = Path(app.srcdir, "chapters", "references.bib")
        for page in current_contents():
            download = site / "_sources" / f"{page.document}.ipynb"
            if page.is_notebook and download.parent.is_dir():
                nbformat.write(portable(page.notebook(), bibliography), download)
    # Without a record of what it wrote, `srlib build` would take a plain build's files for the user's.
    for name, theirs in _users_files.items():
        if (out / name).is_dir():
            write_manifest(out / name, OUTPUT_KINDS[name], set(files_under(out / name)) - theirs)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    typesetting.register(app)
    app.connect("builder-inited", _start, priority=100)
    app.connect("builder-inited", _run_pages_our_way, priority=900)
    app.connect("env-get-outdated", _every_page)
    app.connect("env-before-read-docs", _summaries_last)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _finish, priority=900)
    return {"parallel_read_safe": False}
