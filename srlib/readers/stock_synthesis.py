"""Stock Synthesis 3.24 and 3.30: Report.sso and derived_posteriors.sso."""

import re
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import AssessmentCurve, Series, Source
from srlib.readers.source import decode, read_bytes

_PAIRED = "Stock Synthesis dates recruits by spawning year"
_VERSION = re.compile(r"^(?:#V|SS-V)(3\.\d\d)", re.MULTILINE)
_BLOCK = re.compile(r"^[ \t]*SPAWN_RECRUIT\b", re.MULTILINE)
# Tables after SPAWN_RECRUIT that every run writes if its list of contents has them. Recent versions mark
# that list Y or N; older ones mark every table X, written or not.
_PROMISED = re.compile(
    r"^(?:[XY] (INDEX_2|FIT_AGE_COMPS)|Y (NUMBERS_AT_AGE|CATCH_AT_AGE|BIOLOGY))(?= |$)", re.MULTILINE
)
_NUMBER = r"(\d[\d.]*(?:e[+-]?\d+)?)"
_ERAS = {"Init_age": "initial ages", "Early": "early era", "Late": "late era", "Fore": "forecast"}
_ERAS["Forecast"] = _ERAS["Fore"]


def is_report(text: str) -> bool:
    return bool(_VERSION.search(text[:2000]) or ("SPAWN_RECRUIT" in text and _BLOCK.search(text)))


def is_posteriors(text: str) -> bool:
    first = text[:200_000].lstrip().partition("\n")[0]
    return bool(re.search(r"\b(SPB|SSB)_\d+\b", first) and re.search(r"\bRecr_\d+\b", first))


def _cut_off(path: Path, place: str) -> InputError:
    return InputError(f"{path}: the file is cut off {place}. Copy it again, or run the model to its end.")


def read_report(text: str, path: Path) -> Source:
    series = _report_series(text, path)
    version = _VERSION.search(text[:2000])
    return Source(f"Stock Synthesis {version[1] + ' ' if version else ''}report", {"": lambda: series})


def _report_series(text: str, path: Path) -> Series:
    preamble, rows = _spawn_recruit(text, path)
    _check_whole(text, path)
    dated = rows[rows["year"].notna()].astype({"year": int})
    if (dated["year"].diff().dropna() != 1).any():
        line = dated.index[1:][dated["year"].diff().dropna() != 1][0]
        raise InputError(f"{path}, line {line}: the years of SPAWN_RECRUIT skip or repeat. Copy it again.")
    main = dated[dated["era"] == "Main"]
    if main.empty:
        raise InputError(
            f"{path}: no year of SPAWN_RECRUIT is in the Main era, so the model took all its recruits from "
            "its own curve. Use a run that estimates recruitment deviations."
        )
    virgin = rows[rows["era"] == "Virg"]
    curve = AssessmentCurve(
        steepness=_value(preamble, rf"^steepness:\s+{_NUMBER}|^{_NUMBER}\s+steep"),
        sigma=_value(preamble, rf"SR_sigmaR\s+{_NUMBER}|^{_NUMBER}\s+sigmaR"),
        biomass_per_recruit=float(virgin["ssb"].iloc[0] / virgin["recruits"].iloc[0])
        if len(virgin)
        else None,
        years_on_curve=tuple(main["year"][main["deviation"].fillna(0).abs() < 1e-6]),
    )
    left_out: dict[str, list[int]] = {}
    for era, years in dated[dated["era"] != "Main"].groupby("era", sort=False)["year"]:
        left_out[_ERAS.get(str(era), f"era {era}")] = list(years)
    return Series(
        main[["year", "ssb", "recruits"]],
        lag=0,
        lag_reason=_PAIRED,
        paired=True,
        # Tonnes only if fecundity is weight, which the block does not say.
        ssb_unit="spawning output",
        recruits_unit="thousands",
        left_out=left_out,
        curve=curve,
    )


def _check_whole(text: str, path: Path) -> None:
    """A report has no closing mark, so it is held to its list of contents. An excerpt has no such list."""
    promised = [old or new for old, new in _PROMISED.findall(text)]
    for name in promised:
        if not re.search(rf"^{name}\b", text, re.MULTILINE):
            raise _cut_off(path, f"before {name}, which its list of contents names")
    last = text[text.rfind("\n") + 1 :].strip()
    if promised and last and not last.startswith(("#", "Note")):  # a whole report ends with notes
        raise _cut_off(path, "in the middle of a line")


def _value(text: str, pattern: str) -> float | None:
    match = re.search(pattern, text, re.MULTILINE)
    return float(next(filter(None, match.groups()))) if match else None


