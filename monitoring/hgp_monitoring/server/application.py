"""A read-only Tornado application around a function from paths to responses."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from http import HTTPStatus

from tornado import web
from tornado.iostream import StreamClosedError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK


def application(
    answer: Callable[[str], Response], threads: Executor, send_secs: float
) -> web.Application:
    """A client has `send_secs` to take its response."""
    arguments = {"answer": answer, "threads": threads, "send_secs": send_secs}
    return web.Application([(".*", _Handler, arguments)], transforms=[_Gzip], log_function=_log)


class _Gzip(web.GZipContentEncoding):
    GZIP_LEVEL = 3


@web.stream_request_body
class _Handler(web.RequestHandler):
    def initialize(
        self, answer: Callable[[str], Response], threads: Executor, send_secs: float
    ) -> None:
        self._answer = answer
        self._threads = threads
        self._send_secs = send_secs
        self._answering: asyncio.Future[Response] | None = None

    def set_default_headers(self) -> None:
        self.set_header("Server", "hgp")
        self.set_header("Cache-Control", "no-cache")
        self.set_header("X-Content-Type-Options", "nosniff")

    def compute_etag(self) -> str:
        """Weak, since it stands for the compressed body as well."""
        return f"W/{super().compute_etag()}"

    def data_received(self, chunk: bytes) -> None:
        """No route takes a body, so none is kept or parsed."""

    def on_connection_close(self) -> None:
        super().on_connection_close()
        # Else clients that ask and leave could queue work without bound.
        if self._answering:
            self._answering.cancel()

    async def get(self) -> None:
        loop, path = asyncio.get_running_loop(), self.request.path
        self._answering = loop.run_in_executor(self._threads, self._answer, path)
        try:
            response = await self._answering
        except asyncio.CancelledError:
            return
        except Exception:
            log.exception("Could not answer %r", path)
            message = b"internal error; see the daemon's log\n"
            response = Response(message, status=HTTPStatus.INTERNAL_SERVER_ERROR)
        await self._send(response)

    async def post(self) -> None:
        self.set_header("Allow", "GET, HEAD")
        await self._send(Response(b"read-only\n", status=HTTPStatus.METHOD_NOT_ALLOWED))

    head = get
    put = patch = delete = options = post

    async def _send(self, response: Response) -> None:
        self.set_status(response.status.value)
        self.set_header("Content-Type", response.content_type)
        stream = self.request.connection.stream  # type: ignore[union-attr]
        try:
            await asyncio.wait_for(asyncio.shield(self.finish(response.body)), self._send_secs)
        except (TimeoutError, StreamClosedError):
            stream.close()


def _log(handler: web.RequestHandler) -> None:
    request = handler.request
    log.debug("%s: %s %r %d", request.remote_ip, request.method, request.uri, handler.get_status())
