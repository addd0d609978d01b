"""What the reader found, saved beside the pairs so that the notebook runs without the original file."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.output import write_csv
from srlib.readers.reading import Reading
from srlib.readers.series import NO_CURVE, AssessmentCurve, spans
from srlib.readers.toml import take_format_version

PAIRS, ACCOUNT = "pairs.csv", "reading.json"


@dataclass(frozen=True)
class Account:
    title: str
    facts: list[tuple[str, str]]
    lag: int = 0
    lag_assumed: bool = False
    ssb_unit: str | None = None
    recruits_unit: str | None = None
    cautions: tuple[str, ...] = ()
    curve: AssessmentCurve | None = None
    # For a file of many stocks: each one's lag and what was left out, and why others could not be read.
    stocks: dict[str, tuple[int, str]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    draws_spr0: list[float] = field(default_factory=list)  # of draws 1, 2, ...

    @classmethod
    def of(cls, reading: Reading) -> "Account":
        named = reading.stock and not reading.format.startswith("Casal2")  # its label is the process's
        return cls(
            reading.stock if named else reading.path.absolute().name,
            reading.facts(),
            reading.lag,
            any(one.lag_reason.startswith("assumed") for one in reading.stocks.values() or [reading]),
            reading.ssb_unit,
            reading.recruits_unit,
            reading.cautions,
            None if reading.curve and reading.curve.name == NO_CURVE else reading.curve,
            {name: (stock.lag, _remarks(stock)) for name, stock in reading.stocks.items()},
            dict(reading.skipped),
            list(reading.draws_spr0.values()),
        )

    def draw_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options for fitting every draw: each with its own spr0, unless the user gave one."""
        if self.draws_spr0 and options.get("spr0") == np.median(self.draws_spr0):
            return {**options, "spr0": dict(enumerate(self.draws_spr0, 1))}
        return dict(options)


def _remarks(stock: Reading) -> str:
    dropped = [f"Dropped {spans(years)} ({reason})." for reason, years in stock.dropped.items()]
    return " ".join([*dropped, *stock.all_cautions()])


def save(reading: Reading, folder: Path, most_draws: int) -> None:
    account, pairs = Account.of(reading), reading.pairs
    if reading.draws and reading.stocks:
        pairs = pairs.groupby(["stock", "year"], sort=False)[["ssb", "recruits"]].median().reset_index()
        account.facts.append(("Note", "Each stock is fitted to the yearly medians of its draws."))
    elif reading.draws > most_draws:
        kept = pairs["draw"].unique()[np.linspace(0, reading.draws - 1, most_draws).round().astype(int)]
        pairs = pairs[pairs["draw"].isin(kept)]
        account.facts.append(
            ("Note", f"{most_draws} evenly spaced draws are used; --max-draws sets how many.")
        )
    write_csv(pairs, folder / PAIRS)
    text = json.dumps({"format_version": 1, **asdict(account)}, indent=1, default=int)
    (folder / ACCOUNT).write_text(text, encoding="utf-8")


def load(folder: Path) -> tuple[pd.DataFrame, Account]:
    if not (folder / ACCOUNT).is_file():
        raise InputError(f"{folder.resolve()} has no {ACCOUNT}. Run the notebook in the report's folder.")
    saved = json.loads((folder / ACCOUNT).read_text(encoding="utf-8"))
    take_format_version(saved, folder / ACCOUNT)
    account = Account(**saved | {"curve": saved["curve"] and AssessmentCurve(**saved["curve"])})
    pairs = pd.read_csv(folder / PAIRS, dtype={"stock": str}, keep_default_na=False)
    if "stock" in pairs:  # without the apostrophe that keeps a spreadsheet from running a name
        pairs["stock"] = pairs["stock"].where(pairs["stock"].isin(account.stocks), pairs["stock"].str[1:])
    return pairs, account
