"""Keeps the daemon and `hgp status` informed of each other, while the other threads are busy."""

from hgp_storm.daemon.board import Board
from hgp_storm.daemon.faults import surviving
from hgp_storm.link import Link
from hgp_storm.store import Report

_TICK_SECS = 1.0
# The report is ephemeral, so it must come back after a lost session even if nothing changed.
_REPUBLISH_SECS = 10.0


class Herald:
    def __init__(self, link: Link, board: Board, url: str) -> None:
        self._link = link
        self._board = board
        self._url = url
        self._published: Report | None = None
        self._published_at = 0.0

    def run(self) -> None:
        while True:
            self._board.update(beat_at=self._link.clock.time())
            with surviving(self._board):
                self._listen()
                self._report()
            self._link.clock.sleep(_TICK_SECS)

    def _listen(self) -> None:
        store, earlier = self._link.store, self._board.state.move
        move = next(iter(store.unfinished_moves()), None)
        if (move and move.id) != (earlier and earlier.id) or self._published is None:
            self._board.update(history=tuple(store.history()))
        self._board.update(move=move, paused=store.pause() is not None)

    def _report(self) -> None:
        state, now = self._board.state, self._link.clock.monotonic()
        report = Report(
            actor=self._link.actor,
            authority=state.authority,
            leader=state.leader,
            listen=self._url,
            time=state.latest.snapshot.taken_at if state.latest else state.started_at,
            decisions=state.latest.decisions if state.latest else (),
            problem=state.problem,
        )
        if report != self._published or now > self._published_at + _REPUBLISH_SECS:
            self._link.store.publish_report(report)
            self._published, self._published_at = report, now
