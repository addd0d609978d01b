from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import srlib
from srlib import InputError

QUICK = {"fbar": (2, 4), "replicates": 200, "years": 60, "kept": 20}
FINE = np.arange(0, 1.3, 0.01)


@pytest.fixture(scope="module")
def stock(history):
    return srlib.read_stock(history)


@pytest.fixture(scope="module")
def capped(stock):
    return srlib.ices_points(stock, "fit", blim=1200, **QUICK)


def test_sole_has_eqsims_flim_and_is_capped(outside):
    points = srlib.ices_points(
        outside / "advice/solKA.csv", fbar=(4, 8), biology_years=(2003, 2012), blim=1800
    )
    found = points.estimates
    # Three sd of the difference between two runs, each with a Monte Carlo error of 0.003.
    assert [found["f_lim"], found["f_p05"]] == pytest.approx([0.439, 0.30], abs=0.013)
    assert found["f_msy"] == found["f_msy_upper"] == found["f_pa"] == found["f_p05"]
    assert points.uncapped["f_msy"] > 0.5


def test_with_f_before_spawning_the_rule_agrees_with_eqsim(outside):
    theirs = pd.read_csv(outside / "advice/eqsim/saiIC_spawning_late-rule.csv")
    theirs = theirs.query("variable == 'Spawning stock biomass' and Ftarget < 0.7").iloc[::3]
    ours = srlib.reference_points(
        outside / "advice/saiIC_spawning_late.csv",
        lambda ssb: 0.75 * np.minimum(ssb, 45),
        **{"sigma": 0.5, "rho": 0.436, "blim": 45, "btrigger": 63, "f": theirs.Ftarget},
        fbar=(4, 9),
        biology_years=(2003, 2012),
    )
    assert [ours.estimates["f_p05"], ours.estimates["f_lim"]] == pytest.approx([0.345, 0.569], abs=0.008)
    assert_allclose(ours.table.ssb_median, theirs.p50, rtol=0.02)


def test_each_point_is_that_of_its_own_run_on_a_fine_grid(stock, capped):
    def run(recruitment="fit", **changes):
        return srlib.reference_points(stock, recruitment, blim=1200, f=FINE, **QUICK | changes).estimates

    found, constant = capped.estimates, run()
    stick = srlib.fit(stock.pairs, "hockey_stick", fixed={"hinge": 1200})
    expected = [run(btrigger=1200 * np.exp(0.329))["f_p05"], run(stick, f_cv=0)["f_lim"]]
    assert [found["f_p05"], found["f_lim"]] == pytest.approx(expected, rel=0.01)
    for name in ("f_msy_lower", "f_msy_upper", "msy"):
        assert capped.uncapped[name] == pytest.approx(constant[name], rel=0.01)
    assert (
        found["f_msy_lower"] < found["f_msy"] == found["f_p05"] == capped.advised < capped.uncapped["f_msy"]
    )
    assert "capped at Fp05" in capped.table.basis["f_msy"]
    assert len(capped.ruled.f) < 15
    assert "FMSY upper" in capped._repr_html_()


def test_the_trigger_rises_above_bpa_only_after_years_at_or_below_fmsy(stock):
    def points(effort, **changes):
        fished = replace(stock, table=stock.table.assign(f=stock.table.f * effort))
        return srlib.ices_points(stock, "fit", selectivity_from=fished, blim=100, **QUICK | changes)

    light, heavy = points(1), points(5)
    assert (light.years_below_f_msy, heavy.years_below_f_msy) == (5, 0)
    assert heavy.estimates["msy_btrigger"] == heavy.estimates["bpa"]
    grid = light.uncapped["f_msy"] + np.arange(5) / 10
    bare = srlib.reference_points(stock, "fit", blim=100, f=grid, f_cv=0, **QUICK)
    assert light.estimates["msy_btrigger"] == pytest.approx(bare.table.ssb_5[0], rel=0.005)
    assert points(1, btrigger=500).table.loc["msy_btrigger", ["estimate", "basis"]].tolist() == [
        500,
        "as given",
    ]


def test_no_f_is_advised_if_risk_is_too_high_unfished(stock):
    points = srlib.ices_points(stock, "fit", blim=12000, **QUICK)
    assert points.advised == points.estimates["f_msy"] == 0
    assert any("Fp05 does not exist" in note for note in points.notes)


def test_the_default_grid_extends_itself(stock):
    found = srlib.reference_points(stock, "fit", blim=300, btrigger=900, **QUICK)
    assert found.estimates["f_p05"] > 1.2
    assert found.errors["f_p05"] > 0


def test_pairs_from_another_assessment_replace_the_stocks(stock, capped):
    doubled = stock.pairs.assign(ssb=2 * stock.pairs.ssb, recruits=2 * stock.pairs.recruits)
    other = srlib.ices_points(stock, "fit", pairs=doubled, blim=2400, **QUICK)
    assert other.advised == pytest.approx(capped.advised, rel=1e-3)
    assert other.estimates["msy"] == pytest.approx(2 * capped.estimates["msy"], rel=1e-3)


