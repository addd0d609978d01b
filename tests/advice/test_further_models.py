"""The general fitter's models reach the reference points and the projections, with the future as chosen."""

import json

import numpy as np
import pandas as pd
import pytest

import srlib
from srlib.cli import main

QUICK = {"fbar": (2, 4), "blim": 600, "replicates": 50, "years": 60, "kept": 20}
BIOLOGY = srlib.Biology([0.2, 0.6, 1.2], [0, 0.4, 1], 0.5, 1)


def cushing(ssb, a, b):
    return a * ssb**b


@pytest.fixture(scope="module")
def stock(history):
    return srlib.read_stock(history)


def test_the_future_of_a_covariate_is_chosen_and_scales_recruitment(stock):
    warmth = np.resize([0, 1.0], len(stock.pairs))
    pairs = stock.pairs.assign(warmth=warmth, recruits=stock.pairs.recruits * 2**warmth)
    with pytest.raises(srlib.InputError, match="Say which warmth the future has"):
        srlib.reference_points(stock, srlib.fit(pairs, "constant", covariates="warmth"), **QUICK)
    cold, warm = (srlib.fit(pairs, "constant", covariates="warmth", future={"warmth": x}) for x in (0, 1))
    for size in (
        lambda fit: srlib.reference_points(stock, fit, **QUICK).estimates["msy"],
        lambda fit: srlib.equilibrium(stock, fit, fbar=(2, 4)).estimates["msy"],
        lambda fit: srlib.project(fit, pairs, BIOLOGY, replicates=5, seed=1).recruits.mean(),
    ):
        assert size(warm) / size(cold) == pytest.approx(np.exp(warm.estimates["effect_warmth"]), rel=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"curves": srlib.Formula(cushing, {"b": (0, 0.9)})},
        {"curves": "depensatory_beverton_holt"},
        {"curves": "beverton_holt", "spr0": 7, "priors": {"steepness": (0.8, 0.1)}},
        {"curves": "beverton_holt", "productivity": "random-walk", "future": {"productivity": "mean"}},
        {"curves": "beverton_holt", "productivity": "markov", "future": {"productivity": "mean"}},
    ],
)
def test_each_model_gives_about_the_yield_of_the_past(stock, options):
    points = srlib.ices_points(stock, "fit", **QUICK, **options)
    per_recruit = srlib.equilibrium(stock, points.recruitment, fbar=(2, 4))
    table, usual = points.at_constant_f, stock.pairs.recruits.mean()
    expected = usual * per_recruit.at(0.45).ypr[0]
    assert np.interp(0.45, table.f, table.landings_median) == pytest.approx(expected, rel=0.2)
    assert points.estimates["f_lim"] > 0
    assert per_recruit.estimates["f_msy"] == pytest.approx(points.uncapped["f_msy"], rel=0.25)
    future = srlib.project(points.recruitment, stock.pairs, BIOLOGY, years=1, seed=1)
    assert np.median(future.recruits) == pytest.approx(usual, rel=0.3)


def test_the_command_takes_a_covariate_and_says_what_future_it_has(history, tmp_path, capsys):
    history.to_csv(stock := tmp_path / "stock.csv", index=False)
    pd.DataFrame({"year": range(1991, 2021), "sst": np.sin(range(30))}).to_csv(sst := tmp_path / "sst.csv")
    options = ["--fbar", "2-4", "--blim", "hinge", "--curve", "hs", "--replicates", "20", "--horizon", "60"]
    options += ["--json", "--covariate", "sst"]
    command = ["reference-points", str(stock), *options, "--covariate-file", str(sst)]
    assert main(command) == 2
    assert "--future sst=last" in capsys.readouterr().err
    assert main([*command, "--future", "sst=0.5"]) == 0
    assert "The future holds sst at 0.5" in json.loads(capsys.readouterr().out)["settings"][1]
