"""hgp's nodes in ZooKeeper."""

from hgp_storm.model.core_plan import CorePlan
from hgp_storm.store.documents import (
    ClusterState,
    ExecutorSample,
    Order,
    Pause,
    Receipt,
    Report,
    Sample,
    TopologyState,
)
from hgp_storm.store.locks import Lease
from hgp_storm.store.store import Store
from hgp_storm.store.unreadable import Unreadable

__all__ = [
    "ClusterState",
    "CorePlan",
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
