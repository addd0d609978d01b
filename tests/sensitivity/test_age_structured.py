import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from assessment.small_model import small_model

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Sampler
from srlib.assessment.sensitivity import runs
from srlib.assessment.sensitivity.age_structured import AgeStructured
from srlib.assessment.sensitivity.grid import sensitivity
from srlib.book.layout import BUNDLED_DATA
from srlib.errors import InputError
from srlib.readers.model_folder import load_model

FORMS = ("unstandardised", "standardised", "deviations")


@pytest.fixture(scope="module")
def ling():
    return load_model(BUNDLED_DATA / "models" / "ling_like")


def changed(model, **changes):
    return AgeStructured(model, model.spec.year_classes).changed(**changes)


def prior_term(ycs, **changes):
    model = small_model()
    assessment = Assessment(model, changed(model, **changes).choice)
    return assessment.evaluate({"ycs_2005": ycs}).components["prior.year_classes"]


def test_deviations_with_the_jacobian_have_the_unstandardised_mode(ling):
    changes = [{"form": "unstandardised"}, {"form": "deviations", "jacobian": True}, {"form": "deviations"}]
    b0 = sensitivity(ling, changes, sigma_r=0.5, mean_penalty=0).table["b0"].to_numpy()
    assert b0[1] == pytest.approx(b0[0], rel=1e-3)
    assert b0[2] < 0.9 * b0[0]


@pytest.mark.parametrize("form", FORMS)
def test_the_nearly_uniform_term_is_the_same_in_every_form(form):
    low, high = (prior_term(ycs, form=form, sigma_r="nearly uniform") for ycs in (1.0, 20.0))
    assert high - low == pytest.approx(np.log(20) ** 2 / 32)


@pytest.mark.parametrize("b", [0, 0.4, 1])
def test_the_bias_fraction_centres_the_deviations(b):
    centre = np.exp(-b * 0.8**2 / 2)
    terms = [prior_term(centre * y, form="deviations", sigma_r=0.8, bias_fraction=b) for y in (1, np.e)]
    assert terms[1] - terms[0] == pytest.approx(1 / (2 * 0.8**2))


def test_a_sigma_r_replaces_a_prior_that_has_none():
    model = small_model({"year_classes.prior": "nearly_uniform"})
    assert changed(model, sigma_r=0.3).choice.prior == "lognormal"


def test_standardising_a_model_that_marks_no_years_uses_them_all_and_says_so(ling):
    unmarked = replace(ling, year_classes=ling.year_classes.assign(standardised=False))
    found, marked = (changed(model, form="standardised") for model in (unmarked, ling))
    assert found.long_run(None).probes == marked.long_run(None).probes
    assert "marks no years" in found.notes[0] and not marked.notes


def test_biology_changes_as_if_the_model_were_edited():
    fixed_m = {"parameters.M": {"start": 0.2, "bounds": [0.05, 1], "fixed": True}}
    edited = Assessment(small_model(fixed_m | {"recruitment.steepness": 1.0})).evaluate()
    found = Assessment(changed(small_model(), M=0.2, curve="constant").model).evaluate()
    assert found.objective == pytest.approx(edited.objective)
    assert found.trajectory["ssb"].to_numpy() == pytest.approx(edited.trajectory["ssb"].to_numpy())


def test_m_replaces_a_mortality_of_another_name():
    renamed = {
        "categories.young.natural_mortality": 0.5,
        "categories.adult.natural_mortality": "death",
        "parameters.death": {"start": 0.3, "bounds": [0.05, 1]},
        "parameters.M": None,
    }
    spec = changed(small_model(renamed), M=0.2).model.spec
    assert [each.natural_mortality for each in spec.categories.values()] == ["M", "M"]
    assert (spec.parameters["M"].start, "death" in spec.parameters) == (0.2, False)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sigma_R": 1}, "Did you mean 'sigma_r'"),
        ({"sigma_r": -1}, "sigma_r"),
        ({"form": "haist"}, "form"),
        ({"jacobian": True}, "only to form = 'deviations'"),
        ({"prior": "uniform", "sigma_r": 1}, "no part in a uniform prior"),
        ({"bias_fraction": 2}, "from 0 to 1"),
        ({"M": "high"}, "M must be a number"),
        ({"M": -0.1}, "above zero"),
        ({"steepness": 1.2}, "at most 1"),
        ({"curve": "ricker"}, "no curve 'ricker'"),
    ],
)
def test_a_bad_change_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        sensitivity(small_model(), [changes])


def test_the_fingerprint_tells_every_change_and_edit_apart(ling):
    b0 = ling.spec.parameters["B0"].model_copy(update={"bounds": (30_000.0, 600_000.0)})
    edits = [
        ling,
        replace(ling, catches=ling.catches.assign(catch=ling.catches["catch"] + (ling.catches.index == 5))),
        replace(ling, indices=ling.indices.assign(cv=0.091)),
        replace(ling, spec=ling.spec.model_copy(update={"parameters": ling.spec.parameters | {"B0": b0}})),
    ]
    hyper = {"start": 0.6, "bounds": [0.1, 10]}
    priors = [0.2, 0.5, "nearly uniform", hyper, hyper | {"prior": "normal", "mean": 0.6, "sd": 0.2}]
    switches = [{"jacobian": True}, {"deviation_penalty": 1e4}, {"bias_fraction": 0}, {"M": 0.15}, {"M": 0.2}]
    variants = [changed(model) for model in edits]
    variants += [changed(ling, form=form, sigma_r=prior) for form in FORMS for prior in priors]
    variants += [changed(ling, form="deviations", **each) for each in switches]
    found = [(run.settings["form"], *np.round(run.probes, 6)) for run in (v.long_run(None) for v in variants)]
    assert len(set(found)) == len(found)


def test_runs_stored_by_the_first_release_are_still_used(ling, tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parent / "released" / "runs" / "year_classes", tmp_path / "runs")
    monkeypatch.setattr(runs, "run_jobs", lambda jobs, _: pytest.fail("a run was redone") if jobs else ())
    hyper = {"start": 0.6, "bounds": [0.1, 10], "prior": "normal", "mean": 0.6, "sd": 0.2}
    changes = {
        "deviations-nearly_uniform": {"form": "deviations", "prior": "nearly_uniform", "mean_penalty": 0},
        "hierarchical-normal_sd_0.2": {"form": "unstandardised", "sigma_r": hyper, "mean_penalty": 0},
    }
    sampler = Sampler(seed=2021, max_draws=4000, max_gradients=400_000)
    table = sensitivity(ling, changes, mcmc=True, sampler=sampler, runs=folder).table
    for label, row in table.iterrows():
        stored = json.loads((folder / f"ling_like-{label}.json").read_text(encoding="utf-8"))["summary"]
        assert row[["b0_lower", "b0", "b0_upper"]].tolist() == stored["b0"]
        assert row[["status_lower", "status", "status_upper"]].tolist() == stored["depletion"]


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    shutil.copytree(BUNDLED_DATA / "models", tmp_path / "mydata" / "models")
    monkeypatch.chdir(tmp_path)
    page = (BUNDLED_DATA.parent / "docs" / "sampling.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    plt.close("all")
    assert "b0_spread" in capsys.readouterr().out
