"""Expected values are read off the sample files, or come from the spot checks beside the outside files."""

import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import srlib
from srlib import DataNotice, InputError
from srlib.readers.pairs import read_file
from srlib.readers.series import Options

pytestmark = pytest.mark.filterwarnings("ignore::srlib.SrlibWarning", "error::srlib.DataNotice")

SAMPLES = Path(__file__).parent / "samples"
AGE_THREE = "2000,1,99\n2001,2,99\n2002,3,99\n2003,4,10\n2004,5,20\n2005,6,30\n"
MAIN_ERA = [[2001, 3000, 1200], [2002, 2500, 700], [2003, 2000, 1100], [2004, 1500, 850]]


def rows(path, **options):
    return srlib.read(path, **options).to_numpy().tolist()


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def test_the_lag_pairs_by_year_not_by_row(saved):
    text = "year,ssb,recruits\n" + AGE_THREE
    assert rows(saved(text), lag=3) == [[2000, 1, 10], [2001, 2, 20], [2002, 3, 30]]
    assert rows(saved(text.replace("2001,2,99\n", "")), lag=3) == [[2000, 1, 10], [2002, 3, 30]]


@pytest.mark.parametrize("heading", ["R(age 3)", "recruits_age3", "Recruitment at age 3 (thousands)"])
@pytest.mark.parametrize("lag", [None, 3])
def test_an_age_in_the_heading_is_the_lag_and_is_not_applied_twice(saved, heading, lag):
    assert rows(saved(f"Yr,SSB_t,{heading}\n{AGE_THREE}"), lag=lag)[0] == [2000, 1, 10]


def test_rows_dated_by_year_class_are_already_paired(saved):
    assert rows(saved(f"Year class,SSB,R(age 3)\n{AGE_THREE}"))[0] == [2000, 1, 99]


@given(st.sets(st.integers(1990, 2010), min_size=17), st.integers(0, 5), st.randoms())
def test_any_gaps_and_order_leave_each_recruit_with_its_parents(tmp_path_factory, years, lag, random):
    lines = [f"{year},{year},{year - lag}\n" for year in years]
    random.shuffle(lines)
    path = tmp_path_factory.mktemp("pairs") / "stock.csv"
    path.write_text("year,ssb,r\n" + "".join(lines))
    assert rows(path, lag=lag) == [[year] * 3 for year in sorted(years) if year + lag in years]


def test_missing_and_zero_values_are_told_apart(saved):
    path = saved("year,ssb,r\n" + AGE_THREE.replace("1,99", "1,0").replace("2,99", "NA,99"))
    with pytest.warns(DataNotice, match=r"2001 \(missing SSB\), 2000 \(zero recruits"):
        assert srlib.read(path)["year"].tolist() == [2002, 2003, 2004, 2005]


def test_columns_can_be_named_and_spawners_may_be_called_stock(saved):
    assert rows(saved("t,eggs,fry\n" + AGE_THREE), year="t", ssb="Eggs", recruits="fry")[0] == [2000, 1, 99]
    assert rows(saved("year,stock,recruits\n" + AGE_THREE))[0] == [2000, 1, 99]
    assert rows(saved("S,R\n1,4\n2,4\n3,1\n")) == [[1, 1, 4], [2, 2, 4], [3, 3, 1]]


@pytest.mark.parametrize("name", ["report_324.sso", "report_330.sso"])
def test_stock_synthesis_gives_the_main_era_whatever_the_header_length(saved, name):
    reading = read_file(SAMPLES / name, Options())
    assert reading.pairs.to_numpy().tolist() == MAIN_ERA
    assert reading.left_out == {"early era": [2000], "forecast": [2005]}
    assert (reading.curve.steepness, reading.curve.sigma, reading.biomass_per_recruit) == (0.7, 0.5, 4)
    assert reading.curve.years_on_curve == (2004,)
    longer = sample(name).replace("main_recdev:start_end", "one more line\n1999 7 main_recdev")
    assert rows(saved(longer)) == MAIN_ERA


@pytest.mark.parametrize("name", ["report_324.sso", "report_330.sso", "casal2.log"])
def test_no_cut_gives_a_shorter_series(saved, name):
    text, whole = sample(name), rows(SAMPLES / name)
    refused = 0
    for end in range(1, len(text), 3):
        try:
            assert rows(saved(text[:end])) == whole
        except InputError:
            refused += 1
    assert refused > len(text) / 5


@pytest.mark.parametrize("contents", ["X INDEX_2", "Y INDEX_2 report:22 annual"])
def test_a_report_that_stops_after_its_recruits_is_still_cut_off(saved, contents):
    text = sample("report_324.sso").replace("X SPAWN", f"{contents}\nN BIOLOGY report:42\nX SPAWN")
    whole = text + "1 0.25 0.35\n Note: the end"
    assert rows(saved(whole)) == rows(saved(whole + "\n")) == MAIN_ERA
    with pytest.raises(InputError, match="cut off before INDEX_2"):
        srlib.read(saved(text.removesuffix("INDEX_2\n")))
    with pytest.raises(InputError, match="cut off in the middle of a line"):
        srlib.read(saved(text + "1 0.2"))


