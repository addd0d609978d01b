"""Chapter 2 on its stored results, on the real November surveys and catches, and on a user's stock."""

import re

import numpy as np
import pandas as pd
import pytest
import tomli_w
from book.in_process import run_chapter, write_table
from scipy import optimize

from srlib import pelagic
from srlib.book import Page
from srlib.book.layout import BUNDLED_DATA
from srlib.book.stored import Stored, digest
from srlib.fetch.south_africa import write_south_africa


@pytest.fixture(scope="module")
def chapter(real_folder, tmp_path_factory):
    return run_chapter("robustness", real_folder, tmp_path_factory.mktemp("out"))


def table(chapter, name):
    return pd.read_csv(chapter.results / f"robustness_{name}.csv")


def test_anchovy_ranks_mortality_and_curves_as_the_paper_does(chapter, papers):
    ours = table(chapter, "anchovy_objective").set_index("test")["−ln posterior"]
    for tests in (["A_M1", "A_0", "A_M2", "A_M3"], ["A_0", "A_HS", "A_BH", "A_R"]):
        assert ours[tests].rank().tolist() == papers["anchovy"].values.loc[tests, "posterior"].rank().tolist()


def test_anchovy_is_within_a_fifth_of_the_paper(chapter, papers):
    """The surveys were recalibrated after 2004 and three streams are missing, so no refit can be exact."""
    ours = table(chapter, "anchovy_recruitment").merge(table(chapter, "anchovy_numbers")).set_index("test")
    tests = ["A_0", "A_M1", "A_M2", "A_M3", "A_M4", "A_BH"]
    for column in ("K", "a", "mean biomass"):
        theirs = papers["anchovy"].values.loc[tests, column.replace(" ", "_")]
        assert ours.loc[tests, column].tolist() == pytest.approx(theirs.tolist(), rel=0.2)
    assert table(chapter, "anchovy_beside_paper").loc[0, "K, paper"] == 2306.6


def test_a_start_at_capacity_brings_back_the_papers_bad_sardine_fits(chapter):
    rows = table(chapter, "start").query("Test != 'S_0'")
    losses, like_theirs = rows["Δ data"] + rows["Δ residuals"], rows["Start at K"] & ~rows["Early level"]
    # The paper's runs lose 25.5 and 26.4.
    assert (losses[like_theirs] > 20).all() and (losses[~like_theirs] < 5).all()
    assert "breaks every curve" in chapter.text
    assert (rows["Δ residuals"] > rows["Δ data"])[like_theirs].all()


def stored(name):
    return Stored.load(BUNDLED_DATA / "runs" / "stored" / f"robustness_{name}.json")


@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
def test_the_stored_results_are_those_of_the_fetched_surveys(outside, chapter, tmp_path):
    sources = write_south_africa(outside / "originals" / "RAMCore.rdata", tmp_path)
    credits = {name: source.model_dump(exclude_defaults=True) for name, source in sources.items()}
    (tmp_path / "sources.toml").write_text(tomli_w.dumps(credits), encoding="utf-8")
    stocks, _ = Page("robustness", tmp_path).inputs()
    assert stocks.fetched and not stocks.stored
    for name in ("stocks", "modes", "posteriors", "to_2003", "starts"):
        assert stored(name).inputs == digest(stock.data.folder for stock in stocks)
    for stock, test in zip(stocks, ("A_BH", "S_kN2"), strict=True):
        for name, model in (("modes", stock.model), ("to_2003", stock.to_2003)):
            now = model.changed(**stock.tests.changes[test]).mode().values
            then = stored(name)[stock.name].set_index("test").loc[test]
            for key in ("posterior", "biomass", "K"):
                assert now[key] == pytest.approx(then[key], rel=1e-3)


def test_a_changed_test_is_run_and_not_taken_from_the_store(folder):
    assert Page("robustness", folder).inputs()[0].stored
    tests = "robustness_tests/anchovy.csv"
    write_table(folder, tests, pd.read_csv(folder / tests).replace({1.2: 1.1}))
    stocks, _ = Page("robustness", folder).inputs()
    assert not stocks.stored and stocks.about["simulated"].all()


def test_the_papers_discredited_runs_do_not_count(chapter):
    runs = chapter.names["runs"]
    assert not runs.loc[["A_lam1", "S_lam1", "S_M1", "S_BH", "S_R", "S_lam2"], "K_counts"].any()
    # Table 5: its -lnL and residual terms against the base case's. Its posterior has fewer priors.
    assert runs.loc["S_R", "loss"] == pytest.approx(47.60 + 33.38 - 47.17 - 7.42)
    assert runs.loc[["A_10", "A_10.5", "A_11"], "loss"].isna().all()


