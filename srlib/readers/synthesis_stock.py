"""A Stock from a Stock Synthesis run, and how near it comes to the run's own MSY."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from srlib.advice.schedules import make_schedules
from srlib.errors import InputError, PairsOnly
from srlib.readers import stock_synthesis
from srlib.readers.reading import pair
from srlib.readers.series import Options, Series
from srlib.readers.synthesis_ages import block, by_age, collapse, own_ssb
from srlib.stock import Stock
from srlib.words import year_spans

# The labels of DERIVED_QUANTITIES, in 3.30 and then in 3.24.
_POINTS = {
    "ssb_unfished": ("ssb_unfished",),
    "recruits_unfished": ("recr_unfished",),
    "ssb_msy": ("ssb_msy",),
    "msy": ("dead_catch_msy", "totyield_msy"),
    "spr_msy": ("spr_msy",),
    "f_msy": ("annf_msy", "fstd_msy"),
}
_MSY_TOLERANCE = 0.03
_F_GRID = np.r_[0, np.geomspace(1e-3, 5, 8000)]


def find_report(path: Path) -> Path | None:
    """The report that a path is, or holds, or whose draws it is."""
    if path.is_dir():
        return stock_synthesis.beside(path, "report.sso")
    with suppress(InputError):
        text = stock_synthesis.text_of(path)
        if stock_synthesis.is_posteriors(text):
            return stock_synthesis.beside(path.parent, "report.sso") or path
        if stock_synthesis.is_report(text):
            return path
    return None


def read_synthesis(
    report: Path, *, fbar: tuple[int, int] | None = None, lag: int | None = None, keep_all: bool = False
) -> Stock:
    text, options = stock_synthesis.text_of(report), Options(lag=lag, keep_all=keep_all)
    if stock_synthesis.is_posteriors(text):
        raise PairsOnly(f"{report}: posterior draws hold no ages. Put the run's Report.sso beside them.")
    source = stock_synthesis.read_report(text, report, options)
    series = source.stocks[""]()
    reading = pair(series, report, source.format, "", options)
    try:
        stock = _stock(text, report, series, fbar)
    except (InputError, ValueError, LookupError) as error:
        why = error if isinstance(error, InputError) else f"Its tables are laid out strangely ({error})."
        raise PairsOnly(f"{report}: this run gives pairs, but no stock by age. {why}") from None
    gone = {**reading.left_out, **reading.dropped}
    left_out = dict.fromkeys(set(reading.pairs["year"]) - set(stock.years), "outside the run's years by age")
    left_out |= {year: why for why, years in gone.items() for year in years}
    stock = replace(
        stock,
        format=source.format,
        left_out=left_out,
        notes=(*reading.notes, *stock.notes),
        cautions=(*reading.all_cautions(), *stock.cautions),
    )
    if fbar is not None:  # only now, so that a wrong range is not blamed on the run
        stock = replace(stock, fbar=fbar, fbar_basis="as given")
    return _with_draws(stock, report, options)


def _stock(text: str, report: Path, series: Series, fbar: tuple[int, int] | None) -> Stock:
    selex = block(text, "AGE_SELEX", "Factor", r"^\s*(Fecund|bodywt|F|Asel2)\s")
    history = block(text, "TIME_SERIES", "Area", r"\bTIME\b").astype({"yr": int, "seas": int})
    history = history.set_index(["yr", "seas"])
    spawned = stock_synthesis.spawn_recruit(text, report)[1].dropna(subset="year")
    table = collapse(text, selex, history, spawned.set_index(spawned["year"].astype(int))["recruits"])
    derived = _derived(text)
    points = {
        name: derived["value"][label]
        for name, labels in _POINTS.items()
        for label in labels
        if label in derived.index
    }
    points = {name: float(value) for name, value in points.items() if value > 0}

    def yearly(prefix: str) -> pd.DataFrame:
        rows = derived[derived.index.str.fullmatch(rf"({prefix})_\d+")]
        return rows.set_axis(rows.index.str.split("_").str[1].astype(int))

    dead = history.filter(like="dead(b):").astype(float).sum(axis=1).groupby("yr").sum()
    reported = pd.DataFrame({"ssb": own_ssb(history), "catch": dead})
    reported["recruits"] = table.groupby("year")["numbers"].first()
    errors = yearly("ssb|spb")
    sigma = (errors["sd"] / errors["value"]).where(errors["sd"] > 0).reindex(reported.index)
    reported["ssb_low"], reported["ssb_high"] = (reported["ssb"] * np.exp(z * sigma) for z in (-1.96, 1.96))

    unit = "".join(re.findall(r"^F_(?:std_)?report_basis: *(.*)", text, re.M)[:1])
    ages, basis = _ages_of_mean_f(unit, table)
    # The run's own F is a mean over those ages only in this unit.
    if "unweighted" not in unit or (fbar is not None and tuple(fbar) != ages):
        points.pop("f_msy", None)
    elif re.fullmatch(r"_abs_F;_with_F=Z-M;_for_ages_unweighted_\d+_\d+\s*", unit):
        reported["mean_f"] = yearly("f")["value"]
    stock = Stock(
        table,
        name=report.resolve().parent.name,
        units={"biomass": "t" if _is_weight(text, selex) else "spawning output", "recruits": "thousands"},
        fbar=ages,
        fbar_basis=basis,
        reported=reported,
        sigma_r=series.curve.sigma if series.curve else None,
        ssb_sigma=float(sigma.iloc[-1]) if sigma.iloc[-1] > 0 else None,
        own_points=points,
        files=(report,),
        keep_all=True,  # the eras say which years are forecasts: one with no catch may be a closure
    )
    if stock.check.status == "differs":
        raise InputError(f"Collapsed to one table, its SSB is up to {stock.check.gap:.1%} from its own.")
    sexes = selex["sex"].nunique() > 1
    gap, compared = _msy_gap(stock, text, selex, series)
    if sexes:
        compared = (
            "The run has two sexes. The table follows the females: F and M are theirs, maturity is scaled to "
            "their share, and the catch weights carry the males' catch, so yields are approximate. "
            f"{compared}"
        )
    doubted = sexes or gap > _MSY_TOLERANCE
    return (
        replace(stock, cautions=(*stock.cautions, compared)) if doubted else replace(stock, notes=(compared,))
    )


def _derived(text: str) -> pd.DataFrame:
    """The `value` and `sd` of each derived quantity, by its label in lower case."""
    found = re.search(
        r"^DERIVED_QUANTITIES\b.*\n(?:.*\n){0,8}?\s*(?i:label)\s.*\n((?:.*\S.*\n)*)", text, re.M
    )
    rows = re.findall(r"^[ \t]*(\S+)[ \t]+(\S+)[ \t]*(\S*)", found[1] if found else "", re.M)
    table = pd.DataFrame(rows, columns=["label", "value", "sd"], dtype=str)
    table = table.assign(label=table["label"].str.lower()).drop_duplicates("label").set_index("label")
    return table.apply(pd.to_numeric, errors="coerce").astype(float)


def _ages_of_mean_f(unit: str, table: pd.DataFrame) -> tuple[tuple[int, int], str]:
    if named := re.search(r"_for_ages_(?:unweighted_)?(\d+)_(\d+)", unit):
        first, last = np.clip([int(named[1]), int(named[2])], table["age"].min(), table["age"].max()).tolist()
        return (first, last), "the ages of the run's own F"
    recent = table[table["year"] > table["year"].max() - 10]
    catch = (recent["catch_numbers"] * recent["catch_weight"]).groupby(recent["age"]).sum().cumsum()
    first, last = (int((catch >= share * catch.max()).idxmax()) for share in (0.2, 0.8))
    return (first, last), "assumed, as the run names none: the middle 60% of its last ten years' catch"


def _is_weight(text: str, selex: pd.DataFrame) -> bool:
    """Whether fecundity is body weight and not eggs: by the run's formula, and in its oldest fish."""
    lengths = re.search(r"^GP Bin .*\n(.*)", text, re.M)
    cells = lengths[1].split() if lengths else []
    oldest = selex.iloc[:, -1].astype(float)[selex["sex"] == "1"].groupby(selex["factor"]).median()
    return cells[4:5] == cells[-1:] and bool(0.5 < oldest["Fecund"] / oldest["bodywt"] < 2)


