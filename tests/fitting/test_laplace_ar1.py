"""The quick Laplace AR(1) likelihood against the general one, which ranks every year."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from srlib.recruitment.fitter.laplace_ar1 import concentrate_laplace
from srlib.recruitment.fitter.likelihood import concentrate
from srlib.recruitment.fitter.series import stack


@given(st.integers(0, 10_000), st.integers(4, 20), st.sampled_from([0, 0.1, 0.5]), st.booleans())
def test_it_equals_the_general_likelihood_with_gaps_padding_ties_and_limits(seed, n, absent, tied):
    random = np.random.default_rng(seed)
    shape = (5, n)
    use, same = random.random(shape) >= absent, (np.zeros(shape, dtype=int), 1)
    use[:, 0] = True
    data = stack(np.ones(shape), np.ones(shape), use, same, same, np.tile(np.arange(n), (5, 1)), True)
    offsets = random.normal(size=(len(data.ssb), 3, 5)).round(0 if tied else 9)
    rho = np.array([0, -0.99, 0.99, *random.uniform(-0.9, 0.9, 2)])
    lower, upper = np.array([[-np.inf], [0.2], [-np.inf]]), np.array([[np.inf], [np.inf], [-0.3]])
    quick = concentrate_laplace(data, offsets.copy(), rho, lower, upper)
    with np.errstate(all="ignore"):  # it divides by the zero weight of padding
        general = concentrate(data, offsets.copy(), "laplace", rho, lower, upper)
    for ours, theirs in zip(quick, general, strict=True):
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)
