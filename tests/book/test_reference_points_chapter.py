import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter

from srlib.errors import Lacking

QUICK = "[reference_points]\nreplicates = 100\nyears = 60\nhistories = 20\npeels = 1\n"


def precise_stock():
    """Invented: a hockey stick with its hinge at 600 and little scatter, fished down and then rebuilt."""
    by_age = {"m": 0.25, "maturity": [0, 0.4, 0.9, 1], "stock_weight": [0.2, 0.6, 1.2, 2.4]}
    table, rng = pd.DataFrame({"age": range(1, 5), **by_age}), np.random.default_rng(1)
    numbers, years = np.array([1000.0, 700, 500, 900]), []
    for year, effort in enumerate(np.interp(range(40), [0, 24, 30], [0.1, 1.1, 0.2]), 1981):
        years.append(table.assign(year=year, numbers=numbers, f=effort * np.array([0.3, 1, 1, 1])))
        ssb = numbers @ (table.maturity * table.stock_weight)
        alive = numbers * np.exp(-years[-1].f.to_numpy() - 0.25)
        recruits = min(ssb / 0.6, 1000) * rng.lognormal(0, 0.05)
        numbers = np.array([recruits, *alive[:2], alive[2:].sum()])
    return pd.concat(years)


def chapter(folder, table, settings=""):
    table.to_csv(folder / "stock.csv", index=False)
    text = f'{QUICK}[assessment]\npath = "stock.csv"\n{settings}'
    (folder / "settings.toml").write_text(text, encoding="utf-8")
    return run_chapter("reference_points", folder, folder / "out")


def test_on_a_precise_stock_every_finding_lapses_and_published_points_are_compared(tmp_path):
    settings = (
        "fbar = [2, 4]\nstock_type = 5\npublished = { blim = 600, bpa = 834, f_msy = 0.2, f_p05 = 0.2 }\n"
    )
    run = chapter(tmp_path, precise_stock(), settings)
    assert len(run.lapsed) == sum(finding["kind"] == "finding" for finding in run.findings) == 4
    assert run.names["kind"].candidates.blim["hinge"] == pytest.approx(600, rel=0.05)
    assert run.headlines["Blim"]["value"] == pytest.approx(run.names["stock"].ssb.min())
    for words in ("fits is **type 2**", "chose **type 5**", "The published Blim", "error in ln SSB of 0.20"):
        assert words in run.text
    assert "lies outside the sampling interval" in run.text
    assert "sardine" not in run.page.lower()


def test_pairs_alone_say_what_they_lack(tmp_path):
    pairs = pd.DataFrame({"year": range(2001, 2021), "ssb": range(10, 30), "recruits": range(20, 0, -1)})
    with pytest.raises(Lacking, match="need weights, maturity"):
        chapter(tmp_path, pairs)
