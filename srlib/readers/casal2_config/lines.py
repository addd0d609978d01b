"""The lines of a Casal2 configuration, with comments removed and included files spliced in."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from srlib.errors import DataNotice, InputError
from srlib.readers.source import decode, read_bytes

MAX_BYTES = 20_000_000
MAX_INCLUDES = 200

# One pass, so that whichever of a quoted file name, `#` and `/*` comes first hides the others.
_COMMENT = re.compile(r'(?P<kept>!include[ \t]*"[^"\n]*")|#[^\n]*|/\*.*?(?:(?P<closed>\*/)|\Z)', re.S | re.I)
_INCLUDE = re.compile(r"!include\b\s*(.*)", re.I)
_QUOTES = "\"'“”‘’"


@dataclass(frozen=True)
class Place:
    """A line of a file."""

    path: Path
    line: int

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")


def read_lines(entry: Path) -> list[tuple[Place, str]]:
    """Every line that says something, in the order in which Casal2 meets it."""
    lines: list[tuple[Place, str]] = []
    sizes: list[int] = []

    def splice(chain: tuple[Path, ...]) -> None:
        path = chain[-1]
        sizes.append(path.stat().st_size)
        if sum(sizes) > MAX_BYTES:
            raise InputError(f"{path}: a Casal2 model may hold at most {MAX_BYTES // 10**6} MB of text.")
        for place, text in _own_lines(path):
            if (name := _included_name(text)) is None:
                lines.append((place, text))
                continue
            included = _locate(name, path, entry)
            if included is None:
                raise place.error(f"cannot find the included file '{name}'. Check its name and folder.")
            if any(included.samefile(earlier) for earlier in chain):
                cycle = " -> ".join(file.name for file in (*chain, included))
                raise place.error(f"the includes form a cycle ({cycle}). Remove this !include.")
            if len(sizes) > MAX_INCLUDES:
                raise place.error(f"a model may have at most {MAX_INCLUDES} includes.")
            if not included.stat().st_size:
                message = f"{place}: the included file '{name}' is empty, so it adds nothing to the model."
                warnings.warn(message, DataNotice, stacklevel=1)
            splice((*chain, included))

    if not entry.is_file():
        raise InputError(f"{entry}: there is no such file. Give the model's config.csl2.")
    splice((entry,))
    return lines


def entry_file(folder: Path) -> Path | None:
    """The file from which a folder's model starts: config.csl2, or else the one that no other includes."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == ".csl2" and not path.name.startswith(".") and path.is_file()
    ]
    if len(files) <= 1:
        return next(iter(files), None)
    for path in files:
        if path.name.lower() == "config.csl2":
            return path
    includes = {path: _included_files(path) for path in files}
    included = {file for own in includes.values() for file in own}
    roots = [path for path in files if includes[path] and path.resolve() not in included]
    if len(roots) != 1:
        names = ", ".join(path.name for path in roots or files)
        raise InputError(f"{folder}: cannot tell which of {names} starts the model. Name it config.csl2.")
    return roots[0]


def _included_files(path: Path) -> list[Path]:
    names = (_included_name(text) for _, text in _own_lines(path))
    return [(_locate(name, path, path) or path.parent / name).resolve() for name in names if name]


def _own_lines(path: Path) -> Iterator[tuple[Place, str]]:
    raw = read_bytes(path) if path.stat().st_size else b""
    try:
        decoded = decode(raw, path)
    except InputError:
        raise InputError(f"{path}: is not plain text. Save it again from a text editor, as UTF-8.") from None
    # macOS may store an accent apart from its letter, and a label must match however each file has it.
    text = unicodedata.normalize("NFC", decoded.content)

    def blank(match: re.Match[str]) -> str:
        if match[0].startswith("/*") and not match["closed"]:
            place = Place(path, text.count("\n", 0, match.start()) + 1)
            raise place.error("this /* comment is never closed. End it with */.")
        return match["kept"] or " " + "\n" * match[0].count("\n")

    meant = _COMMENT.sub(blank, text)
    if decoded.guessed and not meant.isascii():
        message = f"{path} was read as {decoded.guessed}. If its labels look wrong, save it as UTF-8."
        warnings.warn(message, DataNotice, stacklevel=1)
    for number, line in enumerate(meant.split("\n"), start=1):
        if line.strip():
            yield Place(path, number), line.strip()


def _included_name(text: str) -> str | None:
    match = _INCLUDE.fullmatch(text)
    return match[1].strip(_QUOTES).replace("\\", "/") if match else None


def _locate(name: str, includer: Path, entry: Path) -> Path | None:
    for folder in (includer.parent, entry.parent):
        found = folder
        for part in Path(name).parts:
            found = _in_any_case(found, part)
        if found.is_file():
            return found
    return None


def _in_any_case(folder: Path, name: str) -> Path:
    """Models written on Windows often spell a file's name in another case than the disk does."""
    if (folder / name).exists() or not folder.is_dir():
        return folder / name
    wanted = name.casefold()
    matches = [
        file for file in folder.iterdir() if unicodedata.normalize("NFC", file.name).casefold() == wanted
    ]
    return matches[0] if len(matches) == 1 else folder / name
