"""What "Does it matter?" reads: the stock, the size of its simulations, and its own settings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from your_stock import FEWEST_PAIRS, TABLE, Settings, assumed_stock, is_set, survey_factors, your_stock

import srlib
from srlib.book import Lacking, Page, YourStock

# A simulation's cost goes with ages times years. With more than this, each run has fewer replicates.
USUAL_COST = 10 * 80
FEWEST_REPLICATES, REPLICATES_A_HISTORY = 100, 40


@dataclass(frozen=True)
class Given:
    """The settings that apply to this stock. Those chosen for the sardine are in no other stock's.

    Attributes:
        size: `replicates`, `years`, `kept` and `seed`, for `srlib.reference_points`.
        histories, per_history: how many histories are resampled, and the replicates that each gets.
        highest_f: the top of the grid of F, or None to find one.
        sigmas: the user's own values of sigma_R to compare.
        past_f: the assumed stock under each other past F.
        thresholds: spawning biomass for each survey threshold, with a column for each factor.
    """

    size: dict[str, int]
    histories: int
    per_history: int
    highest_f: float | None
    sigmas: list[float]
    past_f: dict[float, srlib.Stock]
    thresholds: pd.DataFrame


def biology(stock: srlib.Stock, options: dict) -> pd.DataFrame:
    """The mean schedules by age that the simulations use."""
    years = {key: options[key] for key in ("fbar", "biology_years", "selectivity_years") if key in options}
    mean = srlib.equilibrium(stock, **years).schedules
    names = {"stock_weight": "Weight", "maturity": "Maturity", "m": "Natural mortality"}
    columns = {
        name: getattr(mean, key)[:, 0] for key, name in (names | {"selectivity": "Selectivity"}).items()
    }
    return pd.DataFrame({"Age": stock.ages, **columns})


def read(page: Page) -> tuple[YourStock, pd.DataFrame, Given]:
    yours = your_stock(page)
    if yours.stock is None:
        raise Lacking(
            "Following a choice through to advice needs a checked assessment by age, with its mortality, "
            f"weights, maturity and selectivity. {yours.lacks}"
        )
    if len(yours.pairs) < FEWEST_PAIRS:
        raise Lacking(f"{yours.title} has {len(yours.pairs)} pairs, and this chapter needs {FEWEST_PAIRS}.")
    settings = page.data.read_settings(TABLE, Settings)
    sardine = yours.assumed and page.data["sardine"].is_paper_stock

    def applies(key: str) -> bool:
        return sardine or is_set(page, key)

    ages = len(yours.stock.ages)
    # The years before those that are kept must outlast the fish that the simulation starts with.
    years = settings.years if applies("years") else max(80, 4 * ages)
    share = 1 if is_set(page, "replicates") else min(1, USUAL_COST / (ages * years))
    replicates = max(FEWEST_REPLICATES, round(share * settings.replicates))
    surveys = settings.survey_thresholds if applies("survey_thresholds") else []
    factors = survey_factors(page, yours)
    if surveys and not factors:
        page.notice(f"The survey thresholds cannot be placed without {TABLE}.survey_factor.")
    past_f = settings.past_f[1:] if yours.assumed else []
    given = Given(
        size={"replicates": replicates, "years": years, "kept": years // 2, "seed": yours.seed},
        histories=settings.resamples,
        per_history=max(10, min(REPLICATES_A_HISTORY, replicates // 20)),
        highest_f=settings.highest_f if applies("highest_f") else None,
        sigmas=settings.sigma_r if is_set(page, "sigma_r") else [],
        past_f={f: assumed_stock(settings, yours.pairs, f) for f in past_f},
        thresholds=pd.DataFrame(np.outer(surveys, list(factors.values())), surveys, list(factors)),
    )
    return yours, biology(yours.stock, dict(yours.options)), given
