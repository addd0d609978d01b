"""Forecast skill: against sums done by hand, on known truths, and with the future hidden."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import srlib
from srlib.cli import main
from srlib.recruitment.forecast import MODELS, Skill

RICKER_AR1 = {"curve": "ricker", "ar1": True}


def stock(seed=0, n=40, rho=0.0, curve=True):
    rng = np.random.default_rng(seed)
    ssb = rng.lognormal(4, 0.8, n)
    errors = signal.lfilter([0.4], [1, -rho], rng.standard_normal(n + 20))[20:]
    recruits = np.exp(errors) * (5 * ssb * np.exp(-ssb / 300) if curve else 100)
    return pd.DataFrame({"year": np.arange(n) + 1981, "ssb": ssb, "recruits": recruits})


def stocks(count, **options):
    return pd.concat(stock(seed, **options).assign(stock=seed) for seed in range(count))


def test_scores_are_those_of_one_fit_at_a_time_across_a_gap():
    pairs = stock(rho=0.6).query("year != 2012")
    scores = srlib.forecast_skill(pairs, [RICKER_AR1, "two_step", "history"]).scores
    assert 2012 not in {*scores["year"], *(scores["year"] - scores["horizon"])}
    past, now = pairs.query("year <= 2010"), pairs.set_index("year").loc[2013]
    found, outcome = scores.query("year == 2013 and horizon == 3").set_index("model"), np.log(now["recruits"])

    fit, logs = srlib.fit(past, **RICKER_AR1), np.log(past["recruits"].to_numpy())
    last = logs[-1] - np.log(fit.predict(past["ssb"].iloc[-1]))
    sd = fit.sigma * np.sqrt(1 + fit.rho**2 + fit.rho**4)
    normal = stats.norm(np.log(fit.predict(now["ssb"])) + fit.rho**3 * last, sd)
    expected = normal.logpdf(outcome), outcome - normal.mean(), normal.cdf(outcome)
    assert tuple(found.loc["Ricker + AR(1)", "log_score":]) == pytest.approx(expected, rel=1e-5)

    kernel = stats.gaussian_kde(logs, 1.06 * len(logs) ** -0.2)
    assert found.loc["Resampled history", "log_score"] == pytest.approx(kernel.logpdf(outcome)[0])
    steps = srlib.fit_two_step(past)
    sigmas = np.maximum([steps.sigma_low, steps.sigma_high], np.sqrt(steps.sum_of_squares / (len(past) - 2)))
    low, high = stats.norm.cdf(outcome, [steps.low, steps.high], sigmas)
    assert found.loc["Two-step", "percentile"] == pytest.approx((steps.p * low + (1 - steps.p) * high)[0])


def test_nothing_from_the_future_leaks_in():
    def forecasts(pairs):
        own = srlib.Formula(lambda ssb, a, b: a * ssb**b, name="power")
        others = [own, {"curve": "ricker", "productivity": "markov"}]
        fitted = [srlib.fit(pairs, "ricker", covariates="sst"), srlib.fit(pairs, "ricker", errors="laplace")]
        scores = srlib.forecast_skill(pairs, [*MODELS, *others, *fitted], start=22).scores
        return scores.assign(
            forecast=np.log(scores["year"].map(pairs.set_index("year")["recruits"])) - scores["error"]
        )

    pairs = stock(n=30, rho=0.5).assign(sst=np.random.default_rng(1).normal(size=30))
    changed = pairs.copy()
    changed.loc[changed["year"] > 2004, "recruits"] *= 30
    changed.loc[changed["year"] > 2007, ["ssb", "sst"]] *= 5
    before, after = forecasts(pairs), forecasts(changed)
    made_earlier = (before["year"] - before["horizon"] <= 2004) & (before["year"] <= 2007)
    # The searches stop within this of their optima.
    np.testing.assert_allclose(before["forecast"][made_earlier], after["forecast"][made_earlier], atol=1e-5)
    later = before["year"] - before["horizon"] > 2004
    assert (before["forecast"] - after["forecast"])[later].abs().median() > 0.1


# The power is 0.73, with a standard error of 0.03 among 200 stocks.
@pytest.mark.parametrize(("curve", "least", "most"), [(True, 0.64, 1), (False, 0, 0.03)])
def test_a_curve_is_mostly_clearly_ahead_and_only_where_there_is_one(curve, least, most):
    skill = srlib.forecast_skill(stocks(200, curve=curve, n=60), ["ricker", "constant"], horizon=1)
    found = skill.difference("Ricker", "Constant")
    assert least <= (found["clear"] & (found["gain"] > 0)).mean() <= most
    # Estimates from 30 pairs or more, taken as exact, cost about two points of coverage.
    true = "Ricker" if curve else "Constant"
    assert skill.table.xs(true, level="model")["coverage"].mean() == pytest.approx(0.88, abs=0.015)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_equal_models_are_seldom_told_apart_even_when_their_luck_comes_in_runs(rho):
    gains = signal.lfilter([1], [1, -rho], np.random.default_rng(0).standard_normal((2000, 40)))[:, 20:]
    index = pd.MultiIndex.from_product([range(2000), [1], range(20)], names=["stock", "horizon", "year"])
    scores = pd.DataFrame({"a": gains.ravel(), "b": 0.0}, index).rename_axis(columns="model").stack()
    found = Skill(scores.rename("log_score").reset_index(), ()).difference("a", "b")
    # The nominal 5%, and three standard errors.
    assert 0.01 < found["clear"].mean() < 0.065


def test_a_stock_scores_the_same_alone_and_among_others():
    table = pd.concat([stock(n=n, seed=n, rho=0.4).assign(stock=f"s{n}") for n in (5, 18, 33)])
    together = srlib.forecast_skill(table)
    assert "1 of 3 stocks have too few pairs" in together.notes[-1]
    alone = srlib.forecast_skill(stock(n=18, seed=18, rho=0.4)).table
    pd.testing.assert_frame_equal(together.table.loc["s18"].sort_index(), alone.sort_index(), atol=1e-4)


def test_a_forecast_that_one_model_cannot_make_is_left_out_for_all():
    skill = srlib.forecast_skill(stock(), ["ricker", {"curve": "ricker", "regimes": [2010]}], horizon=1)
    assert skill.scores.groupby("model")["year"].agg(set).tolist() == [{*range(2001, 2021)} - {2010}] * 2
    assert "1 of 20 forecasts" in skill.notes[1] and "hindsight" in skill.notes[2]
    assert (
        len(skill.plot().lines) == 2 and "Ricker + shift" in repr(skill) and "<table" in skill._repr_html_()
    )


@pytest.mark.parametrize(
    ("pairs", "options", "words"),
    [
        (stock(n=6), {}, "over 6 pairs, and there are 6"),
        (stock(), {"horizon": 0}, "horizon must be"),
        (stock(), {"models": ["rickre"]}, "Did you mean 'ricker'"),
        (stock(), {"models": [{"ar1": True}]}, "name its curve"),
        (stock(), {"models": [RICKER_AR1, RICKER_AR1]}, "Name them in a dict"),
        (stock().assign(year=range(0, 400, 10)), {}, "gaps are longer"),
    ],
)
def test_bad_input_is_named(pairs, options, words):
    with pytest.raises(srlib.InputError, match=words):
        srlib.forecast_skill(pairs, **options)


def test_the_command_sets_the_model_beside_its_plain_curve(tmp_path, capsys):
    stock(rho=0.8).to_csv(path := tmp_path / "pairs.csv", index=False)
    command = ["fit", str(path), "--lag", "0", "--curve", "ricker", "--ar1", "--forecast"]
    assert main([*command, "--json"]) == 0
    scores = pd.DataFrame(json.loads(capsys.readouterr().out)["forecast"]["scores"])
    assert set(scores["horizon"]) == {1, 2, 3, 4, 5} and scores["model"][0] == "Ricker + AR(1)"
    assert set(scores["model"]) == {"Ricker + AR(1)", "Ricker", "Constant", "Two-step", "Resampled history"}
    assert main(command) == 0 and "Resampled history" in capsys.readouterr().out
