"""The model against a plain loop, finite differences and its own accounting."""

import numpy as np
import pandas as pd
import pytest
from assessment.small_model import SPEC, YEARS, plain_run, small_model
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from srlib import InputError
from srlib.assessment.assessment import Assessment
from srlib.assessment.biology import Biology

VALUES = st.fixed_dictionaries(
    {
        "B0": st.floats(200, 5000),
        "M": st.floats(0.1, 0.8),
        "k": st.floats(0.2, 0.8),
        "a50": st.floats(1.5, 4.5),
    }
)


def _agrees_with_plain_loop(steps, values, seed, trawl, line):
    free = np.random.default_rng(seed).lognormal(0, 0.7, len(YEARS))
    assessment = Assessment(small_model({"steps": steps}, trawl, line))
    fit = assessment.evaluate(values | {f"ycs_{year}": y for year, y in zip(YEARS, free, strict=True)})
    ssb, taken = plain_run(steps, values, free / free.mean(), trawl, line)
    np.testing.assert_allclose(fit.trajectory["ssb"], ssb, rtol=1e-9)
    ours = fit.fisheries.pivot(index="year", columns="fishery", values="taken")[["trawl", "line"]]
    np.testing.assert_allclose(ours, taken, rtol=1e-9)
    shortfall = np.log(taken[:, 0] / trawl)
    assert fit.components["catch_penalty.trawl"] == pytest.approx(50 * shortfall @ shortfall, abs=1e-6)
    return shortfall


@given(VALUES, st.integers(0, 99), st.floats(1, 400), st.floats(1, 200))
def test_any_values_agree_with_a_plain_loop(values, seed, trawl, line):
    _agrees_with_plain_loop(SPEC["steps"], values, seed, trawl, line)


@pytest.mark.parametrize(
    "cycle",
    [
        ("ageing mortality recruitment", "mortality maturation"),
        ("maturation mortality", "recruitment mortality ageing"),
    ],
)
def test_other_annual_cycles_with_both_fisheries_capped(cycle):
    steps = [step | {"processes": order.split()} for step, order in zip(SPEC["steps"], cycle, strict=True)]
    shortfall = _agrees_with_plain_loop(steps, {"B0": 500, "M": 0.3, "k": 0.4, "a50": 3}, 1, 150, 80)
    assert shortfall.min() < -0.1


@pytest.fixture(scope="module")
def unfished():
    return Assessment(small_model(trawl=0.0, line=0.0))


@given(VALUES)
def test_an_unfished_stock_stays_at_b0(unfished, values):
    fit = unfished.evaluate(values)
    np.testing.assert_allclose(fit.trajectory["ssb"], values["B0"], rtol=1e-12)
    np.testing.assert_allclose(fit.compositions.groupby("year")["expected"].sum(), 1)


@pytest.mark.parametrize("trawl", [60.0, 400.0])
def test_the_gradient_agrees_with_differences(trawl):
    assessment = Assessment(small_model(trawl=trawl))
    x = assessment.vector() * np.random.default_rng(0).uniform(0.9, 1.1, len(assessment.space.names))
    gradient = assessment.problem.value_and_gradient(x, assessment.data)[1]
    differences = [
        (assessment.objective(x + h) - assessment.objective(x - h)) / 2e-6 for h in np.diag(x * 1e-6)
    ]
    np.testing.assert_allclose(gradient * x, differences, rtol=1e-5, atol=1e-5)


def test_the_likelihoods_are_scipys():
    model = small_model()
    model = small_model(compositions=model.compositions.assign(sample_size=100.0))
    fit = Assessment(model).evaluate()
    samples = [rows[["proportion", "expected"]].to_numpy().T for _, rows in fit.compositions.groupby("year")]
    log_mass = sum(stats.multinomial.logpmf((100 * p).round(), 100, e) for p, e in samples)
    assert fit.components["likelihood.ages"] == pytest.approx(-log_mass)
    value, expected, sd = (fit.indices[column] for column in ("value", "expected", "sd"))

    def term(factor):
        centre = np.log(factor * expected) - sd**2 / 2
        return -np.sum(stats.norm.logpdf(np.log(value), centre, sd) + np.log(2 * np.pi) / 2)

    assert fit.components["likelihood.survey"] == pytest.approx(term(1))
    assert term(1) < min(term(0.999), term(1.001)), "a nuisance q is the best q"


def test_ageing_error_and_classes_that_change_between_years():
    """With one year class dominant, the ages read are those of a rounded normal."""
    rows = [(2006, age, age + 1, 1 / 6) for age in range(1, 7)] + [(2007, 1, 5, 0.5), (2007, 5, np.inf, 0.5)]
    table = pd.DataFrame(rows, columns=["year", "lower", "upper", "proportion"])
    model = small_model(
        {"year_classes.form": "unstandardised", "recruitment.steepness": 1},
        compositions=table.assign(series="ages", sex="both", sample_size=9),
    )
    expected = Assessment(model).evaluate({"ycs_2003": 1e12}).compositions["expected"]
    at_four = np.diff(stats.norm.cdf([-np.inf, 1.5, 2.5, 3.5, 4.5, 5.5, np.inf], 4, 0.4))
    at_five = stats.norm.cdf(4.5, 5, 0.5)
    np.testing.assert_allclose(expected, [*at_four, at_five, 1 - at_five], atol=1e-9)


def test_new_data_and_priors_share_a_compilation_and_still_count():
    model = small_model()
    other = small_model({"parameters.M.cv": 0.5}, trawl=10.0, indices=model.indices.assign(cv=0.5))
    first, second = Assessment(model), Assessment(other)
    assert first.problem is second.problem
    before, after = first.evaluate({"M": 0.2}).components, second.evaluate({"M": 0.2}).components
    assert all(before[name] != after[name] for name in ("prior.M", "likelihood.survey", "likelihood.ages"))
    assert Assessment(small_model({"recruitment.lag": 1})).problem is not first.problem


def test_an_unknown_parameter_is_named():
    with pytest.raises(InputError, match=r"'B00'\. Did you mean 'B0'"):
        Assessment(small_model()).evaluate({"B00": 1})


def test_an_increasing_curve_closes_a_share_of_its_gap_at_each_age():
    model = small_model({"selectivities.maturing.type": "increasing"})
    curves = Biology(model, {"M": 0.3, "a50": 3.0}).curves
    np.testing.assert_allclose(curves["maturing"], [0, 0.2, 0.6, 0.6, 0.6, 0.6])
