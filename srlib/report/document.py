"""The `report` object of the notebook, which shows each result in Jupyter or gathers it for the page."""

import sys
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from srlib import tables
from srlib.errors import InputError
from srlib.output import write_csv
from srlib.plots import style
from srlib.report import account


class Report:
    """The pairs in a report's folder, and a place to put results. Every text given to it is plain text.

    Only a `page` writes files, so running the notebook again by hand changes nothing in the folder.
    """

    def __init__(self, folder: str | Path = ".", page: bool = False) -> None:
        style.use()
        self.folder, self.page = Path(folder), page
        self.pairs, self.account = account.load(self.folder)
        self.pairs.attrs.update(ssb_unit=self.account.ssb_unit, recruits_unit=self.account.recruits_unit)
        self.opening: list[str] = []
        self.body: list[str] = []
        self.summary: dict[str, list[str]] = {}
        self._counts = {"Table": 0, "Figure": 0}

    def say(self, text: str) -> None:
        self._show(f"<p>{escape(text)}</p>")

    def notes(self, texts: Iterable[str]) -> None:
        if items := "".join(f"<li>{escape(text)}</li>" for text in dict.fromkeys(texts)):
            self._show(f'<ul class="sr-notes">{items}</ul>')

    def facts(self) -> None:
        rows = "".join(f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in self.account.facts)
        self._show(f'<dl class="sr-facts">{rows}</dl>')

    def conclude(self, summary: Mapping[str, list[str]]) -> None:
        """The plain-language reading, which opens the page."""
        self.summary = dict(summary)
        for heading, texts in summary.items():
            items = "".join(f"<li>{escape(text)}</li>" for text in texts)
            body = f"<ul>{items}</ul>" if len(texts) > 1 else f"<p>{escape(texts[0])}</p>"
            self._show(f"<h2>{escape(heading)}</h2>{body}", self.opening)

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        digits: tables.Digits = None,
        fold: bool = False,
        kind: str = "",
    ) -> None:
        frame = tables.flatten(frame)
        link = ""
        if self.page:
            data = b64encode(self.keep(frame, name).read_bytes()).decode()
            link = f' <a class="sr-download" href="data:text/csv;base64,{data}" download="{name}.csv">CSV</a>'
        body = tables.to_html(frame, digits)
        if fold:
            body = f"<details><summary>Show the {len(frame)} rows</summary>{body}</details>"
        heading = f'<p class="sr-caption">{self._caption("Table", caption)}{link}</p>'
        self._show(f'<div class="sr-block {kind}">{heading}{body}</div>')

    def keep(self, frame: pd.DataFrame, name: str) -> Path:
        """Save a table at full precision, without showing it."""
        path = self.folder / f"{name}.csv"
        if self.page:
            write_csv(tables.flatten(frame), path)
        return path

    def figure(self, figure: Figure, caption: str, alt: str) -> None:
        data = b64encode(style.to_png(figure)).decode()
        self._show(
            f'<figure><img src="data:image/png;base64,{data}" alt="{escape(alt)}" style="max-width: 100%">'
            f'<figcaption class="sr-caption sr-under">{self._caption("Figure", caption)}</figcaption>'
            "</figure>"
        )

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Where these data cannot support one analysis, say why and go on to the next."""
        try:
            yield
        except InputError as error:
            self.notes([f"No {what}. {error}"])

    def _caption(self, kind: str, caption: str) -> str:
        self._counts[kind] += 1
        return f"<b>{kind} {self._counts[kind]}.</b> {escape(caption)}"

    def _show(self, html: str, place: list[str] | None = None) -> None:
        (self.body if place is None else place).append(html)
        if not self.page and "IPython" in sys.modules:
            from IPython.display import display

            display({"text/html": html}, raw=True)
