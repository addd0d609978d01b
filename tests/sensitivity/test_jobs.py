import os
import socket
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import joblib
import pytest

from srlib.assessment.sensitivity import jobs
from srlib.assessment.sensitivity.jobs import run_jobs, with_progress
from srlib.errors import InputError

JOBS = {"eight": partial(pow, 2, 3), "nine": partial(pow, 3, 2), "process": os.getpid}


def check(results):
    assert results.pop("process") != os.getpid()
    assert results == {"eight": 8, "nine": 9}


def test_jobs_run_in_other_processes(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    check(dict(run_jobs(JOBS)))


BUSY_PARENT = """
import os, time, joblib
from srlib.assessment.sensitivity.jobs import run_jobs

def job():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(120)

joblib.cpu_count = lambda: 2
dict(run_jobs({"a": job, "b": job}))
"""


def test_workers_end_when_their_parent_is_killed_outright():
    with subprocess.Popen([sys.executable, "-c", BUSY_PARENT], stdout=subprocess.PIPE) as parent:
        workers = {int(parent.stdout.readline()) for _ in range(2)}
        assert len(workers - {parent.pid}) == 2
        parent.kill()
        # The pipe closes only when every process that inherited it has gone.
        parent.communicate(timeout=30)


def test_a_failing_job_raises_its_own_error():
    with pytest.raises(ZeroDivisionError):
        dict(run_jobs({"bad": partial(divmod, 1, 0)}))


def test_the_same_jobs_run_on_a_local_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        check(dict(run_jobs(JOBS, cluster.scheduler_address)))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            dict(run_jobs(JOBS, address))


def test_progress_gives_the_time_left(monkeypatch):
    monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=iter([0, 10, 240, 250]).__next__))
    lines, results = [], [("a", 1), ("b", 2), ("c", 3)]
    assert list(with_progress(results, 3, lines.append)) == results
    assert lines == [
        "finished: run 1 of 3, about 20 s left (a)",
        "finished: run 2 of 3, about 2 min left (b)",
        "finished: run 3 of 3 (c)",
    ]
