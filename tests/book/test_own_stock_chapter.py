import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter, write_table
from book.invented_assessment import assessment_folder

import srlib

SOURCES = """format_version = 1
[cod]
title = "Bank <cod> $x$"
kind = "simulated"
units = { biomass = "tonnes", recruits = "thousands" }
"""


def chapter(folder, table, lag='"auto"'):
    write_table(folder / "data", "cod/cod.csv", table)
    (folder / "data" / "sources.toml").write_text(SOURCES, encoding="utf-8")
    keys = f'data_set = "cod"\nfile = "cod.csv"\nssb = ""\nrecruits = ""\nlag = {lag}\nreplicates = 100\n'
    (folder / "data" / "settings.toml").write_text(
        f"format_version = 1\n[own_stock]\n{keys}", encoding="utf-8"
    )
    return run_chapter("own_stock", folder / "data", folder / "out")


def cod(years, power):
    random = np.random.default_rng(2)
    ssb = random.permutation(np.geomspace(2e4, 4e5, years))
    recruits = 1e6 * (ssb / 1e5) ** power * random.lognormal(0, 0.2, years)
    return pd.DataFrame({"year": 1950 + np.arange(years), "ssb": ssb, "recruits": recruits})


def test_another_stock_reads_true_in_its_own_units(tmp_path):
    table = cod(30, 0.5)
    result = chapter(tmp_path, pd.concat([table.assign(draw=1), table.assign(draw=2)]))
    assert "sardine" not in result.page.lower()
    assert "among the pairs, 20 000 tonnes" in result.text
    assert "Bank" in result.text
    assert "Recruits (thousands)" in result.drawn
    assert "hinge (tonnes)" in result.drawn
    assert "own_stock.lag" not in result.text
    assert len(result.labelled) == len(list(result.results.iterdir()))
    assert result.names["lower"] < (2e4 / table["ssb"].median()) ** 0.5 < result.names["upper"] < 1
    # The link is built in and rests on no one year, so the bundled stock's doubts are withdrawn.
    assert "has depended on spawners. Constant recruitment has under 1%" in result.text
    assert {"not falls", "by_errors", "one_year or by_errors", "not steps.clear"} <= set(result.lapsed)
    assert "rests on one year" not in result.text and "The link rests on" not in result.text


def test_the_shortest_flat_stock_is_told_of_its_bounds_and_of_the_bundled_lag(tmp_path):
    result = chapter(tmp_path, cod(8, -0.1), lag=0)
    assert "own_stock.lag is 0" in result.text
    assert "hinge at the lowest biomass" in result.drawn
    assert result.headlines["Best curve"]["value"] == "Constant"
    assert result.names["upper"] >= 1
    assert "These 8 years do not show that recruitment depends" in result.text
    assert "linked and len(plausible) > 1" in result.lapsed


def test_too_short_a_series_is_refused_with_the_keys_to_change(tmp_path):
    with pytest.raises(srlib.InputError, match=r"7 pairs.*\[own_stock\]"):
        chapter(tmp_path, cod(7, 0))


def test_an_assessment_has_its_choices_its_check_and_its_missing_years_named(tmp_path):
    data = assessment_folder(tmp_path, "[own_stock]\nreplicates = 100\n")
    result = run_chapter("own_stock", data, tmp_path / "out")
    assert "sardine" not in (result.page + result.drawn).lower()
    assert "Ages of mean F,2–4" in result.text and "--blim" in result.text
    assert "not possible to check the reading" in result.text
    assert "Left out,2019 (SSB with no recruits 1 year later)" in result.text
    assert "Mean F" in result.drawn
    answers = pd.read_csv(result.results / "own_stock_papers.csv").set_index("Answer")
    assert answers.loc["Cannot be asked", "In brief"].str.startswith("Needs").tolist() == [True] * 3
