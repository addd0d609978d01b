"""A curve with its errors, limits and groups of years: everything about a fit except the data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.curves.forms import Curve, get_curve, hockey_stick
from srlib.recruitment.curves.formula import Formula
from srlib.recruitment.draws import check_choice, name_years
from srlib.recruitment.fitter import general
from srlib.recruitment.fitter.batch import MIN_PAIRS, Batch, fit_arrays, free_parameters
from srlib.recruitment.fitter.covariates import Covariate
from srlib.recruitment.fitter.likelihood import ERRORS
from srlib.recruitment.fitter.limits import Limits, allowed_range, check_name, make_limits
from srlib.recruitment.fitter.pairs import Years, as_years
from srlib.recruitment.fitter.productivity import PRODUCTIVITY, Predictive, Values

SHIFTS = ("level", "variance", "both")
OTHER_YEARS = "other"
VarianceGroups = Mapping[str, Years] | Iterable[Years] | None


@dataclass(frozen=True)
class Model:
    """Made by `make_model`, which checks it. See `srlib.fit` for the meaning of each field."""

    curve: Curve
    errors: str = "lognormal"
    ar1: bool = False
    bounds: dict[str, Any] = field(default_factory=dict)
    fixed: dict[str, Any] = field(default_factory=dict)
    spr0: float | None = None
    # The years in no group have the first sigma, unless `all_grouped` says that there are none.
    variance_groups: dict[str, tuple[int, ...]] = field(default_factory=dict)
    all_grouped: bool = False
    regimes: tuple[int, ...] = ()
    shift: str = "level"
    covariates: tuple[Covariate, ...] = ()
    priors: dict[str, tuple[Any, float]] = field(default_factory=dict)
    productivity: str = "constant"
    future: dict[str, Any] = field(default_factory=dict)

    @property
    def exact(self) -> bool:
        """Whether the exact fitter takes this model, and not the general one."""
        limited = any(str(name).startswith(("sigma", "level")) for name in (*self.fixed, *self.bounds))
        return not (
            isinstance(self.curve, Formula) or self.covariates or self.priors or self.changing or limited
        )

    @property
    def changing(self) -> bool:
        return self.productivity != "constant"

    @property
    def resampling(self) -> str:
        """The bootstrap that presumes least, of those that are valid for this model."""
        return "parametric" if self.changing else "residual" if self.ar1 else "pairs"

    @property
    def free(self) -> int:
        """The estimated parameters of the curve and the covariates."""
        effects = sum(covariate.effect not in self.fixed for covariate in self.covariates)
        return free_parameters(self.curve, self.fixed) + effects

    @property
    def fewest(self) -> int:
        """The pairs without which there is no fit."""
        return max(MIN_PAIRS, self.free + len(self.level_names) + len(PRODUCTIVITY[self.productivity]))

    @property
    def further(self) -> dict[str, tuple[float, float]]:
        """The range of each estimate that is neither the curve's nor rho."""
        effects = {covariate.effect: (-np.inf, np.inf) for covariate in self.covariates}
        positive = dict.fromkeys([*self.level_estimates, *self.sigma_names], (0.0, np.inf))
        return effects | PRODUCTIVITY[self.productivity] | positive

    @property
    def own_ranges(self) -> dict[str, tuple[float, float]]:
        """The quantities that only the general fitter can limit or profile, with their ranges."""
        return {} if self.exact else getattr(self.curve, "ranges", {}) | self.further

    def limits(self, size: int = 1) -> Limits:
        return make_limits(self.curve, self.bounds, self.fixed, self.ar1, self.spr0, size, self.own_ranges)

    @property
    def level_changes(self) -> tuple[int, ...]:
        return () if self.shift == "variance" else self.regimes

    @property
    def variance_changes(self) -> tuple[int, ...]:
        return () if self.shift == "level" else self.regimes

    @property
    def level_names(self) -> list[str]:
        return _period_names(self.level_changes)

    @property
    def level_estimates(self) -> list[str]:
        return [f"level ({name})" for name in self.level_names[1:]]

    @property
    def group_names(self) -> list[str]:
        if not self.variance_groups:
            return _period_names(self.variance_changes)
        return [*([] if self.all_grouped else [OTHER_YEARS]), *self.variance_groups]

    def regime_of(self, years: ArrayLike) -> np.ndarray:
        """Each year's level, numbered from 0."""
        return np.searchsorted(self.level_changes, np.asarray(years), side="right")

    def group_of(self, years: ArrayLike) -> np.ndarray:
        """Each year's sigma, numbered from 0."""
        labels = np.searchsorted(self.variance_changes, np.asarray(years), side="right")
        for label, members in enumerate(self.variance_groups.values(), start=0 if self.all_grouped else 1):
            labels = np.where(np.isin(years, members), label, labels)
        return labels

    def log_level(self, values: Values, years: Any) -> Any:
        """What the regimes and the covariates add to log recruitment."""
        levels = [np.log(values[name]) for name in self.level_estimates]
        total = np.choose(self.regime_of(years), [0.0, *levels]) if levels else 0.0
        return total + sum(values[one.effect] * (one.at(years) - one.mean) for one in self.covariates)

    def sigma_in(self, values: Values, years: Any) -> Any:
        sigmas = [values.get(name, np.nan) for name in self.sigma_names]
        return np.choose(self.group_of(years), sigmas) if len(sigmas) > 1 else sigmas[0]

    def holding(self, name: str, values: Any) -> "Model":
        """The same model with one more quantity fixed."""
        return replace(self, fixed={**self.fixed, name: values})

    def fit(
        self,
        years: ArrayLike,
        ssb: ArrayLike,
        recruits: ArrayLike,
        use: ArrayLike | None = None,
        ties: bool = False,
    ) -> Batch:
        """Fit to each row of (series, year) arrays. Every profile, bootstrap and forecast refits here."""
        batch = (
            self._fit_exactly(years, ssb, recruits, use, ties)
            if self.exact
            else general.fit_general(self, years, ssb, recruits, use)
        )
        groups, levels = np.isfinite(batch.sigmas).sum(axis=1), np.isfinite(batch.levels).sum(axis=1)
        others = [*PRODUCTIVITY[self.productivity], *["rho"] * self.ar1]
        held = self.fixed.keys() & {*others, *self.sigma_names, *self.level_estimates}
        k = self.free + len(others) + groups + levels - 1 - len(held)
        return replace(batch, estimates=self.estimates(batch), k=k)

    def predictive(
        self, batch: Batch, past: tuple[Any, Any, Any, Any], years: ArrayLike, ssb: ArrayLike
    ) -> Predictive:
        """The distribution of ln R in later years at known biomass, both given as (series, horizon).

        `past` is the years, ssb, recruits and use that gave `batch`. Its estimates are taken as known.
        """
        return general.predict(self, batch, past, years, ssb)

    def _fit_exactly(self, years: Any, ssb: Any, recruits: Any, use: Any, ties: bool) -> Batch:
        batch = fit_arrays(
            ssb,
            recruits,
            self.curve,
            use=use,
            groups=self.group_of(years) if len(self.group_names) > 1 else None,
            regimes=self.regime_of(years) if self.level_changes else None,
            years=years,
            bounds=self.bounds,
            fixed=self.fixed,
            errors=self.errors,
            ar1=self.ar1,
            spr0=self.spr0,
            ties=ties,
        )

        def widened(values: np.ndarray, names: list[str]) -> np.ndarray:
            return np.pad(values, ((0, 0), (0, len(names) - values.shape[1])), constant_values=np.nan)

        return replace(
            batch,
            sigmas=widened(batch.sigmas, self.group_names),
            levels=widened(batch.levels, self.level_names),
        )

    def estimates(self, batch: Batch) -> dict[str, np.ndarray]:
        """Every estimate by name, those derived from the parameters too."""
        values = batch.parameters | self.derived(batch.parameters) | batch.others
        if self.ar1:
            values["rho"] = batch.rho
        values |= dict(zip(self.level_estimates, batch.levels.T[1:], strict=True))
        return values | dict(zip(self.sigma_names, batch.sigmas.T, strict=True))

    @property
    def sigma_names(self) -> list[str]:
        names = self.group_names
        return ["sigma"] if len(names) == 1 else [f"sigma ({name})" for name in names]

    def derived(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """The hinge; and given spr0, steepness and unfished recruitment and biomass."""
        values = {name: np.asarray(value, dtype=float) for name, value in parameters.items()}
        found = {"hinge": values["beta"] / values["alpha"]} if self.curve is hockey_stick else {}
        if self.spr0 is not None:
            with np.errstate(all="ignore"):
                biomass = self.curve.unfished_biomass(self.spr0, **values)
                # Rounded, so that a hockey stick with a low hinge has a steepness of exactly 1.
                found["steepness"] = np.round(self.curve.steepness(self.spr0, **values), 14)
            found |= {"r0": biomass / self.spr0, "ssb0": biomass}
        return found


def _period_names(changes: tuple[int, ...]) -> list[str]:
    if not changes:
        return ["all"]
    middle = [f"{first}–{after - 1}" for first, after in pairwise(changes)]
    return [f"before {changes[0]}", *middle, f"from {changes[-1]}"]


def make_model(
    curve: str | Curve,
    years: np.ndarray,
    *,
    errors: str = "lognormal",
    ar1: bool = False,
    variance_groups: VarianceGroups = None,
    regimes: Years | None = None,
    shift: str = "level",
    bounds: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    spr0: float | None = None,
    covariates: tuple[Covariate, ...] = (),
    priors: Mapping[str, Any] | None = None,
    productivity: str = "constant",
    future: Mapping[str, Any] | None = None,
) -> Model:
    """Check the options of `srlib.fit`; `years` are those that will be fitted."""
    check_choice("errors", errors, ERRORS)
    check_choice("shift", shift, SHIFTS)
    check_choice("productivity", productivity, PRODUCTIVITY)
    if not isinstance(ar1, bool | np.bool_):
        raise InputError(
            f"ar1 is True or False, not {ar1!r}. To set the correlation, add fixed={{'rho': ...}}."
        )
    for name, given, example in (
        ("bounds", bounds, "{'alpha': (None, 10)}"),
        ("fixed", fixed, "{'alpha': 2.5}"),
        ("priors", priors, "{'steepness': (0.75, 0.15)}"),
        ("future", future, "{'productivity': 'last'}"),
    ):
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"{name} names each parameter, as in {example}; got {given!r}.")
    groups, changes = _named_groups(variance_groups), as_years(regimes, "regimes")
    if groups and changes and shift != "level":
        raise InputError("variance_groups and a shift in variance both divide the years. Give one of them.")
    grouped = [year for members in groups.values() for year in members]
    model = Model(
        curve=get_curve(curve),
        errors=errors,
        ar1=bool(ar1),
        bounds=dict(bounds or {}),
        fixed=dict(fixed or {}),
        spr0=spr0,
        variance_groups=groups,
        all_grouped=bool(groups) and bool(np.isin(years, grouped).all()),
        regimes=changes,
        shift=shift,
        covariates=covariates,
        priors=dict(priors or {}),
        productivity=productivity,
        future=dict(future or {}),
    )
    if OTHER_YEARS in groups and not model.all_grouped:
        raise InputError(
            f"{OTHER_YEARS!r} names the years in no variance group. Give your group another name."
        )
    model.limits()
    _check_general(model)
    return model


