"""What the planner proposes. A plan is data: making it changes nothing."""

from typing import Literal, Self

from hgp_storm.model.cluster import Level
from hgp_storm.model.record import Document, Record
from hgp_storm.model.saturation import LOW_HEADROOM, Saturation
from hgp_storm.model.steering import Steering
from hgp_storm.model.topology import Layout, Stream, Topology, missing_from

Mode = Literal["balanced", "pack"]


class StreamScore(Record):
    stream: Stream
    rate: float
    rate_by_level: dict[Level, float]
    cost: float


class WorkerTraffic(Record):
    workers: tuple[int, int]
    """By their positions in the layout."""

    rate: float
    """Data tuples a second, in both directions together."""


class LayoutScore(Record):
    """A layout under given traffic. A tuple counts at the highest level that it crosses."""

    cost_by_level: dict[Level, float]
    data_by_level: dict[Level, float]
    """Tuples a second."""

    acks_by_level: dict[Level, float]
    data_total: float
    """With the tuples that cross no level."""

    acks_total: float
    overload: float = 0.0
    """Measured cores past their ceiling, on the nodes that the layout uses."""

    streams: tuple[StreamScore, ...] = ()
    links: tuple[WorkerTraffic, ...] = ()
    """The heaviest, first to last."""

    node_links: tuple[WorkerTraffic, ...] = ()
    """The same between whole nodes, each of which is given by one of its workers."""

    @property
    def cost(self) -> float:
        return sum(self.cost_by_level.values())

    @property
    def leaving_rate(self) -> float:
        """Tuples and acks a second that leave their worker."""
        tallies = (*self.data_by_level.items(), *self.acks_by_level.items())
        return sum(rate for level, rate in tallies if level != "core")

    @property
    def leaving_share(self) -> float:
        """Of the data tuples, those that leave their worker."""
        leaving = sum(rate for level, rate in self.data_by_level.items() if level != "core")
        return leaving / self.data_total if self.data_total else 0.0


class Benefit(Record):
    """What only a restart can win: sockets and cores, which a re-pin sets, are left out."""

    saving: float
    gain: float
    """The saving as a share of the present cost."""

    relief: float
    """Cores of overload taken off hot nodes."""

    restart_share: float
    """Of the running workers, those that would stop."""

    restores_spread: bool = False
    """It gives back workers, nodes or racks that a drain took."""


class Exposure(Record):
    """The share of a topology's workers that the worst loss of one node, or one rack, takes."""

    node: float
    rack: float


class Proposal(Record):
    """The best layout for one topology. If none is better, `after` has the workers of `before`."""

    topology_id: str
    topology_name: str
    requested_workers: int
    before: Layout
    after: Layout
    now: LayoutScore | None = None
    """As measured; absent if nothing was."""

    planned: LayoutScore | None = None
    planned_cpu: dict[int, float] | None = None
    """The cores that each executor would use, if the move changes where shuffles go."""

    saturation_now: Saturation | None = None
    saturation_planned: Saturation | None = None
    cores_saved: float | None = None
    """At the measured traffic, by the move and the steering together."""

    steering: Steering | None = None
    """The best shares of the ackers in the layout `before`, if its acks can be steered."""

    steers: bool = False
    """Whether the plan sends those shares first."""

    needs_steering: bool = False
    """The layout `after` was chosen for steered acks, and pays by what it wins beyond them."""

    benefit: Benefit | None = None
    """Present if a complete layout would change."""

    expected_pause_secs: float | None = None
    """Present if it moves."""

    peak_at: float | None = None
    """If the window was quiet: the time of the remembered peak, for which `after` was chosen.

    `benefit` is then at that peak, and the scores are still under the measured traffic.
    """

    relief_left_to: tuple[str, ...] = ()
    """The topologies, by name, whose proposals already take load off its hot nodes."""

    exposure_before: Exposure | None = None
    exposure_after: Exposure | None = None
    gathers: bool | None = None
    """It knowingly fills a node past `planning.max_node_share`: in `pack`, or for want of room.

    Absent from a plan that was made without that share, and so is not held to it.
    """

    stays_because: str | None = None
    """If no move would help: what binds, and what would free it, in whole sentences."""

    lower_bound: float | None = None
    declined: str | None = None
    """Why the topology could not be planned."""

    keyed_restarts: tuple[str, ...] = ()
    """Keyed bolts that would restart, and so lose what they hold in plain fields."""

    notes: tuple[str, ...] = ()

    @classmethod
    def unchanged(cls, topology: Topology, declined: str | None = None) -> Self:
        return cls(
            topology_id=topology.id,
            topology_name=topology.name,
            requested_workers=topology.requested_workers,
            before=topology.workers,
            after=topology.workers,
            declined=declined,
        )

    @property
    def stopped(self) -> Layout:
        return missing_from(self.after, self.before)

    @property
    def started(self) -> Layout:
        return missing_from(self.before, self.after)

    @property
    def moves(self) -> bool:
        return bool(self.stopped or self.started)

    @property
    def gain(self) -> float:
        """The share of the cost that the move is predicted to save, of what steering leaves."""
        if not (self.now and self.planned and self.now.cost):
            return 0.0
        if not self.moves:
            # A first pinning only reveals what crossing cores had cost all along.
            return max(1 - self.planned.cost / self.now.cost, 0.0)
        left = self.now.cost * (1 - self.steering_gain)
        return 1 - self.planned.cost / left if left else 0.0

    @property
    def stated_gain(self) -> float:
        """The one figure that people are told: at the peak, if the move was planned for that."""
        at_peak = self.peak_at is not None or self.now is None
        return self.benefit.gain if self.benefit and at_peak else self.gain

    @property
    def takes_the_headroom(self) -> bool:
        """Whether it leaves little headroom, and clearly less than there is."""
        now, planned = self.saturation_now, self.saturation_planned
        return bool(now and planned and planned.headroom < min(LOW_HEADROOM, 0.9 * now.headroom))

    @property
    def steering_gain(self) -> float:
        """The share of the present cost that the plan saves with no restart."""
        return self.steering.gain_left if self.steering and self.steers else 0.0


class Plan(Document):
    format: Literal["hgp-plan"] = "hgp-plan"
    snapshot_taken_at: float
    mode: Mode
    engine: str
    enforced_levels: tuple[Level, ...]
    """The others are advice, for want of an agent that pins."""

    what_if: str | None = None
    """How the snapshot was altered. Such a plan cannot be applied."""

    proposals: tuple[Proposal, ...]
    """One for each topology. Any of them can be applied without the others."""
