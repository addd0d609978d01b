"""What the introduction and the scorecard page gather from the chapters."""

import json
import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from srlib.book.layout import CHAPTERS, chapter_number
from srlib.book.page import RECORDS, Page
from srlib.book.scorecard import COLUMNS, STATUSES
from srlib.book.text import escape, listing
from srlib.output import write_csv

_PACKAGES = ("srlib", "numpy", "scipy", "pandas", "jax", "numpyro", "matplotlib", "jupyter-book")


def records(page: Page) -> dict[str, dict[str, Any]]:
    """What each chapter of this build recorded, in the book's order."""
    paths = {name: page.out / RECORDS / f"{name}.json" for name in CHAPTERS}
    return {name: json.loads(p.read_text(encoding="utf-8")) for name, p in paths.items() if p.is_file()}


def _title(name: str) -> str:
    return f"{chapter_number(name)}. {CHAPTERS[name]}"


def scores(page: Page) -> pd.DataFrame:
    """The whole scorecard."""
    return pd.DataFrame(
        [row for record in records(page).values() for row in record["scores"]], columns=COLUMNS
    )


def show_findings(page: Page) -> None:
    """Each paper's chapter, with its answer in its own words."""
    for name, record in records(page).items():
        if record["scores"]:
            simulated = any(page.data.source(source).kind == "simulated" for source in record["sources"])
            note = " *(partly on simulated data)*" if simulated else ""
            page.say(f"**[{_title(name)}]({name})**{note}\n\n" + "\n\n".join(record["findings"][:2]))


def show_counts(page: Page) -> None:
    """The scorecard's rows counted by chapter and status."""
    rows = scores(page)
    counts = pd.crosstab(rows["chapter"], rows["status"])
    counts = counts[[status for status in STATUSES if status in counts]]
    counts.index = pd.Index([_title(list(CHAPTERS)[number - 1]) for number in counts.index], name="Chapter")
    counts.loc["All"] = counts.sum()
    page.table(counts, "counts", "The papers' printed numbers and claims, counted by what became of them.")


def show_sources(page: Page) -> None:
    """The data sets that this build's tables and figures rest on."""
    used: dict[str, list[int]] = {}
    for name, record in records(page).items():
        for source in record["sources"]:
            used.setdefault(source, []).append(chapter_number(name))
    rows = [
        {
            "Data set": (source := page.data.source(name)).title,
            "Kind": source.kind,
            "Chapters": ", ".join(map(str, chapters)),
            "Origin": " ".join(filter(None, (source.origin, source.licence))),
        }
        for name, chapters in used.items()
    ]
    page.table(pd.DataFrame(rows), "sources", "The data behind this build, and whose they are.", fold=True)


def show_statuses(page: Page) -> None:
    """The meaning of each status."""
    page.say("\n\n".join(f"{status}\n: {meaning}" for status, meaning in STATUSES.items()))


def show_discrepancies(page: Page) -> None:
    """The rows that a reader of the papers most needs to see."""
    rows = scores(page)
    captions = {"failed": "Rows that failed.", "corrected": "Where the book corrects a paper."}
    shown = rows[rows["status"].isin(list(captions))]
    for status, caption in captions.items():
        chosen = shown[shown["status"] == status].drop(columns=["status", "tolerance"])
        if len(chosen):
            page.table(chosen.rename(columns=str.capitalize), status, caption)
    if shown.empty:
        page.say("This build has no corrected or failed row.")


def show_every_row(page: Page) -> None:
    """Write `scorecard.csv`, and show it a chapter at a time."""
    rows = scores(page)
    write_csv(rows, page.results / "scorecard.csv")
    for number, chapter in rows.groupby("chapter"):
        name = list(CHAPTERS)[int(str(number)) - 1]
        table = chapter.drop(columns="chapter").rename(columns=str.capitalize)
        page.table(table, name, f"{_title(name)}.", fold=True)


def show_versions(page: Page) -> None:
    """The software behind this build."""
    versions = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _PACKAGES)]
    page.say(f"Built with {escape(listing(versions))}.")
