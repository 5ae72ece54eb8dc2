"""What each path answers."""

import time
from http import HTTPStatus

from prometheus_client import generate_latest

from hgp_monitoring.health import why_unhealthy, why_unready
from hgp_monitoring.metrics import Collector
from hgp_monitoring.recorder import Recorder
from hgp_monitoring.server.listener import Response

EXPOSITION_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Routes:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def answer(self, path: str) -> Response:
        reading, now = self._recorder.read(), time.time()
        match path:
            case "/metrics":
                return Response(generate_latest(Collector(reading, now)), EXPOSITION_TYPE)
            case "/healthz":
                return _probe(why_unhealthy(reading.state, now))
            case "/readyz":
                return _probe(why_unready(reading.state, now))
        return Response(b"not found\n", status=HTTPStatus.NOT_FOUND)


def _probe(fault: str | None) -> Response:
    if fault is None:
        return Response(b"ok\n")
    return Response(f"{fault}\n".encode(errors="replace"), status=HTTPStatus.SERVICE_UNAVAILABLE)
