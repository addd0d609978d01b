"""Take the fixed numbers out of a model's structure, so that changing one compiles nothing."""

import copy
from itertools import chain
from typing import Any, TypeVar

from srlib.assessment.model import Model
from srlib.assessment.spec_curves import GROWTH_KEYS, SELECTIVITY_KEYS
from srlib.assessment.spec_values import Block

_Block = TypeVar("_Block", bound=Block)

# By table of model.toml, the keys that take a parameter's name as well as a number.
# An age or a list among them is no float, and stays.
_KEYS = {
    "categories": ("natural_mortality",),
    "selectivities": tuple(dict.fromkeys(chain(*SELECTIVITY_KEYS.values()))),
    "indices": ("q", "process_error"),
    "growth": (*chain(*GROWTH_KEYS.values()), "cv", "cv_last"),
}


def without_constants(model: Model) -> tuple[Model, dict[str, float]]:
    """The model with a name in place of each such number, and the numbers by name."""
    spec = model.spec
    constants: dict[str, float] = {}

    def named(block: _Block, keys: tuple[str, ...]) -> _Block:
        names = {}
        for key in keys:
            if isinstance(value := getattr(block, key), float):
                # The tab keeps it apart from any name that a user would give.
                names[key] = f"\t{len(constants)}"
                constants[names[key]] = value
        return block.model_copy(update=names)

    changes: dict[str, Any] = {"recruitment": named(spec.recruitment, ("steepness",))}
    # A length key is dear, so one that no estimated parameter moves is worked out once, in NumPy.
    has_lengths = any(each.kind == "length" for each in spec.compositions.values())
    for table, keys in _KEYS.items():
        if not (table == "growth" and has_lengths):
            changes[table] = {name: named(block, keys) for name, block in getattr(spec, table).items()}
    # Not `replace`, whose checks would refuse these names.
    structure = copy.copy(model)
    object.__setattr__(structure, "spec", spec.model_copy(update=changes))
    return structure, constants
