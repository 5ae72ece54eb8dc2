"""Dividing a topology among a set of slots, with `hgp_core`."""

from collections import Counter, defaultdict

import numpy as np

import hgp_core
from hgp_storm.planning.arrays import Floats, Ints
from hgp_storm.planning.routing import Channel, Route, Routing
from hgp_storm.planning.search.room import THREAD_CORES, Room

# A stream that mixes many senders and receivers is cut alike by every balanced layout.
_MOST_MIXED_PAIRS_EACH = 4
# Given to the solver when it finds nothing within the true limits. The polishing mends the excess.
_SLACK = 1.3


def partition(room: Room, supervisors: Ints) -> Ints | None:
    """For each executor that may move, a position in `supervisors`, which has one for each slot."""
    loose = np.flatnonzero(~room.pinned)
    if len(supervisors) <= 1:
        return np.zeros(len(loose), np.int64) if len(supervisors) else None
    planning, graph = room.case.settings.planning, _graph(room.case.routing, loose)
    for strict in (True, False):
        hierarchy, slots = _tree(room, supervisors, strict)
        resources = {"heap": room.heap_mb[loose], "memory": room.needs_mb[loose]}
        try:
            solution = hgp_core.solve(
                graph,
                hierarchy,
                demands=room.demands[loose],
                resources={name: resources[name] for name in hierarchy.resources},
                occupy="worker" if room.brief.mode == "balanced" else None,
                engine=planning.engine,
                preset="fast",
                seed=planning.seed,
                threads=1,
                bound="none",
            )
        except (hgp_core.InfeasibleError, hgp_core.NoPlacementFoundError):
            continue
        return slots[solution.leaves]
    return None


def _graph(routing: Routing, loose: Ints) -> hgp_core.EdgeList:
    number = np.full(len(routing.component), -1)
    number[loose] = np.arange(len(loose))
    sources, targets, weights = [np.empty(0, np.int64)], [np.empty(0, np.int64)], [np.empty(0)]
    for channel in routing.channels:
        senders, receivers, rates = _edges(routing, channel)
        kept = (number[senders] >= 0) & (number[receivers] >= 0) & (senders != receivers)
        sources.append(number[senders[kept]])
        targets.append(number[receivers[kept]])
        weights.append(rates[kept] * channel.measured.weight)
    ends = np.concatenate(sources), np.concatenate(targets)
    return hgp_core.EdgeList(*ends, np.concatenate(weights), tasks=len(loose))


def _edges(routing: Routing, channel: Channel) -> tuple[Ints, Ints, Floats]:
    if channel.route == Route.PAIRS:
        return channel.measured.senders, channel.measured.receivers, channel.measured.rates
    senders, receivers = routing.members[channel.source], routing.members[channel.target]
    sent = (routing.tasks if routing.fluid[channel.source] else channel.sent)[senders]
    if channel.route == Route.NEAREST:
        rows, columns, shares = _pair_off(sent, routing.tasks[receivers])
        return senders[rows], receivers[columns], shares * channel.total
    if len(senders) * len(receivers) > _MOST_MIXED_PAIRS_EACH * (len(senders) + len(receivers)):
        return senders[:0], receivers[:0], sent[:0]
    rates = np.outer(sent / sent.sum(), channel.received[receivers]).ravel()
    return np.repeat(senders, len(receivers)), np.tile(receivers, len(senders)), rates


def _pair_off(supplies: Floats, demands: Floats) -> tuple[Ints, Ints, Floats]:
    """A shuffle as few edges: both sides are laid along one line, and overlaps are paired."""
    supplied, demanded = np.cumsum(supplies) / supplies.sum(), np.cumsum(demands) / demands.sum()
    cuts = np.unique(np.concatenate([[0.0], supplied, demanded]).round(9))
    middles = (cuts[:-1] + cuts[1:]) / 2
    return np.searchsorted(supplied, middles), np.searchsorted(demanded, middles), np.diff(cuts)


def _tree(room: Room, supervisors: Ints, strict: bool) -> tuple[hgp_core.Hierarchy, Ints]:
    """The tree of just these slots, and the position in `supervisors` of each of its leaves."""
    cluster, costs = room.case.cluster, room.case.settings.costs
    racks: dict[int, dict[int, list[hgp_core.Group]]] = defaultdict(lambda: defaultdict(list))
    counts = Counter(supervisors.tolist())
    order = np.lexsort((supervisors, cluster.node[supervisors], cluster.rack[supervisors]))
    for supervisor, group in _supervisors(room, counts, strict).items():
        racks[cluster.rack[supervisor]][cluster.node[supervisor]].append(group)
    groups = [
        hgp_core.Group(str(rack), [hgp_core.Group(str(n), nodes[n]) for n in sorted(nodes)])
        for rack, nodes in sorted(racks.items())
    ]
    levels = {"rack": costs.rack, "node": costs.node, "zone": costs.socket, "worker": costs.worker}
    return hgp_core.Hierarchy(levels, groups), order


def _supervisors(room: Room, counts: Counter[int], strict: bool) -> dict[int, hgp_core.Group]:
    """Limits that cannot bind are left out, which spares the solver a resource."""
    loose, (cpu, memory_mb) = ~room.pinned, room.left()
    demands, max_heap_mb = room.demands[loose], room.constraints.max_heap_mb
    heap = {"heap": max_heap_mb} if strict and room.heap_mb[loose].sum() > max_heap_mb else {}
    most = _worker_capacity(room, counts.total(), strict)
    groups = {}
    for supervisor, count in sorted(counts.items()):
        workers = [hgp_core.Group(str(w), capacity=most, limits=heap) for w in range(count)]
        # The demands hold the idle threads, which count for balance but not against a node.
        threads = demands.sum() / max(demands.sum() - THREAD_CORES * len(demands), 1e-9)
        scarce = strict and memory_mb[supervisor] < room.needs_mb[loose].sum()
        groups[supervisor] = hgp_core.Group(
            str(supervisor),
            workers,
            capacity=float(cpu[supervisor] * threads) if strict else None,
            limits={"memory": float(memory_mb[supervisor])} if scarce else {},
        )
    return groups


def _worker_capacity(room: Room, workers: int, strict: bool) -> float:
    demands = room.demands[~room.pinned]
    mean = demands.sum() / workers
    if not strict:
        return _SLACK * mean + demands.max()
    if room.brief.mode == "pack":
        return 2 * demands.sum()
    # The solver knows no least load, so it gets little more room than would leave one worker that.
    slack = max((mean - room.least_cores) / (workers - 1), demands.mean() / 2)
    return max(min(mean + slack, room.most_cores), demands.max()) * (1 + 1e-9)
