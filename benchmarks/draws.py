"""Time the two-step fit and the hinged hockey stick over posterior draws: python benchmarks/draws.py

The draws are simulated. srlib is timed from the long table a user has, checks and reshaping included; the
SciPy loop is handed ready-made matrices and finds only the optimum.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from srlib import fit_hinged_stick, fit_two_step

YEARS = 31
SPAWNERS_PER_RECRUIT = 20.0
HINGE_FRACTION = 0.01
COMPARED_DRAWS = 10_000


def simulated_draws(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    shape = (count, YEARS)
    recruits = np.where(rng.random(shape) < 0.3, rng.lognormal(-6, 2, shape), rng.lognormal(1.2, 1.2, shape))
    return pd.DataFrame(
        {
            "draw": np.repeat(np.arange(count), YEARS),
            "year": np.tile(np.arange(1984, 1984 + YEARS), count),
            "ssb": rng.lognormal(2.5, 2.5, shape).ravel(),
            "recruits": recruits.ravel(),
        }
    )


def two_step_squares(p: float, ordered: np.ndarray) -> float:
    split = min(max(round(p * YEARS), 1), YEARS - 1)
    low, high = ordered[:split] - ordered[:split].mean(), ordered[split:] - ordered[split:].mean()
    return low @ low + high @ high


def stick_squares(log_a: float, ssb: np.ndarray, log_recruits: np.ndarray) -> float:
    a = np.exp(log_a)
    residuals = log_recruits - np.log(a * np.minimum(ssb / (HINGE_FRACTION * a * SPAWNERS_PER_RECRUIT), 1))
    return residuals @ residuals


def two_step_loop(ssb: np.ndarray, recruits: np.ndarray) -> list[float]:
    ordered = np.sort(np.log(recruits))
    return [minimize_scalar(two_step_squares, bounds=(0, 1), args=(row,)).fun for row in ordered]


def stick_loop(ssb: np.ndarray, recruits: np.ndarray) -> list[float]:
    return [
        minimize_scalar(stick_squares, bounds=(logs.min(), logs.max()), args=(biomass, logs)).fun
        for biomass, logs in zip(ssb, np.log(recruits), strict=True)
    ]


# Name: the batch fit, its sums of squares, and the loop.
METHODS: dict[str, tuple[Callable[..., Any], ...]] = {
    "two-step": (fit_two_step, lambda fit: fit.sum_of_squares, two_step_loop),
    "hockey stick": (
        partial(fit_hinged_stick, spawners_per_recruit=SPAWNERS_PER_RECRUIT, hinge_fraction=HINGE_FRACTION),
        lambda fit: fit.sigma**2 * (YEARS - 1),
        stick_loop,
    ),
}


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The median CPU time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return float(np.median(times)), result


def against_scipy() -> pd.DataFrame:
    table = simulated_draws(COMPARED_DRAWS)
    shuffled = table.sample(frac=1, random_state=1, ignore_index=True)
    matrices = [table[name].to_numpy().reshape(-1, YEARS) for name in ("ssb", "recruits")]
    rows = []
    for name, (batch, squares, loop) in METHODS.items():
        ours, fit = timed(partial(batch, table), repeats=7)
        unsorted, same = timed(partial(batch, shuffled), repeats=7)
        theirs, found = timed(partial(loop, *matrices), repeats=1)
        singly = [squares(batch(draw))[0] for _, draw in table.groupby("draw")]
        rows.append(
            {
                "fit": name,
                "srlib (s)": ours,
                "SciPy loop (s)": theirs,
                "ratio": theirs / ours,
                "rows shuffled (s)": unsorted,
                "ratio, shuffled": theirs / unsorted,
                "loop missed": int(np.sum(found > squares(fit) * (1 + 1e-6))),
                "srlib missed": int(np.sum(found < squares(fit) * (1 - 1e-9))),
                "largest gap to single fits": np.abs(
                    singly / np.array([squares(fit), squares(same)]) - 1
                ).max(),
            }
        )
    return pd.DataFrame(rows)


def scaling() -> pd.DataFrame:
    rows = []
    for count in (1_000, 10_000, 100_000):
        table = simulated_draws(count)
        for name, (batch, *_) in METHODS.items():
            seconds, _ = timed(partial(batch, table), repeats=5)
            tracemalloc.start()
            batch(table)
            peak = tracemalloc.get_traced_memory()[1] + table.memory_usage().sum()
            tracemalloc.stop()
            rows.append((name, count, seconds, 1e6 * seconds / count, peak / 1e6))
    columns = ["fit", "draws", "time (s)", "microseconds a draw", "peak MB, table included"]
    return pd.DataFrame(rows, columns=columns).sort_values(["fit", "draws"], ascending=[False, True])


def main() -> int:
    comparison, growth = against_scipy(), scaling()
    print(f"{COMPARED_DRAWS:,} draws of {YEARS} years, CPU time")
    for table in (comparison, growth):
        print(table.to_string(index=False, float_format="{:.3g}".format), end="\n\n")
    exact = not comparison["srlib missed"].any() and comparison["largest gap to single fits"].max() < 1e-12
    return 0 if exact else 1


if __name__ == "__main__":
    sys.exit(main())
