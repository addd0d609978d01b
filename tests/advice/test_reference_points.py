from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import srlib
from srlib import InputError
from srlib.advice.long_term import run
from srlib.advice.sources import make_source

QUICK = {"fbar": (2, 4), "blim": 300, "replicates": 100, "years": 60, "kept": 20}
NO_NOISE = QUICK | {"replicates": 10, "years": 200, "sigma": 0, "rho": 0, "f_cv": 0}
RECENT = {"biology_years": (2011, 2020)}
# Ages of mean F, and the hockey stick's slope, hinge and sigma that EqSim was given.
EQSIM = {
    "saiNS": ((3, 6), 1.21, 106_000, 0.49),
    "codNS": ((2, 4), 6.09, 177_000, 0.46),
    "solKA": ((4, 8), 1.67, 2080, 0.55),
}


def beverton_holt(ssb):
    return 1200 * ssb / (200 + ssb)


@pytest.fixture(scope="module")
def pairs(history):
    return srlib.read_stock(history).pairs


@pytest.mark.parametrize("kind", ["given", "rule", "boot"])
@pytest.mark.parametrize("name", EQSIM)
def test_agreement_with_eqsim(outside, name, kind):
    folder = outside / "advice"
    theirs = pd.read_csv(folder / "eqsim" / "reference_points.csv", index_col=[0, 1]).loc[name, kind]
    curves = pd.read_csv(folder / "eqsim" / f"{name}-{kind}.csv")
    fbar, slope, hinge, sigma = EQSIM[name]
    given = {"recruitment": lambda ssb: slope * np.minimum(ssb, hinge), "sigma": sigma, "rho": 0.3}
    ours = srlib.reference_points(
        folder / f"{name}.csv",
        fbar=fbar,
        biology_years=(2003, 2012),
        blim=theirs.blim,
        btrigger=theirs.btrigger,
        **({} if kind == "boot" else given),
    )
    for point in ("f_msy_lower", "f_msy_upper", "f_p05", "f_lim"):
        if np.isnan(theirs[point]):  # beyond EqSim's grid, which srlib extends
            assert ours.estimates[point] > curves["f"].max()
            continue
        # Two bootstraps of 1000 curves each have their own error: allow three sd of the difference.
        limit = max(0.02, 3 * np.sqrt(2) * ours.errors[point]) if kind == "boot" else 0.02
        assert ours.estimates[point] == pytest.approx(theirs[point], abs=limit)
    medians, safe = ["ssb_median", "catch_median", "landings_median"], curves.f < theirs.f_p05
    assert_allclose(ours.table.loc[safe.index[safe], medians], curves.loc[safe, medians], rtol=0.03)


@pytest.mark.parametrize("first_age", [0, 1, 3])
@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_without_noise_the_simulation_is_the_equilibrium(at_age, pairs, curve, first_age):
    stock = at_age.assign(age=at_age.age - 1 + first_age)
    fit, fbar = srlib.fit(pairs, curve), (first_age + 1, first_age + 3)
    exact = srlib.equilibrium(stock, fit, fbar=fbar)
    found = srlib.reference_points(stock, fit, **NO_NOISE | {"fbar": fbar, "f": np.linspace(0, 0.6, 25)})
    closed = exact.at(found.table.f)[["ssb", "catch", "landings"]]
    # Single precision has seven digits, and loses one or two in the sums.
    assert_allclose(found.table[["ssb_median", "catch_median", "landings_median"]], closed, rtol=2e-5)
    for name in ("f_msy", "msy", "b_msy"):
        assert found.estimates[name] == pytest.approx(exact.estimates[name], rel=0.003)
    assert found.errors["f_msy"] < 1e-4


def test_the_rule_settles_where_its_own_f_is_in_equilibrium(at_age, pairs):
    stock, fit = at_age.assign(f_before_spawning=0), srlib.fit(pairs, "beverton_holt")
    table = srlib.reference_points(stock, fit, btrigger=900, **NO_NOISE).table
    realised = table.f * np.minimum(1, table.ssb_median / 900)
    assert (realised < table.f).sum() > 10
    closed = srlib.equilibrium(stock, fit, fbar=(2, 4)).at(realised)
    assert_allclose(table[["ssb_median", "landings_median"]], closed[["ssb", "landings"]], rtol=2e-5)


