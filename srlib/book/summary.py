"""What the chapters of a build recorded, gathered for the introduction and the pages about the build."""

import json
from typing import Any

import pandas as pd

from srlib.book import changes
from srlib.book.contents import Entry, contents
from srlib.book.page import RECORDS, Page
from srlib.book.scorecard import COLUMNS, STATUSES
from srlib.output import write_csv


class Summary:
    """The records of the pages that ran into the same output folder as `page`, in the book's order."""

    statuses = STATUSES

    def __init__(self, page: Page) -> None:
        self.page = page
        paths = {entry: page.out / RECORDS / f"{entry.name}.json" for entry in contents(page.data.user)}
        self.records: dict[Entry, dict[str, Any]] = {
            entry: json.loads(path.read_text(encoding="utf-8"))
            for entry, path in paths.items()
            if path.is_file()
        }

    def scores(self) -> pd.DataFrame:
        """The whole scorecard, with each row's `page` and `heading`."""
        rows = [
            {"chapter": entry.number or 0, **row, "page": entry.name, "heading": entry.heading}
            for entry, record in self.records.items()
            for row in record["scores"]
        ]
        return pd.DataFrame(rows, columns=[*COLUMNS, "page", "heading"])

    def save_scores(self) -> None:
        """Write scorecard.csv."""
        write_csv(self.scores()[COLUMNS], self.page.results / "scorecard.csv")

    def counts(self) -> pd.DataFrame:
        """The scorecard's rows counted by chapter and status."""
        rows = self.scores()
        table = pd.crosstab(rows["heading"], rows["status"]).reindex(rows["heading"].unique())
        table = table[[status for status in STATUSES if status in table]]
        return pd.concat([table, table.sum().to_frame("All").T]).rename_axis(index="Chapter", columns=None)

    def sources(self) -> pd.DataFrame:
        """The data sets that this build's results rest on."""
        used: dict[str, list[str]] = {}
        for entry, record in self.records.items():
            for name in record["sources"]:
                used.setdefault(name, []).append(str(entry.number or entry.title))
        rows = []
        for name, chapters in used.items():
            source = self.page.data[name].source
            rows.append((source.title, source.kind, ", ".join(chapters), f"{source.origin} {source.licence}"))
        return pd.DataFrame(rows, columns=["Data set", "Kind", "Chapters", "Origin"])

    def changes(self) -> changes.Changes:
        """The headline results beside the previous build's, or else the bundled data's."""
        return changes.since_last_build(self.page, self.records)
