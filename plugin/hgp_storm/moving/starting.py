"""How to tell that a topology's new workers are ready, so that it can resume without loss."""

from typing import Protocol

from hgp_storm.link import ClusterLink
from hgp_storm.model import Layout, Move, by_slot, missing_from
from hgp_storm.moving.samples import SampleFollower
from hgp_storm.observing import conf
from hgp_storm.store import Sample
from hgp_storm.store.documents import same_supervisor

# Three of the hook's quick reports.
_SILENCE_SECS = 1.5
_SUPERVISOR_POLL_SECS = 10.0
_CONNECT_SECS = 3.0
_RECONNECT_SECS = 35.0


class Readiness(Protocol):
    def awaited(self, layout: Layout) -> str | None:
        """What the workers of `layout` still lack, if anything."""


def readiness_of(link: ClusterLink, move: Move, conf_after: conf.Conf) -> Readiness:
    if conf.has_hook(conf_after):
        return HookReadiness(link, move)
    return TimedReadiness(link, move, conf_after)


class HookReadiness:
    def __init__(self, link: ClusterLink, move: Move) -> None:
        self._before = move.before
        self._follower = SampleFollower(link, move.topology_id)
        self._began_at = link.clock.monotonic()

    def awaited(self, layout: Layout) -> str | None:
        self._follower.read()
        window, tracks = self._follower.window, self._follower.reporting(layout)
        if missing := len(layout) - len(tracks):
            return f"{missing} of its workers have not started"
        if not all(_routes_agree(track.last, layout) for track in tracks):
            return "a worker still has the old routes"
        # On a reused port, an older jar leaves this to a 30 s timer in Storm's Netty client.
        if not all(route.connected for track in tracks for route in track.last.routes):
            return "its workers are not connected yet"
        # A spout in a worker that is yet to be killed would wake with the others.
        stopped = self._follower.tracks(missing_from(layout, self._before))
        if window.read_at - self._began_at < _SILENCE_SECS or any(
            window.age(track) < _SILENCE_SECS for track in stopped
        ):
            return "an old worker still runs"
        return None


def _routes_agree(sample: Sample, layout: Layout) -> bool:
    workers = {executor: worker for worker in layout for executor in worker.executors}
    return all(
        workers[task].port == route.port
        and same_supervisor(workers[task].supervisor, route.supervisor)
        for route in sample.routes
        for task in route.tasks
        if task in workers
    )


class TimedReadiness:
    """Without the hook there is little to see, so wait as long as Storm's timers may take."""

    def __init__(self, link: ClusterLink, move: Move, own_conf: conf.Conf) -> None:
        self._link = link
        self._move = move
        routes_secs = _SUPERVISOR_POLL_SECS + conf.number(own_conf, "task.refresh.poll.secs", 10)
        self._routed_at = link.clock.monotonic() + routes_secs
        self._started_at: float | None = None

    def awaited(self, layout: Layout) -> str | None:
        now, before = self._link.clock.monotonic(), self._move.before
        if now < self._routed_at:
            return "a worker may still have the old routes"
        executors = self._link.nimbus.info(self._move.topology_id).executors
        if silent := sum(not (each.uptime_secs or each.counts) for each in executors):
            self._started_at = None
            return f"{silent} of its executors have not started"
        self._started_at = self._started_at or now
        # If the layout is the same, the configuration has changed and every worker restarted.
        started = missing_from(before, layout) or layout
        reused = any(worker.slot in by_slot(before) for worker in started)
        if now < self._started_at + (_RECONNECT_SECS if reused else _CONNECT_SECS):
            return "its workers may not be connected yet"
        return None
