"""What every stock-recruit format is read into, before the years are paired."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from srlib.words import year_spans

# With a hyphen, so that the years can be pasted into --years or --exclude.
spans = partial(year_spans, dash="-", sentence=False)
NO_CURVE = "none"
JOINT = " / "  # between the parts of a stock's name, where several columns make it
WINTER_RINGS = (
    "Herring ages may be winter rings. For autumn spawners the lag is then the age plus one: give --lag."
)
# The options that only some formats take.
COLUMNS = ("year", "ssb", "recruits", "rows", "values", "by", "where")
OF_TABLES = (*COLUMNS, "sheet", "decimal", "missing")
BY_AGE = ("plus_group", "m", "f_before_spawning", "m_before_spawning", "weight_scale", "female_share")
# For each column and each row that is not used: where it is, what it says, and what it was taken for.
Trace = list[tuple[str, str, str]]


@dataclass(frozen=True)
class Options:
    """The keywords of `srlib.read`, which are also the command line's options."""

    year: str | None = None
    ssb: str | None = None
    recruits: str | None = None
    lag: int | None = None
    stock: str | None = None
    years: Collection[int] | None = None
    draw: str | int | None = None
    assessment: str | int | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    rows: Sequence[int] | None = None
    values: str | None = None
    by: str | Sequence[str] | None = None
    where: str | Sequence[str] | Mapping[str, object] | None = None
    missing: str | float | Sequence[str | float] | None = None
    keep_all: bool = False
    plus_group: bool | None = None
    m: float | None = None
    f_before_spawning: float | None = None
    m_before_spawning: float | None = None
    weight_scale: float | None = None
    female_share: float | None = None


@dataclass(frozen=True)
class AssessmentCurve:
    """What a file says of the curve that the assessment itself assumed."""

    steepness: float | None = None
    sigma: float | None = None
    biomass_per_recruit: float | None = None
    years_on_curve: tuple[int, ...] = ()  # their recruits have no deviation
    name: str | None = None  # NO_CURVE if its recruits do not depend on biomass
    unfished_ssb: float | None = None  # at mean recruitment


@dataclass(frozen=True)
class Series:
    """One stock as its file dates it: `year`, `ssb`, `recruits` and perhaps `draw`, with NaN for missing."""

    frame: pd.DataFrame
    lag: int | None  # None if the user must give it
    lag_reason: str
    paired: bool = False  # the recruits are already dated by spawning year, whatever the lag
    ssb_unit: str | None = None
    recruits_unit: str | None = None
    left_out: Mapping[str, list[int]] = field(default_factory=dict)  # as the format always has it
    set_aside: Mapping[str, list[int]] = field(default_factory=dict)  # on the file's evidence: worth a notice
    notices: tuple[str, ...] = ()  # of rows that are not data, and of doubts about the text
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    curve: AssessmentCurve | None = None
    draws_spr0: Mapping[int, float] = field(default_factory=dict)  # unfished biomass per recruit


@dataclass(frozen=True)
class Source:
    """A file's stocks by name ("" if it gives none). Each is built on demand, so one can fail alone."""

    format: str
    stocks: Mapping[str, Callable[[], Series]]
    descriptions: Mapping[str, str] = field(default_factory=dict)
    about: str = ""  # how the stocks were told apart
    takes: tuple[str, ...] = ()  # of the options that only some formats take


def listed(given: Any) -> list[Any]:
    """An option that takes one value or several."""
    return [] if given is None else list(given) if isinstance(given, list | tuple | set) else [given]


def some(names: Iterable[object], limit: int = 12) -> str:
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
