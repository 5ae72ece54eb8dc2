"""Choosing sockets and cores. It is a pure function of a snapshot and the settings."""

import logging
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hgp_storm.internal_errors import INTERNAL_ERROR, InternalErrors
from hgp_storm.model import Layout, Slot, Snapshot, Socket, Worker
from hgp_storm.pinning.packing import NOWHERE, Bins, Packing, Policy, pack
from hgp_storm.pinning.tenants import Tenant, tenants_by_node
from hgp_storm.settings import Costs, Settings

Edge = tuple[int, int, float]

log = logging.getLogger(__name__)


def place_on_cores(
    snapshot: Snapshot, settings: Settings, held: Collection[str] = ()
) -> dict[str, Layout]:
    """Every topology's layout, with sockets and cores on the nodes whose hardware is known.

    The sockets and cores that workers already have are kept unless a change relieves an overloaded
    one or pays, and those of the `held` topologies are kept in any case.
    """
    return seat_workers(snapshot, settings, held, InternalErrors())


def seat_workers(
    snapshot: Snapshot, settings: Settings, held: Collection[str], errors: InternalErrors
) -> dict[str, Layout]:
    """`place_on_cores`, for a caller that wants to know which topologies failed."""
    placed: dict[tuple[str, Slot], Worker] = {}
    for node, tenants in tenants_by_node(snapshot, settings.planning, held, errors):
        assert node.hardware
        try:
            seated = _seat(node.hardware.sockets, tenants, settings)
        except Exception:
            # No one topology is to blame, and none needs new cores in order to run or to move.
            log.exception("The workers on %s keep their cores after %s", node.host, INTERNAL_ERROR)
            seated = {tenant: tenant.worker for tenant in tenants}
        placed |= {(tenant.topology_id, worker.slot): worker for tenant, worker in seated.items()}
    unplaced = {"socket": None, "cores": None}
    return {
        topology.id: tuple(
            placed.get((topology.id, worker.slot)) or worker.model_copy(update=unplaced)
            for worker in topology.workers
        )
        for topology in snapshot.topologies
    }


class _Seating(NamedTuple):
    """A node's workers on its sockets, and their executors on the cores."""

    workers: dict[Tenant, Worker]
    cost: float
    """What crossing sockets and cores adds to the cost that the workers' boundaries set."""


def _seat(
    sockets: tuple[Socket, ...], tenants: list[Tenant], settings: Settings
) -> dict[Tenant, Worker]:
    """Goes down the node's tree. Other sockets must pay for what they cost on the cores."""
    packing = _on_sockets(sockets, tenants, settings.costs)

    def down_to_the_cores(chosen: Bins) -> _Seating:
        workers, cost = dict[Tenant, Worker](), packing.cut(chosen)
        for index in np.unique(chosen):
            residents = [tenants[i] for i in np.flatnonzero(chosen == index)]
            below = _seat_on_cores(sockets[index], residents, settings)
            workers |= below.workers
            cost += below.cost
        return _Seating(workers, cost)

    # A node has so few workers that evening out its sockets would part every pair that talks.
    policy = replace(_policy(settings), imbalance=None, spread=True)
    kept, *others = map(down_to_the_cores, pack(packing, policy))
    goal = kept.cost - packing.least_saving(policy)
    return next((other for other in others if other.cost < goal), kept).workers


def _on_sockets(sockets: tuple[Socket, ...], tenants: list[Tenant], costs: Costs) -> Packing:
    by_id = {socket.id: index for index, socket in enumerate(sockets)}
    by_zone = {zone: index for index, socket in enumerate(sockets) for zone in socket.numa_nodes}
    number = {tenant: index for index, tenant in enumerate(tenants)}
    return _packing(
        demands=[sum(tenant.demands) for tenant in tenants],
        sizes=[len(socket.cores) for socket in sockets],
        edges=[(number[t], number[peer], rate) for t in tenants for peer, rate in t.outer.items()],
        cost=costs.socket - costs.worker,
        present=[_bin(by_zone, t.numa_zone, _bin(by_id, t.worker.socket)) for t in tenants],
        held=[tenant.held or tenant.numa_zone in by_zone for tenant in tenants],
    )


def _seat_on_cores(socket: Socket, tenants: list[Tenant], settings: Settings) -> _Seating:
    by_id = {core.id: index for index, core in enumerate(socket.cores)}
    firsts = np.cumsum([0, *(len(tenant.demands) for tenant in tenants)]).tolist()
    # Between workers a tuple costs the same on any two cores, so only inner traffic counts.
    edges = [
        (first + sender, first + receiver, rate)
        for first, tenant in zip(firsts, tenants, strict=False)
        for sender, receiver, rate in tenant.inner
    ]
    present = [core for t in tenants for core in t.worker.cores or [None] * len(t.demands)]
    packing = _packing(
        demands=[demand for tenant in tenants for demand in tenant.demands],
        sizes=[1] * len(socket.cores),
        edges=edges,
        cost=settings.costs.core,
        present=[_bin(by_id, core) for core in present],
        held=[tenant.held for tenant in tenants for _ in tenant.demands],
    )
    chosen = pack(packing, _policy(settings))[-1]
    cores = tuple(socket.cores[index].id for index in chosen)
    workers = {
        tenant: tenant.worker.model_copy(update={"socket": socket.id, "cores": cores[first:end]})
        for tenant, (first, end) in zip(tenants, pairwise(firsts), strict=True)
    }
    return _Seating(workers, packing.cut(chosen))


def _bin(bins: dict[int, int], key: int | None, otherwise: int = NOWHERE) -> int:
    return otherwise if key is None else bins.get(key, otherwise)


def _packing(
    demands: list[float],
    sizes: list[int],
    edges: list[Edge],
    cost: float,
    present: list[int],
    held: list[bool],
) -> Packing:
    columns = np.array(edges if cost > 0 else [], dtype=float).reshape(-1, 3).T
    return Packing(
        demands=np.array(demands, dtype=float),
        sizes=np.array(sizes, dtype=float),
        ends=columns[:2].astype(np.intp),
        weights=cost * columns[2],
        present=np.array(present, dtype=np.intp),
        held=np.array(held, dtype=bool),
    )


def _policy(settings: Settings) -> Policy:
    planning = settings.planning
    imbalance = planning.imbalance if planning.mode == "balanced" else None
    return Policy(planning.ceiling, imbalance, settings.agent.min_gain, planning.seed)
