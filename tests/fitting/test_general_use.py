"""Formulas, covariates, futures and verdicts, as a user meets them in Python and in `srlib fit`."""

import json
import pickle
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import srlib
from srlib.cli import main
from srlib.recruitment.curves import future
from srlib.recruitment.curves.forms import Curve
from srlib.recruitment.curves.verdicts import RATES, SCENARIOS


def own_curve(ssb, a, b):
    return a * ssb / (1 + b * ssb)


def mortality(xp, ssb, shape, gamma):
    return xp.log1p(ssb / shape)


@pytest.fixture(scope="module")
def climate():
    return pd.DataFrame({"year": range(1975, 2015), "SST": np.random.default_rng(1).normal(10, 1, 40)})


@pytest.fixture(scope="module")
def warmed(simulate, climate):
    """Simulated pairs whose ln R rises by 0.5 with each degree in the year after spawning."""
    pairs = simulate()
    return pairs.assign(recruits=pairs["recruits"] * np.exp(0.5 * (climate["SST"].to_numpy()[6:36] - 10)))


def test_a_formula_does_all_that_a_named_curve_does(pairs):
    pairs = pairs * [1, 1e4, 1e-2]
    both = srlib.compare(pairs, [srlib.Formula(own_curve), "beverton_holt"], spr0=2e6)
    own, named = pickle.loads(pickle.dumps(both["own_curve"])), both["beverton_holt"]
    assert both.weights["own_curve"] == pytest.approx(0.5)
    assert own.estimates["steepness"] == pytest.approx(named.estimates["steepness"])
    ours, theirs = srlib.profile(own, "a"), srlib.profile(named, "alpha")
    assert [ours.lower, ours.upper] == pytest.approx([theirs.lower, theirs.upper], rel=1e-3)
    assert np.allclose(srlib.jackknife(own)["a"], srlib.jackknife(named)["alpha"], rtol=1e-4)
    resampled = pickle.loads(pickle.dumps(srlib.bootstrap(own, replicates=10)))
    assert np.allclose(resampled.band([5e5]), srlib.bootstrap(named, replicates=10).band([5e5]))
    many = srlib.fit_many(pairs.assign(stock="x"), [own.model.curve, "ricker"])
    assert many["a"][0] == pytest.approx(own.parameters["a"])
    for result in (both, resampled, ours, many):
        assert result.plot().has_data()
    plt.close("all")


def test_a_custom_curve_has_a_band_and_pickles(pairs):
    curve = Curve("mine", "Mine", ("alpha", "beta"), "", "", mortality=mortality)
    ours, theirs = (srlib.bootstrap(srlib.fit(pairs, one), replicates=10) for one in (curve, "beverton_holt"))
    assert np.allclose(pickle.loads(pickle.dumps(ours)).band([50]), theirs.band([50]))


def test_a_formula_takes_signed_parameters_and_says_when_one_runs_away(pairs):
    signed = srlib.Formula(lambda ssb, a, b: ssb * np.exp(a + b * ssb), dict.fromkeys("ab", (None, None)))
    assert srlib.fit(pairs, signed).nll == pytest.approx(srlib.fit(pairs, "ricker").nll)
    rising = pairs.assign(recruits=pairs["recruits"] * pairs["ssb"] ** 2)
    assert srlib.fit(rising, srlib.Formula(own_curve)).notes[0].startswith("b ran to a limit")


def test_a_covariate_is_joined_at_its_lag_and_gaps_are_reported(warmed, climate):
    with pytest.warns(srlib.DataNotice, match="want of SST, at a lag of 1: 1989"):
        fit = srlib.fit(
            warmed, "beverton_holt", covariates=climate.query("year != 1990")[::-1], covariate_lag=1
        )
    assert (fit.n, fit.estimates["effect_SST"]) == (29, pytest.approx(0.5, abs=0.15))
    same_years = srlib.fit(warmed, "beverton_holt", exclude=1989)
    assert fit.verdicts["SST"].gain == pytest.approx(same_years.aicc - fit.aicc)
    assert np.sqrt((fit.residuals["residual"] ** 2).mean()) == pytest.approx(fit.sigma)
    assert not srlib.fit(warmed, "beverton_holt", covariates=climate).verdicts["SST"].supported
    # A drawn pair keeps its own year's covariate.
    drawn = srlib.bootstrap(fit, "pairs", 30).estimates["effect_SST"]
    assert drawn.min() > 0.2


def test_each_of_many_stocks_has_its_own_covariate(warmed, climate):
    one = warmed.assign(x=climate["SST"].to_numpy()[6:36], stock="a")
    table = srlib.fit_many(pd.concat([one, one.assign(x=-2 * one["x"], stock="b")]), "ricker", covariates="x")
    assert table["effect_x"][0] == pytest.approx(-2 * table["effect_x"][1])


def test_the_future_is_chosen_and_never_assumed(warmed, climate):
    fit = srlib.fit(warmed, "ricker", covariates=climate, covariate_lag=1, productivity="markov")
    with pytest.raises(srlib.InputError, match="Say which productivity the future has"):
        future.last_level(fit)
    with pytest.raises(srlib.InputError, match="Say which SST"):
        future.last_level(fit.assuming(productivity="low"))
    assert future.last_level(fit.assuming(productivity="low", SST="mean")) == 1
    warm = fit.assuming(productivity="high", SST=fit.model.covariates[0].mean + 2)
    assert future.last_level(warm) == pytest.approx(
        fit.estimates["high"] * np.exp(2 * fit.estimates["effect_SST"])
    )
    last = fit.assuming(productivity="last", SST="last")
    assert future.last_level(last) == pytest.approx(fit.predict(9.0, 2009) / fit.predict(9.0))
    period = fit.assuming(productivity=range(2000, 2010), SST="mean")
    assert future.last_level(period) == pytest.approx(
        np.exp(np.log(fit.productivity["level"].loc[2000:]).mean())
    )
    assert "productivity as in 2000" in future.in_words(period)


