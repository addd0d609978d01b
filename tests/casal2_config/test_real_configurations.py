"""NIWA's configurations against their tidy forms, and against what Casal2 itself computed from them."""

import tomllib

import numpy as np
import pytest
from assessment.model_writer import write_model
from assessment.real_models import real_model, reference

from srlib.assessment.assessment import Assessment
from srlib.readers.model_folder import load_model

ENTRIES = {
    "lin": "config/config_betadiff.csl2",
    "sbw": "config",
    "orh": "config/betadiff_casal_flags_on_low_tol/config.csl2",
}


@pytest.fixture(scope="module", params=ENTRIES)
def stock(request):
    return request.param


@pytest.fixture(scope="module")
def read(outside, stock):
    return Assessment(load_model(outside / "new-zealand" / stock / ENTRIES[stock]))


@pytest.fixture(scope="module")
def renamed(outside, stock):
    """Turns the tidy form's parameter names into the reader's: process[a].b becomes a.b."""
    given = tomllib.loads((outside / "new-zealand" / stock / "biology.toml").read_text("utf-8"))
    names = {each["name"]: each["casal2_name"].split("[")[1].replace("]", "") for each in given["parameter"]}
    names["B0"] = "B0"
    return lambda values: {names.get(name, name): value for name, value in values.items()}


def test_the_objective_and_bounds_are_those_of_the_tidy_form(outside, stock, read, renamed):
    tidy = Assessment(real_model(outside, stock))

    def estimated(space):
        rows = zip(space.names, space.free, space.start, space.lower, space.upper, strict=True)
        return {name: tuple(values) for name, free, *values in rows if free}

    free = estimated(tidy.space)
    assert estimated(read.space) == renamed(free)
    random = np.random.default_rng(1)
    for spread in (0.0, 0.1, 0.5):
        point = {
            name: float(np.clip(start * random.lognormal(0, spread), lower, upper))
            for name, (start, lower, upper) in free.items()
        }
        # Only the order of the sums differs.
        assert read.evaluate(renamed(point)).objective == pytest.approx(
            tidy.evaluate(point).objective, rel=1e-10
        )


def test_the_objective_is_casal2s(outside, stock, read, renamed):
    # Roughy's mode is stored to six digits only, so its starting values serve.
    casal2 = reference(outside, stock, "start" if stock == "orh" else "mpd")
    # Casal2's normal distribution function is good to 7.5e-8, which moves ling's objective by about 1e-6.
    assert read.evaluate(renamed(casal2["parameters"])).objective == pytest.approx(casal2["total"], abs=1e-5)


def test_the_model_can_be_saved_in_srlibs_own_form(read, tmp_path):
    write_model(read.model, tmp_path / "model")
    assert load_model(tmp_path / "model").spec == read.model.spec
