"""Print the one-page form of the book with a Chromium or Chrome found on the machine."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from srlib.errors import BuildError, InputError

FILE = "srlib.pdf"
_COMMANDS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "msedge")
_WINDOWS_ROOTS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_WINDOWS_PATHS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_MAC_NAMES = ("Google Chrome", "Chromium", "Microsoft Edge")
_TIMEOUT_SECONDS = 600
_FOLD = re.compile(r"<details><summary>Show the (\d+) rows</summary>(.*?)</details>", re.DOTALL)
_MOST_ROWS, _MOST_COLUMNS = 40, 20


def find_browser() -> Path:
    """The browser named by `SRLIB_BROWSER`, or else the first one in a usual place."""
    if named := os.environ.get("SRLIB_BROWSER"):
        candidates = [named]
    else:
        roots = [os.environ[name] for name in _WINDOWS_ROOTS if name in os.environ]
        candidates = [*_COMMANDS, *(str(Path(root, path)) for path in _WINDOWS_PATHS for root in roots)]
        candidates += [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _MAC_NAMES]
    for found in filter(None, map(shutil.which, candidates)):
        return Path(found)
    problem = f"SRLIB_BROWSER is {named}, which is not a program" if named else "none was found"
    raise InputError(
        f"--pdf needs Chromium, Chrome or Edge, and {problem}. Install one, or set SRLIB_BROWSER to its path."
    )


def browser_flags() -> list[str]:
    """Flags for a browser that opens local files and contacts nobody."""
    flags = ["--disable-gpu", "--no-first-run", "--disable-sync", "--disable-quic"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    # Chromium refuses to start its sandbox as root, which is how containers run it.
    return [*flags, "--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else flags


def _unfold(fold: re.Match[str]) -> str:
    """Paper cannot fold a table: print it if it fits a page."""
    rows, table = fold.groups()
    elsewhere = f'<p class="sr-caption">Its {rows} rows are in the HTML book and the results folder.</p>'
    return table if int(rows) <= _MOST_ROWS and table.count("<th ") <= _MOST_COLUMNS else elsewhere


def print_book(browser: Path, site: Path, root: str, target: Path) -> None:
    """Print the single page in `site`, named after the `root` document, to `target`."""
    text = (site / f"{root}.html").read_text(encoding="utf-8")
    # Sphinx writes the page in a subfolder, but links its styles and images as if it were at the top.
    page = site / "print.html"
    # Links to files would point into the build's temporary folder.
    text = re.sub(r'href="\.\./results/[^"]*"', "", text)
    text = text.replace(f'href="{root}.html#', 'href="#')
    page.write_text(_FOLD.sub(_unfold, text), encoding="utf-8")
    command = [str(browser), "--headless", *browser_flags(), f"--user-data-dir={site / 'profile'}"]
    # The virtual time lets MathJax finish before the page is printed.
    command += ["--no-pdf-header-footer", "--generate-pdf-document-outline", "--virtual-time-budget=120000"]
    try:
        finished = subprocess.run(
            [*command, f"--print-to-pdf={target}", page.as_uri()],
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired as error:
        raise BuildError(f"{browser} did not finish the PDF in {_TIMEOUT_SECONDS} s.") from error
    if finished.returncode or not target.is_file():
        raise BuildError(f"{browser} could not print the PDF: {finished.stderr.strip()[-500:]}")
