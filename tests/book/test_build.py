"""Real builds of a book cut down to one small chapter: the manual's own example, and a reader's additions."""

import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from io import StringIO
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest
import yaml
from book.stocks import TABLE_A1, data_folder
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from srlib.book import build as building
from srlib.book.execute import executed
from srlib.book.layout import BOOK_ROOT, BUNDLED_DATA
from srlib.cli import main
from srlib.output import files_under, staging_beside

EXAMPLE = (BOOK_ROOT / "docs" / "editing.md").read_text("utf-8").split("````")[1].removeprefix("markdown\n")
ADDITIONS = """
## More

```{code-cell} ipython3
:tags: [inputs]

import srlib.book

srlib.book.Page("checks").data_set("sardine").read("components.csv");
```

```{code-cell} ipython3
page.headlines({"Slope": fit.parameters["alpha"]})
page.table(fit.summary, "the_fit", "The *estimates*.")
```

```{figure} picture.png
:name: mine
A reader's picture, after {numref}`figure-per_spawner-ricker` and {numref}`table-per_spawner-the_fit`.
```
"""
# Recruits per spawner rise with biomass, so the Ricker curve has no peak in the data.
NO_PEAK = pd.read_csv(StringIO(TABLE_A1)).eval("west_recruits = west_ssb**1.2 * (9 + year % 3) / 200")
NO_PEAK = NO_PEAK.to_csv(index=False)
TOC = """format: jb-book
root: chapters/introduction
parts:
  - {caption: Chapters, numbered: 1, chapters: [{file: chapters/per_spawner}, {file: chapters/jupyter}]}
  - {caption: This build, chapters: [{file: chapters/what_changed}]}
"""


def small_book(folder, components=TABLE_A1):
    chapters = data_folder(folder, components) / "chapters"
    chapters.mkdir()
    (folder / "_toc.yml").write_text(TOC)
    (chapters / "introduction.md").write_text("# Mine\n\n```{chapter-cards}\n```\n")
    (chapters / "per_spawner.md").write_text(EXAMPLE + ADDITIONS, encoding="utf-8")
    shutil.copy(BOOK_ROOT / "docs" / "images" / "local_optima.png", chapters / "picture.png")
    cells = [new_markdown_cell("# From Jupyter"), new_code_cell("print(f'{6 * 7} fish')")]
    nbformat.write(new_notebook(cells=cells), chapters / "jupyter.ipynb")
    return str(folder)


def snapshot(folder):
    return {name: (folder / name).read_bytes() for name in files_under(folder)}


def words(out, name):
    article = (out / "html" / "chapters" / f"{name}.html").read_text("utf-8").partition("<article")[2]
    return " ".join(re.sub("<[^>]*>", "", article.partition("</article>")[0]).split())


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    assert main(["build", "--data", small_book(tmp_path_factory.mktemp("data")), "--out", str(out)]) == 0
    return out


@pytest.fixture
def out(first_build, tmp_path):
    return shutil.copytree(first_build, tmp_path / "out")


def test_a_readers_pages_are_run_numbered_and_given_cards(first_build):
    assert "42 fish" in words(first_build, "jupyter")
    page = words(first_build, "per_spawner")
    assert "Figure 1.1 The fitted curve." in page
    assert "Figure 1.2 A reader’s picture, after Figure 1.1 and Table 1.1." in page
    assert "Table 1.1 The *estimates*." in page
    sentence = re.search(r"The Ricker curve of South African sardine.*? slope of 0\.\d+\.", page)[0]
    assert f"How productive is the stock when it is small? {sentence}" in words(first_build, "introduction")
    assert "compared with the bundled data" in words(first_build, "what_changed")
    assert "It peaks within the range of the data." in page
    assert "do not reach its peak" not in page


def test_a_downloaded_notebook_runs_anywhere_and_shows_its_values(first_build, tmp_path):
    notebook = nbformat.read(first_build / "html" / "_sources" / "chapters" / "per_spawner.ipynb", 4)
    NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", ()) if "data" in output]
    assert any("starts with a slope of 0." in data.get("text/markdown", "") for data in shown)
    assert sum("image/png" in data for data in shown) == 1


def test_a_rebuild_is_compared_with_the_last_and_keeps_the_users_files(out, tmp_path, monkeypatch):
    (out / "html" / "notes.txt").write_text("mine")
    small_book(tmp_path / "data", NO_PEAK)
    (tmp_path / "data" / "settings.toml").write_text("")
    monkeypatch.chdir(tmp_path / "data")
    assert main(["build", "--out", str(out)]) == 0
    changed = words(out, "what_changed")
    assert "1 of the 1 headline results changed, compared with the build of" in changed
    assert "Withdrawn: It peaks within the range of the data. Now: The data do not reach its peak." in changed
    assert "It peaks" not in words(out, "per_spawner")
    assert (out / "html" / "notes.txt").read_text() == "mine"


