"""Chapter 2 on the real November surveys and catches. Expected values are the paper's."""

import re

import pandas as pd
import pytest
from book.in_process import run_chapter

from srlib.book.data_folder import DataFolder
from srlib.book.robustness.published import Published

PAPER = Published.load("anchovy", DataFolder().published).values


@pytest.fixture(scope="module")
def chapter(real_folder, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        # Sampling has its own test.
        patch.setattr("srlib.book.robustness.analysis.posteriors", lambda *_: {})
        return run_chapter("robustness", real_folder, tmp_path_factory.mktemp("out"))


def table(chapter, name):
    return pd.read_csv(chapter.results / f"robustness_{name}.csv")


def test_anchovy_ranks_mortality_and_curves_as_the_paper_does(chapter):
    ours = table(chapter, "anchovy_objective").set_index("test")["−ln posterior"]
    for tests in (["A_M1", "A_0", "A_M2", "A_M3"], ["A_0", "A_HS", "A_BH", "A_R"]):
        assert ours[tests].rank().tolist() == PAPER.loc[tests, "posterior"].rank().tolist()


def test_anchovy_is_within_a_fifth_of_the_paper(chapter):
    """The surveys were recalibrated after 2004 and three streams are missing, so no refit can be exact."""
    ours = table(chapter, "anchovy_recruitment").merge(table(chapter, "anchovy_numbers")).set_index("test")
    tests = ["A_0", "A_M1", "A_M2", "A_M3", "A_M4", "A_BH"]
    for column in ("K", "a", "mean biomass"):
        assert ours.loc[tests, column].tolist() == pytest.approx(
            PAPER.loc[tests, column.replace(" ", "_")].tolist(), rel=0.2
        )


def test_a_start_at_capacity_brings_back_the_papers_bad_sardine_fits(chapter):
    losses = table(chapter, "start").set_index(["start", "early level"])[["Δ BH", "Δ Ricker"]]
    # The paper's runs lose 25.5 and 26.4.
    assert (losses.loc[("at K", False)] > 20).all()
    assert (losses.drop(("at K", False)) < 5).all(axis=None)
    assert "change either, and most of it goes" in chapter.text


def test_the_page_says_what_is_missing_and_nothing_is_called_simulated(chapter):
    assert not chapter.labelled and not re.search("simulated|stand-in", chapter.text, re.IGNORECASE)
    assert "The data allow 19 of the 26 tests" in chapter.text
    assert "is held at the paper's estimate" in chapter.text
    assert (
        table(chapter, "not_run").set_index("test").loc["A_kegg2", "needs"]
        == "pelagic_anchovy/egg_survey.csv"
    )


def test_the_scorecard_gains_refits_and_reproduces_nothing(chapter):
    status = chapter.scores["status"]
    assert status.index.is_unique
    assert set(status) == {"consistent", "corrected", "approximate", "unavailable"}
    assert status["Table 3, A_0, mean biomass"] == status["Table 4, A_BH, K, refitted"] == "approximate"
    assert status["Table 4, A_BH, K"] == "consistent"
    # Held at the published value, or in need of the egg survey.
    assert status["Table 2, A_0, k_N"] == status["Table 3, A_kegg1, mean biomass"] == "unavailable"
