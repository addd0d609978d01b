"""`srlib fit` as a user runs it."""

import json
import subprocess
import sys

import pytest
from pytest import approx

import srlib
from srlib.cli import main


@pytest.fixture
def file(tmp_path, pairs):
    path = tmp_path / "cod.csv"
    pairs.to_csv(path, index=False)
    return path


def run_json(capsys, *words):
    assert main(["fit", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_json_has_the_documented_form(capsys, file, pairs):
    result = run_json(capsys, file)
    assert list(result) == ["n", "fits", "cautions", "read"]
    assert result["n"] == 30
    assert [fit["curve"] for fit in result["fits"]] == [
        "hockey_stick",
        "beverton_holt",
        "ricker",
        "generalised",
    ]
    assert sum(fit["weight"] for fit in result["fits"]) == approx(1)
    for printed in result["fits"]:
        fit = srlib.fit(pairs, printed["curve"])
        assert list(printed) == ["curve", "parameters", "sigma", "nll", "aicc", "weight", "notes"]
        assert printed["parameters"] == approx(fit.parameters, rel=1e-5)
        assert [printed["sigma"], printed["nll"], printed["aicc"]] == approx([fit.sigma, fit.nll, fit.aicc])


def test_json_stays_valid_when_there_is_no_aicc(capsys, tmp_path):
    path = tmp_path / "short.csv"
    path.write_text("year,ssb,recruits\n1,1,8\n2,2,6\n3,3,4\n4,4,2\n5,5,0\n", encoding="utf-8")
    (fit,) = run_json(capsys, path, "--curve", "beverton_holt")["fits"]
    assert (fit["aicc"], fit["weight"]) == (None, 1)
    assert "flat" in fit["notes"][0]


def test_model_options_reach_the_fit(capsys, file, pairs):
    options = "--curve hs --ar1 --exclude 1983-1984 --exclude 1990 --variance-group 2000-2006 --regime 1995"
    (printed,) = run_json(capsys, file, *options.split(), "--fix", "hinge=90", "--bound", "alpha=:1.2")[
        "fits"
    ]
    fit = srlib.fit(
        pairs,
        "hockey_stick",
        ar1=True,
        exclude=[1983, 1984, 1990],
        variance_groups=range(2000, 2007),
        regimes=1995,
        fixed={"hinge": 90},
        bounds={"alpha": (None, 1.2)},
    )
    assert printed["nll"] == approx(fit.nll)
    assert printed["parameters"] == approx({name: x for name, x in fit.estimates.items() if name != "hinge"})


def test_text_gives_each_formula_and_conversion(capsys, file):
    assert main(["fit", str(file), "--convert", "--spr0", "2"]) == 0
    text = capsys.readouterr().out
    for words in (
        "1980-2009",
        "R = alpha S exp(-beta S)",
        "steepness",
        "FLR bevholt: R = a*S/(b + S)",
        "weight",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--curve", "rickr"], "Did you mean 'ricker'"),
        (["--exclude", "1982-2009"], "cod.csv: The hockey_stick curve needs at least 3 pairs"),
        (["--fix", "steepness=0.7"], "--spr0"),
        (["--shift", "both"], "--regime"),
    ],
)
def test_bad_input_exits_2_with_nothing_on_standard_output(capsys, file, words, message):
    assert main(["fit", str(file), "--json", *words]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert message in printed.err


def test_slow_libraries_stay_unloaded(file):
    script = (
        "import sys; from srlib.cli import main; main(['fit', sys.argv[1]]);"
        "print(sorted({'scipy', 'jax', 'matplotlib', 'pydantic', 'sphinx'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, file], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"
