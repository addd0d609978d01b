"""Bounds, fixed values, steepness, notes and bad input."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import srlib
from srlib.recruitment.curves.conversions import forms
from srlib.recruitment.curves.forms import CURVES, FOUR_CURVES


def table(ssb, recruits):
    return pd.DataFrame({"year": 2000 + np.arange(len(ssb)), "ssb": ssb, "recruits": recruits})


def said(fit):
    return " ".join(fit.notes)


def test_a_laplace_tie_is_reported_and_the_choice_repeats():
    pairs = table([1, 2, 3, 4], [4, 4, 1, 1])
    fit = srlib.fit(pairs, "hockey_stick", errors="laplace")
    assert "tie" in said(fit)
    # Every level from 1 to 4 is a median; the middle one, on the log scale, is 2.
    assert fit.predict([1, 4]) == approx([2, 2])
    assert srlib.fit(pairs[::-1], "hockey_stick", errors="laplace").parameters == fit.parameters
    assert srlib.fit(pairs.assign(ssb=pairs["ssb"] * 1e6), "hs", errors="laplace").predict(2e6) == approx(2)


def test_a_unique_optimum_is_not_called_a_tie(simulate):
    for curve in ("beverton_holt", "ricker", "constant"):
        assert srlib.fit(simulate(n=31), curve, errors="laplace").notes == ()


def test_falling_recruitment_makes_beverton_holt_flat():
    fit = srlib.fit(table([1, 2, 3, 4], [8, 6, 4, 2]), "beverton_holt")
    assert fit.collapsed == "constant"
    assert "flat" in said(fit)
    assert all(0 < value < np.inf for value in fit.parameters.values())
    assert fit.predict([1, 4]) == approx([384**0.25] * 2)


@pytest.mark.parametrize("curve", FOUR_CURVES)
def test_rising_recruits_per_spawner_make_a_line(curve):
    pairs = table([1, 2, 3, 4, 5], [2, 4.2, 6.6, 9.2, 12])
    fit = srlib.fit(pairs, curve, spr0=1)
    assert fit.collapsed == "line"
    assert "no density dependence" in said(fit)
    assert "do not determine R0" in said(fit)
    slope = np.exp(np.log(pairs["recruits"] / pairs["ssb"]).mean())
    assert fit.predict(pairs["ssb"]) == approx(slope * pairs["ssb"].to_numpy())


@pytest.mark.parametrize(
    ("ssb", "recruits", "curve", "words"),
    [
        ([1, 2, 3, 4, 5], [9, 8, 7, 8, 6], "hockey_stick", "at or below the lowest biomass (1)"),
        ([1, 5, 6, 7, 8], [2, 8, 7, 8, 7], "hockey_stick", "Only one pair lies below"),
        ([2, 2, 2, 2, 2], [9, 8, 7, 8, 6], "ricker", "never varies"),
        ([1000, 1000.1, 1000.2, 1000.3], [9, 7, 4, 1], "ricker", "varies so little"),
        ([1, 2, 3, 6, 12], [2, 3, 3.6, 4.5, 36 / 7], "beverton_holt", "computed from it"),
        ([1, 2, 4, 8, 16, 32], [3, 3.1, 4, 5, 7.5, 12], "generalised", "power of biomass"),
    ],
)
def test_notes(ssb, recruits, curve, words):
    assert words in said(srlib.fit(table(ssb, recruits), curve))


@pytest.mark.parametrize("curve", FOUR_CURVES)
@pytest.mark.parametrize("name", ["alpha", "beta", "steepness", "r0"])
def test_fixing_and_bounding(pairs, curve, name):
    free = srlib.fit(pairs, curve, spr0=0.8)
    value = free.estimates[name]
    same = srlib.fit(pairs, curve, spr0=0.8, fixed={name: value})
    # The generalised curve is a power law here, whose steepness sets gamma; gamma is searched to 1e-5.
    assert same.nll == approx(free.nll, abs=1e-5 if curve == "generalised" else 1e-7)
    assert same.k == free.k - 1

    fixed = srlib.fit(pairs, curve, spr0=0.8, fixed={name: 0.8 * value})
    bounded = srlib.fit(pairs, curve, spr0=0.8, bounds={name: (None, 0.8 * value)})
    assert fixed.estimates[name] == approx(0.8 * value)
    assert fixed.nll > free.nll
    assert (bounded.nll, bounded.k) == (approx(fixed.nll, abs=1e-6), free.k)
    assert f"{name} is at its upper bound" in said(bounded)


def test_a_fixed_hinge_is_one_parameter_fewer(pairs):
    fit = srlib.fit(pairs, "hockey_stick", fixed={"hinge": 100})
    assert fit.k == 2
    assert fit.aicc == approx(-2 * fit.loglik + 4 + 12 / 27)
    assert fit.estimates["hinge"] == approx(100)
    assert fit.parameters["alpha"] == approx(
        np.exp(np.log(pairs["recruits"] / pairs["ssb"].clip(upper=100)).mean())
    )


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt"])
@pytest.mark.parametrize("power", [6, 9, 14])
def test_an_extreme_fixed_value_gives_the_limiting_curve(pairs, curve, power):
    flat = srlib.fit(pairs, curve, fixed={"alpha": 10.0**power})
    assert flat.nll == approx(srlib.fit(pairs, "constant").nll, abs=1e-3)
    line = srlib.fit(pairs, curve, fixed={"beta": 10.0 ** (power + 2)})
    assert line.nll == approx(srlib.fit(pairs, "ricker", fixed={"beta": 0}).nll, abs=1e-3)


def test_gamma_fixed_at_one_is_beverton_holt(pairs):
    general, plain = srlib.fit(pairs, "generalised", fixed={"gamma": 1}), srlib.fit(pairs, "beverton_holt")
    assert general.aicc == approx(plain.aicc)


@pytest.mark.parametrize("curve", FOUR_CURVES)
def test_steepness_and_r0_mean_what_they_say(pairs, curve):
    for fixed in ({}, {"steepness": 0.6, "r0": 150}):
        fit = srlib.fit(pairs, curve, spr0=0.8, fixed=fixed)
        steepness, r0, ssb0 = (fit.estimates[name] for name in ("steepness", "r0", "ssb0"))
        assert fit.predict([ssb0, 0.2 * ssb0]) == approx([r0, steepness * r0])
        assert ssb0 == approx(0.8 * r0)
    assert (steepness, r0) == approx((0.6, 150))


def test_a_steepness_of_one(pairs):
    flat = srlib.fit(pairs, "beverton_holt", spr0=2, fixed={"steepness": 1})
    assert flat.aicc == approx(srlib.fit(pairs, "constant").aicc)
    # For the hockey stick it only says that the hinge is low, which leaves both parameters free.
    assert srlib.fit(pairs, "hockey_stick", spr0=5, fixed={"steepness": 1}).aicc == approx(
        srlib.fit(pairs, "hs").aicc
    )


def test_a_bound_on_alpha_also_bounds_the_steepness_profile(pairs):
    fit = srlib.fit(pairs, "beverton_holt", spr0=1, bounds={"alpha": (None, 4)})
    # Beverton-Holt steepness is alpha spr0 / (4 + alpha spr0).
    assert srlib.profile(fit, "steepness").upper == approx(0.5, abs=1e-3)


def test_constant_recruitment_is_its_own_r0(pairs):
    assert srlib.fit(pairs, "constant", errors="laplace", spr0=1, fixed={"r0": 90}).predict(5) == approx(90)


def test_a_stock_that_cannot_replace_itself(pairs):
    fit = srlib.fit(pairs, "ricker", spr0=0.01)
    assert fit.estimates["r0"] == 0
    assert "cannot replace itself" in said(fit)


@pytest.mark.parametrize("curve", CURVES)
def test_other_packages_formulas_give_the_same_curve(pairs, curve):
    fit = srlib.fit(pairs, curve)
    found = forms(fit.model.curve, fit.parameters)
    assert found
    for form in found:
        names = {"S": fit.ssb, "exp": np.exp, "min": np.minimum, **form.parameters}
        assert eval(form.formula.replace("^", "**"), names) == approx(fit.predict(fit.ssb))


def test_groups_and_regimes_are_named_and_counted(pairs):
    fit = srlib.fit(pairs, "ricker", variance_groups={"peak": range(1990, 1996)}, regimes=2000)
    assert (list(fit.sigmas), list(fit.levels), fit.k) == (["other", "peak"], ["before 2000", "from 2000"], 5)
    peak = fit.residuals.query("1990 <= year <= 1995")["residual"]
    assert fit.sigma_in(1992) == fit.sigmas["peak"] == approx(np.sqrt((peak**2).mean()))
    assert fit.predict(50, 2005) == approx(fit.predict(50) * fit.levels["from 2000"])

    empty = srlib.fit(pairs, "ricker", variance_groups=range(1990, 1996), exclude=range(1990, 1996))
    assert (empty.k, list(empty.sigmas)) == (3, ["other"])
    assert "has no pairs" in said(empty)
    whole = srlib.fit(pairs, "ricker", variance_groups={"a": range(1980, 1995), "b": range(1995, 2010)})
    assert whole.nll == approx(srlib.fit(pairs, "ricker", regimes=1995, shift="variance").nll)


def test_missing_and_zero_values_are_told_apart(pairs):
    holed = pairs.copy()
    holed.loc[3, "recruits"], holed.loc[5, "ssb"] = 0, np.nan
    with pytest.warns(srlib.DataNotice) as notices:
        fit = srlib.fit(holed, "ricker")
    assert [
        "missing value: 1985" in str(notices[0].message),
        "logarithm: 1983" in str(notices[1].message),
    ] == [True] * 2
    assert fit.parameters == srlib.fit(pairs, "ricker", exclude=[1983, 1985]).parameters
    with pytest.warns(srlib.DataNotice, match="no pair for 1893"):
        srlib.fit(pairs, "ricker", exclude=1893)


def test_a_fit_is_frozen_and_can_be_sent_to_another_process(pairs):
    fit = srlib.fit(pairs, "hockey_stick")
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.nll = 0
    pairs["ssb"] = 1.0
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert fit.ssb.min() > 1
    assert "R = min(alpha S, beta)" in repr(fit)
    assert fit.summary["estimate"].to_dict() == fit.estimates


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "rikker"}, "Did you mean 'ricker'"),
        ({"errors": "normal"}, "errors must be one of"),
        ({"ar1": 0.5}, "ar1 is True or False"),
        ({"fixed": {"alfa": 1}}, "Did you mean 'alpha'"),
        ({"fixed": {"hinge": 1}}, "no parameter 'hinge'"),
        ({"fixed": {"rho": 0.3}}, "also give ar1"),
        ({"fixed": {"steepness": 0.7}}, "also give spr0"),
        ({"fixed": {"steepness": 1.2}, "spr0": 1}, "between 0.2 and 1"),
        ({"fixed": {"steepness": 0.7, "alpha": 2}, "spr0": 1}, "same thing"),
        ({"fixed": {"alpha": -1}}, "above 0"),
        ({"fixed": {"alpha": np.nan}}, "must be numbers"),
        ({"fixed": {"alpha": "big"}}, "Cannot use"),
        ({"fixed": {"alpha": 3}, "bounds": {"alpha": (0, 2)}}, "outside its own bounds"),
        ({"bounds": {"alpha": (3, 2)}}, "lower one first"),
        ({"bounds": {"alpha": 10}}, "Bounds are"),
        ({"bounds": (0, 10)}, "names each parameter"),
        (
            {"curve": "hs", "fixed": {"alpha": 1, "hinge": 5}, "bounds": {"beta": (9, 10)}},
            "No curve satisfies",
        ),
        ({"spr0": -1}, "positive number"),
        ({"exclude": "1990"}, "whole years"),
        ({"exclude": range(1982, 2010)}, "at least 3 pairs and there are 2"),
        ({"exclude": range(1980, 2010)}, "there are 0"),
        ({"variance_groups": [1990, 1991]}, "2 of the 3 pairs"),
        ({"variance_groups": [range(1990, 1995), range(1994, 1999)]}, "1994: in two"),
        ({"regimes": 2020}, "run from 1980 to 2009"),
        ({"regimes": 1995, "errors": "laplace", "ar1": True}, "Use lognormal"),
    ],
)
def test_bad_options_name_their_cure(pairs, options, message):
    with pytest.raises(srlib.InputError, match=message):
        srlib.fit(pairs, **{"curve": "beverton_holt"} | options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pairs: "cod.csv", "srlib.read"),
        (lambda pairs: pairs.rename(columns={"ssb": "SSB"}), "no column ssb"),
        (lambda pairs: pairs.rename(columns={"year": "Year"}), "no column year"),
        (lambda pairs: pairs.assign(recruits="many"), "numbers only"),
        (
            lambda pairs: pairs.assign(ssb=pairs["ssb"].mask(pairs["year"] == 1990, -1)),
            "negative or infinite in 1990",
        ),
        (lambda pairs: pd.concat([pairs, pairs[:1]]), "More than one row for 1980"),
        (lambda pairs: pairs.assign(stock=pairs["year"] % 2), "2 stocks"),
        (lambda pairs: table(np.ones(5001), np.ones(5001)), "limit is 5,000"),
    ],
)
def test_bad_tables_name_their_cure(pairs, change, message):
    with pytest.raises(srlib.InputError, match=message):
        srlib.fit(change(pairs), "ricker")
