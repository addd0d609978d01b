import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import srlib


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def pairs():
    random = np.random.default_rng(1)
    ssb = random.permutation(np.geomspace(10, 400, 24))
    recruits = 1000 * ssb / (50 + ssb) * random.lognormal(0, 0.2, 24)
    table = pd.DataFrame({"year": range(1990, 2014), "ssb": ssb, "recruits": recruits})
    table.attrs.update(ssb_unit="kt", recruits_unit="millions")
    return table


def drawn(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_fit_draws_its_curve_in_each_regime_with_the_tables_units(pairs, ax):
    fit = srlib.fit(pairs, "ricker", regimes=[2000])
    assert fit.plot(ax) is ax
    for label, year in (("Ricker, before 2000", 1999), ("Ricker, from 2000", 2000)):
        ssb, recruits = drawn(ax)[label]
        assert recruits == pytest.approx(fit.predict(ssb, year))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Spawning biomass (kt)", "Recruits (millions)")


def test_unknown_units_are_left_unsaid(pairs, ax):
    srlib.fit(pairs.to_dict("list"), "ricker").plot(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Spawning biomass", "Recruits")


def test_a_second_plot_hides_nothing_of_the_first(pairs, ax):
    srlib.fit(pairs, "ricker").plot(ax)
    srlib.fit(pairs.query("ssb < 50"), "ricker").plot(ax, label="Low", color="red")
    assert ax.get_xlim()[1] > 400
    assert legend(ax) == ["Ricker", "Low"]


def test_an_estimate_on_a_bound_is_marked_wherever_it_shows(pairs):
    comparison = srlib.compare(pairs, ["beverton_holt", "constant"], bounds={"alpha": (None, 10)})
    fit = comparison["beverton_holt"]
    assert fit.on_bound == {"alpha": "at its upper bound"}
    for result in (fit, comparison, srlib.profile(fit, "alpha"), srlib.bootstrap(fit, replicates=20)):
        assert "at its upper bound" in " ".join(legend(result.plot(Figure().subplots())))
        assert "at its upper bound" in result._repr_html_()
    assert srlib.fit(pairs, "beverton_holt").on_bound == {}


@pytest.mark.parametrize(
    ("curve", "power", "marks"),
    [
        ("beverton_holt", -0.5, {"alpha": "running to infinity"}),
        ("beverton_holt", 1.5, {"beta": "running to infinity"}),
        ("ricker", 1.5, {"beta": "at its lower bound"}),
        ("hockey_stick", -0.5, {"hinge": "at the lowest biomass"}),
        ("hockey_stick", 1.5, {"hinge": "at the highest biomass"}),
    ],
)
def test_a_collapsed_curve_names_the_estimate_that_ran_away(pairs, curve, power, marks):
    assert srlib.fit(pairs.assign(recruits=pairs["ssb"] ** power), curve).on_bound == marks


def test_a_profile_is_labelled_in_its_parameters_unit(pairs, ax):
    srlib.profile(srlib.fit(pairs, "hockey_stick")).plot(ax)
    assert ax.get_xlabel() == "hinge (kt)"


def test_the_band_is_the_bootstraps(pairs, ax):
    result = srlib.bootstrap(srlib.fit(pairs, "constant"), replicates=50)
    result.plot(ax, level=0.8)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert [heights.min(), heights.max()] == pytest.approx(
        result.band(1, 0.8).loc[0, ["lower", "upper"]].tolist()
    )


def test_a_diagnostic_draws_itself_and_is_still_a_data_frame(pairs, ax):
    table = pickle.loads(pickle.dumps(srlib.jackknife(srlib.fit(pairs, "ricker"))))
    assert [bar.get_height() for bar in table.plot(ax=ax).patches] == pytest.approx(100 * table["change"])
    assert legend(table.plot(y="alpha", ax=Figure().subplots())) == ["alpha"]
    assert legend(table.plot.line(y="beta", ax=Figure().subplots())) == ["beta"]
    assert type(table[["alpha"]]) is type(table.head()) is pd.DataFrame


def test_users_text_stays_text_and_their_style_stays_theirs(pairs):
    hostile = pairs.copy()
    hostile.attrs["ssb_unit"] = r"<b>$\bad$"
    plt.get_backend()
    before = dict(plt.rcParams)
    fit = srlib.fit(hostile, "hockey_stick", variance_groups={r"$\bad$": range(1990, 2000)})
    for result in (fit, srlib.profile(fit), srlib.standard_errors(fit), srlib.covariance(fit)):
        figure = result.plot().figure
        figure.draw_without_rendering()
        plt.close(figure)
    assert "&lt;b&gt;" in fit._repr_html_()
    assert dict(plt.rcParams) == before


def test_nothing_spikes_below_the_lowest_biomass(pairs, ax):
    falling = pairs.assign(recruits=np.random.default_rng(2).lognormal(0, 0.1, 24) / pairs["ssb"] ** 0.5)
    comparison = srlib.compare(falling)
    assert comparison.predict(0.04) > 1.5 * comparison.best.recruits.max()
    srlib.bootstrap(comparison, replicates=20).plot(ax)
    heights = [line[1].max() for name, line in drawn(ax).items() if name[0] != "_"]
    assert max(*heights, ax.collections[0].get_paths()[0].vertices[:, 1].max()) < 1.3 * ax.get_ylim()[1]
    assert drawn(ax)["Weighted average"][0, 0] == pairs["ssb"].min()
    assert drawn(ax)["Ricker (0%)"][0, 0] < 1
