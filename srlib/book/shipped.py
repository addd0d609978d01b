"""The record of what `data/` held when srlib was released, so that an edit in place shows as one.

After changing the bundled data, settings or sources on purpose, run `python -m srlib.book.shipped`.
"""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from srlib.book.layout import BUNDLED_DATA
from srlib.errors import InputError
from srlib.output import files_under
from srlib.readers.table import Column, read_table
from srlib.readers.toml import read_toml, take_format_version

FILE = "published/shipped.json"


def read_versioned(path: Path) -> dict[str, Any]:
    """The content of `settings.toml` or `sources.toml`, which need not exist."""
    content = read_toml(path) if path.is_file() else {}
    take_format_version(content, path)
    return content


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def folder_digest(folder: Path) -> str:
    """A digest of every byte in a folder."""
    return _sha256(b"".join((folder / file).read_bytes() for file in files_under(folder)))


def _values_digest(path: Path, kinds: dict[str, Any]) -> str:
    if path.suffix.lower() == ".toml":
        return _sha256(json.dumps(read_toml(path), sort_keys=True, default=str).encode())
    table = read_table(path, [Column(name, kind, missing=True) for name, kind in kinds.items()])
    return _sha256(table.sort_values(list(kinds)).to_csv(index=False, lineterminator="\n").encode())


def describe_file(path: Path) -> dict[str, Any]:
    """What `same_values` needs to know a file again."""
    dtypes = pd.read_csv(path, comment="#").dtypes if path.suffix == ".csv" else {}
    kinds = {name: "number" if dtype.kind in "iuf" else "text" for name, dtype in dtypes.items()}
    return {"bytes": _sha256(path.read_bytes()), "columns": kinds, "values": _values_digest(path, kinds)}


def same_values(described: dict[str, Any], path: Path | None) -> bool:
    """Whether a file says what a described one did, however it was saved."""
    if path is None:
        return False
    if _sha256(path.read_bytes()) == described["bytes"]:
        return True
    try:
        return bool(_values_digest(path, described["columns"]) == described["values"])
    except InputError:
        return False


def describe(data: Path) -> dict[str, Any]:
    """The record of a data folder as it stands."""
    sources = read_versioned(data / "sources.toml")
    sets = {
        name: {
            "digest": folder_digest(data / name),
            "files": {file: describe_file(data / name / file) for file in files_under(data / name)},
        }
        for name in sources
        if name != "published" and (data / name).is_dir()
    }
    settings = read_versioned(data / "settings.toml")
    return {"format_version": 1, "settings": settings, "sources": sources, "sets": sets}


@cache
def record(data: Path) -> dict[str, Any]:
    """The record that a book's data folder was released with."""
    return dict(json.loads((data / FILE).read_text(encoding="utf-8")))


if __name__ == "__main__":
    text = json.dumps(describe(BUNDLED_DATA), indent=1, ensure_ascii=False)
    (BUNDLED_DATA / FILE).write_text(text + "\n", encoding="utf-8", newline="\n")
