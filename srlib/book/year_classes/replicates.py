"""Fits to many data sets simulated from the ling-like stock, where the truth is known."""

from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.inference import Sampler
from srlib.assessment.model import Model
from srlib.assessment.spec import B0, YearClasses
from srlib.book.runs import Run, Summary
from srlib.book.year_classes.fitting import at_mode, by_mcmc, probes, run_name, run_settings, sampler_of
from srlib.book.year_classes.scenarios import FORMS, fixed_prior, hierarchical
from srlib.book.year_classes.settings import Settings
from srlib.book.year_classes.simulation import simulate
from srlib.book.year_classes.stand_ins import DESIGNS, TRUE_SIGMA_R

STOCK = "ling_like"
SIGMA_R = TRUE_SIGMA_R[STOCK]


@cache
def design(scale: float = 1.0, ageing_error: float = 0.0) -> Model:
    """The stock with every age sample `scale` times as large, and read with this CV."""
    model = DESIGNS[STOCK]()
    series = {
        name: each.model_copy(update={"ageing_error_cv": ageing_error})
        for name, each in model.spec.compositions.items()
    }
    sizes = (model.compositions["sample_size"] * scale).round()
    return replace(
        model,
        spec=model.spec.model_copy(update={"compositions": series}),
        compositions=model.compositions.assign(sample_size=sizes),
    )


@lru_cache(maxsize=200)
def _data_set(seed: int, number: int, scale: float = 1.0, ageing_error: float = 0.0) -> Model:
    """A number has the same true year classes at every quality of data, so that comparisons are paired."""
    return simulate(design(scale, ageing_error), SIGMA_R, [seed, number]).model


def _bias_job(choice: YearClasses, seed: int, modes: int, samples: int, sampler: Sampler) -> dict[str, Any]:
    at = [at_mode(_data_set(seed, number), choice) for number in range(modes)]
    by = [by_mcmc(_data_set(seed, number), choice, sampler, trajectories=False) for number in range(samples)]
    return {
        "mode": {key: [fit[key] for fit in at] for key in ("b0", "converged")},
        "mcmc": {key: [fit[key] for fit in by] for key in ("b0", "converged")},
    }


def _recovery_job(
    choice: YearClasses, seed: int, count: int, quality: tuple[float, float], sampler: Sampler
) -> dict[str, Any]:
    models = (_data_set(seed, number, *quality) for number in range(count))
    fits = [by_mcmc(model, choice, sampler, trajectories=False) for model in models]
    return {key: [fit[key] for fit in fits] for key in ("sigma_r", "converged")}


def _qualities(settings: Settings) -> list[tuple[float, float]]:
    chosen = settings.replicates
    return [(scale, cv) for cv, scale in product(chosen.ageing_error_cv, chosen.sample_size_scale[::-1])]


def runs(settings: Settings) -> list[Run]:
    """One run for each prior and each quality of data. The first data set gives its fingerprint."""
    chosen, sampler, own = settings.replicates, sampler_of(settings.sampler), design().spec.year_classes
    found = []
    for form, sigma_r in product(FORMS, settings.sigma_r):
        choice = fixed_prior(own, form, sigma_r).choice
        counts = (chosen.at_mode, chosen.by_mcmc)
        found.append(
            Run(
                run_name("replicates", "bias", form, sigma_r),
                run_settings(choice, sampler) | {"data_sets": counts},
                probes(_data_set(chosen.seed, 0), choice),
                partial(_bias_job, choice, chosen.seed, *counts, sampler),
            )
        )
    choice = hierarchical(own, settings.hyper_bounds).choice
    for quality in _qualities(settings):
        found.append(
            Run(
                run_name("replicates", "recovery", *quality),
                run_settings(choice, sampler) | {"data_sets": chosen.hierarchical},
                probes(_data_set(chosen.seed, 0, *quality), choice),
                partial(_recovery_job, choice, chosen.seed, chosen.hierarchical, quality, sampler),
            )
        )
    return found


def drawn_spread(settings: Settings) -> float:
    """The mean standard deviation of the ln YCS actually drawn for the hierarchical fits."""
    chosen, estimated = settings.replicates, design().year_classes["estimated"]
    truths = (
        simulate(design(), SIGMA_R, [chosen.seed, number]).truth for number in range(chosen.hierarchical)
    )
    return float(np.mean([np.log(truth.trajectory["ycs"][estimated]).std() for truth in truths]))


def b0_errors(found: dict[str, Summary], settings: Settings) -> pd.DataFrame:
    """The relative error of B0 in each fit: form, sigma_r, method, data_set, error, converged."""
    truth, tables = design().spec.parameters[B0].start, []
    for form, sigma_r, method in product(FORMS, settings.sigma_r, ("mode", "mcmc")):
        fits = found[run_name("replicates", "bias", form, sigma_r)][method]
        b0 = np.array(fits["b0"], dtype=float)
        error = (b0 if method == "mode" else b0[:, 1]) / truth - 1
        columns = {"form": form, "sigma_r": sigma_r, "method": method, "data_set": range(len(b0))}
        tables.append(pd.DataFrame(columns | {"error": error, "converged": fits["converged"]}))
    return pd.concat(tables, ignore_index=True)


def sigma_estimates(found: dict[str, Summary], settings: Settings) -> pd.DataFrame:
    """The median and 95% limits of each posterior of sigma_R, with scale, ageing_error and converged."""
    tables = []
    for scale, cv in _qualities(settings):
        fits = found[run_name("replicates", "recovery", scale, cv)]
        table = pd.DataFrame(
            fits["sigma_r"], columns=["sigma_r_lower", "sigma_r", "sigma_r_upper"], dtype=float
        )
        tables.append(table.assign(scale=scale, ageing_error=cv, converged=fits["converged"]))
    return pd.concat(tables, ignore_index=True)
