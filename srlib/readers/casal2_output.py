"""The recruitment processes in the output of a Casal2 run."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import AssessmentCurve, Options, Series, Source, spans

_OPENING = re.compile(r"^\*(\w+)\[(.*)\]\s*$")
_Block = dict[str, list[str]]


def is_output(text: str) -> bool:
    head = text[:5000]
    return bool(re.search(r"^(Call: \S*casal2|\*\w+\[.*\]\s*$)", head, re.MULTILINE | re.IGNORECASE))


def read_output(text: str, path: Path, options: Options) -> Source:
    if re.search(r"^Call:.* (-f|--projection)\b", text[:5000], re.MULTILINE) and options.years is None:
        raise InputError(
            f"{path}: a projection run, which does not mark where its estimates end. Give the estimated "
            "spawning years with --years."
        )
    runs: dict[str, list[_Block]] = {}
    for label, block in _processes(text, path):
        if "recruits" in block and "recruit_event_ssb" in block:
            runs.setdefault(label, []).append(block)
    if not runs:
        raise InputError(
            f"{path}: Casal2 output with no recruitment process. If the file is not cut off, add a @report "
            "of type process for the recruitment, and run the model again without --tabular."
        )
    return Source(
        "Casal2 output", {label: partial(_series, runs[label], label, text, path) for label in runs}
    )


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


def _series(blocks: list[_Block], label: str, text: str, path: Path) -> Series:
    where = f"{path}, process[{label}]"
    frames = [_frame(block, where) for block in blocks]
    frame = first = frames[0]
    if len(frames) > 1:  # one report for each parameter set of a run with -i
        frame = pd.concat([each.assign(draw=i) for i, each in enumerate(frames, 1)], ignore_index=True)
    get = partial(_numbers, blocks[0], where)
    multipliers, b0, r0 = get("recruitment_multipliers", "ycs_values"), get("b0"), get("r0")
    curve = AssessmentCurve(
        steepness=next(map(float, get("steepness")), None),
        biomass_per_recruit=float(b0[0] / r0[0]) if len(b0) and len(r0) and r0[0] > 0 else None,
        years_on_curve=tuple(first["year"][multipliers == 1]) if len(multipliers) == len(first) else (),
    )
    cautions = []
    bounded = re.findall(
        rf"process\[{re.escape(label)}\]\.recruitment_multipliers\{{(\d+)\}}' was within", text
    )
    spawned = dict(zip(get("model_year"), first["year"], strict=False))
    if years := [spawned[int(year)] for year in bounded if int(year) in spawned]:
        cautions.append(f"Casal2 warns that the year classes spawned in {spans(years)} are on a bound.")
    reason = "Casal2 pairs recruits with their spawning biomass"
    return Series(frame, 0, reason, paired=True, cautions=tuple(cautions), curve=curve)
