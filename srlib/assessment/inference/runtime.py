"""How JAX is set up: double precision, and a compiler tuned for very many very small arrays."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from srlib.assessment.inference.cache import Kept, own_store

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
    "xla_cpu_parallel_codegen_split_count": 1,
    # Higher levels take nearly twice as long to compile, and run no faster.
    "xla_backend_optimization_level": 1,
}


@cache
def _known(option: str, value: Any) -> bool:
    """Options come and go with releases of XLA, and one that is unknown stops the whole compilation."""
    try:
        jax.jit(lambda x: x, compiler_options={option: value}).lower(0.0).compile()
    except jax.errors.JaxRuntimeError:
        return False
    return True


def compiled(
    function: Callable[..., Any], *, seldom_run: bool = False, identity: str | None = None
) -> Callable[..., Any]:
    """`jax.jit` with the tuned options. What is seldom run is not optimised, and so compiles sooner.

    Functions of one name and `identity` must compute the same. They are then compiled once on a machine.
    """
    wanted = _TUNED | ({"xla_backend_optimization_level": 0} if seldom_run else {})

    def options() -> dict[str, Any]:
        return {option: value for option, value in wanted.items() if _known(option, value)}

    if identity and (store := own_store()):
        return Kept(jax.jit(function), options, repr([function.__name__, seldom_run, identity]), store)
    return jax.jit(function, compiler_options=options())


def row_by_row(
    function: Callable[[jax.Array, Any], Any], rows_a_call: int, **how: Any
) -> Callable[[Any, Any], Any]:
    """`function(x, data)` for one vector x or an array of them, whose leading axes the results keep.

    Calling compiled code costs as much as a gradient does, so each call loops over many rows.
    """
    traced = jax.jit(function)

    def loop(rows: jax.Array, count: jax.Array, data: Any) -> Any:
        def fill(index: jax.Array, found: Any) -> Any:
            return jax.tree.map(lambda every, one: every.at[index].set(one), found, traced(rows[index], data))

        shapes = jax.eval_shape(traced, rows[0], data)
        empty = jax.tree.map(lambda one: jnp.zeros((rows_a_call, *one.shape), one.dtype), shapes)
        return jax.lax.fori_loop(0, count, fill, empty)

    loop.__name__ = function.__name__
    call = compiled(loop, **how)

    def some(rows: Any, data: Any) -> Any:
        padded = np.zeros((rows_a_call, rows.shape[1]))
        padded[: len(rows)] = rows
        return jax.tree.map(lambda found: np.asarray(found)[: len(rows)], call(padded, len(rows), data))

    def every(x: Any, data: Any) -> Any:
        *leading, size = np.shape(x)
        rows = np.reshape(x, (-1, size))
        parts = [some(rows[first : first + rows_a_call], data) for first in range(0, len(rows), rows_a_call)]
        return jax.tree.map(
            lambda *found: np.concatenate(found).reshape((*leading, *found[0].shape[1:])), *parts
        )

    return every


def on_device(data: Any) -> Any:
    """Copy the data once, and not at every call."""
    return jax.device_put(jax.tree.map(np.asarray, data))
