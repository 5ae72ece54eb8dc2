"""One topology as a problem for `hgp_core`, and the solver's answer as a layout."""

import math
from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

import numpy as np

import hgp_core
from hgp_core import Group, Overhead
from hgp_storm.model import Layout, Slot, Worker
from hgp_storm.model.spread import onto_vacated_slots
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.room import Brief, Room
from hgp_storm.planning.routing import ShuffleLimits

# Shares of the cost, for all the workers of the topology.
_REUSE_PRICE = 0.05
_WORKER_PRICE = 0.02
_TIE_PRICE = 0.005
# A resource of which each worker takes one. A port that may not be used again has none.
_PORT = "port"
_UNLIMITED_CORES = 1e50


class _Leaf(NamedTuple):
    slot: Slot
    socket: int | None


class _Socket(NamedTuple):
    id: int | None
    cpu: float | None
    ports: dict[int, int]
    """Each with 1 if a worker may start on it, else 0."""


def best_layout(room: Room, effort: float, *, quick: bool = False) -> Layout | None:
    """The best that the solver finds within the rules, which may be the one that runs."""
    case, brief, planning = room.case, room.brief, room.case.settings.planning
    if not len(shortlist := room.shortlist()):
        return None
    hierarchy, supervisors, leaves = _hierarchy(room, shortlist)
    leaf_of = {leaf.slot: number for number, leaf in enumerate(leaves)}
    own = np.array([*(leaf_of[worker.slot] for worker in case.topology.workers), -1])
    own[list(brief.vacated)] = -1
    storm_racks = case.cluster.storm_rack[[case.cluster.number[leaf.slot[0]] for leaf in leaves]]
    flows = case.routing.steered_flows if case.steered else case.routing.flows
    prices = (_TIE_PRICE, 0.0) if brief.unstarted else (planning.restart_price, _REUSE_PRICE)
    restart_price, reuse_price = prices
    try:
        solution = hgp_core.solve(
            _graph(case),
            hierarchy,
            demands=case.routing.steady_cpu,
            resources={limit.rule.name: limit.need.own for limit in room.limits},
            flows=flows(_shuffle_limits(case, brief)),
            zones={"storm_rack": storm_racks.tolist()},
            occupancy=_occupancy(room),
            soft_capacity=_overload(room, supervisors),
            start=own[case.running.worker],
            change=hgp_core.Restarts(
                cap=brief.most_restarts,
                surcharge=restart_price / room.workers,
                reuse_surcharge=reuse_price / room.workers if brief.reuse_ports else math.inf,
                frozen=own[room.frozen].tolist(),
            ),
            engine=planning.engine,
            preset="fast" if quick else "default",
            effort=effort * planning.effort,
            seed=planning.seed,
            threads=1,
        )
    except (hgp_core.InfeasibleError, hgp_core.NoPlacementFoundError):
        return None
    layout = _layout(case, [leaves[leaf] for leaf in solution.leaves.tolist()])
    return onto_vacated_slots(case.topology, layout)


def _graph(case: Case) -> hgp_core.EdgeList:
    fixed, none = case.routing.fixed, np.empty(0, np.int32)
    return hgp_core.EdgeList(
        np.concatenate([none, *(rates.senders for rates in fixed)]),
        np.concatenate([none, *(rates.receivers for rates in fixed)]),
        np.concatenate([np.empty(0), *(rates.rates * rates.weight for rates in fixed)]),
        tasks=len(case.topology.executors),
    )


def _hierarchy(room: Room, shortlist: Ints) -> tuple[hgp_core.Hierarchy, list[int], list[_Leaf]]:
    """The tree, and from left to right its supervisors and its leaves."""
    case, cluster, costs = room.case, room.case.cluster, room.case.settings.costs
    racks: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for supervisor in shortlist.tolist():
        racks[cluster.rack[supervisor]][cluster.node[supervisor]].append(supervisor)
    running: dict[int, list[int]] = defaultdict(list)
    for number, home in enumerate(room.homes.tolist()):
        running[home].append(number)
    sockets = {at: _sockets(room, at, running[at]) for at in shortlist.tolist()}
    split = any(len(each) > 1 for each in sockets.values())
    supervisors: list[int] = []
    leaves: list[_Leaf] = []

    def limits(level: str, at: int) -> dict[str, float]:
        return {each.rule.name: each.room.item(at) for each in room.limits if each.level == level}

    def workers(at: int, socket: _Socket) -> list[Group]:
        cores = min(case.settings.planning.ceiling * cluster.worker_cores[at], _UNLIMITED_CORES)
        leaves.extend(_Leaf((cluster.supervisors[at].id, port), socket.id) for port in socket.ports)
        own = limits("worker", at)
        ports = socket.ports.items()
        return [Group(str(p), capacity=cores, limits=own | {_PORT: n}) for p, n in ports]

    def supervisor_group(at: int) -> Group:
        supervisors.append(at)
        if split:
            below = [Group(str(s.id), workers(at, s), capacity=s.cpu) for s in sockets[at]]
        else:
            below = workers(at, sockets[at][0])
        # Lost executors must be placed, whatever that overloads.
        capacity = room.cpu[at] if case.complete else None
        return Group(str(at), below, capacity=capacity, limits=limits("supervisor", at))

    def node_group(members: list[int]) -> Group:
        children = [supervisor_group(at) for at in members]
        return Group(cluster.nodes[members[0]].host, children, limits=limits("node", members[0]))

    groups = [Group(str(r), list(map(node_group, nodes.values()))) for r, nodes in racks.items()]
    zoned = split or (cluster.zone[shortlist] >= 0).any()
    levels = {"rack": costs.rack, "node": costs.node}
    levels |= {"supervisor": costs.socket if zoned else costs.worker}
    levels |= {"socket": costs.socket} if split else {}
    return hgp_core.Hierarchy(levels | {"worker": costs.worker}, groups), supervisors, leaves


