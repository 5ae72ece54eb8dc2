"""Keeps the daemon and `hgp status` informed of each other, while the other threads are busy."""

from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.daemon.timeline_saver import TimelineSaver
from hgp_storm.link import ClusterLink
from hgp_storm.store import DaemonReport

_TICK_SECS = 1.0
# The report is ephemeral, so it must come back after a lost session even if nothing changed.
_REPUBLISH_SECS = 10.0


class StatusPublisher:
    def __init__(self, link: ClusterLink, shared: SharedState, url: str) -> None:
        self._link = link
        self._shared = shared
        self._url = url
        self._published: DaemonReport | None = None
        self._published_at = 0.0
        self._timelines = TimelineSaver(shared)

    def run(self) -> None:
        while True:
            self._link = self._shared.with_latest_settings(self._link)
            with surviving(self._shared):
                self._read_moves()
                self._report()
                self._shared.update(cordons=tuple(self._link.store.cordons().values()))
                self._timelines.tick(self._link.store)
            self._link.clock.sleep(_TICK_SECS)

    def _read_moves(self) -> None:
        store, earlier = self._link.store, self._shared.state.move
        move = next(iter(store.unfinished_moves()), None)
        if (move and move.id) != (earlier and earlier.id) or self._published is None:
            self._shared.update(history=tuple(store.history()))
        self._shared.update(move=move, paused=store.pause() is not None)

    def _report(self) -> None:
        state, now = self._shared.state, self._link.clock.monotonic()
        report = DaemonReport(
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
