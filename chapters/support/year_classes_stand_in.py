"""The three simulated stocks. Run as a script, this draws their observations in data/models again.

Each folder's model.toml, catches and sampling design are the input, and its starting values are the truth.
data/sources.toml says which of them follow a real stock.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import srlib
from srlib.assessment.model import Model
from srlib.assessment.sensitivity.runs import Run, Runs
from srlib.assessment.simulation import Simulated, simulate
from srlib.output import write_csv

TRUE_SIGMA_R = {"roughy_like": 0.9, "whiting_like": 1.0, "ling_like": 0.5}
SEED = 2021


class Truth(NamedTuple):
    b0: float
    status: float
    sigma_r: float
    # The standard deviation of the ln YCS that were drawn, which differs from sigma_r by chance.
    drawn_spread: float
    trajectory: pd.DataFrame


def stand_in(name: str, design: Model) -> Simulated:
    """One bundled stock, with the population behind it."""
    return simulate(design, TRUE_SIGMA_R[name], [SEED, list(TRUE_SIGMA_R).index(name)])


def truth(name: str, design: Model) -> Truth:
    """What a perfect assessment of a bundled stock would find."""
    population = stand_in(name, design).truth
    path = population.trajectory.set_index("year").rename(columns={"ssb": "biomass", "depletion": "status"})
    drawn = [population.parameters[f"ycs_{year}"] for year in design.year_classes.query("estimated")["year"]]
    spread = float(np.log(drawn).std(ddof=1))
    return Truth(population.parameters["B0"], path["status"].iloc[-1], TRUE_SIGMA_R[name], spread, path)


def repeat(
    errors: Callable[..., Any],
    designs: Mapping[str, Model],
    replicates: Any,
    runs: Runs,
    name: str,
    forms: Mapping[str, Mapping[str, Any]],
    sigma_r: Sequence[float],
) -> pd.DataFrame:
    """What `errors` finds in each form at each sigma_R, as stored runs. Empty without the stand-in."""
    if name not in designs:
        return pd.DataFrame()
    plan = {"count": replicates.at_mode, "seed": replicates.seed}
    first = simulate(designs[name], TRUE_SIGMA_R[name], [replicates.seed, 0]).model
    cases, studies = list(product(forms, sigma_r)), {}
    for form, spread in cases:
        changes = {**forms[form], "sigma_r": spread}
        # This value moves if the model or the simulator does, and the study is then redone.
        probe = srlib.Assessment(first, first.spec.year_classes.changed(**changes)).objective()
        job = partial(errors, designs[name], TRUE_SIGMA_R[name], changes, **plan)
        studies[f"replicates {name} {form} {spread:g}"] = Run(plan | changes, [probe], job)
    found = map(pd.DataFrame, runs.summaries(studies).values())
    return pd.concat(found, keys=cases, names=["Form", "Assumed σR", "Data set"])


def redraw(folder: Path) -> None:
    """Replace a stand-in's indices and compositions."""
    model = stand_in(folder.name, srlib.load_model(folder)).model
    write_csv(model.indices, folder / "indices.csv")
    write_csv(model.compositions.replace(float("inf"), None), folder / "compositions.csv")


if __name__ == "__main__":
    for stock in TRUE_SIGMA_R:
        redraw(Path(__file__).resolve().parents[2] / "data" / "models" / stock)
