"""What executors take of a resource: each its own amount, and some things once between them."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.model.topology import CPU_REQUEST
from hgp_storm.planning.arrays import Floats, Ints


class SharedNeed(NamedTuple):
    """What each worker, or supervisor, takes that holds any of the executors."""

    amount: float
    executors: Ints
    level: Literal["worker", "supervisor"] = "worker"


class Need(NamedTuple):
    own: Floats
    """By executor."""

    shared: tuple[SharedNeed, ...] = ()
    least_per_worker: float = 0.0

    def by_executor(self, worker: Ints, supervisor: Ints) -> Floats:
        """Given where each runs. What is shared counts for the first that shares it."""
        amounts = self.own.copy()
        for amount, executors, level in self.shared:
            places = worker if level == "worker" else supervisor
            amounts[executors[np.unique(places[executors], return_index=True)[1]]] += amount
        if self.least_per_worker:
            _, firsts, place = np.unique(worker, return_index=True, return_inverse=True)
            amounts[firsts] += np.maximum(self.least_per_worker - np.bincount(place, amounts), 0)
        return amounts

    @property
    def overheads(self) -> tuple[SharedNeed, ...]:
        """For the solver, which only adds: each worker is charged the most that it could lack."""
        lacking = self.least_per_worker - self.own.min(initial=np.inf)
        return (
            (*self.shared, SharedNeed(lacking, np.arange(len(self.own))))
            if lacking > 0
            else self.shared
        )


def requested(topology: Topology, resource: str) -> Need:
    """CPU or a generic resource, as the topology's owner has declared it."""
    scheduling = topology.scheduling
    own = [scheduling.requests.get(e.component, {}).get(resource, 0.0) for e in topology.executors]
    least = scheduling.least_worker_cpu_percent if resource == CPU_REQUEST else 0.0
    return Need(np.array(own, float), least_per_worker=least)


def requested_resources(topology: Topology) -> list[str]:
    """Those that the fallback books for it."""
    if not topology.scheduling.is_resource_aware:
        return []
    return sorted({CPU_REQUEST}.union(*topology.scheduling.requests.values()))


def heap_mb(topology: Topology) -> Need:
    own = np.array([executor.heap_mb for executor in topology.executors])
    regions = topology.shared_memory
    return Need(
        own, tuple(SharedNeed(r.worker_heap_mb, _of(topology, r.components)) for r in regions)
    )


def memory_mb(topology: Topology) -> Need:
    """On and off the heap."""

    def shared() -> Iterator[SharedNeed]:
        for region in topology.shared_memory:
            executors = _of(topology, region.components)
            yield SharedNeed(region.worker_heap_mb + region.worker_offheap_mb, executors)
            yield SharedNeed(region.supervisor_offheap_mb, executors, "supervisor")

    return Need(np.array([e.heap_mb + e.offheap_mb for e in topology.executors]), tuple(shared()))


def _of(topology: Topology, components: tuple[str, ...]) -> Ints:
    return np.flatnonzero([executor.component in components for executor in topology.executors])
