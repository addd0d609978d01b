"""Set a build's headline results beside those of the build before it, or of the bundled data."""

import json
import math
import os
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.book import shipped
from srlib.book.contents import Entry
from srlib.book.page import Page
from srlib.words import number

FILE = "headlines.json"
FORMAT_VERSION = 2
# Version 1 knew a chapter by its number alone, which changes when a reader adds one.
_PAGES_OF_VERSION_1 = ("mixing", "robustness", "year_classes", "two_step", "calibration", "own_stock")
# A smaller relative difference does not show in four significant figures.
SAME_WITHIN = 1e-4
_COLUMNS = ["Chapter", "Result", "Unit", "Previous", "Now", "Change", "Simulated"]
Records = dict[Entry, dict[str, Any]]


def _fingerprint(page: Page, name: str) -> str:
    found = page.data[name]
    return (
        page.data.shipped["sets"][name]["digest"] if found.is_shipped else shipped.folder_digest(found.folder)
    )


def snapshot(page: Page, found: Records) -> dict[str, Any]:
    """This build's headline results, with enough about its inputs to say later which of them changed."""
    sources = sorted({source for record in found.values() for source in record["sources"]})
    return {
        "format_version": FORMAT_VERSION,
        "built": datetime.now().strftime("%Y-%m-%d at %H:%M"),
        "data": {name: _fingerprint(page, name) for name in sources},
        "settings": {
            f"{entry.name}.{key}": value
            for entry, record in found.items()
            for key, value in record["settings"].items()
        },
        "headlines": [
            {"chapter": entry.number or 0, "page": entry.name, **headline}
            for entry, record in found.items()
            for headline in record["headlines"].values()
        ],
    }


def read_previous(folder: Path) -> dict[str, Any] | None:
    """The snapshot in an earlier build's results, if there is one that this release can read."""
    try:
        previous = json.loads((folder / FILE).read_text(encoding="utf-8"))
        if previous["format_version"] == 1:
            for headline in previous["headlines"]:
                headline["page"] = _PAGES_OF_VERSION_1[headline["chapter"] - 1]
        return dict(previous) if previous["format_version"] <= FORMAT_VERSION else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _change(before: float | str | None, now: float | str | None) -> str:
    if before is None or now is None:
        return "new" if before is None else "gone"
    if isinstance(before, str) or isinstance(now, str) or not math.isfinite(before - now):
        return "" if str(before) == str(now) else "differs"
    if math.isclose(before, now, rel_tol=SAME_WITHIN, abs_tol=1e-12):
        return ""
    # A percentage of something negative or zero would mislead.
    share = before > 0 and now > 0
    size = f"{number(100 * abs(now / before - 1), figures=3)}%" if share else number(abs(now - before))
    return f"{'up' if now > before else 'down'} {size}"


def compare(previous: dict[str, Any], current: dict[str, Any]) -> pd.DataFrame:
    """One row for each headline result of either build; `Change` is empty where nothing moved."""
    then, now = ({(h["page"], h["result"]): h for h in build["headlines"]} for build in (previous, current))
    rows = []
    for key in now | then:
        pair = {"previous": then.get(key, {}), "now": now.get(key, {})}
        latest, values = now.get(key) or then[key], [headline.get("value") for headline in pair.values()]
        change, old_unit = _change(*values), then.get(key, latest)["unit"]
        if change and old_unit != latest["unit"]:
            change = f"was in {old_unit or 'no stated unit'}"
        simulated = [when for when, headline in pair.items() if headline.get("simulated")]
        label = "both" if simulated[1:] else "".join(simulated)
        rows.append([latest["chapter"], latest["result"], latest["unit"], *values, change, label])
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("Chapter", kind="stable", ignore_index=True)


@dataclass(frozen=True)
class Changes:
    """A comparison: `built` is the date of the earlier build, or None if it is with the bundled data."""

    table: pd.DataFrame
    built: str | None
    data: list[str]
    settings: list[str]


def since_last_build(page: Page, records: Records) -> Changes:
    """Compare with the previous build or else the bundled data, and leave a snapshot for the next."""
    earlier = read_previous(Path(os.environ.get("SRLIB_PREVIOUS") or page.results))
    current = snapshot(page, records)
    (page.results / FILE).write_text(json.dumps(current, indent=1), encoding="utf-8")
    previous = earlier or read_previous(page.data.published("")) or current
    data = [
        page.data[name].title
        for name, digest in current["data"].items()
        if previous["data"].get(name) != digest
    ]
    settings = [
        key for key, value in current["settings"].items() if previous["settings"].get(key, value) != value
    ]
    return Changes(compare(previous, current), earlier["built"] if earlier else None, data, settings)
