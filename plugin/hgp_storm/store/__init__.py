"""hgp's nodes in ZooKeeper."""

from hgp_storm.model.core_plan import CorePlan
from hgp_storm.store.documents import (
    ClusterState,
    DaemonReport,
    ExecutorSample,
    Order,
    Pause,
    Receipt,
    Sample,
    TopologyState,
)
from hgp_storm.store.locks import Lease
from hgp_storm.store.store import Store
from hgp_storm.store.unreadable import Unreadable

__all__ = [
    "ClusterState",
    "CorePlan",
    "DaemonReport",
    "ExecutorSample",
    "Lease",
    "Order",
    "Pause",
    "Receipt",
    "Report",
    "Sample",
    "Store",
    "TopologyState",
    "Unreadable",
]

# Names of the first release
Report = DaemonReport
