"""The one table that summarises a file of many stocks."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from srlib.recruitment.curves.forms import CURVES
from srlib.report import plain_language as rules
from srlib.report.account import Account
from srlib.report.document import Report
from srlib.report.evidence import smooth_years
from srlib.words import listing, year_spans

_SHAPES = {"constant": "flat", "line": "a straight line", "power": "a power of biomass"}


def _row(pairs: pd.DataFrame, fits: pd.DataFrame) -> dict[str, Any]:
    row: dict[str, Any] = {"years": "", "pairs": len(pairs), "smooth": False}
    if len(pairs):
        row["years"] = f"{pairs['year'].min()}–{pairs['year'].max()}"
        row["lowest / highest SSB"] = pairs["ssb"].min() / pairs["ssb"].max()
    fitted = fits.dropna(subset=["nll", "weight"])
    if fitted.empty:
        return row | {"best curve": "", "remarks": fits["notes"].iloc[-1]}
    best = fitted[fitted["weight"] >= fitted["weight"].max() * (1 - 1e-7)].iloc[0]
    flat = (fitted["curve"] == "constant") | (fitted["collapsed"] == "constant")
    smooth = smooth_years(pairs["year"].to_numpy(), pairs["recruits"].to_numpy())
    remarks = [f"The best curve is {_SHAPES[best['collapsed']]}."] if best["collapsed"] else []
    remarks += [f"Smooth in {year_spans(smooth)}."] if smooth else []
    return row | {
        "best curve": CURVES[best["curve"]].title,
        "weight": best["weight"],
        "weight of constant": fitted["weight"][flat].sum() if "constant" in set(fitted["curve"]) else np.nan,
        **{name: best[name] for name in best.index if name.startswith("sigma")},
        "smooth": bool(smooth),
        "remarks": " ".join(remarks),
    }


def summary_table(report: Report, fits: pd.DataFrame, exclude: Collection[int]) -> pd.DataFrame:
    pairs = report.pairs[~report.pairs["year"].isin(list(exclude))]
    series = dict(list(pairs.groupby("stock", sort=False)))
    rows = []
    for stock, own in fits.groupby("stock", sort=False):
        lag, remarks = report.account.stocks[str(stock)]
        row = {"stock": stock, "lag": lag} | _row(series[stock], own)
        rows.append(row | {"remarks": f"{row['remarks']} {remarks}".strip()})
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("remarks"), "remarks"]]


def show(report: Report, fits: pd.DataFrame, exclude: Collection[int]) -> None:
    report.keep(fits, "fits")
    table = summary_table(report, fits, exclude)
    report.table(
        table.drop(columns="smooth"),
        "stocks",
        "Each stock's best curve. The weight of constant recruitment includes curves that are flat "
        "over the data.",
        2,
        kind="sr-wide",
    )
    if skipped := report.account.skipped:
        reasons = pd.DataFrame({"stock": list(skipped), "reason": list(skipped.values())})
        report.table(reasons, "left_out", "Stocks that could not be read as pairs.", fold=True)
    report.conclude(_reading(table, report.account))


def _reading(table: pd.DataFrame, account: Account) -> dict[str, list[str]]:
    fitted = table[table["best curve"] != ""]
    if fitted.empty:
        return {"Which curves do the data support?": ["No stock could be fitted; the table says why."]}
    counts = listing(f"{curve} for {count}" for curve, count in fitted["best curve"].value_counts().items())
    support = f"Stocks fitted: {len(fitted)}. The best curve is {counts}."
    if fitted["weight of constant"].notna().any():
        ruled_out = (fitted["weight of constant"] < rules.RULED_OUT).sum()
        support += (
            f" Constant recruitment has under {rules.RULED_OUT:.0%} of the weight for {ruled_out or 'none'}."
        )
    share, total = fitted["lowest / highest SSB"], len(fitted)
    low = f"Biomass has been below a fifth of its highest value in {(share < 0.2).sum()} of {total}."
    if steady := (share > 1 / rules.LITTLE_CONTRAST).sum():
        low += (
            f" In {steady} it varies by less than a factor of {rules.LITTLE_CONTRAST}, too little to show "
            "a curve's shape."
        )
    found = list(account.cautions)
    if account.lag_assumed:
        found.append(
            "The file does not give every stock's lag, so one was assumed. Where that pairs recruits with "
            "the wrong year's spawners, give --lag, with --stock if the lags differ."
        )
    if smooth := fitted["smooth"].sum():
        found.append(
            f"In {smooth} of {total}, a stretch of recruitment is too smooth to be natural, and was "
            "probably taken from an assessment's own curve."
        )
    if short := (fitted["pairs"] < rules.FEW_PAIRS).sum():
        found.append(f"In {short} of {total} there are fewer than {rules.FEW_PAIRS} pairs.")
    if lost := len(account.skipped) + len(table) - total:
        found.append(f"Stocks in the file that could not be fitted: {lost}.")
    found.append(
        "Residuals are not checked here. Where they are autocorrelated, the weights overstate the evidence."
    )
    return {
        "Which curves do the data support?": [support],
        "What do they say about low biomass?": [low],
        "What to distrust": found,
    }
