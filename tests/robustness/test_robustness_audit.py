"""The curves in the paper's forms, and the audit. Expected values are the paper's, unless a comment says."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from srlib.assessment.pelagic import curves
from srlib.book.data_folder import DataFolder
from srlib.book.robustness.audit import Audit, lognormal_term
from srlib.book.robustness.published import SPECIES, Interval, Published
from srlib.book.robustness.series import LevelFit

PAPER = {species: Published.load(species, DataFolder().published) for species in SPECIES}


@pytest.fixture(scope="module")
def audits():
    return {species: Audit(paper) for species, paper in PAPER.items()}


@given(st.floats(20, 900), st.floats(0.01, 0.95), st.floats(3, 80), st.floats(0.4, 1.2))
def test_capacity_is_the_papers_formula_and_an_equilibrium(a, share, phi, sigma):
    mean = np.exp(sigma**2 / 2) * phi
    b = share * a * mean / 2
    forms = {
        "hockey_stick": (a, b, a * mean),
        "beverton_holt": (a, b, a * mean - b),
        "ricker": (a / b, 1 / b, b * np.log(a / b * mean)),
    }
    for form, (first, second, expected) in forms.items():
        capacity = curves.carrying_capacity(form, first, second, phi, sigma)
        at_capacity, depleted = (curves.recruits(form, s * capacity, first, second) for s in (1, 0.2))
        assert capacity == pytest.approx(expected)
        assert at_capacity * mean == pytest.approx(capacity)
        assert curves.steepness(form, first, second, phi, sigma) == pytest.approx(depleted / at_capacity)
        assert curves.from_alpha_beta(form, **curves.to_alpha_beta(form, first, second)) == pytest.approx(
            (first, second)
        )
        if form != "ricker":
            assert curves.b_from_ratio(form, a, b / capacity, phi, sigma) == pytest.approx(b)


@pytest.mark.parametrize("form", ["hockey_stick", "beverton_holt"])
def test_a_steepness_of_one_works(form):
    assert curves.steepness(form, 200, 0.0, 7.7, 0.7) == pytest.approx(1)
    assert curves.recruits(form, np.array([1.0, 1e4]), 200, 0.0) == pytest.approx(200)
    assert curves.carrying_capacity(form, 200, 0.0, 7.7, 0.0) == pytest.approx(1540)


def test_a_printed_number_stands_for_an_interval():
    for text, limits in {"0.740": (0.7395, 0.7405), "-6.59": (-6.595, -6.585), "0.000": (0, 0.0005)}.items():
        interval = Interval.printed(text)
        assert (interval.low, interval.high) == pytest.approx(limits)


def test_only_the_sardine_ricker_row_disagrees(audits):
    wrong = {(c.test, c.column) for audit in audits.values() for c in audit.checks if not c.agrees}
    assert wrong == {
        ("S_R", c) for c in ("sigma", "prior_k_recruit", "prior_k_proportions", "prior_sigma2_q")
    }


@pytest.mark.parametrize(
    ("table", "test", "column", "text"),
    [
        (1, "A_M2", "egg", "3.27"),
        (4, "A_BH", "K", "2986.1"),
        (4, "A_10", "sigma", "0.748"),
        (2, "A_11", "k_ratio", "0.723"),
    ],
)
def test_the_audit_catches_a_small_slip(table, test, column, text):
    tables = {n: frame.copy() for n, frame in PAPER["anchovy"].tables.items()}
    tables[table].loc[test, column] = text
    assert test in {
        check.test for check in Audit(replace(PAPER["anchovy"], tables=tables)).checks if not check.agrees
    }


def test_what_gave_phi_or_a_prior_is_not_a_check(audits):
    taught = [check for check in audits["anchovy"].checks if check.taught]
    assert {check.test for check in taught if check.column == "K"} == {"A_0", "A_M1", "A_M2", "A_M3"}
    assert sum(check.kind == "prior" for check in taught) == 3 * len(audits["anchovy"].priors)


def test_the_settings_hold_what_the_audit_recovers(audits):
    settings = DataFolder().settings("robustness")
    anchovy, sardine = (audits[species].priors for species in SPECIES)
    assert list(anchovy.values()) == [
        tuple(prior)
        for prior in (settings.priors.k_november, settings.anchovy.k_recruit_prior, settings.priors.k_q)
    ]
    assert list(sardine.values()) == [
        tuple(prior)
        for prior in (
            settings.sardine.k_recruit_prior,
            settings.priors.k_p,
            settings.priors.sigma2_q,
            [100, settings.sardine.a_prior_sd],
        )
    ]
    for species, audit in audits.items():
        assert getattr(settings, species).weights == pytest.approx(audit.implied_weights(), abs=0.05)


def test_the_prior_term_is_scipys_density():
    assert lognormal_term(1.3, 0.7, median=3, sd=0.7) == pytest.approx(
        -stats.lognorm(0.7, scale=3).logpdf([1.3, 0.7]).sum()
    )


def test_the_bundled_tests_are_the_papers(load):
    for species, fishery in load().fisheries.items():
        paper = PAPER[species]
        assert [variant.name for variant in fishery.variants] == paper.tests
        for variant in fishery.variants:
            name, case = variant.name, variant.case
            assert (case.curve, (case.m_juvenile, case.m_adult)) == (paper.curve(name), paper.mortality(name))
            row = paper.assumptions.loc[name]
            for column in {"k_egg", "k_november", "lambda2_november", "lambda2_recruit"} & set(row.index):
                assert getattr(case, column) == (None if row[column] == "estimated" else float(row[column]))
            if species == "anchovy":
                assert (case.ageing, variant.k_november_held) == (
                    row["ageing"],
                    paper.values.loc[name, "k_november"],
                )


def test_a_separate_level_matches_a_joint_search(load):
    pairs = load().series
    apart, found = pairs["year"].between(2000, 2002), LevelFit.of(pairs, "beverton_holt", [2000, 2001, 2002])

    def nll(logs):
        a, b, level, sigma = np.exp(logs)
        residuals = np.log(
            pairs["recruits"] / pd.Series(a * pairs["ssb"] / (b + pairs["ssb"])).mask(apart, level)
        )
        return (np.log(sigma) + residuals**2 / (2 * sigma**2)).sum()

    joint = optimize.minimize(nll, np.log([30, 50, 100, 1]))
    assert (found.nll, found.level) == pytest.approx((joint.fun, np.exp(joint.x[2])), abs=1e-2)
    assert found.nll <= joint.fun + 1e-8
