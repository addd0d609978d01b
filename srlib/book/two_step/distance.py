"""How far simulated recruitment lies from the history."""

import numpy as np
import pandas as pd

from srlib.recruitment.draws import Floats

SCALES = ("natural", "log")
PROBABILITIES = (np.arange(2000) + 0.5) / 2000
BATCHES = 10


def quantile_curve(values: Floats) -> Floats:
    ordered = np.sort(values, axis=None)
    return ordered[(PROBABILITIES * len(ordered)).astype(int)]


def wasserstein(future: Floats, history: Floats) -> Floats:
    """The mean gap between two quantile curves, on each of SCALES."""
    return np.array([np.abs(future - history).mean(), np.abs(np.log(future / history)).mean()])


def distances(futures: dict[str, Floats], history: Floats) -> pd.DataFrame:
    """Each generator's distances, with Monte Carlo errors from interleaved batches of its simulations."""
    past = quantile_curve(history)
    rows = {}
    for name, future in futures.items():
        batches = [wasserstein(quantile_curve(future[start::BATCHES]), past) for start in range(BATCHES)]
        errors = np.std(batches, axis=0, ddof=1) / np.sqrt(BATCHES)
        rows[name] = [*wasserstein(quantile_curve(future), past), *errors]
    return pd.DataFrame.from_dict(rows, "index", columns=[*SCALES, *(f"{scale}_error" for scale in SCALES)])


def nearest(table: pd.DataFrame, scale: str) -> list[str]:
    """The closest generator, then any that two Monte Carlo errors cannot tell from it."""
    ranked = table.sort_values(scale)
    gap, error = ranked[scale] - ranked[scale].iloc[0], ranked[f"{scale}_error"]
    return list(ranked.index[gap <= 2 * np.hypot(error, error.iloc[0])])


def printed_distances(table_1: pd.DataFrame) -> pd.DataFrame:
    """The same distances from the paper's percentiles, by the trapezium rule.

    A percentile at which any column prints zero has no logarithm, and is left out of both.
    """
    rows = table_1.drop(index="mean")
    rows = rows[(rows > 0).all(axis=1)]
    levels = rows.index.astype(float)
    future, history = rows.drop(columns="historical"), rows[["historical"]].to_numpy()
    gaps = {"natural": np.abs(future - history), "log": np.abs(np.log(future / history))}
    means = {scale: np.trapezoid(gap, levels, axis=0) / np.ptp(levels) for scale, gap in gaps.items()}
    return pd.DataFrame(means, future.columns)


def ranked_probability_score(forecasts: Floats, outcomes: Floats) -> Floats:
    """The continuous ranked probability score of each row of samples: E|X - y| - E|X - X'| / 2."""
    ordered = np.sort(forecasts, axis=1)
    n = ordered.shape[1]
    half_spread = ordered @ (2 * np.arange(1, n + 1) - n - 1) / (n * (n - 1))
    return np.abs(ordered - outcomes[:, None]).mean(axis=1) - half_spread
