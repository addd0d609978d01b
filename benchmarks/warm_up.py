"""srlib's warm-up against NumPyro's own, on NIWA's ling and whiting.

    python benchmarks/warm_up.py ling|whiting [--estimate-sigma-r] [--against diagonal dense step-size]

Both set out in the same coordinates (soft bounds, whitened at the mode), on the same objective with the
same compiler options and cache, and run four chains until they meet srlib's rule for convergence.
Each run is a process of its own. A rate is effective draws of the worst monitored quantity per CPU second:
of warm-up and sampling, of the whole process, and of the first process on a machine, which also compiles.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Idle BLAS threads spin, which would count as CPU time.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import jax
import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT / "tests" / "assessment")

from real_models import real_model  # noqa: E402

from srlib.assessment.assessment import Assessment  # noqa: E402
from srlib.assessment.inference import Convergence, Sampler  # noqa: E402
from srlib.assessment.inference.chains import Chains  # noqa: E402
from srlib.assessment.inference.chart import place  # noqa: E402
from srlib.assessment.inference.runtime import compiled  # noqa: E402
from srlib.assessment.inference.tuning import first_chart  # noqa: E402
from srlib.assessment.objective import eased  # noqa: E402

STOCKS = {"ling": "lin", "whiting": "sbw"}
BLOCK, MOST_DRAWS = 50, 1500
NUMPYRO = {
    "diagonal": {"num_warmup": 150},
    "dense": {"num_warmup": 500, "dense_mass": True},
    "step-size": {"num_warmup": 150, "adapt_mass_matrix": False},
}


def with_numpyro(assessment, start, settings, seed):
    """The run's convergence, and its count of gradients."""
    from numpyro.infer.hmc import hmc

    problem, space, data = assessment.problem, assessment.space, assessment.data
    tuning = {"step_size": 0.25, "target_accept_prob": Sampler.target_acceptance, "max_tree_depth": 8}

    def potential_of(chart, frame, data):
        def potential(z):
            x, log_jacobian = place(z, chart, frame)
            return problem.objective(x, data) - log_jacobian + (z**2 * ~frame.free).sum() / 2

        return potential

    initial, transition = hmc(potential_fn_gen=potential_of)

    def begin(z, key, *given):
        return initial(z, rng_key=key, model_args=given, **tuning, **settings)

    def block(state, *given):
        def draw(state, _):
            state = transition(state, given)
            return state, (place(state.z, *given[:2])[0], state.diverging, state.num_steps)

        return jax.lax.scan(draw, state, length=BLOCK)

    identity = repr([problem.identity, settings])
    begin = compiled(jax.vmap(begin, (0, 0, None, None, None)), seldom_run=True, identity=identity)
    block = compiled(jax.vmap(block, (0, None, None, None)), identity=identity)
    chains, random = Chains(problem, space, data, eased(data), 4, seed, 0), np.random.default_rng(seed)
    chart = first_chart(chains.potential, chains.working(start), chains.frame)
    given = (chart, chains.frame, eased(data) or data)
    keys = random.integers(2**32, size=(4, 2), dtype=np.uint32)
    state = begin(random.normal(0, 0.5, (4, len(start))), keys, *given)
    watched = [name for name in ("B0", "sigma_r") if space.free[space.names.index(name)]]
    kept, diverged, gradients = [[] for _ in range(4)], [], 0
    for made in range(BLOCK - settings["num_warmup"], MOST_DRAWS + 1, BLOCK):
        state, record = block(state, *given)
        x, diverging, steps = map(np.asarray, record)
        gradients += steps.sum()
        if made <= 0:
            continue
        diverged.append(diverging)
        for chain, draws in zip(kept, x, strict=True):
            found = [draws[:, space.names.index(name)] for name in watched]
            found.append(problem.derived(draws, data)["depletion"])
            chain.extend(np.transpose(found)[random.random(BLOCK) < chains.chance_of_keeping(draws)])
        if made >= Sampler.draws:
            draws = np.array([chain[: min(map(len, kept))] for chain in kept])
            convergence = Convergence.of({"worst": draws}, diverged)
            if convergence.converged:
                break
    return convergence, gradients


def one_run(arguments, sampler, seed):
    model = real_model(arguments.outside, STOCKS[arguments.stock])
    assessment = Assessment(model)
    start = assessment.mode().x
    if arguments.estimate_sigma_r:
        hyper = {"start": start[-1], "bounds": [0.1, 10]}
        assessment = Assessment(model, model.spec.year_classes.changed(sigma_r=hyper))
    import numpyro  # noqa: F401

    began = time.process_time()
    if sampler == "srlib":
        posterior = assessment.sample(Sampler(seed=seed), start)
        convergence, gradients = posterior.convergence, posterior.gradients
    else:
        convergence, gradients = with_numpyro(assessment, start, NUMPYRO[sampler], seed)
    return {
        "converged": convergence.converged,
        "divergent, %": 100 * convergence.divergent,
        "gradients": int(gradients),
        "effective": min(convergence.effective_draws.values()),
        "sampler, s": time.process_time() - began,
        "process, s": time.process_time(),
    }


def measured(sampler, seeds):
    """Means over the seeds. The first seed runs twice, and the difference is the time to compile."""
    with tempfile.TemporaryDirectory() as cache:
        commands = ([sys.executable, *sys.argv, "--one", sampler, str(seed)] for seed in (0, *range(seeds)))
        printed = [
            subprocess.check_output(each, env=os.environ | {"SRLIB_CACHE": cache}) for each in commands
        ]
    first, *later = map(json.loads, printed)
    row = pd.DataFrame(later).mean()
    row["first, s"] = row["process, s"] + first["process, s"] - later[0]["process, s"]
    for span in ("sampler", "process", "first"):
        row[f"rate, {span}"] = row["effective"] / row[f"{span}, s"]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stock", choices=STOCKS)
    parser.add_argument("--estimate-sigma-r", action="store_true")
    parser.add_argument("--against", nargs="*", choices=NUMPYRO, default=["diagonal"])
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--outside", type=Path, default=ROOT.parent / "shared" / "outside", metavar="DIR")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not (arguments.outside / "new-zealand").is_dir():
        parser.error(f"NIWA's models are not in {arguments.outside}")
    if arguments.one:
        print(json.dumps(one_run(arguments, arguments.one[0], int(arguments.one[1]))))
        return
    table = pd.DataFrame({name: measured(name, arguments.seeds) for name in ("srlib", *arguments.against)})
    print(table.to_string(float_format="{:,.2f}".format))


if __name__ == "__main__":
    main()
