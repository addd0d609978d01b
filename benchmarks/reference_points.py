"""Time the long-term simulation against a plain NumPy version: python benchmarks/reference_points.py

The stock is invented, with eight ages. Both run 41 levels of F, 200 years and 1,000 replicates. srlib's time
includes its checks, percentiles, reference points and Monte Carlo errors; the plain version stops at medians.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import srlib
from srlib.advice.long_term import run

AGES, PAST_YEARS, FBAR = np.arange(3, 11), np.arange(2001, 2041), (3, 6)
SLOPE, HINGE, SIGMA, RHO, F_CV, F_PHI = 1.2, 1e5, 0.5, 0.3, 0.212, 0.423
LEVELS, REPLICATES, KEPT = np.linspace(0, 1.2, 41), 1000, 50


def hockey_stick(ssb: np.ndarray) -> np.ndarray:
    return SLOPE * np.minimum(ssb, HINGE)


def invented_stock() -> pd.DataFrame:
    rng, years = np.random.default_rng(1), []
    numbers, waiting = 1e5 * 0.5 ** np.arange(len(AGES)), [1e5] * (AGES[0] - 1)
    for year in PAST_YEARS:
        weight = 0.5 * (AGES - 1) * rng.lognormal(0, 0.1, len(AGES))
        maturity = np.clip((AGES - 3) / 3, 0, 1)
        effort = 0.6 - 0.4 * np.cos((year - PAST_YEARS[0]) / 6)
        f = effort * np.minimum((AGES - 2) / 3, 1) * rng.lognormal(0, 0.15, len(AGES))
        columns = {"numbers": numbers, "f": f, "m": 0.2, "maturity": maturity, "stock_weight": weight}
        years.append(pd.DataFrame({"year": year, "age": AGES, **columns}))
        waiting.append(hockey_stick(numbers @ (weight * maturity)) * rng.lognormal(0, SIGMA))
        alive = numbers * np.exp(-f - 0.2)
        numbers = np.array([waiting.pop(0), *alive[:-2], alive[-2:].sum()])
    return pd.concat(years)


def plain(stock: pd.DataFrame, years: int = 200) -> pd.DataFrame:
    """Double precision, with every level and replicate in one array of (F, replicate, age)."""
    rng = np.random.default_rng(1)
    past = {name: stock[name].to_numpy().reshape(-1, len(AGES))[-10:] for name in stock}
    selectivity = past["f"] / past["f"][:, : FBAR[1] - FBAR[0] + 1].mean(axis=1, keepdims=True)
    numbers = np.ones((len(LEVELS), REPLICATES, 1)) * past["numbers"][-1]
    deviation, error = rng.standard_normal(REPLICATES), np.zeros(REPLICATES)
    ssb, landings = [], []
    for _ in range(years):
        biology, fishery = rng.integers(10, size=(2, REPLICATES))
        deviation = RHO * deviation + np.sqrt(1 - RHO**2) * rng.standard_normal(REPLICATES)
        error = F_PHI * error + F_CV * rng.standard_normal(REPLICATES)
        if len(ssb) >= AGES[0]:
            numbers[..., 0] = hockey_stick(ssb[-AGES[0]]) * np.exp(SIGMA * deviation.clip(-3, 3))
        weight = past["stock_weight"][biology]
        ssb.append((numbers * weight * past["maturity"][biology]).sum(axis=2))
        f = (LEVELS[:, None] * np.exp(error))[..., None] * selectivity[fishery]
        z = f + past["m"][biology]
        alive = numbers * np.exp(-z)
        landings.append(((numbers - alive) * f / z * weight).sum(axis=2))
        numbers[..., 1:] = alive[..., :-1]
        numbers[..., -1] += alive[..., -1]
    medians = (np.median(values[-KEPT:], axis=(0, 2)) for values in (ssb, landings))
    return pd.DataFrame(dict(zip(("ssb_median", "landings_median"), medians, strict=True)))


def measure(name: str, job: Callable[[], object]) -> float:
    """Print the least CPU time of three, and the peak memory allocated."""
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    tracemalloc.start()
    job()
    print(f"{name:<32}{min(times):6.2f} s{tracemalloc.get_traced_memory()[1] / 1e6:6.0f} MB")
    tracemalloc.stop()
    return min(times)


def main() -> None:
    stock = invented_stock()
    fitted = partial(srlib.reference_points, stock, fbar=FBAR, biology_years=PAST_YEARS[-10:], blim=HINGE)
    given = partial(fitted, hockey_stick, sigma=SIGMA, rho=RHO)
    ratio = measure("plain NumPy", partial(plain, stock)) / measure("srlib", given)
    print(f"srlib is {ratio:.1f} times as fast")
    measure("with the advice rule", partial(given, btrigger=1.5 * HINGE))
    measure("with a bootstrap of 3 curves", fitted)
    for years in (400, 800):
        measure(f"{years} years", partial(given, years=years))

    ours, theirs = given(), plain(stock)
    safe = (LEVELS > 0) & (ours.estimates["f_p05"] > LEVELS)
    gap = (ours.table[theirs.columns] / theirs - 1)[safe].abs().max(axis=None)
    print(f"Below Fp05 the two versions' medians are within {gap:.1%}, with different random numbers")
    measure("the steps alone, single", partial(run, ours.trial))
    measure("the steps alone, double", partial(run, ours.trial, np.float64))
    single, double = run(ours.trial), run(ours.trial, np.float64)
    worst = max(np.abs(single[name][1:] / double[name][1:] - 1).max() for name in single)
    print(f"No kept value differs between the two precisions by more than {worst:.1g} of itself")


if __name__ == "__main__":
    main()
