"""Measured CPU, summed over workers and nodes."""

from collections.abc import Iterable, Mapping

from hgp_storm.model import Node, Snapshot, Topology


def nodes_by_supervisor(snapshot: Snapshot) -> dict[str, Node]:
    return {supervisor.id: node for node in snapshot.nodes for supervisor in node.supervisors}


def measured_cpu(topology: Topology) -> Mapping[int, float] | None:
    return topology.measurement.cpu if topology.measurement else None


def total_load(cpu: Mapping[int, float] | None, executors: Iterable[int]) -> float | None:
    """In cores; unknown, not zero, for a topology that was not measured."""
    return None if cpu is None else sum(cpu[executor] for executor in executors)


def node_loads(snapshot: Snapshot) -> dict[str, float]:
    """The cores that measured topologies use, by host."""
    nodes = nodes_by_supervisor(snapshot)
    loads = {node.host: 0.0 for node in snapshot.nodes}
    for topology in snapshot.running:
        for worker in topology.workers:
            load = total_load(measured_cpu(topology), worker.executors)
            loads[nodes[worker.supervisor].host] += load or 0.0
    return loads
