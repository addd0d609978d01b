"""Stock Synthesis 3.24 and 3.30: Report.sso and derived_posteriors.sso."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.errors import InputError
from srlib.readers.series import NO_CURVE, AssessmentCurve, Options, Series, Source, some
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
_CURVES = {
    2: "Ricker",
    3: "Beverton-Holt",
    4: NO_CURVE,
    5: "hockey-stick",
    6: "flat-topped Beverton-Holt",
    7: "survivorship",
    8: "Shepherd",
    9: "Ricker-power",
}
_LARGE_GRADIENT = 1e-3


def is_report(text: str) -> bool:
    return bool(_VERSION.search(text[:2000]) or ("SPAWN_RECRUIT" in text and _BLOCK.search(text)))


def is_posteriors(text: str) -> bool:
    first = text[:200_000].lstrip().partition("\n")[0]
    return bool(re.search(r"\b(SPB|SSB)_\d+\b", first) and re.search(r"\bRecr_\d+\b", first))


def beside(folder: Path, name: str) -> Path | None:
    """A run's file, in any case and perhaps compressed."""
    names = [name + ending for ending in ("", ".gz", ".bz2", ".xz")]
    files = {path.name.lower(): path for path in folder.glob("*.[sS][sS][oO]*") if path.is_file()}
    return next((files[name] for name in names if name in files), None)


def text_of(path: Path) -> str:
    return decode(read_bytes(path), path).content


def _cut_off(path: Path, place: str) -> InputError:
    return InputError(f"{path}: the file is cut off {place}. Copy it again, or run the model to its end.")


def read_report(text: str, path: Path, options: Options) -> Source:
    series = _report_series(text, path, options.keep_all)
    version = _VERSION.search(text[:2000])
    return Source(f"Stock Synthesis {version[1] + ' ' if version else ''}report", {"": lambda: series})


def _report_series(text: str, path: Path, keep_all: bool) -> Series:
    preamble, rows = spawn_recruit(text, path)
    _check_whole(text, path)
    dated = rows[rows["year"].notna()].astype({"year": int})
    if (dated["year"].diff().dropna() != 1).any():
        line = dated.index[1:][dated["year"].diff().dropna() != 1][0]
        raise InputError(f"{path}, line {line}: the years of SPAWN_RECRUIT skip or repeat. Copy it again.")
    main = dated if keep_all else dated[dated["era"] == "Main"]
    if main.empty:
        raise InputError(
            f"{path}: no year of SPAWN_RECRUIT is in the Main era, so the model took all its recruits from "
            "its own curve. Use a run that estimates recruitment deviations."
        )
    virgin = rows[rows["era"] == "Virg"]
    spr0 = float(virgin["ssb"].iloc[0] / virgin["recruits"].iloc[0]) if virgin["recruits"].sum() else None
    code = _value(preamble, r"Function: +(\d+)|^(\d+) +# *SR_Function")
    function = None if code is None else int(code)
    curve = AssessmentCurve(
        name=_CURVES.get(function or 0),
        steepness=_steepness(function, preamble, spr0),
        sigma=_value(preamble, rf"SR_sigmaR\s+{_NUMBER}|^{_NUMBER}\s+sigmaR"),
        biomass_per_recruit=spr0,
        unfished_ssb=float(virgin["ssb"].iloc[0]) if spr0 else None,
        years_on_curve=tuple(main["year"][main["deviation"].fillna(0).abs() < 1e-6]),
    )
    left_out: dict[str, list[int]] = {}
    for era, years in dated.drop(main.index).groupby("era", sort=False)["year"]:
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
        notes=_settlement(text),
        cautions=_gradient(text),
        curve=curve,
    )


