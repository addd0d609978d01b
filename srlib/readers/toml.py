"""Read TOML files."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

from srlib.errors import DataNotice, InputError
from srlib.readers.source import decode

MAX_BYTES = 5_000_000


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file in any encoding that a Windows editor saves."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a TOML file may be at most {MAX_BYTES // 1_000_000} MB.")
    decoded = decode(path.read_bytes(), path)
    if decoded.guessed:
        message = f"{path} was read as {decoded.guessed}. If its words look wrong, save it as UTF-8."
        warnings.warn(message, DataNotice, stacklevel=2)
    # Text pasted from a document brings non-breaking spaces, which TOML does not count as spaces.
    text = decoded.content.replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, and decimals a point."
        ) from error
    except RecursionError as error:
        raise InputError(f"{path}: the brackets are nested too deeply.") from error


def take_format_version(content: dict[str, Any], where: str | Path, newest: int = 1) -> None:
    """Remove `format_version` from a file's content, refusing one this release cannot know."""
    version = content.pop("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{where}: format_version must be a whole number, such as {newest}.")
    if version > newest:
        raise InputError(f"{where}: format_version {version} needs a newer srlib. Upgrade srlib.")
