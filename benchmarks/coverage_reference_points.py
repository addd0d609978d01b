"""Check the stated uncertainty of reference points by repetition.

Monte Carlo errors are set against the spread between seeds, and the salmon intervals against a known curve.
"""

import numpy as np
import pandas as pd
from reference_points import FBAR, HINGE, PAST_YEARS, RHO, SIGMA, hockey_stick, invented_stock

import srlib
from srlib.advice.salmon import ricker_points

SEEDS, DATA_SETS = 100, 400
ALPHA, BETA, SALMON_SIGMA, BROODS = 5.0, 1e-3, 0.6, 30


def monte_carlo_errors() -> None:
    stock = srlib.read_stock(invented_stock())
    options = {
        "fbar": FBAR,
        "biology_years": PAST_YEARS[-10:],
        "blim": HINGE,
        "replicates": 300,
        "years": 100,
    }
    sources = {"given curve": {"recruitment": hockey_stick, "sigma": SIGMA, "rho": RHO}, "bootstrap": {}}
    ratios = {}
    for name, source in sources.items():
        runs = [srlib.reference_points(stock, seed=seed, **source, **options) for seed in range(SEEDS)]
        stated = (pd.DataFrame([run.errors for run in runs]) ** 2).mean() ** 0.5
        ratios[name] = stated / pd.DataFrame([run.estimates for run in runs]).std()
    print(f"Stated error over the sd between {SEEDS} seeds", pd.DataFrame(ratios).round(2), sep="\n")


def salmon_intervals() -> None:
    rng, truth = np.random.default_rng(1), pd.Series(ricker_points(ALPHA, BETA), dtype=float)
    for feedback in (False, True):
        covered = []
        for _ in range(DATA_SETS):
            spawners, recruits = [rng.uniform(100, 2500)], []
            for _ in range(BROODS):
                recruits.append(ALPHA * spawners[-1] * rng.lognormal(-BETA * spawners[-1], SALMON_SIGMA))
                spawners.append(recruits[-1] * rng.uniform(0.2, 0.7) if feedback else rng.uniform(100, 2500))
            pairs = pd.DataFrame({"year": range(BROODS), "ssb": spawners[:-1], "recruits": recruits})
            try:
                table = srlib.salmon_reference_points(srlib.fit(pairs, "ricker"), seed=rng).summary
            except srlib.InputError:
                continue
            covered.append(truth.between(table["lower"], table["upper"]))
        kind = "are the last brood's survivors" if feedback else "are independent"
        print(f"Spawners {kind}, {len(covered)} data sets:", pd.DataFrame(covered).mean().round(3).to_dict())


if __name__ == "__main__":
    monte_carlo_errors()
    salmon_intervals()