def test_before_spawning_the_rule_reads_the_biomass_that_the_cut_f_leaves():
    # M is so high that each year's stock is that year's recruits.
    stock = pd.DataFrame(
        {"age": [1], "f": 1, "m": 20, "maturity": 1, "stock_weight": 1, "f_before_spawning": 0.5}
    )
    options = NO_NOISE | {"fbar": 1, "blim": 50, "btrigger": 200}
    table = srlib.reference_points(stock, lambda ssb: 100 + 0 * ssb, **options).table
    realised = table.f * table.ssb_median / 200
    assert_allclose(table.ssb_median, 100 * np.exp(-realised / 2), rtol=1e-5)


@pytest.mark.parametrize(("centre", "shift"), [("median", 0), ("mean", 0.18)])
def test_risk_is_the_lognormal_tail_when_the_stock_is_one_year_class(centre, shift):
    stock = pd.DataFrame(
        {"age": [1], "f": 1, "m": 20, "maturity": 1, "stock_weight": 1, "f_before_spawning": 1}
    )
    options = QUICK | {"fbar": 1, "blim": 30, "replicates": 1000, "f_cv": 0, "f": np.linspace(0, 2, 21)}
    found = srlib.reference_points(stock, lambda s: 100 + 0 * s, sigma=0.6, rho=0.5, centre=centre, **options)
    for name, risk in (("f_p05", 0.05), ("f_lim", 0.5)):
        truth = np.log(100 / 30) - shift + 0.6 * norm.ppf(risk)
        assert found.errors[name] < 0.02
        assert found.estimates[name] == pytest.approx(truth, abs=4 * found.errors[name])


def test_monte_carlo_errors_match_the_spread_between_seeds(at_age):
    options = QUICK | {"f": np.linspace(0, 1.5, 16), "years": 40, "sigma": 0.5, "rho": 0.4}
    runs = [srlib.reference_points(at_age, beverton_holt, seed=seed, **options) for seed in range(30)]
    spread = pd.DataFrame([one.estimates for one in runs]).std()
    stated = (pd.DataFrame([one.errors for one in runs]) ** 2).mean() ** 0.5
    # The log of an sd from 30 values has a standard error of 0.13; this allows three and a half.
    assert_allclose(np.log(stated / spread), 0, atol=0.46)


