"""The daemon's read-only HTTP server."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hgp_monitoring.recorder import Recorder
from hgp_monitoring.server.listener import listening
from hgp_monitoring.server.routes import Routes
from hgp_storm.model import DaemonState

__all__ = ["serve"]

log = logging.getLogger(__name__)

RECORDING_PERIOD_SECS = 0.5
"""Shorter than the shortest window, so that no round is missed while nobody looks."""


@contextmanager
def serve(address: str, state: Callable[[], DaemonState]) -> Iterator[str]:
    """Serve the page, its JSON, the metrics and the probes on `HOST:PORT`, and yield the URL.

    Port 0 picks a free port. `state` is called from the server's threads and must not block.
    The server holds nothing that the caller needs, so no client can make the caller wait.

    Raises:
        HgpError: if the address is malformed or cannot be listened on.
    """
    recorder = Recorder(state)
    stopping = threading.Event()
    with listening(address, Routes(recorder).answer) as url:
        threading.Thread(
            name="hgp-recorder", target=_keep_recording, args=(recorder, stopping), daemon=True
        ).start()
        try:
            yield url
        finally:
            stopping.set()


def _keep_recording(recorder: Recorder, stopping: threading.Event) -> None:
    while not stopping.wait(RECORDING_PERIOD_SECS):
        try:
            recorder.read()
        except Exception:
            log.exception("Could not record the daemon's state")
