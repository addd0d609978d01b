"""Prior terms as Casal2 counts them: minus log densities on the natural scale, without constants."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from srlib.assessment.biology import Array
from srlib.assessment.model import Model
from srlib.assessment.spec import Prior, YearClasses
from srlib.recruitment import year_class

# A lognormal's mode is exp(log mean - variance), so this one's is 1.
NEARLY_UNIFORM_SD = 4.0
NEARLY_UNIFORM_LOG_MEAN = NEARLY_UNIFORM_SD**2


class PriorTerms(NamedTuple):
    """Every kind of prior as coefficients of one formula, so that changing a prior compiles nothing."""

    log_weight: Array
    log_centre: Array
    log_precision: Array
    centre: Array
    precision: Array

    @classmethod
    def of(cls, priors: Sequence[Prior | None]) -> "PriorTerms":
        return cls(*np.array([_coefficients(prior) for prior in priors]).T)

    def at(self, x: Array) -> Array:
        logged = jnp.log(jnp.where(self.log_weight > 0, x, 1.0))
        squares = (
            self.log_precision * (logged - self.log_centre) ** 2 + self.precision * (x - self.centre) ** 2
        )
        return self.log_weight * logged + squares / 2


def _coefficients(prior: Prior | None) -> tuple[float, ...]:
    if prior is None or prior.mean is None:
        return (float(prior is not None and prior.prior == "uniform_log"), 0.0, 0.0, 0.0, 0.0)
    if prior.sd is not None:
        return (0.0, 0.0, 0.0, prior.mean, prior.sd**-2)
    variance = np.log1p(np.square(prior.cv or 0.0))
    return (1.0, np.log(prior.mean) - variance / 2, 1 / variance, 0.0, 0.0)


class YearClassTerms(NamedTuple):
    """A choice of `YearClasses` as arrays, so that changing it compiles nothing."""

    estimated: Array
    standardised: Array
    switches: Array

    @classmethod
    def of(cls, model: Model, choice: YearClasses) -> "YearClassTerms":
        nearly_uniform, uniform = choice.prior == "nearly_uniform", choice.prior == "uniform"
        switches = [
            NEARLY_UNIFORM_LOG_MEAN if nearly_uniform else np.log(choice.mean),
            not nearly_uniform,
            not uniform,
            choice.jacobian if choice.form == "deviations" else not uniform,
            choice.estimates_sigma_r,
            choice.mean_penalty,
            choice.deviation_penalty,
        ]
        table = model.year_classes
        standardised = table["standardised"].to_numpy() & (choice.form == "standardised")
        return cls(table["estimated"].to_numpy(float), standardised, np.array(switches, dtype=float))

    def strengths(self, free: Array) -> Array:
        return year_class.standardise(free, self.standardised, jnp)

    def at(self, free: Array, sigma_r: Array) -> dict[str, Array]:
        """The prior and the two penalties, all of which act on Y before it is standardised."""
        centre, bias_fraction, normal, jacobian, hierarchical, on_mean, on_deviations = self.switches
        count = self.estimated.sum()
        logged = jnp.log(free)
        deviations = (logged - centre - year_class.log_mean(sigma_r, bias_fraction)) * self.estimated
        prior = normal * jnp.sum(deviations**2) / (2 * sigma_r**2) + jacobian * jnp.sum(
            logged * self.estimated
        )
        return {
            # ln sigma_R is a constant, and left out, unless sigma_R is estimated.
            "prior.year_classes": prior + hierarchical * count * jnp.log(sigma_r),
            "penalty.mean_year_class": on_mean * (free.mean() - 1) ** 2,
            "penalty.mean_deviation": on_deviations * (deviations.sum() / jnp.maximum(count, 1)) ** 2,
        }
