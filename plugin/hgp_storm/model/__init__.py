"""The data that passes between observing, planning, deciding and moving."""

from hgp_storm.model.cluster import LEVELS, Core, Hardware, Level, Node, Socket, Supervisor
from hgp_storm.model.daemon import Authority, DaemonState, Round
from hgp_storm.model.decision import Decision, Reason
from hgp_storm.model.move import Move, Outcome, Step
from hgp_storm.model.plan import (
    Benefit,
    LayoutScore,
    Mode,
    Plan,
    Proposal,
    StreamScore,
    WorkerTraffic,
)
from hgp_storm.model.snapshot import Snapshot
from hgp_storm.model.steering import AckShares, Steering
from hgp_storm.model.topology import (
    ACKER,
    UNMEASURED_CORES,
    Component,
    Executor,
    Grouping,
    Health,
    Layout,
    Measurement,
    SharedMemory,
    Slot,
    Status,
    Stream,
    StreamFlow,
    Topology,
    Worker,
    by_slot,
    is_system,
    missing_from,
)

__all__ = [
    "ACKER",
    "LEVELS",
    "UNMEASURED_CORES",
    "AckShares",
    "Authority",
    "Benefit",
    "Component",
    "Core",
    "DaemonState",
    "Decision",
    "Executor",
    "Flow",
    "Grouping",
    "Hardware",
    "Health",
    "Layout",
    "LayoutScore",
    "Level",
    "Link",
    "Measurement",
    "Mode",
    "Move",
    "Node",
    "Outcome",
    "Plan",
    "Proposal",
    "Reason",
    "Round",
    "Score",
    "SharedMemory",
    "Slot",
    "Snapshot",
    "Socket",
    "Status",
    "Steering",
    "Step",
    "Stream",
    "StreamFlow",
    "StreamScore",
    "Supervisor",
    "Topology",
    "Worker",
    "WorkerTraffic",
    "by_slot",
    "is_system",
    "missing_from",
]  # fmt: skip

# Names of the first release
Flow = StreamFlow
Link = WorkerTraffic
Score = LayoutScore
