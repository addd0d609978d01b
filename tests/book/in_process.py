"""Run a chapter's cells in this process, which is quicker than a build."""

import json
from types import SimpleNamespace

import jupytext
import pandas as pd
import pytest

from srlib.book.layout import BOOK_ROOT


def run_chapter(name, data, out):
    """The chapter's text, its text by output with the HTML, its scorecard rows, and its results folder."""
    shown, variables = [], {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SRLIB_DATA", str(data))
        patch.setenv("SRLIB_OUT", str(out))
        patch.setattr("srlib.book.page.display", lambda content, **_: shown.append(content))
        for cell in jupytext.read(BOOK_ROOT / "chapters" / f"{name}.md").cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
    record = json.loads((out / "records" / f"{name}.json").read_text(encoding="utf-8"))
    return SimpleNamespace(
        text="\n".join(content["text/plain"] for content in shown),
        labelled=[
            content["text/plain"] for content in shown if "sr-simulated" in content.get("text/html", "")
        ],
        scores=pd.DataFrame(record["scores"]).set_index("item"),
        results=out / "results",
    )


def write_table(folder, file, table):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(table).to_csv(folder / file, index=False)
