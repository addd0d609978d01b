import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter, write_table
from numpy.testing import assert_allclose

from srlib import InputError
from srlib.book import DataFolder
from srlib.book.calibration import analysis, paper, prose, stand_in
from srlib.book.calibration.inputs import STAND_IN, load
from srlib.book.calibration.scores import Scores

BUNDLED = DataFolder()
SETTINGS = BUNDLED.settings("calibration")
YEARS = np.arange(1984, 2016)
SURVEY = np.random.default_rng(1).lognormal(13, 0.8, 32)


def scorecard(data):
    inputs = load(data, SETTINGS)
    annual = analysis.studies(inputs.series, SETTINGS)
    cards = Scores(data, inputs, paper.entries(inputs)).cards(
        annual, analysis.total_biomass_slopes(inputs, annual)
    )
    return pd.DataFrame([row for card in cards for row in card.rows()]).set_index("item")


def factors(scores):
    return scores[scores.index.str.endswith(", m")]


def write_stock(folder, name, ssb, survey=SURVEY, **more):
    write_table(folder, f"calibration/{name}/survey.csv", {"year": YEARS, "survey_t": survey})
    write_table(folder, f"calibration/{name}/ssb.csv", {"year": YEARS, "ssb_t": ssb, **more})


@pytest.fixture(scope="module")
def bundled_scores():
    return scorecard(BUNDLED)


def test_every_printed_cell_is_scored(bundled_scores):
    cells = bundled_scores[bundled_scores.index.str.startswith("Table")]
    assert len(cells) == 120 and bundled_scores.index.is_unique
    assert factors(cells).status.value_counts().to_dict() == {
        "unavailable": 18,
        "reproduced": 6,
        "approximate": 6,
    }
    assert not {"failed", "changed"} & set(bundled_scores.status)
    assert sorted(cells.published[cells.status == "corrected"]) == [259, 260, 518, 520]


def test_only_the_swapped_levels_miss_their_factor():
    entries = paper.entries(load(BUNDLED, SETTINGS))
    misfits = [entry.name for entry in entries if not paper.fits_factor(entry.levels, entry.m)]
    assert misfits == [f"Table 3, Anchovy, Beverton–Holt, mode, {year}–2015" for year in (1984, 1990)]
    assert all(paper.fits_factor(entry.mended, entry.m) for entry in entries)


def test_the_stand_in_is_what_its_script_makes_and_its_truth_is_recovered():
    for file, table in stand_in.simulate().items():
        shipped = pd.read_csv(BUNDLED.path(STAND_IN, file))
        assert_allclose(shipped.select_dtypes("number"), table.select_dtypes("number"), atol=0.51)
    study = analysis.studies(load(BUNDLED, SETTINGS).series, SETTINGS)[0]
    for fit, truth in ((study.before_recent, stand_in.EARLY_M), (study.recent, stand_in.LATE_M)):
        lower, upper = fit.interval(0.99)
        assert lower < truth < upper
    assert study.allowed_errors == ["poisson"]


@pytest.mark.parametrize(("power", "errors"), [(0, "constant"), (2, "proportional")])
def test_the_residual_check_finds_other_errors(tmp_path, power, errors):
    # Thirty years often cannot separate neighbouring powers; four hundred can.
    rng = np.random.default_rng(2)
    survey = rng.lognormal(13, 0.6, 400)
    ssb = 0.5 * survey + rng.normal(0, 1e4, 400) * (survey / 4e5) ** (power / 2)
    for file, column, values in (("survey", "survey_t", survey), ("ssb", "ssb_t", ssb)):
        write_table(tmp_path, f"calibration/cod/{file}.csv", {"year": range(1601, 2001), column: values})
    (study,) = analysis.studies(load(DataFolder(tmp_path), SETTINGS).series, SETTINGS)
    assert study.allowed_errors == [errors]


def test_a_curved_relationship_is_reported(tmp_path):
    write_stock(tmp_path, "cod", 300 * np.sqrt(SURVEY))
    annual = analysis.studies(load(DataFolder(tmp_path), SETTINGS).series, SETTINGS)
    assert "below the points at small surveys" in prose.weights(annual)


def test_the_real_series_give_the_same_six_factors(outside, tmp_path, bundled_scores):
    folder = outside / "south-africa"
    old, new = (pd.read_csv(folder / f"november_survey{name}.csv") for name in ("_2016_vintage", ""))
    for stock, species in (("anchovy", "anchovy"), ("sardine_total", "sardine")):
        write_table(
            tmp_path,
            f"data/calibration/{stock}/ssb.csv",
            pd.read_csv(folder / f"{species}_assessment_2016.csv"),
        )
        write_table(
            tmp_path,
            f"data/calibration/{stock}/survey.csv",
            {"year": old.year, "survey_t": old[f"{species}_survey_t"]},
        )
    write_table(
        tmp_path,
        "data/calibration/sardine_west/survey.csv",
        {"year": new.year, "survey_t": new.sardine_west_t},
    )
    page = run_chapter("calibration", tmp_path / "data", tmp_path / "out")

    ours, cited = factors(page.scores), factors(bundled_scores)
    six = cited.index[cited.status == "reproduced"]
    assert (ours.status[six] == "reproduced").all() and (ours.reason[six] == "From the annual series.").all()
    same = [*six, *cited.index[(cited.status == "approximate") & cited.index.str.startswith("Table 1")]]
    assert_allclose(ours.computed[same].astype(float), cited.computed[same].astype(float), rtol=1e-12)
    slope = "Total sardine: slope of total biomass on the survey"
    assert page.scores.computed[slope] == bundled_scores.computed[slope]
    assert "failed" not in set(page.scores.status)
    assert "1983 (no survey)" in page.text and "wholly simulated" not in page.text
    assert page.labelled and all("draws" in caption for caption in page.labelled)


