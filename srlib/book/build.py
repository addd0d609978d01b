"""Build the book in a staging folder, and put it in place only when it is whole."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from srlib.book import pdf as printing
from srlib.book.checks import check_inputs
from srlib.book.data_folder import DataFolder
from srlib.book.execute import run_notebooks, without_colour
from srlib.book.layout import BOOK_ROOT, CHAPTERS, OUTPUT_KINDS, SUMMARY_PAGES
from srlib.errors import BuildError
from srlib.output import check_replaceable, install, staging_beside

# Started first, so that the other cores take the short chapters meanwhile.
_SLOWEST = ("year_classes", "robustness")
_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"


def _read_yaml(path: Path) -> Any:
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def _copy_source(source: Path) -> None:
    for folder in ("_static", "chapters", "docs"):
        shutil.copytree(BOOK_ROOT / folder, source / folder, copy_function=shutil.copyfile)
    for name in [*CHAPTERS, *SUMMARY_PAGES]:
        (source / "chapters" / f"{name}.md").unlink()
    for page in (source / "docs").glob("*.md"):
        # The chapters come back executed, as .ipynb; a link with no ending finds them.
        text = re.sub(r"(\.\./chapters/\w+)\.md", r"\1", page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
    shutil.copyfile(BOOK_ROOT / "_toc.yml", source / "_toc.yml")
    config = _read_yaml(BOOK_ROOT / "_config.yml")
    config["execute"]["execute_notebooks"] = "off"
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")


def _drop_manual(source: Path) -> None:
    """A working group wants the results on paper, not the manual; links to it become plain text."""
    contents, config = (_read_yaml(source / name) for name in ("_toc.yml", "_config.yml"))
    contents["parts"] = [part for part in contents["parts"] if part["caption"] != "Manual"]
    config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing"]
    for name, content in (("_toc.yml", contents), ("_config.yml", config)):
        (source / name).write_text(yaml.safe_dump(content), encoding="utf-8")
    for folder in ("docs", "_build/.doctrees"):
        shutil.rmtree(source / folder)


def _typeset(source: Path, builder: str, environment: Mapping[str, str]) -> Path:
    options = ["--builder", builder, "--all", "--warningiserror", "--keep-going", "--quiet"]
    command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(source), *options]
    finished = subprocess.run(
        command, cwd=source, env=environment, capture_output=True, encoding="utf-8", errors="replace"
    )
    if finished.returncode:
        lines = without_colour(finished.stderr).splitlines()
        complaints = [line for line in lines if "WARNING" in line or "ERROR" in line] or lines[-30:]
        raise BuildError("Jupyter Book could not typeset the pages:\n" + "\n".join(complaints))
    return source / "_build" / builder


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
    folder = DataFolder(data)
    check_inputs(folder)
    out.mkdir(parents=True, exist_ok=True)
    with staging_beside(out) as staging:
        environment = {
            # The chapters' matrices are small, and idle BLAS threads spin on the cores that the others need.
            "OMP_NUM_THREADS": "1",
            **os.environ,
            "PYTHONUTF8": "1",
            "SRLIB_DATA": str(folder.user or ""),
            "SRLIB_OUT": str(staging),
            # Outside the staging folder, so that an interrupted build keeps its finished runs.
            "SRLIB_RUNS": str(out / "runs"),
            "SRLIB_PREVIOUS": str(out / "results"),
            "SRLIB_FRESH": "1" if fresh else "",
            "SRLIB_SCHEDULER": scheduler or "",
        }
        source = staging / "source"
        _copy_source(source)
        chapters = sorted(CHAPTERS, key=lambda name: (*_SLOWEST, name).index(name))
        run_notebooks(chapters, source / "chapters", environment, tell)
        run_notebooks(SUMMARY_PAGES, source / "chapters", environment, tell)
        tell("typesetting")
        site = _typeset(source, "html", environment)
        if browser is not None:
            tell("printing the PDF")
            _drop_manual(source)
            printing.print_book(browser, _typeset(source, "singlehtml", environment), site / printing.FILE)
        finished = {"html": site, "results": staging / "results"}
        install(staging, [(finished[name], out / name, kind) for name, kind in OUTPUT_KINDS.items()])
    return out / "html" / "index.html"
