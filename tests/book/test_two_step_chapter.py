from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter, write_table
from numpy.testing import assert_allclose
from scipy import stats

from srlib import InputError, fit_two_step
from srlib.book import DataFolder
from srlib.book.two_step import distance, prose, scores, stand_in
from srlib.book.two_step.analysis import Study
from srlib.book.two_step.inputs import load

BUNDLED = DataFolder()
SETTINGS = BUNDLED.settings("two_step")


@pytest.fixture(scope="module")
def inputs():
    return load(BUNDLED, SETTINGS)


@pytest.fixture(scope="module")
def study(inputs):
    return Study(inputs.series, SETTINGS)


def components():
    return pd.read_csv(BUNDLED.path("sardine", "components.csv"), comment="#")


def test_the_south_series_against_a_separate_calculation(study):
    # With the four zeros as the low level, the high level is the other 27 years.
    high = np.log(study.pairs.recruits[study.pairs.recruits > 0])
    assert study.zero_years == [1984, 1985, 1996, 2000]
    fit = study.two_step
    assert_allclose(
        [fit.n_low, fit.high, fit.sigma_high, fit.sigma_low], [[4], [high.mean()], [high.std()], [0]]
    )
    assert study.natural.n_low[0] == 24
    assert study.stick.sigma[0] == pytest.approx(np.log(study.history).std(ddof=1))
    assert [fit_two_step(study.pairs, floor=floor).n_low[0] for floor in (1e-9, 0.0025, 0.005)] == [4, 4, 6]


def test_the_bundled_scorecard_has_every_cell_and_no_failure(inputs, study):
    cards = scores.cards(study, Study(inputs.draws, SETTINGS), inputs, changed=False)
    rows = pd.DataFrame([row for card in cards for row in card.rows()])
    assert rows["item"].str.startswith("Table 1").sum() == 50
    assert set(rows.status) == {"approximate", "consistent", "corrected", "unavailable"}


def test_the_verdict_follows_the_data(study):
    assert prose.verdict(study).endswith("That supports the paper's recommendation.")
    recruits = np.exp(0.9 * stats.norm.ppf((np.arange(300) + 0.5) / 300))
    lognormal = pd.DataFrame(
        {"year": range(300), "ssb": 100, "recruits": np.random.default_rng(1).permutation(recruits)}
    )
    verdict = prose.verdict(replace(study, pairs=lognormal))
    assert "hockey stick with σ = 0.9" in verdict and "does not support" in verdict


def test_the_distance_is_scipys_wasserstein():
    rng = np.random.default_rng(1)
    future, history = rng.lognormal(0, 0.5, (200, 10)), rng.lognormal(1, 1, 40)
    expected = [
        stats.wasserstein_distance(scale(future.ravel()), scale(history)) for scale in (np.array, np.log)
    ]
    assert_allclose(distance.distances({"one": future}, history).loc["one", ["natural", "log"]], expected)


def test_the_ranked_probability_score_of_a_normal_forecast():
    # The closed form for a standard normal: y (2 Phi(y) - 1) + 2 phi(y) - 1 / sqrt(pi).
    outcomes = np.array([0, 1.5])
    forecast = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    expected = outcomes * (2 * stats.norm.cdf(outcomes) - 1) + 2 * stats.norm.pdf(outcomes) - np.pi**-0.5
    assert_allclose(
        distance.ranked_probability_score(np.tile(forecast, (2, 1)), outcomes), expected, atol=1e-3
    )


def test_a_year_left_out_has_no_say_in_its_own_forecast(study):
    # Clamped to the other years' maximum, no forecast can come nearer than the gap to the runner-up.
    second, largest = np.sort(study.history[0])[-2:]
    wild = replace(study, pairs=study.pairs.replace({"recruits": {largest: 1e6}}))
    assert 1e6 - second < wild.left_out_scores["natural"]["clamp"].max() < 1e6


def test_the_stand_in_is_what_its_script_makes(inputs):
    # The file keeps four significant figures.
    assert_allclose(inputs.draws, stand_in.simulate(inputs.series, SETTINGS.rounding_limit), rtol=5e-4)


def test_a_new_year_and_real_draws_change_the_page(tmp_path, inputs):
    new_year = {"year": [2015], "west_recruits": 20, "south_recruits": 0, "west_ssb": 90, "south_ssb": 260}
    write_table(tmp_path, "data/sardine/components.csv", pd.concat([components(), pd.DataFrame(new_year)]))
    write_table(tmp_path, "data/south_draws/draws.csv", inputs.draws.query("draw <= 4"))
    (tmp_path / "data/settings.toml").write_text("[two_step]\nsimulations = 400\n", encoding="utf-8")
    page = run_chapter("two_step", tmp_path / "data", tmp_path / "out")
    assert "32 years, 1984–2015" in page.text and "after 5 of the 32 values" in page.text
    assert "4 draws of 1984–2014" in page.text
    assert not page.labelled and "stand-in" not in page.text
    assert page.scores.status.value_counts().to_dict() == {"changed": 57, "consistent": 1}


def test_a_series_with_no_zero_and_a_blank_year(tmp_path):
    table = components().replace({"south_recruits": {0: 0.5, 25: np.nan}})
    write_table(tmp_path, "sardine/components.csv", table)
    inputs = load(DataFolder(tmp_path), SETTINGS)
    study = Study(inputs.series, SETTINGS)
    assert "leaves out 1999" in prose.data(study, inputs)
    assert "plays no part" in prose.floor(study)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda draws: draws.drop(index=40), r"draws\.csv: draw 2 has no row for 1993"),
        (lambda draws: draws.assign(ssb=draws.ssb.mask(draws.year == 1990, 0)), "zero in 1990"),
        (lambda draws: draws.assign(year=draws.year - 100), "first_year"),
    ],
)
def test_unusable_draws_are_refused(tmp_path, inputs, change, message):
    write_table(tmp_path, "south_draws/draws.csv", change(inputs.draws.query("draw <= 3")))
    with pytest.raises(InputError, match=message):
        load(DataFolder(tmp_path), SETTINGS)


def test_impossible_biology_names_the_setting(tmp_path):
    (tmp_path / "settings.toml").write_text("[two_step.biology]\nweight = [0, 30]\n", encoding="utf-8")
    with pytest.raises(InputError, match="biology: weight, maturity and mortality must have one value"):
        DataFolder(tmp_path).settings("two_step")
