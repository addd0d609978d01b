"""Everything that chapter 2 computes, each thing once."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from srlib.assessment.pelagic.fitting import Estimate, fit
from srlib.book.page import Page
from srlib.book.robustness import inputs, stand_in
from srlib.book.robustness.audit import Audit, Check
from srlib.book.robustness.battery import Battery, common_shape, run_tests
from srlib.book.robustness.posterior import posteriors
from srlib.book.robustness.published import LAST_YEAR, SARDINE_CURVES, SPECIES, Published
from srlib.book.robustness.series import FEWEST_PAIRS, LevelFit, fit_levels
from srlib.book.runs import Summary


class Study:
    def __init__(self, page: Page) -> None:
        self.page, self.settings = page, page.settings
        self.inputs = inputs.load(page.data, page.settings)
        self.fisheries = self.inputs.fisheries
        self.shape = common_shape(self.fisheries.values())
        self.published = {species: Published.load(species, page.data.published) for species in SPECIES}
        self.audits = {species: Audit(published) for species, published in self.published.items()}

    @property
    def checks(self) -> list[Check]:
        """The cells that were recomputed without having been used to infer anything."""
        return [check for audit in self.audits.values() for check in audit.checks if not check.taught]

    @property
    def sources(self) -> list[str]:
        return [fishery.data_set for fishery in self.fisheries.values()]

    def is_real(self, species: str) -> bool:
        return self.page.data.source(self.fisheries[species].data_set).kind != "simulated"

    def is_as_published(self, species: str) -> bool:
        """Whether the tests and the biology are those that the book takes for the paper's."""
        keys = (species, "priors", "one_year_old_variance", "most_variance", "a_spread")
        return self.page.data.is_bundled(inputs.TESTS) and not self.page.changed_settings(*keys)

    def true_history(self, species: str) -> pd.DataFrame | None:
        """The truth behind the data, where they are the bundled stand-in."""
        bundled = self.page.data.is_bundled(self.fisheries[species].data_set)
        return stand_in.make(species)[1] if bundled else None

    @cached_property
    def batteries(self) -> dict[str, Battery]:
        self.page.progress("finding the mode of each robustness test")
        return {species: run_tests(fishery, self.shape) for species, fishery in self.fisheries.items()}

    @cached_property
    def comparable(self) -> dict[str, Battery]:
        """The tests stopped in the paper's last year, for each species whose data allow that."""
        found = {}
        for species, fishery in self.fisheries.items():
            surveys = (fishery.streams["november"]["year"] <= LAST_YEAR).sum()
            if fishery.stock.last_year == LAST_YEAR:
                found[species] = self.batteries[species]
            elif fishery.stock.last_year > LAST_YEAR and surveys >= inputs.FEWEST_SURVEYS:
                found[species] = run_tests(fishery, self.shape, LAST_YEAR)
        return {s: b for s, b in found.items() if next(iter(b.estimates)) == self.published[s].base}

    def beside(self, species: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The paper's values and ours, for the tests that both ran."""
        theirs, ours = self.published[species].values, self.comparable[species].values
        shared = [test for test in theirs.index if test in ours.index]
        return theirs.loc[shared], ours.loc[shared]

    @cached_property
    def posteriors(self) -> dict[str, Summary]:
        return posteriors(self.page, self.batteries.values(), self.settings.mcmc)

    @cached_property
    def windows(self) -> dict[str, pd.DataFrame]:
        """The sardine series: only the spawning years that the paper had, and then all."""
        pairs = self.inputs.series
        parts = [part for part in (pairs[pairs["year"] < LAST_YEAR], pairs) if len(part) >= FEWEST_PAIRS]
        return {f"{part['year'].min()}–{part['year'].max()}": part for part in parts}

    @cached_property
    def series_fits(self) -> dict[str, dict[str, dict[str, LevelFit]]]:
        """By window, by the years set apart, and by curve."""
        return {
            name: fit_levels(pairs, self.settings.series.level_years) for name, pairs in self.windows.items()
        }

    @cached_property
    def start_experiment(self) -> dict[tuple[bool, bool], dict[str, Estimate]]:
        """The paper's three sardine curves, by whether the stock starts at K and has an early level."""
        estimates = self.comparable["sardine"].estimates if "sardine" in self.comparable else {}
        if not set(SARDINE_CURVES) <= set(estimates) or not estimates["S_0"].model.case.early_level:
            return {}

        def refit(test: str, start_at_k: bool, early_level: bool) -> Estimate:
            model = estimates[test].model
            case = replace(model.case, start_at_k=start_at_k, early_level=early_level)
            return estimates[test] if case == model.case else fit(replace(model, case=case))

        choices = product((False, True), (True, False))
        return {choice: {test: refit(test, *choice) for test in SARDINE_CURVES} for choice in choices}

    @property
    def series_phis(self) -> list[float]:
        return [
            share * self.audits["sardine"].phi("S_0").value for share in self.settings.series.spawning_shares
        ]

    def published_final_biomass(self, test: str) -> float:
        """Sardine biomass in the paper's last year, from Table 7's ages 1 to 4 and the implied weights."""
        numbers = self.published["sardine"].values.loc[test].filter(regex=r"^n_\d")
        return float(np.dot(numbers, self.audits["sardine"].implied_weights()[: len(numbers)]))
