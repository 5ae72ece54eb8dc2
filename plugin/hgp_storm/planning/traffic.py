"""Traffic and a layout as arrays. Here an executor is its position in the topology's list."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hgp_core import Delivery
from hgp_storm.model import LEVELS, Flow, Layout, Stream, Topology
from hgp_storm.model.conf import BATCH_SIZE
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Cluster, cpu_of
from hgp_storm.settings import PlanningSettings

NO_LEVEL = len(LEVELS)
WORKER_LEVEL = LEVELS.index("worker")
# Else a receiver that is all but idle would weigh as much as the busiest.
_MOST_BATCH_WEIGHT = 10.0
# So many stay in the processor's cache.
_PAIRS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Places:
    """Where each executor runs. What is not known, or not placed, is `UNKNOWN`."""

    rack: Ints
    node: Ints
    socket: Ints
    worker: Ints
    core: Ints
    supervisor: Ints
    storm_rack: Ints

    @cached_property
    def nested(self) -> list[Ints | None]:
        """By level, each executor's group within those above. None where nothing is divided."""
        groups, levels = np.zeros(len(self.worker), np.int64), list[Ints | None]()
        for name in LEVELS:
            own, count = getattr(self, name) - UNKNOWN, groups.max()
            groups = np.unique(groups * (own.max() + 1) + own, return_inverse=True)[1]
            levels.append(groups if groups.max() > count else None)
        return levels

    def crossed(self, senders: Ints, receivers: Ints) -> Ints:
        """The topmost level at which each pair is known to differ, else `NO_LEVEL`."""
        levels, alike = np.full(len(senders), NO_LEVEL), np.arange(len(senders))
        for level, name in enumerate(LEVELS):
            first, second = getattr(self, name)[senders], getattr(self, name)[receivers]
            differ = (first != second) & (first != UNKNOWN) & (second != UNKNOWN)
            levels[alike[differ]] = level
            senders, receivers, alike = senders[~differ], receivers[~differ], alike[~differ]
        return levels


class Rates(NamedTuple):
    """The tuples a second on one stream, with a row for each pair of executors."""

    stream: Stream
    weight: float
    senders: Ints
    receivers: Ints
    rates: Floats

    @property
    def total(self) -> float:
        return float(self.rates.sum())

    def sent(self, executors: int) -> Floats:
        return sum_by(self.senders, self.rates, executors)

    def received(self, executors: int) -> Floats:
        return sum_by(self.receivers, self.rates, executors)

    def crossing(self, places: Places) -> Floats:
        """By the topmost level crossed, and last what crosses none."""
        by_level = np.zeros(NO_LEVEL + 1)
        for first in range(0, len(self.rates), _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            levels = places.crossed(self.senders[some], self.receivers[some])
            by_level += sum_by(levels, self.rates[some], NO_LEVEL + 1)
        return by_level

    def between(self, groups: Ints, count: int) -> Floats:
        """`[sending group, receiving group]`."""
        cells = groups[self.senders] * count + groups[self.receivers]
        return sum_by(cells, self.rates, count * count).reshape(count, count)

    def inside_nodes(self, places: Places) -> "Rates":
        near = places.node[self.senders] == places.node[self.receivers]
        return Rates(*self[:2], self.senders[near], self.receivers[near], self.rates[near])


class Routed(NamedTuple):
    """The same for a predicted stream, whose pairs would be too many to list."""

    stream: Stream
    weight: float
    deliveries: list[Delivery]

    @property
    def total(self) -> float:
        return float(sum(delivery.rates.sum() for delivery in self.deliveries))

    def sent(self, executors: int) -> Floats:
        return np.sum([sum_by(d.senders, d.rates, executors) for d in self.deliveries], axis=0)

    def received(self, executors: int) -> Floats:
        return np.sum([sum_by(d.receivers, d.received, executors) for d in self.deliveries], axis=0)

    def crossing(self, places: Places) -> Floats:
        within = [self.total]
        for groups in places.nested:
            staying = (d.rate_within(groups) for d in self.deliveries if groups is not None)
            within.append(within[-1] if groups is None else sum(staying))
        crossing = -np.diff([*within, 0.0])
        # The difference of two equal sums is not always zero.
        return crossing * (crossing > 1e-12 * self.total)

    def between(self, groups: Ints, count: int) -> Floats:
        return np.sum([delivery.between(groups, count) for delivery in self.deliveries], axis=0)

    def inside_nodes(self, places: Places) -> Rates:
        pairs = (delivery.pairs_within(places.node) for delivery in self.deliveries)
        return Rates(self.stream, self.weight, *map(np.concatenate, zip(*pairs, strict=True)))


class Traffic(NamedTuple):
    """Measured, or predicted."""

    streams: list[Rates | Routed]
    cpu: Floats


def read_traffic(topology: Topology, settings: PlanningSettings) -> Traffic:
    position = {executor.first_task: index for index, executor in enumerate(topology.executors)}
    waits = batch_waits_ms(topology)

    def positions(column: tuple[int, ...]) -> Ints:
        return np.fromiter(map(position.__getitem__, column), np.int32, len(column))

    def read(flow: Flow) -> Rates:
        ends = positions(flow.senders), positions(flow.receivers)
        rates = np.fromiter(flow.rates, np.float64, len(flow.rates))
        waiting = min(waits.get(flow.stream.target, 0) / settings.batch_wait_ms, _MOST_BATCH_WEIGHT)
        return Rates(flow.stream, settings.weight(flow) + waiting, *ends, rates)

    flows = topology.measurement.flows if topology.measurement else ()
    return Traffic([read(flow) for flow in flows], cpu_of(topology))


def batch_waits_ms(topology: Topology) -> dict[str, float]:
    """By component, the least mean wait of a tuple from another worker.

    Netty's thread gathers them in a batch for each receiver, which no timer flushes.
    """
    size = topology.conf.get(BATCH_SIZE)
    if not (isinstance(size, int | float) and 1 < size < 2**31 and topology.measurement):
        return {}
    inflow: dict[str, float] = defaultdict(float)
    for flow in topology.measurement.flows:
        inflow[flow.stream.target] += sum(flow.rates)
    executors = Counter(executor.component for executor in topology.executors)
    return {c: 500 * (size - 1) * executors[c] / rate for c, rate in inflow.items() if rate > 1e-9}


def locate(cluster: Cluster, topology: Topology, layout: Layout, *, pins: bool) -> Places:
    """Without `pins`, cores are unknown, and so are sockets unless NUMA zones fix them."""
    position = {executor.first_task: index for index, executor in enumerate(topology.executors)}
    worker, supervisor, socket, core = np.full((4, len(position)), UNKNOWN, np.int64)
    for index, placed in enumerate(layout):
        members = [position[task] for task in placed.executors]
        worker[members] = index
        supervisor[members] = number = cluster.number[placed.supervisor]
        socket[members] = cluster.zone[number]
        if pins and placed.socket is not None:
            socket[members] = placed.socket
        if pins and placed.cores is not None:
            core[members] = placed.cores
    rack, node, storm_rack = (
        np.append(groups, UNKNOWN)[supervisor]
        for groups in (cluster.rack, cluster.node, cluster.storm_rack)
    )
    return Places(rack, node, socket, worker, core, supervisor, storm_rack)
