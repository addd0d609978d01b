"""Summaries of long runs, stored with a fingerprint so that a stale one is never shown.

The fingerprint is the run's settings and its log posterior at a few fixed points. Every build
evaluates those points again: a change of data, priors or model moves them and the run is redone,
while a change to the code that leaves the posterior alone costs nothing.
"""

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import quote

import numpy as np
from numpy.typing import ArrayLike

from srlib.book.jobs import run_jobs
from srlib.errors import DataNotice, InputError

FORMAT_VERSION = 1
BUNDLED = Path(__file__).with_name("stored_runs")

# Another processor sums in another order, which moves a log posterior near its 13th digit.
RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-7
# Monte Carlo error is far larger than this rounding, which keeps the files small.
SUMMARY_DIGITS = 6

Summary = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One long computation. `job` returns its summary: numbers, text, arrays, lists and mappings."""

    name: str
    settings: Mapping[str, Any]
    probes: ArrayLike
    job: Callable[[], Mapping[str, Any]]


class Build(Protocol):
    """What stored runs need to know about the build; a `Page` is one."""

    @property
    def fresh(self) -> bool: ...
    @property
    def runs_dir(self) -> Path: ...
    @property
    def scheduler(self) -> str | None: ...
    def progress(self, text: str, /) -> None: ...


def summaries(build: Build, group: str, runs: Sequence[Run], bundled: Path = BUNDLED) -> dict[str, Summary]:
    """Return each run's summary by name, doing only the runs that have no current one stored.

    Each is stored as it finishes, so an interrupted build carries on where it stopped. Arrays come
    back as lists, and values that are not finite as None, whether the run was stored or new.
    """
    by_name = {run.name: run for run in runs}
    if len(by_name) < len(runs):
        raise ValueError(f"two runs of {group} have the same name")
    folder = build.runs_dir / group
    # Lists what an interrupted --fresh has still to redo.
    unfinished = folder / "unfinished.txt"
    redo: set[str] = set()
    if build.fresh:
        resumed = unfinished.is_file()
        redo = set(unfinished.read_text(encoding="utf-8").splitlines()) if resumed else set(by_name)
        _write(unfinished, "\n".join(sorted(redo)))

    found = {}
    for run in runs:
        if run.name in redo:
            continue
        for place in [folder] if build.fresh else [folder, bundled / group]:
            if (summary := _read_current(_file(place, run), run)) is not None:
                found[run.name] = summary
                break

    jobs = {run.name: run.job for run in runs if run.name not in found}
    if jobs:
        build.progress(f"{len(jobs)} of {len(runs)} long runs to do; each is kept as it finishes")
    for done, (name, result) in enumerate(run_jobs(jobs, build.scheduler), start=1):
        run = by_name[name]
        found[name] = _plain(result, SUMMARY_DIGITS)
        record = {"format_version": FORMAT_VERSION, **_fingerprint(run), "summary": found[name]}
        _write(_file(folder, run), json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n")
        if build.fresh:
            redo.discard(name)
            _write(unfinished, "\n".join(sorted(redo)))
        build.progress(f"run {done} of {len(jobs)} finished: {name}")
    unfinished.unlink(missing_ok=True)
    return {name: found[name] for name in by_name}


def _file(folder: Path, run: Run) -> Path:
    return folder / f"{quote(run.name, safe='')}.json"


def _fingerprint(run: Run) -> dict[str, Any]:
    return {"settings": _plain(run.settings), "probes": _plain(np.ravel(run.probes))}


def _read_current(path: Path, run: Run) -> Summary | None:
    probes = np.ravel(np.asarray(run.probes, dtype=float))
    if probes.size == 0 or not np.isfinite(probes).all():
        return None  # such a fingerprint could not tell one posterior from another
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        newer = record["format_version"] > FORMAT_VERSION
        if not newer:
            settings, summary = record["settings"], dict(record["summary"])
            stored = np.asarray(record["probes"], dtype=float)
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged and is ignored.", DataNotice, stacklevel=3)
        return None
    if newer:
        raise InputError(
            f"{path} has format_version {record['format_version']}, and this srlib reads version "
            f"{FORMAT_VERSION}. Upgrade srlib, or build into another folder with --out."
        )
    same_posterior = stored.shape == probes.shape and np.allclose(
        stored, probes, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE
    )
    return summary if same_posterior and settings == _plain(run.settings) else None


def _plain(value: Any, digits: int | None = None) -> Any:
    """The value as JSON will give it back."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item, digits) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, digits) for item in value]
    if isinstance(value, float):
        if not np.isfinite(value):
            return None
        return value if digits is None else float(f"{value:.{digits}g}")
    return value


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
