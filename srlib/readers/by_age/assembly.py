"""Choosing one piece for each quantity, and joining them on the years and ages of the stock numbers."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.at_age import REQUIRED, WEIGHTS
from srlib.errors import InputError
from srlib.readers.by_age.pieces import EVERY, NAMES, Piece, named, same, stem
from srlib.readers.numbers import USUAL_CODE
from srlib.readers.series import some, spans
from srlib.readers.sheets import as_text
from srlib.words import listing

# The subfolders of one run, the most trusted first: report/ is rounded, and boot/ is not yet the model's.
_USUAL = (
    *("output", "outputs", "res", "results", "", "data", "input", "inputs", "conf", "model", "run"),
    *("report", "boot", "bootstrap", "initial"),
)
_NEEDED = ("numbers", *REQUIRED)
_CAUGHT = ("catch_numbers", "landings_numbers", "discards_numbers")


@dataclass
class Found:
    """An assessment as its files give it, before the user's options and the checks."""

    path: Path
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    reported: pd.DataFrame = field(default_factory=pd.DataFrame)
    pieces: list[Piece] = field(default_factory=list)  # of this run, used or not
    used: dict[str, Piece] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def files(self) -> tuple[Path, ...]:
        own = [self.path] if self.path.is_file() else []
        return tuple(dict.fromkeys([*own, *(piece.path for piece in self.used.values())]))

    def place(self, piece: Piece) -> str:
        name = piece.path.name if piece.path == self.path else piece.path.relative_to(self.path).as_posix()
        return f"{name} ({piece.part})" if piece.part else name

    def folders(self, piece: Piece) -> list[str]:
        return [name.lower() for name in piece.path.relative_to(self.path).parts[:-1]]

    def run(self, piece: Piece) -> tuple[str, ...]:
        """Subfolders with names of their own, such as baserun/, may hold another run."""
        return tuple(name for name in self.folders(piece) if name not in _USUAL)


def assemble(path: Path, pieces: Sequence[Piece], given: Collection[str]) -> Found:
    """`given` are the quantities that the user supplies."""
    found = Found(path)
    found.pieces = _one_run(found, pieces)
    for quantity in dict.fromkeys([*_NEEDED, *NAMES, "summary", "fbar", "plus_group"]):
        try:
            if quantity not in (*given, "discards_weight"):
                _choose(found, quantity)
        except InputError as error:
            if quantity in _NEEDED or quantity.endswith("spawning"):
                raise
            found.cautions.append(f"The {quantity} table is not used. {error}".replace(f"{path}/", ""))
    if absent := [name for name in _NEEDED if name not in (*found.used, *given)]:
        raise _lacking(found, absent)
    found.reported = found.values.get("summary", found.reported)
    found.table = _joined(found)
    for piece in found.used.values():
        found.cautions += [f"{found.place(piece)}: {notice}" for notice in piece.notices]
    if path.is_dir():
        found.notes[:0] = [
            f"Read from {listing(dict.fromkeys(_source(found, p) for p in found.used.values()))}."
        ]
    if unknown := [found.place(piece) for piece in found.pieces if not piece.quantity]:
        found.notes.append(f"Tables by year and age that are not used: {some(unknown, 6)}.")
    return found


def _source(found: Found, piece: Piece) -> str:
    plain = piece.quantity in (named(stem(piece.path)), "summary") or piece.format == "FLStock"
    return found.place(piece) if plain else f"{found.place(piece)} for {piece.quantity}"


def _one_run(found: Found, pieces: Sequence[Piece]) -> list[Piece]:
    runs = {found.run(piece) for piece in pieces if piece.quantity == "numbers"}
    own, *rivals = sorted(run for run in runs if len(run) == min(map(len, runs))) or [()]
    if rivals:
        names = some("/".join(run) for run in (own, *rivals))
        raise InputError(f"{found.path}: holds several assessments ({names}). Name the folder of one.")
    others = runs - {own}
    return [piece for piece in pieces if not any(found.run(piece)[: len(run)] == run for run in others)]


def _choose(found: Found, quantity: str) -> None:
    def rank(piece: Piece) -> tuple[int, bool, int, int]:
        known = [name for name in found.folders(piece) if name in _USUAL]
        usual = max(map(_USUAL.index, known or [""]))
        elsewhere = "numbers" in found.used and found.run(piece) != found.run(found.used["numbers"])
        return piece.doubt // 10, elsewhere, usual, piece.doubt

    candidates = [piece for piece in found.pieces if piece.quantity == quantity]
    if not candidates:
        return
    best = min(map(rank, candidates))
    read = {piece: piece.read() for piece in candidates if rank(piece) == best}
    if quantity in NAMES and len({piece.path for piece in read}) == 1:
        whole = pd.concat(read.values())  # a printed table may be in panels, each with some of the years
        read = read if whole.index.has_duplicates else {next(iter(read)): whole}
    piece = max(read, key=lambda piece: np.size(read[piece]))
    if quantity != "summary" and (rivals := [p for p in read if not same(read[p], read[piece])]):
        both = f"{found.place(piece)} and {found.place(rivals[0])}"
        cure = (
            "Name one with --sheet." if piece.format == "FLStock" and piece.part else "Remove or rename one."
        )
        raise InputError(f"{found.path}: {both} could each be {quantity}, and they differ. {cure}")
    found.used[quantity], found.values[quantity] = piece, read[piece]


