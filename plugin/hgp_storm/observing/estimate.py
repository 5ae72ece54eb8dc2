"""Traffic without the hook, from Storm's own statistics.

Storm counts what each executor emits and executes, but not between whom. The grouping says which
pairs are likely, and the two totals say how much.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hgp_storm.model import (
    UNMEASURED_CORES,
    Health,
    Measurement,
    Node,
    Stream,
    StreamFlow,
    Topology,
    is_system,
)
from hgp_storm.model.shuffles import SCOPES, shuffle_scopes
from hgp_storm.model.topology import ACK_INIT_STREAM
from hgp_storm.nimbus import Counts, ExecutorInfo, TopologyInfo
from hgp_storm.observing.health import BUSY_CORES
from hgp_storm.observing.measure import as_flow
from hgp_storm.observing.window import UnmeasurableError

Floats = NDArray[np.float64]

# How much likelier a shuffle is to stay in a scope than to widen to the next.
_LOCALITY = 1e4
_FITTING_ROUNDS = 100
_NEGLIGIBLE_RATE = 1e-3


@dataclass(frozen=True)
class _Span:
    """One executor's counters at both ends of the window."""

    executor: int
    before: Counts
    after: Counts
    seconds: int

    def rate(self, before: float, after: float) -> float:
        if after < before:
            raise UnmeasurableError(f"a counter of executor {self.executor} was reset")
        return (after - before) / self.seconds

    def emitted(self, stream: str) -> float:
        return self.rate(self.before.emitted.get(stream, 0), self.after.emitted.get(stream, 0))

    def executed(self, source: str, stream: str) -> float:
        key = source, stream
        return self.rate(self.before.executed.get(key, 0), self.after.executed.get(key, 0))


def estimate(
    topology: Topology, nodes: tuple[Node, ...], first: TopologyInfo, last: TopologyInfo
) -> Measurement:
    earlier = {executor.first_task: executor for executor in first.executors}
    later = {executor.first_task: executor for executor in last.executors}
    spans: dict[str, list[_Span]] = defaultdict(list)
    for executor in topology.executors:
        task = executor.first_task
        spans[executor.component].append(_span(task, earlier.get(task), later.get(task)))
    spouts = topology.spouts
    flows = [
        _flow(stream, spans, _scopes(stream, topology, nodes), spouts)
        for stream in topology.streams
    ]
    return Measurement(
        source="estimate",
        seconds=min(span.seconds for group in spans.values() for span in group),
        flows=tuple(flow for flow in flows if flow.rates),
        # Storm times no spout.
        cpu={
            span.executor: UNMEASURED_CORES if component in spouts else _busy_cores(span)
            for component, group in spans.items()
            for span in group
        },
        health=_health(topology, spans, spouts),
        youngest_worker_secs=min(executor.uptime_secs for executor in last.executors),
    )


def _span(task: int, first: ExecutorInfo | None, last: ExecutorInfo | None) -> _Span:
    if not (first and last and first.counts and last.counts):
        raise UnmeasurableError(
            f"it has no hook, and Storm has no statistics of executor {task} yet"
        )
    if last.uptime_secs < first.uptime_secs:
        raise UnmeasurableError(f"executor {task} restarted within the window")
    if last.uptime_secs == first.uptime_secs:
        raise UnmeasurableError(
            "it has no hook, and Storm's own statistics did not advance: the window must be "
            "longer than executor.metrics.frequency.secs"
        )
    return _Span(task, first.counts, last.counts, last.uptime_secs - first.uptime_secs)


def _busy_cores(span: _Span) -> float:
    # A sampled mean times a sampled count, so it may dip without any reset.
    return min(1.0, max(0.0, span.after.busy_ms - span.before.busy_ms) / 1000 / span.seconds)


def _scopes(stream: Stream, topology: Topology, nodes: tuple[Node, ...]) -> list[dict[int, object]]:
    """The places, by executor, within which the stream's grouping prefers to stay."""
    rack_of = {s.id: node.storm_rack for node in nodes for s in node.supervisors}
    workers = {executor: worker for worker in topology.workers for executor in worker.executors}
    scopes: list[dict[int, object]] = [
        {executor: worker.slot for executor, worker in workers.items()},
        {executor: worker.supervisor for executor, worker in workers.items()},
        {executor: rack_of[worker.supervisor] for executor, worker in workers.items()},
    ]
    return [scopes[SCOPES.index(name)] for name in shuffle_scopes(topology, stream) or ()]


def _flow(
    stream: Stream, spans: dict[str, list[_Span]], scopes: list[dict[int, object]], spouts: set[str]
) -> StreamFlow:
    senders, receivers = spans[stream.source], spans[stream.target]
    sent = np.array([span.emitted(stream.name) for span in senders])
    if stream.target in spouts:
        # Spouts execute nothing. Each gets one answer for each tuple that it announced.
        announced = [span.emitted(ACK_INIT_STREAM) for span in receivers]
        all_announced = sum(s.emitted(ACK_INIT_STREAM) for spout in spouts for s in spans[spout])
        received = np.array(announced) * sent.sum() / (all_announced or 1)
    else:
        received = np.array([span.executed(stream.source, stream.name) for span in receivers])
    if not (sent.sum() and received.sum()):
        return as_flow(stream, {})
    affinity = np.ones((len(senders), len(receivers)))
    for place in scopes:
        shared = [[place[s.executor] == place[r.executor] for r in receivers] for s in senders]
        affinity[np.array(shared)] *= _LOCALITY
    rates = _fit(affinity, sent * received.sum() / sent.sum(), received)
    pairs = zip(*np.nonzero(rates > _NEGLIGIBLE_RATE), strict=True)
    return as_flow(
        stream, {(senders[i].executor, receivers[j].executor): float(rates[i, j]) for i, j in pairs}
    )


def _fit(rates: Floats, sent: Floats, received: Floats) -> Floats:
    """Iterative proportional fitting: scale rows and columns in turn to their totals."""
    tiny = np.finfo(float).tiny
    for _ in range(_FITTING_ROUNDS):
        rates = rates / (rates.sum(axis=1, keepdims=True) + tiny) * sent[:, None]
        rates = rates / (rates.sum(axis=0, keepdims=True) + tiny) * received
    return rates


def _health(topology: Topology, spans: dict[str, list[_Span]], spouts: set[str]) -> Health:
    executed: dict[str, float] = defaultdict(float)
    for stream in topology.streams:
        if not any(map(is_system, (stream.name, stream.source, stream.target))):
            for span in spans[stream.target]:
                executed[stream.target] += span.executed(stream.source, stream.name)
    sources = [span for spout in spouts if not is_system(spout) for span in spans[spout]]
    return Health(
        throughput=sum(
            span.emitted(stream)
            for span in sources
            for stream in span.after.emitted
            if not is_system(stream)
        ),
        executed=executed,
        saturated=tuple(
            bolt for bolt in sorted(executed) if max(map(_busy_cores, spans[bolt])) >= BUSY_CORES
        ),
        latency_ms=_latency_ms(sources),
    )


def _latency_ms(spans: list[_Span]) -> float | None:
    acked, total_ms = 0, 0.0
    for span in spans:
        if span.after.complete_latency_ms is not None:
            acked += span.after.acked - span.before.acked
            total_ms += span.after.complete_latency_ms * span.after.acked
            total_ms -= (span.before.complete_latency_ms or 0) * span.before.acked
    return max(0.0, total_ms / acked) if acked > 0 else None
