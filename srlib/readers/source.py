"""The bytes and text of an input file: the size limit, and the encodings that people save in."""

import codecs
import io
import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from srlib.errors import InputError

MAX_BYTES = 256 * 2**20

_PACKED = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class Text:
    """A file's text, with every line ended by \\n. `guessed` names an encoding that the file did not mark."""

    content: str
    guessed: str | None = None


def check_size(path: Path, size: int, limit: int | None = None) -> None:
    if size > (limit := limit or MAX_BYTES):
        raise InputError(
            f"{path}: is over the limit of {limit // 2**20} MB. "
            "Keep only the columns you need, or thin the draws."
        )


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or MAX_BYTES
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file inside it.")
    try:
        check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            raw = file.read(limit + 1)  # a pipe reports no size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be opened ({error.strerror}). Check its permissions, and close it in Excel."
        ) from None
    check_size(path, len(raw), limit)
    if not raw:
        raise InputError(f"{path}: the file is empty.")
    return _unpacked(raw, path, limit)


def _unpacked(raw: bytes, path: Path, limit: int) -> bytes:
    module = next((name for mark, name in _PACKED.items() if raw.startswith(mark)), None)
    if module is None:
        return raw
    try:
        raw = import_module(module).open(io.BytesIO(raw)).read(limit + 1)
    except Exception as error:  # each format has its own
        raise InputError(
            f"{path}: the compressed file is cut off or damaged ({error}). Copy it again."
        ) from None
    check_size(path, len(raw), limit)
    return raw


def decode(raw: bytes, path: Path, encoding: str | None = None) -> Text:
    encoding = encoding or _marked_encoding(raw)
    guessed = None
    try:
        content = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp932.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: byte {error.start} is not valid {encoding}. Save the file again as UTF-8."
            ) from None
        guessed = _legacy_encoding(raw)
        content = raw.decode(guessed, errors="replace")
    if "\0" in content:
        raise InputError(f"{path}: is not text or an Excel workbook. Save the table as CSV or .xlsx.")
    if "\r" in content:
        content = re.sub(r"\r+\n|\r", "\n", content)
    return Text(content.replace("\ufeff", "").rstrip("\x1a"), guessed)


def _marked_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS:
        if raw.startswith(mark):
            return name
    # UTF-16 without a mark shows as a zero beside every digit.
    head = raw[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy_encoding(raw: bytes) -> str:
    # Lone accents say too little for a detector, and nearly always come from Western Windows.
    if not re.search(rb"[\x80-\xff]{4}", raw[:100_000]):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(raw[:100_000]).best()
    return best.encoding if best else "cp1252"