def _steepness(function: int | None, preamble: str, spr0: float | None) -> float | None:
    """Recruitment at a fifth of unfished biomass, as a share of R0.

    The block calls each curve's second parameter "steepness", whatever it means.
    """
    second = _value(preamble, rf"^# 2 SR_\S+ +{_NUMBER}|^steepness:\s+{_NUMBER}|^{_NUMBER}\s+steep")
    third = _value(preamble, rf"^# 3 SR_(?!sigmaR)\S+ +{_NUMBER}|Shepherd_c: +{_NUMBER}")
    if second is None or function in (None, 3, 6, 9):
        return second
    try:
        if function == 2:
            return 0.2 * math.exp(0.8 * second)
        if function == 5 and third is not None:
            return third + (1 - third) * min(0.2 / second, 1)
        if function == 7 and third is not None and spr0:
            return 0.2 * math.exp(math.log(spr0) * second * (1 - 0.2**third))
        if function == 8 and third is not None:
            return 0.2 + (second - 0.2) / 0.8 * (1 / (5 * 0.2**third) - 0.2)
    except ArithmeticError:
        pass
    return None


def _gradient(text: str) -> tuple[str, ...]:
    match = re.search(r"^Convergence_Level:? +(\S+)", text, re.MULTILINE)
    if not match or (re.fullmatch(_NUMBER, match[1].lstrip("-")) and abs(float(match[1])) <= _LARGE_GRADIENT):
        return ()
    return (
        f"The run's final gradient is {match[1]}, above {_LARGE_GRADIENT}, so it may not have converged.",
    )


def _settlement(text: str) -> tuple[str, ...]:
    """Later settlement moves the recruits in TIME_SERIES and NUMBERS_AT_AGE, but not in SPAWN_RECRUIT."""
    table = re.search(r"^(Settle# .*\bAge\b.*)\n((?:\d.*\n)+)", text, re.MULTILINE)
    column = table[1].split().index("Age") if table else 0
    ages = {age for line in table[2].splitlines() for age in line.split()[column:][:1]} if table else set()
    if not ages - {"0"}:
        return ()
    return (
        f"Recruits settle at age {some(sorted(ages))}. They are still dated by spawning year here, "
        "so no lag is needed.",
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


def spawn_recruit(text: str, path: Path) -> tuple[str, pd.DataFrame]:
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
        if not (cells[0].removeprefix("-").isdigit() or cells[0] in ("Virg", "Init")):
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
        year = int(label) if label[-1].isdigit() else np.nan
        return year, ssb, recruits, np.nan if deviation in ("-", "_") else float(deviation), cells["era"]
    except ValueError as error:
        raise InputError(f"{where}: {error}. Check that the model converged.") from None


def read_posteriors(text: str, path: Path, options: Options) -> Source:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    names = _cells(lines[0][1])

    def dated(prefix: str) -> dict[int, int]:
        found = ((re.fullmatch(rf"(?:{prefix})_(\d+)", name), i) for i, name in enumerate(names))
        return {int(match[1]): i for match, i in found if match}

    ssb, recruits = dated("SPB|SSB"), dated("Recr")
    years = sorted(ssb.keys() & recruits.keys())
    years, context = _posterior_years(years, min(dated("ForeCatch"), default=None), path, options)
    if not years:
        raise InputError(f"{path}: no year has both spawning biomass and recruits. Check the starter file.")
    virgin = [names.index(name) for name in ("SSB_Virgin", "SPB_Virgin", "Recr_Virgin") if name in names]
    places = [*(ssb[year] for year in years), *(recruits[year] for year in years), *virgin]
    values, notices, cautions = _draws(lines, places, path, options.keep_all)
    count, labels = len(years), np.arange(1, len(values) + 1)
    frame = pd.DataFrame(
        {
            "draw": np.repeat(labels, count),
            "year": np.tile(years, len(values)),
            "ssb": values[:, :count].ravel(),
            "recruits": values[:, count : 2 * count].ravel(),
        }
    )
    known = len(virgin) == 2 and (values[:, -2:] > 0).all()
    series = replace(
        context,
        frame=frame,
        notices=notices,
        cautions=(*context.cautions, *cautions),
        draws_spr0=dict(enumerate((values[:, -2] / values[:, -1]).tolist(), 1)) if known else {},
    )
    return Source("Stock Synthesis posterior draws", {"": lambda: series})


def _cells(line: str) -> list[str]:
    return line.replace(",", " ").replace('"', "").split()


def _draws(
    lines: list[tuple[int, str]], places: list[int], path: Path, keep_all: bool
) -> tuple[np.ndarray, tuple[str, ...], list[str]]:
    """The draws, the lines that are not draws, and cautions. A later run appends to the file."""
    names, pick = _cells(lines[0][1]), itemgetter(*places)
    counted = names[0].lower() == "iter"
    draws: list[np.ndarray] = []
    optimised, restarts = [], []
    fresh, previous = False, 0.0
    for number, line in lines[1:]:
        cells = _cells(line)
        if cells[:1] == names[:1]:
            if cells != names:
                raise InputError(
                    f"{path}, line {number}: another model's run is appended here. Delete one of the two."
                )
            fresh = True
            continue
        if len(cells) != len(names):
            raise _cut_off(path, f"at line {number}, which has {len(cells)} values for {len(names)} headings")
        try:
            values, iteration = np.array(pick(cells), dtype=float), float(cells[0]) if counted else number
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}. Remove that draw.") from None
        if iteration == 0 and not keep_all:
            optimised.append(number)
            continue
        if draws and (fresh or iteration < previous):
            restarts.append(len(draws) + 1)
        draws.append(values)
        fresh, previous = False, iteration
    if not draws and optimised:
        raise InputError(f"{path}: every line has Iter 0, so it is an optimiser's. --keep-all reads it.")
    if not draws:
        raise _cut_off(path, "before its first draw")
    notices = [f"line {some(optimised)} (Iter 0) is taken for an optimiser's, and left out."] * bool(
        optimised
    )
    caution = (
        f"Another run seems to start at draw {some(restarts)}. All are used: check that they belong together."
    )
    return np.array(draws), tuple(notices), [caution] * bool(restarts)


