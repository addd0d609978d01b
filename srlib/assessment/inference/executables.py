"""Find compiled code by what it is for, so that a later process need not trace the model to look it up.

JAX's cache knows a program by its traced form, and tracing a model takes about as long as compiling it.
"""

import hashlib
import os
import pickle
import platform
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable

from srlib.assessment.inference.cache import PREFIX, Store


@cache
def _software_and_machine() -> str:
    sources = hashlib.sha256()
    for file in sorted(Path(__file__).parents[2].rglob("*.py")):
        sources.update(file.read_bytes())
    packages = [version(name) for name in ("jax", "jaxlib", "numpyro", "numpy", "scipy")]
    processor = [platform.node(), platform.machine(), np.show_config("dicts").get("SIMD Extensions")]
    return repr([sources.hexdigest(), sys.version, packages, processor, os.environ.get("XLA_FLAGS")])


class Kept:
    """A jitted function. `identity` must settle all that it computes, but for its arguments."""

    def __init__(self, jitted: Any, identity: str, store: Store) -> None:
        self._jitted, self._identity, self._store = jitted, identity, store
        self._loaded: dict[str, Callable[..., Any]] = {}
        self._latest: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        # Describing the arguments costs more than a gradient, and an executable refuses other shapes itself.
        if self._latest:
            with suppress(TypeError):
                return self._latest(*arguments)
        leaves, tree = jax.tree.flatten(arguments)
        shapes = repr([tree, [jax.typeof(leaf) for leaf in leaves]])
        if shapes not in self._loaded:
            self._loaded[shapes] = self._executable(shapes, arguments)
        self._latest = self._loaded[shapes]
        return self._latest(*arguments)

    def _executable(self, shapes: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        digest = hashlib.sha256(repr([self._identity, shapes, _software_and_machine()]).encode())
        key = PREFIX + digest.hexdigest()
        # Whatever stops an entry from being loaded or saved, compiling gives the same code.
        if stored := self._store.get(key):
            with suppress(Exception):
                return serialize_executable.deserialize_and_load(*pickle.loads(stored))
        lowered = self._jitted.lower(*arguments)
        executable = lowered.compile()
        # Tracing also links outside routines, such as LAPACK's. Code that calls one would crash without it.
        if "custom_call" not in lowered.as_text():
            with suppress(Exception):
                self._store.put(key, pickle.dumps(serialize_executable.serialize(executable)))
        return executable
