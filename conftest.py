"""Runs each chapter under nbval, against the text in tests/snapshots.

nbval reads only .ipynb files with stored outputs; the chapters are Markdown and store none.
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

from srlib.book.layout import CHAPTERS
from srlib.book.notebooks import read_page

# Workers and kernels inherit this: idle BLAS threads would spin on each other's cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

SNAPSHOTS = Path(__file__).parent / "tests" / "snapshots"
# Shorter whole numbers are counts, which must agree exactly.
ROUNDED = re.compile(r"([−-]?\d+\.\d+|\d{3,})")


def pytest_addoption(parser):
    parser.addoption("--update-snapshots", action="store_true", help="record the chapters' outputs anew")


def pytest_collect_file(file_path, parent):
    if file_path.parent.name == "chapters" and file_path.suffix == ".md" and file_path.stem in CHAPTERS:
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
        record = Path(self.parent.out.name) / "records" / f"{self.path.stem}.json"
        scores = json.loads(record.read_text(encoding="utf-8"))["scores"]
        assert [score for score in scores if score["status"] == "failed"] == []


class Chapter(IPyNbFile):
    def collect(self):
        self.nb = read_page(self.path.stem)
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

    def setup(self):
        self.out = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(os.environ, "SRLIB_OUT", self.out.name)
            super().setup()

    def teardown(self):
        super().teardown()
        self.out.cleanup()
        if self.config.option.update_snapshots:
            text = json.dumps(self.snapshot, indent=0, ensure_ascii=False)
            self.snapshot_path.write_text(text + "\n", encoding="utf-8")
