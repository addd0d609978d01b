import shutil

import pandas as pd
import pytest

from srlib.book.data_folder import DataFolder
from srlib.book.robustness import inputs
from srlib.book.robustness.battery import run_tests

# That of the bundled data. Every test uses it, so the objective is compiled once.
SHAPE = (25, 5)


@pytest.fixture(scope="session")
def load():
    def load(folder=None):
        data = DataFolder(folder)
        return inputs.load(data, data.settings("robustness"))

    return load


@pytest.fixture(scope="session")
def run():
    return lambda fishery: run_tests(fishery, SHAPE)


@pytest.fixture
def folder(tmp_path):
    """A user's copy of the chapter's data sets."""
    for name in ("pelagic_anchovy", "pelagic_sardine", "robustness_tests"):
        shutil.copytree(DataFolder().path(name), tmp_path / name)
    return tmp_path


@pytest.fixture(scope="session")
def real_folder(outside, tmp_path_factory):
    """The real November surveys, with their CVs, and catches, to 2003."""
    folder = tmp_path_factory.mktemp("real")
    survey, catches = (
        pd.read_csv(outside / "south-africa" / name).query("year <= 2003")
        for name in ("november_survey.csv", "catches.csv")
    )
    for species in ("anchovy", "sardine"):
        own = folder / f"pelagic_{species}"
        own.mkdir()
        columns = {"biomass": survey[f"{species}_total_t"] / 1000, "cv": survey[f"{species}_total_cv"]}
        survey[["year"]].assign(**columns).to_csv(own / "november_survey.csv", index=False)
        catch = catches[f"{species}_catch_t"] / 1000
        catches[["year"]].assign(catch=catch).to_csv(own / "catches.csv", index=False)
    return folder
