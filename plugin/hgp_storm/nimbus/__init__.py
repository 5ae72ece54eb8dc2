"""Nimbus over Thrift, plain or TLS, with deadlines and failover."""

from hgp_storm.nimbus.client import Nimbus, TopologyGoneError
from hgp_storm.nimbus.structure import Structure
from hgp_storm.nimbus.views import (
    Counts,
    ExecutorInfo,
    Leader,
    SupervisorSummary,
    TopologyInfo,
    TopologySummary,
)

__all__ = [
    "Counts",
    "ExecutorInfo",
    "Leader",
    "Nimbus",
    "Structure",
    "SupervisorSummary",
    "TopologyGoneError",
    "TopologyInfo",
    "TopologySummary",
]
