import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import srlib
from srlib import Biology, InputError, fit_hinged_stick, fit_two_step, lognormal_deviations, project

SARDINE_LIKE = Biology([0, 30, 55, 70, 80, 90], [0, 0.2, 0.8, 1, 1, 1], [1.0, 0.8, 0.8, 0.8, 0.8, 0.6])


def history(recruits, ssb):
    return pd.DataFrame({"year": range(2001, 2001 + len(recruits)), "ssb": ssb, "recruits": recruits})


@pytest.mark.parametrize("rho", [0, 0.7, -0.5])
def test_mean_and_median_in_every_year(rho):
    # A lognormal of sigma 1 has mean exp(1/2) = 1.649 and sd 2.16. Limits are four standard errors.
    plain = lognormal_deviations(1, 4, 200_000, rho=rho, seed=1)
    assert_allclose(np.median(plain, axis=0), 1, atol=0.012)
    assert_allclose(plain.mean(axis=0), 1.649, atol=0.02)
    assert np.corrcoef(np.log(plain[:, 2:].T))[0, 1] == pytest.approx(rho, abs=0.009)
    corrected = lognormal_deviations(1, 4, 200_000, rho=rho, centre="mean", seed=1)
    assert_allclose(corrected.mean(axis=0), 1, atol=0.012)


def test_the_last_deviation_fades_and_each_draw_has_its_own():
    logs = np.log(lognormal_deviations([0.5, 1], 3, 50_000, rho=0.8, last=[2, -1], seed=1))
    assert_allclose(logs.reshape(2, -1, 3).mean(axis=1), np.outer([1, -1], [0.8, 0.64, 0.512]), atol=0.016)


def test_spawners_per_recruit_is_equation_h4():
    young = sum(w * np.exp(-1.0 - (age - 1) * 0.8) for age, w in enumerate([6, 44, 70, 80], start=1))
    plus_group = 90 * np.exp(-1.0 - 4 * 0.8) / (1 - np.exp(-0.6))
    assert SARDINE_LIKE.spawners_per_recruit == pytest.approx(young + plus_group)


def test_a_depleted_stock_rebuilds_to_carrying_capacity_and_is_held_back_on_the_way():
    fit = fit_hinged_stick(history([2.0] * 5, 100.0), SARDINE_LIKE.spawners_per_recruit)
    future = project(fit, history([1e-4] * 5, 1e-3), SARDINE_LIKE, years=80, replicates=1)
    assert future.years[0] == 2006
    assert future.ssb[0, 0] < fit.b[0]
    assert future.recruits[0, 0] == pytest.approx(2 * future.ssb[0, 0] / fit.b[0])
    assert future.ssb[0, -1] == pytest.approx(fit.carrying_capacity[0])


def test_a_stock_at_equilibrium_stays_there():
    past = history([3.0] * 4, 3 * SARDINE_LIKE.spawners_per_recruit)
    assert_allclose(project(fit_two_step(past), past, SARDINE_LIKE, replicates=2).ssb, past.ssb[0])


@pytest.mark.parametrize("lag", [1, 2, 3, 7])
def test_each_year_class_joins_the_spawners_after_the_lag(lag):
    past = history([1.0, 2, 3, 4, 5], 10.0)
    future = project(
        fit_two_step(past), past, Biology([2], [1], np.log(2), lag), years=12, replicates=1, seed=1
    )
    recruits = dict(zip([*past.year, *future.years], [*past.recruits, *future.recruits[0]], strict=True))
    expected = [10.0]
    for year in future.years:
        expected.append(expected[-1] / 2 + 2 * recruits.get(year - lag, 3))
    assert_allclose(future.ssb[0], expected[1:])


def test_each_draw_is_projected_from_its_own_fit_and_state():
    tables = [history(np.array([1.0, 3, 2, 5]) * scale, 40 * scale) for scale in (1, 1000)]
    both = pd.concat([table.assign(draw=draw) for draw, table in enumerate(tables)])

    def run(table):
        return project(fit_hinged_stick(table, 20), table, SARDINE_LIKE, replicates=3, sigma=0).ssb

    assert_allclose(run(both), np.vstack([run(table) for table in tables]))
    with pytest.raises(InputError, match="other draws"):
        project(fit_two_step(tables[0]), both, SARDINE_LIKE)


def test_a_fitted_curve_is_projected_with_its_own_sigma():
    rng = np.random.default_rng(1)
    ssb = rng.uniform(5, 100, 40)
    past = history(4 * ssb / (20 + ssb) * rng.lognormal(0, 0.4, 40), ssb)
    fit = srlib.fit(past, "beverton_holt")
    future = project(fit, past, SARDINE_LIKE, seed=2)
    residuals = np.log(future.recruits / fit.predict(future.ssb))
    # Four standard errors of 20,000 values.
    assert_allclose([residuals.mean(), residuals.std()], [0, fit.sigma], atol=0.012)
    assert_array_equal(future.ssb, project(fit, past, SARDINE_LIKE, seed=2).ssb)
    assert_allclose(future.percentiles([50]).ssb_50, np.median(future.ssb, axis=0))


