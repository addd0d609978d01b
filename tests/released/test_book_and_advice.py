"""What 89ba19c added still works: the book's interface, reference points, and copies of its chapters."""

import json
import os
import zipfile

import pytest
from released import book_and_advice as release
from released import interface
from released.test_promises import assert_kept, leaves

from srlib.book.checks import run_input_cells
from srlib.book.contents import contents
from srlib.book.data_folder import DataFolder
from srlib.cli import main

RELEASED = json.loads((release.HERE / "interface.json").read_text(encoding="utf-8"))
CHAPTERS = ["mixing", "robustness", "year_classes", "two_step", "calibration", "does_it_matter", "own_stock"]
# The rules behind these were wrong in the release.
CORRECTED = {"by_convention", "notes"}


def test_every_public_name_takes_the_same_arguments():
    for name, was in RELEASED["names"].items():
        assert_kept(was, release.described(name), name)


@pytest.mark.filterwarnings("ignore::srlib.SrlibWarning")
@pytest.mark.parametrize("title", RELEASED["examples"])
def test_an_example_of_the_manual_gives_the_same_results(title, tmp_path):
    was, now = RELEASED["examples"][title], release.run_example(title, tmp_path)
    for name, members in was["members"].items():
        assert set(members) <= set(now["members"][name]), name
    assert now["values"] == pytest.approx(was["values"], rel=1e-4)


@pytest.mark.parametrize("command", RELEASED["options"])
def test_a_command_takes_the_same_options(command):
    was, now = RELEASED["options"][command], interface.options(command)
    for flag, (words, choices, default, required) in was.items():
        assert (now[flag][0], now[flag][2]) == (words, default), flag
        assert required or not now[flag][3], flag
        assert not now[flag][1] or set(choices) <= set(now[flag][1]), flag
    assert [flag for flag in now.keys() - was.keys() if now[flag][3]] == []


def test_reference_points_prints_the_same_json():
    was, now = leaves(RELEASED["reference-points"]), leaves(release.reference_points_json())
    assert [path for path in was.keys() - now.keys() if path[0] != "notes"] == []
    for path, value in was.items():
        if isinstance(value, float) and path[0] not in CORRECTED:
            assert now[path] == pytest.approx(value, rel=1e-4), path


@pytest.fixture
def copy(tmp_path):
    """A folder from the release's `srlib init --chapters`, with one chapter edited."""
    with zipfile.ZipFile(release.HERE / "copy.zip") as archive:
        archive.extractall(tmp_path / "mine")
    with (tmp_path / "mine" / "chapters" / "own_stock.md").open("a", encoding="utf-8") as chapter:
        chapter.write("\n## Our addition\n\nWe fitted {eval}`best.n` pairs.\n")
    return tmp_path / "mine"


def test_each_copied_chapter_reads_its_inputs(copy):
    for entry in contents(copy):
        if entry.name in CHAPTERS:
            assert entry.path.is_relative_to(copy)
            assert run_input_cells(entry, DataFolder(copy))["page"].name == entry.name


def test_an_edited_copy_builds_with_the_released_contents(copy, tmp_path):
    """Only the edited chapter and the summary pages run, unless SRLIB_TEST_EVERY_COPY is set."""
    for name in [] if os.environ.get("SRLIB_TEST_EVERY_COPY") else CHAPTERS[:-1]:
        (copy / "chapters" / f"{name}.md").write_text(f"# {name}\n", encoding="utf-8")
    assert main(["build", "--data", str(copy), "--out", str(tmp_path / "out")]) == 0
    page = (tmp_path / "out" / "html" / "chapters" / "own_stock.html").read_text(encoding="utf-8")
    assert "We fitted 32 pairs." in page
