import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

from srlib import DataNotice, InputError
from srlib.book import DataFolder, notices, shipped
from srlib.book.checks import check_inputs
from srlib.book.contents import contents
from srlib.book.data_set import Source
from srlib.book.layout import BOOK_ROOT, BUNDLED_DATA
from srlib.cli import main

RELEASED = Path(__file__).with_name("released_data")


def check(folder, *names):
    check_inputs(DataFolder(folder), [page for page in contents(folder) if page.name in names or not names])


@pytest.fixture
def sardine(tmp_path):
    (tmp_path / "sardine").mkdir()
    return pd.read_csv(BUNDLED_DATA / "sardine" / "components.csv")


def test_the_record_of_the_shipped_data_is_current():
    recorded = json.loads((BUNDLED_DATA / shipped.FILE).read_text(encoding="utf-8"))
    assert recorded == shipped.describe(BUNDLED_DATA), "run python -m srlib.book.shipped"
    assert (BUNDLED_DATA / "sardine" / "components.csv").read_text() == TABLE_A1


@pytest.mark.parametrize("made_by", ["today", "the first release"])
def test_a_fresh_copy_passes_its_checks_and_counts_as_the_bundled_data(tmp_path, made_by):
    main(["init", str(tmp_path)])
    if made_by == "the first release":
        # Its data sets were today's; these are the files that have changed since.
        shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataNotice)
        check(tmp_path)
    data = DataFolder(tmp_path)
    assert [name for name in data.shipped["sets"] if not data[name].is_shipped] == []


@pytest.mark.parametrize("saved_as", ["german.csv", "excel"])
def test_the_same_values_saved_another_way_are_unchanged(tmp_path, sardine, saved_as):
    if saved_as == "excel":
        sardine.to_excel(tmp_path / "sardine" / "Components.xlsx", index=False)
    else:
        path = tmp_path / "sardine" / "components.csv"
        sardine[::-1].to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    assert DataFolder(tmp_path)["sardine"].is_shipped


def test_one_changed_value_is_a_change(tmp_path, sardine):
    sardine.loc[5, "west_ssb"] += 0.01
    stock = DataFolder(data_folder(tmp_path, sardine))["sardine"]
    assert (stock.is_shipped, stock.is_paper_stock, stock.unit("recruits")) == (False, True, "billions")
    assert stock.title.endswith("(edited)")
    assert stock.source.origin.startswith("Edited from")


@pytest.mark.parametrize("seed", range(5))
def test_a_new_assessment_is_the_same_stock_but_shuffled_years_or_other_units_are_not(
    tmp_path, sardine, seed
):
    random, values = np.random.default_rng(seed), sardine.set_index("year")
    candidates = {
        "revised": 1.3 * values * random.lognormal(0, 0.25, values.shape),
        "shuffled": values.set_axis(random.permutation(values.index)).rename_axis("year"),
        "in tonnes": values * [1, 1, 1000, 1000],
    }
    found = {
        name: DataFolder(data_folder(tmp_path, table.reset_index()))["sardine"].is_paper_stock
        for name, table in candidates.items()
    }
    assert found == {"revised": True, "shuffled": False, "in tonnes": False}


@pytest.mark.parametrize("sources", ["none", "as copied"])
def test_an_undescribed_stock_takes_nothing_from_the_sardine(tmp_path, sources):
    if sources == "as copied":
        shutil.copy(RELEASED / "sources.toml", tmp_path)
    stock = DataFolder(data_folder(tmp_path, other_stock()))["sardine"]
    assert (stock.title, stock.unit("biomass"), stock.unit("recruits")) == ("Your stock", "", "")
    assert "Table A.1" not in stock.source.origin
    assert "under [sardine] in sources.toml" in next(notices.about_data(stock))


def test_the_user_can_say_that_it_is_the_papers_stock(tmp_path):
    data_folder(tmp_path, other_stock(), sources=OTHER_SOURCES + "paper_stock = true")
    assert DataFolder(tmp_path)["sardine"].is_paper_stock


