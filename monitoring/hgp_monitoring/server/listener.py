"""Tornado in a thread of its own, with a bound on the connections that clients can hold."""

import asyncio
import errno
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream

from hgp_core import HgpError
from hgp_monitoring.server.application import Response, application
from hgp_storm.settings.connections import split_address

MAX_CONNECTIONS = 64
CLIENT_TIMEOUT_SECS = 30.0
MAX_BODY_BYTES = 2**20


@contextmanager
def listening(address: str, answer: Callable[[str], Response]) -> Iterator[str]:
    """Yields the URL. `answer` is given a path, and is called from several threads."""
    with _bind(address) as listener:
        loop, stopping = asyncio.new_event_loop(), asyncio.Event()

        def run() -> None:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                runner.run(_serve(listener, answer, stopping))

        thread = threading.Thread(name="hgp-http", target=run, daemon=True)
        thread.start()
        try:
            yield _url(listener)
        finally:
            loop.call_soon_threadsafe(stopping.set)
            thread.join()


async def _serve(
    listener: socket.socket, answer: Callable[[str], Response], stopping: asyncio.Event
) -> None:
    # A thread for each connection, so that a probe never queues behind pages.
    threads = ThreadPoolExecutor(MAX_CONNECTIONS, "hgp-answer")
    server = _BoundedServer(
        application(answer, threads, CLIENT_TIMEOUT_SECS),
        no_keep_alive=True,
        idle_connection_timeout=CLIENT_TIMEOUT_SECS,
        body_timeout=CLIENT_TIMEOUT_SECS,
        max_body_size=MAX_BODY_BYTES,
        max_buffer_size=MAX_BODY_BYTES,
    )
    server.add_socket(listener)
    await stopping.wait()
    server.stop()
    await server.close_all_connections()
    threads.shutdown(wait=False, cancel_futures=True)


class _BoundedServer(HTTPServer):
    """Past the limit, the oldest connection makes room, so stalled clients lock nobody out."""

    _streams: tuple[IOStream, ...] = ()

    def handle_stream(self, stream: IOStream, address: tuple) -> None:
        self._streams = (*(each for each in self._streams if not each.closed()), stream)
        if len(self._streams) > MAX_CONNECTIONS:
            self._streams[0].close()
        super().handle_stream(stream, address)


def _bind(address: str) -> socket.socket:
    host, port = split_address(address)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    dual = family == socket.AF_INET6 and socket.has_dualstack_ipv6()
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=dual)
    except (OSError, TypeError) as error:  # TypeError: a host name that cannot be encoded
        raise HgpError(f"cannot listen on {address}: {_cause(error)}") from None
    listener.setblocking(False)
    return listener


def _cause(error: Exception) -> str:
    if getattr(error, "errno", None) == errno.EADDRINUSE:
        return "the port is in use; choose another with --listen HOST:PORT"
    return getattr(error, "strerror", None) or str(error)


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
