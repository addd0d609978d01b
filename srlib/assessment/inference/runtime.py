"""How JAX is set up: double precision, and a compiler tuned for very many very small arrays."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)

# These three take effect only before JAX first computes. Failing that, results are the same but slower.
# A gradient is too little work to share: handing it between threads costs more than it saves.
jax.config.update("jax_cpu_enable_async_dispatch", False)
os.environ.setdefault("PJRT_NPROC", "1")
# XLA runs a loop's body as many tiny kernels unless the loop is "small" enough to compile as one.
if "xla_backend_extra_options" not in (_flags := os.environ.get("XLA_FLAGS", "")):
    _option = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=300000"
    os.environ["XLA_FLAGS"] = f"{_flags} {_option}".strip()

_TUNED = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_multi_thread_eigen": False,
}


@cache
def _options() -> dict[str, Any]:
    """The tuned options, unless this release of XLA no longer knows them."""
    try:
        jax.jit(lambda x: x, compiler_options=_TUNED).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:
        return {}
    return _TUNED


def compiled(function: Callable[..., Any], *, seldom_run: bool = False) -> Callable[..., Any]:
    """`jax.jit` with the tuned options. What is seldom run is not optimised, and so compiles sooner."""
    effort = {"xla_backend_optimization_level": 0} if seldom_run and _options() else {}
    return jax.jit(function, compiler_options={**_options(), **effort})


def on_device(data: Any) -> Any:
    """Copy the data once, and not at every call."""
    return jax.device_put(jax.tree.map(np.asarray, data))
