"""Against the corpus of real stocks, and the fits that frasyr, FLCore, FSA, msy and Stock Synthesis print."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import srlib
from srlib.recruitment.curves.forms import beverton_holt


def test_no_optimum_in_the_corpus_is_missed(outside):
    known = pd.read_csv(outside / "corpus" / "best_known.csv")
    with pytest.warns(srlib.DataNotice, match="zero"):
        fits = srlib.fit_many(pd.read_csv(outside / "corpus" / "ram_v441.csv"), known["curve"].unique())
    both = known.merge(fits, on=["stock", "curve"], suffixes=("_known", ""), validate="1:1")
    assert len(both) == 984
    assert (both["n"] == both["n_known"]).all()
    assert np.isfinite(both[["nll", "alpha", "beta", "sigma"]]).all(axis=None)
    # A sigma under 0.001 marks a series that was computed from the curve, whose nll is rounding noise.
    generated = both["sigma_known"] < 0.001
    assert (both["nll"] - both["nll_known"])[~generated].abs().max() < 1e-4
    assert both.loc[generated, "notes"].str.contains("computed from it").all()


@pytest.mark.filterwarnings("ignore::srlib.DataNotice")
def test_the_generalised_curve_is_never_worse_than_beverton_holt_which_it_contains(outside):
    fits = srlib.fit_many(pd.read_csv(outside / "corpus" / "ram_v441.csv"), ["beverton_holt", "generalised"])
    real = fits[fits.groupby("stock")["sigma"].transform("min") > 0.001]
    nll = real.pivot(index="stock", columns="curve", values="nll")
    assert len(nll) > 300
    assert (nll["generalised"] - nll["beverton_holt"]).max() < 1e-6


@pytest.mark.parametrize("curve", ["HS", "BH", "RI"])
def test_frasyr_least_squares(published, curve):
    data, values = published("frasyr_pma")
    theirs, fit = values["fits"][f"{curve}_L2_AR0_outAR0"], srlib.fit(data, curve)
    assert fit.k == theirs["k"]
    assert fit.loglik == approx(theirs["loglik"], abs=1e-6)
    assert [fit.aic, fit.aicc, fit.bic] == approx([theirs["AIC"], theirs["AICc"], theirs["BIC"]], abs=2e-6)
    assert fit.sigma == approx(theirs["sd"], rel=1e-6)
    # frasyr's optimiser stops within about 1e-4 of the optimum.
    assert fit.convert("frasyr").parameters == approx({"a": theirs["a"], "b": theirs["b"]}, rel=2e-4)


@pytest.mark.parametrize("curve", ["HS", "BH", "RI"])
def test_frasyr_laplace(published, curve):
    data, values = published("frasyr_pma")
    theirs, fit = values["fits"][f"{curve}_L1_AR0_outAR0"], srlib.fit(data, curve, errors="laplace")
    assert [fit.loglik, fit.sigma, fit.aicc] == approx(
        [theirs[key] for key in ("loglik", "sd", "AICc")], abs=1e-5
    )
    assert any("tie" in note for note in fit.notes) == (curve == "HS")


@pytest.mark.parametrize("curve", ["BH", "RI"])
def test_frasyr_ar1(published, curve):
    data, values = published("frasyr_pma")
    theirs, fit = values["fits"][f"{curve}_L2_AR1_outAR0"], srlib.fit(data, curve, ar1=True)
    assert [fit.loglik, fit.sigma, fit.aicc] == approx(
        [theirs[key] for key in ("loglik", "sd", "AICc")], abs=1e-5
    )
    assert fit.rho == approx(theirs["rho"], abs=1e-3)


@pytest.mark.parametrize("curve", ["HS", "BH", "RI"])
def test_frasyr_rho_fitted_afterwards(published, curve):
    data, values = published("frasyr_pma")
    theirs = values["fits"][f"{curve}_L2_AR1_outAR1"]
    fit = srlib.fit(data, curve, ar1=True, fixed=srlib.fit(data, curve).parameters)
    assert [fit.rho, fit.sigma] == approx([theirs["rho"], theirs["sd"]], abs=1e-4)


def test_frasyr_ar1_hockey_stick_is_bettered(published):
    data, values = published("frasyr_pma")
    fit = srlib.fit(data, "hockey_stick", ar1=True)
    assert fit.loglik > values["fits"]["HS_L2_AR1_outAR0"]["loglik"] + 0.02
    # The best of 60 restarts of a general optimiser.
    assert fit.loglik == approx(-1.828010, abs=1e-6)


@pytest.mark.parametrize("curve", ["HS", "BH", "RI"])
def test_frasyr_laplace_ar1_is_matched_or_bettered(published, curve):
    data, values = published("frasyr_pma")
    theirs = values["fits"][f"{curve}_L1_AR1_outAR0"]
    assert srlib.fit(data, curve, errors="laplace", ar1=True).loglik >= theirs["loglik"] - 1e-6


def test_frasyr_diagnostics(published, outside):
    data, values = published("frasyr_pma")
    theirs = values["HS_L2_AR0"]
    fit = srlib.fit(data, "hockey_stick", spr0=theirs["equilibrium"]["SPR0"])
    assert fit.residuals["residual"].tolist() == approx(theirs["residuals"], abs=1e-4)
    assert srlib.autocorrelation(fit, 14).tolist() == approx(theirs["acf"][1:], abs=1e-4)
    shapiro = srlib.residual_tests(fit).loc["distribution", ["statistic", "p_value"]].tolist()
    assert shapiro == approx(list(theirs["shapiro_wilk"].values()), abs=1e-4)
    equilibrium = [
        fit.estimates["r0"],
        fit.estimates["ssb0"],
        1 - fit.estimates["hinge"] / fit.estimates["ssb0"],
    ]
    assert equilibrium == approx([theirs["equilibrium"][key] for key in ("R0", "SB0", "h")], rel=1e-4)

    jackknife = pd.read_csv(outside / "fits" / "frasyr_pma" / theirs["jackknife"], index_col="removed_year")
    ours = srlib.jackknife(fit).loc[jackknife.index, ["alpha", "hinge", "sigma"]]
    assert ours.to_numpy() == approx(jackknife[["a", "b", "sd"]].to_numpy(), rel=1e-4)


def test_flcore(published):
    data, values = published("flcore_nsher")
    comparison = srlib.compare(data, ["ricker", "bevholt"])
    ricker, theirs = comparison["ricker"], values["ricker"]
    assert ricker.convert("FLR").parameters == approx({"a": theirs["a"], "b": theirs["b"]}, rel=1e-6)
    assert ricker.predict(data["ssb"]) == approx(theirs["fitted"], rel=1e-6)
    # FLCore's log-likelihood has another constant, so only differences compare. It prints four decimals.
    difference = values["flcore_AIC"]["beverton_holt"] - values["flcore_AIC"]["ricker"]
    assert comparison["bevholt"].aic - ricker.aic == approx(difference, abs=1e-4)


def test_fsa_beverton_holt(published):
    data, values = published("fsa_cod_norwegian")
    theirs, fit = values["beverton_holt"], srlib.fit(data, "beverton_holt")
    alpha, beta = fit.parameters.values()
    # The optimum is on a ridge, along which nls stops about 1e-4 short.
    assert fit.convert("FSA").parameters == approx({"a": theirs["a"], "b": theirs["b"]}, rel=1e-3)
    assert fit.sigma * np.sqrt(fit.n / theirs["df"]) == approx(theirs["residual_se"], abs=5e-5)
    assert srlib.standard_errors(fit).loc["alpha", "se"] == approx(theirs["se_a"], rel=1e-3)
    gradient = np.array([1 / beta, -alpha / beta**2, 0])
    assert np.sqrt(gradient @ srlib.covariance(fit) @ gradient) == approx(theirs["se_b"], rel=1e-3)


def test_fsa_ricker(published):
    data, values = published("fsa_cod_norwegian")
    theirs, fit = values["ricker"], srlib.fit(data, "ricker")
    alpha, beta = fit.parameters.values()
    peak = alpha / (np.e * beta)
    assert [alpha, peak] == approx([theirs["a"], theirs["Rp"]], abs=1e-3)
    jacobian = np.array([[1, 0, 0], [peak / alpha, -peak / beta, 0]])
    covariance = jacobian @ srlib.covariance(fit).to_numpy() @ jacobian.T
    errors = np.sqrt(np.diag(covariance))
    assert errors == approx([theirs["se_a"], theirs["se_Rp"]], abs=1e-3)
    assert covariance[0, 1] / errors.prod() == approx(theirs["correlation"], abs=5e-3)


def test_msy(published, outside):
    data, values = published("msy_saithe_north_sea")
    lagged = srlib.read(
        outside / "fits" / "msy_saithe_north_sea" / "unlagged.csv", recruits="recruits_age3", lag=3
    )
    assert lagged[list(data)].to_numpy() == approx(data.to_numpy())
    comparison = srlib.compare(lagged, ["Ricker", "Segreg"])
    ricker, theirs = comparison["ricker"], values["ricker"]
    assert [*ricker.convert("msy").parameters.values(), ricker.sigma, ricker.loglik] == approx(
        [theirs[key] for key in ("a", "b", "sigma", "loglik")], rel=2e-6
    )
    # msy's hinge is below every biomass; a profile of 20,001 hinges gives -31.19437.
    assert comparison["segreg"].loglik > values["hockey_stick"]["loglik"]
    assert comparison["segreg"].loglik == approx(-31.19437, abs=1e-5)

    printed = values["bootstrap_best_model_share"]
    share = srlib.bootstrap(comparison, replicates=20_000).shares["ricker"]
    monte_carlo_error = np.sqrt(share * (1 - share) * (1 / printed["n"] + 1 / 20_000))
    assert share == approx(printed["ricker"], abs=3 * monte_carlo_error)


def test_stock_synthesis_steepness_form(published):
    data, theirs = published("ss3_steepness_hake")
    spr0 = theirs["SSB0"] / theirs["R0"]
    parameters = beverton_holt.from_steepness(theirs["h"], theirs["R0"], spr0)
    # Stock Synthesis prints six digits.
    assert beverton_holt(data["ssb"].to_numpy(), **parameters) == approx(data["expected_recruits"], rel=2e-5)
    recovered = srlib.fit(
        data.assign(recruits=data["expected_recruits"]), "beverton_holt", spr0=spr0
    ).estimates
    assert [recovered["steepness"], recovered["r0"]] == approx([theirs["h"], theirs["R0"]], rel=2e-5)
