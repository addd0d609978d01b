"""What a chapter's notebook uses to read its inputs and to show and record its results."""

import html
import os
import sys
import tempfile
import warnings
from base64 import b64encode
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd
from IPython import get_ipython
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srlib import tables
from srlib.book import notices
from srlib.book.data_folder import DataFolder
from srlib.book.data_set import DataSet
from srlib.book.headlines import Results, side_by_side
from srlib.book.records import new_record, write_record
from srlib.book.scorecard import STATUSES, Scorecard
from srlib.book.stored import Stored, digest
from srlib.errors import SrlibWarning
from srlib.output import write_csv
from srlib.plots import style
from srlib.schema import Schema
from srlib.words import escape, listing

if TYPE_CHECKING:
    from srlib.assessment.sensitivity.runs import Runs
    from srlib.book.your_stock import YourStock

Sources = Sequence["DataSet | Stored | YourStock | str"] | None


def _show(content: dict[str, str], metadata: dict[str, Any] | None = None) -> None:
    display(content, metadata=metadata, raw=True)


class Page:
    """One page of the book. A build passes its folders and options through `SRLIB_*` variables.

    Run by hand, a page reads `data` (or the bundled data) and writes its tables under `out` (or a
    temporary folder). Wherever `sources` is left out, it is every data set that the page has opened.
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
        self._opened: dict[str, DataSet] = {}
        self._record = new_record()
        self._settings_are_bundled = True
        self._noticed: set[str] = set()
        # The modules beside the chapters can then be imported from a notebook kept anywhere.
        for root in filter(None, (self.data.user, self.data.base.parent)):
            folders = map(str, (root / "chapters", root / "chapters" / "support"))
            sys.path += [folder for folder in folders if folder not in sys.path]
        style.use()
        if get_ipython() is not None:
            warnings.showwarning = self._show_warning

    @cached_property
    def runs(self) -> "Runs":
        """The page's stored MCMC runs: this output folder's, and those that came with the book."""
        from srlib.assessment.sensitivity.runs import Runs

        since = os.environ.get("SRLIB_FRESH")
        return Runs(
            Path(os.environ.get("SRLIB_RUNS") or self.out / "runs") / self.name,
            bundled=self.data.base / "runs" / self.name,
            fresh=bool(since),
            since=float(since) if since else None,
            scheduler=os.environ.get("SRLIB_SCHEDULER") or None,
            progress=self.progress,
        )

    @cached_property
    def assessment(self) -> "YourStock | None":
        """The assessment that the build was given, with the choices made for it, or None."""
        from srlib.book import your_stock

        settings = your_stock.settings_of(self.data)
        if not settings.path:
            return None
        found = your_stock.load(settings)
        if os.environ.get("SRLIB_ON_BASELINE"):
            found = your_stock.load_baseline(settings, found)
        self._settings_are_bundled = False
        self._record["assessment"] = {
            "title": found.title,
            "simulated": found.simulated,
            "digest": digest(found.files),
            # By which a later build knows the stock again.
            "pairs": found.pairs[["year", "ssb", "recruits"]].to_dict("list"),
        }
        self._record["settings"] |= settings.model_dump(mode="json", exclude={"path", "baseline"})
        self._keep_files(found.files)
        return found

    @cached_property
    def baseline(self) -> "YourStock | None":
        """Last year's assessment in this year's units, if the build was given one."""
        from srlib.book import your_stock

        settings = your_stock.settings_of(self.data)
        if not settings.baseline or self.assessment is None:
            return None
        found = your_stock.load_baseline(settings, self.assessment)
        self._keep_files(found.files, "Baseline: ")
        return found

    def _keep_files(self, files: Sequence[Path], label: str = "") -> None:
        top = Path(os.path.commonpath([file.parent for file in files])).parent
        self._record["files"] |= {label + f.relative_to(top).as_posix(): digest([f]) for f in files}
        self._save()

    @property
    def bundled(self) -> bool:
        """Whether all the data and settings that the page has read are those that the book came with."""
        return self._settings_are_bundled and all(found.is_shipped for found in self._opened.values())

    def inputs(self) -> Any:
        """The page's data and settings, checked: what `read(page)` in `support/NAME_inputs.py` returns."""
        return import_module(f"{self.name}_inputs").read(self)

    def read_settings(self, schema: type[Schema], table: str | None = None) -> Schema:
        """The page's table of `settings.toml`, or another `table` of it, checked."""
        table = table or self.name
        settings = self.data.read_settings(table, schema)
        self._settings_are_bundled &= self.data.all_settings.get(table) == self.data.shipped["settings"].get(
            table
        )
        self._record["settings"] |= settings.model_dump(mode="json")
        self._save()
        return settings

    def stored(
        self,
        name: str,
        compute: Callable[[], dict[str, pd.DataFrame]],
        inputs: Sequence[Path] | None,
        credit: str,
    ) -> Stored:
        """Tables from data that cannot be shipped: computed if the `inputs` are here, and else as stored.

        With `SRLIB_STORE` set, what is computed replaces the book's stored copy.
        """
        path = self.data.base / "runs" / "stored" / f"{self.name}_{name}.json"
        found = Stored(compute(), credit, digest(inputs), live=True) if inputs else Stored.load(path)
        if found.live and os.environ.get("SRLIB_STORE"):
            found.save(path)
        self._record["stored"][name] = {"credit": found.credit, "live": found.live}
        self._save()
        return found

    def rests_on(self, evidence: str) -> None:
        """Say in a few words, for the front page, what the answer rests on: "Real pairs, assumed biology"."""
        self._record["evidence"] = evidence
        self._save()

    def keep_findings(self, findings: Iterable[Mapping[str, Any]]) -> None:
        """Note which findings hold, for "What changed". Text with findings in it calls this by itself."""
        self._record["findings"] |= {finding["key"]: finding for finding in findings}
        self._record["bundled"] = self.bundled
        self._save()

    def paper_settings(self, schema: type[Schema]) -> Schema:
        """The page's settings as srlib came with them, whatever has been edited since."""
        return self.data.read_settings(self.name, schema, as_shipped=True)

    def data_set(self, name: str) -> DataSet:
        """Open one of today's data sets, and say on the page if its description needs attention."""
        found = self._opened[name] = self.data[name]
        self._record["files"] |= {name: digest([found.folder])}
        for text in notices.about_data(found):
            self.notice(text)
        return found

    def paper_data(self, name: str) -> DataSet:
        """A data set as the paper printed it, whatever today's holds."""
        return self.data.paper_copy(name)

    def adapt(
        self, settings: Schema, stock: DataSet, *, keep: Iterable[str] = (), drop: Mapping[str, Any] = {}
    ) -> Schema:
        """Deal openly with settings that were chosen for the paper's data, when the data are different.

        Those that the user has not changed are named in a notice. For another stock, each in `drop` gives
        way to the value there.
        """
        if stock.is_shipped:
            return settings
        original = self.paper_settings(type(settings))
        untouched = [key for key in (*drop, *keep) if getattr(settings, key) == getattr(original, key)]
        dropped = {key: drop[key] for key in untouched if key in drop and not stock.is_paper_stock}
        kept = {key: getattr(settings, key) for key in untouched if key not in dropped}
        self.notice(notices.about_settings(self.name, stock, kept, dropped))
        return settings.model_copy(update=dropped)

    def notice(self, text: str) -> None:
        """Show a caution, once. `text` is plain text."""
        for root in reversed(self.data.roots):
            text = text.replace(f"{root}{os.sep}", "")
        if text and text not in self._noticed:
            self._noticed.add(text)
            _show({"text/markdown": f"> **Notice.** {escape(text)}", "text/plain": f"Notice. {text}"})

    def say(self, markdown: str) -> None:
        """Show Markdown that a cell has put together. Pass a user's words through `escape` first."""
        if markdown.strip():
            _show({"text/markdown": markdown, "text/plain": markdown})

    def headlines(
        self,
        results: Results,
        sources: Sources = None,
        *,
        units: Mapping[str, str] = {},
        paper: Results | None = None,
        paper_units: Mapping[str, str] | None = None,
        intervals: Mapping[str, Iterable[float]] = {},
    ) -> None:
        """Keep results for "What changed", and set them beside those on the paper's inputs if they differ.

        A result's sampling interval lets that page tell a change from noise.
        """
        simulated = bool(self._label(sources, False))
        for name, value in results.items():
            plain = value if isinstance(value, str) else float(value)
            entry = {"result": name, "value": plain, "unit": units.get(name, ""), "simulated": simulated}
            bounds = {"interval": [*map(float, intervals[name])]} if name in intervals else {}
            self._record["headlines"][name] = entry | bounds
        self._save()
        if paper is not None and not pd.Series(results, dtype=object).equals(pd.Series(paper, dtype=object)):
            frame = side_by_side(results, paper, units, units if paper_units is None else paper_units)
            caption = "The data or settings are not the paper's: the headline results on each."
            self.table(frame, "side_by_side", caption, sources)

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
        sources: Sources = None,
        digits: tables.Digits = None,
        *,
        fold: bool = False,
        simulated: bool = False,
        headings: Mapping[str, str] | None = None,
    ) -> None:
        """Show a numbered table and save it at full precision.

        `caption` is plain text. `digits` is decimals, for all columns or by name; without it numbers get
        four significant figures. `simulated` labels a simulation that rests on no simulated data set.
        `headings` picks, orders and labels the columns; `digits` may then use either name.
        """
        frame = tables.flatten(frame)
        if headings:
            frame = frame[list(headings)].rename(columns=headings)
            if isinstance(digits, Mapping):
                digits = {headings.get(column, column): count for column, count in digits.items()}
        file = f"{self.name}_{name}.csv"
        label = self._label(sources, simulated)
        write_csv(frame.assign(data_note=label) if label else frame, self.results / file)
        link = f' <a class="sr-download" href="../results/{html.escape(file)}" download>CSV</a>'
        body = tables.to_html(frame, digits)
        if fold:
            body = f"<details><summary>Show the {len(frame)} rows</summary>{body}</details>"
        self._caption("table", name, caption, label, link if "SRLIB_OUT" in os.environ else "")
        _show({"text/html": body, "text/plain": tables.rounded(frame, digits).to_csv(index=False)})

    def figure(
        self,
        drawing: Figure | Axes,
        name: str,
        caption: str,
        alt: str,
        sources: Sources = None,
        *,
        simulated: bool = False,
        legend: bool = False,
    ) -> None:
        """Show a numbered figure and save it. `caption` and `alt` are plain text.

        `legend` gives all the panels one legend, below them.
        """
        figure = cast(Figure, drawing.figure)
        if legend:
            style.shared_legend(figure)
        label = self._label(sources, simulated)
        if label:
            # In the image too, so that the label survives being pasted into a slide.
            figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - 0.18 / figure.get_figheight()))
            figure.text(0.995, 0.995, "Simulated data", ha="right", va="top", size=9, color=style.ORANGE)
        png = style.to_png(figure)
        (self.results / f"{self.name}_{name}.png").write_bytes(png)
        _show({"image/png": b64encode(png).decode(), "text/plain": alt}, {"image/png": {"alt": alt}})
        self._caption("figure", name, caption, label)

    def record(self, *cards: Scorecard) -> None:
        """Put the chapter's rows on the scorecard, and show their counts."""
        rows = self._record["scores"] = [row for card in cards for row in card.rows()]
        self._save()
        counts = Counter(row["status"] for row in rows)
        tally = listing(f"{counts[status]} {status}" for status in STATUSES if counts[status])
        if rows:
            self.say(f"This chapter puts {len(rows)} rows on the [scorecard](scorecard): {tally}.")

    def _show_warning(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        """Put srlib's notices on the page, where a dropped year cannot be missed."""
        if issubclass(category, SrlibWarning):
            self.notice(str(message))
        else:
            print(f"{category.__name__}: {message}", file=sys.stderr)

    def _label(self, sources: Sources, simulated: bool) -> str:
        """Note which data sets a result rests on, and return its label if any is simulated."""
        opened = [*self._opened.values(), *filter(None, [vars(self).get("assessment")])]
        given = [
            self.data[one] if isinstance(one, str) else one
            for one in (opened if sources is None else sources)
        ]
        sets = [found for found in given if isinstance(found, DataSet)]
        printed = [found for found in sets if found.folder == self.data.published(found.name)]
        self._record["printed"] |= {found.name: found.source.model_dump() for found in printed}
        todays = [found.name for found in sets if found not in printed]
        self._record["sources"] = list(dict.fromkeys([*self._record["sources"], *todays]))
        self._save()
        if titles := [found.title for found in given if not isinstance(found, Stored) and found.simulated]:
            return f"Simulated data: {'; '.join(titles)}"
        return "Simulated data" if simulated else ""

    def _caption(self, kind: str, name: str, caption: str, label: str, link: str = "") -> None:
        """The typesetter finds this by its `data-label`, and numbers it with every other figure or table."""
        caption, label = " ".join(caption.split()), " ".join(label.split())
        badge = f' <span class="sr-simulated" title="{html.escape(label)}">Simulated data</span>'
        text = f'<span class="tex2jax_ignore">{html.escape(caption)}</span>{badge if label else ""}{link}'
        target = html.escape(f"{kind}-{self.name}-{name}")
        plain = f"{caption} [{label}]" if label else caption
        _show({"text/html": f'<p class="sr-caption" data-label="{target}">{text}</p>', "text/plain": plain})

    def _save(self) -> None:
        write_record(self.out, self.name, self._record)
