"""Fitting speed against a single-start Nelder-Mead loop in SciPy, in CPU time from one run.

    python benchmarks/fitting.py [FOLDER]

FOLDER holds the corpus of real stocks, ram_v441.csv and best_known.csv; without it that part is skipped.
The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import srlib
from srlib import bootstrap, fit, fit_many

ROOT = Path(__file__).resolve().parents[1]
REPLICATES = 10_000
# The loop is timed on this many replicates and scaled up.
LOOPED = 500
# Written for speed, on log parameters with sigma in closed form, so that the loop is a fair rival.
LOG_CURVES = {
    "hockey_stick": lambda x, ssb, log_ssb: np.minimum(x[0] + log_ssb, x[1]),
    "beverton_holt": lambda x, ssb, log_ssb: x[0] + log_ssb - np.log1p(np.exp(x[0] - x[1]) * ssb),
    "ricker": lambda x, ssb, log_ssb: x[0] + log_ssb - np.exp(x[1]) * ssb,
}


def nelder_mead(curve: str, ssb: np.ndarray, recruits: np.ndarray) -> float:
    log_ssb, log_recruits, n, log_curve = np.log(ssb), np.log(recruits), len(ssb), LOG_CURVES[curve]

    def nll(x: np.ndarray) -> float:
        residuals = log_recruits - log_curve(x, ssb, log_ssb)
        return n * (np.log(residuals @ residuals / n) + 1) / 2

    start = [
        np.median(log_recruits - log_ssb),
        -log_ssb.max() if curve == "ricker" else np.median(log_recruits),
    ]
    return minimize(nll, start, method="Nelder-Mead").fun


def timed(work: Callable[..., Any], *arguments: Any, repeats: int = 3, **options: Any) -> tuple[float, Any]:
    """The median CPU time of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work(*arguments, **options)
        seconds.append(time.process_time() - start)
    return float(np.median(seconds)), result


def loop(jobs: list[tuple[str, np.ndarray, np.ndarray]]) -> list[float]:
    return [nelder_mead(*job) for job in jobs]


def corpus(folder: Path) -> dict[str, Any]:
    table, known = pd.read_csv(folder / "ram_v441.csv"), pd.read_csv(folder / "best_known.csv")
    stocks = dict(list(table[(table["recruits"] > 0) & (table["ssb"] > 0)].groupby("stock")))
    jobs = [
        (row.curve, *stocks[row.stock][["ssb", "recruits"]].to_numpy().T.copy()) for row in known.itertuples()
    ]
    slow, looped = timed(loop, jobs, repeats=1)
    fast, fits = timed(fit_many, table, list(LOG_CURVES))
    ours = known[["stock", "curve"]].merge(fits, how="left")["nll"]
    # Series that an assessment computed from the curve have no optimum to speak of.
    missed = [int((~(nll <= known["nll"] + 1e-4) & (known["sigma"] >= 1e-3)).sum()) for nll in (ours, looped)]
    return result(f"corpus, {len(known)} fits", fast, slow, 10, *missed)


def resampled(pairs: pd.DataFrame, curve: str) -> dict[str, Any]:
    fast, _ = timed(bootstrap, fit(pairs, curve), "pairs", REPLICATES)
    drawn = np.random.default_rng(0).integers(len(pairs), size=(LOOPED, len(pairs)))
    ssb, recruits = pairs["ssb"].to_numpy()[drawn], pairs["recruits"].to_numpy()[drawn]
    slow, looped = timed(loop, [(curve, *rows) for rows in zip(ssb, recruits, strict=True)], repeats=1)
    table = {"draw": np.arange(LOOPED).repeat(len(pairs)), "ssb": ssb.ravel(), "recruits": recruits.ravel()}
    behind = fit_many(table, curve)["nll"].to_numpy() - looped
    missed = int((behind > 1e-4).sum()), int((behind < -1e-4).sum())
    return result(f"{REPLICATES:,} bootstraps, {curve}", fast, slow * REPLICATES / LOOPED, 50, *missed)


def result(job: str, fast: float, slow: float, target: int, missed: int, loop_missed: int) -> dict[str, Any]:
    times = {"job": job, "srlib s": round(fast, 3), "loop s": round(slow, 1), "ratio": round(slow / fast)}
    return times | {"target": target, "srlib misses": missed, "loop misses": loop_missed}


def command(pairs: pd.DataFrame) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pairs.csv"
        pairs.to_csv(path, index=False)
        before, elapsed = os.times(), []
        for _ in range(5):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "srlib", "fit", path], check=True, capture_output=True)
            elapsed.append(time.perf_counter() - start)
    cpu = (sum(os.times()[2:4]) - sum(before[2:4])) / len(elapsed)
    return f"srlib fit, four curves: {cpu:.2f} s of CPU, {min(elapsed):.2f} s elapsed at best"


def refit_costs(pairs: pd.DataFrame) -> pd.DataFrame:
    models: dict[str, dict[str, Any]] = {
        "plain": {},
        "two sigmas": {"variance_groups": range(2000, 2005)},
        "AR(1)": {"ar1": True},
        "Laplace": {"errors": "laplace"},
    }
    return pd.DataFrame(
        {
            name: {
                curve: timed(bootstrap, fit(pairs, curve, **options), "residual", count, repeats=1)[0]
                / count
                * 1e3
                for curve, count in {**dict.fromkeys(LOG_CURVES, 2000), "generalised": 200}.items()
            }
            for name, options in models.items()
        }
    )


def main() -> int:
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared" / "outside" / "corpus"
    sardine = srlib.read(
        ROOT / "data" / "sardine" / "components.csv", ssb="west_ssb", recruits="west_recruits"
    )
    if not folder.is_dir():
        print("The corpus is not on this machine, so its row is skipped.")
    rows = [corpus(folder)] if folder.is_dir() else []
    table = pd.DataFrame(rows + [resampled(sardine, curve) for curve in LOG_CURVES])
    print(table.to_string(index=False))
    print(f"The bootstrap loop and its misses are from {LOOPED} replicates; its time is scaled up.\n")
    print(command(sardine), "\n\nMilliseconds for one refit in a bootstrap")
    print(refit_costs(sardine).to_string(float_format="{:.3f}".format))
    return int(((table["ratio"] < table["target"]) | (table["srlib misses"] > 0)).any())


if __name__ == "__main__":
    sys.exit(main())
