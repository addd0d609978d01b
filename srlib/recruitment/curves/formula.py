"""A curve given by one function: a user's own, and the two depensatory curves."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import Any

import numpy as np

from srlib.errors import InputError
from srlib.recruitment.curves.forms import CURVES, STEEPNESS_DEPLETION, Curve

Range = tuple[float | None, float | None]
MOST_PARAMETERS = 8
# Names that tables of estimates use for something else.
_TAKEN = {"curve", "form", "n", "k", "nll", "aicc", "weight", "collapsed", "notes", "change", "peel", "level"}
_TAKEN |= {"sigma", "rho", "steepness", "r0", "ssb0", "step", "high", "stay_low", "stay_high"}
# The logs of the biomasses between which an equilibrium is sought.
_LOWEST, _HIGHEST = -30.0, 60.0


class Formula(Curve):
    """A curve of your own, for `srlib.fit` and `srlib.compare`.

    Args:
        function: median recruitment as ``function(ssb, a, b, ...)``, written with NumPy so that it takes
            arrays. Its arguments name the parameters. To be pickled it must be a `def`, not a `lambda`.
        ranges: such as ``{"b": (None, 1)}``, with None for an open end. Other parameters are positive.
        start: rough values, or a function of the usual biomass and recruits that returns them. Without
            one, a parameter is sought near 1 and near the sizes that the data suggest.
        name, title, formula: for tables and plots; by default from the function's name.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        ranges: Mapping[str, Range] | None = None,
        start: Mapping[str, float] | Callable[[Any, Any], Mapping[str, Any]] | None = None,
        *,
        name: str | None = None,
        title: str | None = None,
        formula: str | None = None,
    ) -> None:
        names = tuple(signature(function).parameters)[1:] if callable(function) else ()
        if not 0 < len(names) <= MOST_PARAMETERS:
            raise InputError(f"A Formula takes a function of biomass and 1 to {MOST_PARAMETERS} parameters.")
        if taken := _TAKEN.intersection(names):
            raise InputError(f"srlib uses the name {min(taken)!r} for something else. Rename that parameter.")
        if unknown := {*(ranges or ()), *(start if isinstance(start, Mapping) else ())} - set(names):
            raise InputError(f"The function has no parameter {min(unknown)!r}. It has {', '.join(names)}.")
        name = name or getattr(function, "__name__", "formula").replace("<lambda>", "formula")
        if name in CURVES or name in DEPENSATORY:
            raise InputError(f"srlib has a {name} curve of its own. Give yours another name, with name=.")
        formula = formula or f"R = {name}(S, {', '.join(names)})"
        title = title or name.replace("_", " ").capitalize()
        super().__init__(name, title, names, formula, formula.replace("_", r"\_"))
        self.function, self.start = function, start or {}
        self.ranges = {key: _closed(key, (ranges or {}).get(key, (0, None))) for key in names}

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __call__(self, ssb: Any, /, **parameters: Any) -> Any:  # type: ignore[override]
        with np.errstate(all="ignore"):
            return self.function(np.asarray(ssb, dtype=float), **parameters) * np.ones_like(ssb, dtype=float)

    def _log_rate(self, log_ssb: Any, parameters: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return np.fmax(np.log(self(np.exp(log_ssb), **parameters)) - log_ssb, -np.inf)

    def _peak(self, parameters: Mapping[str, Any]) -> Any:
        """The log biomass with the most recruits per spawner, on ever finer grids."""
        best = np.zeros(np.broadcast(*parameters.values()).shape)
        for reach in _HIGHEST / 15.0 ** np.arange(6):
            grid = np.maximum(np.add.outer(np.linspace(-reach, reach, 31), best), _LOWEST)
            best = np.take_along_axis(grid, self._log_rate(grid, parameters).argmax(axis=0)[None], 0)[0]
        return best

    def steepest(self, /, **parameters: Any) -> Any:  # type: ignore[override]
        return np.exp(self._log_rate(self._peak(parameters), parameters))

    def unfished_biomass(self, spr0: Any, /, **parameters: Any) -> Any:  # type: ignore[override]
        """The stable equilibrium, which lies above the peak of recruits per spawner."""

        def grows(log_ssb: Any) -> Any:
            return np.exp(self._log_rate(log_ssb, parameters)) * spr0 > 1

        peak = self._peak(parameters)
        lower, upper = peak, np.asarray(_HIGHEST)
        for _ in range(56):
            middle = (lower + upper) / 2
            lower, upper = np.where(more := grows(middle), middle, lower), np.where(more, upper, middle)
        return np.where(grows(_HIGHEST), np.inf, np.where(grows(peak), np.exp(lower), 0.0))

    def steepness(self, spr0: Any, /, **parameters: Any) -> Any:  # type: ignore[override]
        biomass = self.unfished_biomass(spr0, **parameters)
        with np.errstate(all="ignore"):
            ratio = self(STEEPNESS_DEPLETION * biomass, **parameters) / self(biomass, **parameters)
        return np.where(np.isfinite(biomass) & (biomass > 0), ratio, STEEPNESS_DEPLETION)


def _closed(name: str, pair: Any) -> tuple[float, float]:
    try:
        ends = zip(pair, (-np.inf, np.inf), strict=True)
        lower, upper = (float(fallback if end is None else end) for end, fallback in ends)
        if lower < upper:
            return lower, upper
    except (TypeError, ValueError):
        pass
    raise InputError(f"The range of {name} is (lower, upper), with None for an open end; not {pair!r}.")


DEPENSATORY: dict[str, Formula] = {}
# delta is the power of biomass near the origin. Beyond this range the curve is flat, or a cliff.
_DELTA = {"delta": (0.01, 10.0)}
DEPENSATORY["saila_lorda"] = Formula(
    lambda ssb, alpha, beta, delta: alpha * np.exp(delta * np.log(ssb) - beta * ssb),
    _DELTA,
    lambda ssb, recruits: {"alpha": recruits / ssb, "beta": 1 / ssb, "delta": 1.0},
    name="saila_lorda",
    title="Saila-Lorda",
    formula="R = alpha S^delta exp(-beta S)",
)
DEPENSATORY["depensatory_beverton_holt"] = Formula(
    lambda ssb, beta, half, delta: beta / (1 + (half / ssb) ** delta),
    _DELTA,
    lambda ssb, recruits: {"beta": recruits, "half": ssb, "delta": 1.0},
    name="depensatory_beverton_holt",
    title="Depensatory Beverton-Holt",
    formula="R = beta / (1 + (half / S)^delta)",
)
