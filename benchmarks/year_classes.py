"""The cost of chapter 3's experiment: with its stored runs and, given --fresh, redoing them all."""

import argparse
import tempfile
import time

import numpy as np
import psutil

from srlib.book import Page
from srlib.book.year_classes.experiment import run_experiment
from srlib.book.year_classes.inputs import load


def measure(fresh):
    """Run the experiment, counting the time and memory of this process and its workers."""
    me, memory = psutil.Process(), []

    def family():
        return [me, *me.children(recursive=True)]

    def cpu():
        return sum(sum(process.cpu_times()[:2]) for process in family())

    def note_memory(_):
        memory.append(sum(process.memory_info().rss for process in family()))

    with tempfile.TemporaryDirectory() as out:
        page = Page("year_classes", out=out)
        page.fresh, page.progress = fresh, note_memory
        started, used = time.perf_counter(), cpu()
        experiment = run_experiment(page, load(page.data, page.settings), page.settings)
        note_memory("")
        print(
            f"{'fresh' if fresh else 'stored':6}  {cpu() - used:6.0f} CPU-s  "
            f"{time.perf_counter() - started:6.0f} s elapsed  {max(memory) / 1e9:4.1f} GB  "
            f"{experiment.posteriors['converged'].sum()} of {len(experiment.posteriors)} runs converged",
            flush=True,
        )
    return experiment.posteriors


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fresh", action="store_true")
    fresh = parser.parse_args().fresh
    stored = measure(False)
    if fresh:
        gaps = np.abs(measure(True)["b0"] / stored["b0"] - 1)
        print(
            f"Median B0, fresh against stored: typically {gaps.median():.1%} apart, at most {gaps.max():.1%}"
        )
