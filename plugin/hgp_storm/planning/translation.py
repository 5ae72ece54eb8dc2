"""One topology as a problem for `hgp_core`, and the solver's answer as a layout."""

import math
from collections import defaultdict

import numpy as np

import hgp_core
from hgp_core import Group
from hgp_storm.model import Layout, Slot, Worker
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.room import THREAD_CORES, Room
from hgp_storm.planning.routing import ShuffleLimits

# Shares of the cost, for all the workers of the topology.
_REUSE_PRICE = 0.05
_WORKER_PRICE = 0.02
# A resource of which each worker takes one. A port that may not be used again has none.
_PORT = "port"
_UNLIMITED_CORES = 1e50


def best_layout(room: Room, effort: float) -> Layout | None:
    """The best that the solver finds within the rules, which may be the one that runs."""
    case, brief, planning = room.case, room.brief, room.case.settings.planning
    if not len(shortlist := room.shortlist()):
        return None
    hierarchy, supervisors, slots = _hierarchy(room, shortlist)
    leaf_of = {slot: leaf for leaf, slot in enumerate(slots)}
    own = np.array([*(leaf_of[worker.slot] for worker in case.topology.workers), -1])
    storm_racks = case.cluster.storm_rack[[case.cluster.number[name] for name, _ in slots]]
    try:
        solution = hgp_core.solve(
            _graph(case),
            hierarchy,
            demands=case.routing.steady_cpu,
            resources={limit.name: limit.takes for limit in room.limits},
            flows=case.routing.flows(_shuffle_limits(case)),
            zones={"storm_rack": storm_racks.tolist()},
            occupancy=_occupancy(room),
            soft_capacity=_overload(room, supervisors),
            start=own[case.running.worker],
            change=hgp_core.Restarts(
                cap=brief.most_restarts,
                surcharge=planning.restart_price / room.workers,
                reuse_surcharge=_REUSE_PRICE / room.workers if brief.reuse_ports else math.inf,
                frozen=own[room.frozen].tolist(),
            ),
            engine=planning.engine,
            effort=effort * planning.effort,
            seed=planning.seed,
            threads=1,
        )
    except hgp_core.NoPlacementFoundError:
        return None
    return _layout(case, [slots[leaf] for leaf in solution.leaves.tolist()])


def _graph(case: Case) -> hgp_core.EdgeList:
    fixed, none = case.routing.fixed, np.empty(0, np.int32)
    return hgp_core.EdgeList(
        np.concatenate([none, *(rates.senders for rates in fixed)]),
        np.concatenate([none, *(rates.receivers for rates in fixed)]),
        np.concatenate([np.empty(0), *(rates.rates * rates.weight for rates in fixed)]),
        tasks=len(case.topology.executors),
    )


def _hierarchy(room: Room, shortlist: Ints) -> tuple[hgp_core.Hierarchy, list[int], list[Slot]]:
    """The tree, and from left to right its supervisors and its slots."""
    case, cluster, costs = room.case, room.case.cluster, room.case.settings.costs
    racks: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for supervisor in shortlist.tolist():
        racks[cluster.rack[supervisor]][cluster.node[supervisor]].append(supervisor)
    running: dict[int, list[int]] = defaultdict(list)
    for home, worker in zip(room.homes.tolist(), case.topology.workers, strict=True):
        running[home].append(worker.port)
    supervisors: list[int] = []
    slots: list[Slot] = []

    def limits(level: str, at: int) -> dict[str, float]:
        return {limit.name: float(limit.room[at]) for limit in room.limits if limit.level == level}

    def supervisor_group(at: int) -> Group:
        free = room.bookings.ports_on(at)[: min(room.free_ports[at], room.workers)]
        cores = min(case.settings.planning.ceiling * cluster.worker_cores[at], _UNLIMITED_CORES)
        usable = dict.fromkeys(free, 1) | dict.fromkeys(running[at], int(room.reusable[at]))
        supervisors.append(at)
        slots.extend((cluster.supervisors[at].id, port) for port in usable)
        own = limits("worker", at)
        ports = [Group(str(p), capacity=cores, limits=own | {_PORT: n}) for p, n in usable.items()]
        # Lost executors must be placed, whatever that overloads.
        capacity = room.cpu[at] if case.complete else None
        return Group(str(at), ports, capacity=capacity, limits=limits("supervisor", at))

    def node_group(members: list[int]) -> Group:
        children = [supervisor_group(at) for at in members]
        return Group(cluster.nodes[members[0]].host, children, limits=limits("node", members[0]))

    groups = [Group(str(r), list(map(node_group, nodes.values()))) for r, nodes in racks.items()]
    zoned = (cluster.zone[shortlist] >= 0).any()
    levels = {"rack": costs.rack, "node": costs.node}
    levels |= {"supervisor": costs.socket if zoned else costs.worker, "worker": costs.worker}
    return hgp_core.Hierarchy(levels, groups), supervisors, slots


