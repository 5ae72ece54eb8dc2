"""The data that passes between observing, planning, deciding and moving."""

from hgp_storm.model.cluster import LEVELS, Core, Hardware, Level, Node, Socket, Supervisor
from hgp_storm.model.daemon import Authority, DaemonState, Round
from hgp_storm.model.decision import Decision, Reason
from hgp_storm.model.move import Move, Outcome, Step
from hgp_storm.model.plan import Mode, Plan, Proposal, Score
from hgp_storm.model.snapshot import Snapshot
from hgp_storm.model.topology import (
    ACKER,
    Component,
    Executor,
    Flow,
    Grouping,
    Health,
    Layout,
    Measurement,
    Slot,
    Status,
    Stream,
    Topology,
    Worker,
    by_slot,
    missing_from,
)

__all__ = [
    "ACKER", "LEVELS", "Authority", "Component", "Core", "DaemonState", "Decision", "Executor",
    "Flow", "Grouping", "Hardware", "Health", "Layout", "Level", "Measurement", "Mode", "Move",
    "Node", "Outcome", "Plan", "Proposal", "Reason", "Round", "Score", "Slot", "Snapshot",
    "Socket", "Status", "Step", "Stream", "Supervisor", "Topology", "Worker", "by_slot",
    "missing_from",
]  # fmt: skip