def test_refitting_the_real_pairs_gives_the_points_again(stock):
    points = srlib.ices_points(stock, "fit", curves="hockey_stick", blim="hinge", **QUICK | {"years": 40})
    pairs = stock.pairs
    draws = pd.concat(
        [pairs.assign(draw=0), pairs.assign(draw=1, ssb=1.1 * pairs.ssb, recruits=1.1 * pairs.recruits)]
    )
    again, found = points.refit(draws, replicates=200), pd.Series(points.estimates)
    assert_allclose(again.blim, [found.blim, 1.1 * found.blim], rtol=1e-6)
    for name in ("f_p05", "f_lim", "f_msy_lower"):
        assert_allclose(again[name], found[name], atol=5 * points.errors[name] + 0.01 * found[name])
    with pytest.raises(InputError, match="all the years"):
        points.refit(draws.query("year != 2000"))


def test_intervals_hold_the_estimate_and_narrow_with_less_noise(stock):
    fit = srlib.fit(stock.pairs, "beverton_holt")
    calm = stock.pairs.assign(recruits=fit.predict(fit.ssb) * np.exp(fit.residuals.residual / 5))
    widths = []
    for pairs in (stock.pairs, calm):
        points = srlib.ices_points(
            stock, "fit", pairs=pairs, curves="beverton_holt", blim=1200, f_cv=0, **QUICK
        )
        lower, upper = points.intervals(40).loc["f_p05"]
        assert lower < points.estimates["f_p05"] < upper
        widths.append(upper - lower)
    assert widths[1] < widths[0] / 2


def test_resampled_pairs_keep_the_runs_and_share_their_random_numbers_by_year():
    recruits = srlib.lognormal_deviations(0.5, 200, rho=0.6, seed=1)[0]
    pairs = pd.DataFrame({"year": range(1801, 2001), "ssb": np.linspace(1, 2, 200), "recruits": recruits})
    whole, later = (
        np.log(
            srlib.resample_pairs(srlib.fit(table, "constant"), 200)
            .pivot(index="year", columns="draw")
            .recruits
        )
        for table in (pairs, pairs.iloc[20:])
    )
    seen = np.log(pairs.recruits)
    assert whole.std(axis=1).mean() == pytest.approx(seen.std(), rel=0.05)
    assert whole.corrwith(whole.shift()).mean() == pytest.approx(seen.autocorr(), abs=0.02)
    assert whole.loc[2000].corr(later.loc[2000]) > 0.99


def test_the_hinge_allows_for_a_regime_and_the_settings_say_so(stock):
    shifted = stock.pairs.assign(recruits=lambda t: t.recruits * np.where(t.year < 2005, 1, 3))
    options = {"regimes": [2005], "exclude": [1993]}
    points = srlib.ices_points(stock, "fit", pairs=shifted, curves="ricker", blim="hinge", **QUICK | options)
    assert points.limits.blim == pytest.approx(
        srlib.fit(shifted, "hockey_stick", **options).estimates["hinge"]
    )
    assert points.limits.blim != pytest.approx(
        srlib.fit(shifted, "hockey_stick").estimates["hinge"], rel=0.05
    )
    assert all(words in points.settings[1] for words in ("28 pairs", "1993 excluded", "from 2005"))


SSB = np.random.default_rng(1).permutation(np.linspace(10, 100, 40))


@pytest.mark.parametrize(
    ("number", "ssb", "median", "blim"),
    [
        (1, SSB, np.where(np.isin(SSB, np.sort(SSB)[[13, 20, 26, 39]]), 30, 1), 40),
        (2, SSB, np.minimum(SSB, 50), 50),
        (3, SSB, SSB**1.5, 100),
        (4, SSB, 1 / SSB, 10 / 1.39),
        (5, SSB, 1, 10),
        (6, SSB + 90, 1, 100 / 1.39),
    ],
)
def test_each_stock_type_is_told_and_gives_its_blim(number, ssb, median, blim):
    recruits = median * np.resize([0.9, 1.1], 40)[ssb.argsort().argsort()]
    pairs = pd.DataFrame({"year": range(1981, 2021), "ssb": ssb, "recruits": recruits})
    kind = srlib.stock_type(pairs)
    assert (kind.suggested, kind.blim) == (number, pytest.approx(blim, rel=0.07))
    chosen = srlib.stock_type(pairs, chosen=5)
    assert (chosen.suggested, chosen.blim, "as chosen" in chosen.basis) == (number, ssb.min(), True)
    with pytest.raises(InputError, match="from 1 to 6"):
        srlib.stock_type(pairs, chosen=7)


def test_a_cap_far_below_fmsy_has_its_own_levels(stock):
    points = srlib.ices_points(stock, "fit", blim=2600, **QUICK)
    cap = points.estimates["f_msy"]
    assert 0 < cap < points.constant.f[1] and not any("finer" in note for note in points.notes)
    there = srlib.reference_points(stock, "fit", blim=2600, f=cap * np.linspace(0, 2, 5), **QUICK).table.iloc[
        2
    ]
    found = [points.estimates[name] for name in ("msy", "b_msy")]
    assert found == pytest.approx([there["landings_median"], there["ssb_median"]], rel=1e-3)
