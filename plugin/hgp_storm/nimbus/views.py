"""What Nimbus tells, as plain data."""

from dataclasses import dataclass
from typing import Any, cast

from hgp_storm.model import Status

_ALL_TIME = ":all-time"


@dataclass(frozen=True)
class Leader:
    host: str
    port: int
    storm_version: str


@dataclass(frozen=True)
class SupervisorSummary:
    id: str
    host: str
    uptime_secs: int
    slots: int
    used_slots: int


@dataclass(frozen=True)
class TopologySummary:
    id: str
    name: str
    status: Status
    uptime_secs: int
    workers: int
    executors: int
    sched_status: str


@dataclass(frozen=True)
class Counts:
    """Since the executor started. Storm samples them, and has already scaled them up."""

    emitted: dict[str, int]
    """By stream."""

    transferred: dict[str, int]
    executed: dict[tuple[str, str], int]
    """By source component and stream. Empty for a spout."""

    busy_ms: float
    """The time that a bolt has spent in `execute`. 0 for a spout."""

    acked: int
    failed: int
    complete_latency_ms: float | None
    """A spout's mean over its `acked` tuples."""


@dataclass(frozen=True)
class ExecutorInfo:
    first_task: int
    last_task: int
    component: str
    host: str
    port: int
    uptime_secs: int
    """When `counts` were taken; 0 until the worker has first reported."""

    counts: Counts | None


@dataclass(frozen=True)
class TopologyInfo:
    id: str
    name: str
    status: Status
    uptime_secs: int
    sched_status: str
    executors: tuple[ExecutorInfo, ...]
    """Those that are assigned, by first task."""

    @property
    def workers(self) -> dict[tuple[str, int], frozenset[int]]:
        """The executors' first tasks, by host and port."""
        tasks: dict[tuple[str, int], set[int]] = {}
        for executor in self.executors:
            tasks.setdefault((executor.host, executor.port), set()).add(executor.first_task)
        return {worker: frozenset(first_tasks) for worker, first_tasks in tasks.items()}


def read_supervisor(raw: Any) -> SupervisorSummary:
    return SupervisorSummary(raw.id, raw.host, raw.uptime_secs, raw.slots, raw.used_slots)


def read_summary(raw: Any) -> TopologySummary:
    return TopologySummary(
        id=raw.id,
        name=raw.name,
        status=cast(Status, raw.status.lower()),
        uptime_secs=raw.uptime_secs,
        workers=raw.workers,
        executors=raw.executors,
        sched_status=raw.sched_status or "",
    )


def read_info(raw: Any) -> TopologyInfo:
    executors = sorted(map(_read_executor, raw.executors), key=lambda each: each.first_task)
    return TopologyInfo(
        id=raw.id,
        name=raw.name,
        status=cast(Status, raw.status.lower()),
        uptime_secs=raw.uptime_secs,
        sched_status=raw.sched_status or "",
        executors=tuple(executors),
    )


def _read_executor(raw: Any) -> ExecutorInfo:
    return ExecutorInfo(
        first_task=raw.tasks.first,
        last_task=raw.tasks.last,
        component=raw.component,
        host=raw.host,
        port=raw.port,
        uptime_secs=raw.uptime_secs,
        counts=_read_counts(raw.stats) if raw.stats else None,
    )


def _read_counts(stats: Any) -> Counts:
    bolt, spout = stats.role.bolt, stats.role.spout
    return Counts(
        emitted=stats.emitted.get(_ALL_TIME, {}),
        transferred=stats.transferred.get(_ALL_TIME, {}),
        executed=_by_source(bolt.executed) if bolt else {},
        busy_ms=_busy_ms(bolt) if bolt else 0.0,
        acked=sum((bolt or spout).acked.get(_ALL_TIME, {}).values()),
        failed=sum((bolt or spout).failed.get(_ALL_TIME, {}).values()),
        complete_latency_ms=_mean_latency_ms(spout) if spout else None,
    )


def _busy_ms(bolt: Any) -> float:
    mean_ms = _by_source(bolt.execute_ms)
    return sum(count * mean_ms.get(key, 0.0) for key, count in _by_source(bolt.executed).items())


def _by_source(statistic: Any) -> dict[tuple[str, str], Any]:
    return {
        (key.component, key.stream): value for key, value in statistic.get(_ALL_TIME, {}).items()
    }


def _mean_latency_ms(spout: Any) -> float | None:
    acked = spout.acked.get(_ALL_TIME, {})
    latencies = spout.complete_ms.get(_ALL_TIME, {})
    # Without ackers Storm counts tuples as acked, but times none.
    if not (timed := sum(acked.get(stream, 0) for stream in latencies)):
        return None
    return sum(ms * acked.get(stream, 0) for stream, ms in latencies.items()) / timed
