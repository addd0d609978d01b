"""Set a build's headline results beside those of the build before it."""

import hashlib
import json
import math
import os
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.book.data_folder import DataFolder
from srlib.book.layout import chapter_number
from srlib.book.page import Page
from srlib.book.summary import records
from srlib.book.text import escape, listing, number
from srlib.output import files_under

FILE = "headlines.json"
FORMAT_VERSION = 1
# Smaller relative differences are an optimiser's last digits, not news.
_SAME_WITHIN = 1e-5
_COLUMNS = ["Chapter", "Result", "Unit", "Previous", "Now", "Change", "Simulated"]


def _fingerprint(data: DataFolder, name: str) -> str:
    folder = DataFolder().folder(name) if data.is_bundled(name) else data.folder(name)
    return hashlib.sha256(b"".join((folder / file).read_bytes() for file in files_under(folder))).hexdigest()


def snapshot(page: Page) -> dict[str, Any]:
    """This build's headline results, with enough about its inputs to say later which of them changed."""
    found = records(page)
    sources = sorted({source for record in found.values() for source in record["sources"]})
    return {
        "format_version": FORMAT_VERSION,
        "built": datetime.now().strftime("%Y-%m-%d at %H:%M"),
        "data": {name: _fingerprint(page.data, name) for name in sources},
        "settings": {
            f"{chapter}.{key}": value
            for chapter in found
            for key, value in page.data.settings(chapter).model_dump(mode="json").items()
        },
        "headlines": [
            {"chapter": chapter_number(name), **headline}
            for name, record in found.items()
            for headline in record["headlines"]
        ],
    }


def read_previous(folder: Path) -> dict[str, Any] | None:
    """The snapshot in an earlier build's results, if there is one that this release can read."""
    try:
        previous = json.loads((folder / FILE).read_text(encoding="utf-8"))
        return dict(previous) if previous["format_version"] <= FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _change(before: float | str | None, now: float | str | None) -> str:
    if before is None or now is None:
        return "new" if before is None else "gone"
    if isinstance(before, str) or isinstance(now, str) or not math.isfinite(before - now):
        return "" if str(before) == str(now) else "differs"
    if math.isclose(before, now, rel_tol=_SAME_WITHIN, abs_tol=1e-12):
        return ""
    size = f"{100 * abs((now - before) / before):.3g}%" if before else number(abs(now))
    return f"{'up' if now > before else 'down'} {size}"


def compare(previous: dict[str, Any], current: dict[str, Any]) -> pd.DataFrame:
    """One row for each headline result of either build; `Change` is empty where nothing moved."""
    then, now = (
        {(h["chapter"], h["result"]): h for h in build["headlines"]} for build in (previous, current)
    )
    rows = []
    for key in sorted(now | then, key=lambda key: key[0]):
        pair = {"previous": then.get(key, {}), "now": now.get(key, {})}
        values = [headline.get("value") for headline in pair.values()]
        simulated = [when for when, headline in pair.items() if headline.get("simulated")]
        unit = (now.get(key) or then[key])["unit"]
        rows.append([*key, unit, *values, _change(*values), "both" if simulated[1:] else "".join(simulated)])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _causes(previous: dict[str, Any], current: dict[str, Any]) -> str:
    sentences = []
    for part in ("data", "settings"):
        then, now = previous[part], current[part]
        if differing := [escape(name) for name in now | then if then.get(name) != now.get(name)]:
            sentences.append(f"The {part} differ in {listing(differing)}.")
    return " ".join(sentences) or "The data and settings are the same."


def show_changes(page: Page) -> None:
    """Compare with the previous build, and leave a snapshot for the next."""
    previous = read_previous(Path(os.environ.get("SRLIB_PREVIOUS") or page.results))
    current = snapshot(page)
    (page.results / FILE).write_text(json.dumps(current, indent=1), encoding="utf-8")
    table = compare(previous or current, current)
    moved = table["Change"] != ""
    if previous is None:
        page.say("This is the first build in its folder, so there is nothing to compare with yet.")
    else:
        page.say(
            f"**{moved.sum() or 'None'} of the {len(table)} headline results changed** since the build of "
            f"{escape(previous['built'])}. {_causes(previous, current)}"
        )
    if moved.any():
        page.table(table[moved], "changed", "The results that changed.")
    if not moved.all():
        steady = table[~moved].drop(columns=["Previous", "Change"]).rename(columns={"Now": "Value"})
        steady["Simulated"] = steady["Simulated"] != ""
        caption = "The headline results." if previous is None else "The results that did not change."
        page.table(steady, "steady", caption, fold=bool(moved.any()))
