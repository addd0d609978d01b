import csv
import dataclasses
import hashlib
import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray
from rdata.conversion import to_r
from rdata.parser import RObjectType

import srlib
from srlib.book.data_folder import DataFolder
from srlib.cli import main
from srlib.fetch import catalogue
from srlib.readers.model_folder import load_model

SMALL_MODEL = Path(__file__).parents[1] / "casal2_config" / "small"
NONE = np.nan
# Invented values for 2001 to 2004, given to both stocks.
SERIES = {
    "SSB": [100e3, 200e3, 300e3, 400e3],
    "R": [1e9, 2e9, 3e9, NONE],
    "Survey": [NONE, 250e3, 350e3, 450.5e3],
    "MCatch": [0, 20e3, 30e3, 40e3],
    "Bio": [NONE, 500e3, 600e3, 700e3],
}


def r_matrix(matrix, converter):
    names = [matrix[dimension].to_numpy() for dimension in matrix.dims]
    attributes = converter.convert_to_r_attributes(
        {"dim": np.array(matrix.shape, "int32"), "dimnames": names}
    )
    return to_r.build_r_object(RObjectType.REAL, value=matrix.to_numpy().ravel("F"), attributes=attributes)


@pytest.fixture
def small_files(mirror, monkeypatch, tmp_path_factory):
    """Puts small invented files in the catalogue and on the mirror."""
    ram = tmp_path_factory.mktemp("ram") / "RAMCore.rdata"
    labels = {"year": ["2001", "2002", "2003", "2004"], "stock": ["ANCHOSA", "SARDSA"]}
    matrices = {name: xarray.DataArray(np.column_stack([v, v]), labels) for name, v in SERIES.items()}
    rdata.write_rda(ram, matrices, constructor_dict={xarray.DataArray: r_matrix})
    model = sorted(SMALL_MODEL.iterdir())
    for name, paths in {"RAM": [ram], "LING": model, "WHITING": model}.items():
        checksums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
        remote = dataclasses.replace(getattr(catalogue, name), checksums=checksums)
        monkeypatch.setattr(catalogue, name, remote)
        mirror.files |= {f"{remote.address}/{path.name}": path.read_bytes() for path in paths}


