"""Results computed from data that cannot be shipped: stored with their credit, or computed afresh."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.output import files_under

FORMAT_VERSION = 1


def digest(paths: Iterable[Path]) -> str:
    """A digest of these files, and of the files in these folders, whatever their line endings."""
    files = [[path / name for name in files_under(path)] if path.is_dir() else [path] for path in paths]
    content = b"".join(file.read_bytes() for group in files for file in group)
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


@dataclass(frozen=True)
class Stored:
    """Tables by name. `inputs` is the digest of what they came from; `live`, whether this run made them."""

    tables: dict[str, pd.DataFrame]
    credit: str
    inputs: str
    live: bool = False

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def save(self, path: Path) -> None:
        """Write them with a row to a line, and six significant figures. An index is not kept."""
        head = {"format_version": FORMAT_VERSION, "credit": self.credit, "inputs": self.inputs}
        tables = {
            name: table.to_csv(index=False, float_format="%#.6g", lineterminator="\n").splitlines()
            for name, table in self.tables.items()
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps(head | {"tables": tables}, indent=0, ensure_ascii=False)
        path.write_text(text + "\n", encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, path: Path) -> "Stored":
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} needs a newer srlib. Upgrade srlib.")
        tables = {name: pd.read_csv(StringIO("\n".join(rows))) for name, rows in content["tables"].items()}
        return cls(tables, content["credit"], content["inputs"])
