"""The RAM Legacy database's RAMCore.rdata: year-by-stock matrices."""

import io
import os
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import Series, Source
from srlib.readers.source import read_bytes

# RAM Legacy dates recruits by spawning year. South African sardine's appear to be dated a year later.
RECRUIT_LAG = {"SARDSA": 1}

_MATRICES = {"ssb": "SSB", "recruits": "R", "survey": "Survey", "catch": "MCatch", "biomass": "Bio"}


@dataclass(frozen=True)
class RamFile:
    path: Path
    matrices: dict[str, pd.DataFrame]
    names: dict[str, str]
    regions: dict[str, str]

    def series(self, stock: str) -> pd.DataFrame:
        """One stock's values as the file dates them, in the years that have any."""
        if stock not in self.names:
            raise InputError(f"{self.path}: no stock {stock!r}.")
        frame = pd.DataFrame({name: matrix[stock] for name, matrix in self.matrices.items()})
        return frame.dropna(how="all").rename_axis("year").reset_index()


def is_rdata(raw: bytes) -> bool:
    return raw.startswith((b"RDX2\n", b"RDX3\n"))


def load_ram(path: str | os.PathLike[str], raw: bytes | None = None) -> RamFile:
    import rdata

    path = Path(path)
    raw = raw or read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes and encodings that are not used here
            objects = rdata.read_rda(io.BytesIO(raw))
    except Exception as error:  # the parser raises many types for a damaged file
        raise InputError(f"{path}: is not a whole R data file ({error}). Download it again.") from None
    if any(len(getattr(objects.get(name), "dims", ())) != 2 for name in ("SSB", "R")):
        raise InputError(
            f"{path}: R data without RAM Legacy's year-by-stock matrices SSB and R. "
            "Save the series with write.csv() instead."
        )
    matrices = {
        name: objects[key].to_pandas().rename(index=int) for name, key in _MATRICES.items() if key in objects
    }
    stocks = [str(stock) for stock in matrices["ssb"].columns]
    labels = (map(str, objects.get(key, stocks)) for key in ("StockLong", "Region"))
    return RamFile(path, matrices, *(dict(zip(stocks, each, strict=True)) for each in labels))


def read_ram(raw: bytes, path: Path) -> Source:
    ram = load_ram(path, raw)
    return Source(
        "RAM Legacy database", {stock: partial(_series, ram, stock) for stock in ram.names}, ram.names
    )


def _series(ram: RamFile, stock: str) -> Series:
    frame = ram.series(stock)[["year", "ssb", "recruits"]]
    known = frame["year"][frame["ssb"].notna() | frame["recruits"].notna()]
    frame = frame[frame["year"].between(known.min(), known.max())]
    reason = "RAM Legacy dates recruits by spawning year"
    if stock in RECRUIT_LAG:
        reason = "assumed: this stock's recruits appear to be dated a year after spawning; --lag 0 undoes it"
    return Series(frame, RECRUIT_LAG.get(stock, 0), reason)
