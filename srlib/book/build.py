"""Build the book in a staging folder, and put it in place only when it is whole."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from srlib.book import pdf as printing
from srlib.book import sources, word, your_stock
from srlib.book.checks import check_inputs, check_pages_take_an_assessment
from srlib.book.contents import SUMMARY_PAGES, YOUR_STOCK, Entry, contents
from srlib.book.data_folder import DataFolder
from srlib.book.execute import environment, run_notebooks, without_colour
from srlib.book.layout import OUTPUT_KINDS, book_root, is_checkout
from srlib.book.records import BASELINE, read_records
from srlib.errors import BuildError, InputError
from srlib.output import check_replaceable, install, staging_beside
from srlib.words import suggest

_FRESH_MARKER = ".fresh-build-started"
_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"
Tell = Callable[[str], None]


def _typeset(source: Path, builder: str, warn: Tell | None) -> Path:
    """Run Jupyter Book. Its warnings are errors, unless there is a `warn` to pass them to."""
    options = [
        "--builder",
        builder,
        "--all",
        "--quiet",
        *([] if warn else ["--warningiserror", "--keep-going"]),
    ]
    command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(source), *options]
    finished = subprocess.run(command, cwd=source, capture_output=True, encoding="utf-8", errors="replace")
    lines = without_colour(finished.stderr).replace(f"{source}{os.sep}", "").splitlines()
    complaints = [line for line in lines if "WARNING" in line or "ERROR" in line]
    if finished.returncode:
        raise BuildError("Jupyter Book could not typeset the pages:\n" + "\n".join(complaints or lines[-30:]))
    if warn and complaints:
        warn("\n".join(complaints))
    return source / "_build" / builder


def _choose_book(data: Path | None, tell: Tell) -> tuple[Path, Path | None]:
    """The book and the data folder. Edits in the working directory count, however srlib was installed."""
    here = Path.cwd()
    if is_checkout(here):
        return here, data
    if data is None and (here / "_toc.yml").is_file() and (here / "settings.toml").is_file():
        tell(f"using the data and chapters in {here}")
        return book_root(), here
    return book_root(), data


def _variables(root: Path, data: Path | None, out: Path) -> dict[str, str]:
    return {
        # The chapters' matrices are small, and idle BLAS threads spin on the cores that the others need.
        "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", "1"),
        # On Linux, each thread of the compiler would otherwise keep the memory that it has freed.
        "MALLOC_ARENA_MAX": os.environ.get("MALLOC_ARENA_MAX", "1"),
        "PYTHONUTF8": "1",
        "SRLIB_BOOK": str(root),
        "SRLIB_DATA": str(data.resolve()) if data else "",
        # Outside the staging folder, so that an interrupted build keeps its finished runs.
        "SRLIB_RUNS": str(out / "runs"),
        "SRLIB_PREVIOUS": str(out / "results"),
    }


def _named(pages: Sequence[Entry], only: Sequence[str]) -> list[str]:
    """The names of the pages asked for, each by its name or its file."""
    names, known = [Path(word).stem for word in only], [page.name for page in pages]
    for name in names:
        if name not in known:
            raise InputError(f"--only: the book has no page '{name}'. {suggest(name, known)}")
    return names


def _fresh_since(out: Path) -> str:
    """When this fresh build began, or the interrupted one that it takes up."""
    marker = out / "runs" / _FRESH_MARKER
    if not marker.is_file():
        marker.parent.mkdir(exist_ok=True)
        marker.touch()
    return str(marker.stat().st_mtime)


def _check(folder: DataFolder, pages: Sequence[Entry], only: Sequence[str], tell: Tell) -> bool:
    """Read every input before any page runs, and return whether there is a baseline."""
    settings = your_stock.settings_of(folder)
    if settings.path:
        check_pages_take_an_assessment(pages, only)
        found = your_stock.load(settings)
        verdict = found.stock.check.text if found.stock else found.lacks
        tell(f"{found.title}: {len(found.pairs)} pairs. {verdict}")
        if settings.baseline:
            your_stock.load_baseline(settings, found)
    check_inputs(folder, pages, only)
    return bool(settings.baseline)


def _run(pages: Sequence[Entry], source: Path, with_baseline: bool, tell: Tell) -> None:
    """Run the notebooks among these pages, and last those that gather what the others found."""
    notebooks = [page for page in pages if page.is_notebook]
    run_notebooks([page for page in notebooks if page.name not in SUMMARY_PAGES], source, tell)
    if with_baseline:
        # Only a run on last year's assessment can show which of its findings have lapsed.
        before = source.parent / BASELINE
        (before / "chapters").mkdir(parents=True)
        with environment({"SRLIB_OUT": str(before), "SRLIB_ON_BASELINE": "1"}):
            again = [page for page in notebooks if page.name in YOUR_STOCK]
            run_notebooks(again, before, lambda text: tell(f"on the baseline, {text}"))
    run_notebooks([page for page in notebooks if page.name in SUMMARY_PAGES], source, tell)


def build(
    data: Path | None,
    out: Path,
    *,
    assessment: Mapping[str, Any] = {},
    only: Sequence[str] = (),
    fresh: bool = False,
    scheduler: str | None = None,
    pdf: bool = False,
    docx: bool = False,
    tell: Tell = print,
) -> Path:
    """Build `out/html` and `out/results`, and return the page to open.

    `assessment` is laid over that table of the settings. `only` builds those pages, in `out/preview`.
    """
    out = out.resolve()
    target = out / "preview" if only else out
    tell("checking the inputs")
    browser = printing.find_browser() if pdf else None
    for name, kind in OUTPUT_KINDS.items():
        check_replaceable(target / name, kind)
    check_replaceable(target / "html", OUTPUT_KINDS["html"], ["index.html", *[word.FILE] * docx])
    root, data = _choose_book(data, tell)
    variables = _variables(root, data, out)
    variables |= {"SRLIB_ASSESSMENT": json.dumps(assessment), "SRLIB_SCHEDULER": scheduler or ""}
    with environment(variables):
        folder = DataFolder(data)
        pages = contents(folder.user)
        only = _named(pages, only)
        built = [page for page in pages if not only or page.name in only]
        if docx:
            word.check_possible(built)
        with_baseline = _check(folder, pages, only, tell)
        out.mkdir(parents=True, exist_ok=True)
        since = _fresh_since(out) if fresh else ""
        with staging_beside(out) as staging, environment({"SRLIB_OUT": str(staging), "SRLIB_FRESH": since}):
            source = staging / "source"
            (staging / "results").mkdir()
            sources.gather([root, *folder.roots[1:]], pages, source, only)
            _run(built, source, with_baseline, tell)
            mixed = any((folder.roots[-1] / name).exists() for name in ("_toc.yml", "chapters", "docs"))
            sources.relink(source, pages, mixed)
            tell("typesetting")
            site = _typeset(source, "html", tell if only else None)
            if docx:
                tell("writing the Word document")
                names = (*YOUR_STOCK, "what_changed") if with_baseline else YOUR_STOCK
                word.write_document(
                    source, site, read_records(staging, [p for p in built if p.name in names])
                )
            if browser is not None:
                tell("printing the PDF")
                sources.drop_manual(source)
                one_page = _typeset(source, "singlehtml", tell if only else None)
                printing.print_book(browser, one_page, pages[0].document, site / printing.FILE)
            finished = {"html": site, "results": staging / "results"}
            install(staging, [(finished[name], target / name, kind) for name, kind in OUTPUT_KINDS.items()])
    if fresh:
        (out / "runs" / _FRESH_MARKER).unlink(missing_ok=True)
    return target / "html" / f"{built[0].document if only else 'index'}.html"
