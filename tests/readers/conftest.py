import warnings

import openpyxl
import pytest

import srlib


@pytest.fixture
def saved(tmp_path):
    """Saves a text, or rows of cells as a workbook."""

    def saved(content, name="input.txt"):
        if isinstance(content, str):
            (tmp_path / name).write_text(content, encoding="utf-8")
            return tmp_path / name
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(tmp_path / "input.xlsx")
        return tmp_path / "input.xlsx"

    return saved


@pytest.fixture(scope="session")
def heard():
    """Reads a file, and returns its pairs as lists and all its warnings as one text."""

    def heard(path, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pairs = srlib.read(path, **options)
        return pairs.to_numpy().tolist(), " ".join(str(item.message).partition(": ")[2] for item in caught)

    return heard
