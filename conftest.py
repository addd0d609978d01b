"""Runs each chapter under nbval, against the text in tests/snapshots.

nbval reads only .ipynb files with stored outputs; the chapters are Markdown and store none. Text with
inline values runs as a cell too, so the snapshots hold it.
"""

import json
import os
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import pytest
from nbformat.v4 import new_output
from nbval.plugin import IPyNbCell, IPyNbFile, find_metadata_tags

from srlib.book.changes import SAME_WITHIN
from srlib.book.contents import SUMMARY_PAGES, contents
from srlib.book.layout import BUNDLED_DATA
from srlib.book.notebooks import runnable

# Workers and kernels inherit this: idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

CHAPTERS = {page.path: page for page in contents() if page.is_notebook and page.name not in SUMMARY_PAGES}
SNAPSHOTS = Path(__file__).parent / "tests" / "snapshots"
# Shorter whole numbers are counts, which must agree exactly.
ROUNDED = re.compile(r"([−-]?\d+\.\d+|\d{3,})")


def pytest_addoption(parser):
    parser.addoption("--update-snapshots", action="store_true", help="record the chapters' outputs anew")


def pytest_collect_file(file_path, parent):
    if file_path.resolve() in CHAPTERS:
        return Chapter.from_parent(parent, path=file_path)


def as_lines(outputs):
    texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs]
    return [line for text in texts for line in text.splitlines()]


def same_but_for_rounding(line, recorded):
    """Another processor can tip a value over a rounding boundary, which moves its last digit by one."""
    ours, theirs = ROUNDED.split(line), ROUNDED.split(recorded)
    if ours[::2] != theirs[::2]:
        return False
    for pair in zip(ours[1::2], theirs[1::2], strict=True):
        unit = 10.0 ** -max(len(text.partition(".")[2]) for text in pair)
        first, second = (float(text.replace("−", "-")) for text in pair)
        if abs(first - second) > 1.5 * unit:
            return False
    return True


class Cell(IPyNbCell):
    def compare_outputs(self, test, ref, skip_compare=None):
        lines = as_lines(test)
        if self.config.option.update_snapshots:
            self.parent.snapshot[self.cell_num] = lines
            return True
        recorded = self.parent.snapshot[self.cell_num]
        for position, (line, before) in enumerate(zip(lines, recorded, strict=False)):
            if same_but_for_rounding(line, before):
                lines[position] = before
        outputs = ([new_output("stream", text="\n".join(text))] for text in (lines, recorded))
        return super().compare_outputs(*outputs)


class NothingFailed(pytest.Item):
    def runtest(self):
        assert [score for score in self.parent.record()["scores"] if score["status"] == "failed"] == []


class FindingsHold(pytest.Item):
    def runtest(self):
        findings = [
            found for found in self.parent.record()["findings"].values() if found["kind"] == "finding"
        ]
        assert findings, "a chapter says what it found"
        assert [found["condition"] for found in findings if not found["holds"]] == []


class HeadlinesCurrent(pytest.Item):
    """A first build is compared with the stored headlines, so they must be what the bundled data give."""

    def runtest(self):
        stored = json.loads((BUNDLED_DATA / "published" / "headlines.json").read_text(encoding="utf-8"))
        before = {h["result"]: h["value"] for h in stored["headlines"] if h["page"] == self.path.stem}
        now = {name: h["value"] for name, h in self.parent.record()["headlines"].items()}
        near = {
            name: value if isinstance(value, str) else pytest.approx(value, rel=SAME_WITHIN, nan_ok=True)
            for name, value in before.items()
        }
        assert now == near, "see docs/developing.md"


class Chapter(IPyNbFile):
    def collect(self):
        self.nb = runnable(CHAPTERS[self.path.resolve()].notebook())
        self.snapshot_path = SNAPSHOTS / f"{self.path.stem}.json"
        cells = [cell for cell in self.nb.cells if cell.cell_type == "code"]
        if self.config.option.update_snapshots:
            self.snapshot = [[] for _ in cells]
        else:
            self.snapshot = json.loads(self.snapshot_path.read_text(encoding="utf-8"))
            if len(self.snapshot) != len(cells):
                raise self.CollectError("the cells have changed: run pytest chapters --update-snapshots")
        for number, cell in enumerate(cells):
            # nbval compares nothing in a cell that has never been run.
            cell.execution_count = number + 1
            options = defaultdict(bool, {"check": True, **dict(find_metadata_tags(cell.metadata))})
            item = Cell.from_parent(self, name=f"Cell {number}", cell_num=number, cell=cell, options=options)
            item.output_timeout = 60
            yield item
        yield NothingFailed.from_parent(self, name="no scorecard row failed")
        yield FindingsHold.from_parent(self, name="every finding holds")
        if not self.config.option.update_snapshots:
            yield HeadlinesCurrent.from_parent(self, name="the stored headlines are current")

    def record(self):
        path = Path(self.out.name) / "records" / f"{self.path.stem}.json"
        return json.loads(path.read_text(encoding="utf-8"))

    def setup(self):
        self.out = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(os.environ, "SRLIB_OUT", self.out.name)
            try:
                super().setup()
            except RuntimeError:  # another worker's kernel took one of its ports
                super().setup()

    def teardown(self):
        super().teardown()
        self.out.cleanup()
        if self.config.option.update_snapshots:
            text = json.dumps(self.snapshot, indent=0, ensure_ascii=False)
            self.snapshot_path.write_text(text + "\n", encoding="utf-8")
