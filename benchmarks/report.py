"""CPU time of `srlib report` on real files, start-up included: python benchmarks/report.py

The files are other people's, and are read from ../shared/outside.
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"
HAKE, COD = "formats/ss3_324_hake2015", "formats/sam_summary_cod/summary.txt"
CASES = {
    "Stock Synthesis report, 41 pairs": [f"{HAKE}/Report.sso"],
    "999 posterior draws": [f"{HAKE}/derived_posteriors.sso"],
    "328 stocks": ["corpus/ram_v441.csv"],
    "SAM summary, 55 pairs": [COD],
    "the same, AR(1)": [COD, "--ar1"],
    "the same, Laplace": [COD, "--errors", "laplace"],
    "the same, Laplace and AR(1)": [COD, "--errors", "laplace", "--ar1"],
}


def one(case: str) -> None:
    from srlib.cli import main

    file, *options = CASES[case]
    with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
        status = main(["report", str(OUTSIDE / file), "--out", out, *options])
    print(f"{case:<36}{time.process_time():>6.1f}" if status == 0 else f"{case:<36}failed")


if __name__ == "__main__":
    if not OUTSIDE.is_dir():
        sys.exit("Skipped: the third-party reference data (../shared/outside) are not on this machine.")
    if len(sys.argv) > 1:
        one(sys.argv[1])
    else:
        print(f"{'':<36}{'CPU s':>6}", flush=True)
        for name in CASES:
            subprocess.run([sys.executable, __file__, name], check=True, stderr=subprocess.DEVNULL)
