"""What each path answers."""

import threading
import time
from dataclasses import replace
from http import HTTPStatus
from urllib.parse import unquote

from prometheus_client import generate_latest

from hgp_monitoring.health import fresh_round, why_unhealthy, why_unready
from hgp_monitoring.metrics import Collector
from hgp_monitoring.page import embed
from hgp_monitoring.recorder import RecordedState, Recorder
from hgp_monitoring.server.application import Response
from hgp_monitoring.view import OVERVIEW, View

EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8"
PAGE_DOCUMENTS = "/api/page/"

_NOT_FOUND = Response(b"not found\n", status=HTTPStatus.NOT_FOUND)


class Routes:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._view_lock = threading.Lock()
        self._viewed: object = None
        self._view: View | None = None

    def answer(self, path: str) -> Response:
        recorded, now = self._recorder.read(), time.time()
        match path:
            case "/metrics":
                return Response(generate_latest(Collector(recorded, now)), EXPOSITION_TYPE)
            case "/healthz":
                return _probe(why_unhealthy(recorded.state, now))
            case "/readyz":
                return _probe(why_unready(recorded.state, now))
        # Open pages poll, and share the daemon's interpreter, so each document is built once.
        with self._view_lock:
            return _from_view(self._current_view(recorded, now), path)

    def _current_view(self, recorded: RecordedState, now: float) -> View:
        stale = fresh_round(recorded.state, now) is None
        viewed = replace(recorded.state, beat_at=0.0), stale
        if self._view is None or viewed != self._viewed:
            self._view, self._viewed = View.of_daemon(recorded, stale), viewed
        return self._view


def _from_view(view: View, path: str) -> Response:
    if path == "/":
        return Response(embed(view, [OVERVIEW]).encode(), "text/html; charset=utf-8")
    text = view.whole if path == "/api/state" else None
    if path.startswith(PAGE_DOCUMENTS):
        text = view.page_document(unquote(path.removeprefix(PAGE_DOCUMENTS)))
    return Response(text.encode(), "application/json") if text else _NOT_FOUND


def _probe(fault: str | None) -> Response:
    if fault is None:
        return Response(b"ok\n")
    return Response(f"{fault}\n".encode(errors="replace"), status=HTTPStatus.SERVICE_UNAVAILABLE)
