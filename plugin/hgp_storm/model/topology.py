"""A running topology: its shape, where it runs, and what was measured.

An executor is named everywhere by its first task.
"""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, JsonValue, NonNegativeFloat, model_validator

from hgp_storm.model.profile import TrafficSummary
from hgp_storm.model.record import Record

Grouping = Literal[
    "fields", "global", "all", "none", "shuffle", "local_or_shuffle", "direct", "custom"
]
Status = Literal["active", "inactive", "rebalancing", "killed"]
Slot = tuple[str, int]
"""A supervisor's id and a port."""

ACKER = "__acker"
ACK_INIT_STREAM, ACK_STREAM = "__ack_init", "__ack_ack"

CPU_REQUEST = "cpu.pcore.percent"

UNMEASURED_CORES = 0.1
"""What Storm assumes of an executor that declares nothing. Unknown load is not no load."""


def is_system(name: str) -> bool:
    """Storm's own components and streams, such as ackers and checkpoints."""
    return name.startswith(("__", "$checkpoint"))


class Component(Record):
    name: str
    kind: Literal["spout", "bolt"]
    keyed: bool = False
    """It takes a stream grouped by key, so it may well hold state in plain fields."""

    memory_state: (
        Literal["windowed", "stateful", "checkpoint", "trident_state", "trident_position"] | None
    ) = None
    """State that a restart loses. Trident's counts unless it is known to be external."""

    checkpointed: bool = False
    """It is an `IStatefulBolt`, whatever its provider."""

    state_checked: bool = False
    """False in the snapshots of a release that looked for neither checkpoints nor Trident."""


class Stream(Record):
    """One component's subscription to a stream of another."""

    source: str
    name: str
    target: str
    grouping: Grouping

    @property
    def carries_acks(self) -> bool:
        return ACKER in (self.source, self.target)


class Executor(Record):
    first_task: int
    last_task: int
    component: str
    heap_mb: NonNegativeFloat = 128.0
    offheap_mb: NonNegativeFloat = 0.0


class SharedMemory(Record):
    """A region that is held once wherever one of its components runs."""

    name: str
    components: tuple[str, ...]
    worker_heap_mb: NonNegativeFloat = 0.0
    worker_offheap_mb: NonNegativeFloat = 0.0
    supervisor_offheap_mb: NonNegativeFloat = 0.0


class Scheduling(Record):
    """What the scheduler in Nimbus says of a topology. An older jar says none of it."""

    requests: dict[str, dict[str, NonNegativeFloat]] = Field(default_factory=dict)
    """By component, the CPU and generic resources that each of its executors asks for."""

    least_worker_cpu_percent: NonNegativeFloat = 0.0
    """What a worker books however little its executors ask for."""

    resource_aware_workers: int | None = None
    """Set if the fallback is ResourceAwareScheduler: the workers that it has, or is to get."""

    declined: str | None = None
    """Why only the fallback may place its workers."""

    @property
    def is_resource_aware(self) -> bool:
        return self.resource_aware_workers is not None


class Worker(Record):
    supervisor: str
    port: int
    executors: tuple[int, ...]
    """In rising order."""

    socket: int | None = None
    cores: tuple[int, ...] | None = None
    """The core of each executor, where the node has an agent."""

    @model_validator(mode="after")
    def _check_cores(self) -> Self:
        if self.cores is not None and len(self.cores) != len(self.executors):
            raise ValueError("there must be one core for each executor")
        return self

    @property
    def slot(self) -> Slot:
        return self.supervisor, self.port


Layout = tuple[Worker, ...]


def by_slot(layout: Iterable[Worker]) -> dict[Slot, frozenset[int]]:
    """A layout as Storm compares it: a worker restarts unless its entry stays the same."""
    return {worker.slot: frozenset(worker.executors) for worker in layout}


def executor_sets(layout: Iterable[Worker]) -> set[frozenset[int]]:
    """A layout without its slots. A worker that the scheduler has repaired keeps its set."""
    return {frozenset(worker.executors) for worker in layout}


def missing_from(other: Iterable[Worker], layout: Iterable[Worker]) -> Layout:
    """The workers of `layout` that `other` does not have as they are."""
    kept = by_slot(other)
    return tuple(w for w in layout if kept.get(w.slot) != frozenset(w.executors))


