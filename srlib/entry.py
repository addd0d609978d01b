"""Where a public call opens a file, so that the methods behind it see only checked tables."""

import os
from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, Literal, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _read(source: Any, kind: str) -> Any:
    import srlib

    if kind == "pairs":
        return srlib.read(source) if isinstance(source, str | os.PathLike) else source
    from srlib.stock import Stock

    return source if isinstance(source, Stock) else srlib.read_stock(source)


def opens(
    argument: str, kind: Literal["stock", "pairs"]
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Let a function that takes a `Stock`, or a table of pairs, be given a path in its place."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def entry(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            given = signature(function).bind(*args, **kwargs)
            if argument in given.arguments:
                given.arguments[argument] = _read(given.arguments[argument], kind)
            return function(*given.args, **given.kwargs)

        return entry

    return decorate
