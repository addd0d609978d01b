"""The rolling study of many stocks against one fit at a time: python benchmarks/forecast.py [FOLDER]

FOLDER holds ram_v441.csv. The loop calls `srlib.fit` at each origin, without forecasting; it is timed on
every twentieth stock and scaled up. The exit status is 1 if the study takes a minute of CPU, or 1 GB.
"""

import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import pandas as pd

import srlib
from srlib.recruitment.forecast import MODELS, WITHOUT_CURVE

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "outside" / "corpus"


def loop(table: pd.DataFrame, origins: pd.DataFrame) -> None:
    curves = [model for model in MODELS if model not in tuple(WITHOUT_CURVE)]
    for stock, year in origins.itertuples(index=False):
        past = table[(table["stock"] == stock) & (table["year"] <= year)]
        for model in curves:
            srlib.fit(past, **(model if isinstance(model, dict) else {"curve": model}))


def main() -> int:
    warnings.simplefilter("ignore")
    table = pd.read_csv(Path(sys.argv[1] if sys.argv[1:] else CORPUS) / "ram_v441.csv")
    start = time.process_time()
    skill = srlib.forecast_skill(table)
    rows, study = len(skill.table), time.process_time() - start
    tracemalloc.start()
    srlib.forecast_skill(table)
    memory = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    scores = skill.scores
    origins = scores[["stock"]].assign(year=scores["year"] - scores["horizon"]).drop_duplicates()
    some = origins[origins["stock"].isin(origins["stock"].unique()[::20])]
    start = time.process_time()
    loop(table[table["stock"].isin(some["stock"])], some)
    looped = (time.process_time() - start) * len(origins) / len(some)
    print(f"{origins['stock'].nunique()} stocks, {len(origins)} origins, {len(MODELS)} models, {rows} rows")
    print(f"Study {study:.1f} s and {memory:.0f} MB; loop {looped:.0f} s, {looped / study:.0f} times as long")
    return int(study > 60 or memory > 1000)


if __name__ == "__main__":
    sys.exit(main())
