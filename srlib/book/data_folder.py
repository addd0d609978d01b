"""A user's data sets and settings, laid over the bundled ones."""

from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from srlib.book.layout import BUNDLED_DATA, CHAPTERS
from srlib.errors import InputError
from srlib.readers.toml import Strict, read_toml, suggest, take_format_version, validate

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")


class Source(Strict):
    """Where a data set came from: one table of `sources.toml`."""

    title: str
    kind: Literal["real", "simulated", "published"]
    origin: str = ""
    units: str = ""
    licence: str = ""


def _read_versioned(folder: Path, stem: str) -> dict[str, Any]:
    path = folder / f"{stem}.toml"
    content = read_toml(path) if path.is_file() else {}
    take_format_version(content, path)
    return content


def _overlay(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _overlay(base.get(key), value) for key, value in changes.items()}
    return changes


def _visible(folder: Path) -> list[Path]:
    """A folder's entries, without the litter that Excel, macOS and Windows leave."""
    if not folder.is_dir():
        return []
    litter = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
    return sorted(path for path in folder.iterdir() if not path.name.startswith(litter))


def _find(folder: Path, name: str) -> Path | None:
    """A file in any letter case and, if it is a table, in any table format."""
    wanted = folder / name
    suffixes = TABLE_SUFFIXES if wanted.suffix in TABLE_SUFFIXES else (wanted.suffix,)
    names = {(wanted.stem + suffix).lower() for suffix in suffixes}
    found = [path for path in _visible(wanted.parent) if path.name.lower() in names]
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep the one to be used.")
    return found[0] if found else None


def _same_values(bundled: Path, theirs: Path | None) -> bool:
    """Whether two files say the same thing, however each was saved."""
    from srlib.readers.table import Column, read_table

    if theirs is None:
        return False
    if bundled.read_bytes() == theirs.read_bytes():
        return True
    if bundled.suffix == ".toml":
        return read_toml(bundled) == read_toml(theirs)
    if bundled.suffix != ".csv":
        return False
    columns = [
        Column(name, kind="number" if dtype.kind in "iuf" else "text", missing=True)
        for name, dtype in pd.read_csv(bundled, comment="#").dtypes.items()
    ]
    try:
        tables = [read_table(path, columns, unique=()) for path in (bundled, theirs)]
    except InputError:
        return False
    first, second = (table.sort_values(list(table.columns), ignore_index=True) for table in tables)
    return bool(first.equals(second))


class DataFolder:
    """The data behind one build. A user's data set replaces the bundled one of the same name, whole."""

    def __init__(self, user: str | Path | None = None) -> None:
        self.user = None if user is None else Path(user).resolve()
        if self.user is not None and not self.user.is_dir():
            raise InputError(f"{user}: there is no such folder. `srlib init {user}` makes one.")
        self._is_bundled: dict[str, bool] = {}

    def folder(self, name: str) -> Path:
        """The folder that holds a data set."""
        if self.user is not None and _visible(self.user / name):
            return self.user / name
        return BUNDLED_DATA / name

    def has(self, name: str, file: str | None = None) -> bool:
        """Whether a data set, or one file of it, is there."""
        return self.folder(name).is_dir() if file is None else _find(self.folder(name), file) is not None

    def path(self, name: str, file: str | None = None) -> Path:
        """A data set's folder, or one file of it."""
        folder = self.folder(name)
        found = folder if file is None else _find(folder, file)
        if found is None or not found.exists():
            raise InputError(
                f"{folder / (file or '')} is missing. A data set replaces the bundled one whole; "
                "`srlib init` writes a template of every file."
            )
        return found

    def published(self, file: str) -> Path:
        """One of the papers' printed tables, which no data folder replaces."""
        return BUNDLED_DATA / "published" / file

    def sets(self, parent: str) -> list[str]:
        """The data sets inside a folder such as `models`, bundled or the user's, as "models/name"."""
        roots = [BUNDLED_DATA] if self.user is None else [BUNDLED_DATA, self.user]
        names = {path.name for root in roots for path in _visible(root / parent) if path.is_dir()}
        return [f"{parent}/{name}".lstrip("/") for name in sorted(names)]

    def is_bundled(self, name: str) -> bool:
        """Whether a data set holds the values that srlib ships."""
        if name not in self._is_bundled:
            self._is_bundled[name] = self._matches_bundled(name)
        return self._is_bundled[name]

    def _matches_bundled(self, name: str) -> bool:
        bundled, folder = BUNDLED_DATA / name, self.folder(name)
        if folder == bundled or not bundled.is_dir():
            return bundled.is_dir()
        files = [path for path in bundled.rglob("*") if path.suffix in (".csv", ".toml")]
        return all(_same_values(path, _find(folder, path.relative_to(bundled).as_posix())) for path in files)

    @cached_property
    def _bundled_sources(self) -> dict[str, Source]:
        return self._read_sources(BUNDLED_DATA)

    @cached_property
    def user_sources(self) -> dict[str, Source]:
        """What the user's `sources.toml` says."""
        return {} if self.user is None else self._read_sources(self.user)

    @staticmethod
    def _read_sources(folder: Path) -> dict[str, Source]:
        return {
            name: validate(Source, entry, f"{folder / 'sources.toml'}, [{name}]")
            for name, entry in _read_versioned(folder, "sources").items()
        }

    def source(self, name: str) -> Source:
        """A data set's description. A stand-in stays labelled whatever the user's file calls it."""
        bundled = self._bundled_sources.get(name)
        if bundled is not None and self.is_bundled(name):
            return bundled
        stated = self.user_sources.get(name)
        if stated is None:
            return Source(title=name, kind="real", origin="Your data folder; no origin is recorded.")
        if stated == bundled:
            return stated.model_copy(update={"title": f"{stated.title} (edited)"})
        return stated

    @cached_property
    def _settings(self) -> dict[str, Any]:
        bundled = _read_versioned(BUNDLED_DATA, "settings")
        if self.user is None:
            return bundled
        theirs = _read_versioned(self.user, "settings")
        for key in sorted(theirs.keys() - CHAPTERS.keys()):
            homes = [name for name, table in bundled.items() if key in table]
            cure = f"It belongs under [{homes[0]}]." if homes else suggest(key, CHAPTERS)
            raise InputError(f"{self.user / 'settings.toml'}: {key}: unknown key. {cure}")
        return _overlay(bundled, theirs)

    def settings(self, chapter: str) -> Any:
        """A chapter's checked settings: the bundled ones, with the user's laid over them key by key."""
        schema = import_module(f"srlib.book.{chapter}.settings").Settings
        where = f"{(self.user or BUNDLED_DATA) / 'settings.toml'}, [{chapter}]"
        return validate(schema, self._settings.get(chapter, {}), where)
