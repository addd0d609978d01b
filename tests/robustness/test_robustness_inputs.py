"""What a user may do to chapter 2's files and settings."""

import warnings
from dataclasses import replace

import pandas as pd
import pytest

from srlib.errors import DataNotice, FitWarning, InputError

ANCHOVY, SARDINE = "pelagic_anchovy", "pelagic_sardine"
TESTS = "robustness_tests/anchovy.csv"


def edit(folder, file, change):
    change(pd.read_csv(folder / file, dtype={"ageing": str})).to_csv(folder / file, index=False)


def add_test(folder, file=TESTS, **cells):
    edit(folder, file, lambda t: pd.concat([t.head(1), pd.DataFrame([{"test": "mine", **cells}])]))


def test_the_bundled_inputs_load_quietly(load):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert [len(f.variants) for f in load().fisheries.values()] == [15, 11]


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        (f"{ANCHOVY}/november_survey.csv", lambda t: t.assign(cv=17), "year 1984, column 'cv'.*20% as 0.2"),
        (f"{ANCHOVY}/november_survey.csv", lambda t: t.assign(biomass=0), "no logarithm"),
        (f"{ANCHOVY}/november_survey.csv", lambda t: t.assign(biomass=t.biomass * 1000), "thousand tonnes"),
        (f"{ANCHOVY}/november_survey.csv", lambda t: t.tail(5), "has 5 surveys"),
        (f"{ANCHOVY}/november_survey.csv", lambda t: t.replace({2003: 20003}), "more than 100 years"),
        (f"{ANCHOVY}/catches.csv", lambda t: t[t.year != 1990], "no catch for 1990"),
        (f"{ANCHOVY}/catches.csv", lambda t: t.assign(catch=t.catch * 1000), "dwarf the surveys"),
        (f"{ANCHOVY}/egg_survey.csv", lambda t: t.assign(cv=None), "column 'cv'"),
        (f"{ANCHOVY}/one_year_olds.csv", lambda t: t.assign(proportion=60), "60% as 0.6"),
        (f"{ANCHOVY}/one_year_olds.csv", lambda t: t[t.ageing != "Prosch"], "no rows for 'Prosch'"),
        (f"{SARDINE}/proportions_at_age.csv", lambda t: t.assign(age_6=0.1), "ages are 1 to 5"),
        (TESTS, lambda t: t.assign(m_adult=None), "test 'A_0', column 'm_adult'.*base case"),
        (TESTS, lambda t: t.assign(curve="generalised"), "Choose from hockey_stick"),
        (TESTS, lambda t: t.assign(b_over_k="free"), "or 'estimated'"),
        (TESTS, lambda t: t.assign(early_level="yes"), "early_years"),
        (TESTS, lambda t: pd.concat([t, pd.DataFrame({"test": ["see note"]})]), "the row is empty"),
        (TESTS, lambda t: t.replace({"A_R": "S_R"}), "both species"),
        ("robustness_tests/sardine.csv", lambda t: t.replace({"flat": None}), "Ricker's a is a slope"),
    ],
)
@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
def test_a_fault_is_named(load, folder, file, change, message):
    edit(folder, file, change)
    with pytest.raises(InputError, match=message):
        load(folder)


def test_a_misnamed_file_is_noticed(load, folder):
    (folder / ANCHOVY / "egg_survey.csv").rename(folder / ANCHOVY / "egg_surveys.csv")
    with pytest.warns(DataNotice, match="egg_surveys.csv is not read. Did you mean 'egg_survey.csv'"):
        load(folder)


def test_a_column_that_no_test_can_change_is_noticed(load, folder):
    edit(folder, TESTS, lambda t: t.assign(k_recruit=None))
    with pytest.warns(DataNotice, match="column 'k_recruit' is ignored"):
        load(folder)


def test_a_mistyped_ageing_method_is_noticed(load, folder):
    edit(folder, f"{ANCHOVY}/one_year_olds.csv", lambda t: t.assign(ageing=["prosch", *t.ageing[1:]]))
    with pytest.warns(DataNotice, match="no test uses the rows with ageing 'prosch'"):
        load(folder)


def test_counts_and_a_decimal_comma_read_like_the_clean_files(load, folder):
    path = folder / TESTS
    path.write_text(path.read_text("utf-8").replace(",", ";").replace(";0.9;0.9;", ";0,9;0,9;"), "utf-8-sig")
    edit(folder, f"{SARDINE}/catch_at_age.csv", lambda t: (t.set_index("year") * 300).reset_index())
    theirs, clean = load(folder).fisheries, load().fisheries
    assert theirs["anchovy"].variants == clean["anchovy"].variants
    pd.testing.assert_frame_equal(*(f["sardine"].streams["catch_at_age"] for f in (theirs, clean)))


def test_an_earlier_last_year_drops_later_rows_and_says_so(load, folder):
    (folder / "settings.toml").write_text("[robustness]\nlast_year = 2000\n", encoding="utf-8")
    with pytest.warns(DataNotice, match="outside the years assessed: 2001–2003"):
        assert load(folder).fisheries["anchovy"].stock.last_year == 2000


@pytest.mark.filterwarnings("ignore:.*no test uses the rows")
def test_a_new_row_is_a_new_test(load, run, folder):
    add_test(folder, m_adult=1.2, curve="Beverton-Holt", b_over_k="estimated")
    battery = run(load(folder).fisheries["anchovy"])
    case = battery.estimates["mine"].model.case
    assert case == replace(battery.base.model.case, m_adult=1.2, curve="beverton_holt", b_over_k=None)
    assert battery.values.loc["mine", "phi"] < battery.values.loc["A_0", "phi"]


def test_the_november_survey_alone_is_enough(load, run, folder):
    for path in (folder / ANCHOVY).iterdir():
        if path.name != "november_survey.csv":
            path.unlink()
    edit(folder, f"{ANCHOVY}/november_survey.csv", lambda t: t[t.year != 1990].drop(columns="cv"))
    edit(folder, TESTS, lambda t: t[t.test.isin(["A_0", "A_M1", "A_11", "A_kegg1", "A_lam1"])])
    battery = run(load(folder).fisheries["anchovy"])
    assert battery.not_run == {
        "A_11": "one_year_olds.csv with ageing 11cm",
        "A_kegg1": "egg_survey.csv",
        "A_lam1": "recruit_survey.csv",
    }
    assert battery.held == ["A_0", "A_M1"]
    assert battery.values["k_november"].tolist() == [1.384, 1.416]  # the paper's Table 2
    assert len(battery.fishery.assumed_cv_years) == 19


@pytest.mark.filterwarnings("ignore:.*no test uses the rows")
def test_a_stock_a_thousand_times_smaller_gives_the_same_answer(load, run, folder):
    edit(folder, TESTS, lambda t: t[t.test.isin(["A_0", "A_R"])])
    large = run(load(folder).fisheries["anchovy"]).values
    for file, column in (
        ("november_survey", "biomass"),
        ("egg_survey", "biomass"),
        ("recruit_survey", "recruits"),
        ("catches", "catch"),
    ):
        edit(folder, f"{ANCHOVY}/{file}.csv", lambda t, c=column: t.assign(**{c: t[c] / 1000}))
    with warnings.catch_warnings():
        warnings.simplefilter("error", FitWarning)
        small = run(load(folder).fisheries["anchovy"]).values
    assert (1000 * small["K"]).tolist() == pytest.approx(large["K"].tolist(), rel=1e-3)