def _nearest_years(yearly: pd.DataFrame, wanted: pd.Series) -> tuple[int, int]:
    """The run of years whose mean is nearest to `wanted`; of several, the last and shortest."""
    sums = np.vstack([np.zeros(yearly.shape[1]), yearly.to_numpy().cumsum(axis=0)])
    spans = [(a, b) for b in range(len(yearly), 0, -1) for a in range(b - 1, -1, -1)]
    misses = np.array([abs((sums[b] - sums[a]) / (b - a) - wanted.to_numpy()).sum() for a, b in spans])
    first, end = spans[np.argmax(misses <= misses.min() + 1e-5 * wanted.sum())]
    return int(yearly.index[first]), int(yearly.index[end - 1])


def _benchmark_years(stock: Stock, selex: pd.DataFrame) -> list[tuple[int, int]]:
    """Of biology and of selectivity. Rows dated three years before the start hold the run's averages."""
    rows = {name: by_age(group, ["yr"]) for name, group in selex.groupby("factor")}
    biology = pd.concat([rows[name] / rows[name].max(axis=None) for name in ("Fecund", "bodywt")], axis=1)
    fishing = rows.get("F", rows["Asel2"])
    shapes = fishing.div(fishing.sum(axis=1), axis=0).fillna(0)
    return [_nearest_years(one.loc[stock.years], one.loc[stock.years[0] - 3]) for one in (biology, shapes)]


