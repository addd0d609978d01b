"""Chapter 2's pelagic assessment: the time for all 26 modes, and how well it finds a known truth.

python benchmarks/robustness.py [--replicates N]
"""

import argparse
import time
from dataclasses import replace
from typing import Any

import pandas as pd

import srlib
from srlib import pelagic
from srlib.book import Page

QUANTITIES = ("K", "a", "mean_biomass", "biomass", "sigma")


def load(page: Page, species: str) -> tuple[pelagic.PelagicAssessment, pelagic.RobustnessTests]:
    tests = pelagic.read_tests(page.data_set("robustness_tests").path(f"{species}.csv"))
    biology = page.data.all_settings["robustness"][species]
    return pelagic.load_pelagic(page.data_set(f"pelagic_{species}").folder, **biology, **tests.base), tests


def timing(page: Page) -> None:
    stocks = [load(page, species) for species in ("anchovy", "sardine")]
    began = time.process_time()
    stocks[0][0].long_run(None)
    compiled = time.process_time()
    runs = sum(len(srlib.sensitivity(model, tests.changes).outcomes) for model, tests in stocks)
    searching = time.process_time() - compiled
    print(f"CPU seconds: compiling or loading {compiled - began:.1f}, then {runs} modes {searching:.1f}")


def recovery(page: Page, species: str, replicates: int) -> None:
    from robustness_paper import Paper
    from robustness_stand_in import make

    model, paper = load(page, species)[0], Paper(species, page.data.published(""))
    errors: list[dict[str, Any]] = []
    for replicate in range(replicates):
        streams, history = make(paper, seed=2 * replicate)
        found, biomass = replace(model, streams=streams).mode().values, history["biomass"]
        truth = {
            **paper.values.iloc[0],
            "mean_biomass": biomass[model.mean_years].mean(),
            "biomass": biomass.iloc[-1],
        }
        errors.append({name: 100 * (found[name] / truth[name] - 1) for name in QUANTITIES})
    print(f"\nSimulated {species}: percentiles of the error (%) in {replicates} data sets")
    print(pd.DataFrame(errors).quantile([0.1, 0.5, 0.9]).round(0).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, default=40)
    replicates, page = parser.parse_args().replicates, Page("robustness")
    timing(page)
    for species in ("anchovy", "sardine"):
        recovery(page, species, replicates)
