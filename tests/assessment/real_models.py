"""NIWA's ling, whiting and roughy test models, built from their tidy files where those lie.

The files hold the numbers. The annual cycle and what each series counts are described here.
"""

import json
import tomllib

import numpy as np
import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import Spec

SEXES = {"male": "m", "female": "f"}


def reference(outside, stock, name):
    return json.loads((outside / "new-zealand" / stock / "reference" / f"{name}.json").read_text("utf-8"))


def _prior(kind, bounds, mu=None, cv=None, sd=None):
    if kind in ("normal", "normal_by_stdev"):
        return {"bounds": bounds, "prior": "normal", "mean": mu, "sd": sd or mu * cv}
    return {"bounds": bounds, "prior": kind.replace("none", "uniform"), "mean": mu, "cv": cv}


def _indices(given, selectivities):
    found = {}
    for index, selectivity in zip(given["index"], selectivities, strict=True):
        q = {"q": "q_survey"}
        if index["q"] == "nuisance":
            q = {
                "nuisance_q": _prior(
                    index["q_prior"], index["q_bounds"], index.get("q_mu"), index.get("q_cv")
                )
            }
        found[index["series"]] = {
            "step": index["step"],
            "fraction": index["time_step_proportion"],
            "process_error": index["process_error"],
            "selectivity": selectivity,
            **q,
        }
    return found


def _fishery(given, step, selectivity):
    penalty = given["catch_penalty"]
    return {
        "step": step,
        "selectivity": selectivity,
        "u_max": given["u_max"],
        "penalty": penalty["multiplier"],
        "penalty_log_scale": penalty["log_scale"],
    }


def _growth(given, **extra):
    growth = given["growth"]
    kind = growth["type"].replace("data", "table")
    return {
        sex: {"type": kind, "cv": growth.get("cv"), **extra}
        | {key: growth[key][i] for key in ("linf", "k", "t0", "weight_a", "weight_b") if key in growth}
        for i, sex in enumerate(given["sexes"])
    }


def _steps(given, *processes):
    offsets = given["growth"].get("age_offset_by_step", [0] * len(processes))
    return [
        {"processes": each.split(), "mortality_share": share, "growth_offset": offset}
        for each, share, offset in zip(processes, given["m_fraction_by_step"], offsets, strict=True)
    ]


def _ling(given):
    curves = {"line": {"type": "logistic", "a50": "line_a50", "ato95": "line_ato95"}}
    for sex, letter in SEXES.items():
        curves[f"mature_{letter}"] = {"type": "values", "first_age": 3, "values": given["maturity"][sex]}
        for name in (f"survey_{letter}", f"trawl_{letter}"):
            sides = {"sigma_left": f"{name}_sigma_l", "sigma_right": f"{name}_sigma_r"}
            curves[name] = {"type": "double_normal", "mu": f"{name}_mu", **sides}
    mature, survey, trawl = (
        {sex: f"{name}_{letter}" for sex, letter in SEXES.items()} for name in ("mature", "survey", "trawl")
    )
    sources = [
        {"kind": "age", "fraction": 0.2, "selectivity": survey},
        {"kind": "age", "fishery": "FishingTrwl"},
        {"kind": "age", "fishery": "FishingLine"},
        {"kind": "length", "fishery": "FishingLine"},
    ]
    return sources, {
        "steps": _steps(given, "recruitment mortality", "ageing mortality"),
        "categories": {
            s: {"sex": s, "growth": s, "natural_mortality": "M", "recruit_share": 0.5} for s in SEXES
        },
        "growth": _growth(given),
        "selectivities": curves,
        "spawning": {"step": 2, "selectivity": mature},
        "fisheries": {
            "FishingTrwl": _fishery(given, 1, trawl),
            "FishingLine": _fishery(given, 1, dict.fromkeys(SEXES, "line")),
        },
        "indices": _indices(given, [survey]),
    }


