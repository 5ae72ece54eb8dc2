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
from hgp_storm.planning.routing import ShuffleLimits
from hgp_storm.planning.search_space import SearchSpace, SolveOptions
from hgp_storm.planning.topology_model import TopologyModel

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


class _SocketPorts(NamedTuple):
    id: int | None
    cpu: float | None
    ports: dict[int, int]
    """Each with 1 if a worker may start on it, else 0."""


def best_layout(space: SearchSpace, effort: float, *, quick: bool = False) -> Layout | None:
    """The best that the solver finds within the rules, which may be the one that runs."""
    model, options, planning = space.model, space.options, space.model.settings.planning
    if not len(shortlist := space.shortlist()):
        return None
    hierarchy, supervisors, leaves = _hierarchy(space, shortlist)
    leaf_of = {leaf.slot: number for number, leaf in enumerate(leaves)}
    own = np.array([*(leaf_of[worker.slot] for worker in model.topology.workers), -1])
    own[list(options.vacated)] = -1
    storm_racks = model.cluster.storm_rack[[model.cluster.number[leaf.slot[0]] for leaf in leaves]]
    flows = model.routing.steered_flows if model.steered else model.routing.flows
    prices = (_TIE_PRICE, 0.0) if options.unstarted else (planning.restart_price, _REUSE_PRICE)
    restart_price, reuse_price = prices
    try:
        solution = hgp_core.solve(
            _graph(model),
            hierarchy,
            demands=model.routing.steady_cpu,
            resources={limit.rule.name: limit.need.own for limit in space.limits},
            flows=flows(_shuffle_limits(model, options)),
            zones={"storm_rack": storm_racks.tolist()},
            occupancy=_occupancy(space),
            soft_capacity=_overload(space, supervisors),
            start=own[model.running.worker],
            change=hgp_core.Restarts(
                cap=options.most_restarts,
                surcharge=restart_price / space.workers,
                reuse_surcharge=reuse_price / space.workers if options.reuse_ports else math.inf,
                frozen=own[space.frozen].tolist(),
            ),
            engine=planning.engine,
            preset="fast" if quick else "default",
            effort=effort * planning.effort,
            seed=planning.seed,
            threads=1,
        )
    except (hgp_core.InfeasibleError, hgp_core.NoPlacementFoundError):
        return None
    layout = _layout(model, [leaves[leaf] for leaf in solution.leaves.tolist()])
    return onto_vacated_slots(model.topology, layout)


def _graph(model: TopologyModel) -> hgp_core.EdgeList:
    fixed, none = model.routing.fixed, np.empty(0, np.int32)
    return hgp_core.EdgeList(
        np.concatenate([none, *(rates.senders for rates in fixed)]),
        np.concatenate([none, *(rates.receivers for rates in fixed)]),
        np.concatenate([np.empty(0), *(rates.rates * rates.weight for rates in fixed)]),
        tasks=len(model.topology.executors),
    )


def _hierarchy(
    space: SearchSpace, shortlist: Ints
) -> tuple[hgp_core.Hierarchy, list[int], list[_Leaf]]:
    """The tree, and from left to right its supervisors and its leaves."""
    model, cluster, costs = space.model, space.model.cluster, space.model.settings.costs
    racks: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for supervisor in shortlist.tolist():
        racks[cluster.rack[supervisor]][cluster.node[supervisor]].append(supervisor)
    running: dict[int, list[int]] = defaultdict(list)
    for number, supervisor in enumerate(space.worker_supervisors.tolist()):
        running[supervisor].append(number)
    sockets = {at: _sockets(space, at, running[at]) for at in shortlist.tolist()}
    split = any(len(each) > 1 for each in sockets.values())
    supervisors: list[int] = []
    leaves: list[_Leaf] = []

    def limits(level: str, at: int) -> dict[str, float]:
        return {
            each.rule.name: each.allowed.item(at) for each in space.limits if each.level == level
        }

    def workers(at: int, socket: _SocketPorts) -> list[Group]:
        cores = min(model.settings.planning.ceiling * cluster.worker_cores[at], _UNLIMITED_CORES)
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
        capacity = space.cpu[at] if model.complete else None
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


