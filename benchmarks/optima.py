"""The general fitter's optima on real stocks against many restarts, and its speed against statsmodels.

    python benchmarks/optima.py FOLDER [speed | WORD]

FOLDER holds ram_v441.csv. WORD picks the models whose label holds it. The restarts are 60 for each series,
each run to its end by the same steps; `speed` checks the steps themselves, against statsmodels' optimiser.
The exit status is 1 if a random-walk fit is not 20 times as fast in a batch, or its optimum is ever worse.
"""

import sys
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import srlib
from srlib.recruitment.fitter import general, newton
from srlib.recruitment.fitter.covariates import Covariate
from srlib.recruitment.fitter.model import make_model
from srlib.recruitment.fitter.pairs import arrange

RESTARTS, MISS = 60, 0.01


def shepherd(ssb, a, b, c):
    return a * ssb / (1 + (ssb / b) ** c)


def models(years):
    span = np.arange(years.min(), years.max() + 1)
    wave = {"covariates": (Covariate("wave", 0, span, np.sin(span / 3), 0.0, 0.7),)}
    cases = {name: (name, {}) for name in ("saila_lorda", "depensatory_beverton_holt")}
    cases["formula (Shepherd, no start)"] = srlib.Formula(shepherd, {"c": (0, 10)}), {}
    cases["prior on gamma"] = "generalised", {"priors": {"gamma": (1, 0.5)}}
    for curve in ("ricker", "beverton_holt", "hockey_stick"):
        cases[f"covariate, {curve}"] = curve, wave
        cases |= {f"{kind}, {curve}": (curve, {"productivity": kind}) for kind in ("random-walk", "markov")}
    return {label: make_model(curve, years, **options) for label, (curve, options) in cases.items()}


def restarted(model, data):
    best = np.empty(len(data.use))
    for rows in np.array_split(np.argsort(-data.use.sum(axis=1)), 12):
        packed = general.pack(data.years[rows], data.ssb[rows], data.recruits[rows], data.use[rows])
        with patch.object(general, "effort", lambda _: (RESTARTS, 1)):
            search = general.Search(model, packed, rows, len(best))
        columns = np.arange(search.x.shape[1])
        cost = search.cost(search.x[:, None], columns)[0]
        newton.descend(search.cost, search.x, cost, search.box, columns[np.isfinite(cost)], 40)
        best[rows] = cost.reshape(len(rows), -1).min(axis=1)
    return best


def optima(data, word):
    for label, model in models(data.years).items():
        if word in label:
            start = time.process_time()
            batch = model.fit(data.years, data.ssb, data.recruits, data.use)
            each = (time.process_time() - start) / len(batch.ok)
            short = batch.nll + batch.penalty - restarted(model, data)
            # Series that an assessment computed from a curve have a likelihood made of rounding.
            real = batch.sigmas[:, 0] + batch.estimates.get("step", 0) > 1e-3
            missed = real & (short > MISS)
            print(
                f"{label:<30} {1000 * each:5.2f} ms a fit; {(~batch.ok).sum()} failed; {missed.sum()} of "
                f"{real.sum()} missed by over {MISS}, at most {short[real].max():.2g}",
                *data.labels["stock"][missed][:5],
                flush=True,
            )


def rival(years, ssb, recruits):
    """statsmodels' fit of the same model, with biomass scaled to suit its optimiser. Returns the nll."""
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    rate, load = np.full(np.ptp(years) + 1, np.nan), np.zeros(np.ptp(years) + 1)
    rate[years - years[0]], load[years - years[0]] = np.log(recruits / ssb), ssb / ssb.mean()

    class Walk(MLEModel):
        def update(self, params, **options):
            start, root_beta, step, sigma = super().update(params, **options)
            self["obs_intercept"] = (start - root_beta**2 * load)[None]
            self["state_cov", 0, 0], self["obs_cov", 0, 0] = step**2, sigma**2
            self.ssm.initialize_known(np.zeros(1), np.array([[step**2]]))

    walk = Walk(rate, k_states=1)
    walk["design", 0, 0] = walk["transition", 0, 0] = walk["selection", 0, 0] = 1
    spread = np.nanstd(rate)
    guess = [np.nanmean(rate) + 0.5, 0.7, spread / 3, spread / 2]
    found = walk.fit(guess, disp=False, maxiter=200, return_params=True)
    return -walk.loglike(found) - len(years) * np.log(2 * np.pi) / 2


def speed(table, data):
    def timed(work):
        start = time.process_time()
        return np.array(work()), (time.process_time() - start) / len(data.use)

    series = [
        [part[row, use] for part in (data.years, data.ssb, data.recruits)] for row, use in enumerate(data.use)
    ]
    stocks = [rows for _, rows in table.groupby("stock", sort=False)]
    rival(*series[0])
    warnings.simplefilter("ignore")  # importing statsmodels turns its own back on
    theirs, slow = timed(lambda: [rival(*one) for one in series])
    ours, batched = timed(lambda: srlib.fit_many(table, "ricker", productivity="random-walk")["nll"])
    _, alone = timed(lambda: [srlib.fit(rows, "ricker", productivity="random-walk").nll for rows in stocks])
    worse, better = (ours > theirs + 1e-4).sum(), (ours < theirs - MISS).sum()
    print(f"statsmodels: {1000 * slow:.1f} ms a fit")
    print(f"fit_many: {1000 * batched:.2f} ms, {slow / batched:.0f} times as fast")
    print(f"fit, one stock at a time: {1000 * alone:.1f} ms, {slow / alone:.1f} times as fast")
    print(f"Of {len(ours)} optima, {worse} are worse than statsmodels' and {better} better.")
    return int(worse > 0 or slow < 20 * batched)


def main(folder, word=""):
    warnings.simplefilter("ignore")
    table = pd.read_csv(Path(folder) / "ram_v441.csv")
    data = arrange(table, ["stock"], None)
    if word != "speed":
        optima(data, word)
    return speed(table, data) if word in ("", "speed") else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
