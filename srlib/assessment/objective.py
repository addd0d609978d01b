"""A model's objective, minus its log posterior, as a problem that is compiled once for each structure."""

from collections import OrderedDict
from typing import Any

import jax.numpy as jnp
import numpy as np

from srlib.assessment.biology import Array, Biology
from srlib.assessment.constants import without_constants
from srlib.assessment.inference import Problem, Space
from srlib.assessment.inference.runtime import compiled
from srlib.assessment.model import Model
from srlib.assessment.observations import CompositionSeries, IndexSeries
from srlib.assessment.population import Population
from srlib.assessment.priors import NEARLY_UNIFORM_SD, PriorTerms, YearClassTerms
from srlib.assessment.spec import B0, SIGMA_R, Parameter, YearClasses

_KEPT = 8
# At this stiffness the wall is about 7% of the catch thick.
_STIFFEST = 100.0
_compiled: "OrderedDict[tuple[str, ...], Objective]" = OrderedDict()


def series_of(model: Model) -> dict[str, Any]:
    return {
        **{name: IndexSeries.of(model, name) for name in model.spec.indices},
        **{name: CompositionSeries.of(model, name) for name in model.spec.compositions},
    }


def space_of(model: Model, choice: YearClasses) -> Space:
    """The coordinates: the named parameters, then Y in every year, then sigma_R."""

    def limits(parameter: Parameter) -> tuple[float, ...]:
        return (parameter.start,) * 3 if parameter.fixed else (parameter.start, *parameter.bounds)

    rows = {name: limits(parameter) for name, parameter in model.spec.parameters.items()}
    table, effects = model.year_classes, []
    for year, strength, estimated in zip(table["year"], table["strength"], table["estimated"], strict=True):
        name = f"ycs_{year}"
        rows[name] = (np.clip(strength, *choice.bounds), *choice.bounds) if estimated else (strength,) * 3
        effects += [name] * estimated
    sigma_r = NEARLY_UNIFORM_SD if choice.prior == "nearly_uniform" else choice.sigma_r
    rows[SIGMA_R] = limits(sigma_r) if isinstance(sigma_r, Parameter) else (sigma_r,) * 3
    start, lower, upper = np.array(list(rows.values())).T
    return Space(
        list(rows),
        start,
        lower,
        upper,
        density_in_log=np.isin(list(rows), effects) & (choice.form == "deviations"),
        scaled_by={SIGMA_R: effects},
    )


def data_of(model: Model, choice: YearClasses, series: dict[str, Any]) -> dict[str, Any]:
    """Everything that may change without compiling again."""
    parameters = [*model.spec.parameters.values(), choice.sigma_r]
    estimated = [each if isinstance(each, Parameter) and not each.fixed else None for each in parameters]
    table = model.catches.pivot(index="year", columns="fishery", values="catch").reindex(model.years)
    catches = {name: table[name].fillna(0.0).to_numpy() for name in model.spec.fisheries}
    return {
        "priors": np.array(PriorTerms.of(estimated)),
        "constants": np.array(list(without_constants(model)[1].values())),
        "year_classes": YearClassTerms.of(model, choice),
        "catches": catches,
        # What multiplies the square of the relative shortfall in each year's catch.
        "stiffness": {
            name: each.penalty * (catches[name] > 0 if each.penalty_log_scale else catches[name] ** 2)
            for name, each in model.spec.fisheries.items()
        },
        "series": {name: each.data for name, each in series.items()},
    }


def eased(data: dict[str, Any]) -> dict[str, Any] | None:
    """The data with any catch penalty that is too steep for NUTS made gentler, or None if none is."""
    if all(np.max(np.asarray(each)) <= _STIFFEST for each in data["stiffness"].values()):
        return None
    gentler = {name: np.minimum(np.asarray(each), _STIFFEST) for name, each in data["stiffness"].items()}
    return {**data, "stiffness": gentler}


class Objective:
    """The compiled functions of one model structure."""

    def __init__(self, model: Model, constants: list[str], once: bool, structure: str) -> None:
        self._model, self._constants, self._series = model, constants, series_of(model)
        self.problem = Problem(
            self._total,
            lambda x, data: self._run(x, data)["derived"],
            once=once,
            identity=structure,
        )
        self.report = compiled(self._run, seldom_run=True, identity=structure)

    @classmethod
    def of(cls, model: Model, once: bool = False) -> "Objective":
        """The objective of an earlier model with the same structure and sampling design, or a new one."""
        model, constants = without_constants(model)
        key = (
            str(once),
            repr([item for item in model.spec if item[0] not in ("title", "year_classes", "parameters")]),
            repr(list(model.spec.parameters)),
            model.lengths.to_csv(),
            model.indices[["series", "year"]].to_csv(),
            model.compositions[["series", "year", "sex", "lower", "upper"]].to_csv(),
        )
        _compiled[key] = (
            _compiled.pop(key) if key in _compiled else cls(model, list(constants), once, repr(key[1:]))
        )
        if len(_compiled) > _KEPT:
            _compiled.popitem(last=False)
        return _compiled[key]

    def _total(self, x: Array, data: dict[str, Any]) -> Array:
        return sum(self._run(x, data)["components"].values())

    def _run(self, x: Array, data: dict[str, Any]) -> dict[str, Any]:
        spec = self._model.spec
        count = len(spec.parameters)
        named, free, sigma_r = jnp.split(x, [count, len(x) - 1])
        parameters = dict(zip(spec.parameters, jnp.unstack(named), strict=True))
        parameters |= zip(self._constants, jnp.unstack(data["constants"]), strict=True)
        population = Population(Biology(self._model, parameters))
        strengths = data["year_classes"].strengths(free)
        history = population.run(parameters[B0], strengths, data["catches"])
        fits = {name: s.fit(population, history, data["series"][name]) for name, s in self._series.items()}
        components = {f"likelihood.{name}": fit["term"] for name, fit in fits.items()}
        components |= {f"q_prior.{name}": fit["prior"] for name, fit in fits.items() if "prior" in fit}
        components["priors"] = PriorTerms(*data["priors"]).at(jnp.append(named, sigma_r))
        components |= data["year_classes"].at(free, sigma_r[0])
        for name, fishery in spec.fisheries.items():
            if fishery.penalty:
                taken = history.taken[name]
                shortfall = jnp.log(taken) if fishery.penalty_log_scale else 1 - taken
                components[f"catch_penalty.{name}"] = jnp.sum(data["stiffness"][name] * shortfall**2)
        priors, components["priors"] = components["priors"], components["priors"].sum()
        derived = {
            "ssb": history.ssb,
            "depletion": history.ssb[-1] / parameters[B0],
            "recruits": history.recruits,
            "ycs": strengths,
            "R0": history.r0,
        }
        return {
            "components": components,
            "priors": priors,
            "derived": derived,
            "fits": fits,
            "rates": history.rates,
            "taken": history.taken,
        }
