"""What executors take of a resource: each its own amount, and some things once between them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.planning.arrays import Floats, Ints


class Once(NamedTuple):
    """What each worker, or supervisor, takes that holds any of the executors."""

    amount: float
    executors: Ints
    level: Literal["worker", "supervisor"] = "worker"


class Need(NamedTuple):
    own: Floats
    """By executor."""

    shared: tuple[Once, ...] = ()

    def by_executor(self, worker: Ints, supervisor: Ints) -> Floats:
        """Given where each runs. What is shared counts for the first that shares it."""
        amounts = self.own.copy()
        for amount, executors, level in self.shared:
            places = worker if level == "worker" else supervisor
            amounts[executors[np.unique(places[executors], return_index=True)[1]]] += amount
        return amounts


def heap_mb(topology: Topology) -> Need:
    own = np.array([executor.heap_mb for executor in topology.executors])
    regions = topology.shared_memory
    return Need(own, tuple(Once(r.worker_heap_mb, _of(topology, r.components)) for r in regions))


def memory_mb(topology: Topology) -> Need:
    """On and off the heap."""

    def shared() -> Iterator[Once]:
        for region in topology.shared_memory:
            executors = _of(topology, region.components)
            yield Once(region.worker_heap_mb + region.worker_offheap_mb, executors)
            yield Once(region.supervisor_offheap_mb, executors, "supervisor")

    return Need(np.array([e.heap_mb + e.offheap_mb for e in topology.executors]), tuple(shared()))


def _of(topology: Topology, components: tuple[str, ...]) -> Ints:
    return np.flatnonzero([executor.component in components for executor in topology.executors])
