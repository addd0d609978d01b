"""What a user may do to chapter 2's files and settings."""

import warnings

import pandas as pd
import pytest

import srlib
from srlib import pelagic
from srlib.errors import DataNotice, InputError

ANCHOVY, SARDINE = "pelagic_anchovy", "pelagic_sardine"
TESTS = "robustness_tests/anchovy.csv"


def edit(folder, file, change):
    change(pd.read_csv(folder / file, dtype={"ageing": str})).to_csv(folder / file, index=False)


def run(found):
    return srlib.sensitivity(found.models["anchovy"], found.tests["anchovy"].changes)


def add_test(folder, file=TESTS, **cells):
    edit(folder, file, lambda t: pd.concat([t.head(1), pd.DataFrame([{"test": "mine", **cells}])]))


def test_the_bundled_inputs_load_quietly(load):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = load()
    assert [len(tests.changes) for tests in found.tests.values()] == [15, 11] and not found.shown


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
        (TESTS, lambda t: t.assign(m_adult=None), "test 'A_0': m_adult: this key is required"),
        (TESTS, lambda t: t.assign(curve="generalised"), "curve: should be 'hockey_stick'"),
        (TESTS, lambda t: t.assign(b_over_k="free"), "b_over_k: .* should be 'estimated'"),
        (TESTS, lambda t: t.assign(early_level="yes"), "early_years"),
        (TESTS, lambda t: pd.concat([t, pd.DataFrame({"test": ["see note"]})]), "the row is empty"),
        (TESTS, lambda t: t.assign(mcmc="maybe"), "test 'A_0': mcmc"),
        (TESTS, lambda t: t.replace({1.2: 12}), "test 'A_M2': m_adult"),
        (f"{ANCHOVY}/recruit_survey.csv", lambda t: t.assign(recruits=t.recruits * 1000), "out of scale"),
        (
            "robustness_tests/sardine.csv",
            lambda t: t.replace({"flat": None}),
            "test 'S_R'.*Ricker's a is a slope",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
def test_a_fault_is_named(load, folder, file, change, message):
    edit(folder, file, change)
    with pytest.raises(InputError, match=message):
        load(folder)


@pytest.mark.filterwarnings("ignore:.*With no egg_survey")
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
    theirs, clean = load(folder), load()
    assert theirs.tests["anchovy"].changes == clean.tests["anchovy"].changes
    pd.testing.assert_frame_equal(*(f.models["sardine"].streams["catch_at_age"] for f in (theirs, clean)))


def test_an_earlier_last_year_drops_later_rows_and_says_so(load, folder):
    (folder / "settings.toml").write_text("[robustness]\nlast_year = 2000\n", encoding="utf-8")
    with pytest.warns(DataNotice, match="outside the years assessed: 2001–2003"):
        assert load(folder).models["anchovy"].years[-1] == 2000


@pytest.mark.filterwarnings("ignore:.*no test uses the rows")
def test_a_new_row_is_a_new_test(load, folder):
    add_test(folder, m_adult=1.2, curve="Beverton-Holt", b_over_k="estimated")
    base, mine = (outcome.detail for outcome in run(load(folder)).outcomes.values())
    changes = {"m_adult": 1.2, "curve": "beverton_holt", "b_over_k": "estimated"}
    assert dict(mine.assessment.assumptions) == dict(base.assessment.assumptions) | changes
    assert mine.values["phi"] < base.values["phi"]


def test_the_november_survey_alone_is_enough(load, folder):
    for path in (folder / ANCHOVY).iterdir():
        if path.name != "november_survey.csv":
            path.unlink()
    edit(folder, f"{ANCHOVY}/november_survey.csv", lambda t: t[t.year != 1990].drop(columns="cv"))
    edit(folder, TESTS, lambda t: t[t.test.isin(["A_0", "A_M1", "A_11", "A_kegg1", "A_lam1"])])
    with pytest.warns(DataNotice) as notices:
        grid = run(load(folder))
    said = " ".join(str(notice.message) for notice in notices)
    for words in ("1984–1989 and 1991–2003 have no CV", "treated as unfished", "held at k_november_held"):
        assert words in said
    assert grid.not_run == {
        "A_11": "it needs one_year_olds.csv with ageing 11cm",
        "A_kegg1": "it needs egg_survey.csv",
        "A_lam1": "it needs recruit_survey.csv",
    }
    held = [outcome.detail.values["k_november"] for outcome in grid.outcomes.values()]
    assert held == [1.384, 1.416]  # the paper's Table 2


@pytest.mark.filterwarnings("ignore:.*no test uses the rows")
def test_a_stock_a_thousand_times_smaller_gives_the_same_answer(load, folder):
    edit(folder, TESTS, lambda t: t[t.test.isin(["A_0", "A_R"])])
    large = run(load(folder)).table
    for file, column in (
        ("november_survey", "biomass"),
        ("egg_survey", "biomass"),
        ("recruit_survey", "recruits"),
        ("catches", "catch"),
    ):
        edit(folder, f"{ANCHOVY}/{file}.csv", lambda t, c=column: t.assign(**{c: t[c] / 1000}))
    small = run(load(folder)).table
    assert small["notes"].equals(large["notes"]) and small["converged"].all()
    assert (1000 * small["K"]).tolist() == pytest.approx(large["K"].tolist(), rel=1e-3)


@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
def test_another_stock_in_a_stand_ins_folder_is_told_what_it_inherits(load, folder):
    for path in (folder / SARDINE).iterdir():
        edit(folder, path, lambda t: t.assign(year=t.year + 20))
    found = load(folder)
    model = found.models["sardine"]
    assert model.years == model.mean_years == range(2004, 2024) and not model.assumptions.early_level
    assert found.of_the_paper == ["anchovy"]
    for words in ("mean_biomass_years are set aside", "unchanged: weights", "robustness_tests/sardine.csv"):
        assert words in found.shown


def test_a_stock_with_no_tests_is_noticed(load, folder):
    (folder / SARDINE).rename(folder / "pelagic_sprat")
    assert "pelagic_sprat/ is not assessed" in load(folder).shown


def test_a_folder_loads_with_biology_alone(folder):
    given = {"weights": [36, 65, 87, 100, 108], "m_adult": 0.4, "m_juvenile": 1.0}
    with pytest.warns(DataNotice, match="outside the years assessed: 1980–1984"):
        assert pelagic.load_pelagic(folder / SARDINE, **given).years == range(1984, 2004)
    edit(folder, f"{SARDINE}/november_survey.csv", lambda t: t.drop(columns="cv"))
    with pytest.raises(InputError, match=r"no cv. Fill them in, or give assumed_cv"):
        pelagic.load_pelagic(folder / SARDINE, **given)
    with pytest.raises(InputError, match=r"november_survey.csv is missing"):
        pelagic.load_pelagic(folder, **given)
