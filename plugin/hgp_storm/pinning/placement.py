"""Choosing sockets and cores. It is a pure function of a snapshot and the settings."""

import logging
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hgp_storm.internal_errors import INTERNAL_ERROR, InternalErrors
from hgp_storm.model import Layout, Slot, Snapshot, Socket, Worker
from hgp_storm.pinning.node_workers import NodeWorker, workers_by_node
from hgp_storm.pinning.packing import NOWHERE, BinPacking, Bins, PackingPolicy, pack
from hgp_storm.settings import Costs, Settings

WeightedEdge = tuple[int, int, float]

log = logging.getLogger(__name__)


def place_on_cores(
    snapshot: Snapshot, settings: Settings, held: Collection[str] = ()
) -> dict[str, Layout]:
    """Every topology's layout, with sockets and cores on the nodes whose hardware is known.

    The sockets and cores that workers already have are kept unless a change relieves an overloaded
    one or pays, and those of the `held` topologies are kept in any case.
    """
    return assign_cores(snapshot, settings, held, InternalErrors())


def assign_cores(
    snapshot: Snapshot, settings: Settings, held: Collection[str], errors: InternalErrors
) -> dict[str, Layout]:
    """`place_on_cores`, for a caller that wants to know which topologies failed."""
    placed: dict[tuple[str, Slot], Worker] = {}
    for node, node_workers in workers_by_node(snapshot, settings.planning, held, errors):
        assert node.hardware
        try:
            with_cores = _assign_on_node(node.hardware.sockets, node_workers, settings)
        except Exception:
            # No one topology is to blame, and none needs new cores in order to run or to move.
            log.exception("The workers on %s keep their cores after %s", node.host, INTERNAL_ERROR)
            with_cores = {each: each.worker for each in node_workers}
        placed |= {(each.topology_id, worker.slot): worker for each, worker in with_cores.items()}
    unplaced = {"socket": None, "cores": None}
    return {
        topology.id: tuple(
            placed.get((topology.id, worker.slot)) or worker.model_copy(update=unplaced)
            for worker in topology.workers
        )
        for topology in snapshot.topologies
    }


class _CoreAssignment(NamedTuple):
    """A node's workers on its sockets, and their executors on the cores."""

    workers: dict[NodeWorker, Worker]
    cost: float
    """What crossing sockets and cores adds to the cost that the workers' boundaries set."""


def _assign_on_node(
    sockets: tuple[Socket, ...], node_workers: list[NodeWorker], settings: Settings
) -> dict[NodeWorker, Worker]:
    """Goes down the node's tree. A change of sockets must still gain once the cores are counted."""
    packing = _on_sockets(sockets, node_workers, settings.costs)

    def down_to_the_cores(chosen: Bins) -> _CoreAssignment:
        workers, cost = dict[NodeWorker, Worker](), packing.cut(chosen)
        for index in np.unique(chosen):
            on_socket = [node_workers[i] for i in np.flatnonzero(chosen == index)]
            below = _assign_on_socket(sockets[index], on_socket, settings)
            workers |= below.workers
            cost += below.cost
        return _CoreAssignment(workers, cost)

    # A node has so few workers that evening out its sockets would split every pair with traffic.
    policy = replace(_policy(settings), imbalance=None, spread=True)
    kept, *others = map(down_to_the_cores, pack(packing, policy))
    goal = kept.cost - packing.least_saving(policy)
    return next((other for other in others if other.cost < goal), kept).workers


def _on_sockets(
    sockets: tuple[Socket, ...], node_workers: list[NodeWorker], costs: Costs
) -> BinPacking:
    by_id = {socket.id: index for index, socket in enumerate(sockets)}
    by_zone = {zone: index for index, socket in enumerate(sockets) for zone in socket.numa_nodes}
    number = {each: index for index, each in enumerate(node_workers)}
    return _packing(
        demands=[sum(each.demands) for each in node_workers],
        sizes=[len(socket.cores) for socket in sockets],
        edges=[
            (number[w], number[peer], rate)
            for w in node_workers
            for peer, rate in w.peer_traffic.items()
        ],
        cost=costs.socket - costs.worker,
        present=[_bin(by_zone, w.numa_zone, _bin(by_id, w.worker.socket)) for w in node_workers],
        held=[each.held or each.numa_zone in by_zone for each in node_workers],
    )


def _assign_on_socket(
    socket: Socket, node_workers: list[NodeWorker], settings: Settings
) -> _CoreAssignment:
    by_id = {core.id: index for index, core in enumerate(socket.cores)}
    firsts = np.cumsum([0, *(len(each.demands) for each in node_workers)]).tolist()
    # Between workers a tuple costs the same on any two cores, so only inner traffic counts.
    edges = [
        (first + sender, first + receiver, rate)
        for first, each in zip(firsts, node_workers, strict=False)
        for sender, receiver, rate in each.inner_traffic
    ]
    present = [core for w in node_workers for core in w.worker.cores or [None] * len(w.demands)]
    packing = _packing(
        demands=[demand for each in node_workers for demand in each.demands],
        sizes=[1] * len(socket.cores),
        edges=edges,
        cost=settings.costs.core,
        present=[_bin(by_id, core) for core in present],
        held=[each.held for each in node_workers for _ in each.demands],
    )
    chosen = pack(packing, _policy(settings))[-1]
    cores = tuple(socket.cores[index].id for index in chosen)
    workers = {
        each: each.worker.model_copy(update={"socket": socket.id, "cores": cores[first:end]})
        for each, (first, end) in zip(node_workers, pairwise(firsts), strict=True)
    }
    return _CoreAssignment(workers, packing.cut(chosen))


def _bin(bins: dict[int, int], key: int | None, otherwise: int = NOWHERE) -> int:
    return otherwise if key is None else bins.get(key, otherwise)


def _packing(
    demands: list[float],
    sizes: list[int],
    edges: list[WeightedEdge],
    cost: float,
    present: list[int],
    held: list[bool],
) -> BinPacking:
    columns = np.array(edges if cost > 0 else [], dtype=float).reshape(-1, 3).T
    return BinPacking(
        demands=np.array(demands, dtype=float),
        sizes=np.array(sizes, dtype=float),
        ends=columns[:2].astype(np.intp),
        weights=cost * columns[2],
        present=np.array(present, dtype=np.intp),
        held=np.array(held, dtype=bool),
    )


def _policy(settings: Settings) -> PackingPolicy:
    planning = settings.planning
    imbalance = planning.imbalance if planning.mode == "balanced" else None
    return PackingPolicy(planning.ceiling, imbalance, settings.agent.min_gain, planning.seed)
