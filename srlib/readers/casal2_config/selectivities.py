"""@selectivity blocks, read when something first uses them."""

import math
from typing import Any

from srlib.assessment.spec_curves import SELECTIVITY_KEYS, Selectivity
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimates
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.values import Values

ONE = Selectivity(type="constant", value=1.0)

# Casal2's subcommand for a key of srlib's, where they differ.
_SUBCOMMANDS = {"sigma_left": "sigma_l", "sigma_right": "sigma_r", "initial": "y0", "final": "y1"}
_PLATEAU = {"mu": "a1", "plateau": "a2"}
_POSITIVE = ("ato95", "sigma_left", "sigma_right", "sigma", "y0", "y1", "y2")
_DEFAULTS = {"left_mean": "1", "to_right_mean": "1", "sigma": "1"}
_WITH_BETA = (
    *("constant", "logistic", "inverse_logistic"),
    *("double_normal", "double_normal_plateau", "double_exponential"),
)


class Selectivities:
    def __init__(self, layout: Layout, estimates: Estimates) -> None:
        self.used: dict[str, Selectivity] = {}
        self._layout, self._estimates = layout, estimates
        self._configuration, self._problems = layout.configuration, layout.configuration.problems

    def read(self, values: Values, label: str) -> tuple[str, Selectivity]:
        """A selectivity's own label and its curve, without making it part of the model.

        A constant stands in for one that is refused, so that whatever uses it can still be checked.
        """
        return self._configuration.read("selectivity", values, self._labelled, label) or (label, ONE)

    def use(self, values: Values, label: str, times: float = 1.0) -> str:
        """Make a selectivity, or a multiple of it, part of the model, and give its name there."""
        name, curve = self.read(values, label)
        if times != 1 and isinstance(curve.scale, float):
            name, curve = f"{name} x {times!r}", curve.model_copy(update={"scale": curve.scale * times})
        elif times != 1:
            self._problems.add(
                values.unsupported("with an estimated alpha, the proportion that moves must be 1.")
            )
        self.used[name] = curve
        return name

    def labels(self, values: Values, groups: list[list[str]]) -> dict[str, str]:
        """By category, from a list with one selectivity for each category, for each group, or for all."""
        categories = [name for group in groups for name in group]
        if values.is_inline():
            return dict.fromkeys(categories, values.text)
        if len(values.words()) == len(groups):
            return {
                name: label for label, group in zip(values.words(), groups, strict=True) for name in group
            }
        return dict(zip(categories, values.words_for(len(categories)), strict=True))

    def of(self, values: Values, groups: list[list[str]]) -> dict[str, str]:
        return {name: self.use(values, label) for name, label in self.labels(values, groups).items()}

    def _labelled(self, block: Block) -> tuple[str, Selectivity]:
        return block.label, block.build(Selectivity, **self._keys(block))

    def _keys(self, block: Block) -> dict[str, Any]:
        kind = block.kind()
        block.require("length_based", False, "srlib's selectivities are by age.")
        block.pass_over("intervals")
        if kind in _WITH_BETA:
            cut = {"min_age": block.get("beta", default="0").number(0, self._layout.ages[-1])}
        else:
            block.require("beta", 0, f"Casal2 does not cut off a selectivity of type {kind}.")
            cut = {}
        if kind == "constant":
            return cut | self._constant(block)
        if kind in ("all_values", "all_values_bounded"):
            return self._listed(block, bounded=kind == "all_values_bounded")
        if kind == "increasing":
            return self._increasing(block)
        if kind == "knife_edge":
            edge = math.ceil(block.get("e").number(0))
            return {"type": "values", "first_age": edge, "values": [1.0], "scale": self._alpha(block)}
        keys = cut | self._shape(block, kind)
        if kind.startswith("compound") or kind == "double_normal_stock_synthesis":
            block.require("alpha", 1, f"Casal2 does not apply it to a selectivity of type {kind}.")
        elif kind == "double_exponential" and block.get("x2").number() < self._layout.ages[-1]:
            block.require("alpha", 1, "Casal2 does not apply it above x2. Multiply y0, y1 and y2 instead.")
        else:
            keys["scale"] = self._alpha(block)
        return keys

    def _alpha(self, block: Block) -> Any:
        block.get("alpha", default="1").number(low=0)
        return self._estimates.scalar(block, "alpha", default="1")

    def _shape(self, block: Block, kind: str) -> dict[str, Any]:
        keys: dict[str, Any] = {"type": kind}
        subcommands = _SUBCOMMANDS | (_PLATEAU if kind == "double_normal_plateau" else {})
        if "last_age" in SELECTIVITY_KEYS[kind]:
            first = block.get("l").integer()
            keys |= {"first_age": first, "last_age": block.get("h").integer(first + 1)}
        for key in (key for key in SELECTIVITY_KEYS[kind] if key not in keys):
            subcommand, default = subcommands.get(key, key), _DEFAULTS.get(key)
            if key in _POSITIVE:
                block.get(subcommand, default=default).positives(1)
            keys[key] = self._estimates.scalar(block, subcommand, default)
        return keys

    def _constant(self, block: Block) -> dict[str, Any]:
        """Casal2's constant is a x^b + c."""
        block.get("c", default="1").number(low=0)
        value = self._estimates.scalar(block, "c", default="1")
        a, b = (self._estimates.scalar(block, name, default="0") for name in "ab")
        if a == 0 and isinstance(b, float):
            return {"type": "constant", "value": value}
        return {"type": "power", "a": a, "b": b, "value": value}

    def _increasing(self, block: Block) -> dict[str, Any]:
        first = block.get("l").integer()
        last = block.get("h").integer(first + 1)
        self._configuration.notice(
            block.place,
            f"{block} is computed as Casal2's program does, not as its manual says: each rise comes a year "
            f"late, and above age {last} the curve is the last 'v' itself. For a curve that never falls, use "
            "all_values_bounded.",
        )
        return self._listed(block, bounded=True) | {
            "type": "casal2_increasing",
            "ceiling": self._alpha(block),
        }

    def _listed(self, block: Block, bounded: bool) -> dict[str, Any]:
        first = block.get("l").integer() if bounded else self._layout.ages[0]
        last = block.get("h").integer(first) if bounded else self._layout.ages[-1]
        if (count := len(block.get("v").numbers(low=0))) != last - first + 1:
            raise block.get("v").error(
                f"has {count} values, but needs one for each age from {first} to {last}."
            )
        return {
            "type": "values",
            "first_age": first,
            "values": [*self._estimates.vector(block, "v").values()],
        }
