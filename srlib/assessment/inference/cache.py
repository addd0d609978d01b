"""Keep compiled code between processes, found by what it is for.

JAX's own cache knows a program by its traced form, and tracing a model takes about as long as compiling it.
It also writes entries in place, where another process can read half of one, and never mends a damaged one.
"""

import hashlib
import os
import pickle
import platform
import sys
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.experimental import serialize_executable
from platformdirs import user_cache_dir

MOST_BYTES = 200_000_000
_SUFFIX = ".xla"
_CHECK_BYTES = 4


def _check(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECK_BYTES)


class Store:
    """A folder of entries that needs no lock. Whatever cannot be read or written is compiled again."""

    def __init__(self, path: Path, most_bytes: int = MOST_BYTES) -> None:
        self._path, self._most_bytes = path, most_bytes

    def get(self, key: str) -> bytes | None:
        file = self._path / f"{key}{_SUFFIX}"
        try:
            stored = file.read_bytes()
        except OSError:
            return None
        check, content = stored[:_CHECK_BYTES], stored[_CHECK_BYTES:]
        if not content or check != _check(content):
            return None
        with suppress(OSError):
            os.utime(file)
        return content

    def put(self, key: str, content: bytes) -> None:
        # It has an entry's suffix, so one that a killed process leaves behind is evicted in its turn.
        partial = self._path / f"{uuid.uuid4().hex}{_SUFFIX}"
        with suppress(OSError):
            try:
                self._path.mkdir(mode=0o700, parents=True, exist_ok=True)
                partial.write_bytes(_check(content) + content)
                partial.replace(self._path / f"{key}{_SUFFIX}")
            finally:
                partial.unlink(missing_ok=True)
            self._evict()

    def _evict(self) -> None:
        """Remove the entries that were used longest ago, until the rest fit."""
        entries = []
        for file in self._path.glob(f"*{_SUFFIX}"):
            with suppress(OSError):
                status = file.stat()
                entries.append((status.st_mtime_ns, status.st_size, file))
        total = 0
        for _, size, file in sorted(entries, reverse=True):
            total += size
            if total > self._most_bytes:
                with suppress(OSError):
                    file.unlink()


def own_store() -> Store | None:
    """srlib's cache, unless the user has given JAX a cache or has turned caching off."""
    settings = jax.config.values
    if settings["jax_compilation_cache_dir"] is not None or not settings["jax_enable_compilation_cache"]:
        return None
    return Store(Path(os.environ.get("SRLIB_CACHE") or user_cache_dir("srlib")).absolute() / "compiled")


@cache
def _software_and_machine() -> str:
    sources = hashlib.sha256()
    for file in sorted(Path(__file__).parents[2].rglob("*.py")):
        sources.update(file.read_bytes())
    packages = [version(name) for name in ("jax", "jaxlib", "numpyro", "numpy", "scipy")]
    processor = [platform.node(), platform.machine(), np.show_config("dicts").get("SIMD Extensions")]
    return repr([sources.hexdigest(), sys.version, packages, processor, os.environ.get("XLA_FLAGS")])


class Kept:
    """A function, compiled once for each shape of arguments. `identity` must settle all else that it does."""

    def __init__(self, jitted: Any, options: Callable[[], Any], identity: str, store: Store) -> None:
        self._jitted, self._options, self._identity, self._store = jitted, options, identity, store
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
        key = hashlib.sha256(repr([self._identity, shapes, _software_and_machine()]).encode()).hexdigest()
        # Whatever stops an entry from being loaded or saved, compiling gives the same code.
        if stored := self._store.get(key):
            with suppress(Exception):
                calls_outside, serialized = pickle.loads(stored)
                # Lowering also links outside routines, such as LAPACK's. Code that calls one would crash.
                if calls_outside:
                    self._jitted.lower(*arguments)
                return serialize_executable.deserialize_and_load(*serialized)
        lowered = self._jitted.lower(*arguments)
        executable = lowered.compile(self._options())
        with suppress(Exception):
            entry = "custom_call" in lowered.as_text(), serialize_executable.serialize(executable)
            self._store.put(key, pickle.dumps(entry))
        return executable
