"""`srlib.read`, and so `fit` and `report`, take whatever `srlib.read_stock` takes."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from readers import synthesis_run as run

import srlib
from srlib.cli import main
from srlib.errors import PairsOnly

pytestmark = pytest.mark.filterwarnings("ignore::srlib.SrlibWarning")
CASES = Path(__file__).parent / "cases" / "at_age"


@pytest.mark.parametrize(
    ("name", "options", "count", "first"),
    [
        ("taf_folder", {}, 21, [2001, 19105.0, 41401]),
        ("lowestoft", {}, 21, [2001, 19698.7, 41401]),
        ("blocks.csv", {}, 21, [2001, 22169.0, 41401]),
        ("winter_rings.csv", {"lag": 1}, 21, [2001, 22800.9, 15238]),
        ("assumed_recruits.csv", {}, 18, [2001, 22168.9, 41401]),
        ("taf_folder", {"female_share": 0.5}, 21, [2001, 19105.0 / 2, 41401]),
    ],
)
def test_the_pairs_and_the_years_left_out_are_the_stocks(name, options, count, first):
    pairs, stock = srlib.read(CASES / name, **options), srlib.read_stock(CASES / name, **options)
    assert (len(pairs), pairs.iloc[0].tolist()) == (count, pytest.approx(first, rel=1e-4))
    assert pairs.equals(stock.pairs)
    left_out = [
        {line for line in text.splitlines() if line.startswith("Left out")}
        for text in (pairs.attrs["read"], stock.describe())
    ]
    assert left_out[0] == left_out[1] != set()


def test_fit_warns_of_an_ssb_that_is_not_the_assessments_and_takes_the_cure(tmp_path, capsys):
    folder = shutil.copytree(CASES / "taf_folder", tmp_path / "taf", copy_function=shutil.copyfile)
    (srlib.read_stock(folder).ssb / 2).rename("SSB").to_csv(folder / "output" / "summary.csv")
    said = []
    for cure in ([], ["--female-share", "0.5"]):
        assert main(["fit", str(folder), "--curve", "ricker", "--json", "--years", "2003-2020", *cure]) == 0
        found = json.loads(capsys.readouterr().out)
        said.append((found["n"], "--female-share 0.5" in " ".join(found["cautions"])))
    assert said == [(18, True), (18, False)]


@pytest.mark.parametrize("whole", [True, False])
def test_a_workbooks_summary_serves_only_if_it_is_asked_for_or_the_tables_are_not_whole(tmp_path, whole):
    summary = pd.DataFrame({"year": range(2001, 2011), "ssb": range(1, 11), "recruits": range(11, 21)})
    with pd.ExcelWriter(path := tmp_path / "stock.xlsx") as book:
        summary.to_excel(book, sheet_name="pairs", index=False)
        for table in CASES.glob("taf_folder/*/*.csv" if whole else "taf_folder/output/*.csv"):
            pd.read_csv(table).to_excel(book, sheet_name=table.stem, index=False)
    assert len(srlib.read(path)) == (21 if whole else 10)
    assert len(srlib.read(path, ssb="ssb")) == 10


def test_what_read_stock_calls_pairs_only_gives_pairs(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "Report.sso").write_text(run.report().replace("Durations: 1", "Durations: 0.25"))
    for path, count in ((tmp_path, len(run.MAIN)), (CASES / "forecast_rounding.csv", 19)):
        with pytest.raises(PairsOnly):
            srlib.read_stock(path)
        assert len(srlib.read(path)) == count


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("weight_999.csv", {}, "--missing=999"),
        ("taf_folder", {"ssb": "x"}, "--ssb has no meaning"),
        ("forecast_rounding.csv", {"plus_group": False}, "--no-plus-group has no meaning"),
        ("biomass_as_recruits.csv", {}, "'N1'.*could each be the recruits"),
        ("all_flagged.csv", {"stock": "Heron River"}, "--keep-all"),
    ],
)
def test_a_refusal_names_its_cause(name, options, cause):
    with pytest.raises(srlib.InputError, match=cause):
        srlib.read(CASES / name, **options)
