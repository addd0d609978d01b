"""A user's data sets and settings, laid over the book's own."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from srlib.book import shipped
from srlib.book.data_set import DataSet, Quantity, Source, find, same_history, visible
from srlib.book.layout import book_root
from srlib.errors import InputError
from srlib.schema import Schema, validate

UNNAMED_STOCK = "Your stock"
_NO_ORIGIN = "Your data folder; no origin is recorded."


def _overlay(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _overlay(base.get(key), value) for key, value in changes.items()}
    return changes


class DataFolder:
    """The data behind one build. A user's data set replaces the book's set of the same name, whole."""

    def __init__(self, user: str | Path | None = None) -> None:
        self.base = book_root() / "data"
        self.user = None if user is None else Path(user).resolve()
        if self.user is not None and not self.user.is_dir():
            raise InputError(f"{user}: there is no such folder. `srlib init {user}` makes one.")
        if self.user == self.base.resolve():
            self.user = None
        self.roots = [self.base] if self.user is None else [self.base, self.user]
        self.shipped = shipped.record(self.base)
        self._sets: dict[str, DataSet] = {}

    def _root_of(self, name: str) -> Path:
        theirs = visible(self.roots[-1] / name) or not visible(self.base / name)
        return self.roots[-1] if theirs else self.base

    def has(self, name: str, file: str | None = None) -> bool:
        """Whether a data set, or one file of it, is there."""
        folder = self._root_of(name) / name
        return bool(visible(folder)) if file is None else find(folder, file) is not None

    def published(self, file: str) -> Path:
        """One of the papers' printed tables, which no data folder replaces."""
        return self.base / "published" / file

    def sets(self, parent: str = "") -> list[str]:
        """The data sets inside a folder such as `models`, the book's and the user's, as "models/name"."""
        names = {path.name for root in self.roots for path in visible(root / parent) if path.is_dir()}
        return [f"{parent}/{name}".lstrip("/") for name in sorted(names)]

    def __getitem__(self, name: str) -> DataSet:
        if name not in self._sets:
            self._sets[name] = self._open(name)
        return self._sets[name]

    def paper_copy(self, name: str) -> DataSet:
        """A data set as the paper printed it, from `published/`."""
        source = Source(**self.shipped["sources"].get(name, self.shipped["sources"]["published"]))
        return DataSet(name, self.published(name), source, True, True, self._shipped_files(name))

    def _shipped_files(self, name: str) -> dict[str, Any]:
        return dict(self.shipped["sets"].get(name, {}).get("files", {}))

    def _open(self, name: str) -> DataSet:
        root, files = self._root_of(name), self._shipped_files(name)
        stated = self.stated_sources(root).get(name)
        if not files:
            source = stated or Source(title=name.rpartition("/")[2], kind="real", origin=_NO_ORIGIN)
            return DataSet(name, root / name, source, False, source.paper_stock is True)
        original = Source(**self.shipped["sources"][name])
        found = DataSet(name, root / name, original, True, True, files)
        unchanged = [
            path for path, file in files.items() if shipped.same_values(file, find(found.folder, path))
        ]
        if len(unchanged) == len(files):
            # A stand-in stays labelled, and a paper's table keeps its credit, whatever sources.toml says.
            # Only the names are the user's to choose.
            if stated is None:
                return found
            names = {"title": stated.title, "components": stated.components or original.components}
            return replace(found, source=original.model_copy(update=names))
        printed = self.published(name).is_dir()
        if stated is not None and stated.paper_stock != "auto":
            same_stock = bool(stated.paper_stock)
        else:
            same_stock = printed and self._continues_the_paper(found)
        source = _describe_changed(name, stated, original, another_stock=printed and not same_stock)
        leftovers = tuple(path for path in unchanged if found.simulated and path.endswith(".csv"))
        if leftovers:
            source = source.model_copy(update={"kind": "simulated"})
        return replace(
            found, source=source, is_shipped=False, is_paper_stock=same_stock, stand_in_files=leftovers
        )

    def _continues_the_paper(self, found: DataSet) -> bool:
        return all(
            "year" in file["columns"]
            and same_history(found.read(path), pd.read_csv(self.published(found.name) / path))
            for path, file in found.shipped_files.items()
        )

    @staticmethod
    def stated_sources(root: Path) -> dict[str, Source]:
        """What a folder's `sources.toml` says."""
        path = root / "sources.toml"
        entries = shipped.read_versioned(path)
        return {name: validate(Source, entry, f"{path}, [{name}]") for name, entry in entries.items()}

    @cached_property
    def all_settings(self) -> dict[str, Any]:
        """Every table of settings: the released values, then the book's file, then the user's."""
        settings = self.shipped["settings"]
        for root in self.roots:
            settings = _overlay(settings, shipped.read_versioned(root / "settings.toml"))
        return dict(settings)

    def read_settings(self, table: str, schema: type[Schema], *, as_shipped: bool = False) -> Schema:
        """One table of settings, checked."""
        settings = self.shipped["settings"] if as_shipped else self.all_settings
        # A copy of a chapter from another release does not know every key that the bundled table has.
        unknown = self.shipped["settings"].get(table, {}).keys() - schema.model_fields.keys()
        content = settings.get(table, {})
        if isinstance(content, dict):
            content = {key: value for key, value in content.items() if key not in unknown}
        return validate(schema, content, f"{self.roots[-1] / 'settings.toml'}, [{table}]")


def _describe_changed(name: str, stated: Source | None, original: Source, another_stock: bool) -> Source:
    """The description of changed data, without whatever still speaks of the data that they replaced."""
    if stated is None and original.kind == "simulated":
        return Source(title=name.rpartition("/")[2], kind="real", origin=_NO_ORIGIN, units=original.units)
    stated = stated or original
    changes: dict[str, Any] = {}
    if original.kind == "simulated" and stated.kind != "simulated":
        if stated.title == original.title:
            changes["title"] = name.rpartition("/")[2]
        # Every release's origin of a stand-in names the script that made it.
        if "stand_in" in stated.origin:
            changes["origin"] = _NO_ORIGIN
        return stated.model_copy(update=changes)
    if stated.title == original.title:
        changes["title"] = UNNAMED_STOCK if another_stock else f"{original.title} (edited)"
        if another_stock and all(stated.unit(q) == original.unit(q) for q in get_args(Quantity)):
            changes["units"] = ""
    if stated.origin == original.origin:
        changes["origin"] = _NO_ORIGIN if another_stock else f"Edited from: {original.origin}"
    return stated.model_copy(update=changes)
