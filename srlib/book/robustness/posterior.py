"""MCMC for the tests that ask for it, kept as stored runs."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from srlib.assessment.inference import Sampler, sample
from srlib.assessment.pelagic.fitting import Estimate, serial_correlation
from srlib.assessment.pelagic.model import Model
from srlib.assessment.pelagic.objective import PROBLEM
from srlib.book.robustness.battery import Battery
from srlib.book.robustness.settings import Mcmc
from srlib.book.runs import Build, Run, Summary, summaries

PERCENTILES = (2.5, 50, 97.5)
_PROBES = 3


def summarise(model: Model, start: Any, mean_years: range, sampler: Sampler) -> Summary:
    posterior = sample(
        PROBLEM, model.space(), model.arrays(), start, monitor=("K", "sigma", "biomass"), sampler=sampler
    )
    years = np.array(model.stock.years)
    biomass = posterior["biomass"][..., : len(years)]
    draws = {name: posterior[name] for name in ("K", "a", "b", "sigma", "steepness", "k_november")}
    draws["serial_correlation"] = serial_correlation(posterior["residuals"][..., : len(years) - 1])
    if set(mean_years) <= set(years):
        draws["mean_biomass"] = biomass[..., np.isin(years, mean_years)].mean(axis=-1)
    convergence = posterior.convergence
    return {
        "percentiles": {name: np.percentile(values, PERCENTILES) for name, values in draws.items()},
        "draws": biomass[..., 0].size,
        "r_hat": max(convergence.r_hat.values()),
        "effective_draws": min(convergence.effective_draws.values()),
        "divergent": convergence.divergent,
        "failures": convergence.failures,
    }


def _run(name: str, estimate: Estimate, mean_years: range, settings: Mcmc) -> Run:
    model = estimate.model
    space, arrays, rng = model.space(), model.arrays(), np.random.default_rng(0)
    probes = []
    for _ in range(_PROBES):
        x = space.start.copy()
        x[space.free] *= rng.uniform(0.8, 1.2, space.free.sum())
        probes += [PROBLEM.value_and_gradient(x, arrays)[0], PROBLEM.derived(x, arrays)["K"]]
    # A bound is part of the prior, and no probe meets it.
    probes += [*space.lower[space.free], *space.upper[space.free]]
    sampler = Sampler(**settings.model_dump())
    described = asdict(sampler) | {"mean_years": [mean_years[0], mean_years[-1]]}
    return Run(
        name,
        described,
        probes,
        partial(summarise, model, estimate.x, mean_years, sampler),
    )


def posteriors(build: Build, batteries: Iterable[Battery], settings: Mcmc) -> dict[str, Summary]:
    """A summary for each test marked `mcmc` that could be run."""
    runs = [
        _run(variant.name, battery.estimates[variant.name], battery.fishery.settings.mean_years, settings)
        for battery in batteries
        for variant in battery.fishery.variants
        if variant.mcmc and variant.name in battery.estimates
    ]
    return summaries(build, "robustness", runs)
