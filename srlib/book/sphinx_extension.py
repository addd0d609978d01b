"""What the book needs from Sphinx beyond Jupyter Book's defaults."""

import os
import shutil
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

from srlib.book.layout import CHAPTERS, OUTPUT_KINDS, SUMMARY_PAGES
from srlib.book.notebooks import portable
from srlib.output import files_under, untouched_files, write_manifest

_users_files: dict[str, set[str]] = {}


def _executes(app: Sphinx) -> bool:
    """True under a plain `jupyter-book build`; `srlib build` hands over executed notebooks."""
    return bool(app.config.nb_execution_mode != "off")


def _start(app: Sphinx) -> None:
    if not _executes(app):
        return
    out = Path(os.environ.setdefault("SRLIB_OUT", str(Path(app.outdir).parent)))
    for name, kind in OUTPUT_KINDS.items():
        _users_files[name] = set(files_under(out / name)) - set(untouched_files(out / name, kind))


def _every_page(app: Sphinx, env: Any, *_: set[str]) -> list[str]:
    # Sphinx cannot see that a page's data changed.
    return sorted(env.found_docs)


def _summaries_last(app: Sphinx, env: Any, names: list[str]) -> None:
    names.sort(key=lambda name: name.removeprefix("chapters/") in SUMMARY_PAGES)


def _set_alt_text(app: Sphinx, document: nodes.document) -> None:
    """MyST-NB takes alt text only from a cell's metadata, but ours is computed with the figure."""
    for bundle in document.findall(nodes.container):
        forms = {
            child.get("mime_type"): child for child in bundle.children if isinstance(child, nodes.Element)
        }
        if "image/png" in forms and "text/plain" in forms:
            for image in forms["image/png"].findall(nodes.image):
                image["alt"] = forms["text/plain"].astext()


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
        for name in CHAPTERS:
            if f"chapters/{name}" in app.env.found_docs:
                nbformat.write(portable(name), site / "_sources" / "chapters" / f"{name}.ipynb")
    # Without a record of what it wrote, `srlib build` would take a plain build's files for the user's.
    for name, theirs in _users_files.items():
        if (out / name).is_dir():
            write_manifest(out / name, OUTPUT_KINDS[name], set(files_under(out / name)) - theirs)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("builder-inited", _start, priority=100)
    app.connect("env-get-outdated", _every_page)
    app.connect("env-before-read-docs", _summaries_last)
    app.connect("doctree-read", _set_alt_text)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("build-finished", _finish, priority=900)
    return {"parallel_read_safe": False}
