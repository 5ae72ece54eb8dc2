"""How to tell that a paused topology has drained, and what is sent after that."""

from typing import Protocol

from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, is_system
from hgp_storm.moving.protocol import DONE, Attempt, StepResult, waiting
from hgp_storm.moving.samples import SampleFollower
from hgp_storm.observing import conf
from hgp_storm.store import Sample

# Longer than any tuple spends between two workers.
_QUIET_MS = 1000
_SLACK_SECS = 3.0


class Drain(Protocol):
    def check(self) -> Attempt: ...

    def sent_since(self) -> int | None:
        """The data tuples sent since the last check, as far as that can be seen."""


def drain_of(link: ClusterLink, move: Move) -> Drain:
    own_conf = link.nimbus.conf(move.topology_id)
    return HookDrain(link, move) if conf.has_hook(own_conf) else TimedDrain(link, own_conf)


def least_drain_secs(own_conf: conf.Conf) -> float:
    return 0.0 if conf.has_hook(own_conf) else conf.message_timeout_secs(own_conf) + _SLACK_SECS


class HookDrain:
    def __init__(self, link: ClusterLink, move: Move) -> None:
        self._layout = move.before
        self._follower = SampleFollower(link, move.topology_id)
        self._counters: object = None
        self._quiet_since_ms: list[int] = []
        self._checked: list[Sample] = []

    def check(self) -> Attempt:
        self._follower.read()
        samples = self._checked = [track.last for track in self._follower.reporting(self._layout)]
        executors = [executor for sample in samples for executor in sample.executors]
        known = [executor.pending for executor in executors if executor.pending is not None]
        uncommitted = any(executor.uncommitted for executor in executors)
        updates = {
            "pending_after_drain": sum(known) if known else None,
            "uncommitted_after_drain": uncommitted,
        }
        if unrest := self._unrest(samples):
            return Attempt(StepResult.WAITING, unrest, updates)
        # A window may hold tuples for good. Their spouts replay them, so they stop no move.
        if any(known) or uncommitted:
            return Attempt(StepResult.WAITING, "its spouts await acks", updates, will_do=True)
        return Attempt(StepResult.DONE, updates=updates)

    def sent_since(self) -> int | None:
        self._follower.read()
        latest = {track.last.process: track.last for track in self._follower.tracks(self._layout)}
        return sum(
            max(0, _data_sent(latest.get(sample.process, sample)) - _data_sent(sample))
            for sample in self._checked
        )

    def _unrest(self, samples: list[Sample]) -> str | None:
        if silent := len(self._layout) - len(samples):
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


def _tuples_handled(sample: Sample) -> int:
    return sum(
        executor.executed + sum(sum(sent.counts) for sent in executor.sent)
        for executor in sample.executors
    )


def _data_sent(sample: Sample) -> int:
    streams = (sent for executor in sample.executors for sent in executor.sent)
    return sum(sum(sent.counts) for sent in streams if not is_system(sent.stream))


class TimedDrain:
    """Without the hook there is nothing to see, so it takes one message timeout."""

    def __init__(self, link: ClusterLink, own_conf: conf.Conf) -> None:
        self._clock = link.clock
        self._ends_at = link.clock.monotonic() + conf.message_timeout_secs(own_conf)

    def check(self) -> Attempt:
        if self._clock.monotonic() < self._ends_at:
            return waiting("without the hook, a drain takes one message timeout")
        return DONE

    def sent_since(self) -> int | None:
        return None
