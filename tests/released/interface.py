"""Describe srlib's documented interface as plain data. Run as a script, print it as JSON."""

import argparse
import contextlib
import inspect
import io
import json
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import srlib
from srlib.cli import main

HERE = Path(__file__).parent
MANUAL = (HERE / "manual.txt").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"## (.*?)\n\n```python\n(.*?)```", MANUAL, re.DOTALL))
COMMANDS = ("init", "build", "fit", "report", "assess", "fetch")

# For each example: results, as expressions in its variables, and the members that the manual names.
MEMBERS = {
    "README.md": {"pairs": ""},
    "from_r.md": {"fit.convert('FLR')": "model formula parameters"},
    "Fitting and uncertainty": {
        "fit": "curve title formula tex parameters sigma rho sigmas levels estimates summary nll loglik aic "
        "aicc bic n k notes collapsed pairs residuals predict sigma_in convert",
        "curves": "fits weights table best notes predict",
        "steepness": "estimate lower upper cutoff notes table",
        "srlib.bootstrap(fit, replicates=20)": "estimates failures shares notes intervals band predict",
        "srlib.bootstrap(fit, replicates=20).intervals()": "",
        "srlib.bootstrap(fit, replicates=20).band([10])": "",
        "srlib.fit_many(pairs.assign(stock='a'), 'ricker')": "",
        "srlib.standard_errors(fit)": "",
        "srlib.covariance(fit)": "",
        "srlib.jackknife(fit)": "",
        "srlib.retrospective(fit)": "",
        "srlib.residual_tests(fit)": "",
        "srlib.autocorrelation(fit)": "",
        "srlib.scan_regimes(fit)": "",
    },
    "Mixing between two components": {
        "profile": "summary nll weights moments estimate",
        "profile.estimate()": "",
    },
    "Recruitment generators and projections": {
        "two_step": "n_low p low high sigma_low sigma_high minimum maximum summary simulate",
        "stick": "a b carrying_capacity sigma rho predict summary",
        "biology": "spawners_per_recruit from_history",
        "future": "years ssb recruits percentiles",
        "future.percentiles()": "",
    },
    "Survey calibration": {
        "fit": "m m_by_draw summary interval thresholds moving years residuals left_out",
        "fit.thresholds([300])": "",
        "fit.moving(5)": "",
    },
    "Year-class strength priors": dict.fromkeys(
        ("from_deviations", "bias_ramp", "standardise", "corrected_prior"), ""
    ),
    "Age-structured assessments": {
        "model": "spec catches indices compositions lengths year_classes",
        "assessment": "objective evaluate mode best_mode sample",
        "assessment.evaluate(mode.x)": "objective components r0 q trajectory fisheries indices compositions",
        "mode": "parameters x objective converged on_bound",
        "posterior.convergence": "converged failures r_hat effective_draws divergent",
    },
}
VALUES = {
    "README.md": ["fit.summary['estimate']"],
    "fitting.md": ["[fit.nll, fit.rho]"],
    "Fitting and uncertainty": ["curves.table['weight']", "[steepness.lower, steepness.cutoff]"],
    "Mixing between two components": ["profile.nll['generalised']", "profile.moments()"],
    "Recruitment generators and projections": ["[two_step.low, two_step.high, stick.a]", "recruits[0, :3]"],
    "Survey calibration": ["fit.m"],
    "Year-class strength priors": ["corrected_prior(45, 0.8)"],
    "Age-structured assessments": [
        "[mode.objective, mode.parameters['B0']]",
        "[posterior[name].ndim for name in ('B0', 'depletion', 'R0', 'ssb', 'recruits', 'ycs')]",
    ],
}


def describe(thing):
    """A call's arguments, a table's columns, or else the kind of container."""
    if isinstance(thing, pd.DataFrame):
        return {"columns": list(thing.columns), "index": list(thing.index.names)}
    if isinstance(thing, type) and issubclass(thing, BaseException):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    if callable(thing):
        arguments = inspect.signature(thing).parameters.values()
        return {
            "positional": [one.name for one in arguments if one.kind is one.POSITIONAL_OR_KEYWORD],
            "required": [
                one.name for one in arguments if one.default is one.empty and one.kind is not one.VAR_KEYWORD
            ],
            "names": [one.name for one in arguments],
            "defaults": {
                one.name: re.sub(" from .*>", ">", repr(one.default))
                for one in arguments
                if one.default is not one.empty
            },
        }
    kinds = (pd.Series, np.ndarray, dict, str)
    return {"kind": next((kind.__name__ for kind in kinds if isinstance(thing, kind)), "")}


def run_example(title, folder):
    """Run an example where its files are, and describe what it made. A tiny model stands for the ling."""
    shutil.copy(HERE / "cod.csv", folder)
    shutil.copytree(HERE / "model", folder / "mydata/models/ling_like", dirs_exist_ok=True)
    names = {}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        if "mydata/sardine" in EXAMPLES[title]:
            shutil.rmtree("mydata")
            main(["init", "mydata"])
        exec(EXAMPLES[title], names)
    members = {}
    for expression, listed in MEMBERS.get(title, {}).items():
        result = eval(expression, names)
        members[expression] = describe(result)
        members |= {f"{expression}.{name}": describe(getattr(result, name)) for name in listed.split()}
    values = {text: np.ravel(eval(text, names)).tolist() for text in VALUES.get(title, ())}
    return {"members": members, "values": values}


def options(command):
    """Each option with how many words it takes, its choices and its default."""
    parser = argparse.ArgumentParser()
    import_module(f"srlib.commands.{command}").add_arguments(parser)
    return {
        flag: [action.nargs, list(action.choices or ()), str(action.default), action.required]
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def printed_json(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*map(str, words), "--json"]) == 0
    return json.loads(printed.getvalue())


def fit_json():
    return printed_json("fit", HERE / "cod.csv", "--ar1", "--regime", 1990, "--curve", "ricker,constant")


def assess_json(out):
    return printed_json("assess", HERE / "model", "--mcmc", "--draws", 8, "--max-gradients", 1, "--out", out)


def headings(folder):
    return {path.name: list(pd.read_csv(path).columns) for path in sorted(folder.glob("*.csv"))}


def record(folder):
    return {
        "names": {name: describe(getattr(srlib, name)) for name in srlib.__all__},
        "examples": {title: run_example(title, Path(tempfile.mkdtemp(dir=folder))) for title in EXAMPLES},
        "options": {command: options(command) for command in COMMANDS},
        "fit": fit_json(),
        "assess": assess_json(folder / "assessed"),
        "assess files": headings(folder / "assessed"),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(record(Path(name))))
