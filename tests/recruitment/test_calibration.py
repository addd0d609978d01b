import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import optimize, stats

from srlib import DataNotice, FitWarning, InputError, calibrate, lognormal_deviations
from srlib.recruitment.slope_error import RHO, errors_by_rho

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


def test_a_long_independent_series_has_the_interval_of_weighted_least_squares():
    rng = np.random.default_rng(1)
    survey = pd.Series(rng.lognormal(13.5, 0.7, 1000))
    ssb = 0.4 * survey + 20 * np.sqrt(survey) * rng.normal(size=1000)
    (m,), covariance = optimize.curve_fit(lambda b, m: m * b, survey, ssb, sigma=np.sqrt(survey))
    fit = calibrate(ssb, survey)
    assert fit.m == pytest.approx(ssb.sum() / survey.sum())
    # The width moves about as far as the estimate of rho, whose standard error is 0.03.
    assert_allclose(
        np.array(fit.interval(0.9)) - m, stats.norm.interval(0.9, 0, covariance[0, 0] ** 0.5), 0.07
    )


def test_the_errors_by_rho_are_those_of_dense_matrices_across_gaps():
    years = np.array([1, 2, 3, 6, 7, 9, 10, 11])
    x, residuals = np.random.default_rng(3).lognormal(size=(2, 8))
    errors, likelihoods = [], []
    for rho in RHO:
        correlation = rho ** np.abs(years[:, None] - years)
        squares = residuals @ np.linalg.solve(correlation, residuals)
        spread = x @ correlation @ x / (x @ x) ** 2
        errors.append(np.sqrt(squares / 7 * spread))
        likelihoods.append((np.linalg.det(correlation) * squares**7 / spread) ** -0.5)
    expected = [[errors], [likelihoods / np.sum(likelihoods)]]
    assert_allclose(errors_by_rho(residuals[None], x, years), expected)


@pytest.mark.parametrize(("years", "rho"), [(32, 0), (32, 0.6), (10, 0.6)])
def test_coverage_of_the_intervals(years, rho):
    # 400 stocks give a standard error of 0.011. Ignoring a rho of 0.6 would cover about 0.69.
    limits = np.array([calibrate(noisy(seed, rho)[:years], SURVEY[:years]).interval() for seed in range(400)])
    assert np.mean((limits[:, 0] < 0.4) & (limits[:, 1] > 0.4)) == pytest.approx(0.95, abs=0.033)


def test_error_in_the_survey_does_not_inflate_the_interval():
    # A smooth stock under a noisy survey, as real ones are. The limits must stay narrow.
    ssb = lognormal_deviations(0.7, 32, 100, rho=0.85, seed=0)
    surveys = ssb / 0.4 * lognormal_deviations(0.3, 32, 100, centre="mean", seed=1)
    fits = [calibrate(pd.Series(one), pd.Series(survey)) for one, survey in zip(ssb, surveys, strict=True)]
    needed = np.quantile([abs(fit.m - 0.4) for fit in fits], 0.95)
    assert 0.7 < np.median([np.ptp(fit.interval()) / 2 for fit in fits]) / needed < 1.4


def test_many_draws_give_the_interval_of_few():
    # Each of 4,000 draws takes one rho, which moves a limit by well under 1% of the width.
    few = [noisy(seed, 0.6) for seed in range(4)]
    expected = calibrate(as_table(few), SURVEY).interval()
    many = pd.DataFrame({"draw": np.repeat(range(4000), 32), "year": np.tile(YEARS, 4000)})
    found = calibrate(many.assign(ssb=np.tile(np.ravel(few), 1000)), SURVEY).interval()
    assert_allclose(found, expected, atol=0.01 * np.ptp(expected))


def test_a_threshold_beyond_the_surveys_is_warned_of():
    fit = calibrate(pd.DataFrame({"year": [1, 2, 3], "ssb": [3, 8, 30], "survey": [4, 16, 64]}))
    with pytest.warns(FitWarning, match="from 4 to 64, so the line is extrapolated at 2 and 100"):
        assert len(fit.thresholds([2, 10, 100])) == 3
    with warnings.catch_warnings(action="error"):
        fit.thresholds([4, 64])


def test_a_calibration_shows_and_plots_itself():
    survey = SURVEY.copy()
    survey.attrs["survey_unit"] = "$t$"
    fit = calibrate(noisy(1), survey)
    ax = fit.plot(Figure().subplots())
    line, points = (drawn.get_xydata() for drawn in ax.lines)
    assert_allclose(line[1], [SURVEY.max(), fit.m * SURVEY.max()])
    assert_allclose(points, np.column_stack([SURVEY, noisy(1)]))
    assert ax.get_xlabel() == r"Survey (\$t\$)"
    assert f"{fit.m:.4g}" in fit._repr_html_() and "less than 90%" not in fit._repr_html_()
    assert "less than 90%" in calibrate(noisy(1), SURVEY, years=range(2006, 2016))._repr_html_()


def test_the_single_year_interval_covers_a_new_year():
    limits = pd.concat([calibrate(noisy(seed), SURVEY).thresholds(6e5) for seed in range(200)])
    year = stats.norm(0.4 * 6e5, 40 * np.sqrt(6e5))
    assert np.mean(year.cdf(limits.year_upper) - year.cdf(limits.year_lower)) == pytest.approx(
        0.95, abs=0.015
    )
    assert (limits.year_lower < limits.lower).all() and (limits.upper < limits.year_upper).all()


def test_one_year_is_never_surer_than_the_average():
    limits = calibrate(SURVEY * np.linspace(0.02, 1, 32) ** 2, SURVEY).thresholds(SURVEY)
    assert (limits.year_lower <= limits.lower).all() and (limits.upper <= limits.year_upper).all()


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
    assert_allclose(calibrate(table).thresholds(10).iloc[0], [10, 5, 5, 5, 5, 5])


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