@pytest.mark.parametrize(
    ("units", "biomass", "recruits"),
    [
        ("Recruits in billions; spawning biomass in thousand tonnes.", "thousand tonnes", "billions"),
        ("Biomass and catch in thousand tonnes; recruits in billions.", "thousand tonnes", "billions"),
        ("SSB in t, recruitment in thousands of fish", "t", "thousands of fish"),
        ("Recruits in millions and SSB in kt.", "kt", "millions"),
        ("ssb: 1000 t; recruits: millions", "1000 t", "millions"),
        ("tonnes, cm, years", "tonnes", ""),
        ("tonnes and thousands", "", ""),
        ({"recruits": "eggs"}, "", "eggs"),
    ],
)
def test_units_are_read_from_a_sentence_or_a_table(units, biomass, recruits):
    source = Source(title="x", kind="real", units=units)
    assert (source.unit("biomass"), source.unit("recruits")) == (biomass, recruits)


def test_editing_in_place_is_the_same_as_a_data_folder(tmp_path, monkeypatch):
    edits = {"components": TABLE_A1 + TWO_MORE_YEARS, "settings": "[mixing]\nseed = 1"}
    beside = DataFolder(data_folder(tmp_path / "mine", **edits))
    data_folder(shutil.copytree(BOOK_ROOT / "data", tmp_path / "book" / "data"), **edits)
    monkeypatch.setenv("SRLIB_BOOK", str(tmp_path / "book"))
    in_place = DataFolder()
    assert not in_place["sardine"].is_shipped
    assert in_place["sardine"].source == beside["sardine"].source
    assert in_place.all_settings == beside.all_settings
    assert in_place.paper_copy("sardine").read("components.csv")["year"].max() == 2014


def test_two_versions_of_a_table_are_not_chosen_between(tmp_path, sardine):
    sardine.to_csv(tmp_path / "sardine" / "components.csv", index=False)
    sardine.to_excel(tmp_path / "sardine" / "components.xlsx", index=False)
    with pytest.raises(InputError, match="both"):
        DataFolder(tmp_path)["sardine"]


def test_a_stand_in_cannot_be_relabelled_as_real(tmp_path):
    main(["init", str(tmp_path)])
    sources = tmp_path / "sources.toml"
    stand_ins = [name for name, s in DataFolder.stated_sources(tmp_path).items() if s.kind == "simulated"]
    sources.write_text(sources.read_text("utf-8").replace('"simulated"', '"real"'), "utf-8")
    assert {DataFolder(tmp_path)[name].source.kind for name in stand_ins} == {"simulated"}


def test_a_replaced_stand_in_is_told_how_to_lose_its_label(tmp_path):
    main(["init", str(tmp_path)])
    draws = tmp_path / "south_draws" / "draws.csv"
    pd.read_csv(draws, comment="#").eval("ssb = 2 * ssb").to_csv(draws, index=False)
    (notice,) = notices.about_data(DataFolder(tmp_path)["south_draws"])
    assert 'set kind = "real" under [south_draws] in sources.toml' in notice
    sources = tmp_path / "sources.toml"
    sources.write_text(sources.read_text("utf-8").replace('"simulated"', '"real"'), "utf-8")
    replaced = DataFolder(tmp_path)["south_draws"]
    assert not replaced.simulated
    assert "stand" not in f"{replaced.title} {replaced.source.origin}".lower()


