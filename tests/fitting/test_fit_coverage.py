"""Adjusted intervals, and the cautions on those that cover too seldom."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import srlib


def stock(years, rho=0.0, seed=0):
    random = np.random.default_rng(seed)
    ssb = random.uniform(10, 100, years)
    noise = srlib.lognormal_deviations(0.5, years, 1, rho=rho, seed=random)[0]
    return pd.DataFrame(
        {"year": range(years), "ssb": ssb, "recruits": 4 * ssb * np.exp(-0.015 * ssb) * noise}
    )


def test_the_adjusted_profile_of_a_ricker_is_the_regressions_exact_interval():
    pairs = stock(12)
    line = stats.linregress(pairs["ssb"], np.log(pairs["recruits"] / pairs["ssb"]))
    exact = -line.slope + stats.t(10).ppf([0.025, 0.975]) * line.stderr
    fit = srlib.fit(pairs, "ricker")
    plain, adjusted = (srlib.profile(fit, "beta", adjusted=each) for each in (False, True))
    assert [adjusted.lower, adjusted.upper] == approx(exact, rel=1e-3)
    assert adjusted.lower < plain.lower < plain.upper < adjusted.upper


def test_the_adjusted_bootstrap_of_sigma_is_near_the_chi_squared_interval():
    fit = srlib.fit(stock(20), "ricker")
    exact = fit.sigma * np.sqrt(20 / stats.chi2(18).ppf([0.975, 0.025]))
    plain, adjusted = (
        srlib.bootstrap(fit, "parametric", 20_000, adjusted=each).intervals().loc["sigma", ["lower", "upper"]]
        for each in (False, True)
    )
    # Refits are exactly chi-squared, so turning them about the estimate is exact at the adjusted level.
    tail = stats.norm.sf(stats.t(18).ppf(0.975) * np.sqrt(20 / 18))
    widened = fit.sigma * np.sqrt(20 / stats.chi2(18).ppf([1 - tail, tail]))
    assert adjusted.tolist() == approx(widened, rel=0.02)
    assert adjusted["lower"] < exact[0] and plain["upper"] < exact[1] < adjusted["upper"]


def test_ignored_autocorrelation_is_told_where_it_is_real_and_seldom_elsewhere():
    def told(rho):
        fits = [srlib.fit(stock(50, rho, seed), "ricker") for seed in range(40)]
        return np.mean(["autocorrelated" in srlib.standard_errors(fit)["note"].iloc[0] for fit in fits])

    assert told(0.6) > 0.9 and told(0.0) < 0.2


@pytest.mark.parametrize("interval", [srlib.profile, srlib.bootstrap])
def test_every_interval_carries_the_caution_until_the_correlation_is_fitted(interval):
    pairs = stock(60, 0.7)
    assert "less than 90%. Fit with AR(1)" in " ".join(
        interval(srlib.fit(pairs, "ricker"), adjusted=True).notes
    )
    assert "90%" not in " ".join(interval(srlib.fit(pairs, "ricker", ar1=True), adjusted=True).notes)
    assert "adjusted=True" in " ".join(interval(srlib.fit(pairs[:20], "ricker", ar1=True)).notes)


@pytest.mark.parametrize(("rho", "told"), [(0.0, False), (0.7, True)])
def test_the_interval_for_p_carries_it_too(rho, told):
    pairs = stock(60, rho).rename(columns={"ssb": "west_ssb", "recruits": "west_recruits"})
    profile = srlib.profile_mixing(pairs.assign(south_ssb=pairs["west_ssb"].to_numpy()[::-1]), "ricker")
    assert bool(profile.notes) is told
