import shutil
import sys
from types import SimpleNamespace

import jupytext
import pandas as pd
import pytest

from srlib.book import Page
from srlib.book.layout import BUNDLED_DATA

CHAPTERS = BUNDLED_DATA.parent / "chapters"
sys.path.append(str(CHAPTERS / "support"))


@pytest.fixture(scope="session")
def cells():
    return [cell for cell in jupytext.read(CHAPTERS / "robustness.md").cells if cell.cell_type == "code"]


@pytest.fixture(scope="session")
def load():
    """Read a data folder as the chapter does. `shown` is the notices."""

    def load(folder=""):
        shown = []
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("srlib.book.page.display", lambda content, **_: shown.append(content["text/plain"]))
            stocks, settings = Page("robustness", folder).inputs()
        return SimpleNamespace(
            models={stock.name: stock.model for stock in stocks},
            tests={stock.name: stock.tests for stock in stocks},
            of_the_paper=[stock.name for stock in stocks if stock.of_the_paper],
            settings=settings,
            shown=" ".join(shown),
        )

    return load


@pytest.fixture(scope="session")
def bundled(load):
    return load()


@pytest.fixture(scope="session")
def papers():
    from robustness_paper import TABLES, Paper

    return {species: Paper(species, BUNDLED_DATA / "published") for species in TABLES}


@pytest.fixture
def folder(tmp_path):
    """A user's copy of the chapter's data sets."""
    for name in ("pelagic_anchovy", "pelagic_sardine", "robustness_tests"):
        shutil.copytree(BUNDLED_DATA / name, tmp_path / name)
    return tmp_path


@pytest.fixture(scope="session")
def real_folder(outside, tmp_path_factory):
    """The real November surveys, with their CVs, and catches, to 2003. No test is sampled."""
    folder = tmp_path_factory.mktemp("real")
    survey, catches = (
        pd.read_csv(outside / "south-africa" / name).query("year <= 2003")
        for name in ("november_survey.csv", "catches.csv")
    )
    (folder / "robustness_tests").mkdir()
    for species in ("anchovy", "sardine"):
        own = folder / f"pelagic_{species}"
        own.mkdir()
        columns = {"biomass": survey[f"{species}_total_t"] / 1000, "cv": survey[f"{species}_total_cv"]}
        survey[["year"]].assign(**columns).to_csv(own / "november_survey.csv", index=False)
        catch = catches[f"{species}_catch_t"] / 1000
        catches[["year"]].assign(catch=catch).to_csv(own / "catches.csv", index=False)
        file = f"robustness_tests/{species}.csv"
        pd.read_csv(BUNDLED_DATA / file).drop(columns="mcmc").to_csv(folder / file, index=False)
    # One as `srlib fetch` of the first release describes it, and one by the key.
    (folder / "sources.toml").write_text(
        '[pelagic_anchovy]\ntitle = "South African anchovy: November survey and catches"\nkind = "real"\n'
        '[pelagic_sardine]\ntitle = "Pilchard"\nkind = "real"\npaper_stock = true\n',
        encoding="utf-8",
    )
    return folder
