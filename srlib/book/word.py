"""Turn the typeset pages of "Your stock" into one Word document, with pandoc.

The HTML is the source, because there the citations and cross-references are already resolved, and a user's
words are already text.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from bs4 import BeautifulSoup, Tag

import srlib
from srlib.book.contents import YOUR_STOCK, Entry
from srlib.errors import BuildError, InputError
from srlib.tables import to_html
from srlib.words import listing

FILE = "your_stock.docx"
# Fonts, margins, page numbers and the look of a table. A data folder may hold its own.
TEMPLATE = "_static/template.docx"
_SCREEN_ONLY = (
    ".cell_input, details.hide, summary, script, .headerlink, .sr-download, .section-number, "
    ".book-only, .tag_book-only"
)
_MOST_ROWS, _MOST_COLUMNS, _SMALL_TYPE_FROM = 100, 14, 8


def check_possible(pages: Sequence[Entry]) -> None:
    """Refuse, before anything runs, a document that could not be written."""
    import pypandoc

    if not any(page.name in YOUR_STOCK for page in pages):
        raise InputError(f"--docx writes {listing(YOUR_STOCK)}, and this build has none of these pages.")
    try:  # pip brings pandoc everywhere but to Windows on Arm
        pypandoc.get_pandoc_version()
    except OSError as error:
        raise InputError("--docx needs pandoc, and none was found. Install it from pandoc.org.") from error


def _parsed(markup: str) -> Tag:
    return next(tag for tag in BeautifulSoup(markup, "html.parser").children if isinstance(tag, Tag))


def _article(path: Path) -> str:
    page = BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")
    return "".join(map(str, page.select("article > section")))


def _drop_screen_only(body: Tag) -> None:
    for part in body.select(_SCREEN_ONLY):
        part.extract()
    for section in reversed(body.select("section")):
        if not section.select_one("p, table, img, li, pre"):
            section.extract()
    for fold in body.select("details"):
        fold.unwrap()


def _references(body: Tag, site: Path) -> str:
    """The works that these pages cite."""
    cited = {str(link["href"]) for link in body.select(".bibtex-citation a")}
    entries = sorted(
        str(entry)
        for page, _, name in (link.partition("#") for link in cited)
        for entry in BeautifulSoup(_article(site / "chapters" / page), "html.parser").select(f"#{name} p")
    )
    return f"<h1>References</h1>{''.join(entries)}" if entries else ""


def _column_widths(table: Tag) -> Iterator[float]:
    """Room for each column's longest word, and more where it has much to wrap."""
    rows = [[cell.get_text() for cell in row.select("th, td")] for row in table.select("tr")]
    for heading, *cells in zip(*rows, strict=False):
        word = max(len(word) for text in (heading, *cells) for word in text.split(" "))
        longest = max(map(len, cells), default=0)
        yield 3 + max(word, len(heading) / 3, min(longest, 12 + longest / 3, 40))


def _lay_out_tables(body: Tag) -> None:
    for table in body.select("table"):
        widths, rows = list(_column_widths(table)), len(table.select("tbody tr"))
        block = table.find_parent(class_="sr-block")
        if rows > _MOST_ROWS or len(widths) > _MOST_COLUMNS:
            table.clear()
            table.append(_parsed(f"<tr><td>Its {rows} rows are in the book's results folder.</td></tr>"))
            widths = [1]
        columns = "".join(f'<col style="width: {100 * width / sum(widths):.1f}%">' for width in widths)
        table.insert(0, _parsed(f"<colgroup>{columns}</colgroup>"))
        table.attrs = {}
        if block is not None and (caption := block.select_one(":scope > p")):
            caption.name = "caption"
            table.insert(0, caption)
            table["id"] = block.attrs.pop("id", "")
        style = "Small Table Text" if len(widths) >= _SMALL_TYPE_FROM else "Table Text"
        for cell in table.select("th, td"):
            cell["align"] = "right" if "number" in cell.get_attribute_list("class") else "left"
            words = _parsed(f'<div custom-style="{style}"><p>{cell.decode_contents()}</p></div>')
            cell.clear()
            cell.append(words)


