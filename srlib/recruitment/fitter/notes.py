"""What a reader must know before trusting an optimum, in words."""

from collections.abc import Mapping

import numpy as np

from srlib.recruitment.curves.forms import Curve, generalised, hockey_stick
from srlib.recruitment.curves.formula import DEPENSATORY
from srlib.recruitment.fitter.batch import Batch
from srlib.recruitment.fitter.exact import STEEPEST_RICKER
from srlib.recruitment.fitter.limits import DEFAULT_RANGES, quantities
from srlib.recruitment.fitter.model import Model

# A curve within this share of its limiting form over all the data has collapsed to it.
_CLOSE = 1e-5
_SUSPICIOUS_SIGMA = 1e-3
# Depensation shows below this share of the largest biomass, if anywhere.
LOW_BIOMASS = 0.2
INFINITE = "running to infinity"
_UNBOUNDED = "has no finite estimate, and its huge value only stands for that limit."


def collapse(
    curve: Curve, parameters: Mapping[str, np.ndarray], least: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """What each curve is over a range of biomass: "constant", "line", "power", or "" for itself."""
    if curve.mortality is None:
        return np.full(np.shape(parameters[curve.parameters[0]]), "")
    beta, gamma = parameters["beta"], parameters.get("gamma", 1.0)
    shape = beta / parameters["alpha"] if curve.saturating else beta
    with np.errstate(all="ignore"):
        first, last = (curve.mortality(np, ssb, shape, gamma) for ssb in (least, most))
        span = np.log(most / least)
    # Mortality that rises as fast as ln S cancels the S in the curve.
    flat = curve.saturating & (np.abs(last - first - span) <= _CLOSE * span)
    if curve is generalised:
        flat &= np.abs(gamma - 1) < _CLOSE
    power = (curve is generalised) & (first > -np.log(_CLOSE))
    return np.select([flat, last - first <= _CLOSE * span, power], ["constant", "line", "power"], "")


def on_bounds(model: Model, estimates: Mapping[str, float]) -> dict[str, tuple[str, float]]:
    """The free quantities that stopped at a bound, each with "lower" or "upper" and the bound."""
    found, defaults = {}, DEFAULT_RANGES | model.own_ranges
    for name in {**defaults, **model.bounds}:
        if name not in estimates or name in model.fixed:
            continue
        given, default = model.bounds.get(name, (None, None)), defaults.get(name, (None, None))
        for side, bound, fallback in zip(("lower", "upper"), given, default, strict=True):
            bound = fallback if bound is None else bound
            if (
                bound is not None
                and np.isfinite(bound)
                and abs(estimates[name] - bound) <= _CLOSE * abs(bound)
            ):
                found[name] = (side, float(bound))
    return found


def _unlimited(model: Model, estimates: Mapping[str, float]) -> bool:
    """With a parameter fixed or on a bound, that value rather than the search sets the other's size."""
    held = model.fixed.keys() | on_bounds(model, estimates).keys()
    return not held & set(quantities(model.curve, False, 1.0)) - {"gamma"}


def at_limits(model: Model, estimates: Mapping[str, float], collapsed: str | None) -> dict[str, str]:
    """The estimates that a bound or the curve's limiting form chose, rather than the data, in words."""
    found = {name: f"at its {side} bound" for name, (side, _) in on_bounds(model, estimates).items()}
    if not collapsed or not _unlimited(model, estimates):
        return found
    if model.curve is hockey_stick:
        return found | {"hinge": "at the highest biomass" if collapsed == "line" else "at the lowest biomass"}
    if not model.curve.saturating:
        return found | {"beta": "at its lower bound"}
    return found | {"beta" if collapsed == "line" else "alpha": INFINITE}


def describe(
    model: Model, batch: Batch, ssb: np.ndarray, use: np.ndarray
) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """How each series' curve has collapsed, if at all, and its notes."""
    least, most = np.where(use, ssb, np.inf).min(axis=1), np.where(use, ssb, 0.0).max(axis=1)
    collapsed = collapse(model.curve, batch.parameters, least, most)
    estimates, spare = batch.estimates, batch.n - batch.k - 1
    sigma = np.fmin.reduce(batch.sigmas, axis=1) + estimates.get("step", 0)
    notes: list[tuple[str, ...]] = []
    for row in range(len(ssb)):
        if not batch.ok[row]:
            notes.append(())
            continue
        values = {name: float(column[row]) for name, column in estimates.items()}
        found = _shape_notes(model, values, str(collapsed[row]), ssb[row, use[row]])
        found += [
            f"{name} is at its {side} bound of {bound:g}."
            for name, (side, bound) in on_bounds(model, values).items()
        ]
        found += _general_notes(model, values, ssb[row, use[row]])
        found += [
            f"{name} ran to a limit: the data give it no finite, positive estimate."
            if name
            else "The search did not settle, so the likelihood is probably a long ridge."
            for name, flagged in batch.doubts.items()
            if flagged[row]
        ]
        if batch.tied[row]:
            found.append(
                "The optimum is a tie: other parameter values, with different fitted recruitment, are "
                "exactly as likely. The same one is reported every time."
            )
        if sigma[row] < _SUSPICIOUS_SIGMA:
            found.append(
                "Recruits follow the curve almost exactly, so they may have been computed from it and are "
                "then no evidence for it."
            )
        found += _equilibrium_notes(model, values, str(collapsed[row]))
        if spare[row] <= 0:
            found.append(f"{batch.n[row]} pairs are too few for AICc with this many parameters.")
        notes.append(tuple(found))
    return collapsed, notes


def _shape_notes(model: Model, values: Mapping[str, float], collapsed: str, ssb: np.ndarray) -> list[str]:
    curve = model.curve
    if curve.mortality is None:
        return []
    if ssb.min() == ssb.max():
        return ["Spawning biomass never varies, so the data say nothing about the curve's shape."]
    if not curve.saturating and values["beta"] * ssb.min() > STEEPEST_RICKER * (1 - _CLOSE):
        return ["Spawning biomass varies so little that beta stopped at the largest computable value."]

    def caveat(text: str) -> str:
        return f" {text}" if _unlimited(model, values) else ""

    if collapsed == "constant" and curve is hockey_stick:
        return [
            f"The hinge is at or below the lowest biomass ({ssb.min():.4g}), so recruitment is constant "
            "over the data." + caveat("Any lower hinge fits as well: alpha is only a lower limit.")
        ]
    if collapsed == "constant":
        return [
            "The curve is flat: it has collapsed to constant recruitment over the data."
            + caveat(f"alpha {_UNBOUNDED}")
        ]
    if collapsed == "line" and curve is hockey_stick:
        return [
            f"The hinge is at or above the highest biomass ({ssb.max():.4g}), so the curve is a straight "
            "line with no density dependence."
            + caveat("Any higher hinge fits as well: beta is only a lower limit.")
        ]
    if collapsed == "line":
        return [
            "The curve has collapsed to a straight line through the origin: there is no density dependence."
            + caveat(f"beta {_UNBOUNDED}" if curve.saturating else "beta is at its lower bound of 0.")
        ]
    if collapsed == "power":
        return [
            "The curve has collapsed to a power of biomass, R = beta S^(1 - gamma), which says nothing of "
            "the slope at the origin." + caveat(f"alpha {_UNBOUNDED}")
        ]
    if curve is hockey_stick and not model.fixed.keys() - {"rho"}:
        if (ssb < values["hinge"] * (1 - _CLOSE)).sum() == 1:
            return ["Only one pair lies below the hinge, so alpha rests on that year."]
        if (ssb > values["hinge"] * (1 + _CLOSE)).sum() == 1:
            return ["Only one pair lies above the hinge, so beta rests on that year."]
    return []


def _general_notes(model: Model, values: Mapping[str, float], ssb: np.ndarray) -> list[str]:
    found = []
    if model.curve.name in DEPENSATORY and (low := (ssb < LOW_BIOMASS * ssb.max()).sum()) < 3:
        found.append(
            f"The data hold {('no pair', 'one pair', 'two pairs')[low]} below {LOW_BIOMASS:.0%} of the "
            "largest biomass, so they cannot show depensation: delta only describes a bend higher up."
        )
    if model.productivity == "markov" and values["high"] > 1 >= values["stay_low"] + values["stay_high"]:
        found.append("The regimes do not persist: they sort good years from poor ones, and are no periods.")
    return found


def _equilibrium_notes(model: Model, values: Mapping[str, float], collapsed: str) -> list[str]:
    if model.spr0 is None:
        return []
    if values["r0"] == 0:
        return ["On this curve the stock cannot replace itself even unfished, so R0 is 0 and steepness 0.2."]
    if collapsed == "line" and "r0" not in model.fixed:
        return ["Without density dependence the data do not determine R0."]
    return []
