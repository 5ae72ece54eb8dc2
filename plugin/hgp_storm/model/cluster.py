"""The machines: racks of nodes, with their supervisors and hardware."""

from collections.abc import Sequence
from typing import Literal, get_args

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from hgp_storm.model.record import Document, Record

Level = Literal["rack", "node", "socket", "worker", "core"]
LEVELS: tuple[Level, ...] = get_args(Level)


class Core(Record):
    """A physical core."""

    id: NonNegativeInt
    """Its lowest logical CPU, which makes it unique on the node."""

    cpus: tuple[NonNegativeInt, ...] = Field(min_length=1)


class Socket(Record):
    id: NonNegativeInt
    numa_nodes: tuple[int, ...] = ()
    cores: tuple[Core, ...] = Field(min_length=1)


class Hardware(Document):
    """What a node's agent publishes."""

    host: str
    sockets: tuple[Socket, ...] = Field(min_length=1)
    cpu_quota: PositiveFloat | None = None
    """In cores, if a control group sets one."""

    pinning: bool = False
    """Whether the agent enforces sockets and cores."""


def enforced_levels(hardware: Sequence[Hardware | None]) -> tuple[Level, ...]:
    """Given each node's hardware. Sockets and cores count only if every node has them pinned."""
    if hardware and all(each and each.pinning for each in hardware):
        return LEVELS
    return "rack", "node", "worker"


class Supervisor(Record):
    id: str
    ports: tuple[int, ...]
    memory_mb: NonNegativeFloat
    resources: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """The CPU and generic resources that it declares."""

    numa_zone: int | None = None
    """Set for each of the supervisors that Storm makes of one node's NUMA zones."""


class Cordon(Document):
    """No new worker may start on the host."""

    host: str
    rack: str
    since: float
    actor: str
    reason: str = ""

    def __str__(self) -> str:
        return f"cordoned by {self.actor}" + (f": {self.reason}" if self.reason else "")


class Node(Record):
    host: str
    rack: str
    storm_rack: str
    """The rack as Storm's shuffle sees it, which knows only the topography plugin."""

    cores: NonNegativeFloat
    """CPU for executors: from the agent if there is one, else as the supervisors declare it."""

    supervisors: tuple[Supervisor, ...]
    blacklisted: bool = False
    reserved: bool = False
    """The fallback scheduler keeps it for an isolated topology."""

    cordon: Cordon | None = None
    hardware: Hardware | None = None

    @property
    def takes_workers(self) -> bool:
        return not (self.blacklisted or self.reserved or self.cordon)
