"""Warm up, then sample until the chains converge or plainly cannot within their limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srlib.assessment.inference.chains import DEEPEST, Block, Chains
from srlib.assessment.inference.chart import Chart
from srlib.assessment.inference.diagnostics import FEWEST_EFFECTIVE_DRAWS, MOST_DIVERGENT, Convergence
from srlib.assessment.inference.problem import Problem, Space, Vector
from srlib.assessment.inference.runtime import on_device
from srlib.assessment.inference.tuning import first_chart, fitted_chart
from srlib.errors import InputError

# The shares of warm-up that end in a new chart. The rest settles the step size.
_WINDOWS = (0.25, 0.25, 0.3)
_SETTLING = 0.2
_FEWEST_DRAWS = 8
_RESTARTS = 2
_FEWEST_KEPT = 0.1


@dataclass(frozen=True)
class Sampler:
    """Counts are for each chain, but for `max_gradients`, which limits the whole run.

    After `draws`, sampling goes on until the run converges or reaches a limit.
    """

    chains: int = 4
    warmup: int = 150
    draws: int = 250
    max_draws: int = 4000
    max_gradients: int = 1_000_000
    target_acceptance: float = 0.85
    max_depth: int = 8
    seed: int = 0

    def __post_init__(self) -> None:
        rules = {
            "chains must be 2 or more": self.chains >= 2,
            "warmup must be 20 or more": self.warmup >= 20,
            f"draws and max_draws must be {_FEWEST_DRAWS} or more": min(self.draws, self.max_draws)
            >= _FEWEST_DRAWS,
            "target_acceptance must lie between 0 and 1": 0 < self.target_acceptance < 1,
            f"max_depth must be from 1 to {DEEPEST}": 1 <= self.max_depth <= DEEPEST,
            "seed cannot be negative": self.seed >= 0,
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"The sampler's {rule}.")


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws shaped (chains, draws, ...) of the coordinates, `x`, and of each derived quantity.

    `gradients` counts the leapfrog steps of the whole run, warm-up included.
    """

    names: tuple[str, ...]
    x: Vector
    derived: dict[str, Any]
    diverged: NDArray[np.bool_]
    convergence: Convergence
    gradients: int
    step_size: float

    def __getitem__(self, name: str) -> Vector:
        return self.derived[name] if name in self.derived else self.x[..., self.names.index(name)]


