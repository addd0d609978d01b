"""What the introduction and the scorecard page gather from the chapters."""

import json
import platform
from importlib.metadata import version
from typing import Any

import pandas as pd

from srlib.book.layout import CHAPTERS, chapter_number
from srlib.book.page import RECORDS, Page
from srlib.book.scorecard import COLUMNS, STATUSES
from srlib.book.text import escape, listing, number
from srlib.output import write_csv

_QUESTIONS = {
    "mixing": "Which spawners count, when a stock has two components?",
    "robustness": "Which of an assessment's assumptions matter?",
    "year_classes": "How much does the prior on year-class strength move the biomass?",
    "two_step": "How should recruitment be simulated where no curve fits?",
    "calibration": "How many spawners does a survey estimate stand for?",
}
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
        if name in _QUESTIONS:
            findings = " ".join(record["findings"][:2])
            page.say(f"**[{chapter_number(name)}. {_QUESTIONS[name]}]({name})**\n\n{findings}")


def show_counts(page: Page) -> None:
    """The scorecard's rows counted by chapter and status."""
    rows = scores(page)
    counts = pd.crosstab(rows["chapter"], rows["status"])
    counts = counts[[status for status in STATUSES if status in counts]]
    counts.index = pd.Index([_title(list(CHAPTERS)[place - 1]) for place in counts.index], name="Chapter")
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


def _comparison(row: pd.Series) -> str:
    published, computed = (v if isinstance(v, str) else number(v) for v in row[["published", "computed"]])
    return f"{escape(row['item'])}. *Paper:* {escape(published)}. *Book:* {escape(computed)}."


def show_discrepancies(page: Page) -> None:
    """The corrected and failed rows, with those that share a cause told once."""
    rows = scores(page)
    rows = rows[rows["status"].isin(["corrected", "failed"])]
    for name in CHAPTERS:
        points = []
        chapter = rows[rows["chapter"] == chapter_number(name)]
        for (status, reason), alike in chapter.groupby(["status", "reason"], sort=False):
            flag = "**Failed.** " if status == "failed" else ""
            others = f" The same goes for {len(alike) - 1} more." if len(alike) > 1 else ""
            points.append(f"- {flag}{_comparison(alike.iloc[-1])} {escape(reason)}{others}")
        if points:
            page.say("\n".join([f"**[{_title(name)}]({name})**\n", *points]))
    if rows.empty:
        page.say("This build has no corrected or failed row.")


def show_every_row(page: Page) -> None:
    """Write `scorecard.csv`, and show it a chapter at a time."""
    rows = scores(page)
    write_csv(rows, page.results / "scorecard.csv")
    for place, chapter in rows.groupby("chapter"):
        name = list(CHAPTERS)[int(place) - 1]
        table = chapter.drop(columns="chapter").rename(columns=str.capitalize)
        page.table(table, name, f"{_title(name)}.", fold=True)


def show_versions(page: Page) -> None:
    """The software behind this build."""
    versions = [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in _PACKAGES)]
    page.say(f"Built with {escape(listing(versions))}.")
