"""Several chains of NUTS that share one chart and one step size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from srlib.assessment.inference.chart import Chart, Frame, unbend
from srlib.assessment.inference.nuts import Plan, State, kernel
from srlib.assessment.inference.problem import Problem, Space, Vector, in_working_coordinates
from srlib.assessment.inference.runtime import on_device

FEWEST_DRAWS = 8
# Progress is shown, and Ctrl-C is heard, between calls.
_DRAWS_A_CALL = 25
_MOST_DROPPED = 500
# Under a good chart, a trajectory this long reaches an independent point. NUTS would go on to beyond pi.
_LONG_ENOUGH = 2.2


class Block(NamedTuple):
    """Draws shaped (chains, draws, coordinates), and which of them ended a divergent transition."""

    x: Vector
    diverged: Any


class Chains:
    """The chains' present states. Once `budget` gradients are spent they make only the fewest draws.

    With `eased` data the chains move on that gentler objective, and a draw is kept with probability
    exp(eased objective - objective). What is kept is a Markov chain on the true posterior.
    """

    def __init__(
        self, problem: Problem, space: Space, data: Any, eased: Any, count: int, seed: int, budget: int
    ) -> None:
        self._problem, self._data, self._eased = problem, data, eased
        self.space, self.frame, self.count = space, Frame.of(space), count
        self.gradients, self.step_size, self._budget = 0, 0.25, budget
        self._constants = on_device((self.frame, data if eased is None else eased))
        self._evaluate = in_working_coordinates(problem, space, self._constants[1])
        self._kernel, self._random = kernel(problem), np.random.default_rng(seed)

    def working(self, x: Vector) -> Vector:
        """Working coordinates, with zeros in place of the fixed ones."""
        t = np.zeros(x.shape)
        t[..., self.frame.free] = self.space.working(x)
        return t

    def potential(self, t: Vector) -> tuple[Vector, Vector]:
        """Minus the log density of each row of working coordinates, and its gradient."""
        gradients = np.zeros(t.shape) - self.frame.jacobian
        values, slopes = self._evaluate(t[..., self.frame.free])
        gradients[..., self.frame.free] += slopes
        return values - t @ self.frame.jacobian, gradients

    def chance_of_keeping(self, x: Vector) -> Vector:
        if self._eased is None:
            return np.ones(len(x))
        gentle, true = (self._problem.value_and_gradient(x, d)[0] for d in (self._constants[1], self._data))
        return np.exp(gentle - true)

    def _move(
        self,
        step_size: float,
        depth: int,
        most: int,
        fewest: int,
        gains: Vector | float = 0.0,
        target: float = 0.0,
    ) -> tuple[State, Vector]:
        """One compiled call: states shaped (draws, chains, ...), and the step size after each draw."""
        shape = (_DRAWS_A_CALL, self.count)
        plan = Plan(
            momenta=self._random.normal(size=(*shape, len(self.frame.free))) * self.frame.free,
            seeds=self._random.integers(2**52, size=shape),
            gains=np.zeros(_DRAWS_A_CALL) + gains,
            target=float(target),
            step_size=float(step_size),
            depth=int(depth),
            most=min(int(most), _DRAWS_A_CALL),
            fewest=fewest,
            budget=int(min(self._budget - self.gradients, 2**62)),
        )
        made, *record = self._kernel(self._states, plan, self._chart, *self._constants)
        states, step_sizes = jax.tree.map(lambda every: np.asarray(every)[: int(made)], record)
        self._states: State = State(*(field[-1] for field in states))
        return states, step_sizes

    def _enter(self, z: Vector) -> Vector:
        """Put the chains at z, and return their potentials."""
        z, zero = z * self.frame.free, np.zeros(self.count)
        self._states = State(z, 0 * z, zero + 1e300, z, zero, zero.astype(np.int64), zero > 0)
        # A step of length zero from a huge potential is always accepted, and so evaluates z.
        self._move(step_size=0.0, depth=1, most=1, fewest=1)
        return self._states.potential

    def scatter(self, chart: Chart) -> None:
        """Start each chain at its own draw from the chart, drawn in from any wall that it has hit."""
        self._chart = on_device(chart)
        z = self._random.normal(size=(self.count, len(self.frame.free)))
        highest = self._enter(0 * z)[0] + 3 * self.frame.free.sum() + 10
        for shrinking in (0.5, 0.5, 0.4, 0.1, 0.0, 0.0):
            if (inside := self._enter(z) < highest).all():
                break
            z[~inside] *= shrinking

    def rechart(self, chart: Chart) -> None:
        """Carry on from the same points under another chart."""
        v = unbend(self.working(self._states.x), chart.bends, self.frame, np) - chart.centre
        self._chart = on_device(chart)
        self._enter(np.linalg.solve(chart.matrix, v.T).T)

    @property
    def enough_depth(self) -> int:
        """The shallowest tree whose trajectory is long enough at the present step size."""
        return int(np.ceil(np.log2(1 + _LONG_ENOUGH / self.step_size)))

    def _wanted(self, made: int, draws: int) -> bool:
        return made < draws and (made < FEWEST_DRAWS or self.gradients < self._budget)

    def adapt(self, draws: int, depth: int, target: float, report: Callable[[int], None]) -> Vector:
        """Draws made while the step size adapts to a `target` rate of acceptance."""
        x: list[Vector] = []
        log_steps: list[float] = []
        while self._wanted(made := len(x), draws):
            report(made)
            gains = 2 / np.sqrt(made + 1 + np.arange(_DRAWS_A_CALL))
            states, steps = self._move(
                self.step_size, depth, draws - made, FEWEST_DRAWS - made, gains, target
            )
            self.gradients += int(states.steps.sum())
            self.step_size = steps[-1]
            x.extend(states.x)
            log_steps.extend(np.log(steps))
        self.step_size = float(np.exp(np.mean(log_steps[len(log_steps) // 3 :])))
        return np.swapaxes(x, 0, 1)

    def run(self, draws: int, depth: int, report: Callable[[int], None]) -> Block:
        """Kept draws, each marked as divergent if any transition since the last one was."""
        kept: list[list[tuple[Vector, bool]]] = [[] for _ in range(self.count)]
        dropped, diverged = np.zeros(self.count, dtype=int), np.zeros(self.count, dtype=bool)
        while self._wanted(made := min(map(len, kept)), draws):
            report(made)
            states = self._move(self.step_size, depth, draws - made, max(FEWEST_DRAWS - made, 1))[0]
            self.gradients += int(states.steps.sum())
            chances = self.chance_of_keeping(np.concatenate(states.x)).reshape(-1, self.count)
            for x, diverging, chance in zip(states.x, states.diverged, chances, strict=True):
                dropped += 1
                keep, stuck = self._random.random(self.count) < chance, dropped >= _MOST_DROPPED
                diverged |= diverging | (stuck & ~keep)
                for chain in np.flatnonzero(keep | stuck):
                    kept[chain].append((x[chain], diverged[chain]))
                    dropped[chain], diverged[chain] = 0, False
        count = min(draws, *map(len, kept))
        return Block(
            *(np.array([[draw[part] for draw in chain[:count]] for chain in kept]) for part in (0, 1))
        )
