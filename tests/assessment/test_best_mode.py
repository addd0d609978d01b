"""Restarts find the best of several modes, and say when they disagree."""

import json
from dataclasses import replace

import numpy as np
import pytest
from assessment.model_writer import write_model
from assessment.real_models import real_model
from assessment.small_model import small_model
from scipy.optimize import minimize_scalar

from srlib import Assessment, InputError, sensitivity
from srlib.assessment.inference import Problem, Space, find_mode
from srlib.assessment.inference.restarts import dispersed, restarted
from srlib.assessment.results import Results
from srlib.cli import main


def _wells(a, depth):
    return depth * (a**2 - 1) ** 2 + a**2 / 2 + a


PROBLEM = Problem(lambda x, depth: _wells(x[0], depth) + 50 * (x[1] - x[0]) ** 2, once=True)
SPACE = Space(["a", "b", "held"], [0.5, 0.5, 3], [-9, -np.inf, 3], [9, np.inf, 3])


def _best(depth):
    first = find_mode(PROBLEM, SPACE, depth)
    return first, restarted(PROBLEM, SPACE, depth, first, dispersed(SPACE, np.tile(SPACE.start, (12, 1))))


def test_the_deeper_of_two_wells_is_found_and_the_other_is_reported():
    first, best = _best(5.0)
    shallow, deep = (minimize_scalar(_wells, bounds=side, args=(5.0,)).fun for side in ((0.3, 2), (-2, -0.3)))
    assert (first.objective, best.objective) == pytest.approx((shallow, deep), abs=1e-6)
    assert best.converged and best.parameters["held"] == 3 and len(best.searches) == 13
    assert f"worse by {shallow - deep:.3g}." in best.disagreement
    assert best.disagreement in best._repr_html_()


def test_searches_agree_where_there_is_one_mode():
    first, best = _best(0.0)
    assert best.disagreement is None and np.array_equal(best.x, first.x) and len(best.searches) == 13


def test_a_second_start_and_the_number_of_restarts_can_be_chosen():
    assessment = Assessment(small_model())
    best = assessment.best_mode({"B0": 5000}, restarts=2)
    assert len(best.searches) == 4 and best.objective == pytest.approx(assessment.mode().objective, abs=1e-3)
    for wrong in (-1, 2.5, 10**6):
        with pytest.raises(InputError, match="restarts must be a whole number"):
            assessment.best_mode(restarts=wrong)


@pytest.fixture(scope="module")
def ling(outside):
    """One search from its own start ends at 1921; three from a large stock agree on 1816.955."""
    model = real_model(outside, "lin")
    changes = {"form": "deviations", "sigma_r": 1.5, "mean_penalty": 0.0, "deviation_penalty": 1e4}
    choice = model.spec.year_classes.changed(**changes)
    return replace(model, spec=model.spec.model_copy(update={"year_classes": choice}))


def test_the_command_passes_over_lings_poor_local_mode(ling, tmp_path, capsys):
    write_model(ling, tmp_path)
    assert main(["assess", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(1816.955, abs=1e-3)


def test_a_grid_passes_over_lings_poor_local_mode(ling):
    row = sensitivity(ling, [{}]).table.iloc[0]
    assert row["objective"] == pytest.approx(1816.955, abs=1e-3)
    assert row["converged"] and "B0 is on its bound" in row["notes"]


def test_lings_poor_local_mode_is_escaped_and_reported(ling):
    assessment = Assessment(ling)
    # With the second start as poor as the first, only the dispersed points can escape.
    best = assessment.best_mode(second_start={})
    assert best.searches[0] - best.objective == pytest.approx(104.1, abs=0.1)
    assert "104" in best.disagreement and best.disagreement in Results(assessment, best).cautions
