"""Markdown with inline values, written {eval}`expression`.

MyST-NB evaluates these only while it runs pages one at a time. Turning such a cell into a call of
`show_prose` lets any kernel do it: the build's, nbval's, or a reader's own Jupyter.
"""

import re
from numbers import Integral, Real
from typing import Any

from IPython.display import Markdown, display

from srlib.words import escape, number

INLINE = re.compile(r"\{eval\}(`+)(.+?)\1", re.DOTALL)
TAG = "prose"


def _as_text(value: object) -> str:
    return number(float(value)) if isinstance(value, Real) and not isinstance(value, Integral) else str(value)


def show_prose(markdown: str, names: dict[str, Any]) -> None:
    """Show Markdown with its inline values filled in. A value is plain text unless it is a `Markdown`."""
    forms = {"text/markdown": "", "text/plain": ""}
    pieces = INLINE.split(markdown)
    for text, expression in zip(pieces[::3], [*pieces[2::3], "''"], strict=True):
        try:
            value = eval(f"({expression})", names)
        except Exception as error:
            error.add_note(f"In the inline value `{expression}`.")
            raise
        marked_up = isinstance(value, Markdown)
        plain = value.data if marked_up else _as_text(value)
        forms["text/markdown"] += text + (plain if marked_up else escape(plain))
        forms["text/plain"] += text + plain
    display(forms, raw=True)


def as_code(markdown: str) -> str:
    """The source of a code cell that shows this Markdown."""
    literal = repr(markdown) if "'''" in markdown else f"r'''\n{markdown}\n'''"
    return f"from srlib.book import show_prose\n\nshow_prose({literal}, globals())"
