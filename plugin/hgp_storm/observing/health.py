"""From the hook's counters to how well a topology works."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from hgp_storm.model import Health, StreamFlow, Topology, is_system
from hgp_storm.model.conf import batch_size
from hgp_storm.model.counting import ESTIMATE_STEP, EXACT_TUPLES_PER_SEC
from hgp_storm.observing.window import WorkerSamples, counter_rate, spans
from hgp_storm.store import ExecutorSample

BUSY_CORES = 0.8
"""An executor is one thread, so with this load it has next to nothing to spare."""

_THROTTLED_SHARE = 0.5
# A queue stands if it holds so many seconds of work, within these bounds on its length.
_QUEUE_SECS = 0.1
_SHORTEST_QUEUE, _LONG_QUEUE = 10, 10_000
# More than can be on their way at the end of a window.
_UNDELIVERED_TUPLES = 20


def read_health(
    topology: Topology,
    tracks: list[WorkerSamples],
    flows: Sequence[StreamFlow],
    cpu: Mapping[int, float],
) -> Health:
    component_of = {executor.first_task: executor.component for executor in topology.executors}
    # Tuples from another worker wait for a full batch, however long that takes.
    spouts, batch = topology.spouts, batch_size(topology)
    totals: dict[str, float] = defaultdict(float)
    executed: dict[str, float] = defaultdict(float)
    stuck, saturated, estimated = set(), set(), set()
    for first, last, seconds in spans(tracks):
        task, component = last.first_task, component_of[last.first_task]
        if is_system(component):
            continue
        handled = (
            last.emitted - first.emitted if component in spouts else last.executed - first.executed
        )
        if handled > EXACT_TUPLES_PER_SEC * seconds:
            estimated.add(component)
        if component in spouts:
            for counter in ("emitted", "completed", "completion_ms"):
                before, after = getattr(first, counter), getattr(last, counter)
                totals[counter] += counter_rate(before, after, seconds, task)
            if _is_throttled(first, last, seconds) or cpu[task] >= BUSY_CORES:
                saturated.add(component)
            continue
        rate = counter_rate(first.executed, last.executed, seconds, task)
        executed[component] += rate
        if first.backlog and last.backlog > batch and not rate:
            stuck.add(component)
        standing = min(max(rate * _QUEUE_SECS, _SHORTEST_QUEUE), _LONG_QUEUE)
        if min(first.backlog, last.backlog) >= standing:
            saturated.add(component)
    seconds = min(track.seconds for track in tracks)
    stuck |= _unreached(flows, executed, estimated, seconds, batch)
    return Health(
        throughput=totals["emitted"],
        executed=executed,
        stuck=tuple(sorted(stuck)),
        saturated=tuple(sorted(saturated)),
        latency_ms=totals["completion_ms"] / totals["completed"] if totals["completed"] else None,
    )


def _is_throttled(first: ExecutorSample, last: ExecutorSample, seconds: float) -> bool:
    if first.throttled_ms is None or last.throttled_ms is None:
        return False
    return last.throttled_ms - first.throttled_ms >= _THROTTLED_SHARE * 1000 * seconds


def _unreached(
    flows: Sequence[StreamFlow],
    executed: Mapping[str, float],
    estimated: set[str],
    seconds: float,
    batch: int,
) -> set[str]:
    """The bolts that were sent tuples and executed none, as when a connection drops them."""
    return {
        flow.stream.target
        for flow in flows
        if executed.get(flow.stream.target) == 0
        and sum(flow.rates) * seconds - (batch - 1) * len(flow.rates)
        > _UNDELIVERED_TUPLES * (ESTIMATE_STEP if flow.stream.source in estimated else 1)
    }
