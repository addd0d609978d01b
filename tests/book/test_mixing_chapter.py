import re

import pandas as pd
import pytest
from book.in_process import run_chapter
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

from srlib import InputError
from srlib.book import Page
from srlib.book.layout import book_root

QUICK = "[mixing]\nreplicates = 20\n"
LAST_CURVE = '    "generalised": "Generalised",\n'


def chapter(factory, components, fifth_curve="", **files):
    data = data_folder(factory.mktemp("data"), components, **files)
    if fifth_curve:
        text = (book_root() / "chapters" / "mixing.md").read_text("utf-8")
        cell = next(cell for cell in text.split("```{code-cell}") if LAST_CURVE in cell)
        assert text.count(LAST_CURVE) == 1
        assert ":tags:" not in cell
        (data / "chapters").mkdir()
        (data / "chapters" / "mixing.md").write_text(
            text.replace(LAST_CURVE, LAST_CURVE + fifth_curve), "utf-8"
        )
    return run_chapter("mixing", data, factory.mktemp("out"))


def check_of_the_paper(run):
    return run.page.partition("## Checking the paper")[2].partition("## What we found")[0]


@pytest.fixture(scope="module")
def appended(tmp_path_factory):
    fifth = '    "saila_lorda": "My fifth",\n'
    return chapter(tmp_path_factory, TABLE_A1 + TWO_MORE_YEARS, fifth, settings=QUICK)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    settings = QUICK + "confidence = 0.9\np_values = 11\n"
    return chapter(tmp_path_factory, other_stock(), settings=settings, sources=OTHER_SOURCES)


def test_no_data_setting_or_curve_moves_the_check_of_the_paper(appended, other):
    assert check_of_the_paper(appended) == check_of_the_paper(other)
    assert "22 of its 24 fits reproduce" in check_of_the_paper(other)
    pd.testing.assert_frame_equal(appended.scores, other.scores)
    assert other.scores["status"].value_counts().to_dict() == {"reproduced": 127, "corrected": 15}


def test_appended_years_keep_the_papers_choices_and_name_them(appended):
    assert "34 years, 1983–2016" in appended.text
    assert "high_variance_years (2000–2004), doubtful_years (1983–1985), alpha_max (10)" in appended.text
    beside = pd.read_csv(appended.results / "mixing_side_by_side.csv", index_col="Result")
    assert beside.loc["Last year of the series"].tolist() == ["2016", "2014"]
    # The paper's data give 0.607 under a uniform prior.
    assert float(beside.loc["Mean p, uniform prior", "On the paper's inputs"]) == pytest.approx(
        0.607, abs=5e-4
    )


def test_a_fifth_curve_takes_one_line_in_an_open_cell(appended):
    for name in ("estimates", "fits_all", "fits_reduced"):
        curves = pd.read_csv(appended.results / f"mixing_{name}.csv")["Curve"].unique()
        assert (len(curves), curves[-1]) == (5, "My fifth")
    assert "My fifth" in appended.drawn and "Saila-Lorda" in appended.drawn
    # Ricker is the new curve at δ = 1, so it can fit no better.
    nll = appended.names["profiles"]["All years"].nll
    assert (nll["saila_lorda"] < nll["ricker"]).all()
    assert pd.read_csv(appended.results / "mixing_fits_all.csv")["δ"].count() == 3


def test_another_stock_has_its_own_names_units_and_years(other):
    ours = other.page.replace(check_of_the_paper(other), "")
    ours = ours[ours.index("Notice.") : ours.index("## Using your own data")]
    assert not re.search(
        r"sardine|billions|thousand tonnes|1983|2000–2004|\bwest|south", ours.replace("\n1983,", ""), re.I
    )
    assert "44 years, 1961–2004" in other.text
    assert f"average {other_stock()['west_recruits'].mean() / 1e6:.3g} billion a year" in other.text
    assert "high_variance_years, doubtful_years and alpha_max had for that stock are not used" in other.text
    for label in ("Spawning biomass (tonnes)", "Recruits, inshore (thousands)", "share of offshore spawners"):
        assert label in other.drawn


def test_every_finding_lapses_where_the_data_show_the_share(other):
    best = other.names["best"]
    assert 0 < best["lower"] < 0.4 < best["upper"]
    assert f"best explained if from {best['lower']:.0%} to {best['upper']:.0%}" in other.text
    assert [found["condition"] for found in other.findings if found["kind"] == "finding"] == other.lapsed
    assert "cannot show" not in other.text


def test_a_flat_likelihood_has_no_best_share(tmp_path_factory):
    # Spawners in a fixed ratio: p only rescales the biomass.
    table = other_stock().head(15).assign(south_ssb=lambda table: 2 * table["west_ssb"])
    run = chapter(tmp_path_factory, table, settings=QUICK, sources=OTHER_SOURCES)
    assert pd.read_csv(run.results / "mixing_estimates.csv")["Best p"].isna().all()
    assert run.headlines["Best p"]["value"] == "none: the likelihood is flat"
    assert "These 15 years cannot show whether offshore spawners" in run.text
    assert "The data tilt" not in run.text
    assert "the lean towards a high share" not in run.text


def test_an_empty_column_is_blamed_and_not_the_settings(tmp_path):
    page = Page("mixing", data_folder(tmp_path, other_stock().assign(south_ssb=None)))
    with pytest.raises(InputError, match=r"components.csv: The column south_ssb is empty") as error:
        page.inputs()
    assert "[mixing]" not in str(error.value)
