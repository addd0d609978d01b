"""What worked with the release still works. Additions pass; a loss or a change fails."""

import contextlib
import json
import shutil

import nbformat
import pytest
from released import interface

import srlib
from srlib.cli import main

RELEASED = json.loads((interface.HERE / "interface.json").read_text(encoding="utf-8"))
COD = str(interface.HERE / "cod.csv")


def assert_kept(was, now, where):
    assert was.keys() == now.keys(), where
    for key in was.keys() & {"columns", "bases", "names"}:
        assert set(was[key]) <= set(now[key]), where
    for key in was.keys() & {"index", "kind"}:
        assert was[key] in (now[key], ""), where
    if "positional" in was:
        assert now["positional"][: len(was["positional"])] == was["positional"], where
        assert set(now["required"]) <= set(was["required"]), where
        # How the sampler is tuned is no promise.
        assert where == "Sampler" or was["defaults"].items() <= now["defaults"].items(), where


def leaves(content, path=()):
    """Nested JSON as one mapping from paths to values."""
    if not isinstance(content, dict | list):
        return {path: content}
    items = content.items() if isinstance(content, dict) else enumerate(content)
    found = {path: type(content).__name__}
    for key, item in items:
        found |= leaves(item, (*path, key))
    return found


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_public_name_takes_the_same_arguments(name):
    assert name in srlib.__all__
    assert_kept(RELEASED["names"][name], interface.describe(getattr(srlib, name)), name)


@pytest.mark.filterwarnings("ignore::srlib.SrlibWarning")
@pytest.mark.parametrize("title", RELEASED["examples"])
def test_an_example_of_the_manual_gives_the_same_results(title, tmp_path):
    was, now = RELEASED["examples"][title], interface.run_example(title, tmp_path)
    for expression, described in was["members"].items():
        assert_kept(described, now["members"][expression], expression)
    for expression, values in was["values"].items():
        # An optimiser stops within about the square root of its tolerance on the objective.
        assert now["values"][expression] == pytest.approx(values, rel=1e-4), expression


@pytest.mark.parametrize("command", RELEASED["options"])
def test_a_command_takes_the_same_options(command):
    was, now = RELEASED["options"][command], interface.options(command)
    for flag, (words, choices, default, required) in was.items():
        assert (now[flag][0], *now[flag][2:]) == (words, default, required), flag
        assert not now[flag][1] or set(choices) <= set(now[flag][1]), flag
    assert [flag for flag in now.keys() - was.keys() if now[flag][3]] == []


def test_fit_prints_the_same_json():
    was, now = leaves(RELEASED["fit"]), leaves(interface.fit_json())
    for path, value in was.items():
        assert now[path] == (pytest.approx(value, rel=1e-4) if isinstance(value, float) else value), path


def test_assess_prints_the_same_keys_writes_the_same_files_and_exits_0_unconverged(tmp_path):
    printed = interface.assess_json(tmp_path)
    assert not printed["mcmc"]["converged"]
    assert leaves(RELEASED["assess"] | {"notes": []}).keys() <= leaves(printed).keys()
    assert printed["objective"] == pytest.approx(RELEASED["assess"]["objective"], rel=1e-6)
    written = interface.headings(tmp_path)
    for name, columns in RELEASED["assess files"].items():
        assert set(columns) <= set(written[name]), name
    assert (tmp_path / "summary.txt").is_file()


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["--version"], 0),
        (["init", "new"], 0),
        (["fit", COD, "--convert"], 0),
        (["nonsense"], 2),
        (["init", COD], 2),
        (["build", "--data", "absent"], 2),
        (["fit", "absent.csv"], 2),
        (["fit", COD, "--curve", "spline"], 2),
        (["report", COD, "--replicates", "1"], 2),
        (["assess", "absent"], 2),
        (["fetch"], 2),
    ],
)
def test_exit_status(words, status, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stopped:
        raise SystemExit(main(words))
    assert stopped.value.code == status


def test_an_interruption_exits_130(monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("srlib.commands.fit.run", interrupted)
    assert main(["fit", COD]) == 130


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("one_stock", ["They exclude 1985", "steepness", "stand-in fitted to the history", "Figure 5"]),
        ("draws", ["over 3 draws", "your weight, maturity and mortality", "Figure 5"]),
        ("many_stocks", ["Stocks fitted: 2"]),
    ],
)
def test_a_released_reports_notebook_runs_whole(name, expected, tmp_path):
    folder, names = shutil.copytree(interface.HERE / "reports" / name, tmp_path / name), {}
    with contextlib.chdir(folder):
        for cell in nbformat.read("report.ipynb.txt", 4).cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
    shown = "".join(names["report"].opening + names["report"].body)
    assert [text for text in [*expected, "What to distrust"] if text not in shown] == []
    assert "<li>No " not in shown  # an analysis that was given up
