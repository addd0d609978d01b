import pandas as pd
import pytest

import srlib
from srlib.book.layout import BUNDLED_DATA
from srlib.recruitment.evidence import jackknife_weights, other_assumptions


@pytest.fixture(scope="module")
def west():
    table = pd.read_csv(BUNDLED_DATA / "published" / "sardine" / "components.csv")
    return table.rename(columns={"west_ssb": "ssb", "west_recruits": "recruits"})[["year", "ssb", "recruits"]]


@pytest.mark.parametrize("options", [{}, {"ar1": True}])
def test_the_weights_without_a_year_are_those_of_a_comparison_that_excludes_it(west, options):
    curves = ["beverton_holt", "hockey_stick", "constant"]
    weights = jackknife_weights(srlib.compare(west, curves, **options))
    for year in (1983, 2000):
        expected = srlib.compare(west, curves, exclude=[year], **options).weights
        assert weights.loc[year].to_dict() == pytest.approx(expected, abs=1e-5)


def test_other_assumptions_keep_the_years_that_were_compared(west):
    curves = ["ricker", "constant"]
    comparison = srlib.compare(west, curves, exclude=[1983])
    table = other_assumptions(comparison, exclude=[1983])
    row = table.set_index("assumption").loc["AR(1) residuals"]
    expected = srlib.compare(west[1:], curves, ar1=True)
    assert row["change in AICc"] == pytest.approx(expected.best.aicc - comparison.best.aicc)
