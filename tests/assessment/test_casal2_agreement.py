"""The three real models against what Casal2 computed from them (each stock's reference/ folder)."""

import numpy as np
import pandas as pd
import pytest
from assessment.real_models import real_model, reference

from srlib.assessment.assessment import Assessment

# Casal2's labels, by a telling part, where ours are not simply the series' name.
LABELS = {
    "prior->B0": "prior.B0",
    "prior->chatTANq->": "prior.q_survey",
    "prior->YCS->": "prior.year_classes",
    "additional_prior->YCS_average_1": "penalty.mean_year_class",
    "additional_prior->Penalty-YCS": "penalty.mean_year_class",
    "additional_prior->TangaroaMatureq": "q_prior.TangaroaAcousticMature",
    "additional_prior->chatTANq_prior": "q_prior.CPUEandes",
    "prior->M_male": "prior.M_avg",
    "prior->M_female": "prior.M_diff",
    "prior->mature_process": "prior.pe_mature",
    "prior->immature_process": "prior.pe_immature",
    "prior->fishery_sel_a50": "prior.sel_a50",
    "prior->fishery_sel_ato95": "prior.sel_ato95",
    "prior->age_len_cv_first": "prior.cv_first",
    "prior->age_len_cv_last": "prior.cv_last",
    "penalty->fisheryCatchMustBeTaken": "catch_penalty.AndesFishery",
}


def _ours(label):
    if label.startswith("observation->"):
        return label.replace("observation->", "likelihood.")
    return next(ours for theirs, ours in LABELS.items() if f"{label}->".startswith(theirs))


def _assessment(outside, stock, fixed=None):
    # Other tests search ling too, and share its compiled code.
    return Assessment(real_model(outside, stock, fixed), once=stock != "lin")


@pytest.mark.parametrize(
    ("stock", "run", "tolerance"),
    [
        ("lin", "start", 1e-3),
        ("lin", "mpd", 1e-3),
        ("sbw", "mpd", 1e-3),
        ("orh", "start", 1e-3),
        ("orh", "mpd_fixed_cv", 1e-3),
        # Printed to six digits, and on the wall of the catch penalty, which turns that rounding into 0.0075.
        ("orh", "mpd_stored_2022", 0.01),
    ],
)
def test_components_and_ssb_at_casal2s_parameters(outside, stock, run, tolerance):
    theirs = reference(outside, stock, run)
    fit = _assessment(outside, stock, theirs.get("fixed")).evaluate(theirs["parameters"])
    expected = {_ours(label): value for label, value in theirs["components"].items()}
    for name in expected.keys() | fit.components.keys():
        assert fit.components.get(name, 0) == pytest.approx(expected.get(name, 0), abs=tolerance), name
    assert fit.objective == pytest.approx(theirs["total"], abs=tolerance)
    assert fit.r0 == pytest.approx(theirs["R0"], rel=1e-5)
    np.testing.assert_allclose(fit.trajectory["ssb"], list(theirs["ssb"].values()), rtol=1e-3)


def test_whiting_with_the_cap_binding(outside):
    """At its starting values whiting cannot yield its catch. Casal2 of 2019 then counts the penalty twice."""
    theirs, fit = reference(outside, "sbw", "start"), _assessment(outside, "sbw").evaluate()
    for label, value in theirs["components"].items():
        if not label.startswith("penalty"):
            assert fit.components.get(_ours(label), 0) == pytest.approx(value, abs=1e-3), label
    assert (fit.fisheries["taken"] < 0.9 * fit.fisheries["catch"]).sum() > 10
    # Casal2 gives age 2 the mean length in the last year alone, which matters once no older fish are left.
    np.testing.assert_allclose(fit.trajectory["ssb"][:-1], list(theirs["ssb"].values())[:-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("stock", "on_bound"),
    [
        ("lin", {"survey_m_sigma_r"}),
        ("sbw", {"mat_f_5", "pe_mature", "pe_immature"}),
    ],
)
def test_the_mode_from_the_given_start_is_as_good_as_casal2s(outside, stock, on_bound):
    """Roughy's is checked in tests/casal2_config/test_assess_command.py."""
    theirs, mode = reference(outside, stock, "mpd"), _assessment(outside, stock).mode()
    assert mode.converged
    assert theirs["total"] - 1e-3 < mode.objective < theirs["total"] + 1e-5
    assert mode.parameters["B0"] == pytest.approx(theirs["parameters"]["B0"], rel=1e-4)
    assert set(mode.on_bound) == on_bound


def test_ling_over_sigma_r_with_and_without_standardising(outside):
    """The sweep does not record it, but was run without the mean penalty: with it, no row agrees."""
    model = real_model(outside, "lin")
    sweep = pd.read_csv(outside / "new-zealand" / "lin" / "reference" / "sigma_sweep.csv")
    assert len(sweep) == 8
    for row in sweep.itertuples():
        form = "standardised" if row.standardised else "unstandardised"
        choice = model.spec.year_classes.changed(form=form, sigma_r=row.sigma_R, mean_penalty=0.0)
        assessment = Assessment(model, choice)
        mode = assessment.mode()
        assert mode.objective == pytest.approx(row.objective, abs=1e-3)
        assert mode.parameters["B0"] == pytest.approx(row.B0, rel=1e-3)
        assert assessment.evaluate(mode.x).trajectory["ssb"].iloc[-1] == pytest.approx(row.SSB_2014, rel=1e-3)
