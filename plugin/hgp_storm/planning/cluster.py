"""The supervisors as arrays, with what the topologies take of them."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from hgp_storm.model import (
    UNMEASURED_CORES,
    Layout,
    Node,
    Slot,
    Snapshot,
    Topology,
    Worker,
    missing_from,
)
from hgp_storm.planning.arrays import Floats, Ints, number_names, sum_by
from hgp_storm.planning.needs import memory_mb, requested, requested_resources
from hgp_storm.profiles.peak import PeakMeasurement

UNKNOWN = -1


class Usage(NamedTuple):
    """By supervisor."""

    cpu: Floats
    memory_mb: Floats


class Cluster:
    """Load is counted by supervisor, which is a node or one of its NUMA zones."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.topologies = snapshot.topologies
        self.supervisors = [s for node in snapshot.nodes for s in node.supervisors]
        self.nodes = [node for node in snapshot.nodes for _ in node.supervisors]
        self.number = {supervisor.id: index for index, supervisor in enumerate(self.supervisors)}
        self.node = number_names([node.host for node in self.nodes])
        self.rack = number_names([node.rack for node in self.nodes])
        self.storm_rack = number_names([node.storm_rack for node in self.nodes])
        zones = [UNKNOWN if s.numa_zone is None else s.numa_zone for s in self.supervisors]
        self.zone = np.array(zones, np.int64)
        self.cores = np.array([cores for node in snapshot.nodes for cores in _shared_out(node)])
        self.worker_cores = np.array([_worker_cores(node) for node in self.nodes])
        self.memory_mb = np.array([supervisor.memory_mb for supervisor in self.supervisors])
        self.takes_workers = np.array([node.takes_workers for node in self.nodes], bool)
        self.occupant: dict[Slot, Topology] = {
            worker.slot: topology for topology in snapshot.topologies for worker in topology.workers
        }
        self.used = self.nothing()
        """With guesses for what was not measured. They keep load away, and do no more."""

        self.measured_cpu = self.nothing().cpu
        self.requested: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self)))
        """By resource, what ResourceAwareScheduler has booked of each supervisor."""

        for topology in snapshot.topologies:
            for resource, amounts in self.requests(topology, topology.workers).items():
                self.requested[resource] += amounts
            own = self.usage(topology, topology.workers)
            self.used = Usage(self.used.cpu + own.cpu, self.used.memory_mb + own.memory_mb)
            self.measured_cpu += self.measured_load(topology, topology.workers)

    def __len__(self) -> int:
        return len(self.supervisors)

    def host_of(self, worker: Worker) -> str:
        return self.nodes[self.number[worker.supervisor]].host

    def nothing(self) -> Usage:
        return Usage(np.zeros(len(self)), np.zeros(len(self)))

    def usage(self, topology: Topology, layout: Layout, cpu: Floats | None = None) -> Usage:
        """What a layout takes. `cpu` is by executor, in their order; by default as measured."""
        worker, where = self._locate(topology, layout)
        cpu = cpu_of(topology) if cpu is None else cpu
        amounts = cpu, memory_mb(topology).by_executor(worker, where)
        return Usage(*(self.load(where, each) for each in amounts))

    def requests(self, topology: Topology, layout: Layout) -> dict[str, Floats]:
        """By resource, what ResourceAwareScheduler books of each supervisor for a layout."""
        if not (resources := requested_resources(topology)):
            return {}
        worker, where = self._locate(topology, layout)
        return {
            name: self.load(where, requested(topology, name).by_executor(worker, where))
            for name in resources
        }

    def measured_load(
        self, topology: Topology, layout: Layout, cpu: Floats | None = None
    ) -> Floats:
        """The CPU of `usage`, less the guesses."""
        cpu = cpu_of(topology) if cpu is None else cpu
        return self.load(self._locate(topology, layout)[1], cpu * measured_share(topology))

    def load(self, where: Ints, amounts: Floats) -> Floats:
        """By supervisor, the sum of what executors take, given the supervisor of each."""
        return sum_by(where - UNKNOWN, amounts, len(self) + 1)[1:]

    def _locate(self, topology: Topology, layout: Layout) -> tuple[Ints, Ints]:
        worker = worker_of(topology, layout)
        return worker, np.array([*(self.number[w.supervisor] for w in layout), UNKNOWN])[worker]


