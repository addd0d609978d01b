import gzip
import re

import numpy as np
import pandas as pd
import pytest
from readers import synthesis_run as run

import srlib
from srlib.advice.schedules import make_schedules
from srlib.errors import InputError, PairsOnly
from srlib.readers import source

QUARTERS = (0.25, 0.25, 0.5)


def read(folder, text, **options):
    (folder / "Report.sso").write_text(text, encoding="utf-8")
    return srlib.read_stock(folder, **options)


def assert_same_pairs(stock, path):
    own = srlib.read(path)
    own.attrs.clear()
    pd.testing.assert_frame_equal(stock.pairs, own, rtol=1e-4, check_dtype=False)


@pytest.mark.parametrize(
    "structure",
    [
        {"sexes": 2},
        {"share": 0.4, "spawning": (1, 0.3)},
        {"sexes": 2, "seasons": QUARTERS, "spawning": (2, 0.1), "settling": (0, 3)},
        {"seasons": QUARTERS, "spawning": (3, 0.0), "settling": (1, 1)},
    ],
    ids=str,
)
def test_the_table_has_the_females_true_rates_and_the_runs_ssb_and_catch(tmp_path, structure):
    stock = read(tmp_path, run.report(**structure))
    f = sum(run.effort(2012, fleet) * selectivity for fleet, selectivity in run.SELECTIVITY.items())
    assert stock.matrix("f")[-6:, -1] == pytest.approx(f[1:], rel=1e-3)
    assert stock.matrix("m")[-6:, -1] == pytest.approx(run.M[1][1:], rel=1e-3)
    assert stock.check.gap < 1e-4
    assert stock.history["catch"].to_numpy() == pytest.approx(stock.reported["catch"].to_numpy())
    numbers, z = stock.matrix("numbers"), stock.matrix("f") + stock.matrix("m")
    assert numbers[1:-1, 1:] == pytest.approx((numbers * np.exp(-z))[:-2, :-1], rel=1e-4)
    assert stock.lag == structure.get("settling", [0])[0]
    assert any("two sexes" in text for text in stock.cautions) == ("sexes" in structure)
    assert_same_pairs(stock, tmp_path)


def test_two_sexes_keep_spawning_output_per_recruit_exact_without_fishing(tmp_path):
    alive = 0.5 * np.exp(-np.cumsum([0, *run.M[1][:-1]]))
    alive[-1] /= 1 - np.exp(-run.M[1][-1])
    schedules = make_schedules(read(tmp_path, run.report(sexes=2)), (2, 4), (2010, 2012))
    assert schedules.per_recruit(0)["ssb"][0] == pytest.approx(alive @ run.FECUNDITY, rel=1e-3)


def test_a_catch_taken_in_midyear_gives_the_true_m(tmp_path):
    assert read(tmp_path, run.report(pope=True)).matrix("m")[:, -1] == pytest.approx(run.M[1], rel=1e-3)


def test_discards_and_what_the_run_says_of_itself(tmp_path):
    stock = read(tmp_path, run.report(discards=True))
    first, second = (run.effort(2012, fleet) * run.SELECTIVITY[fleet] for fleet in (1, 2))
    landed = (stock.matrix("landings_numbers") / stock.matrix("catch_numbers"))[:, -1]
    assert landed == pytest.approx((first * run.KEPT + second) / (first + second), rel=1e-4)
    assert (stock.fbar, stock.sigma_r, stock.years[-1]) == ((2, 4), 0.5, 2012)
    assert stock.ssb_sigma == pytest.approx(0.15, rel=1e-4)
    assert stock.units == {"biomass": "t", "recruits": "thousands"}
    assert stock.reasons == {"early era": [2001, 2002], "late era": [2012], "forecast": [2013]}


