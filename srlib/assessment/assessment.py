"""Fit a model: evaluate it at given values, find its mode, or sample its posterior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from srlib.assessment.inference import Mode, Posterior, Sampler, find_mode, sample
from srlib.assessment.inference.problem import Vector
from srlib.assessment.inference.restarts import dispersed, restarted
from srlib.assessment.inference.runtime import on_device
from srlib.assessment.model import Model
from srlib.assessment.objective import Objective, data_of, eased, series_of, space_of
from srlib.assessment.spec import B0, SIGMA_R, YearClasses
from srlib.assessment.spec_checks import unknown
from srlib.errors import InputError
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = Mapping[str, float] | Vector | None
MOST_RESTARTS = 1000


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model at one set of values.

    trajectory: year, ssb, depletion, recruits, ycs (after standardising).
    fisheries: fishery, year, catch, taken (less than the catch where u_max binds), exploitation_rate.
    indices: the model's table with `expected` and `sd` (log scale, process error included).
    compositions: the model's table with `expected`.
    """

    objective: float
    components: dict[str, float]
    parameters: dict[str, float]
    r0: float
    q: dict[str, float]
    trajectory: pd.DataFrame
    fisheries: pd.DataFrame
    indices: pd.DataFrame
    compositions: pd.DataFrame

    def plot(self, ax: "Axes | None" = None, quantity: str = "ssb") -> "Axes":
        """One column of the trajectory, by year."""
        from srlib.plots.assessment import trajectory

        return trajectory(self, ax, quantity)

    def _repr_html_(self) -> str:
        last = self.trajectory.iloc[-1]
        rows = {B0: self.parameters[B0], "R0": self.r0, f"SSB {last['year']:.0f} / B0": last["depletion"]}
        rows |= {f"q, {name}": q for name, q in self.q.items()}
        rows |= {name: term for name, term in self.components.items() if term}
        table = pd.DataFrame({"quantity": list(rows), "value": list(rows.values())})
        return result_html(f"The model at an objective of {self.objective:.3f}", table)


