import os
import socket
from functools import partial

import joblib
import pytest

from srlib.book import jobs
from srlib.book.jobs import run_jobs
from srlib.errors import InputError

JOBS = {"eight": partial(pow, 2, 3), "nine": partial(pow, 3, 2), "process": os.getpid}


def check(results):
    assert results.pop("process") != os.getpid()
    assert results == {"eight": 8, "nine": 9}


def test_jobs_run_in_other_processes(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 2)
    check(dict(run_jobs(JOBS)))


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
