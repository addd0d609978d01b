"""The three simulated stocks. `python -m srlib.book.year_classes.stand_ins` writes them to data/models.

Growth, mortality, steepness and rough size follow the real stocks; data/sources.toml gives the
sources. Catches, selectivities, sampling and every observation are made up here.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import Spec
from srlib.book.layout import BUNDLED_DATA
from srlib.book.year_classes.simulation import Simulated, simulate
from srlib.readers.model_folder import write_model

SEXES = ("male", "female")
TRUE_SIGMA_R = {"roughy_like": 0.9, "whiting_like": 1.0, "ling_like": 0.5}
SEED = 2021


def _uniform(truth: float, lower: float, upper: float) -> dict[str, Any]:
    return {"start": truth, "bounds": [lower, upper]}


def _b0(truth: float, lower: float, upper: float) -> dict[str, Any]:
    return _uniform(truth, lower, upper) | {"prior": "uniform_log"}


def _lognormal(truth: float, lower: float, upper: float, mean: float, cv: float) -> dict[str, Any]:
    return _uniform(truth, lower, upper) | {"prior": "lognormal", "mean": mean, "cv": cv}


def _logistic(a50: float | str, ato95: float | str) -> dict[str, Any]:
    return {"type": "logistic", "a50": a50, "ato95": ato95}


def _growth(linf: float, k: float, t0: float, a: float, b: float, cv: float = 0.1) -> dict[str, Any]:
    return {"type": "von_bertalanffy", "linf": linf, "k": k, "t0": t0, "cv": cv, "weight_a": a, "weight_b": b}


def _both_sexes(selectivity: str) -> dict[str, str]:
    return dict.fromkeys(SEXES, selectivity)


def _two_sexes() -> dict[str, Any]:
    return {sex: {"sex": sex, "growth": sex, "natural_mortality": "M", "recruit_share": 0.5} for sex in SEXES}


def _catches(fishery: str, corners: dict[int, int]) -> pd.DataFrame:
    years = np.arange(min(corners), max(corners) + 1)
    catch = np.interp(years, list(corners), list(corners.values())).round()
    return pd.DataFrame({"fishery": fishery, "year": years, "catch": catch})


def _index(series: str, years: Iterable[int], cv: float) -> pd.DataFrame:
    return pd.DataFrame({"series": series, "year": list(years), "value": 1.0, "cv": cv})


def _samples(
    series: str, years: Iterable[int], classes: range, size: int, sexes: tuple[str, ...] = ("both",)
) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([years, sexes, classes], names=["year", "sex", "lower"]).to_frame(
        False
    )
    upper = np.where(cells["lower"] == classes[-1], np.inf, cells["lower"] + classes.step)
    return cells.assign(
        series=series, upper=upper, proportion=1 / len(classes) / len(sexes), sample_size=size
    )


def _design(
    spec: dict[str, Any], estimated: range, *, catches: list[Any], indices: list[Any], samples: list[Any]
) -> Model:
    return Model(
        Spec.model_validate(spec),
        catches=pd.concat(catches, ignore_index=True),
        indices=pd.concat(indices, ignore_index=True),
        compositions=pd.concat(samples, ignore_index=True),
        year_classes=pd.DataFrame(
            {"year": estimated, "strength": 1.0, "estimated": True, "standardised": True}
        ),
    )


def _roughy() -> Model:
    """Very long-lived, fished down quickly, and seen through a few surveys and three age samples."""
    mature = {"all": "mature"}
    spec = {
        "title": "Roughy-like (simulated)",
        "years": [1911, 2014],
        "ages": [1, 100],
        "steps": [{"processes": ["ageing", "recruitment", "mortality"], "mortality_share": 1.0}],
        "categories": {"all": {"growth": "all", "natural_mortality": 0.045, "recruit_share": 1.0}},
        "growth": {"all": _growth(37.78, 0.059, -0.491, 8.0e-8, 2.75, cv=0.088) | {"cv_last": 0.044}},
        "selectivities": {"mature": _logistic("mature_a50", "mature_ato95")},
        "spawning": {"selectivity": mature},
        "recruitment": {"steepness": 0.75, "lag": 1},
        "year_classes": {"sigma_r": 0.9, "bounds": [0.001, 100], "mean_penalty": 6},
        "fisheries": {"trawl": {"selectivity": mature, "u_max": 0.67, "penalty": 100}},
        "indices": {
            "acoustic": {"selectivity": mature, "q": "q_acoustic"},
            "trawl_survey": {"selectivity": mature, "q": "q_trawl"},
        },
        "compositions": {"spawning_ages": {"kind": "age", "selectivity": mature, "ageing_error_cv": 0.1}},
        "parameters": {
            "B0": _b0(59_000, 10_000, 500_000),
            "q_acoustic": _lognormal(0.8, 0.1, 1.5, 0.8, 0.2),
            "q_trawl": _lognormal(0.3, 0.01, 2, 0.3, 1.0),
            "mature_a50": _uniform(28.51, 15, 60),
            "mature_ato95": _uniform(4.56, 1, 20),
        },
    }
    history = {1980: 1500, 1982: 5500, 1986: 3000, 1993: 2000, 2003: 1200, 2009: 400, 2014: 200}
    return _design(
        spec,
        range(1911, 1988),
        catches=[_catches("trawl", history)],
        indices=[
            _index("acoustic", [1999, 2005, 2012, 2013], 0.2),
            _index("trawl_survey", range(1982, 1995, 3), 0.25),
        ],
        samples=[_samples("spawning_ages", [1994, 2005, 2013], range(20, 101, 2), 50)],
    )


def _whiting() -> Model:
    """Short-lived with very variable recruitment, fished as it spawns, and aged every year."""
    mature = _both_sexes("mature")
    spec = {
        "title": "Whiting-like (simulated)",
        "years": [1960, 2015],
        "ages": [2, 15],
        "steps": [
            {"processes": ["mortality"], "mortality_share": 0.9},
            {"processes": ["ageing", "recruitment", "mortality"], "mortality_share": 0.1},
        ],
        "categories": _two_sexes(),
        "growth": {
            "male": _growth(47.3, 0.24, -1.9, 5.15e-9, 3.092),
            "female": _growth(51.5, 0.23, -1.7, 4.07e-9, 3.152),
        },
        "selectivities": {"mature": _logistic("mature_a50", "mature_ato95")},
        "spawning": {"step": 2, "selectivity": mature},
        "recruitment": {"steepness": 0.9, "lag": 2},
        "year_classes": {"sigma_r": 1.0, "bounds": [0.001, 100], "mean_penalty": 1},
        "fisheries": {"trawl": {"step": 2, "selectivity": mature, "u_max": 0.9, "penalty": 100}},
        "indices": {"acoustic": {"step": 2, "selectivity": mature, "q": "q_acoustic"}},
        "compositions": {"trawl_ages": {"kind": "age", "fishery": "trawl"}},
        "parameters": {
            "B0": _b0(320_000, 30_000, 800_000),
            "M": _lognormal(0.2, 0.05, 0.75, 0.2, 0.2),
            "q_acoustic": _lognormal(0.54, 0.01, 1.5, 0.54, 0.44),
            "mature_a50": _uniform(3.0, 1, 8),
            "mature_ato95": _uniform(1.2, 0.2, 5),
        },
    }
    history = {1971: 3000, 1976: 12_000, 1984: 8000, 1991: 18_000, 1995: 10_000, 2002: 18_000, 2015: 17_000}
    return _design(
        spec,
        range(1960, 2015),
        catches=[_catches("trawl", history)],
        indices=[_index("acoustic", range(1993, 2014, 2), 0.25)],
        samples=[_samples("trawl_ages", range(1979, 2016), range(2, 16), 50, SEXES)],
    )


def _ling() -> Model:
    """Steady recruitment, two fisheries, and a long trawl survey with little contrast."""
    survey = {"fraction": 0.2, "selectivity": _both_sexes("survey")}
    spec = {
        "title": "Ling-like (simulated)",
        "years": [1972, 2014],
        "ages": [3, 25],
        "steps": [
            {"processes": ["recruitment", "mortality"], "mortality_share": 0.9, "growth_offset": 0.5},
            {"processes": ["ageing", "mortality"], "mortality_share": 0.1},
        ],
        "categories": _two_sexes(),
        "growth": {
            "male": _growth(113.9, 0.127, -0.70, 1.00e-9, 3.354),
            "female": _growth(156.4, 0.083, -0.74, 1.14e-9, 3.318),
        },
        "selectivities": {
            "mature_male": _logistic(7.7, 3.3),
            "mature_female": _logistic(8.5, 2.8),
            "survey": _logistic("survey_a50", "survey_ato95"),
            "trawl": {
                "type": "double_normal",
                "mu": "trawl_peak",
                "sigma_left": "trawl_left",
                "sigma_right": 25,
            },
            "line": _logistic("line_a50", "line_ato95"),
        },
        "spawning": {"step": 2, "selectivity": {sex: f"mature_{sex}" for sex in SEXES}},
        "recruitment": {"steepness": 0.84, "lag": 4},
        "year_classes": {"sigma_r": 0.6, "bounds": [0.01, 100], "mean_penalty": 6},
        "fisheries": {
            name: {"selectivity": _both_sexes(name), "u_max": 0.6, "penalty": 100}
            for name in ("trawl", "line")
        },
        "indices": {"survey": survey | {"q": "q_survey", "process_error": 0.15}},
        "compositions": {
            "survey_ages": {"kind": "age", **survey},
            "trawl_ages": {"kind": "age", "fishery": "trawl"},
            "line_ages": {"kind": "age", "fishery": "line"},
        },
        "parameters": {
            "B0": _b0(130_000, 30_000, 500_000),
            "M": _uniform(0.15, 0.01, 0.6),
            "q_survey": _lognormal(0.1, 0.02, 0.3, 0.13, 0.7),
            "survey_a50": _uniform(4.0, 1, 20),
            "survey_ato95": _uniform(2.0, 0.5, 20),
            "trawl_peak": _uniform(7.0, 1, 20),
            "trawl_left": _uniform(2.2, 0.5, 20),
            "line_a50": _uniform(10.5, 1, 20),
            "line_ato95": _uniform(3.0, 0.5, 20),
        },
    }
    return _design(
        spec,
        range(1977, 2015),
        catches=[
            _catches("trawl", {1974: 500, 1988: 1000, 1998: 4000, 2014: 1500}),
            _catches("line", {1974: 2000, 1976: 15_000, 1979: 500, 1989: 500, 1994: 6000, 2014: 2000}),
        ],
        indices=[_index("survey", range(1992, 2015), 0.09)],
        samples=[
            _samples("survey_ages", range(1992, 2015), range(3, 22), 50, SEXES),
            _samples("trawl_ages", range(1994, 2014), range(4, 21), 25, SEXES),
            _samples("line_ages", range(2004, 2014), range(5, 24), 20),
        ],
    )


DESIGNS = {"roughy_like": _roughy, "whiting_like": _whiting, "ling_like": _ling}


def stand_in(name: str) -> Simulated:
    """One bundled stock, with the truth behind it."""
    design = DESIGNS[name]()
    return simulate(replace(design, origin=name), TRUE_SIGMA_R[name], [SEED, list(DESIGNS).index(name)])


def write_stand_ins(parent: Path) -> None:
    """Write a folder for each stock. Existing ones must be moved away first."""
    for name, sigma_r in TRUE_SIGMA_R.items():
        comment = (
            "Simulated data, not a real stock. Each parameter starts at its true value;\n"
            f"the true year classes were drawn with sigma_R = {sigma_r}."
        )
        write_model(stand_in(name).model, parent / name, comment)


if __name__ == "__main__":
    write_stand_ins(BUNDLED_DATA / "models")
