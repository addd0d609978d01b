"""Read a chapter as a notebook, and make a copy of it that needs nothing but Jupyter and srlib."""

import re
from functools import cache
from pathlib import Path

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from pybtex.database import BibliographyData, parse_file

from srlib.book.layout import BOOK_ROOT

_HOW_TO_RUN = (
    "*Run this notebook where srlib is installed. It reads the bundled data; for your own, give the first "
    'cell\'s `Page` the argument `data="my_folder"`, and `out="my_results"` to keep the tables.*'
)
_MATH = re.compile(r"^```\{math\}\n(?::label: *(\S+)\n)?(.*?)\n```", re.DOTALL | re.MULTILINE)
_ADMONITION = re.compile(r"^(```|:::)\{[a-z]+\} *(.*?)\n(?::\w+:.*?\n)*(.*?)\n\1", re.DOTALL | re.MULTILINE)


def read_page(name: str) -> NotebookNode:
    """A page of the book as a notebook without outputs."""
    return jupytext.read(BOOK_ROOT / "chapters" / f"{name}.md", fmt="myst")


@cache
def _bibliography(path: Path = BOOK_ROOT / "chapters" / "references.bib") -> BibliographyData:
    return parse_file(path)


def _citation(key: str) -> str:
    entry = _bibliography().entries[key.strip()]
    names = [" ".join(p.prelast_names + p.last_names) for p in entry.persons.get("author", [])]
    who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names) or entry.fields["title"]
    return re.sub("[{}]", "", f"{who} ({entry.fields.get('year', 'undated')})")


def portable(name: str) -> NotebookNode:
    """The page with MyST's equations, citations and boxes turned into the Markdown that Jupyter shows."""
    notebook = read_page(name)
    numbers: dict[str, int] = {}

    def equation(match: re.Match[str]) -> str:
        tag = rf" \tag{{{numbers.setdefault(match[1], len(numbers) + 1)}}}" if match[1] else ""
        return f"$$\n{match[2].strip()}{tag}\n$$"

    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in prose:
        cell.source = _MATH.sub(equation, cell.source)
    for cell in prose:
        text = re.sub(r"\{eq\}`(.+?)`", lambda m: f"({numbers.get(m[1], m[1])})", cell.source)
        text = re.sub(r"\{cite(?::\w+)?\}`(.+?)`", lambda m: "; ".join(map(_citation, m[1].split(","))), text)
        text = _ADMONITION.sub(lambda m: f"**{m[2]}**\n\n{m[3]}" if m[2] else m[3], text)
        text = re.sub(r"\[([^\]]+)\]\((?!http)[\w./#-]+\)", r"\1", text)
        cell.source = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.MULTILINE)
    notebook.cells.insert(1, new_markdown_cell(_HOW_TO_RUN))
    notebook.metadata.pop("jupytext", None)
    return notebook
