"""What `hgp advise` finds."""

from typing import Literal

from hgp_storm.model.record import Document, Record
from hgp_storm.model.saturation import Cause, Saturation


class ComponentAdvice(Record):
    name: str
    tasks: int
    executors: int
    busy: float
    """The share of the time for which its busiest executor works or blocks, as measured."""

    executors_needed: int | None
    """None if one executor would be full however many there are, as under a hot key."""

    oversized: bool
    """Half of its executors would do, also at the remembered peak."""

    cpu_request: int
    """What its busiest executor takes, in percent of a core, with its part of the worker's CPU."""


class Sizes(Record):
    """For the traffic that was asked about."""

    components: tuple[ComponentAdvice, ...]
    cores: float
    workers: int
    nodes: int
    max_spout_pending: int | None = None
    """Set if the present one is too low."""


class TopologyAdvice(Record):
    id: str
    name: str
    workers: int
    unmeasured_because: str | None = None
    throughput: float | None = None
    bottleneck: str | None = None
    """The component that saturates first."""

    headroom: float | None = None
    cause: Cause | None = None
    limits: tuple[Saturation, ...] = ()
    """The first few, in the order in which growing traffic would meet them."""

    needs: Sizes | None = None
    command: str | None = None
    """The `storm rebalance` that gives it what it needs, as far as a rebalance can."""

    notes: tuple[str, ...] = ()
    """What a rebalance cannot give, and what it would cost."""


class FatalLoss(Record):
    """A node or a rack whose workers the rest of the cluster has no room for."""

    level: Literal["node", "rack"]
    name: str
    lacking: Literal["slots", "memory", "CPU"]
    topologies: tuple[str, ...]
    no_other: bool = False
    """No other node or rack takes workers, as in a cluster that was given no racks."""


class Advice(Document):
    format: Literal["hgp-advice"] = "hgp-advice"
    snapshot_taken_at: float
    traffic: float
    """As a multiple of the measured one."""

    topologies: tuple[TopologyAdvice, ...]
    survives_node_loss: bool
    survives_rack_loss: bool
    fatal_losses: tuple[FatalLoss, ...]
