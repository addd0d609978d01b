"""Simulate a data set from a model whose starting values are the truth."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from srlib.assessment.model import Model
from srlib.recruitment.year_class import from_deviations

if TYPE_CHECKING:
    from srlib.assessment.assessment import Evaluation


class Simulated(NamedTuple):
    """A model with simulated observations, and the population that they were drawn from."""

    model: Model
    truth: "Evaluation"


def simulate(design: Model, sigma_r: float, seed: int | list[int]) -> Simulated:
    """Draw lognormal year classes, then the indices and compositions that the design's rows call for.

    The year classes are not standardised: their expectation is 1, and their mean is whatever was drawn.
    """
    # Only now, so that the rest of `srlib.year_classes` works without JAX.
    from srlib.assessment.assessment import Assessment

    rng = np.random.default_rng(seed)
    years = design.year_classes.query("estimated")["year"]
    strengths = from_deviations(rng.normal(0.0, sigma_r, len(years)), sigma_r)
    as_drawn = design.spec.year_classes.changed(form="unstandardised")
    values = {f"ycs_{year}": strength for year, strength in zip(years, strengths, strict=True)}
    truth = Assessment(design, as_drawn).evaluate(values)

    sd = truth.indices["sd"].to_numpy()
    observed = truth.indices["expected"] * from_deviations(rng.normal(0.0, sd), sd)
    samples = truth.compositions
    sizes, expected = samples["sample_size"].to_numpy(), samples["expected"].to_numpy()
    proportions = np.zeros(len(samples))
    for _, rows in sorted(samples.groupby(["series", "year"]).indices.items()):
        size = round(sizes[rows[0]])
        proportions[rows] = rng.multinomial(size, expected[rows] / expected[rows].sum()) / size
    model = replace(
        design,
        # A run of weak year classes may not bear the catch that was planned.
        catches=design.catches.assign(catch=truth.fisheries["taken"].round()),
        indices=design.indices.assign(value=observed.round()),
        compositions=design.compositions.assign(proportion=pd.Series(proportions, samples.index)),
    )
    return Simulated(model, truth)
