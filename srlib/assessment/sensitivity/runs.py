"""Summaries of long runs, stored with a fingerprint so that a stale one is never shown.

The fingerprint is the run's settings and its log posterior at a few fixed points. A change of data,
priors or model moves those points and the run is redone, while a change to the code that leaves
the posterior alone costs nothing. A run is found by its fingerprint, whatever its file is called.
"""

import hashlib
import json
import os
import re
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srlib.assessment.sensitivity.jobs import run_jobs, with_progress
from srlib.errors import DataNotice, InputError

FORMAT_VERSION = 1

# Another processor sums in another order, which moves a log posterior near its 13th digit.
RELATIVE_TOLERANCE = 1e-10
ABSOLUTE_TOLERANCE = 1e-7
# Monte Carlo error is far larger than this rounding, which keeps the files small.
SUMMARY_DIGITS = 6
_REDONE = "redone.txt"
_LONGEST_NAME = 80

Summary = dict[str, Any]


@dataclass(frozen=True)
class Run:
    """One long computation. `job` returns its summary: numbers, text, arrays, lists and mappings."""

    settings: Mapping[str, Any]
    probes: ArrayLike
    job: Callable[[], Mapping[str, Any]]


class _Fingerprint(NamedTuple):
    settings: Any
    probes: NDArray[np.float64]

    @classmethod
    def of(cls, run: Run) -> "_Fingerprint":
        return cls(plain(run.settings), np.ravel(np.asarray(run.probes, dtype=float)))

    def matches(self, other: "_Fingerprint") -> bool:
        # Without finite probes, one posterior could not be told from another.
        usable = self.probes.size > 0 and np.isfinite(self.probes).all()
        if not usable or self.probes.shape != other.probes.shape or self.settings != other.settings:
            return False
        return np.allclose(other.probes, self.probes, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE)


class _Stored(NamedTuple):
    file: str
    fingerprint: _Fingerprint
    summary: Summary


def _to_stderr(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Runs:
    """Where long runs are done and kept: in `folder`, or without one in memory.

    `bundled` is a second folder that is only read. `fresh` redoes each run once, whatever is stored;
    to resume that, give as `since` the `time.time()` at which it began, and runs stored later are kept.
    `scheduler` is the address of a Dask cluster, to use in place of this machine's cores.
    `progress` is given a line of text as each run finishes; by default it goes to standard error.
    """

    def __init__(
        self,
        folder: str | Path | None = None,
        *,
        bundled: str | Path | None = None,
        fresh: bool = False,
        since: float | None = None,
        scheduler: str | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.folder = None if folder is None else Path(folder)
        if self.folder is not None and self.folder.is_file():
            raise InputError(f"{folder} is a file. Stored runs need a folder.")
        self.bundled = None if bundled is None else Path(bundled)
        self.fresh, self.scheduler, self.progress = fresh, scheduler, progress or _to_stderr
        self._done: list[_Stored] = []
        if fresh and self.folder is not None:
            redone = _redone(self.folder, since)
            self._done = [each for each in _read_folder(self.folder) if each.file in redone] if redone else []

    def summaries(self, runs: Mapping[str, Run]) -> dict[str, Summary]:
        """Return each run's summary by name, doing only the runs that have no current one stored.

        Each is stored as it finishes, so an interrupted call carries on where it stopped. Arrays come
        back as lists, and values that are not finite as None, whether the run was stored or new.
        """
        prints = {name: _Fingerprint.of(run) for name, run in runs.items()}
        own = _read_folder(self.folder)
        usable = self._done if self.fresh else [*self._done, *own, *_read_folder(self.bundled)]
        found = {}
        twins: dict[str, str] = {}
        for name, fingerprint in prints.items():
            if stored := _find(fingerprint, usable):
                found[name] = stored.summary
            else:
                twins[name] = next((other for other in twins if fingerprint.matches(prints[other])), name)

        jobs = {name: runs[name].job for name, twin in twins.items() if twin == name}
        if jobs:
            if self.folder is not None:
                self.folder.mkdir(parents=True, exist_ok=True)
            self.progress(f"{len(jobs)} of {len(runs)} long runs to do; each is kept as it finishes")
        for name, result in with_progress(run_jobs(jobs, self.scheduler), len(jobs), self.progress):
            found[name] = plain(result, SUMMARY_DIGITS)
            earlier = _find(prints[name], own)
            file = earlier.file if earlier else _file_name(name, prints[name])
            self._keep(_Stored(file, prints[name], found[name]))
        if self.fresh and self.folder is not None:
            (self.folder / _REDONE).unlink(missing_ok=True)
        return {name: found[twins.get(name, name)] for name in runs}

    def _keep(self, stored: _Stored) -> None:
        self._done.append(stored)
        if self.folder is None:
            return
        record = {
            "format_version": FORMAT_VERSION,
            **plain(stored.fingerprint._asdict()),
            "summary": stored.summary,
        }
        _write(self.folder / stored.file, json.dumps(record, separators=(",", ":"), allow_nan=False) + "\n")
        if self.fresh:
            _write(self.folder / _REDONE, "\n".join(each.file for each in self._done))


def _redone(folder: Path, since: float | None) -> list[str]:
    """The files that an interrupted fresh start has already made."""
    if since is not None:
        return [path.name for path in folder.glob("*.json") if path.stat().st_mtime >= since]
    listed = folder / _REDONE
    return listed.read_text(encoding="utf-8").splitlines() if listed.is_file() else []


def _find(fingerprint: _Fingerprint, among: list[_Stored]) -> _Stored | None:
    return next((each for each in among if fingerprint.matches(each.fingerprint)), None)


def _file_name(name: str, fingerprint: _Fingerprint) -> str:
    """Readable, legal on every system, and different for different runs of one name."""
    readable = re.sub(r"[^a-z0-9.]+", "_", name.lower()).strip("._")[:_LONGEST_NAME]
    digest = hashlib.sha256(json.dumps(plain(fingerprint, SUMMARY_DIGITS + 4)).encode()).hexdigest()
    return f"{readable}-{digest[:8]}.json"


def _read_folder(folder: Path | None) -> list[_Stored]:
    paths = [] if folder is None else sorted(folder.glob("[!.]*.json"))
    return [stored for path in paths if (stored := _read(path))]


def _read(path: Path) -> _Stored | None:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        if record["format_version"] <= FORMAT_VERSION:
            fingerprint = _Fingerprint(record["settings"], np.asarray(record["probes"], dtype=float))
            return _Stored(path.name, fingerprint, dict(record["summary"]))
    except (ValueError, KeyError, TypeError):
        warnings.warn(f"{path} is damaged and is ignored. It can be deleted.", DataNotice, stacklevel=2)
        return None
    raise InputError(
        f"{path} has format_version {record['format_version']}, and this srlib reads version "
        f"{FORMAT_VERSION}. Upgrade srlib, or keep the runs in another folder."
    )


def plain(value: Any, digits: int | None = None) -> Any:
    """The value as JSON will give it back."""
    if isinstance(value, Mapping):
        return {str(key): plain(item, digits) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item, digits) for item in value]
    if isinstance(value, float):
        if not np.isfinite(value):
            return None
        return value if digits is None else float(f"{value:.{digits}g}")
    return value


def _write(path: Path, text: str) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
