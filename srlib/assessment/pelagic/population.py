"""One year of the population, and what each survey expects to see. For NumPy and JAX alike."""

from typing import Any, NamedTuple

import numpy as np

from srlib.assessment.pelagic.curves import survivorship

# A harvest rate is exact up to the first of these, and then bends to stay under the second.
_BEND, _CEILING = 0.8, 0.95


class Life(NamedTuple):
    """Weights are in November, from age 1. Selectivity starts at age 0."""

    weights: Any
    selectivity: Any
    m_juvenile: Any
    m_adult: Any

    def half_year_survival(self, xp: Any = np) -> Any:
        return xp.exp(-xp.where(xp.arange(len(self.weights)) == 0, self.m_juvenile, self.m_adult) / 2)

    def catch_weights(self, xp: Any = np) -> Any:
        """Halfway between one November's weight and the next."""
        return (xp.append(0.0, self.weights[:-1]) + self.weights) / 2

    def starting_numbers(self, recruits: Any, xp: Any = np) -> Any:
        """Numbers from age 1, had every earlier recruitment been like the first."""
        return (
            recruits * survivorship(len(self.weights), self.m_juvenile, self.m_adult, xp) * (self.weights > 0)
        )

    def mid_year(self, recruits: Any, numbers: Any, xp: Any = np) -> Any:
        """Numbers from age 0 when the catch is taken."""
        return xp.append(recruits, numbers[:-1]) * self.half_year_survival(xp) * (self.weights > 0)


def advance(
    life: Life, recruits: Any, numbers: Any, catch: Any, catch_shares: Any, xp: Any = np
) -> tuple[Any, Any, Any]:
    """From one November to the next: numbers at age, harvest rates, and the rates that could not be taken.

    `catch_shares` splits the catch by number among the ages; where it is all zero, selectivity does.
    """
    present = life.mid_year(recruits, numbers, xp)
    split = xp.where(catch_shares.sum() > 0, catch_shares, life.selectivity * present)
    wanted = catch * split / (split @ life.catch_weights(xp)) / xp.where(life.weights > 0, present, 1.0)
    room = _CEILING - _BEND
    harvest = xp.minimum(wanted, _BEND) + room * xp.tanh(xp.maximum(wanted - _BEND, 0.0) / room)
    return present * (1 - harvest) * life.half_year_survival(xp), harvest, wanted - harvest


def recruit_survey(life: Life, recruits: Any, k_recruit: Any, xp: Any = np) -> Any:
    """Half a year after spawning, just before the catch."""
    return k_recruit * recruits * xp.exp(-life.m_juvenile / 2)


def one_year_old_odds(numbers: Any, k_q: Any) -> Any:
    """The bias multiplies the older fish: the paper's k_q rises whenever the model has fewer of them."""
    return numbers[..., 0] / (k_q * numbers[..., 1:].sum(axis=-1))


def proportions_at_age(numbers: Any, k_p: Any) -> Any:
    return k_p * numbers / numbers.sum(axis=-1, keepdims=True)


def log_variance(cv: Any, xp: Any = np) -> Any:
    """The variance of the log of an estimate with this CV."""
    return xp.log1p(cv**2)
