"""The kinds of value that a model's keys take, each with a plain message for a wrong one."""

import math
import unicodedata
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    field_validator,
)

# Their values are srlib's own words, and not the user's names.
_KEYWORD_KEYS = (
    "type",
    "prior",
    "form",
    "kind",
    "measure",
    "distribution",
    "cv_by",
    "normal_cdf",
    "processes",
)


class Block(BaseModel):
    """A frozen table of model.toml that refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    @field_validator(*_KEYWORD_KEYS, mode="before", check_fields=False)
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        if isinstance(value, list):
            return [cls._in_any_case(each) for each in value]
        return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else value

    def _needs_exactly(self, kind: str, keys_by_kind: dict[str, tuple[str, ...]]) -> None:
        """Require the keys of this kind of block, and refuse those that only other kinds use."""
        if kind not in keys_by_kind:
            raise ValueError(f"there is no type {kind!r}; the types are {', '.join(keys_by_kind)}")
        needed = keys_by_kind[kind]
        for key in needed:
            if getattr(self, key) is None:
                raise ValueError(f"{kind!r} needs the key {key!r}")
        for key in sorted({key for keys in keys_by_kind.values() for key in keys} - set(needed)):
            if getattr(self, key) is not None:
                raise ValueError(f"{kind!r} does not use the key {key!r}; remove it")


def as_tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list) else value


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _as_quantity(value: Any) -> float | str | dict[str, float]:
    if _is_number(value):
        return float(value)
    if isinstance(value, str):
        return value
    if isinstance(value, dict) and value and all(map(_is_number, value.values())):
        return {name: float(weight) for name, weight in value.items()}
    raise ValueError("give a number, a parameter's name, or a weighted sum such as {M = 1, M_diff = 0.5}")


def as_selection(value: Any) -> dict[str, str | float]:
    if not isinstance(value, dict) or not value:
        raise ValueError('give a table from category to selectivity, such as {male = "trawl", female = 1}')
    for category, entry in value.items():
        if not isinstance(entry, str) and not (_is_number(entry) and entry >= 0):
            raise ValueError(f"{category!r} needs a selectivity's name, or a number that is not negative")
    return {category: entry if isinstance(entry, str) else float(entry) for category, entry in value.items()}


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first value must be below the second")
    return pair


Listed = BeforeValidator(as_tuple)
Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Pair = Annotated[tuple[float, float], BeforeValidator(as_tuple), AfterValidator(_rising)]
Span = Annotated[tuple[int, int], BeforeValidator(as_tuple), AfterValidator(_rising)]
# A fixed number, the name of a parameter, or a weighted sum of parameters.
Quantity = Annotated[float | str | dict[str, float], PlainValidator(_as_quantity)]
