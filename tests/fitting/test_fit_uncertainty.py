"""Weights, standard errors, profiles, bootstraps and diagnostics."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import srlib
from srlib.recruitment.curves.forms import CURVES, FOUR_CURVES
from srlib.recruitment.fitter.batch import fit_arrays


def test_weights_and_the_averaged_curve(pairs):
    comparison = srlib.compare(pairs, fixed={"hinge": 80})
    support = {name: np.exp(-fit.aicc / 2) for name, fit in comparison.fits.items()}
    assert comparison.weights == approx(
        {name: value / sum(support.values()) for name, value in support.items()}
    )
    assert comparison.table["k"].tolist() == [2, 3, 3, 4, 2]
    assert comparison.best.curve == comparison.table["aicc"].idxmin()
    each = [fit.predict(40) for fit in comparison.fits.values()]
    assert comparison.predict(40) == approx(np.average(each, weights=list(support.values())))
    with pytest.raises(srlib.InputError, match="no parameter 'hinge'"):
        srlib.compare(pairs, ["ricker", "constant"], fixed={"hinge": 80})


def test_a_comparison_of_very_few_pairs(pairs):
    comparison = srlib.compare(pairs[:3])
    assert "generalised" not in comparison.fits
    assert sum(comparison.weights.values()) == approx(1)
    assert "left out" in comparison.notes[0]
    assert "plain AIC" in comparison.notes[1]
    assert srlib.compare(pairs[:5]).weights["generalised"] == 0


@pytest.mark.parametrize("options", [{}, {"ar1": True, "exclude": 1990}, {"regimes": 1995, "shift": "both"}])
def test_draws_in_different_units_equal_separate_fits(pairs, options):
    draws = [pairs, pairs.assign(ssb=pairs["ssb"] * 1e6), pairs[3:].assign(recruits=pairs["recruits"] ** 1.2)]
    table = pd.concat(draws, keys=[7, 3, 5], names=["draw"]).sample(frac=1, random_state=0)
    many = srlib.fit_many(table, **options).set_index(["draw", "curve"])
    for label, draw in zip([7, 3, 5], draws, strict=True):
        comparison = srlib.compare(draw, **options)
        for name, fit in comparison.fits.items():
            row = many.loc[label, name]
            assert (row["nll"], row["weight"]) == approx((fit.nll, comparison.weights[name]), abs=1e-7)
            assert row[list(fit.estimates)].to_dict() == approx(fit.estimates, rel=1e-4)
            assert row["notes"] == " ".join(fit.notes)


def test_a_short_stock_does_not_stop_the_others(pairs):
    table = pd.concat([pairs.assign(stock="long"), pairs[:2].assign(stock="short")])
    with pytest.warns(srlib.FitWarning, match="1 of 2"):
        many = srlib.fit_many(table, "ricker").set_index("stock")
    assert many.loc["long", "nll"] == approx(srlib.fit(pairs, "ricker").nll)
    assert "at least 3 pairs" in many.loc["short", "notes"]


def test_ricker_standard_errors_and_profile_are_those_of_a_regression(pairs):
    line = stats.linregress(pairs["ssb"], np.log(pairs["recruits"] / pairs["ssb"]))
    fit = srlib.fit(pairs, "ricker")
    errors = srlib.standard_errors(fit)["se"]
    assert errors.tolist() == approx(
        [np.exp(line.intercept) * line.intercept_stderr, line.stderr, fit.sigma / 60**0.5]
    )
    # In a regression the likelihood ratio is n ln(1 + t^2 / (n - 2)).
    reach = line.stderr * np.sqrt(28 * np.expm1(stats.chi2.ppf(0.9, 1) / 30))
    profile = srlib.profile(fit, "beta", level=0.9)
    assert (profile.lower, profile.upper) == approx((-line.slope - reach, -line.slope + reach), rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"ar1": True, "exclude": range(1981, 2380, 3)},
        {"errors": "laplace"},
        {"regimes": 2100, "shift": "both"},
        {"spr0": 1, "fixed": {"r0": 150}},
    ],
)
def test_standard_errors_match_the_spread_of_simulated_fits(simulate, options):
    fit = srlib.fit(simulate(5, n=400, sigma=0.2, rho=0.6), "beverton_holt", **options)
    errors = srlib.standard_errors(fit)["se"].dropna()
    spread = srlib.bootstrap(fit, "parametric", 200).estimates[errors.index].std()
    assert len(errors) >= 3
    # An sd from 200 replicates has a relative error of 5%; this allows four of those.
    assert errors.to_numpy() == approx(spread.to_numpy(), rel=0.2)


def test_estimates_without_a_standard_error_say_why(pairs):
    flat = srlib.fit({"ssb": [1, 2, 3, 4], "recruits": [8, 6, 4, 2]}, "beverton_holt")
    table = srlib.standard_errors(flat)
    assert "collapsed" in table.loc["alpha", "note"]
    assert table.loc["beta", "se"] == approx(flat.parameters["beta"] * flat.sigma / np.sqrt(2))
    for options, note in (
        ({"fixed": {"alpha": 2}}, "fixed"),
        ({"bounds": {"alpha": (0, 2)}}, "at its upper bound"),
    ):
        table = srlib.standard_errors(srlib.fit(pairs, "beverton_holt", **options))
        assert (table["se"].isna().tolist(), table.loc["alpha", "note"]) == ([True, False, False], note)


@pytest.mark.parametrize("curve", FOUR_CURVES)
def test_a_refit_at_each_end_of_a_profile_interval_meets_the_cutoff(simulate, curve):
    pairs = simulate(4, sigma=0.2)
    fit = srlib.fit(pairs, curve, spr0=1, ar1=curve == "ricker")
    checked = 0
    for name in set(fit.estimates) - {"sigma", "ssb0"}:
        profile = srlib.profile(fit, name)
        assert profile.lower <= profile.estimate <= profile.upper
        assert profile.table["delta"].min() == approx(0, abs=1e-6)
        for side, end in (("lower", profile.lower), ("upper", profile.upper)):
            if not any(f"no {side} limit" in note for note in profile.notes):
                held = srlib.fit(pairs, curve, spr0=1, ar1=curve == "ricker", fixed={name: end})
                assert held.nll - fit.nll == approx(1.92073, abs=2e-3)
                checked += 1
    assert checked >= 6


def test_a_profile_without_density_dependence_finishes_and_says_so():
    fit = srlib.fit({"ssb": [1, 2, 3, 4, 5], "recruits": [2, 4.2, 6.6, 9.2, 12]}, "beverton_holt")
    profile = srlib.profile(fit)
    assert 12 < profile.lower < 1000
    assert profile.upper == np.inf
    assert "no density dependence" in profile.notes[-1]
    assert np.isfinite(profile.table).all(axis=None)


def test_a_profile_with_two_peaks_says_so():
    sardine = pd.read_csv(Path(__file__).parents[2] / "data" / "sardine" / "components.csv")
    pairs = sardine.assign(ssb=sardine["west_ssb"] + sardine["south_ssb"], recruits=sardine["west_recruits"])
    fit = srlib.fit(pairs, "hockey_stick", variance_groups=range(2000, 2005), exclude=range(1983, 1986))
    profile = srlib.profile(fit, level=0.88)
    # Low hinges form a second peak, where the p-weighting paper's Table A.2 stopped at 10.75.
    assert profile.table["nll"].iloc[0] == approx(10.75, abs=0.005)
    assert profile.lower == 0
    assert "separate peaks" in profile.notes[-1]


def test_a_profile_at_chosen_values(pairs):
    fit = srlib.fit(pairs, "hockey_stick")
    table = srlib.profile(fit, values=[50, 100]).table
    assert table["nll"].tolist() == approx(
        [srlib.fit(pairs, "hs", fixed={"hinge": x}).nll for x in (50, 100)]
    )


@pytest.mark.parametrize("kind", ["residual", "parametric", "pairs"])
def test_the_bootstrap_of_a_mean_has_its_known_spread(pairs, kind):
    fit = srlib.fit(pairs, "constant")
    result = srlib.bootstrap(fit, kind, 20_000)
    level = np.log(result.estimates["beta"])
    error = fit.sigma / np.sqrt(fit.n)
    assert result.failures == 0
    assert level.mean() == approx(np.log(fit.parameters["beta"]), abs=4 * error / np.sqrt(20_000))
    assert level.std() == approx(error, rel=4 / np.sqrt(2 * 20_000))
    limits = result.intervals().loc["beta", ["lower", "median", "upper"]].tolist()
    assert result.band([100]).iloc[0, 1:].tolist() == approx(limits)


def test_a_residual_bootstrap_keeps_the_autocorrelation_and_each_group_s_sigma(simulate):
    pairs = simulate(6, n=300, rho=0.7)
    fit = srlib.fit(pairs, "constant", ar1=True, exclude=range(1990, 2200, 4))
    assert srlib.bootstrap(fit, replicates=300).estimates["rho"].mean() == approx(fit.rho, abs=0.03)
    pairs.loc[:99, "recruits"] **= 3
    fit = srlib.fit(pairs, "constant", regimes=2080, shift="both")
    for kind in ("residual", "pairs"):
        assert srlib.bootstrap(fit, kind, 300).intervals()["median"].to_dict() == approx(
            fit.estimates, rel=0.04
        )


def test_failures_are_counted():
    fit = srlib.fit({"ssb": [1, 2, 4, 8], "recruits": [2, 3.5, 4, 3]}, "ricker")
    with pytest.warns(srlib.FitWarning, match="too few distinct pairs"):
        result = srlib.bootstrap(fit, "pairs", 4000)
    # Of the 256 ways to draw four pairs, 88 have at most two distinct pairs, which the curve goes through.
    assert result.failures / 4000 == approx(88 / 256, abs=4 * np.sqrt(0.34 * 0.66 / 4000))
    assert len(result.estimates) == 4000 - result.failures


def test_curves_that_collapse_together_share_the_win():
    pairs = {"ssb": np.arange(1.0, 21), "recruits": 100 / np.arange(1, 21)}
    result = srlib.bootstrap(srlib.compare(pairs, ["hockey_stick", "beverton_holt"]), replicates=200)
    assert result.shares == approx({"hockey_stick": 0.5, "beverton_holt": 0.5})
    assert result.estimates["curve"].value_counts().tolist() == [100, 100]


@pytest.mark.parametrize("kind", ["residual", "parametric", "pairs"])
def test_an_excluded_year_changes_nothing(simulate, kind):
    pairs = simulate(7, rho=0.5)
    spoilt = pairs.assign(recruits=pairs["recruits"] * np.where(pairs["year"] == 1995, 1000, 1))
    first, second = (
        srlib.fit(data, "hockey_stick", ar1=kind != "pairs", exclude=1995) for data in (pairs, spoilt)
    )
    assert first.estimates == second.estimates
    estimates = [srlib.bootstrap(fit, kind, 50, seed=1).estimates for fit in (first, second)]
    pd.testing.assert_frame_equal(*estimates, check_exact=True)
    assert not estimates[0].equals(srlib.bootstrap(first, kind, 50, seed=2).estimates)


@pytest.mark.parametrize("curve", CURVES)
def test_jackknife_and_retrospective_rows_are_refits(pairs, curve):
    fit = srlib.fit(pairs[:15], curve, ar1=True)
    without = srlib.fit(pairs[:15], curve, ar1=True, exclude=1987)
    row = srlib.jackknife(fit).loc[1987]
    assert row["nll"] == approx(without.nll, abs=1e-7)
    assert row["change"] == approx(
        np.abs(without.predict(fit.ssb) / fit.predict(fit.ssb) - 1).max(), abs=1e-4
    )
    peels = srlib.retrospective(fit, 3)
    assert peels.index.tolist() == [1994, 1993, 1992, 1991]
    assert peels.loc[1991, "nll"] == approx(srlib.fit(pairs[:12], curve, ar1=True).nll, abs=1e-7)


def test_a_scan_finds_a_planted_regime(pairs):
    pairs.loc[pairs["year"] >= 1997, "recruits"] /= 5
    scan = srlib.scan_regimes(srlib.fit(pairs, "beverton_holt"))
    assert (scan.index[0], scan.index[-1], scan["delta_aicc"].idxmin()) == (1985, 2005, 1997)
    shifted = srlib.fit(pairs, "beverton_holt", regimes=1997)
    assert scan.loc[1997, ["nll", "level"]].tolist() == approx([shifted.nll, shifted.levels["from 1997"]])


def test_each_residual_test_finds_its_fault(simulate):
    def p_values(pairs, **options):
        return srlib.residual_tests(srlib.fit(pairs, "beverton_holt", **options))["p_value"]

    clean, correlated = simulate(8, n=80), simulate(8, n=80, rho=0.8)
    recruits, noise = clean["recruits"], np.random.default_rng(0).normal(size=80)
    assert p_values(correlated)[["autocorrelation", "runs"]].max() < 1e-3
    assert p_values(correlated, ar1=True)["autocorrelation"] > 0.05
    assert p_values(clean.assign(recruits=recruits * 1.02 ** np.arange(80)))["trend"] < 1e-3
    assert p_values(clean.assign(recruits=recruits * np.exp(noise * clean["ssb"] / 80)))["spread"] < 1e-3
    assert (
        p_values(clean.assign(recruits=recruits.mask(clean.index == 9, 1e4)))[
            ["outlier", "distribution"]
        ].max()
        < 1e-3
    )
    assert p_values(clean[:5]).isna().all()


def test_residual_tests_seldom_cry_wolf(simulate):
    fits = [srlib.fit(simulate(seed), "beverton_holt") for seed in range(100)]
    alarms = sum(srlib.residual_tests(fit)["p_value"] < 0.05 for fit in fits)
    # A test of size 0.05 raises more than 13 alarms in 100 less than once in 2000 times.
    assert alarms.max() <= 13


def test_a_batch_of_fixed_values_is_a_profile(pairs):
    batch = fit_arrays(pairs["ssb"], pairs["recruits"], "ricker", fixed={"alpha": [1.0, 2.0]})
    assert batch.nll == approx([srlib.fit(pairs, "ricker", fixed={"alpha": x}).nll for x in (1, 2)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: srlib.bootstrap(fit, "pairs"), "order of years"),
        (lambda fit: srlib.bootstrap(fit, "wild"), "kind must be one of"),
        (lambda fit: srlib.bootstrap(fit, replicates=0), "whole number"),
        (lambda fit: srlib.bootstrap(fit, replicates=10**9), "limited to"),
        (lambda fit: srlib.profile(fit, "alpha"), "is fixed"),
        (lambda fit: srlib.profile(fit, "gamma"), "no parameter"),
        (lambda fit: srlib.profile(fit, level=95), "probability"),
        (lambda fit: srlib.scan_regimes(fit, shortest=20), "cannot make two regimes"),
    ],
)
def test_bad_requests(pairs, call, message):
    with pytest.raises(srlib.InputError, match=message):
        call(srlib.fit(pairs, "ricker", ar1=True, fixed={"alpha": 2}))
