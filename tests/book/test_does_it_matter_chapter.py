import re

import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter
from book.invented_assessment import assessment_folder
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

import srlib
from srlib.book import Lacking
from srlib.book.layout import book_root

QUICK = "[does_it_matter]\nreplicates = 100\nyears = 50\nresamples = 20\n"
LAST_CHOICE = '    "Autocorrelation": base | {"ρ = 0": {"rho": 0}},\n'


def chapter(tmp_path, components, settings="", **files):
    data = data_folder(tmp_path / "data", components, settings=QUICK + settings, **files)
    return run_chapter("does_it_matter", data, tmp_path / "out")


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """Two more years of the sardine, in a copy of the chapter with one edit: a choice and its twin."""
    folder = tmp_path_factory.mktemp("edited")
    text = (book_root() / "chapters" / "does_it_matter.md").read_text("utf-8")
    (cell,) = (cell for cell in text.split("```{code-cell}") if LAST_CHOICE in cell)
    assert ":tags:" not in cell
    added = '    "Advice error": base | {"Doubled": {"f_cv": 0.424}}, "Twin": base | {"Same": {"rho": 0}},\n'
    (folder / "data" / "chapters").mkdir(parents=True)
    copy = folder / "data" / "chapters" / "does_it_matter.md"
    copy.write_text(text.replace(LAST_CHOICE, LAST_CHOICE + added), "utf-8")
    return chapter(folder, TABLE_A1 + TWO_MORE_YEARS, "sigma_r = [0.4, 0.9]\n")


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """An assessment, beside every one of the sardine's settings as `srlib init` writes them."""
    folder = tmp_path_factory.mktemp("assessed")
    bundled = (book_root() / "data" / "settings.toml").read_text("utf-8")
    table = re.search(r"^\[does_it_matter\]\n(.*?)^\[", bundled, re.DOTALL | re.MULTILINE)[1]
    table = re.sub(r"(?m)^(replicates|years|resamples) =.*", "", table)
    data = assessment_folder(folder, QUICK + table, keys="fbar = [2, 4]\nblim = 4000")
    return run_chapter("does_it_matter", data, folder / "out")


def test_a_case_is_added_by_one_edit_in_an_open_cell(edited):
    advised = edited.names["advised"]
    assert advised["Doubled"] < advised["Base case"]
    assert "Doubled" in pd.read_csv(edited.results / "does_it_matter_points.csv")["Case"].tolist()
    assert "Advice error" in edited.drawn
    assert edited.headlines["Effect on the advised F: Advice error"]["value"] > 0


def test_only_what_sampling_error_separates_is_ranked(edited):
    outranks = edited.names["outranks"]
    assert "Twin" not in outranks["Autocorrelation"] and "Autocorrelation" not in outranks["Twin"]
    # The settings' sigma of 0.4 is far outside what the data allow, so its effect dwarfs the generator's.
    assert "The generator" in outranks["Variability, mean held"]
    names = edited.names
    assert names["high"] - names["low"] > 10 * names["runs"]["Base case"].errors["f_advised"]


def test_the_range_of_sigma_costs_what_the_fitter_says(edited):
    stick = edited.names["stick"]
    residuals = stick.residuals["residual"]
    for spread in edited.names["spreads"][:2]:
        sigma = spread * stick.sigma
        nll = len(residuals) * np.log(sigma) + (residuals**2).sum() / (2 * sigma**2)
        assert nll - stick.nll == pytest.approx(1, abs=0.015)  # one step of the chapter's grid


def test_the_survey_thresholds_are_the_papers(edited):
    # The paper's Table 1 turns a survey of 300 000 t into 99 000 t, from a series that is one year longer.
    assert edited.names["thresholds"].iloc[1, 0] == pytest.approx(99, rel=0.02)


def test_an_assessment_brings_its_own_biology_and_none_of_the_sardines_settings(assessed):
    given, run = assessed.names["given"], assessed.names["runs"]["Base case"]
    assert not (given.sigmas or given.past_f or given.highest_f or given.thresholds.size)
    assert run.limits.blim == 4000
    assert np.allclose(run.trial.schedules.m, 0.25)
    assert np.allclose(run.trial.schedules.mean().selectivity.ravel(), [0.5, 1, 1, 1, 1, 1])
    assert not re.search(r"sardine|illustration|Survey of|Notice", assessed.page + assessed.drawn)
    # With little noise and a low Blim, the advice is the equilibrium FMSY.
    exact = srlib.equilibrium(assessed.names["yours"].stock, assessed.names["stick"]).estimates["f_msy"]
    assert assessed.names["advised"]["Base case"] == pytest.approx(exact, rel=0.1)


def test_the_sardines_findings_lapse_where_risk_does_not_bind(assessed):
    lapsed = " ".join(assessed.lapsed)
    for condition in ("Blim ÷ 1.4", "mean held", "Two-step", "by_risk", "The assumed past F", "300e3"):
        assert condition in lapsed
    assert "Risk sets the advice in no case" in assessed.text


def test_pairs_alone_are_told_what_they_lack(tmp_path):
    pairs = other_stock().rename(columns={"west_ssb": "ssb", "west_recruits": "recruits"})
    data = assessment_folder(tmp_path, table=pairs[["year", "ssb", "recruits"]], keys="")
    with pytest.raises(Lacking, match="needs a checked assessment by age"):
        run_chapter("does_it_matter", data, tmp_path / "out")


def test_other_components_whose_recruits_never_level_off_get_a_page_in_their_own_terms(tmp_path):
    ssb = np.linspace(1e4, 9e4, 12)
    recruits = ssb**1.3 * np.tile([0.8, 1.25], 6)
    table = {"west_recruits": recruits, "south_recruits": 1, "west_ssb": ssb, "south_ssb": 0.1 * ssb}
    settings = "survey_thresholds = [40000]\nsurvey_factor = 0.5\n"
    table = pd.DataFrame({"year": range(2001, 2013), **table})
    run = chapter(tmp_path, table, settings, sources=OTHER_SOURCES)
    assert "the curve may matter more than is shown" in run.text
    assert run.names["thresholds"].to_numpy().tolist() == [[20_000]]
    notice = run.page[run.page.index("Notice.") :].partition("\n")[0]
    assert all(key in notice for key in ("weight", "maturity", "mortality", "selectivity"))
    assert not re.search(
        r"sardine|billions|thousand tonnes|\bwest|south", run.text + run.drawn, re.IGNORECASE
    )


def test_impossible_biology_stops_the_build_with_its_cause(tmp_path):
    with pytest.raises(srlib.InputError, match="maturity is 80 at age 2"):
        chapter(tmp_path, TABLE_A1, "maturity = [0, 0.2, 80, 1, 1, 1]\n")
