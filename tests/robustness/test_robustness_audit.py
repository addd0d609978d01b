"""The curves in the paper's forms, and the audit. Expected values are the paper's, unless a comment says."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from robustness_paper import Interval, Paper, lognormal_term, score
from scipy import stats

from srlib import pelagic
from srlib.assessment.pelagic import curves
from srlib.book.layout import BUNDLED_DATA


@pytest.fixture(scope="module")
def audit(cells):
    """The chapter's own function."""
    source = next(cell.source for cell in cells if cell.source.startswith("def audit"))
    names = {"partial": partial, "np": np, "pelagic": pelagic}
    exec(source.partition("\n\n\n")[0], names)
    return lambda *papers: pd.DataFrame(row for paper in papers for row in names["audit"](paper))


@pytest.fixture(scope="module")
def checks(audit, papers):
    return audit(*papers.values())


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


def test_only_the_sardine_ricker_row_disagrees(checks):
    wrong = checks.query("outcome == 'disagrees'")
    assert set(wrong["test"]) == {"S_R"}
    assert set(wrong["cell"]) == {"sigma", "prior_k_recruit", "prior_k_proportions", "prior_sigma2_q"}


@pytest.mark.parametrize(
    ("test", "column", "text"),
    [
        ("A_M2", "egg", "3.27"),
        ("A_BH", "K", "2986.1"),
        ("A_10", "sigma", "0.748"),
        ("A_11", "k_ratio", "0.723"),
    ],
)
def test_a_small_slip_fails_the_audit_and_the_scorecard(audit, papers, checks, test, column, text):
    slipped = Paper("anchovy", BUNDLED_DATA / "published")
    slipped.text.loc[test, column] = text
    found = pd.concat([audit(slipped), checks[checks["test"].str.startswith("S_")]])
    rows = pd.DataFrame(score(papers | {"anchovy": slipped}, found).rows())
    assert rows.query("status == 'failed'")["item"].str.contains(test).any()


def test_what_was_used_to_infer_or_mend_is_not_a_check(checks):
    used = checks.query("outcome == 'used to infer'").groupby("test")["cell"].agg(set)
    assert {test for test, cells in used.items() if "K" in cells} == {
        *("A_0", "A_lam2", "A_M1", "A_M2", "A_M3", "S_0", "S_M1", "S_M2")
    }
    assert used["A_lam2"] == used["A_0"]
    assert used["S_BH"] >= {"k_ratio", "sigma", "prior_k_recruit", "prior_k_proportions", "prior_sigma2_q"}


def test_only_what_is_proved_is_called_corrected(papers, checks):
    status = pd.DataFrame(score(papers, checks).rows()).set_index("item")["status"]
    assert status.index.is_unique and "failed" not in set(status)
    assert list(status.index[status == "corrected"]) == [
        "Tables 2 and 6, heading of the bias ratio",
        "Prior for a in S_BH",
    ]
    assert status["Table 8, S_R, σ_R"] == "differs"
    assert status["S_lam1 makes little difference"] == status["Table 4, A_BH, K"] == "consistent"


def test_the_settings_hold_what_the_audit_recovers(papers, bundled):
    settings, priors = bundled.settings, bundled.settings.priors
    anchovy, sardine = (
        [[median, sd] for median, sd, _ in paper.priors.values()] for paper in papers.values()
    )
    assert anchovy == [priors.k_november, settings.anchovy.k_recruit_prior, priors.k_q]
    a_prior = [bundled.tests["sardine"].base["a_median"], settings.sardine.a_prior_sd]
    assert sardine == [settings.sardine.k_recruit_prior, priors.k_p, priors.sigma2_q, a_prior]
    for species, paper in papers.items():
        assert getattr(settings, species).weights == pytest.approx(paper.weights, abs=0.05)


def test_the_prior_term_is_scipys_density():
    assert lognormal_term(1.3, 0.7, median=3, sd=0.7) == pytest.approx(
        -stats.lognorm(0.7, scale=3).logpdf([1.3, 0.7]).sum()
    )


def test_the_bundled_tests_are_the_papers(bundled, papers):
    for species, paper in papers.items():
        assert list(bundled.tests[species].changes) == paper.tests
        for name, changes in bundled.tests[species].changes.items():
            given, row = bundled.models[species].changed(**changes).assumptions, paper.assumed.loc[name]
            assert given.curve == paper.curve[name]
            for column, text in row.drop("curve").items():
                assert getattr(given, column) == (
                    text if column == "ageing" or text == "estimated" else float(text)
                )
            if species == "anchovy":
                assert given.k_november_held == paper.values.loc[name, "k_november"]
