import numpy as np
import pandas as pd
import pytest
import two_step_stand_in
from book.in_process import run_chapter, write_table
from numpy.testing import assert_allclose
from scipy import stats

from srlib import InputError, fit
from srlib.book import DataFolder, Page
from srlib.book.checks import check_inputs
from srlib.book.contents import contents
from srlib.book.layout import BUNDLED_DATA

COMPONENTS = pd.read_csv(BUNDLED_DATA / "published/sardine/components.csv")
DRAWS = pd.read_csv(BUNDLED_DATA / "south_draws/draws.csv")
HERRING = """
[sardine]
title = "Invented herring"
kind = "real"
units = { biomass = "tonnes", recruits = "thousands" }
components = { west = "inshore", south = "offshore" }
"""


def read_inputs(folder):
    check_inputs(DataFolder(folder), [entry for entry in contents(None) if entry.name == "two_step"])


def todays_part(chapter):
    """What lies between the data's heading and the last section, without the check of the paper."""
    before, rest = chapter.page.partition("## The data")[2].split("## Checking the paper")
    return before + rest[rest.index("## What we found") : rest.index("## Using your own data")]


@pytest.fixture(scope="module")
def appended(tmp_path_factory):
    """The sardine with a failure in 2015, a blank 2016, a posterior of its own and other sigmas."""
    data = tmp_path_factory.mktemp("appended")
    new = pd.DataFrame([[2015, 20, 0, 90, 260], [2016, 12, np.nan, 70, 200]], columns=COMPONENTS.columns)
    write_table(data, "sardine/components.csv", pd.concat([COMPONENTS, new]))
    write_table(data, "south_draws/draws.csv", DRAWS.query("draw <= 4"))
    (data / "settings.toml").write_text(
        "[two_step]\nhistories = 2\nsimulations = 400\nsigmas = [1.5]\n", encoding="utf-8"
    )
    return run_chapter("two_step", data, data / "_build")


@pytest.fixture(scope="module")
def herring(tmp_path_factory):
    """Lognormal recruitment with no zeros, in other units and years, under the released settings."""
    data, rng = tmp_path_factory.mktemp("herring"), np.random.default_rng(3)
    columns = {name: rng.lognormal(11, 0.9, 30).round() for name in COMPONENTS.columns[1:]}
    write_table(data, "sardine/components.csv", {"year": range(1950, 1980), **columns})
    (data / "sources.toml").write_text(HERRING, encoding="utf-8")
    settings = "[two_step]\nfirst_year = 1984\nfloor = 0.0001\nhistories = 20\nsimulations = 400\n"
    (data / "settings.toml").write_text(settings, encoding="utf-8")
    return run_chapter("two_step", data, data / "_build")


def invented(factory, ssb, recruits, settings):
    data, columns = factory.mktemp("invented"), dict.fromkeys(COMPONENTS.columns[1:], ssb)
    table = {"year": 1950 + np.arange(len(ssb)), **columns, "south_recruits": recruits}
    write_table(data, "sardine/components.csv", table)
    (data / "sources.toml").write_text(HERRING, encoding="utf-8")
    (data / "settings.toml").write_text(
        f"[two_step]\nhistories = 10\nsimulations = 200\n{settings}", encoding="utf-8"
    )
    return run_chapter("two_step", data, data / "_build")


@pytest.fixture(scope="module")
def sloped(tmp_path_factory):
    """Recruits that follow spawners closely up to a hinge."""
    rng = np.random.default_rng(4)
    ssb = rng.lognormal(10, 1, 30)
    recruits = np.minimum(ssb, 5e4) * rng.lognormal(0, 0.2, 30)
    return invented(tmp_path_factory, ssb, recruits, "sigmas = [0.2]\nhinge_fraction = 1")


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    """Every third year is zero, whatever the spawners."""
    # Good years are of two sizes, which resampling copies and a lognormal level cannot.
    ssb, recruits = np.random.default_rng(5).lognormal(10, 0.5, 30), np.tile([0, 5e4, 1e5], 10)
    return invented(tmp_path_factory, ssb, recruits, "sigmas = [1]\nfloor = 1")


def test_appended_years_and_real_draws_reach_the_results(appended):
    for words in (
        "32 years, 1984–2015",
        "given as zero in 1984–1985, 1996, 2000 and 2015",
        "no spawning biomass: 2016",
        "applied here unchanged: first_year (1984), rounding_limit (0.005), floor (0.0001)",
        "Share of low years,0.1562,0.129",
        "4 draws of 1984–2014",
    ):
        assert words in appended.text
    assert "stand-in" not in todays_part(appended)
    assert len(appended.labelled) == 1 and "histories" in appended.labelled[0]


def test_another_stock_reads_true(herring):
    assert "offshore component of “Invented herring”: 30 years, 1950–1979" in herring.text
    assert "floor changes nothing" in herring.text and "one-age stand-in" in herring.text
    assert "first_year, rounding_limit, floor, other_floors, biology and doubtful_years" in herring.text
    assert "south_draws/ was made for the paper's stock, so it is not used" in herring.text
    assert "Recruits (thousands)" in herring.drawn and "Spawning biomass (tonnes)" in herring.drawn
    results = todays_part(herring).replace("the paper's in billions", "") + herring.drawn
    assert not [word for word in ("sardine", "billion", "south ", "1984", "0.0001 ") if word in results]
    pairs, biology = herring.names["pairs"], herring.names["biology"]
    assert biology.spawners_per_recruit == pytest.approx(pairs.ssb.mean() / pairs.recruits.mean())


