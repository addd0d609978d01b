"""The three curves in the (a, b) forms of Cunningham and Butterworth (2004).

Hockey stick a min(1, S/b); Beverton-Holt a S / (b + S); Ricker a S exp(-b S).
"""

from typing import Any

import numpy as np

from srlib.recruitment.curves.forms import get_curve

FORMS = ("hockey_stick", "beverton_holt", "ricker")
# The paper's recruitment variance is this, squared, plus lambda_0 squared.
LEAST_SIGMA = 0.4
# b = 0 (a steepness of 1) is an infinite alpha; this gives the same answers in finite numbers.
_LEAST_B = 1e-30


def recruitment_sigma(lambda2_0: Any, xp: Any = np) -> Any:
    return xp.sqrt(LEAST_SIGMA**2 + lambda2_0)


def biomass_per_recruit(weights: Any, m_juvenile: Any, m_adult: Any, xp: Any = np) -> Any:
    """Unfished November biomass from one recruit, phi. `weights` start at age 1; there is no plus group."""
    return xp.asarray(weights) @ survivorship(len(weights), m_juvenile, m_adult, xp)


def survivorship(ages: int, m_juvenile: Any, m_adult: Any, xp: Any = np) -> Any:
    """The share of recruits that reaches each age from 1, with no fishing."""
    return xp.exp(-m_juvenile - m_adult * xp.arange(ages))


def mean_yield(phi: Any, sigma: Any, xp: Any = np) -> Any:
    """Biomass from each median recruit: the curves give medians, and an equilibrium needs the mean."""
    return phi * xp.exp(sigma**2 / 2)


def to_alpha_beta(form: str, a: Any, b: Any, xp: Any = np) -> dict[str, Any]:
    if form == "ricker":
        return {"alpha": a, "beta": b}
    return {"alpha": a / xp.maximum(b, _LEAST_B), "beta": a}


def recruits(form: str, biomass: Any, a: Any, b: Any, xp: Any = np) -> Any:
    return get_curve(form)(biomass, **to_alpha_beta(form, a, b, xp), xp=xp)


def carrying_capacity(form: str, a: Any, b: Any, phi: Any, sigma: Any, xp: Any = np) -> Any:
    """K, the mean unfished biomass; 0 if the stock cannot replace itself."""
    return get_curve(form).unfished_biomass(
        mean_yield(phi, sigma, xp), **to_alpha_beta(form, a, b, xp), xp=xp
    )


def steepness(form: str, a: Any, b: Any, phi: Any, sigma: Any, xp: Any = np) -> Any:
    return get_curve(form).steepness(mean_yield(phi, sigma, xp), **to_alpha_beta(form, a, b, xp), xp=xp)


def b_from_ratio(form: str, a: Any, b_over_k: Any, phi: Any, sigma: Any, xp: Any = np) -> Any:
    """The b of a hockey stick or a Beverton-Holt curve that is this share of its own K."""
    share = b_over_k if form == "hockey_stick" else b_over_k / (1 + b_over_k)
    return share * a * mean_yield(phi, sigma, xp)
