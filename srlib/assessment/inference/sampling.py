"""Warm up, then sample until the chains converge or plainly cannot within their limits."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srlib.assessment.inference.chains import FEWEST_DRAWS, Chains
from srlib.assessment.inference.chart import Chart
from srlib.assessment.inference.diagnostics import FEWEST_EFFECTIVE_DRAWS, MOST_DIVERGENT, Convergence
from srlib.assessment.inference.nuts import DEEPEST
from srlib.assessment.inference.posterior import Posterior
from srlib.assessment.inference.problem import Problem, Space, Vector
from srlib.assessment.inference.runtime import on_device
from srlib.assessment.inference.tuning import first_chart, fitted_chart
from srlib.errors import InputError
from srlib.words import duration

# The shares of warm-up that end in a new chart. The rest settles the step size.
_WINDOWS = (0.25, 0.25, 0.3)
_SETTLING = 0.2
_RESTARTS = 2
# Further draws cannot cure a run that diverges often, so it gets more fresh starts.
_RESTARTS_IF_DIVERGING = 4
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
            f"draws and max_draws must be {FEWEST_DRAWS} or more": min(self.draws, self.max_draws)
            >= FEWEST_DRAWS,
            "target_acceptance must lie between 0 and 1": 0 < self.target_acceptance < 1,
            f"max_depth must be from 1 to {DEEPEST}": 1 <= self.max_depth <= DEEPEST,
            "seed cannot be negative": self.seed >= 0,
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(f"The sampler's {rule}.")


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
        self.chains = Chains(
            problem, space, self.data, eased, sampler.chains, sampler.seed, sampler.max_gradients
        )
        self.target, self.trusts_chart = sampler.target_acceptance, True
        self._seconds_a_draw = 0.0

    @property
    def depth(self) -> int:
        """Trees are cut short until the draws show that they need their full length."""
        return min(self.chains.enough_depth if self.trusts_chart else DEEPEST, self.sampler.max_depth)

    def _reporter(self, stage: str, done: int, total: int, afterwards: int = 0) -> Callable[[int], None]:
        """Reports the draws made and, at the latest pace, the time until convergence is next judged."""
        earlier: list[tuple[int, float]] = []

        def report(made: int) -> None:
            text, now = f"{stage}: {done + made} of {total} draws in each chain", time.monotonic()
            if earlier and made > earlier[0][0]:
                self._seconds_a_draw = (now - earlier[0][1]) / (made - earlier[0][0])
            earlier.append((made, now))
            left = self._seconds_a_draw * (total - done - made + afterwards)
            self.progress(f"{text}, about {duration(left)} left" if left else text)

        return report

    def adapt(self, count: int, done: int, depth: int) -> Vector:
        report = self._reporter("warming up", done, self.sampler.warmup, self.sampler.draws)
        return self.chains.adapt(count, min(depth, self.sampler.max_depth), self.target, report)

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
            depth = 5 + number if number < 2 else self.depth
            x = self.adapt(int(share * self.sampler.warmup), len(history[0]), depth)
            history = np.concatenate([history, x], axis=1)
            self.learn(history[:, history.shape[1] // 6 :])
        settled = self.settle().reshape(-1, len(start))
        return float(self.chains.chance_of_keeping(settled).mean())

    def settle(self) -> Vector:
        count = int(_SETTLING * self.sampler.warmup)
        return self.adapt(count, self.sampler.warmup - count, self.depth)

    def extend(self, earlier: Posterior | None, count: int, monitor: Sequence[str]) -> Posterior:
        done = earlier.x.shape[1] if earlier else 0
        report = self._reporter("sampling", done, done + count)
        x, diverged = self.chains.run(count, self.depth, report)
        derived = self.problem.derived(x, self.data)
        if earlier:
            x, diverged = np.concatenate([earlier.x, x], axis=1), np.hstack([earlier.diverged, diverged])
            derived = {name: np.concatenate([earlier[name], new], axis=1) for name, new in derived.items()}
        names = self.space.names
        watched = {name: derived[name] if name in derived else x[..., names.index(name)] for name in monitor}
        convergence = Convergence.of(watched, diverged)
        return Posterior(
            names, x, derived, diverged, convergence, self.chains.gradients, self.chains.step_size, self.space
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
    mixes badly becomes further warm-up and starts again, a few times at most. The result says whether it
    converged.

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
        run.trusts_chart &= shortfall < 2
        incurable = convergence.divergent >= 2 * MOST_DIVERGENT
        allowed = _RESTARTS_IF_DIVERGING if incurable else _RESTARTS
        if (diverging or shortfall > 4) and restarts < allowed and left > 2 * cost * first / made:
            if diverging:
                run.target = 1 - (1 - run.target) / 2.5
            if restarts >= _RESTARTS:  # a target so near 1 no longer moves the step size
                run.chains.step_size /= 3
            run.progress("tuning the sampler again")
            run.learn(posterior.x)
            run.settle()
            posterior, restarts, count, began = None, restarts + 1, first, run.chains.gradients
            continue
        count = min(int(made * np.clip(1.15 * shortfall - 1, 0.3, 1.0)), sampler.max_draws - made)
        hopeless = incurable or shortfall * cost > 3 * (cost + left)
        if count <= 0 or hopeless:
            return posterior