def _posterior_years(
    years: list[int], first_forecast: int | None, path: Path, options: Options
) -> tuple[list[int], Series]:
    """The estimated years. Only the run's report knows the eras, so it is used if it is at hand."""
    unknown = Series(
        pd.DataFrame(), 0, _PAIRED, True, "spawning output", "thousands", curve=AssessmentCurve()
    )
    if options.keep_all:
        return years, unknown
    forecast = [year for year in years if first_forecast is not None and year >= first_forecast]
    years = [year for year in years if year not in forecast]
    cure = "Put the run's Report.sso beside them, or give"
    if report := beside(path.parent, "report.sso"):
        cure = "The Report.sso beside them is cut off or from another run, so give"
        with suppress(InputError):
            series = _report_series(text_of(report), report, keep_all=False)
            main = series.frame["year"].tolist()
            # The starter file may limit the years that the draws report.
            if set(main) <= set(years) or (set(main) & set(years) and set(years) <= _every_year(series)):
                return [year for year in main if year in years], _context(series, years + forecast)
    eras = "estimated" if forecast else "estimated and which are forecasts"
    caution = f"The draws do not say which years' recruits were {eras}. {cure} the Main era with --years."
    return years, replace(unknown, left_out={"forecast": forecast}, cautions=(caution,) * (not options.years))


def _every_year(report: Series) -> set[int]:
    return set(report.frame["year"]).union(*report.left_out.values())


def _context(report: Series, reported: list[int]) -> Series:
    left_out = {why: [year for year in years if year in reported] for why, years in report.left_out.items()}
    left_out["not in the draws"] = [year for year in report.frame["year"] if year not in reported]
    notes = ("The Main era is taken from the Report.sso in the same folder.", *report.notes)
    return replace(report, left_out=left_out, notes=notes, cautions=())
