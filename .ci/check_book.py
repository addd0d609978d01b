"""Open every page of a built book in a headless browser, and report what a reader would trip over."""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from playwright.sync_api import Browser, Route, sync_playwright

from srlib.book.pdf import FILE, browser_flags, find_browser

PHONE = 390
TYPESET = "() => window.MathJax?.startup?.promise"
BROKEN_IMAGES = "[...document.images].filter(i => !i.naturalWidth).map(i => i.src)"
NO_ALT_TEXT = (
    "[...document.querySelectorAll('article img')].filter(i => !i.alt.includes(' ')).map(i => i.src)"
)
UNSET_TEX = "[...document.querySelectorAll('.math')].filter(m => !m.querySelector('mjx-container')).length"
# MathJax prints an unknown command in red instead of raising an error.
TEX_ERRORS = "mjx-merror, mjx-mtext[style*='red']"


def faults(browser: Browser, file: Path) -> Iterator[str]:
    """What is wrong with one page."""
    seen: list[str] = []

    def refuse(route: Route) -> None:
        seen.append(f"network request to {route.request.url}")
        route.abort()

    page = browser.new_page(viewport={"width": PHONE, "height": 800})
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith("file:"), refuse)
    page.on("pageerror", lambda error: seen.append(f"script error: {error}"))
    page.goto(file.as_uri())
    page.evaluate(TYPESET)
    yield from (f"TeX error: {text}" for text in page.locator(TEX_ERRORS).all_text_contents())
    if count := page.evaluate(UNSET_TEX):
        yield f"{count} formulas were not typeset"
    yield from (f"broken image {source}" for source in page.evaluate(BROKEN_IMAGES))
    yield from (f"no alt text for {source}" for source in page.evaluate(NO_ALT_TEXT))
    if page.evaluate("document.documentElement.scrollWidth") > PHONE:
        yield "wider than a phone"
    for link in map(urlparse, set(page.evaluate("[...document.links].map(a => a.href)"))):
        if link.scheme == "file" and not Path(url2pathname(link.path)).exists():
            yield f"broken link to {link.path}"
    page.close()
    yield from seen


def main(out: Path) -> int:
    """Print each fault; the exit status is 1 if there is any."""
    site = out.resolve() / "html"
    pages = sorted([*site.glob("chapters/*.html"), *site.glob("docs/*.html")])
    with (out / "results" / "scorecard.csv").open(encoding="utf-8") as stream:
        found = [f"scorecard: failed: {r['item']}" for r in csv.DictReader(stream) if r["status"] == "failed"]
    # A PDF whose page lost its files still prints, as bare text.
    figures = len(list((out / "results").glob("*.png")))
    if (site / FILE).is_file() and (site / FILE).read_bytes().count(b"/Subtype /Image") < figures:
        found.append(f"{FILE}: has fewer images than the book's {figures} figures")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=browser_flags())
        found += [f"{page.name}: {fault}" for page in pages for fault in faults(browser, page)]
    print(*found, f"{len(pages)} pages, {len(found)} faults", sep="\n")
    return 1 if found or not pages else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
