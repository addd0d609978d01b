import pytest

from srlib.assessment.sensitivity import runs


@pytest.fixture
def in_this_process(monkeypatch):
    """Long runs are done in order, without workers."""
    monkeypatch.setattr(runs, "run_jobs", lambda jobs, _: ((name, job()) for name, job in jobs.items()))
