"""The paper's experiment: every scenario on every stock, at the mode and by MCMC."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from srlib.book.runs import Build, Run, Summary, summaries
from srlib.book.year_classes import replicates
from srlib.book.year_classes.fitting import (
    Start,
    at_mode,
    by_mcmc,
    large_stock,
    probes,
    run_name,
    run_settings,
    sampler_of,
)
from srlib.book.year_classes.inputs import Stock
from srlib.book.year_classes.scenarios import HIERARCHICAL, Scenario, scenarios
from srlib.book.year_classes.settings import Settings

GROUP = "year_classes"


@dataclass(frozen=True)
class Experiment:
    """`modes` and `posteriors` have a row for each stock (by name), group and level."""

    settings: Settings
    stocks: list[Stock]
    modes: pd.DataFrame
    posteriors: pd.DataFrame
    b0_errors: pd.DataFrame
    sigma_estimates: pd.DataFrame

    def rows(self, method: str, stock: Stock, group: str) -> pd.DataFrame:
        """One group's fits by level, with `method` "mode" or "mcmc"."""
        table = self.modes if method == "mode" else self.posteriors
        return table[(table["stock"] == stock.name) & (table["group"] == group)].set_index("level")


def _cases(stocks: list[Stock], settings: Settings) -> list[tuple[Stock, Scenario]]:
    return [(stock, each) for stock in stocks for each in scenarios(stock.model.spec.year_classes, settings)]


def _key(stock: Stock, scenario: Scenario) -> dict[str, str]:
    return {"stock": stock.name, "group": scenario.group, "level": scenario.level}


def _posterior_row(summary: Summary) -> dict[str, Any]:
    row = dict(summary)
    for name in ("b0", "depletion", "sigma_r"):
        row[f"{name}_lower"], row[name], row[f"{name}_upper"] = np.array(summary[name], dtype=float)
    for name in ("ssb", "relative_ssb"):
        row[name] = np.array(summary[name], dtype=float)
    return row


def long_runs(stocks: list[Stock], settings: Settings, starts: dict[str, Start]) -> list[Run]:
    """The MCMC runs of these stocks."""
    sampler = sampler_of(settings.sampler)
    return [
        Run(
            run_name(stock.name, scenario.group, scenario.level),
            run_settings(scenario.choice, sampler),
            probes(stock.model, scenario.choice),
            partial(by_mcmc, stock.model, scenario.choice, sampler, starts[stock.name]),
        )
        for stock, scenario in _cases(stocks, settings)
    ]


def run_experiment(build: Build, stocks: list[Stock], settings: Settings) -> Experiment:
    """Find every mode, and sample every posterior that has no current stored run."""
    cases = _cases(stocks, settings)
    starts = {stock.name: large_stock(stock.model) for stock in stocks}
    modes = [
        _key(stock, scenario) | at_mode(stock.model, scenario.choice, starts[stock.name])
        for stock, scenario in cases
        if scenario.group != HIERARCHICAL
    ]
    runs = long_runs(stocks, settings, starts)
    found = summaries(build, GROUP, [*runs, *replicates.runs(settings)])
    posteriors = [
        _key(*case) | _posterior_row(found[run.name]) for case, run in zip(cases, runs, strict=True)
    ]
    return Experiment(
        settings,
        stocks,
        pd.DataFrame(modes),
        pd.DataFrame(posteriors),
        replicates.b0_errors(found, settings),
        replicates.sigma_estimates(found, settings),
    )
