"""Gather the book's files in a staging folder, in the form that Jupyter Book is to typeset."""

import posixpath
import re
import shutil
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import yaml
from myst_parser.mdit_to_docutils.base import default_slugify

from srlib.book.contents import MOVED, Entry, read_yaml
from srlib.book.layout import BOOK_FILES, BOOK_FOLDERS, book_root

_LINK = re.compile(r"\[([^\]\[]+)\]\(([\w./-]+?)(\.md|\.ipynb)?(#[\w-]+)?\)")
_HEADING = re.compile(r"^#{2,3} (.+)$", re.MULTILINE)
_BIB_ENTRY = re.compile(r"^@\w+\{([^,]+),.*?(?=^@|\Z)", re.DOTALL | re.MULTILINE)
_BIBLIOGRAPHY = "chapters/references.bib"


def _edit_yaml(path: Path, edit: Callable[[Any], object]) -> None:
    content = read_yaml(path)
    edit(content)
    path.write_text(yaml.safe_dump(content), encoding="utf-8")


def _drop_entries(node: Any, documents: Collection[str]) -> None:
    if isinstance(node, list):
        node[:] = [item for item in node if not (isinstance(item, dict) and item.get("file") in documents)]
    for child in node if isinstance(node, list) else node.values() if isinstance(node, dict) else ():
        _drop_entries(child, documents)


def gather(roots: Sequence[Path], pages: Sequence[Entry], source: Path, only: Collection[str] = ()) -> None:
    """Copy the book's files, a later root's over an earlier one's. Notebooks arrive once they have run.

    With `only`, the other pages keep just their headings, so that numbers and links are the whole book's.
    """
    skipped = shutil.ignore_patterns(".*", "__pycache__", "*.md", "*.ipynb", "*.rst")
    for root in roots:
        for name in filter(lambda name: (root / name).is_dir(), BOOK_FOLDERS):
            shutil.copytree(
                root / name, source / name, ignore=skipped, copy_function=shutil.copyfile, dirs_exist_ok=True
            )
        for name in filter(lambda name: (root / name).is_file(), BOOK_FILES):
            shutil.copyfile(root / name, source / name)
    for page in pages:
        (source / page.document).parent.mkdir(parents=True, exist_ok=True)
        if only and page.name not in (*only, "references"):
            lines = [f"# {page.title}", "This page is not part of the preview."]
            lines += [f"## {heading}" for heading in _HEADING.findall(page.text)]
            (source / f"{page.document}.md").write_text("\n\n".join(lines), encoding="utf-8")
        elif not page.is_notebook:
            (source / f"{page.document}{page.path.suffix}").write_text(page.text, encoding="utf-8")
    # An older copy of the bibliography lacks what the newer chapters cite.
    text = (source / _BIBLIOGRAPHY).read_bytes().decode("latin-1")
    known = set(_BIB_ENTRY.findall(text))
    bundled = _BIB_ENTRY.finditer((roots[0] / _BIBLIOGRAPHY).read_bytes().decode("latin-1"))
    added = [entry[0] for entry in bundled if entry[1] not in known]
    (source / _BIBLIOGRAPHY).write_bytes("\n".join([text, *added]).encode("latin-1"))
    gone = MOVED.keys() - {page.document for page in pages}
    _edit_yaml(source / "_toc.yml", lambda toc: _drop_entries(toc, gone))
    _edit_yaml(source / "_config.yml", lambda c: c.setdefault("execute", {}).update(execute_notebooks="off"))


def relink(source: Path, pages: Sequence[Entry], mixed: bool) -> None:
    """Point links at the executed copies of notebooks.

    A `mixed` book has a user's pages or contents, perhaps of another release. There a link follows a page of
    the manual that has moved, and becomes plain text if its page is one that the contents leave out.
    """
    files = {
        page.document: path
        for page in pages
        for suffix in (page.path.suffix, ".md", ".ipynb")
        if (path := source / f"{page.document}{suffix}").is_file()
    }
    anchors = {p.document: {f"#{default_slugify(h)}" for h in _HEADING.findall(p.text)} for p in pages}
    for document, path in files.items():

        def link(match: re.Match[str], folder: str = posixpath.dirname(document)) -> str:
            target, anchor = posixpath.normpath(posixpath.join(folder, match[2])), match[4] or ""
            if mixed and target not in files:
                target = MOVED.get(target, target)
            if target not in files:
                return match[1] if mixed and (book_root() / f"{target}.md").is_file() else match[0]
            if mixed and anchor not in anchors[target]:
                anchor = ""
            return f"[{match[1]}]({posixpath.relpath(target, folder or '.')}{files[target].suffix}{anchor})"

        path.write_text(_LINK.sub(link, path.read_text(encoding="utf-8")), encoding="utf-8")


def drop_manual(source: Path) -> None:
    """A working group wants the results on paper, not the manual; links to it become plain text."""

    def results_only(toc: Any) -> None:
        if "parts" in toc:
            toc["parts"] = [part for part in toc["parts"] if part.get("caption") != "Manual"]

    _edit_yaml(source / "_toc.yml", results_only)
    quiet = {"suppress_warnings": ["myst.xref_missing"]}
    _edit_yaml(source / "_config.yml", lambda config: config["sphinx"]["config"].update(quiet))
    shutil.rmtree(source / "_build" / ".doctrees")
