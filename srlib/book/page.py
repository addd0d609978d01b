"""What a chapter's notebook uses to read its inputs and to show and record its results."""

import html
import json
import os
import sys
import tempfile
import warnings
from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from srlib.book import style, tables
from srlib.book.data_folder import DataFolder
from srlib.book.layout import BUNDLED_DATA, CHAPTERS, chapter_number
from srlib.book.scorecard import STATUSES, Scorecard
from srlib.book.text import escape, listing
from srlib.errors import SrlibWarning
from srlib.output import write_csv

RECORDS = "records"


def _show(content: dict[str, str], metadata: dict[str, Any] | None = None) -> None:
    display(content, metadata=metadata, raw=True)


class Page:
    """One page of the book. A build passes its folders and options through `SRLIB_*` variables.

    Run by hand, a page reads `data` (or the bundled data) and writes its tables under `out` (or a
    temporary folder).
    """

    def __init__(self, name: str, data: str | Path | None = None, out: str | Path | None = None) -> None:
        self.name = name
        self.data = DataFolder(data or os.environ.get("SRLIB_DATA") or None)
        out = out or os.environ.get("SRLIB_OUT")
        if not out:
            self._scratch = tempfile.TemporaryDirectory(prefix="srlib-", ignore_cleanup_errors=True)
            out = self._scratch.name
        self.out = Path(out)
        self.results = self.out / "results"
        self.results.mkdir(parents=True, exist_ok=True)
        self.runs_dir = Path(os.environ.get("SRLIB_RUNS") or self.out / "runs")
        self.fresh = bool(os.environ.get("SRLIB_FRESH"))
        self.scheduler = os.environ.get("SRLIB_SCHEDULER") or None
        self._numbers: dict[str, dict[str, int]] = {"Table": {}, "Figure": {}}
        self._record: dict[str, list[Any]] = {"findings": [], "headlines": [], "scores": [], "sources": []}
        self._noticed: set[str] = set()
        if get_ipython() is not None:
            warnings.showwarning = self._show_warning

    @cached_property
    def settings(self) -> Any:
        """The chapter's table of `settings.toml`, checked."""
        return self.data.settings(self.name)

    @property
    def settings_changed(self) -> bool:
        """Whether any of the chapter's settings differs from the bundled one."""
        return self.changed_settings()

    def changed_settings(self, *keys: str) -> bool:
        """Whether any of these settings (by default, any at all) differs from the bundled one."""
        bundled = DataFolder().settings(self.name)
        keys = keys or tuple(type(bundled).model_fields)
        return any(getattr(bundled, key) != getattr(self.settings, key) for key in keys)

    def say(self, markdown: str) -> None:
        """Show computed prose. Pass a user's words through `escape` first."""
        if markdown.strip():
            _show({"text/markdown": markdown, "text/plain": markdown})

    def finding(self, markdown: str) -> None:
        """Show one of the chapter's answers, and keep it for the introduction."""
        self._keep("findings", markdown)
        self.say(markdown)

    def headline(self, name: str, value: float | str, unit: str = "", sources: Sequence[str] = ()) -> None:
        """Keep a result for the comparison with the previous build."""
        value = value if isinstance(value, str) else float(value)
        simulated = bool(self._simulated(sources))
        self._keep("headlines", {"result": name, "value": value, "unit": unit, "simulated": simulated})

    def progress(self, text: str) -> None:
        """Tell whoever is waiting for the build what is going on."""
        if log := os.environ.get("SRLIB_PROGRESS"):
            with Path(log).open("a", encoding="utf-8") as stream:
                stream.write(f"{self.name}: {text}\n")

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str,
        sources: Sequence[str] = (),
        digits: tables.Digits = None,
        *,
        fold: bool = False,
        simulated: bool = False,
    ) -> None:
        """Show a table and save it at full precision.

        `caption` is plain text. `digits` is decimals, for all columns or by name; without it numbers get
        about four significant figures. `simulated` labels a simulation that rests on no simulated data set.
        """
        frame = tables.flatten(frame)
        file = f"{self.name}_{name}.csv"
        label = self._label(sources, simulated)
        write_csv(frame.assign(data_note=label) if label else frame, self.results / file)
        heading = self._caption("Table", name, caption, label)
        link = f'<a class="sr-download" href="../results/{html.escape(file)}" download>CSV</a>'
        body = tables.to_html(frame, digits)
        if fold:
            body = f"<details><summary>Show the {len(frame)} rows</summary>{body}</details>"
        _show(
            {
                "text/html": f'<div class="sr-block"><p class="sr-caption">{heading} {link}</p>{body}</div>',
                "text/plain": f"{caption}\n" + tables.rounded(frame, digits).to_csv(index=False),
            }
        )

    def figure(
        self,
        figure: Figure,
        name: str,
        caption: str,
        alt: str,
        sources: Sequence[str] = (),
        *,
        simulated: bool = False,
    ) -> None:
        """Show a figure and save it. `caption` and `alt` are plain text."""
        label = self._label(sources, simulated)
        if label:
            # In the image too, so that the label survives being pasted into a slide.
            figure.get_layout_engine().set(rect=(0, 0, 1, 1 - 0.18 / figure.get_figheight()))  # type: ignore[union-attr,call-arg]
            figure.text(0.995, 0.995, "Simulated data", ha="right", va="top", size=9, color=style.ORANGE)
        png = style.to_png(figure)
        (self.results / f"{self.name}_{name}.png").write_bytes(png)
        _show({"image/png": b64encode(png).decode(), "text/plain": alt}, {"image/png": {"alt": alt}})
        heading = self._caption("Figure", name, caption, label)
        _show({"text/html": f'<p class="sr-caption sr-under">{heading}</p>', "text/plain": caption})

    def record(self, *cards: Scorecard) -> None:
        """Put the chapter's rows on the scorecard, and show their counts."""
        rows = [row for card in cards for row in card.rows()]
        self._record["scores"] = rows
        self._save()
        counts = Counter(row["status"] for row in rows)
        tally = listing(f"{counts[status]} {status}" for status in STATUSES if counts[status])
        if rows:
            self.say(f"This chapter puts {len(rows)} rows on the [scorecard](scorecard): {tally}.")

    def _show_warning(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        """Put srlib's notices on the page, where a dropped year cannot be missed."""
        text = str(message)
        if not issubclass(category, SrlibWarning):
            print(f"{category.__name__}: {text}", file=sys.stderr)
            return
        for root in filter(None, (self.data.user, BUNDLED_DATA)):
            text = text.replace(f"{root}{os.sep}", "")
        if text not in self._noticed:
            self._noticed.add(text)
            self.say(f"> **Notice.** {escape(text)}")

    def _simulated(self, sources: Sequence[str]) -> list[str]:
        return [source.title for source in map(self.data.source, sources) if source.kind == "simulated"]

    def _label(self, sources: Sequence[str], simulated: bool) -> str:
        for name in sources:
            self._keep("sources", name)
        if titles := self._simulated(sources):
            return f"Simulated data: {'; '.join(titles)}"
        return "Simulated data" if simulated else ""

    def _caption(self, kind: str, name: str, caption: str, label: str) -> str:
        place = self._numbers[kind].setdefault(name, len(self._numbers[kind]) + 1)
        title = f"<b>{kind} {chapter_number(self.name)}.{place}.</b> " if self.name in CHAPTERS else ""
        badge = f' <span class="sr-simulated" title="{html.escape(label)}">Simulated data</span>'
        return f'{title}<span class="tex2jax_ignore">{html.escape(caption)}</span>{badge if label else ""}'

    def _keep(self, part: str, entry: Any) -> None:
        if entry not in self._record[part]:
            self._record[part].append(entry)
            self._save()

    def _save(self) -> None:
        folder = self.out / RECORDS
        folder.mkdir(exist_ok=True)
        (folder / f"{self.name}.json").write_text(json.dumps(self._record), encoding="utf-8")
