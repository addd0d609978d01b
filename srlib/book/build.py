"""Build the book in a staging folder, and put it in place only when it is whole."""

import os
import posixpath
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

from srlib.book import pdf as printing
from srlib.book.checks import check_inputs
from srlib.book.contents import SUMMARY_PAGES, Entry, contents, read_yaml
from srlib.book.data_folder import DataFolder
from srlib.book.execute import environment, run_notebooks, without_colour
from srlib.book.layout import BOOK_FILES, BOOK_FOLDERS, OUTPUT_KINDS, book_root, is_checkout
from srlib.errors import BuildError
from srlib.output import check_replaceable, install, staging_beside

_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"
_LINK = re.compile(r"(?<=\]\()([\w./-]+)\.md(?=[)#])")


def _copy_source(roots: Sequence[Path], pages: Sequence[Entry], source: Path) -> None:
    """Gather the book's files, a later root's over an earlier one's. Notebooks arrive once they have run."""
    skipped = shutil.ignore_patterns(".*", "__pycache__", "*.md", "*.ipynb", "*.rst")
    for root in roots:
        for name in filter(lambda name: (root / name).is_dir(), BOOK_FOLDERS):
            shutil.copytree(
                root / name, source / name, ignore=skipped, copy_function=shutil.copyfile, dirs_exist_ok=True
            )
        for name in filter(lambda name: (root / name).is_file(), BOOK_FILES):
            shutil.copyfile(root / name, source / name)
    for page in pages:
        (source / page.document).parent.mkdir(parents=True, exist_ok=True)
        if not page.is_notebook:
            (source / f"{page.document}{page.path.suffix}").write_text(page.text, encoding="utf-8")
    config = read_yaml(source / "_config.yml")
    config.setdefault("execute", {})["execute_notebooks"] = "off"
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _relink(source: Path, pages: Sequence[Entry]) -> None:
    """Point links to Markdown notebooks at their executed copies."""
    executed = {page.document for page in pages if page.is_notebook}
    for page in pages:
        path = source / f"{page.document}{'.ipynb' if page.document in executed else page.path.suffix}"

        def link(match: re.Match[str], folder: str = posixpath.dirname(page.document)) -> str:
            target = posixpath.normpath(posixpath.join(folder, match[1]))
            return f"{match[1]}.ipynb" if target in executed else match[0]

        path.write_text(_LINK.sub(link, path.read_text(encoding="utf-8")), encoding="utf-8")


def _drop_manual(source: Path) -> None:
    """A working group wants the results on paper, not the manual; links to it become plain text."""
    toc, config = (read_yaml(source / name) for name in ("_toc.yml", "_config.yml"))
    if "parts" in toc:
        toc["parts"] = [part for part in toc["parts"] if part.get("caption") != "Manual"]
    config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing"]
    for name, content in (("_toc.yml", toc), ("_config.yml", config)):
        (source / name).write_text(yaml.safe_dump(content), encoding="utf-8")
    shutil.rmtree(source / "_build" / ".doctrees")


def _typeset(source: Path, builder: str) -> Path:
    options = ["--builder", builder, "--all", "--warningiserror", "--keep-going", "--quiet"]
    command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(source), *options]
    finished = subprocess.run(command, cwd=source, capture_output=True, encoding="utf-8", errors="replace")
    if finished.returncode:
        lines = without_colour(finished.stderr).splitlines()
        complaints = [line for line in lines if "WARNING" in line or "ERROR" in line] or lines[-30:]
        raise BuildError("Jupyter Book could not typeset the pages:\n" + "\n".join(complaints))
    return source / "_build" / builder


def _choose_book(data: Path | None, tell: Callable[[str], None]) -> tuple[Path, Path | None]:
    """The book and the data folder. Edits in the working directory count, however srlib was installed."""
    here = Path.cwd()
    if is_checkout(here):
        return here, data
    if data is None and (here / "_toc.yml").is_file() and (here / "settings.toml").is_file():
        tell(f"using the data and chapters in {here}")
        return book_root(), here
    return book_root(), data


def build(
    data: Path | None,
    out: Path,
    *,
    fresh: bool = False,
    scheduler: str | None = None,
    pdf: bool = False,
    tell: Callable[[str], None] = print,
) -> Path:
    """Build `out/html` and `out/results`, and return the front page."""
    out = out.resolve()
    tell("checking the inputs")
    browser = printing.find_browser() if pdf else None
    for name, kind in OUTPUT_KINDS.items():
        check_replaceable(out / name, kind)
    check_replaceable(out / "html", OUTPUT_KINDS["html"], ["index.html"])
    root, data = _choose_book(data, tell)
    variables = {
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
        "SRLIB_FRESH": "1" if fresh else "",
        "SRLIB_SCHEDULER": scheduler or "",
    }
    with environment(variables):
        folder = DataFolder(data)
        pages = contents(folder.user)
        check_inputs(folder, pages)
        out.mkdir(parents=True, exist_ok=True)
        with staging_beside(out) as staging, environment({"SRLIB_OUT": str(staging)}):
            source = staging / "source"
            (staging / "results").mkdir()
            _copy_source([root, *folder.roots[1:]], pages, source)
            notebooks = [page for page in pages if page.is_notebook]
            run_notebooks([page for page in notebooks if page.name not in SUMMARY_PAGES], source, tell)
            run_notebooks([page for page in notebooks if page.name in SUMMARY_PAGES], source, tell)
            _relink(source, pages)
            tell("typesetting")
            site = _typeset(source, "html")
            if browser is not None:
                tell("printing the PDF")
                _drop_manual(source)
                one_page = _typeset(source, "singlehtml")
                printing.print_book(browser, one_page, pages[0].document, site / printing.FILE)
            finished = {"html": site, "results": staging / "results"}
            install(staging, [(finished[name], out / name, kind) for name, kind in OUTPUT_KINDS.items()])
    return out / "html" / "index.html"
