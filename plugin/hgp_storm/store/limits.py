"""How large documents may be: what the cluster could need, with room to spare.

They follow a topology's tasks, since a rebalance changes its executors and leaves its tasks.
"""

from dataclasses import dataclass

from hgp_storm.model.json_size import Size
from hgp_storm.store.documents import ClusterState, TopologyState

CLUSTER = Size(32 * 2**20, containers=400_000, values=2_000_000)
NOTE = Size(2**20, containers=10_000, values=10_000)
"""A pause, or a request."""

TIMELINES = Size(32 * 2**20, containers=200_000, values=2_000_000)

_LAYOUTS_PER_TASK = Size(512, containers=6, values=20)
"""Before and after, with a worker for each task."""

_PLANNED_TASKS = 10_000
"""A record may outlive its topology, so there is always room for the largest that hgp plans."""

_HARDWARE_PER_HOST = Size(2**16, containers=1000, values=5000)
_MAX_HISTORY = Size(256 * 2**20, containers=2_000_000, values=10_000_000)
_MAX_NODES = 10_000

_SAMPLE_BASE = Size(2**20, containers=6000, values=50_000)
_SAMPLE_PER_TASK = Size(2**13, containers=200, values=400)
"""Its counters, and some sixty streams."""

_SAMPLE_PER_PAIR = Size(100, containers=1, values=6)
"""What one task sent to another, and what that one received."""

_ROUTE = Size(200, containers=2, values=6)
_MAX_SAMPLE = Size(16 * 2**20, containers=400_000, values=5_000_000)
_MAX_SAMPLED_CONTAINERS = 1_000_000
_JVMS_PER_SLOT = 4
"""The node of a dead worker stays until its session expires."""

_UNPUBLISHED_TASKS = 100


@dataclass(frozen=True)
class SizeLimit:
    """For nodes that are read together."""

    each: Size
    total: Size
    nodes: int = _MAX_NODES


def tasks_of(topology: TopologyState) -> int:
    last = max((executor.last_task for executor in topology.executors), default=0)
    return max(last, len(topology.executors), sum(len(w.executors) for w in topology.workers))


class SizeLimits:
    def __init__(self, cluster: ClusterState | None) -> None:
        self.published = cluster is not None
        self.topologies = cluster.topologies if cluster else ()
        self._supervisors = cluster.supervisors if cluster else ()
        self._slots = sum(len(supervisor.ports) for supervisor in self._supervisors)
        tasks = max(_PLANNED_TASKS, sum(map(tasks_of, self.topologies)))
        self.record = (_LAYOUTS_PER_TASK * tasks).capped(CLUSTER)
        """An order, a receipt, a move, a plan of cores, a report or a node's hardware."""

    def folder(self, name: str) -> SizeLimit:
        total = self.record * 4
        if name in ("history", "steering-history", "profiles"):
            total = _MAX_HISTORY
        elif name == "hardware":
            total += _HARDWARE_PER_HOST * len(self._supervisors)
        return SizeLimit(self.record, total)

    def samples(self, topology: TopologyState | None) -> tuple[SizeLimit, int]:
        """Also the most executors in one. Without a topology, for all that `cluster` lacks."""
        tasks = slots = workers = _UNPUBLISHED_TASKS
        if topology:
            tasks = tasks_of(topology)
            slots = min(tasks, self._slots)
            workers = min(tasks, max(topology.requested_workers, len(topology.workers)))
        whole = _SAMPLE_BASE + _SAMPLE_PER_TASK * tasks + _SAMPLE_PER_PAIR * tasks**2
        # After a move there are the samples of the old workers, and those of the new.
        total = (whole + _SAMPLE_BASE) * 2
        total = total.capped(Size(total.length, _MAX_SAMPLED_CONTAINERS, total.values))
        total += (_SAMPLE_PER_TASK * tasks + _ROUTE * workers**2) * 2
        nodes = _JVMS_PER_SLOT * (slots + _JVMS_PER_SLOT)
        # Storm adds and removes ackers in a rebalance.
        return SizeLimit(whole.capped(_MAX_SAMPLE), total, nodes), tasks + _UNPUBLISHED_TASKS
