"""The age-structured model in a sensitivity grid: the changes that it takes, and what a run keeps."""

from dataclasses import dataclass, replace
from functools import partial
from math import exp
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Sampler, diagnostics
from srlib.assessment.model import Model
from srlib.assessment.priors import NEARLY_UNIFORM_SD
from srlib.assessment.sensitivity.protocol import Outcome
from srlib.assessment.sensitivity.runs import Run, Summary
from srlib.assessment.spec import B0, SIGMA_R, Parameter, Spec, YearClasses
from srlib.errors import InputError
from srlib.schema import validate
from srlib.words import suggest

QUANTILES = (0.025, 0.5, 0.975)
# As a value of sigma_r, this asks for that prior, so that one list can hold all the priors to compare.
NEARLY_UNIFORM = "nearly uniform"
_YEAR_CLASS_CHANGES = (*YearClasses.model_fields, "bias_fraction")
_CURVES = ("beverton_holt", "constant")
_PROBES = 3
# An interval that ends this near a bound, as a share of it, has been cut off.
_NEAR_BOUND = 0.05


@dataclass(frozen=True, eq=False)
class AgeStructured:
    """A model under one choice of year classes."""

    model: Model
    choice: YearClasses
    notes: tuple[str, ...] = ()

    def changed(self, **changes: Any) -> "AgeStructured":
        model = self.model
        for key, value in changes.items():
            if key not in _YEAR_CLASS_CHANGES:
                model = _with_biology(model, key, value)
        if changes.get("curve") == "constant" and changes.get("steepness", 1) != 1:
            raise InputError("Constant recruitment has no steepness. Change one or the other.")
        given = {key: value for key, value in changes.items() if key in _YEAR_CLASS_CHANGES}
        if given and not model.year_classes["estimated"].any():
            raise InputError(f"{model.origin} estimates no year classes, so their form and prior do nothing.")
        choice, notes = _with_year_classes(self.choice, given) if given else self.choice, self.notes
        years = model.year_classes
        if given.get("form") == "standardised" and not years["standardised"].any():
            model = replace(model, year_classes=years.assign(standardised=years["estimated"]))
            notes += ("the model marks no years to standardise over, so all the estimated ones are used",)
        return AgeStructured(model, choice, notes)

    def mode_outcome(self) -> Outcome:
        assessment = Assessment(self.model, self.choice)
        mode = assessment.best_mode()
        derived = assessment.problem.derived(mode.x, assessment.data)
        b0, ssb = mode.parameters[B0], derived["ssb"]
        values = {"b0": b0, "status": float(derived["depletion"])}
        others = [name for name in mode.on_bound if name != B0 and not name.startswith("ycs_")]
        notes = [*self.notes, *["B0 is on its bound"] * (B0 in mode.on_bound)]
        if mode.disagreement:
            notes.append("some restarts ended at a worse mode")
        if self.choice.estimates_sigma_r:
            values[SIGMA_R] = mode.parameters[SIGMA_R]
            notes.append("the joint mode of sigma_r is biased, so use MCMC")
        path = {"year": self.model.years, "biomass": ssb, "status": ssb / b0, "ycs": derived["ycs"]}
        return Outcome(
            values,
            mode.converged,
            diagnostics={"objective": mode.objective},
            trajectory=pd.DataFrame(path),
            notes=(*notes, *(f"{name} is on its bound" for name in others)),
            detail=mode,
        )

    def long_run(self, sampler: Sampler | None) -> Run:
        sampler = sampler or Sampler()
        # The sampler's tuning is left out: it changes how soon a run converges, not what it converges to.
        limits = {key: getattr(sampler, key) for key in ("chains", "seed", "max_draws", "max_gradients")}
        if sampler.draws > Sampler.draws:
            limits["draws"] = sampler.draws
        settings = {
            # The log posterior cannot show which variable it is a density of.
            "form": self.choice.form,
            "sampler": limits,
            "rule": [diagnostics.MOST_R_HAT, diagnostics.FEWEST_EFFECTIVE_DRAWS, diagnostics.MOST_DIVERGENT],
        }
        return Run(
            settings, _probes(self.model, self.choice), partial(_sample, self.model, self.choice, sampler)
        )

    def posterior_outcome(self, summary: Summary) -> Outcome:
        def numbers(key: str) -> Any:
            return np.array(summary[key], dtype=float)

        keys = {"b0": "b0", "status": "depletion"}
        keys |= {SIGMA_R: SIGMA_R} if self.choice.estimates_sigma_r else {}
        lower, status, upper = numbers("relative_ssb")
        path = {"year": self.model.years, "biomass": numbers("ssb"), "status": status}
        b0, bounds = numbers("b0"), self.model.spec.parameters[B0].bounds
        cut_off = b0[0] < bounds[0] * (1 + _NEAR_BOUND) or b0[2] > bounds[1] * (1 - _NEAR_BOUND)
        return Outcome(
            {name: float(numbers(key)[1]) for name, key in keys.items()},
            summary["converged"],
            {name: (float(numbers(key)[0]), float(numbers(key)[2])) for name, key in keys.items()},
            {key: float(numbers(key)) for key in ("r_hat", "effective_draws", "divergent")},
            pd.DataFrame(path | {"status_lower": lower, "status_upper": upper}),
            notes=self.notes + ("B0's interval reaches its bound",) * bool(cut_off and b0[0] < b0[2]),
        )


