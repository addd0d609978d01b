"""The pelagic assessment against a plain restatement of its equations, and against known truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from srlib.assessment.inference import Sampler, find_mode
from srlib.assessment.pelagic import population
from srlib.assessment.pelagic.fitting import fit, serial_correlation
from srlib.assessment.pelagic.objective import PROBLEM
from srlib.book.data_folder import DataFolder
from srlib.book.robustness import stand_in
from srlib.book.robustness.battery import common_shape, make_model
from srlib.book.robustness.posterior import summarise


@pytest.fixture(scope="module")
def fisheries(load):
    return load().fisheries


@pytest.fixture(scope="module")
def model_of(fisheries):
    def model_of(name, last_year=None, **changes):
        fishery = fisheries["anchovy" if name[0] == "A" else "sardine"]
        variant = next(v for v in fishery.variants if v.name == name)
        variant = replace(variant, case=replace(variant.case, **changes))
        return make_model(fishery, variant, common_shape(fisheries.values()), last_year)

    return model_of


def restated(model, p):
    """The chapter's equations, a year and an observation at a time, with SciPy's densities."""
    stock, case, w = model.stock, model.case, np.array(model.stock.weights)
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

    first = capacity / (w @ alive) if case.start_at_k else p[f"recruits_{stock.first_year}"]
    numbers, total = {stock.first_year: first * alive}, 0.0
    half = np.exp(-np.array([case.m_juvenile] + [case.m_adult] * (len(w) - 1)) / 2)
    catch_weights = (np.r_[0, w[:-1]] + w) / 2
    for year in stock.years[:-1]:
        recruits = p[f"recruits_{year}"]
        median = p["a_early"] if case.early_level and year in stock.early_years else curve(numbers[year] @ w)
        total += stats.norm.logpdf(np.log(recruits / median), 0, sigma)
        present = np.r_[recruits, numbers[year][:-1]] * half
        split = present * stock.selectivity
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
    ("name", "last_year", "changes"),
    [
        ("A_HS", None, {}),
        ("A_BH", 1995, {"ageing": "11cm", "k_egg": 1.25, "m_juvenile": 1.5}),
        ("A_R", None, {"start_at_k": True}),
        ("S_0", None, {}),
        ("S_BH", 2000, {"start_at_k": True}),
    ],
)
def test_the_objective_is_the_chapters_equations(model_of, name, last_year, changes):
    model = model_of(name, last_year, **changes)
    space = model.space()
    x = np.where(
        space.free, space.start * np.random.default_rng(1).uniform(1, 1.3, len(space.names)), space.start
    )
    value = PROBLEM.value_and_gradient(x, model.arrays())[0]
    assert value == pytest.approx(restated(model, dict(zip(space.names, x, strict=True))), abs=1e-7)


@pytest.mark.parametrize("name", ["A_0", "S_0"])
def test_precise_data_give_back_the_truth(model_of, name):
    """With CVs of 2%, a tolerance of 5% is 2.5 standard errors of a single survey."""
    model = model_of(name)
    species = "anchovy" if name == "A_0" else "sardine"
    truth = stand_in.truth(species) | {"lambda2_recruit": 0.0}
    design = stand_in.design(species)
    design = replace(design, cv=dict.fromkeys(design.cv, 0.02))
    streams, history = stand_in.simulate(model.stock, model.case, truth, design, seed=3)
    estimate = fit(replace(model, streams=streams))
    for column, years in (("biomass", slice(1984, 2003)), ("recruits", slice(1984, 2002))):
        assert estimate.history.loc[years, column].to_numpy() == pytest.approx(
            history.loc[years, column], rel=0.05
        )
    for key in ("k_november", "k_recruit", *(["s_1", "s_3", "s_4"] if name == "S_0" else [])):
        assert estimate.values[key] == pytest.approx(truth[key], rel=0.05)


@pytest.mark.parametrize("name", ["A_M4", "A_HS"])
def test_random_restarts_find_nothing_better(model_of, name):
    model, rng = model_of(name), np.random.default_rng(0)
    best, space = fit(model).values["posterior"], model.space()
    for _ in range(4):
        start = space.start * rng.lognormal(0, 0.6, len(space.names))
        assert find_mode(PROBLEM, space, model.arrays(), start).objective > best - 1e-4


def test_a_catch_that_cannot_be_taken_leaves_fish_and_is_counted():
    life = population.Life(np.array([10.0, 15.0]), np.array([1.0, 0.5]), 0.9, 0.9)
    numbers, harvest, shortfall = population.advance(life, 10.0, np.array([4.0, 1.0]), 1e4, np.zeros(2))
    assert (numbers > 0).all() and (harvest <= 0.95).all() and (shortfall > 1).all()


def test_serial_correlation_is_about_zero_not_the_mean():
    assert serial_correlation(np.array([[1.0, 1, 1, 1], [1, -1, 1, -1]])) == pytest.approx([1, -1])


@pytest.mark.parametrize("species", ["anchovy", "sardine"])
def test_the_bundled_stand_ins_are_what_the_code_makes(species, tmp_path):
    stand_in.write(tmp_path)
    for made in (tmp_path / f"pelagic_{species}").iterdir():
        bundled = DataFolder().path(f"pelagic_{species}", made.name)
        pd.testing.assert_frame_equal(pd.read_csv(made), pd.read_csv(bundled))


def test_the_posterior_covers_the_truth(model_of):
    model, years = model_of("A_0"), range(1984, 2000)
    summary = summarise(model, fit(model).x, years, Sampler(seed=1))
    truth = stand_in.truth("anchovy") | {
        "mean_biomass": stand_in.make("anchovy")[1].loc[years, "biomass"].mean()
    }
    assert not summary["failures"]
    for name in ("K", "a", "sigma", "mean_biomass"):
        low, _, high = summary["percentiles"][name]
        assert low < truth[name] < high < 3 * low
