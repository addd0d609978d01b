"""Stock and recruitment: read assessment output, fit curves, and measure how far to trust them."""

from importlib import import_module
from typing import TYPE_CHECKING

from srlib.errors import DataNotice, FitWarning, InputError, Lacking, SrlibWarning

__version__ = "0.1.0"

# Each name is loaded on first use, so that `import srlib` is quick. Editors and mypy read the imports below.
_HOMES = {
    "fit_two_step": "recruitment.two_step",
    "fit_hinged_stick": "recruitment.hinged_stick",
    "lognormal_deviations": "recruitment.deviations",
    "Biology": "recruitment.biology",
    "project": "advice.projection",
    "equilibrium": "advice.equilibrium",
    "reference_points": "advice.reference_points",
    "salmon_reference_points": "advice.salmon",
    "read_stock": "readers.stock_at_age",
    "calibrate": "recruitment.calibration",
    "read": "readers.pairs",
    "load_model": "readers.model_folder",
    "load_pelagic": "readers.pelagic",
    "Assessment": "assessment.assessment",
    "Sampler": "assessment.inference",
    "sensitivity": "assessment.sensitivity.grid",
    "Runs": "assessment.sensitivity.runs",
    "profile_mixing": "recruitment.mixing",
    "fit": "recruitment.curves.fitting",
    "Fit": "recruitment.curves.result",
    "compare": "recruitment.curves.comparison",
    "fit_many": "recruitment.curves.many",
    "standard_errors": "recruitment.curves.curvature",
    "covariance": "recruitment.curves.curvature",
    "profile": "recruitment.curves.profiles",
    "bootstrap": "recruitment.curves.resampling",
    "jackknife": "recruitment.curves.diagnostics",
    "retrospective": "recruitment.curves.diagnostics",
    "residual_tests": "recruitment.curves.diagnostics",
    "autocorrelation": "recruitment.curves.diagnostics",
    "scan_regimes": "recruitment.curves.diagnostics",
    "Run": "assessment.sensitivity.runs",
    "jackknife_weights": "recruitment.evidence",
    "other_assumptions": "recruitment.evidence",
    "low_biomass": "recruitment.evidence",
    "smooth_years": "recruitment.evidence",
    "stock_type": "advice.stock_types",
    "ices_points": "advice.reference_points",
    "resample_pairs": "advice.refits",
    "compare_assessments": "advice.update",
    "Formula": "recruitment.curves.formula",
    "Stock": "stock",
    "forecast_skill": "recruitment.forecast",
}

__all__ = [
    "Assessment",
    "Biology",
    "DataNotice",
    "Fit",
    "FitWarning",
    "Formula",
    "InputError",
    "Run",
    "Runs",
    "Sampler",
    "SrlibWarning",
    "Stock",
    "autocorrelation",
    "bootstrap",
    "calibrate",
    "compare",
    "compare_assessments",
    "covariance",
    "equilibrium",
    "fit",
    "fit_hinged_stick",
    "fit_many",
    "fit_two_step",
    "forecast_skill",
    "ices_points",
    "jackknife",
    "jackknife_weights",
    "load_model",
    "load_pelagic",
    "lognormal_deviations",
    "low_biomass",
    "other_assumptions",
    "profile",
    "profile_mixing",
    "project",
    "read",
    "read_stock",
    "reference_points",
    "resample_pairs",
    "residual_tests",
    "retrospective",
    "salmon_reference_points",
    "scan_regimes",
    "sensitivity",
    "smooth_years",
    "standard_errors",
    "stock_type",
]

if TYPE_CHECKING:
    from srlib.advice.equilibrium import equilibrium
    from srlib.advice.projection import project
    from srlib.advice.reference_points import ices_points, reference_points
    from srlib.advice.refits import resample_pairs
    from srlib.advice.salmon import salmon_reference_points
    from srlib.advice.stock_types import stock_type
    from srlib.advice.update import compare_assessments
    from srlib.assessment.assessment import Assessment
    from srlib.assessment.inference import Sampler
    from srlib.assessment.sensitivity.grid import sensitivity
    from srlib.assessment.sensitivity.runs import Run, Runs
    from srlib.readers.model_folder import load_model
    from srlib.readers.pairs import read
    from srlib.readers.pelagic import load_pelagic
    from srlib.readers.stock_at_age import read_stock
    from srlib.recruitment.biology import Biology
    from srlib.recruitment.calibration import calibrate
    from srlib.recruitment.curves.comparison import compare
    from srlib.recruitment.curves.curvature import covariance, standard_errors
    from srlib.recruitment.curves.diagnostics import (
        autocorrelation,
        jackknife,
        residual_tests,
        retrospective,
        scan_regimes,
    )
    from srlib.recruitment.curves.fitting import fit
    from srlib.recruitment.curves.formula import Formula
    from srlib.recruitment.curves.many import fit_many
    from srlib.recruitment.curves.profiles import profile
    from srlib.recruitment.curves.resampling import bootstrap
    from srlib.recruitment.curves.result import Fit
    from srlib.recruitment.deviations import lognormal_deviations
    from srlib.recruitment.evidence import jackknife_weights, low_biomass, other_assumptions, smooth_years
    from srlib.recruitment.forecast import forecast_skill
    from srlib.recruitment.hinged_stick import fit_hinged_stick
    from srlib.recruitment.mixing import profile_mixing
    from srlib.recruitment.two_step import fit_two_step
    from srlib.stock import Stock
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'srlib' has no attribute {name!r}")
        try:
            return getattr(import_module(f"srlib.{_HOMES[name]}"), name)
        except Lacking as lack:
            reason = str(lack)

        # Without JAX, `help(srlib)` and `from srlib import *` still work.
        def lacking(*_: object, **__: object) -> None:
            raise Lacking(reason)

        return lacking


def __dir__() -> list[str]:
    return sorted(__all__)