@pytest.fixture
def real_files(mirror, outside):
    with (outside / "originals" / "addresses.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            address = f"{row['repository']}/{row['commit']}/{row['path']}"
            mirror.files[address] = (outside / row["copy"]).read_bytes()


@pytest.fixture
def real(tmp_path):
    return tmp_path / "real data"


def fetch(folder, url, *more):
    return main(["fetch", str(folder), "--mirror", url, *more])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(path):
    return pd.read_csv(path).to_numpy().tolist()


def test_the_series_are_converted(small_files, mirror, real):
    assert fetch(real, mirror.url) == 0
    assert rows(real / "pelagic_anchovy/november_survey.csv") == [[2002, 250], [2003, 350], [2004, 450.5]]
    assert rows(real / "pelagic_sardine/catches.csv") == [[2001, 0], [2002, 20], [2003, 30], [2004, 40]]
    assert rows(real / "calibration/anchovy/survey.csv")[0] == [2002, 250e3]
    assert rows(real / "calibration/sardine_total/ssb.csv")[1] == [2002, "hockey_stick", "mode", 200e3, 500e3]
    assert load_model(real / "models" / "ling").spec.years == (2001, 2006)


def test_sardine_recruits_are_moved_to_their_year_of_spawning(small_files, mirror, real):
    fetch(real, mirror.url)
    assert rows(real / "anchovy_pairs.csv") == [[2001, 100e3, 1e9], [2002, 200e3, 2e9], [2003, 300e3, 3e9]]
    assert rows(real / "sardine_pairs.csv") == [[2001, 100e3, 2e9], [2002, 200e3, 3e9]]


def test_every_data_set_is_credited_and_the_gap_is_explained(small_files, mirror, real, capsys):
    fetch(real, mirror.url)
    sources = DataFolder.stated_sources(real)
    assert set(sources) == {path.parent.relative_to(real).as_posix() for path in contents(real)} - {"."}
    assert all(
        source.kind == "real" and source.licence and "commit" in source.origin for source in sources.values()
    )
    stated = tomllib.loads((real / "settings.toml").read_text(encoding="utf-8"))["robustness"]
    assert stated["sardine"]["assumed_cv"] == DataFolder().all_settings["robustness"]["sardine"]["assumed_cv"]
    told = capsys.readouterr().out
    assert all(words in told for words in ("SWG-PEL/12", "column cv", "assumed_cv", f'--data "{real}"'))


@pytest.mark.parametrize(
    ("fault", "message"),
    [("corrupt", "checksum"), ("drop", "connection dropped"), (404, "404"), (None, "reached")],
)
def test_a_failure_is_one_message_and_no_folder(small_files, mirror, no_server, real, capsys, fault, message):
    # The fault strikes the second model, after the first has been written.
    mirror.faults["population.csl2"] = [None, fault, fault, fault]
    assert fetch(real / "deeper", mirror.url if fault else no_server) == 2
    printed = capsys.readouterr()
    errors = [line for line in printed.err.splitlines() if not line.endswith(("downloading", "trying again"))]
    assert len(errors) == 1
    assert message in errors[0]
    assert printed.out == ""
    assert {path.name for path in real.parent.iterdir()} <= {"cache"}


def test_a_failure_leaves_an_earlier_folder_as_it_was(small_files, mirror, no_server, real, tmp_path):
    fetch(real, mirror.url)
    before = contents(real)
    assert fetch(real, no_server, "--cache", str(tmp_path / "another cache")) == 2
    assert contents(real) == before


def test_fetching_again_needs_no_server_and_keeps_the_users_files(small_files, mirror, no_server, real):
    fetch(real, mirror.url)
    (real / "notes.txt").write_text("mine", encoding="utf-8")
    before = contents(real)
    assert fetch(real, no_server) == 0
    assert contents(real) == before


def test_an_edited_file_is_not_overwritten(small_files, mirror, real, capsys):
    fetch(real, mirror.url)
    survey = real / "pelagic_anchovy" / "november_survey.csv"
    survey.write_text("year,biomass,cv\n2002,250,0.2\n", encoding="utf-8")
    before = contents(real)
    assert fetch(real, mirror.url) == 2
    assert str(survey) in capsys.readouterr().err
    assert contents(real) == before


def test_the_real_files_give_the_known_series(real_files, mirror, outside, real, capsys):
    assert fetch(real, mirror.url) == 0
    known = outside / "south-africa"
    surveys = pd.read_csv(known / "november_survey_2016_vintage.csv", index_col="year")
    catches = pd.read_csv(known / "catches.csv", index_col="year").loc[1950:]  # the extract starts in 1950
    for species, stock, lag in (("anchovy", "anchovy", 0), ("sardine", "sardine_total", 1)):
        assessment = pd.read_csv(known / f"{species}_assessment_2016.csv", index_col="year")
        recruits = assessment["recruits_billions"].shift(-lag) * 1e9
        for file, column, expected in [
            (f"pelagic_{species}/november_survey.csv", "biomass", surveys[f"{species}_survey_t"] / 1000),
            (f"pelagic_{species}/catches.csv", "catch", catches[f"{species}_catch_t"] / 1000),
            (f"calibration/{stock}/survey.csv", "survey_t", surveys[f"{species}_survey_t"]),
            (f"calibration/{stock}/ssb.csv", "ssb_t", assessment["ssb_t"]),
            (f"{species}_pairs.csv", "recruits", recruits),
        ]:
            found = pd.read_csv(real / file, index_col="year")[column]
            assert found.to_dict() == pytest.approx(expected.dropna().to_dict(), rel=1e-12), file
    assert [load_model(real / "models" / name).spec.years[0] for name in ("ling", "whiting")] == [1972, 1960]

    capsys.readouterr()
    assert main(["fit", str(real / "RAMCore.rdata"), "--stock", "SARDSA", "--curve", "ricker", "--json"]) == 0
    fitted = json.loads(capsys.readouterr().out)["fits"][0]
    assert fitted["nll"] == pytest.approx(srlib.fit(srlib.read(real / "sardine_pairs.csv"), "ricker").nll)
