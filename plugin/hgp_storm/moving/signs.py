"""How to tell that a topology has drained, and that its new workers are ready."""

from typing import Protocol

from hgp_storm.link import Link
from hgp_storm.model import Layout, by_slot, missing_from
from hgp_storm.observing import conf
from hgp_storm.observing.window import Track, Window
from hgp_storm.store import Sample
from hgp_storm.store.documents import same_supervisor

# Longer than any tuple spends between two workers.
_QUIET_MS = 1000
# Three of the hook's quick reports.
_SILENCE_SECS = 1.5
_SUPERVISOR_POLL_SECS = 10.0
_CONNECT_SECS = 3.0
_RECONNECT_SECS = 35.0


class Signs(Protocol):
    """Each method is polled, and returns what is still awaited, or None."""

    least_drain_secs: float

    def draining(self, layout: Layout) -> str | None: ...

    def starting(self, before: Layout, layout: Layout) -> str | None: ...


def signs_for(link: Link, topology_id: str, own_conf: conf.Conf) -> Signs:
    if conf.has_hook(own_conf):
        return HookSigns(link, topology_id)
    return TimedSigns(link, topology_id, own_conf)


class HookSigns:
    least_drain_secs = 0.0

    def __init__(self, link: Link, topology_id: str) -> None:
        self._link = link
        self._topology_id = topology_id
        self._window = Window()
        self._began_at = link.clock.monotonic()
        self._counters: object = None
        self._quiet_since_ms: list[int] = []

    def draining(self, layout: Layout) -> str | None:
        samples = [track.last for track in self._read(layout)]
        if silent := len(layout) - len(samples):
            return f"{silent} of its workers do not report"
        if any(sample.active for sample in samples):
            return "a worker has not noticed the pause"
        counters = [(sample.process, _tuples_handled(sample)) for sample in samples]
        if counters != self._counters:
            self._counters = counters
            self._quiet_since_ms = [sample.uptime_ms for sample in samples]
        if backlog := sum(executor.backlog for s in samples for executor in s.executors):
            return f"at least {backlog} tuples are still queued"
        pairs = zip(samples, self._quiet_since_ms, strict=True)
        if any(sample.uptime_ms - since < _QUIET_MS for sample, since in pairs):
            return "tuples still flow"
        return None

    def starting(self, before: Layout, layout: Layout) -> str | None:
        tracks = self._read(layout)
        if missing := len(layout) - len(tracks):
            return f"{missing} of its workers have not started"
        if not all(_routes_agree(track.last, layout) for track in tracks):
            return "a worker still has the old routes"
        # On a reused port this takes until a 30 s timer in Storm's Netty client fires.
        if not all(route.connected for track in tracks for route in track.last.routes):
            return "its workers are not connected yet"
        # A spout in a worker that is yet to be killed would wake with the others.
        stopped = [
            self._window.live_track(self._topology_id, w) for w in missing_from(layout, before)
        ]
        if self._window.read_at - self._began_at < _SILENCE_SECS or any(
            track and self._window.age(track) < _SILENCE_SECS for track in stopped
        ):
            return "an old worker still runs"
        return None

    def _read(self, layout: Layout) -> list[Track]:
        samples, _ = self._link.store.samples(self._topology_id)
        self._window.add(samples, self._link.clock.monotonic())
        tracks = (self._window.live_track(self._topology_id, worker) for worker in layout)
        return [track for track in tracks if track and not self._window.fell_silent(track)]


def _tuples_handled(sample: Sample) -> int:
    return sum(
        executor.executed + sum(sum(sent.counts) for sent in executor.sent)
        for executor in sample.executors
    )


def _routes_agree(sample: Sample, layout: Layout) -> bool:
    homes = {executor: worker for worker in layout for executor in worker.executors}
    return all(
        homes[task].port == route.port and same_supervisor(homes[task].supervisor, route.supervisor)
        for route in sample.routes
        for task in route.tasks
        if task in homes
    )


class TimedSigns:
    """Without the hook there is little to see, so wait as long as Storm's timers may take."""

    def __init__(self, link: Link, topology_id: str, own_conf: conf.Conf) -> None:
        self._link = link
        self._topology_id = topology_id
        self._began_at = link.clock.monotonic()
        self._started_at: float | None = None
        self._drain_secs = conf.number(own_conf, "topology.message.timeout.secs", 30)
        self.least_drain_secs = self._drain_secs + _CONNECT_SECS
        self._routes_secs = _SUPERVISOR_POLL_SECS + conf.number(
            own_conf, "task.refresh.poll.secs", 10
        )

    def draining(self, layout: Layout) -> str | None:
        if self._elapsed() < self._drain_secs:
            return f"without the hook, a drain takes the message timeout, {self._drain_secs:g} s"
        return None

    def starting(self, before: Layout, layout: Layout) -> str | None:
        if self._elapsed() < self._routes_secs:
            return "a worker may still have the old routes"
        executors = self._link.nimbus.info(self._topology_id).executors
        if silent := sum(not (each.uptime_secs or each.counts) for each in executors):
            self._started_at = None
            return f"{silent} of its executors have not started"
        now = self._link.clock.monotonic()
        self._started_at = self._started_at or now
        # If the layout is the same, the configuration has changed and every worker restarted.
        started = missing_from(before, layout) or layout
        reused = any(worker.slot in by_slot(before) for worker in started)
        if now < self._started_at + (_RECONNECT_SECS if reused else _CONNECT_SECS):
            return "its workers may not be connected yet"
        return None

    def _elapsed(self) -> float:
        return self._link.clock.monotonic() - self._began_at
