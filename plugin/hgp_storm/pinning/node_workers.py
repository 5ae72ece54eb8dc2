"""The workers on each node, with the load and the traffic that stay inside it."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import UNMEASURED_CORES, Node, Snapshot, Supervisor, Topology, Worker
from hgp_storm.settings import PlanningSettings

# An idle executor may wake, so such executors are spread too.
_LEAST_CORES = 0.005


@dataclass(eq=False)
class NodeWorker:
    """A worker, as its node sees it."""

    topology_id: str
    worker: Worker
    numa_zone: int | None
    demands: list[float]
    held: bool
    """It keeps whatever socket and cores it has."""

    inner_traffic: list[tuple[int, int, float]] = field(default_factory=list)
    """Tuples a second between its executors, which are given by their position."""

    peer_traffic: dict["NodeWorker", float] = field(default_factory=lambda: defaultdict(float))
    """Weighted traffic to other workers on the node."""


def workers_by_node(
    snapshot: Snapshot, settings: PlanningSettings, held: Collection[str], errors: InternalErrors
) -> Iterator[tuple[Node, list[NodeWorker]]]:
    """For the nodes whose hardware is known. A topology in `errors` counts as unmeasured."""
    nodes = [node for node in snapshot.nodes if node.hardware]
    node_of = {s.id: (index, s) for index, node in enumerate(nodes) for s in node.supervisors}
    found: dict[int, list[NodeWorker]] = defaultdict(list)
    for topology in snapshot.topologies:
        own = None
        if topology.id not in errors:
            with errors.caught(topology):
                own = _workers_of(topology, node_of, settings, topology.id in held)
        if own is None:
            unmeasured = topology.model_copy(update={"measurement": None})
            own = _workers_of(unmeasured, node_of, settings, held=True)
        for index, each in own:
            found[index].append(each)
    return ((nodes[index], node_workers) for index, node_workers in found.items())


def _workers_of(
    topology: Topology,
    node_of: dict[str, tuple[int, Supervisor]],
    settings: PlanningSettings,
    held: bool,
) -> list[tuple[int, NodeWorker]]:
    """Each with the number of its node."""
    # Without a measurement, the present cores are kept.
    stays = held or topology.measurement is None
    own = []
    for worker in topology.workers:
        if worker.supervisor in node_of and worker.executors:
            index, supervisor = node_of[worker.supervisor]
            demands = _demands(topology, worker)
            # A socket without cores is only the planner's suggestion.
            fixed = stays and worker.cores is not None
            own.append(
                (index, NodeWorker(topology.id, worker, supervisor.numa_zone, demands, fixed))
            )
    if own:
        _add_traffic(topology, own, settings)
    return own


def _demands(topology: Topology, worker: Worker) -> list[float]:
    if topology.measurement is None:
        return [UNMEASURED_CORES] * len(worker.executors)
    return [max(topology.measurement.cpu[e], _LEAST_CORES) for e in worker.executors]


def _add_traffic(
    topology: Topology, node_workers: list[tuple[int, NodeWorker]], settings: PlanningSettings
) -> None:
    position_of = {
        executor: (node, number, position)
        for number, (node, each) in enumerate(node_workers)
        for position, executor in enumerate(each.worker.executors)
    }
    executors = np.array(sorted(position_of))
    table = np.array([position_of[executor] for executor in executors.tolist()])
    for flow in topology.measurement.flows if topology.measurement else ():
        senders = _look_up(executors, table, flow.senders)
        receivers = _look_up(executors, table, flow.receivers)
        rates = np.array(flow.rates)
        near = (senders[:, 0] >= 0) & (senders[:, 0] == receivers[:, 0]) & (rates > 0)
        weight = settings.weight(flow)
        rows = (senders[near].tolist(), receivers[near].tolist(), rates[near].tolist())
        for (_, source, sender), (_, target, receiver), rate in zip(*rows, strict=True):
            sending = node_workers[source][1]
            if source != target:
                sending.peer_traffic[node_workers[target][1]] += rate * weight
            elif sender != receiver:
                # Inside a worker a tuple is a pointer, whatever it holds.
                sending.inner_traffic.append((sender, receiver, rate))


def _look_up(
    keys: NDArray[np.int64], table: NDArray[np.int64], wanted: tuple[int, ...]
) -> NDArray[np.int64]:
    """The table's row for each wanted key, or a row of -1."""
    column = np.array(wanted, dtype=np.int64)
    rows = np.minimum(np.searchsorted(keys, column), len(keys) - 1)
    return np.where((keys[rows] == column)[:, None], table[rows], -1)
