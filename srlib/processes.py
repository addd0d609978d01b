"""Processes that must not outlive the one that started them."""

import os
import threading
import time

import psutil

_POLL_SECONDS = 1.0


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def end_with(pid: int) -> None:
    """End this process, and all that it has started, once process `pid` has gone, however it went."""

    def watch() -> None:
        try:
            parent = psutil.Process(pid)
            while _is_alive(parent):
                time.sleep(_POLL_SECONDS)
        except psutil.NoSuchProcess:
            pass
        try:
            for child in psutil.Process().children(recursive=True):
                child.kill()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
