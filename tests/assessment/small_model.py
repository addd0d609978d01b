"""A small invented model that uses most features, and a plain loop that runs any model for comparison."""

import copy

import numpy as np
import pandas as pd

from srlib.assessment.model import Model
from srlib.assessment.spec import Spec

YEARS = np.arange(2001, 2013)
EVERY = {"young": "trawl", "adult": "trawl"}
SPEC = {
    "title": "Small",
    "years": [2001, 2012],
    "ages": [1, 6],
    "steps": [
        {"processes": ["recruitment", "mortality"], "mortality_share": 0.7, "growth_offset": 0.5},
        {"processes": ["maturation", "ageing", "mortality"], "mortality_share": 0.3},
    ],
    "categories": {
        "young": {"growth": "all", "natural_mortality": {"M": 1.5}, "recruit_share": 1},
        "adult": {"growth": "all", "natural_mortality": "M"},
    },
    "growth": {
        "all": {
            "type": "von_bertalanffy",
            "linf": 50,
            "k": "k",
            "t0": -0.5,
            "cv": 0.1,
            "weight_a": 1e-8,
            "weight_b": 3,
        }
    },
    "selectivities": {
        "trawl": {"type": "logistic", "a50": "a50", "ato95": 1.5},
        "maturing": {"type": "values", "first_age": 2, "values": [0.2, 0.5]},
    },
    "transitions": [{"source": "young", "target": "adult", "rate": "maturing"}],
    "spawning": {"step": 2, "fraction": 0.4, "selectivity": {"adult": 1}},
    "recruitment": {"steepness": 0.7, "lag": 2},
    "year_classes": {"sigma_r": 0.5, "bounds": [1e-4, 1e4]},
    "fisheries": {
        "trawl": {"selectivity": EVERY, "u_max": 0.6, "penalty": 50},
        "line": {"selectivity": {"adult": 1}, "u_max": 0.6},
    },
    "indices": {"survey": {"selectivity": EVERY, "nuisance_q": {"bounds": [1e-3, 10]}, "process_error": 0.1}},
    "compositions": {"ages": {"kind": "age", "fishery": "trawl", "ageing_error_cv": 0.1}},
    "parameters": {
        "B0": {"start": 1000, "bounds": [100, 10000], "prior": "uniform_log"},
        "M": {"start": 0.3, "bounds": [0.05, 1], "prior": "lognormal", "mean": 0.3, "cv": 0.2},
        "k": {"start": 0.4, "bounds": [0.1, 1], "prior": "normal", "mean": 0.4, "sd": 0.03},
        "a50": {"start": 3, "bounds": [1, 5]},
    },
}


def spec_with(changes=None):
    """The specification as a mapping, with dotted keys changed; None removes one."""
    content = copy.deepcopy(SPEC)
    for dotted, value in (changes or {}).items():
        *parents, key = dotted.split(".")
        table = content
        for parent in parents:
            table = table[int(parent) if parent.isdigit() else parent]
        if value is None:
            del table[key]
        else:
            table[key] = value
    return content


def small_model(changes=None, trawl=60.0, line=20.0, **tables):
    sampled = [2003, 2006, 2007, 2011]
    ages = pd.DataFrame(
        {"lower": [2, 3, 4, 5], "upper": [3, 4, 5, np.inf], "proportion": [0.2, 0.35, 0.25, 0.2]}
    )
    made = {
        "catches": pd.concat(
            pd.DataFrame({"fishery": name, "year": YEARS, "catch": catch})
            for name, catch in (("trawl", trawl), ("line", line))
        ),
        "indices": pd.DataFrame(
            {"series": "survey", "year": sampled, "value": [900, 800, 720, 650], "cv": 0.2}
        ),
        "compositions": pd.concat(
            ages.assign(series="ages", year=y, sex="both", sample_size=50) for y in sampled
        ),
    }
    return Model(Spec.model_validate(spec_with(changes)), **(made | tables))


def plain_run(steps, values, strengths, trawl, line):
    """SSB and catches taken, from the equations written out, with equilibrium found by running 300 years."""
    ages = np.arange(1.0, 7.0)
    mortality = values["M"] * np.array([[1.5], [1.0]])
    gear = [np.tile(1 / (1 + 19 ** ((values["a50"] - ages) / 1.5)), (2, 1)), np.outer([0, 1], np.ones(6))]

    def year(numbers, recruits, catches):
        numbers = numbers.copy()
        for number, step in enumerate(steps, 1):
            length = 50 * (1 - np.exp(-values["k"] * (ages + step.get("growth_offset", 0) + 0.5)))
            weight = 1e-8 * length**3 * 1.01**3
            for process in step["processes"]:
                if process == "recruitment":
                    numbers[0, 0] += recruits
                elif process == "maturation":
                    numbers += np.outer([-1, 1], numbers[0] * [0, 0.2, 0.5, 0.5, 0.5, 0.5])
                elif process == "ageing":
                    numbers = np.column_stack([[0, 0], numbers[:, :4], numbers[:, 4:].sum(axis=1)])
                else:
                    rate, removed = step["mortality_share"] * mortality, 0
                    if number == 1:
                        biomass = np.array([(numbers * np.exp(-rate / 2) * s * weight).sum() for s in gear])
                        u = catches / np.maximum(biomass, 1e-15)
                        pressure = u[0] * gear[0] + u[1] * gear[1]
                        u *= [0.6 / max(0.6, pressure.max()), 0.6 / max(0.6, pressure[1].max())]
                        removed, taken = u[0] * gear[0] + u[1] * gear[1], u * biomass
                    after = numbers * np.exp(-rate) * (1 - removed)
                    ssb = ((0.6 * numbers + 0.4 * after)[1] * weight).sum()
                    numbers = after
        return numbers, ssb, taken

    numbers = np.zeros((2, 6))
    for _ in range(300):
        numbers, per_recruit, _ = year(numbers, 1.0, np.zeros(2))
    r0 = values["B0"] / per_recruit
    numbers, history, catches = numbers * r0, [values["B0"]] * 2, []
    for strength in strengths:
        share = history[-2] / values["B0"]
        recruits = r0 * strength * 4 * 0.7 * share / (1 - 0.7 + (5 * 0.7 - 1) * share)
        numbers, ssb, taken = year(numbers, recruits, np.array([trawl, line]))
        history.append(ssb)
        catches.append(taken)
    return np.array(history[2:]), np.array(catches)
