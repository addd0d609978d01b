import json
import shutil
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from srlib.book import runs
from srlib.book.runs import Run, summaries
from srlib.errors import DataNotice, InputError


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(runs, "run_jobs", lambda jobs, _: ((name, job()) for name, job in jobs.items()))


@pytest.fixture
def build(tmp_path):
    """Ask for some runs, and return the names of those that had to be done."""

    def ask(names="ab", probes=(1782.5, 2033.25), draws=10, fresh=False, interrupt=None):
        done = []

        def job(name):
            if name == interrupt:
                raise KeyboardInterrupt
            done.append(name)
            return {"median": np.array([1 / 3, np.nan]), "converged": np.True_, "draws": np.int64(1234567)}

        page = SimpleNamespace(fresh=fresh, runs_dir=tmp_path / "runs", scheduler=None, progress=print)
        wanted = [Run(name, {"draws": (draws,)}, probes, partial(job, name)) for name in names]
        ask.result = summaries(page, "group", wanted, bundled=tmp_path / "bundled")
        return done

    return ask


def test_a_stored_summary_is_reused_and_equals_the_new_one(build):
    assert build() == ["a", "b"]
    first = build.result
    assert first["a"] == {"median": [0.333333, None], "converged": True, "draws": 1234567}
    assert build() == []
    assert build.result == first
    assert build("abc") == ["c"]


@pytest.mark.parametrize(
    "change", [{"draws": 11}, {"probes": (1782.5, 2033.25001)}, {"probes": (1782.5,)}, {"fresh": True}]
)
def test_a_change_redoes_the_run(build, change):
    build()
    assert build(**change) == ["a", "b"]


def test_rounding_on_another_processor_does_not(build):
    build()
    assert build(probes=(1782.5 * (1 + 1e-12), 2033.25)) == []


def test_a_fingerprint_that_is_not_finite_matches_nothing(build):
    build(probes=(np.inf,))
    assert build(probes=(np.inf,)) == ["a", "b"]


def test_bundled_runs_are_used_but_never_written(build, tmp_path):
    build()
    shutil.move(tmp_path / "runs", tmp_path / "bundled")
    assert build() == []
    assert build(draws=11) == ["a", "b"]
    assert build() == []


@pytest.mark.parametrize("fresh", [False, True])
def test_an_interrupted_build_carries_on(build, fresh):
    if fresh:
        build("abc")
    with pytest.raises(KeyboardInterrupt):
        build("abc", fresh=fresh, interrupt="b")
    assert build("abc", fresh=fresh) == ["b", "c"]
    assert build("abc", fresh=True) == ["a", "b", "c"]


def test_a_name_cannot_leave_the_folder(build, tmp_path):
    build(["../up: one"])
    assert [path.parent.name for path in tmp_path.rglob("*.json")] == ["group"]


def test_a_damaged_file_is_redone_and_a_newer_one_refused(build, tmp_path):
    build()
    path = tmp_path / "runs" / "group" / "a.json"
    path.write_text('{"format_version": 1, "sett', encoding="utf-8")
    with pytest.warns(DataNotice, match="damaged"):
        assert build() == ["a"]
    path.write_text(json.dumps({"format_version": 2}), encoding="utf-8")
    with pytest.raises(InputError, match="format_version 2"):
        build()
