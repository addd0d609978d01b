"""De Moor's two-step model: recruitment varies about a low or a high level, whatever the spawning biomass."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr, ndtri

from srlib.errors import InputError
from srlib.recruitment.draws import (
    Floats,
    Seed,
    as_draws,
    blocks,
    check_choice,
    check_count,
    complete_years,
    row_dot,
    summary_html,
    units_of,
    without_zeros,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Space = Literal["log", "natural"]
Bounding = Literal["clamp", "redraw", "redraw_deviation", "none"]


@dataclass(frozen=True, eq=False)
class TwoStep:
    """A two-step fit. Each array has one entry for each draw; a single series counts as one draw.

    `low`, `high` and the two sigmas are on the scale of `space`; `minimum` and `maximum` are recruitments.
    `recruits` holds the values fitted, by draw and year, with the floor in place of zeros.
    """

    space: Space
    n: int
    n_low: NDArray[np.int64]
    low: Floats
    high: Floats
    sigma_low: Floats
    sigma_high: Floats
    sum_of_squares: Floats
    minimum: Floats
    maximum: Floats
    draws: pd.Index | None = field(repr=False)
    recruits: Floats = field(repr=False)
    units: Mapping[str, str] = field(repr=False)

    @property
    def p(self) -> Floats:
        """The chance that a year is at the low level."""
        return self.n_low / self.n

    @property
    def summary(self) -> pd.DataFrame:
        """The estimates, one row for each draw."""
        names = ["n_low", "p", "low", "high", "sigma_low", "sigma_high", "minimum", "maximum"]
        return pd.DataFrame({name: getattr(self, name) for name in names}, index=self.draws)

    def simulate(
        self, years: int, replicates: int = 1, *, bounding: Bounding = "clamp", seed: Seed = None
    ) -> Floats:
        """Future recruitment (equations S6 and S7): `replicates` rows for each draw, a column for each year.

        A value outside its draw's historical range is set to the nearer limit ("clamp"), drawn again from the
        choice of level onwards ("redraw"), drawn again within its level ("redraw_deviation") or kept
        ("none"). In log space exp(level) is the level's median; no bias correction is made.
        """
        check_count("years", years)
        check_count("replicates", replicates)
        check_choice("bounding", bounding, get_args(Bounding))
        if bounding == "none" and self.space == "natural":
            raise InputError("Unbounded recruitment in natural space can be negative. Use clamp or redraw.")
        level = np.column_stack([self.low, self.high])
        sigma = np.column_stack([self.sigma_low, self.sigma_high])
        start, inside = np.zeros_like(level), np.ones_like(level)
        chance_low = self.p
        if bounding in ("redraw", "redraw_deviation"):
            # Redrawing until a value fits is sampling a truncated normal, which the inverse of its
            # distribution function does in one step, however little of it lies in range.
            start, inside = self._in_range(level, sigma)
        if bounding == "redraw":
            chance_low = self.p * inside[:, 0] / (self.p * inside[:, 0] + (1 - self.p) * inside[:, 1])

        rng = np.random.default_rng(seed)
        future = np.empty((len(level), replicates * years))
        for rows in blocks(len(level)):
            uniform = rng.random((*future[rows].shape, 2))
            draw = np.arange(len(level))[rows, None]
            step = (uniform[..., 0] >= chance_low[draw]).astype(np.intp)
            probability = start[draw, step] + inside[draw, step] * uniform[..., 1]
            deviate = ndtri(np.clip(probability, np.finfo(float).tiny, 1 - np.finfo(float).epsneg))
            future[rows] = level[draw, step] + sigma[draw, step] * deviate
        if self.space == "log":
            np.exp(future, out=future)
        if bounding != "none":
            np.clip(future, self.minimum[:, None], self.maximum[:, None], out=future)
        return future.reshape(-1, years)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The recruitments in increasing order, and the two levels; of a posterior, the first six draws."""
        from srlib.plots.generators import plot_two_step

        return plot_two_step(self, ax)

    def _repr_html_(self) -> str:
        notes = []
        if ((self.sigma_low == 0) | (self.sigma_high == 0)).any():
            notes.append("A level of one value, or of tied values, has a sigma of zero and never varies.")
        return summary_html(f"Two-step model in {self.space} space, {self.n} years", self.summary, notes)

    def _in_range(self, level: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """For each level, the probability below the historical range and the probability inside it."""
        limits = np.array([self.minimum, self.maximum])[..., None]
        limits = np.log(limits) if self.space == "log" else limits
        varies = sigma > 0
        below, up_to_top = ndtr((limits - level) / np.where(varies, sigma, 1))
        return np.where(varies, below, 0), np.where(varies, np.maximum(up_to_top - below, 1e-300), 1)


def fit_two_step(
    recruits: pd.DataFrame | pd.Series | ArrayLike, *, space: Space = "log", floor: float | None = None
) -> TwoStep:
    """Split the sorted recruitments into a low and a high level by least squares (equations S1 to S5).

    `recruits` is a table with `year`, `recruits` and perhaps `draw`, one series, or a matrix of draws by
    years. `floor` stands in for each zero. Every split is tried, so the minimum is exact; of equally good
    splits the lowest is taken. A level of one value, or of tied values, has a sigma of zero.
    """
    check_choice("space", space, get_args(Space))
    draws = complete_years(as_draws(recruits, ["recruits"]), at_least=3)
    keep_zeros = space == "natural" and floor is None
    values = draws["recruits"] if keep_zeros else without_zeros(draws, "recruits", floor)
    n_low, *estimates = np.hstack([_split(values[rows], space) for rows in blocks(len(draws))])
    low, high, sigma_low, sigma_high, squares, minimum, maximum = estimates
    n, count = len(draws.years), n_low.astype(np.int64)
    return TwoStep(
        space,
        n,
        count,
        low,
        high,
        sigma_low,
        sigma_high,
        squares,
        minimum,
        maximum,
        draws.labels,
        values.copy(),
        units_of(recruits),
    )


def _split(values: Floats, space: Space) -> Floats:
    natural = np.sort(values, axis=1)
    ordered = np.log(natural) if space == "log" else natural
    n = ordered.shape[1]
    sizes = np.arange(1, n)
    # The least sum of squares within the levels is the greatest between them.
    running = np.cumsum(ordered - ordered.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    between = running**2 / (sizes * (n - sizes))
    n_low = 1 + np.argmax(between >= between.max(axis=1, keepdims=True) * (1 - 1e-12), axis=1)

    is_low = np.arange(n) < n_low[:, None]
    low, squares_low = _level(ordered, is_low, n_low, ordered[:, 0])
    high, squares_high = _level(ordered, ~is_low, n - n_low, ordered[:, -1])
    sigma_low = np.sqrt(squares_low / np.maximum(n_low - 1, 1))
    sigma_high = np.sqrt(squares_high / np.maximum(n - n_low - 1, 1))
    squares = squares_low + squares_high
    return np.array([n_low, low, high, sigma_low, sigma_high, squares, natural[:, 0], natural[:, -1]])


def _level(
    ordered: Floats, member: NDArray[np.bool_], count: NDArray[np.intp], anchor: Floats
) -> tuple[Floats, Floats]:
    """A level's mean and sum of squares, measured from one of its values so that ties give exactly zero."""
    offsets = (ordered - anchor[:, None]) * member
    shift = offsets.sum(axis=1) / count
    deviations = (offsets - shift[:, None]) * member
    return anchor + shift, row_dot(deviations, deviations)
