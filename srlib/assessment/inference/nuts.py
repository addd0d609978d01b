"""The compiled loop of the sampler: many transitions of NumPyro's NUTS, in every chain at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from srlib.assessment.inference.chart import Chart, Frame, place
from srlib.assessment.inference.problem import Problem
from srlib.assessment.inference.runtime import compiled

DEEPEST = 12


class State(NamedTuple):
    """Where a transition ended, and how it went."""

    z: Any
    gradient: Any
    potential: Any
    x: Any
    acceptance: Any
    steps: Any
    diverged: Any


class Plan(NamedTuple):
    """What one call is to do. `momenta`, `seeds` and `gains` have a row for each draw that it may make."""

    momenta: Any
    seeds: Any
    # How far each draw moves the log step size towards the `target` rate of acceptance.
    gains: Any
    target: float
    step_size: float
    depth: int
    # It stops after `most` draws, or after `fewest` if it has used more than `budget` gradients.
    most: int
    fewest: int
    budget: int


def kernel(problem: Problem) -> Callable[..., Any]:
    """`advance(states, plan, chart, frame, data)` gives the count of draws, their states and step sizes."""
    from numpyro.infer.hmc_util import IntegratorState, build_tree, euclidean_kinetic_energy, velocity_verlet

    def advance(states: State, plan: Plan, chart: Chart, frame: Frame, data: Any) -> Any:
        def potential(z: jax.Array) -> jax.Array:
            x, log_jacobian = place(z, chart, frame)
            return problem.objective(x, data) - log_jacobian

        def transition(state: State, momentum: jax.Array, seed: jax.Array, step_size: jax.Array) -> State:
            tree = build_tree(
                velocity_verlet(potential, euclidean_kinetic_energy)[1],
                euclidean_kinetic_energy,
                IntegratorState(state.z, momentum, state.potential, state.gradient),
                jnp.ones(len(momentum)),
                step_size,
                jax.random.key(seed, impl="threefry2x32"),
                max_tree_depth=(plan.depth, DEEPEST),
            )
            return State(
                tree.z_proposal,
                tree.z_proposal_grad,
                tree.z_proposal_pe,
                place(tree.z_proposal, chart, frame)[0],
                tree.sum_accept_probs / tree.num_proposals,
                tree.num_proposals,
                tree.diverging,
            )

        side_by_side = jax.vmap(transition, in_axes=(0, 0, 0, None))

        def going(carried: Any) -> jax.Array:
            made, used = carried[:2]
            return (made < plan.most) & ((made < plan.fewest) | (used < plan.budget))

        def draw(carried: Any) -> Any:
            made, used, states, step_size, record = carried
            states = side_by_side(states, plan.momenta[made], plan.seeds[made], step_size)
            step_size *= jnp.exp(plan.gains[made] * (states.acceptance.mean() - plan.target))
            record = jax.tree.map(lambda every, one: every.at[made].set(one), record, (states, step_size))
            return made + 1, used + states.steps.sum(), states, step_size, record

        first = (states, jnp.asarray(plan.step_size))
        empty = jax.tree.map(lambda one: jnp.zeros((len(plan.gains), *one.shape), one.dtype), first)
        made, *_, record = jax.lax.while_loop(going, draw, (0, 0, *first, empty))
        return made, *record

    if "nuts" not in problem.kernels:
        problem.kernels["nuts"] = compiled(advance, identity=problem.identity)
    return problem.kernels["nuts"]
