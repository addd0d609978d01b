import pandas as pd
import pytest

from srlib import DataNotice, InputError
from srlib.book import DataFolder
from srlib.book.checks import check_inputs
from srlib.book.layout import BUNDLED_DATA
from srlib.cli import main


@pytest.fixture
def sardine(tmp_path):
    (tmp_path / "sardine").mkdir()
    return pd.read_csv(BUNDLED_DATA / "sardine" / "components.csv")


def test_a_fresh_copy_passes_its_checks_and_counts_as_the_bundled_data(tmp_path):
    main(["init", str(tmp_path)])
    data = DataFolder(tmp_path)
    check_inputs(data)
    assert data.user_sources
    assert all(data.is_bundled(name) for name in data.user_sources)
    assert data.settings("mixing") == DataFolder().settings("mixing")


@pytest.mark.parametrize("saved_as", ["german.csv", "excel"])
def test_the_same_values_saved_another_way_are_unchanged(tmp_path, sardine, saved_as):
    if saved_as == "excel":
        sardine.to_excel(tmp_path / "sardine" / "Components.xlsx", index=False)
    else:
        path = tmp_path / "sardine" / "components.csv"
        sardine[::-1].to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    assert DataFolder(tmp_path).is_bundled("sardine")


def test_one_changed_value_is_a_change(tmp_path, sardine):
    sardine.loc[5, "west_ssb"] += 0.01
    sardine.to_csv(tmp_path / "sardine" / "components.csv", index=False)
    data = DataFolder(tmp_path)
    assert not data.is_bundled("sardine")
    assert "Table A.1" not in data.source("sardine").origin


def test_two_versions_of_a_table_are_not_chosen_between(tmp_path, sardine):
    sardine.to_csv(tmp_path / "sardine" / "components.csv", index=False)
    sardine.to_excel(tmp_path / "sardine" / "components.xlsx", index=False)
    with pytest.raises(InputError, match="both"):
        DataFolder(tmp_path).path("sardine", "components.csv")


def test_a_stand_in_cannot_be_relabelled_as_real(tmp_path):
    main(["init", str(tmp_path)])
    sources = tmp_path / "sources.toml"
    stand_ins = [name for name, s in DataFolder(tmp_path).user_sources.items() if s.kind == "simulated"]
    sources.write_text(sources.read_text("utf-8").replace('"simulated"', '"real"'), "utf-8")
    assert {DataFolder(tmp_path).source(name).kind for name in stand_ins} == {"simulated"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_left_out_keep_their_bundled_values(tmp_path, encoding):
    (tmp_path / "settings.toml").write_text("# é\r\n[mixing]\r\nalpha_max = 20\r\n", encoding, newline="")
    settings = DataFolder(tmp_path).settings("mixing")
    assert (settings.alpha_max, settings.last_year) == (20, "latest")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mixing]\nalpha_mx = 3", "alpha_mx: unknown key. Did you mean 'alpha_max'"),
        ("[mixin]\nseed = 3", "Did you mean 'mixing'"),
        ("alpha_max = 3", r"belongs under \[mixing\]"),
        ("[mixing]\nseed = '3'", "seed: should be a valid integer"),
        ("[mixing]\nlast_year = 'last'", "'latest'"),
        ("[mixing]\ndoubtful_years = [1983, true]", r"doubtful_years\[2\]"),
        ("[mixing]\nalpha_max = nan", "finite"),
        ("[[mixing.priors]]\nname = 'a'\ndistribution = 'normal'", "Did you mean 'norm'"),
        ("[[mixing.priors]]\nname = 'a'\ndistributon = 'norm'", "Did you mean 'distribution'"),
        ("[[mixing.priors]]\nname = 'a'\ndistribution = 'beta'", "takes the parameters a, b"),
        ("[[mixing.priors]]\nname = 'a'\npoints = [[0, 0], [1, 0]]", "positive at one"),
        ("[mixing]\nalpha_max = 0,5", "not valid TOML"),
        ("format_version = 2", "newer srlib"),
    ],
)
def test_a_bad_setting_names_the_key_and_the_cure(tmp_path, text, message):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        DataFolder(tmp_path).settings("mixing")


def test_a_misnamed_data_set_is_not_passed_over_in_silence(tmp_path):
    (tmp_path / "sardines").mkdir()
    with pytest.raises(InputError, match="Did you mean 'sardine'"):
        check_inputs(DataFolder(tmp_path))
    (tmp_path / "settings.toml").write_text("")
    with pytest.warns(DataNotice, match="Did you mean 'sardine'"):
        check_inputs(DataFolder(tmp_path))
