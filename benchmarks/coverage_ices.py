"""How often the sampling intervals of the ICES points hold the truth, and how often a stock type is right.

python benchmarks/coverage_ices.py [STOCKS [CASE...]]

Each simulated stock has spawners that come from its own past recruits, and is known without error.
"""

import sys

import numpy as np
import pandas as pd

import srlib

AGES, FBAR, HINGE, SIGMA = np.arange(1, 7), (2, 4), 600.0, 0.5
AT_AGE = pd.DataFrame(
    {
        "age": AGES,
        "f": [0.3, 0.8, 1.1, 1.1, 1.1, 1.1],
        "m": 0.25,
        "maturity": [0, 0.4, 0.9, 1, 1, 1],
        "stock_weight": [0.2, 0.6, 1.2, 1.9, 2.5, 3.2],
    }
)
STICK = {"curve": "hockey_stick", "alpha": 1000 / HINGE, "beta": 1000}
# The true curve, the years of data, and the Blim that the analyst takes.
CASES = {
    "stick": (STICK | {"rho": 0.0}, 40, "hinge"),
    "correlated": (STICK | {"rho": 0.5}, 40, HINGE),
    "short": ({"curve": "beverton_holt", "alpha": 4, "beta": 1300, "rho": 0.3}, 25, HINGE),
}
POINTS = ["blim", "f_lim", "f_p05", "f_msy", "f_msy_lower", "f_msy_upper", "msy", "b_msy"]


def history(truth: dict, years: int, sigma: float, seed: int) -> srlib.Stock:
    """A stock that is fished ever harder, and then less."""
    alpha, beta = truth.get("alpha", np.inf), truth["beta"]
    multipliers = srlib.lognormal_deviations(sigma, years, rho=truth["rho"], seed=seed)[0]
    numbers, rows = 1000 * 0.6 ** (AGES - 1.0), []
    for year, effort in enumerate(np.interp(np.linspace(0, 1, years), [0, 0.6, 1], [0.15, 0.85, 0.55])):
        rows.append(AT_AGE.assign(year=1980 + year, numbers=numbers, f=effort * AT_AGE["f"]))
        dense = alpha * numbers @ (AT_AGE["maturity"] * AT_AGE["stock_weight"]) if alpha < np.inf else beta
        median = 1 / (1 / dense + 1 / beta) if truth["curve"] == "beverton_holt" else min(dense, beta)
        alive = (numbers * np.exp(-rows[-1]["f"] - AT_AGE["m"])).to_numpy()
        numbers = np.array([median * multipliers[year], *alive[:-2], alive[-2:].sum()])
    return srlib.Stock(srlib.read_stock(pd.concat(rows)).table, fbar=FBAR)


def coverage(case: str, stocks: int) -> None:
    truth, years, blim = CASES[case]
    known = {"recruitment": pd.DataFrame([truth | {"sigma": SIGMA}]), "blim": HINGE, "replicates": 4000}
    first = history(truth, years, SIGMA, 0)
    true = pd.Series(srlib.ices_points(first, **known).estimates)[POINTS]
    # Flim and Blim have a true value only where the true curve is a hockey stick with its hinge at Blim.
    true["f_lim"] = srlib.reference_points(first, f_cv=0, **known).estimates["f_lim"]
    true = true.drop(["blim"] * (blim != "hinge") + ["f_lim"] * (truth["curve"] != "hockey_stick"))
    found = [
        srlib.ices_points(history(truth, years, SIGMA, seed), "fit", blim=blim, seed=seed).intervals(
            seed=seed
        )
        for seed in range(stocks)
    ]
    lower, upper = (pd.DataFrame([dict(one[end][true.index]) for one in found]) for end in ("lower", "upper"))
    table = {"true": true, "covered": ((lower <= true) & (true <= upper)).mean()}
    table |= {"truth below": (true < lower).mean(), "truth above": (true > upper).mean()}
    print(f"{case}: 90% intervals on {stocks} stocks", pd.DataFrame(table).round(2), sep="\n")


def types(stocks: int) -> None:
    flat = {"curve": "constant", "beta": 1000}
    cases = {
        "hockey stick": (STICK | {"rho": 0.0}, SIGMA),
        "hockey stick, rho 0.5": (STICK | {"rho": 0.5}, SIGMA),
        "constant": (flat | {"rho": 0.0}, SIGMA),
        "constant, rho 0.5": (flat | {"rho": 0.5}, SIGMA),
        "constant, sigma 1.5": (flat | {"rho": 0.0}, 1.5),
    }
    found = {
        name: pd.Series(
            [srlib.stock_type(history(truth, 40, sigma, seed)).suggested for seed in range(stocks)]
        )
        for name, (truth, sigma) in cases.items()
    }
    shares = pd.DataFrame({name: numbers.value_counts(normalize=True) for name, numbers in found.items()})
    print(f"Suggested types, of {stocks} stocks each", shares.fillna(0).T.round(2), sep="\n")


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    for name in sys.argv[2:] or [*CASES, "types"]:
        types(count) if name == "types" else coverage(name, count)