def test_the_cited_survey_totals_match_their_source(outside):
    survey = pd.read_csv(outside / "south-africa" / "november_survey.csv", index_col="year")
    rows = list(load(BUNDLED, SETTINGS).totals.query("run == 'no_curve'").itertuples())
    sums = [survey.loc[row.first_year : row.last_year, f"{row.stock}_t"].sum() for row in rows]
    assert len(rows) == 6 and sums == [row.survey_t for row in rows]


def test_other_numbers_are_changed_not_failed_and_a_match_is_gained(tmp_path):
    write_stock(tmp_path, "anchovy", 0.5 * SURVEY)
    # Two west series: one gives the printed medians in every window, the other only in the longest.
    from_1984, from_1990, from_2006 = (
        m * SURVEY[start <= YEARS].sum() for m, start in ((0.3003, 1984), (0.2946, 1990), (0.5137, 2006))
    )
    matching = np.repeat(
        [(from_1984 - from_1990) / 6, (from_1990 - from_2006) / 16, from_2006 / 10], [6, 16, 10]
    )
    for ssb, status in ((matching, "reproduced"), (0.3003 * SURVEY, "changed")):
        write_stock(tmp_path, "sardine_west", ssb, run="Hockey stick", estimate="Median")
        scores = scorecard(DataFolder(tmp_path))
        assert list(scores.filter(like="West sardine, hockey stick, median", axis=0).status) == [status] * 12
    assert "failed" not in set(scores.status)
    assert scores.status["Table 3, Anchovy, Beverton–Holt, mode, 1984–2015, m"] == "changed"
    assert scores.status["Table 2, Total sardine, hockey stick, mode, 1984–2015, m"] == "reproduced"


def test_a_simulated_series_is_never_scored(tmp_path, bundled_scores):
    write_stock(tmp_path, "sardine_west", 0.3002 * SURVEY, estimate="median")
    (tmp_path / "sources.toml").write_text(
        '["calibration/sardine_west"]\ntitle = "x"\nkind = "simulated"\n', encoding="utf-8"
    )
    assert scorecard(DataFolder(tmp_path)).equals(bundled_scores)


def test_a_new_sardine_year_changes_only_the_rows_that_rest_on_it(tmp_path, bundled_scores):
    table = pd.read_csv(BUNDLED.path("sardine", "components.csv"), comment="#")
    write_table(tmp_path, "sardine/components.csv", pd.concat([table, table.tail(1).assign(year=2015)]))
    scores = scorecard(DataFolder(tmp_path))
    moved = scores.index[scores.status != bundled_scores.status[scores.index]]
    assert len(moved) == 24 and moved.str.contains("no curve, mode").all()
    assert set(scores.status[moved]) == {"changed"}


def test_a_short_gappy_stock_with_only_draws(tmp_path):
    survey = {"year": range(2001, 2009), "survey_t": [5e5, 0, 7e5, None, 2e5, 9e5, 4e5, 3e5]}
    draws = pd.DataFrame(
        {"draw": np.repeat([1, 2, 3], 8), "year": [*range(2000, 2008)] * 3, "ssb_t": SURVEY[:24]}
    )
    write_table(tmp_path, "data/calibration/cod $x_$/survey.csv", survey)
    write_table(tmp_path, "data/calibration/cod $x_$/draws.csv", draws)
    page = run_chapter("calibration", tmp_path / "data", tmp_path / "out")
    assert "2000, 2004 (no survey); 2002 (a survey of zero); 2008 (no spawning biomass)" in page.text
    assert "too few years to compare" in page.text
    assert not page.labelled and "simulated" not in page.text.lower()
    used = draws[draws.year.isin([2001, 2003, 2005, 2006, 2007])]
    expected = used.groupby("draw").ssb_t.sum().median() / 27e5
    assert pd.read_csv(page.results / "calibration_draws.csv")["Median m"][0] == pytest.approx(expected)


def test_years_outside_the_windows_are_named():
    settings = SETTINGS.model_copy(update={"first_years": [1990], "last_year": 2012})
    annual = analysis.studies(load(BUNDLED, settings).series, settings)
    assert annual[0].windows == [range(1990, 2013), range(2003, 2013)]
    assert "1984–1989, 2013–2015 (outside the main window)" in prose.left_out(annual)


def test_unusable_input_is_refused(tmp_path):
    write_stock(tmp_path, "cod", SURVEY, survey=0)
    with pytest.raises(InputError, match=r"cod.*fewer than 3 years"):
        load(DataFolder(tmp_path), SETTINGS)
    with pytest.raises(InputError, match="Did you mean 'anchovy'"):
        load(BUNDLED, SETTINGS.model_copy(update={"thresholds": {"anchovie": [1.0]}}))
