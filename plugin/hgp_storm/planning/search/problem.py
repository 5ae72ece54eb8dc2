"""A topology's case, put into the arrays of the compiled search."""

import numpy as np

from hgp_storm.planning.arrays import Flags, Floats, Ints, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.cluster import UNKNOWN
from hgp_storm.planning.routing import Channel, Route
from hgp_storm.planning.search.room import THREAD_CORES, Room
from hgp_storm.planning.search.state import (
    NOWHERE,
    Channels,
    Components,
    Executors,
    Problem,
    Sites,
    Terms,
)

# Shares of the cost, for all the workers of the topology.
_REUSE_PRICE = 0.05
_WORKER_PRICE = 0.02


def make_problem(room: Room, supervisors: Ints) -> Problem:
    """`supervisors` become the sites. They are sorted, and include those of the running workers."""
    routed = [channel for channel in room.case.routing.channels if channel.route != Route.PAIRS]
    return Problem(
        _executors(room, routed),
        Channels(
            nearest=np.array([channel.route == Route.NEAREST for channel in routed], bool),
            source=np.array([channel.source for channel in routed], np.int64),
            target=np.array([channel.target for channel in routed], np.int64),
            weight=np.array([channel.measured.weight for channel in routed], np.float64),
            total=np.array([channel.total for channel in routed], np.float64),
            capacity=np.array([channel.capacity for channel in routed], np.float64),
        ),
        _components(room),
        _sites(room, supervisors),
        _terms(room, supervisors),
    )


def _executors(room: Room, routed: list[Channel]) -> Executors:
    routing, count = room.case.routing, len(room.demands)
    sent, received = np.zeros((2, count, len(routed)))
    for number, channel in enumerate(routed):
        sent[:, number], received[:, number] = channel.sent, channel.received
    offsets, neighbours, weights = _pairs(routing.channels, count)
    return Executors(
        component=routing.component,
        home=room.case.running.worker,
        tasks=routing.tasks,
        steady_cpu=routing.steady_cpu,
        steady_inflow=routing.steady_inflow,
        heap_mb=room.heap_mb,
        memory_mb=room.needs_mb,
        sent=sent,
        received=received,
        offsets=offsets,
        neighbours=neighbours,
        weights=weights,
    )


def _pairs(channels: list[Channel], count: int) -> tuple[Ints, Ints, Floats]:
    fixed = [channel.measured for channel in channels if channel.route == Route.PAIRS]
    none = np.empty(0, np.int64)
    senders = np.concatenate([none, *(rates.senders for rates in fixed)])
    receivers = np.concatenate([none, *(rates.receivers for rates in fixed)])
    weights = np.concatenate([np.empty(0), *(rates.rates * rates.weight for rates in fixed)])
    ends, others = np.append(senders, receivers), np.append(receivers, senders)
    order = np.argsort(ends, kind="stable")
    order = order[ends[order] != others[order]]
    offsets = np.searchsorted(ends[order], np.arange(count + 1))
    return offsets, others[order], np.tile(weights, 2)[order]


def _components(room: Room) -> Components:
    case, constraints = room.case, room.constraints
    routing, names = case.routing, case.routing.names
    busiest = np.full(len(names), case.settings.planning.ceiling)
    np.maximum.at(busiest, routing.component, np.maximum(case.modelled.cpu, routing.even_cpu))
    starved = _starved(case)
    if not case.complete:
        # Lost executors must be placed, whatever the shuffles then do.
        busiest, starved = np.maximum(busiest, routing.total_cpu), starved + np.inf
    clashes = [[names.index(name) for name in pair] for pair in sorted(constraints.clashes)]
    return Components(
        fluid=routing.fluid,
        total_inflow=routing.total_inflow,
        cpu_per_tuple=routing.cpu_per_tuple,
        executor_cores=busiest,
        starved=starved,
        most_per_node=np.array([constraints.most_per_node.get(n, np.inf) for n in names], float),
        clashes=np.array(clashes, np.int64).reshape(-1, 2),
    )


