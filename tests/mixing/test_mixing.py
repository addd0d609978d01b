import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import srlib
from srlib.book.layout import BUNDLED_DATA

PEAK, EARLY = range(2000, 2005), range(1983, 1986)
PAPER = {"high_variance_years": PEAK, "bounds": {"alpha": (None, 10)}}


@pytest.fixture(scope="module")
def sardine():
    return pd.read_csv(BUNDLED_DATA / "sardine" / "components.csv")


@pytest.fixture(scope="module")
def profile(sardine):
    return srlib.profile_mixing(sardine, "generalised", **PAPER)


def test_matches_table_a2_where_the_inputs_round_finely(sardine):
    # The paper's Table A.2, without 1983-85, to one unit in its last digit.
    found = srlib.profile_mixing(sardine, ["beverton_holt", "ricker"], p=3, exclude=EARLY, **PAPER)
    assert found.summary["nll"].tolist() == pytest.approx([10.32, 9.36, 8.95, 11.94, 9.46, 8.78], abs=0.01)


@pytest.mark.parametrize("p", [0.5, 1.0])
def test_hockey_stick_beats_the_published_local_optima_and_equals_a_global_search(sardine, p):
    data = sardine[~sardine["year"].isin(EARLY)]
    ssb, peak = (data["west_ssb"] + p * data["south_ssb"]).to_numpy(), data["year"].isin(PEAK).to_numpy()
    logs = np.log(data["west_recruits"].to_numpy())

    def equation_6(x):
        residuals = logs - np.minimum(x[0] + np.log(ssb), x[1])
        return sum(len(r) * (np.log(np.mean(r**2)) + 1) / 2 for r in (residuals[peak], residuals[~peak]))

    start = optimize.brute(equation_6, [(-4, 1), (2, 5)], Ns=60, finish=None)
    searched = optimize.minimize(equation_6, start, method="Nelder-Mead", tol=1e-10).fun
    ours = srlib.profile_mixing(sardine, "hockey_stick", p=[p], exclude=EARLY, **PAPER).summary["nll"][0]
    assert ours == pytest.approx(searched, abs=1e-5)
    assert ours < 10.75 - 0.5


def test_weights_across_curves_follow_equation_9(sardine):
    found = srlib.profile_mixing(sardine, ["hockey_stick", "beverton_holt", "ricker"], p=11, **PAPER)
    table = found.summary
    joint = stats.norm(0.083, 0.3).pdf(table["p"]) * np.exp(table["nll"].min() - table["nll"])
    expected = (joint / joint.sum()).groupby(table["p"]).sum()
    assert found.weights(stats.norm(0.083, 0.3)).to_numpy() == pytest.approx(expected.to_numpy())


def test_a_third_parameter_is_charged_for(sardine):
    found = srlib.profile_mixing(sardine, ["ricker", "generalised"], p=3, **PAPER)
    akaike = np.exp(-found.nll["ricker"] - 2) + np.exp(-found.nll["generalised"] - 3)
    assert found.weights().to_numpy() == pytest.approx((akaike / akaike.sum()).to_numpy())


@given(st.lists(st.floats(0.01, 100), min_size=21, max_size=21), st.floats(1e-6, 1e6))
def test_weights_sum_to_one_whatever_the_priors_scale(profile, prior, scale):
    weights = profile.weights(prior)
    assert weights.sum() == pytest.approx(1)
    assert profile.weights(np.multiply(prior, scale)).to_numpy() == pytest.approx(weights.to_numpy())


@pytest.mark.parametrize("prior", [stats.uniform(2, 1), stats.beta(0.5, 0.5), [1, 2], lambda p: p - 0.5])
def test_an_unusable_prior_is_refused(profile, prior):
    with pytest.raises(srlib.InputError, match="prior"):
        profile.weights(prior)


def test_a_known_p_is_recovered_and_the_limits_sit_on_the_cutoff():
    random = np.random.default_rng(3)
    west, south = random.uniform(5, 100, (2, 80))
    ssb = west + 0.37 * south
    recruits = 2 * ssb * np.exp(-0.005 * ssb + 0.03 * random.standard_normal(80))
    table = pd.DataFrame({"year": range(80), "west_recruits": recruits, "west_ssb": west, "south_ssb": south})
    found = srlib.profile_mixing(table, "ricker").estimate().loc["ricker"]
    assert 0.3 < found["lower"] < 0.37 < found["upper"] < 0.45
    at_limits = srlib.profile_mixing(table, "ricker", p=[found["lower"], found["upper"]]).summary["nll"]
    # The limits are interpolated between points 0.002 apart.
    assert (at_limits - found["nll"]).tolist() == pytest.approx([stats.chi2(1).ppf(0.95) / 2] * 2, abs=0.02)


def test_missing_and_zero_years_are_named(sardine):
    table = sardine.set_index("year")
    table.loc[1990, "south_ssb"], table.loc[1995, "west_recruits"] = np.nan, 0
    with pytest.warns(srlib.DataNotice) as notices:
        found = srlib.profile_mixing(table.reset_index(), "ricker", p=3)
    assert "1990: a value is missing" in str(notices[0].message)
    assert "1995: west recruits" in str(notices[1].message)
    pd.testing.assert_frame_equal(
        found.summary, srlib.profile_mixing(sardine, "ricker", p=3, exclude=[1990, 1995]).summary
    )


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.drop(columns="south_ssb"), {}, "no column south_ssb"),
        (lambda table: pd.concat([table, table[:1]]), {}, "twice"),
        (lambda table: table.assign(south_ssb=-1.0), {}, "negative"),
        (lambda table: table.assign(south_ssb=np.nan), {}, "south_ssb is empty"),
        (lambda table: table, {"p": [1.5]}, "between 0 and 1"),
        (lambda table: table, {"high_variance_years": [2000]}, "1 high-variance"),
        (lambda table: table[:0], {}, "cannot be fitted"),
    ],
)
def test_bad_input_names_the_cause(sardine, change, options, message):
    with pytest.raises(srlib.InputError, match=message):
        srlib.profile_mixing(change(sardine), "ricker", **options)


def test_an_estimate_on_a_bound_is_marked(sardine):
    # The paper's Table A.2 stars alpha in the generalised fits without 1983-85, and nowhere else.
    marks = [
        srlib.profile_mixing(sardine, "generalised", p=3, exclude=years, **PAPER).summary["on_bound"].tolist()
        for years in ([], EARLY)
    ]
    assert marks == [[""] * 3, ["alpha"] * 3]
    proportional = sardine.assign(west_recruits=sardine["west_ssb"] ** 1.2)
    found = srlib.profile_mixing(proportional, ["beverton_holt", "generalised"], p=[0]).summary["on_bound"]
    assert found[0] == "beta not limited"
    assert found[1]


def test_a_flat_likelihood_says_that_no_share_fits_best(sardine):
    found = srlib.profile_mixing(sardine.assign(south_ssb=3 * sardine["west_ssb"]), "ricker")
    with pytest.warns(srlib.FitWarning, match="flat in p"):
        assert found.estimate().loc["ricker", ["p", "lower", "upper"]].tolist() == [0, 0, 1]


def test_a_bound_applies_to_the_curves_that_have_its_parameter(sardine):
    found = srlib.profile_mixing(sardine, ["constant", "ricker"], p=[0], bounds={"alpha": (None, 0.1)})
    assert found.summary["alpha"].tolist() == pytest.approx([np.nan, 0.1], nan_ok=True)
    with pytest.raises(srlib.InputError, match="alfa"):
        srlib.profile_mixing(sardine, ["constant", "ricker"], bounds={"alfa": (None, 0.1)})