def _renumber(body: Tag) -> None:
    """Word numbers the captions itself, from 1, so the references to them and to equations follow suit."""
    numbers: dict[str, str] = {}
    for kind, selector in (("Figure ", "figure"), ("Table ", "table:has(caption)"), ("", ".eqno")):
        for count, item in enumerate(body.select(selector), 1):
            if old := (item.select_one(".caption-number") if kind else item):
                numbers[old.get_text().strip()] = new = f"{kind}{count}" if kind else f"({count})"
                if old.parent is not None:
                    old.parent["data-number"] = new
                old.extract()
    for link in body.select("a"):
        if link.get_text() in numbers:
            link.string = numbers[link.get_text()]
        if not str(link.get("href")).startswith("http"):
            link.unwrap()


def _mark_up_for_pandoc(body: Tag, site: Path) -> None:
    for formula in body.select(".math"):
        tex = re.sub(r"\\(begin|end)\{split\}", "", formula.get_text().strip()[2:-2])
        # As text, an upright name stays one word in LibreOffice, which spaces its letters out otherwise.
        tex = re.sub(r"\\mathrm(?=\{[\w.%]+\})", r"\\text", tex)
        if number := formula.get("data-number"):
            tex += f" \\text{{\u2003\u2003{number}}}"
        script = _parsed(f'<script type="math/tex{"; mode=display" * (formula.name == "div")}"></script>')
        script.string = tex
        formula.replace_with(script)
        if formula.name == "div":
            script.wrap(_parsed("<p></p>"))
    for box in body.select("div.admonition"):
        box.attrs = {"custom-style": "Answer"}
        for title in box.select(".admonition-title"):
            title.name = "strong"
            title.wrap(_parsed("<p></p>"))
    for image in body.select("img"):
        source = (site / "chapters" / str(image["src"])).resolve().relative_to(site.resolve())
        width = "11.5cm" if image.find_parent(class_="tag_answer") else "16cm"
        image.attrs = {"src": source.as_posix(), "alt": image.get("alt") or "", "width": width}
    for badge in body.select(".sr-simulated"):
        badge.name, badge.string = "strong", "Simulated data."


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not False and value not in (None, "", []):
            yield f"{prefix}{key}", ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _provenance(records: Sequence[Mapping[str, Any]]) -> str:
    """The files, settings, seed and version that made the document."""
    files = {name: digest for record in records for name, digest in record.get("files", {}).items()}
    settings = dict(pair for record in records for pair in _flattened(record["settings"]))
    tables = {
        "The files, each with the start of its SHA-256 digest (line ends as LF).": pd.DataFrame(
            [(name, digest[:16]) for name, digest in files.items()], columns=["File", "Digest"]
        ),
        "The settings, with the seed. Any other choice is named in the text.": pd.DataFrame(
            settings.items(), columns=["Setting", "Value"]
        ),
    }
    blocks = [
        f'<div class="sr-block"><p>{words}</p>{to_html(table)}</div>' for words, table in tables.items()
    ]
    return (
        f"<h1>How this document was made</h1><p>srlib {srlib.__version__} computed every result on "
        f"{date.today()}. The same files, settings and seed give the same results.</p>{''.join(blocks)}"
    )


def write_document(source: Path, site: Path, records: Mapping[Entry, Mapping[str, Any]]) -> None:
    """Write the pages that have these records to `site / FILE`. `source` holds the book's files."""
    import pypandoc

    body = _parsed(f"<body>{''.join(_article(site / f'{page.document}.html') for page in records)}</body>")
    _drop_screen_only(body)
    body.append(_parsed(f"<div>{_references(body, site)}{_provenance(list(records.values()))}</div>"))
    _lay_out_tables(body)
    _renumber(body)
    _mark_up_for_pandoc(body, site)
    name = next((record["assessment"]["title"] for record in records.values() if "assessment" in record), "")
    head = f'<title>{escape(name or "Your stock")}</title><meta name="date" content="{date.today()}">'
    head += '<meta name="subtitle" content="Recruitment and reference points">'
    options = ["--reference-doc", str(source / TEMPLATE), "--resource-path", str(site), "--number-sections"]
    try:
        pypandoc.convert_text(
            f'<html lang="en-GB"><head>{head}</head>{body}</html>',
            to="docx+native_numbering",
            format="html",
            outputfile=site / FILE,
            extra_args=options,
        )
    except RuntimeError as error:
        raise BuildError(f"pandoc could not write the Word document: {error}") from error
