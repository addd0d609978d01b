"""Bring files into the cache, checked against their checksums, and say plainly why when that fails."""

import logging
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

PAUSES = (1.0, 3.0)  # seconds before the second attempt and the third
TIMEOUT = 30.0  # seconds of silence
_WORTH_RETRYING = {408, 429, 500, 502, 503, 504}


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
                if not pauses or not _may_pass(error):
                    cause, cure = _explain(error)
                    raise InputError(
                        f"cannot download {_without_password(url)}: {cause}. {cure} "
                        "The data folder was not touched."
                    ) from error
                self.report(f"{shown}: trying again")
                time.sleep(pauses.pop(0))


def _retrieve(url: str, checksum: str, path: Path) -> None:
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        transfer = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=TIMEOUT)
        pooch.retrieve(url, f"sha256:{checksum}", path.name, path.parent, downloader=transfer)
    finally:
        logger.setLevel(level)


def _may_pass(error: Exception) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _WORTH_RETRYING
    return not isinstance(error, requests.exceptions.SSLError)


def _explain(error: Exception) -> tuple[str, str]:
    """The cause of a failed download, and its cure."""
    elsewhere = "or name another server with --mirror."
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        if status == 404:
            return "the server has no such file (404)", f"Check the address, {elsewhere}"
        return f"the server answered with error {status}", f"Try again later, {elsewhere}"
    if isinstance(error, requests.exceptions.SSLError):
        return (
            "no secure connection could be made",
            "If your network has its own certificate, set REQUESTS_CA_BUNDLE to that certificate's file.",
        )
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return f"the server was silent for {TIMEOUT:g} seconds", f"Try again later, {elsewhere}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError) or "Connection aborted" in str(error):
        return "the connection dropped before the file was complete", f"Try again, {elsewhere}"
    if isinstance(error, requests.RequestException):
        return "the server cannot be reached", f"Check your network and its proxy (HTTPS_PROXY), {elsewhere}"
    return (
        "what arrived has the wrong SHA-256 checksum, and was discarded",
        f"Check that no proxy or sign-in page stands in the way, {elsewhere}",
    )


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
