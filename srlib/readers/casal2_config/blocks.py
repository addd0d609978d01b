"""Casal2's blocks, subcommands and tables.

A block remembers what has been asked of it, and a configuration which blocks. Whatever is left when the
model has been built was not understood, and is refused: nothing can be ignored by oversight.
A feature that srlib lacks is added to `problems`, and reading goes on as if it were not there.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from srlib.errors import InputError
from srlib.readers.casal2_config.commands import ALWAYS_READ, PASSED_OVER, TYPES
from srlib.readers.casal2_config.lines import Place, read_lines
from srlib.readers.casal2_config.problems import AlreadyRefused, Problems
from srlib.readers.casal2_config.values import Values
from srlib.schema import Schema, validate
from srlib.words import did_you_mean

Read = TypeVar("Read")


@dataclass
class Table:
    place: Place
    name: str
    rows: list[Values] = field(default_factory=list)

    def records(self) -> list[dict[str, Values]]:
        """The rows under a heading row, as cells by lower-case heading."""
        headings = [word.lower() for word in self.rows[0].words()]
        if len(set(headings)) < len(headings):
            raise self.rows[0].error("repeats a heading. Give each column its own.")
        records = []
        for row in self.rows[1:]:
            cells = row.words()
            if len(cells) != len(headings):
                raise row.error(f"has {len(cells)} values in this row, under {len(headings)} headings.")
            records.append({h: Values(row.place, h, cell) for h, cell in zip(headings, cells, strict=True)})
        return records

    def by_year(self, skip: int = 0, repeats: bool = False) -> dict[int, Values]:
        """The rest of each row, by the year that starts it.

        `skip` rows of headings are left out. With `repeats`, a year may come again with the same values.
        """
        rows: dict[int, Values] = {}
        for row in self.rows[skip:]:
            first, rest = _split(row.text)
            year = Values(row.place, row.name, first).integer()
            if year in rows and not (repeats and rows[year].text.split() == rest.split()):
                raise row.error(f"already has the year {year}, on line {rows[year].place.line}. Remove one.")
            rows[year] = Values(row.place, row.name, rest)
        return rows


@dataclass(eq=False)
class Block:
    place: Place
    command: str
    label: str
    problems: Problems
    subcommands: dict[str, list[Values]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    _asked: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        return f"@{self.command} {self.label}".strip()

    def error(self, message: str) -> InputError:
        return self.place.error(f"{self} {message}")

    def find(self, *spellings: str) -> Values | None:
        """A subcommand, under any of the names that versions of Casal2 give it."""
        self._asked.update(spellings)
        found = [values for name in spellings for values in self.subcommands.get(name, [])]
        if len(found) > 1:
            raise found[1].error(f"is already given on line {found[0].place.line}. Remove one.")
        return found[0] if found else None

    def get(self, *spellings: str, default: str | None = None) -> Values:
        if values := self.find(*spellings):
            return values
        if default is not None:
            return Values(self.place, spellings[0], default)
        for name, (first, *_) in self.subcommands.items():
            if name not in self._asked and did_you_mean(name, spellings[:1], cutoff=0.8):
                line = first.place.line
                raise self.error(f"needs the subcommand '{spellings[0]}'. Is '{name}' on line {line} meant?")
        raise self.error(f"needs the subcommand '{spellings[0]}'. Add it.")

    @property
    def abandoned(self) -> bool:
        return self in self.problems.abandoned

    def kind(self, default: str | None = None) -> str:
        return self.get("type", default=default).choice(TYPES[self.command])

    def choose(self, name: str, *supported: str) -> str:
        """One of the supported options, of which the first is the default."""
        with self.problems.gathered():
            return self.get(name, default=supported[0]).choice(supported)
        return supported[0]

    def table(self, name: str) -> Table:
        if name not in self.tables:
            raise self.error(f"needs 'table {name}'. Add it.")
        self._asked.add(f"table {name}")
        return self.tables[name]

    def build(self, schema: type[Schema], /, **keys: Any) -> Schema:
        """A part of srlib's model, with any fault in it laid at this block."""
        return validate(schema, keys, f"{self.place}: {self}")

    def pass_over(self, *names: str) -> None:
        """Accept subcommands that cannot change the objective."""
        self._asked.update(names)

    def require(self, name: str, neutral: float | bool, cure: str) -> None:
        """Accept a subcommand only at the value with which it does nothing."""
        if values := self.find(name):
            given = [values.switch()] if isinstance(neutral, bool) else values.numbers()
            if any(value != neutral for value in given):
                self.problems.add(values.unsupported(cure))

    def refuse_unread(self) -> None:
        given = {name: found[0].place for name, found in self.subcommands.items()}
        given |= {f"table {name}": table.place for name, table in self.tables.items()}
        for name, place in given.items():
            if name not in self._asked:
                cure = _cure(name, self._asked - set(given))
                message = f"'{name}' in {self} is not supported, and could change the result. {cure}"
                self.problems.add(place.error(message))


