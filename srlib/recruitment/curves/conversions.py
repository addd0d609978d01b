"""What each estimate means, and the same curves as other packages write them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from srlib.errors import InputError
from srlib.recruitment.curves.forms import Curve
from srlib.recruitment.curves.formula import DEPENSATORY, Formula
from srlib.recruitment.fitter.model import Model

PACKAGES = ("FLR", "frasyr", "FSA", "msy")


class Form(NamedTuple):
    """A curve in another package's terms."""

    package: str
    model: str
    formula: str
    parameters: dict[str, float]


_Writing = tuple[str, Callable[..., tuple[float, ...]]]
_HINGE: _Writing = "a*min(S, b)", lambda alpha, beta: (alpha, beta / alpha)
_SLOPE: _Writing = "a*S/(1 + b*S)", lambda alpha, beta: (alpha, alpha / beta)
_CEILING: _Writing = "a*S/(b + S)", lambda alpha, beta: (beta, beta / alpha)
_RICKER: _Writing = "a*S*exp(-b*S)", lambda alpha, beta: (alpha, beta)
_SHEPHERD: _Writing = (
    "a*S/(1 + (S/b)^c)",
    lambda alpha, beta, gamma: (alpha, (beta / alpha) ** (1 / gamma), gamma),
)
_POWERED: _Writing = (
    "a*S/(1 + (b*S)^c)",
    lambda alpha, beta, gamma: (alpha, (alpha / beta) ** (1 / gamma), gamma),
)
_LEVEL: _Writing = "a", lambda beta: (beta,)
_FORMS: dict[str, dict[str, tuple[str, _Writing]]] = {
    "FLR": {
        "hockey_stick": ("segreg", _HINGE),
        "beverton_holt": ("bevholt", _CEILING),
        "ricker": ("ricker", _RICKER),
        "generalised": ("shepherd", _SHEPHERD),
        "constant": ("geomean", _LEVEL),
    },
    "frasyr": {"hockey_stick": ("HS", _HINGE), "beverton_holt": ("BH", _SLOPE), "ricker": ("RI", _RICKER)},
    "FSA": {
        "beverton_holt": ("BevertonHolt", _SLOPE),
        "ricker": ("Ricker", _RICKER),
        "generalised": ("Shepherd", _POWERED),
    },
    "msy": {
        "hockey_stick": ("Segreg", _HINGE),
        "beverton_holt": ("Bevholt", _SLOPE),
        "ricker": ("Ricker", _RICKER),
    },
}


def forms(curve: Curve, parameters: Mapping[str, float]) -> list[Form]:
    """The curve in every package that can write it."""
    found = []
    for package in PACKAGES:
        try:
            found.append(convert(curve, parameters, package))
        except InputError:
            continue
    return found


def convert(curve: Curve, parameters: Mapping[str, float], package: str) -> Form:
    """The curve in one package's form."""
    name = next((known for known in PACKAGES if known.lower() == str(package).lower()), None)
    if name is None:
        raise InputError(f"Cannot convert to {package!r}. Choose from {', '.join(PACKAGES)}.")
    if curve.name not in _FORMS[name]:
        others = [other for other in PACKAGES if curve.name in _FORMS[other]]
        advice = f" Try {' or '.join(others)}." if others else ""
        raise InputError(f"srlib has no {name} form of the {curve.name} curve.{advice}")
    model, (formula, values) = _FORMS[name][curve.name]
    try:
        return Form(name, model, formula, dict(zip("abc", values(**parameters), strict=False)))
    except ArithmeticError:
        raise InputError(f"gamma is too near 0 for {name}'s form, {formula}. Use srlib's own.") from None


def unit(curve: Curve, name: str, units: Mapping[str, str]) -> str:
    """An estimate's unit, from those of the pairs; "" if it has none or they are unknown."""
    ssb, recruits = units.get("ssb_unit", ""), units.get("recruits_unit", "")
    if isinstance(curve, Formula) and name in curve.parameters:
        return ""
    if name == "alpha":
        return f"{recruits} / {ssb}" if ssb and recruits else ""
    if name == "beta" and not curve.saturating:
        return f"1 / {ssb}" if ssb else ""
    if name == "beta" and "gamma" in curve.parameters:
        return ""  # it depends on gamma
    return {"beta": recruits, "r0": recruits, "hinge": ssb, "ssb0": ssb}.get(name, "")


def meaning(model: Model, name: str) -> str:
    """An estimate's meaning in a few words."""
    if model.curve.name in DEPENSATORY and name == "delta":
        return "power of biomass near the origin: above 1 is depensation"
    if isinstance(model.curve, Formula) and name in model.curve.parameters:
        return ""
    for one in model.covariates:
        if name == one.effect:
            year = f"{one.lag:+d}".replace("+", "+ ").replace("-", "- ")
            return f"change in ln R for each unit of {one.name} above {one.mean:.4g}, in spawning year {year}"
    if name.startswith("sigma"):
        return "sd of the yearly innovations in ln R" if model.ar1 else "sd of ln R about the curve"
    if name.startswith("level"):
        return "recruitment relative to the first regime"
    if name == "beta":
        return {
            "ricker": "density dependence, per unit of biomass",
            "generalised": "recruitment is near beta S^(1 - gamma) at high biomass",
            "constant": "median recruitment",
        }.get(model.curve.name, "highest median recruitment")
    return {
        "alpha": "recruits per unit of biomass at the origin",
        "gamma": "shape: 1 is Beverton-Holt, above 1 is domed",
        "hinge": "biomass at the hinge, beta / alpha",
        "steepness": "R at 0.2 ssb0, over r0",
        "r0": "median unfished recruitment, where R = S / spr0",
        "ssb0": "unfished biomass at median recruitment, r0 spr0",
        "rho": "correlation of residuals a year apart",
        "step": "sd of the yearly step in ln productivity; the curve is at its starting level",
        "high": "recruitment in the high regime over the low one, which the curve describes",
        "stay_low": "probability that a low year follows a low one",
        "stay_high": "probability that a high year follows a high one",
    }[name]