def test_a_preview_runs_only_its_pages_and_leaves_the_book_alone(out, tmp_path, capsys):
    before = snapshot(out)
    assert (
        main(["build", "--data", small_book(tmp_path / "data"), "--out", str(out), "--only", "jupyter"]) == 0
    )
    assert "per_spawner" not in capsys.readouterr().out
    assert "42 fish" in words(out / "preview", "jupyter")
    assert {name: content for name, content in snapshot(out).items() if name in before} == before


def test_plain_jupyter_book_guards_findings_too(tmp_path):
    book = Path(small_book(tmp_path / "book", NO_PEAK))
    shutil.copy(BOOK_ROOT / "_config.yml", book)
    shutil.copy(BOOK_ROOT / "chapters" / "references.bib", book / "chapters")
    (book / "_toc.yml").write_text("format: jb-book\nroot: chapters/per_spawner\n")
    command = [sys.executable, "-c", building._JUPYTER_BOOK, "build", str(book)]
    subprocess.run(command, env=os.environ | {"SRLIB_DATA": str(book)}, check=True, capture_output=True)
    page = words(book / "_build", "per_spawner")
    assert "The data do not reach its peak." in page
    assert "It peaks" not in page


def test_a_killed_build_takes_its_workers_with_it_and_the_next_clears_up(tmp_path):
    data, out, note = Path(small_book(tmp_path / "data")), tmp_path / "books" / "out", tmp_path / "pids"
    worker = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'])"
    cell = f"import os, pathlib, subprocess, sys, time\nworker = {worker}\n"
    cell += f"pathlib.Path({str(note)!r}).write_text(f'{{os.getpid()}} {{worker.pid}}')\ntime.sleep(300)"
    nbformat.write(new_notebook(cells=[new_code_cell(cell)]), data / "chapters" / "jupyter.ipynb")
    options = ["build", "--data", str(data), "--out", str(out), "--only", "jupyter"]
    with subprocess.Popen([sys.executable, "-m", "srlib", *options], stdout=subprocess.DEVNULL) as build:
        assert eventually(lambda: note.is_file() and note.read_text())
        build.kill()
    assert eventually(lambda: not any(map(is_running, map(int, note.read_text().split()))))
    left = [*tmp_path.glob("books/**/source")]
    with staging_beside(out):
        assert left and not left[0].exists()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE


def test_bad_data_stop_the_build_before_any_notebook(out, tmp_path, capsys):
    before = snapshot(out)
    data = small_book(tmp_path / "data", TABLE_A1.replace("108.81", "about 100"))
    assert main(["build", "--data", data, "--out", str(out)]) == 2
    said = capsys.readouterr()
    assert "components.csv" in said.err
    assert "west_ssb" in said.err
    assert "started" not in said.out
    assert snapshot(out) == before


def test_a_failing_page_leaves_the_last_good_book(out, tmp_path, monkeypatch, capsys):
    before = snapshot(out)
    monkeypatch.setattr(building, "check_inputs", lambda *_: None)
    data = small_book(tmp_path / "data", TABLE_A1.replace("108.81", "about 100"))
    assert main(["build", "--data", data, "--out", str(out)]) == 2
    said = capsys.readouterr()
    assert "per_spawner: started" in said.out
    assert "Traceback" not in said.err
    assert snapshot(out) == before


def test_an_interrupted_build_leaves_the_last_good_book(out, tmp_path):
    before = snapshot(out)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("srlib.book.execute.time.sleep", interrupt_once())
        assert main(["build", "--data", small_book(tmp_path / "data"), "--out", str(out)]) == 130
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
    data = str(data_folder(tmp_path, TABLE_A1.replace("1990,8.88", "1990,18.88")))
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
    needed += [f"chapters/support/{path.name}" for path in BOOK_ROOT.glob("chapters/support/*.py")]
    needed += [f"data/{name}" for name in files_under(BUNDLED_DATA)]
    stored = {f"srlib/{name}" for name in files_under(BOOK_ROOT / "srlib") if "__pycache__" not in name}
    assert ({f"srlib/_book/{name}" for name in needed} | stored) - carried == set()


def test_a_kernel_that_dies_as_it_starts_is_started_again(tmp_path, monkeypatch):
    usual, faults = AsyncKernelManager.format_kernel_cmd, [[sys.executable, "-c", "raise SystemExit(1)"]]
    monkeypatch.setattr(
        AsyncKernelManager, "format_kernel_cmd", lambda *a, **k: faults.pop() if faults else usual(*a, **k)
    )
    monkeypatch.setattr("atexit.register", lambda function: function)  # nbclient would tidy up twice
    nbformat.write(new_notebook(cells=[new_code_cell("print(6 * 7)")]), tmp_path / "page.ipynb")
    assert executed(tmp_path / "page.ipynb").cells[0].outputs[0].text == "42\n"
    assert not faults
