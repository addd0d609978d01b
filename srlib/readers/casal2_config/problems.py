"""Gather everything that is wrong with a configuration, so that one refusal can list it all."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from srlib.errors import InputError

MOST_SHOWN = 200
_PLACED = re.compile(r"(.*?), line (\d+): (.*)", re.S)


class AlreadyRefused(Exception):
    """This part depends on one that has been refused, and has nothing of its own to report."""


class Problems:
    """The faults found so far. `abandoned` holds the blocks that could not be read to their end."""

    def __init__(self) -> None:
        self.abandoned: set[Hashable] = set()
        self._messages: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, error: InputError, abandon: Hashable = None) -> None:
        self._messages[str(error)] = None
        if abandon is not None:
            self.abandoned.add(abandon)

    @contextmanager
    def gathered(self, *blocks: Hashable) -> Iterator[None]:
        """Note a fault instead of raising it, abandon `blocks`, and go on after the `with`."""
        try:
            yield
        except (InputError, AlreadyRefused) as error:
            self.abandoned.update(blocks)
            if isinstance(error, InputError):
                self.add(error)

    def refusal(self, files: Sequence[Path], cut_short: bool = False) -> InputError:
        """One error with every fault, in the order of `files`, the first of which is the entry."""
        listed = _grouped(list(self._messages), [str(file) for file in files])
        lines = listed[:MOST_SHOWN]
        if len(listed) > MOST_SHOWN:
            lines.append(f"... and {len(listed) - MOST_SHOWN} more.")
        if len(listed) > 1:
            lines.insert(0, f"{files[0]}: srlib cannot run this model, for {len(listed)} reasons.")
        if cut_short:
            lines.append("The rest of the model could be checked only for the types of its blocks.")
        return InputError("\n  ".join(lines))


def _grouped(messages: list[str], files: list[str]) -> list[str]:
    """By file and line, with a fault that recurs in a file given once, under all its lines."""
    listed = [message for message in messages if not _PLACED.fullmatch(message)]
    placed = [found.groups() for found in map(_PLACED.fullmatch, messages) if found]
    order = {file: position for position, file in enumerate(files)}
    lines_of: dict[tuple[str, str], list[str]] = {}
    for file, line, text in sorted(placed, key=lambda each: (order.get(each[0], 0), int(each[1]))):
        lines_of.setdefault((file, text), []).append(line)
    for (file, text), (first, *others) in lines_of.items():
        again = f" Also on line{'s' * (len(others) > 1)} {', '.join(others)}." if others else ""
        listed.append(f"{file}, line {first}: {text}{again}")
    return listed