@pytest.mark.parametrize("run", ["ss3_324_hake2015", "ss3_330_simple_small"])
def test_real_reports_are_refused_wherever_a_copy_stops(outside, saved, run):
    path = outside / "formats" / run / "Report.sso"
    text = path.read_text(encoding="utf-8")
    assert rows(saved(text.rstrip())) == rows(path)
    for tenths in range(1, 10):
        with pytest.raises(InputError, match="cut off"):
            srlib.read(saved(text[: len(text) * tenths // 10]))


def test_posterior_draws_lose_their_forecasts_and_take_the_eras_from_a_report(tmp_path, saved):
    draws = srlib.read(SAMPLES / "posteriors.sso")
    assert draws.shape == (15, 4)
    assert draws.iloc[-1].tolist() == [3, 2004, 64, 94]
    assert "--years" in draws.attrs["read"]
    assert rows(SAMPLES / "posteriors.sso", draw="median")[0] == [2000, 20, 60]
    shutil.copy(SAMPLES / "report_330.sso", tmp_path / "Report.sso")
    assert rows(saved(sample("posteriors.sso")), draw=1)[0] == [2001, 11, 51]
    with pytest.raises(InputError, match="cut off at line 4"):
        srlib.read(saved(sample("posteriors.sso")[:-20]))


def test_a_long_table_of_draws_is_lagged_within_each_draw(saved):
    lines = [f"{d},{y},{d * 10 + y % 10},{d * 100 + y % 10}\n" for y in range(2000, 2004) for d in (1, 2)]
    assert rows(saved("iter,year,ssb,rec\n" + "".join(lines)), lag=1)[2:4] == [
        ["1", 2002, 12, 103],
        ["2", 2000, 20, 201],
    ]


def test_sam_is_lagged_by_its_age_as_printed_or_as_csv(saved):
    expected = [[2000, 110, 520], [2001, 120, 530], [2002, 130, 540]]
    assert rows(SAMPLES / "sam.txt") == expected
    assert rows(saved('"","R(age 3)","Low","SSB"\n' + AGE_THREE.replace("\n", ",7\n")))[0] == [2000, 7, 4]
    with pytest.raises(InputError, match="row 6"):
        srlib.read(saved(sample("sam.txt")[:-38]))


def test_ices_takes_the_advice_and_leaves_out_assumed_recruits():
    path = SAMPLES / "ices.csv"
    assert rows(path, stock="aaa.27.1") == [[2000 + i, 10 + i, 51 + i] for i in range(4)]
    assert rows(path, stock="aaa.27.1", assessment="InitAdvice") == [
        [2000 + i, 20 + i, 61 + i] for i in range(3)
    ]
    assert len(rows(path, stock="bbb.27.2", ssb="SSB")) == 4
    assert len(rows(path, stock="ccc.27.3", lag=1)) == 3
    assert list(read_file(path, Options(), many=True).skipped) == ["bbb.27.2", "ccc.27.3"]


def test_casal2_is_already_paired():
    reading = read_file(SAMPLES / "casal2.log", Options())
    assert reading.pairs.iloc[1].tolist() == [2001, 350, 118]
    assert reading.curve.years_on_curve == (2000,)
    assert "2003 are on a bound" in reading.describe()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("stocks.csv", {}, "2 stocks .*--stock"),
        ("stocks.csv", {"stock": "hake"}, "nearest are North hake"),
        ("ices.csv", {"stock": "bbb.27.2"}, "'Biomass index'.*--ssb"),
        ("ices.csv", {"stock": "ccc.27.3"}, "no recruitment age.*--lag"),
        ("ices.csv", {"stock": "aaa.27.1", "assessment": 1999}, "takes 2004 Advice"),
        ("report_330.sso", {"lag": 1}, "twice"),
        ("report_330.sso", {"ssb": "x"}, "--ssb has no meaning"),
        ("casal2.log", {"lag": 1}, "twice"),
        ("plain.csv", {"lag": 5}, "too few pairs: 1"),
        ("plain.csv", {"lag": -1}, "whole number"),
        ("plain.csv", {"stock": "cod"}, "names no stocks"),
        ("plain.csv", {"ssb": "recruits"}, "different columns"),
        ("posteriors.sso", {"draw": 9}, "no draw 9"),
        ("absent.csv", {}, "no such file"),
    ],
)
def test_what_the_file_does_not_settle_names_the_option(name, options, message):
    with pytest.raises(InputError, match=message):
        srlib.read(SAMPLES / name, **options)


@pytest.mark.parametrize(
    ("name", "options", "count", "pair"),
    [
        ("formats/ss3_324_hake2015/Report.sso", {}, 41, [2000, 1.28636e6, 355588]),
        ("formats/ss3_330_simple_small/Report.sso", {}, 12, [2015, 18220.3, 6161.13]),
        ("formats/ss3_324_hake2015/derived_posteriors.sso", {}, 999 * 41, [1, 1970, 2.44481e6, 7.86056e6]),
        ("formats/sam_summary_cod/summary.txt", {}, 55, [1963, 145056, 651351]),
        ("formats/casal2_simple/estimate.log", {}, 38, [1974, 52583, 4.64515e6]),
        ("formats/ices_sag/SAG_summary.csv", {"stock": "pok.27.3a46"}, 49, [2015, None, 49673]),
        ("originals/RAMCore.rdata", {"stock": "SARDSA"}, 32, [1983, 1070, 8.37e8]),
    ],
)
def test_real_output(outside, name, options, count, pair):
    found = rows(outside / name, **options)
    assert len(found) == count
    assert any(all(b in (None, a) for a, b in zip(row, pair, strict=True)) for row in found)


def test_saithe_lagged_by_its_heading_gives_the_pairs_that_msy_made(outside):
    folder = outside / "fits" / "msy_saithe_north_sea"
    assert rows(folder / "unlagged.csv") == rows(folder / "data.csv")
