"""The age-structured model's speed against Casal2, and its posteriors against NIWA's long chains.

    python benchmarks/assessment.py [speed] [cold] [posterior] [--outside DIR]

It needs NIWA's three test models in tidy form, which are not part of srlib. Times are CPU seconds, but
those of `cold` are elapsed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

# Idle BLAS threads spin, which would count as CPU time.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
# This script's own name would hide the tests' package of the same name.
sys.path[0] = str(ROOT / "tests" / "assessment")

from model_writer import write_model  # noqa: E402
from real_models import real_model, reference  # noqa: E402

from srlib.assessment.assessment import Assessment  # noqa: E402
from srlib.assessment.inference import Sampler, effective_draws  # noqa: E402
from srlib.assessment.inference.runtime import compiled  # noqa: E402

STOCKS = {"ling": "lin", "whiting": "sbw"}
SEEDS = (0, 1, 2)
METROPOLIS_STEPS = 200_000


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def metropolis(assessment, posterior):
    """Effective B0 draws a second from a compiled random walk, given every advantage.

    It moves on the log scale, is handed the posterior's covariance and a start inside it, and pays for
    neither warm-up nor compiling.
    """
    import jax
    import jax.numpy as jnp

    space, free = assessment.space, np.flatnonzero(assessment.space.free)
    draws, logged = space.working(posterior.x.reshape(-1, len(space.names))), space.log[free]
    proposal = np.linalg.cholesky(np.cov(draws.T))

    def potential(t):
        x = jnp.asarray(space.start).at[free].set(jnp.where(logged, jnp.exp(t), t))
        inside = jnp.all((t >= space.working_lower) & (t <= space.working_upper))
        return jnp.where(inside, assessment.problem.objective(x, assessment.data) - t @ logged, jnp.inf)

    def step(state, noise):
        (t, height), (jump, threshold) = state, noise
        trial = potential(t + jump)
        accept = trial - height < threshold
        t = jnp.where(accept, t + jump, t)
        return (t, jnp.where(accept, trial, height)), t[list(free).index(space.names.index("B0"))]

    walk = compiled(lambda t, noise: jax.lax.scan(step, (t, jnp.inf), noise)[1])
    random = np.random.default_rng(0)
    shape = (METROPOLIS_STEPS // 4, len(free))
    noises = [
        (random.normal(size=shape) @ proposal.T * 2.0 / np.sqrt(len(free)), random.exponential(size=shape[0]))
        for _ in range(4)
    ]
    walk = walk.lower(draws[0], noises[0]).compile()
    starts = random.choice(draws, 4)
    chains, seconds = timed(lambda: np.array([walk(*pair) for pair in zip(starts, noises, strict=True)]))
    return float(effective_draws(chains)) / seconds


def speed(outside):
    import jax

    jax.config.update("jax_enable_compilation_cache", False)
    columns = {}
    for title, stock in STOCKS.items():
        assessment = Assessment(real_model(outside, stock))
        casal2_mode = reference(outside, stock, "mpd")["time"]["wall_s"]
        casal2_rate = reference(outside, stock, "mcmc")["local"]["B0_ess_per_s"]
        compile_gradient = timed(assessment.objective)[1]
        compile_sampler = timed(assessment.sample, Sampler(warmup=20, max_draws=8, max_depth=1))[1]
        mode, mode_seconds = sorted((timed(assessment.mode) for _ in range(5)), key=lambda run: run[1])[2]
        runs = [timed(assessment.sample, Sampler(seed=seed), mode.x) for seed in SEEDS]
        seconds = sum(each for _, each in runs)
        rate = sum(run.convergence.effective_draws["B0"] for run, _ in runs) / seconds
        walk = metropolis(assessment, runs[0][0])
        columns[title] = {
            "compiling the gradient, s": compile_gradient,
            "compiling the sampler, s": compile_sampler,
            "mode, s": mode_seconds,
            "mode, gradients": mode.evaluations,
            "mode, Casal2, s": casal2_mode,
            "mode, times Casal2": casal2_mode / mode_seconds,
            f"MCMC runs converged, of {len(SEEDS)}": sum(run.convergence.converged for run, _ in runs),
            "MCMC with warm-up, s a run": seconds / len(runs),
            "MCMC, gradients a run": np.mean([run.gradients for run, _ in runs]),
            "effective B0 draws a second": rate,
            "  Casal2": casal2_rate,
            "  random walk on our objective": walk,
            "  times Casal2": rate / casal2_rate,
            "  times the random walk": rate / walk,
        }
    return pd.DataFrame(columns)


def in_turn(folder, options):
    """Three whole commands: the first with no compiled code, and the others with what it left."""
    variables, seconds = os.environ | {"SRLIB_CACHE": tempfile.mkdtemp(dir=folder)}, {}
    for run, model in (("first", "ling"), ("second", "ling"), ("other catches", "changed")):
        command = [sys.executable, "-m", "srlib", "assess", model, *options]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=variables, capture_output=True, check=True)
        seconds[run] = time.perf_counter() - began
    return seconds


def cold(outside):
    ling, rows = real_model(outside, "lin"), {}
    changed = replace(ling, catches=ling.catches.assign(catch=0.9 * ling.catches["catch"]))
    with tempfile.TemporaryDirectory() as folder:
        write_model(ling, Path(folder) / "ling")
        write_model(changed, Path(folder) / "changed")
        for options, repeats in (([], 5), (["--mcmc"], 3)):
            seconds = pd.DataFrame([in_turn(folder, options) for _ in range(repeats)]).median().to_dict()
            shares = {f"{run} / first": seconds[run] / seconds["first"] for run in list(seconds)[1:]}
            rows[" ".join(["srlib assess", *options])] = seconds | shares
    return pd.DataFrame(rows).T


def posterior(outside):
    """B0's quantiles beside NIWA's. `z` is the gap in Monte Carlo standard errors, theirs and ours."""
    models = {
        "whiting": ("sbw", real_model(outside, "sbw", {"pe_immature": 0.001}, u_max=0.99)),
        "roughy": ("orh", real_model(outside, "orh")),
    }
    rows = {}
    for title, (stock, model) in models.items():
        run = Assessment(model).sample(Sampler(draws=1500))
        print(f"{title}: {'; '.join(run.convergence.failures) or 'converged'}")
        draws, theirs = run["B0"], reference(outside, stock, "mcmc")["stored_casal2"]["posterior"]["B0"]
        for level in (0.025, 0.5, 0.975):
            ours, niwa = np.quantile(draws, level), theirs[f"q{100 * level:g}"]
            spread = np.sqrt(
                level * (1 - level) * (1 / effective_draws(1.0 * (draws < ours)) + 1 / theirs["ess"])
            )
            z = (np.mean(draws < niwa) - level) / spread
            rows[title, f"{level:.1%}"] = {"srlib": ours, "NIWA": niwa, "z": -z}
    table = pd.DataFrame(rows).T
    if (table["z"].abs() > 3).any():
        raise SystemExit(f"{table}\nA posterior differs from NIWA's by more than Monte Carlo error.")
    return table


def main():
    parts = {"speed": speed, "cold": cold, "posterior": posterior}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default all")
    parser.add_argument("--outside", type=Path, default=ROOT.parent / "shared" / "outside", metavar="DIR")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(parts):
        parser.error(f"choose from {', '.join(parts)}")
    if not (arguments.outside / "new-zealand").is_dir():
        parser.error(f"NIWA's models are not in {arguments.outside}")
    for name in arguments.parts or parts:
        print(parts[name](arguments.outside).to_string(float_format="{:,.2f}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
