"""The paper's whole analysis, for one series or for a table of draws."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from srlib.book.two_step import distance
from srlib.book.two_step.settings import Settings
from srlib.errors import FitWarning
from srlib.recruitment.deviations import lognormal_deviations
from srlib.recruitment.draws import Draws, Floats, as_draws, without_zeros
from srlib.recruitment.hinged_stick import HingedStick, fit_hinged_stick
from srlib.recruitment.projection import Projection, project
from srlib.recruitment.two_step import Bounding, TwoStep, fit_two_step

BOUNDINGS: tuple[Bounding, ...] = ("redraw", "clamp")
PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
FORECASTS_A_YEAR = 4000


def label(generator: str) -> str:
    """A generator's name on the page."""
    if generator.startswith("stick_"):
        return f"hockey stick, σ = {generator.removeprefix('stick_')}"
    return {"historical": "history", "redraw": "two-step, redrawn", "clamp": "two-step, clamped"}[generator]


def statistics(values: Floats) -> pd.Series:
    """One column of the paper's Table 1."""
    return pd.Series([*np.percentile(values, PERCENTILES), values.mean()], [*map(str, PERCENTILES), "mean"])


@dataclass(frozen=True, eq=False)
class Study:
    """Fits, projections and comparisons, each computed when first asked for."""

    pairs: pd.DataFrame
    settings: Settings

    @cached_property
    def draws(self) -> Draws:
        return as_draws(self.pairs, ["ssb", "recruits"])

    @cached_property
    def history(self) -> Floats:
        """Recruitment by draw and year, with the floor in place of zeros."""
        return without_zeros(self.draws, "recruits", self.settings.floor)

    @cached_property
    def zero_years(self) -> list[int]:
        return self.draws.years[(self.draws["recruits"] == 0).any(axis=0)].tolist()

    @cached_property
    def two_step(self) -> TwoStep:
        return fit_two_step(self.pairs, floor=self.settings.floor)

    @cached_property
    def natural(self) -> TwoStep:
        return fit_two_step(self.pairs, space="natural")

    @cached_property
    def stick(self) -> HingedStick:
        settings = self.settings
        phi = settings.biology.build().spawners_per_recruit
        # The page says in words when the plateau is not reached.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            return fit_hinged_stick(
                self.pairs, phi, hinge_fraction=settings.hinge_fraction, floor=settings.floor
            )

    @cached_property
    def sticks(self) -> dict[str, float]:
        """The hockey-stick generators' names and sigmas."""
        return {f"stick_{sigma:g}": sigma for sigma in self.settings.sigmas}

    @cached_property
    def replicates(self) -> int:
        return -(-self.settings.simulations // len(self.draws))

    @cached_property
    def projections(self) -> dict[str, Projection]:
        run = partial(
            project,
            pairs=self.pairs,
            biology=self.settings.biology.build(),
            years=self.settings.projection_years,
            replicates=self.replicates,
            seed=self.settings.seed,
        )
        sticks = {name: run(self.stick, sigma=sigma) for name, sigma in self.sticks.items()}
        return sticks | {bounding: run(self.two_step, bounding=bounding) for bounding in BOUNDINGS}

    @cached_property
    def table_1(self) -> pd.DataFrame:
        futures = {name: statistics(future.recruits) for name, future in self.projections.items()}
        return pd.DataFrame({"historical": statistics(self.history), **futures})

    @cached_property
    def distances(self) -> pd.DataFrame:
        futures = {name: future.recruits for name, future in self.projections.items()}
        return distance.distances(futures, self.history)

    @cached_property
    def rank_correlation(self) -> tuple[float, float]:
        """Spearman's correlation of recruitment with spawning biomass, and its p-value, at the medians."""
        ssb, recruits = np.median(self.draws["ssb"], axis=0), np.median(self.history, axis=0)
        if np.ptp(ssb) == 0 or np.ptp(recruits) == 0:
            return 0.0, 1.0
        result = spearmanr(ssb, recruits)
        return float(result.statistic), float(result.pvalue)

    def share_below_hinge(self, generator: str) -> float:
        ssb = self.projections[generator].ssb.reshape(len(self.draws), -1)
        return float(np.mean(ssb < self.stick.b[:, None]))

    def mean_with_levels_kept(self) -> float:
        """Mean future recruitment if redrawing keeps the level and repeats only the deviation."""
        years, seed = self.settings.projection_years, self.settings.seed
        return float(
            self.two_step.simulate(years, self.replicates, bounding="redraw_deviation", seed=seed).mean()
        )

    @cached_property
    def by_floor(self) -> dict[float, "Study"]:
        """The same study with each other floor."""
        floors = sorted({self.settings.floor, *self.settings.other_floors}) if self.zero_years else []
        return {
            floor: replace(self, settings=self.settings.model_copy(update={"floor": floor}))
            for floor in floors
        }

    @cached_property
    def left_out_scores(self) -> dict[str, pd.DataFrame]:
        """For one series: on each scale, each generator's score for each year when fitted to the others."""
        n, seed = len(self.pairs), self.settings.seed
        # Draw k is the series without year k, so one call refits them all. The dates play no part.
        others = np.nonzero(~np.eye(n, dtype=bool))
        folds = self.pairs.iloc[others[1]].assign(draw=others[0], year=np.tile(np.arange(n - 1), n))
        refit = replace(self, pairs=folds)
        medians = refit.stick.predict(self.draws["ssb"].T)
        forecasts = {
            name: medians * lognormal_deviations(sigma, FORECASTS_A_YEAR, n, seed=seed)
            for name, sigma in self.sticks.items()
        }
        for bounding in BOUNDINGS:
            forecasts[bounding] = refit.two_step.simulate(FORECASTS_A_YEAR, bounding=bounding, seed=seed)
        score, outcomes = distance.ranked_probability_score, self.history[0]
        return {
            "natural": pd.DataFrame({name: score(values, outcomes) for name, values in forecasts.items()}),
            "log": pd.DataFrame(
                {name: score(np.log(values), np.log(outcomes)) for name, values in forecasts.items()}
            ),
        }


def against_clamping(scores: pd.DataFrame) -> pd.DataFrame:
    """Each generator's mean score, its paired excess over the clamped model's, and that standard error."""
    excess = scores.sub(scores["clamp"], axis=0)
    return pd.DataFrame({"score": scores.mean(), "excess": excess.mean(), "error": excess.sem()})
