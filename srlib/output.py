"""Write results without ever losing a file that is not srlib's."""

from __future__ import annotations

import hashlib
import json
import os
import re
import secrets
import shutil
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from srlib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = ".srlib.json"
MANIFEST_VERSION = 1
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?")


def _as_text(cell: object) -> object:
    # A spreadsheet runs a cell that starts like a formula; a leading apostrophe keeps it text.
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula and not _NUMBER.fullmatch(str(cell)) else cell


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table's columns at full precision, as UTF-8, with its text safe to open in a spreadsheet."""
    safe = frame.copy()
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biuf":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(_as_text))
    safe.columns = [_as_text(str(name)) for name in frame.columns]
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def files_under(folder: Path) -> list[str]:
    """Every file in a folder, as a relative path with forward slashes."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _recorded(folder: Path, kind: str) -> dict[str, str]:
    """The files that srlib last wrote in a folder, with their digests."""
    path = folder / MANIFEST
    if not path.is_file():
        return {}
    try:
        manifest = json.loads(path.read_text(encoding="utf-8"))
        newer, written_as, files = (
            manifest["format_version"] > MANIFEST_VERSION,
            manifest["kind"],
            dict(manifest["files"]),
        )
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged. Choose another folder, or delete this one.") from error
    if newer:
        raise InputError(f"{folder} was written by a newer srlib. Upgrade srlib, or choose another folder.")
    if written_as != kind:
        raise InputError(f"{folder} holds srlib's {written_as}, not its {kind}. Choose another folder.")
    inside = folder.resolve()
    return {
        name: digest for name, digest in files.items() if (folder / name).resolve().is_relative_to(inside)
    }


def untouched_files(folder: Path, kind: str) -> list[str]:
    """The files that srlib wrote in a folder and nobody has changed since."""
    recorded = _recorded(folder, kind)
    return [n for n, digest in recorded.items() if (folder / n).is_file() and _digest(folder / n) == digest]


def write_manifest(folder: Path, kind: str, names: Iterable[str]) -> None:
    """Record files as srlib's own, so that a later run may replace them."""
    files = {name: _digest(folder / name) for name in names if Path(name).name != MANIFEST}
    manifest = {"format_version": MANIFEST_VERSION, "kind": kind, "files": files}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def check_replaceable(target: Path, kind: str, names: Iterable[str] | None = None) -> list[str]:
    """Refuse if writing `names` (by default, what was written last time) would lose a user's file.

    Returns the files that are srlib's to replace.
    """
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file, not a folder. Choose another name.")
    ours = untouched_files(target, kind)
    wanted = set(_recorded(target, kind) if names is None else names) - set(ours)
    if in_the_way := sorted(name for name in wanted if os.path.lexists(target / name)):
        others = f" (and {len(in_the_way) - 1} more)" if len(in_the_way) > 1 else ""
        raise InputError(
            f"{target / in_the_way[0]}{others} would be overwritten, and srlib did not write it or it has "
            "been edited since. Move it away, or choose another folder."
        )
    return ours


def _remove_empty_parents(path: Path, stop: Path) -> None:
    for parent in path.parents:
        if parent == stop or not parent.is_dir() or any(parent.iterdir()):
            return
        parent.rmdir()


def install(staging: Path, targets: Iterable[tuple[Path, Path, str]]) -> None:
    """Move finished folders into place, all or none: `targets` holds (finished, target, kind).

    Files move one by one, so the user's own files in a target are never touched.
    """
    moves: list[tuple[Path, Path]] = []
    retired: list[tuple[Path, Path]] = []
    attic = staging / "retired"
    attic.mkdir()
    for finished, target, kind in targets:
        names = [name for name in files_under(finished) if Path(name).name != MANIFEST]
        old = check_replaceable(target, kind, names)
        write_manifest(finished, kind, names)
        for name in [*old, MANIFEST]:
            if (target / name).is_file():
                moves.append((target / name, attic / str(len(moves))))
                retired.append((target / name, target))
        moves += [(finished / name, target / name) for name in [MANIFEST, *names]]
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(source, destination)
    except BaseException:
        # On Windows a table that is open in Excel cannot be moved: put everything back.
        for source, destination in reversed(moves):
            if destination.is_file() and not source.exists():
                shutil.move(destination, source)
        raise
    for path, target in retired:
        _remove_empty_parents(path, target)


@contextmanager
def staging_beside(target: Path) -> Iterator[Path]:
    """A temporary folder on the target's drive, where moving a file is instant."""
    import psutil

    target = target.resolve()
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another name.")
    # The name tells a later run on this machine whether the folder's owner is still at work.
    prefix = f".srlib-{hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]}-"
    for left in nearest.glob(f"{prefix}*-*"):
        if (owner := left.name.split("-")[2]).isdecimal() and not psutil.pid_exists(int(owner)):
            shutil.rmtree(left, ignore_errors=True)
    staging = nearest / f"{prefix}{os.getpid()}-{secrets.token_hex(3)}"
    # On Windows a TemporaryDirectory is its owner's alone, and so would be the files moved out of it.
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def replace_folder(target: str | Path, kind: str) -> Iterator[Path]:
    """Yield an empty folder whose files replace srlib's earlier ones in `target` if all goes well.

    `kind` names the content in messages ("report", "data folder").
    """
    target = Path(target)
    check_replaceable(target, kind)
    with staging_beside(target) as staging:
        finished = staging / "finished"
        finished.mkdir()
        yield finished
        install(staging, [(finished, target, kind)])
