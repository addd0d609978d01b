"""The year-class switches, against their algebra and, with uninformative data, against the priors."""

import numpy as np
import pytest
from assessment.small_model import YEARS, small_model
from scipy import stats

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Sampler, effective_draws
from srlib.assessment.spec import Parameter

FREE = np.random.default_rng(3).lognormal(0, 0.5, len(YEARS))
POINT = {f"ycs_{year}": y for year, y in zip(YEARS, FREE, strict=True)}


def _assessment(model=None, **choice):
    model = model or small_model()
    return Assessment(model, model.spec.year_classes.changed(**choice))


def _uninformed(**choice):
    model = small_model()
    # With so large a CV the median of an index is 1e-100 of its mean; these values keep q off its bounds.
    silent = {
        "indices": model.indices.assign(cv=1e100, value=1e-97),
        "compositions": model.compositions.assign(sample_size=1e-9),
    }
    return _assessment(small_model(trawl=0.0, line=0.0, **silent), **choice)


def test_deviations_differ_from_year_classes_by_the_jacobian():
    plain = _assessment(form="unstandardised").objective(POINT)
    assert _assessment(form="deviations", jacobian=True).objective(POINT) == pytest.approx(plain)
    assert _assessment(form="deviations").objective(POINT) == pytest.approx(plain - np.log(FREE).sum())


def test_penalties_and_the_nearly_uniform_prior():
    terms = _assessment(mean_penalty=6.0, deviation_penalty=1e4).evaluate(POINT).components
    assert terms["penalty.mean_year_class"] == pytest.approx(6 * (FREE.mean() - 1) ** 2)
    assert terms["penalty.mean_deviation"] == pytest.approx(1e4 * (np.log(FREE).mean() + 0.5**2 / 2) ** 2)
    terms = _assessment(prior="nearly_uniform").evaluate(POINT).components
    assert terms["prior.year_classes"] == pytest.approx(np.sum(8 + np.log(FREE) ** 2 / 32))
    assert _assessment(prior="uniform").evaluate(POINT).components["prior.year_classes"] == 0


@pytest.mark.parametrize(("form", "log_mode"), [("unstandardised", -1.5), ("deviations", -0.5)])
def test_with_no_information_the_mode_is_the_priors_on_its_own_scale(form, log_mode):
    mode = _uninformed(form=form, sigma_r=1.0).mode()
    assert np.log(mode.parameters["ycs_2012"]) == pytest.approx(log_mode, abs=0.01)


def _assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(effective_draws(draws))


@pytest.mark.parametrize(
    ("choice", "log_mean"),
    [
        ({"form": "unstandardised"}, -0.5),
        ({"form": "deviations"}, -0.5),
        # Counting the Jacobian while sampling deviations shifts their prior by -sigma_R^2.
        ({"form": "deviations", "jacobian": True}, -1.5),
    ],
)
def test_with_no_information_the_posterior_is_the_prior(choice, log_mean):
    posterior = _uninformed(sigma_r=1.0, **choice).sample(Sampler(warmup=60, max_draws=250))
    logged = np.log(posterior["ycs"])
    _assert_mean(logged.mean(axis=-1), log_mean)
    _assert_mean(((logged - log_mean) ** 2).mean(axis=-1), 1.0)
    _assert_mean(posterior["M"], 0.3)


def test_with_no_information_sigma_r_keeps_its_hyper_prior():
    """The worst funnel there is, and wrong without the ln sigma_R that a fixed sigma_R can leave out."""
    hyper = Parameter(start=0.6, bounds=(0.05, 1.5), prior="normal", mean=0.6, sd=0.4)
    posterior = _uninformed(form="unstandardised", sigma_r=hyper).sample()
    assert posterior.convergence.converged
    assert set(posterior.convergence.r_hat) == {"B0", "depletion", "sigma_r"}
    truth = stats.truncnorm(-0.55 / 0.4, 0.9 / 0.4, 0.6, 0.4)
    _assert_mean(posterior["sigma_r"], truth.mean())
    _assert_mean(1.0 * (posterior["sigma_r"] < truth.ppf(0.1)), 0.1)
