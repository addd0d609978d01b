"""A build on an invented assessment and its baseline, with one small chapter for "Your stock"."""

import re
import tomllib

import docx
import numpy as np
import pandas as pd
import pytest
from book.in_process import run_chapter

from srlib import InputError
from srlib.book import your_stock
from srlib.cli import main

TITLE = "Cod <b>of *the* $Sound$</b> \\(x\\)"
CHAPTER = """# Recruitment

```{code-cell} ipython3
import srlib
from srlib.book import Page

page = Page("own_stock")
yours = page.assessment
fit = srlib.fit(yours.pairs, "ricker")
page.rests_on("Invented pairs")
page.table(yours.choices, "choices", "The choices.")
page.figure(fit.plot(), "fit", "The curve.", "Points and a line.")
```

::::{admonition} How long is the series?
:class: answer

:::{finding} fit.n < 28
It is short, with {eval}`fit.n` pairs.
:::
:::{otherwise}
{eval}`yours.title` has {eval}`fit.n` pairs.
:::
::::

## Method

As in {cite:t}`marsh2021`, {numref}`figure-own_stock-fit` follows {eq}`ricker`, with $\\beta > 0$.

```{math}
:label: ricker
R = \\alpha S e^{-\\beta S}
```

## On screen

:::{container} book-only
Edit the cell above.
:::
"""
LACKING = """# Advice

```{code-cell} ipython3
from srlib.book import Lacking, Page

page = Page("does_it_matter")
raise Lacking(f"No *weights* for {page.assessment.title}.")
```

Never shown: {eval}`1 / 0`.
"""
TOC = """format: jb-book
root: chapters/introduction
parts:
  - {caption: Papers, numbered: 1, chapters: [{file: chapters/first}]}
  - caption: Your stock
    numbered: 1
    chapters: [{file: chapters/own_stock}, {file: chapters/does_it_matter}, {file: chapters/what_changed}]
  - {caption: This build, chapters: [{file: chapters/references}]}
"""
QUICK = "[reference_points]\nreplicates = 100\nyears = 60\nhistories = 20\ncurves = ['beverton_holt']\n"


