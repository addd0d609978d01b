import re

import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

from srlib import InputError

QUICK = "[does_it_matter]\nreplicates = 100\nyears = 50\npast_f = [0.3]\n"


def chapter(tmp_path, components, settings="", **files):
    data = data_folder(tmp_path / "data", components, settings=QUICK + settings, **files)
    return run_chapter("does_it_matter", data, tmp_path / "out")


def test_the_ranking_follows_the_settings_and_ties_what_it_cannot_separate(tmp_path):
    run = chapter(tmp_path, TABLE_A1 + TWO_MORE_YEARS, "sigma_r = [0.9, 0.91]\n")
    assert run.names["ranking"].index[-1] == "Sigma R"
    # The same recruitment under two names has the same effect, to within rounding.
    runs = run.names["runs"]
    twins = run.names["rank"](runs | {"Two-step": runs["Ricker"], "Beverton-Holt": runs["Base case"]})
    assert twins.loc[["The curve", "The generator"], "Rank"].tolist() == [1, 1]
    # The paper's Table 1 turns a survey of 300 000 t into 99 000 t, from a series that is one year longer.
    assert run.names["thresholds"].iloc[1, 0] == pytest.approx(99, rel=0.02)


def test_another_stock_is_named_in_its_own_terms_and_loses_the_thresholds(tmp_path):
    run = chapter(tmp_path, other_stock(), sources=OTHER_SOURCES)
    notice = run.page[run.page.index("Notice.") :].partition("## The data")[0]
    assert all(
        key in notice for key in ("weight", "maturity", "mortality", "selectivity", "survey_thresholds")
    )
    shown = run.text.partition("## Using your own data")[0] + run.drawn
    assert not re.search(r"sardine|billions|thousand tonnes|\bwest|south", shown, re.IGNORECASE)
    assert "no survey thresholds" in run.text
    assert "Survey of" not in run.drawn
    # This stock's recruitment hardly falls, so most cases advise an F above the grid.
    assert "the choices cannot be ranked" in run.text and "effect at least" in run.drawn
    assert run.names["ranking"]["Rank"].isna().all()


def test_a_stock_whose_recruits_never_level_off_still_gets_a_page(tmp_path):
    ssb = np.linspace(1e4, 9e4, 12)
    recruits = ssb**1.3 * np.tile([0.8, 1.25], 6)
    table = {"west_recruits": recruits, "south_recruits": 1, "west_ssb": ssb, "south_ssb": 0.1 * ssb}
    settings = "survey_thresholds = [40000]\nsurvey_factor = 0.5\n"
    run = chapter(tmp_path, pd.DataFrame({"year": range(2001, 2013), **table}), settings)
    assert "“Ricker” is left out" in run.text
    assert run.names["thresholds"].to_numpy().tolist() == [[20_000]]


def test_impossible_biology_stops_the_build_with_its_cause(tmp_path):
    with pytest.raises(InputError, match="maturity is 80 at age 2"):
        chapter(tmp_path, TABLE_A1, "maturity = [0, 0.2, 80, 1, 1, 1]\n")
