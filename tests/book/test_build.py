"""Real builds of a book cut down to chapter 1, which takes a fraction of the time."""

import os
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import yaml

from srlib.book import build as building
from srlib.book.layout import BOOK_ROOT, BUNDLED_DATA, CHAPTERS
from srlib.cli import main
from srlib.output import files_under

COMPONENTS = (BUNDLED_DATA / "sardine" / "components.csv").read_text()


def data_folder(folder, components, settings="[mixing]\nreplicates = 20\n"):
    (folder / "sardine").mkdir(parents=True)
    (folder / "sardine" / "components.csv").write_text(components)
    (folder / "settings.toml").write_text(settings)
    return str(folder)


def snapshot(folder):
    return {name: (folder / name).read_bytes() for name in files_under(folder)}


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    root, out = tmp_path_factory.mktemp("book"), tmp_path_factory.mktemp("out")
    for folder in ("_static", "chapters", "docs"):
        shutil.copytree(BOOK_ROOT / folder, root / folder)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(BOOK_ROOT / name, root)
    for page in [*root.glob("docs/*.md"), *(root / "chapters" / f"{name}.md" for name in CHAPTERS)]:
        page.write_text(f"# {page.stem}\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(building, "BOOK_ROOT", root)
        patch.setattr(building, "CHAPTERS", ["mixing"])
        data = data_folder(tmp_path_factory.mktemp("data"), COMPONENTS)
        assert main(["build", "--data", data, "--out", str(out)]) == 0
        yield out


@pytest.fixture
def out(first_build, tmp_path):
    return shutil.copytree(first_build, tmp_path / "out")


def test_an_appended_year_reaches_the_page_the_scorecard_and_what_changed(out, tmp_path):
    page = out / "html" / "chapters" / "mixing.html"
    assert "32 years, 1983–2014" in page.read_text("utf-8")
    assert set(pd.read_csv(out / "results" / "scorecard.csv")["status"]) == {"reproduced", "corrected"}
    before = snapshot(out / "results")
    (out / "html" / "notes.txt").write_text("mine")

    data = data_folder(tmp_path / "data", COMPONENTS + "2015,12.5,3.1,60.2,300.4\n")
    assert main(["build", "--data", data, "--out", str(out)]) == 0

    assert "33 years, 1983–2015" in page.read_text("utf-8")
    assert set(pd.read_csv(out / "results" / "scorecard.csv")["status"]) == {"changed"}
    after = snapshot(out / "results")
    assert [name for name in before if name.startswith("mixing_") and before[name] == after[name]] == []
    assert "The data differ in sardine." in page.with_name("what_changed.html").read_text("utf-8")
    assert "Mean p, uniform prior" in (out / "results" / "what_changed_changed.csv").read_text("utf-8")
    assert (out / "html" / "notes.txt").read_text() == "mine"


def test_bad_data_stop_the_build_before_any_notebook(out, tmp_path, capsys):
    before = snapshot(out)
    data = data_folder(tmp_path / "data", COMPONENTS.replace("108.81", "about 100"))
    assert main(["build", "--data", data, "--out", str(out)]) == 2
    said = capsys.readouterr()
    assert "components.csv" in said.err
    assert "west_ssb" in said.err
    assert "started" not in said.out
    assert snapshot(out) == before


def test_a_failing_page_leaves_the_last_good_book(out, tmp_path, monkeypatch, capsys):
    before = snapshot(out)
    monkeypatch.setattr(building, "check_inputs", lambda data: None)
    data = data_folder(tmp_path / "data", COMPONENTS.replace("108.81", "about 100"))
    assert main(["build", "--data", data, "--out", str(out)]) == 2
    said = capsys.readouterr()
    assert "mixing: started" in said.out
    assert "Traceback" not in said.err
    assert snapshot(out) == before


def test_an_interrupted_build_leaves_the_last_good_book(out):
    before = snapshot(out)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("srlib.book.execute.time.sleep", interrupt_once())
        assert main(["build", "--out", str(out)]) == 130
    assert snapshot(out) == before


def interrupt_once():
    pending = [KeyboardInterrupt]

    def sleep(seconds):
        if pending:
            raise pending.pop()

    return sleep


def test_someone_elses_site_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "html").mkdir()
    (tmp_path / "html" / "index.html").write_text("mine")
    assert main(["build", "--out", str(tmp_path)]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert snapshot(tmp_path) == {"html/index.html": b"mine"}


def test_a_missing_browser_is_reported_before_the_build(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SRLIB_BROWSER", str(tmp_path / "absent"))
    assert main(["build", "--pdf", "--out", str(tmp_path)]) == 2
    assert "SRLIB_BROWSER" in capsys.readouterr().err


def test_a_changed_input_value_fails_nbval(tmp_path):
    data = data_folder(tmp_path, COMPONENTS.replace("1990,8.88", "1990,18.88"), settings="")
    command = [sys.executable, "-m", "pytest", "chapters/mixing.md", "-x", "-p", "no:cacheprovider"]
    finished = subprocess.run(
        command, cwd=BOOK_ROOT, env={**os.environ, "SRLIB_DATA": data}, capture_output=True, errors="replace"
    )
    assert finished.returncode == 1
    assert "Cell outputs differ" in finished.stdout


def test_the_wheel_carries_the_whole_book(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.run(command, cwd=BOOK_ROOT, check=True, capture_output=True)
    carried = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    contents = yaml.safe_load((BOOK_ROOT / "_toc.yml").read_text())
    pages = [contents["root"], *(entry["file"] for part in contents["parts"] for entry in part["chapters"])]
    needed = ["_config.yml", "_toc.yml", "_static/srlib.css", *(f"{page}.md" for page in pages)]
    needed += [f"data/{name}" for name in files_under(BUNDLED_DATA)]
    stored = {f"srlib/{name}" for name in files_under(BOOK_ROOT / "srlib") if "__pycache__" not in name}
    assert ({f"srlib/_book/{name}" for name in needed} | stored) - carried == set()
