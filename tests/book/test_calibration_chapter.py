import shutil

import calibration_paper
import calibration_stand_in
import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter, write_table
from numpy.testing import assert_allclose

from srlib import InputError, calibrate
from srlib.book import DataFolder
from srlib.book.checks import check_inputs
from srlib.book.contents import contents
from srlib.book.layout import BUNDLED_DATA
from srlib.fetch.south_africa import write_south_africa

YEARS = np.arange(1984, 2016)
SURVEY = np.random.default_rng(1).lognormal(13, 0.8, 32)
COMPONENTS = pd.read_csv(BUNDLED_DATA / "published/sardine/components.csv")
TOTALS = BUNDLED_DATA / "published/calibration_totals"


def read_inputs(folder):
    check_inputs(DataFolder(folder), [entry for entry in contents(None) if entry.name == "calibration"])


def write_stock(folder, name, ssb, survey=SURVEY, years=YEARS, **more):
    write_table(folder, f"calibration/{name}/survey.csv", {"year": years, "survey_t": survey})
    write_table(folder, f"calibration/{name}/ssb.csv", {"year": years, "ssb_t": ssb, **more})


def write_other_components(folder):
    columns = dict.fromkeys(COMPONENTS.columns[1:], SURVEY[::-1])
    write_table(folder, "sardine/components.csv", {"year": YEARS, **columns})


