"""Each conclusion of the paper's experiment as a test that any stock's results can be put to.

Only converged fits count. A test that is left too few of them says so, and gives no verdict.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from srlib.book.text import number
from srlib.book.year_classes.experiment import Experiment
from srlib.book.year_classes.inputs import SPECIES, Stock
from srlib.book.year_classes.scenarios import (
    FORMS,
    HIERARCHICAL,
    JACOBIAN,
    NEARLY_UNIFORM,
    PENALISED,
    UNIFORM,
    switches,
)

UNSTANDARDISED, STANDARDISED, DEVIATIONS = FORMS


class TooFewFits(Exception):
    """The fits that a test needs did not converge."""


class Verdict(NamedTuple):
    holds: bool | None
    evidence: str

    @property
    def word(self) -> str:
        return {True: "holds", False: "does not hold", None: "not tested"}[self.holds]


def spread(values: Iterable[Any]) -> float:
    """How far the largest value is above the smallest; for trajectories, in the year when that is most."""
    array = np.array(list(values), dtype=float)
    if len(array) < 2:
        raise TooFewFits
    return float(np.max(array.max(axis=0) / array.min(axis=0)) - 1)


def percent(share: float) -> str:
    return f"{number(100 * share, 1 if abs(share) < 0.0095 else 0)}%"


@dataclass(frozen=True)
class Results:
    """One stock's converged fits."""

    experiment: Experiment
    stock: Stock

    @property
    def small(self) -> float:
        return self.experiment.settings.small_change

    def fits(self, method: str, group: str) -> pd.DataFrame:
        rows = self.experiment.rows(method, self.stock, group)
        return rows[rows["converged"]]

    def fixed(self, method: str, group: str) -> pd.DataFrame:
        """The fits under a stated sigma_R, in its order."""
        return self.fits(method, group).drop(NEARLY_UNIFORM, errors="ignore")

    def b0_spread(self, method: str, group: str) -> float:
        return spread(self.fixed(method, group)["b0"])

    def across_forms(self, column: str) -> list[pd.Series]:
        """For each sigma_R, a column's value at the mode in each form."""
        table = pd.concat([self.fixed("mode", form) for form in FORMS])
        found = [values for _, values in table.groupby("level")[column] if len(values) == len(FORMS)]
        if not found:
            raise TooFewFits
        return found


def b0_spreads(experiment: Experiment, method: str, group: str) -> pd.Series:
    """How much each stock's B0 varies with sigma_R; NaN where too few fits converged."""
    found = pd.Series(np.nan, index=[stock.label for stock in experiment.stocks])
    for place, stock in enumerate(experiment.stocks):
        with suppress(TooFewFits):
            found.iloc[place] = Results(experiment, stock).b0_spread(method, group)
    return found


def _jacobian_effect(results: Results, penalty: bool) -> Verdict:
    ssb = results.fits("mode", JACOBIAN)["ssb"]
    change = spread(ssb[ssb.index.isin([switches(jacobian, penalty) for jacobian in (False, True)])])
    return Verdict((change <= results.small) == penalty, f"biomass moves by up to {percent(change)}")


def _steady(results: Results, group: str) -> Verdict:
    change = results.b0_spread("mode", group)
    return Verdict(change <= results.small, f"B0 varies by {percent(change)}")


def _b0_rises(results: Results) -> Verdict:
    fits = results.fixed("mode", UNSTANDARDISED)
    change, b0 = spread(fits["b0"]), fits["b0"].to_numpy()
    rises = bool(np.all(np.diff(b0) > -1e-6 * b0[0])) and change > results.small
    bound = ", on its bound" if fits["b0_on_bound"].iloc[-1] else ""
    return Verdict(rises, f"B0 goes from {b0[0] / 1000:.0f} to {b0[-1] / 1000:.0f} kt{bound}")


def _similar_patterns(results: Results) -> Verdict:
    pairs = [pair for paths in results.across_forms("ssb") for pair in combinations(paths, 2)]
    lowest = min(np.corrcoef(*pair)[0, 1] for pair in pairs)
    return Verdict(bool(lowest >= 1 - results.small), f"trajectories correlate at {lowest:.2f} or more")


def _ends_vary(results: Results) -> Verdict:
    first, last = (
        min(spread([ssb[year] for ssb in results.fixed("mode", form)["ssb"]]) for form in FORMS)
        for year in (0, -1)
    )
    evidence = f"in every form the first year varies by {percent(first)} or more, the last by {percent(last)}"
    return Verdict(min(first, last) > results.small, evidence)


def _sigma_outweighs_form(results: Results) -> Verdict:
    by_sigma = float(np.median([results.b0_spread("mode", form) for form in FORMS]))
    by_form = float(np.median([spread(b0) for b0 in results.across_forms("b0")]))
    evidence = f"B0 typically varies by {percent(by_sigma)} with σR, {percent(by_form)} with the form"
    return Verdict(by_sigma > by_form, evidence)