def _sockets(space: SearchSpace, at: int, running: list[int]) -> list[_SocketPorts]:
    """Those of a supervisor. Any port can serve any socket, so the free ones are dealt out."""
    model, node = space.model, space.model.cluster.nodes[at]
    workers, reusable = model.topology.workers, int(space.reusable[at])
    free = space.reservations.ports_on(at)[: space.free_ports[at]]
    # Storm's NUMA zones are supervisors already.
    known = node.hardware.sockets if node.hardware and len(node.supervisors) == 1 else ()
    if len(known) < 2:
        own = {workers[number].port: reusable for number in running}
        return [_SocketPorts(None, None, dict.fromkeys(free[: space.workers], 1) | own)]
    sizes = {socket.id: len(socket.cores) for socket in known}
    loads = dict.fromkeys(sizes, 0.0)
    ports: dict[int, dict[int, int]] = {socket: {} for socket in sizes}
    for number in running:
        socket = workers[number].socket
        socket = socket if socket in sizes else min(loads, key=lambda s: loads[s] / sizes[s])
        loads[socket] += model.modelled.cpu[model.running.worker == number].sum()
        ports[socket][workers[number].port] = reusable
    for port, socket in zip(
        free[: len(sizes) * space.workers], cycle(sorted(loads, key=lambda s: loads[s]))
    ):
        ports[socket][port] = 1
    each = model.settings.planning.ceiling * node.cores / sum(sizes.values())
    binds = model.complete and np.isfinite(model.cluster.worker_cores[at])
    return [
        _SocketPorts(
            socket, max(each * sizes[socket], loads[socket]) if binds else None, ports[socket]
        )
        for socket in sizes
        if ports[socket]
    ]


def _occupancy(space: SearchSpace) -> hgp_core.Occupancy:
    routing, balanced = space.model.routing, space.options.mode == "balanced"
    members = dict(zip(routing.names, (tasks.tolist() for tasks in routing.members), strict=True))
    shared = (
        Overhead(
            limit.rule.name, shared_need.amount, shared_need.executors.tolist(), shared_need.level
        )
        for limit in space.limits
        for shared_need in limit.need.overheads
        if shared_need.amount
    )
    # In `pack`, a worker fewer is worth more than the restart that it takes.
    worker_price = _WORKER_PRICE + 2 * space.model.settings.planning.restart_price
    return hgp_core.Occupancy(
        least_leaves=space.least_workers,
        most_leaves=space.workers,
        least_load=space.least_cores,
        most_load=space.most_cores,
        sizes=space.sizes,
        allowances=space.cpu_cap.cores if space.cpu_cap else None,
        least_allowance=space.cpu_cap.least_cores if space.cpu_cap else 0.0,
        overheads=[Overhead(_PORT, 1), *shared],
        least_groups={"rack": space.least_racks},
        exclusive=[(members[a], members[b]) for a, b in space.clashes],
        surcharge=0.0 if balanced else worker_price / space.workers,
    )


def _shuffle_limits(model: TopologyModel, options: SolveOptions) -> dict[int, ShuffleLimits]:
    """No executor gets past the ceiling or the busiest of its kind, and no more are starved."""
    if not model.complete:
        return {}
    routing, count = model.routing, len(model.routing.names)
    busiest = np.full(count, 0.0 if options.guessed else model.settings.planning.ceiling)
    np.maximum.at(busiest, routing.component, np.maximum(model.modelled.cpu, routing.even_cpu))
    fed = sum(stream.received(len(routing.component)) for stream in model.modelled.streams)
    starved = sum_by(routing.component, np.ones(len(routing.component)) * (fed == 0), count)
    return {k: ShuffleLimits(busiest[k], starved[k]) for k in range(count)}


def _overload(space: SearchSpace, supervisors: list[int]) -> hgp_core.SoftCapacity | None:
    model = space.model
    if model.complete and not space.options.relieve:
        return None
    above: Floats = np.where(model.hot, model.relieved_at, np.inf) if model.complete else space.cpu
    traffic = sum(stream.total * stream.weight for stream in model.modelled.streams)
    # Relieving the overload is worth more than sending every tuple across racks.
    worth = 2 * max(traffic * model.settings.costs.rack, 1.0)
    price = worth / max(model.overload, float(space.demands.mean()))
    return hgp_core.SoftCapacity("supervisor", above[supervisors].clip(0).tolist(), price)


def _layout(model: TopologyModel, leaves: list[_Leaf]) -> Layout:
    """A worker that stays whole on its supervisor keeps running: a re-pin sets its socket."""
    held: dict[_Leaf, list[int]] = defaultdict(list)
    for leaf, executor in zip(leaves, model.topology.executors, strict=True):
        held[leaf].append(executor.first_task)
    running = {(w.supervisor, frozenset(w.executors)): w for w in model.topology.workers}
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
    return tuple(sorted(layout, key=lambda w: (model.cluster.number[w.supervisor], w.port)))
