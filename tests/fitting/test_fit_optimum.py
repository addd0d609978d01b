"""The likelihood and its optimum, against formulas written out afresh and a general optimiser."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import srlib
from srlib.recruitment.curves.forms import CURVES, FOUR_CURVES
from srlib.recruitment.fitter.batch import fit_arrays

FORMULAS = {
    "hockey_stick": lambda s, alpha, beta: np.minimum(alpha * s, beta),
    "beverton_holt": lambda s, alpha, beta: alpha * s / (1 + alpha / beta * s),
    "ricker": lambda s, alpha, beta: alpha * s * np.exp(-beta * s),
    "generalised": lambda s, alpha, beta, gamma: alpha * s / (1 + alpha / beta * s**gamma),
    "constant": lambda s, beta: beta + 0 * s,
}
MODELS = {
    "plain": {},
    "laplace": {"errors": "laplace"},
    "groups": {"variance_groups": range(1990, 1997)},
    "three groups": {"variance_groups": [range(1990, 1997), range(2000, 2006)]},
    "laplace groups": {"errors": "laplace", "variance_groups": range(1990, 1999)},
    "ar1 gaps": {"ar1": True, "exclude": [1984, 1990, 1991, 1992]},
    "levels": {"regimes": [1990, 2000]},
    "laplace regimes": {"errors": "laplace", "regimes": 1995, "shift": "both"},
    "level and groups": {"regimes": 1995, "variance_groups": range(1991, 2000)},
    "ar1 regimes": {"ar1": True, "regimes": 1995, "shift": "both", "exclude": 1987},
    "laplace ar1": {"errors": "laplace", "ar1": True, "exclude": 1987},
}
seeds = st.integers(0, 10**6)


def direct_loglik(fit, parameters, levels, rho):
    """The log density of ln R, year by year, with each sigma at its best."""
    level = np.array([1, *levels])[fit.model.regime_of(fit.years)]
    residual = np.log(fit.recruits / (level * FORMULAS[fit.curve](fit.ssb, *parameters)))
    carried = np.append(0, rho ** np.diff(fit.years))
    stretch = np.sqrt((1 - carried**2) / (1 - rho**2))
    innovation = (residual - carried * np.append(0, residual[:-1])) / stretch
    total, group = -np.log(stretch).sum(), fit.model.group_of(fit.years)
    for part in (innovation[group == label] for label in np.unique(group)):
        if fit.model.errors == "laplace":
            total -= len(part) * (np.log(2 * np.abs(part).mean()) + 1)
        else:
            total -= len(part) * (np.log(2 * np.pi * (part**2).mean()) + 1) / 2
    return total


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("model", MODELS)
def test_no_restart_of_a_general_optimiser_does_better(simulate, curve, model):
    fit = srlib.fit(simulate(1, rho=0.4), curve, **MODELS[model])
    own, levels = list(fit.parameters.values()), list(fit.levels.values())[1:]
    assert direct_loglik(fit, own, levels, fit.rho) == approx(fit.loglik, abs=1e-8)

    def objective(x):
        parameters, rho = np.exp(x[: len(own)]), 0.99 * np.tanh(x[-1]) * fit.model.ar1
        if curve == "generalised":
            parameters[2] = min(parameters[2], 10)
        return -direct_loglik(fit, parameters, np.exp(x[len(own) : -1]), rho)

    generator = np.random.default_rng(0)
    typical = {"alpha": 3, "beta": 0.005 if curve == "ricker" else 150, "gamma": 1}
    centre = np.log([*(typical[name] for name in fit.parameters), *np.ones(len(levels) + 1)])
    starts = [np.append(np.log([*own, *levels]), np.arctanh(fit.rho / 0.9901))]
    starts += list(centre + generator.normal(0, 0.5, (2, len(centre))))
    with np.errstate(all="ignore"):
        best = min(optimize.minimize(objective, start, method="Nelder-Mead").fun for start in starts)
    assert -best < fit.loglik + 1e-4


def test_ar1_across_gaps_is_the_multivariate_normal(simulate):
    fit = srlib.fit(simulate(2, rho=0.6), "ricker", ar1=True, exclude=[1983, 1990, 1991, 1992, 2001])
    covariance = fit.sigma**2 / (1 - fit.rho**2) * fit.rho ** np.abs(np.subtract.outer(fit.years, fit.years))
    assert stats.multivariate_normal(cov=covariance).logpdf(fit.residuals["residual"]) == approx(fit.loglik)
    assert (fit.residuals["standardised"] ** 2).mean() == approx(1)


@given(seeds, st.booleans(), st.sampled_from([1.5, np.inf]))
def test_no_hinge_and_slope_on_a_dense_grid_beat_the_hockey_stick(simulate, seed, grouped, most):
    pairs = simulate(seed, n=14, sigma=0.8)
    member = (pairs["year"] < 1984).to_numpy() & grouped
    fit = srlib.fit(
        pairs,
        "hockey_stick",
        variance_groups=pairs["year"][member],
        bounds={"alpha": (None, most)} if most < 9 else None,
    )
    ssb = pairs["ssb"].to_numpy()
    hinge = np.append(np.geomspace(5, 400, 200), ssb)[:, None, None]
    alpha = np.geomspace(0.1, min(most, 40), 200)[:, None]
    squares = np.log(pairs["recruits"].to_numpy() / (alpha * np.minimum(ssb, hinge))) ** 2
    nll = sum(
        part.sum() * (np.log(squares[..., part].mean(axis=-1)) + 1) / 2
        for part in (member, ~member)
        if part.any()
    )
    assert fit.nll <= nll.min() + 1e-9
    assert fit.parameters["alpha"] <= most * (1 + 1e-12)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("model", ["plain", "laplace", "groups", "ar1 gaps"])
@pytest.mark.parametrize(("biomass", "recruits"), [(1e6, 1), (1e-6, 1e6)])
def test_units_change_no_fitted_value(pairs, curve, model, biomass, recruits):
    fit = srlib.fit(pairs, curve, **MODELS[model])
    scaled = pairs.assign(ssb=pairs["ssb"] * biomass, recruits=pairs["recruits"] * recruits)
    other = srlib.fit(scaled, curve, **MODELS[model])
    assert other.nll == approx(fit.nll, abs=1e-6)
    assert other.predict(scaled["ssb"]) / recruits == approx(fit.predict(pairs["ssb"]), rel=1e-5)
    assert other.collapsed == fit.collapsed


@given(seeds, st.sampled_from(FOUR_CURVES))
def test_the_order_of_rows_does_not_matter(simulate, seed, curve):
    pairs = simulate(seed, n=12)
    assert (
        srlib.fit(pairs.sample(frac=1, random_state=seed), curve).estimates
        == srlib.fit(pairs, curve).estimates
    )


@given(
    st.lists(
        st.tuples(st.sampled_from([1e-3, 1, 2, 3, 1e5]), st.sampled_from([1e-4, 1, 2, 4, 1e9])),
        min_size=4,
        max_size=7,
    ),
    st.sampled_from(["lognormal", "laplace"]),
)
def test_awkward_data_give_finite_positive_estimates(rows, errors):
    curves = ["hockey_stick", "beverton_holt", "ricker", "constant"] + ["generalised"] * (
        errors == "lognormal"
    )
    comparison = srlib.compare(pd.DataFrame(rows, columns=["ssb", "recruits"]), curves, errors=errors)
    assert sum(comparison.weights.values()) == approx(1)
    for fit in comparison.fits.values():
        assert all(0 <= value < np.inf for value in fit.estimates.values())
        assert np.isfinite(fit.nll)
        assert np.isfinite(fit.residuals).all(axis=None)


@pytest.mark.parametrize("curve", CURVES)
def test_a_batch_equals_separate_fits(simulate, curve):
    tables = [simulate(seed) for seed in range(4)]
    use = np.random.default_rng(0).random((4, 30)) > 0.15
    batch = fit_arrays(
        [table["ssb"] for table in tables],
        [table["recruits"] for table in tables],
        curve,
        use=use,
        groups=np.arange(30) >= 20,
    )
    for row, table in enumerate(tables):
        fit = srlib.fit(table[use[row]], curve, variance_groups=range(2000, 2010))
        assert batch.nll[row] == approx(fit.nll, abs=1e-8)
        assert batch.sigmas[row] == approx(list(fit.sigmas.values()), rel=1e-5)


def test_a_long_series_recovers_the_truth(simulate):
    pairs = simulate(3, n=3000, rho=0.5)
    pairs.loc[pairs["year"] >= 3500, "recruits"] *= 0.5
    fit = srlib.fit(pairs, "beverton_holt", ar1=True, regimes=3500)
    truth = pd.Series({"alpha": 4, "beta": 200, "rho": 0.5, "level (from 3500)": 0.5, "sigma": 0.4})
    table = srlib.standard_errors(fit)
    assert ((table["estimate"] - truth).abs() < 3 * table["se"]).all()
    assert (table["se"] < 0.06 * truth).all()


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_serves_numpy_and_jax(name):
    import jax

    curve, ssb = pickle.loads(pickle.dumps(CURVES[name])), np.array([0.0, 3.0, 80.0])
    values = {
        key: {"alpha": 2.0, "beta": 0.03 if name == "ricker" else 50.0, "gamma": 1.4}[key]
        for key in curve.parameters
    }
    expected = FORMULAS[name](ssb, **values)
    assert curve(ssb, **values) == approx(expected)
    assert np.asarray(jax.jit(lambda s: curve(s, **values, xp=jax.numpy))(ssb)) == approx(expected, rel=1e-5)