class Assessment:
    """A model ready to fit, under its own `year_classes` or another choice.

    Models that differ only in catches, observed values, starts, bounds, priors or year-class choices share
    one compilation. Coordinates are the named parameters, `ycs_YEAR` (Y before standardising, in every
    form) and `sigma_r`. `once` suits a single fit: it compiles sooner and runs slower.
    """

    def __init__(self, model: Model, year_classes: YearClasses | None = None, *, once: bool = False) -> None:
        self.model = model
        self.year_classes = year_classes or model.spec.year_classes
        self._objective, self._series = Objective.of(model, once), series_of(model)
        self.problem = self._objective.problem
        self.space = space_of(model, self.year_classes)
        self.data = on_device(data_of(model, self.year_classes, self._series))

    def vector(self, values: Values = None) -> Vector:
        """Every coordinate: those given by name, and the starting values of the rest."""
        if isinstance(values, np.ndarray):
            if values.shape != self.space.start.shape:
                raise InputError(f"Give {len(self.space.names)} values, or a mapping from name to value.")
            return values
        given = dict(values or {})
        for name in given.keys() - set(self.space.names):
            raise InputError(f"{self.model.origin}: {unknown(name, 'parameter', self.space.names)}")
        return np.array([given.get(*pair) for pair in zip(self.space.names, self.space.start, strict=True)])

    def objective(self, values: Values = None) -> float:
        """Minus the log posterior, with the constants that Casal2 keeps."""
        return float(self.problem.value_and_gradient(self.vector(values), self.data)[0])

    def check_start(self, start: Values = None) -> None:
        """Refuse starting values at which the objective or its gradient is not a number."""
        value, gradient = self.problem.value_and_gradient(self.vector(start), self.data)
        if not np.isfinite(value + gradient[self.space.free].sum()):
            broken = [name for name, term in self.evaluate(start).components.items() if not np.isfinite(term)]
            raise InputError(
                f"{self.model.origin}: at the starting values {', '.join(broken) or 'the gradient'} "
                "cannot be computed. Check that some fish spawn and are selected, and the units of weight."
            )

    def mode(self, start: Values = None) -> Mode:
        """The posterior mode on the natural scale (for deviations, on theirs)."""
        self.check_start(start)
        return find_mode(self.problem, self.space, self.data, self.vector(start))

    def with_large_stock(self, mode: Mode) -> dict[str, float]:
        """A mode's values with B0 near its upper bound, as a second place to search from.

        A wide prior makes the first year classes weak. From the model's starting values the stock may then
        collapse, and the search end at a poor local mode.
        """
        place = self.space.names.index(B0)
        lower, upper = self.space.lower[place], self.space.upper[place]
        return mode.parameters | {B0: float(lower + 0.9 * (upper - lower))}

    def best_mode(self, second_start: Values = None, *, restarts: int = 6) -> Mode:
        """The best mode from the model's start, a second one, and `restarts` dispersed points.

        The second start is by default a large stock. The dispersed points lie about the model's start, every
        other one with that large B0.
        """
        if (
            isinstance(restarts, bool)
            or not isinstance(restarts, Integral)
            or not 0 <= restarts <= MOST_RESTARTS
        ):
            raise InputError(f"restarts must be a whole number from 0 to {MOST_RESTARTS}, not {restarts!r}.")
        first = self.mode()
        if second_start is None:
            second = self.vector(self.with_large_stock(first))
        else:
            second = self.vector(second_start)
            self.check_start(second)
        centres = np.array([self.vector({B0: self.with_large_stock(first)[B0]}), self.space.start])
        starts = dispersed(self.space, centres[np.arange(restarts) % 2])
        return restarted(self.problem, self.space, self.data, first, np.vstack([second, starts]))

    def sample(
        self,
        sampler: Sampler | None = None,
        start: Values = None,
        progress: Callable[[str], None] | None = None,
    ) -> Posterior:
        """NUTS, judged on B0, final depletion and an estimated sigma_R.

        Besides the coordinates, the result holds `ssb`, `recruits`, `ycs`, `depletion` and `R0`.
        """
        estimated = dict(zip(self.space.names, self.space.free, strict=True))
        if not self.space.free.any():
            raise InputError(f"{self.model.origin}: every parameter is fixed, so there is nothing to sample.")
        self.check_start(start)
        monitor = [name for name in (B0, "depletion", SIGMA_R) if estimated.get(name, True)]
        posterior = sample(
            self.problem,
            self.space,
            self.data,
            self.vector(start),
            monitor=monitor,
            sampler=sampler,
            progress=progress,
            eased=eased(self.data),
        )
        return replace(posterior, years=tuple(self.model.years.tolist()))

    def evaluate(self, values: Values = None) -> Evaluation:
        """The objective's parts, the trajectories and the fits to the data."""
        model, x = self.model, self.vector(values)
        found = self._objective.report(x, self.data)
        fits, derived = found["fits"], {name: np.asarray(v) for name, v in found["derived"].items()}
        parameters = dict(zip(self.space.names, x.tolist(), strict=True))
        components = {name: float(term) for name, term in found["components"].items() if name != "priors"}
        priors = zip([*model.spec.parameters, SIGMA_R], np.asarray(found["priors"]).tolist(), strict=True)
        components |= {f"prior.{name}": term for name, term in priors if term}
        indices = model.indices.assign(expected=np.nan, sd=np.nan)
        for name in model.spec.indices:
            for column in ("expected", "sd"):
                indices.loc[indices["series"] == name, column] = np.asarray(fits[name][column])
        compositions = model.compositions.assign(expected=np.nan)
        for name in model.spec.compositions:
            grid = np.asarray(fits[name]["expected"])
            compositions.loc[compositions["series"] == name, "expected"] = grid[self._series[name].cells]
        fisheries = model.catches.assign(taken=np.nan, exploitation_rate=np.nan)
        for name, rows in model.catches.groupby("fishery"):
            at = rows["year"].to_numpy() - model.spec.years[0]
            fisheries.loc[rows.index, "taken"] = rows["catch"] * np.asarray(found["taken"][name])[at]
            fisheries.loc[rows.index, "exploitation_rate"] = np.asarray(found["rates"][name])[at]
        trajectory = {
            "year": model.years,
            "ssb": derived["ssb"],
            "depletion": derived["ssb"] / parameters[B0],
            "recruits": derived["recruits"],
            "ycs": derived["ycs"],
        }
        return Evaluation(
            objective=sum(components.values()),
            components=dict(sorted(components.items())),
            parameters=parameters,
            r0=float(derived["R0"]),
            q={name: float(fits[name]["q"]) for name in model.spec.indices},
            trajectory=pd.DataFrame(trajectory),
            fisheries=fisheries,
            indices=indices,
            compositions=compositions,
        )
