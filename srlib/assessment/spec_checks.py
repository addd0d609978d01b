"""Checks that the blocks of a specification agree with each other."""

import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from srlib.assessment.curves import at_ages
from srlib.assessment.spec import B0, SIGMA_R, Parameter, Spec
from srlib.assessment.spec_curves import Growth, Selectivity
from srlib.errors import InputError
from srlib.words import suggest

MOST = {"years": 300, "ages": 200, "categories": 12, "steps": 12, "fisheries": 20, "parameters": 300}
MOST_SERIES = 50
_POSITIVE = (lambda value: value > 0, "above zero")
_NOT_NEGATIVE = (lambda value: value >= 0, "zero or more")
_ANY = (lambda value: True, "")
# Each key that may name a parameter, and the values it can take.
_RANGES = {
    "steepness": (lambda value: 0.2 < value <= 1, "above 0.2 and at most 1"),
    **dict.fromkeys(["natural_mortality", "linf", "k", "q", "ato95", "sigma_left", "sigma_right"], _POSITIVE),
    **dict.fromkeys(["y0", "y1", "y2", "sigma", "ceiling"], _POSITIVE),
    **dict.fromkeys(["cv", "cv_last", "process_error", "value", "values", "scale"], _NOT_NEGATIVE),
    **dict.fromkeys(["plateau", "a_min", "to_right_mean"], _NOT_NEGATIVE),
    **dict.fromkeys(["a50", "mu", "t0", "a", "b", "tau1", "tau2", "x0", "x1", "x2", "left_mean"], _ANY),
    **dict.fromkeys(["peak", "width", "ascending", "descending", "initial", "final"], _ANY),
}


class _Fault(Exception):
    """A key, and what is wrong with it."""


def locate(origin: str, file: str) -> str:
    """Where a part of a model came from: a file of its folder, or the single file it was converted from."""
    return origin if origin.lower().endswith(".csl2") else str(Path(origin) / file)


def unknown(name: str, what: str, known: Collection[str]) -> str:
    return f"there is no {what} {name!r}. {suggest(name, known) if known else 'The model defines none.'}"


def check_spec(spec: Spec, origin: str) -> None:
    """Raise InputError, naming the key, if the specification cannot be run."""
    try:
        for check in (_check_size, _check_cycle, _check_names, _check_parameters):
            check(spec)
        for key, curve in _blocks(spec, "selectivities"):
            _check_selectivity(spec, key, curve)
        for key, growth in _blocks(spec, "growth"):
            _check_growth(spec, key, growth)
        _check_rates(spec)
    except _Fault as fault:
        key, problem = fault.args
        # The Casal2 reader finds the key in this wording, to point at a line of its own files.
        raise InputError(f"{locate(origin, 'model.toml')}: key '{key}': {problem}") from None


def _blocks(spec: Spec, *groups: str) -> Iterator[tuple[str, Any]]:
    for group in groups:
        value = getattr(spec, group)
        if isinstance(value, dict):
            yield from ((f"{group}.{name}", block) for name, block in value.items())
        else:
            yield group, value


def _check_size(spec: Spec) -> None:
    for key, most in {**MOST, "indices": MOST_SERIES, "compositions": MOST_SERIES}.items():
        value = getattr(spec, key)
        size = value[1] - value[0] + 1 if key in ("years", "ages") else len(value)
        if size > most:
            raise _Fault(key, f"{size} is more than the limit of {most}")
    if spec.ages[0] < 0:
        raise _Fault("ages", "the first age cannot be negative")
    if spec.recruitment.lag > spec.ages[1]:
        raise _Fault("recruitment.lag", "the lag cannot exceed the last age")


