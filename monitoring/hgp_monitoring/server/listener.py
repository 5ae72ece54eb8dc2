"""HTTP with a bound on what clients can hold: threads, descriptors and time."""

import errno
import gzip
import hashlib
import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any

from hgp_core import HgpError
from hgp_storm.settings.connections import split_address

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 64
CLIENT_TIMEOUT_SECS = 30.0
COMPRESS_FROM_BYTES = 1024


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = field(default_factory=dict)


class Listener(socketserver.ThreadingTCPServer):
    """A thread a connection. Past the limit, the oldest connection makes room for the newest."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: str, answer: Callable[[str], Response]) -> None:
        self.answer = answer
        self._lock = threading.Lock()
        self._connections: list[socket.socket] = []
        host, port = split_address(address)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except (OSError, TypeError) as error:  # TypeError: a host name that cannot be encoded
            raise HgpError(f"cannot listen on {address}: {_cause(error)}") from None

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            self._connections.append(request)
            if len(self._connections) > MAX_CONNECTIONS:
                _hang_up(self._connections.pop(0))
        super().process_request(request, client_address)

    def close_request(self, request: Any) -> None:
        with self._lock, suppress(ValueError):
            self._connections.remove(request)
        super().close_request(request)

    def server_close(self) -> None:
        with self._lock:
            for connection in self._connections:
                _hang_up(connection)
        super().server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A client that leaves is no fault of ours.
        level = logging.DEBUG if isinstance(sys.exception(), OSError) else logging.ERROR
        log.log(level, "A request from %s failed", client_address[0], exc_info=True)


def _cause(error: Exception) -> str:
    if getattr(error, "errno", None) == errno.EADDRINUSE:
        return "the port is in use; choose another with --listen HOST:PORT"
    return getattr(error, "strerror", None) or str(error)


def _hang_up(connection: socket.socket) -> None:
    """Wakes the connection's thread, which then closes it."""
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    server: Listener
    timeout = CLIENT_TIMEOUT_SECS

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        try:
            response = self.server.answer(path)
        except Exception:
            log.exception("Could not answer %r", path)
            message = b"internal error; see the daemon's log\n"
            response = Response(message, status=HTTPStatus.INTERNAL_SERVER_ERROR)
        self._send(response)

    do_HEAD = do_GET

    def do_POST(self) -> None:
        allowed = {"Allow": "GET, HEAD"}
        self._send(Response(b"read-only\n", status=HTTPStatus.METHOD_NOT_ALLOWED, headers=allowed))

    do_PUT = do_PATCH = do_DELETE = do_POST

    def _send(self, response: Response) -> None:
        body, status = response.body, response.status
        tag = f'W/"{hashlib.sha256(body).hexdigest()[:20]}"'
        headers = {
            "Cache-Control": "no-cache",
            "Content-Type": response.content_type,
            "ETag": tag,
            "Vary": "Accept-Encoding",
            "X-Content-Type-Options": "nosniff",
            **response.headers,
        }
        if status is HTTPStatus.OK and self.headers.get("If-None-Match") == tag:
            body, status = b"", HTTPStatus.NOT_MODIFIED
        else:
            if len(body) >= COMPRESS_FROM_BYTES and "gzip" in self.headers.get(
                "Accept-Encoding", ""
            ):
                body = gzip.compress(body, compresslevel=3)
                headers["Content-Encoding"] = "gzip"
            headers["Content-Length"] = str(len(body))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "hgp"

    def log_message(self, format: str, *args: Any) -> None:
        log.debug("%s: %r", self.client_address[0], format % args)
