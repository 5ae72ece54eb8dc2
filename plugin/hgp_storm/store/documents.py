"""What the jar and hgp say to each other. docs/formats.md describes every field."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, JsonValue, NonNegativeFloat, model_validator

from hgp_storm.model import Authority, Decision, Executor, Layout, Steering, Worker
from hgp_storm.model.record import Document, Record
from hgp_storm.model.topology import Scheduling, executor_sets

Count = Annotated[int, Field(ge=0, lt=2**63)]

_Item = TypeVar("_Item")
Many = Annotated[tuple[_Item, ...], Field(fail_fast=True)]
"""Its check ends at the first bad item, since the faults of millions would fill the memory."""


class SupervisorState(Record):
    id: str
    host: str
    rack: str
    meta: dict[str, str] = Field(default_factory=dict)
    ports: Many[int]
    cpu_percent: NonNegativeFloat
    memory_mb: NonNegativeFloat
    resources: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    reserved: bool = False
    blacklisted: bool = False
    cordoned: bool | None = None
    """Absent if the jar knows no cordons."""


class TopologyState(Record):
    id: str
    name: str
    requested_workers: int
    executors: Many[Executor]
    workers: Layout
    scheduling: Scheduling = Scheduling()
    held_since_ms: int | None = None
    """Set while the scheduler waits for the daemon's first layout."""

    saved_layout: Layout = ()
    """What it would then get without the daemon, if it is unchanged since its last layout."""


class ClusterState(Document):
    """Written by the scheduler after each of its rounds."""

    nimbus: str
    storm_version: str
    time_ms: int
    round_secs: NonNegativeFloat
    supervisors: Many[SupervisorState]
    topologies: Many[TopologyState]

    @property
    def hosts(self) -> dict[str, str]:
        """By the id of each supervisor."""
        return {supervisor.id: supervisor.host for supervisor in self.supervisors}

    def topology(self, topology_id: str) -> TopologyState | None:
        return next((t for t in self.topologies if t.id == topology_id), None)


class Order(Document):
    """A layout for the scheduler to apply, whole and once."""

    id: str
    topology_id: str
    when: Literal["now", "rebalance"]
    expires_ms: int
    requested_workers: int
    before: Layout
    after: Layout
    declined: str | None = None
    """Why the daemon has no first layout, so that the topology need not wait for one."""


class Offer(Document):
    """The leading daemon stands ready to plan first layouts."""

    managed: Many[str]
    """The topologies that its settings opt in."""


class Receipt(Document):
    """The scheduler's answer to a topology's latest order."""

    order_id: str | None
    """Absent if the order could not be read."""

    topology_id: str
    result: Literal["applied", "refused"]
    reason: str = ""
    time_ms: int


class Sent(Record):
    stream: str
    tasks: Many[Count]
    counts: Many[Count]

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if len(self.tasks) != len(self.counts):
            raise ValueError("tasks and counts must have one length")
        return self


class ExecutorSample(Record):
    first_task: Count
    sent: Many[Sent] = ()
    emitted: Count = 0
    executed: Count = 0
    backlog: Count = 0
    cpu_ns: Count | None = None
    waits: Count = 0
    subprocess_cpu_ns: Count = 0
    thread_id: Count | None = None
    subprocess_ids: Many[Count] = ()
    completed: Count = 0
    completion_ms: Count = 0
    timed: Count = 0
    timed_ms: Count = 0
    """How long the `timed` executes took, which Storm samples. Older jars do not say."""

    pending: Count | None = None
    """A paused spout's tuples that are neither acked nor failed. Older jars do not say."""

    uncommitted: bool = False
    """A paused spout has yet to tell its source what was acked."""

    throttled_ms: Count | None = None
    """How long a spout was kept from emitting, by back-pressure or its limit of pending tuples."""


class TupleSizes(Record):
    """Bytes that arrived from other workers."""

    source_task: Count
    target_task: Count
    bytes: Count


class Route(Record):
    supervisor: str
    port: int
    tasks: Many[int]
    connected: bool = False


class SteeringState(Record):
    id: str | None = None
    """Of the order that every spout of the worker follows."""

    fault: str | None = Field(default=None, max_length=1000)


class Sample(Document):
    """One worker's counters since its start. Users' code runs in that JVM, so trust nothing."""

    topology_id: str
    supervisor: str
    port: int
    pid: Count
    started_ms: Count
    uptime_ms: Count
    report_secs: NonNegativeFloat
    active: bool = True
    process_cpu_ns: Count = 0
    wait_cpu_ns: Count = 0
    executors: Many[ExecutorSample]
    routes: Many[Route] = ()
    received: Many[TupleSizes] = ()
    steering: SteeringState | None = None
    """Absent from the samples of a jar that cannot steer."""

    launch_conf: dict[str, JsonValue] | None = None
    """The keys by which its supervisor has limited its heap and CPU. Older jars do not say."""

    @property
    def process(self) -> tuple[str, int, int, int]:
        """Tells this JVM from an earlier one in the same slot."""
        return self.supervisor, self.port, self.pid, self.started_ms

    def describes(self, worker: Worker) -> bool:
        """Storm names a NUMA zone's supervisor ID-numa-N, but its workers may know only ID."""
        return (
            self.port == worker.port
            and same_supervisor(self.supervisor, worker.supervisor)
            and sorted(e.first_task for e in self.executors) == sorted(worker.executors)
        )


NUMA_SEPARATOR = "-numa-"


def same_supervisor(one: str, other: str) -> bool:
    return one.partition(NUMA_SEPARATOR)[0] == other.partition(NUMA_SEPARATOR)[0]


class SteeringOrder(Steering, Document):
    """The shares for a topology's hooks, which hold while its executors run as in `workers`."""

    id: str
    topology_id: str
    planned_at: float
    workers: Layout

    @property
    def steering(self) -> Steering:
        return Steering(**{name: getattr(self, name) for name in Steering.model_fields})

    def suits(self, layout: Layout) -> bool:
        return executor_sets(layout) == executor_sets(self.workers)


class Pause(Document):
    since: float
    actor: str
    reason: str = ""


class Request(Document):
    actor: str


class DaemonReport(Document):
    """A daemon's latest round, for `hgp status`."""

    actor: str
    authority: Authority
    leader: bool
    listen: str
    time: float
    decisions: Many[Decision] = ()
    problem: str | None = None
