"""The cost of redoing every long run, and how near the new medians come to the stored ones.

    python benchmarks/fresh_build.py [--against PYTHON]

Each build starts with no compiled code. PYTHON is an interpreter with another version of srlib.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

STORED = Path(__file__).resolve().parents[1] / "data" / "runs"
# The standard error of a normal sample's median, over that of its mean.
MEDIAN_ERROR = np.sqrt(np.pi / 2)


def fresh_build(python, folder):
    """The time and memory of one build, with all its workers."""
    folder.mkdir()
    command = [python, "-m", "srlib", "build", "--fresh", "--out", "out"]
    variables = os.environ | {"SRLIB_CACHE": str(folder / "cache")}
    began, cpu, peak = time.perf_counter(), {}, 0
    build = psutil.Popen(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL)
    while build.poll() is None:
        memory = 0
        with suppress(psutil.Error):
            for process in [build, *build.children(recursive=True)]:
                cpu[process.pid] = sum(process.cpu_times()[:2])
                # Where the system can tell, a library that the processes share is counted once.
                used = process.memory_full_info()
                memory += getattr(used, "pss", used.rss)
        peak = max(peak, memory)
        time.sleep(1)
    if build.returncode:
        raise SystemExit(f"The build with {python} failed.")
    return {"elapsed, s": time.perf_counter() - began, "CPU, s": sum(cpu.values()), "peak, GB": peak / 1e9}


def records(folder):
    found = {path: json.loads(path.read_text(encoding="utf-8")) for path in folder.glob("*/*.json")}
    return {
        path.stem: record for path, record in found.items() if "effective_draws" in record.get("summary", ())
    }


def log_median(summary):
    """The log of the median B0 or K, and its Monte Carlo error if the posterior is near lognormal."""
    lower, median, upper = np.log(summary.get("b0") or summary["percentiles"]["K"])
    return median, MEDIAN_ERROR * (upper - lower) / (2 * 1.96) / np.sqrt(summary["effective_draws"])


def agreement(fresh):
    stored, rows = records(STORED).values(), {}
    for name, run in records(fresh).items():
        same = next(
            each
            for each in stored
            if each["settings"] == run["settings"]
            and len(each["probes"]) == len(run["probes"])
            and np.allclose(each["probes"], run["probes"], rtol=1e-9)
        )
        (new, new_error), (old, old_error) = log_median(run["summary"]), log_median(same["summary"])
        rows[name] = {
            "converged": run["summary"].get("converged", not run["summary"].get("failures")),
            "effective draws": run["summary"]["effective_draws"],
            "gap": np.expm1(new - old),
            "z": (new - old) / np.hypot(new_error, old_error),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(
        f"{table['converged'].sum()} of {len(table)} runs converged, with a median of "
        f"{table['effective draws'].median():.0f} effective draws.\n"
        f"Medians are typically {table['gap'].abs().median():.1%} from the stored ones.\n"
        f"In Monte Carlo errors, the gaps have a root mean square of "
        f"{np.sqrt((table['z'] ** 2).mean()):.2f}, and "
        f"{(table['z'].abs() < 2).sum()} are under 2. The largest:"
    )
    print(table.sort_values("z", key=abs).tail(4).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--against", metavar="PYTHON")
    other = parser.parse_args().against
    with tempfile.TemporaryDirectory() as scratch:
        costs = pd.DataFrame({"this": fresh_build(sys.executable, Path(scratch) / "this")})
        agreement(Path(scratch) / "this" / "out" / "runs")
        print(costs.round(2), flush=True)
        if other:
            costs["other"] = pd.Series(fresh_build(other, Path(scratch) / "other"))
            print(costs.assign(ratio=costs["other"] / costs["this"]).round(2))


if __name__ == "__main__":
    main()
