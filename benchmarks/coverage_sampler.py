"""Whether the sampler's intervals cover the truth, on data simulated from the ling-like stock.

    python benchmarks/coverage_sampler.py [prior] [fixed] [--replicates N] [--keep DIR]

`prior` is simulation-based calibration. The truth is drawn from the prior, so under a correct sampler its
rank among the draws is uniform, and a 95% interval covers it 95% of the time. `fixed` holds sigma_R at 0.5,
where nothing promises that. Each replicate is kept in DIR as it finishes; empty it after changing the
sampler.
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import srlib
from srlib.assessment.model import Model
from srlib.assessment.sensitivity.runs import Run, Runs
from srlib.assessment.simulation import simulate
from srlib.assessment.spec import B0, SIGMA_R, Parameter, YearClasses

ROOT = Path(__file__).resolve().parents[1]
SEED, TRUE_SIGMA_R = 14, 0.5
# The factor on every age sample's size, and the CV of ageing error.
QUALITIES = list(product((0.2, 1.0, 4.0), (0.0, 0.15)))
# A flat prior on M or a selectivity would mostly draw stocks that could not exist.
BIOLOGY_CV = 0.15
DRAWN_SIGMA_R = Parameter(start=TRUE_SIGMA_R, bounds=(0.1, 1.5))
CHAPTERS_SIGMA_R = Parameter(start=TRUE_SIGMA_R, bounds=(0.1, 10.0))
# The control: draws this much too close to their median should fail the checks.
TOO_NARROW = 0.75


def ling() -> Model:
    return srlib.load_model(ROOT / "data" / "models" / "ling_like")


def with_spec(model: Model, **changes: Any) -> Model:
    return replace(model, spec=model.spec.model_copy(update=changes))


def draw(parameter: Parameter, rng: np.random.Generator) -> float:
    lower, upper = parameter.bounds
    if parameter.prior == "uniform":
        return rng.uniform(lower, upper)
    if parameter.prior == "uniform_log":
        return stats.loguniform(lower, upper).rvs(random_state=rng)
    variance = np.log1p(parameter.cv**2)
    lognormal = stats.lognorm(np.sqrt(variance), scale=parameter.mean * np.exp(-variance / 2))
    return lognormal.ppf(rng.uniform(*lognormal.cdf([lower, upper])))


def from_prior(number: int) -> dict[str, Any]:
    """One replicate whose every parameter is drawn from the prior that it is then fitted under."""
    rng = np.random.default_rng([SEED, 0, number])
    priors = {
        name: each.model_copy(update={"prior": "lognormal", "mean": each.start, "cv": BIOLOGY_CV})
        if each.prior == "uniform"
        else each
        for name, each in ling().spec.parameters.items()
    }
    while True:
        drawn = {name: each.model_copy(update={"start": draw(each, rng)}) for name, each in priors.items()}
        sigma_r = draw(DRAWN_SIGMA_R, rng)
        model, truth = simulate(with_spec(ling(), parameters=drawn), sigma_r, int(rng.integers(2**62)))
        # The catch penalty and the year classes' bounds are parts of the prior too.
        penalty = sum(term for name, term in truth.components.items() if name.startswith("catch_penalty"))
        if truth.trajectory["ycs"].between(*YearClasses().bounds).all() and rng.exponential() > penalty:
            break
    # The fit starts from the usual values, and not from the truth.
    model = replace(with_spec(model, parameters=priors), catches=ling().catches)
    return compare(model, DRAWN_SIGMA_R, truth, sigma_r, number)


def at_fixed_truth(number: int) -> dict[str, Any]:
    """One replicate with year classes of its own. The qualities of age data take turns."""
    scale, cv = QUALITIES[number % len(QUALITIES)]
    series = {
        name: each.model_copy(update={"ageing_error_cv": cv})
        for name, each in ling().spec.compositions.items()
    }
    table = ling().compositions
    design = replace(
        with_spec(ling(), compositions=series),
        compositions=table.assign(sample_size=(table["sample_size"] * scale).round()),
    )
    model, truth = simulate(design, TRUE_SIGMA_R, [SEED, 1, number])
    return compare(model, CHAPTERS_SIGMA_R, truth, TRUE_SIGMA_R, number) | {"scale": scale, "ageing_cv": cv}


def compare(model: Model, hyper_prior: Parameter, truth: Any, sigma_r: float, seed: int) -> dict[str, Any]:
    """The share of the draws that lie below each true value."""
    choice = YearClasses(form="unstandardised", sigma_r=hyper_prior)
    start = srlib.Assessment(model, choice.changed(sigma_r=hyper_prior.start)).best_mode().x
    posterior = srlib.Assessment(model, choice).sample(srlib.Sampler(seed=seed), start)
    true = {B0: truth.parameters[B0], "depletion": truth.trajectory["depletion"].iloc[-1], SIGMA_R: sigma_r}
    found: dict[str, Any] = {"converged": posterior.convergence.converged}
    for name, value in true.items():
        draws = posterior[name].ravel()
        median = np.median(draws)
        found[name] = np.mean(draws < value)
        found[f"{name}, narrowed"] = np.mean(median + TOO_NARROW * (draws - median) < value)
    draws = posterior[SIGMA_R].ravel()
    return found | {
        "sigma_r, under a prior of 1 / sigma_R": np.average(draws < sigma_r, weights=1 / draws),
        "median": np.median(draws),
        "drawn": np.log(truth.trajectory["ycs"][model.year_classes["estimated"]]).std(),
    }


def coverage(ranks: pd.Series) -> dict[str, Any]:
    def covered(level: float) -> str:
        share = ((ranks - 0.5).abs() <= level / 2).mean()
        return f"{share:.1%} ± {100 * np.sqrt(share * (1 - share) / len(ranks)):.1f}"

    return {
        "replicates": len(ranks),
        "95% covers": covered(0.95),
        "too high": (ranks < 0.025).sum(),
        "too low": (ranks > 0.975).sum(),
        "50% covers": covered(0.5),
        "mean rank": f"{ranks.mean():.3f} ± {ranks.sem():.3f}",
        "uniform, p": f"{stats.cramervonmises(ranks, 'uniform').pvalue:.3f}",
    }


def report(study: str, fits: pd.DataFrame) -> None:
    # Leaving out the runs that did not converge would select on the data, and hide the hard cases.
    print(f"\n{study}: {fits['converged'].sum()} of {len(fits)} converged; all are counted")
    rows = {name: coverage(fits[name]) for name in (B0, "depletion", SIGMA_R)}
    if study == "prior":
        rows |= {name: coverage(fits[name]) for name in fits if name.endswith("narrowed")}
    else:
        for scale, some in fits.groupby("scale"):
            rows[f"sigma_r, age samples x {scale:g}"] = coverage(some[SIGMA_R])
        rows |= {name: coverage(fits[name]) for name in fits if "under a prior" in name}
        for wide, some in fits.groupby(fits["drawn"] > 1.15 * TRUE_SIGMA_R):
            rows[f"sigma_r, drawn sd {'over' if wide else 'up to'} {1.15 * TRUE_SIGMA_R:g}"] = coverage(
                some[SIGMA_R]
            )
    print(pd.DataFrame(rows).T.to_string())
    if study == "fixed":
        print(fits.groupby(["scale", "ageing_cv"])[["drawn", "median"]].mean().round(3))


def main() -> None:
    studies = {"prior": from_prior, "fixed": at_fixed_truth}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="prior, fixed or, by default, both")
    parser.add_argument("--replicates", type=int, default=204, metavar="N")
    parser.add_argument("--keep", type=Path, default=ROOT / "_build" / "coverage_sampler", metavar="DIR")
    arguments = parser.parse_args()
    if set(arguments.studies) - set(studies):
        parser.error(f"choose from {', '.join(studies)}")
    probe = [srlib.Assessment(ling()).objective()]
    for study in arguments.studies or studies:
        runs = {
            f"{study} {number}": Run({study: number, "seed": SEED}, probe, partial(studies[study], number))
            for number in range(arguments.replicates)
        }
        report(study, pd.DataFrame(Runs(arguments.keep).summaries(runs).values()))


if __name__ == "__main__":
    main()
