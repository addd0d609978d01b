import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from srlib.assessment.assessment import Assessment
from srlib.assessment.inference.problem import in_working_coordinates
from srlib.book import runs
from srlib.book.data_folder import DataFolder
from srlib.book.year_classes import fitting, replicates, scores, theory
from srlib.book.year_classes.conclusions import CONCLUSIONS
from srlib.book.year_classes.experiment import GROUP, Experiment, long_runs
from srlib.book.year_classes.inputs import Stock, load
from srlib.book.year_classes.scenarios import FORMS, fixed_prior, hierarchical, scenarios
from srlib.book.year_classes.simulation import simulate
from srlib.book.year_classes.stand_ins import DESIGNS, stand_in
from srlib.errors import DataNotice, InputError
from srlib.readers.model_folder import load_model, write_model

DATA = DataFolder()
SETTINGS = DATA.settings("year_classes")


@pytest.fixture(scope="module")
def ling():
    return load_model(DATA.path("models/ling_like"))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_bundled_stock_is_what_the_code_simulates(name):
    made, bundled = stand_in(name), load_model(DATA.path(f"models/{name}"))
    assert bundled.spec == made.model.spec
    for table in ("catches", "indices", "compositions", "year_classes"):
        pd.testing.assert_frame_equal(getattr(bundled, table), getattr(made.model, table))
    assert DATA.source(f"models/{name}").kind == "simulated"
    assert made.truth.fisheries["taken"].to_numpy() == pytest.approx(made.truth.fisheries["catch"].to_numpy())


def test_almost_perfect_data_give_back_the_truth():
    design = replicates.design(scale=10_000)
    model, truth = simulate(design, 0.5, seed=1)
    model = replace(model, indices=model.indices.assign(value=truth.indices["expected"]))
    fit = fitting.at_mode(model, fixed_prior(model.spec.year_classes, "deviations", 0.5).choice)
    # Half a million fish a year leave errors of a few tenths of a per cent.
    assert fit["ssb"] == pytest.approx(truth.trajectory["ssb"].to_numpy(), rel=0.02)


def test_deviations_with_the_jacobian_have_the_unstandardised_mode(ling):
    own = ling.spec.year_classes.changed(mean_penalty=0.0)
    on_ycs, plain = (fixed_prior(own, form, 0.5).choice for form in ("unstandardised", "deviations"))
    b0 = [fitting.at_mode(ling, choice)["b0"] for choice in (on_ycs, plain.changed(jacobian=True), plain)]
    assert b0[1] == pytest.approx(b0[0], rel=1e-3)
    assert b0[2] < 0.9 * b0[0]


def test_the_nearly_uniform_term_is_the_same_in_every_form(ling):
    def rise(form):
        assessment = Assessment(ling, fixed_prior(ling.spec.year_classes, form, None).choice)
        terms = [assessment.evaluate({"ycs_1990": y}).components["prior.year_classes"] for y in (1.0, 20.0)]
        return terms[1] - terms[0]

    assert [rise(form) for form in FORMS] == pytest.approx([np.log(20) ** 2 / 32] * 3)


def test_the_fingerprint_tells_every_scenario_and_edit_apart(ling):
    def fingerprint(model, choice):
        return (choice.form, *np.round(fitting.probes(model, choice), 6))

    own = ling.spec.year_classes
    b0 = ling.spec.parameters["B0"].model_copy(update={"bounds": (30_000.0, 600_000.0)})
    edits = [
        ling,
        replace(ling, catches=ling.catches.assign(catch=ling.catches["catch"] + (ling.catches.index == 5))),
        replace(ling, indices=ling.indices.assign(cv=0.091)),
        replace(ling, spec=ling.spec.model_copy(update={"parameters": ling.spec.parameters | {"B0": b0}})),
    ]
    found = [fingerprint(model, own) for model in edits]
    found += [fingerprint(ling, scenario.choice) for scenario in scenarios(own, SETTINGS)]
    assert len(set(found)) == len(found)


def test_a_users_model_replaces_or_joins_the_stand_ins(tmp_path, ling):
    real = replace(ling, indices=ling.indices.assign(cv=0.2))
    write_model(real, tmp_path / "models" / "Ling")
    write_model(real, tmp_path / "models" / "hake")
    write_model(
        replace(real, year_classes=real.year_classes.assign(estimated=False)), tmp_path / "models" / "roughy"
    )
    with pytest.warns(DataNotice, match="models/roughy is left out"):
        stocks = load(DataFolder(tmp_path), SETTINGS)
    assert [(stock.label, stock.species, stock.simulated) for stock in stocks] == [
        ("roughy-like", "roughy", True),
        ("whiting-like", "whiting", True),
        ("Ling", "ling", False),
        ("hake", None, False),
    ]


def test_a_stand_in_under_another_name_is_still_simulated(tmp_path):
    shutil.copytree(DATA.path("models/ling_like"), tmp_path / "models" / "ling")
    stock = load(DataFolder(tmp_path), SETTINGS)[-1]
    assert (stock.name, stock.simulated) == ("ling", True)


