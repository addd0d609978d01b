"""The assessment of a short-lived pelagic stock, after Cunningham and Butterworth (2004): docs/models.md."""

from srlib.assessment.pelagic.assessment import PelagicAssessment
from srlib.assessment.pelagic.assumptions import Assumptions, Biology, Priors, Stock
from srlib.assessment.pelagic.curves import biomass_per_recruit, carrying_capacity, recruits, steepness
from srlib.assessment.pelagic.model import FILES
from srlib.assessment.pelagic.results import PelagicFit, PelagicPosterior
from srlib.assessment.pelagic.simulation import Design, simulate
from srlib.readers.pelagic import load_pelagic, read_streams
from srlib.readers.pelagic_tests import RobustnessTests, read_tests

__all__ = [
    "FILES",
    "Assumptions",
    "Biology",
    "Design",
    "PelagicAssessment",
    "PelagicFit",
    "PelagicPosterior",
    "Priors",
    "RobustnessTests",
    "Stock",
    "biomass_per_recruit",
    "carrying_capacity",
    "load_pelagic",
    "read_streams",
    "read_tests",
    "recruits",
    "simulate",
    "steepness",
]
