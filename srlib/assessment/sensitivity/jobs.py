"""Independent jobs, spread over this machine's cores or sent to a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import joblib

from srlib.errors import InputError
from srlib.processes import end_with
from srlib.words import duration

Job = Callable[[], Any]

# Each worker compiles its own copy of a model and holds about a gigabyte.
MOST_WORKERS = 8
CONNECT_SECONDS = 10


def run_jobs(jobs: Mapping[str, Job], scheduler: str | None = None) -> Iterator[tuple[str, Any]]:
    """Yield each job's name and result as it finishes.

    A job is called with no arguments in another process, so it must pickle: a `functools.partial`
    of a module-level function is the usual form. Workers last from job to job, so whatever one
    job caches (a compiled model) serves the next.
    """
    if not jobs:
        return iter(())
    return _on_cluster(jobs, scheduler) if scheduler else _on_cores(jobs)


def with_progress(
    results: Iterable[tuple[str, Any]], total: int, report: Callable[[str], None], quiet_seconds: float = 0
) -> Iterator[tuple[str, Any]]:
    """Pass on named results, and report each, with the time left, once the caller has dealt with it."""
    began = time.monotonic()
    for done, (name, result) in enumerate(results, start=1):
        yield name, result
        elapsed = time.monotonic() - began
        if elapsed >= quiet_seconds:
            left = f", about {duration(elapsed / done * (total - done))} left" if done < total else ""
            report(f"finished: run {done} of {total}{left} ({name})")


def _named(name: str, job: Job) -> tuple[str, Any]:
    return name, job()


def _on_cores(jobs: Mapping[str, Job]) -> Iterator[tuple[str, Any]]:
    workers = min(len(jobs), joblib.cpu_count(), MOST_WORKERS)
    parallel = joblib.Parallel(
        n_jobs=workers,
        batch_size=1,
        return_as="generator_unordered",
        max_nbytes=None,
        initializer=end_with,
        initargs=(os.getpid(),),
    )
    # A grid tends to end with its widest priors, the slowest runs. Begun last, they leave cores idle.
    names = reversed(list(jobs)) if workers > 1 else jobs
    yield from parallel(joblib.delayed(_named)(name, jobs[name]) for name in names)


def _on_cluster(jobs: Mapping[str, Job], scheduler: str) -> Iterator[tuple[str, Any]]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address, "
            "or leave out --scheduler to use this machine's cores."
        ) from error
    with client:
        futures = [client.submit(_named, name, job, pure=False) for name, job in jobs.items()]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
