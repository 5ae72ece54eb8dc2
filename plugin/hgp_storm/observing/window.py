"""Following each worker's counters through a window of time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from hgp_storm.model import Worker
from hgp_storm.store import ExecutorSample, Sample

CPU_QUANTILE = 0.8
_MAX_REPORT_SECS = 60.0
_MISSED_REPORTS = 3
# Past this, a sample is broken or forged.
_MAX_TUPLES_A_SECOND = 1e10


class UnmeasurableError(Exception):
    """Why a topology cannot be measured. What is not known is never taken for zero."""


@dataclass
class WorkerSamples:
    """One JVM's reports. Only its own monotonic clock is used, so clocks need not agree."""

    first: Sample
    last: Sample
    from_the_start: bool
    advanced_at: float | None = None
    """When a newer report was last seen. A dead worker's node lingers, but never advances."""

    loads: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))

    @property
    def seconds(self) -> float:
        return (self.last.uptime_ms - self.first.uptime_ms) / 1000

    def advance(self, sample: Sample, now: float) -> None:
        elapsed_ns = (sample.uptime_ms - self.last.uptime_ms) * 10**6
        if elapsed_ns <= 0:
            return
        earlier = {executor.first_task: executor for executor in self.last.executors}
        for executor in sample.executors:
            if before := earlier.get(executor.first_task):
                work_ns = _work_ns(before, executor, sample.wait_cpu_ns)
                if work_ns is not None:
                    self.loads[executor.first_task].append(work_ns / elapsed_ns)
        self.last, self.advanced_at = sample, now

    def load(self, executor: int) -> float | None:
        if loads := sorted(self.loads.get(executor, ())):
            return loads[math.ceil(CPU_QUANTILE * len(loads)) - 1]
        return None


def spans(tracks: list[WorkerSamples]) -> Iterator[tuple[ExecutorSample, ExecutorSample, float]]:
    """Each executor's first and last counters, and the seconds between them."""
    for track in tracks:
        first = {executor.first_task: executor for executor in track.first.executors}
        for last in track.last.executors:
            yield first[last.first_task], last, track.seconds


def counter_rate(before: int, after: int, seconds: float, executor: int) -> float:
    if after < before:
        raise UnmeasurableError(f"a counter of executor {executor} was reset")
    rate = (after - before) / seconds
    if rate > _MAX_TUPLES_A_SECOND:
        raise UnmeasurableError(
            f"executor {executor} reports an impossible {rate:.3g} tuples a second"
        )
    return rate


def _work_ns(before: ExecutorSample, after: ExecutorSample, wait_cpu_ns: int) -> int | None:
    if before.cpu_ns is None or after.cpu_ns is None:
        return None
    thread = after.cpu_ns - before.cpu_ns
    subprocess = after.subprocess_cpu_ns - before.subprocess_cpu_ns
    if thread < 0 or subprocess < 0:
        return None
    idle = max(0, after.waits - before.waits) * wait_cpu_ns
    return max(0, thread - idle) + subprocess


class Window:
    def __init__(self) -> None:
        self._tracks: dict[tuple[str, int], dict[object, WorkerSamples]] = defaultdict(dict)
        self._readings = 0
        self.read_at = 0.0

    def add(self, samples: Iterable[Sample], now: float) -> None:
        for sample in samples:
            tracks = self._tracks[sample.topology_id, sample.port]
            if track := tracks.get(sample.process):
                track.advance(sample, now)
            elif self._readings:
                # Its node was not there before, so it has only just been written.
                tracks[sample.process] = WorkerSamples(sample, sample, False, advanced_at=now)
            else:
                tracks[sample.process] = WorkerSamples(sample, sample, from_the_start=True)
        self._readings += 1
        self.read_at = now

    def live_track(self, topology_id: str, worker: Worker) -> WorkerSamples | None:
        """Of the JVMs seen to run as `worker`, the one that reported last."""
        tracks = self._tracks.get((topology_id, worker.port), {}).values()
        live = [t for t in tracks if t.advanced_at is not None and t.last.describes(worker)]
        return max(live, key=lambda track: track.advanced_at or 0, default=None)

    def whole_track(self, topology_id: str, worker: Worker) -> WorkerSamples:
        track = self.live_track(topology_id, worker)
        name = f"the worker on port {worker.port} of {worker.supervisor}"
        if track is None:
            raise UnmeasurableError(f"{name} is silent")
        if not track.from_the_start or not track.first.describes(worker):
            raise UnmeasurableError(f"{name} started within the window")
        if self.fell_silent(track):
            raise UnmeasurableError(f"{name} fell silent")
        return track

    def fell_silent(self, track: WorkerSamples) -> bool:
        period = min(max(track.last.report_secs, 1.0), _MAX_REPORT_SECS)
        return self.age(track) > _MISSED_REPORTS * period

    def age(self, track: WorkerSamples) -> float:
        return self.read_at - (track.advanced_at or 0)
