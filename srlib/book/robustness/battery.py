"""Run every robustness test of a species to its posterior mode."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from srlib.assessment.pelagic.case import Case
from srlib.assessment.pelagic.fitting import Estimate, fit
from srlib.assessment.pelagic.model import Model
from srlib.book.robustness.inputs import Fishery
from srlib.book.robustness.streams import FILES
from srlib.book.robustness.variants import Variant
from srlib.book.text import listing
from srlib.errors import FitWarning

# An assumption that means nothing without one stream of data.
_NEEDS = {"k_egg": "egg", "ageing": "one_year_olds", "lambda2_recruit": "recruit"}
_NOTABLE_PENALTY = 0.1
# Zero is an ordinary estimate of these; any other bound is only there to keep the search finite.
_MAY_REST_ON_A_BOUND = ("lambda2_", "b_over_k")


@dataclass(frozen=True, eq=False)
class Battery:
    """One species' tests: the estimates of those that ran, and what each of the others lacks."""

    fishery: Fishery
    estimates: dict[str, Estimate]
    not_run: dict[str, str]
    # The tests whose survey bias was held, because nothing in the data fixes the scale.
    held: list[str]

    @property
    def base(self) -> Estimate:
        return next(iter(self.estimates.values()))

    @property
    def values(self) -> pd.DataFrame:
        """A row for each test that ran, named as the published tables are."""
        years = self.fishery.settings.mean_years
        rows = {
            name: e.values | {"mean_biomass": e.mean_biomass(years)} for name, e in self.estimates.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("test")


def common_shape(fisheries: Iterable[Fishery]) -> tuple[int, int]:
    """The years and ages that hold every stock, so that all their runs share one compilation."""
    stocks = [fishery.stock for fishery in fisheries]
    return max(len(stock.years) for stock in stocks), max(stock.ages for stock in stocks)


def _lack(model: Model, base: Case) -> str | None:
    for assumption, stream in _NEEDS.items():
        if getattr(model.case, assumption) != getattr(base, assumption) and not model.has(stream):
            return FILES[stream] + (f" with ageing {model.case.ageing}" if assumption == "ageing" else "")
    return None


def make_model(
    fishery: Fishery, variant: Variant, shape: tuple[int, int], last_year: int | None = None
) -> Model:
    stock = replace(fishery.stock, last_year=last_year or fishery.stock.last_year)
    model = Model(stock, fishery.streams, variant.case, shape)
    if variant.case.k_november is None and not model.has("egg"):
        return replace(model, case=replace(variant.case, k_november=variant.k_november_held))
    return model


def run_tests(
    fishery: Fishery, shape: tuple[int, int] | None = None, last_year: int | None = None
) -> Battery:
    """Find the mode of each test that the data allow, up to `last_year` if that is given."""
    estimates, not_run, held = {}, {}, []
    for variant in fishery.variants:
        model = make_model(fishery, variant, shape or common_shape([fishery]), last_year)
        if lack := _lack(model, fishery.variants[0].case):
            not_run[variant.name] = lack
            continue
        estimates[variant.name] = fit(model)
        if model.case != variant.case:
            held.append(variant.name)
    _warn(estimates)
    return Battery(fishery, estimates, not_run, held)


def _warn(estimates: dict[str, Estimate]) -> None:
    doubts: dict[str, list[str]] = {}
    for name, estimate in estimates.items():
        stopped = [p for p in estimate.on_bound if not p.startswith(_MAY_REST_ON_A_BOUND)]
        found = {
            "the search did not come to rest": not estimate.converged,
            "the stock can hardly bear the catch; check the units and selectivity": estimate.values[
                "catch_penalty"
            ]
            > _NOTABLE_PENALTY,
            f"the data do not determine {listing(stopped)}, and a bound stopped the search": bool(stopped),
        }
        for doubt in filter(found.get, found):
            doubts.setdefault(doubt, []).append(f"{name} to {estimate.model.stock.last_year}")
    for doubt, names in doubts.items():
        warnings.warn(f"In {listing(names)}, {doubt}.", FitWarning, stacklevel=3)
