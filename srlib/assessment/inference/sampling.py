"""NUTS in several chains that share their warm-up, run until they converge or a limit is reached."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from srlib.assessment.inference.chart import Chart, confine, finite_bounds, padded, place, release
from srlib.assessment.inference.diagnostics import Convergence
from srlib.assessment.inference.mode import descend, hessian
from srlib.assessment.inference.problem import (
    Problem,
    Space,
    Vector,
    in_working_coordinates,
)
from srlib.assessment.inference.runtime import compiled, on_device

_DEEPEST = 10


@dataclass(frozen=True)
class Sampler:
    """Counts are for each chain, but for `max_gradients`, which limits the whole run.

    After `draws`, sampling goes on until the run converges or reaches `max_draws`.
    """

    chains: int = 4
    warmup: int = 150
    draws: int = 250
    max_draws: int = 4000
    max_gradients: int = 2_000_000
    target_acceptance: float = 0.85
    max_depth: int = 8
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws shaped (chains, draws, ...) of the coordinates, `x`, and of each derived quantity."""

    names: tuple[str, ...]
    x: Vector
    derived: dict[str, Any]
    diverged: NDArray[np.bool_]
    convergence: Convergence
    gradients: int
    step_size: float

    def __getitem__(self, name: str) -> Vector:
        return self.derived[name] if name in self.derived else self.x[..., self.names.index(name)]


def _kernel(problem: Problem) -> Callable[..., Any]:
    from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy, velocity_verlet

    def transition(state: Any, momentum: Any, controls: Any, chart: Chart, data: Any) -> Any:
        def potential(z: jax.Array) -> jax.Array:
            x, log_jacobian = place(chart, z)
            return problem.objective(x, data) - log_jacobian

        size = len(momentum)
        step_size, depth, seed = controls
        tree = build_tree(
            velocity_verlet(potential, euclidean_kinetic_energy)[1],
            euclidean_kinetic_energy,
            IntegratorState(state[:size], momentum, state[-1], state[size:-1]),
            jnp.ones(size),
            step_size,
            jax.random.key(seed.astype(int)),
            max_tree_depth=(depth.astype(int), _DEEPEST),
        )
        report = [
            tree.z_proposal_pe,
            tree.sum_accept_probs / tree.num_proposals,
            tree.num_proposals,
            tree.diverging,
        ]
        return jnp.concatenate(
            [place(chart, tree.z_proposal)[0], tree.z_proposal, tree.z_proposal_grad, jnp.array(report)]
        )

    if "nuts" not in problem.kernels:
        problem.kernels["nuts"] = compiled(transition)
    return problem.kernels["nuts"]


def sample(
    problem: Problem,
    space: Space,
    data: Any,
    start: Vector | None = None,
    *,
    monitor: Sequence[str],
    sampler: Sampler | None = None,
    progress: Callable[[str], None] | None = None,
) -> Posterior:
    """Sample the posterior, setting out from `start` (the mode, ideally)."""
    sampler = sampler or Sampler()
    data = on_device(data)
    rng = np.random.default_rng(sampler.seed)
    kernel, size, free = _kernel(problem), len(space.names), space.free
    lower, upper = finite_bounds(space)
    softness = np.minimum((upper - lower) / 6, 1.0)
    evaluate = in_working_coordinates(problem, space, data)
    jacobian = (space.log & ~space.density_in_log)[free]

    def potential(u: Vector) -> tuple[float, Vector]:
        t, log_slope = confine(u, lower, upper, softness)
        value, gradient = evaluate(t)
        bend = (
            np.exp(-np.logaddexp(0, (u - lower) / softness))
            - np.exp(-np.logaddexp(0, (upper - u) / softness))
        ) / softness
        return value - log_slope.sum() - jacobian @ t, (gradient - jacobian) * np.exp(log_slope) - bend

    t = np.clip(
        space.working(space.start if start is None else start), lower + softness / 20, upper - softness / 20
    )
    far = np.full(len(t), np.inf)
    centre = descend(potential, release(t, lower, upper, softness), -far, far, rounds=2)[0]
    sizes, axes = np.linalg.eigh(hessian(potential, centre, far))
    matrix = axes / np.sqrt(np.maximum(np.abs(sizes), 0.25))
    u = centre + rng.normal(size=(sampler.chains, len(t))) @ matrix.T / 2
    gradients = 0

    def move(state: Vector, step: float, depth: int) -> Vector:
        controls = np.array([step, depth, rng.integers(2**31)], dtype=float)
        return np.asarray(kernel(state, rng.normal(size=size) * free, controls, chart, data))

    def enter(point: Vector) -> Vector:
        state = np.zeros(2 * size + 1)
        state[:size][free], state[-1] = np.linalg.solve(matrix, point - centre), 1e300
        return move(state, 0.0, 1)[size:-3]

    def run(count: int, step: float, adapt: bool) -> tuple[Vector, float]:
        nonlocal gradients
        rows = np.empty((sampler.chains, count, 3 * size + 4))
        for draw in range(count):
            for chain in range(sampler.chains):
                row = rows[chain, draw] = move(states[chain], step, sampler.max_depth)
                states[chain] = row[size:-3]
                gradients += int(row[-2])
            if adapt:
                step *= np.exp(2 * (rows[:, draw, -3].mean() - sampler.target_acceptance) / (1 + draw) ** 0.6)
        return rows, step

    step = 0.2
    for share, learn in ((0.3, True), (0.5, True), (0.2, False)):
        chart = on_device(padded(space, centre, matrix, softness))
        states = [enter(point) for point in u]
        rows, step = run(int(share * sampler.warmup), step, True)
        if learn:
            u = centre + rows[:, -1, size : 2 * size][:, free] @ matrix.T
            kept = rows[:, 5:].reshape(-1, rows.shape[-1])
            z, g = kept[:, size : 2 * size][:, free], kept[:, 2 * size : 3 * size][:, free]
            a, b = (np.atleast_2d(np.cov(v.T)) + np.eye(len(t)) * 0.05 for v in (z, g))
            sizes, axes = np.linalg.eigh(b)
            root = axes * np.sqrt(sizes)
            inner, turn = np.linalg.eigh(root.T @ a @ root)
            matrix = matrix @ (axes / np.sqrt(sizes)) @ turn * inner**0.25
    blocks, derived, count = [], [], sampler.draws
    while True:
        blocks.append(run(count, step, False)[0])
        derived += [[problem.derived(x, data) for x in blocks[-1][:, draw, :size]] for draw in range(count)]
        rows = np.concatenate(blocks, axis=1)
        values = {
            k: np.array([[d[k] for d in draw] for draw in derived]).swapaxes(0, 1) for k in derived[0][0]
        }
        watched = {k: values[k] if k in values else rows[..., space.names.index(k)] for k in monitor}
        convergence = Convergence.of(watched, rows[..., -1] > 0)
        count = min(rows.shape[1] // 2, sampler.max_draws - rows.shape[1])
        if convergence.converged or count <= 0 or gradients >= sampler.max_gradients:
            return Posterior(
                space.names, rows[..., :size], values, rows[..., -1] > 0, convergence, gradients, step
            )
