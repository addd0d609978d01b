"""Chapter 3 on NIWA's stored results, on its stand-ins and on a user's model."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import year_classes_paper
from assessment.model_writer import write_model
from book.in_process import run_chapter
from scipy.optimize import minimize
from year_classes_stand_in import TRUE_SIGMA_R, stand_in

import srlib
from srlib.assessment.inference.problem import in_working_coordinates
from srlib.assessment.sensitivity import runs
from srlib.assessment.simulation import simulate
from srlib.assessment.spec import YearClasses
from srlib.book import Page
from srlib.book.data_folder import DataFolder
from srlib.book.layout import BUNDLED_DATA
from srlib.book.stored import Stored, digest

MODELS, STORED = BUNDLED_DATA / "models", BUNDLED_DATA / "runs" / "year_classes"
NIWA = {"NIWA's ling": "lin", "NIWA's whiting": "sbw"}
DEVIATIONS = {"form": "deviations", "mean_penalty": 0}


@pytest.fixture(scope="module")
def ling():
    return srlib.load_model(MODELS / "ling_like")


@pytest.mark.parametrize("name", TRUE_SIGMA_R)
def test_a_bundled_stock_is_what_the_code_simulates(name):
    bundled = srlib.load_model(MODELS / name)
    classes = bundled.compositions.groupby(["series", "year"])["proportion"].transform("size")
    blank = replace(
        bundled,
        indices=bundled.indices.assign(value=1.0),
        compositions=bundled.compositions.assign(proportion=1 / classes),
    )
    made = stand_in(name, blank)
    for table in ("catches", "indices", "compositions"):
        pd.testing.assert_frame_equal(getattr(bundled, table), getattr(made.model, table))
    assert DataFolder()[f"models/{name}"].simulated
    assert made.truth.fisheries["taken"].to_numpy() == pytest.approx(made.truth.fisheries["catch"].to_numpy())


def test_almost_perfect_data_give_back_the_truth(ling):
    samples = ling.compositions.assign(sample_size=ling.compositions["sample_size"] * 10_000)
    model, truth = simulate(replace(ling, compositions=samples), 0.5, seed=1)
    model = replace(model, indices=model.indices.assign(value=truth.indices["expected"]))
    (fit,) = srlib.sensitivity(model, sigma_r=0.5, **DEVIATIONS).outcomes.values()
    # Half a million fish a year leave errors of a few tenths of a per cent.
    assert fit.trajectory["biomass"].to_numpy() == pytest.approx(truth.trajectory["ssb"].to_numpy(), rel=0.02)


@pytest.mark.parametrize("line", ["sigma_r = [0.5]", "sigma_r = [0.5, 0.5]", "hyper_bounds = [2.0, 1.0]"])
def test_a_bad_setting_is_named(tmp_path, line):
    (tmp_path / "settings.toml").write_text(f"[year_classes]\n{line}\n", encoding="utf-8")
    with pytest.raises(srlib.InputError, match=line.split()[0]):
        Page("year_classes", tmp_path).inputs()


def test_the_theory_is_borne_out_by_sampling():
    table = year_classes_paper.jacobian_table(1_000_000, seed=1)
    assert table["Mode, optimiser"].to_numpy() == pytest.approx(table["Mode, algebra"].to_numpy(), rel=1e-5)
    # A million draws leave a standard error of 0.0013 of the mean.
    assert table["Mean, sampled"].to_numpy() == pytest.approx(table["Mean, algebra"].to_numpy(), rel=0.005)


@pytest.fixture(scope="module")
def bundled(tmp_path_factory):
    """The chapter as it is shipped, and the stored runs that it used."""
    used, find = set(), runs._find

    def noted(*arguments):
        found = find(*arguments)
        assert found, "build with --out DIR, then copy DIR/runs into data/runs"
        used.add(found.file)
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "_find", noted)
        return run_chapter("year_classes", None, tmp_path_factory.mktemp("out")), used


def test_the_bundled_runs_are_current_and_all_used(bundled):
    # Copies of the chapter from earlier releases also add the Jacobian to the stand-ins.
    assert bundled[1] == {path.name for path in STORED.iterdir() if "-jacobian-" not in path.name}


def test_real_models_lead_and_only_the_stand_ins_are_labelled(bundled):
    chapter = bundled[0]
    assert not chapter.lapsed and "Notice" not in chapter.text
    assert set(pd.read_csv(chapter.results / "year_classes_modes.csv")["Stock"]) == set(NIWA)
    assert len(chapter.labelled) == 3 and not any(h["simulated"] for h in chapter.headlines.values())
    assert pd.read_csv(chapter.results / "year_classes_stand_ins.csv")["True status"].notna().all()
    findings = [finding for finding, *_ in year_classes_paper.FINDINGS]
    assert set(chapter.scores.loc[findings, "status"]) == {"unavailable"}


def test_stored_results_say_when_they_do_not_show_a_change(monkeypatch):
    page, shown = Page("year_classes"), []
    monkeypatch.setattr(page, "notice", shown.append)
    stocks = page.inputs()[0]
    grids = stocks.run("misplaced", mcmc=True, **DEVIATIONS, jacobian=[False, True])
    assert list(grids) == list(NIWA) and not shown
    stocks.run("misplaced", mcmc=True, **DEVIATIONS, jacobian=[False, True], sigma_r=0.75)
    assert "do not show your changes" in shown[0]
    with pytest.raises(srlib.InputError, match="No results called 'mine'"):
        stocks.run("mine", sigma_r=0.75)


def test_the_stored_results_are_those_of_niwas_files(outside, bundled, tmp_path):
    for name, folder in zip(("ling", "whiting"), NIWA.values(), strict=True):
        shutil.copytree(outside / "new-zealand" / folder / "config", tmp_path / "models" / name)
    stocks, names = Page("year_classes", tmp_path).inputs()[0], bundled[0].names
    assert stocks.niwa == "fetched"
    for path in (BUNDLED_DATA / "runs" / "stored").glob("year_classes_*"):
        assert Stored.load(path).inputs == digest(data.folder for data in stocks.sources)

    for title, model in stocks.models.items():
        mode = srlib.Assessment(model, model.spec.year_classes.changed(sigma_r=0.5)).mode()
        stored = names["modes"][title].table.loc["standardised, sigma_r=0.5"]
        assert mode.objective == pytest.approx(stored["objective"], abs=0.01)  # six figures are stored
        assert mode.parameters["B0"] == pytest.approx(stored["b0"], rel=1e-3)


def test_every_finding_lapses_on_results_that_contradict_it(bundled, monkeypatch, tmp_path):
    """No prior moves anything, sigma_R is hardly known, and every form errs alike both ways."""
    level = {"b0": 100, "status": 0.5, "sigma_r": 0.7}
    level |= {"status_lower": 0.4, "status_upper": 0.6, "sigma_r_lower": 0.1, "sigma_r_upper": 3}

    def levelled(path, load=Stored.load):
        stored = load(path)
        if (table := stored.tables.get("runs")) is not None:
            stored.tables["runs"] = table.assign(**{key: level[key] for key in level if key in table})
        return stored

    errors = {"B0": [-0.1, 0.1], "Status": [-0.1, 0.1], "Converged": [True] * 2, "On a bound": [False] * 2}
    monkeypatch.setattr(Stored, "load", levelled)
    monkeypatch.setattr(runs.Runs, "summaries", lambda _, studies: dict.fromkeys(studies, errors))
    monkeypatch.setattr("year_classes_inputs.StandIns.__bool__", lambda _: False)
    chapter = run_chapter("year_classes", None, tmp_path)
    assert chapter.lapsed == [
        found["condition"] for found in bundled[0].findings if found["kind"] == "finding"
    ]
    assert "a move that is small" in chapter.text and "does not clearly change the status" in chapter.text


@pytest.fixture(scope="module")
def hake(ling, tmp_path_factory):
    """The chapter on an invented model with no sigma_R, and runs cut too short for most to converge."""
    folder = tmp_path_factory.mktemp("hake")
    spec = ling.spec.model_copy(update={"year_classes": YearClasses(prior="uniform")})
    model = simulate(replace(ling, spec=spec), 0.7, seed=3).model
    write_model(model, folder / "models" / "hake")
    write_model(
        replace(model, year_classes=model.year_classes.assign(estimated=False)), folder / "models" / "roughy"
    )
    described = '["models/hake"]\ntitle = "Sound hake"\nkind = "real"\nunits = { biomass = "tonnes" }\n'
    (folder / "sources.toml").write_text(described, encoding="utf-8")
    settings = "[year_classes]\nsigma_r = [0.3, 1.2]\nhyper_sd = [0.2]\nsampler = { max_gradients = 1000 }\n"
    (folder / "settings.toml").write_text(settings, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("joblib.cpu_count", lambda: 1)
        return run_chapter("year_classes", folder, tmp_path_factory.mktemp("out"))


def test_a_users_model_is_shown_alone_under_its_own_name(hake):
    assert "NIWA's ling" not in hake.text and "B0 (tonnes)" in hake.drawn
    assert "models/roughy is left out" in hake.text
    assert "Sound hake gives no σR" in hake.text and ",0.60,yes" in hake.text
    assert not re.search(r"\bnan\b", hake.text, re.IGNORECASE)
    assert set(pd.read_csv(hake.results / "year_classes_modes.csv")["Stock"]) == {"Sound hake"}


def test_a_users_model_is_never_scored(hake, bundled):
    assert "no model of the paper's species" in hake.text
    pd.testing.assert_frame_equal(hake.scores, bundled[0].scores)


def test_the_answer_uses_only_converged_runs(hake):
    assert not pd.read_csv(hake.results / "year_classes_posteriors.csv")["Converged"].any()
    assert "cannot be judged here" in hake.text and "MCMC did not converge for Sound hake" in hake.text


def test_a_stand_in_under_another_name_is_still_simulated(tmp_path, capsys):
    shutil.copytree(MODELS / "ling_like", tmp_path / "data" / "models" / "ling")
    stocks = Page("year_classes", tmp_path / "data").inputs()[0]
    assert stocks.about["simulated"].to_dict() == dict.fromkeys(NIWA, False) | {"ling (simulated)": True}
    assert "its indices.csv is a stand-in" in capsys.readouterr().out


def laplace_marginal(model, sigma_r):
    """Minus the log marginal posterior of sigma_R, with no sampler and no hierarchical objective."""
    assessment = srlib.Assessment(model, model.spec.year_classes.changed(sigma_r=sigma_r, **DEVIATIONS))
    space = assessment.space
    evaluate = in_working_coordinates(assessment.problem, space, assessment.data)
    jacobian = 1.0 * (space.log & ~space.density_in_log)[space.free]

    def potential(point):
        value, gradient = evaluate(point)
        return value - jacobian @ point, gradient - jacobian

    peak = minimize(potential, space.working(assessment.mode().x), jac=True)
    steps = 1e-5 * np.eye(len(peak.x))
    curvature = np.array([potential(peak.x + h)[1] - potential(peak.x - h)[1] for h in steps]) / 2e-5
    return (
        peak.fun
        + model.year_classes["estimated"].sum() * np.log(sigma_r)
        + np.linalg.slogdet(curvature)[1] / 2
    )


def test_the_posterior_of_sigma_r_matches_a_laplace_approximation(ling):
    grid = np.linspace(0.35, 1.25, 19)
    marginal = np.array([laplace_marginal(ling, float(sigma_r)) for sigma_r in grid])
    weights = np.exp(marginal.min() - marginal)
    expected = np.interp([0.025, 0.5, 0.975], (np.cumsum(weights) - weights / 2) / weights.sum(), grid)
    uniform = {"start": 0.6, "bounds": [0.1, 10]}
    run = srlib.sensitivity(ling, form="unstandardised", mean_penalty=0, sigma_r=uniform, mcmc=True).table
    assert run["converged"].all()
    stored = json.loads((STORED / "ling_like-hierarchical-uniform.json").read_text("utf-8"))["summary"]
    for found in (run[["sigma_r_lower", "sigma_r", "sigma_r_upper"]].iloc[0].tolist(), stored["sigma_r"]):
        # At 400 effective draws the upper limit has a standard error of about 0.02, and the median 0.007.
        assert found == pytest.approx(expected, abs=0.07)
        assert found[1] == pytest.approx(expected[1], abs=0.025)
