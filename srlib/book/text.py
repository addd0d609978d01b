"""Put numbers, years and users' words into sentences."""

import math
import re

from srlib.words import listing, year_spans

__all__ = ["escape", "listing", "number", "year_spans"]

_MARKUP = re.compile(r"([\\`*_{}\[\]<>#|$!&~:@%=+^])")


def escape(text: object) -> str:
    """Make any text appear as itself in Markdown, whatever markup it holds."""
    return _MARKUP.sub(r"\\\1", " ".join(str(text).split()))


def number(value: float, digits: int | None = None) -> str:
    """Round for the page: to `digits` decimals, or else to about four significant figures."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if digits is not None:
        text = f"{value:z.{max(digits, 0)}f}"
    else:
        text = f"{value:.0f}" if 1000 <= abs(value) < 1e12 else f"{value:z.4g}"
    if abs(value) >= 10_000 and "e" not in text:
        # Thin spaces, because a comma is a decimal mark to many readers.
        text = f"{float(text):,.{max(digits or 0, 0)}f}".replace(",", "\u202f")
    return text.replace("-", "−")
