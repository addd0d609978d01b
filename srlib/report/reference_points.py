"""The page that `srlib reference-points --out` writes."""

from base64 import b64encode
from pathlib import Path

from srlib.advice.ices import in_words
from srlib.advice.result import ReferencePoints
from srlib.output import replace_folder, write_csv
from srlib.plots import style
from srlib.report import frame
from srlib.stock import Stock
from srlib.tables import to_html
from srlib.words import significant

PAGE = "reference_points.html"
_CAPTIONS = {
    "yield": "Long-term landings at constant F. The flatter the top, the less the exact FMSY matters.",
    "biomass": "Long-term spawning biomass at constant F.",
    "risk": "The share of years with spawning biomass below Blim, under the advice rule. Fp05 is at 5%.",
}


def write_page(stock: Stock, points: ReferencePoints, notes: list[str], title: str, out: Path) -> Path:
    """Write the page, which stands alone, and its tables at full precision."""
    style.use()
    page = frame.render(
        PAGE,
        title,
        points=points,
        notes=notes,
        reading=stock.describe().splitlines(),
        this_run=to_html(in_words(points.summary, significant)),
        conventional=to_html(in_words(points.by_convention(), significant)),
        figures=[(panel, _png(points, panel), caption) for panel, caption in _CAPTIONS.items()],
    )
    with replace_folder(out, "reference points") as folder:
        (folder / PAGE).write_text(page, encoding="utf-8")
        write_csv(points.summary.reset_index(), folder / "reference_points.csv")
        write_csv(points.by_convention().reset_index(), folder / "by_convention.csv")
        write_csv(points.table, folder / "curves.csv")
    return out / PAGE


def _png(points: ReferencePoints, panel: str) -> str:
    figure, ax = style.subplots(height=4)
    points.ices.plot(ax, panel)
    return b64encode(style.to_png(figure)).decode()
