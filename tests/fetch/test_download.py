import csv
import hashlib
import time
from email.utils import formatdate
from types import SimpleNamespace

import pytest

from srlib.errors import InputError
from srlib.fetch import catalogue, download
from srlib.fetch.catalogue import Remote
from srlib.fetch.download import Downloader

BODY = b"year,catch\n" + b"2000,1\n" * 500
REMOTE = Remote("owner/repo", "0" * 40, "data", {"catch.csv": hashlib.sha256(BODY).hexdigest()})


@pytest.fixture
def get(mirror, tmp_path):
    mirror.files[f"{REMOTE.address}/catch.csv"] = BODY

    def get(url=mirror.url):
        return Downloader(url, tmp_path / "cache", get.progress.append).files(REMOTE)["catch.csv"]

    get.progress = []
    return get


@pytest.fixture
def waits(monkeypatch):
    """The pauses that the downloader asks for. None is taken."""
    asked = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=asked.append))
    monkeypatch.setattr(download, "PAUSES", (1.0, 3.0))
    return asked


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_a_file_is_downloaded_once_and_then_needs_no_server(get, mirror, no_server):
    assert get(mirror.url + "/").read_bytes() == BODY
    assert get(no_server).read_bytes() == BODY
    assert mirror.requests == [f"/owner/repo/{'0' * 40}/data/catch.csv"]
    assert get.progress == ["data/catch.csv: downloading", "data/catch.csv: in the cache"]


def test_a_damaged_copy_in_the_cache_is_replaced(get):
    get().write_bytes(b"damaged")
    assert get().read_bytes() == BODY


@pytest.mark.parametrize("fault", ["drop", "hang up", "corrupt", 503])
def test_a_passing_fault_is_retried(get, mirror, fault):
    mirror.faults["catch.csv"] = [fault, fault]
    assert get().read_bytes() == BODY
    assert get.progress.count("data/catch.csv: trying again") == 2


@pytest.mark.parametrize(
    ("fault", "message", "attempts"),
    [
        ("corrupt", "wrong SHA-256 checksum", 3),
        ("drop", "connection dropped", 3),
        ("hang up", "connection dropped", 3),
        (404, r"no such file \(404\)", 1),
        (401, r"user name and password.*\(401\)", 1),
        (403, r"forbids access \(403\)", 1),
        (429, r"too many requests \(429\)", 3),
        (503, "error 503", 3),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(get, mirror, tmp_path, fault, message, attempts):
    mirror.faults["catch.csv"] = [fault] * 9
    with pytest.raises(InputError, match=f"catch.csv: .*{message}"):
        get()
    assert len(mirror.requests) == attempts
    assert files_in(tmp_path) == []


NOON = "Wed, 01 May 2002 12:00:00 GMT"


@pytest.mark.parametrize(
    ("status", "headers", "wait"),
    [
        (429, {"Retry-After": "7"}, 7),
        (503, {"retry-after": " 120 "}, 120),
        (403, {"Retry-After": "60"}, 60),
        (503, {"Retry-After": "Wed, 01 May 2002 12:00:45 GMT", "Date": NOON}, 45),
        (503, {"Retry-After": "Wednesday, 01-May-02 12:00:45 GMT", "Date": NOON}, 45),
        (503, {"Retry-After": "Wed May  1 12:00:45 2002", "Date": NOON}, 45),
        # A date that has passed, or a value that means nothing, leaves the usual pause.
        (503, {"Retry-After": NOON}, 1),
        *((429, {"Retry-After": text}, 1) for text in ["0", "-5", "soon", "", "nan", "²"]),
    ],
)
def test_retry_after_sets_the_pause(get, mirror, waits, status, headers, wait):
    mirror.faults["catch.csv"] = [(status, headers)]
    assert get().read_bytes() == BODY
    assert waits == [wait]
    assert (f"in {wait} seconds, as the server asks" in get.progress[-1]) == (wait > 1)


def test_a_date_from_a_server_without_a_clock_counts_from_now(get, mirror, waits):
    until = round(time.time()) + 100
    mirror.faults["catch.csv"] = [(503, {"Retry-After": formatdate(until, usegmt=True)})]
    get()
    assert until - time.time() <= waits[0] <= 101


@pytest.mark.parametrize("after", ["3600", "Wed, 01 May 2002 13:00:00 GMT"])
def test_a_wait_beyond_the_cap_ends_the_attempts_at_once(get, mirror, waits, after):
    mirror.faults["catch.csv"] = [(429, {"Retry-After": after, "Date": NOON})]
    with pytest.raises(InputError, match="wait of 60 minutes; srlib waits at most 120 seconds"):
        get()
    assert (waits, len(mirror.requests)) == ([], 1)


def test_a_server_that_always_asks_for_a_wait_gets_three_attempts(get, mirror, waits):
    mirror.faults["catch.csv"] = [(503, {"Retry-After": "2"})] * 9
    with pytest.raises(InputError, match="error 503, and asks for a wait of 2 seconds"):
        get()
    assert (waits, len(mirror.requests)) == ([2, 3], 3)


def test_a_redirect_is_followed_and_a_loop_is_named(get, mirror, waits):
    back = (302, {"Location": f"/{REMOTE.address}/catch.csv"})
    mirror.faults["catch.csv"] = [back] * 32
    with pytest.raises(InputError, match="redirects the request in a loop"):
        get()
    assert waits == []
    assert mirror.faults["catch.csv"] == [back]
    assert get().read_bytes() == BODY


@pytest.mark.parametrize(("status", "message"), [(403, "forbids access"), (407, "the proxy wants a user")])
def test_a_proxys_refusal_is_named(get, mirror, no_server, monkeypatch, status, message):
    mirror.faults["proxy"] = status
    monkeypatch.setenv("https_proxy", mirror.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match=message):
        get(no_server.replace("http:", "https:"))
    assert mirror.requests == [no_server.removeprefix("http://")]


def test_a_silent_server_times_out(get, mirror, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 0.05)
    mirror.faults["catch.csv"] = ["silence"] * 9
    with pytest.raises(InputError, match="silent"):
        get()


def test_no_server_is_reported_without_the_password(get, no_server):
    with pytest.raises(InputError, match="cannot be reached") as caught:
        get(no_server.replace("//", "//me:secret@"))
    assert no_server in str(caught.value)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("url", ["", "my-mirror", "C:\\mirror", "http://", "http://127.0.0.1:port"])
def test_a_mirror_that_is_no_address_is_refused(tmp_path, url):
    with pytest.raises(InputError, match="--mirror needs an address"):
        Downloader(url, tmp_path, print)


def test_the_catalogue_matches_the_originals(outside):
    with (outside / "originals" / "addresses.csv").open(encoding="utf-8") as file:
        expected = {
            f"{row['repository']}/{row['commit']}/{row['path']}": hashlib.sha256(
                (outside / row["copy"]).read_bytes()
            ).hexdigest()
            for row in csv.DictReader(file)
        }
    remotes = (catalogue.RAM, catalogue.LING, catalogue.WHITING)
    assert {f"{r.address}/{name}": sha for r in remotes for name, sha in r.checksums.items()} == expected
