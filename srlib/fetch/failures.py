"""Why a download failed, what cures it, and whether another attempt is worth making."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import requests

_ELSEWHERE = "or name another server with --mirror."
_LATER = f"Try again later, {_ELSEWHERE}"
_PASSING = {408, 429, 500, 502, 503, 504}
_LASTING = {
    401: (
        "the server wants a user name and password, or did not accept those given (401)",
        f"Put them in the address, as in --mirror https://USER:PASSWORD@HOST, {_ELSEWHERE}",
    ),
    403: (
        "the server, or a proxy before it, forbids access (403)",
        f"Ask for access, try from another network, {_ELSEWHERE}",
    ),
    404: ("the server has no such file (404)", f"Check the address, {_ELSEWHERE}"),
    407: (
        "the proxy wants a user name and password, or did not accept those given (407)",
        "Set HTTPS_PROXY to http://USER:PASSWORD@PROXY:PORT.",
    ),
}


@dataclass(frozen=True)
class Failure:
    """`asked_wait` is the seconds that the server asked for in Retry-After, or 0."""

    cause: str
    cure: str
    may_pass: bool = True
    asked_wait: int = 0


def diagnose(error: Exception, timeout: float) -> Failure:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return _of_status(error.response.status_code, _asked_wait(error.response))
    # A proxy's refusal to carry HTTPS comes with no response, and its status only in the text.
    if refusal := re.search(r"Tunnel connection failed: (\d{3})", str(error)):
        return _of_status(int(refusal[1]), None)
    if isinstance(error, requests.TooManyRedirects):
        return Failure(
            "the server redirects the request in a loop",
            f"A sign-in page may be the cause. Check the address, {_ELSEWHERE}",
            may_pass=False,
        )
    if isinstance(error, requests.exceptions.SSLError):
        return Failure(
            "no secure connection could be made",
            "If your network has its own certificate, set REQUESTS_CA_BUNDLE to that certificate's file.",
            may_pass=False,
        )
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return Failure(f"the server was silent for {timeout:g} seconds", _LATER)
    if isinstance(error, requests.exceptions.ChunkedEncodingError) or "Connection aborted" in str(error):
        return Failure("the connection dropped before the file was complete", f"Try again, {_ELSEWHERE}")
    if isinstance(error, requests.RequestException):
        return Failure(
            "the server cannot be reached", f"Check your network and its proxy (HTTPS_PROXY), {_ELSEWHERE}"
        )
    return Failure(
        "what arrived has the wrong SHA-256 checksum, and was discarded",
        f"Check that no proxy or sign-in page stands in the way, {_ELSEWHERE}",
    )


def _of_status(status: int, asked_wait: int | None) -> Failure:
    # Some servers signal a rate limit by a 403 with Retry-After.
    if status == 429 or (status == 403 and asked_wait is not None):
        return Failure(f"the server has had too many requests ({status})", _LATER, True, asked_wait or 0)
    if status in _LASTING:
        return Failure(*_LASTING[status], may_pass=False)
    return Failure(f"the server answered with error {status}", _LATER, status in _PASSING, asked_wait or 0)


def _asked_wait(response: requests.Response) -> int | None:
    """The seconds in Retry-After, which holds either them or a date. None if it holds neither."""
    text = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,30}(\.[0-9]+)?", text):
        return math.ceil(float(text))
    if (until := _date(text)) is None:
        return None
    # The date is by the server's clock, and this machine's may be wrong.
    now = _date(response.headers.get("Date", "")) or datetime.now(UTC)
    return max(0, math.ceil((until - now).total_seconds()))


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
