"""`srlib assess`, as a user runs it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from assessment.model_writer import write_model
from assessment.small_model import small_model

import srlib
from srlib.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(small_model(), "small")


def test_json_is_alone_on_standard_output_and_writes_nothing(capsys):
    assert main(["assess", "small", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assessment = srlib.Assessment(srlib.load_model("small"))
    assert found["converged"] and found["objective"] < assessment.objective()
    assert found["objective"] == pytest.approx(assessment.objective(found["parameters"]))
    assert found["objective"] == pytest.approx(sum(found["components"].values()))
    assert found["depletion"] == pytest.approx(found["ssb"]["2012"] / found["parameters"]["B0"])
    assert [path.name for path in Path().iterdir()] == ["small"]


def test_tables_are_written_and_the_pairs_are_lagged(capsys):
    assert main(["assess", "small/model.toml"]) == 0
    assert "SSB 2012 / B0" in capsys.readouterr().out
    path = pd.read_csv("small_assessment/trajectory.csv", index_col="year")
    pairs = srlib.read("small_assessment/pairs.csv").set_index("year")
    assert pairs.loc[2004].tolist() == pytest.approx([path.loc[2004, "ssb"], path.loc[2006, "recruits"]])
    fits = pd.read_csv("small_assessment/index_fits.csv")
    assert fits["residual"].sum() == pytest.approx(0, abs=1e-9), "at the best q, with equal CVs"


def test_mcmc_writes_draws_that_give_its_intervals(capsys):
    assert main(["assess", "small", "--mcmc", "--json", "--out", "out"]) == 0
    printed = capsys.readouterr()
    found, draws = json.loads(printed.out)["mcmc"], pd.read_csv("out/draws.csv")
    assert found["converged"] and "sampling" in printed.err and len(draws) == 4 * found["draws"]
    assert found["posterior"]["B0"]["median"] == pytest.approx(draws["B0"].median())
    np.testing.assert_allclose(draws["depletion"], draws["ssb_2012"] / draws["B0"])
    last = pd.read_csv("out/trajectory.csv").iloc[-1]
    assert last["depletion_upper_95"] == pytest.approx(draws["depletion"].quantile(0.975))


def test_an_unconverged_run_says_so_everywhere(capsys):
    assert main(["assess", "small", "--mcmc", "--max-gradients", "100", "--out", "out"]) == 0
    printed = capsys.readouterr()
    for text in (printed.out, printed.err, Path("out/summary.txt").read_text(encoding="utf-8")):
        assert "did NOT converge" in text
    for name in ("estimates", "trajectory"):
        assert not pd.read_csv(f"out/{name}.csv")["mcmc_converged"].any()


def test_a_bound_and_a_catch_not_taken_are_pointed_out(capsys):
    write_model(small_model({"parameters.B0.bounds": [100, 1000]}, trawl=900.0), "overfished")
    assert main(["assess", "overfished", "--json"]) == 0
    notes = " ".join(json.loads(capsys.readouterr().out)["notes"])
    assert "On a bound at the mode: B0" in notes and "u_max keeps trawl from taking its catch" in notes


def test_a_users_file_is_never_overwritten(capsys):
    assert main(["assess", "small", "--out", "out"]) == main(["assess", "small", "--out", "out"]) == 0
    Path("out/estimates.csv").write_text("mine")
    assert main(["assess", "small", "--out", "out"]) == 2
    assert Path("out/estimates.csv").read_text() == "mine" and "overwritten" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent"], "no such file"),
        (["small", "--seed", "1"], "Add --mcmc"),
        (["small", "--mcmc", "--draws", "0"], "--draws"),
    ],
)
def test_bad_input_exits_2(capsys, words, message):
    assert main(["assess", *words]) == 2
    assert message in capsys.readouterr().err


def test_a_model_that_cannot_be_computed_is_refused(capsys):
    write_model(small_model({"growth.all.linf": 1e200}), "giants")
    assert main(["assess", "giants"]) == 2
    assert "cannot be computed" in capsys.readouterr().err
    assert not Path("giants_assessment").exists()


def test_strict_fails_only_a_run_that_has_not_converged_and_still_writes_it(capsys):
    assert main(["assess", "small", "--strict", "--json"]) == 0
    assert main(["assess", "small", "--strict", "--mcmc", "--max-gradients", "100", "--out", "out"]) == 1
    assert "--strict" in capsys.readouterr().err and Path("out/estimates.csv").is_file()
