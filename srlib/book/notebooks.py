"""A page in the forms that it takes: ready to run, ready to typeset, and ready to download."""

import re
from functools import cache
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from srlib.book import prose
from srlib.words import escape

_HOW_TO_RUN = (
    "*Run this notebook where srlib is installed. It reads the bundled data; for your own, give the first "
    'cell\'s `Page` the argument `data="my_folder"`, and `out="my_results"` to keep the tables. Text that '
    "holds a result is a folded cell, and appears when you run it.*"
)
_MATH = re.compile(r"^```\{math\}\n(?::label: *(\S+)\n)?(.*?)\n```", re.DOTALL | re.MULTILINE)
_DIRECTIVE = re.compile(
    rf"^(`{{3,}}|:{{3,}})\{{(?!(?:{prose.GUARDS})\}})[a-z-]+\}} *([^\n]*)\n(?::[\w-]+:[^\n]*\n)*(.*?)^\1$",
    re.DOTALL | re.MULTILINE,
)


def runnable(notebook: NotebookNode) -> NotebookNode:
    """Turn each Markdown cell that has inline values or findings into a code cell that shows it."""
    for place, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and prose.is_computed(cell.source):
            metadata = {"tags": [prose.TAG], "jupyter": {"source_hidden": True}}
            notebook.cells[place] = new_code_cell(prose.as_code(cell.source), metadata=metadata)
    notebook.metadata.pop("jupytext", None)
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.nbformat_minor = 5
    for place, cell in enumerate(notebook.cells):
        cell["id"] = f"cell-{place}"
    return notebook


def with_values(notebook: NotebookNode) -> NotebookNode:
    """Turn the cells that `runnable` made, once they have run, back into Markdown."""
    for place, cell in enumerate(notebook.cells):
        if cell.cell_type == "code" and prose.TAG in cell.metadata.get("tags", ()):
            shown = [output.get("data", {}).get("text/markdown", "") for output in cell.outputs]
            notebook.cells[place] = new_markdown_cell("\n\n".join(shown).strip(), id=cell["id"])
    return notebook


def cut_short(notebook: NotebookNode, reason: str) -> NotebookNode:
    """End a page at the cell that found something lacking, with the reason as its answer."""
    for place, cell in enumerate(notebook.cells):
        if any(output.output_type == "error" for output in cell.get("outputs", ())):
            cell.outputs = [output for output in cell.outputs if output.output_type != "error"]
            box = (
                f":::{{admonition}} What this chapter lacks\n:class: answer lacking\n\n{escape(reason)}\n:::"
            )
            notebook.cells[place + 1 :] = [new_markdown_cell(box, id="lacking")]
            break
    return notebook


@cache
def _citations(bibliography: Path) -> dict[str, str]:
    from pybtex.database import parse_file

    found = {}
    for key, entry in parse_file(bibliography).entries.items():
        names = [" ".join(p.prelast_names + p.last_names) for p in entry.persons.get("author", [])]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names) or entry.fields["title"]
        found[key] = re.sub("[{}]", "", f"{who} ({entry.fields.get('year', 'undated')})")
    return found


def _unboxed(match: re.Match[str]) -> str:
    body = _DIRECTIVE.sub(_unboxed, match[3]).strip()
    return body if match[2].strip() in ("", "book-only") else f"**{match[2]}**\n\n{body}"


def portable(notebook: NotebookNode, bibliography: Path) -> NotebookNode:
    """The page with MyST's equations, citations and boxes turned into the Markdown that Jupyter shows."""
    numbers: dict[str, int] = {}

    def equation(match: re.Match[str]) -> str:
        tag = rf" \tag{{{numbers.setdefault(match[1], len(numbers) + 1)}}}" if match[1] else ""
        return f"$$\n{match[2].strip()}{tag}\n$$"

    def citation(match: re.Match[str]) -> str:
        return "; ".join(_citations(bibliography).get(key.strip(), key) for key in match[1].split(","))

    texts = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in texts:
        cell.source = _MATH.sub(equation, cell.source)
    for cell in texts:
        text = re.sub(r"\{eq\}`(.+?)`", lambda m: f"({numbers.get(m[1], m[1])})", cell.source)
        text = re.sub(r"\{cite(?::\w+)?\}`(.+?)`", citation, text)
        text = re.sub(r"\{numref\}`(figure|table)-\w+-(\w+)`", r"the \1 “\2”", text)
        text = _DIRECTIVE.sub(_unboxed, text)
        text = re.sub(r"(?<![\w\]])\[([^\]\[]+)\]\((?!http)[\w./#-]+\)", r"\1", text)
        cell.source = re.sub(r"^\([\w-]+\)=\n", "", text, flags=re.MULTILINE)
    if any("Page(" in cell.source for cell in notebook.cells):
        notebook.cells.insert(1, new_markdown_cell(_HOW_TO_RUN))
    return runnable(notebook)
