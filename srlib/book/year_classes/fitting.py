"""Fit one model under one choice of year classes, and keep only what the chapter shows."""

import re
from typing import Any

import numpy as np

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Mode, Sampler, diagnostics
from srlib.assessment.model import Model
from srlib.assessment.spec import B0, SIGMA_R, YearClasses
from srlib.book.year_classes.settings import SamplerSettings

QUANTILES = (0.025, 0.5, 0.975)
_PROBES = 3

Start = dict[str, float]


def sampler_of(settings: SamplerSettings) -> Sampler:
    return Sampler(**settings.model_dump())


def run_name(*parts: object) -> str:
    """A stored run's name. The first part is kept as it is, because it may be a user's own."""
    return "-".join([str(parts[0]), *(re.sub(r",? ", "_", str(part).lower()) for part in parts[1:])])


def run_settings(choice: YearClasses, sampler: Sampler) -> dict[str, Any]:
    """What the log posterior cannot show: the variable that it is a density of, and when sampling stops.

    The sampler's tuning is left out. It changes how soon a run converges, not what it converges to.
    """
    return {
        "form": choice.form,
        "sampler": {key: getattr(sampler, key) for key in ("chains", *SamplerSettings.model_fields)},
        "rule": [diagnostics.MOST_R_HAT, diagnostics.FEWEST_EFFECTIVE_DRAWS, diagnostics.MOST_DIVERGENT],
    }


def probes(model: Model, choice: YearClasses) -> list[float]:
    """The objective and mean spawning biomass at fixed points, each part of the way to the bounds."""
    assessment = Assessment(model, choice)
    space = assessment.space
    start = space.working(space.start)
    found = []
    for point in range(1, _PROBES + 1):
        share = 0.1 * np.sin(point * np.arange(1, len(start) + 1))
        bound = np.where(share > 0, space.working_upper, space.working_lower)
        x = space.natural(start + np.abs(share) * (bound - start))
        found += [
            assessment.objective(x),
            float(assessment.problem.derived(x, assessment.data)["ssb"].mean()),
        ]
    return found


def large_stock(model: Model) -> Start:
    """The second place that each of a model's scenarios is searched from."""
    assessment = Assessment(model)
    return assessment.with_large_stock(assessment.mode())


def _best_mode(assessment: Assessment, second_start: Start | None) -> Mode:
    return assessment.mode() if second_start is None else assessment.best_mode(second_start)


def at_mode(model: Model, choice: YearClasses, second_start: Start | None = None) -> dict[str, Any]:
    """B0 and spawning biomass at the posterior mode."""
    assessment = Assessment(model, choice)
    mode = _best_mode(assessment, second_start)
    derived = assessment.problem.derived(mode.x, assessment.data)
    return {
        "converged": mode.converged,
        "b0": mode.parameters[B0],
        "b0_on_bound": B0 in mode.on_bound,
        "depletion": float(derived["depletion"]),
        "mean_ycs": float(derived["ycs"][model.year_classes["estimated"].to_numpy()].mean()),
        "ssb": derived["ssb"],
    }


def by_mcmc(
    model: Model,
    choice: YearClasses,
    sampler: Sampler,
    second_start: Start | None = None,
    trajectories: bool = True,
) -> dict[str, Any]:
    """Posterior quantiles, and how well the chains did."""
    assessment = Assessment(model, choice)
    # With sigma_R free the joint mode is the neck of the funnel, a poor place to start.
    held = choice.sigma_r if isinstance(choice.sigma_r, float) else choice.sigma_r.start
    start = _best_mode(Assessment(model, choice.changed(sigma_r=held)), second_start).x
    posterior = assessment.sample(sampler, start)
    convergence = posterior.convergence
    summary = {
        "converged": convergence.converged,
        "r_hat": np.max(list(convergence.r_hat.values())),
        "effective_draws": np.min(list(convergence.effective_draws.values())),
        "divergent": convergence.divergent,
        "draws": posterior.diverged.size,
        "gradients": posterior.gradients,
        "b0": np.quantile(posterior[B0], QUANTILES),
        "depletion": np.quantile(posterior["depletion"], QUANTILES),
        "sigma_r": np.quantile(posterior[SIGMA_R], QUANTILES),
    }
    if trajectories:
        relative = posterior["ssb"] / posterior[B0][..., None]
        summary["ssb"] = np.median(posterior["ssb"], axis=(0, 1))
        summary["relative_ssb"] = np.quantile(relative, QUANTILES, axis=(0, 1)).round(3)
    return summary
