"""Describe what 89ba19c added to the interface. Run as a script, print it as JSON."""

import contextlib
import io
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
from released.interface import describe, options, printed_json

import srlib.book
from srlib.cli import main

HERE = Path(__file__).parent / "89ba19c"
MANUAL = (HERE / "manual.txt").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"## (.*?)\n\n```python\n(.*?)```", MANUAL, re.DOTALL))
COMMANDS = ("init", "build", "fit", "report", "assess", "fetch", "reference_points")
MODULES = ("srlib", "srlib.book", "srlib.pelagic")
STYLE = "BLUE ORANGE GREEN PINK SKY AMBER BLACK GREY PALE COLOURS LINES MARKERS WIDTH subplots plain axes use"
CLASSES = ("Page", "DataSet", "Scorecard", "Summary")
VALUES = {
    "advice.md 3": "future.percentiles([5, 50, 95])",
    "methods.md 2": "fit.m",
    "pelagic.md 1": "[fit.values['K'], fit.values['status']]",
}


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def names():
    found = [f"{module}:{name}" for module in MODULES for name in import_module(module).__all__]
    found += [f"srlib.plots.style:{name}" for name in STYLE.split()]
    return found + [
        f"srlib.book:{kind}.{name}" for kind in CLASSES for name in public(getattr(srlib.book, kind))
    ]


def described(name):
    module, _, path = name.partition(":")
    thing = import_module(module)
    for step in path.split("."):
        thing = getattr(thing, step)
    return describe(thing)


def run_example(title, folder):
    """Run an example, and list the members of each of srlib's results in it."""
    made = {}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        main(["init", "data" if '"data/' in EXAMPLES[title] else "mydata"])
        exec(EXAMPLES[title], made)
    ours = {name: value for name, value in made.items() if type(value).__module__.startswith("srlib.")}
    values = np.ravel(eval(VALUES.get(title, "[]"), made)).tolist()
    return {"members": {name: public(value) for name, value in ours.items()}, "values": values}


def reference_points_json():
    choices = ["--fbar", "2-4", "--biology-years", "2001-2010", "--blim", "lowest", "--btrigger", "bpa"]
    return printed_json("reference-points", HERE / "at_age.csv", *choices, "--replicates", 100)


def record(folder):
    return {
        "names": {name: described(name) for name in names()},
        "examples": {title: run_example(title, tempfile.mkdtemp(dir=folder)) for title in EXAMPLES},
        "options": {command: options(command) for command in COMMANDS},
        "reference-points": reference_points_json(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(record(Path(name)), indent=0))
