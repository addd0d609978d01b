import re
import shutil

import calibration_paper
import calibration_stand_in
import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter, write_table
from numpy.testing import assert_allclose

from srlib import InputError, calibrate
from srlib.book import DataFolder, year_spans
from srlib.book.checks import check_inputs
from srlib.book.contents import contents
from srlib.book.layout import BUNDLED_DATA
from srlib.book.stored import Stored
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


def test_the_results_are_real_and_only_the_last_part_is_simulated(unsurveyed):
    assert "0.87 times the survey for anchovy and 0.34 times the survey for total sardine" in unsurveyed.text
    assert "go with 25 800, 103 000 and 206 000 tonnes" in unsurveyed.text
    assert "520–540 and 130–135" in unsurveyed.page
    real, invented = unsurveyed.page.split("### Year by year")
    assert "Simulated" not in real and "were all built in" in invented and len(unsurveyed.labelled) == 4
    assert "does not use “Your stock”, because no survey goes with it" in unsurveyed.text
    assert "not the paper's: the headline" not in unsurveyed.text
    assert unsurveyed.lapsed == []


def test_the_stored_factors_are_the_ratios_of_the_cited_totals(unsurveyed):
    both = unsurveyed.names["results"]["factors"].merge(unsurveyed.names["cited"], on=["series", "years"])
    assert len(both) == 6
    # Results are stored to six figures.
    assert_allclose(both["m_x"], both["m_y"], rtol=5e-6)


def test_findings_lapse_on_a_stock_that_keeps_to_its_line(tmp_path, own):
    noise = np.random.default_rng(3).normal(0, 10, 32)
    ssb = 0.5 * SURVEY + noise * np.sqrt(SURVEY)
    write_stock(tmp_path, "sprat", ssb, total_biomass_t=1.5 * ssb)
    run = run_chapter("calibration", tmp_path, tmp_path / "_build")
    held = {found["condition"] for found in run.findings if found["kind"] == "finding"} - set(run.lapsed)
    assert held == {"len(steady)", "len(firm)"} <= set(own.lapsed)
    assert "Spawning biomass is about 0.5 times the survey for sprat. For sprat" in run.text
    before, rest = run.page.partition("## The data")[2].split("## Checking the paper")
    ours = before + rest[rest.index("## What we found") : rest.index("## Using your own data")]
    outside_tables = [part for part in ours.split("\n\n") if not part.startswith("Series,")]
    assert not re.search(
        "sardine|anchovy|simulated|stored results of", " ".join(outside_tables), re.IGNORECASE
    )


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
    assert "times the survey for Invented cod" in own.text and "For Invented cod in 1974–2005" in own.text
    assert "The paper's thresholds are not used for Invented cod" in own.text
    assert "Survey (thousand tonnes)" in own.drawn
    cod = own.names["data"].annual[0]
    assert [year_spans(years) for years in cod.windows] == ["1974–2005", "1996–2005"]
    assert_allclose(cod.thresholds, np.quantile(SURVEY / 1000, [0.25, 0.5, 0.75]), rtol=0.05)
    assert own.names["bent"]["stock"].iloc[0] == "Invented cod"
    assert not own.labelled and "simulated" not in own.text.lower()


def test_a_short_gappy_stock_with_only_draws(own):
    assert "2000 and 2004 (no survey); 2002 (a survey of zero); 2008 (no spawning biomass)" in own.text
    assert "The line is extrapolated at 2 000 000" in own.text and "not used for hake" not in own.text
    expected = np.median(SURVEY[:24].reshape(3, 8)[:, [1, 3, 5, 6, 7]].sum(axis=1)) / 27e5
    assert pd.read_csv(own.results / "calibration_draws.csv")["Median m"][0] == pytest.approx(expected)


def test_new_sardine_years_and_edited_totals_reach_the_results(own):
    west = 1000 * (COMPONENTS.west_ssb[1:].sum() + COMPONENTS.west_ssb.iloc[-1]) / SURVEY.sum()
    assert f"{west:.2g} times the survey for west sardine" in own.text
    assert f'"West sardine, no curve, mode",1984–2015,0.33,1984–2015,{west:.3f}' in own.text
    assert '"m, anchovy, the paper\'s years",0.6302,0.8659' in own.text


def test_the_stand_in_is_what_its_script_makes_and_its_truth_is_recovered(unsurveyed):
    for file, table in calibration_stand_in.simulate().items():
        shipped = pd.read_csv(calibration_stand_in.FOLDER / file)
        assert_allclose(shipped.select_dtypes("number"), table.select_dtypes("number"), atol=0.51)
    (series,) = unsurveyed.names["data"].annual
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
    assert power - 1 < found["k_lower"] < power < found["k_upper"] < power + 1


def test_the_fetched_series_give_the_stored_results(outside, tmp_path, unsurveyed):
    write_south_africa(next((outside / "originals").rglob("RAMCore.rdata")), tmp_path)
    write_other_components(tmp_path)
    chapter = run_chapter("calibration", tmp_path, tmp_path / "_build")

    # The series with no curve is Table A.1's, so the other stock in components.csv was not used.
    live, stored = chapter.names["results"], Stored.load(BUNDLED_DATA / "runs/stored/calibration_annual.json")
    assert live.live and live.inputs == stored.inputs and live.tables.keys() == stored.tables.keys()
    for name, table in stored.tables.items():
        pd.testing.assert_frame_equal(live[name], table, check_dtype=False, rtol=1e-5)
    assert "RAM Legacy" in stored.credit
    beside = pd.read_csv(chapter.results / "calibration_beside_paper.csv")
    whole = beside[beside["Years here"] == beside["Paper's years"]]
    assert len(whole) == 6
    assert_allclose(whole["m here"], whole["Paper's m"], atol=calibration_paper.M_ROUNDING)
    assert "1983 (no survey)" in chapter.text and "The line is extrapolated at 150 000" in chapter.text
    assert not chapter.labelled and not chapter.lapsed and chapter.scores.equals(unsurveyed.scores)


def test_the_cited_survey_totals_match_their_source(outside):
    survey = pd.read_csv(outside / "south-africa" / "november_survey.csv", index_col="year")
    rows = list(pd.read_csv(TOTALS / "totals.csv").query("run == 'no_curve'").itertuples())
    sums = [survey.loc[row.first_year : row.last_year, f"{row.stock}_t"].sum() for row in rows]
    assert len(rows) == 6 and sums == [row.survey_t for row in rows]


def test_new_settings_and_totals_without_annual_series(tmp_path):
    text = "[calibration]\nfirst_years = [2006]\nlast_year = 2012\nlevel = 0.8\nthresholds.anchovy = [1e6]"
    (tmp_path / "settings.toml").write_text(text, encoding="utf-8")
    totals = pd.read_csv(TOTALS / "totals.csv")
    write_table(tmp_path, "calibration_totals/totals.csv", totals.assign(survey_t=2 * totals["survey_t"]))
    chapter = run_chapter("calibration", tmp_path, tmp_path / "_build")
    assert "1984–2005 and 2013–2015 (outside the main window)" in chapter.text
    windows = chapter.names["data"].annual[0].windows
    assert [year_spans(years) for years in windows] == ["2006–2012", "2003–2012"]
    assert "0.17 times the survey for total sardine and 0.43 times the survey for anchovy" in chapter.text
    assert "surveys of 1 000 000 tonnes go with 433 000 tonnes" in chapter.text
    assert "keep the bundled settings" in chapter.text and "annual values, with 95% limits" in chapter.text
    assert "The factor's 95% limits" not in chapter.text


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
