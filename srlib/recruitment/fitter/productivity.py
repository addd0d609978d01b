"""How log residuals hang together over the years: as AR(1), a random walk, or two hidden regimes.

Arrays have years on their first axis. `gaps` are the years since the previous pair, infinite for the first.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srlib.recruitment.fitter.likelihood import SMALLEST_SIGMA
from srlib.recruitment.fitter.series import autoregression

Values = Mapping[str, Any]
_STAY = (0.001, 0.999)
# Each kind of productivity, with the range of each parameter that it adds.
PRODUCTIVITY: dict[str, dict[str, tuple[float, float]]] = {
    "constant": {},
    "random-walk": {"step": (0.0, np.inf)},
    "markov": {"high": (1.0, np.inf), "stay_low": _STAY, "stay_high": _STAY},
}


class Filtered(NamedTuple):
    """Each year's residual as the years before it predict it, and the hidden state once it is seen.

    The prediction is normal about `mean`, and with probability `chance` about ln(high) instead.
    """

    nll: np.ndarray
    mean: Any
    variance: Any
    chance: Any = 0.0
    # The walk's mean and variance; or the probability of the high regime, and of staying in it.
    state: Any = None
    doubt: Any = None


def run_filter(kind: str, residuals: np.ndarray, gaps: np.ndarray, sigma: Any, values: Values) -> Filtered:
    """Kalman's filter for a random walk, Hamilton's for regimes, and none for constant productivity."""
    noise = np.maximum(sigma, SMALLEST_SIGMA) ** 2
    mean: Any
    if kind == "markov":
        return _hamilton(residuals, gaps, noise, values)
    if kind == "random-walk":
        mean, variance, state, doubt = _kalman(residuals, _drift(gaps, values), noise)
    else:
        mean, variance, state, doubt = 0.0, noise, None, None
        if "rho" in values:
            carried, stretch = autoregression(values["rho"], gaps)
            mean, variance = carried * np.roll(residuals, 1, axis=0), noise * stretch**2
    nll = (np.log(variance) + (residuals - mean) ** 2 / variance) / 2
    return Filtered(nll, mean, variance, 0.0, state, doubt)


def _drift(gaps: np.ndarray, values: Values) -> np.ndarray:
    """The variance that the walk gains before each pair. It sets out a year before the first."""
    return np.where(np.isinf(gaps), 1.0, gaps) * values["step"] ** 2


def _kalman(residuals: np.ndarray, drift: np.ndarray, noise: Any) -> tuple[np.ndarray, ...]:
    noise = np.broadcast_to(noise, residuals.shape)
    state, doubt = np.zeros((2, len(residuals) + 1, *residuals.shape[1:]))
    variance = np.empty(residuals.shape)
    for year, residual in enumerate(residuals):
        before = doubt[year] + drift[year]
        gain = before / np.add(before, noise[year], out=variance[year])
        np.add(state[year], gain * (residual - state[year]), out=state[year + 1])
        np.multiply(gain, noise[year], out=doubt[year + 1])
    return state[:-1], variance, state[1:], doubt[1:]


def _hamilton(residuals: np.ndarray, gaps: np.ndarray, noise: Any, values: Values) -> Filtered:
    memory, lift = values["stay_low"] + values["stay_high"] - 1, np.log(values["high"])
    usual = (1 - values["stay_low"]) / (1 - memory)
    log_odds = (residuals - lift / 2) * (lift / noise)
    # Both regimes' densities are measured from the larger, so that neither overflows.
    larger = np.maximum(log_odds, 0)
    low, high = np.exp(-larger), np.exp(log_odds - larger)
    chance, state, stay = np.empty((3, *log_odds.shape))
    last = usual
    for year, gap in enumerate(gaps):
        kept = memory if (gap == 1).all() else memory**gap
        chance[year], stay[year] = usual + (last - usual) * kept, usual + (1 - usual) * kept
        high[year] *= chance[year]
        low[year] *= 1 - chance[year]
        last = np.divide(high[year], high[year] + low[year], out=state[year])
    nll = (np.log(noise) + residuals**2 / noise) / 2 - larger - np.log(low + high)
    return Filtered(nll, 0.0, noise, chance, state, stay)


def smooth(
    kind: str, found: Filtered, gaps: np.ndarray, values: Values, rng: np.random.Generator | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Given all the years: the walk's mean and variance, or the probability of the high regime.

    With `rng`, the first is one path drawn from that distribution.
    """
    state, doubt = found.state.copy(), found.doubt.copy()
    drift = _drift(gaps, values) if kind == "random-walk" else gaps
    for year in reversed(range(len(state))):
        after, own = year + 1, doubt[year].copy()
        if after < len(state) and kind == "markov":
            stay, chance = found.doubt[after], found.chance[after]
            state[year] *= state[after] * stay / chance + (1 - state[after]) * (1 - stay) / (1 - chance)
        elif after < len(state):
            pull = own / np.maximum(own + drift[after], 1e-300)
            state[year] += pull * (state[after] - state[year])
            own *= 1 - pull
            doubt[year] = own + pull**2 * doubt[after]
        if rng and kind == "markov":
            state[year] = rng.random(own.shape) < state[year]
        elif rng:
            state[year] += np.sqrt(own) * rng.standard_normal(own.shape)
    return state, doubt


class Predictive(NamedTuple):
    """ln R about `centre` with sd `sigma`, and with probability `chance` higher by `lift`."""

    centre: np.ndarray
    sigma: np.ndarray
    chance: np.ndarray
    lift: np.ndarray
    laplace: bool = False

    @property
    def mean(self) -> np.ndarray:
        """The expected ln R."""
        return self.centre + self.chance * self.lift

    def _scores(self, recruits: Any) -> np.ndarray:
        away = np.log(recruits) - self.centre
        return np.stack([away, away - self.lift]) / self.sigma

    def log_density(self, recruits: Any) -> np.ndarray:
        """The log density of ln R, which is the log score."""
        z = self._scores(recruits)
        low, high = -np.abs(z) * 2**0.5 - np.log(2) / 2 if self.laplace else -(z**2 + np.log(2 * np.pi)) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.logaddexp(low + np.log1p(-self.chance), high + np.log(self.chance)) - np.log(self.sigma)

    def cdf(self, recruits: Any) -> np.ndarray:
        """The probability of fewer recruits than these."""
        from scipy.special import ndtr

        z = self._scores(recruits)
        low, high = (1 - np.sign(z) * np.expm1(-np.abs(z) * 2**0.5)) / 2 if self.laplace else ndtr(z)
        return low + self.chance * (high - low)
