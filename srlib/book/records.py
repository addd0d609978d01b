"""What each page notes as it runs, for the pages and documents that are made from them all."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from srlib.book.contents import Entry

# The output folder, inside the build's own, of the pages that run again on last year's assessment.
BASELINE = "baseline"
Records = dict[Entry, dict[str, Any]]


def new_record() -> dict[str, Any]:
    tables = ("headlines", "settings", "findings", "stored", "printed", "files")
    return {"scores": [], "sources": [], **{name: {} for name in tables}}


def write_record(out: Path, name: str, record: Mapping[str, Any]) -> None:
    (out / "records").mkdir(exist_ok=True)
    (out / "records" / f"{name}.json").write_text(json.dumps(record), encoding="utf-8")


def read_records(out: Path, pages: Iterable[Entry]) -> Records:
    """The records of those of the pages that ran into `out`."""
    paths = {page: out / "records" / f"{page.name}.json" for page in pages}
    found = {page: path.read_text(encoding="utf-8") for page, path in paths.items() if path.is_file()}
    # A plain Jupyter Book build keeps its records, so some may be an earlier release's.
    return {page: new_record() | json.loads(text) for page, text in found.items()}