def _check_cycle(spec: Spec) -> None:
    cycle = [process for step in spec.steps for process in step.processes]
    for process in ("ageing", "recruitment", "maturation"):
        wanted = int(process != "maturation" or bool(spec.transitions))
        if cycle.count(process) != wanted:
            rule = "exactly once in the year" if wanted else "only in a model with [[transitions]]"
            raise _Fault("steps.processes", f"{process!r} must appear {rule}")
    for number, step in enumerate(spec.steps, 1):
        count = step.processes.count("mortality")
        if count > 1 or (step.mortality_share and not count):
            raise _Fault(f"steps[{number}].processes", "'mortality' must appear exactly once in this step")
    shares = {
        "steps.mortality_share": [step.mortality_share for step in spec.steps],
        "categories.recruit_share": [category.recruit_share for category in spec.categories.values()],
    }
    for key, values in shares.items():
        if not math.isclose(sum(values), 1, abs_tol=1e-3):
            raise _Fault(key, f"the shares add to {sum(values):g}; they must add to 1")
    for key, block in _blocks(spec, "spawning", "fisheries", "indices", "compositions"):
        if block.selectivity is None:
            continue
        if not 1 <= block.step <= len(spec.steps):
            raise _Fault(f"{key}.step", f"steps are numbered from 1 to {len(spec.steps)}")
        if "mortality" not in spec.steps[block.step - 1].processes:
            raise _Fault(f"{key}.step", f"step {block.step} has no 'mortality' among its processes; add it")


def _require(key: str, name: str, what: str, known: Collection[str]) -> None:
    if name not in known:
        raise _Fault(key, unknown(name, what, known))


def _check_names(spec: Spec) -> None:
    for key, category in _blocks(spec, "categories"):
        _require(f"{key}.growth", category.growth, "growth", spec.growth)
        if category.mortality_by_age is not None:
            _require(f"{key}.mortality_by_age", category.mortality_by_age, "selectivity", spec.selectivities)
    for number, move in enumerate(spec.transitions, 1):
        _require(f"transitions[{number}].source", move.source, "category", spec.categories)
        _require(f"transitions[{number}].target", move.target, "category", spec.categories)
        _require(f"transitions[{number}].rate", move.rate, "selectivity", spec.selectivities)
        if move.source == move.target:
            raise _Fault(f"transitions[{number}].target", "it must differ from 'source'")
    reached = {name for name, category in spec.categories.items() if category.recruit_share}
    for _ in spec.transitions:
        reached |= {move.target for move in spec.transitions if move.source in reached}
    for name in spec.categories.keys() - reached:
        raise _Fault(f"categories.{name}", "no fish reach it; give it a 'recruit_share' or a transition")
    for key, block in _blocks(spec, "spawning", "fisheries", "indices", "compositions"):
        if block.selectivity is None:
            _require(f"{key}.fishery", block.fishery, "fishery", spec.fisheries)
            continue
        for category, entry in block.selectivity.items():
            _require(f"{key}.selectivity", category, "category", spec.categories)
            if isinstance(entry, str):
                _require(f"{key}.selectivity.{category}", entry, "selectivity", spec.selectivities)
        if not any(block.selectivity.values()):
            raise _Fault(f"{key}.selectivity", "it selects no fish")
    for name in spec.indices.keys() & spec.compositions.keys():
        raise _Fault(f"compositions.{name}", "an index has the same name; rename one of them")


def _quantities(spec: Spec) -> Iterator[tuple[str, str, Any]]:
    for path, block in _blocks(spec, "recruitment", "categories", "growth", "selectivities", "indices"):
        for key, value in block:
            if key in _RANGES and value is not None:
                yield from ((path, key, each) for each in (value if isinstance(value, tuple) else [value]))


def _weights(quantity: Any) -> dict[str, float]:
    return {quantity: 1.0} if isinstance(quantity, str) else quantity if isinstance(quantity, dict) else {}


def _starting_value(spec: Spec, quantity: Any) -> float:
    if isinstance(quantity, float | int):
        return quantity
    return sum(weight * spec.parameters[name].start for name, weight in _weights(quantity).items())


def _just_inside(parameter: Parameter) -> tuple[float, float]:
    """The least and the most that a parameter can be. A bound may touch the limit of its range."""
    lower, upper = parameter.bounds
    return (parameter.start,) * 2 if parameter.fixed else (math.nextafter(lower, upper), upper)