@pytest.mark.parametrize("productivity", ["random-walk", "markov"])
def test_changing_productivity_is_drawn_and_resampled_only_in_the_valid_way(warmed, productivity):
    fit = srlib.fit(warmed, "ricker", productivity=productivity)
    for kind in ("pairs", "residual"):
        with pytest.raises(srlib.InputError, match="Use kind='parametric'"):
            srlib.bootstrap(fit, kind)
    assert len(srlib.bootstrap(fit, replicates=5).plot().get_legend().texts) == 3
    assert fit.productivity.plot().has_data()
    assert "Of simulated 40-year stocks" in fit._repr_html_()
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"productivity": "walk"}, "productivity must be one of"),
        ({"productivity": "markov", "ar1": True}, "one at a time"),
        ({"productivity": "markov", "errors": "laplace"}, "need lognormal errors"),
        ({"productivity": "random-walk", "future": {"productivity": "high"}}, "Say which productivity"),
        ({"productivity": "random-walk", "future": {"productivity": [2005, 2030]}}, "Say which productivity"),
        ({"future": {"productivity": "last"}}, "no changing productivity"),
        ({"priors": {"steepness": (0.7, 0.1)}}, "also give spr0"),
        ({"priors": {"steepness": (70, 10)}, "spr0": 2}, "mean from 0.2 to 1"),
        ({"priors": {"alpha": (3, 0)}}, "positive sd"),
        ({"priors": {"alpha": (3, 1)}, "fixed": {"alpha": 3}}, "cannot have a prior"),
        ({"covariates": "sbb"}, "Did you mean 'ssb'"),
        ({"covariates": {"year": range(1980, 2010), "x": 1.0}}, "never varies"),
        ({"covariates": {"year": [1990, 1990], "x": [1, 2]}}, "more than one value for 1990"),
        ({"covariates": {"year": [1990], "x": ["warm"]}}, "numbers only"),
        ({"covariates": {"x": range(30)}}, "column named year"),
        ({"covariates": "ssb", "covariate_lag": 0.5}, "whole number of years"),
        ({"covariate_lag": 1}, "no covariate"),
        ({"curve": srlib.Formula(lambda ssb, a: -a * ssb)}, "was not positive"),
        ({"curve": "saila_lorda", "spr0": 2, "fixed": {"steepness": 0.7}}, "can have a prior"),
    ],
)
def test_bad_options_are_named(pairs, options, message):
    with pytest.raises(srlib.InputError, match=message):
        srlib.fit(pairs, **{"curve": "beverton_holt"} | options)


def test_bad_formulas_are_named():
    with pytest.raises(srlib.InputError, match="'sigma' for something else"):
        srlib.Formula(lambda ssb, sigma: ssb)
    with pytest.raises(srlib.InputError, match="no parameter 'c'"):
        srlib.Formula(own_curve, {"c": (0, 1)})
    with pytest.raises(srlib.InputError, match="another name"):
        srlib.Formula(own_curve, name="ricker")


@pytest.mark.parametrize(("kind", "scenario"), [("random-walk", "autocorrelated"), ("covariate", "true")])
def test_the_stored_rates_are_those_of_the_simulation(kind, scenario):
    study = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "selection.py"))
    # Three standard errors of a percentage among 200 stocks.
    assert study["rates"](kind, scenario, 200, seed=2) == pytest.approx(
        RATES[kind][SCENARIOS.index(scenario)], abs=10.6
    )


@pytest.mark.filterwarnings("ignore::srlib.DataNotice")
def test_the_command_takes_covariates_from_either_table(warmed, climate, tmp_path, capsys):
    climate = climate.assign(SST=climate["SST"].mask(climate["year"] == 1990, -999))
    warmed.to_csv(tmp_path / "pairs.csv", index=False)
    climate.to_csv(tmp_path / "climate.csv", index=False, sep=";", decimal=",")
    warmed.merge(climate).to_csv(tmp_path / "both.csv", index=False)
    shared = [
        "--curve=ricker",
        "--covariate=SST",
        "--covariate-lag=1",
        "--missing=-999",
        "--exclude=2009",
        "--json",
    ]
    shared += ["--prior", "effect_SST=0,0.2", "--productivity", "random-walk"]
    found = []
    for files in (
        [tmp_path / "both.csv"],
        [tmp_path / "pairs.csv", "--covariate-file", tmp_path / "climate.csv"],
    ):
        assert main(["fit", *map(str, files), *shared]) == 0
        found.append(json.loads(capsys.readouterr().out))
    (fit,) = found[0]["fits"]
    assert fit["parameters"] == pytest.approx(found[1]["fits"][0]["parameters"])
    assert found[0]["n"] == len(fit["productivity"]) == 28
    assert 0.2 < fit["parameters"]["effect_SST"] < fit["without_priors"]["effect_SST"]
    assert fit["verdicts"]["SST"]["supported"]
    assert not fit["verdicts"]["productivity"]["supported"]


def test_the_command_prints_verdicts_with_their_rates(pairs, tmp_path, capsys):
    pairs.to_csv(path := tmp_path / "pairs.csv", index=False)
    assert (
        main(["fit", str(path), "--curve", "saila_lorda,ricker", "--productivity", "markov", "--convert"])
        == 0
    )
    text = " ".join(capsys.readouterr().out.split())
    for words in ("do not support depensation", "do not support two regimes", "Where it was false", "p_high"):
        assert words in text
    assert main(["report", str(path), "--curve", "saila_lorda"]) != 0
    assert "Use srlib fit" in capsys.readouterr().err
