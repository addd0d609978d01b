"""The tables by age of a Stock Synthesis report, collapsed to one sex, fleet and season.

The tables of mortality change with the version, so the rates are worked out from the numbers and the catch.
Of two sexes the females are followed, which keeps spawning output per recruit exact at every F; the catch
weights then carry the males. Pooling them put a hake's unfished SSB 9% too high.
"""

import re

import numpy as np
import pandas as pd

from srlib.at_age import TOLERANCE
from srlib.errors import InputError

_NAMES = {"gender": "sex", "year": "yr"}  # as 3.24 has them
_CELL = ["morph", "yr", "seas"]


def block(text: str, name: str, heading: str, keep: str = "") -> pd.DataFrame:
    """The rows under a table's line of headings, as text, or those that match `keep`."""
    top = re.search(rf"^{name}(?:[ \t(].*)?\n(?:.*\n){{0,12}}?[ \t]*((?i:{heading})\s.*)\n", text, re.M)
    if not top:
        raise InputError(f"It was written without the table {name}. Set the starter file's detail to 1.")
    names = [_NAMES.get(word, word) for word in top[1].lower().split()]
    end = re.compile(r"^[ \t]*(?:#.*|[A-Z][A-Z_]{5,}\b.*)?$", re.M).search(text, top.end())
    lines = text[top.end() : end.start() if end else None].splitlines()
    rows = [line.split() for line in filter(re.compile(keep).search, lines)]
    if short := next((row for row in rows if len(row) < len(names)), None):
        raise InputError(f"A row of {name} is cut short: {' '.join(short[:12])}. Copy the file again.")
    return pd.DataFrame([row[: len(names)] for row in rows], columns=names, dtype=object)


