"""The invented files in cases/at_age, each a kind of stock by age that is easy to misread."""

import json
from pathlib import Path

import pytest
from pytest import approx

import srlib
from srlib import InputError

pytestmark = pytest.mark.filterwarnings("ignore::srlib.SrlibWarning")

CASES = Path(__file__).parent / "cases" / "at_age"
RIGHT = {case["file"]: case["right"] for case in json.loads((CASES / "cases.json").read_text("utf-8"))}


@pytest.mark.parametrize(
    ("name", "options", "told"),
    [
        ("plus_group_extended.csv", {}, "2001-2011 the ages end before 7"),
        ("plus_group_shortened.csv", {}, "the ages end before 7"),
        ("padded_oldest_age.csv", {}, "2015-2022 the ages end before 7"),
        ("assumed_recruits.csv", {}, "recruits of 2020-2022 are all the same"),
        ("winter_rings.csv", {"lag": 1}, "1 (as given)"),
        ("blank_young_age.csv", {}, "f is blank at age 1 in every year"),
        ("spawning_shares.csv", {}, "Pairs:    21"),
        ("taf_folder", {}, "TAF folder"),
        ("lowestoft", {}, "Invented pout (Lowestoft files)"),
        ("blocks.csv", {}, "Recomputed SSB is within"),
        ("clean.csv", {}, "2020 (SSB with no recruits 1 year later)"),
        ("blank_early_weight.csv", {}, "stock_weight is zero or missing"),
        ("zero_weight.csv", {}, "stock_weight is zero or missing"),
        ("zero_early_weight.csv", {}, "stock_weight is zero or missing"),
    ],
)
def test_the_right_values_and_a_word_about_what_was_done(name, options, told):
    stock, right = srlib.read_stock(CASES / name, **options), RIGHT[name]
    found = {"n": len(stock.pairs), "first": stock.pairs.iloc[0].tolist(), "lowest_ssb": stock.ssb.min()}
    if "spr0" in right:
        found |= srlib.equilibrium(stock, fbar=(3, 5), biology_years=(2018, 2022)).estimates
    for key, value in right.items():
        assert found[key] == approx(value, rel=2e-5, abs=1e-4), key
    assert told in stock.describe()
    assert sorted([*stock.pairs["year"], *stock.left_out]) == stock.years.tolist()


@pytest.mark.parametrize("name", ["blank_early_weight.csv", "zero_weight.csv", "zero_early_weight.csv"])
def test_a_gap_in_the_weights_does_not_move_past_biomass(name):
    assert srlib.read_stock(CASES / name).ssb.tolist() == approx(
        srlib.read_stock(CASES / "clean.csv").ssb.tolist()
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("harvest_rate.csv", r"\bhr\b"),
        ("weight_999.csv", "stock_weight is 999 .* --missing=999"),
        ("one_year_in_grams.csv", r"weight in \d{4} is 1e\+03 times"),
        ("wide.csv", "wide.csv may hold is not known. Give the folder"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        srlib.read_stock(CASES / name)


def test_the_option_that_a_refusal_names_cures_it():
    cured = srlib.read_stock(CASES / "weight_999.csv", missing=999)
    assert cured.ssb.tolist() == approx(srlib.read_stock(CASES / "clean.csv").ssb.tolist())