def test_every_finding_lapses_on_results_that_contradict_it(monkeypatch, tmp_path):
    contradictions = {
        "modes": [("anchovy", "A_M2", "biomass", 3000), ("sardine", "S_kN1", "likelihood", 500)],
        "posteriors": [("anchovy", "A_BH", "K", 1e6)],
        "to_2003": [("anchovy", "A_M3", "likelihood", 500), ("sardine", "S_R", "likelihood", 500)],
        "starts": [("sardine", "S_R, start_at_k=True, early_level=True", "likelihood", 500)],
    }

    def contradicted(path, load=Stored.load):
        found = load(path)
        for stock, test, column, value in contradictions.get(path.stem.removeprefix("robustness_"), ()):
            found[stock].loc[found[stock]["test"] == test, column] = value
        return found

    monkeypatch.setattr(Stored, "load", contradicted)
    chapter = run_chapter("robustness", None, tmp_path)
    assert len(chapter.lapsed) == (BUNDLED_DATA.parent / "chapters" / "robustness.md").read_text(
        "utf-8"
    ).count("{finding}")
    assert "(natural mortality)" in chapter.text and "need not be at fault" not in chapter.text


def test_the_page_says_what_is_missing_and_nothing_is_called_simulated(chapter):
    results = chapter.text.partition("## Using your own data")[0]
    assert not chapter.labelled and not re.search("simulated|stand-in", results, re.IGNORECASE)
    assert "for South African anchovy and Pilchard; 7 more tests need data" in chapter.text
    assert "is held at k_november_held" in chapter.text
    assert table(chapter, "not_run").set_index("Test").loc["A_kegg2", "Why not"] == "it needs egg_survey.csv"


@pytest.fixture(scope="module")
def sprat(tmp_path_factory):
    """The chapter on an invented stock in tonnes and millions, and that stock's true biomass."""
    folder, years = tmp_path_factory.mktemp("sprat"), range(2004, 2025)
    given = pelagic.Assumptions(weights=[8, 12, 14], m_adult=0.7, m_juvenile=0.9, curve="beverton_holt")
    truth = {"a": 40_000, "b": 60_000, "sigma": 0.6, "serial_correlation": 0}
    truth |= {"k_november": 1, "k_recruit": 1, "lambda2_november": 0, "lambda2_recruit": 0}
    watched = {"november": years, "recruit": years[1:], "catches": years[1:]}
    design = pelagic.Design(years, 0.2, watched, {"november": 0.1, "recruit": 0.1})
    streams, history = pelagic.simulate(given, truth, design, seed=1)
    for stream, rows in streams.items():
        write_table(folder, f"pelagic_sprat/{pelagic.FILES[stream]}", rows)
    tests = [
        {"test": "base", "m_adult": 0.7, "m_juvenile": 0.9, "curve": "beverton_holt"},
        {"test": "half seen", "description": "$5 *or* less", "k_november": 0.5},
        {"test": "most seen", "k_november": 0.9},
    ]
    write_table(folder, "robustness_tests/sprat.csv", tests)
    (folder / "settings.toml").write_text("[robustness.sprat]\nweights = [8, 12, 14]\n", encoding="utf-8")
    described = '[pelagic_sprat]\ntitle = "Firth sprat"\nkind = "real"\nunits = { biomass = "tonnes" }\n'
    (folder / "sources.toml").write_text(described, encoding="utf-8")
    return run_chapter("robustness", folder, tmp_path_factory.mktemp("out")), history["biomass"]


def test_a_users_stock_has_its_own_name_units_and_years(sprat):
    chapter, biomass = sprat
    assert "That is for Firth sprat." in chapter.text and "% (survey bias)" in chapter.text
    assert "Biomass is in tonnes: the mean of 2004–2024" in chapter.text
    assert "November biomass (tonnes)" in chapter.drawn and chapter.headlines["Firth sprat K, base case"]
    assert not chapter.labelled and "Notice" not in chapter.text
    # Three standard errors of the mean of 21 surveys.
    assert table(chapter, "sprat_numbers").loc[0, "mean biomass"] == pytest.approx(biomass.mean(), rel=0.07)


def test_a_users_stock_is_never_scored(sprat):
    assert "Firth sprat cannot be compared" in sprat[0].text
    assert not list(sprat[0].results.glob("*beside_paper*"))


def test_no_data_move_the_scorecard(sprat, chapter):
    pd.testing.assert_frame_equal(sprat[0].scores, chapter.scores)


def test_a_separate_level_matches_a_joint_search(sprat):
    pairs, peak = sprat[0].names["series"], [2000, 2001, 2002]
    sigma = sprat[0].names["with_level"](pairs, "beverton_holt", peak)["σ_R"]

    def squares(logs):
        a, b, level = np.exp(logs)
        median = (a * pairs["ssb"] / (b + pairs["ssb"])).mask(pairs.index.isin(peak), level)
        return (np.log(pairs["recruits"] / median) ** 2).mean()

    assert sigma**2 == pytest.approx(optimize.minimize(squares, np.log([30, 50, 100])).fun, abs=1e-6)
