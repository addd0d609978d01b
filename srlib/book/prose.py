"""Markdown with inline values, written {eval}`expression`, and with blocks that a condition guards.

Turning such a cell into a call of `show_prose` lets any kernel fill it in: the build's, nbval's, or a
reader's own Jupyter.
"""

import hashlib
import re
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

from IPython.display import Markdown, display

from srlib.errors import InputError
from srlib.words import escape, number

INLINE = re.compile(r"\{eval\}(`+)(.+?)\1", re.DOTALL)
GUARDS = "finding|otherwise|when"
_OPENING = rf"^(?P<fence>:{{3,}}|`{{3,}})\{{(?P<kind>{GUARDS})\}}(?P<condition>[^\n]*)\n"
_BLOCK = re.compile(rf"{_OPENING}(?P<body>.*?)^(?P=fence)[ \t]*$", re.DOTALL | re.MULTILINE)
TAG = "prose"
# Quoted on another page, a finding cannot point to what may no longer be there.
_FOR_QUOTING = {
    r"\{numref\}`(figure|table)-[^`]*`": r"the \1",
    r"\{eq\}`[^`]*`": "the equation",
    r"\{cite[^}]*\}`[^`]*`": "the source cited",
    r"(?<!\\)\[([^\]\[]+)\]\([^)]*\)": r"\1",
    r"(?m)^(:{3,}|`{3,}).*|^#+ |^- ": "",
    r"\s+": " ",
}
Finding = dict[str, Any]


def is_computed(markdown: str) -> bool:
    """Whether a kernel is needed to show this text."""
    return bool(INLINE.search(markdown) or re.search(_OPENING, markdown, re.MULTILINE))


def _evaluate(expression: str, names: dict[str, Any], what: str) -> Any:
    try:
        return eval(f"({expression})", names)
    except Exception as error:
        error.add_note(f"In the {what} `{expression}`.")
        raise


def _as_text(value: object) -> str:
    return number(float(value)) if isinstance(value, Real) and not isinstance(value, Integral) else str(value)


def _filled(markdown: str, names: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The text piece by piece, as Markdown and as plain words. A value is text unless it is a `Markdown`."""
    if opening := re.search(_OPENING, markdown, re.MULTILINE):
        raise InputError(f"'{opening[0].strip()}' has no closing {opening['fence']} before the next cell.")
    pieces = INLINE.split(markdown)
    for text, expression in zip(pieces[::3], [*pieces[2::3], "''"], strict=True):
        value = _evaluate(expression, names, "inline value")
        marked_up = isinstance(value, Markdown)
        plain = value.data if marked_up else _as_text(value)
        yield text + (plain if marked_up else escape(plain)), text + plain


def _quoted(markdown: str) -> str:
    for pattern, replacement in _FOR_QUOTING.items():
        markdown = re.sub(pattern, replacement, markdown)
    return markdown.strip()


def _guarded(markdown: str, names: dict[str, Any], findings: list[Finding]) -> Iterator[tuple[str, str]]:
    """The same, less the blocks whose conditions fail. Each finding's fate is added to `findings`."""
    end, settled, finding = 0, False, ""
    for block in _BLOCK.finditer(markdown):
        between, kind, condition = markdown[end : block.start()], block["kind"], block["condition"].strip()
        key = hashlib.sha256(" ".join(block[0].split()).encode()).hexdigest()[:12]
        if kind != "otherwise":
            settled, finding = False, key if kind == "finding" else ""
            if not condition:
                raise InputError(f"A {kind} needs a condition on its first line: {block['body'][:60]}")
        elif between.strip() or not end:
            raise InputError(f"An otherwise must come straight after a finding: {block['body'][:60]}")
        yield from _filled(between, names)
        holds = not settled and bool(_evaluate(condition or "True", names, "condition"))
        shown = list(_guarded(block["body"], names, findings)) if holds else []
        if finding:
            text = "".join(piece for piece, _ in shown) if holds else INLINE.sub("…", block["body"])
            # The same neutral words may follow several findings.
            names_it = {"key": key if kind == "finding" else finding + key, "finding": finding, "kind": kind}
            findings.append(names_it | {"condition": condition, "holds": holds, "text": _quoted(text)})
        # Blank lines keep a block from running into its neighbours, or into a box's options.
        yield from [("\n", "\n"), *shown] if holds else []
        end, settled = block.end(), settled or holds
    yield from _filled(markdown[end:], names)


def show_prose(markdown: str, names: dict[str, Any]) -> None:
    """Show Markdown with its inline values filled in, and its findings only while they hold."""
    findings: list[Finding] = []
    forms = ("".join(pieces) for pieces in zip(*_guarded(markdown, names, findings), strict=True))
    marked_up, plain = (re.sub(r"\n{3,}", "\n\n", text) for text in forms)
    if findings and hasattr(names.get("page"), "keep_findings"):
        names["page"].keep_findings(findings)
    display({"text/markdown": marked_up, "text/plain": plain}, raw=True)


def as_code(markdown: str) -> str:
    """The source of a code cell that shows this Markdown."""
    literal = repr(markdown) if "'''" in markdown else f"r'''\n{markdown}\n'''"
    return f"from srlib.book import show_prose\n\nshow_prose({literal}, globals())"