def _number(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{key} must be a number, not {value!r}.")
    return float(value)


def _with_year_classes(own: YearClasses, changes: dict[str, Any]) -> YearClasses:
    """The choice with these changes, and without whatever of the model's own they make meaningless."""
    changes = dict(changes)
    bias_fraction = changes.pop("bias_fraction", None)
    if isinstance(changes.get(SIGMA_R), str) and changes[SIGMA_R].replace("_", " ") == NEARLY_UNIFORM:
        changes["prior"] = changes.pop(SIGMA_R)
    if isinstance(changes.get("prior"), str):
        changes["prior"] = changes["prior"].replace(" ", "_")
    if SIGMA_R in changes and changes.setdefault("prior", "lognormal") != "lognormal":
        raise InputError(f"sigma_r has no part in a {changes['prior']} prior. Leave it blank in that run.")
    if changes.get("jacobian") in (0, 1):
        # A column with blanks holds True and False as numbers.
        changes["jacobian"] = bool(changes["jacobian"])
    merged = dict(own) | changes
    if merged["form"] != "deviations":
        merged["jacobian"] = changes.get("jacobian", False)
    elif merged["prior"] == "nearly_uniform" and changes.keys() & {"form", "prior"}:
        # The term that the other forms have, (ln Y)^2 / 32, read as a density of the deviations.
        merged |= {"prior": "lognormal", SIGMA_R: NEARLY_UNIFORM_SD}
        bias_fraction = 0
    if merged["prior"] != "lognormal":
        merged[SIGMA_R] = YearClasses().sigma_r
        merged["deviation_penalty"] = changes.get("deviation_penalty", 0.0)
    choice = validate(YearClasses, merged, "year classes")
    if bias_fraction is None:
        return choice
    if choice.prior != "lognormal" or choice.estimates_sigma_r:
        raise InputError("bias_fraction needs a lognormal prior with a fixed sigma_r.")
    if not 0 <= _number("bias_fraction", bias_fraction) <= 1:
        raise InputError(f"bias_fraction must be from 0 to 1, not {bias_fraction}.")
    return choice.changed(mean=exp(min((1 - bias_fraction) * choice.starting_sigma_r**2 / 2, 700)))


def _with_biology(model: Model, key: str, value: Any) -> Model:
    """The model with M, its curve or one parameter held at a value."""
    spec = model.spec.model_dump()
    if key == "curve":
        if value not in _CURVES:
            raise InputError(f"This model has no curve {value!r}. {suggest(str(value), _CURVES)}")
        return _with_biology(model, "steepness", 1.0) if value == "constant" else model
    if key in spec["parameters"]:
        uses = []
    elif key == "M":
        uses = [(category, "natural_mortality") for category in spec["categories"].values()]
    elif key == "steepness":
        uses = [(spec["recruitment"], "steepness")]
    else:
        known = {*_YEAR_CLASS_CHANGES, "M", "steepness", "curve", *spec["parameters"]}
        raise InputError(f"There is no change called '{key}'. {suggest(key, known)}")
    value = _number(key, value)
    # As a fixed parameter, and not a constant, every value shares one compilation.
    for block, field in uses:
        old, block[field] = block[field], key
        for name in [old] if isinstance(old, str) else old if isinstance(old, dict) else []:
            spec["parameters"].pop(name, None)
    bounds = (value / 2, value * 2) if value > 0 else (value - 1, value + 1)
    spec["parameters"][key] = {"start": value, "bounds": bounds, "fixed": True}
    return replace(model, spec=validate(Spec, spec, key))


def _probes(model: Model, choice: YearClasses) -> list[float]:
    """The objective and mean spawning biomass at fixed points, each part of the way to the bounds."""
    assessment = Assessment(model, choice)
    space = assessment.space
    start = space.working(space.start)
    found = []
    for point in range(1, _PROBES + 1):
        share = 0.1 * np.sin(point * np.arange(1, len(start) + 1))
        bound = np.where(share > 0, space.working_upper, space.working_lower)
        x = space.natural(start + np.abs(share) * (bound - start))
        ssb = assessment.problem.derived(x, assessment.data)["ssb"]
        found += [assessment.objective(x), float(ssb.mean())]
    return found


def _sample(model: Model, choice: YearClasses, sampler: Sampler) -> dict[str, Any]:
    """Posterior quantiles, and how well the chains did."""
    # With sigma_R free the joint mode is the neck of the funnel, a poor place to start.
    held = choice.changed(sigma_r=choice.sigma_r.start) if isinstance(choice.sigma_r, Parameter) else choice
    posterior = Assessment(model, choice).sample(sampler, Assessment(model, held).best_mode().x)
    convergence = posterior.convergence
    relative = posterior["ssb"] / posterior[B0][..., None]
    return {
        "converged": convergence.converged,
        "r_hat": np.max(list(convergence.r_hat.values())),
        "effective_draws": np.min(list(convergence.effective_draws.values())),
        "divergent": convergence.divergent,
        "draws": posterior.diverged.size,
        "gradients": posterior.gradients,
        "b0": np.quantile(posterior[B0], QUANTILES),
        "depletion": np.quantile(posterior["depletion"], QUANTILES),
        "sigma_r": np.quantile(posterior[SIGMA_R], QUANTILES),
        "ssb": np.median(posterior["ssb"], axis=(0, 1)),
        "relative_ssb": np.quantile(relative, QUANTILES, axis=(0, 1)).round(3),
    }
