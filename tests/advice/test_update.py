"""Made-up updates of an invented stock, each with one known cause."""

import numpy as np
import pandas as pd
import pytest

import srlib
from srlib.advice.reconcile import with_ages_to

# Blim is high enough for Fp05 to set the advice, so that anything that thins the stock lowers it.
QUICK = {"fbar": (2, 4), "blim": 1300, "replicates": 100, "years": 60, "kept": 30}
QUICK |= {"recruitment": "fit", "curves": ["beverton_holt"]}
WINDOW = {"biology_years": (2009, 2018)}


def scaled(table, rows=slice(None), **factors):
    table = table.copy()
    for name, factor in factors.items():
        table.loc[rows, name] *= factor
    return table


def update(old, new, **options):
    return srlib.compare_assessments(old, new, **QUICK | options)


def only_part(found):
    parts = found.causes["part"]
    assert parts.sum() == pytest.approx(found.after.advised - found.before.advised, abs=1e-12)
    # Recent F counts as selectivity, and moves nothing unless it changes the rule for MSY Btrigger.
    ((cause, part),) = parts[parts != 0].items()
    return cause, np.sign(part)


def test_an_unchanged_stock_gives_nothing_changed(history):
    found = update(history, history)
    assert repr(found).startswith("Nothing changed")
    assert not found.causes.to_numpy().any()


def test_two_poor_new_years_lower_the_advice(history):
    new = scaled(history, (history["year"] > 2018) & (history["age"] == 1), numbers=0.3)
    assert only_part(update(history[history["year"] <= 2018], new, **WINDOW)) == ("New years", -1)


def test_recruits_revised_downwards_lower_the_advice(history):
    assert only_part(update(history, scaled(history, history["age"] == 1, numbers=0.8))) == (
        "Revised history",
        -1,
    )


def test_a_higher_mortality_is_biology(history):
    # The oldest fish spawn before any die, so that past SSB stays as it was.
    old = history.assign(m_before_spawning=0)
    assert only_part(update(old, scaled(old, m=1.3))) == ("Biology", -1)


def test_fishing_the_young_harder_is_selectivity(history):
    new = scaled(history, history["age"] == 1, f=4)
    assert only_part(update(history, new)) == ("Selectivity", -1)


def test_a_lower_blim_raises_the_advice(history):
    assert only_part(update(history, history, old_options={"blim": 1600})) == ("Blim", 1)


def test_the_parts_add_up_and_reverse_with_the_update(history):
    old = history.assign(m_before_spawning=0)
    new = scaled(scaled(old, old["age"] == 1, numbers=0.8), m=1.2)
    forward = update(old, new, blim=1100, old_options={"blim": 1400})
    backward = update(new, old, blim=1400, old_options={"blim": 1100})
    assert forward.changed == ("Revised history", "Biology", "Blim")
    assert forward.causes["part"].sum() == pytest.approx(forward.after.advised - forward.before.advised)
    pd.testing.assert_series_equal(forward.causes["part"], -backward.causes["part"], atol=1e-9)


def test_only_a_large_change_exceeds_sampling_error(history):
    young = history["age"] == 1
    verdicts = [
        update(history, scaled(history, young, numbers=factor)).points(draws=20)["exceeds"]["f_p05"]
        for factor in (0.98, 0.55)
    ]
    assert verdicts == [False, True]


def test_other_units_and_another_plus_group_are_no_change(history):
    weights = dict.fromkeys(["stock_weight", "catch_weight", "landings_weight"], 1000)
    old = scaled(history, numbers=1e-6, catch_numbers=1e-6, landings_numbers=1e-6, **weights)
    found = update(old, with_ages_to(srlib.read_stock(history), 8))
    assert found.changed == ()
    assert "biomass is multiplied by 1000 and numbers by 1e+06" in repr(found)
    # The simulation is in single precision.
    assert found.after.advised == pytest.approx(srlib.ices_points(history, **QUICK).advised, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda table: table[table["age"] > 1], "age 2 with a lag of 2"),
        (lambda table: scaled(table, numbers=10), "too much for a revision"),
        (lambda table: scaled(table, stock_weight=2.2), "Fish weigh 0.455 times"),
        (lambda table: table.assign(year=table["year"] - 27), "shares 2 years"),
        (lambda table: table.assign(year=table["year"] - 14), "another stock"),
    ],
)
def test_what_cannot_be_reconciled_is_refused_with_its_cause(history, make, cause):
    with pytest.raises(srlib.InputError, match=cause):
        update(make(history), history)
