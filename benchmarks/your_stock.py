"""What an assessment costs: python benchmarks/your_stock.py [FOLDER]

FOLDER holds real assessments, one to a subfolder. Each is read, and three are built into a book beside the
default one. Their chapter on reference points is also set against one run of the plain NumPy simulator.
The exit status is 1 if a read takes 2 s, a build 1.3 times the default, or the chapter 25 such runs or 1 GB.
Peak memory needs Linux or macOS.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from reference_points import invented_stock, plain

import srlib

ROOT = Path(__file__).resolve().parents[1]
BUILT = ("taf_cod_347d", "sam_wbss_2026", "ss_herring")


def cost(*arguments: object, **variables: str) -> tuple[float, float, float]:
    """The elapsed seconds, CPU seconds and peak MB of a Python process."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | variables)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> int:
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "outside" / "assessments"
    missed = False
    for path in sorted(filter(Path.is_dir, folder.iterdir())):
        start = time.perf_counter()
        srlib.read_stock(path)
        print(f"Reading {path.name}: {(seconds := time.perf_counter() - start):.2f} s")
        missed |= seconds > 2

    stock, start = invented_stock(), time.process_time()
    plain(stock)
    print(f"One plain NumPy run: {(single := time.process_time() - start):.2f} s")
    for name in BUILT:
        given = {"SRLIB_ASSESSMENT": json.dumps({"path": str(folder / name)}), "OMP_NUM_THREADS": "1"}
        _, cpu, memory = cost(ROOT / "tests" / "book" / "in_process.py", "reference_points", **given)
        print(f"Reference points of {name}: {cpu:.1f} s, {cpu / single:.1f} such runs, {memory:.0f} MB")
        missed |= cpu > 25 * single or memory > 1000

    with tempfile.TemporaryDirectory() as out:
        default, cpu, _ = cost("-m", "srlib", "build", "--out", Path(out, "default"))
        print(f"The default book: {default:.0f} s, {cpu:.0f} s of CPU")
        for name in BUILT:
            seconds, cpu, _ = cost(
                "-m", "srlib", "build", "--out", Path(out, name), "--assessment", folder / name
            )
            print(f"The book of {name}: {seconds:.0f} s, {seconds / default:.2f} of that; {cpu:.0f} s of CPU")
            missed |= seconds > 1.3 * default
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
