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
from srlib.recruitment.draws import check_choice, name_years
from srlib.recruitment.fitter.batch import Batch, fit_arrays, free_parameters
from srlib.recruitment.fitter.likelihood import ERRORS
from srlib.recruitment.fitter.limits import make_limits

SHIFTS = ("level", "variance", "both")
OTHER_YEARS = "other"
Years = Iterable[int] | int
VarianceGroups = Mapping[str, Years] | Iterable[Years] | None


def as_years(years: Years | None, what: str) -> tuple[int, ...]:
    """One year or many, sorted and distinct."""
    try:
        values = [] if years is None else list(years) if isinstance(years, Iterable) else [years]
        if all(
            isinstance(year, Real) and not isinstance(year, bool) and year == int(year) for year in values
        ):
            return tuple(sorted({int(year) for year in values}))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{what} takes whole years, such as [1983, 1984] or range(2000, 2005), not {years!r}.")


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

    @property
    def free(self) -> int:
        """The curve's estimated parameters."""
        return free_parameters(self.curve, self.fixed)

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
        """Fit to each row of (series, year) arrays."""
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

    def parameter_count(self, batch: Batch) -> np.ndarray:
        """The k of AICc: the curve's free parameters, rho, each further level and each sigma."""
        groups, levels = np.isfinite(batch.sigmas).sum(axis=1), np.isfinite(batch.levels).sum(axis=1)
        return self.free + (self.ar1 and "rho" not in self.fixed) + groups + levels - 1

    def estimates(self, batch: Batch) -> dict[str, np.ndarray]:
        """Every estimate by name, those derived from the parameters too."""
        values = batch.parameters | self.derived(batch.parameters)
        if self.ar1:
            values["rho"] = batch.rho
        values |= {f"level ({name})": batch.levels[:, at] for at, name in enumerate(self.level_names) if at}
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
) -> Model:
    """Check the options of `srlib.fit`; `years` are those that will be fitted."""
    check_choice("errors", errors, ERRORS)
    check_choice("shift", shift, SHIFTS)
    if not isinstance(ar1, bool | np.bool_):
        raise InputError(
            f"ar1 is True or False, not {ar1!r}. To set the correlation, add fixed={{'rho': ...}}."
        )
    for name, limits in (("bounds", bounds), ("fixed", fixed)):
        if limits is not None and not isinstance(limits, Mapping):
            example = "{'alpha': (None, 10)}" if name == "bounds" else "{'alpha': 2.5}"
            raise InputError(f"{name} names each parameter, as in {example}; got {limits!r}.")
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
    )
    if OTHER_YEARS in groups and not model.all_grouped:
        raise InputError(
            f"{OTHER_YEARS!r} names the years in no variance group. Give your group another name."
        )
    make_limits(model.curve, model.bounds, model.fixed, model.ar1, spr0, 1)
    return model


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
