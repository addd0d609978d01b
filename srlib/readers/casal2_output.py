"""The recruitment processes in the output of a Casal2 run."""

import math
import re
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import AssessmentCurve, Options, Series, Source, spans

_OPENING = re.compile(r"^\*(\w+)\[(.*)\]\s*$")
# Each kind of run's flags, and a type of report that only it writes.
_RUNS = {
    "profile": (r"-p|--profil(?:e|ing)", "profile"),
    "projection": (r"-f|--projection", "project"),
    "estimate": (r"-[eE]|--[eE]stimate", None),
}
_Block = dict[str, list[str]]


def is_output(text: str) -> bool:
    head = text[:5000]
    return bool(re.search(r"^(Call: \S*casal2|\*\w+\[.*\]\s*$)", head, re.MULTILINE | re.IGNORECASE))


def read_output(text: str, path: Path, options: Options) -> Source:
    run = _kind_of_run(text)
    if run == "profile":
        raise InputError(
            f"{path}: a likelihood profile, whose steps are neither estimates nor draws. Give the output of "
            "casal2 -e, or of casal2 -r -i with posterior samples."
        )
    runs: dict[str, list[_Block]] = {}
    names: dict[str, str] = {}  # two reports may print one process
    for label, block in _processes(text, path):
        if "recruits" in block and "recruit_event_ssb" in block:
            name = names.setdefault(" ".join(block.get("label", [label])), label)
            runs.setdefault(name, []).append(block)
    if not runs:
        raise InputError(
            f"{path}: Casal2 output with no recruitment process. If the file is not cut off, add a @report "
            "of type process for the recruitment, and run the model again without --tabular."
        )
    series = {name: partial(_series, runs[name], name, text, path, run, options) for name in runs}
    return Source("Casal2 output", series)


def _kind_of_run(text: str) -> str | None:
    """None where a report was written to a file of its own, which does not record the command."""
    call = re.search(r"^Call:(.*)", text[:5000], re.MULTILINE)
    for kind, (flags, report) in _RUNS.items():
        if call and re.search(rf"\s(?:{flags})(?![a-z-])", call[1]):
            return kind
        if not call and report and re.search(rf"^\*{report}\[", text, re.MULTILINE):
            return kind
    return "other" if call else None


def _processes(text: str, path: Path) -> list[tuple[str, _Block]]:
    found = []
    block: _Block = {}
    opening = None
    for line in text.split("\n"):
        if line.strip() == "*end":
            if opening and opening[1] == "process":
                found.append((opening[2], block))
            opening = None
        elif match := _OPENING.match(line):
            if opening and opening[1] == "process":
                break
            opening, block = match, {}
        elif opening:
            key, _, values = line.partition(":")
            block[key.strip().lower()] = values.split()
    if opening:
        raise InputError(
            f"{path}: the file is cut off: {opening[0].strip()} has no *end. Copy it again, or let "
            "the run finish."
        )
    return found


def _numbers(block: _Block, where: str, *keys: str) -> np.ndarray:
    """The first of these keys that has values: Casal2's versions name them differently."""
    key = next((key for key in keys if block.get(key)), keys[0])
    try:
        return np.array(block.get(key, []), dtype=float)
    except ValueError as error:
        raise InputError(f"{where}, {key}: {error}. Check that the model converged.") from None


def _frame(block: _Block, where: str) -> pd.DataFrame:
    columns = {
        "year": _numbers(block, where, "spawn_event_year", "ycs_years").astype(int),
        "ssb": _numbers(block, where, "recruit_event_ssb"),
        "recruits": _numbers(block, where, "recruits"),
    }
    years, ssb, recruits = map(len, columns.values())
    if not years == ssb == recruits:
        raise InputError(
            f"{where}: {years} spawning years, {ssb} SSB values and {recruits} recruitments. Copy the "
            "file again."
        )
    return pd.DataFrame(columns)


def _parameter_sets(
    blocks: list[_Block], where: str, run: str | None, options: Options
) -> tuple[list[pd.DataFrame], list[_Block], list[str]]:
    """One frame and block for each set of parameters, however often it is printed, and cautions."""
    frames = [_frame(block, where) for block in blocks]
    # Projections from one set of parameters share their past and differ only in their future.
    forks = [(a["recruits"] == b["recruits"]).to_numpy() for a, b in pairwise(frames) if len(a) == len(b) > 2]
    forked = any(same[: len(same) // 3 + 1].all() and not same[-1] for same in forks)
    if (run == "projection" or (run is None and forked)) and options.years is None:
        raise InputError(
            f"{where}: a projection run, which does not mark where its estimates end. Give the estimated "
            "spawning years with --years."
        )
    wanted = [f if options.years is None else f[f["year"].isin(list(options.years))] for f in frames]
    copies = math.gcd(*(len(list(same)) for _, same in groupby(f.to_numpy().tobytes() for f in wanted)))
    frames, blocks = frames[::copies], blocks[::copies]
    cautions = []
    if run is None and options.years is None:
        cautions.append(
            "The file does not say what kind of run wrote it, so projections may be included. Give the "
            "estimated spawning years with --years."
        )
    if run in (None, "estimate") and len(frames) > 1:
        cautions.append(
            f"The {len(frames)} sets of parameters are taken for posterior draws, but may be the steps of a "
            "profile, projections, or estimates from several starts."
        )
    return frames, blocks, cautions


def _on_curve(block: _Block, years: pd.Series, where: str) -> tuple[int, ...]:
    """With deviations, a multiplier also holds the bias correction, so it is not 1 on the curve."""
    deviations = _numbers(block, where, "deviation_values")
    multipliers = _numbers(block, where, "recruitment_multipliers", "ycs_values")
    if len(deviations) == len(years):
        return tuple(years[deviations == 0])
    return tuple(years[multipliers == 1]) if len(multipliers) == len(years) else ()


def _series(
    blocks: list[_Block], label: str, text: str, path: Path, run: str | None, options: Options
) -> Series:
    where = f"{path}, process[{label}]"
    frames, blocks, cautions = _parameter_sets(blocks, where, run, options)
    frame = first = frames[0]
    if len(frames) > 1:
        frame = pd.concat([each.assign(draw=i) for i, each in enumerate(frames, 1)], ignore_index=True)
    get = partial(_numbers, blocks[0], where)
    unfished = [(_numbers(block, where, "b0"), _numbers(block, where, "r0")) for block in blocks]
    known = all(len(b0) and len(r0) and r0[0] > 0 for b0, r0 in unfished)
    curve = AssessmentCurve(
        steepness=next(map(float, get("steepness")), None),
        sigma=next(map(float, get("sigma_r")), None),
        years_on_curve=_on_curve(blocks[0], first["year"], where),
    )
    bounded = re.findall(
        rf"process\[{re.escape(label)}\]\.\w+_(?:multipliers|values)\{{(\d+)\}}' was within",
        text,
    )
    spawned = dict(zip(get("model_year"), first["year"], strict=False))
    if years := [spawned[int(year)] for year in bounded if int(year) in spawned]:
        cautions.append(f"Casal2 warns that the year classes spawned in {spans(years)} are on a bound.")
    reason = "Casal2 pairs recruits with their spawning biomass"
    spr0 = {i: float(b0[0] / r0[0]) for i, (b0, r0) in enumerate(unfished, 1) if known}
    return Series(frame, 0, reason, paired=True, cautions=tuple(cautions), curve=curve, draws_spr0=spr0)