@pytest.fixture(scope="module")
def unsurveyed(tmp_path_factory):
    """A released folder, which holds the totals, with another stock in components.csv and no survey of it."""
    data = tmp_path_factory.mktemp("unsurveyed")
    shutil.copytree(TOTALS, data / "calibration_totals")
    write_other_components(data)
    return run_chapter("calibration", data, data / "_build")


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A curved cod in other units, a short gappy stock with only draws, and a west survey with a new year."""
    data = tmp_path_factory.mktemp("own")
    write_stock(data, "cod", 0.3 * np.sqrt(SURVEY), SURVEY / 1000, YEARS - 10)
    survey = {"year": range(2001, 2009), "survey_t": [5e5, 0, 7e5, None, 2e5, 9e5, 4e5, 3e5]}
    draws = {"draw": np.repeat([1, 2, 3], 8), "year": [*range(2000, 2008)] * 3, "ssb_t": SURVEY[:24]}
    write_table(data, "calibration/hake $x_$/survey.csv", survey)
    write_table(data, "calibration/hake $x_$/draws.csv", draws)
    write_table(data, "calibration/sardine_west/survey.csv", {"year": YEARS, "survey_t": SURVEY})
    write_table(data, "sardine/components.csv", pd.concat([COMPONENTS, COMPONENTS.tail(1).assign(year=2015)]))
    write_table(
        data, "calibration_totals/totals.csv", pd.read_csv(TOTALS / "totals.csv").assign(survey_t=1e8)
    )
    texts = {
        "sources.toml": '["calibration/cod"]\ntitle="Invented cod"\nkind="real"\nunits="Thousand tonnes."',
        "settings.toml": '[calibration.thresholds]\n"hake $x_$" = [400000, 2000000]',
    }
    for file, text in texts.items():
        (data / file).write_text(text, encoding="utf-8")
    return run_chapter("calibration", data, data / "_build")


def test_the_answer_is_the_papers_and_its_figure_is_real(unsurveyed):
    assert "0.34 times the survey for total sardine (1984–2015) and 0.87 times" in unsurveyed.text
    assert "go with 25 800, 103 000 and 206 000 tonnes" in unsurveyed.text
    assert "520–540 and 130–135" in unsurveyed.page
    assert unsurveyed.labelled and not any("From survey to spawners" in text for text in unsurveyed.labelled)
    assert "does not use “Your stock”, because no survey goes with it" in unsurveyed.text
    assert "not the paper's: the headline" not in unsurveyed.text


def test_every_printed_cell_is_scored_whatever_the_data(unsurveyed, own):
    scores = unsurveyed.scores
    assert scores.equals(own.scores) and scores.index.is_unique
    cells = scores[scores.index.str.startswith("Table")]
    statuses = cells.status[cells.index.str.endswith(", m")].value_counts().to_dict()
    assert len(cells) == 120 and statuses == {"unavailable": 18, "reproduced": 6, "approximate": 6}
    assert (scores.status == "reproduced").sum() == 21 and not {"failed", "differs"} & set(scores.status)
    assert sorted(cells.published[cells.status == "corrected"]) == [259, 260, 518, 520]


def test_only_the_swapped_levels_miss_their_factor(unsurveyed):
    entries = unsurveyed.names["printed"]
    misfits = [entry for entry in entries if not calibration_paper.fits_factor(entry.levels, entry.m)]
    assert [(entry.key[0], entry.window[0]) for entry in misfits] == [("anchovy", 1984), ("anchovy", 1990)]
    assert all(calibration_paper.fits_factor(entry.mended, entry.m) for entry in entries)


def test_another_stock_has_its_own_name_units_years_and_thresholds(own):
    assert "times the survey for Invented cod (1974–2005)" in own.text
    assert "The paper's thresholds are not used for Invented cod" in own.text
    assert "Survey (thousand tonnes)" in own.drawn
    cod = own.names["annual"][0]
    assert list(cod.fits) == ["1974–2005", "1996–2005"]
    assert_allclose(cod.thresholds, np.quantile(SURVEY / 1000, [0.25, 0.5, 0.75]), rtol=0.05)
    assert own.names["weights"]["Invented cod, mode"]["Trend"] < -0.5
    assert not own.labelled and "simulated" not in own.text.lower()


def test_a_short_gappy_stock_with_only_draws(own):
    assert "2000 and 2004 (no survey); 2002 (a survey of zero); 2008 (no spawning biomass)" in own.text
    assert "The line is extrapolated at 2 000 000" in own.text and "not used for hake" not in own.text
    expected = np.median(SURVEY[:24].reshape(3, 8)[:, [1, 3, 5, 6, 7]].sum(axis=1)) / 27e5
    assert pd.read_csv(own.results / "calibration_draws.csv")["Median m"][0] == pytest.approx(expected)


def test_new_sardine_years_and_edited_totals_reach_the_results(own):
    west = 1000 * (COMPONENTS.west_ssb[1:].sum() + COMPONENTS.west_ssb.iloc[-1]) / SURVEY.sum()
    assert f"{west:.2g} times the survey for west sardine (1984–2015)" in own.text
    assert f'"West sardine, no curve, mode",1984–2015,0.33,1984–2015,{west:.3f}' in own.text
    assert '"m, anchovy, the paper\'s years",0.6302,0.8659' in own.text


def test_the_stand_in_is_what_its_script_makes_and_its_truth_is_recovered(unsurveyed):
    for file, table in calibration_stand_in.simulate().items():
        shipped = pd.read_csv(calibration_stand_in.FOLDER / file)
        assert_allclose(shipped.select_dtypes("number"), table.select_dtypes("number"), atol=0.51)
    (series,) = unsurveyed.names["annual"]
    for years, truth in (
        (YEARS[:22], calibration_stand_in.EARLY_M),
        (YEARS[22:], calibration_stand_in.LATE_M),
    ):
        lower, upper = calibrate(series.ssb, series.survey, years=years).interval(0.99)
        assert lower < truth < upper


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_variance_power_is_recovered(unsurveyed, power):
    # Thirty years often cannot separate neighbouring powers; four hundred can.
    rng = np.random.default_rng(2)
    survey = pd.Series(rng.lognormal(13, 0.6, 400))
    ssb = 0.5 * survey + rng.normal(0, 1e4, 400) * (survey / 4e5) ** (power / 2)
    found = unsurveyed.names["variance_power"](calibrate(ssb, survey))
    assert power - 1 < found["Lower"] < power < found["Upper"] < power + 1


def test_the_fetched_series_give_the_cited_factors(outside, tmp_path, unsurveyed):
    write_south_africa(next((outside / "originals").rglob("RAMCore.rdata")), tmp_path)
    survey = pd.read_csv(outside / "south-africa" / "november_survey.csv")
    west = {"year": survey.year, "survey_t": survey.sardine_west_t}
    write_table(tmp_path, "calibration/sardine_west/survey.csv", west)
    write_other_components(tmp_path)
    chapter = run_chapter("calibration", tmp_path, tmp_path / "_build")

    # The west factors are Table A.1's, so the other stock in components.csv was not divided by this survey.
    beside = pd.read_csv(chapter.results / "calibration_beside_paper.csv")
    cited = pd.read_csv(chapter.results / "calibration_totals.csv")
    both = beside.merge(cited, left_on=["Series", "Years here"], right_on=["Series", "Years"])
    both = both[both["Series"] != "Total sardine, no curve, mode"]  # its totals are of revised surveys
    assert len(both) == 9
    assert_allclose(both["m here"], both["m"], rtol=1e-12)
    assert "1983 (no survey)" in chapter.text and "The line is extrapolated at 150 000" in chapter.text
    assert not chapter.labelled and chapter.scores.equals(unsurveyed.scores)


def test_the_cited_survey_totals_match_their_source(outside):
    survey = pd.read_csv(outside / "south-africa" / "november_survey.csv", index_col="year")
    rows = list(pd.read_csv(TOTALS / "totals.csv").query("run == 'no_curve'").itertuples())
    sums = [survey.loc[row.first_year : row.last_year, f"{row.stock}_t"].sum() for row in rows]
    assert len(rows) == 6 and sums == [row.survey_t for row in rows]


def test_years_outside_the_windows_are_named(tmp_path):
    text = "[calibration]\nfirst_years = [2006]\nlast_year = 2012\n"
    (tmp_path / "settings.toml").write_text(text, encoding="utf-8")
    chapter = run_chapter("calibration", tmp_path, tmp_path / "_build")
    assert "1984–2005 and 2013–2015 (outside the main window)" in chapter.text
    assert list(chapter.names["annual"][0].fits) == ["2006–2012", "2003–2012"]


@pytest.mark.parametrize(
    ("survey", "settings", "message"),
    [
        (0, "", r"cod, mode: A calibration needs 3 years"),
        (SURVEY, "last_year = 1985", r"cod, mode: Fewer than 3 years lie between"),
        (SURVEY, "thresholds.anchovie = [1.0]", r"no stock is called anchovie\. The names are anchovy, cod"),
    ],
)
def test_unusable_input_is_refused(tmp_path, survey, settings, message):
    write_stock(tmp_path, "cod", SURVEY, survey)
    (tmp_path / "settings.toml").write_text(f"[calibration]\n{settings}", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_inputs(tmp_path)
