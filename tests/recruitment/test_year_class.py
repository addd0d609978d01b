import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from srlib.recruitment import year_class as yc
from srlib.recruitment import year_class_standardised as haist

sigmas = st.floats(0.1, 2.0)


@given(sigmas, st.floats(0.01, 50))
def test_the_terms_are_scipys_densities(sigma, ycs):
    constant = np.log(2 * np.pi) / 2
    lognormal = stats.lognorm(sigma, scale=np.exp(yc.log_mean(sigma)))
    assert lognormal.mean() == pytest.approx(1)
    assert yc.lognormal_term(ycs, sigma) + constant == pytest.approx(-lognormal.logpdf(ycs))
    assert yc.deviation_term(ycs, sigma) + constant == pytest.approx(-stats.norm(0, sigma).logpdf(ycs))


@pytest.mark.parametrize("sigma", [0.2, 1.0, 1.5])
def test_the_jacobian_in_a_density_of_deviations_shrinks_the_mean(sigma):
    def density(deviation):
        return np.exp(-yc.lognormal_term(yc.from_deviations(deviation, sigma), sigma))

    mass = integrate.quad(density, -20, 20, points=[0])[0]
    moment = integrate.quad(lambda e: yc.from_deviations(e, sigma) * density(e), -20, 20, points=[0])[0]
    assert moment / mass == pytest.approx(np.exp(-(sigma**2)))


@given(st.lists(st.tuples(st.floats(0.01, 100), st.booleans()), min_size=1, max_size=40), st.floats(0.1, 10))
def test_standardising_fixes_the_mean_of_the_set_and_nothing_else(rows, scale):
    free, in_set = map(np.array, zip(*rows, strict=True))
    ycs = yc.standardise(free, in_set)
    assert ycs[in_set].sum() == pytest.approx(in_set.sum())
    assert np.array_equal(ycs[~in_set], free[~in_set])
    assert yc.standardise(free * scale, in_set)[in_set] == pytest.approx(ycs[in_set])


def test_the_ramp_rises_holds_and_falls():
    ramp = yc.bias_ramp([1950, 1965, 1970, 2000, 2003, 2010], (1960, 1970, 2000, 2004), 0.8)
    assert ramp == pytest.approx([0, 0.4, 0.8, 0.8, 0.2, 0])
    with pytest.raises(ValueError, match="in order"):
        yc.bias_ramp([1950], (1970, 1960, 2000, 2004))


def test_stock_synthesis_recruits_for_hake(outside):
    folder = outside / "fits" / "ss3_steepness_hake"
    hake = pd.read_csv(folder / "data.csv")
    sigma = json.loads((folder / "expected.json").read_text(encoding="utf-8"))["published"]["sigmaR"]
    # Corners inferred from the printed fractions, which show one year of the rise.
    ramp = yc.bias_ramp(hake.year, (1965, 1971, 2016, 2017), 0.87)
    assert ramp == pytest.approx(hake.bias_fraction.to_numpy())
    recruits = hake.expected_recruits * yc.from_deviations(hake.dev, sigma, ramp)
    # Three values printed to six digits enter each comparison.
    assert recruits.to_numpy() == pytest.approx(hake.recruits.to_numpy(), rel=2e-5)


@given(st.integers(1, 200), sigmas)
def test_fenton_wilkinson_has_the_moments_of_the_sum(years, sigma):
    total = haist.fenton_wilkinson(years, sigma)
    fitted = stats.lognorm(np.sqrt(total.log_variance), scale=np.exp(total.log_mean))
    assert fitted.mean() == pytest.approx(years)
    assert fitted.var() == pytest.approx(years * np.expm1(sigma**2))


@given(sigmas)
def test_one_year_standardises_to_exactly_one(sigma):
    assert haist.corrected_prior(1, sigma) == pytest.approx((0, 0), abs=1e-12)


@pytest.mark.parametrize(("years", "sigma"), [(10, 0.5), (30, 1.0), (100, 1.0)])
def test_simulation_sides_with_the_correction(years, sigma):
    logs = np.log(haist.simulate_standardised(years, sigma, 1_000_000 // years, seed=1))
    # Monte Carlo error is 0.0015; Fenton-Wilkinson itself is good to about 0.005 here.
    assert haist.corrected_prior(years, sigma) == pytest.approx((logs.mean(), logs.var()), abs=0.01)
