import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import srlib
from srlib.cli import main

OPTIONS = ["--fbar", "2-4", "--biology-years", "2011-2020", "--blim", "300", "--replicates", "40"]
SLOTS = {
    "numbers": "stock.n",
    "f": "harvest",
    "m": "m",
    "maturity": "mat",
    "stock_weight": "stock.wt",
    "catch_weight": "catch.wt",
    "landings_weight": "landings.wt",
    "catch_numbers": "catch.n",
    "landings_numbers": "landings.n",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
}


@pytest.fixture
def command(tmp_path, capsys):
    def run(table, *options, name="stock.csv"):
        table.to_csv(tmp_path / name, index=False)
        status = main(["reference-points", str(tmp_path / name), *OPTIONS, "--horizon", "60", *options])
        return status, *capsys.readouterr()

    return run


def as_flr(history):
    rows = history.rename(columns=SLOTS).melt(["age", "year"], var_name="slot", value_name="data")
    totals = pd.DataFrame({"slot": "catch", "age": "all", "year": range(1991, 2021), "data": np.nan})
    table = pd.concat([totals, rows], ignore_index=True).assign(
        unit="unique", season="all", area="unique", iter=1
    )
    return table[["slot", "age", "year", "unit", "season", "area", "iter", "data"]]


def changed(history, column, value, year=2015, age=3):
    return history.assign(
        **{column: history[column].mask((history.year == year) & (history.age == age), value)}
    )


