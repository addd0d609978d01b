"""The general fitter against published fits, statsmodels, the exact fitter and direct calculation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import srlib
from srlib.recruitment.curves import future
from srlib.recruitment.fitter.model import make_model

GAPS = [1985, 1986, 1999]


@pytest.fixture(scope="module")
def shifting(simulate):
    """Simulated pairs whose recruitment is four times as high from 1990 to 2000."""
    pairs = simulate(seed=3)
    return pairs.assign(recruits=pairs["recruits"] * np.where(pairs["year"].between(1990, 2000), 4, 1))


def test_escanaba_temperature_effect(published):
    data, expected = published("escanaba_covariate")
    pairs, printed = data.rename(columns={"spawner": "ssb", "recruit": "recruits"}), expected["covariate"]
    fit = srlib.fit(pairs, "ricker", covariates="mtempcv")
    effect = fit.estimates["effect_mtempcv"]
    intercept = np.log(fit.parameters["alpha"]) - effect * pairs["mtempcv"].mean()
    assert [intercept, -fit.parameters["beta"], effect] == pytest.approx(
        [printed[key] for key in "abc"], rel=1e-6
    )
    assert [fit.aic, fit.refit(covariates=()).aic] == pytest.approx(
        [printed["AIC"], expected["plain"]["AIC"]], abs=1e-5
    )
    errors = srlib.standard_errors(fit)["se"]
    assert list(errors[["beta", "effect_mtempcv"]]) == pytest.approx(printed["se"][1:], rel=2e-4)
    interval = srlib.profile(fit, "effect_mtempcv", adjusted=True)
    assert [interval.lower, interval.upper] == pytest.approx(printed["c_interval_95"], abs=1e-3)
    assert fit.verdicts["mtempcv"].robust


def test_kvichak_random_walk(published):
    data, expected = published("kvichak_dlm")
    pairs = data.rename(columns={"brood_year": "year", "spawners": "ssb"}).dropna(subset=["ssb", "recruits"])
    level = expected["level"]
    at_printed = {
        "alpha": np.exp(level["a0"]),
        "beta": 0,
        "step": level["q"] ** 0.5,
        "sigma": level["r"] ** 0.5,
    }
    held = srlib.fit(pairs, "ricker", productivity="random-walk", fixed=at_printed)
    assert (held.loglik, held.k) == (pytest.approx(level["loglik"], abs=1e-3), 0)  # three printed digits
    # The printed fit stopped short. The optimum has a rising slope, which a Ricker curve cannot have.
    fit = srlib.fit(pairs, "ricker", productivity="random-walk")
    assert (fit.loglik, fit.collapsed) == (pytest.approx(-51.865062, abs=1e-6), "line")
    found = [fit.estimates["step"] ** 2, fit.sigma**2, np.log(fit.parameters["alpha"])]
    assert found == pytest.approx([0.32392, 0.19593, 1.03756], abs=1e-5)
    rising = srlib.Formula(lambda ssb, a, b: a * ssb * np.exp(b * ssb))
    assert srlib.fit(pairs, rising, productivity="random-walk").loglik == pytest.approx(-51.802915, abs=1e-6)


def test_stata_two_states(published):
    data, expected = published("stata_markov")
    printed = expected["intercept_only"]
    fit = srlib.fit({"ssb": 1.0, "recruits": np.exp(data["fedfunds"])}, "constant", productivity="markov")
    beta, high, stay_low, stay_high, sigma = fit.estimates.values()
    assert fit.loglik == pytest.approx(printed["loglik"], abs=1e-5)
    assert [*np.log([beta, beta * high]), stay_low, 1 - stay_high, sigma] == pytest.approx(
        [*printed["mu"], printed["p00"], printed["p10"], printed["sigma"]], abs=1e-5
    )


def test_a_walk_with_gaps_agrees_with_statsmodels(shifting):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    fit = srlib.fit(shifting, "ricker", productivity="random-walk", exclude=GAPS)
    alpha, beta, step, sigma = fit.estimates.values()
    rate = np.log(shifting["recruits"] / shifting["ssb"] / alpha) + beta * shifting["ssb"]
    kept = ~shifting["year"].isin(GAPS)
    model = UnobservedComponents(rate.where(kept).to_numpy(), "llevel", loglikelihood_burn=0)
    model.ssm.initialize_known(np.zeros(1), np.array([[step**2]]))
    theirs = model.smooth([sigma**2, step**2], cov_type="none")
    assert fit.loglik == pytest.approx(theirs.llf_obs.sum())
    mean, sd = theirs.smoothed_state[0][kept], theirs.smoothed_state_cov[0, 0][kept] ** 0.5
    assert np.allclose(np.log(fit.productivity[["level", "upper"]]).T, [mean, mean + 1.96 * sd])
    assert np.allclose(fit.residuals["standardised"], theirs.standardized_forecasts_error[0][kept])
    past = fit.years, fit.ssb, fit.recruits, None
    ahead = fit.model.predictive(fit.model.fit(*past), past, np.arange(2010, 2015), 100.0)
    forecast = theirs.get_forecast(5)
    assert np.allclose(ahead.mean - np.log(fit.predict(100.0)), forecast.predicted_mean)
    assert np.allclose(ahead.sigma, forecast.se_mean)
    # A bound that does not bind sends the same model through the Kalman filter and the general search.
    assert fit.refit(bounds={"step": (0, 9)}).estimates == pytest.approx(fit.estimates, rel=1e-4)
    draws = future.log_levels(fit, pd.DataFrame([fit.estimates] * 4000), fit.years, drawn=True)
    assert np.abs(draws.mean(axis=1) - mean).max() < 4 * sd.max() / 4000**0.5
    assert np.allclose(draws.std(axis=1), sd, rtol=4 / 8000**0.5)


def test_regimes_agree_with_statsmodels(shifting):
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    fit = srlib.fit(shifting, "ricker", productivity="markov")
    alpha, beta, high, stay_low, stay_high, sigma = fit.estimates.values()
    model = MarkovRegression(np.log(fit.recruits / fit.ssb), 2, exog=fit.ssb / 100, switching_exog=False)
    ours = np.array([stay_low, 1 - stay_high, np.log(alpha), np.log(alpha * high), -100 * beta, sigma**2])
    theirs = model.smooth(ours, cov_type="none")
    assert fit.loglik == pytest.approx(theirs.llf)
    assert np.allclose(fit.productivity["p_high"], theirs.smoothed_marginal_probabilities[:, 1])
    assert np.abs(model.score(ours)).max() < 1e-2
    assert list(fit.productivity.query("p_high > 0.5").index) == list(range(1990, 2001))


def test_regimes_across_gaps_and_ahead_are_a_sum_over_every_history():
    years, recruits = np.array([1, 2, 5, 6, 8, 9]), np.exp([0.1, 1.2, 0.7, -0.3, 0.9, 1.1])
    given = {"beta": 1.0, "high": np.e, "stay_low": 0.8, "stay_high": 0.6, "sigma": 0.5}
    moves = np.array([[0.8, 0.2], [0.4, 0.6]])

    def likelihood(years, recruits):
        steps = [np.linalg.matrix_power(moves, gap) for gap in np.diff(years)]
        return sum(
            [2 / 3, 1 / 3][path[0]]
            * np.prod([step[pair] for step, pair in zip(steps, itertools.pairwise(path), strict=True)])
            * np.exp(-2 * (np.log(recruits) - path) ** 2).prod()
            / (np.pi / 2) ** (len(path) / 2)
            for path in itertools.product((0, 1), repeat=len(years))
        )

    fit = srlib.fit(
        {"year": years, "ssb": 1.0, "recruits": recruits}, "constant", productivity="markov", fixed=given
    )
    assert fit.loglik == pytest.approx(np.log(likelihood(years, recruits)))
    past = years, 1.0, recruits, None
    ahead = fit.model.predictive(fit.model.fit(*past), past, [12], 1.0)
    expected = likelihood([*years, 12], [*recruits, 2.0]) / likelihood(years, recruits)
    assert np.exp(ahead.log_density(2.0)) == pytest.approx(expected)
    assert (ahead.cdf(2 * np.exp(1e-5)) - ahead.cdf(2.0)) / 1e-5 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("curve", "options"),
    [
        ("hockey_stick", {}),
        ("generalised", {"fixed": {"gamma": 1.5}}),
        ("ricker", {"ar1": True, "exclude": GAPS}),
        ("beverton_holt", {"regimes": [1995], "variance_groups": range(1980, 1990)}),
        ("beverton_holt", {"spr0": 2.0, "fixed": {"steepness": 0.5}}),
        ("ricker", {"spr0": 2.0, "fixed": {"r0": 300}}),
        ("beverton_holt", {"bounds": {"alpha": (None, 2)}}),
    ],
)
def test_the_general_fitter_finds_the_exact_optimum(pairs, curve, options):
    fit = srlib.fit(pairs, curve, **options)
    # A prior this wide changes nothing but the fitter.
    found = fit.refit(priors={"beta": (1.0, 1e12)})
    assert not found.model.exact
    assert (found.nll, found.k) == (pytest.approx(fit.nll, abs=1e-5), fit.k)
    assert found.estimates == pytest.approx(fit.estimates, rel=1e-3)


@pytest.mark.parametrize(
    ("curve", "plain"), [("saila_lorda", "ricker"), ("depensatory_beverton_holt", "beverton_holt")]
)
def test_depensation_nests_the_plain_curve_in_any_units(pairs, curve, plain):
    nested, exact = srlib.fit(pairs, curve, fixed={"delta": 1}, spr0=2), srlib.fit(pairs, plain, spr0=2)
    for name in ("steepness", "r0", "sigma"):
        assert nested.estimates[name] == pytest.approx(exact.estimates[name], rel=1e-5)
    assert nested.model.curve.steepest(**nested.parameters) == pytest.approx(
        exact.parameters["alpha"], rel=1e-5
    )
    fit, scaled = srlib.fit(pairs, curve), srlib.fit(pairs * [1, 1e9, 1e-4], curve)
    assert scaled.estimates["delta"] == pytest.approx(fit.estimates["delta"], rel=1e-5)


def test_saila_lorda_is_a_regression_and_finds_depensation(simulate):
    pairs = simulate(n=60)
    pairs["recruits"] *= pairs["ssb"] ** 2 * np.exp(-pairs["ssb"] / 50)
    fit = srlib.fit(pairs, "saila_lorda")
    design = np.column_stack([np.ones(60), -fit.ssb, np.log(fit.ssb)])
    level, *others = np.linalg.lstsq(design, np.log(fit.recruits))[0]
    assert list(fit.parameters.values()) == pytest.approx([np.exp(level), *others], rel=1e-5)
    assert fit.verdicts["depensation"].robust
    assert not fit.notes
    assert "no pair below 20%" in srlib.fit(pairs.query("ssb > 70"), "saila_lorda").notes[0]


def test_a_depensatory_equilibrium_is_the_upper_one():
    curve = srlib.recruitment.curves.forms.get_curve("depensatory_beverton_holt")
    # S = spr S^2 / (S^2 + 1) has the roots (spr +- sqrt(spr^2 - 4)) / 2.
    found = curve.unfished_biomass(np.array([1.99, 2.001, 5]), beta=1.0, half=1.0, delta=2.0)
    assert found == pytest.approx([0, (2.001 + (2.001**2 - 4) ** 0.5) / 2, (5 + 21**0.5) / 2])
    assert curve.steepest(beta=1.0, half=1.0, delta=2.0) == pytest.approx(0.5)


def test_the_posterior_mode_is_that_of_the_penalised_likelihood(pairs):
    def cost(x):
        steepness, r0, sigma = x
        median = (
            4
            * steepness
            * r0
            * pairs["ssb"]
            / (2 * r0 * (1 - steepness) + pairs["ssb"] * (5 * steepness - 1))
        )
        return (
            -stats.norm.logpdf(np.log(pairs["recruits"] / median), 0, sigma).sum()
            + ((steepness - 0.5) / 0.05) ** 2 / 2
        )

    expected = optimize.minimize(cost, [0.6, 180, 0.4], method="Nelder-Mead", options={"xatol": 1e-6}).x
    fit = srlib.fit(pairs, "beverton_holt", spr0=2, priors={"steepness": (0.5, 0.05)})
    assert [fit.estimates[name] for name in ("steepness", "r0", "sigma")] == pytest.approx(expected, rel=1e-4)
    plain = srlib.fit(pairs, "beverton_holt", spr0=2)
    assert fit.summary["without priors"].to_dict() == plain.estimates
    tight = fit.refit(priors={"steepness": (0.5, 1e-3)})
    assert tight.estimates == pytest.approx(plain.refit(fixed={"steepness": 0.5}).estimates, rel=1e-3)
    # The replicates are as spread as the posterior, although this prior outweighs the data.
    spread = srlib.bootstrap(fit, replicates=200).estimates["steepness"].std()
    assert spread == pytest.approx(srlib.standard_errors(fit)["se"]["steepness"], rel=0.2)


@pytest.mark.parametrize(
    "options",
    [{"errors": "laplace"}, {"ar1": True}, {"productivity": "random-walk"}, {"productivity": "markov"}],
)
def test_a_row_of_a_ragged_batch_is_its_own_fit_and_forecast(shifting, options):
    years, ssb, recruits = shifting[["year", "ssb", "recruits"]].to_numpy().T
    model, origins = make_model("ricker", years, **options), np.array([[2003], [1981], [1996]])
    use = (years <= origins) & ~np.isin(years, GAPS)
    past = years, ssb, np.where(use, recruits, 1e9), use
    batch = model.fit(*past)
    scores = model.predictive(batch, past, origins + [1, 5], 100.0).log_density(150.0)  # noqa: RUF005
    alone = years[use[2]], ssb[use[2]], recruits[use[2]], None
    expected = model.predictive(model.fit(*alone), alone, [1997, 2001], 100.0).log_density(150.0)
    assert list(batch.ok) == [True, False, True]
    assert np.isnan(scores[1]).all()
    assert scores[2] == pytest.approx(expected[0], abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"errors": "laplace"}, {"ar1": True}, {"regimes": [1990], "shift": "both"}]
)
def test_a_predictive_density_is_the_likelihood_that_the_year_adds(pairs, options):
    fit = srlib.fit(pairs, "beverton_holt", exclude=[2007, 2008], **options)
    whole = fit.model.fit(fit.years, fit.ssb, fit.recruits)
    past = fit.years, fit.ssb, fit.recruits, fit.years < 2009
    ahead = fit.model.predictive(whole, past, [2009], fit.ssb[-1])
    errors = stats.laplace(0, 0.5**0.5) if "errors" in options else stats.norm()
    z, sigma = (
        fit.residuals["standardised"].iloc[-1],
        fit.sigma_in(2009) * np.sqrt(1 + fit.rho**2 + fit.rho**4),
    )
    assert ahead.log_density(fit.recruits[-1]) == pytest.approx(errors.logpdf(z) - np.log(sigma))
    assert ahead.cdf(fit.recruits[-1]) == pytest.approx(errors.cdf(z))


def test_simulated_histories_follow_the_fitted_process(shifting):
    rng = np.random.default_rng(0)
    walk = srlib.fit(shifting, "ricker", productivity="random-walk", exclude=GAPS)
    spread = future.new_levels(walk, 4000, rng).std(axis=0)
    assert np.allclose(spread, walk.estimates["step"] * np.sqrt(walk.years - 1979), rtol=4 / 8000**0.5)
    regimes = srlib.fit(shifting, "ricker", productivity="markov")
    high = future.new_levels(regimes, 4000, rng) > 0
    assert np.allclose(high.mean(axis=0), regimes.productivity["p_high"], atol=4 * 0.5 / 4000**0.5)


@pytest.mark.parametrize("productivity", ["random-walk", "markov"])
def test_the_band_of_a_poor_last_year_excludes_the_good_past(pairs, productivity):
    fallen = pairs.assign(recruits=pairs["recruits"] / np.where(pairs["year"] > 1994, 5, 1))
    fit = srlib.fit(fallen, "ricker", productivity=productivity)
    band = srlib.bootstrap(fit, replicates=40).band([100.0], year=2009).iloc[0]
    assert band["lower"] < fit.predict(100.0, 2009) < band["upper"] < fit.predict(100.0, 1985) / 2
