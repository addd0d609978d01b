"""Numbers, lists, years and users' words as they are written in sentences and messages."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import groupby

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MARKUP = re.compile(r"([\\`*_{}\[\]<>#|$!&~:@%=+^])")


def listing(items: Iterable[object], last: str = "and") -> str:
    """Join items as "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def did_you_mean(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A question that offers the nearest known word, in any letter case, or "" if none is near."""
    spellings = {name.lower(): name for name in sorted(known, reverse=True)}
    nearest = get_close_matches(word.lower(), spellings, n=1, cutoff=cutoff)
    return f"Did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    known = sorted(known)
    return did_you_mean(word, known) or f"The choices are: {', '.join(known)}."


def year_spans(years: Iterable[int], *, dash: str = "–", sentence: bool = True) -> str:
    """Write years as "1983–1985 and 1990", or outside a sentence as "1983–1985, 1990"."""
    ordered = sorted({int(year) for year in years})
    runs = [[year for _, year in run] for _, run in groupby(enumerate(ordered), lambda at: at[1] - at[0])]
    spans = [f"{run[0]}{dash}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return (listing(spans) or "no years") if sentence else ", ".join(spans)


def escape(text: object) -> str:
    """Make any text appear as itself in Markdown, whatever markup it holds."""
    return _MARKUP.sub(r"\\\1", " ".join(str(text).split()))


def scientific(value: float, figures: int = 4) -> str:
    mantissa, power = f"{value:.{figures - 1}e}".split("e")
    return f"{float(mantissa):g}×10{str(int(power)).translate(_RAISED)}".replace("-", "−")


def number(value: float, digits: int | None = None, *, figures: int = 4) -> str:
    """Round for the page: to `digits` decimals, or else to significant figures, whatever the scale."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if digits is None:
        value = float(f"{value:.{figures}g}")
        if value and not 1e-4 <= abs(value) < 1e9:
            return scientific(value, figures)
    text = f"{value:z,.9g}" if digits is None else f"{value:z,.{max(digits, 0)}f}"
    # Thin spaces, because a comma is a decimal mark to many readers.
    return text.replace(",", "\u202f" if abs(value) >= 10_000 else "").replace("-", "−")


def significant(value: float, figures: int = 3) -> str:
    """A number for a sentence: three significant figures unless told otherwise."""
    return number(value, figures=figures)


def duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
