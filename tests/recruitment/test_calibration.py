import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

from srlib import DataNotice, InputError, calibrate, lognormal_deviations

YEARS = np.arange(1984, 2016)
SURVEY = pd.Series(np.random.default_rng(0).lognormal(13.5, 0.7, 32), YEARS)


def noisy(seed, rho=0.0):
    """Spawning biomass of 0.4 times the survey, with Poisson-like scatter."""
    noise = np.log(lognormal_deviations(1, 32, rho=rho, seed=seed)[0])
    return 0.4 * SURVEY + 40 * np.sqrt(SURVEY) * noise


def as_table(series):
    return pd.concat(
        [pd.DataFrame({"draw": i, "year": s.index, "ssb": s.to_numpy()}) for i, s in enumerate(series)]
    )


@given(st.integers(0, 10_000), st.sampled_from([("constant", 0), ("poisson", 0.5), ("proportional", 1)]))
def test_the_closed_form_is_the_numerical_minimum(seed, weighting):
    errors, exponent = weighting
    ssb, survey = np.random.default_rng(seed).lognormal(12, 1, (2, 15))
    numerical = optimize.minimize_scalar(lambda m: np.sum(((ssb - m * survey) / survey**exponent) ** 2)).x
    assert calibrate(pd.Series(ssb), pd.Series(survey), errors=errors).m == pytest.approx(numerical, rel=1e-6)


def test_the_interval_is_that_of_weighted_least_squares_without_autocorrelation():
    ssb = noisy(1, rho=-0.6)
    (m,), covariance = optimize.curve_fit(lambda b, m: m * b, SURVEY, ssb, sigma=np.sqrt(SURVEY))
    fit = calibrate(ssb, SURVEY)
    assert fit.m == pytest.approx(ssb.sum() / SURVEY.sum())
    assert_allclose(fit.interval(0.9), stats.t.interval(0.9, 31, m, np.sqrt(covariance[0, 0])), rtol=1e-6)


@pytest.mark.parametrize(("rho", "lowest"), [(0, 0.93), (0.6, 0.89)])
def test_coverage_of_the_intervals(rho, lowest):
    # 2,000 stocks give a standard error of 0.005 to 0.007. With autocorrelation the interval is known to
    # fall short, because 32 years measure rho poorly; ignoring rho altogether would cover about 0.68.
    fits = calibrate(as_table([noisy(seed, rho) for seed in range(2000)]), SURVEY)
    covered = np.abs(fits.m_by_draw - 0.4) < stats.t.ppf(0.975, 31) * fits.standard_error
    assert lowest < covered.mean() < 0.98


def test_the_single_year_interval_covers_a_new_year():
    limits = pd.concat([calibrate(noisy(seed), SURVEY).thresholds(6e5) for seed in range(200)])
    year = stats.norm(0.4 * 6e5, 40 * np.sqrt(6e5))
    assert np.mean(year.cdf(limits.year_upper) - year.cdf(limits.year_lower)) == pytest.approx(
        0.95, abs=0.015
    )
    assert (limits.year_lower < limits.lower).all() and (limits.upper < limits.year_upper).all()


def test_draws_equal_separate_fits():
    series = [noisy(seed) * scale for seed, scale in enumerate([1, 1e6, 0.5])]
    together = calibrate(as_table(series), SURVEY).summary
    assert_allclose(together, pd.concat([calibrate(ssb, SURVEY).summary for ssb in series]))


def test_without_scatter_the_interval_is_the_spread_of_the_draws():
    factors = np.linspace(0.2, 0.6, 401)
    fit = calibrate(as_table([m * SURVEY for m in factors]), SURVEY)
    assert_allclose([fit.m, *fit.interval()], [0.4, 0.21, 0.59], atol=0.001)


def test_an_exact_line_has_no_uncertainty():
    table = pd.DataFrame({"year": [1, 2, 3], "ssb": [2, 8, 32], "survey": [4, 16, 64]})
    assert_allclose(calibrate(table).thresholds(100).iloc[0], [100, 50, 50, 50, 50, 50])


def test_a_moving_window_follows_a_step_in_calendar_years():
    ssb = (SURVEY * np.where(YEARS < 2006, 0.3, 0.6)).drop(2010)
    with pytest.warns(DataNotice):
        moving = calibrate(ssb, SURVEY).moving(10).set_index("last_year")
    assert_allclose(moving.m[[1993, 2005, 2015]], [0.3, 0.3, 0.6])
    assert moving.n[2015] == 9


def test_every_year_left_out_is_named():
    ssb = pd.Series([1, 2, 3, 4, 5, 6, np.nan], range(2000, 2007))
    survey = pd.Series([0, np.nan, 8, 10, 12, 14, 16], range(2001, 2008))
    message = r"2000, 2002 \(no survey\); 2001 \(a survey of zero\); 2006–2007 \(no spawning biomass\)"
    with pytest.warns(DataNotice, match=message):
        fit = calibrate(ssb, survey)
    assert (fit.m, list(fit.years)) == (0.5, [2003, 2004, 2005])
    with pytest.warns(DataNotice, match="2016"):
        assert list(calibrate(noisy(1), SURVEY, years=range(2010, 2017)).left_out) == [2016]


def test_bad_input_is_named():
    with pytest.raises(InputError, match=r"there are 2.*1986–2015"):
        calibrate(noisy(1)[:2], SURVEY)
    with pytest.raises(InputError, match="negative or infinite in year 1984"):
        calibrate(noisy(1), SURVEY.mask(SURVEY.index == 1984, -1))
    with pytest.raises(InputError, match="differs between draws"):
        calibrate(as_table([noisy(1), noisy(2)]).assign(survey=np.arange(1, 65)))
    with pytest.raises(InputError, match="level must lie"):
        calibrate(noisy(1), SURVEY).interval(95)
