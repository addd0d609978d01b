"""Several curves fitted to the same pairs, weighed by AICc."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srlib.errors import InputError
from srlib.recruitment.curves.fitting import fit_model, obstacle, one_series
from srlib.recruitment.curves.forms import CURVES, Curve, get_curve
from srlib.recruitment.curves.result import Fit, akaike, corrected_akaike
from srlib.recruitment.draws import units_of
from srlib.recruitment.fitter.covariates import Covariates
from srlib.recruitment.fitter.limits import quantities
from srlib.recruitment.fitter.model import Model, make_model
from srlib.recruitment.fitter.pairs import Table, Years
from srlib.tables import result_html

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curves = str | Curve | Iterable[str | Curve]


def criterion(nll: np.ndarray, n: Any, k: np.ndarray) -> np.ndarray:
    """AICc of the models on the first axis, or plain AIC where the pairs are too few for any AICc."""
    corrected = np.where(np.isnan(nll), np.inf, corrected_akaike(nll, n, k))
    plain = np.where(np.isnan(nll), np.inf, akaike(nll, n, k))
    return np.where(np.isfinite(corrected).any(axis=0), corrected, plain)


def akaike_weights(scores: np.ndarray) -> np.ndarray:
    """Weights that add up to 1 along the first axis; NaN where no model has a score."""
    with np.errstate(invalid="ignore"):
        support = np.exp((scores.min(axis=0) - scores) / 2)
    return support / support.sum(axis=0)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `srlib.compare`: `fits` and `weights` by curve name, and `notes` on the comparison."""

    fits: dict[str, Fit]
    weights: dict[str, float]
    notes: tuple[str, ...]

    def __getitem__(self, curve: str) -> Fit:
        return self.fits[curve if curve in self.fits else get_curve(curve).name]

    def assuming(self, **future: Any) -> "Comparison":
        """The same fits with this future, as in `Fit.assuming`."""
        return replace(self, fits={name: fit.assuming(**future) for name, fit in self.fits.items()})

    @property
    def best(self) -> Fit:
        """The fit with the most weight; the first listed, of those that tie."""
        most = max(self.weights.values())
        return next(self.fits[name] for name, weight in self.weights.items() if weight >= most * (1 - 1e-7))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each curve, in the order asked for."""
        least = min(fit.aicc for fit in self.fits.values())
        rows = [
            {"curve": name, "k": fit.k, "nll": fit.nll, "aicc": fit.aicc, "delta_aicc": fit.aicc - least}
            | {"weight": self.weights[name]}
            | fit.estimates
            for name, fit in self.fits.items()
        ]
        table = pd.DataFrame(rows).set_index("curve")
        return table[sorted(table.columns, key=column_order)]

    def predict(self, ssb: ArrayLike, year: ArrayLike | None = None) -> Any:
        """The model-averaged curve: each curve's median recruitment times its weight."""
        return sum(self.weights[name] * fit.predict(ssb, year) for name, fit in self.fits.items())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the pairs, each curve with its weight, and their weighted average."""
        from srlib.plots import curves

        return curves.comparison(self, ax)

    def _repr_html_(self) -> str:
        own = [f"{fit.title}: {note}" for fit in self.fits.values() for note in fit.notes]
        table = self.table.round({"nll": 2, "aicc": 2, "delta_aicc": 2, "weight": 3})
        return result_html(f"Curves fitted to {self.best.n} pairs", table, [*self.notes, *own])

    def __repr__(self) -> str:
        text = self.table.to_string(float_format="{:.4g}".format, na_rep="")
        return "\n".join([text, *(f"Note: {note}" for note in self.notes)])


def column_order(name: str) -> int:
    """Sorts the estimates of different curves into one order, after any other column."""
    order = ["alpha", "beta", "gamma", "hinge", "", "steepness", "r0", "ssb0", "rho", "level", "sigma"]
    if name in ("curve", "n", "k", "nll", "aicc", "delta_aicc", "weight", "collapsed", "notes"):
        return -1
    word = name.split(" ")[0]
    return order.index(word if word in order else "")


def make_models(curves: Curves, years: np.ndarray, options: Mapping[str, Any]) -> list[Model]:
    """A model for each curve. A limit or a prior applies to those curves that have the quantity."""
    chosen = [curves] if isinstance(curves, str | Curve) else list(curves)
    distinct = list(dict.fromkeys(get_curve(curve) for curve in chosen))
    if not distinct:
        raise InputError(f"Name at least one curve: {', '.join(CURVES)}.")
    if len({curve.name for curve in distinct}) < len(distinct):
        raise InputError("Two of the curves have the same name. Give each Formula its own, with name=.")
    anyones = {name for curve in distinct for name in quantities(curve, True, 1.0)}

    def own(curve: Curve) -> dict[str, Any]:
        foreign = anyones - set(quantities(curve, True, 1.0))
        return {
            kind: {name: value for name, value in options[kind].items() if name not in foreign}
            for kind in ("bounds", "fixed", "priors")
            if isinstance(options.get(kind), Mapping)
        }

    return [make_model(curve, years, **{**options, **own(curve)}) for curve in distinct]


def compare(
    pairs: Table,
    curves: Curves = tuple(CURVES),
    *,
    exclude: Years | None = None,
    covariates: Covariates = None,
    covariate_lag: int | Mapping[str, int] = 0,
    **options: Any,
) -> Comparison:
    """Fit several curves and weigh them by AICc. The options are those of `srlib.fit`.

    A bound, fixed value or prior applies to each curve that has the quantity. A curve that needs more pairs
    than there are is left out, with a note.
    """
    data, joined = one_series(pairs, exclude, covariates, covariate_lag)
    fits, skipped = {}, {}
    for model in make_models(curves, data[0], options | {"covariates": joined}):
        if reason := obstacle(model, data[0]):
            skipped[model.curve.name] = reason
        else:
            fits[model.curve.name] = fit_model(model, *data, units_of(pairs))
    if not fits:
        raise InputError(next(iter(skipped.values())))
    notes = [f"{name} is left out. {reason}" for name, reason in skipped.items()]
    lacking = [name for name, fit in fits.items() if np.isinf(fit.aicc)]
    if len(lacking) == len(fits) > 1:
        notes.append("There are too few pairs for AICc, so the weights use plain AIC and mean little.")
    elif 0 < len(lacking) < len(fits):
        notes.append(f"There are too few pairs for the AICc of {', '.join(lacking)}, so that weight is 0.")
    for form, words in (("constant", "constant recruitment"), ("line", "a straight line")):
        same = [name for name, fit in fits.items() if form in (name, fit.collapsed)]
        if len(same) > 1:
            notes.append(f"Over these data {', '.join(same)} are all {words}: their weights belong together.")
    if len(fits) > 1 and options.get("priors"):
        notes.append("With priors, AICc is taken at the posterior mode, so the weights are only a guide.")
    nll, k = (np.array([getattr(fit, name) for fit in fits.values()]) for name in ("nll", "k"))
    weights = akaike_weights(criterion(nll, len(data[0]), k))
    return Comparison(fits, dict(zip(fits, weights.tolist(), strict=True)), tuple(notes))
