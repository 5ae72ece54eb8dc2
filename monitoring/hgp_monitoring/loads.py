"""Measured CPU, summed over workers and nodes."""

from collections.abc import Iterable, Mapping

from hgp_monitoring.recorder import LastCpu
from hgp_storm.model import Node, Snapshot, Topology


def nodes_by_supervisor(snapshot: Snapshot) -> dict[str, Node]:
    return {supervisor.id: node for node in snapshot.nodes for supervisor in node.supervisors}


def measured_cpu(topology: Topology) -> Mapping[int, float] | None:
    return topology.measurement.cpu if topology.measurement else None


def total_load(cpu: Mapping[int, float] | None, executors: Iterable[int]) -> float | None:
    """In cores; unknown, not zero, for a topology that was not measured."""
    return None if cpu is None else sum(cpu[executor] for executor in executors)


def node_loads(snapshot: Snapshot, last_cpu: Mapping[str, LastCpu]) -> dict[str, float | None]:
    """The cores in use, by host; unknown for a node of whose workers none has a known load.

    A move leaves a topology unmeasured. Its executors then count as they were last measured,
    on the nodes where they are now.
    """
    nodes = nodes_by_supervisor(snapshot)
    workers: dict[str, list[float | None]] = {node.host: [] for node in snapshot.nodes}
    for topology in snapshot.running:
        cpu = measured_cpu(topology)
        if cpu is None and topology.id in last_cpu:
            cpu = last_cpu[topology.id].cores
        for worker in topology.workers:
            workers[nodes[worker.supervisor].host].append(total_load(cpu, worker.executors))
    return {host: _sum_of_known(loads) for host, loads in workers.items()}


def _sum_of_known(loads: list[float | None]) -> float | None:
    known = [load for load in loads if load is not None]
    return None if loads and not known else sum(known, 0.0)
