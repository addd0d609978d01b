"""Lists and years as they are written in sentences and messages."""

from collections.abc import Iterable
from itertools import groupby


def listing(items: Iterable[object], last: str = "and") -> str:
    """Join items as "a, b and c"."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def year_spans(years: Iterable[int], *, dash: str = "–", sentence: bool = True) -> str:
    """Write years as "1983–1985 and 1990", or outside a sentence as "1983–1985, 1990"."""
    ordered = sorted({int(year) for year in years})
    runs = [[year for _, year in run] for _, run in groupby(enumerate(ordered), lambda at: at[1] - at[0])]
    spans = [f"{run[0]}{dash}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return (listing(spans) or "no years") if sentence else ", ".join(spans)
