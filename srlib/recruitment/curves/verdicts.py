"""Whether the data support what a model adds to the plain curve, and how often such a verdict is wrong."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from srlib.recruitment.curves.formula import DEPENSATORY
from srlib.recruitment.curves.result import Fit, corrected_akaike
from srlib.recruitment.fitter.model import Model
from srlib.recruitment.fitter.productivity import PRODUCTIVITY

# The AICc that an addition must gain.
ENOUGH = 2.0
SCENARIOS = ("true", "independent", "autocorrelated", "feedback", "both")
# From benchmarks/selection.py. For each scenario: the percentage of stocks supported, and robustly so.
RATES: dict[str, tuple[tuple[int, int], ...]] = {
    "random-walk": ((24, 18), (0, 0), (57, 2), (0, 0), (64, 2)),
    "markov": ((32, 19), (4, 3), (59, 6), (4, 3), (64, 6)),
    "covariate": ((77, 74), (4, 4), (15, 3), (4, 4), (16, 4)),
    "saila_lorda": ((39, 37), (2, 2), (9, 2), (1, 0), (2, 0)),
    "depensatory_beverton_holt": ((48, 44), (2, 2), (12, 3), (1, 0), (2, 0)),
}


@dataclass(frozen=True)
class Verdict:
    """`gain` is the AICc gained over the same model without the addition; `gain_ar1` allows for AR(1)."""

    subject: str
    kind: str
    gain: float
    gain_ar1: float

    @property
    def supported(self) -> bool:
        return self.gain > ENOUGH

    @property
    def robust(self) -> bool:
        """Supported, and not just as well explained by autocorrelation."""
        return self.supported and self.gain_ar1 > ENOUGH

    @property
    def rates(self) -> dict[str, float]:
        """The share of simulated stocks that pass the same bar: where it is true, then where it is false."""
        return {name: pair[self.robust] / 100 for name, pair in zip(SCENARIOS, RATES[self.kind], strict=True)}

    @property
    def answer(self) -> str:
        if np.isnan(self.gain):
            return f"There are too few pairs to judge {self.subject}."
        if self.gain == -np.inf:
            return f"The data do not support {self.subject}: delta is not above 1."
        change = f"it {'lowers' if self.gain > 0 else 'raises'} AICc by {abs(self.gain):.1f}"
        if not self.supported:
            return f"The data do not support {self.subject}: {change}, and a fall of {ENOUGH:g} is needed."
        if self.robust:
            beyond = f"and by {self.gain_ar1:.1f} once autocorrelation is allowed for"
            return f"The data support {self.subject}: {change}, {beyond}."
        return (
            f"The data seem to support {self.subject}: {change}, but by less than {ENOUGH:g} once "
            "autocorrelation is allowed for."
        )

    @property
    def caution(self) -> str:
        true, independent, autocorrelated, feedback, both = (f"{rate:.0%}" for rate in self.rates.values())
        return (
            f"Of simulated 40-year stocks, {true} showed support{' beyond autocorrelation' * self.robust} "
            f"where it was true. Where it was false, {independent} did with independent errors, "
            f"{autocorrelated} with autocorrelation, {feedback} with spawners that came from past recruits, "
            f"and {both} with both."
        )

    def __str__(self) -> str:
        return f"{self.answer} {self.caution}"


def additions(model: Model) -> dict[str, tuple[str, str, Model]]:
    """For each addition: words for it, the kind whose rates apply, and the model without it."""

    def without(names: Any, **changes: Any) -> Model:
        kinds = {"bounds": model.bounds, "fixed": model.fixed, "priors": model.priors}
        kept: Any = {kind: {key: given[key] for key in given.keys() - names} for kind, given in kinds.items()}
        return replace(model, **kept, **changes)

    found = {}
    if model.changing:
        words = (
            "two regimes of productivity"
            if model.productivity == "markov"
            else "a random walk in productivity"
        )
        found["productivity"] = (
            words,
            model.productivity,
            without(PRODUCTIVITY[model.productivity].keys(), productivity="constant"),
        )
    if model.curve.name in DEPENSATORY and "delta" not in model.fixed:
        found["depensation"] = "depensation", model.curve.name, without({"delta"}).holding("delta", 1.0)
    for one in model.covariates:
        others = tuple(other for other in model.covariates if other is not one)
        found[one.name] = f"an effect of {one.name}", "covariate", without({one.effect}, covariates=others)
    return found


def gains(model: Model, plain: Model, kind: str, *series: Any) -> tuple[np.ndarray, np.ndarray]:
    """The AICc that `model` gains over `plain` in each series: as they are, and allowing for AR(1)."""

    def gain(*models: Model) -> np.ndarray:
        batches = [one.fit(*series) for one in models]
        richer, poorer = (corrected_akaike(batch.nll, batch.n, batch.k) for batch in batches)
        wrong_way = kind in DEPENSATORY and batches[0].estimates["delta"] <= 1
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(richer), np.where(wrong_way, -np.inf, poorer - richer), np.nan)

    return gain(model, plain), gain(*(replace(one, ar1=not one.changing) for one in (model, plain)))


def verdicts(fit: Fit) -> dict[str, Verdict]:
    return {
        name: Verdict(
            words,
            kind,
            *(float(gain[0]) for gain in gains(fit.model, plain, kind, fit.years, fit.ssb, fit.recruits)),
        )
        for name, (words, kind, plain) in additions(fit.model).items()
    }
