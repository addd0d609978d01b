"""Year-class strengths: their forms and priors, and data simulated from an age-structured model."""

from srlib.assessment.simulation import simulate
from srlib.recruitment.year_class import (
    bias_ramp,
    deviation_term,
    from_deviations,
    lognormal_term,
    standardise,
)
from srlib.recruitment.year_class_standardised import (
    Lognormal,
    corrected_prior,
    fenton_wilkinson,
    simulate_standardised,
)

__all__ = [
    "Lognormal",
    "bias_ramp",
    "corrected_prior",
    "deviation_term",
    "fenton_wilkinson",
    "from_deviations",
    "lognormal_term",
    "simulate",
    "simulate_standardised",
    "standardise",
]
