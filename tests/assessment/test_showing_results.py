"""A mode, an evaluation and a posterior draw themselves and show as tables."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from assessment.small_model import YEARS, small_model

from srlib import Assessment, InputError, Sampler
from srlib.words import number


@pytest.fixture
def assessment():
    yield Assessment(small_model({"parameters.B0.bounds": [900, 1000]}))
    plt.close("all")


def test_a_mode_shows_which_parameter_is_on_its_bound(assessment):
    mode = assessment.mode()
    ax = mode.plot()
    assert [label.get_text().split()[0] for label in ax.get_yticklabels()] == ["B0", "M", "k", "a50"]
    assert ax.collections[-1].get_offsets()[0].tolist() == pytest.approx([0, 0])
    assert "On a bound: B0" in mode._repr_html_()


def test_an_evaluation_shows_its_trajectory(assessment):
    evaluation, ax = assessment.evaluate(), plt.subplots()[1]
    assert evaluation.plot(ax, "recruits") is ax
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), evaluation.trajectory[["year", "recruits"]])
    assert number(evaluation.trajectory["depletion"].iloc[-1]) in evaluation._repr_html_()
    with pytest.raises(InputError, match="Choose ssb, depletion"):
        evaluation.plot(quantity="biomass")


def test_a_posterior_shows_its_medians_and_that_it_did_not_converge(assessment):
    posterior = assessment.sample(Sampler(warmup=20, max_draws=10))
    ax = posterior.plot()
    np.testing.assert_allclose(ax.lines[0].get_data(), [YEARS, np.median(posterior["ssb"], axis=(0, 1))])
    assert len(posterior.plot(quantity="B0").patches) == 4
    html = posterior._repr_html_()
    assert number(np.median(posterior["B0"])) in html
    assert "did NOT converge" in html and "did NOT converge" in ax.get_title(loc="left")