def _whiting(given):
    categories, transitions, curves = {}, [], {"acoustic": given["immature_acoustic_selectivity"]}
    for (sex, letter), side in zip(SEXES.items(), (0.5, -0.5), strict=True):
        shared = {"sex": sex, "growth": sex, "natural_mortality": {"M_avg": 1, "M_diff": side}}
        categories |= {f"{sex}_young": {**shared, "recruit_share": 0.5}, f"{sex}_spawning": shared}
        rates = [*(f"mat_{letter}_{age}" for age in range(2, 6)), given["maturation_rate_age_6_plus"]]
        curves[f"maturing_{sex}"] = {"type": "values", "first_age": 2, "values": rates}
        transitions.append({"source": f"{sex}_young", "target": f"{sex}_spawning", "rate": f"maturing_{sex}"})
    spawning = {f"{sex}_spawning": 1 for sex in SEXES}
    return [{"kind": "age", "fishery": "Trawl"}], {
        "steps": _steps(given, "mortality", "ageing recruitment maturation mortality"),
        "categories": categories,
        "growth": _growth(given),
        "selectivities": curves,
        "transitions": transitions,
        "spawning": {"step": 2, "selectivity": spawning},
        "fisheries": {"Trawl": _fishery(given, 2, spawning)},
        "indices": _indices(given, [spawning, {f"{sex}_young": "acoustic" for sex in SEXES}]),
    }


def _roughy(given):
    shared = {"growth": "both", "natural_mortality": given["M"]}
    maturing = dict(given["maturation"])
    maturing["first_age"], maturing["last_age"] = maturing.pop("l"), maturing.pop("h")
    trawl = {"immature": "trawl", "mature": "trawl"}
    return [{"kind": "length", "fishery": "AndesFishery"}], {
        "normal_cdf": "casal",
        "steps": _steps(given, "ageing recruitment maturation mortality"),
        "categories": {"immature": {**shared, "recruit_share": 1}, "mature": shared},
        "growth": _growth(given, cv="cv_first", cv_last="cv_last"),
        "selectivities": {
            "maturing": maturing,
            "trawl": {"type": "logistic", "a50": "sel_a50", "ato95": "sel_ato95"},
        },
        "transitions": [{"source": "immature", "target": "mature", "rate": "maturing"}],
        "spawning": {"selectivity": {"mature": 1}},
        "fisheries": {"AndesFishery": _fishery(given, 1, trawl)},
        "indices": _indices(given, [trawl]),
    }


def real_model(outside, stock, fixed=None, **changes):
    """Stock "lin", "sbw" or "orh", with parameters `fixed` at values and other numbers changed."""
    folder = outside / "new-zealand" / stock
    given = tomllib.loads((folder / "biology.toml").read_text("utf-8")) | changes
    sources, structure = {"lin": _ling, "sbw": _whiting, "orh": _roughy}[stock](given)
    parameters = {
        each["name"]: {"start": each["start"]}
        | _prior(each["prior"], each["bounds"], each.get("mu"), each.get("cv"), each.get("sd"))
        for each in given["parameter"]
    }
    for name, value in (fixed or {}).items():
        parameters[name] |= {"start": value, "fixed": True}
    ycs = given["ycs"]
    if ycs["estimated"]:
        sigma_r = float(np.sqrt(np.log1p(ycs["cv"] ** 2)))
        structure["year_classes"] = {
            "sigma_r": sigma_r,
            "bounds": ycs["bounds"],
            "mean_penalty": ycs["mean_penalty"],
        }
    spec = structure | {
        "years": given["years"],
        "ages": given["ages"],
        "recruitment": {"steepness": given["steepness"], "lag": given["ssb_lag"]},
        "compositions": {
            each["series"]: {"delta": each["delta"], **source}
            for each, source in zip(given["composition"], sources, strict=True)
        },
        "parameters": parameters,
    }

    def table(name, **renamed):
        path = folder / f"{name}.csv"
        return pd.read_csv(path).rename(columns=renamed) if path.exists() else pd.DataFrame()

    return Model(
        Spec.model_validate(spec),
        catches=table("catches", catch_t="catch"),
        indices=table("indices"),
        compositions=table("compositions", n_eff="sample_size"),
        lengths=table("length_at_age", sex="growth", length_cm="length"),
        year_classes=table(
            "ycs_start", recruit_year="year", start_value="strength", in_standardisation_set="standardised"
        ),
        origin=stock,
    )
