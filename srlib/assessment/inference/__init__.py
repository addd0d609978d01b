"""Bounded mode-finding and NUTS for any objective written in JAX.

    problem = Problem(objective, derived)       # objective(x, data): minus the log posterior
    space = Space(names, start, lower, upper)   # lower == upper fixes a coordinate
    mode = find_mode(problem, space, data)
    posterior = sample(problem, space, data, mode.x, monitor=("B0", "depletion"))

A problem compiles once: `data` (any pytree of arrays) and the space may change between calls as long as
their shapes do not. Importing this package switches JAX to double precision.
"""

from importlib.util import find_spec

from srlib.errors import Lacking

if not (find_spec("jax") and find_spec("numpyro")):
    raise Lacking(
        "The assessment models need JAX and NumPyro, which are not installed. JAX is not made for Intel Macs "
        "or for Windows on Arm, so there use another computer; elsewhere, run: pip install jax numpyro"
    )

from srlib.assessment.inference.diagnostics import Convergence, effective_draws, r_hat
from srlib.assessment.inference.mode import Mode, find_mode
from srlib.assessment.inference.posterior import Posterior
from srlib.assessment.inference.problem import Problem, Space
from srlib.assessment.inference.sampling import Sampler, sample

__all__ = [
    "Convergence",
    "Mode",
    "Posterior",
    "Problem",
    "Sampler",
    "Space",
    "effective_draws",
    "find_mode",
    "r_hat",
    "sample",
]
