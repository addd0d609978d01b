"""The pages that `_toc.yml` lists, and which of them are notebooks."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from srlib.book.layout import book_root
from srlib.errors import InputError

if TYPE_CHECKING:
    from nbformat import NotebookNode

# These gather what the other pages found, so they run last.
SUMMARY_PAGES = ("introduction", "scorecard", "what_changed")
# The pages that are about one assessment.
YOUR_STOCK = ("own_stock", "reference_points", "does_it_matter")
# Pages of an earlier manual, which users' copies of the contents and chapters still name.
MOVED = {
    "docs/real_data": "docs/new_data",
    "docs/methods": "docs/library",
    "docs/casal2": "docs/models",
    "docs/pelagic": "docs/models",
    "docs/sensitivity": "docs/sampling",
}
_SUFFIXES = (".md", ".ipynb", ".rst")


@dataclass(frozen=True)
class Entry:
    """One page. `document` is its path in the book without an ending; `number` its chapter number, if any."""

    document: str
    path: Path
    number: int | None = None

    @property
    def name(self) -> str:
        return self.document.rpartition("/")[2]

    @property
    def text(self) -> str:
        try:
            return self.path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError as error:
            raise InputError(f"{self.path} is not UTF-8 text. Save it as UTF-8.") from error

    @property
    def title(self) -> str:
        heading = re.search(r'^\s*"?# (.+?)(\\n)?(",?)?$', self.text, re.MULTILINE)
        return heading[1] if heading else self.name

    @property
    def heading(self) -> str:
        return f"{self.number}. {self.title}" if self.number else self.title

    def notebook(self) -> "NotebookNode":
        """The page's cells."""
        import jupytext

        try:
            return jupytext.reads(self.text, fmt="ipynb" if self.path.suffix == ".ipynb" else "myst")
        except (ValueError, yaml.YAMLError) as error:
            raise InputError(f"{self.path} cannot be read as a notebook: {error}") from error

    @property
    def is_notebook(self) -> bool:
        if self.path.suffix != ".md":
            return self.path.suffix == ".ipynb"
        return "{code-cell}" in self.text and any(cell.cell_type == "code" for cell in self.notebook().cells)


def read_yaml(path: Path) -> Any:
    """A YAML file, or an error that says where it is wrong."""
    try:
        return yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error


def _listed(node: Any, roots: list[Path], numbered: bool = False) -> Iterator[tuple[str, bool]]:
    """Each page named under a node of the contents, and whether it is a numbered chapter."""
    if isinstance(node, list):
        for item in node:
            yield from _listed(item, roots, numbered)
    elif isinstance(node, dict):
        yield from ((str(node[key]), numbered) for key in ("root", "file") if key in node)
        if "glob" in node:
            found = {p.relative_to(root).as_posix() for root in roots for p in root.glob(f"{node['glob']}*")}
            yield from ((name, numbered) for name in sorted(found) if name.endswith(_SUFFIXES))
        for key, value in node.items():
            options = node.get("options") or node
            yield from _listed(value, roots, key != "sections" and bool(options.get("numbered")))


def contents(user: Path | None = None) -> list[Entry]:
    """The book's pages in order. The contents and pages in a `user` folder replace the bundled ones."""
    roots = [book_root()] if user is None else [user, book_root()]
    toc = next(root / "_toc.yml" for root in roots if (root / "_toc.yml").is_file())
    entries: dict[str, Entry] = {}
    chapters = 0
    for listed, numbered in _listed(read_yaml(toc), roots):
        document = os.path.normpath(re.sub(r"\.(md|ipynb|rst)$", "", listed)).replace(os.sep, "/")
        if document.startswith(("../", "/")) or Path(document).drive:
            raise InputError(f"{toc} lists '{listed}', which is outside the book. Move it into chapters/.")
        found = [
            [p for suffix in _SUFFIXES if (p := root / f"{document}{suffix}").is_file()] for root in roots
        ]
        paths = next(filter(None, found), [])
        if not paths and document in MOVED:
            continue
        if not paths:
            raise InputError(f"{toc} lists '{listed}', and there is no such page in {toc.parent}.")
        if len(paths) > 1:
            raise InputError(f"{paths[0]} and {paths[1].name} are the same page. Keep one.")
        if document not in entries:
            chapters += numbered
            entries[document] = Entry(document, paths[0], chapters if numbered else None)
    if not entries:
        raise InputError(f"{toc} lists no page.")
    return list(entries.values())


def current_contents() -> list[Entry]:
    """The pages of the build that is running."""
    user = os.environ.get("SRLIB_DATA")
    return contents(Path(user) if user else None)