@pytest.mark.parametrize("line", ["sigma_r = [0.5]", "sigma_r = [0.5, 0.5]", "hyper_bounds = [2.0, 1.0]"])
def test_a_bad_setting_is_named(tmp_path, line):
    (tmp_path / "settings.toml").write_text(f"[year_classes]\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=line.split()[0]):
        DataFolder(tmp_path).settings("year_classes")


def test_the_theory_is_borne_out_by_sampling():
    table = theory.jacobian_table(SETTINGS)
    assert table["Mode, optimiser"].to_numpy() == pytest.approx(table["Mode, algebra"].to_numpy(), rel=1e-5)
    # A million draws leave a standard error of 0.0013 of the mean.
    assert table["Mean, sampled"].to_numpy() == pytest.approx(table["Mean, algebra"].to_numpy(), rel=0.005)
    assert {row["status"] for row in scores.of_theory(table, SETTINGS).rows()} == {"reproduced", "corrected"}


def experiment_with(model, b0, converged, simulated=False):
    """Ling's standardised modes as given, and no other fit converged."""
    rows = pd.DataFrame(
        {"stock": "ling", "group": each.group, "level": each.level, "b0": 1.0, "converged": False}
        for each in scenarios(model.spec.year_classes, SETTINGS)
    ).assign(ssb=None, relative_ssb=None)
    modes = rows.copy()
    modes.loc[modes["group"] == "standardised", ["b0", "converged"]] = list(zip(b0, converged, strict=True))
    return Experiment(SETTINGS, [Stock("models/ling", model, simulated)], modes, rows, None, None)


@pytest.mark.parametrize(
    ("converged", "holds"),
    [([True] * 5, False), ([True, True, True, False, True], True), ([True, False, False, False, True], None)],
)
def test_a_verdict_uses_only_converged_fits(ling, converged, holds):
    experiment = experiment_with(ling, [100.0, 101.0, 105.0, 150.0, 300.0], converged)
    steady = next(each for each in CONCLUSIONS if each.statement.startswith("Standardised"))
    assert steady.verdict(experiment, experiment.stocks[0]).holds is holds


@pytest.mark.parametrize(("simulated", "status"), [(True, "unavailable"), (False, "approximate")])
def test_only_real_data_can_score(ling, simulated, status):
    experiment = experiment_with(ling, [100.0] * 5, [True] * 5, simulated)
    rows = {row["item"]: row["status"] for row in scores.of_experiment(experiment, changed=False).rows()}
    assert rows["Standardised, the mode hardly depends on σR (ling)"] == status
    assert rows["The hyper-prior matters little (ling)"] == "unavailable"


def test_a_second_start_escapes_the_collapsed_mode_of_real_ling(outside):
    model = load_model(outside / "new-zealand" / "lin" / "config")
    choice = fixed_prior(model.spec.year_classes, "deviations", 1.5).choice.changed(deviation_penalty=1e4)
    fit = fitting.at_mode(model, choice, fitting.large_stock(model))
    # From the model's own start the search has ended at B0 = 117 kt, with an objective 104 higher.
    assert fit["converged"] and fit["b0_on_bound"]


def test_the_bundled_runs_are_current_and_all_used(monkeypatch, tmp_path):
    def refuse(jobs, _):
        assert not jobs, "build with --out DIR, then copy DIR/runs into srlib/book/stored_runs"
        return ()

    monkeypatch.setattr(runs, "run_jobs", refuse)
    stocks = load(DATA, SETTINGS)
    wanted = long_runs(stocks, SETTINGS, {stock.name: {} for stock in stocks}) + replicates.runs(SETTINGS)
    build = SimpleNamespace(fresh=False, runs_dir=tmp_path, scheduler=None, progress=print)
    assert set(runs.summaries(build, GROUP, wanted)) == {
        path.stem for path in (runs.BUNDLED / GROUP).iterdir()
    }


def laplace_marginal(model, sigma_r):
    """Minus the log marginal posterior of sigma_R, with no sampler and no hierarchical objective."""
    assessment = Assessment(model, fixed_prior(model.spec.year_classes, "deviations", sigma_r).choice)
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
    expected = np.interp(fitting.QUANTILES, (np.cumsum(weights) - weights / 2) / weights.sum(), grid)
    choice = hierarchical(ling.spec.year_classes, SETTINGS.hyper_bounds).choice
    sampled = fitting.by_mcmc(ling, choice, fitting.sampler_of(SETTINGS.sampler))
    stored = json.loads((runs.BUNDLED / GROUP / "ling_like-hierarchical-uniform.json").read_text("utf-8"))
    for summary in (sampled, stored["summary"]):
        assert summary["converged"]
        # At 400 effective draws the upper limit has a standard error of about 0.02, and the median 0.007.
        assert summary["sigma_r"] == pytest.approx(expected, abs=0.07)
        assert summary["sigma_r"][1] == pytest.approx(expected[1], abs=0.025)
