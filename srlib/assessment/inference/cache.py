"""Keep compiled code between processes, in JAX's persistent cache.

JAX names and serialises the entries. Its own store would write them in place, where another process can
read half of one, and would never replace a damaged one, so this module stores them instead.
"""

import os
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
from platformdirs import user_cache_dir

MOST_BYTES = 200_000_000
# Begins the name of every function that srlib compiles. A program's other JAX code is not kept.
PREFIX = "srlib_"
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
        if PREFIX not in key:
            return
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


def _folder() -> Path:
    return Path(os.environ.get("SRLIB_CACHE") or user_cache_dir("srlib")).absolute() / "compiled"


def own_store() -> Store | None:
    """srlib's cache, if that is the one in use."""
    settings, folder = jax.config.values, _folder()
    in_use = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"] == str(folder)
    return Store(folder) if in_use else None


def switch_on() -> None:
    """Use srlib's cache folder, unless the user has given JAX a cache or has turned caching off."""
    settings = jax.config.values
    if settings["jax_compilation_cache_dir"] is not None or not settings["jax_enable_compilation_cache"]:
        return
    try:
        # JAX has no public way to supply a store. If this one goes, nothing is cached and a test fails.
        from jax._src import compilation_cache

        open_own_store = compilation_cache.get_file_cache
    except (ImportError, AttributeError):
        return
    folder = _folder()

    def open_store(path: str) -> Any:
        return (Store(folder), path) if path == str(folder) else open_own_store(path)

    compilation_cache.get_file_cache = open_store
    jax.config.update("jax_compilation_cache_dir", str(folder))
    # JAX's default keeps only what took a second to compile.
    threshold = "jax_persistent_cache_min_compile_time_secs"
    if settings[threshold] == 1 and threshold.upper() not in os.environ:
        jax.config.update(threshold, 0.0)
