"""The ways of writing year-class strengths that are tried on each model."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from srlib.assessment.priors import NEARLY_UNIFORM_SD
from srlib.assessment.spec import Parameter, YearClasses
from srlib.book.year_classes.settings import Settings
from srlib.recruitment.year_class import log_mean

FORMS = ("unstandardised", "standardised", "deviations")
PENALISED, JACOBIAN, HIERARCHICAL = "penalised deviations", "jacobian", "hierarchical"
NEARLY_UNIFORM, UNIFORM = "nearly uniform", "uniform"


@dataclass(frozen=True)
class Scenario:
    """One run. `group` is a form or one of the three groups above; `level` tells its runs apart."""

    group: str
    level: str
    choice: YearClasses


def own_sigma_r(own: YearClasses) -> float:
    """The value in the model's own files."""
    return own.sigma_r.start if isinstance(own.sigma_r, Parameter) else own.sigma_r


def fixed_prior(own: YearClasses, form: str, sigma_r: float | None) -> Scenario:
    """A form under one sigma_R, or with None under the nearly uniform prior.

    The two YCS forms keep the model's penalty on their mean, as Casal2 would. Deviations have none.
    """
    penalty = 0.0 if form == "deviations" else own.mean_penalty
    choice = YearClasses(bounds=own.bounds).changed(form=form, mean_penalty=penalty)
    if sigma_r is not None:
        return Scenario(form, f"{sigma_r:g}", choice.changed(sigma_r=sigma_r))
    if form != "deviations":
        return Scenario(form, NEARLY_UNIFORM, choice.changed(prior="nearly_uniform"))
    # The same term, (ln Y)^2 / 32, read as a density of deviations: this mean cancels the bias correction.
    mean = float(np.exp(-log_mean(NEARLY_UNIFORM_SD)))
    return Scenario(form, NEARLY_UNIFORM, choice.changed(sigma_r=NEARLY_UNIFORM_SD, mean=mean))


def switches(jacobian: bool, penalty: bool) -> str:
    return f"{'Jacobian' if jacobian else 'no Jacobian'}, {'penalty' if penalty else 'no penalty'}"


def hierarchical(own: YearClasses, bounds: list[float], sd: float | None = None) -> Scenario:
    """Sigma_R estimated, under a uniform hyper-prior or a normal one about the model's own value.

    There is no penalty on the mean, because it would act as a second prior on sigma_R.
    """
    centre = own_sigma_r(own)
    prior = {} if sd is None else {"prior": "normal", "mean": centre, "sd": sd}
    start = float(np.clip(centre, bounds[0], bounds[1]))
    sigma_r = Parameter.model_validate({"start": start, "bounds": bounds, **prior})
    choice = YearClasses(form="unstandardised", bounds=own.bounds, sigma_r=sigma_r)
    return Scenario(HIERARCHICAL, UNIFORM if sd is None else f"normal, sd {sd:g}", choice)


def scenarios(own: YearClasses, settings: Settings) -> list[Scenario]:
    """The whole experiment for one model."""
    found = [fixed_prior(own, form, sigma_r) for form in FORMS for sigma_r in [*settings.sigma_r, None]]
    for each in (fixed_prior(own, "deviations", sigma_r) for sigma_r in settings.sigma_r):
        choice = each.choice.changed(deviation_penalty=settings.deviation_penalty)
        found.append(Scenario(PENALISED, each.level, choice))
    deviations = fixed_prior(own, "deviations", own_sigma_r(own)).choice
    for penalty, jacobian in product((False, True), repeat=2):
        choice = deviations.changed(jacobian=jacobian, deviation_penalty=penalty * settings.deviation_penalty)
        found.append(Scenario(JACOBIAN, switches(jacobian, penalty), choice))
    return found + [hierarchical(own, settings.hyper_bounds, sd) for sd in [None, *settings.hyper_sd[::-1]]]