def test_a_fitted_curve_keeps_its_last_regime_and_its_marginal_sigma():
    noise = lognormal_deviations(0.4, 60, rho=0.6, seed=1)[0]
    past = history(np.repeat([1, 8], 30) * noise, np.linspace(10, 90, 60))
    fit = srlib.fit(past, "constant", ar1=True, regimes=[2031], shift="level")
    logs = np.log(project(fit, past, SARDINE_LIKE, years=30, replicates=20_000, seed=1).recruits)
    level = np.log(fit.predict(50, year=2060))
    assert level == pytest.approx(np.log(8), abs=0.5)
    # Four standard errors of 20,000 values.
    assert logs[:, 0].mean() == pytest.approx(level + fit.rho * fit.residuals.residual.iloc[-1], abs=0.012)
    assert_allclose(
        [logs[:, -1].mean(), logs[:, -1].std()], [level, fit.sigma / np.sqrt(1 - fit.rho**2)], atol=0.012
    )


def test_an_excluded_last_year_does_not_start_the_deviations():
    past = history(lognormal_deviations(0.4, 30, rho=0.6, seed=1)[0], np.linspace(10, 90, 30))
    fit = srlib.fit(past, "constant", ar1=True, exclude=[2030])
    wild = past.assign(recruits=past.recruits.mask(past.year == 2030, 1000))
    assert_array_equal(*(project(fit, table, SARDINE_LIKE, seed=1).recruits for table in (past, wild)))


def test_biology_from_history_recovers_the_rule_behind_it():
    recruits, ssb = np.random.default_rng(1).lognormal(20, 1, 30), [5e4, 5e4]
    for year in range(2, 30):
        ssb.append(0.6 * ssb[-1] + 3e-5 * recruits[year - 2])
    found = Biology.from_history(history(recruits, ssb).drop(index=11), lag=2)
    assert_allclose([found.survival[0], found.weight[0], found.recruit_age], [0.6, 3e-5, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1], 0.2), "one value for each age"),
        (([1, 2], [1, 1], 0.2), "their own parents"),
        (([1, 2], [0, 80], 0.2), "proportion"),
        (([1, 2], [0, 1], 0), "plus group"),
        (([1, 2], [0, 0], 0.2), "No age spawns"),
    ],
)
def test_impossible_biology_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Biology(*arguments)


def test_unusable_options_are_refused():
    past = history([1.0, 2, 3], 10.0)
    with pytest.raises(InputError, match="the limit is"):
        project(fit_two_step(past), past, SARDINE_LIKE, replicates=10**9)
    with pytest.raises(InputError, match="belong to a curve"):
        project(fit_two_step(past), past, SARDINE_LIKE, centre="mean")
    with pytest.raises(InputError, match="rho must lie"):
        lognormal_deviations(1, 5, rho=1.2)


def test_two_projections_share_one_figure_and_one_history():
    past = history([1.0, 3, 2, 5], 40.0)
    future = project(fit_two_step(past), past, SARDINE_LIKE, replicates=50, seed=1)
    ax = future.plot(future.plot(label="first"), label="second")
    assert [line.get_label() for line in ax.lines] == ["History", "first", "second"]
    assert_allclose(ax.lines[1].get_ydata(), np.median(future.ssb, axis=0))
    assert ">2024<" in future._repr_html_()


def test_a_seed_gives_the_values_that_the_first_release_gave():
    past = history([2.1, 0.5, 4.5, 3.3, 0.2, 6, 1.2, 2.8, 9.1, 3], [30, 42, 55, 38, 61, 80, 72, 45, 50, 66])
    draws = pd.concat([past.assign(draw=0), past.assign(draw=1, ssb=past.ssb * 2)])
    stick = fit_hinged_stick(draws, 20, hinge_fraction=0.5)
    at_once = Biology([0, 30, 55, 70], [0, 0.2, 0.8, 1], [1, 0.8, 0.8, 0.6])
    lagged = Biology([30, 55, 70], [0.2, 0.8, 1], 0.8, 2)
    last = [
        project(model, draws, biology, replicates=3, seed=1).ssb[-1, -1]
        for model in (fit_two_step(draws), stick)
        for biology in (at_once, lagged)
    ]
    assert_allclose(
        last, [108.446854747663, 227.731393762420, 107.216955263142, 305.648206851458], rtol=1e-12
    )


def test_a_comparison_is_projected_by_weight_and_a_bootstrap_by_replicate():
    past = history([2.1, 0.5, 4.5, 3.3, 0.9, 6, 1.2, 2.8, 9.1, 3], [30, 42, 55, 38, 61, 80, 72, 45, 50, 66])
    comparison = srlib.compare(past, ["ricker", "constant"])
    future = project(comparison, past, SARDINE_LIKE, sigma=0, years=1)
    for name, fit in comparison.fits.items():
        share = np.isclose(future.recruits, fit.predict(future.ssb)).mean()
        assert share == pytest.approx(comparison.weights[name], abs=0.005)
    resampled = srlib.bootstrap(comparison, replicates=60)
    future = project(resampled, past, SARDINE_LIKE, sigma=0, years=1, replicates=60)
    assert_allclose(future.recruits, resampled.predict(future.ssb[0]))
