"""How often the 95% intervals of curves and of p hold the truth: python benchmarks/coverage_curves.py [CSV]

Each simulated stock has a biomass of its own that wanders over a tenfold range and is known exactly, and
lognormal recruitment with a sigma of 0.5. It takes about ten minutes on one core. CSV gets every row.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import srlib
from srlib.recruitment.curves import coverage
from srlib.recruitment.curves.forms import CURVES, FOUR_CURVES
from srlib.recruitment.fitter.batch import fit_arrays
from srlib.recruitment.mixing import cutoff

TRUTH = {
    "hockey_stick": {"alpha": 3.0, "beta": 105.0},
    "beverton_holt": {"alpha": 6.0, "beta": 150.0},
    "ricker": {"alpha": 4.0, "beta": 0.015},
    "generalised": {"alpha": 4.0, "beta": 10_000.0, "gamma": 2.0},
    "constant": {"beta": 100.0},
}
# The true rho, and whether the fit estimates it.
CASES = {"independent": (0.0, False), "AR(1) fitted": (0.6, True), "AR(1) ignored": (0.6, False)}
SIGMA, TRUE_P, LEVEL, BAND_AT, REPLICATES = 0.5, 0.3, 0.95, 30.0, 200
# Stocks in each case: for profiles, which are fitted in one batch, and for the rest, one at a time.
STOCKS = {"independent": (1000, 200), "AR(1) fitted": (1000, 150), "AR(1) ignored": (1000, 100)}
# The generalised curve is slow to fit, and the constant one quick.
OWN_STOCKS = {
    "generalised": {"independent": (500, 80), "AR(1) fitted": (200, 40), "AR(1) ignored": (300, 40)},
    "constant": dict.fromkeys(CASES, (1000, 1000)),
}
# The interval, the quantity, and whether the truth was inside, for one stock or many.
Trial = tuple[str, str, np.ndarray | bool]


def biomass(years: int, stocks: int, rng: np.random.Generator) -> np.ndarray:
    path = np.log(srlib.lognormal_deviations(1, years, stocks, rho=0.8, seed=rng))
    return 10 ** (1 + (path - path.min(axis=1, keepdims=True)) / np.ptp(path, axis=1, keepdims=True))


def recruitment(curve: str, ssb: np.ndarray, rho: float, rng: np.random.Generator) -> np.ndarray:
    noise = srlib.lognormal_deviations(SIGMA, ssb.shape[1], len(ssb), rho=rho, seed=rng)
    return CURVES[curve](ssb, **TRUTH[curve]) * noise


def truths(curve: str, rho: float, ar1: bool) -> dict[str, float]:
    values = dict(TRUTH[curve])
    if curve == "hockey_stick":
        values["hinge"] = values["beta"] / values["alpha"]
    return values | ({"rho": rho} if ar1 else {})


def profiles(curve: str, ssb: np.ndarray, recruits: np.ndarray, rho: float, ar1: bool) -> Iterator[Trial]:
    """The truth is inside where holding it there costs less than the cut-off."""
    best = fit_arrays(ssb, recruits, curve, ar1=ar1)
    adjusted = coverage.adjusted_cutoff(LEVEL, ssb.shape[1], len(TRUTH[curve]), best.rho)
    for name, value in truths(curve, rho, ar1).items():
        rise = fit_arrays(ssb, recruits, curve, ar1=ar1, fixed={name: value}).nll - best.nll
        yield "profile", name, rise <= cutoff(LEVEL)
        yield "profile, adjusted", name, rise <= adjusted


def bootstraps(source: object, kind: str, curve: str, values: dict[str, float], seed: int) -> Iterator[Trial]:
    plain = srlib.bootstrap(source, kind, REPLICATES, seed=seed)
    name = f"{kind} bootstrap" if values else "bootstrap of a comparison"
    for interval, result in ((name, plain), (f"{name}, adjusted", replace(plain, adjusted=True))):
        band = result.band([BAND_AT], LEVEL).iloc[0]
        yield interval, "band", band["lower"] <= CURVES[curve](BAND_AT, **TRUTH[curve]) <= band["upper"]
        limits = result.intervals(LEVEL) if values else None
        for quantity, value in values.items():
            yield interval, quantity, limits["lower"][quantity] <= value <= limits["upper"][quantity]


def one_stock(curve: str, pairs: dict[str, np.ndarray], case: str, seed: int) -> Iterator[Trial]:
    rho, ar1 = CASES[case]
    fit = srlib.fit(pairs, curve, ar1=ar1)
    values = truths(curve, rho, ar1) | {"sigma": SIGMA * np.sqrt(1 - (ar1 * rho) ** 2)}
    yield "caution about autocorrelation", "share shown", coverage.ignored_correlation(fit) > 0
    errors = srlib.standard_errors(fit)["se"].dropna()
    for name in errors.index:
        yield "standard error", name, abs(fit.estimates[name] - values[name]) <= 1.96 * errors[name]
    for kind in ("residual", "parametric", "pairs") if case == "independent" else ("residual",):
        yield from bootstraps(fit, kind, curve, values, seed)
    if curve == "beverton_holt" and not ar1 and seed < 100:
        yield from bootstraps(srlib.compare(pairs), "pairs", curve, {}, seed)


def mixing(curve: str, years: int, rho: float, rng: np.random.Generator) -> Iterator[Trial]:
    """As `MixingProfile.estimate`: between the outermost values of p that are under the cut-off."""
    stocks, grid = 150 if curve == "generalised" else 1000, np.linspace(0, 1, 51).round(2)
    first, second = (biomass(years, stocks, rng) / (1 + TRUE_P) for _ in range(2))
    recruits = recruitment(curve, first + TRUE_P * second, rho, rng)
    nll = np.array([fit_arrays(first + p * second, recruits, curve).nll for p in grid])
    inside = nll <= nll.min(axis=0) + cutoff(LEVEL)
    yield "profile of p", "p", inside[grid <= TRUE_P].any(axis=0) & inside[grid >= TRUE_P].any(axis=0)


def trials(curve: str, years: int, case: str, rng: np.random.Generator) -> Iterator[Trial]:
    rho, ar1 = CASES[case]
    batched, singly = OWN_STOCKS.get(curve, STOCKS)[case]
    ssb = biomass(years, batched, rng)
    recruits = recruitment(curve, ssb, rho, rng)
    yield from profiles(curve, ssb, recruits, rho, ar1)
    for stock in range(singly):
        yield from one_stock(curve, {"ssb": ssb[stock], "recruits": recruits[stock]}, case, stock)
    if curve in FOUR_CURVES and not ar1:
        yield from mixing(curve, years, rho, rng)


def measure() -> pd.DataFrame:
    """A row for each interval, case, length of series, curve and quantity, with its binomial error."""
    found = defaultdict(list)
    for seed, (curve, years, case) in enumerate(product(TRUTH, (20, 50), CASES)):
        print(f"{curve}, {years} years, {case}", file=sys.stderr)
        for interval, quantity, held in trials(curve, years, case, np.random.default_rng(seed)):
            found[interval, case, years, curve, quantity].extend(np.atleast_1d(held))
    rows = [(*key, len(held), np.mean(held)) for key, held in found.items()]
    table = pd.DataFrame(
        rows, columns=["interval", "case", "years", "curve", "quantity", "stocks", "coverage"]
    )
    return table.assign(se=np.sqrt(table["coverage"] * (1 - table["coverage"]) / table["stocks"]))


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """The mean over curves and their parameters, and the lowest. sigma, rho and the band stand apart."""
    of = table["quantity"].where(~table["quantity"].isin(["alpha", "beta", "gamma", "hinge"]), "parameters")
    rows = {}
    for key, group in table.groupby(["interval", of, "case", "years"]):
        # A curve's parameters share their stocks, so their errors are averaged as if they moved together.
        curves, worst = group.groupby("curve"), group.loc[group["coverage"].idxmin()]
        error = np.sqrt((curves["se"].mean() ** 2).sum()) / curves.ngroups
        rows[key] = {
            "stocks": curves["stocks"].max().sum(),
            "mean": f"{100 * curves['coverage'].mean().mean():.0f} ± {100 * error:.1f}",
            "lowest": f"{100 * worst['coverage']:.0f} ± {100 * worst['se']:.1f}",
            "for": f"{worst['curve']} {worst['quantity']}",
        }
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    results = measure()
    for path in sys.argv[1:]:
        results.to_csv(path, index=False)
    print(summary(results).to_string())