def invented(years=30):
    """A simulated stock of four ages, fished down and rebuilt."""
    rng, numbers, rows = np.random.default_rng(1), np.array([1000.0, 550, 350, 450]), []
    ages = pd.DataFrame({"age": range(1, 5), "m": 0.3, "maturity": [0, 0.4, 1, 1]})
    ages["stock_weight"] = [0.2, 0.6, 1.2, 2.2]
    for year in range(years):
        f = np.array([0.1, 0.3, 0.5, 0.5]) * (1.1 - np.cos(year / 4.6))
        rows.append(ages.assign(year=1991 + year, numbers=numbers, f=f))
        ssb, alive = numbers @ (ages["stock_weight"] * ages["maturity"]), numbers * np.exp(-f - 0.3)
        numbers = np.array([1200 * ssb / (200 + ssb) * rng.lognormal(0, 0.25), *alive[:2], alive[2:].sum()])
    return pd.concat(rows).round(4)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assessments")
    invented().to_csv(folder / "new.csv", index=False)
    invented(28).eval("numbers = numbers / 1000").to_csv(folder / "old.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def built(files, tmp_path_factory):
    data = tmp_path_factory.mktemp("my data")
    assert (
        main(["init", str(data), "--assessment", str(files / "new.csv"), "--fbar", "2-4", "--title", TITLE])
        == 0
    )
    with (data / "settings.toml").open("a", encoding="utf-8") as settings:
        settings.write(f"simulated = true\n{QUICK}")
    (data / "chapters").mkdir()
    first = "# First\n\n:::{admonition} Why?\n:class: answer\nBecause.\n:::\n"
    pages = {"introduction": "# Mine\n\n```{chapter-findings}\n```\n", "first": first}
    for name, text in (pages | {"own_stock": CHAPTER, "does_it_matter": LACKING}).items():
        (data / "chapters" / f"{name}.md").write_text(text, encoding="utf-8")
    (data / "_toc.yml").write_text(TOC)
    options = ["--data", str(data), "--out", str(data / "_build"), "--baseline", str(files / "old.csv")]
    assert main(["build", *options, "--docx"]) == 0
    return data / "_build" / "html"


def words(site, name):
    article = (site / "chapters" / f"{name}.html").read_text("utf-8").partition("<article")[2]
    prose = re.sub(r"<(pre|script)\b.*?</\1>", "", article.partition("</article>")[0], flags=re.DOTALL)
    return " ".join(re.sub("<[^>]*>", " ", prose).split())


def test_the_front_page_leads_with_the_stock_and_names_the_evidence(built):
    front = words(built, "introduction")
    assert front.index("Invented pairs") < front.index("29 pairs") < front.index("Because.")
    assert "Cod &lt;b&gt;of *the* $Sound$" in front


def test_a_page_that_lacks_something_says_so_and_the_book_goes_on(built):
    assert "What this chapter lacks No *weights* for Cod" in words(built, "does_it_matter")
    assert "Never shown" not in words(built, "does_it_matter")


def test_the_update_names_the_new_years_the_units_and_the_lapsed_finding(built):
    page = words(built, "what_changed")
    assert "Years added: 2019–2020. Dropped: none. Revised by more than 0.5%: none." in page
    assert "biomass is multiplied by 1000" in page
    assert "Withdrawn: It is short, with 27 pairs." in page
    assert "The change is within sampling error." in page
    causes = pd.read_csv(built / "results" / "what_changed_causes.csv", index_col=0)["Its part"]
    assert causes["New years"] != 0
    assert not causes[["Revised history", "Biology", "Blim"]].any()


def test_the_word_document_has_structure_and_provenance_and_no_code(built):
    document = docx.Document(built / "your_stock.docx")
    styled = {}
    for paragraph in document.paragraphs:
        text = "".join(node.text for node in paragraph._p.iter("{*}t"))
        styled.setdefault(paragraph.style.name.lower(), []).append(text.replace("\xa0", " "))
    text = " ".join(words for paragraphs in styled.values() for words in paragraphs)
    assert styled["title"] == [TITLE]
    assert [heading.lstrip("0123456789") for heading in styled["heading 1"]] == [
        *("Recruitment", "Advice", "What changed", "References", "How this document was made")
    ]
    assert styled["table caption"][0].startswith("Table 1: The choices.")
    assert styled["image caption"][0] == "Figure 1: The curve. Simulated data."
    assert "Figure 1 follows (1)" in text
    assert f"{TITLE} has 29 pairs." in text
    assert "Review of the recruitment dynamic" in text
    assert document.tables[0].cell(0, 0).text == "Choice"
    assert list(document.element.iter("{*}oMathPara"))
    assert not re.search("import |page\\.|On screen|Edit the cell|CSV|headline results", text)
    made_from = {row.cells[0].text: row.cells[1].text for table in document.tables[-2:] for row in table.rows}
    assert (made_from["seed"], made_from["fbar"]) == ("1", "2, 4")
    assert [name.rpartition("/")[2] for name in made_from if ".csv" in name] == ["new.csv", "old.csv"]


def test_init_writes_each_choice_and_quotes_its_next_command(files, tmp_path, capsys):
    folder, options = tmp_path / "my stock", ["--assessment", str(files / "new.csv"), "--fbar", "2-4"]
    assert main(["init", str(folder), *options]) == 0
    assert re.search("--data ['\"].*my stock['\"]", capsys.readouterr().out)
    written = (folder / "settings.toml").read_text("utf-8")
    table = tomllib.loads(written)["assessment"]
    assert (folder / table["path"]).samefile(files / "new.csv")
    assert (table["fbar"], table["biology_years"], table["blim"] > 0) == ([2, 4], 10, True)
    assert main(["init", str(folder), *options]) == 2
    assert (folder / "settings.toml").read_text("utf-8") == written


def test_an_unchanged_stock_gives_nothing_changed(files, tmp_path):
    path = (files / "new.csv").as_posix()
    (tmp_path / "settings.toml").write_text(
        f"[assessment]\npath = '{path}'\nbaseline = '{path}'\nfbar = [2, 4]\n{QUICK}"
    )
    text = run_chapter("what_changed", tmp_path, tmp_path / "out").text
    assert "Nothing changed: the two assessments" in text
    assert "Exceeds it" not in text


def test_a_file_of_pairs_is_a_stock_that_lacks_its_ages(files, tmp_path):
    pairs = your_stock.load(your_stock.Settings(path=str(files / "new.csv"), fbar=[2, 4])).pairs
    pairs.to_csv(tmp_path / "pairs.csv", index=False)
    found = your_stock.load(your_stock.Settings(path=str(tmp_path / "pairs.csv"), reading={"lag": 0}))
    assert (found.stock, len(found.pairs), "age" in found.lacks) == (None, 29, True)


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"blim": 5.0}, "--blim describes an assessment"), ({"path": "x", "reading": {"lagg": 1}}, "'lag'")],
)
def test_an_option_that_would_be_ignored_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        your_stock.with_options({}, given)
