"""Selectivities and growth curves, read from Casal2's language, against Casal2's own values.

The expected selectivities and Schnute lengths are single values from the unit tests in Casal2's source
(Selectivities/Common/*.Test.cpp and AgeLengths/Age/Schnute.Test.cpp).
"""

import re
from pathlib import Path

import jax
import numpy as np
import pytest
from assessment.model_writer import write_model
from scipy import stats

from srlib.assessment.assessment import Assessment
from srlib.assessment.biology import Biology
from srlib.assessment.spec_curves import SELECTIVITY_KEYS
from srlib.errors import DataNotice, InputError
from srlib.readers.model_folder import load_model

BASE = (Path(__file__).parent / "no_standardise_years.csl2").read_text(encoding="utf-8")
VON_BERTALANFFY = "type von_bertalanffy; linf 70; k 0.25; t0 -0.4"
SCHNUTE = "type schnute; y1 24.5; y2 104.8; tau1 1; tau2 20; a 0.131; b 1.70"
COMPOUND = "a50 5; ato95 3; a_min 0.05; left_mean 12; sigma 3"
U_SHAPE = "type double_exponential; x0 8; x1 1; x2 23; y0 0.1; y1 1; y2 1"
INCREASING = "type increasing; l 12; h 18; v " + " ".join(repr(1 / (1.5 * age)) for age in range(12, 19))
CASAL2 = {
    U_SHAPE: {10: 0.13593563908785256, 20: 0.63095734448019336},
    "type inverse_logistic; a50 2; ato95 7": {10: 0.033405028356377708, 20: 0.00051469845718343787},
    "type double_normal_plateau; sigma_l 1; sigma_r 10; a1 14; a2 2; beta 12": {
        11: 0,
        12: 0.0625,
        15: 1,
        20: 0.89502507092797245,
    },
    INCREASING: {11: 0, 13: 0.055555555555555552, 18: 0.24920274817394159, 19: 0.037037037037037035},
    "type compound_all; a50 8; ato95 3; a_min 0.1": {10: 0.8891675757731119},
    f"type compound_left; {COMPOUND}": {5: 0.52445555966638824, 15: 0.04999740487740785},
    f"type compound_middle; {COMPOUND}; to_right_mean 2": {
        5: 0.00054436096913166557,
        15: 0.25895493014013587,
    },
    f"type compound_right; {COMPOUND}; to_right_mean 2": {5: 7.6530612244897955e-05, 15: 0.72736396055854169},
}
STOCK_SYNTHESIS = (
    "type double_normal_stock_synthesis; peak 7.5; y0 -10; y1 0.5; ascending 1; descending 1; width -0.5; "
    "l 1; h 20"
)


@pytest.fixture
def read(tmp_path):
    """A model of ages 1 to 30, whose survey has the selectivity given."""

    def read(selectivity="type constant", growth=VON_BERTALANFFY, more="", changes=()):
        text = f"{BASE}\n@selectivity gear; {selectivity}; {more}"
        for old, new in [
            ("max_age 5", "max_age 30"),
            ("ssb SSB", "ssb SSB; standardise_years none"),
            ("selectivities one\ncatchability", "selectivities gear\ncatchability"),
            (VON_BERTALANFFY.replace("; ", "\n"), growth),
            *changes,
        ]:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "config.csl2").write_text(text.replace("; ", "\n"), encoding="utf-8")
        return load_model(tmp_path / "config.csl2")

    return read


def gear(model, ages):
    return Biology(model, {}).curves["gear"][np.array(list(ages)) - 1]


def lengths(model):
    """Mean length at age, from the weights of fish whose weight is their length."""
    growth = model.spec.growth["size"].model_copy(update={"weight_a": 1.0, "weight_b": 1.0})
    biology = Biology(model, {})
    biology.spec = model.spec.model_copy(update={"growth": {"size": growth}})
    return biology.weights(0)[0, 0]


@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
@pytest.mark.parametrize("block", CASAL2, ids=lambda block: block.split(";")[0])
def test_selectivities_are_casal2s_and_survive_a_model_folder(read, tmp_path, block):
    model = read(block)
    np.testing.assert_allclose(gear(model, CASAL2[block]), list(CASAL2[block].values()), rtol=1e-12)
    write_model(model, tmp_path / "folder")
    assert load_model(tmp_path / "folder").spec == model.spec


