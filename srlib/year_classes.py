"""Year-class strengths: their forms and priors, and data simulated from an age-structured model."""

from srlib.assessment.simulation import simulate
from srlib.recruitment.year_class import bias_ramp, from_deviations, standardise
from srlib.recruitment.year_class_standardised import corrected_prior, simulate_standardised

__all__ = [
    "bias_ramp",
    "corrected_prior",
    "from_deviations",
    "simulate",
    "simulate_standardised",
    "standardise",
]
