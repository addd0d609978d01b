"""Several chains of NumPyro's NUTS that share one chart and one step size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from srlib.assessment.inference.chart import Chart, Frame, place, unbend
from srlib.assessment.inference.problem import Problem, Space, Vector, in_working_coordinates
from srlib.assessment.inference.runtime import compiled, on_device

DEEPEST = 12
_MOST_DROPPED = 500


class Block(NamedTuple):
    """Draws shaped (chains, draws, coordinates), and which of them ended a divergent transition."""

    x: Vector
    diverged: Any


def _kernel(problem: Problem) -> Callable[..., Any]:
    """One transition. A state is z, the potential's gradient and the potential, end to end."""
    from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy, velocity_verlet

    def transition(state: Any, momentum: Any, controls: Any, chart: Chart, frame: Frame, data: Any) -> Any:
        def potential(z: jax.Array) -> jax.Array:
            x, log_jacobian = place(z, chart, frame)
            return problem.objective(x, data) - log_jacobian

        size = len(momentum)
        step_size, depth, seed = controls
        tree = build_tree(
            velocity_verlet(potential, euclidean_kinetic_energy)[1],
            euclidean_kinetic_energy,
            IntegratorState(state[:size], momentum, state[-1], state[size:-1]),
            jnp.ones(size),
            step_size,
            jax.random.key(seed.astype(int), impl="threefry2x32"),
            max_tree_depth=(depth.astype(int), DEEPEST),
        )
        acceptance = tree.sum_accept_probs / tree.num_proposals
        report = jnp.array([tree.z_proposal_pe, acceptance, tree.num_proposals, tree.diverging])
        x = place(tree.z_proposal, chart, frame)[0]
        return jnp.concatenate([x, tree.z_proposal, tree.z_proposal_grad, report])

    if "nuts" not in problem.kernels:
        problem.kernels["nuts"] = compiled(transition)
    return problem.kernels["nuts"]


class Chains:
    """The chains' present states. Each transition is one compiled call, so a run can stop at any draw.

    With `eased` data the chains move on that gentler objective, and a draw is kept with probability
    exp(eased objective - objective). What is kept is a Markov chain on the true posterior.
    """

    def __init__(self, problem: Problem, space: Space, data: Any, eased: Any, count: int, seed: int) -> None:
        self._problem, self._data, self._eased = problem, data, eased
        self.space, self.frame, self.count = space, Frame.of(space), count
        self.gradients, self.step_size = 0, 0.25
        self._constants = on_device((self.frame, data if eased is None else eased))
        self._evaluate = in_working_coordinates(problem, space, self._constants[1])
        self._kernel, self._random = _kernel(problem), np.random.default_rng(seed)
        self._size = len(space.names)

    def working(self, x: Vector) -> Vector:
        """Working coordinates, with zeros in place of the fixed ones."""
        t = np.zeros(x.shape)
        t[..., self.frame.free] = self.space.working(x)
        return t

    def potential(self, t: Vector) -> tuple[float, Vector]:
        """Minus the log density of the working coordinates, and its gradient."""
        gradient = -self.frame.jacobian
        value, slope = self._evaluate(t[self.frame.free])
        gradient[self.frame.free] += slope
        return value - self.frame.jacobian @ t, gradient

    def _move(self, state: Vector, step_size: float, depth: int) -> Vector:
        momentum = self._random.normal(size=self._size) * self.frame.free
        controls = np.array([step_size, depth, self._random.integers(2**52)], dtype=float)
        return np.asarray(self._kernel(state, momentum, controls, self._chart, *self._constants))

    def chance_of_keeping(self, x: Vector) -> float:
        if self._eased is None:
            return 1.0
        gentle, true = (self._problem.value_and_gradient(x, d)[0] for d in (self._constants[1], self._data))
        return float(np.exp(gentle - true))

    def _advance(self, row: Vector, depth: int, sift: bool) -> Vector:
        """The chain's next kept draw, marked as divergent if any transition on the way was."""
        diverged = 0.0
        for _ in range(_MOST_DROPPED):
            row = self._move(row[self._size : -3], self.step_size, depth)
            self.gradients += int(row[-2])
            diverged = max(diverged, row[-1])
            if not sift or self._random.random() < self.chance_of_keeping(row[: self._size]):
                return np.append(row[:-1], diverged)
        return np.append(row[:-1], 1.0)

    def _enter(self, z: Vector) -> Vector:
        # A step of length zero from a huge potential is always accepted, and so evaluates z.
        return self._move(np.concatenate([z * self.frame.free, np.zeros(self._size), [1e300]]), 0.0, 1)

    def scatter(self, chart: Chart) -> None:
        """Start each chain at its own draw from the chart, drawn in from any wall that it has hit."""
        self._chart, self._rows = on_device(chart), []
        highest = self._enter(np.zeros(self._size))[-4] + 3 * self.frame.free.sum() + 10
        for z in self._random.normal(size=(self.count, self._size)):
            rows = (self._enter(z * share) for share in (1, 0.5, 0.25, 0.1, 0.01))
            self._rows.append(next((row for row in rows if row[-4] < highest), self._enter(0 * z)))

    def rechart(self, chart: Chart) -> None:
        """Carry on from the same points under another chart."""
        t = self.working(np.array(self._rows)[:, : self._size])
        v = unbend(t, chart.bends, self.frame, np) - chart.centre
        self._chart = on_device(chart)
        self._rows = [self._enter(z) for z in np.linalg.solve(chart.matrix, v.T).T]

    def run(self, draws: int, depth: int, going: Callable[[int], bool], target: float | None = None) -> Block:
        """Draw while `going(draws made)`. With a `target` acceptance rate, the step size adapts to it."""
        kept: list[Vector] = []
        log_steps, sift = [], target is None and self._eased is not None
        while len(kept) < draws and going(len(kept)):
            self._rows = [self._advance(row, depth, sift) for row in self._rows]
            kept.append(np.array(self._rows))
            if target is not None:
                self.step_size *= np.exp(2 * (kept[-1][:, -3].mean() - target) / len(kept) ** 0.5)
                log_steps.append(np.log(self.step_size))
        if log_steps:
            self.step_size = float(np.exp(np.mean(log_steps[len(log_steps) // 3 :])))
        rows = np.reshape(kept, (len(kept), self.count, 3 * self._size + 4)).swapaxes(0, 1)
        return Block(rows[..., : self._size].copy(), rows[..., -1] > 0)
