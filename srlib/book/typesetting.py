"""Sphinx's part in a page: numbering what `Page` showed, moving the answer up, and the front page's cards."""

import html
import os
import re
from pathlib import Path
from typing import Any, ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.util.docutils import SphinxDirective

from srlib.book.contents import Entry, current_contents
from srlib.book.records import Records, read_records

_CAPTION = re.compile(
    r'<p class="sr-caption" data-label="((figure|table)-[^"]+)"><span[^>]*>([^<]*)</span>(.*)</p>'
)
# For each chapter that has an answer: its question, its sentence, its picture, and any "simulated" badge.
_cards: dict[str, tuple[nodes.Element, nodes.Element, nodes.image | None, bool]] = {}


class CaptionedTable(nodes.container):
    """A table of raw HTML that Sphinx numbers along with its own."""


def _forms(bundle: nodes.Node) -> dict[str, nodes.Element]:
    """A cell output's contents, by media type."""
    return {child["mime_type"]: child for child in bundle.children if isinstance(child, nodes.Element)}


class ArrangePage(SphinxTransform):
    """Runs before Sphinx collects the figures, so that the book's and a reader's share one numbering."""

    default_priority = 200

    def apply(self, **_: Any) -> None:
        for bundle in list(self.document.findall(nodes.container)):
            form = _forms(bundle).get("text/html") if bundle.get("nb_element") == "mime_bundle" else None
            if form is not None and (caption := _CAPTION.fullmatch(form.astext())):
                self._number(bundle, *caption.groups())
        self._lead_with_answer()

    def _number(self, bundle: nodes.Element, label: str, kind: str, text: str, marks: str) -> None:
        outputs, place = bundle.parent, bundle.parent.index(bundle)
        shown = outputs[place - 1 if kind == "figure" else place + 1]
        words = nodes.inline("", html.unescape(text), classes=["tex2jax_ignore"])
        caption = nodes.caption("", "", words, nodes.raw("", marks, format="html"))
        block: nodes.Element
        if kind == "figure":
            image = next(_forms(shown)["image/png"].findall(nodes.image))
            image["alt"] = _forms(shown)["text/plain"].astext()
            block = nodes.figure("", image.deepcopy(), caption)
        else:
            block = CaptionedTable("", caption, *_forms(shown)["text/html"].children, classes=["sr-block"])
        outputs.remove(shown)
        bundle.replace_self(block)
        block["names"].append(nodes.fully_normalize_name(html.unescape(label)))
        self.document.note_explicit_target(block, block)

    def _lead_with_answer(self) -> None:
        """An answer is written where its values exist, and read first."""
        page = self.document.next_node(nodes.section)
        marked = [
            node
            for node in self.document.findall(nodes.Element)
            if {"answer", "tag_answer"} & set(node["classes"])
        ]
        if page is None or not marked:
            return
        for node in marked:
            node.parent.remove(node)
        marked.sort(key=lambda node: not isinstance(node, nodes.admonition))
        # A page whose opening words need its inputs still shows the answer before that code.
        code = [n for n in page.children if isinstance(n, nodes.Element) and "tag_inputs" in n["classes"]]
        for node in code:
            page.remove(node)
        first_section = page.first_child_matching_class(nodes.section)
        page.insert(len(page) if first_section is None else first_section, marked + code)
        box = next((node for node in marked if isinstance(node, nodes.admonition)), None)
        if box is not None and (sentence := box.next_node(nodes.paragraph)):
            figure = next((found for node in marked for found in node.findall(nodes.figure)), None)
            image = None if figure is None else figure.next_node(nodes.image).deepcopy()
            simulated = figure is not None and "sr-simulated" in figure.astext()
            _cards[self.env.docname] = (
                box.next_node(nodes.title).deepcopy(),
                sentence.deepcopy(),
                image,
                simulated,
            )


def _own_stock(record: dict[str, Any]) -> str:
    """The assessment that a page is about. One with stored results only sets it beside other stocks."""
    return "" if record.get("stored") else record.get("assessment", {}).get("title", "")


class ChapterCards(SphinxDirective):
    """A card for each chapter that has an answer. Only a summary page is read late enough for it."""

    option_spec: ClassVar = {"brief": directives.flag}

    def _link(self, document: str, *content: nodes.Node) -> nodes.Element:
        target = {"refdomain": "std", "reftype": "doc", "reftarget": f"/{document}", "refexplicit": True}
        return addnodes.pending_xref("", nodes.inline("", "", *content), refdoc=self.env.docname, **target)

    def _chapters(self) -> Records:
        """The chapters with an answer, and their records. Those about the user's assessment come first."""
        pages = [page for page in current_contents() if page.document in _cards]
        records = read_records(Path(os.environ.get("SRLIB_OUT", "")), pages)
        pages.sort(key=lambda page: not _own_stock(records.get(page, {})))
        return {page: records.get(page, {}) for page in pages}

    def _answer(self, page: Entry) -> nodes.Element:
        _, sentence, _, simulated = _cards[page.document]
        answer = sentence.deepcopy()
        if simulated:
            answer += [nodes.Text(" "), nodes.inline("", "Simulated data", classes=["sr-simulated"])]
        return answer

    def run(self) -> list[nodes.Node]:
        cards = nodes.container(classes=["sr-cards"])
        for page in self._chapters():
            question, _, image, _ = _cards[page.document]
            if image is None and "brief" in self.options:
                continue
            card = nodes.container(classes=["sr-card"])
            if image is not None:
                card += image.deepcopy()
            card += nodes.paragraph("", page.heading, classes=["sr-card-chapter"])
            link = self._link(page.document, *question.deepcopy().children)
            card += nodes.paragraph("", "", link, classes=["sr-card-question"])
            if "brief" not in self.options:
                card += self._answer(page)
            cards += card
        return [cards]


class ChapterFindings(ChapterCards):
    """Each chapter's answer in a line or two, beside its name and what it rests on."""

    def run(self) -> list[nodes.Node]:
        rows = nodes.container(classes=["sr-findings"])
        chapters = self._chapters()
        titles = [_own_stock(record) for record in chapters.values()]
        for place, (page, record) in enumerate(chapters.items()):
            if titles[0] and (place == 0 or titles[place] != titles[place - 1]):
                rows += nodes.paragraph("", titles[place] or "Other stocks", classes=["sr-findings-group"])
            name = nodes.paragraph("", "", self._link(page.document, nodes.Text(page.heading)))
            name += nodes.inline("", record.get("evidence", ""), classes=["sr-evidence"])
            rows += [name, self._answer(page)]
        return [rows]


def register(app: Sphinx) -> None:
    """Add the transform, the node and the directives."""
    as_container = (
        lambda writer, node: writer.visit_container(node),
        lambda w, node: w.depart_container(node),
    )
    app.add_enumerable_node(CaptionedTable, "table", html=as_container)
    app.add_transform(ArrangePage)
    app.add_directive("chapter-cards", ChapterCards)
    app.add_directive("chapter-findings", ChapterFindings)
