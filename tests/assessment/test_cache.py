"""Compiled code is kept between processes, and a cache that fails costs nothing but time."""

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
from jax._src import compilation_cache

from srlib.assessment import objective
from srlib.assessment.assessment import Assessment
from srlib.assessment.inference import cache, executables
from srlib.assessment.inference.runtime import compiled


@pytest.fixture
def switch_on(tmp_path, monkeypatch):
    """Sets the cache up as a new process would, and puts this one's back afterwards."""
    names = ["jax_compilation_cache_dir", "jax_enable_compilation_cache"]
    before = {name: jax.config.values[name] for name in names}
    monkeypatch.setattr(compilation_cache, "get_file_cache", compilation_cache.get_file_cache)

    def switch_on(folder=tmp_path, **settings):
        monkeypatch.setenv("SRLIB_CACHE", str(folder))
        for name, value in (dict(zip(names, [None, True], strict=True)) | settings).items():
            jax.config.update(name, value)
        compilation_cache.reset_cache()
        cache.switch_on()
        return folder / "compiled"

    yield switch_on
    for name, value in before.items():
        jax.config.update(name, value)
    compilation_cache.reset_cache()


def _triple(identity=None):
    return float(compiled(lambda x: 3 * x, identity=identity)(2.0))


def _files(folder):
    """A file that is written again gets a new inode."""
    return {file.name: file.stat().st_ino for file in folder.glob("*")}


def test_changed_values_are_used_and_compile_nothing(switch_on, monkeypatch):
    def objective_afresh(model):
        monkeypatch.setattr(objective, "_compiled", OrderedDict())
        return Assessment(model, once=True).objective()

    values = {"recruitment.steepness": 0.9, "growth.all.linf": 55, "selectivities.trawl.ato95": 2.5}
    values |= {"indices.survey.process_error": 0.3, "year_classes.sigma_r": 0.8}
    # The same numbers as fixed parameters, which take another way into the model.
    as_parameters = {"year_classes.sigma_r": 0.8}
    for number, key in enumerate(list(values)[:-1]):
        fixed = {"start": values[key], "bounds": [0.25, 99] if number else [0.25, 1], "fixed": True}
        as_parameters |= {key: f"p{number}", f"parameters.p{number}": fixed}
    expected = objective_afresh(small_model(as_parameters, trawl=70.0))

    folder = switch_on()
    first = objective_afresh(small_model())
    before = _files(folder)
    assert objective_afresh(small_model(values, trawl=70.0)) == pytest.approx(expected, rel=1e-12) != first
    assert before and _files(folder) == before


def test_a_function_with_an_identity_is_traced_once_for_each_shape(switch_on, monkeypatch):
    def times(factor):
        def scaled(x):
            traced.append(x.shape)
            return factor * x

        return compiled(scaled, identity=str(factor))

    switch_on()
    traced = []
    for _ in range(2):
        double = times(2)
        assert [double(np.ones(size)).sum() for size in (3, 4, 3)] == [6, 8, 6]
    assert times(5)(np.ones(3)).sum() == 15
    assert traced == [(3,), (4,), (3,)]
    monkeypatch.setattr(executables, "_software_and_machine", lambda: "another release")
    assert times(2)(np.ones(3)).sum() == 6 and len(traced) == 4


def test_code_that_calls_lapack_is_never_loaded_without_tracing(switch_on):
    folder = switch_on()
    assert compiled(jax.numpy.linalg.eigvalsh, identity="eigenvalues")(2 * np.eye(3)).sum() == 6
    assert not _files(folder)


def test_a_second_process_samples_the_same_draws_from_the_cache(tmp_path):
    script = (
        "import srlib; from assessment.small_model import small_model;"
        "print(srlib.Assessment(small_model()).sample(srlib.Sampler(warmup=40, max_draws=8))['B0'].tolist())"
    )
    variables = os.environ | {"SRLIB_CACHE": str(tmp_path)}
    command, tests = [sys.executable, "-c", script], Path(__file__).parents[1]
    first = subprocess.check_output(command, cwd=tests, env=variables)
    before = _files(tmp_path / "compiled")
    assert subprocess.check_output(command, cwd=tests, env=variables) == first
    assert before and _files(tmp_path / "compiled") == before


@pytest.mark.parametrize("identity", [None, "triple"])
def test_a_damaged_entry_is_compiled_again_and_mended(switch_on, recwarn, identity):
    folder = switch_on()
    assert _triple(identity) == 6
    (entry,) = folder.iterdir()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:100], whole[:-1] + bytes([whole[-1] ^ 1])):
        entry.write_bytes(damaged)
        assert _triple(identity) == 6
        assert cache.Store(folder).get(entry.stem)
    before = _files(folder)
    assert _triple(identity) == 6 and _files(folder) == before
    assert not recwarn.list


def test_a_folder_that_cannot_be_written_is_done_without(switch_on, tmp_path, recwarn):
    (tmp_path / "file").write_text("mine")
    switch_on(tmp_path / "file")
    assert _triple() == _triple("triple") == 6
    assert (tmp_path / "file").read_text() == "mine" and not recwarn.list


def test_a_users_own_jax_settings_and_code_are_left_alone(switch_on, tmp_path):
    folder = switch_on()
    assert jax.jit(lambda x: 5 * x)(1.0) == 5
    switch_on(jax_enable_compilation_cache=False)
    assert _triple() == _triple("triple") == 6
    switch_on(jax_compilation_cache_dir=str(tmp_path / "own"))
    assert _triple() == _triple("triple") == 6
    assert not folder.exists() and _files(tmp_path / "own")


def test_the_entries_used_longest_ago_make_room(tmp_path):
    store = cache.Store(tmp_path, most_bytes=350)
    (tmp_path / "notes.txt").write_text("x" * 1000)
    for age, key in enumerate(["srlib_c", "srlib_b", "srlib_a"], start=1):
        store.put(key, bytes(100))
        os.utime(tmp_path / f"{key}.xla", (0, 1000 - age))
    assert store.get("srlib_a") == bytes(100)
    store.put("srlib_d", bytes(100))
    assert sorted(file.stem for file in tmp_path.iterdir()) == ["notes", "srlib_a", "srlib_c", "srlib_d"]


def test_workers_that_share_an_entry_never_read_part_of_it(tmp_path):
    contents = [bytes([number]) * 200_000 for number in range(4)]

    def work(content):
        store = cache.Store(tmp_path)
        return [store.put("srlib_one", content) or store.get("srlib_one") for _ in range(20)]

    with ThreadPoolExecutor(4) as pool:
        read = {content for each in pool.map(work, contents) for content in each}
    assert read - {None} and read <= {None, *contents}
    assert len(_files(tmp_path)) == 1
