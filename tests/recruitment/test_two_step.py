from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import ks_2samp

from srlib import DataNotice, InputError, fit_two_step

SPREAD = np.exp([-9, -6.5, -6, -3.5, 0, 0.2, 1, 1.5, 2.4, 2.6, 3])


def squares_at(ordered, split):
    return split * ordered[:split].var() + (len(ordered) - split) * ordered[split:].var()


def test_a_series_worked_by_hand():
    # Logs 0, 1, 2 and 10, 12: means 1 and 11, sample variances 1 and 2.
    fit = fit_two_step(np.exp([12, 0, 2, 10, 1]))
    assert_allclose(fit.summary.iloc[0], [3, 0.6, 1, 11, 1, np.sqrt(2), 1, np.exp(12)])


@given(st.lists(st.floats(1e-6, 1e6), min_size=3, max_size=40), st.sampled_from(["log", "natural"]))
def test_no_split_is_better(values, space):
    ordered = np.sort(np.log(values) if space == "log" else values)
    best = min(squares_at(ordered, split) for split in range(1, len(values)))
    found = fit_two_step(values, space=space).sum_of_squares[0]
    assert found == pytest.approx(best, abs=1e-10 * (1 + np.sum(ordered**2)))


def test_shuffled_draws_on_different_scales_equal_separate_fits():
    values = np.random.default_rng(1).lognormal(0, 3, (3, 12)) * [[1], [1e12], [1e-9]]
    table = pd.DataFrame({"draw": np.repeat(list("abc"), 12), "year": [*range(12)] * 3})
    together = fit_two_step(table.assign(recruits=values.ravel()).sample(frac=1, random_state=1)).summary
    assert list(together.index) == list("abc")
    assert_allclose(together, pd.concat([fit_two_step(row).summary for row in values]), rtol=1e-13)


def test_draws_beyond_the_first_block_keep_their_own_fit_and_range():
    values = np.random.default_rng(2).lognormal(0, 1, (5000, 6)) * np.arange(1, 5001)[:, None] ** 2
    fit = fit_two_step(values)
    assert_allclose(fit.summary.iloc[-1], fit_two_step(values[-1]).summary.iloc[0])
    future = fit.simulate(4, 3, bounding="redraw", seed=1).reshape(5000, 12)
    assert (future >= values.min(axis=1)[:, None]).all() and (future <= values.max(axis=1)[:, None]).all()


def test_known_levels_are_recovered():
    rng = np.random.default_rng(3)
    n = 20_000
    logs = np.where(rng.random(n) < 0.3, rng.normal(-7, 1, n), rng.normal(1, 0.8, n))
    found = fit_two_step(np.exp(logs)).summary.iloc[0]
    # Four standard errors: sqrt(0.21 / n) for p, and at most 1 / sqrt(0.3 n) for the others.
    assert found.p == pytest.approx(0.3, abs=0.013)
    assert_allclose(found[["low", "high", "sigma_low", "sigma_high"]], [-7, 1, 1, 0.8], atol=0.052)


def literal_generator(fit, bounding, count):
    """S6 and S7 as the paper words them, one value at a time."""
    rng, row = np.random.default_rng(4), fit.summary.iloc[0].to_dict()
    values = []
    while len(values) < count:
        step = "low" if rng.random() < row["p"] else "high"
        while True:
            value = np.exp(rng.normal(row[step], row[f"sigma_{step}"]))
            inside = row["minimum"] <= value <= row["maximum"]
            if inside or bounding != "redraw_deviation":
                break
        if bounding == "clamp":
            values.append(min(max(value, row["minimum"]), row["maximum"]))
        elif inside or bounding == "none":
            values.append(value)
    return np.array(values)


@pytest.mark.parametrize("bounding", ["clamp", "redraw", "redraw_deviation", "none"])
def test_the_generator_matches_a_literal_loop(bounding):
    # A wide upper level, so that the two readings of redrawing give different shares of low years.
    fit = replace(fit_two_step(SPREAD), sigma_high=np.array([4.0]))
    ours = fit.simulate(100, 200, bounding=bounding, seed=5).ravel()
    assert ks_2samp(ours, literal_generator(fit, bounding, 20_000)).pvalue > 0.001


