import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import srlib
from srlib import InputError
from srlib.advice.salmon import ricker_points

YEARS = {"fbar": (2, 4), "biology_years": (2011, 2020)}
ONE_AGE = pd.DataFrame({"age": [1], "f": 1.0, "m": 0.2, "maturity": 1.0, "stock_weight": 2.0})


def exact(curve, **parameters):
    pairs = pd.DataFrame({"year": range(8), "ssb": np.arange(1, 9.0), "recruits": [3, 1, 4, 1, 5, 9, 2, 6]})
    return srlib.fit(pairs, curve, fixed=parameters)


def salmon_pairs(alpha=5, sigma=0.3, seed=1):
    rng = np.random.default_rng(seed)
    spawners = rng.uniform(100, 2500, 30)
    recruits = alpha * spawners * np.exp(-spawners / 1000 + rng.normal(0, sigma, 30))
    return pd.DataFrame({"year": range(1981, 2011), "ssb": spawners, "recruits": recruits})


def test_per_recruit_sums_follow_one_cohort_to_its_end(at_age):
    f, alive, spawned, landed = 0.35, 1.0, 0, 0
    for age in range(300):
        row = at_age.iloc[min(age, 4)]
        fishing = f * row.f / at_age.f[1:4].mean()
        spawned += alive * np.exp(-0.2 * fishing - 0.3 * row.m) * row.maturity * row.stock_weight
        deaths = alive * (1 - np.exp(-fishing - row.m))
        landed += deaths * fishing / (fishing + row.m) * row.landings_numbers / 100 * row.landings_weight
        alive -= deaths
    found = srlib.equilibrium(at_age, fbar=(2, 4)).at(f)
    assert_allclose(found[["spr", "ypr"]], [[spawned, landed]])


def test_one_age_has_closed_forms():
    # Yield per recruit is 2 F / (F + M), and spawners per recruit are 2 / (1 - exp(-F - M)).
    result = srlib.equilibrium(ONE_AGE, exact("beverton_holt", alpha=0.2, beta=10), fbar=1)
    found = result.estimates
    assert found["f_01"] == pytest.approx(0.2 * (np.sqrt(10) - 1))
    assert found["f_spr40"] == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)
    assert found["f_crash"] == pytest.approx(-np.log(1 - 0.4) - 0.2)
    assert np.isnan(found["f_max"])
    assert "f_max does not exist" in result.notes[0]


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker", "hockey_stick", "generalised", "constant"])
def test_msy_is_the_top_of_the_yield_curve_and_replaces_itself(history, curve):
    fit = srlib.fit(srlib.read_stock(history).pairs, curve)
    result = srlib.equilibrium(history, fit, **YEARS)
    found = result.estimates
    assert found["msy"] >= result.at(np.linspace(0, 3, 3001)).landings.max()
    assert fit.predict(found["b_msy"]) * result.at(found["f_msy"]).spr[0] == pytest.approx(found["b_msy"])
    if curve == "constant":
        assert found["f_msy"] == pytest.approx(found["f_max"])
    assert result.plot().lines[0].get_ydata().max() == pytest.approx(found["msy"], rel=0.01)


def test_a_hockey_stick_that_peaks_at_its_collapse_says_so():
    result = srlib.equilibrium(ONE_AGE, exact("hockey_stick", alpha=0.2, beta=1), fbar=1)
    assert result.estimates["b_msy"] == pytest.approx(5)
    assert any("no safe target" in note for note in result.notes)


def test_a_fit_with_regimes_is_taken_in_its_last(history):
    fit = srlib.fit(srlib.read_stock(history).pairs, "ricker", regimes=[2005])
    found = srlib.equilibrium(history, fit, **YEARS).estimates
    assert fit.predict(found["b0"], 2019) * found["spr0"] == pytest.approx(found["b0"])


def test_what_has_no_equilibrium_is_refused():
    with pytest.raises(InputError, match="cannot replace itself"):
        srlib.equilibrium(ONE_AGE, exact("ricker", alpha=0.01, beta=0.1), fbar=1)
    with pytest.raises(InputError, match="between 0 and 1"):
        srlib.equilibrium(ONE_AGE, fbar=1).f_at_spr(40)


@given(st.floats(1.001, 500), st.floats(1e-9, 1e3))
def test_salmon_points_satisfy_their_definitions(alpha, beta):
    found = ricker_points(alpha, beta)
    s_msy, s_gen = found["s_msy"], found["s_gen"]
    recruits = alpha * s_msy * np.exp(-beta * s_msy)
    assert recruits / s_msy * (1 - beta * s_msy) == pytest.approx(1)  # the curve's slope
    assert alpha * s_gen * np.exp(-beta * s_gen) == pytest.approx(s_msy)
    assert s_gen < s_msy
    assert_allclose([found["u_msy"], found["msy"]], [1 - s_msy / recruits, recruits - s_msy])


def test_salmon_intervals_surround_the_estimates_and_the_mean_is_more_productive():
    fit = srlib.fit(salmon_pairs(), "ricker")
    points = srlib.salmon_reference_points(fit, replicates=200)
    table = points.summary
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert table.lower["s_msy"] < ricker_points(5, 1e-3)["s_msy"] < table.upper["s_msy"]
    mean = srlib.salmon_reference_points(fit, centre="mean", replicates=20)
    assert mean.alpha == pytest.approx(fit.parameters["alpha"] * np.exp(fit.sigma**2 / 2))
    assert points.plot().get_xlabel() == "Spawners"
    assert "s_gen" in points._repr_html_()


def test_salmon_without_a_surplus():
    weak = srlib.salmon_reference_points(srlib.fit(salmon_pairs(1.3, 0.6), "ricker"), replicates=200)
    assert weak.summary.lower["s_msy"] == 0
    assert "no surplus" in weak.notes[0]
    with pytest.raises(InputError, match="no surplus"):
        srlib.salmon_reference_points(srlib.fit(salmon_pairs(0.3), "ricker"))
    with pytest.raises(InputError, match="need a Ricker"):
        srlib.salmon_reference_points(srlib.fit(salmon_pairs(), "beverton_holt"))