def test_another_stocks_zeros_get_a_floor_of_its_own(tmp_path):
    columns = dict.fromkeys(COMPONENTS.columns[1:], (900, 1200, 700, 400, 650, 800))
    table = {"year": range(1980, 1986), **columns, "south_recruits": [5000, 0, 300, 9000, 0, 700]}
    write_table(tmp_path, "sardine/components.csv", table)
    _, observed, settings, *_ = Page("two_step", tmp_path).inputs()
    assert (len(observed), settings.rounding_limit, settings.floor) == (6, 300, 150)
    assert settings.doubtful_years == []


def test_the_answer_follows_the_truth(appended, herring, sloped, failing):
    assert "lead over the paper's hockey stick depends on what stands in for zero" in appended.text
    for run, verdict in ((herring, "about as well as"), (sloped, "worse than"), (failing, "better than")):
        assert f"{verdict} the paper's hockey stick, {verdict} one with its hinge estimated" in run.text


def test_every_finding_lapses_on_some_other_stock(herring, sloped, failing):
    conditions = {found["condition"] for found in herring.findings if found["kind"] == "finding"}
    assert conditions - {*herring.lapsed, *sloped.lapsed, *failing.lapsed} == set()


def test_only_the_left_out_score_keeps_its_errors_rare(herring):
    assert herring.names["false_better"] <= 3 < 15 < herring.names["false_closest"]


def test_the_free_hinge_is_refitted_without_each_year(sloped):
    pairs = sloped.names["pairs"]
    forecasts = sloped.names["forecast"](pairs, 4000)["free hinge, σ = 0.2"]
    expected = [fit(pairs.drop(row), "hockey_stick").predict(pairs.ssb[row]) for row in (0, 9, 29)]
    # Four standard errors of the median of 4,000 draws.
    assert_allclose(np.median(forecasts[[0, 9, 29]], axis=1), expected, rtol=0.016)


def test_nothing_of_the_users_moves_the_scorecard(appended, herring):
    scores = herring.scores
    assert scores.equals(appended.scores)
    assert scores.index.str.startswith("Table 1").sum() == 50
    assert set(scores.status) == {"approximate", "differs", "consistent", "corrected", "unavailable"}
    assert scores.status["Median sigma about the hockey stick"] == "unavailable"
    assert scores.status["Share of low years in log space"] == "differs"


def test_the_papers_series_against_a_separate_calculation(herring):
    # With the four zeros as the low level, the high level is the other 27 years.
    paper, recruits = herring.names["paper"], COMPONENTS.query("year >= 1984").south_recruits
    high, steps = np.log(recruits[recruits > 0]), paper.two_step
    expected = [[4], [high.mean()], [high.std()], [0], [24]]
    assert_allclose(
        [steps.n_low, steps.high, steps.sigma_high, steps.sigma_low, paper.natural.n_low], expected
    )
    assert paper.stick.sigma[0] == pytest.approx(np.log(recruits.replace(0, 1e-4)).std())


def test_the_ranked_probability_score_of_a_normal_forecast(herring):
    # The closed form for a standard normal: y (2 Phi(y) - 1) + 2 phi(y) - 1 / sqrt(pi).
    outcomes = np.array([0, 1.5])
    forecast = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    expected = outcomes * (2 * stats.norm.cdf(outcomes) - 1) + 2 * stats.norm.pdf(outcomes) - np.pi**-0.5
    assert_allclose(herring.names["crps"](np.tile(forecast, (2, 1)), outcomes), expected, atol=1e-3)


def test_a_year_left_out_has_no_say_in_its_own_forecast(herring):
    pairs = herring.names["pairs"].copy()
    pairs.loc[7, "recruits"] = 1e30
    for rows in herring.names["forecast"](pairs, 500).values():
        assert rows[7].max() < 1e12
    assert rows.max() == 1e30


def test_the_stand_in_is_what_its_script_makes():
    # The file keeps four significant figures.
    assert_allclose(DRAWS, two_step_stand_in.simulate(), rtol=5e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda draws: draws.drop(index=40), r"draws\.csv: some draws have no row.* in 1993"),
        (lambda draws: draws.assign(ssb=draws.ssb.mask(draws.year == 1990, 0)), "biomass, in 1990"),
        (lambda draws: draws.assign(year=draws.year - 100), "first_year"),
    ],
)
def test_unusable_draws_are_refused(tmp_path, change, message):
    write_table(tmp_path, "south_draws/draws.csv", change(DRAWS.query("draw <= 3")))
    with pytest.raises(InputError, match=message):
        read_inputs(tmp_path)


def test_an_empty_column_is_blamed_and_not_the_years(tmp_path):
    write_table(tmp_path, "sardine/components.csv", COMPONENTS.assign(south_ssb=None))
    with pytest.raises(InputError, match=r"components\.csv: The column south_ssb is empty\.$"):
        Page("two_step", tmp_path).inputs()


def test_impossible_biology_names_the_setting(tmp_path):
    (tmp_path / "settings.toml").write_text("[two_step.biology]\nweight = [0, 30]\n", encoding="utf-8")
    with pytest.raises(InputError, match="biology: weight, maturity and mortality must have one value"):
        read_inputs(tmp_path)
