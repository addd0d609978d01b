"""`srlib assess --sensitivity`, as a user runs it."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from assessment.model_writer import write_model
from assessment.small_model import small_model

import srlib
from srlib.assessment.sensitivity import age_structured
from srlib.cli import main
from srlib.report import sensitivity as study

CASAL2 = Path(__file__).parents[1] / "casal2_config" / "small" / "config.csl2"


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(small_model({"title": "Cod <b>& $x^$"}), "small")


def test_the_page_says_how_far_b0_and_status_move(capsys):
    assert main(["assess", "small", "--sensitivity", "--strict"]) == 0
    runs = pd.read_csv("small_sensitivity/runs.csv", index_col="run")
    model = srlib.load_model("small")
    choice = model.spec.year_classes.changed(form="unstandardised", sigma_r=1.0)
    by_hand = srlib.Assessment(model, choice).best_mode().parameters["B0"]
    assert len(runs) == 16 and runs.loc["unstandardised, sigma_r=1", "b0"] == pytest.approx(by_hand)
    rows = runs.query("form == 'deviations' and sigma_r != 'nearly uniform'")
    page = Path("small_sensitivity/sensitivity.html").read_text(encoding="utf-8")
    for text in (page, capsys.readouterr().out):
        assert f"B0 varies by {rows['b0'].max() / rows['b0'].min() - 1:.0%}" in text
        assert f"between {rows['status'].min():.0%} and {rows['status'].max():.0%}" in text
    assert "Cod &lt;b&gt;&amp; $x^$" in page


def test_a_casal2_configuration_gives_json_and_no_files(monkeypatch, capsys):
    monkeypatch.setattr(study, "SIGMA_R", (0.2, 1.0))
    assert main(["assess", str(CASAL2), "--sensitivity", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [run["run"] for run in found["runs"][:2]] == ["as given", "standardised, sigma_r=0.2"]
    assert list(found["spread"]) == ["standardised", "unstandardised", "deviations"]
    assert [path.name for path in Path().iterdir()] == ["small"]


@pytest.mark.usefixtures("in_this_process")
def test_ctrl_c_keeps_the_finished_runs_and_failed_ones_are_left_out(monkeypatch, capsys):
    sampled = []

    def sample(model, choice, sampler):
        if len(sampled) == 3 and "stopped" not in sampled:
            sampled.append("stopped")
            raise KeyboardInterrupt
        sampled.append(choice)
        level, ones = np.array([0.9, 1, 1.1]) * choice.sigma_r, np.ones(len(model.years))
        summary = {"b0": 1000 + 1000 * level, "depletion": level / 2, "ssb": ones, "relative_ssb": [ones] * 3}
        return summary | {
            "converged": choice.sigma_r != 1.5,
            "r_hat": 1,
            "effective_draws": 1,
            "divergent": 0,
        }

    monkeypatch.setattr(age_structured, "_sample", sample)
    words = ["assess", "small", "--sensitivity", "--mcmc", "--out", "out"]
    assert main(words) == 130
    assert main([*words, "--strict"]) == 1
    # The model as given is one of the 15 others, and is not sampled twice.
    assert len(sampled) == 15 + 1
    printed = capsys.readouterr()
    assert "12 of 15 long runs to do" in printed.err and " left" in printed.err
    assert "between 10% and 50%. That leaves out 1 of the runs, which did NOT converge" in printed.out
    assert main(words) == 0 and len(sampled) == 16


def test_a_model_without_estimated_year_classes_is_refused(capsys):
    model = small_model()
    write_model(replace(model, year_classes=model.year_classes.assign(estimated=False)), "steady")
    assert main(["assess", "steady", "--sensitivity"]) == 2
    assert "estimates no year classes" in capsys.readouterr().err
    assert not Path("steady_sensitivity").exists()