def test_stock_synthesis_double_normal(read):
    # Casal2's test gives seven digits.
    expected = {1: 4.539993e-05, 2: 6.013177e-05, 6: 0.4370698, 15: 0.7394591, 20: 0.6224594}
    np.testing.assert_allclose(gear(read(STOCK_SYNTHESIS), expected), list(expected.values()), rtol=5e-7)


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        (
            "type double_exponential; x0 6; x1 2; x2 10; y0 0.1; y1 0.4; y2 0.9",
            {1: 0.4 * 2**0.5, 2: 0.4, 4: 0.2, 6: 0.1, 8: 0.3, 10: 0.9, 30: 0.9},
        ),
        ("type double_exponential; x0 6; x1 2; x2 30; y0 0.1; y1 0.4; y2 0.9; alpha 0.5", {2: 0.2, 30: 0.45}),
        ("type constant; a 2; b -1; c 0.25; beta 2", {1: 0, 2: 1.25, 8: 0.5}),
        ("type logistic; a50 4; ato95 2; beta 3.5; alpha 2", {3: 0, 4: 1, 6: 1.9}),
        ("type constant", {1: 1, 30: 1}),
    ],
)
def test_values_that_follow_from_the_manuals_formulas(read, block, expected):
    np.testing.assert_allclose(gear(read(block), expected), list(expected.values()), rtol=1e-12)


def test_increasing_says_that_casal2_departs_from_its_manual(read):
    with pytest.warns(DataNotice, match=r"line \d+: @selectivity gear .* not as its manual says"):
        model = read("type increasing; l 2; h 5; v 0.2 0.5 0.5 0.1; alpha 0.6")
    np.testing.assert_allclose(gear(model, range(1, 7)), [0, 0.2, 0.2, 0.4, 0.5, 0.1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"selectivity": f"{U_SHAPE}; alpha 0.5"}, "does not apply it above x2"),
        ({"selectivity": f"{STOCK_SYNTHESIS}; alpha 0.5"}, "does not apply it"),
        ({"selectivity": U_SHAPE.replace("x0 8", "x0 25")}, "must lie between"),
        ({"selectivity": U_SHAPE.replace("y0 0.1", "y0 0")}, "'y0' has 0, but must be above zero"),
        ({"selectivity": "type constant; a -1; b 1; c 3"}, "-1 at age 4"),
        ({"growth": SCHNUTE.replace("tau1 1", "tau1 5")}, "no length above zero at age 1"),
        ({"growth": SCHNUTE.replace("tau2 20", "tau2 1")}, "above 'tau1'"),
    ],
)
def test_an_impossible_curve_is_refused_at_its_line(read, keys, message):
    with pytest.raises(InputError, match=rf"config.csl2, line \d+: .*{message}"):
        read(**keys)


@pytest.mark.filterwarnings("ignore::srlib.errors.DataNotice")
@pytest.mark.parametrize("block", [*CASAL2, STOCK_SYNTHESIS, "type constant; a 2; b -1; c 0.1", SCHNUTE])
def test_every_value_of_a_curve_can_be_estimated(read, block):
    """Each gets a name and the gradient that differences give."""
    grows = block == SCHNUTE
    address = "age_length[size]" if grows else "selectivity[gear]"
    given = [line.split()[:2] for line in block.split("; ")]
    free = {name: float(value) for name, value in given if name not in ("type", "l", "h", "beta")}
    more = "; ".join(
        f"@estimate; type uniform; parameter {address}.{name}{'{1}' * (name == 'v')}; "
        f"lower_bound {value - 0.01}; upper_bound {value + 0.01}"
        for name, value in free.items()
    )
    model = read(growth=block, more=more) if grows else read(block, more=more)
    # Off the starting values, which put kinks on whole ages.
    point = {name: each.start + 0.003 for name, each in model.spec.parameters.items() if name != "B0"}
    assert len(point) == len(free)

    def total(values):
        biology = Biology(model, values)
        return (biology.weights(0) * 1e3 if grows else biology.curves["gear"]).sum()

    gradient = jax.jit(jax.grad(total))(point)
    for name, value in point.items():
        slope = (total(point | {name: value + 1e-6}) - total(point | {name: value - 1e-6})) / 2e-6
        assert gradient[name] == pytest.approx(slope, rel=1e-5, abs=1e-7)


def test_every_type_of_the_model_folder_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    table = manual.split("### Selectivities")[1].split("###")[0]
    assert [kind for kind in SELECTIVITY_KEYS if f"`{kind}`" not in table] == []


