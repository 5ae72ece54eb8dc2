"""The daemon: three loops around one board."""

import contextlib
import threading
from collections.abc import Callable

from hgp_storm.clock import Stopped
from hgp_storm.daemon.board import Board
from hgp_storm.daemon.herald import Herald
from hgp_storm.daemon.rounds import Rounds
from hgp_storm.daemon.steward import Steward
from hgp_storm.link import Link
from hgp_storm.model import Authority, DaemonState

_IDLE_SECS = 60.0


class Daemon:
    def __init__(self, link: Link, authority: Authority) -> None:
        self._link = link
        now, window_secs = link.clock.time(), link.settings.daemon.window_secs
        self._board = Board(DaemonState(authority, window_secs, started_at=now, beat_at=now))

    def state(self) -> DaemonState:
        return self._board.state

    def run(self, url: str) -> None:
        """Returns when the clock is stopped, as soon as no topology of ours is paused.

        `url` is where `hgp status` sends people for this daemon's page.
        """
        link, board = self._link, self._board
        for loop in (Rounds(link, board).run, Herald(link, board, url).run):
            # They change nothing that matters, so the process need not wait for them.
            threading.Thread(target=_until_stopped, args=(loop,), daemon=True).start()
        dry_run = board.state.authority == "dry-run"
        _until_stopped(self._idle if dry_run else Steward(link, board).run)

    def _idle(self) -> None:
        while True:
            self._link.clock.sleep(_IDLE_SECS)


def _until_stopped(loop: Callable[[], None]) -> None:
    with contextlib.suppress(Stopped):
        loop()
