"""What every public name has in common, whatever its area."""

import ast
import contextlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import srlib

# What a call may return that is not a result: an input to another call, or a formula.
NOT_RESULTS = {"Model", "PelagicAssessment", "Biology", "Stock", "Form", "Run", "Outcome"}


def returned_classes():
    """srlib's own classes that public calls return, and those that their public methods return in turn."""
    waiting, found = [getattr(srlib, name) for name in srlib.__all__], {}
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, type):
            methods = inspect.getmembers(thing, inspect.isfunction)
            waiting += [method for name, method in methods if not name.startswith("_")]
            continue
        kind = thing.__annotations__.get("return")
        kind = thing.__globals__.get(kind) if isinstance(kind, str) else kind
        ours = isinstance(kind, type) and kind.__module__.startswith("srlib.")
        if ours and kind.__name__ not in NOT_RESULTS and kind not in found:
            found[kind] = thing.__qualname__
            waiting.append(kind)
    return found


def test_every_public_result_has_a_plot_and_a_table():
    found = returned_classes()
    assert {"fit", "calibrate", "Assessment.sample", "sensitivity"} <= set(found.values())
    lacking = []
    for kind, call in found.items():
        arguments = list(inspect.signature(getattr(kind, "plot", lambda: None)).parameters.values())[1:]
        plots = arguments and (arguments[0].name, arguments[0].default) == ("ax", None)
        if not (plots and hasattr(kind, "_repr_html_")):
            lacking.append(f"{kind.__name__}, from {call}")
    assert lacking == []


@pytest.fixture(scope="module")
def pairs():
    table = pd.read_csv(Path(__file__).parent / "released" / "cod.csv")
    table.attrs.update(ssb_unit="kt", recruits_unit="millions")
    return table


# The assessments' results, which take seconds to make, are drawn in their own tests.
RESULTS = {
    "fit": lambda pairs, fit: fit,
    "residuals": lambda pairs, fit: fit.residuals,
    "compare": lambda pairs, fit: srlib.compare(pairs),
    "fit_many": lambda pairs, fit: srlib.fit_many(pairs.assign(stock="a")),
    "profile_mixing": lambda pairs, fit: srlib.profile_mixing(
        pairs.assign(west_recruits=pairs["recruits"], west_ssb=pairs["ssb"], south_ssb=9), "ricker"
    ),
    "fit_two_step": lambda pairs, fit: srlib.fit_two_step(pairs),
    "fit_hinged_stick": lambda pairs, fit: srlib.fit_hinged_stick(pairs, 0.3),
    "project": lambda pairs, fit: srlib.project(fit, pairs, srlib.Biology.from_history(pairs), replicates=20),
    "calibrate": lambda pairs, fit: srlib.calibrate(pairs.assign(survey=np.sqrt(pairs["ssb"]))),
}
OF_A_FIT = ["profile", "bootstrap", "standard_errors", "covariance", "jackknife", "retrospective"]
OF_A_FIT += ["residual_tests", "autocorrelation", "scan_regimes"]


@pytest.mark.parametrize("name", [*RESULTS, *OF_A_FIT])
def test_a_result_draws_on_the_axes_given_and_shows_as_a_table(name, pairs):
    fit = srlib.fit(pairs, "ricker")
    result = getattr(srlib, name)(fit) if name in OF_A_FIT else RESULTS[name](pairs, fit)
    ax = Figure().subplots()
    assert result.plot(ax=ax) is ax
    assert ax.has_data()
    assert "<table" in result._repr_html_()


def test_importing_srlib_loads_nothing_heavy():
    code = "import sys, srlib; print(*{'jax', 'matplotlib', 'pandas'} & set(sys.modules), end='|'); "
    code += "srlib.fit({'ssb': [1, 2, 4, 8], 'recruits': [2, 3, 5, 4]}, 'ricker')._repr_html_(); "
    code += "print(*{'jax', 'matplotlib'} & set(sys.modules), end='')"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "|"
    )


def test_mypy_knows_the_type_of_every_public_name(tmp_path):
    from mypy import api

    script = tmp_path / "user.py"
    reveals = [f"reveal_type(srlib.{name})" for name in srlib.__all__]
    script.write_text("\n".join(["import srlib", *reveals, "srlib.misspelt"]), encoding="utf-8")
    # Other packages' types are not at issue, and reading them would take a minute.
    options = ["--no-site-packages", "--follow-imports=silent", "--cache-dir", str(tmp_path)]
    with contextlib.chdir(Path(srlib.__file__).parents[1]):
        printed = api.run([*options, str(script)])[0]
    types = re.findall(r'Revealed type is "(.*)"', printed)
    assert [
        name for name, kind in zip(srlib.__all__, types, strict=True) if not kind.startswith("def (")
    ] == []
    assert 'no attribute "misspelt"' in printed


@pytest.mark.parametrize("package", ["recruitment", "advice", "assessment", "stock.py", "schema.py"])
def test_no_method_imports_a_reader(package):
    """Files are opened at the public entry points. An import inside a function counts too."""
    root = Path(srlib.__file__).parent / package
    files = [root] if root.is_file() else list(root.rglob("*.py"))
    imports = [
        (file.name, f"{getattr(node, 'module', '')}.{alias.name}")
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    assert imports
    assert [found for found in imports if "readers" in found[1].split(".")] == []


def test_only_one_class_is_called_stock():
    sources = Path(srlib.__file__).parent.rglob("*.py")
    assert [file.name for file in sources if re.search(r"class Stock\b", file.read_text("utf-8"))] == [
        "stock.py"
    ]


WITHOUT_JAX = """
import sys
from importlib.machinery import PathFinder

find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name in ("jax", "numpyro") else find(name, *rest)
from srlib import *
from srlib.cli import main

sys.exit(main(sys.argv[1:]))
"""


def test_without_jax_all_but_the_assessment_models_work_and_those_say_why(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-c", WITHOUT_JAX, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", cwd=tmp_path)

    tests = Path(__file__).parent
    assert run("fit", tests / "released" / "cod.csv", "--forecast").returncode == 0
    refused = run("assess", tests.parent / "data" / "models" / "ling_like")
    assert refused.returncode == 2 and "need JAX and NumPyro" in refused.stderr