def test_eggs_are_not_called_tonnes_and_the_users_ages_win(tmp_path):
    stock = read(tmp_path, run.report().replace("0.005 0.01 0.01", "0.005 0.01 37"), fbar=(1, 3))
    assert (stock.units["biomass"], stock.fbar) == ("spawning output", (1, 3))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (r"\n1( 1 1 2005 1 B)", r"\n2\1", "2 areas"),
        ("PARAMETERS", "PARAMETERS\n2 Herm_Infl_age 5", "hermaphroditism"),
        ("Durations: 1", "Durations: 0.25", "3 months"),
        ("CATCH_AT_AGE", "OTHER_TABLE", "without the table CATCH_AT_AGE"),
        (r"(2005 1 [BM] TIME \S+ )", r"\g<1>9", "not the survivors"),
        (r"(1 2005 TIME 1 )", r"\g<1>1", "its SSB is up to"),
        (r"(2005 1 B TIME) \S+", r"\1 -nan(ind)", r"nan\(ind\)"),
    ],
)
def test_what_cannot_be_collapsed_is_named_and_its_pairs_still_serve(tmp_path, old, new, cause):
    with pytest.raises(PairsOnly, match=cause):
        read(tmp_path, re.sub(old, new, run.report()))
    assert srlib.read(tmp_path)["year"].tolist() == list(run.MAIN)


def test_draws_beside_a_gzipped_report_take_its_main_era(tmp_path, monkeypatch):
    (tmp_path / "Report.sso.gz").write_bytes(gzip.compress(run.report().replace("\n", "\r\n").encode()))
    names = [f"{name}_{year}" for name in ("SSB", "Recr") for year in run.YEARS]
    draws = [run.line(i, *range(100 * i, 100 * i + len(names))) for i in (1, 2, 3)]
    (tmp_path / "derived_posteriors.sso").write_text("\n".join([run.line("Iter", *names), *draws]))
    stock = srlib.read_stock(tmp_path)
    assert stock.draws["year"].tolist() == 3 * list(run.MAIN)
    assert stock.draws.iloc[-1].tolist() == [3, 2011, 310, 322]
    monkeypatch.setattr(source, "MAX_BYTES", 2 * (tmp_path / "Report.sso.gz").stat().st_size)
    with pytest.raises(InputError, match="over the limit"):
        srlib.read_stock(tmp_path)


@pytest.mark.parametrize(
    ("folder", "msy", "fbar"),
    [
        ("assessments/ss_herring", 134161, (3, 7)),
        ("assessments/ss_adriatic_hake", 14314, (1, 4)),
        ("formats/ss3_324_hake2015", 364680, (3, 8)),
        ("formats/ss3_330_simple_small", 4962.01, (6, 15)),
    ],
)
def test_real_runs_give_their_own_ssb_pairs_and_msy(outside, folder, msy, fbar):
    stock = srlib.read_stock(outside / folder)
    assert (stock.own_points["msy"], stock.fbar, stock.units["biomass"]) == (msy, fbar, "t")
    assert stock.check.gap < 1e-4
    assert_same_pairs(stock, outside / folder)
    gaps = re.search(r"run's by (\S+)% and its catch by (\S+)%", stock.describe()).groups()
    assert max(abs(float(gap)) for gap in gaps) < 3


@pytest.mark.parametrize(("basis", "where"), [("calculate_FMSY", "own curve"), ("set_Fmsy=Fspr", "the SPR")])
def test_a_table_that_misses_the_runs_msy_says_so(outside, tmp_path, basis, where):
    text = gzip.decompress((outside / "assessments/ss_herring/Report.sso.gz").read_bytes()).decode()
    text = text.replace("Dead_Catch_MSY 134161", "Dead_Catch_MSY 150000").replace("calculate_FMSY", basis)
    assert re.search(rf"{where}.* by .0\.\d% and its catch by -10\.", read(tmp_path, text).cautions[-1])


def test_a_closure_at_the_end_is_no_forecast(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "effort", lambda year, fleet: 0.2 * (year < 2009))
    assert_same_pairs(read(tmp_path, run.report()), tmp_path)
    assert read(tmp_path, run.report(), keep_all=True).reasons == {"outside the run's years by age": [2013]}