class _Run:
    """The stages of one run."""

    chart: Chart

    def __init__(
        self,
        problem: Problem,
        space: Space,
        data: Any,
        eased: Any,
        sampler: Sampler,
        progress: Callable[[str], None],
    ) -> None:
        self.problem, self.space, self.data = problem, space, on_device(data)
        self.sampler, self.progress = sampler, progress
        self.chains = Chains(problem, space, self.data, eased, sampler.chains, sampler.seed)
        self.target = sampler.target_acceptance

    def draw(self, count: int, stage: str, done: int = 0, adapt: bool = False, depth: int = DEEPEST) -> Block:
        total = self.sampler.warmup if adapt else done + count

        def going(made: int) -> bool:
            if made % 25 == 0:
                self.progress(f"{stage}: {done + made} of {total} draws in each chain")
            return made < _FEWEST_DRAWS or self.chains.gradients < self.sampler.max_gradients

        return self.chains.run(
            count, min(depth, self.sampler.max_depth), going, self.target if adapt else None
        )

    def learn(self, x: Vector) -> None:
        t = self.chains.working(x.reshape(-1, x.shape[-1]))
        self.chart = fitted_chart(self.chart, t, self.chains.potential, self.chains.frame)
        self.chains.rechart(self.chart)

    def warm_up(self, start: Vector) -> float:
        """Returns the share of draws that sampling can expect to keep."""
        self.progress("preparing the sampler")
        self.chart = first_chart(self.chains.potential, self.chains.working(start), self.chains.frame)
        self.chains.scatter(self.chart)
        history = np.empty((self.sampler.chains, 0, len(start)))
        for number, share in enumerate(_WINDOWS):
            # Long trajectories under a poor chart cost much and teach little.
            block = self.draw(
                int(share * self.sampler.warmup), "warming up", len(history[0]), adapt=True, depth=5 + number
            )
            history = np.concatenate([history, block.x], axis=1)
            self.learn(history[:, history.shape[1] // 6 :])
        settled = self.settle().x.reshape(-1, len(start))
        return float(np.mean([self.chains.chance_of_keeping(x) for x in settled]))

    def settle(self) -> Block:
        count = int(_SETTLING * self.sampler.warmup)
        return self.draw(count, "warming up", self.sampler.warmup - count, adapt=True)

    def extend(self, earlier: Posterior | None, count: int, monitor: Sequence[str]) -> Posterior:
        x, diverged = self.draw(count, "sampling", earlier.x.shape[1] if earlier else 0)
        rows = [self.problem.derived(point, self.data) for point in x.reshape(-1, x.shape[-1])]
        derived = {
            name: np.reshape([row[name] for row in rows], (*diverged.shape, *np.shape(first)))
            for name, first in rows[0].items()
        }
        if earlier:
            x, diverged = np.concatenate([earlier.x, x], axis=1), np.hstack([earlier.diverged, diverged])
            derived = {name: np.concatenate([earlier[name], new], axis=1) for name, new in derived.items()}
        names = self.space.names
        watched = {name: derived[name] if name in derived else x[..., names.index(name)] for name in monitor}
        convergence = Convergence.of(watched, diverged)
        return Posterior(
            names, x, derived, diverged, convergence, self.chains.gradients, self.chains.step_size
        )


def _shortfall(convergence: Convergence) -> float:
    """How many times its present length a run must be to have enough effective draws."""
    fewest = min(np.nan_to_num(list(convergence.effective_draws.values()), nan=1.0), default=np.inf)
    return float(FEWEST_EFFECTIVE_DRAWS / fewest)


def sample(
    problem: Problem,
    space: Space,
    data: Any,
    start: Vector | None = None,
    *,
    monitor: Sequence[str],
    sampler: Sampler | None = None,
    progress: Callable[[str], None] | None = None,
    eased: Any = None,
) -> Posterior:
    """Sample the posterior, setting out from `start` or the space's own.

    The run is judged on the coordinates or derived quantities named in `monitor`. One that diverges or
    mixes badly becomes further warm-up and starts again, at most twice. The result says whether it converged.

    A wall too steep for NUTS can be softened by `eased`: data under which the objective is nowhere higher.
    The draws are still those of `data`'s posterior.
    """
    sampler = sampler or Sampler()
    start = np.clip(space.start if start is None else start, space.lower, space.upper)
    for surface in (eased, None):
        run = _Run(problem, space, data, surface, sampler, progress or (lambda text: None))
        if run.warm_up(start) >= _FEWEST_KEPT:
            break
    posterior, restarts, first = None, 0, min(sampler.draws, sampler.max_draws)
    count, began = first, run.chains.gradients
    while True:
        posterior = run.extend(posterior, count, monitor)
        convergence, made = posterior.convergence, posterior.x.shape[1]
        cost, left = posterior.gradients - began, sampler.max_gradients - posterior.gradients
        if convergence.converged or left <= 0:
            return posterior
        diverging, shortfall = convergence.divergent >= MOST_DIVERGENT, _shortfall(convergence)
        if (diverging or shortfall > 4) and restarts < _RESTARTS and left > 2 * cost * first / made:
            if diverging:
                run.target = 1 - (1 - run.target) / 2.5
            run.progress("tuning the sampler again")
            run.learn(posterior.x)
            run.settle()
            posterior, restarts, count, began = None, restarts + 1, first, run.chains.gradients
            continue
        count = min(int(made * np.clip(1.15 * shortfall - 1, 0.3, 1.0)), sampler.max_draws - made)
        hopeless = convergence.divergent >= 2 * MOST_DIVERGENT or shortfall * cost > 3 * (cost + left)
        if count <= 0 or hopeless:
            return posterior
