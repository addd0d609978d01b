"""Mode-finding, sampling and diagnostics on problems whose answers are known."""

from itertools import count
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

from srlib import InputError
from srlib.assessment.inference import (
    Convergence,
    Problem,
    Sampler,
    Space,
    effective_draws,
    find_mode,
    r_hat,
    sample,
    sampling,
)
from srlib.assessment.inference.chart import Bends, Frame, bend, unbend

NAMES = ["a", "b", "c", "d"]
TRACES = []


def _objective(x, data):
    """A normal, and a wall on a + b > 0."""
    TRACES.append(1)
    root, centre, wall = data
    return jnp.sum((root @ (x - centre)) ** 2) / 2 + wall * jnp.maximum(x[0] + x[1], 0) ** 2


PROBLEM = Problem(_objective, lambda x, data: {"sum": x[0] + x[1]}, once=True)
OPEN = Space(NAMES, 0.0, -np.inf, np.inf)


def _standard(wall=0.0):
    return np.eye(4), np.zeros(4), wall


def _assert_follows(draws, distribution):
    error = 4 / np.sqrt(min(effective_draws(draws), effective_draws(abs(draws - np.median(draws)))))
    for level in (0.1, 0.5, 0.9):
        assert np.mean(draws < distribution.ppf(level)) == pytest.approx(
            level, abs=error * np.sqrt(level - level**2)
        )


@given(st.integers(0, 10_000))
def test_a_bounded_mode_is_scipys_bounded_least_squares(seed):
    random = np.random.default_rng(seed)
    root, centre = random.normal(size=(4, 4)) * 10 ** random.uniform(-1, 2, 4), random.normal(1, 2, 4)
    lower, upper = np.array([-1, 0, 0.1, -np.inf]), np.array([1, np.inf, 3, 2])
    mode = find_mode(PROBLEM, Space(NAMES, 0.5, lower, upper), (root, centre, 0.0))
    best = optimize.lsq_linear(root, root @ centre, (lower, upper), method="bvls", tol=1e-14)
    assert mode.converged
    assert mode.objective == pytest.approx(best.cost, abs=1e-5)


def test_an_objective_that_is_not_a_number_has_no_mode():
    assert not find_mode(PROBLEM, OPEN, (np.eye(4), np.full(4, np.nan), 0.0)).converged


def test_bounded_logged_and_fixed_coordinates_are_sampled_exactly():
    space = Space(NAMES, [0, 1, 1, 7], [-1, 0, 0.2, 7], [0.5, np.inf, 3, 7])
    posterior = sample(PROBLEM, space, _standard(), monitor=["a", "sum"], sampler=Sampler(draws=1000))
    assert posterior.convergence.converged
    for name, lower, upper in zip(NAMES[:3], space.lower, space.upper, strict=False):
        _assert_follows(posterior[name], stats.truncnorm(lower, upper))
    assert (posterior["d"] == 7).all()
    np.testing.assert_allclose(posterior["sum"], posterior["a"] + posterior["b"])


def test_a_narrow_ridge_costs_no_more_than_a_ball_and_nothing_compiles_again():
    ball = sample(PROBLEM, OPEN, _standard(), monitor=["a"])
    traced = len(TRACES)
    root = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0] * np.array([[1e3], [1], [1e-2], [1]])
    ridge = sample(PROBLEM, OPEN, (root, np.full(4, 50.0), 0.0), monitor=["a"])
    assert len(TRACES) == traced
    assert ridge.convergence.converged and ridge.gradients < 2 * ball.gradients
    _assert_follows(ridge["a"], stats.norm(50, np.sqrt(np.linalg.inv(root.T @ root)[0, 0])))


def test_a_wall_is_reported_and_easing_it_gives_the_true_posterior():
    sampler = Sampler(draws=1000, max_gradients=50_000)
    stuck = sample(PROBLEM, OPEN, _standard(1e12), monitor=["sum"], sampler=sampler)
    assert "diverged" in " ".join(stuck.convergence.failures)
    assert stuck.gradients < 60_000
    eased = sample(PROBLEM, OPEN, _standard(1e12), monitor=["sum"], sampler=sampler, eased=_standard(2.0))
    assert eased.convergence.converged and eased["sum"].max() < 1e-4
    _assert_follows(-eased["sum"], stats.halfnorm(scale=np.sqrt(2)))


def test_a_seed_repeats_a_run():
    runs = [
        sample(PROBLEM, OPEN, _standard(), monitor=["a"], sampler=Sampler(warmup=20, max_draws=10, seed=seed))
        for seed in (1, 1, 2)
    ]
    assert np.array_equal(runs[0].x, runs[1].x) and not np.array_equal(runs[0].x, runs[2].x)
    assert not runs[0].convergence.converged


def test_progress_gives_the_time_left_at_the_present_pace(monkeypatch):
    ticks, lines = count(step=50), []
    monkeypatch.setattr(sampling, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    sample(PROBLEM, OPEN, _standard(), monitor=["a"], progress=lines.append)
    assert "sampling: 100 of 250 draws in each chain, about 5 min left" in lines
    assert "sampling: 225 of 250 draws in each chain, about 50 s left" in lines


def test_a_chart_inverts_and_counts_its_jacobian():
    space = Space(NAMES, 1.0, [0.1, -2, 0, -np.inf], [5, 2, np.inf, np.inf], scaled_by={"a": ["b", "d"]})
    frame, random = Frame.of(space), np.random.default_rng(0)
    bends = Bends(*random.normal(0, 0.3, (6, 4)))

    @jax.jit
    def bent(v):
        t, log_jacobian = bend(v, bends, frame)
        return t, log_jacobian - jnp.linalg.slogdet(jax.jacfwd(lambda v: bend(v, bends, frame)[0])(v))[1]

    points = random.normal(size=(20, 4))
    t, constants = map(np.array, zip(*map(bent, points), strict=True))
    np.testing.assert_allclose(unbend(t, bends, frame, np), points, atol=1e-8)
    assert np.ptp(constants) < 1e-9


def test_diagnostics_on_autoregressive_chains():
    """A chain with lag-one correlation rho has n (1 - rho) / (1 + rho) effective draws."""
    chains = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 20_000)))
    assert effective_draws(chains) == pytest.approx(80_000 / 9, rel=0.1)
    assert r_hat(chains) < 1.002 < 1.02 < r_hat(chains + np.array([[1], [0], [0], [0]]))
    assert not Convergence.of({"stuck": np.ones((4, 500))}, np.zeros((4, 500), dtype=bool)).converged


@pytest.mark.parametrize(
    ("rhat", "draws", "divergent", "converged"),
    [(1.01, 400, 0.0099, True), (1.011, 400, 0, False), (1.0, 399.9, 0, False), (1.0, 900, 0.01, False)],
)
def test_the_rule_for_convergence(rhat, draws, divergent, converged):
    assert Convergence({"B0": rhat}, {"B0": draws}, divergent).converged is converged


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="chains must be 2 or more"):
        Sampler(chains=1)
    with pytest.raises(ValueError, match="b starts outside"):
        Space(NAMES, [0, 5, 0, 0], -1, 1)
