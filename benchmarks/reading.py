"""CPU time to read tables of posterior draws: python benchmarks/reading.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import srlib

YEARS = 40


def main() -> None:
    random = np.random.default_rng(1)
    print(f"{'draws':>8} {'separator':>10} {'MB':>6} {'CPU s':>7}")
    for draws, separator, decimal in (
        (1000, ",", "."),
        (1000, ";", ","),
        (100_000, ",", "."),
        (100_000, ";", ","),
    ):
        frame = pd.DataFrame(
            {
                "draw": np.repeat(np.arange(draws), YEARS),
                "year": np.tile(np.arange(1980, 1980 + YEARS), draws),
                "ssb": random.lognormal(10, size=draws * YEARS).round(2),
                "recruits": random.lognormal(12, size=draws * YEARS).round(2),
            }
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "draws.csv")
            frame.to_csv(path, index=False, sep=separator, decimal=decimal)
            read = srlib.read
            start = time.process_time()
            pairs = read(path)
            seconds = time.process_time() - start
            np.testing.assert_allclose(pairs["ssb"], frame["ssb"])
            print(f"{draws:>8} {separator:>10} {path.stat().st_size / 2**20:>6.0f} {seconds:>7.1f}")


if __name__ == "__main__":
    main()
