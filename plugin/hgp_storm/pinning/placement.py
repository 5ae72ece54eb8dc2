"""Choosing sockets and cores. It is a pure function of a snapshot and the settings."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from hgp_storm.internal_errors import INTERNAL_ERROR, InternalErrors
from hgp_storm.model import Layout, Slot, Snapshot, Socket, Worker
from hgp_storm.pinning.packing import NOWHERE, Packing, Policy, pack
from hgp_storm.pinning.tenants import Tenant, tenants_by_node
from hgp_storm.settings import Settings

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
            seated = list(_seat(node.hardware.sockets, tenants, settings))
        except Exception:
            # No one topology is to blame, and none needs new cores in order to run or to move.
            log.exception("The workers on %s keep their cores after %s", node.host, INTERNAL_ERROR)
            seated = [(tenant, tenant.worker) for tenant in tenants]
        placed |= {(tenant.topology_id, worker.slot): worker for tenant, worker in seated}
    unplaced = {"socket": None, "cores": None}
    return {
        topology.id: tuple(
            placed.get((topology.id, worker.slot)) or worker.model_copy(update=unplaced)
            for worker in topology.workers
        )
        for topology in snapshot.topologies
    }


def _seat(
    sockets: tuple[Socket, ...], tenants: list[Tenant], settings: Settings
) -> Iterator[tuple[Tenant, Worker]]:
    for socket, residents in _choose_sockets(sockets, tenants, settings):
        for tenant, cores in _choose_cores(socket, residents, settings):
            yield tenant, tenant.worker.model_copy(update={"socket": socket.id, "cores": cores})


def _choose_sockets(
    sockets: tuple[Socket, ...], tenants: list[Tenant], settings: Settings
) -> Iterator[tuple[Socket, list[Tenant]]]:
    by_id = {socket.id: index for index, socket in enumerate(sockets)}
    by_zone = {zone: index for index, socket in enumerate(sockets) for zone in socket.numa_nodes}
    number = {tenant: index for index, tenant in enumerate(tenants)}
    edges = [(number[t], number[peer], weight) for t in tenants for peer, weight in t.outer.items()]
    present = [_bin(by_zone, t.numa_zone, _bin(by_id, t.worker.socket)) for t in tenants]
    packing = _packing(
        demands=[sum(tenant.demands) for tenant in tenants],
        sizes=[len(socket.cores) for socket in sockets],
        edges=edges if settings.costs.socket > settings.costs.worker else [],
        present=present,
        held=[tenant.held or tenant.numa_zone in by_zone for tenant in tenants],
    )
    # A node has so few workers that evening out its sockets would part every pair that talks.
    chosen = pack(packing, replace(_policy(settings), imbalance=None, spread=True))
    for index in np.unique(chosen):
        yield sockets[index], [tenants[i] for i in np.flatnonzero(chosen == index)]


def _choose_cores(
    socket: Socket, tenants: list[Tenant], settings: Settings
) -> Iterator[tuple[Tenant, tuple[int, ...]]]:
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
        edges=edges if settings.costs.core > 0 else [],
        present=[_bin(by_id, core) for core in present],
        held=[tenant.held for tenant in tenants for _ in tenant.demands],
    )
    cores = [socket.cores[index].id for index in pack(packing, _policy(settings))]
    for first, tenant in zip(firsts, tenants, strict=False):
        yield tenant, tuple(cores[first : first + len(tenant.demands)])


def _bin(bins: dict[int, int], key: int | None, otherwise: int = NOWHERE) -> int:
    return otherwise if key is None else bins.get(key, otherwise)


def _packing(
    demands: list[float], sizes: list[int], edges: list[Edge], present: list[int], held: list[bool]
) -> Packing:
    columns = np.array(edges, dtype=float).reshape(-1, 3).T
    return Packing(
        demands=np.array(demands, dtype=float),
        sizes=np.array(sizes, dtype=float),
        ends=columns[:2].astype(np.intp),
        weights=columns[2],
        present=np.array(present, dtype=np.intp),
        held=np.array(held, dtype=bool),
    )


def _policy(settings: Settings) -> Policy:
    planning = settings.planning
    imbalance = planning.imbalance if planning.mode == "balanced" else None
    return Policy(planning.ceiling, imbalance, settings.agent.min_gain, planning.seed)
