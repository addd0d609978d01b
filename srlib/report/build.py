"""Write a report's notebook, run it, and make the page from its text and results."""

import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jupytext
import nbformat
from markdown_it import MarkdownIt

from srlib.errors import SrlibWarning
from srlib.output import replace_folder
from srlib.readers.reading import Reading
from srlib.report import account, frame
from srlib.report.document import Report

PAGE, NOTEBOOK = "report.html", "report.ipynb"


def write_report(reading: Reading, settings: Mapping[str, Any], out: Path, most_draws: int) -> Report:
    """`settings` become the notebook's second cell, so they must be plain numbers, text, lists and dicts."""
    notebook = _notebook(reading, settings)
    with replace_folder(out, "report") as folder:
        account.save(reading, folder, most_draws)
        nbformat.write(notebook, folder / NOTEBOOK)
        report = Report(folder, page=True)
        _run(notebook, report)
        (folder / PAGE).write_text(_page(report), encoding="utf-8")
    return report


def _notebook(reading: Reading, settings: Mapping[str, Any]) -> nbformat.NotebookNode:
    notebook = jupytext.read(
        frame.TEMPLATES / ("many_stocks.md" if reading.stocks else "one_stock.md"), fmt="myst"
    )
    notebook.metadata.pop("jupytext", None)
    salmon = "ricker" in settings["curves"] and (settings.get("same_unit") or _same_unit(reading))
    unwanted = {tag for tag, wanted in (("draws", reading.draws), ("same_unit", salmon)) if not wanted}
    notebook.cells = [cell for cell in notebook.cells if unwanted.isdisjoint(_tags(cell))]
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        if "parameters" in _tags(cell):
            names = re.findall(r"^(\w+) =", cell.source, re.MULTILINE)
            cell.source = "\n".join(f"{name} = {_literal(settings[name])}" for name in names)
    return notebook


def _same_unit(reading: Reading) -> bool:
    ssb, recruits = ((unit or "").casefold() for unit in (reading.ssb_unit, reading.recruits_unit))
    return ssb == recruits != ""


def _literal(value: Any) -> str:
    """Python for a setting. `repr` would write an infinite bound as a bare name."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return f"float('{value}')" if isinstance(value, float) and not math.isfinite(value) else repr(value)


def _tags(cell: nbformat.NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def _run(notebook: nbformat.NotebookNode, report: Report) -> None:
    """Run the cells here, not in a kernel, which would take seconds to start. Their code is srlib's own."""
    names: dict[str, Any] = {"report": report}
    markdown = MarkdownIt()
    for cell in notebook.cells:
        if "notebook-only" in _tags(cell):
            continue
        if cell.cell_type == "markdown":
            report.body.append(markdown.render(cell.source))
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SrlibWarning)
            exec(compile(cell.source, f"{NOTEBOOK}, {cell.id}", "exec"), names)
        report.notes(str(item.message) for item in caught if issubclass(item.category, SrlibWarning))
        for item in caught:
            if not issubclass(item.category, SrlibWarning):
                warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def _page(report: Report) -> str:
    contents: list[tuple[str, str]] = []

    def anchored(match: re.Match[str]) -> str:
        contents.append((re.sub(r"\W+", "-", match[1].lower()), match[1]))
        return f'<h2 id="{contents[-1][0]}">{match[1]}</h2>'

    body = re.sub(r"<h2>(.*?)</h2>", anchored, "\n".join(report.body))
    opening = "\n".join(report.opening)
    return frame.render("page.html", report.account.title, opening=opening, contents=contents, body=body)
