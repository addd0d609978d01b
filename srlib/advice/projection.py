"""Project a population without catch, so that future spawning biomass feeds back into recruitment."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from srlib.advice.long_term import share_out
from srlib.advice.simulator import Year, grow_older, simulate, total
from srlib.advice.sources import Median, carried, side_by_side
from srlib.errors import InputError
from srlib.recruitment.biology import Biology
from srlib.recruitment.curves.comparison import Comparison
from srlib.recruitment.curves.resampling import Bootstrap
from srlib.recruitment.curves.result import Fit
from srlib.recruitment.deviations import Centre, lognormal_deviations
from srlib.recruitment.draws import Draws, Floats, Seed, as_draws, check_choice, check_count, complete_years
from srlib.recruitment.hinged_stick import HingedStick
from srlib.recruitment.two_step import Bounding, TwoStep
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Simulations times years. Each of a projection's three or four matrices then takes 400 MB.
LARGEST_PROJECTION = 50_000_000


@dataclass(frozen=True, eq=False)
class Projection:
    """Future `ssb` and `recruits`: a row for each simulation, a column for each spawning year in `years`."""

    years: NDArray[np.int64]
    ssb: Floats = field(repr=False)
    recruits: Floats = field(repr=False)
    # The pairs that the projection continues; of draws, each year's median.
    history: pd.DataFrame = field(repr=False)

    def percentiles(self, levels: Sequence[float] = (5, 50, 95)) -> pd.DataFrame:
        """A row for each year, with columns such as `ssb_mean`, `ssb_5` and `recruits_50`."""
        columns: dict[str, Any] = {"year": self.years}
        for name, values in (("ssb", self.ssb), ("recruits", self.recruits)):
            columns[f"{name}_mean"] = values.mean(axis=0)
            for level, row in zip(levels, np.percentile(values, levels, axis=0), strict=True):
                columns[f"{name}_{level:g}"] = row
        return pd.DataFrame(columns)

    def plot(self, ax: "Axes | None" = None, quantity: str = "ssb", label: str = "Projection") -> "Axes":
        """The history, then the median and 90% band of "ssb" or "recruits". Several can share one `ax`."""
        from srlib.plots.projection import plot_projection

        check_choice("quantity", quantity, ("ssb", "recruits"))
        return plot_projection(self, ax, quantity, label)

    def _repr_html_(self) -> str:
        table = self.percentiles().astype({"year": str})
        return result_html(f"Projection without catch, {len(self.ssb)} simulations", table)


def project(
    model: TwoStep | HingedStick | Fit | Comparison | Bootstrap,
    pairs: pd.DataFrame,
    biology: Biology,
    *,
    years: int = 20,
    replicates: int = 1000,
    sigma: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    centre: Centre = "median",
    bounding: Bounding = "clamp",
    seed: Seed = None,
) -> Projection:
    """Carry the stock in `pairs` forward, `replicates` times for each draw, with recruitment from `model`.

    `model` comes from `fit_two_step`, `fit_hinged_stick`, `fit`, `compare` or `bootstrap`; the last two share
    the simulations among their curves, as in `reference_points`. A curve's deviations are lognormal, with
    its own `sigma` and `rho` unless these are given, and carry on from the last residual; `centre` says
    whether the curve is their median or their mean. A curve with regimes stays in its last one.
    `bounding` is for the two-step model.

    Recruits are dated by spawning year, as in `pairs`, and enter the population `biology.recruit_age` years
    later. The starting ages follow from past recruitment, with the spawners scaled to the last year's `ssb`.
    """
    check_count("years", years)
    check_count("replicates", replicates)
    history = complete_years(as_draws(pairs, ["ssb", "recruits"]), at_least=1)
    if (size := len(history) * replicates * years) > LARGEST_PROJECTION:
        raise InputError(
            f"{len(history):,} draws, {replicates:,} replicates and {years} years make {size:,} values; "
            f"the limit is {LARGEST_PROJECTION:,}. Lower replicates, or project the draws in parts."
        )
    if isinstance(model, TwoStep | HingedStick) and len(model.summary) != len(history):
        raise InputError(
            "The model was fitted to other draws than those in pairs. Give the table it was fitted to."
        )

    curve: Callable[[Floats], Any]
    if isinstance(model, TwoStep):
        if sigma is not None or rho is not None or centre != "median":
            raise InputError(
                "sigma, rho and centre belong to a curve; the two-step model takes only bounding."
            )
        curve, factors = np.ones_like, model.simulate(years, replicates, bounding=bounding, seed=seed)
    elif isinstance(model, HingedStick | Fit | Comparison | Bootstrap):
        rows, curve = _continuation(model, history, replicates)
        factors = lognormal_deviations(
            rows["sigma"] if sigma is None else _for_each_replicate(sigma, len(history), replicates),
            years,
            rho=rows["rho"] if rho is None else _for_each_replicate(rho, len(history), replicates),
            centre=centre,
            last=rows["residual"] / rows["sigma"].where(rows["sigma"] > 0, np.inf),
            seed=seed,
        )
    else:
        raise InputError(
            "model must come from srlib.fit, compare, bootstrap, fit_hinged_stick or fit_two_step."
        )

    factors = factors.reshape(len(history), replicates, years)
    numbers, waiting = _starting_state(history, biology)
    mortality, weight = _by_age(biology.mortality), _by_age(biology.spawning_weight)
    schedule = (Year(mortality, weight, factors[..., year]) for year in range(years))
    ssb, recruits = np.empty(factors.shape), np.empty(factors.shape)
    for year, outcome in enumerate(simulate(numbers.repeat(replicates, axis=2), waiting, curve, schedule)):
        ssb[..., year], recruits[..., year] = outcome.ssb, outcome.recruits
    future = history.years[-1] + np.arange(1, years + 1)
    past = _medians(history)
    past.attrs.update(pairs.attrs)
    return Projection(future, ssb.reshape(-1, years), recruits.reshape(-1, years), past)


def _continuation(model: Any, history: Draws, replicates: int) -> tuple[pd.DataFrame, Median]:
    """Each simulation's curve, with the residual that its deviations carry on from; and all their medians."""
    table, _, fits = carried(model)
    if isinstance(model, HingedStick):
        table, chosen = table.assign(residual=model.last_residual), np.arange(len(history)).repeat(replicates)
    else:
        # A fit without AR(1) has independent years, and any fit may have left the final years out.
        table["rho"] *= fits[0].model.ar1
        last = table["curve"].map({fit.curve: fit.residuals["residual"].iloc[-1] for fit in fits})
        table["residual"] = last * table["rho"] ** abs(int(history.years[-1] - fits[0].years[-1]))
        chosen = share_out(np.asarray(table.get("weight", np.ones(len(table)))), len(history) * replicates)
    median = side_by_side(table.iloc[chosen], fits)
    return table.iloc[chosen], lambda ssb: median(ssb.ravel()).reshape(ssb.shape)