def _sites(room: Room, chosen: Ints) -> Sites:
    case, cluster, costs = room.case, room.case.cluster, room.case.settings.costs

    def differ(groups: Ints) -> Flags:
        return groups[chosen, None] != groups[chosen]

    zoned = cluster.zone[chosen] != UNKNOWN
    distance = np.full((len(chosen), len(chosen)), costs.worker, np.float64)
    distance[differ(cluster.zone) & zoned & zoned[:, None]] = costs.socket
    distance[differ(cluster.node)] = costs.node
    distance[differ(cluster.rack)] = costs.rack
    scope = np.where(differ(cluster.storm_rack), 3, 2) - np.eye(len(chosen), dtype=np.int64)
    cpu = room.cpu
    hot_above = np.where(case.hot & room.brief.relieve, case.relieved_at, np.inf)
    if not case.complete:
        cpu, hot_above = np.full(len(cpu), np.inf), cpu
    return Sites(
        distance=distance,
        scope=scope if case.routing.load_aware else np.full_like(scope, 3),
        node=cluster.node[chosen],
        free_ports=room.free_ports[chosen].astype(np.float64),
        reusable=room.reusable[chosen] & room.brief.reuse_ports,
        cpu=cpu[chosen],
        memory_mb=room.memory_mb[chosen],
        worker_cores=case.settings.planning.ceiling * cluster.worker_cores[chosen],
        hot_above=hot_above[chosen],
    )


def _terms(room: Room, supervisors: Ints) -> Terms:
    case, brief, settings = room.case, room.brief, room.case.settings
    routing, workers = case.routing, room.workers
    home_site = np.full(workers, NOWHERE, np.int64)
    home_site[: len(room.homes)] = np.searchsorted(supervisors, room.homes)
    placed = case.running.worker[case.running.worker != UNKNOWN]
    mean_cores = float(room.demands.mean())

    traffic = sum(channel.total * channel.measured.weight for channel in routing.channels)
    urgent = brief.relieve or not case.complete
    crossing = traffic * settings.costs.worker
    scale = max(case.cost, crossing * (1.0 if urgent else 1e-3), 1e-9)
    # Relieving the overload is worth more than sending every tuple across racks.
    relief_worth = 2 * max(traffic * settings.costs.rack / scale, 1.0)
    overload_price = relief_worth / max(case.overload, mean_cores) if urgent else 0.0
    # In `pack`, a worker fewer is worth more than the restart that it takes.
    worker_price = _WORKER_PRICE + 2 * settings.planning.restart_price
    return Terms(
        home_site=home_site,
        home_size=np.bincount(placed, minlength=workers),
        least_workers=workers if brief.mode == "balanced" else 1,
        most_restarts=workers if brief.most_restarts is None else brief.most_restarts,
        least_cores=float(room.least_cores),
        most_cores=float(room.most_cores),
        thread_cores=THREAD_CORES,
        heap_mb=float(room.constraints.max_heap_mb),
        mean_cores=mean_cores,
        mean_memory_mb=max(float(room.needs_mb.mean()), 1.0),
        scale=float(scale),
        all_crossing=float(crossing / scale),
        fault_price=max(crossing, case.cost / 2, 1e-9) / scale / len(room.demands)
        + overload_price * mean_cores,
        restart_price=float(settings.planning.restart_price),
        reuse_price=_REUSE_PRICE / workers,
        worker_price=worker_price / workers if brief.mode == "pack" else 0.0,
        overload_price=overload_price,
    )


def _starved(case: Case) -> Floats:
    """By component, the executors that get no tuples."""
    starved = np.ones(len(case.routing.tasks))
    for rates in case.modelled.streams:
        starved[rates.receivers[rates.rates > 0]] = 0
    return sum_by(case.routing.component, starved, len(case.routing.names))
