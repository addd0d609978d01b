import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from srlib import FitWarning, InputError, fit_hinged_stick


def pairs(ssb, recruits, years=None):
    return pd.DataFrame({"year": years or range(len(ssb)), "ssb": ssb, "recruits": recruits})


def test_points_on_the_curve_give_it_back():
    # a = 5 and 200 per recruit put carrying capacity at 1000 and the hinge at 10.
    fit = fit_hinged_stick(pairs([2, 4, 10, 50, 900], [1, 2, 5, 5, 5]), 200)
    assert_allclose([fit.a, fit.b, fit.carrying_capacity, fit.sigma], [[5], [10], [1000], [0]], atol=1e-12)
    assert_allclose(fit.predict([0, 5, 1e6]), [0, 2.5, 5])


def test_sigma_has_its_square_root_and_rho_skips_a_gap():
    # Residuals 2, 2 | -2, -2: each consecutive pair agrees, and only the pair across the gap does not.
    fit = fit_hinged_stick(pairs([100] * 4, np.exp([2, 2, -2, -2]), [1, 2, 5, 6]), 1)
    assert_allclose([fit.a, fit.sigma, fit.rho, fit.last_residual], [[1], [np.sqrt(16 / 3)], [1], [-2]])


@given(st.integers(0, 10_000), st.floats(0.01, 1))
def test_a_dense_scan_of_the_papers_equations_finds_nothing_better(seed, fraction):
    ssb, recruits = np.random.default_rng(seed).lognormal([[0], [0]], 2, (2, 12))
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        fit = fit_hinged_stick(pairs(ssb, recruits), 3, hinge_fraction=fraction)
    a = np.append(np.geomspace(1e-4, 1e5, 20_000), fit.a)[:, None]
    b = fraction * a * 3
    squares = np.sum(np.log(recruits / np.where(ssb >= b, a, a / b * ssb)) ** 2, axis=1)
    assert squares[-1] == pytest.approx(11 * fit.sigma[0] ** 2)
    assert squares[-1] <= squares.min() * (1 + 1e-12)


def test_draws_with_their_own_biology_equal_separate_fits():
    rng = np.random.default_rng(1)
    tables = [pairs(rng.lognormal(0, 2, 15) * scale, rng.lognormal(0, 1, 15)) for scale in (1, 1e6, 3)]
    biology = [40, 5e7, 90]
    together = fit_hinged_stick(pd.concat([t.assign(draw=i) for i, t in enumerate(tables)]), biology)
    apart = [fit_hinged_stick(table, phi) for table, phi in zip(tables, biology, strict=True)]
    assert_allclose(together.summary, pd.concat([fit.summary for fit in apart]), rtol=1e-13)
    assert_allclose(together.predict([[0.1, 1e9]]), [fit.predict([0.1, 1e9]) for fit in apart])


def test_a_plateau_that_no_year_reaches_is_flagged():
    with pytest.warns(FitWarning, match="only a lower limit"):
        fit_hinged_stick(pairs([1, 2, 3], [50, 60, 70]), 1000)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="ssb is zero in year 0"):
        fit_hinged_stick(pairs([0, 2, 3], [1, 1, 1]), 1)
    with pytest.raises(InputError, match="one for each draw"):
        fit_hinged_stick(pairs([1, 2, 3], [1, 1, 1]), [1, 2])
