"""Whether chains have converged: NumPyro's statistics on rank-normalised split chains."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

MOST_R_HAT = 1.01
FEWEST_EFFECTIVE_DRAWS = 400
MOST_DIVERGENT = 0.01


def _split_scores(draws: NDArray[Any]) -> NDArray[np.float64]:
    """Normal scores of the ranks, with each chain cut in two."""
    from scipy.stats import rankdata

    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    ranks = rankdata(halves.reshape(-1, *draws.shape[2:]), axis=0)
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(halves.shape)


def r_hat(draws: NDArray[Any]) -> NDArray[np.float64]:
    """Split R-hat of draws shaped (chains, draws, ...). It is NaN for a quantity that never moved."""
    from numpyro.diagnostics import gelman_rubin

    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(np.ptp(draws, axis=(0, 1)) > 0, gelman_rubin(_split_scores(draws)), np.nan)


def effective_draws(draws: NDArray[Any]) -> NDArray[np.float64]:
    """Bulk effective sample size of draws shaped (chains, draws, ...)."""
    from numpyro.diagnostics import effective_sample_size

    total = draws.shape[0] * draws.shape[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        size = effective_sample_size(_split_scores(draws))
    # Stan's cap: for antithetic chains the estimate is unstable, and can even be negative.
    most = total * np.log10(total)
    return np.where(np.ptp(draws, axis=(0, 1)) > 0, np.where(size < 0, most, np.minimum(size, most)), np.nan)


@dataclass(frozen=True)
class Convergence:
    """R-hat and effective draws of each monitored quantity, and the share of divergent transitions."""

    r_hat: dict[str, float]
    effective_draws: dict[str, float]
    divergent: float

    @classmethod
    def of(cls, monitored: Mapping[str, NDArray[Any]], diverged: NDArray[np.bool_]) -> "Convergence":
        """Judge draws shaped (chains, draws, ...); an array is judged by its worst element."""
        return cls(
            {name: float(np.max(r_hat(draws))) for name, draws in monitored.items()},
            {name: float(np.min(effective_draws(draws))) for name, draws in monitored.items()},
            float(np.mean(diverged)),
        )

    @property
    def failures(self) -> list[str]:
        """Each part of the rule that is not met, in words."""
        found = [
            f"R-hat of {name} is {value:.3f}, above {MOST_R_HAT}"
            for name, value in self.r_hat.items()
            if not value <= MOST_R_HAT
        ]
        found += [
            f"{name} has {np.floor(value):.0f} effective draws, under {FEWEST_EFFECTIVE_DRAWS}"
            for name, value in self.effective_draws.items()
            if not value >= FEWEST_EFFECTIVE_DRAWS
        ]
        if self.divergent >= MOST_DIVERGENT:
            found.append(f"{self.divergent:.1%} of transitions diverged, not under {MOST_DIVERGENT:.0%}")
        return found

    @property
    def converged(self) -> bool:
        return not self.failures