def _without_codes(found: Found, quantity: str, values: pd.DataFrame) -> pd.DataFrame:
    """Programs write -1, -9 or -999 for a missing value."""
    cells = values.to_numpy()
    for code in filter(USUAL_CODE.fullmatch, map(as_text, np.unique(cells[cells < 0]).tolist())):
        years = spans(values.index[(values == float(code)).any(axis=1)])
        found.cautions.append(f"{code} is taken for a missing value in the {quantity} of {years}.")
        values = values.mask(values == float(code))
    return values


def _lacking(found: Found, absent: list[str]) -> InputError:
    names = listing(f"{name} ({NAMES[name][1]})" for name in absent)
    text = f"{found.path}: no table by year and age was found for {names}."
    if tables := [name for name in found.used if name in NAMES]:
        text += f" It has {listing(tables)}."
    if unknown := [found.place(piece) for piece in found.pieces if not piece.quantity]:
        text += f" What {some(unknown, 6)} may hold is not known."
    text += " Give the folder or workbook that holds them all, each named as in brackets or titled in words."
    text += " --m gives one natural mortality for all." * ("m" in absent)
    if "summary" in found.used and "recruits" in found.values["summary"]:
        text += f" For spawners and recruits alone, name {found.place(found.used['summary'])}."
    return InputError(text)


def _joined(found: Found) -> pd.DataFrame:
    tables = {
        name: _without_codes(found, name, values).sort_index().sort_index(axis=1)
        for name, values in found.values.items()
        if name in NAMES
    }
    numbers = tables["numbers"]
    years, ages = numbers.index, numbers.columns
    if EVERY in years or numbers.isna().all(axis=None):
        raise InputError(f"{found.path}: {found.place(found.used['numbers'])} gives no numbers by year.")
    if {"landed_share", "catch_numbers"} <= set(tables) and "landings_numbers" not in tables:
        caught = tables["catch_numbers"]
        tables["landings_numbers"] = caught * _spread(tables["landed_share"], caught.index, caught.columns)
    tables.pop("landed_share", None)
    joined = {name: _spread(values, years, ages).copy() for name, values in tables.items()}
    if folded := [name for name, values in tables.items() if values.columns[-1] > ages[-1]]:
        found.notes.append(_fold(joined, tables, folded))
    for name in (name for name in REQUIRED if name in tables):
        last, where = tables[name].columns[-1], found.place(found.used[name])
        if EVERY < last < ages[-1] and name != "stock_weight" and found.used[name].plus:
            joined[name].loc[:, last:] = joined[name][[last] * (ages[-1] - last + 1)].to_numpy()
            found.notes.append(f"The {name} of age {last}+ in {where} is taken for each older age.")
        elif EVERY < last < ages[-1] or joined[name].isna().all(axis=None):
            raise InputError(
                f"{found.path}: {where} has ages {spans(tables[name].columns)} in "
                f"{spans(tables[name].index)}, but the stock numbers have {spans(ages)} in {spans(years)}."
            )
    if earlier := [year for year in tables["f"].dropna(how="all").index if year > 0 and year not in years]:
        found.cautions.append(f"There is F but there are no stock numbers for {spans(earlier)}.")
    if (
        "catch_numbers" in joined
        and (bare := (joined["f"].max(axis=1) == 0) & (joined["catch_numbers"].sum(axis=1) > 0)).any()
    ):
        joined["f"].loc[bare] = np.nan
        found.cautions.append(
            f"F is 0 in {spans(years[bare])} though fish were caught, so it is taken as missing."
        )
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return pd.DataFrame({name: v.to_numpy().ravel() for name, v in joined.items()}, cells).reset_index()


def _spread(values: pd.DataFrame, years: pd.Index, ages: pd.Index) -> pd.DataFrame:
    rows, columns = (
        [EVERY] * len(wanted) if EVERY in own else wanted
        for own, wanted in zip(values.axes, (years, ages), strict=True)
    )
    return pd.DataFrame(values.reindex(index=rows, columns=columns).to_numpy(float), years, ages)


def _fold(joined: dict[str, pd.DataFrame], tables: dict[str, pd.DataFrame], names: list[str]) -> str:
    """Inputs often run past the model's plus group. They are folded into it as FLR's setPlusGroup does."""
    years, last = joined["numbers"].index, joined["numbers"].columns[-1]
    how = "each takes its value at that age"
    for name in names:
        older = _spread(tables[name], years, tables[name].columns).loc[:, last:]
        counts = "landings_numbers" if name == "landings_weight" else "catch_numbers"
        if name in _CAUGHT:
            joined[name][last] = older.sum(axis=1, min_count=1)
        elif name in WEIGHTS and counts in names:
            fish = _spread(tables[counts], years, older.columns).where(older > 0)
            joined[name][last] = ((older * fish).sum(axis=1) / fish.sum(axis=1)).fillna(older[last])
            how = "catches are summed, weights are averaged by numbers caught, and the rest are that age's"
    return f"Some tables run past age {last}, the last of the stock numbers. For the plus group, {how}."
