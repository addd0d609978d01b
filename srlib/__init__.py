"""Stock and recruitment: read assessment output, fit curves, and measure how far to trust them."""

from importlib import import_module
from typing import Any

from srlib.errors import DataNotice, FitWarning, InputError, SrlibWarning

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts quickly.
_HOMES = {
    "fit_two_step": "recruitment.two_step",
    "fit_hinged_stick": "recruitment.hinged_stick",
    "lognormal_deviations": "recruitment.deviations",
    "Biology": "recruitment.biology",
    "project": "recruitment.projection",
    "calibrate": "recruitment.calibration",
    "read": "readers.pairs",
    "load_model": "readers.model_folder",
    "Assessment": "assessment.assessment",
    "Sampler": "assessment.inference",
    "profile_mixing": "recruitment.mixing",
    "fit": "recruitment.fitting",
    "Fit": "recruitment.result",
    "compare": "recruitment.comparison",
    "fit_many": "recruitment.many",
    "standard_errors": "recruitment.curvature",
    "covariance": "recruitment.curvature",
    "profile": "recruitment.profiles",
    "bootstrap": "recruitment.resampling",
    "jackknife": "recruitment.diagnostics",
    "retrospective": "recruitment.diagnostics",
    "residual_tests": "recruitment.diagnostics",
    "autocorrelation": "recruitment.diagnostics",
    "scan_regimes": "recruitment.diagnostics",
}

__all__ = ["DataNotice", "FitWarning", "InputError", "SrlibWarning"]
__all__.extend(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'srlib' has no attribute {name!r}")
    return getattr(import_module(f"srlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
