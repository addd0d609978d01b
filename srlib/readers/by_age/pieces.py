"""One thing that a file holds of an assessment, and how its name or title tells which."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.readers.header import simplify
from srlib.readers.stock_table.headings import words

# Stands for the year, or the age, of values that hold for all of them.
EVERY = -1

# For each quantity: its usual names, with FLR's slot first, and what a title says of it. Order matters,
# since "catch weight" also says "weight".
_VOCABULARY = {
    "f_before_spawning": ("harvest.spwn fprop propf pf", r"\b(prop\w*|p) (of )?f\b|\b(f|fishing)\b.* spa?wn"),
    "m_before_spawning": ("m.spwn mprop propm pm", r"\b(prop\w*|p) (of )?m\b|\b(m|natural)\b.* spa?wn"),
    "landed_share": ("landfrac lf", r"\bland\w* (frac|share|prop)"),
    "discards_weight": ("discards.wt wdiscards wedis dw", r"(?=.*\bdis(c|\b)).*\b(weight|wt)"),
    "landings_weight": ("landings.wt wlandings weland lw", r"(?=.*\bland).*\b(weight|wt)"),
    "catch_weight": ("catch.wt wcatch weca cw catchwts", r"^(?!.*stock weight)(?=.*\bcatch).*\b(weight|wt)"),
    "stock_weight": ("stock.wt wstock west sw waa stockwts", r"\b(weight|wt)"),
    "maturity": ("mat matprop mo maa propmat", r"\bmatur|\bmat\b|\bogive"),
    "m": ("m natmort natmor nm naturalmortality", r"\bnat\w* mort"),
    "f": ("harvest fatage faytable faa fay fishingmortality", r"\bfishing mort|\bharvest$"),
    "discards_numbers": ("discards.n datage disnum", r"\bdiscard"),
    "landings_numbers": ("landings.n latage lanum", r"\blandings"),
    "catch_numbers": ("catch.n catage canum cn caa", r"\bcatch"),
    "numbers": ("stock.n natage ntable naa n number stocknumbers", r"\bnumbers?\b|\babundance"),
}
NAMES = {quantity: names.split() for quantity, (names, _) in _VOCABULARY.items()}
_BY_NAME = {simplify(name): quantity for quantity, names in NAMES.items() for name in (quantity, *names)}
_SOMETHING_ELSE = re.compile(
    r"\b(future|forecast|stf|survey|index|indices|tuning|res|resid\w*|sd|se|cv|var|log|ln|fit|fitted|pred\w*"
    r"|retro\w*|lo|low|lower|hi|high|upper|partial|fleet|sel\w*|length|catchability)\b"
)


@dataclass(frozen=True)
class Saved:
    """What the user says of how the files were saved."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Piece:
    """`read()` gives a quantity with a row for each year and a column for each age.

    Of a "summary" it gives the assessment's own results by year, and of a fact such as "fbar" its value. It
    runs only if the piece is wanted, so that a fault in a table that plays no part stops nothing.
    """

    quantity: str
    read: Callable[[], Any]
    path: Path
    format: str
    part: str = ""  # of a file that holds several
    doubt: int = 0  # of two pieces for one quantity, the less doubtful is taken
    title: str = ""
    unit: str = ""
    plus: bool = False  # its last age is marked as a plus group
    notices: list[str] = field(default_factory=list)


def named(name: str) -> str | None:
    """The quantity of which this is a usual name."""
    return _BY_NAME.get(simplify(name))


def described(title: str) -> str | None:
    """The quantity that a title, or a name with other words in it, speaks of: "" if it is surely none."""
    said = words(title[:300])
    if not said or _SOMETHING_ELSE.search(text := " ".join(said)):
        return "" if said else None
    fitting = (quantity for quantity, (_, pattern) in _VOCABULARY.items() if re.search(pattern, text))
    # A short name is weaker evidence: F is also a division of the sea, and WEST a coast.
    short = [said[-1], *(word for word in said if word in ("f", "m", "n")), *said[: len(said) < 4]]
    return next(fitting, None) or next(filter(None, map(named, short)), None)


def same(one: Any, other: Any) -> bool:
    """Whether two tables agree, but for rounding, in the cells that they share."""
    if not isinstance(one, pd.DataFrame):
        return bool(one == other)
    a, b = (frame.to_numpy(float) for frame in one.align(other, join="inner"))
    return a.size > 0 and bool((np.isclose(a, b, rtol=0.005, atol=0.001) | np.isnan(a + b)).all())


def stem(path: Path) -> str:
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name)).stem


def unit_in(title: str) -> str:
    found = re.search(r"[(\[](?:units ?: ?|in )?(thousands|millions|kg|g|grams) ?[)\]]", title.lower())
    return found[1] if found else ""
