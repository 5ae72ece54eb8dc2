"""From the hook's counters to rates between executors."""

from collections import defaultdict
from collections.abc import Iterator

from hgp_storm.model import Measurement, Stream, StreamFlow, Topology
from hgp_storm.observing.health import read_health
from hgp_storm.observing.window import UnmeasurableError, Window, WorkerSamples, counter_rate, spans
from hgp_storm.store import ExecutorSample

# Past this, a sample is broken or forged.
_MAX_CORES = 1024.0
# Storm times executes in whole milliseconds, so a quicker bolt is known better by its CPU.
_SHORTEST_TIMED_MS = 0.5
_FEWEST_TIMED = 3

PairRates = dict[tuple[int, int], float]


def measure(topology: Topology, window: Window) -> Measurement:
    tracks = [window.whole_track(topology.id, worker) for worker in topology.workers]
    _require_spouts_running(topology, tracks)
    flows, cpu = _flows(topology, tracks), dict(_loads(tracks))
    states = [track.last.steering for track in tracks]
    return Measurement(
        source="hook",
        seconds=min(track.seconds for track in tracks),
        flows=flows,
        cpu=cpu,
        executing=dict(_executing(tracks)),
        transport_cores=sum(map(_transport_cores, tracks)),
        health=read_health(topology, tracks, flows, cpu),
        sample_age_secs=max(window.age(track) for track in tracks),
        youngest_worker_secs=min(track.last.uptime_ms for track in tracks) / 1000,
        steerable=all(states),
        steering_fault=next((state.fault for state in states if state and state.fault), None),
    )


def _require_spouts_running(topology: Topology, tracks: list[WorkerSamples]) -> None:
    """A spout opens only when it is first activated, which may take a good part of a window."""
    names = topology.spouts
    spouts = {executor.first_task for executor in topology.executors if executor.component in names}
    for first, last, _ in spans(tracks):
        if last.first_task in spouts and last.emitted and not first.emitted:
            raise UnmeasurableError("a spout began to emit within the window")


def _sent(executor: ExecutorSample) -> dict[tuple[str, int], int]:
    return {
        (sent.stream, task): count
        for sent in executor.sent
        for task, count in zip(sent.tasks, sent.counts, strict=True)
    }


def _flows(topology: Topology, tracks: list[WorkerSamples]) -> tuple[StreamFlow, ...]:
    owner = {t: e for e in topology.executors for t in range(e.first_task, e.last_task + 1)}
    rates: dict[tuple[str, str, str], PairRates] = defaultdict(lambda: defaultdict(float))
    for first, last, seconds in spans(tracks):
        sender, before, after = last.first_task, _sent(first), _sent(last)
        source = owner[sender].component
        for key in before.keys() | after.keys():
            stream, task = key
            if task not in owner:
                raise UnmeasurableError(
                    f"executor {sender} reports tuples for task {task}, which is none"
                )
            if rate := counter_rate(before.get(key, 0), after.get(key, 0), seconds, sender):
                receiver = owner[task]
                rates[source, stream, receiver.component][sender, receiver.first_task] += rate
    declared = {(s.source, s.name, s.target): s for s in topology.streams}
    sizes = _MeanTupleSizes(tracks, {task: executor.first_task for task, executor in owner.items()})
    for pairs in rates.values():
        sizes.count(pairs)
    return tuple(
        as_flow(declared.get(key) or _undeclared(*key), pairs, sizes.mean(pairs))
        for key, pairs in sorted(rates.items())
    )


def _undeclared(source: str, name: str, target: str) -> Stream:
    return Stream(source=source, name=name, target=target, grouping="direct")


def as_flow(stream: Stream, rates: PairRates, tuple_bytes: float | None = None) -> StreamFlow:
    pairs = sorted(rates)
    return StreamFlow(
        stream=stream,
        senders=tuple(sender for sender, _ in pairs),
        receivers=tuple(receiver for _, receiver in pairs),
        rates=tuple(round(rates[pair], 6) for pair in pairs),
        tuple_bytes=tuple_bytes,
    )


class _MeanTupleSizes:
    """Storm counts bytes by pair of tasks, and only between workers. It knows no streams."""

    def __init__(self, tracks: list[WorkerSamples], executor_of: dict[int, int]) -> None:
        self._bytes: PairRates = defaultdict(float)
        self._tuples: PairRates = defaultdict(float)
        for track in tracks:
            before = {(r.source_task, r.target_task): r.bytes for r in track.first.received}
            for received in track.last.received:
                source, target = received.source_task, received.target_task
                grown = received.bytes - before.get((source, target), 0)
                if grown > 0 and source in executor_of and target in executor_of:
                    self._bytes[executor_of[source], executor_of[target]] += grown / track.seconds

    def count(self, rates: PairRates) -> None:
        for pair in rates.keys() & self._bytes.keys():
            self._tuples[pair] += rates[pair]

    def mean(self, rates: PairRates) -> float | None:
        pairs = rates.keys() & self._bytes.keys()
        if not pairs:
            return None
        return sum(self._bytes[p] for p in pairs) / sum(self._tuples[p] for p in pairs)


def _executing(tracks: list[WorkerSamples]) -> Iterator[tuple[int, float]]:
    for first, last, seconds in spans(tracks):
        timed, timed_ms = last.timed - first.timed, last.timed_ms - first.timed_ms
        if timed >= _FEWEST_TIMED and timed_ms >= _SHORTEST_TIMED_MS * timed:
            rate = counter_rate(first.executed, last.executed, seconds, last.first_task)
            yield last.first_task, round(min(rate * timed_ms / timed / 1000, 1.0), 6)


def _transport_cores(track: WorkerSamples) -> float:
    own_ns = track.last.process_cpu_ns - track.first.process_cpu_ns
    own_ns -= sum((last.cpu_ns or 0) - (first.cpu_ns or 0) for first, last, _ in spans([track]))
    return round(min(max(own_ns / 1e9 / track.seconds, 0.0), _MAX_CORES), 6)


def _loads(tracks: list[WorkerSamples]) -> Iterator[tuple[int, float]]:
    for track in tracks:
        for executor in track.last.executors:
            load = track.load(executor.first_task)
            if load is None or load > _MAX_CORES:
                raise UnmeasurableError(f"the CPU of executor {executor.first_task} is not known")
            yield executor.first_task, round(load, 6)
