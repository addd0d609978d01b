"""Chapter 2's pelagic assessment: the time for all 26 modes, and how well it finds a known truth.

python benchmarks/robustness.py [--replicates N]
python benchmarks/robustness.py --data DIR      the runs to 2003 on a data folder, beside the paper's
"""

import argparse
import time
from dataclasses import replace

import pandas as pd

from srlib.assessment.pelagic.fitting import fit
from srlib.assessment.pelagic.objective import PROBLEM
from srlib.book import Page
from srlib.book.robustness import stand_in
from srlib.book.robustness.analysis import Study
from srlib.book.robustness.battery import make_model


def timing(study: Study) -> None:
    fishery = study.fisheries["anchovy"]
    model = make_model(fishery, fishery.variants[0], study.shape)
    began = time.process_time()
    PROBLEM.value_and_gradient(model.space().start, model.arrays())
    PROBLEM.derived(model.space().start, model.arrays())
    compiled = time.process_time()
    runs = sum(len(battery.estimates) for battery in study.batteries.values())
    searching = time.process_time() - compiled
    print(f"CPU seconds: compiling {compiled - began:.1f}, then {runs} modes {searching:.1f}")


def recovery(study: Study, replicates: int) -> None:
    for species, battery in study.batteries.items():
        years, errors = battery.fishery.settings.mean_years, []
        for replicate in range(replicates):
            streams, history = stand_in.make(species, seed=2 * replicate)
            estimate = fit(replace(battery.base.model, streams=streams))
            found = estimate.values | {"mean_biomass": estimate.mean_biomass(years)}
            truth = stand_in.truth(species) | {"mean_biomass": history.loc[years, "biomass"].mean()}
            errors.append(
                {k: 100 * (found[k] / truth[k] - 1) for k in ("K", "a", "mean_biomass", "k_recruit", "sigma")}
            )
        print(f"\nSimulated {species}: percentiles of the error (%) in {replicates} data sets")
        print(pd.DataFrame(errors).quantile([0.1, 0.5, 0.9]).round(0).to_string())


def beside_paper(study: Study) -> None:
    for species in study.comparable:
        sides = {}
        for who, values in zip(("paper", "ours"), study.beside(species), strict=True):
            change = values["posterior"] - values["posterior"].iloc[0]
            sides[who] = values[["K", "a", "mean_biomass", "sigma"]].assign(change=change)
        print(pd.concat(sides, axis=1).round(2).to_string(), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, default=50)
    parser.add_argument("--data")
    arguments = parser.parse_args()
    study = Study(Page("robustness", data=arguments.data))
    if arguments.data:
        beside_paper(study)
    else:
        timing(study)
        recovery(study, arguments.replicates)
