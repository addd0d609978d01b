import json
import shutil

import pandas as pd
import pytest

from srlib import InputError, output
from srlib.cli import main


def write(target, files, kind="report"):
    with output.replace_folder(target, kind) as staging:
        for name, text in files.items():
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def contents(folder):
    return {
        name: (folder / name).read_text() for name in output.files_under(folder) if name != output.MANIFEST
    }


def test_replaces_its_own_files_and_keeps_the_users(tmp_path):
    write(tmp_path, {"a.txt": "1", "old/b.txt": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, {"a.txt": "2"})
    assert contents(tmp_path) == {"a.txt": "2", "notes.txt": "mine"}
    assert not (tmp_path / "old").exists()


@pytest.mark.parametrize("written_before", [False, True])
def test_a_users_file_in_the_way_is_refused(tmp_path, written_before):
    if written_before:
        write(tmp_path, {"a.txt": "1"})
    (tmp_path / "a.txt").write_text("mine")
    with pytest.raises(InputError, match=r"a\.txt would be overwritten"):
        write(tmp_path, {"a.txt": "2", "b.txt": "2"})
    assert contents(tmp_path) == {"a.txt": "mine"}


def test_a_failure_leaves_no_folder(tmp_path):
    with pytest.raises(KeyboardInterrupt), output.replace_folder(tmp_path / "new", "report") as staging:
        (staging / "half.txt").write_text("1")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("failing_move", range(6))
def test_a_move_that_fails_is_rolled_back(tmp_path, monkeypatch, failing_move):
    write(tmp_path, {"a.txt": "1", "b.txt": "1"})
    move, calls = shutil.move, iter(range(100))

    def locked_once(source, destination):
        if next(calls) == failing_move:
            raise PermissionError("open in another program")
        move(source, destination)

    monkeypatch.setattr(shutil, "move", locked_once)
    with pytest.raises(PermissionError):
        write(tmp_path, {"a.txt": "2", "c.txt": "2"})
    assert contents(tmp_path) == {"a.txt": "1", "b.txt": "1"}
    assert output.untouched_files(tmp_path, "report") == ["a.txt", "b.txt"]


def test_a_manifest_cannot_claim_files_outside_its_folder(tmp_path):
    write(tmp_path / "out", {"a.txt": "1"})
    (tmp_path / "precious.txt").write_text("1")
    path = tmp_path / "out" / output.MANIFEST
    manifest = json.loads(path.read_text())
    manifest["files"]["../precious.txt"] = manifest["files"]["a.txt"]
    path.write_text(json.dumps(manifest))
    write(tmp_path / "out", {"a.txt": "2"})
    assert (tmp_path / "precious.txt").exists()


def test_one_kind_of_output_never_replaces_another(tmp_path):
    write(tmp_path, {"a.txt": "1"}, kind="data folder")
    with pytest.raises(InputError, match="holds srlib's data folder"):
        write(tmp_path, {"b.txt": "1"})


def test_csv_keeps_text_as_text_and_numbers_whole(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-0.5", "cod"], "value": [-1 / 3, 1e-300, 2.0, 3.0]})
    output.write_csv(table, tmp_path / "table.csv")
    back = pd.read_csv(tmp_path / "table.csv")
    assert back["'=name"].tolist() == ["'=1+1", "'@x", "-0.5", "cod"]
    assert back["value"].tolist() == table["value"].tolist()


def test_init_never_overwrites_an_edited_file(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    table = tmp_path / "sardine" / "components.csv"
    table.write_text("edited")
    assert main(["init", str(tmp_path)]) == 2
    assert "components.csv" in capsys.readouterr().err
    assert table.read_text() == "edited"
