"""Bring files into the cache, checked against their checksums."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pooch
import requests

from srlib.errors import InputError
from srlib.fetch.catalogue import Remote
from srlib.fetch.failures import Failure, diagnose

PAUSES = (1.0, 3.0)  # seconds before the second attempt and the third
TIMEOUT = 30.0  # seconds of silence
LONGEST_WAIT = 120  # seconds that a server may ask for in Retry-After


def default_cache() -> Path:
    return Path(os.environ.get("SRLIB_CACHE") or pooch.os_cache("srlib"))


@dataclass(frozen=True)
class Downloader:
    """Downloads from `host` into `cache`, which has the host's layout and so can serve as a mirror."""

    host: str
    cache: Path
    report: Callable[[str], None]

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.host)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or parts.query or parts.fragment:
            raise InputError(
                f"--mirror needs an address such as https://example.org/srlib, not '{self.host}'."
            )

    def files(self, remote: Remote) -> dict[str, Path]:
        """The cached copy of each file, by name."""
        return {name: self._file(remote, name) for name in remote.checksums}

    def _file(self, remote: Remote, name: str) -> Path:
        path, checksum = self.cache / remote.address / name, remote.checksums[name]
        shown = f"{remote.folder}/{name}"
        if path.is_file() and pooch.file_hash(str(path)) == checksum:
            self.report(f"{shown}: in the cache")
            return path
        self.report(f"{shown}: downloading")
        url = f"{self.host.rstrip('/')}/{remote.address}/{name}"
        pauses = list(PAUSES)
        while True:
            try:
                _retrieve(url, checksum, path)
                return path
            except (requests.RequestException, ValueError) as error:
                failure = diagnose(error, TIMEOUT)
                if not (pauses and failure.may_pass) or failure.asked_wait > LONGEST_WAIT:
                    raise _giving_up(url, failure) from error
                asked = (
                    f" in {_duration(failure.asked_wait)}, as the server asks" if failure.asked_wait else ""
                )
                self.report(f"{shown}: trying again{asked}")
                time.sleep(max(pauses.pop(0), failure.asked_wait))


def _retrieve(url: str, checksum: str, path: Path) -> None:
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        transfer = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=TIMEOUT)
        pooch.retrieve(url, f"sha256:{checksum}", path.name, path.parent, downloader=transfer)
    finally:
        logger.setLevel(level)


def _giving_up(url: str, failure: Failure) -> InputError:
    cause = failure.cause
    if failure.asked_wait:
        cause += f", and asks for a wait of {_duration(failure.asked_wait)}"
    if failure.asked_wait > LONGEST_WAIT:
        cause += f"; srlib waits at most {_duration(LONGEST_WAIT)}"
    return InputError(
        f"cannot download {_without_password(url)}: {cause}. {failure.cure} The data folder was not touched."
    )


def _duration(seconds: int) -> str:
    if seconds > LONGEST_WAIT:
        return f"{math.ceil(seconds / 60):,} minutes"
    return "1 second" if seconds == 1 else f"{seconds} seconds"


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