def test_json_is_the_python_call_and_the_page_shows_the_name_as_text(command, history, tmp_path):
    out = tmp_path / "out"
    options = ["--json", "--curve", "segreg", "--btrigger", "500", "--seed", "7", "--out", str(out)]
    status, printed, _ = command(history, *options, name="cod & ling.csv")
    found = json.loads(printed)
    expected = srlib.reference_points(
        history,
        fbar=(2, 4),
        biology_years=(2011, 2020),
        blim=300,
        btrigger=500,
        curves=["hockey_stick"],
        replicates=40,
        years=60,
        seed=7,
    )
    assert status == 0
    for name in ("f_msy", "f_msy_lower", "f_msy_upper", "f_p05", "f_lim", "msy", "b_msy"):
        assert (found[name] or np.nan) == pytest.approx(expected.estimates[name], nan_ok=True)
    assert found["errors"]["f_p05"] == pytest.approx(expected.errors["f_p05"])
    page = (out / "reference_points.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3
    assert "<h1>cod &amp; ling</h1>" in page
    assert_frame_equal(pd.read_csv(out / "curves.csv"), expected.table)


def test_text_names_every_choice_in_plain_characters(command, history):
    status, printed, _ = command(history, "--recruitment", "two-step", "--f-max", "0.2")
    assert status == 0
    for words in ("two-step", "Blim is 300, as given", "CV of 0.212", "no advice rule", "above the grid"):
        assert words in " ".join(printed.split())
    assert printed.partition("\n")[2].isascii()


@pytest.mark.parametrize("layout", ["FLR", "FLR in Excel", "FLR names", "European"])
def test_other_layouts_read_the_same(history, tmp_path, layout):
    path = tmp_path / ("stock.xlsx" if "Excel" in layout else "stock.csv")
    if layout == "FLR":
        as_flr(history).rename(lambda row: str(row + 1)).to_csv(path, na_rep="NA", quoting=2)
    elif layout == "FLR in Excel":
        as_flr(history).to_excel(path, index=False)
    elif layout == "FLR names":
        history.rename(columns=SLOTS).replace({"age": {5: "5+"}}).iloc[::-1].to_csv(path, index=False)
    else:
        history.rename(columns=str.upper).to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    assert_frame_equal(srlib.read_stock(path).table, srlib.read_stock(history).table)


def test_pairs_are_dated_by_spawning_year_and_allow_for_deaths_before_it(history):
    stock = srlib.read_stock(history.assign(age=history.age + 1).query("year != 2000"))
    first = history.query("year == 1991")
    alive = first.numbers * np.exp(-0.2 * first.f - 0.3 * first.m)
    recruits = history.query("year == 1993").numbers.iloc[0]
    assert stock.pairs.iloc[0].tolist() == pytest.approx(
        [1991, alive @ (first.maturity * first.stock_weight), recruits]
    )
    assert set(range(1991, 2019)) - set(stock.pairs.year) == {1998, 2000}
    assert np.isnan(stock.plot().lines[0].get_ydata()).sum() == 1


def test_gaps_are_filled_only_with_a_note(at_age, history):
    def result(table):
        return srlib.equilibrium(table, fbar=(2, 4), biology_years=(2011, 2020))

    whole = result(history)
    discards = history.assign(discards_numbers=100 - history.landings_numbers).drop(columns="catch_numbers")
    for table, words in (
        (discards, None),
        (changed(history, "f", np.nan, year=1995), None),
        (changed(history, "catch_weight", 0), "catch_weight is zero or missing"),
        (changed(history, "landings_weight", np.nan), "landings_weight is zero or missing"),
        (changed(history, "catch_numbers", np.nan, age=2), "the landed share"),
    ):
        assert result(table).estimates == pytest.approx(whole.estimates)
        assert [words in note for note in result(table).notes] == [True] * bool(words)
    zero = result(changed(history, "landings_weight", 0))
    assert zero.at(0.3).ypr[0] < whole.at(0.3).ypr[0]
    assert "add nothing" in zero.notes[0]
    bare = srlib.equilibrium(at_age[["age", "f", "m", "maturity", "stock_weight"]], fbar=(2, 4))
    assert sum(note.startswith("The table") for note in bare.notes) == 5


@pytest.mark.parametrize(
    ("spoil", "options", "cause"),
    [
        (lambda t: t.query("not (year == 1995 and age == 3)"), [], "no row for age 3 in 1995"),
        (lambda t: t.query("age != 3"), [], "no row for age 3 in 1991"),
        (lambda t: pd.concat([t, t.tail(1)]), [], "more than one row for age 5 in 2020"),
        (lambda t: t.drop(columns="m"), [], "no column m."),
        (lambda t: t.drop(columns="numbers"), [], "no numbers at age"),
        (lambda t: changed(t, "maturity", 90), [], "maturity is 90 at age 3 in 2015"),
        (lambda t: changed(t, "numbers", -999), [], "numbers is -999 at age 3 in 2015"),
        (lambda t: changed(t, "f", 999), [], "f is 999"),
        (lambda t: changed(t, "m", np.nan), [], "m is missing at age 3 in 2015"),
        (lambda t: changed(t, "m", 0, age=5), [], "plus group"),
        (lambda t: changed(t, "landings_numbers", 150), [], "than caught at age 3 in 2015"),
        (lambda t: t.assign(f=t.f * (t.year != 2015)), ["--selectivity-years", "2015"], "zero in 2015"),
        (lambda t: t.assign(age=t.age - 1, maturity=1), [], "their own parents"),
        (lambda t: pd.concat([as_flr(t), as_flr(t).assign(iter=2)]), [], "2 values of iter"),
        (lambda t: t, ["--biology-years", "2020-2011"], "range of biology years is empty"),
        (lambda t: t, ["--biology-years", "2030-2035"], "2030-2035, which the table lacks"),
        (lambda t: t, ["--fbar", "3-9"], "6-9, which the table lacks"),
        (lambda t: t, ["--curve", "rikker"], "Did you mean 'ricker'"),
        (lambda t: t, ["--seed", "-1"], "seed must be"),
        (lambda t: t, ["--horizon", "10"], "--horizon must be"),
        (lambda t: t, ["--horizon", "99999"], "--horizon is limited"),
    ],
)
def test_bad_input_gets_exit_2_and_the_cause(command, history, spoil, options, cause):
    status, printed, message = command(spoil(history), *options)
    assert (status, printed) == (2, "")
    assert cause in message


def test_json_accounts_for_the_pairs_and_gives_the_ices_points(command, history):
    options = ["--json", "--exclude", "1995", "--btrigger", "3", "--selectivity-years", "2011,2013"]
    _, printed, notices = command(history, *options)
    found = json.loads(printed)
    assert (found["n"], list(found["left_out"])) == (28, ["1995", "2020"])
    assert "selectivity from 2011 and 2013" in notices
    assert any(note.startswith("Btrigger is far outside") for note in found["notes"])
    ices = found["by_convention"]
    assert (ices["f_pa"], ices["msy_btrigger"]) == (ices["f_p05"], 3)
    assert ices["f_msy"] == min(ices["uncapped"]["f_msy"], ices["f_p05"])


def test_a_reading_that_fails_its_check_gives_no_advice(history):
    stock = srlib.read_stock(history)
    wrong = replace(stock, reported=(1000 * stock.ssb).to_frame("ssb"))
    for call in (srlib.reference_points, srlib.ices_points):
        with pytest.raises(srlib.InputError, match=r"No advice follows.*--weight-scale 1000"):
            call(wrong, fbar=(2, 4), blim=300)


@pytest.mark.parametrize("name", ["closed_year", "fitted_catch", "no_plus_group", "cannot_replace"])
def test_awkward_assessments_give_the_right_values(outside, capsys, name):
    folder = outside.parent / "cases" / "at_age"
    cases = json.loads((folder / "cases.json").read_text(encoding="utf-8"))
    case = next(case for case in cases if case["file"] == f"{name}.csv")
    quick = [
        "--json",
        "--replicates",
        "40",
        "--horizon",
        "60",
        *["--no-plus-group"] * (name == "no_plus_group"),
    ]
    assert main(["reference-points", str(folder / case["file"]), *case["options"], *quick]) == 0
    printed, right = capsys.readouterr().out, case["right"]
    found = json.loads(printed)
    if name == "cannot_replace":
        assert right["says"] in printed
        assert right["never_says"] not in printed
        assert found["f_msy"] is found["by_convention"]["f_msy"] is None
    else:
        assert {key: found[key] for key in right} == pytest.approx(right, abs=1e-4)
