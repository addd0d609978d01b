import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from srlib import FitWarning, fit_hinged_stick, fit_two_step

PAIRS = pd.DataFrame({"year": range(5), "ssb": [2, 4, 10, 50, 900], "recruits": [5, 0, 20, 0, 10]})
PAIRS.attrs["recruits_unit"] = "thousands"
DRAWS = pd.concat([PAIRS.assign(draw=draw, recruits=PAIRS.recruits * draw) for draw in range(1, 10)])


def test_the_two_levels_are_drawn_in_the_units_of_the_data():
    ax = fit_two_step(PAIRS, floor=0.1).plot(Figure().subplots())
    assert_allclose(ax.lines[0].get_ydata(), [0.1, 0.1, 5, 10, 20])
    levels, edges, _ = ax.patches[0].get_data()
    assert_allclose([*levels, *edges], [0.1, 10, 0.5, 2.5, 5.5])
    assert ax.get_ylabel() == "Recruits (thousands)"


def test_the_stick_is_drawn_through_its_hinge():
    fit = fit_hinged_stick(PAIRS, 200, floor=0.1)
    ssb, recruits = fit.plot(Figure().subplots()).lines[0].get_data()
    assert fit.b[0] in ssb
    assert_allclose(recruits, fit.predict(ssb))


def test_draws_are_shown_as_percentiles_and_a_few_are_plotted():
    fit = fit_two_step(DRAWS, floor=0.1)
    assert all(words in fit._repr_html_() for words in ("9 draws", "median", ">100<", "never varies"))
    assert len(fit.plot(Figure().subplots()).patches) == 6
    cloud = fit_hinged_stick(DRAWS, 200, floor=0.1).plot(Figure().subplots()).collections[0]
    assert len(cloud.get_offsets()) == 45


def test_a_plateau_that_is_only_a_limit_is_marked():
    with pytest.warns(FitWarning):
        fit = fit_hinged_stick(PAIRS, 1e9, floor=0.1)
    assert "only a lower limit" in fit._repr_html_()
    assert "lower limit" not in fit_hinged_stick(PAIRS, 200, floor=0.1)._repr_html_()


def test_a_fit_does_not_follow_later_edits_to_its_input():
    values = np.array([1.0, 2, 30])
    fit = fit_two_step(values)
    values[0] = 9
    assert fit.recruits[0, 0] == 1
