"""Recompute the paper's cells from its other cells, and recover what the tables leave unsaid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from srlib.assessment.pelagic import curves
from srlib.book.robustness.published import Interval, Published

AGES = {"anchovy": 4, "sardine": 5}
# Each prior column, and the parameters whose minus log densities it adds up.
PRIORS = {
    "anchovy": {
        "prior_k_november": ["k_november"],
        "prior_k_recruit": ["k_recruit"],
        "prior_k_proportions": ["k_q"],
    },
    "sardine": {
        "prior_k_recruit": ["k_recruit"],
        "prior_k_proportions": [f"k_p{age}" for age in range(1, 6)],
        "prior_sigma2_q": ["sigma2_q"],
        "prior_a": ["a"],
    },
}
# The one run whose prior for a the text gives: N(50, 1^2).
STATED_PRIOR = ("S_BH", 50.0, 1.0)


@dataclass(frozen=True)
class Check:
    """A printed cell beside its recomputed value. One that `taught` us something is no check of it."""

    kind: str
    test: str
    column: str
    printed: Interval
    computed: Interval
    taught: bool = False

    @property
    def tolerance(self) -> float:
        """How far apart rounding could put the two values, on the side where they differ."""
        lower, upper = sorted((self.printed, self.computed), key=lambda interval: interval.value)
        return (lower.high - lower.value) + (upper.value - upper.low)

    @property
    def agrees(self) -> bool:
        return abs(self.printed.value - self.computed.value) <= self.tolerance + 1e-12


def lognormal_term(*values: float, median: float, sd: float) -> float:
    """Minus the log of the full lognormal density, summed over the values."""
    logs = np.log(values)
    return float(np.sum(logs + np.log(2 * np.pi * sd**2) / 2 + (logs - np.log(median)) ** 2 / (2 * sd**2)))


def _fitted_normal_term(*variances: float) -> float:
    """What one normal observation adds to -lnL, on average, once its variance has been estimated."""
    return float(np.log(2 * np.pi * np.e * sum(variances)) / 2)


class Audit:
    """Every check of one species' tables, and what had to be inferred to make them."""

    def __init__(self, published: Published) -> None:
        self.published = published
        self._values = published.values
        # The first hockey-stick run at each adult M gives W, so that phi = W exp(-M_juvenile).
        self._teachers: dict[float, str] = {}
        for test in published.tests:
            if published.curve(test) == "hockey_stick":
                self._teachers.setdefault(published.mortality(test)[1], test)
        self.priors: dict[str, tuple[float, float]] = {}
        self.one_year_old_samples: int | None = None
        self.checks = [*self._sums(), *self._identities(), *self._capacities(), *self._prior_terms()]
        if published.species == "anchovy":
            self.checks += self._anchovy_only()

    def _check(
        self,
        kind: str,
        test: str,
        column: str,
        formula: Callable[..., float],
        *inputs: str | Interval,
        taught: bool = False,
    ) -> Check:
        cells = [self.published.cell(test, x) if isinstance(x, str) else x for x in inputs]
        return Check(
            kind, test, column, self.published.cell(test, column), Interval.through(formula, *cells), taught
        )

    def _sums(self) -> Iterator[Check]:
        filled = self._values[next(iter(self.published.tables.values())).columns]
        for test, row in filled.iterrows():
            columns = list(row.dropna().index)
            priors = [name for name in columns if name.startswith("prior_")]
            data = [name for name in columns if name not in ("posterior", "likelihood", *priors)]
            yield self._check("sum", test, "likelihood", lambda *terms: sum(terms), *data)
            yield self._check("sum", test, "posterior", lambda *terms: sum(terms), "likelihood", *priors)

    def _identities(self) -> Iterator[Check]:
        for test in self.published.tests:
            yield self._check("sigma", test, "sigma", curves.recruitment_sigma, "lambda2_0")
            fixed = self.published.is_assumed(test, "k_november")
            k_november = (
                Interval.exact(float(self.published.assumptions.loc[test, "k_november"]))
                if fixed
                else "k_november"
            )
            yield self._check("ratio", test, "k_ratio", lambda r, n: r / n, "k_recruit", k_november)

    def phi(self, test: str) -> Interval:
        """Biomass per recruit in grams, from the K of the hockey-stick run with the same adult M."""
        m_juvenile, m_adult = self.published.mortality(test)
        teacher = self._teachers[m_adult]
        survival = np.exp(self.published.mortality(teacher)[0] - m_juvenile)

        def implied(capacity: float, a: float, lambda2_0: float) -> float:
            return survival * capacity / (a * curves.mean_yield(1.0, curves.recruitment_sigma(lambda2_0)))

        return Interval.through(implied, *(self.published.cell(teacher, c) for c in ("K", "a", "lambda2_0")))

    def _capacities(self) -> Iterator[Check]:
        for test in self.published.tests:
            formula = partial(curves.carrying_capacity, self.published.curve(test))
            # A b that prints as 0.0 puts no limit on K.
            if self._values.loc[test, "b"] > 0:
                taught = test in self._teachers.values()
                yield self._check(
                    "capacity", test, "K", formula, "a", "b", self.phi(test), "sigma", taught=taught
                )

    def _prior_terms(self) -> Iterator[Check]:
        # A run whose tables already disagree with each other can teach nothing.
        doubtful = [check.test for check in self._identities() if not check.agrees]
        for column, names in PRIORS[self.published.species].items():
            rows = self._values[[column, *names]].dropna()
            if column == "prior_a":
                test, median, sd = STATED_PRIOR
                rows = rows.drop(test)
                yield self._check(
                    "prior", test, column, partial(lognormal_term, median=median, sd=sd), "a", taught=True
                )
            # Three runs fix a median and an sd: those with the least, middle and greatest parameter.
            ordered = rows[names].prod(axis=1).drop(doubtful, errors="ignore").sort_values().index
            teachers = rows.loc[ordered[[0, len(ordered) // 2, -1]]]
            median, sd = self.priors[column] = _round_lognormal(
                teachers[names].to_numpy(), teachers[column].to_numpy()
            )
            formula = partial(lognormal_term, median=median, sd=sd)
            for test in rows.index:
                yield self._check("prior", test, column, formula, *names, taught=test in teachers.index)

    def _anchovy_only(self) -> Iterator[Check]:
        base = self._values.iloc[0]
        share = round(base["b"] / base["K"], 2)
        variance = base["sigma2_q"]
        count = round(base["proportions"] / _fitted_normal_term(variance, base["lambda2_proportions"]))
        self.one_year_old_samples = count
        for test in self.published.tests:
            taught = test == self.published.base
            if self.published.assumptions.loc[test, "curve"] == "hockey_stick":
                yield self._check("hinge", test, "b", lambda capacity: share * capacity, "K", taught=taught)
            yield self._check(
                "proportions",
                test,
                "proportions",
                lambda extra: count * _fitted_normal_term(variance, extra),
                "lambda2_proportions",
                taught=taught,
            )

    def find(self, test: str, column: str) -> Check:
        return next(check for check in self.checks if (check.test, check.column) == (test, column))

    def adult_sums(self) -> pd.Series:
        """W, the sum of w_a exp(-(a - 1) M_adult) in grams, by adult M."""
        sums = {
            m: self.phi(test).value * np.exp(self.published.mortality(test)[0])
            for m, test in self._teachers.items()
        }
        return pd.Series(sums).sort_index()

    def implied_weights(self) -> np.ndarray:
        """The von Bertalanffy weights at age that come closest to giving every W."""
        sums, ages = self.adult_sums(), np.arange(1, AGES[self.published.species] + 1)

        def weights(growth: np.ndarray) -> np.ndarray:
            return growth[0] * (1 - np.exp(-growth[1] * (ages - growth[2]))) ** 3

        def misfit(growth: np.ndarray) -> np.ndarray:
            return np.log([curves.biomass_per_recruit(weights(growth), 0.0, m) for m in sums.index] / sums)

        return weights(
            least_squares(misfit, [sums.iloc[0] / 2, 1.0, -0.5], xtol=1e-14, ftol=1e-14, gtol=1e-14).x
        )


def _round_lognormal(values: np.ndarray, terms: np.ndarray) -> tuple[float, float]:
    """The lognormal that best gives the terms, among those with one significant figure in median and sd."""
    digits = np.arange(1, 10)
    medians = [float(f"{digit}e{power}") for power in range(-1, 4) for digit in digits]
    sds = [float(f"{digit}e{power}") for power in (-1, 0) for digit in digits]

    def misfit(prior: tuple[float, float]) -> float:
        computed = [lognormal_term(*row, median=prior[0], sd=prior[1]) for row in values]
        return float(np.abs(computed - terms).max())

    return min(((median, sd) for median in medians for sd in sds), key=misfit)