def by_age(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A column for each age, summed over whatever `keys` does not name."""
    ages = [name for name in rows if str(name).isdigit()]
    values = pd.DataFrame(rows[ages].to_numpy(float), pd.MultiIndex.from_frame(rows[keys].astype(int)))
    if not np.isfinite(values.to_numpy()).all():
        raise ValueError("a value is not finite")
    return values.groupby(keys).sum()


def _total(frame: pd.DataFrame, keys: str | list[str] = "yr") -> pd.DataFrame:
    return frame.groupby(keys).sum()


def _ratio(top: pd.DataFrame, bottom: pd.DataFrame, otherwise: float = 0) -> pd.DataFrame:
    return (top / bottom.where(bottom > 0)).fillna(otherwise)


def _log_ratio(top: pd.DataFrame, bottom: pd.DataFrame) -> pd.DataFrame:
    return _ratio(top, bottom, 1).clip(lower=1e-300).pipe(np.log)


def _survival(rate: pd.DataFrame) -> pd.DataFrame:
    return (-rate).pipe(np.exp)


def _continuous(start: pd.DataFrame, middle: pd.DataFrame, dead: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """A season's natural and fishing mortality, from its numbers and catch."""
    z = 2 * _log_ratio(start, middle)
    f = z * _ratio(dead, -start * (-z).pipe(np.expm1)).clip(upper=1)
    return z - f, f


def _pope(start: pd.DataFrame, middle: pd.DataFrame, dead: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """The same where the catch is taken in the middle of the season, and half of it is gone by the count."""
    before = middle + dead / 2
    return 2 * _log_ratio(start, before), _log_ratio(before, before - dead)


def _unexplained(start: pd.DataFrame, z: pd.DataFrame) -> float:
    """The largest share of a year's older fish that are not the survivors of the year before."""
    seasons = start.index.get_level_values("seas")
    survivors = _total((start * _survival(z))[seasons == seasons.max()]).to_numpy(copy=True)[:-1]
    survivors[:, -2] += survivors[:, -1]
    found = _total(start[seasons == 1]).to_numpy()[1:, 1:]
    older = int(survivors.any(axis=0).argmax())
    return float((abs(survivors[:, :-1] - found)[:, older:].sum(axis=1) / found[:, older:].sum(axis=1)).max())


def _catches(text: str, selex: pd.DataFrame, series: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Dead and landed catch by fleet, in numbers and in weight, with each fleet's reported totals."""
    keys = ["fleet", *_CELL]
    dead = by_age(block(text, "CATCH_AT_AGE", "Area", r"\bTIME\b"), keys)
    kinds = re.search(r"^Fleet_type:(.*)", text, re.M)
    predators = [i for i, kind in enumerate(kinds[1].split() if kinds else [], 1) if kind == "4"]
    dead = dead.drop(predators, level="fleet", errors="ignore")
    weight = by_age(selex[selex["factor"] == "bodywt"], keys).reindex(dead.index)
    if weight.isna().any(axis=None):
        raise InputError("AGE_SELEX lacks the fleets' body weights. Set the starter file's detail to 1.")
    kept = dead.copy()
    if re.search(r"\bret\s+\d+\s+\d+\s+\d+\s+XX\s+TIME\b", text):
        kept.update(by_age(block(text, "DISCARD_AT_AGE", "Area", r"\bret\b.*\bTIME\b"), keys))

    def scaled(values: pd.DataFrame, column: str) -> pd.DataFrame:
        sums = values.sum(axis=1).groupby(["fleet", "yr", "seas"]).transform("sum")
        by_fleet = {fleet: series[f"{column}:_{fleet}"] for fleet in dead.index.unique("fleet")}
        totals = pd.concat(by_fleet).astype(float).reindex(values.index.droplevel("morph")).to_numpy()
        return values.mul((totals / sums.where(sums > 0)).fillna(0), axis=0)

    return {
        "dead": scaled(dead, "dead(n)"),
        "kept": scaled(kept, "retain(n)"),
        "catch": scaled(dead * weight, "dead(b)"),
        "landings": scaled(kept * weight, "retain(b)"),
    }


def _refuse_structure(text: str, rows: pd.DataFrame) -> list[float]:
    """The seasons' lengths in years, for a run that one pool of fish with yearly ages can stand for."""
    if (areas := rows["area"].nunique()) > 1:
        raise InputError(f"It has {areas} areas, which are fished apart and cannot be made one stock.")
    if re.search(r"^[ \t]*\d+ +Herm", text, re.M):
        raise InputError("Its fish change sex (hermaphroditism), which a table by age cannot show.")
    line = re.search(r"^Season_Durations:?(.*)", text, re.M)
    durations = [float(word) for word in line[1].split()] if line else [1.0]
    if abs(sum(durations) - 1) > 0.01:
        raise InputError(f"Its years are {12 * sum(durations):.3g} months long (seasons as years).")
    return durations


def _spawning_share(text: str, duration: float) -> float:
    """How much of its season has passed at spawning. 3.24 spawns at the start."""
    time = re.search(r"^(?:Spawn_timing_in_season|spawntiming as frac[^:]*):? +(\S+)", text, re.M)
    return float(time[1]) / duration if time else 0.0


def collapse(text: str, selex: pd.DataFrame, series: pd.DataFrame, recruits: pd.Series) -> pd.DataFrame:
    """A Stock's table. `series` is TIME_SERIES by year and season; `recruits` are by year of spawning."""
    rows = block(text, "NUMBERS_AT_AGE", "Area", r"\bTIME\b")
    durations = _refuse_structure(text, rows)
    start, middle = (by_age(rows[rows["beg/mid"] == time], _CELL) for time in "BM")
    catches = _catches(text, selex, series)
    dead = _total(catches["dead"], _CELL).reindex(start.index, fill_value=0)
    ways = [way(start, middle, dead) for way in (_continuous, _pope)]
    lost, m, f = min(((_unexplained(start, m + f), m, f) for m, f in ways), key=lambda way: way[0])
    if not lost <= TOLERANCE:
        raise InputError(
            f"Up to {lost:.1%} of its fish are not the survivors of the year before. Recruits that settle "
            "at more than one age would do that."
        )
    fecundity = by_age(selex[selex["factor"] == "Fecund"], _CELL)
    if fecundity.empty:
        raise InputError("AGE_SELEX has no rows of fecundity. Run it with version 3.24 or later.")
    season = fecundity.index.unique("seas")[0]
    share = _spawning_share(text, durations[season - 1])
    output = _total(start * fecundity.reindex(start.index, fill_value=0) * _survival(share * (m + f)))
    output[0] = 0.0  # the year's own recruits come after spawning
    female = start.index.isin(fecundity.index.unique("morph"), level="morph")
    first = int(start.any().argmax())
    scale = start[first].sum() / start[first][female].sum()
    start, m, f = start[female] * scale, m[female], f[female]

    pooled = _total(start, _CELL[1:])
    left = [_total(start * _survival(rate), _CELL[1:]) for rate in (m, m + f)]
    seasonal = {"m": _log_ratio(pooled, left[0]), "f": _log_ratio(left[0], left[1])}
    found = {name: _total(rate) for name, rate in seasonal.items()}
    # Recruits may settle late in the year. They are counted as spawned, and M makes up the difference.
    numbers, survivors = pooled.xs(1, level="seas").copy(), left[1].xs(len(durations), level="seas")
    numbers[first] = recruits.reindex(numbers.index - first).set_axis(numbers.index).fillna(numbers[first])
    found["m"][first] = (_log_ratio(numbers, survivors) - found["f"])[first].clip(lower=0)

    passed = np.clip(season - pooled.index.get_level_values("seas").to_numpy() + share, 0, 1)
    spawners = numbers
    for name, rate in seasonal.items():
        before = _ratio(_total(rate.mul(passed, axis=0)), found[name], float(passed.mean())).clip(upper=1)
        found[f"{name}_before_spawning"], spawners = before, spawners * _survival(before * found[name])
    fecund = _ratio(output, spawners) * _female_share(text, output, series)
    bodies = block(text, "MEAN_BODY_WT", "Morph")
    weight = by_age(bodies, _CELL).reindex(start.index).groupby(["morph", "seas"]).ffill()
    weight = _ratio(_total(start * weight, _CELL[1:]), pooled).xs(season, level="seas")
    found |= {"numbers": numbers, "stock_weight": weight.clip(lower=fecund)}
    found["maturity"] = _ratio(fecund, found["stock_weight"])

    z = found["m"] + found["f"]
    totals = {name: _total(values).reindex(z.index, fill_value=0) for name, values in catches.items()}
    found["catch_numbers"] = numbers * _ratio(found["f"], z) * -(-z).pipe(np.expm1)
    found["landings_numbers"] = found["catch_numbers"] * _ratio(totals["kept"], totals["dead"]).clip(upper=1)
    for name in ("catch", "landings"):
        found[f"{name}_weight"] = _ratio(totals[name], found[f"{name}_numbers"], np.nan)
    if totals["catch"][found["f"] == 0].sum().sum() > TOLERANCE * totals["catch"].sum().sum():
        raise InputError("It catches males at ages where it catches no females, so one F cannot serve both.")
    table = pd.DataFrame({name: values.loc[:, first:].stack() for name, values in found.items()})
    return table.rename_axis(["year", "age"]).reset_index()


def _female_share(text: str, output: pd.DataFrame, series: pd.DataFrame) -> float:
    """A one-sex run may count only the female share as spawners, and says so nowhere but in its SSB."""
    given = re.search(r"^[ \t]*\d+ +FracFemale\S* +(\S+)", text, re.M)
    ratio = (own_ssb(series) / output.sum(axis=1)).median()
    return float(given[1]) if given and abs(ratio / float(given[1]) - 1) < TOLERANCE else 1.0


def own_ssb(series: pd.DataFrame) -> pd.Series:
    """TIME_SERIES gives it in the spawning season alone."""
    return pd.to_numeric(series["spawnbio"], errors="coerce").groupby("yr").max()
