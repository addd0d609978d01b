"""@selectivity blocks, read when something first uses them."""

import math
from typing import Any

from srlib.assessment.spec import Selectivity
from srlib.readers.casal2_config.blocks import Block
from srlib.readers.casal2_config.estimates import Estimates
from srlib.readers.casal2_config.layout import Layout
from srlib.readers.casal2_config.values import Values

_SHAPES = {
    "logistic": {"a50": "a50", "ato95": "ato95"},
    "logistic_producing": {"a50": "a50", "ato95": "ato95"},
    "double_normal": {"mu": "mu", "sigma_l": "sigma_left", "sigma_r": "sigma_right"},
}
_WIDTHS = ("ato95", "sigma_l", "sigma_r")


class Selectivities:
    def __init__(self, layout: Layout, estimates: Estimates) -> None:
        self.used: dict[str, Selectivity] = {}
        self._layout, self._estimates = layout, estimates

    def read(self, values: Values, label: str) -> tuple[str, Selectivity]:
        """A selectivity's own label and its curve, without making it part of the model."""
        block = self._layout.configuration.named("selectivity", values, label)
        return block.label, block.build(Selectivity, **self._keys(block))

    def use(self, values: Values, label: str, times: float = 1.0) -> str:
        """Make a selectivity, or a multiple of it, part of the model, and give its name there."""
        name, curve = self.read(values, label)
        if times != 1:
            if not isinstance(curve.scale, float):
                raise values.unsupported("with an estimated alpha, the proportion that moves must be 1.")
            name, curve = f"{name} x {times!r}", curve.model_copy(update={"scale": curve.scale * times})
        self.used[name] = curve
        return name

    def of(self, values: Values, groups: list[list[str]]) -> dict[str, str]:
        """By category, from a list with one selectivity for each category, for each group, or for all."""
        categories = [name for group in groups for name in group]
        if len(values.words()) == len(groups):
            labels = [label for label, group in zip(values.words(), groups, strict=True) for _ in group]
        else:
            labels = values.words_for(len(categories))
        return {name: self.use(values, label) for name, label in zip(categories, labels, strict=True)}

    def _keys(self, block: Block) -> dict[str, Any]:
        kind = block.kind(["constant", "knife_edge", "all_values", "all_values_bounded", *_SHAPES])
        block.require("length_based", False, "srlib's selectivities are by age.")
        block.require("beta", 0, "srlib's selectivities have no age below which they are cut off.")
        block.pass_over("intervals")
        if kind == "constant":
            block.get("c").number(low=0)
            return {"type": kind, "value": self._estimates.scalar(block, "c")}
        if kind in ("all_values", "all_values_bounded"):
            return self._listed(block, bounded=kind == "all_values_bounded")
        block.get("alpha", default="1").number(low=0)
        keys: dict[str, Any] = {"scale": self._estimates.scalar(block, "alpha", default="1")}
        if kind == "knife_edge":
            return keys | {
                "type": "values",
                "first_age": math.ceil(block.get("e").number(0)),
                "values": [1.0],
            }
        for theirs, ours in _SHAPES[kind].items():
            if theirs in _WIDTHS:
                block.get(theirs).positives(1)
            keys[ours] = self._estimates.scalar(block, theirs)
        if kind == "logistic_producing":
            first = block.get("l").integer()
            keys |= {"first_age": first, "last_age": block.get("h").integer(first + 1)}
        return keys | {"type": kind}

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
