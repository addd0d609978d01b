"""Put numbers, years and users' words into sentences."""

import math
import re
from collections.abc import Iterable
from itertools import groupby

_MARKUP = re.compile(r"([\\`*_{}\[\]<>#|$!&~:@%=+^])")


def escape(text: object) -> str:
    """Make any text appear as itself in Markdown, whatever markup it holds."""
    return _MARKUP.sub(r"\\\1", " ".join(str(text).split()))


def listing(items: Iterable[object], last: str = "and") -> str:
    """Join items as "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def year_spans(years: Iterable[int]) -> str:
    """Write years as "1983–1985 and 1990"."""
    ordered = sorted({int(year) for year in years})
    runs = [[year for _, year in run] for _, run in groupby(enumerate(ordered), lambda at: at[1] - at[0])]
    return listing(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs) or "no years"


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
