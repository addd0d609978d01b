import json
import os
import shutil
from functools import partial

import numpy as np
import pytest

from srlib.assessment.sensitivity.runs import Run, Runs
from srlib.errors import DataNotice, InputError

pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.fixture
def build(tmp_path):
    """Ask a new store for each batch of runs, and return the names of those that had to be done."""

    def ask(*batches, probes=(1782.5, 2033.25), draws=10, interrupt=None, **how):
        done = []

        def job(name):
            if name == interrupt:
                raise KeyboardInterrupt
            done.append(name)
            return {"median": np.array([1 / 3, np.nan]), "converged": np.True_, "draws": np.int64(1234567)}

        store = Runs(tmp_path / "runs", bundled=tmp_path / "bundled", progress=print, **how)
        for names in batches or ["ab"]:
            ask.result = store.summaries(
                {n: Run({"draws": (draws,), "model": n.lower()}, probes, partial(job, n)) for n in names}
            )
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
    assert build() == []


def test_rounding_on_another_processor_does_not(build):
    build()
    assert build(probes=(1782.5 * (1 + 1e-12), 2033.25)) == []


@pytest.mark.parametrize("fresh", [False, True])
def test_one_posterior_under_two_names_is_run_once(build, fresh):
    assert build("aAb", "B", fresh=fresh) == ["a", "b"]


def test_a_fingerprint_that_is_not_finite_matches_nothing(build):
    build(probes=(np.inf,))
    assert build(probes=(np.inf,)) == ["a", "b"]


def test_bundled_runs_are_used_but_never_written(build, tmp_path):
    build()
    shutil.move(tmp_path / "runs", tmp_path / "bundled")
    assert build() == []
    assert build(draws=11) == ["a", "b"]
    assert len(list((tmp_path / "bundled").iterdir())) == 2


@pytest.mark.parametrize("fresh", [False, True])
def test_an_interrupted_build_carries_on(build, fresh):
    if fresh:
        build("abcd")
    with pytest.raises(KeyboardInterrupt):
        build("a", "bcd", fresh=fresh, interrupt="c")
    assert build("a", "bcd", fresh=fresh) == ["c", "d"]
    assert build("a", "bcd", fresh=True) == ["a", "b", "c", "d"]


def test_a_fresh_build_resumes_past_the_pages_that_it_finished(build, tmp_path):
    build("abcd")
    for path in (tmp_path / "runs").iterdir():
        os.utime(path, (1000, 1000))
    assert build("ab", fresh=True, since=2000) == ["a", "b"]
    with pytest.raises(KeyboardInterrupt):
        build("cd", fresh=True, since=2000, interrupt="d")
    assert build("ab", "cd", fresh=True, since=2000) == ["d"]
    assert build("ab", fresh=True, since=1e12) == ["a", "b"]


def test_a_fresh_run_replaces_the_stored_one_whatever_its_name(build, tmp_path):
    build("a")
    next((tmp_path / "runs").iterdir()).rename(tmp_path / "runs" / "old name.json")
    build("a", fresh=True)
    assert [path.name for path in (tmp_path / "runs").iterdir()] == ["old name.json"]


def test_a_name_cannot_leave_the_folder(build, tmp_path):
    build(["../up: one", "é" * 300, "x" * 300])
    assert [path.parent.name for path in tmp_path.rglob("*.json")] == ["runs"] * 3


def test_a_damaged_file_is_redone_and_a_newer_one_refused(build, tmp_path):
    build()
    path = next((tmp_path / "runs").glob("a*.json"))
    path.write_text('{"format_version": 1, "sett', encoding="utf-8")
    with pytest.warns(DataNotice, match="damaged"):
        assert build() == ["a"]
    path.write_text(json.dumps({"format_version": 2}), encoding="utf-8")
    with pytest.raises(InputError, match="format_version 2"):
        build()
