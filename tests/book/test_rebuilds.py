"""Real builds from a data folder of the first release: with two more years, and with another stock.

The two chapters that read other data sets and take longest are left empty here, as is the manual.
"""

import html
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from book.stocks import OTHER_SOURCES, TABLE_A1, TWO_MORE_YEARS, data_folder, other_stock

from srlib.book.contents import contents
from srlib.cli import main

RELEASED = Path(__file__).with_name("released_data")
ON_THE_SERIES = ("mixing", "two_step", "does_it_matter", "reference_points", "own_stock")
ON_OTHER_DATA = ("calibration", "many_stocks")


def build(folder, components, sources=None):
    data, out = folder / "data", folder / "out"
    main(["init", str(data)])
    shutil.copytree(RELEASED, data, dirs_exist_ok=True)
    data_folder(data, components)
    if sources:
        text = (data / "sources.toml").read_text("utf-8")
        text = text[: text.index("[sardine]")] + sources + text[text.index("[published]") :]
        (data / "sources.toml").write_text(text, "utf-8")
    for page in contents():
        if page.name in ("robustness", "year_classes") or page.document.startswith("docs/"):
            path = data / f"{page.document}.md"
            path.parent.mkdir(exist_ok=True)
            headings = re.findall(r"^## .*", page.text, re.MULTILINE)
            path.write_text("\n\n".join([f"# {page.title}", *headings]), "utf-8")
    assert main(["build", "--data", str(data), "--out", str(out)]) == 0
    return out


def words(out, name, section=""):
    """A page, or one section of it, as it is read: without its code."""
    page = (out / "html" / "chapters" / f"{name}.html").read_text("utf-8")
    page = page.partition('<article class="bd-article">')[2].partition("</article>")[0]
    if section:
        page = next(part for part in page.split("<h2>") if part.startswith(section))
    page = re.sub(r"<(pre|script)\b.*?</\1>", "", page, flags=re.DOTALL)
    page = page.replace("</td>", " ").replace("</tr>", "| ")
    return re.sub(r"[ \n]+", " ", html.unescape(re.sub("<[^>]*>", "", page)))


@pytest.fixture(scope="module")
def appended(tmp_path_factory):
    return build(tmp_path_factory.mktemp("appended"), TABLE_A1 + TWO_MORE_YEARS)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    return build(tmp_path_factory.mktemp("other"), other_stock(), OTHER_SOURCES)


def test_the_scorecard_stands_still(appended, other):
    first, second = (pd.read_csv(out / "results" / "scorecard.csv") for out in (appended, other))
    pd.testing.assert_frame_equal(first, second)
    counts = first["status"].value_counts()
    assert "failed" not in counts
    # Chapters 1 and 5 reproduced 126 and 21 rows in the first release.
    assert counts["reproduced"] >= 147


@pytest.mark.parametrize("name", ["mixing", "two_step", "calibration"])
def test_the_check_of_each_paper_stands_still(appended, other, name):
    first, second = (
        re.sub(r"(Table|Figure) \d+\.\d+", "", words(out, name, "Checking the paper"))
        for out in (appended, other)
    )
    assert len(first) > 1000
    assert first == second


def test_appended_years_reach_the_results_and_what_changed(appended):
    assert "34 years, 1983–2016" in words(appended, "mixing")
    assert "1984–2016" in words(appended, "two_step")
    for name in ("mixing", "two_step"):
        assert "the headline results on each" in words(appended, name, "Results")
    changed = words(appended, "what_changed")
    assert "compared with the bundled data" in changed
    assert "Last year of the series 2014 2016" in changed
    assert "Data that differ: South African sardine, west and south components (edited)." in changed


@pytest.mark.parametrize("name", ON_THE_SERIES)
def test_another_stock_is_shown_under_its_own_name_units_and_years(other, name):
    page = words(other, name)
    assert "Invented herring <b>of *the* $Sound$</b>" in page
    assert "1961–2004" in page
    assert not re.search(r"\b0\.0+ (billion|thousand)|\bnan\b|(\d{3}\u202f){3}\d{3}", page)


@pytest.mark.parametrize("name", [*ON_THE_SERIES, "calibration"])
def test_no_inline_value_runs_into_the_next_sentence(appended, name):
    page = (appended / "html" / "chapters" / f"{name}.html").read_text("utf-8")
    paragraphs = re.findall("<p>(.*?)</p>", page, re.DOTALL)
    assert len(paragraphs) > 10
    assert not re.findall(r"\w+\.[A-Z][a-z]*\s", re.sub("<code.*?</code>|<[^>]*>", "", " ".join(paragraphs)))


def test_the_front_page_has_a_card_for_each_chapter_on_the_new_stock(other):
    front = (other / "html" / "chapters" / "introduction.html").read_text("utf-8")
    cards = front.partition('class="sr-cards')[2].partition("<section")[0]
    assert cards.count("<img") == cards.count("sr-card-question") == len(ON_THE_SERIES) + len(ON_OTHER_DATA)
    assert "of the offshore spawners feed it" in words(other, "introduction")