def test_a_stand_in_that_is_only_partly_replaced_keeps_its_label(tmp_path):
    folder = shutil.copytree(BUNDLED_DATA / "pelagic_anchovy", tmp_path / "pelagic_anchovy")
    for file in set(folder.iterdir()) - {folder / "egg_survey.csv"}:
        file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    found = DataFolder(tmp_path)["pelagic_anchovy"]
    assert found.simulated
    assert "still has the stand-in's egg_survey.csv." in next(notices.about_data(found))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_left_out_keep_their_bundled_values(tmp_path, encoding):
    (tmp_path / "settings.toml").write_text("# é\r\n[mixing]\r\nalpha_max = 20\r\n", encoding, newline="")
    settings = DataFolder(tmp_path).all_settings["mixing"]
    assert (settings["alpha_max"], settings["last_year"]) == (20, "latest")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mixing]\nalpha_mx = 3", "alpha_mx: unknown key. Did you mean 'alpha_max'"),
        ("[mixin]\nseed = 3", "Did you mean 'mixing'"),
        ("alpha_max = 3", r"belongs under \[mixing\]"),
        ("[mixing]\nseed = '3'", "seed: should be a valid integer"),
        ("[mixing]\nlast_year = 'last'", "'latest'"),
        ("[mixing]\nlast_year = 1988", "6 years are left"),
        ("[mixing]\nhigh_variance_years = [2000]", "1 high-variance"),
        ("[mixing]\ndoubtful_years = [1983, true]", r"doubtful_years\[2\]"),
        ("[mixing]\nalpha_max = nan", "finite"),
        ("[[mixing.priors]]\nname = 'a'\ndistribution = 'normal'", "Try 'norm'"),
        ("[[mixing.priors]]\nname = 'a'\ndistributon = 'norm'", "Did you mean 'distribution'"),
        ("[[mixing.priors]]\nname = 'a'\ndistribution = 'beta'", "takes the parameters a, b"),
        ("[[mixing.priors]]\nname = 'a'\npoints = [[0, 0], [1, 0]]", "positive at one"),
        ("[[mixing.priors]]\nname = 'a'\npoints = [[0.01, 0], [0.02, 1], [0.03, 0]]", "positive at one"),
        ("[mixing]\nalpha_max = 0,5", "not valid TOML"),
        ("format_version = 2", "newer srlib"),
    ],
)
def test_a_bad_setting_names_the_key_and_the_cure(tmp_path, text, message):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        check(tmp_path, "mixing")


def test_a_misnamed_data_set_is_not_passed_over_in_silence(tmp_path):
    (tmp_path / "sardines").mkdir()
    with pytest.raises(InputError, match="Did you mean 'sardine'"):
        check(tmp_path, "mixing")
    (tmp_path / "settings.toml").write_text("")
    with pytest.warns(DataNotice, match="Did you mean 'sardine'"):
        check(tmp_path, "mixing")


@pytest.mark.parametrize(
    ("toc", "message"),
    [
        ("root: chapters/absent", "no such page"),
        ("root: ../elsewhere", "outside the book"),
        ("root: [", "not valid YAML"),
        ("", "lists no page"),
    ],
)
def test_bad_contents_name_the_cause(tmp_path, toc, message):
    (tmp_path / "_toc.yml").write_text(toc)
    with pytest.raises(InputError, match=message):
        contents(tmp_path)


def test_a_notebook_missing_from_the_contents_is_named(tmp_path):
    main(["init", str(tmp_path), "--chapters"])
    (tmp_path / "chapters" / "mine.md").write_text("# Mine")
    with pytest.warns(DataNotice, match=r"mine\.md is not in _toc\.yml"):
        check_inputs(DataFolder(tmp_path), contents(tmp_path))


def test_chapters_can_join_an_edited_data_folder_but_never_replace_edited_chapters(tmp_path):
    main(["init", str(tmp_path)])
    data_folder(tmp_path, TABLE_A1 + TWO_MORE_YEARS)
    assert main(["init", str(tmp_path), "--chapters"]) == 0
    assert (tmp_path / "sardine" / "components.csv").read_text().endswith(TWO_MORE_YEARS)
    (tmp_path / "chapters" / "mixing.md").write_text("# Mine")
    assert main(["init", str(tmp_path), "--chapters"]) == 2
    assert (tmp_path / "chapters" / "mixing.md").read_text() == "# Mine"
