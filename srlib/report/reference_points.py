"""The page that `srlib reference-points --out` writes."""

from base64 import b64encode
from pathlib import Path

import pandas as pd

from srlib.advice.result import ReferencePoints
from srlib.output import replace_folder, write_csv
from srlib.plots import style
from srlib.report import frame
from srlib.tables import to_html
from srlib.words import significant

PAGE = "reference_points.html"
_CAPTIONS = {
    "yield": "Long-term landings at each intended F. The flatter the top, the less the exact FMSY matters.",
    "biomass": "Long-term spawning biomass at each intended F.",
    "risk": "The share of years with spawning biomass below Blim. Fp05 is at 5% and Flim at 50%.",
}


def write_page(points: ReferencePoints, conventional: pd.DataFrame, title: str, out: Path) -> Path:
    """Write the page, which stands alone, and its tables at full precision."""
    style.use()
    page = frame.render(
        PAGE,
        title,
        points=points,
        this_run=_table(points.summary),
        conventional=_table(conventional),
        figures=[(panel, _png(points, panel), caption) for panel, caption in _CAPTIONS.items()],
    )
    with replace_folder(out, "reference points") as folder:
        (folder / PAGE).write_text(page, encoding="utf-8")
        write_csv(points.summary.reset_index(), folder / "reference_points.csv")
        write_csv(conventional.reset_index(), folder / "by_convention.csv")
        write_csv(points.table, folder / "curves.csv")
    return out / PAGE


def _png(points: ReferencePoints, panel: str) -> str:
    figure, ax = style.subplots(height=4)
    points.plot(ax, panel)
    return b64encode(style.to_png(figure)).decode()


def _table(points: pd.DataFrame) -> str:
    shown = points.assign(
        estimate=[significant(value) or "none" for value in points["estimate"]],
        error=[significant(value, 2) for value in points["error"]],
    )
    shown = shown.reset_index().rename(columns=str.capitalize)
    return to_html(shown.rename(columns={"Error": "Monte Carlo error"}))
