"""The invented files in cases/, each a kind of table or output that is easy to misread."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import srlib
from srlib import InputError
from srlib.cli import main
from srlib.readers.pairs import read_file
from srlib.readers.series import Options
from srlib.report import account

pytestmark = pytest.mark.filterwarnings("ignore::srlib.SrlibWarning")

TABLES, PROGRAMS = (Path(__file__).parent / "cases" / name for name in ("tables", "programs"))
DRAWS = PROGRAMS / "ss_draws" / "derived_posteriors.sso"


def text(name):
    return (PROGRAMS / name).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "options", "count", "first", "warning"),
    [
        ("spanning_bound.csv", {}, 10, [1994, 10031, 30976], "^$"),
        ("spanning_part.csv", {}, 12, [1988, 6569, 15079], "^$"),
        ("age_part.csv", {}, 11, [1991, 5555, 9703], "^$"),
        ("unfinished_brood.csv", {}, 12, [1998, 11786, 37833], "2010-2012"),
        ("use_flag.csv", {}, 11, [1979, 3481, 6906], "1990-1992.*UseFlag"),
        ("stock_as_ssb.csv", {"stock": "32"}, 5, [1995, 1888, 4520], "^$"),
        ("double_lag.csv", {"year": "brood.yr"}, 13, [1983, 4131, 10015], "^$"),
        ("age_as_unit.csv", {}, 11, [1992, 69915, 70735], "^$"),
        ("yearclass_beside.csv", {}, 10, [1987, 5415, 9756], "^$"),
        ("forecast_rows.csv", {}, 13, [1995, 65784, 117374], "2008-2010"),
        ("span_row.csv", {}, 10, [1991, 821, 2282], "1975-90"),
        ("mean_label.csv", {}, 12, [1984, 75928, 153513], "Mean84-1995"),
        ("salmon_headings.csv", {}, 12, [1977, 43272, 161927], "^$"),
        ("group_column.csv", {"stock": "Birch"}, 9, [1981, 16430, 69885], "^$"),
        ("missing_code.csv", {"years": range(1970, 1981)}, 11, [1970, 1592, 7382], "-878787"),
        ("ages_no_total.csv", {}, 10, [1986, 32802, 43624], "read as 32802"),
        ("years_across.csv", {}, 10, [1993, 11896, 57611], "^$"),
        ("long_table.csv", {}, 8, [1989, 12592, 17019], "^$"),
        ("footnote_mark.csv", {}, 10, [2007, 22228, 51076], "2016.*provisional"),
        ("appended_draws.sso", {}, 4 * 7, [1, 2001, 630, 1344], "line 7 .Iter 0"),
        ("ices_joined.csv", {}, 11, [2003, 26660, 68431], "^$"),
    ],
)
def test_tables(heard, name, options, count, first, warning):
    pairs, said = heard(TABLES / name, **options)
    assert (len(pairs), pairs[0]) == (count, first)
    assert re.search(warning, said)


@pytest.mark.parametrize(
    ("name", "options", "years", "fact"),
    [
        ("ss_ricker_beta.sso", {}, (2001, 2012), "Ricker curve of its own, with steepness 0.719"),
        ("ss_no_curve_scaa.sso", {}, (2001, 2012), "has no curve"),
        ("ss_24_flat_top.sso", {}, (2001, 2012), "steepness 0.7 "),
        ("ss_zero_devs.sso", {}, (2001, 2012), "Caution: +The recruits of 2009-2012 have no deviation"),
        ("ss_zero_devs.sso", {"keep_all": True}, (2001, 2013), "2009-2013 have no deviation"),
        ("ss_draws_sd_years/derived_posteriors.sso", {"draw": "median"}, (2003, 2008), "2009-2012 .late"),
        ("ss_years_from_one.sso", {}, (1, 12), "13 .forecast"),
        ("ices_two_assumed_years.csv", {}, (2015, 2022), "2023-2024 .forecast or assumed"),
        ("ices_interval_of_no_width.csv", {}, (2015, 2022), "2024 .forecast or assumed"),
        ("ices_old_herring_code.csv", {}, (2007, 2016), "Caution: .*winter rings"),
        ("ices_components.csv", {"stock": "South"}, (2015, 2023), "aaa.27.1 / South"),
        ("sam_wrapped_print.txt", {}, (2001, 2007), "Lag: +1"),
        ("casal2_projection_own_file.out", {}, (2001, 2014), "Caution: .*projections may be included"),
        ("casal2_reported_twice.log", {}, (2001, 2010), "Pairs: +10,"),
        ("casal2_with_deviations.log", {}, (2001, 2010), "sigma R 0.6.\n.*2007-2010 have no deviation"),
    ],
)
def test_programs(name, options, years, fact):
    pairs = srlib.read(PROGRAMS / name, **options)
    assert pairs["year"].tolist() == list(range(years[0], years[1] + 1))
    assert re.search(fact, pairs.attrs["read"])


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (TABLES / "stock_as_ssb.csv", "31, 32.*spawn"),
        (PROGRAMS / "ices_components.csv", "North.*South.*--stock"),
        (PROGRAMS / "casal2_profile.log", "likelihood profile"),
    ],
)
def test_refusals(path, message):
    with pytest.raises(InputError, match=message):
        srlib.read(path)


@pytest.mark.parametrize(
    ("function", "parameters", "recruits"),
    [
        (2, (1.6,), lambda s: s * 2.718281828 ** (1.6 * (1 - s))),
        (5, (0.5, 0.1), lambda s: 0.1 + 0.9 * s / 0.5),
        (7, (0.6, 2), lambda s: 5 * s * 0.2 ** (1 - 0.6 * (1 - s**2))),
        (8, (0.6, 1), lambda s: 4 * 0.6 * s / (0.4 + 2 * s)),
    ],
)
def test_steepness_is_read_off_the_curve_that_stock_synthesis_used(saved, function, parameters, recruits):
    """`recruits` is each curve's R / R0 at S / S0, with 5 of biomass per recruit."""
    lines = "\n".join(f"# {i} SR_parameter {value} 1 -" for i, value in enumerate(parameters, 2))
    report = text("ss_24_flat_top.sso").replace("6 # SR_F", f"{function} # SR_F")
    report = report.replace("# 2 SR_BH_flat_steep 0.7 -1 -", lines)
    assert read_file(saved(report), Options()).curve.steepness == approx(recruits(0.2))