def _for_each_replicate(values: ArrayLike, draws: int, replicates: int) -> Any:
    if np.size(values) not in (1, draws):
        raise InputError("sigma and rho must each be a number, or one number for each draw.")
    return np.repeat(values, replicates) if np.size(values) > 1 else values


def _by_age(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float).reshape(-1, 1, 1)


def _medians(history: Draws) -> pd.DataFrame:
    columns = {name: np.median(history[name], axis=0) for name in ("ssb", "recruits")}
    return pd.DataFrame({"year": history.years, **columns})


def _starting_state(history: Draws, biology: Biology) -> tuple[Floats, list[Floats]]:
    """The last year's survivors (age, draw, 1), and the year classes spawned but not yet recruited.

    A year class that the history lacks is taken to be of average size.
    """
    average = history["recruits"].mean(axis=1, keepdims=True)
    known = dict(zip(history.years.tolist(), history["recruits"].T[..., None], strict=True))
    first, last, lag = int(history.years[0]), int(history.years[-1]), biology.recruit_age
    survival = _by_age(biology.survival)
    numbers = average * _by_age(biology.numbers_per_recruit)
    for year in range(first, last + 1):
        grow_older(numbers * survival, out=numbers)
        numbers[0] += known.get(year - lag, average)
    implied = total(numbers, _by_age(biology.spawning_weight))
    scale = np.divide(history["ssb"][:, -1:], implied, out=np.ones_like(implied), where=implied > 0)
    numbers[biology.spawning_weight > 0] *= scale
    grow_older(numbers * survival, out=numbers)
    return numbers, [known.get(year, average) for year in range(last - lag + 1, last + 1)]
