"""The limits on what a worker, a supervisor or a node may hold.

The solver is given this table, and `objections` checks it. A limit binds a place only if a worker
that starts there takes some of it.
"""

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.constraints import Constraints


class Limit(NamedTuple):
    name: str
    level: Literal["worker", "supervisor", "node"]
    takes: Floats
    """By executor."""

    room: Floats
    """By supervisor: that of the places on it, or around it."""

    describe: Callable[[int, float], str]
    """What is wrong with a place, given its supervisor and what it would hold."""

    each_worker: float = 0.0
    """What a worker takes beside its executors."""


def limits_of(
    cluster: Cluster, topology: Topology, constraints: Constraints, booked_mb: Floats | float = 0.0
) -> Iterator[Limit]:
    everywhere = np.ones(len(cluster))
    heap_mb = np.array([executor.heap_mb for executor in topology.executors])
    cap_mb = constraints.max_heap_mb
    yield Limit(
        *("heap", "worker", heap_mb, cap_mb * everywhere),
        lambda _, held: f"would need {held:g} MB of heap, over the cap of {cap_mb:g} MB",
    )

    own_mb = cluster.usage(topology, topology.workers).memory_mb
    others_mb = cluster.used.memory_mb - own_mb + booked_mb
    yield Limit(
        *("memory", "supervisor", heap_mb + [e.offheap_mb for e in topology.executors]),
        # A supervisor that is already past its memory may stay so, but must get no worse.
        np.maximum(cluster.memory_mb - others_mb, own_mb),
        lambda at, held: (
            f"would need {others_mb[at] + held:g} MB of memory, "
            f"but has {cluster.memory_mb[at]:g} MB"
        ),
    )

    def counted(component: str, most: int) -> Limit:
        takes = np.array([float(e.component == component) for e in topology.executors])
        return Limit(
            *(f"executors of {component}", "node", takes, most * everywhere),
            lambda _, held: f"would run {held:g} executors of {component}, but may run {most}",
        )

    yield from (counted(*rule) for rule in constraints.most_per_node.items())