def test_single_precision_is_enough_and_a_level_does_not_depend_on_the_grid(history):
    trial = srlib.reference_points(history, "fit", btrigger=500, **QUICK | RECENT).trial
    single = run(trial)
    for name, double in run(trial, np.float64).items():
        assert_allclose(single[name], double, rtol=1e-4)
    assert_allclose(run(replace(trial, f=trial.f[::4]))["ssb"], single["ssb"][::4], rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_units_change_no_rate(history, scale):
    plain = srlib.reference_points(history, **QUICK | RECENT).estimates
    scaled = history.assign(numbers=history.numbers * scale)
    found = srlib.reference_points(scaled, **QUICK | RECENT | {"blim": 300 * scale}).estimates
    assert_allclose([found["f_p05"], found["msy"] / scale], [plain["f_p05"], plain["msy"]], rtol=1e-3)


def test_every_source_of_recruitment_gives_about_the_yield_of_the_past(history, pairs):
    draws = pd.concat(
        [pairs.assign(draw=draw, recruits=pairs.recruits * (0.9 + draw / 10)) for draw in range(3)]
    )
    sources = [
        "bootstrap",
        "fit",
        "two_step",
        "history",
        srlib.fit(pairs, "beverton_holt", ar1=True),
        srlib.bootstrap(srlib.fit(pairs, "hockey_stick", regimes=[2005]), replicates=60),
        srlib.fit_many(draws, ["ricker", "beverton_holt"]),
        srlib.fit_hinged_stick(draws, 2.5),
        srlib.fit_two_step(draws),
        draws,
    ]
    expected = pairs.recruits.mean() * srlib.equilibrium(history, fbar=(2, 4), **RECENT).at(0.45).ypr[0]
    for source in sources:
        table = srlib.reference_points(history, source, f=np.arange(5) * 0.15, **QUICK | RECENT).table
        assert table.landings_median[3] == pytest.approx(expected, rel=0.15)


def test_curves_share_the_replicates_by_weight(at_age):
    curves = pd.DataFrame({"curve": "constant", "beta": [10, 1000], "weight": [0.3, 0.7]})
    table = srlib.reference_points(at_age, curves, **NO_NOISE | {"replicates": 200, "years": 60}).table
    assert table.p_below_blim[0] == pytest.approx(0.3, abs=0.01)


def test_a_fit_continues_with_its_last_regime_and_marginal_sigma(pairs):
    fit = srlib.fit(pairs, "ricker", ar1=True, fixed={"rho": 0.6}, regimes=[2005])
    source, draws = make_source(fit), np.zeros(40_000, dtype=int)
    assert source.median(draws[:1])(np.array([500.0])) == pytest.approx(fit.predict(500, 2019))
    multipliers = source.multipliers(draws, np.random.default_rng(1))
    logs = np.log([next(multipliers), next(multipliers)]) / (fit.sigma / 0.8)
    assert_allclose([logs.std(), np.corrcoef(logs)[0, 1], logs.max()], [1, 0.6, 3], atol=0.015)


@pytest.mark.parametrize(
    ("changes", "absent", "words"),
    [
        ({"f": np.linspace(0, 0.1, 5)}, "f_msy", "still rise at F = 0.1"),
        ({"f": np.linspace(0, 0.1, 5)}, "f_p05", "Fp05 lies above the grid"),
        ({"f": np.linspace(0.9, 1.3, 5)}, "f_p05", "Fp05 lies below the grid"),
        ({"f": np.linspace(0.9, 1.3, 5)}, "msy", "the foot of the grid"),
        ({"f": np.linspace(0, 0.4, 17)}, "f_msy_upper", "The yield curve is flat"),
        ({"blim": 1e5}, "f_lim", "even unfished"),
    ],
)
def test_a_point_off_the_grid_is_not_given_and_the_notes_say_why(at_age, changes, absent, words):
    found = srlib.reference_points(at_age, beverton_holt, sigma=0.3, rho=0, **QUICK | changes)
    assert np.isnan([found.estimates[absent], found.errors[absent]]).all()
    assert any(words in note for note in found.notes)
    for panel in ("yield", "biomass", "risk"):
        assert found.plot(panel=panel).get_xlabel() == "Mean F"


def test_a_sound_run_has_no_notes_and_an_unsettled_one_says_so(at_age):
    options = QUICK | {"sigma": 0.3, "rho": 0, "f": np.linspace(0, 1.5, 31)}
    assert srlib.reference_points(at_age, beverton_holt, **options).notes == ()
    slow = srlib.reference_points(at_age.assign(m=0.02), beverton_holt, **options | {"years": 20})
    assert any("still changing" in note for note in slow.notes)


def test_blim_is_offered_and_never_chosen_in_silence(history, pairs):
    hinge = srlib.fit(pairs, "hockey_stick").estimates["hinge"]
    with pytest.raises(InputError, match=rf"(?s)hinge: {hinge:.6g}.*lowest: {pairs.ssb.min():.6g}"):
        srlib.reference_points(history, "fit", fbar=(2, 4), **RECENT)
    for choice, value in (("hinge", hinge), ("lowest", pairs.ssb.min())):
        found = srlib.reference_points(history, "history", **QUICK | RECENT | {"blim": choice})
        assert found.limits.blim == pytest.approx(value)
        assert choice in found._repr_html_()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicates": 10**7}, "the limit is"),
        ({"f": [0.3, 0.2, 0.1, 0.4, 0.5]}, "rising levels"),
        ({"f_phi": 1}, "f_phi must be"),
        ({"f_cv": np.nan}, "f_cv must be"),
        ({"blim": -1}, "Blim cannot be -1"),
        ({"btrigger": "high"}, "trigger must be"),
        ({"years": 10}, "years must be"),
        ({"recruitment": "history", "sigma": 0.3}, "belong to a curve"),
        ({"recruitment": beverton_holt}, "Give sigma"),
        ({"recruitment": lambda ssb: 5 * ssb, "sigma": 0.1}, "does not level off"),
        ({"recruitment": lambda ssb: ssb * np.nan, "sigma": 0.1}, "not numbers"),
        ({"recruitment": 3}, "not int"),
        ({"btriger": 500}, "btriger"),
    ],
)
def test_unusable_options_are_refused(history, changes, message):
    with pytest.raises(InputError, match=message):
        srlib.reference_points(history, **QUICK | RECENT | changes)