@pytest.mark.parametrize("bounding", ["clamp", "redraw", "redraw_deviation"])
@pytest.mark.parametrize("space", ["log", "natural"])
@pytest.mark.parametrize("values", [[0.1] * 7, [1, 1 + 1e-15, 1 + 2e-15, 1], [1, 1, 1, 500]])
def test_bounding_ends_on_tiny_ranges_and_levels_without_variance(values, space, bounding):
    future = fit_two_step(values, space=space).simulate(50, 4, bounding=bounding, seed=1)
    assert min(values) <= future.min() <= future.max() <= max(values)


def test_redrawing_ends_when_almost_nothing_is_in_range():
    fit = replace(fit_two_step(SPREAD), minimum=np.array([1e20]), maximum=np.array([1.000001e20]))
    assert_allclose(fit.simulate(100, bounding="redraw", seed=1), 1e20, rtol=2e-6)


def test_a_tied_level_on_the_limit_is_never_redrawn():
    fit = fit_two_step([0, 0, 0, 5, 5.1, 5.2], floor=1e-4)
    assert fit.sigma_low[0] == 0
    # The upper level loses the 32% beyond one sigma on top only: 0.5 / (0.5 + 0.5 * 0.84) stay low.
    assert np.mean(fit.simulate(40_000, bounding="redraw", seed=1) < 1) == pytest.approx(0.543, abs=0.01)


def test_a_seed_repeats():
    fit = fit_two_step(SPREAD)
    assert_array_equal(fit.simulate(5, 3, seed=7), fit.simulate(5, 3, seed=np.random.default_rng(7)))
    assert (fit.simulate(5, 3, seed=7) != fit.simulate(5, 3, seed=8)).any()


def test_zeros_need_a_floor_only_in_log_space():
    series = pd.Series([0, 1e-6, 2, 3], index=range(2001, 2005))
    with pytest.raises(InputError, match=r"zero in year 2001.*floor="):
        fit_two_step(series)
    assert fit_two_step(series, space="natural").minimum[0] == 0
    assert fit_two_step(series, floor=1e-3).minimum[0] == 1e-6


def test_a_year_missing_from_one_draw_is_named():
    table = pd.DataFrame({"draw": [1] * 4 + [2] * 3, "year": [1, 2, 3, 4, 1, 2, 4], "recruits": range(1, 8)})
    with pytest.warns(DataNotice, match=r"year 3 \(first in draw 2\)"):
        assert fit_two_step(table).n == 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2], "At least 3"),
        ([1, -999, 3], "negative or infinite in year 2"),
        (["a", "b", "c"], "numbers only"),
        (pd.DataFrame({"year": [1, 1, 2], "recruits": 1}), "Year 1 appears more than once"),
        (pd.DataFrame({"year": [1, 2.5, 3], "recruits": 1}), "whole number"),
        (pd.DataFrame({"year": [1, 2, 3], "rec": 1}), "no column recruits"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(InputError, match=message):
        fit_two_step(data)


@pytest.mark.parametrize("labels", [[3, 4, 5], [-7, 0, 2], [1, 10**15, 10**16], ["a", "b", "c"]])
def test_the_order_of_a_tables_rows_makes_no_difference(labels):
    matrix = np.random.default_rng(1).lognormal(size=(3, 6))
    years = np.tile([2000, 2001, 2002, 2003, 2004, 2005], 3)
    table = pd.DataFrame({"draw": np.repeat(labels, 6), "year": years, "recruits": matrix.ravel()})
    for rows in (table.sort_values(["year", "draw"]), table.sample(frac=1, random_state=1)):
        summary = fit_two_step(rows).summary
        assert summary.index.tolist() == labels
        assert_array_equal(summary, fit_two_step(matrix).summary)