class StreamFlow(Record):
    """The tuples a second on one stream, as three columns with a row for each executor pair."""

    stream: Stream
    senders: tuple[int, ...]
    receivers: tuple[int, ...]
    rates: tuple[NonNegativeFloat, ...]
    tuple_bytes: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if not len(self.senders) == len(self.receivers) == len(self.rates):
            raise ValueError("senders, receivers and rates must have one length")
        return self


class Health(Record):
    """How well a topology works, as its owner would judge it."""

    throughput: NonNegativeFloat
    """Data tuples a second that the spouts emit."""

    executed: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Data tuples a second that each bolt executes."""

    stuck: tuple[str, ...] = ()
    """Bolts of which an executor had tuples waiting, and executed none."""

    saturated: tuple[str, ...] = ()
    """Spouts that were held back or fully busy, and bolts with a standing queue."""

    latency_ms: NonNegativeFloat | None = None
    """From a spout's emit to the last ack, so unknown for a topology without acks."""


class Measurement(Record):
    """What one window showed. It covers every executor."""

    source: Literal["hook", "estimate", "expected"]
    """What is expected of a topology that is yet to start says nothing of where shuffles go."""

    seconds: NonNegativeFloat
    flows: tuple[StreamFlow, ...]
    cpu: dict[int, NonNegativeFloat]
    """Cores used by each executor and its subprocesses: a high quantile, less idle waiting."""

    executing: dict[int, NonNegativeFloat] = Field(default_factory=dict)
    """For bolts that are slow enough to be timed: the share of the time spent on tuples."""

    transport_cores: NonNegativeFloat | None = None
    """The workers' CPU outside their executors, most of which sends and receives tuples."""

    health: Health
    sample_age_secs: NonNegativeFloat = 0.0
    """Of the oldest among the workers' latest samples."""

    youngest_worker_secs: NonNegativeFloat | None = None
    steerable: bool = False
    """Every worker runs a hook that can steer acks."""

    steering_fault: str | None = None
    """Why a worker does not follow the shares that it was sent."""


class Topology(Record):
    id: str
    name: str
    status: Status
    managed: bool
    requested_workers: int
    hooked: bool = True
    steered: bool = False
    """Its spouts are sent shares of the ackers, in this layout and in any later one."""

    steering_barred: str | None = None
    """Why no plan starts to steer it, although `hgp steer` may."""

    conf: dict[str, JsonValue] = Field(default_factory=dict)
    """Only the keys that bear on placement, since the others may hold secrets."""

    components: tuple[Component, ...]
    streams: tuple[Stream, ...]
    executors: tuple[Executor, ...]
    shared_memory: tuple[SharedMemory, ...] = ()
    scheduling: Scheduling = Scheduling()
    workers: Layout
    """It lacks the executors of a dead worker."""

    measurement: Measurement | None = None
    unmeasured_because: str | None = None
    peak: TrafficSummary | None = None
    """The busiest window that its profile remembers."""

    usual_pause_secs: NonNegativeFloat | None = None
    """Of its latest moves, on free ports."""

    workers_before_drain: int | None = None
    """Set once `hgp drain` has moved it. From then on, a spread that it lacks is worth a move."""

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        known = {executor.first_task for executor in self.executors}
        placed = [executor for worker in self.workers for executor in worker.executors]
        if len(known) != len(self.executors) or len(set(placed)) != len(placed):
            raise ValueError("an executor is listed twice")
        mentioned = set(placed)
        if self.measurement:
            if missing := known - self.measurement.cpu.keys():
                raise ValueError(f"the measurement lacks the CPU of executor {min(missing)}")
            for flow in self.measurement.flows:
                mentioned.update(flow.senders, flow.receivers)
        if unknown := mentioned - known:
            raise ValueError(f"executor {min(unknown)} is not among the topology's executors")
        return self

    @property
    def wanted_workers(self) -> int:
        """ResourceAwareScheduler ignores `topology.workers`, and goes by the heap."""
        return self.scheduling.resource_aware_workers or self.requested_workers

    @property
    def spouts(self) -> set[str]:
        return {component.name for component in self.components if component.kind == "spout"}

    @property
    def follows_shares(self) -> bool:
        """Whether it is steered, and no worker is known to leave its ackers to Storm."""
        return self.steered and not (self.measurement and self.measurement.steering_fault)

    @property
    def unassigned(self) -> int:
        """How many executors have no live worker."""
        return len(self.executors) - sum(len(worker.executors) for worker in self.workers)

    @property
    def homeless(self) -> int:
        """`unassigned`, as the first release called it."""
        return self.unassigned
