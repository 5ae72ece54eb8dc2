"""A cost below which no layout can go."""

import numpy as np

from hgp_storm.planning.arrays import Floats, sum_by
from hgp_storm.planning.case import Case
from hgp_storm.planning.routing import Channel, Route
from hgp_storm.planning.search.room import THREAD_CORES, Room


def lower_bound(room: Room) -> float:
    """A worker has room for only so many of a receiver's senders. The others' tuples leave theirs.

    Each receiver fills a fractional knapsack with senders, once by load and once by heap. Shuffles
    count as free, since a layout might keep them all local.
    """
    case = room.case
    placed = case.running.worker >= 0
    running = sum_by(case.running.worker[placed], (case.modelled.cpu + THREAD_CORES)[placed], 1)
    cores = max(room.worker_cores, running.max())
    leaving = sum(
        channel.measured.weight
        * max(
            _leaving(case, channel, case.routing.steady_cpu + THREAD_CORES, cores),
            _leaving(case, channel, room.heap_mb, room.constraints.max_heap_mb),
            _leaving_fluid(case, channel, cores),
        )
        for channel in case.routing.channels
        if channel.route != Route.NEAREST and channel.source != channel.target
    )
    return float(leaving * case.settings.costs.worker)


def _leaving(case: Case, channel: Channel, sizes: Floats, limit: float) -> float:
    if case.routing.fluid[channel.source] or sizes.sum() <= limit:
        return 0.0
    if channel.route == Route.MIXED:
        senders = case.routing.members[channel.source]
        kept = _knapsack(channel.sent[senders], sizes[senders], limit - sizes)
        return float(channel.received @ (1 - kept / channel.total))
    pairs = channel.measured
    order = np.argsort(pairs.receivers, kind="stable")
    kept_in_all = 0.0
    for rows in np.split(order, np.flatnonzero(np.diff(pairs.receivers[order])) + 1):
        room = limit - sizes[pairs.receivers[rows[:1]]]
        kept_in_all += _knapsack(pairs.rates[rows], sizes[pairs.senders[rows]], room)[0]
    return channel.total - kept_in_all


def _leaving_fluid(case: Case, channel: Channel, cores: float) -> float:
    """A worker sends the same share of a fluid component's tuples as it bears of its load."""
    load = case.routing.total_cpu[channel.source]
    return channel.total * (1 - cores / load) if case.routing.fluid[channel.source] and load else 0


def _knapsack(values: Floats, sizes: Floats, rooms: Floats) -> Floats:
    """For each room, the most value that fits if items can be cut."""
    free = sizes <= 0
    order = np.flatnonzero(~free)[np.argsort(-values[~free] / sizes[~free])]
    filled, worth = (np.append(0, np.cumsum(column[order])) for column in (sizes, values))
    return np.interp(rooms, filled, worth) + values[free].sum()