def _msy_gap(stock: Stock, text: str, selex: pd.DataFrame, series: Series) -> tuple[float, str]:
    """How far the table's SSB and catch at MSY are from the run's."""
    own = stock.own_points
    if not set(own) >= set(_POINTS) - {"f_msy"}:
        return 0, "The run reports no MSY to test the table against."
    try:
        years = _benchmark_years(stock, selex)
        per_recruit = make_schedules(stock, stock.fbar or (), years[0], years[1]).per_recruit(_F_GRID)
    except (InputError, KeyError) as error:
        return 1, f"The table could not be tested against the run's MSY. {error}"
    ssb = np.array([own["ssb_unfished"], own["ssb_msy"]])
    recruits = own["recruits_unfished"] * ssb / ssb[0] / [1, own["spr_msy"]]
    sought = re.search(
        r"^MSY_basis:_(calculate_FMSY|find_Fmsy_to_maximize_(dead|retained))", text, re.M | re.I
    )
    if sought and series.curve and series.curve.name in ("Beverton-Holt", "none"):
        # On that curve 1/R is linear in 1/S, and the run gives two points of it.
        slope, intercept = np.polyfit(ssb[0] / ssb, 1 / recruits, 1)
        equilibrium = (1 - slope * ssb[0] / per_recruit["ssb"]) / intercept
        best = np.argmax(equilibrium * per_recruit["catch" if sought[2] == "dead" else "landings"])
        level, where = equilibrium[best], "At MSY on the run's own curve"
    else:
        best = np.argmin(abs(per_recruit["ssb"] / per_recruit["ssb"][0] - own["spr_msy"]))
        level, where = recruits[1], "At the SPR and recruitment of the run's MSY"
    gaps = [
        level * per_recruit["ssb"][best] / ssb[1] - 1,
        level * per_recruit["catch"][best] / own["msy"] - 1,
    ]
    biology, selectivity = (year_spans(range(first, last + 1), dash="-") for first, last in years)
    return max(map(abs, gaps)), (
        f"{where}, the table's SSB differs from the run's by {gaps[0]:+z.1%} and its catch by "
        f"{gaps[1]:+z.1%}, with the biology of {biology} and the selectivity of {selectivity}, which are "
        "nearest to the run's benchmark."
    )


def _with_draws(stock: Stock, report: Path, options: Options) -> Stock:
    path = stock_synthesis.beside(report.parent, "derived_posteriors.sso")
    if path is None or report != stock_synthesis.beside(report.parent, "report.sso"):
        return stock
    try:
        text = stock_synthesis.text_of(path)
        if not stock_synthesis.is_posteriors(text):
            raise InputError(f"{path}: holds no draws of SSB and recruits.")
        series = stock_synthesis.read_posteriors(text, path, options).stocks[""]()
        draws = pair(series, path, "", "", options)
    except InputError as error:
        return replace(
            stock, notes=(*stock.notes, f"No draws are used. {str(error).replace(str(path), path.name)}")
        )
    if not draws.draws:
        return stock
    notes = (*stock.notes, *(f"{path.name}: {notice}" for notice in draws.all_notices()))
    cautions = (*stock.cautions, *series.cautions)
    return replace(stock, draws=draws.pairs, files=(report, path), notes=notes, cautions=cautions)
