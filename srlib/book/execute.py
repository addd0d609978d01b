"""Run the book's notebooks side by side, each in a process of its own."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from srlib.book.contents import Entry
from srlib.errors import BuildError, InputError, Lacking, PairsOnly
from srlib.processes import end_with, kill_descendants

if TYPE_CHECKING:
    from nbformat import NotebookNode

# More would compete for memory with the chapters' own parallel jobs.
MAX_AT_ONCE = 4
_POLL_SECONDS = 0.1
_BAD_INPUT = 2
# A kernel dies as it starts if another process has just taken one of the ports chosen for it.
_KERNEL_ATTEMPTS = 3


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for a while, for this process and those that it starts."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update({name: before[name] for name in variables if name in before})


def executed(source: Path) -> "NotebookNode":
    """One page with its outputs and inline values, from a run in this Python and in the page's own folder."""
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError

    from srlib.book.notebooks import cut_short, runnable, with_values

    notebook = runnable(Entry(source.stem, source).notebook())
    for attempts_left in reversed(range(_KERNEL_ATTEMPTS)):
        # With no kernel folders to search, "python3" can only be the interpreter that runs srlib.
        specs = KernelSpecManager(kernel_dirs=[])
        manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs)
        client = NotebookClient(notebook, km=manager, timeout=None, startup_timeout=300, record_timing=False)
        try:
            client.execute(cwd=str(source.parent), cleanup_kc=True)
            break
        except CellExecutionError as error:
            if error.ename not in (Lacking.__name__, PairsOnly.__name__):
                raise
            return with_values(cut_short(notebook, error.evalue))
        except RuntimeError as error:
            if not attempts_left or "died before replying" not in str(error):
                raise
    return with_values(notebook)


def without_colour(text: str) -> str:
    """Text without the terminal's colour codes."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def _failure(name: str, status: int, log: Path) -> Exception:
    text = without_colour(log.read_text(encoding="utf-8", errors="replace")).strip()
    if status == _BAD_INPUT:
        return InputError(text.rpartition("InputError: ")[2])
    return BuildError(f"the page '{name}' failed:\n" + "\n".join(text.splitlines()[-40:]))


def run_notebooks(pages: Sequence[Entry], folder: Path, tell: Callable[[str], None]) -> None:
    """Execute pages into `folder`, passing on their progress. The first failure stops the rest."""
    from joblib import cpu_count

    progress = folder / "progress.log"
    progress.write_bytes(b"")
    variables = {**os.environ, "SRLIB_PROGRESS": str(progress)}
    # A long page that started last would leave the other cores idle, and so would one page left over.
    waiting = sorted(pages, key=lambda page: page.path.stat().st_size, reverse=True)
    at_once = min(len(pages) if len(pages) == cpu_count() + 1 else cpu_count(), MAX_AT_ONCE)
    running: dict[Entry, tuple[subprocess.Popen[bytes], float]] = {}
    try:
        with progress.open(encoding="utf-8", errors="replace") as news:
            while waiting or running:
                while waiting and len(running) < at_once:
                    page = waiting.pop(0)
                    tell(f"{page.name}: started")
                    target = folder / f"{page.document}.ipynb"
                    command = [sys.executable, "-m", "srlib.book.execute", str(page.path), str(target)]
                    command.append(str(os.getpid()))
                    # Workers beyond the free cores would cost memory and compiling, and finish no sooner.
                    variables["LOKY_MAX_CPU_COUNT"] = str(max(cpu_count() - len(running), 1))
                    with target.with_suffix(".log").open("wb") as log:
                        process = subprocess.Popen(command, cwd=folder, env=variables, stdout=log, stderr=log)
                    running[page] = process, time.monotonic()
                time.sleep(_POLL_SECONDS)
                for line in news.readlines():
                    tell(line.rstrip())
                for page, (process, started) in list(running.items()):
                    if process.poll() is None:
                        continue
                    del running[page]
                    if process.returncode:
                        raise _failure(page.name, process.returncode, folder / f"{page.document}.log")
                    tell(f"{page.name}: done in {time.monotonic() - started:.0f} s")
    finally:
        for process, _ in running.values():
            kill_descendants(process.pid)
            process.kill()
            process.wait()


def _main(source: Path, target: Path) -> int:
    import nbformat
    from nbclient.exceptions import CellExecutionError

    try:
        nbformat.write(executed(source), target)
    except CellExecutionError as error:
        if error.ename == InputError.__name__:
            print(f"InputError: {error.evalue}")
            return _BAD_INPUT
        print(error)
        return 1
    return 0


if __name__ == "__main__":
    end_with(int(sys.argv[3]))
    sys.exit(_main(Path(sys.argv[1]), Path(sys.argv[2])))
