"""What the chapters of a build recorded, gathered for the introduction and the pages about the build."""

import pandas as pd

from srlib.book.changes import Changes, since_last_build
from srlib.book.contents import contents
from srlib.book.data_set import Source
from srlib.book.page import Page
from srlib.book.records import read_records
from srlib.book.scorecard import COLUMNS, STATUSES
from srlib.output import write_csv


class Summary:
    """The records of the pages that ran into the same output folder as `page`, in the book's order."""

    statuses = STATUSES

    def __init__(self, page: Page) -> None:
        self.page = page
        self.records = read_records(page.out, contents(page.data.user))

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
        """The data that this build's results rest on."""
        used: dict[tuple[str, str, str], list[str]] = {}
        for entry, record in self.records.items():
            sets = [self.page.data[name].source for name in record["sources"]]
            sets += [Source(**source) for source in record["printed"].values()]
            found = [(source.title, str(source.kind), f"{source.origin} {source.licence}") for source in sets]
            for stored in record["stored"].values():
                how = "Results computed in this build" if stored["live"] else "Stored results"
                found.append((f"{how}, from fetched data", "real", stored["credit"]))
            if own := record.get("assessment"):
                found.append((own["title"], "simulated" if own["simulated"] else "real", "Your assessment."))
            for source in dict.fromkeys(found):
                used.setdefault(source, []).append(str(entry.number or entry.title))
        rows = [(title, kind, ", ".join(pages), origin) for (title, kind, origin), pages in used.items()]
        return pd.DataFrame(rows, columns=["Data set", "Kind", "Chapters", "Origin"])

    def changes(self) -> Changes:
        """The headline results beside the previous build's, or else the bundled data's."""
        return since_last_build(self.page, self.records)
