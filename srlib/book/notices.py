"""What a page says at its top when the data are not the ones that it was written for."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from srlib.book.data_folder import UNNAMED_STOCK
from srlib.book.data_set import DataSet
from srlib.words import listing, number, year_spans

_LONGEST_VALUE = 40


def about_data(found: DataSet) -> Iterator[str]:
    """What `sources.toml` should say about changed data, and does not."""
    if found.is_shipped:
        return
    table = f'["{found.name}"]' if "/" in found.name else f"[{found.name}]"
    if found.title == UNNAMED_STOCK:
        yield (
            f"{found.name}/ does not look like the stock that the book came with, so its name and units are "
            f"not used. Give your own as title, components and units under {table} in sources.toml. If it is "
            "the same stock in the same units, set paper_stock = true there."
        )
    elif found.source.units and not found.unit("biomass") and found.source.kind != "published":
        yield (
            f"No unit of biomass could be read from {table} in sources.toml. Write it as "
            'units = { biomass = "tonnes", recruits = "thousands" }.'
        )
    if found.stand_in_files:
        yield (
            f"{found.name}/ is labelled simulated because it still has the stand-in's "
            f"{listing(found.stand_in_files)}. For real data, replace or delete each, and set "
            f'kind = "real" under {table} in sources.toml.'
        )
    elif found.simulated and found.title.endswith("(edited)"):
        yield (
            f"{found.name}/ is no longer the bundled stand-in, but it is still labelled simulated. If it now "
            f'holds real data, set kind = "real" under {table} in sources.toml, and give it a title.'
        )


def _with_value(key: str, value: Any) -> str:
    if isinstance(value, list) and value and all(type(item) is int and item > 1000 for item in value):
        text = year_spans(value)
    elif isinstance(value, list) and all(isinstance(item, int | float) for item in value):
        text = ", ".join(map(number, value))
    elif isinstance(value, BaseModel | Mapping | list):
        text = ""
    else:
        text = number(value) if isinstance(value, float) else str(value)
    return f"{key} ({text})" if 0 < len(text) <= _LONGEST_VALUE else key


def about_settings(table: str, stock: DataSet, kept: Mapping[str, Any], dropped: Mapping[str, Any]) -> str:
    """Which of the paper's choices still apply to changed data, and which were set aside."""
    sentences = []
    if dropped:
        sentences.append(
            f"These data are not the paper's stock, so the values that {listing(dropped)} had for that "
            "stock are not used."
        )
    if kept:
        whose = "its data" if stock.is_paper_stock else "its stock"
        values = listing(_with_value(key, value) for key, value in kept.items())
        sentences.append(f"Chosen for the paper and {whose}, and applied here unchanged: {values}.")
    return " ".join([*sentences, f"Set your own under [{table}] in settings.toml."]) if sentences else ""
