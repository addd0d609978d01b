import csv
import hashlib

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
        (403, "error 403", 1),
        (503, "error 503", 3),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(get, mirror, tmp_path, fault, message, attempts):
    mirror.faults["catch.csv"] = [fault] * 9
    with pytest.raises(InputError, match=f"catch.csv: .*{message}"):
        get()
    assert len(mirror.requests) == attempts
    assert files_in(tmp_path) == []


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
