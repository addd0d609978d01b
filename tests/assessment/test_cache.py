"""Compiled code is kept between processes, and a cache that fails costs nothing but time."""

import json
import os
import subprocess
import sys
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pytest
from assessment.small_model import small_model

from srlib.assessment import objective
from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import Sampler, cache, runtime
from srlib.assessment.inference.runtime import compiled

ENABLED = "jax_enable_compilation_cache"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("SRLIB_CACHE", str(tmp_path))
    return tmp_path / "compiled"


def _triple():
    return float(compiled(lambda x: 3 * x, identity="triple")(2.0))


def _files(folder):
    """A file that is written again gets a new inode."""
    return {file.name: file.stat().st_ino for file in folder.glob("*")}


def test_changed_values_are_used_and_compile_nothing(monkeypatch):
    def objective_afresh(model):
        monkeypatch.setattr(objective, "_compiled", OrderedDict())
        return Assessment(model).evaluate().objective

    values = {"recruitment.steepness": 0.9, "growth.all.linf": 55, "selectivities.trawl.ato95": 2.5}
    values |= {"indices.survey.process_error": 0.3, "year_classes.sigma_r": 0.8}
    # The same numbers as fixed parameters, which take another way into the model.
    as_parameters = {"year_classes.sigma_r": 0.8}
    for number, key in enumerate(list(values)[:-1]):
        fixed = {"start": values[key], "bounds": [0.25, 99] if number else [0.25, 1], "fixed": True}
        as_parameters |= {key: f"p{number}", f"parameters.p{number}": fixed}
    expected = objective_afresh(small_model(as_parameters, trawl=70.0))

    first = objective_afresh(small_model())
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda *_: pytest.fail("it was compiled again"))
    assert objective_afresh(small_model(values, trawl=70.0)) == pytest.approx(expected, rel=1e-12) != first


def test_a_function_with_an_identity_is_traced_once_for_each_shape(folder, monkeypatch):
    def times(factor):
        def scaled(x):
            traced.append(x.shape)
            return factor * x

        return compiled(scaled, identity=str(factor))

    traced = []
    for _ in range(2):
        double = times(2)
        assert [double(np.ones(size)).sum() for size in (3, 4, 3)] == [6, 8, 6]
    assert times(5)(np.ones(3)).sum() == 15
    assert traced == [(3,), (4,), (3,)]
    monkeypatch.setattr(cache, "_software_and_machine", lambda: "another release")
    assert times(2)(np.ones(3)).sum() == 6 and len(traced) == 4


def test_a_second_process_compiles_nothing_and_samples_the_same_draws():
    """The warm-up calls LAPACK, so this also shows that such code is linked before it runs."""
    draws = Assessment(small_model()).sample(Sampler(warmup=40, max_draws=8))["B0"].tolist()
    script = (
        "import jax, srlib; from assessment.small_model import small_model;"
        "jax.stages.Lowered.compile = None;"
        "print(srlib.Assessment(small_model()).sample(srlib.Sampler(warmup=40, max_draws=8))['B0'].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parents[1])
    assert json.loads(printed) == draws


def test_an_option_that_the_compiler_has_lost_costs_no_other(folder, monkeypatch):
    used, compile_ = [], jax.stages.Lowered.compile

    def noted(lowered, options=None):
        used.append(options)
        return compile_(lowered, options)

    monkeypatch.setattr(jax.stages.Lowered, "compile", noted)
    monkeypatch.setattr(runtime, "_TUNED", {"xla_withdrawn": True, "xla_backend_optimization_level": 1})
    assert _triple() == 6
    assert used[-1] == {"xla_backend_optimization_level": 1}


def test_a_damaged_entry_is_compiled_again_and_mended(folder, recwarn):
    assert _triple() == 6
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:100], whole[:-1] + bytes([whole[-1] ^ 1])):
        entry.write_bytes(damaged)
        assert _triple() == 6
        assert cache.Store(folder).get(entry.stem)
    before = _files(folder)
    assert _triple() == 6 and _files(folder) == before
    assert not recwarn.list


def test_a_folder_that_cannot_be_written_is_done_without(folder, recwarn):
    folder.write_text("mine")
    assert _triple() == 6
    assert folder.read_text() == "mine" and not recwarn.list


@pytest.mark.parametrize("own_folder", [False, True])
def test_a_users_own_jax_settings_turn_the_cache_off(folder, tmp_path, own_folder):
    name, value = ("jax_compilation_cache_dir", str(tmp_path)) if own_folder else (ENABLED, False)
    before = jax.config.values[name]
    jax.config.update(name, value)
    try:
        assert cache.own_store() is None
    finally:
        jax.config.update(name, before)
    assert cache.own_store() is not None


def test_the_entries_used_longest_ago_make_room(tmp_path):
    store = cache.Store(tmp_path, most_bytes=350)
    (tmp_path / "notes.txt").write_text("x" * 1000)
    for age, key in enumerate(["c", "b", "a"], start=1):
        store.put(key, bytes(100))
        os.utime(tmp_path / f"{key}.xla", (0, 1000 - age))
    assert store.get("a") == bytes(100)
    store.put("d", bytes(100))
    assert sorted(file.stem for file in tmp_path.iterdir()) == ["a", "c", "d", "notes"]


def test_workers_that_share_an_entry_never_read_part_of_it(tmp_path):
    contents = [bytes([number]) * 200_000 for number in range(4)]

    def work(content):
        store = cache.Store(tmp_path)
        return [store.put("one", content) or store.get("one") for _ in range(20)]

    with ThreadPoolExecutor(4) as pool:
        read = {content for each in pool.map(work, contents) for content in each}
    assert read - {None} and read <= {None, *contents}
    assert len(_files(tmp_path)) == 1