def _check_parameters(spec: Spec) -> None:
    if B0 not in spec.parameters:
        raise _Fault(
            f"parameters.{B0}", "it is missing; give the unfished spawning biomass a start and bounds"
        )
    if spec.parameters[B0].bounds[0] <= 0:
        raise _Fault(f"parameters.{B0}.bounds", "they must be above zero")
    used = {B0}
    for path, key, quantity in _quantities(spec):
        for name in _weights(quantity):
            _require(f"{path}.{key}", name, "parameter", spec.parameters)
            used.add(name)
        allowed, rule = _RANGES[key]
        if not allowed(value := _starting_value(spec, quantity)):
            raise _Fault(f"{path}.{key}", f"it is {value:g} at the start, and must be {rule}")
        if isinstance(quantity, str) and not all(map(allowed, _just_inside(spec.parameters[quantity]))):
            raise _Fault(f"parameters.{quantity}.bounds", f"as {path}.{key} it must stay {rule}; narrow them")
    for name in spec.parameters:
        if name in (SIGMA_R, "depletion") or name.startswith("ycs_"):
            raise _Fault(f"parameters.{name}", "the results use this name; choose another")
        if name not in used:
            raise _Fault(f"parameters.{name}", "nothing in the model uses it; use it or remove it")


def _at_start(spec: Spec, curve: Selectivity | Growth, offset: float = 0.0) -> Any:
    ages = np.arange(spec.ages[0], spec.ages[1] + 1) + offset
    with np.errstate(all="ignore"):
        return at_ages(curve, ages, lambda quantity: np.float64(_starting_value(spec, quantity)))


def _highest(spec: Spec, quantity: Any) -> float:
    named = isinstance(quantity, str)
    return _just_inside(spec.parameters[quantity])[1] if named else _starting_value(spec, quantity)


def _check_selectivity(spec: Spec, key: str, curve: Selectivity) -> None:
    if curve.last_age is not None and curve.last_age <= (curve.first_age or 0):
        raise _Fault(f"{key}.last_age", "it must be above 'first_age'")
    if curve.type == "double_exponential":
        x1, x0, x2 = (_starting_value(spec, each) for each in (curve.x1, curve.x0, curve.x2))
        if not x1 <= x0 <= x2:
            raise _Fault(f"{key}.x0", f"it is {x0:g} at the start, and must lie between 'x1' and 'x2'")
    if curve.type.endswith("increasing") and any(_highest(spec, each) > 1 for each in curve.values or ()):
        raise _Fault(f"{key}.values", "they are shares, so they and their bounds cannot exceed 1")
    for age, height in enumerate(_at_start(spec, curve), spec.ages[0]):
        if not 0 <= height < math.inf:
            raise _Fault(key, f"at the start it is {height:g} at age {age}; it must be finite, and 0 or more")


def _check_growth(spec: Spec, key: str, growth: Growth) -> None:
    if growth.type == "table":
        return
    offset = min(step.growth_offset for step in spec.steps)
    youngest = spec.ages[0] + offset
    if growth.t0 is not None and _starting_value(spec, growth.t0) > youngest:
        raise _Fault(f"{key}.t0", f"it gives a negative length at age {youngest:g}; lower it")
    lengths = _at_start(spec, growth, offset)
    if growth.type == "schnute":
        if _starting_value(spec, growth.tau2) <= _starting_value(spec, growth.tau1):
            raise _Fault(f"{key}.tau2", "it must be above 'tau1'")
        for row, length in enumerate(lengths):
            if not 0 < length < math.inf:
                raise _Fault(key, f"at the start it gives no length above zero at age {youngest + row:g}")
    if growth.cv_by == "length" and lengths[0] == lengths[-1]:
        raise _Fault(f"{key}.cv_by", "the first and last ages have one length, so the CV cannot follow it")


def _check_rates(spec: Spec) -> None:
    for move in spec.transitions:
        curve = spec.selectivities[move.rate]
        heights = [curve.value, curve.y0, curve.y1, curve.y2, curve.ceiling, *(curve.values or ())]
        tallest = max((_highest(spec, each) for each in heights if each is not None), default=1.0)
        if max(_highest(spec, curve.scale) * tallest, _at_start(spec, curve).max()) > 1:
            raise _Fault(
                f"selectivities.{move.rate}", "as a rate of maturing it, and its bounds, cannot exceed 1"
            )
    for category in spec.categories.values():
        name = category.mortality_by_age
        if name is not None and _at_start(spec, spec.selectivities[name])[-1] <= 0:
            raise _Fault(
                f"selectivities.{name}", "as a multiplier of M it must be above zero at the last age"
            )
