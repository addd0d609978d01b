import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser

from srlib.book import Page, Scorecard, changes, escape
from srlib.book import page as page_module
from srlib.book.layout import CHAPTERS
from srlib.book.notebooks import portable, read_page
from srlib.book.text import number, year_spans

MYST = create_md_parser(MdParserConfig(enable_extensions={"dollarmath", "colon_fence"}), RendererHTML)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(page_module, "display", lambda content, **_: outputs.append(content))
    return outputs


@given(st.text("ab1 \\`*_{}[]()<>#|$!&~:@%=+^;\n", min_size=1))
def test_escaped_text_holds_no_markup(text):
    tokens = MYST.parseInline(f"x {escape(text)} x")[0].children
    assert [(token.type, token.content) for token in tokens] == [("text", f"x {' '.join(text.split())} x")]


def test_numbers_and_years_read_naturally():
    assert [number(-0.0001, 2), number(-1.5), number(328678.4), number(1987, 0)] == [
        "0.00",
        "−1.5",
        "328\u202f678",
        "1987",
    ]
    assert year_spans([1990, 1983, 1985, 1984]) == "1983–1985 and 1990"


def test_a_table_is_rounded_on_the_page_whole_in_its_file_and_never_markup(tmp_path, shown):
    table = pd.DataFrame({"name": ["<script>"], "value": [1 / 3]})
    Page("mixing", out=tmp_path).table(table, "demo", "A <b> caption.", digits=2)
    html = shown[0]["text/html"]
    assert ">0.33<" in html
    assert "&lt;script&gt;" in html
    assert "A &lt;b&gt; caption" in html
    assert "Simulated" not in html
    assert repr(1 / 3) in (tmp_path / "results" / "mixing_demo.csv").read_text()


def test_a_simulated_source_labels_the_table_and_its_file(tmp_path, shown):
    (tmp_path / "sources.toml").write_text('[made_up]\ntitle = "Made up"\nkind = "simulated"')
    Page("mixing", data=tmp_path, out=tmp_path).table(pd.DataFrame({"x": [1]}), "demo", "X.", ["made_up"])
    assert "Simulated data" in shown[0]["text/html"]
    assert "Simulated data: Made up" in (tmp_path / "results" / "mixing_demo.csv").read_text()


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (False, ["reproduced", "failed", "failed", "corrected", "failed", "unavailable"]),
        (True, [*["changed"] * 5, "unavailable"]),
    ],
)
def test_scorecard_statuses(changed, expected):
    card = Scorecard(1, changed=changed)
    for computed in (1.005, 1.006, float("nan")):
        card.number("x", 1.0, computed, 0.005, "rounding")
    for demonstrated in (True, False):
        card.corrected("y", 1, 2, "misprint", shown=demonstrated)
    card.unavailable("z", 1, "not public")
    assert [row["status"] for row in card.rows()] == expected


def test_changes_tell_moved_new_and_gone_results_apart():
    def build(**values):
        return {"headlines": [{"chapter": 1, "result": k, "value": v, "unit": ""} for k, v in values.items()]}

    table = changes.compare(build(a=2.0, b=1.0, c="x", d=1.0), build(a=3.0, b=1 + 1e-9, c="y", e=1.0))
    assert dict(zip(table["Result"], table["Change"], strict=True)) == {
        "a": "up 50%",
        "b": "",
        "c": "differs",
        "d": "gone",
        "e": "new",
    }


@pytest.mark.parametrize("text", ["{", "[]", json.dumps({"format_version": 2})])
def test_an_unreadable_previous_build_is_no_previous_build(tmp_path, text):
    (tmp_path / changes.FILE).write_text(text)
    assert changes.read_previous(tmp_path) is None


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_downloaded_notebook_has_the_chapters_code_and_no_myst(name):
    def sources(notebook, kind):
        return [cell.source for cell in notebook.cells if cell.cell_type == kind]

    assert sources(portable(name), "code") == sources(read_page(name), "code")
    prose = "\n".join(sources(portable(name), "markdown"))
    assert not [mark for mark in ("```{", ":::{", "{cite", "{eq}", "{ref}", "{doc}") if mark in prose]
