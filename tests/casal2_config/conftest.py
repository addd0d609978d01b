import shutil
from pathlib import Path

import pytest

from srlib.readers.casal2_config import read_model


@pytest.fixture
def small(tmp_path):
    """A copy of the small invented model."""
    return shutil.copytree(Path(__file__).parent / "small", tmp_path / "small")


@pytest.fixture
def edited(small):
    """Reads the small model after replacing, for each (old, new) pair, the first `old` in its files."""

    def edited(*changes):
        for old, new in changes:
            path = next(p for p in sorted(small.iterdir()) if old in p.read_text(encoding="utf-8"))
            path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
        return read_model(small)

    return edited