def _check_general(model: Model) -> None:
    if model.errors == "laplace" and not model.exact:
        raise InputError(
            "Formulas, depensation, covariates, priors and changing productivity need lognormal errors."
        )
    if model.changing and (model.ar1 or model.level_changes):
        raise InputError(
            f"{model.productivity} productivity, AR(1) and regimes each explain runs of good years. "
            "Fit one at a time, and compare them."
        )
    for name, prior in model.priors.items():
        check_name(name, model.curve, model.ar1, model.spr0, model.further)
        if name in model.fixed:
            raise InputError(f"{name} is fixed, so it cannot have a prior. Drop one of the two.")
        least, most = model.own_ranges.get(name) or allowed_range(model.curve, name)
        pair = isinstance(prior, tuple | list) and len(prior) == 2
        finite = pair and all(isinstance(part, Real) and np.isfinite(float(part)) for part in prior)
        if not (finite and least <= prior[0] <= most and prior[1] > 0):
            raise InputError(
                f"The prior on {name} is (mean, sd), with a mean from {least:g} to {most:g} "
                f"and a positive sd; not {prior!r}."
            )


def _named_groups(groups: VarianceGroups) -> dict[str, tuple[int, ...]]:
    """A mapping of names to years, several collections of years, or a single collection."""
    if isinstance(groups, Mapping):
        named = [(str(name), as_years(years, "variance_groups")) for name, years in groups.items()]
    else:
        items: list[Any] = (
            [] if groups is None else list(groups) if isinstance(groups, Iterable) else [groups]
        )
        nested = all(isinstance(item, Iterable) for item in items)
        sets = [as_years(item, "variance_groups") for item in (items if nested else [items])]
        named = [(name_years(years), years) for years in sets]
    years, counts = np.unique([year for _, members in named for year in members], return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{name_years(years[counts > 1])}: in two variance groups. Keep each year in one.")
    return {name: members for name, members in named if members}
