"""What every stock-recruit format is read into, before the years are paired."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from srlib.words import year_spans

# With a hyphen, so that the years can be pasted into --years or --exclude.
spans = partial(year_spans, dash="-", sentence=False)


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


@dataclass(frozen=True)
class AssessmentCurve:
    """What a file says of the curve that the assessment itself assumed."""

    steepness: float | None = None
    sigma: float | None = None
    biomass_per_recruit: float | None = None
    years_on_curve: tuple[int, ...] = ()  # their recruits have no deviation


@dataclass(frozen=True)
class Series:
    """One stock as its file dates it: `year`, `ssb`, `recruits` and perhaps `draw`, with NaN for missing."""

    frame: pd.DataFrame
    lag: int | None  # None if the user must give it
    lag_reason: str
    paired: bool = False  # the format itself dates recruits by spawning year
    ssb_unit: str | None = None
    recruits_unit: str | None = None
    left_out: Mapping[str, list[int]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    curve: AssessmentCurve | None = None


@dataclass(frozen=True)
class Source:
    """A file's stocks by name ("" if it gives none). Each is built on demand, so one can fail alone."""

    format: str
    stocks: Mapping[str, Callable[[], Series]]
    descriptions: Mapping[str, str] = field(default_factory=dict)


def some(names: Iterable[object], limit: int = 12) -> str:
    listed = [str(name) for name in names]
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more