def _spawn_recruit(text: str, path: Path) -> tuple[str, pd.DataFrame]:
    """The block's lines above its headings, and its rows by line number."""
    starts = [match.start() for match in _BLOCK.finditer(text)]
    if not starts:
        raise InputError(
            f"{path}: Stock Synthesis output with no SPAWN_RECRUIT block. Give Report.sso or "
            "derived_posteriors.sso; if this is Report.sso, it is cut off or was written without that table."
        )
    lines = text[starts[-1] :].split("\n")
    first = text.count("\n", 0, starts[-1]) + 1
    top = next((i for i, line in enumerate(lines) if {"pred_recr", "era"} <= set(line.lower().split())), None)
    if top is None:
        raise _cut_off(path, "before the columns of SPAWN_RECRUIT")
    names = lines[top].lower().replace("spawn_bio", "spawnbio").split()
    if "spawnbio" not in names:
        raise InputError(f"{path}, line {first + top}: SPAWN_RECRUIT has no SpawnBio column. Copy it again.")
    rows, ended = {}, False
    for number, line in enumerate(lines[top + 1 :], first + top + 1):
        cells = line.split()
        if not cells or cells[0] == "S/Rcurve" or cells[0].startswith("#"):
            continue
        if not (cells[0].isdigit() or cells[0] in ("Virg", "Init")):
            ended = True
            break
        if len(cells) <= names.index("era"):
            raise _cut_off(path, f"at line {number}, inside SPAWN_RECRUIT")
        rows[number] = _row(dict(zip(names, cells, strict=False)), cells[0], f"{path}, line {number}")
    if not rows or not (ended or rows[max(rows)][-1] in ("Fore", "Forecast")):
        raise _cut_off(path, "inside SPAWN_RECRUIT")
    columns = ["year", "ssb", "recruits", "deviation", "era"]
    return "\n".join(lines[:top]), pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _row(cells: dict[str, str], label: str, where: str) -> tuple[float, float, float, float, str]:
    deviation = cells.get("dev", "1")
    try:
        ssb, recruits = float(cells["spawnbio"]), float(cells["pred_recr"])
        year = int(label) if label.isdigit() else np.nan
        return year, ssb, recruits, np.nan if deviation in ("-", "_") else float(deviation), cells["era"]
    except ValueError as error:
        raise InputError(f"{where}: {error}. Check that the model converged.") from None


def read_posteriors(text: str, path: Path) -> Source:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    names = lines[0][1].replace(",", " ").replace('"', "").split()

    def dated(prefix: str) -> dict[int, int]:
        found = ((re.fullmatch(rf"(?:{prefix})_(\d+)", name), i) for i, name in enumerate(names))
        return {int(match[1]): i for match, i in found if match}

    ssb, recruits = dated("SPB|SSB"), dated("Recr")
    years, context = _posterior_years(
        sorted(ssb.keys() & recruits.keys()), min(dated("ForeCatch"), default=None), path
    )
    if not years:
        raise InputError(f"{path}: no year has both spawning biomass and recruits. Check the starter file.")
    pick = itemgetter(*(ssb[year] for year in years), *(recruits[year] for year in years))
    draws = []
    for number, line in lines[1:]:
        cells = line.replace(",", " ").replace('"', "").split()
        if cells == names:
            continue
        if len(cells) != len(names):
            raise _cut_off(path, f"at line {number}, which has {len(cells)} values for {len(names)} headings")
        try:
            draws.append(np.array(pick(cells), dtype=float))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}. Remove that draw.") from None
    if not draws:
        raise _cut_off(path, "before its first draw")
    values = np.array(draws)
    frame = pd.DataFrame(
        {
            "draw": np.repeat(np.arange(1, len(values) + 1), len(years)),
            "year": np.tile(years, len(values)),
            "ssb": values[:, : len(years)].ravel(),
            "recruits": values[:, len(years) :].ravel(),
        }
    )
    return Source("Stock Synthesis posterior draws", {"": lambda: replace(context, frame=frame)})


def _posterior_years(years: list[int], first_forecast: int | None, path: Path) -> tuple[list[int], Series]:
    """The estimated years. Only the run's report knows the eras, so it is used if it is at hand."""
    forecast = [year for year in years if first_forecast is not None and year >= first_forecast]
    years = [year for year in years if year not in forecast]
    report = path.with_name("Report.sso")
    try:
        series = _report_series(decode(read_bytes(report), report).content, report)
    except InputError:
        series = None
    if series is not None and set(series.frame["year"]) <= set(years):
        left_out = {
            reason: [y for y in out if y in years + forecast] for reason, out in series.left_out.items()
        }
        notes = ("The Main era is taken from the Report.sso in the same folder.",)
        return list(series.frame["year"]), replace(series, left_out=left_out, notes=notes)
    unknown = "estimated" if forecast else "estimated and which are forecasts"
    caution = (
        f"The draws do not say which years' recruits were {unknown}. Put the run's Report.sso beside "
        "them, or give the Main era with --years."
    )
    units = "spawning output", "thousands"
    return years, Series(
        pd.DataFrame(),
        0,
        _PAIRED,
        True,
        *units,
        {"forecast": forecast},
        cautions=(caution,),
        curve=AssessmentCurve(),
    )