def _sockets(room: Room, at: int, running: list[int]) -> list[_Socket]:
    """Those of a supervisor. Any port can serve any socket, so the free ones are dealt out."""
    case, node = room.case, room.case.cluster.nodes[at]
    workers, reusable = case.topology.workers, int(room.reusable[at])
    free = room.bookings.ports_on(at)[: room.free_ports[at]]
    # Storm's NUMA zones are supervisors already.
    known = node.hardware.sockets if node.hardware and len(node.supervisors) == 1 else ()
    if len(known) < 2:
        own = {workers[number].port: reusable for number in running}
        return [_Socket(None, None, dict.fromkeys(free[: room.workers], 1) | own)]
    sizes = {socket.id: len(socket.cores) for socket in known}
    loads = dict.fromkeys(sizes, 0.0)
    ports: dict[int, dict[int, int]] = {socket: {} for socket in sizes}
    for number in running:
        socket = workers[number].socket
        socket = socket if socket in sizes else min(loads, key=lambda s: loads[s] / sizes[s])
        loads[socket] += case.modelled.cpu[case.running.worker == number].sum()
        ports[socket][workers[number].port] = reusable
    for port, socket in zip(
        free[: len(sizes) * room.workers], cycle(sorted(loads, key=lambda s: loads[s]))
    ):
        ports[socket][port] = 1
    each = case.settings.planning.ceiling * node.cores / sum(sizes.values())
    binds = case.complete and np.isfinite(case.cluster.worker_cores[at])
    return [
        _Socket(socket, max(each * sizes[socket], loads[socket]) if binds else None, ports[socket])
        for socket in sizes
        if ports[socket]
    ]


def _occupancy(room: Room) -> hgp_core.Occupancy:
    routing, balanced = room.case.routing, room.brief.mode == "balanced"
    members = dict(zip(routing.names, (tasks.tolist() for tasks in routing.members), strict=True))
    shared = (
        Overhead(limit.rule.name, once.amount, once.executors.tolist(), once.level)
        for limit in room.limits
        for once in limit.need.overheads
        if once.amount
    )
    # In `pack`, a worker fewer is worth more than the restart that it takes.
    worker_price = _WORKER_PRICE + 2 * room.case.settings.planning.restart_price
    return hgp_core.Occupancy(
        least_leaves=room.least_workers,
        most_leaves=room.workers,
        least_load=room.least_cores,
        most_load=room.most_cores,
        sizes=room.sizes,
        allowances=room.cpu_cap.cores if room.cpu_cap else None,
        least_allowance=room.cpu_cap.least_cores if room.cpu_cap else 0.0,
        overheads=[Overhead(_PORT, 1), *shared],
        least_groups={"rack": room.least_racks},
        exclusive=[(members[a], members[b]) for a, b in room.clashes],
        surcharge=0.0 if balanced else worker_price / room.workers,
    )


def _shuffle_limits(case: Case, brief: Brief) -> dict[int, ShuffleLimits]:
    """No executor gets past the ceiling or the busiest of its kind, and no more are starved."""
    if not case.complete:
        return {}
    routing, count = case.routing, len(case.routing.names)
    busiest = np.full(count, 0.0 if brief.guessed else case.settings.planning.ceiling)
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


def _layout(case: Case, leaves: list[_Leaf]) -> Layout:
    """A worker that stays whole on its supervisor keeps running: a re-pin sets its socket."""
    held: dict[_Leaf, list[int]] = defaultdict(list)
    for leaf, executor in zip(leaves, case.topology.executors, strict=True):
        held[leaf].append(executor.first_task)
    running = {(w.supervisor, frozenset(w.executors)): w for w in case.topology.workers}
    taken, layout = {leaf.slot for leaf in held}, []
    for (slot, socket), tasks in held.items():
        kept = running.get((slot[0], frozenset(tasks)))
        if kept and (kept.slot == slot or kept.slot not in taken):
            layout.append(kept)
        else:
            executors = tuple(sorted(tasks))
            layout.append(
                Worker(supervisor=slot[0], port=slot[1], executors=executors, socket=socket)
            )
    return tuple(sorted(layout, key=lambda w: (case.cluster.number[w.supervisor], w.port)))
