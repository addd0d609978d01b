"""Run the book's notebooks side by side, each in a process of its own."""

import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from joblib import cpu_count

from srlib.errors import BuildError, InputError

# More would compete for memory with the chapters' own parallel jobs.
MAX_AT_ONCE = 4
_POLL_SECONDS = 0.1
_BAD_INPUT = 2


def run_notebook(name: str, folder: Path) -> None:
    """Execute one page in this Python, and save it with its outputs in `folder`."""
    import nbformat
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient

    from srlib.book.notebooks import read_page

    notebook = read_page(name)
    # With no kernel folders to search, "python3" can only be the interpreter that runs srlib.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=manager, timeout=None, startup_timeout=300, record_timing=False)
    client.execute(cwd=str(folder), cleanup_kc=True)
    nbformat.write(notebook, folder / f"{name}.ipynb")


def without_colour(text: str) -> str:
    """Text without the terminal's colour codes."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def _failure(name: str, status: int, log: Path) -> Exception:
    text = without_colour(log.read_text(encoding="utf-8", errors="replace")).strip()
    if status == _BAD_INPUT:
        return InputError(text.rpartition("InputError: ")[2])
    return BuildError(f"the page '{name}' failed:\n" + "\n".join(text.splitlines()[-40:]))


def run_notebooks(
    names: Sequence[str], folder: Path, environment: Mapping[str, str], tell: Callable[[str], None]
) -> None:
    """Execute pages into `folder`, passing on their progress. The first failure stops the rest."""
    progress = folder / "progress.log"
    progress.write_bytes(b"")
    environment = {**environment, "SRLIB_PROGRESS": str(progress)}
    waiting = list(names)
    running: dict[str, tuple[subprocess.Popen[bytes], float]] = {}
    try:
        with progress.open(encoding="utf-8", errors="replace") as news:
            while waiting or running:
                while waiting and len(running) < min(cpu_count(), MAX_AT_ONCE):
                    name = waiting.pop(0)
                    tell(f"{name}: started")
                    command = [sys.executable, "-m", "srlib.book.execute", name]
                    with (folder / f"{name}.log").open("wb") as log:
                        process = subprocess.Popen(
                            command, cwd=folder, env=environment, stdout=log, stderr=log
                        )
                    running[name] = process, time.monotonic()
                time.sleep(_POLL_SECONDS)
                for line in news.readlines():
                    tell(line.rstrip())
                for name, (process, started) in list(running.items()):
                    if process.poll() is None:
                        continue
                    del running[name]
                    if process.returncode:
                        raise _failure(name, process.returncode, folder / f"{name}.log")
                    tell(f"{name}: done in {time.monotonic() - started:.0f} s")
    finally:
        for process, _ in running.values():
            process.terminate()
        for process, _ in running.values():
            try:
                process.wait(timeout=10)
            except subprocess.TimeoutExpired:
                process.kill()


def _main(name: str) -> int:
    from nbclient.exceptions import CellExecutionError

    try:
        run_notebook(name, Path.cwd())
    except CellExecutionError as error:
        if error.ename == InputError.__name__:
            print(f"InputError: {error.evalue}")
            return _BAD_INPUT
        print(error)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main(sys.argv[1]))
