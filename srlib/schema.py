"""Strict settings, and errors that name each bad key and suggest the cure."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from srlib.errors import InputError
from srlib.words import suggest

MAX_PROBLEMS_SHOWN = 5
Schema = TypeVar("Schema", bound=BaseModel)


class Strict(BaseModel):
    """A frozen table of settings that takes no unknown key and converts no type. Write arrays as `list`."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _schemas_in(argument)


def _keys_at(schema: type[BaseModel], location: tuple[int | str, ...]) -> set[str]:
    schemas = [schema]
    for step in location:
        fields = [f for s in schemas for name, f in s.model_fields.items() if step in (name, f.alias)]
        # A step that is no field is a list position, a table's own name or a union's branch.
        schemas = [inner for field in fields for inner in _schemas_in(field.annotation)] or schemas
    return {field.alias or name for s in schemas for name, field in s.model_fields.items()}


def _key_name(content: Any, location: tuple[int | str, ...], missing: bool) -> str:
    """The key as the user wrote it, without the union branches that pydantic adds."""
    name = ""
    for position, step in enumerate(location):
        if isinstance(step, int) and isinstance(content, list | tuple) and step < len(content):
            name, content = f"{name}[{step + 1}]", content[step]
        elif isinstance(content, Mapping) and step in content:
            name, content = f"{name}.{step}", content[step]
        elif missing and position == len(location) - 1:
            name = f"{name}.{step}"
    return name.lstrip(".")


def validate(schema: type[Schema], content: Any, where: str | Path) -> Schema:
    """Check a mapping against a schema; the error names each bad key."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        problems: dict[str, list[str]] = {}
        # A misspelt key is also a missing one, and the misspelling is the more useful news.
        for found in sorted(error.errors(), key=lambda found: found["type"] != "extra_forbidden"):
            location, kind = found["loc"], found["type"]
            if kind == "extra_forbidden":
                text = f"unknown key. {suggest(str(location[-1]), _keys_at(schema, location[:-1]))}"
            elif kind == "missing":
                text = "this key is required."
            elif kind in ("value_error", "assertion_error"):
                text = found["msg"].split(", ", 1)[-1]
            else:
                wanted = "Input should be a table" if kind == "model_type" else found["msg"]
                text = f"{wanted.removeprefix('Input ')}, not {repr(found['input'])[:60]}."
            problems.setdefault(_key_name(content, location, kind == "missing"), []).append(text)
        lines = [
            f"{where}: {key + ': ' if key else ''}{' Or: '.join(dict.fromkeys(texts))}"
            for key, texts in problems.items()
        ]
        raise InputError("\n".join(lines[:MAX_PROBLEMS_SHOWN])) from None