def test_a_large_gradient_and_late_settlement_are_told(saved, heard):
    def report(gradient, age):
        lines = f"Convergence_Level: {gradient} is_final_gradient\nSettle# Seas Age Frac\n1 1 {age} 1\n"
        return saved(text("ss_ricker_beta.sso").replace("\n", f"\n{lines}", 1))

    pairs, said = heard(report("3.2e-005", 0))
    assert said == ""
    assert "gradient is 0.04" in heard(report(0.04, 0))[1]
    assert "gradient is -nan" in heard(report("-nan", 0))[1]
    assert heard(report(0, 1)) == (pairs, "")
    assert "settle at age 1" in srlib.read(report(0, 1)).attrs["read"]


def test_a_second_chain_and_a_report_of_another_run_are_pointed_out(saved, heard):
    saved(text("ss_years_from_one.sso"), "Report.sso")
    said = heard(saved(DRAWS.read_text(encoding="utf-8") * 2))[1]
    assert "start at draw 4" in said
    assert "from another run" in said


@pytest.mark.parametrize("call", ["Call: casal2 -f 2 -i mpd.par\n", "Call: Casal2.exe --projection=2\n", ""])
def test_casal2_projections_are_neither_estimates_nor_draws(saved, heard, call):
    block = text("casal2_projection_own_file.out")
    path = saved(call + block + block.replace("1237.94 1350.13", "900 800"))
    with pytest.raises(InputError, match=r"projection run.*--years"):
        srlib.read(path)
    pairs, said = heard(path, years=range(2001, 2011))
    assert (len(pairs), pairs[0], said) == (10, [2001, 5000, 2308], "")


