import ast
import json
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from IPython.display import Markdown
from markdown_it.renderer import RendererHTML
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.mdit import create_md_parser

import srlib.book
from srlib.book import Page, Scorecard, changes, escape, prose
from srlib.book import page as page_module
from srlib.book.contents import contents
from srlib.book.layout import BOOK_ROOT
from srlib.book.notebooks import portable
from srlib.words import number, year_spans

MYST = create_md_parser(MdParserConfig(enable_extensions={"dollarmath", "colon_fence"}), RendererHTML)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    for module in (page_module, prose):
        monkeypatch.setattr(module, "display", lambda content, **_: outputs.append(content))
    return outputs


@given(st.text("ab1 \\`*_{}[]()<>#|$!&~:@%=+^;\n", min_size=1))
def test_escaped_text_holds_no_markup(text):
    tokens = MYST.parseInline(f"x {escape(text)} x")[0].children
    assert [(token.type, token.content) for token in tokens] == [("text", f"x {' '.join(text.split())} x")]


def test_numbers_and_years_read_naturally():
    assert [number(-0.0001, 2), number(-1.5), number(328678.4), number(1987, 0)] == [
        "0.00",
        "−1.5",
        "328\u202f700",
        "1987",
    ]
    assert year_spans([1990, 1983, 1985, 1984]) == "1983–1985 and 1990"


@given(st.floats(1e-30, 1e30), st.integers(1, 6))
def test_a_number_keeps_its_significant_figures_at_any_scale(value, figures):
    text = number(value, figures=figures).replace("\u202f", "").replace("×10", "e")
    assert float(text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))) == float(f"{value:.{figures}g}")


@given(st.text("ab \n\\'\"$*{}"))
def test_any_prose_survives_being_made_a_cell(text):
    shown = []
    exec(prose.as_code(text).partition("\n")[2], {"show_prose": lambda markdown, _: shown.append(markdown)})
    assert shown[0].strip("\n") == text.strip("\n")


def test_an_inline_value_is_text_unless_it_is_markdown(shown):
    names = {"title": "<b>*cod*", "x": 1 / 3, "bold": Markdown("**yes**")}
    prose.show_prose("{eval}`title`, {eval}`x`, {eval}`len(\ntitle)`, {eval}`bold`.", names)
    assert shown[0]["text/markdown"] == r"\<b\>\*cod\*, 0.3333, 8, **yes**."


def test_a_table_is_rounded_on_the_page_whole_in_its_file_and_never_markup(tmp_path, shown):
    table = pd.DataFrame({"name": ["<script>"], "value": [1 / 3]})
    Page("mixing", out=tmp_path).table(table, "demo", "A <b> caption.", digits=2)
    html = "".join(output["text/html"] for output in shown)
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


def test_scorecard_statuses():
    card = Scorecard()
    for computed in (1.005, 1.006, float("nan")):
        card.number("x", 1.0, computed, 0.005, "rounding")
    for demonstrated in (True, False):
        card.corrected("y", 1, 2, "misprint", shown=demonstrated)
    for computed in (0.49, 0.5, 2, 2.01, float("nan")):
        card.approximate("w", 1, computed, "other inputs", within=1)
    card.unavailable("z", 1, "not public")
    assert [row["status"] for row in card.rows()] == [
        *("reproduced", "failed", "failed", "corrected", "failed"),
        *("differs", "approximate", "approximate", "differs", "differs", "unavailable"),
    ]


def test_changes_tell_moved_new_and_gone_results_apart():
    def build(**values):
        return {
            "headlines": [
                {"chapter": 1, "page": "x", "result": k, "value": v, "unit": ""} for k, v in values.items()
            ]
        }

    table = changes.compare(build(a=2.0, b=1.0, c="x", d=1.0), build(a=3.0, b=1 + 1e-9, c="y", e=1.0))
    assert dict(zip(table["Result"], table["Change"], strict=True)) == {
        "a": "up 50%",
        "b": "",
        "c": "differs",
        "d": "gone",
        "e": "new",
    }


@pytest.mark.parametrize("text", ["{", "[]", json.dumps({"format_version": 3})])
def test_an_unreadable_previous_build_is_no_previous_build(tmp_path, text):
    (tmp_path / changes.FILE).write_text(text)
    assert changes.read_previous(tmp_path) is None


def test_the_first_releases_headlines_follow_a_chapter_that_has_moved(tmp_path):
    headline = {"result": "Best curve", "value": "Ricker", "unit": "", "simulated": False}
    released = {
        "format_version": 1,
        "built": "",
        "data": {},
        "settings": {},
        "headlines": [{"chapter": 6, **headline}],
    }
    (tmp_path / changes.FILE).write_text(json.dumps(released))
    now = {"headlines": [{"chapter": 7, "page": "own_stock", **headline}]}
    assert changes.compare(changes.read_previous(tmp_path), now)["Change"].tolist() == [""]


NOTEBOOKS = {page.name: page for page in contents() if page.is_notebook}
MANUAL = "".join(path.read_text(encoding="utf-8") for path in (BOOK_ROOT / "docs").glob("*.md"))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_downloaded_notebook_has_the_chapters_code_and_no_myst(name):
    download = portable(NOTEBOOKS[name].notebook(), BOOK_ROOT / "chapters" / "references.bib").cells
    text = [
        cell
        for cell in download
        if cell.cell_type == "markdown" or prose.TAG in cell.metadata.get("tags", ())
    ]
    original = [cell.source for cell in NOTEBOOKS[name].notebook().cells if cell.cell_type == "code"]
    assert [cell.source for cell in download if cell not in text] == original
    assert not re.findall(
        rf"(?:```|:::)\{{(?!{prose.GUARDS}).*|\{{(?!eval)[a-z:]+\}}`", "\n".join(cell.source for cell in text)
    )


@pytest.mark.parametrize(
    "file",
    [*(page.path for page in NOTEBOOKS.values()), *BOOK_ROOT.glob("chapters/support/*_paper.py")],
    ids=lambda path: path.name,
)
def test_a_chapter_imports_only_what_is_public_and_documented(file):
    cells = (
        [cell.source for cell in NOTEBOOKS[file.stem].notebook().cells if cell.cell_type == "code"]
        if file.suffix == ".md"
        else [file.read_text(encoding="utf-8")]
    )
    for node in ast.walk(ast.parse("\n".join(cells))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("srlib"):
            for name in (alias.name for alias in node.names):
                public = {"srlib": srlib.__all__, "srlib.book": srlib.book.__all__}.get(node.module)
                documented_module = f"module `{node.module}.{name}`" in MANUAL
                assert documented_module or (name in public if public else node.module in MANUAL)
                assert re.search(rf"\b{name}\b", MANUAL)
