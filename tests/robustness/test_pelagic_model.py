"""The pelagic assessment against a plain restatement of its equations, and against known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import robustness_stand_in as stand_in
from matplotlib.figure import Figure
from scipy import stats
from scipy.special import logit

import srlib
from srlib import pelagic
from srlib.assessment.inference import find_mode
from srlib.assessment.pelagic import population
from srlib.assessment.pelagic.objective import PROBLEM
from srlib.assessment.pelagic.results import serial_correlation
from srlib.book.layout import BUNDLED_DATA


@pytest.fixture(scope="module")
def model_of(bundled):
    def model_of(name, **changes):
        species = "anchovy" if name[0] == "A" else "sardine"
        return bundled.models[species].changed(**bundled.tests[species].changes[name] | changes)

    return model_of


def restated(model, p):
    """The chapter's equations, a year and an observation at a time, with SciPy's densities."""
    case, w = model.assumptions, np.array(model.assumptions.weights)
    rows = {name: model.observed(name) for name in model.streams}
    alive = np.exp(-case.m_juvenile - case.m_adult * np.arange(len(w)))
    sigma = np.sqrt(0.16 + p["lambda2_0"])
    top = p["a"] * np.exp(sigma**2 / 2) * (w @ alive)
    if case.curve == "ricker":
        capacity, curve = np.log(top) / p["b_ricker"], lambda s: p["a"] * s * np.exp(-p["b_ricker"] * s)
    elif case.curve == "beverton_holt":
        capacity = top / (1 + p["b_over_k"])
        curve = lambda s: p["a"] * s / (top - capacity + s)  # noqa: E731
    else:
        capacity, curve = top, lambda s: p["a"] * min(1, s / (p["b_over_k"] * top))

    first = capacity / (w @ alive) if case.start_at_k else p[f"recruits_{case.first_year}"]
    numbers, total = {case.first_year: first * alive}, 0.0
    half = np.exp(-np.array([case.m_juvenile] + [case.m_adult] * (len(w) - 1)) / 2)
    catch_weights = (np.r_[0, w[:-1]] + w) / 2
    for year in model.years[:-1]:
        recruits = p[f"recruits_{year}"]
        median = p["a_early"] if case.early_level and year in case.early_years else curve(numbers[year] @ w)
        total += stats.norm.logpdf(np.log(recruits / median), 0, sigma)
        present = np.r_[recruits, numbers[year][:-1]] * half
        split = present * case.selectivity
        if "catch_at_age" in rows:
            split = rows["catch_at_age"].set_index("year").loc[year + 1].to_numpy()
        caught = split * rows["catches"].set_index("year").loc[year + 1, "catch"] / (split @ catch_weights)
        numbers[year + 1] = (present - caught) * half

    def survey(seen, expected, cv, extra):
        return stats.norm.logpdf(np.log(seen / expected), 0, np.sqrt(np.log(1 + cv**2) + extra))

    for stream, table in rows.items():
        for r in table.itertuples():
            n = numbers[r.year]
            if stream == "november":
                total += survey(r.biomass, p["k_november"] * (n @ w), r.cv, p["lambda2_november"])
            elif stream == "egg":
                total += survey(r.biomass, case.k_egg * (n @ w), r.cv, 0)
            elif stream == "recruit":
                expected = p["k_recruit"] * p[f"recruits_{r.year - 1}"] * half[0]
                total += survey(r.recruits, expected, r.cv, p["lambda2_recruit"])
            elif stream == "one_year_olds":
                expected = logit(n[0] / n.sum()) - np.log(p["k_q"])
                total += stats.norm.logpdf(
                    logit(r.proportion), expected, np.sqrt(0.16 + p["lambda2_proportions"])
                )
            elif stream == "proportions_at_age":
                for age in range(1, len(w) + 1):
                    expected = p[f"k_p{age}"] * n[age - 1] / n.sum()
                    sd = np.sqrt(p["sigma2_q"] / (r.sample_size * expected))
                    total += stats.norm.logpdf(np.log(getattr(r, f"age_{age}") / expected), 0, sd)
    return -total - sum(
        stats.lognorm.logpdf(p[k], sd, scale=median) for k, (median, sd) in model.priors().items()
    )


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("A_HS", {}),
        ("A_BH", {"last_year": 2000, "ageing": "11cm", "k_egg": 1.25, "m_juvenile": 1.5}),
        ("A_R", {"start_at_k": True}),
        ("S_0", {}),
        ("S_BH", {"last_year": 2000, "start_at_k": True}),
    ],
)
def test_the_objective_is_the_chapters_equations(model_of, name, changes):
    model = model_of(name, **changes)
    space = model.space
    x = np.where(
        space.free, space.start * np.random.default_rng(1).uniform(1, 1.3, len(space.names)), space.start
    )
    value = PROBLEM.value_and_gradient(x, model.arrays)[0]
    assert value == pytest.approx(restated(model, dict(zip(space.names, x, strict=True))), abs=1e-7)


@pytest.mark.parametrize("name", ["A_0", "S_0"])
def test_precise_data_give_back_the_truth(model_of, papers, name):
    """With CVs of 2%, a tolerance of 5% is 2.5 standard errors of a single survey."""
    model = model_of(name)
    paper = papers["anchovy" if name == "A_0" else "sardine"]
    truth = paper.values.iloc[0].to_dict() | {"lambda2_recruit": 0.0}
    design = stand_in.design(paper)
    design = replace(design, cv=dict.fromkeys(design.cv, 0.02))
    streams, history = pelagic.simulate(model.assumptions, truth, design, seed=3)
    estimate = replace(model, streams=streams).mode()
    for column, years in (("biomass", slice(1984, 2003)), ("recruits", slice(1984, 2002))):
        assert estimate.trajectory.set_index("year").loc[years, column].to_numpy() == pytest.approx(
            history.loc[years, column], rel=0.05
        )
    for key in ("k_november", "k_recruit", *(["s_1", "s_3", "s_4"] if name == "S_0" else [])):
        assert estimate.values[key] == pytest.approx(truth[key], rel=0.05)


@pytest.mark.parametrize("name", ["A_M4", "A_HS"])
def test_random_restarts_find_nothing_better(model_of, name):
    model, rng = model_of(name), np.random.default_rng(0)
    best, space = model.mode().values["posterior"], model.space
    for _ in range(4):
        start = space.start * rng.lognormal(0, 0.6, len(space.names))
        assert find_mode(PROBLEM, space, model.arrays, start).objective > best - 1e-4


def test_a_catch_that_cannot_be_taken_leaves_fish_and_is_counted():
    life = population.Life(np.array([10.0, 15.0]), np.array([1.0, 0.5]), 0.9, 0.9)
    numbers, harvest, shortfall = population.advance(life, 10.0, np.array([4.0, 1.0]), 1e4, np.zeros(2))
    assert (numbers > 0).all() and (harvest <= 0.95).all() and (shortfall > 1).all()


def test_serial_correlation_is_about_zero_not_the_mean():
    assert serial_correlation(np.array([[1.0, 1, 1, 1], [1, -1, 1, -1]])) == pytest.approx([1, -1])


def test_the_bundled_stand_ins_are_what_the_code_makes(tmp_path):
    stand_in.write(BUNDLED_DATA / "published", tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.glob("*/*"))
    assert made == sorted(path.relative_to(BUNDLED_DATA) for path in BUNDLED_DATA.glob("pelagic_*/*"))
    for file in made:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / file), pd.read_csv(BUNDLED_DATA / file))


@pytest.fixture(scope="module")
def sampled(model_of):
    """Stopped early, so that four years of the arrays are padding."""
    return model_of("A_0", last_year=2000).sample()


def test_the_posterior_converges_and_covers_the_truth(sampled, papers):
    history = stand_in.make(papers["anchovy"])[1]["biomass"]
    truth = papers["anchovy"].values.iloc[0].to_dict() | {"mean_biomass": history.loc[1984:1999].mean()}
    assert not sampled.cautions
    for name in ("K", "a", "sigma", "mean_biomass"):
        low, high = sampled.estimates.loc[name, ["lower_95", "upper_95"]]
        assert low < truth[name] < high < 3 * low


def test_the_results_show_and_draw_themselves(sampled):
    for result in (sampled, sampled.fit):
        ax = Figure().subplots()
        assert result.plot(ax) is ax and ax.get_ylabel() == "November biomass (thousand tonnes)"
        mode = next(line for line in ax.lines if line.get_label() == "Mode")
        assert mode.get_ydata()[-1] == pytest.approx(sampled.fit.values["biomass"])
        assert "Simulated anchovy" in result._repr_html_() and "status" in repr(result)


def test_a_grid_reads_back_what_its_job_stores(model_of, sampled, monkeypatch):
    monkeypatch.setattr(pelagic.PelagicAssessment, "sample", lambda *_: sampled)
    model = sampled.fit.assessment
    outcome = model.posterior_outcome(model.long_run(None).job())
    assert outcome.converged
    assert [outcome.values["status"], *outcome.intervals["status"]] == pytest.approx(
        sampled.estimates.loc["status", ["median", "lower_95", "upper_95"]].tolist()
    )


def test_the_released_runs_are_found_and_not_done_again(bundled, tmp_path, monkeypatch):
    monkeypatch.setattr("joblib.Parallel", None)
    tests, runs = bundled.tests["anchovy"], srlib.Runs(tmp_path, bundled=BUNDLED_DATA / "runs" / "robustness")
    sampler = srlib.Sampler(**dict(bundled.settings.mcmc))
    grid = srlib.sensitivity(
        bundled.models["anchovy"], tests.changes, mcmc=tests.mcmc, sampler=sampler, runs=runs
    )
    assert not list(tmp_path.iterdir())
    assert grid.table.loc["A_0", ["K_lower", "K", "K_upper"]].tolist() == [1773.43, 2468.64, 4229.25]


def test_a_change_keeps_the_rest_and_takes_any_sequence(model_of):
    base = model_of("A_0")
    other = base.changed(weights=np.array([9, 14, 16, 17]), priors={"k_q": (2, 0.3)}, curve="Beverton-Holt")
    assert other.priors() == base.priors() | {"k_q": [2, 0.3]}
    assert (other.assumptions.curve, other.assumptions.m_adult) == ("beverton_holt", 0.9)
    with pytest.raises(srlib.InputError, match=r"m_adlt: unknown key. Did you mean 'm_adult'"):
        base.changed(m_adlt=1)
