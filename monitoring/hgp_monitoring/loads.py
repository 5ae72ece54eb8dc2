"""Measured CPU, summed over workers and nodes."""

from hgp_monitoring.health import running
from hgp_storm.model import Node, Snapshot, Topology, Worker


def nodes_by_supervisor(snapshot: Snapshot) -> dict[str, Node]:
    return {supervisor.id: node for node in snapshot.nodes for supervisor in node.supervisors}


def worker_load(topology: Topology, worker: Worker) -> float | None:
    """In cores; unknown for a topology that was not measured."""
    if topology.measurement is None:
        return None
    cpu = topology.measurement.cpu
    return sum(cpu.get(executor, 0.0) for executor in worker.executors)


def node_loads(snapshot: Snapshot) -> dict[str, float]:
    """The cores that measured topologies use, by host."""
    nodes = nodes_by_supervisor(snapshot)
    loads = {node.host: 0.0 for node in snapshot.nodes}
    for topology in running(snapshot):
        for worker in topology.workers:
            loads[nodes[worker.supervisor].host] += worker_load(topology, worker) or 0.0
    return loads
