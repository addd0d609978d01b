"""Pairing a series by year, and the account of what was read."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import NO_CURVE, AssessmentCurve, Options, Series, some, spans
from srlib.stock import constant_end
from srlib.words import listing, number, year_spans

MIN_PAIRS = 2  # a fit asks for more, according to its parameters
_ODD_GAP = 50
ZERO_RECRUITS = "zero recruits, which have no logarithm"


@dataclass(frozen=True)
class Reading:
    """Pairs by spawning year, and how they were got. Many stocks have one Reading each, in `stocks`."""

    path: Path
    format: str
    pairs: pd.DataFrame
    stock: str = ""
    lag: int = 0
    lag_reason: str = ""
    ssb_unit: str | None = None
    recruits_unit: str | None = None
    left_out: Mapping[str, list[int]] = field(default_factory=dict)
    dropped: Mapping[str, list[int]] = field(default_factory=dict)  # worth a notice
    notices: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    curve: AssessmentCurve | None = None
    draws_spr0: Mapping[int, float] = field(default_factory=dict)
    stocks: Mapping[str, "Reading"] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)

    @property
    def biomass_per_recruit(self) -> float | None:
        return self.curve.biomass_per_recruit if self.curve else None

    @property
    def draws(self) -> int:
        return self.pairs["draw"].nunique() if "draw" in self.pairs else 0

    def facts(self) -> list[tuple[str, str]]:
        facts = [("File", f"{self.path.absolute().name} ({self.format})")]
        if self.stocks:
            lags = sorted({reading.lag for reading in self.stocks.values()})
            facts += [("Stocks", f"{len(self.stocks)}, with {len(self.pairs)} pairs"), ("Lag", some(lags))]
            facts += [("Notice", text) for text in self.notices]
            facts += [("Note", note) for note in self.notes]
            facts += [("Caution", text) for text in self.all_cautions()]
            return facts + (
                [("Left out", f"{some(self.skipped)} (--stock ID says why)")] if self.skipped else []
            )
        years = self.pairs["year"].unique()
        draws = f" in each of {self.draws} draws" if self.draws else ""
        facts += [("Stock", self.stock)] if self.stock else []
        facts += [
            ("Pairs", f"{len(years)}{draws}, spawning years {spans(years)}"),
            ("Lag", f"{self.lag} ({self.lag_reason})"),
            (
                "Units",
                f"SSB: {self.ssb_unit or 'not stated'}; recruits: {self.recruits_unit or 'not stated'}",
            ),
        ]
        gone = {**self.left_out, **self.dropped}
        facts += [("Left out", f"{spans(years)} ({reason})") for reason, years in gone.items()]
        facts += [("Notice", text) for text in self.notices]
        facts += [("Note", note) for note in self.notes]
        return facts + [("Caution", text) for text in self.all_cautions()]

    def all_cautions(self) -> list[str]:
        """Of many stocks, those that all share and a count of the others."""
        if self.stocks:
            own = [name for name, one in self.stocks.items() if set(one.all_cautions()) - set(self.cautions)]
            return [
                *self.cautions,
                *[f"There are cautions about {some(own)} (--stock ID gives them)."][: len(own)],
            ]
        copied = sorted(
            set(self.curve.years_on_curve if self.curve else ()) & set(self.pairs["year"].unique())
        )
        if not copied or self.curve is None or self.curve.name == NO_CURVE:
            return list(self.cautions)
        return [
            *self.cautions,
            f"The recruits of {spans(copied)} have no deviation: the assessment took them from its own "
            "curve, so they are no evidence for any curve. Leave them out with --exclude or --years.",
        ]

    def describe(self) -> str:
        return "\n".join(f"{name + ':':<10}{text}" for name, text in self.facts())

    def all_notices(self) -> list[str]:
        """What was dropped is one sentence, however many stocks there are."""
        lost = [
            f"{name + ' ' if name else ''}{spans(years)} ({reason})"
            for name, reading in (self.stocks or {"": self}).items()
            for reason, years in reading.dropped.items()
        ]
        return [*self.notices, *[f"dropped {some(lost)}."] * bool(lost)]

    def warn(self, texts: Iterable[str], category: type[Warning]) -> None:
        for text in texts:
            warnings.warn(f"{self.path}: {text}", category, stacklevel=3)


def pair(series: Series, path: Path, kind: str, stock: str, options: Options) -> Reading:
    where = f"{path}, stock {stock}" if stock else str(path)
    lag, reason = _lag(series, where, options.lag)
    frame, notes = _chosen_draw(series.frame, where, options.draw)
    keys = [key for key in ("draw", "year") if key in frame]
    pairs, left_out = frame[[*keys, "ssb", "recruits"]], dict(series.left_out)
    if lag and not series.paired:
        recruits = frame[[*keys, "recruits"]].assign(year=frame["year"] - lag)
        pairs = frame[[*keys, "ssb"]].merge(recruits, on=keys)
        unpaired = set(frame["year"].unique()) - set(pairs["year"].unique())
        left_out[f"SSB with no recruits {lag} year{'s' * (lag != 1)} later"] = sorted(unpaired)
    if options.years is not None:
        wanted = pairs["year"].isin(list(options.years))
        left_out["outside --years"] = _years(pairs["year"][~wanted])
        pairs = pairs[wanted]
    values = pairs[["ssb", "recruits"]]
    if (impossible := (np.isinf(values) | (values < 0)).any(axis=1)).any():
        raise InputError(
            f"{where}: negative or infinite values in {spans(pairs['year'][impossible])}. Check the "
            "model run."
        )
    faults = {
        "missing SSB": pairs["ssb"].isna(),
        "missing recruits": pairs["recruits"].isna(),
        "zero SSB": pairs["ssb"] == 0,
        ZERO_RECRUITS: pairs["recruits"] == 0,
    }
    dropped = {name: _years(pairs["year"][bad]) for name, bad in faults.items() if bad.any()}
    pairs = pairs[(values > 0).all(axis=1)]
    if "draw" in pairs:  # draws are compared with each other, so they must share their years
        counts = pairs["year"].value_counts()
        partial = counts.index[counts < frame["draw"].nunique()]
        if unexplained := set(partial).difference(*dropped.values()):
            dropped["absent from some draws"] = _years(unexplained)
        pairs = pairs[~pairs["year"].isin(partial)]
    dropped |= series.set_aside
    left_out = {name: years for name, years in left_out.items() if years}
    if (count := pairs["year"].nunique()) < MIN_PAIRS:
        lost = "".join(f" Left out: {spans(y)} ({name})." for name, y in {**left_out, **dropped}.items())
        raise InputError(
            f"{where}: too few pairs: {count} with a lag of {lag}, and at least {MIN_PAIRS} are "
            f"needed.{lost} "
            "Check the columns, the lag and the years."
        )
    curve = _own_curve(series, options.draw)
    return Reading(
        path,
        kind,
        pairs.reset_index(drop=True),
        stock,
        lag,
        reason,
        series.ssb_unit,
        series.recruits_unit,
        left_out,
        dropped,
        series.notices,
        (*series.notes, *notes, *_curve_notes(curve)),
        (*series.cautions, *_jumps(frame["year"]), *_doubts(pairs, dropped, curve)),
        curve,
        series.draws_spr0 if "draw" in pairs else {},
    )


def _own_curve(series: Series, draw: str | int | None) -> AssessmentCurve | None:
    """Each draw has its own unfished biomass per recruit; their median stands for them all."""
    if series.curve is None or not series.draws_spr0:
        return series.curve
    chosen = [value for label, value in series.draws_spr0.items() if str(label) == str(draw)]
    return replace(
        series.curve, biomass_per_recruit=float(np.median(chosen or [*series.draws_spr0.values()]))
    )


def _curve_notes(curve: AssessmentCurve | None) -> list[str]:
    if curve is None:
        return []
    if curve.name == NO_CURVE:
        return ["The assessment has no curve: its recruits vary about a mean, whatever the biomass."]
    values = {"steepness": curve.steepness, "sigma R": curve.sigma}
    details = listing(f"{name} {number(value, figures=3)}" for name, value in values.items() if value)
    kind = f"{curve.name} " if curve.name else ""
    return [f"The assessment assumed a {kind}curve of its own{', with ' * bool(details)}{details}."]


def _doubts(
    pairs: pd.DataFrame, dropped: Mapping[str, list[int]], curve: AssessmentCurve | None
) -> list[str]:
    found = []
    if ZERO_RECRUITS in dropped:
        found.append(
            f"Recruitment is zero in {year_spans(dropped[ZERO_RECRUITS])}, which no fit includes. If "
            "those zeros are real, the curves are too high and the scatter too small."
        )
    copied = list(curve.years_on_curve) if curve else []
    if curve and curve.name == NO_CURVE and (fixed := set(copied) & set(pairs["year"])):
        found.append(f"The recruits of {spans(fixed)} have no deviation: they are the assessment's mean.")
    first = pairs[pairs["draw"] == pairs["draw"].iloc[0]] if "draw" in pairs else pairs
    if run := set(constant_end(first)) - set(copied):
        found.append(
            f"The recruits of {spans(run)} (spawning years) are all the same, so they are probably assumed "
            "or forecast. Leave them out with --years."
        )
    return found


def _jumps(years: pd.Series) -> list[str]:
    known = np.sort(years.unique())
    return [
        f"The years jump from {known[i]} to {known[i + 1]}. Look for a mistyped or two-digit year."
        for i in np.flatnonzero(np.diff(known) > _ODD_GAP)[:1]
    ]


def _years(values: Iterable[int]) -> list[int]:
    return sorted({int(year) for year in values})


def _lag(series: Series, where: str, asked: int | None) -> tuple[int, str]:
    """A lag that the user gives replaces the file's; the two are never added."""
    if asked is None or (series.paired and asked == series.lag):
        if series.lag is None:
            raise InputError(
                f"{where}: {series.lag_reason}. Give the age at recruitment with --lag, "
                "or --lag 0 if each row is already a pair."
            )
        return series.lag, series.lag_reason
    if series.paired:
        raise InputError(f"{where}: {series.lag_reason}, so a lag would be applied twice. Leave out --lag.")
    if series.lag in (None, asked) or series.lag_reason.startswith("assumed"):
        return asked, "as given"
    return asked, f"as given, in place of {series.lag}: {series.lag_reason}"


def _chosen_draw(frame: pd.DataFrame, where: str, draw: str | int | None) -> tuple[pd.DataFrame, list[str]]:
    if "draw" not in frame:
        if draw is not None:
            raise InputError(f"{where}: the file has no draws. Leave out --draw.")
        return frame, []
    labels = frame["draw"].unique()
    if draw == "median":
        medians = frame.groupby("year")[["ssb", "recruits"]].median().reset_index()
        return medians, [f"Each value is the median of {len(labels)} draws."]
    if draw is None:
        return (frame if len(labels) > 1 else frame.drop(columns="draw")), []
    chosen = frame[frame["draw"].astype(str) == str(draw)]
    if chosen.empty:
        raise InputError(f"{where}: no draw {draw!r}. --draw takes median, or one of {some(labels, 5)}.")
    return chosen.drop(columns="draw"), [f"Draw {draw} of {len(labels)}."]
