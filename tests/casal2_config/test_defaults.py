"""Defaults on which versions of Casal2 disagree: the reader says which it took."""

from pathlib import Path

import pytest

import srlib
from srlib.assessment.assessment import Assessment
from srlib.errors import DataNotice

CASE = Path(__file__).parent / "no_standardise_years.csl2"
OLD_SPELLING = [
    ("recruitment_multipliers{2002:2005}", "ycs_values{2001:2004}"),
    (".recruitment_multipliers", ".ycs_values"),
    ("recruitment_multipliers 1", "ycs_years 2000:2005\nycs_values 1"),
]
pytestmark = pytest.mark.filterwarnings("error::srlib.errors.DataNotice")


def test_without_standardise_years_all_years_are_standardised():
    with pytest.warns(DataNotice, match=r"line 26: @process born has no 'standardise_years'.* all years"):
        model = srlib.load_model(CASE)
    assert ["standardise_years none" in notice for notice in model.notices] == [True]
    mode = Assessment(model).mode()
    assert (round(mode.parameters["B0"]), round(mode.objective, 4)) == (7210, 6.3529)


@pytest.mark.parametrize(
    ("changes", "anchor"),
    [
        ([("age_plus true\n", "")], "min_age 1"),
        ([("standardise_years 2002:2005\n", "")], "ssb SSB"),
        ([*OLD_SPELLING, ("standardise_years 2002:2005", "prior_standardised_ycs false")], "ssb SSB"),
        ([*OLD_SPELLING, ("standardise_years 2002:2005", "standardise_ycs_years 2001:2004")], "ssb SSB"),
    ],
)
def test_the_line_that_a_notice_offers_silences_it_and_changes_nothing(edited, changes, anchor):
    with pytest.warns(DataNotice, match="versions of Casal2 differ") as caught:
        assumed = edited(*changes)
    (notice,) = caught
    line = str(notice.message).split("Add '")[1].split("'")[0]
    stated = edited((anchor, f"{anchor}\n{line}"))
    assert stated.spec == assumed.spec
    assert stated.year_classes.equals(assumed.year_classes)


def test_standardising_can_be_turned_off(edited):
    model = edited(("standardise_years 2002:2005", "standardise_years none"))
    assert model.spec.year_classes.form == "unstandardised"
    assert not model.year_classes["standardised"].any()


def test_there_is_no_notice_where_the_default_makes_no_difference(tmp_path):
    text = CASE.read_text(encoding="utf-8").replace("1.9 1.4 2.2 1.1 1.7 1.5 1.3 1.7", "1*8")
    (tmp_path / "config.csl2").write_text(text, encoding="utf-8")
    assert srlib.load_model(tmp_path).notices == ()
