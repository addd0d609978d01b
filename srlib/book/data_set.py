"""One data set: its files, and the names and units that `sources.toml` gives it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from srlib.errors import InputError
from srlib.readers.sheets import TABLE_SUFFIXES
from srlib.readers.table import Column, read_table
from srlib.schema import Strict
from srlib.words import significant

Quantity = Literal["biomass", "recruits"]
_UNIT_CLAUSE = r"\b(?:{})\b[^;,.:=]*?(?:\bin\s|[:=])\s*(.+?)(?=\s*(?:;|,\s|\.\s|\.?$|\sand\s))"
_UNIT_WORDS: dict[Quantity, str] = {"biomass": "biomass|ssb|spawners", "recruits": "recruits|recruitment"}
_MULTIPLES = {"billion": 1e9, "million": 1e6, "thousand": 1e3}
# Another assessment of a stock keeps the scale of its history, and the order of its good and bad years.
_FEWEST_SHARED_YEARS, _WIDEST_RATIO, _LEAST_RANK_CORRELATION = 8, 2.0, 0.7


class Source(Strict):
    """Where a data set came from: one table of `sources.toml`."""

    title: str
    kind: Literal["real", "simulated", "published"]
    origin: str = ""
    units: str | dict[Quantity, str] = ""
    licence: str = ""
    components: dict[str, str] = Field(default_factory=dict)
    paper_stock: bool | Literal["auto"] = "auto"

    def unit(self, quantity: Quantity) -> str:
        """A unit from the table of units, or from a sentence such as "Recruits in billions; ..."."""
        if isinstance(self.units, dict):
            return self.units.get(quantity, "")
        if stated := re.search(_UNIT_CLAUSE.format(_UNIT_WORDS[quantity]), self.units, re.IGNORECASE):
            return stated[1]
        bare = re.match(r"(thousand )?tonnes(?=\.?$|, (cm|centimetres)\b)", self.units, re.IGNORECASE)
        return bare[0].lower() if bare and quantity == "biomass" else ""


def visible(folder: Path) -> list[Path]:
    """A folder's entries, without the litter that Excel, macOS and Windows leave."""
    if not folder.is_dir():
        return []
    litter = (".", "~$", "__", "Thumbs.db", "desktop.ini")
    return sorted(path for path in folder.iterdir() if not path.name.startswith(litter))


def find(folder: Path, name: str) -> Path | None:
    """A file in any letter case and, if it is a table, in any table format."""
    wanted = folder / name
    suffixes = TABLE_SUFFIXES if wanted.suffix in TABLE_SUFFIXES else (wanted.suffix,)
    names = {(wanted.stem + suffix).lower() for suffix in suffixes}
    found = [path for path in visible(wanted.parent) if path.name.lower() in names]
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep the one to be used.")
    return found[0] if found else None


def same_history(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    """Whether two tables by year could be assessments of one stock, in the same units."""
    first, second = ours.set_index("year").align(theirs.set_index("year"), join="inner")
    if len(first) < _FEWEST_SHARED_YEARS:
        return False
    with np.errstate(all="ignore"):
        gaps = np.log(first.where(first > 0) / second.where(second > 0)).abs().median()
        correlation = first.rank().corrwith(second.rank()).mean()
    return bool(gaps.max() < np.log(_WIDEST_RATIO) and correlation > _LEAST_RANK_CORRELATION)


class WithUnits:
    """Headings and amounts in the units that a subclass states."""

    def unit(self, quantity: Quantity) -> str:
        raise NotImplementedError

    def label(self, text: str, quantity: Quantity) -> str:
        """A heading with its unit, such as "Spawning biomass (tonnes)"."""
        return f"{text} ({self.unit(quantity)})" if self.unit(quantity) else text

    def amount(self, value: float, quantity: Quantity, figures: int = 3) -> str:
        """A value with its unit, for a sentence: "5.03 billion", whether in billions or in thousands."""
        if multiple := _MULTIPLES.get(self.unit(quantity).lower().removesuffix("s")):
            count = float(f"{value * multiple:.{figures}g}")
            word = next((word for word, size in _MULTIPLES.items() if abs(count) >= size), "")
            return f"{significant(count / _MULTIPLES.get(word, 1), figures)} {word}".strip()
        unit = re.sub(r"^(hundred|thousand|[mb]illion)s( of\b|$)", r"\1", self.unit(quantity))
        return f"{significant(value, figures)} {unit}".strip()


@dataclass(frozen=True)
class DataSet(WithUnits):
    """A folder of input files, with its description.

    `is_shipped`: it holds the values that srlib came with. `is_paper_stock`: it is the stock that the paper
    studied, perhaps assessed anew. `shipped_files` describes the files that it came with.
    """

    name: str
    folder: Path
    source: Source
    is_shipped: bool
    is_paper_stock: bool
    shipped_files: dict[str, Any] = field(default_factory=dict, repr=False)
    # The tables of a stand-in that are still there after others were replaced.
    stand_in_files: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return self.source.title

    @property
    def simulated(self) -> bool:
        return self.source.kind == "simulated"

    def component(self, column_prefix: str) -> str:
        """What the text calls the part of the stock whose columns start with this."""
        return self.source.components.get(column_prefix, column_prefix)

    def unit(self, quantity: Quantity) -> str:
        """The unit of "biomass" or "recruits", or "" if none is stated."""
        return self.source.unit(quantity)

    def has(self, file: str) -> bool:
        return find(self.folder, file) is not None

    def path(self, file: str) -> Path:
        """One of the files, under any letter case and table format."""
        if (found := find(self.folder, file)) is None:
            raise InputError(
                f"{self.folder / file} is missing. A data set replaces the bundled one whole; "
                "`srlib init` writes a template of every file."
            )
        return found

    def read(self, file: str, columns: Sequence[Column] = (), unique: Sequence[str] = ()) -> pd.DataFrame:
        """A checked table. Without `columns` it needs those of the bundled file, with no negative value."""
        path = self.path(file)
        if not columns and file in self.shipped_files:
            kinds = self.shipped_files[file]["columns"]
            keys = [name for name in ("draw", "year") if name in kinds]
            columns = [
                Column(name, "integer") if name in keys else Column(name, kind, missing=True, minimum=0)
                for name, kind in kinds.items()
            ]
            unique = unique or keys
        return read_table(path, columns, unique, others=None if columns else "number")