def _occupancy(room: Room) -> hgp_core.Occupancy:
    routing, balanced = room.case.routing, room.brief.mode == "balanced"
    members = dict(zip(routing.names, (tasks.tolist() for tasks in routing.members), strict=True))
    # In `pack`, a worker fewer is worth more than the restart that it takes.
    worker_price = _WORKER_PRICE + 2 * room.case.settings.planning.restart_price
    return hgp_core.Occupancy(
        least_leaves=room.workers if balanced else 1,
        most_leaves=room.workers,
        least_load=max(room.least_cores, 0.0),
        most_load=room.most_cores,
        sizes=routing.steady_cpu + THREAD_CORES,
        overhead={_PORT: 1} | {limit.name: limit.each_worker for limit in room.limits},
        exclusive=[(members[a], members[b]) for a, b in sorted(room.constraints.clashes)],
        surcharge=0.0 if balanced else worker_price / room.workers,
    )


def _shuffle_limits(case: Case) -> dict[int, ShuffleLimits]:
    """No executor gets past the ceiling or the busiest of its kind, and no more are starved."""
    if not case.complete:
        return {}
    routing, count = case.routing, len(case.routing.names)
    busiest = np.full(count, case.settings.planning.ceiling)
    np.maximum.at(busiest, routing.component, np.maximum(case.modelled.cpu, routing.even_cpu))
    fed = sum(stream.received(len(routing.component)) for stream in case.modelled.streams)
    starved = sum_by(routing.component, np.ones(len(routing.component)) * (fed == 0), count)
    return {k: ShuffleLimits(busiest[k], starved[k]) for k in range(count)}


def _overload(room: Room, supervisors: list[int]) -> hgp_core.SoftCapacity | None:
    case = room.case
    if case.complete and not room.brief.relieve:
        return None
    above: Floats = np.where(case.hot, case.relieved_at, np.inf) if case.complete else room.cpu
    traffic = sum(stream.total * stream.weight for stream in case.modelled.streams)
    # Relieving the overload is worth more than sending every tuple across racks.
    worth = 2 * max(traffic * case.settings.costs.rack, 1.0)
    price = worth / max(case.overload, float(room.demands.mean()))
    return hgp_core.SoftCapacity("supervisor", above[supervisors].clip(0).tolist(), price)


def _layout(case: Case, slots: list[Slot]) -> Layout:
    """Workers that are as they run keep their sockets and cores."""
    held: dict[Slot, list[int]] = defaultdict(list)
    for slot, executor in zip(slots, case.topology.executors, strict=True):
        held[slot].append(executor.first_task)
    running = {(w.slot, frozenset(w.executors)): w for w in case.topology.workers}
    return tuple(
        running.get((slot, frozenset(held[slot])))
        or Worker(supervisor=slot[0], port=slot[1], executors=sorted(held[slot]))
        for slot in sorted(held, key=lambda slot: (case.cluster.number[slot[0]], slot[1]))
    )
