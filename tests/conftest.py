from pathlib import Path

import pytest
from hypothesis import settings

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "outside"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """Other people's data, read in place because the project may not redistribute it."""
    if not OUTSIDE.is_dir():
        pytest.skip("the third-party reference data (../shared/outside) are not on this machine")
    return OUTSIDE