class Reservations:
    """What earlier proposals have claimed.

    Nothing that a proposal frees is given to another, so each is valid with or without the rest.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._ports = [
            sorted({port for port in s.ports if (s.id, port) not in cluster.occupant})
            for s in cluster.supervisors
        ]
        self.free_ports = np.array([len(ports) for ports in self._ports], np.int64)
        self.added = cluster.nothing()
        self.requested: dict[str, Floats] = defaultdict(lambda: np.zeros(len(cluster)))
        self.started: list[tuple[Topology, Layout]] = []
        self.relief: dict[str, Floats] = {}
        """By topology name, the cores that its proposal takes off each hot supervisor."""

    def ports_on(self, supervisor: int) -> list[int]:
        return list(self._ports[supervisor])

    def reserve(self, topology: Topology, layout: Layout, before: Usage, after: Usage) -> None:
        started = missing_from(topology.workers, layout)
        self.started.append((topology, started))
        earlier = self._cluster.requests(topology, topology.workers)
        for resource, amounts in self._cluster.requests(topology, layout).items():
            self.requested[resource] += np.maximum(amounts - earlier[resource], 0)
        for worker in started:
            supervisor = self._cluster.number[worker.supervisor]
            if worker.port in self._ports[supervisor]:
                self._ports[supervisor].remove(worker.port)
                self.free_ports[supervisor] -= 1
        for added, old, new in zip(self.added, before, after, strict=True):
            added += np.maximum(new - old, 0)


def worker_of(topology: Topology, layout: Layout) -> Ints:
    """By executor, the position of its worker in the layout."""
    workers = {task: index for index, worker in enumerate(layout) for task in worker.executors}
    return np.array([workers.get(e.first_task, UNKNOWN) for e in topology.executors], np.int64)


def cpu_of(topology: Topology) -> Floats:
    """By executor. Without a measurement it is a guess, no lower than the remembered peak."""
    if topology.measurement:
        return np.array([topology.measurement.cpu[e.first_task] for e in topology.executors])
    at_peak = topology.peak.cpu if topology.peak else {}
    counts = Counter(executor.component for executor in topology.executors)
    shares = [at_peak.get(e.component, 0.0) / counts[e.component] for e in topology.executors]
    return np.clip(np.array(shares), UNMEASURED_CORES, 1.0)


def measured_share(topology: Topology) -> Floats:
    """By executor, how much of its CPU is more than a guess. Storm's statistics time no spout."""
    measured = topology.measurement
    if measured is None:
        return np.zeros(len(topology.executors))
    untimed = topology.spouts if measured.source == "estimate" else set()
    shares = np.array([float(e.component not in untimed) for e in topology.executors])
    if isinstance(measured, PeakMeasurement):
        seen = np.array([measured.window_cpu[e.first_task] for e in topology.executors])
        shares *= seen / np.maximum(cpu_of(topology), 1e-12)
    return shares


def _shared_out(node: Node) -> list[float]:
    """Storm does not publish a zone's cores, so they are taken to go with its ports."""
    ports = [max(len(supervisor.ports), 1) for supervisor in node.supervisors]
    return [node.cores * count / sum(ports) for count in ports]


def _worker_cores(node: Node) -> float:
    """A pinned worker has one socket."""
    if node.hardware and node.hardware.pinning and len(node.hardware.sockets) > 1:
        sizes = [len(socket.cores) for socket in node.hardware.sockets]
        return node.cores * max(sizes) / sum(sizes)
    return np.inf
