"""Serves a run's page while the run goes on. It listens on the loopback address, and changes nothing."""

import json
import math
import threading
import time
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qs, urlsplit

from traffic_gdl.report.chronicle import Chronicle
from traffic_gdl.report.page import around_the_data

_ADDRESS, _USUAL_PORT = "127.0.0.1", 8765
_WATCHED_FOR = 5.0  # s after a browser last asked


class _Snapshot(NamedTuple):
    page: int = 0
    """Changes when the lines begin anew."""
    settled: bytes = b""
    passing: bytes = b""


class Watch:
    """The server has threads of its own, which read only what `refresh` has left for them."""

    def __init__(self, title: str) -> None:
        self.html = b"".join(around_the_data(title, is_live=True))
        self._snapshot = _Snapshot()
        self._chronicle: Chronicle | None = None
        self._asked_at = -math.inf
        try:
            self._server = ThreadingHTTPServer((_ADDRESS, _USUAL_PORT), partial(_Handler, self))
        except OSError:
            self._server = ThreadingHTTPServer((_ADDRESS, 0), partial(_Handler, self))
        self.url = f"http://{_ADDRESS}:{self._server.server_port}/"
        threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True).start()

    def refresh(self, chronicle: Chronicle) -> None:
        """It costs nothing while nobody watches."""
        if chronicle is not self._chronicle:
            self._chronicle, self._snapshot = chronicle, _Snapshot(time.time_ns() // 10**6)
        if time.monotonic() - self._asked_at < _WATCHED_FOR:
            page, settled, _ = self._snapshot
            more, passing = chronicle.so_far(len(settled))
            self._snapshot = _Snapshot(page, settled + more, passing)

    def news(self, page: int, start: int) -> bytes:
        """For a browser that has that page's settled lines up to that byte."""
        self._asked_at, snapshot = time.monotonic(), self._snapshot
        settled = snapshot.settled[start if page == snapshot.page else 0 :]
        return json.dumps(
            {"page": snapshot.page, "settled": settled.decode(), "passing": snapshot.passing.decode()}
        ).encode()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    timeout = 10

    def __init__(self, watch: Watch, *more: Any) -> None:
        self._watch = watch
        super().__init__(*more)

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        # Else a foreign site could have its name resolve to this machine, and read the page through a browser here.
        if self.headers.get("Host", "").partition(":")[0] not in (_ADDRESS, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif address.path == "/":
            self._answer("text/html", self._watch.html)
        elif address.path == "/news":
            try:
                page, start = (int(parse_qs(address.query)[name][0]) for name in ("page", "from"))
            except (KeyError, ValueError):
                self.send_error(HTTPStatus.BAD_REQUEST)
            else:
                self._answer("application/json", self._watch.news(page, max(start, 0)))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, *_: Any, **__: Any) -> None:
        """Requests are not worth a line in the node's log."""

    def _answer(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body)