def mode_gaps(results: Results, forms: tuple[str, ...] = FORMS) -> pd.Series:
    """By form and level, the most that spawning biomass differs between the mode and the posterior median."""
    gaps: dict[tuple[str, str], float] = {}
    for form in forms:
        modes, medians = (results.fixed(method, form)["ssb"] for method in ("mode", "mcmc"))
        gaps |= {(form, at): spread([modes[at], medians[at]]) for at in modes.index if at in medians.index}
    if not gaps:
        raise TooFewFits
    return pd.Series(gaps)


def _mode_is_median(results: Results) -> Verdict:
    gaps = mode_gaps(results)
    marked = int((gaps > results.small).sum())
    evidence = f"biomass differs markedly in {marked} of {len(gaps)} runs, by up to {percent(gaps.max())}"
    return Verdict(marked == 0, evidence)


def _standardising_is_robust(results: Results) -> Verdict:
    # Over the values of sigma_R at which all three converged, or a failure would flatter its form.
    b0 = pd.DataFrame({form: results.fixed("mcmc", form)["b0"] for form in FORMS}).dropna()
    ours, *others = (spread(b0[form]) for form in (STANDARDISED, UNSTANDARDISED, DEVIATIONS))
    evidence = f"median B0 varies by {percent(ours)}, against {' and '.join(map(percent, others))}"
    return Verdict(ours < min(others), evidence)


def _chains_break_down(results: Results) -> Verdict:
    levels = [f"{results.experiment.settings.sigma_r[-1]:g}", NEARLY_UNIFORM]
    done = sum(
        at in results.fits("mcmc", form).index for form in (UNSTANDARDISED, DEVIATIONS) for at in levels
    )
    return Verdict(done < 4, f"{done} of the 4 runs under the two widest priors converged")


def _deviations_gain_nothing(results: Results) -> Verdict:
    theirs, ours = (results.b0_spread("mode", form) for form in (DEVIATIONS, STANDARDISED))
    return Verdict(theirs >= ours, f"B0 varies by {percent(theirs)}, against {percent(ours)} standardised")


def _hyper_prior_matters_little(results: Results) -> Verdict:
    change = spread([quantiles[1] for quantiles in results.fits("mcmc", HIERARCHICAL)["relative_ssb"]])
    return Verdict(change <= results.small, f"median relative biomass moves by up to {percent(change)}")


def _ling_is_steadier(results: Results) -> Verdict:
    experiment = results.experiment
    others = [stock for stock in experiment.stocks if stock.species == "whiting"]
    if results.stock.species != "ling" or not others:
        return Verdict(None, "it compares ling with whiting")
    if others[0].simulated != results.stock.simulated:
        return Verdict(None, "only one of the two stocks is real")
    fits = [Results(experiment, stock).fits("mcmc", HIERARCHICAL) for stock in (results.stock, others[0])]
    # The normal hyper-priors are centred on what was expected, so only the uniform one can test it.
    if any(UNIFORM not in each.index for each in fits):
        raise TooFewFits
    ling, whiting = (each.loc[UNIFORM, "sigma_r"] for each in fits)
    return Verdict(bool(ling < whiting), f"σR is {ling:.2f} for ling, {whiting:.2f} for whiting")


@dataclass(frozen=True)
class Conclusion:
    """What the paper concludes, of which of its stocks, and the test of it."""

    statement: str
    species: tuple[str, ...]
    test: Callable[[Results], Verdict]

    def verdict(self, experiment: Experiment, stock: Stock) -> Verdict:
        try:
            return self.test(Results(experiment, stock))
        except TooFewFits:
            return Verdict(None, "too few fits converged")


_LING, _WHITING, _STEADY = ("ling",), ("whiting",), ("roughy", "ling")
CONCLUSIONS = (
    Conclusion("With the penalty, the Jacobian changes nothing", _LING, lambda r: _jacobian_effect(r, True)),
    Conclusion("Without the penalty, the Jacobian matters", _LING, lambda r: _jacobian_effect(r, False)),
    Conclusion("Standardised, the mode hardly depends on σR", _STEADY, lambda r: _steady(r, STANDARDISED)),
    Conclusion("ADMB's penalty also makes σR unimportant", _STEADY, lambda r: _steady(r, PENALISED)),
    Conclusion("Unstandardised, a larger σR gives a larger B0", _STEADY, _b0_rises),
    Conclusion("The three forms give similar patterns", ("roughy",), _similar_patterns),
    Conclusion("Both ends of the trajectory depend on σR, in every form", _WHITING, _ends_vary),
    Conclusion("σR matters more than the form", _WHITING, _sigma_outweighs_form),
    Conclusion("Deviations bring no clear benefit", SPECIES, _deviations_gain_nothing),
    Conclusion("Mode and posterior median do not differ markedly", SPECIES, _mode_is_median),
    Conclusion("By MCMC, standardising is the most robust to σR", SPECIES, _standardising_is_robust),
    Conclusion("Without standardising, MCMC fails under wide priors", SPECIES, _chains_break_down),
    Conclusion("The hyper-prior matters little", SPECIES, _hyper_prior_matters_little),
    Conclusion("Estimated σR is lower for ling than for whiting", _LING, _ling_is_steadier),
)
