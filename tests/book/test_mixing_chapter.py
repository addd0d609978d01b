import re

import pandas as pd
import pytest
from book.in_process import run_chapter
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

QUICK = "[mixing]\nreplicates = 20\n"


def chapter(factory, components, **files):
    return run_chapter(
        "mixing", data_folder(factory.mktemp("data"), components, **files), factory.mktemp("out")
    )


def check_of_the_paper(run):
    return run.page.partition("## Checking the paper")[2].partition("## Going further")[0]


@pytest.fixture(scope="module")
def appended(tmp_path_factory):
    return chapter(tmp_path_factory, TABLE_A1 + TWO_MORE_YEARS, settings=QUICK)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    settings = QUICK + "confidence = 0.9\np_values = 11\n"
    return chapter(tmp_path_factory, other_stock(), settings=settings, sources=OTHER_SOURCES)


def test_no_data_or_setting_moves_the_check_of_the_paper(appended, other):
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


def test_another_stock_has_its_own_names_units_and_years(other):
    ours = other.page.replace(check_of_the_paper(other), "")
    ours = ours[ours.index("Notice.") : ours.index("## Using your own data")]
    assert not re.search(
        r"sardine|billions|thousand tonnes|1983–1985|2000–2004|\bwest|south", ours, re.IGNORECASE
    )
    assert "44 years, 1961–2004" in other.text
    assert f"average {other_stock()['west_recruits'].mean() / 1e6:.3g} billion a year" in other.text
    assert "high_variance_years, doubtful_years and alpha_max had for that stock are not used" in other.text
    for label in ("Spawning biomass (tonnes)", "Recruits, inshore (thousands)", "share of offshore spawners"):
        assert label in other.drawn


def test_a_known_share_is_inside_the_interval(other):
    best = other.names["best"]
    assert 0 < best["lower"] < 0.4 < best["upper"]