class Configuration:
    """The blocks of an entry file and of everything that it includes."""

    def __init__(self, entry: Path) -> None:
        self.entry = entry
        self.problems = Problems()
        self.notices: list[str] = []
        lines = read_lines(entry)
        self.files = list(dict.fromkeys([entry, *(place.path for place, _ in lines)]))
        self.blocks = list(_parse(iter(lines), self.problems))
        self._used: set[Block] = set()

    def notice(self, place: Place, text: str) -> None:
        """Tell the user of a choice that was made for them."""
        if f"{place}: {text}" not in self.notices:
            self.notices.append(f"{place}: {text}")

    def disputed_default(self, block: Block, name: str, choice: str, value: str, other: str = "") -> None:
        """Say what was taken for a missing subcommand whose default has changed between versions."""
        self.notice(
            block.place,
            f"{block} has no '{name}', and versions of Casal2 differ on what that means. srlib {choice}. "
            f"Add '{name} {value}' to confirm it{other}.",
        )

    def every(self, command: str) -> list[Block]:
        found = [block for block in self.blocks if block.command == command]
        self._used.update(found)
        return found

    def only(self, command: str) -> Block:
        found = self.every(command)
        if not found:
            raise InputError(
                f"{self.entry}: there is no @{command} block. Give the file that includes the whole model, "
                "often config.csl2."
            )
        if len(found) > 1:
            raise found[1].error(f"is already defined in {found[0].place}. Remove one.")
        return found[0]

    def defines(self, command: str, label: str) -> bool:
        return any(block.command == command and block.label.lower() == label.lower() for block in self.blocks)

    def named(self, command: str, values: Values, label: str | None = None) -> Block:
        """The block to which `values`, or the one `label` among them, refers. The caller is to read it."""
        block = self.look_up(command, values, label)
        self._used.add(block)
        return block

    def read(
        self, command: str, values: Values, reader: Callable[[Block], Read], label: str | None = None
    ) -> Read | None:
        """What `reader` makes of a named block, or None if that is refused: its user can still be checked."""
        with self.problems.gathered():
            block = self.named(command, values, label)
            with self.problems.gathered(block):
                return reader(block)
        return None

    def look_up(self, command: str, values: Values, label: str | None = None) -> Block:
        if values.is_inline():
            raise values.unsupported(f"write the inline declaration as a @{command} block of its own.")
        label = values.word() if label is None else label
        kin = [block for block in self.blocks if block.command == command]
        # Casal2 lets two labels differ only in case, so an exact match comes first.
        found = [block for block in kin if block.label == label]
        found = found or [block for block in kin if block.label.lower() == label.lower()]
        if not found:
            known = ", ".join(block.label for block in kin) or "none"
            raise values.error(f"names '{label}', but there is no such @{command}. Defined: {known}.")
        if len(found) > 1:
            raise found[1].error(f"is already defined in {found[0].place}. Rename or remove one.")
        if found[0].abandoned:
            raise AlreadyRefused
        return found[0]

    def has_say(self, block: Block) -> bool:
        """Whether the use made of a block is known. A refused block may have been what would use it."""
        return not self.problems.abandoned or (block in self._used and not block.abandoned)

    def refuse_unknown_commands(self) -> None:
        known = PASSED_OVER | TYPES.keys()
        for block in self.blocks:
            if block.command not in known:
                cure = _cure(block.command, known)
                self.problems.add(
                    block.error(f"is not supported, and could change the result. {cure}"), block
                )

    def refuse_unknown_types(self) -> None:
        """What can be checked of the blocks that were never reached, if the model seems to use them."""
        running = [block for block in self.blocks if block.command not in PASSED_OVER]
        lines = [values for block in running for found in block.subcommands.values() for values in found]
        lines += [row for block in running for table in block.tables.values() for row in table.rows]
        mentioned = {word for values in lines for word in re.split(r"[\s,*]+", values.text.lower())}
        for block in running:
            in_use = block.command in ALWAYS_READ or block.label.lower() in mentioned
            if in_use and TYPES.get(block.command) and "type" in block.subcommands:
                with self.problems.gathered():
                    block.kind()

    def refuse_unread(self) -> None:
        for block in self.blocks:
            if block in self._used and not block.abandoned:
                block.refuse_unread()


def _cure(name: str, known: Collection[str]) -> str:
    return did_you_mean(name, known, cutoff=0.85) or "Remove it if the model can do without."


def _parse(lines: Iterator[tuple[Place, str]], problems: Problems) -> Iterator[Block]:
    block = None
    for place, line in lines:
        name, rest = _split(line)
        if name.startswith("@"):
            if len(rest.split()) > 1:
                raise place.error(f"a block's label is one word, not '{rest}'. Start a comment with #.")
            block = Block(place, name[1:], rest, problems)
            yield block
        elif block is None:
            raise place.error(f"'{name[:40]}' is outside any block. A Casal2 file starts with @ or !include.")
        elif name == "table":
            table = _parse_table(Table(place, rest.lower()), lines)
            if table.name in block.tables:
                raise place.error(f"{block} already has a 'table {rest}'. Remove one.")
            block.tables[table.name] = table
        elif name == "end_table":
            raise place.error("this end_table closes no table. Add the 'table' line, or remove it.")
        else:
            block.subcommands.setdefault(name, []).append(Values(place, name, rest))


def _parse_table(table: Table, lines: Iterator[tuple[Place, str]]) -> Table:
    for place, line in lines:
        name, _ = _split(line)
        if name == "end_table":
            if not table.rows:
                raise table.place.error(f"'table {table.name}' is empty. Give it rows.")
            return table
        if name == "table" or name.startswith("@"):
            break
        table.rows.append(Values(place, f"table {table.name}", line))
    raise table.place.error(f"'table {table.name}' is never closed. End it with end_table.")


def _split(line: str) -> tuple[str, str]:
    name, *rest = line.split(maxsplit=1)
    return name.lower(), "".join(rest)
