"""ZooKeeper, Nimbus and supervisors as real processes on loopback, for demos and tests."""

from hgp_storm.local.cluster import LocalCluster
from hgp_storm.local.directory import LocalDaemon
from hgp_storm.local.processes import WorkerProcess
from hgp_storm.local.spec import DEFAULT_FOLDER, ClusterError, ClusterSpec, Scheduler
from hgp_storm.local.status import describe

__all__ = [
    "DEFAULT_FOLDER",
    "ClusterError",
    "ClusterSpec",
    "Daemon",
    "LocalCluster",
    "LocalDaemon",
    "Scheduler",
    "WorkerProcess",
    "describe",
]

# Names of the first release
Daemon = LocalDaemon