def test_schnute_lengths_are_casal2s(read):
    np.testing.assert_allclose(
        lengths(read(growth=SCHNUTE))[[4, 9]], [69.024873822523432, 90.261388412893822]
    )
    later = lengths(read(growth=f"{SCHNUTE}; time_step_proportions 0.3"))
    np.testing.assert_allclose(later[[4, 9]], [70.88858658180817, 91.068783855484241])


def test_schnute_weights_are_those_of_a_casal2_run(read, outside):
    log = (outside / "formats" / "casal2_simple" / "estimate.log").read_text(encoding="utf-8")
    printed = np.array(re.search(r"mean_weight_at_age: (.*)", log)[1].split(), dtype=float)
    model = read(
        growth=f"{SCHNUTE}; time_step_proportions 0.25", changes=[("a 1e-5\nb 3", "a 2e-6\nb 3.288")]
    )
    # The log has six digits.
    np.testing.assert_allclose(Biology(model, {}).weights(0)[0, 0], printed, rtol=5e-6)


@pytest.mark.parametrize(("a", "b"), [(0.2, 1), (0.2, 0), (0, 2), (0, 0), (0.2, -1)])
def test_schnutes_special_cases(read, a, b):
    ages = np.arange(1, 31)
    share = (1 - np.exp(-a * (ages - 1))) / (1 - np.exp(-a * 19)) if a else (ages - 1) / 19
    expected = (20.0**b + (90.0**b - 20.0**b) * share) ** (1 / b) if b else 20 * 4.5**share
    model = read(growth=f"type schnute; y1 20; y2 90; tau1 1; tau2 20; a {a}; b {b}")
    # A zero is taken as 2e-9, which over 30 ages moves a length by up to 3e-8 of itself.
    np.testing.assert_allclose(lengths(model), expected, rtol=1e-7)


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
@pytest.mark.parametrize("by_length", [True, False])
def test_the_spread_of_length_at_age(read, distribution, by_length):
    model = read(
        growth=f"{VON_BERTALANFFY}; cv_last 0.04; by_length {by_length}; distribution {distribution}"
    )
    ages = np.arange(1, 31)
    mean = 70 * (1 - np.exp(-0.25 * (ages + 0.4)))
    along = mean if by_length else ages
    cv = np.interp(along, along[[0, -1]], [0.1, 0.04])
    fish = stats.norm(mean, cv * mean)
    if distribution == "lognormal":
        fish = stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=mean / np.sqrt(1 + cv**2))
    edges = np.array([0, 20, 45, 68, np.inf])
    biology = Biology(model, {})
    key = biology.length_key(0, np.array([0]), edges[:-1], edges[1:])[0, 0]
    np.testing.assert_allclose(key, np.diff(fish.cdf(edges[:, None]), axis=0).T, atol=1e-12)
    np.testing.assert_allclose(biology.weights(0)[0, 0], 1e-8 * mean**3 * (1 + cv**2) ** 3)


def test_no_distribution_no_growth_and_no_weight(read):
    exact = read(growth=f"{VON_BERTALANFFY}; distribution none")
    np.testing.assert_allclose(Biology(exact, {}).weights(0)[0, 0], 1e-8 * lengths(exact) ** 3)
    for growth in ("type none", VON_BERTALANFFY):
        weightless = read(growth=growth, changes=[("length_weight mass\n\n", "length_weight none\n")])
        assert (Biology(weightless, {}).weights(0) == 1).all()


def test_natural_mortality_by_age_against_a_plain_loop(read):
    model = read(U_SHAPE, changes=[("relative_m_by_age one", "relative_m_by_age gear")])
    survival, weight = np.exp(-0.3 * gear(model, range(1, 31))), Biology(model, {}).weights(0)[0, 0]

    def year(numbers, recruits, catch):
        numbers = np.array([recruits, *numbers[:-2], numbers[-2:].sum()])
        after = numbers * survival * (1 - catch / (numbers * np.sqrt(survival) @ weight))
        return after, (numbers + after) / 2 @ weight

    numbers = np.zeros(30)
    for _ in range(200):
        numbers, per_recruit = year(numbers, 1.0, 0.0)
    r0, ssb = 6000 / per_recruit, [6000]
    numbers = numbers * r0
    for strength, catch in zip(model.year_classes["strength"], model.catches["catch"], strict=True):
        numbers, spawners = year(numbers, r0 * strength * 3.2 * ssb[-1] / (0.2 * 6000 + 3 * ssb[-1]), catch)
        ssb.append(spawners)
    np.testing.assert_allclose(Assessment(model, once=True).evaluate().trajectory["ssb"], ssb[1:], rtol=1e-10)
