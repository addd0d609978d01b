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
from srlib.book.contents import YOUR_STOCK
from srlib.book.data_set import same_history
from srlib.book.page import Page
from srlib.book.records import BASELINE, Records, read_records
from srlib.words import number

FILE = "headlines.json"
FORMAT_VERSION = 2
# Version 1 knew a chapter by its number alone, which changes when a reader adds one.
_PAGES_OF_VERSION_1 = ("mixing", "robustness", "year_classes", "two_step", "calibration", "own_stock")
# A smaller relative difference does not show in four significant figures.
SAME_WITHIN = 1e-4
_COLUMNS = ["Chapter", "Result", "Unit", "Previous", "Now", "Change", "Simulated", "Sampling error"]


def _fingerprint(page: Page, name: str) -> str:
    found = page.data[name]
    return (
        page.data.shipped["sets"][name]["digest"] if found.is_shipped else shipped.folder_digest(found.folder)
    )


def _held(found: Records) -> dict[str, str]:
    """The words of each finding that is shown."""
    findings = (finding for record in found.values() for finding in record["findings"].values())
    return {finding["key"]: finding["text"] for finding in findings if finding["holds"]}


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
        "findings": _held(found),
        "assessment": next((r["assessment"] for r in found.values() if "assessment" in r), None),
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


def _against_error(before: dict[str, Any], now: dict[str, Any]) -> str:
    """A change exceeds sampling error if neither value lies within the other's interval."""
    pairs = [
        (one["interval"], other.get("value"))
        for one, other in ((before, now), (now, before))
        if "interval" in one
    ]
    if not pairs or not all(isinstance(value, float) and math.isfinite(value) for _, value in pairs):
        return "not known"
    return (
        "within it"
        if any(not (value < low or value > high) for (low, high), value in pairs)
        else "exceeds it"
    )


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
        error = _against_error(*pair.values()) if change.startswith(("up", "down")) else "not known"
        rows.append([latest["chapter"], latest["result"], latest["unit"], *values, change, label, error])
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("Chapter", kind="stable", ignore_index=True)


def lapsed(records: Records, held_before: dict[str, str]) -> pd.DataFrame:
    """The findings that are not shown: what each `said`, and what the page says `instead`, as Markdown.

    On the papers' pages that is every one that fails, since all hold on the bundled data. An assessment's
    pages have no such start, so there it is those that were shown before. One that was written for the
    bundled data alone is not `checked`.
    """
    rows = []
    for entry, record in records.items():
        findings = record["findings"].values()
        shown = {finding["finding"]: finding["text"] for finding in findings if finding["holds"]}
        for finding in (finding for finding in findings if not finding["holds"]):
            expected = finding["kind"] == "finding" and "assessment" not in record
            if expected or ("assessment" in record and finding["key"] in held_before):
                checked = record["bundled"] or "page.bundled" not in finding["condition"]
                said = held_before.get(finding["key"], finding["text"])
                rows.append((entry.name, entry.heading, said, shown.get(finding["finding"], ""), checked))
    columns = ["page", "heading", "said", "instead", "checked"]
    return pd.DataFrame(rows, columns=columns).astype({"checked": bool})


@dataclass(frozen=True)
class Changes:
    """A comparison: `built` is the date of the earlier build, or None if it is with the bundled data.

    `new_stock`: "Your stock" was about another stock then, so its results are not in the `table`.
    `repeated`: the last build had the same inputs, so this is still the comparison that it made.
    """

    table: pd.DataFrame
    built: str | None
    data: list[str]
    settings: list[str]
    lapsed: pd.DataFrame
    new_stock: bool
    repeated: bool


def _same_stock(previous: dict[str, Any], current: dict[str, Any]) -> bool:
    then, now = previous.get("assessment"), current["assessment"]
    if not (then and now):
        return not (then or now)
    return then["digest"] == now["digest"] or same_history(*(pd.DataFrame(a["pairs"]) for a in (then, now)))


def _differing(previous: dict[str, Any], current: dict[str, Any], part: str) -> list[str]:
    # A setting that the earlier build did not have is a later release's, and no change of the user's.
    then = current[part] | previous[part] if part == "settings" else previous[part]
    return [key for key, value in current[part].items() if then.get(key) != value]


def _is_repeat(last: dict[str, Any], current: dict[str, Any]) -> bool:
    same_inputs = all(last.get(part) == current[part] for part in ("data", "settings", "assessment"))
    return same_inputs and "before" in last and not compare(last, current)["Change"].any()


def since_last_build(page: Page, records: Records) -> Changes:
    """Compare with the last build on other inputs or else the bundled data, and leave a snapshot."""
    last = read_previous(Path(os.environ.get("SRLIB_PREVIOUS") or page.results))
    current = snapshot(page, records)
    repeated = last is not None and _is_repeat(last, current)
    earlier = last and (last["before"] if repeated else {key: last[key] for key in last.keys() - {"before"}})
    (page.results / FILE).write_text(json.dumps(current | {"before": earlier}, indent=1), encoding="utf-8")
    bundled = read_previous(page.data.published("")) or current
    previous = earlier or bundled
    data = [page.data[name].title for name in _differing(previous, current, "data")]
    new_stock, on_baseline = not _same_stock(previous, current), read_records(page.out / BASELINE, records)
    if (
        current["assessment"]
        and not new_stock
        and previous["assessment"]["digest"] != current["assessment"]["digest"]
    ):
        data.insert(0, current["assessment"]["title"])

    left_out = (*YOUR_STOCK, "what_changed") if new_stock or on_baseline else ()
    then, now = (
        {"headlines": [h for h in b["headlines"] if h["page"] not in left_out]} for b in (previous, current)
    )
    settings = [key for key in _differing(previous, current, "settings") if key.split(".")[0] not in left_out]
    papers = {entry: record for entry, record in records.items() if "assessment" not in record}
    own = {entry: record for entry, record in records.items() if "assessment" in record}
    held = previous.get("findings", {})
    gone = pd.concat(
        [
            lapsed(own, _held(on_baseline) if on_baseline or new_stock else held),
            lapsed(papers, bundled.get("findings", {}) | held),
        ],
        ignore_index=True,
    )
    built = earlier["built"] if earlier else None
    return Changes(compare(then, now), built, data, settings, gone, new_stock, repeated)
