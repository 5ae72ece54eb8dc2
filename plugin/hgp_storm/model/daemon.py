"""What a daemon knows, as it shows it to others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from hgp_storm.model.cluster import Cordon
from hgp_storm.model.decision import Decision, Reason
from hgp_storm.model.evidence import SavedEvidence
from hgp_storm.model.move import Move
from hgp_storm.model.plan import Plan
from hgp_storm.model.snapshot import Snapshot
from hgp_storm.model.steering_change import SteeringChange
from hgp_storm.model.timeline import Timelines
from hgp_storm.model.topology import Layout

Authority = Literal["dry-run", "on-rebalance", "apply"]


@dataclass(frozen=True)
class Round:
    snapshot: Snapshot
    plan: Plan
    decisions: tuple[Decision, ...]
    solve_secs: float
    pinned: Mapping[str, Layout] | None = None
    """The running workers with the sockets and cores that they should have, given an agent."""

    evidence: SavedEvidence | None = None


@dataclass(frozen=True)
class DaemonState:
    """Replaced whole at each change, so that any thread may read it without a lock."""

    authority: Authority
    window_secs: float
    started_at: float
    beat_at: float
    """Since when the slowest loop has been busy without a break, as it is in a solve."""

    leader: bool = False
    """A dry run never leads."""

    paused: bool = False
    latest: Round | None = None
    problem: str | None = None
    """Why the last attempt at a round failed, until one succeeds."""

    move: Move | None = None
    """Under way, or left unfinished, by any process."""

    history: tuple[Move, ...] = ()
    """Oldest first, and bounded."""

    rounds: int = 0
    decisions: Mapping[tuple[str, Reason], int] = field(default_factory=dict)
    """Counted since the start, by the name of a running topology."""

    errors: Mapping[str, int] = field(default_factory=dict)
    """Counted since the start, by source: nimbus, zookeeper, sample or internal."""

    steerings: tuple[SteeringChange, ...] = ()
    """Oldest first, and bounded."""

    cordons: tuple[Cordon, ...] | None = None
    """Absent until they are first read."""

    saved_timelines: Timelines | None = None
    """What earlier daemons left, as read at the start, and again on taking over from one."""
