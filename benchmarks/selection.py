"""How often each model is supported on simulated stocks, where it is true and where it is false.

    python benchmarks/selection.py [STOCKS]

Prints the table RATES of srlib/recruitment/curves/verdicts.py. With the default 1,000 stocks a scenario, a
rate has a standard error of at most 1.6 points, and the exit status is 1 if the stored one is 2 points out.

A stock has 40 years, with F rising from 0 to 1.2 and falling to 0.3, and ln R has an sd of 0.6 about the
curve. Autocorrelation is 0.6. With feedback the spawners grew from the stock's own recruits; without, from
those of a twin, so that they look the same and owe nothing to the errors. The covariate is AR(1) at 0.6.
"""

import sys

import numpy as np

import srlib
from srlib.recruitment.curves.verdicts import ENOUGH, RATES, SCENARIOS, additions, gains
from srlib.recruitment.fitter.covariates import Covariate
from srlib.recruitment.fitter.model import make_model

YEARS, BURN_IN, SIGMA, RHO, M, LAG = 40, 20, 0.6, 0.6, 0.3, 2
F = np.interp(np.arange(-BURN_IN, YEARS), [0, 25, YEARS], [0, 1.2, 0.3])
# What is true in the "true" scenario, beside independent errors.
STEP, HIGH, STAY, EFFECT, DELTA = 0.15, 3.0, 0.9, 0.3, 2.0


def curve(kind, ssb, delta=1.0):
    """Unfished biomass is 1, and a spawner leaves at most four times what replaces it."""
    if kind == "depensatory_beverton_holt":
        return 4 / 3 / (1 + (1 / (3 * ssb)) ** delta)
    return (4 * ssb * 4.0**-ssb) ** delta


def noise(rng, stocks, rho):
    values = rng.standard_normal((len(F), stocks))
    for year in range(1, len(F)):
        values[year] = rho * values[year - 1] + np.sqrt(1 - rho**2) * values[year]
    return values


def spawners(kind, errors):
    ssb = np.ones(errors.shape)
    for year in range(LAG, len(F) - 1):
        young = curve(kind, ssb[year - LAG]) * np.exp(errors[year - LAG])
        ssb[year + 1] = ssb[year] * np.exp(-M - F[year]) + young * -np.expm1(-M)
    return ssb


def simulate(kind, scenario, stocks, rng):
    """Biomass, recruits, a covariate and median recruitment, as (stock, year)."""
    rho = RHO * (scenario in ("autocorrelated", "both"))
    errors, twin, covariate = (
        SIGMA * noise(rng, stocks, rho),
        SIGMA * noise(rng, stocks, rho),
        noise(rng, stocks, RHO),
    )
    ssb = spawners(kind, errors if scenario in ("feedback", "both") else twin)
    level = 0.0
    if scenario == "true" and kind == "random-walk":
        level = STEP * noise(rng, stocks, 0).cumsum(axis=0)
    elif scenario == "true" and kind == "markov":
        level = np.log(HIGH) * ((rng.random(errors.shape) > STAY).cumsum(axis=0) % 2)
    elif scenario == "true" and kind == "covariate":
        level = EFFECT * covariate
    depensatory = scenario == "true" and kind in ("saila_lorda", "depensatory_beverton_holt")
    median = curve(kind, ssb, DELTA if depensatory else 1.0) * np.exp(level)
    return [part[BURN_IN:].T for part in (ssb, median * np.exp(errors), covariate, median)]


def rates(kind, scenario, stocks, seed=1):
    """The percentages supported, and supported beyond autocorrelation."""
    ssb, recruits, covariate, _ = simulate(kind, scenario, stocks, np.random.default_rng(seed))
    # Each stock has years of its own, so that one covariate can serve them all.
    years = np.arange(ssb.size).reshape(ssb.shape)
    if kind == "covariate":
        model = make_model(
            "ricker", years, covariates=(Covariate("x", 0, years.ravel(), covariate.ravel(), 0, 1),)
        )
    elif kind in ("random-walk", "markov"):
        model = make_model("ricker", years, productivity=kind)
    else:
        model = make_model(kind, years)
    ((_, _, plain),) = additions(model).values()
    gain, beyond = gains(model, plain, kind, years, ssb, recruits)
    return round(100 * np.mean(gain > ENOUGH)), round(100 * np.mean((gain > ENOUGH) & (beyond > ENOUGH)))


def coverage(kind, stocks, replicates=100):
    """The percentage of 95% bootstrap bands that hold the true median in the last year."""
    ssb, recruits, _, median = simulate(kind, "true", stocks, np.random.default_rng(1))
    hits = 0
    for biomass, young, truth in zip(ssb, recruits, median[:, -1], strict=True):
        fit = srlib.fit({"ssb": biomass, "recruits": young}, "ricker", productivity=kind)
        band = srlib.bootstrap(fit, replicates=replicates).band(biomass[-1], year=YEARS).iloc[0]
        hits += band["lower"] < truth < band["upper"]
    return round(100 * hits / stocks)


def main(stocks=1000):
    print(*SCENARIOS, sep=", ")
    stale = False
    for kind, stored in RATES.items():
        found = tuple(rates(kind, scenario, stocks) for scenario in SCENARIOS)
        print(f'    "{kind}": {found},', flush=True)
        stale |= np.abs(np.subtract(found, stored)).max() > 2
    for kind in ("random-walk", "markov"):
        print(
            f"{kind}: the last year's 95% band covers {coverage(kind, stocks // 5)}% of {stocks // 5} stocks"
        )
    return int(stale)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
