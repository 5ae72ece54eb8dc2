"""What each path answers."""

import threading
import time
from dataclasses import replace
from http import HTTPStatus

from prometheus_client import generate_latest

from hgp_monitoring.health import fresh_round, why_unhealthy, why_unready
from hgp_monitoring.metrics import Collector
from hgp_monitoring.page import embed
from hgp_monitoring.recorder import RecordedState, Recorder
from hgp_monitoring.server.application import Response
from hgp_monitoring.view import daemon_view

EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Routes:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._view_lock = threading.Lock()
        self._view_of: object = None
        self._view = ""

    def answer(self, path: str) -> Response:
        reading, now = self._recorder.read(), time.time()
        match path:
            case "/":
                page = embed(self._current_view(reading, now))
                return Response(page.encode(), "text/html; charset=utf-8")
            case "/api/state":
                return Response(self._current_view(reading, now).encode(), "application/json")
            case "/metrics":
                return Response(generate_latest(Collector(reading, now)), EXPOSITION_TYPE)
            case "/healthz":
                return _probe(why_unhealthy(reading.state, now))
            case "/readyz":
                return _probe(why_unready(reading.state, now))
        return Response(b"not found\n", status=HTTPStatus.NOT_FOUND)

    def _current_view(self, reading: RecordedState, now: float) -> str:
        """Built once for each change, since open pages poll and share the daemon's interpreter."""
        stale = fresh_round(reading.state, now) is None
        subject = replace(reading.state, beat_at=0.0), stale
        with self._view_lock:
            if subject != self._view_of:
                self._view, self._view_of = daemon_view(reading, now), subject
            return self._view


def _probe(fault: str | None) -> Response:
    if fault is None:
        return Response(b"ok\n")
    return Response(f"{fault}\n".encode(errors="replace"), status=HTTPStatus.SERVICE_UNAVAILABLE)
