"""CPU time to read tables of posterior draws: python benchmarks/reading.py"""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import srlib

YEARS = 40
# Draws, separator, decimal mark, and how one missing value is written, if there is one.
TABLES = (
    (20_000, ",", ".", None),
    (20_000, ",", ".", ""),
    (20_000, ",", ".", "NA"),
    (20_000, ",", ".", "-999"),
    (20_000, ";", ",", None),
    (20_000, ";", ",", "#N/A"),
    (100_000, ",", ".", None),
)


def seconds_to_read(draws: int, separator: str, decimal: str, missing: str | None) -> tuple[float, float]:
    """The least CPU time of three readings, and the file's size in MB."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "draw": np.repeat(np.arange(draws), YEARS),
            "year": np.tile(np.arange(1980, 1980 + YEARS), draws),
            "ssb": random.lognormal(10, size=draws * YEARS).round(2),
            "recruits": random.lognormal(12, size=draws * YEARS).round(2),
        }
    )
    if missing is not None:
        frame.loc[len(frame) // 2, "recruits"] = np.nan
    whole_years = frame["recruits"].notna().groupby(frame["year"]).transform("all")
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws.csv")
        frame.to_csv(path, index=False, sep=separator, decimal=decimal, na_rep=missing or "")
        read = srlib.read
        for _ in range(3):
            start = time.process_time()
            pairs = read(path)
            times.append(time.process_time() - start)
        np.testing.assert_allclose(pairs["ssb"], frame["ssb"][whole_years])
        return min(times), path.stat().st_size / 2**20


def main() -> None:
    warnings.simplefilter("ignore", srlib.SrlibWarning)
    print(f"{'rows':>9} {'separator':>10} {'missing':>8} {'MB':>5} {'CPU s':>7} {'/ clean':>8}")
    clean = 1.0
    for draws, separator, decimal, missing in TABLES:
        seconds, size = seconds_to_read(draws, separator, decimal, missing)
        clean = seconds if missing is None else clean
        print(
            f"{draws * YEARS:>9} {separator:>10} {missing!r:>8} {size:>5.0f} {seconds:>7.2f} "
            f"{seconds / clean:>8.2f}"
        )


if __name__ == "__main__":
    main()
