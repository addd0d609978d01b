"""The stock-recruit curves, each declared once for NumPy and JAX alike.

Every curve but the constant is ``R = alpha * S * exp(-mortality(S))``, where the density-dependent
mortality has one shape parameter: beta for Ricker, and beta / alpha for the others.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from srlib.errors import InputError
from srlib.words import suggest

# Steepness is recruitment at this share of unfished biomass, relative to unfished recruitment.
STEEPNESS_DEPLETION = 0.2


@dataclass(frozen=True)
class Curve:
    """A curve. Call it as ``curve(ssb, alpha=..., beta=...)``, adding ``xp=jax.numpy`` under JAX."""

    name: str
    title: str
    parameters: tuple[str, ...]
    formula: str
    tex: str = field(repr=False)
    # (xp, ssb, shape, gamma) -> mortality; None where recruitment ignores biomass.
    mortality: Callable[..., Any] | None = field(default=None, repr=False)
    # (xp, mortality, gamma) -> biomass at which that mortality is reached, for a shape of 1.
    inverse: Callable[..., Any] | None = field(default=None, repr=False)
    # (steepness, gamma) -> alpha times unfished biomass per recruit.
    compensation: Callable[..., Any] | None = field(default=None, repr=False)
    saturating: bool = field(default=True, repr=False)

    def __reduce_ex__(self, protocol: Any) -> Any:
        # srlib's own curves are told apart by identity, so they are pickled by name.
        own = named_curves().get(self.name) is self
        return (get_curve, (self.name,)) if own else super().__reduce_ex__(protocol)

    def __call__(self, ssb: Any, alpha: Any = None, beta: Any = None, gamma: Any = 1.0, xp: Any = np) -> Any:
        """Median recruitment at the given spawning biomass."""
        if self.mortality is None:
            return beta * xp.ones_like(ssb, dtype=float)
        shape = beta / alpha if self.saturating else beta
        return alpha * ssb * xp.exp(-self.mortality(xp, ssb, shape, gamma))

    def steepest(self, alpha: Any = np.inf, **_: Any) -> Any:
        """The most recruits per unit of biomass, at any biomass."""
        return alpha

    def unfished_biomass(
        self, spr0: Any, alpha: Any = None, beta: Any = None, gamma: Any = 1.0, xp: Any = np
    ) -> Any:
        """Equilibrium biomass when a recruit yields `spr0` of it; 0 if the stock cannot replace itself."""
        if self.inverse is None:
            return beta * spr0
        unit = self.inverse(xp, xp.log(xp.maximum(alpha * spr0, 1.0)), gamma)
        with np.errstate(divide="ignore"):  # a curve that never bends has no limit
            biomass = unit * (beta / alpha) ** (1 / gamma) if self.saturating else unit / beta
        return xp.where(alpha * spr0 > 1, biomass, 0.0)

    def steepness(
        self, spr0: Any, alpha: Any = None, beta: Any = None, gamma: Any = 1.0, xp: Any = np
    ) -> Any:
        """Recruitment at a fifth of unfished biomass, as a share of unfished recruitment."""
        if self.mortality is None or self.inverse is None:
            return xp.ones_like(beta, dtype=float)
        # The ratio does not depend on the shape, so a shape of 1 keeps it finite when beta is 0.
        unfished = xp.log(xp.maximum(alpha * spr0, 1.0))
        depleted = self.mortality(xp, STEEPNESS_DEPLETION * self.inverse(xp, unfished, gamma), 1.0, gamma)
        return STEEPNESS_DEPLETION * xp.exp(unfished - depleted)

    def shape_through(self, compensation: Any, biomass: Any, gamma: Any = 1.0, xp: Any = np) -> Any:
        """The shape at which `biomass` is the equilibrium, where `compensation` is alpha * spr0."""
        assert self.inverse is not None
        unit = self.inverse(xp, xp.log(compensation), gamma)
        return (biomass / unit) ** gamma if self.saturating else unit / biomass

    def from_steepness(self, steepness: Any, r0: Any, spr0: Any, gamma: Any = 1.0, xp: Any = np) -> dict:
        """The parameters that give this steepness and unfished recruitment."""
        if self.compensation is None:
            return {"beta": r0}
        compensation = self.compensation(steepness, gamma)
        alpha, shape = compensation / spr0, self.shape_through(compensation, r0 * spr0, gamma, xp)
        values = {"alpha": alpha, "beta": alpha * shape if self.saturating else shape, "gamma": gamma}
        return {name: values[name] for name in self.parameters}


def _saturating_compensation(steepness: Any, gamma: Any) -> Any:
    share = STEEPNESS_DEPLETION**gamma
    return steepness * (1 - share) / (STEEPNESS_DEPLETION - steepness * share)


hockey_stick = Curve(
    "hockey_stick",
    "Hockey stick",
    ("alpha", "beta"),
    "R = min(alpha S, beta)",
    r"R = \min(\alpha S, \beta)",
    mortality=lambda xp, ssb, shape, gamma: xp.log(xp.maximum(ssb / shape, 1.0)),
    inverse=lambda xp, mortality, gamma: xp.exp(mortality),
    compensation=lambda steepness, gamma: steepness / STEEPNESS_DEPLETION,
)
beverton_holt = Curve(
    "beverton_holt",
    "Beverton-Holt",
    ("alpha", "beta"),
    "R = alpha S / (1 + (alpha / beta) S)",
    r"R = \frac{\alpha S}{1 + (\alpha / \beta) S}",
    mortality=lambda xp, ssb, shape, gamma: xp.log1p(ssb / shape),
    inverse=lambda xp, mortality, gamma: xp.expm1(mortality),
    compensation=_saturating_compensation,
)
ricker = Curve(
    "ricker",
    "Ricker",
    ("alpha", "beta"),
    "R = alpha S exp(-beta S)",
    r"R = \alpha S e^{-\beta S}",
    mortality=lambda xp, ssb, shape, gamma: shape * ssb,
    inverse=lambda xp, mortality, gamma: mortality,
    compensation=lambda steepness, gamma: (
        (steepness / STEEPNESS_DEPLETION) ** (1 / (1 - STEEPNESS_DEPLETION))
    ),
    saturating=False,
)
generalised = Curve(
    "generalised",
    "Generalised",
    ("alpha", "beta", "gamma"),
    "R = alpha S / (1 + (alpha / beta) S^gamma)",
    r"R = \frac{\alpha S}{1 + (\alpha / \beta) S^{\gamma}}",
    mortality=lambda xp, ssb, shape, gamma: xp.log1p(ssb**gamma / shape),
    inverse=lambda xp, mortality, gamma: xp.expm1(mortality) ** (1 / gamma),
    compensation=_saturating_compensation,
)
constant = Curve("constant", "Constant", ("beta",), "R = beta", r"R = \beta")

CURVES: Mapping[str, Curve] = {
    curve.name: curve for curve in (hockey_stick, beverton_holt, ricker, generalised, constant)
}
FOUR_CURVES = ("hockey_stick", "beverton_holt", "ricker", "generalised")
_OTHER_NAMES = {
    "hs": "hockey_stick",
    "segreg": "hockey_stick",
    "bh": "beverton_holt",
    "bevholt": "beverton_holt",
    "ri": "ricker",
    "generalized": "generalised",
    "shepherd": "generalised",
    "geomean": "constant",
}


def named_curves() -> Mapping[str, Curve]:
    """The five curves, and the depensatory ones that are built on `Curve`."""
    from srlib.recruitment.curves.formula import DEPENSATORY

    return {**CURVES, **DEPENSATORY}


def get_curve(curve: str | Curve) -> Curve:
    """Look a curve up by its name here, or by its name in frasyr, FLR or msy."""
    if isinstance(curve, Curve):
        return curve
    key = str(curve).strip().lower().replace("-", "_").replace(" ", "_")
    key = _OTHER_NAMES.get(key, key)
    if key not in (known := named_curves()):
        raise InputError(f"There is no curve {curve!r}. {suggest(key, known)}")
    return known[key]
