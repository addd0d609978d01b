"""Run a chapter's cells in this process, which is quicker than a build.

`python tests/book/in_process.py NAME [DATA [OUT]]` prints a chapter as a reader sees it.
"""

import ast
import json
import sys
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pandas as pd
import pytest

from srlib import SrlibWarning
from srlib.book.contents import contents
from srlib.book.notebooks import runnable
from srlib.book.scorecard import COLUMNS


def _run_cell(source, names):
    """Run a cell, and return the value of a last bare expression, as Jupyter would show it."""
    tree = ast.parse(source)
    bare = tree.body and isinstance(tree.body[-1], ast.Expr) and not source.rstrip().endswith(";")
    last = ast.Expression(tree.body.pop().value) if bare else None
    exec(compile(tree, "<cell>", "exec"), names)
    return eval(compile(last, "<cell>", "eval"), names) if last else None


def run_chapter(name, data, out):
    """A chapter's outputs and inline `text`, the `page` with its fixed prose too, and what it recorded.

    `labelled` lists the captions marked as simulated, `drawn` the words in figures, `names` its variables.
    """
    matplotlib.use("agg")
    shown, fixed, drawn, names = [], [], [], {"__name__": "__main__"}
    entry = next(entry for entry in contents(Path(data) if data else None) if entry.name == name)

    def notice(message, category, *_):
        if issubclass(category, SrlibWarning):
            names["page"].notice(str(message))

    from srlib.plots import style

    def to_png(figure, save=style.to_png):
        png = save(figure)
        drawn.extend(text.get_text() for text in figure.findobj(matplotlib.text.Text))
        return png

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), matplotlib.rc_context():
        warnings.simplefilter("always", SrlibWarning)
        warnings.showwarning = notice
        patch.setenv("SRLIB_DATA", str(data or ""))
        patch.setenv("SRLIB_OUT", str(out))
        patch.setattr(style, "to_png", to_png)
        for module in ("page", "prose"):
            patch.setattr(f"srlib.book.{module}.display", lambda content, **_: shown.append(content))
        for cell in runnable(entry.notebook()).cells:
            if cell.cell_type == "markdown":
                fixed.append((len(shown), cell.source))
            elif (value := _run_cell(cell.source, names)) is not None:
                shown.append({"text/plain": repr(value)})
    texts = [content["text/plain"] for content in shown]
    whole = list(texts)
    for place, source in reversed(fixed):
        whole.insert(place, source)
    record = json.loads((Path(out) / "records" / f"{name}.json").read_text(encoding="utf-8"))
    return SimpleNamespace(
        text=" ".join("\n".join(texts).split()),
        page="\n\n".join(whole),
        labelled=[c["text/plain"] for c in shown if "sr-simulated" in c.get("text/html", "")],
        drawn=" ".join(drawn),
        scores=pd.DataFrame(record["scores"], columns=COLUMNS[1:]).set_index("item"),
        headlines=record["headlines"],
        findings=list(record["findings"].values()),
        lapsed=[
            f["condition"] for f in record["findings"].values() if f["kind"] == "finding" and not f["holds"]
        ],
        results=Path(out) / "results",
        names=names,
    )


def write_table(folder, file, table):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table).to_csv(folder / file, index=False)


if __name__ == "__main__":
    chapter, folder, results, *_ = [*sys.argv[1:], "", ""]
    with tempfile.TemporaryDirectory() as scratch:
        print(run_chapter(chapter, folder, results or scratch).page)