def test_casal2_parameter_sets_are_draws_only_where_the_command_says_so(saved, heard):
    sets = text("casal2_profile.log").replace("r0: 600.0", "r0: 300")
    assert srlib.read(saved(sets.replace("-p", "-r -i post-p.out"))).attrs["spr0"] == {1: 10, 2: 5, 3: 5}
    assert heard(saved(sets.replace("-p", "-r -i samples")))[1] == ""
    assert "steps of a profile" in heard(saved(sets.partition("\n\n")[2]))[1]
    for profile in (
        sets.replace("-p", "-i mpd --profile"),
        sets.partition("\n\n")[2] + "*profile[b0]\n*end\n",
    ):
        with pytest.raises(InputError, match="likelihood profile"):
            srlib.read(saved(profile))


def test_each_draw_has_its_own_biomass_per_recruit(capsys, tmp_path):
    """The three draws differ only in the scale of their recruits, so they have one steepness."""
    assert main(["fit", str(DRAWS), "--draw", "2", "--curve", "beverton_holt"]) == 0
    assert re.search(r"steepness\W+0\.69", capsys.readouterr().out)
    pairs = srlib.read(DRAWS)
    assert pairs.attrs["spr0"] == {1: 5, 2: 10, 3: 2.5}
    fits = srlib.fit_many(pairs, "beverton_holt", spr0=pairs.attrs["spr0"])
    assert fits["steepness"].tolist() == approx([fits["steepness"][0]] * 3, abs=1e-4)
    fixed = srlib.fit_many(pairs, "beverton_holt", spr0=pairs.attrs["spr0"], fixed={"steepness": 0.7})
    assert fixed["r0"].tolist() == approx([1000, 500, 2000], rel=0.01)
    with pytest.raises(InputError, match="series 3"):
        srlib.fit_many(pairs, spr0={1: 5, 2: 10})
    account.save(read_file(DRAWS, Options()), tmp_path, most_draws=2)
    saved = account.load(tmp_path)[1]
    assert saved.draw_options({"spr0": 5.0}) == {"spr0": pairs.attrs["spr0"]}
    assert saved.draw_options({"spr0": 7.0}) == {"spr0": 7.0}


def test_a_caution_reaches_the_text_the_json_python_and_the_report(capsys):
    path = PROGRAMS / "ices_old_herring_code.csv"
    with pytest.warns(srlib.SrlibWarning, match="winter rings"):
        (caution,) = srlib.read(path).attrs["cautions"]
    assert main(["fit", str(path), "--curve", "ricker"]) == 0
    assert caution in capsys.readouterr().out
    assert main(["fit", str(path), "--curve", "ricker", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cautions"] == [caution]
    assert account.Account.of(read_file(path, Options())).cautions == (caution,)


@pytest.mark.parametrize("command", ["fit", "report"])
def test_the_preview_accounts_for_columns_and_rows_and_fits_nothing(capsys, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    assert main([command, str(TABLES / "unfinished_brood.csv"), "--preview"]) == 0
    shown = capsys.readouterr().out
    for line in ("column 2 +Escapement +SSB", "column 3 +1.1 +returns at one age", "2010-2012 +older ages"):
        assert re.search(line, shown)
    assert "alpha" not in shown
    assert not list(tmp_path.iterdir())
    assert main([command, str(TABLES / "span_row.csv"), "--preview", "--recruits", "R"]) == 2
    assert re.search("column 3 +Recruits +not used", capsys.readouterr().out)


def test_the_preview_in_python():
    expected = [
        ("column 1", "Year", "year"),
        ("column 2", "SSB", "SSB"),
        ("column 3", "Recruits", "recruits"),
        ("row 12", "1975-90", "a summary"),
    ]
    shown = srlib.read(TABLES / "span_row.csv", preview=True)
    assert shown.equals(pd.DataFrame(expected, columns=["place", "says", "taken for"]))


def test_the_reading_options_work_on_the_command_line(capsys):
    words = "--by river --stock alder --where broodyear>1981 --missing 9625 --rows 1-10 --keep-all --json"
    assert main(["fit", str(TABLES / "group_column.csv"), "--curve", "ricker", *words.split()]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 7
