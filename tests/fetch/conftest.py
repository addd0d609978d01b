"""A loopback server in place of the real host. No test here can reach any other address."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from srlib.fetch import catalogue, download


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        mirror.requests.append(self.path)
        body = mirror.files.get(self.path.lstrip("/"))
        faults = mirror.faults.get(self.path.rpartition("/")[2])
        fault = faults.pop(0) if faults else None
        if fault == "silence":
            mirror.finished.wait(5)
        elif fault == "hang up":
            pass
        elif isinstance(fault, tuple):
            status, headers = fault
            self.send_response_only(status)
            for name, value in {"Content-Length": "0", **headers}.items():
                self.send_header(name, value)
            self.end_headers()
        elif body is None or isinstance(fault, int):
            self.send_error(fault or 404)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write({"drop": body[: len(body) // 2], "corrupt": body[:-1] + b"?"}.get(fault, body))

    def do_CONNECT(self):
        """As a proxy, refuse to carry anything."""
        self.server.requests.append(self.path)
        self.send_error(self.server.faults["proxy"])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror():
    """Serves `.files` by path; `.faults` lists, by file name, what goes wrong on successive requests."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requests = {}, {}, []
        server.finished = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def no_server():
    """An address that is ours, and at which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path, no_server):
    monkeypatch.setattr(catalogue, "HOST", no_server)
    monkeypatch.setattr(download, "PAUSES", (0.0, 0.0))
    monkeypatch.setenv("SRLIB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
