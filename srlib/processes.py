"""Processes that must not outlive the one that started them."""

import os
import threading
import time
from contextlib import suppress

import psutil

_POLL_SECONDS = 1.0


def kill_descendants(pid: int) -> None:
    """Stop every process that `pid` has started, and those that they have."""
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def end_with(pid: int) -> None:
    """End this process, and all that it has started, once process `pid` has gone, however it went."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        kill_descendants(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
