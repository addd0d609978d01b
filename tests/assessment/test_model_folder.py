"""Model folders are read back as written, and a bad one is refused with its file and key or row."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from assessment.model_writer import write_model
from assessment.real_models import real_model
from assessment.small_model import small_model, spec_with

from srlib import InputError
from srlib.assessment.table_checks import COLUMNS
from srlib.readers.model_folder import load_model


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    write_model(small_model(), folder := tmp_path_factory.mktemp("written"))
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "small")


def _assert_same(first, second):
    assert first.spec == second.spec
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name))


def test_a_written_or_pickled_model_reads_back_the_same(folder):
    for copy in (
        load_model(folder),
        load_model(folder / "model.toml"),
        pickle.loads(pickle.dumps(small_model())),
    ):
        _assert_same(copy, small_model())


@pytest.mark.parametrize("stock", ["lin", "sbw", "orh"])
def test_a_folder_holds_the_whole_of_a_real_model(outside, tmp_path, stock):
    model = real_model(outside, stock)
    write_model(model, tmp_path)
    _assert_same(load_model(tmp_path), model)


def test_awkward_names_are_read(tmp_path):
    name = 'mort.m{"mâle"}'
    content = spec_with()
    parameters = {name if key == "M" else key: value for key, value in content["parameters"].items()}
    changes = {"categories.young.natural_mortality": {name: 1.5}, "categories.adult.natural_mortality": name}
    model = small_model(changes | {"parameters": parameters, "title": "two\nlines"})
    write_model(model, tmp_path)
    _assert_same(load_model(tmp_path), model)


def test_tables_as_a_spreadsheet_saves_them(folder):
    table = pd.read_csv(folder / "compositions.csv").drop(columns="sex").assign(series="Ages").iloc[::-1]
    table.to_csv(folder / "compositions.csv", sep=";", decimal=",", index=False, encoding="utf-16")
    table = pd.read_csv(folder / "year_classes.csv").assign(estimated="TRUE", standardised="yes")
    table.to_csv(folder / "year_classes.csv", index=False)
    _assert_same(load_model(folder), small_model())


def test_unlisted_year_classes_are_fixed_and_no_table_frees_them_all(folder):
    (folder / "year_classes.csv").write_text("year,strength,estimated,standardised\n2003,2,1,0\n")
    table = load_model(folder).year_classes
    assert table.loc[table["estimated"], "year"].tolist() == [2003] and table["strength"].sum() == 13
    (folder / "year_classes.csv").rename(folder / "yearclasses.csv")
    with pytest.raises(InputError, match=r"Did you mean 'year_classes\.csv'"):
        load_model(folder)
    (folder / "yearclasses.csv").unlink()
    assert load_model(folder).year_classes["estimated"].all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "needs a newer srlib"),
        ({"recruitment.steepnes": 0.7}, "recruitment.steepnes: unknown key. Did you mean 'steepness'"),
        ({"recruitment.steepness": 0.1}, "recruitment.steepness: .*above 0.2"),
        ({"recruitment.steepness": True}, "recruitment.steepness: give a number"),
        ({"recruitment.lag": 0}, "recruitment.lag"),
        ({"spawning": None}, "spawning: this key is required"),
        ({"years": [2012, 2001]}, "years: the first value must be below"),
        ({"years": [1, 10**9]}, "years: .*limit of 300"),
        ({"steps.0.processes": ["mortality"]}, "steps.processes: 'recruitment' must appear exactly once"),
        ({"steps.0.mortality_share": 0.5}, "steps.mortality_share: the shares add to 0.8"),
        ({"categories.adult.growth": "al"}, "categories.adult.growth: .*Did you mean 'all'"),
        ({"categories.adult.natural_mortality": "m"}, "categories.adult.natural_mortality: .*parameter 'm'"),
        ({"transitions.0.target": "young"}, r"transitions\[1\].target"),
        ({"selectivities.maturing.values": [0.2, 1.5]}, "selectivities.maturing: .*cannot exceed 1"),
        ({"selectivities.trawl.ato95": None}, "selectivities.trawl: 'logistic' needs the key 'ato95'"),
        ({"selectivities.trawl.mu": 3}, "selectivities.trawl: .*does not use the key 'mu'"),
        ({"selectivities.trawl.type": "logit"}, "selectivities.trawl: there is no type 'logit'; .*logistic"),
        (
            {"selectivities.maturing.type": "increasing", "selectivities.maturing.values": [0.2, 1.5]},
            "selectivities.maturing.values: they are shares",
        ),
        ({"categories.adult.mortality_by_age": "old"}, "categories.adult.mortality_by_age: .*no selectivity"),
        (
            {"categories.adult.mortality_by_age": "maturing", "selectivities.maturing.values": [0.2, 0]},
            "selectivities.maturing: .*above zero at the last age",
        ),
        ({"growth.all.cv_by": "length"}, "growth.all: 'cv_by' applies only with 'cv_last'"),
        ({"fisheries.line.step": 3}, "fisheries.line.step: steps are numbered from 1 to 2"),
        ({"fisheries.line.u_max": 1.5}, "fisheries.line.u_max"),
        ({"fisheries.line.selectivity": {"adults": 1}}, "fisheries.line.selectivity: .*Did you mean 'adult'"),
        ({"indices.survey.q": 1}, "indices.survey: give either 'q' or 'nuisance_q'"),
        ({"compositions.ages.fishery": "net"}, "compositions.ages.fishery: there is no fishery 'net'"),
        ({"parameters.B0": None}, "parameters.B0: it is missing"),
        ({"parameters.B0.start": 1}, "parameters.B0: 'start' is 1, outside 'bounds'"),
        ({"parameters.k.bounds": [-1, 1]}, "parameters.k.bounds: as growth.all.k it must stay above zero"),
        (
            {"selectivities.maturing.values": ["M"], "parameters.M.bounds": [0.1, 2]},
            "its bounds, cannot exceed 1",
        ),
        ({"parameters.M.cv": None}, "parameters.M: 'lognormal' needs the key 'cv'"),
        (
            {"parameters.spare": {"start": 1, "bounds": [0, 2]}},
            "parameters.spare: nothing in the model uses it",
        ),
        ({"year_classes.jacobian": True}, "year_classes: 'jacobian' applies only to form = 'deviations'"),
        ({"year_classes.sigma_r": -1}, "year_classes.sigma_r: should be greater than 0"),
    ],
)
def test_a_bad_key_is_named(folder, changes, message):
    (folder / "model.toml").write_text(tomli_w.dumps(spec_with(changes)), encoding="utf-8")
    key_may_be_quoted = message.replace(": ", "'?: ", 1)
    with pytest.raises(InputError, match=rf"model\.toml: .*{key_may_be_quoted}"):
        load_model(folder)


@pytest.mark.parametrize(
    ("name", "column", "value", "message"),
    [
        ("catches", "year", 1990, "fishery line, year 1990: the model runs from 2001"),
        ("catches", "year", 2002, "repeated"),
        ("catches", "fishery", "lines", "Did you mean 'line'"),
        ("catches", "catch", -1, "row 2"),
        ("indices", "cv", 0, "series survey, year 2003: 'cv' must be above zero"),
        ("compositions", "proportion", 20, "year 2003.*must add to 1"),
        ("compositions", "upper", 4, "year 2003.*overlaps"),
        ("compositions", "sample_size", 7, "year 2003.*one 'sample_size'"),
        ("compositions", "sex", "male", "'sex' must be one of both"),
        ("compositions", "lower", 0, "whole age from 1 to 6"),
        ("year_classes", "estimated", "maybe", "year 2001: 'estimated' must be 1 or 0"),
        ("year_classes", "strength", 1e6, "year 2001: .*within year_classes.bounds"),
    ],
)
def test_a_bad_row_is_named(folder, name, column, value, message):
    table = pd.read_csv(folder / f"{name}.csv", dtype=object)
    table.loc[0, column] = value
    table.to_csv(folder / f"{name}.csv", index=False)
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}"):
        load_model(folder)


def test_what_is_not_a_model(folder):
    (folder / "indices.csv").unlink()
    cases = {
        folder: "indices.csv: there is no such file",
        folder / "catches.csv": "no model",
        folder / "x": "no such",
    }
    for path, message in cases.items():
        with pytest.raises(InputError, match=message):
            load_model(path)


def test_the_manuals_example_is_a_whole_model(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    files = {
        "model.toml": manual.split("```toml")[1].split("```")[0],
        "catches.csv": "fishery,year,catch\ntrawl,1995,900\n",
        "indices.csv": "series,year,value,cv\nsurvey,2000,20000,0.2\n",
        "compositions.csv": "series,year,lower,upper,proportion,sample_size\n"
        "catch_ages,1995,4,5,0.3,50\ncatch_ages,1995,5,,0.7,50\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert list(load_model(tmp_path).spec.parameters) == ["B0", "M", "trawl_a50"]


def test_keywords_may_be_in_any_case():
    changes = {
        "growth.all.type": "Von_Bertalanffy",
        "parameters.M.prior": "LogNormal",
        "compositions.ages.kind": "AGE ",
        "steps.0.processes": ["Recruitment", "Mortality"],
    }
    assert small_model(changes).spec == small_model().spec
