"""Traffic and a layout as arrays. Here an executor is its position in the topology's list."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from struct import Struct
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hgp_core import Delivery
from hgp_storm.model import LEVELS, Layout, Stream, StreamFlow, Topology
from hgp_storm.model.conf import batch_size
from hgp_storm.planning.arrays import Floats, Ints, sum_by
from hgp_storm.planning.cluster import UNKNOWN, Cluster, cpu_of
from hgp_storm.settings import PlanningSettings

NO_LEVEL = len(LEVELS)
WORKER_LEVEL = LEVELS.index("worker")
# The most that the wait for a batch adds to a tuple's weight. An idle receiver waits without end.
_MOST_BATCH_WEIGHT = 10.0
# Pairs are priced in chunks that fit the processor's cache.
_PAIRS_AT_ONCE = 2**16
_MOST_TABULATED_TASKS = 2**20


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
            places = getattr(self, name)
            if places.min() == places.max():
                continue
            first, second = places[senders], places[receivers]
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

    def runs(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """The rows, some at a time, since there may be tens of millions."""
        for first in range(0, len(self.rates) or 1, _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            yield self.senders[some].astype(int), self.receivers[some].astype(int), self.rates[some]

    def sent(self, executors: int) -> Floats:
        return reduce(add, (sum_by(ends, rates, executors) for ends, _, rates in self.runs()))

    def received(self, executors: int) -> Floats:
        return reduce(add, (sum_by(ends, rates, executors) for _, ends, rates in self.runs()))

    def crossing(self, places: Places) -> Floats:
        """By the topmost level crossed, and last what crosses none."""
        levels = ((places.crossed(*ends), rates) for *ends, rates in self.runs())
        return reduce(add, (sum_by(*each, NO_LEVEL + 1) for each in levels))

    def between(self, groups: Ints, count: int) -> Floats:
        """`[sending group, receiving group]`."""
        table = np.zeros(count * count)
        for senders, receivers, rates in self.runs():
            np.add.at(table, groups[senders] * count + groups[receivers], rates)
        return table.reshape(count, count)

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
    position, waits = _positions(topology), batch_waits_ms(topology)

    def read(flow: StreamFlow) -> Rates:
        ends = np.empty((2, len(flow.rates)), np.min_scalar_type(len(topology.executors)))
        rates = np.empty(len(flow.rates))
        for first in range(0, len(rates), _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            ends[0, some] = position(_array(flow.senders[some], "q"))
            ends[1, some] = position(_array(flow.receivers[some], "q"))
            rates[some] = _array(flow.rates[some], "d")
        waiting = min(waits.get(flow.stream.target, 0) / settings.batch_wait_ms, _MOST_BATCH_WEIGHT)
        return Rates(flow.stream, settings.weight(flow) + waiting, ends[0], ends[1], rates)

    flows = topology.measurement.flows if topology.measurement else ()
    return Traffic([read(flow) for flow in flows], cpu_of(topology))


def _positions(topology: Topology) -> Callable[[Ints], Ints]:
    """From executors' first tasks to their positions."""
    tasks = np.array([executor.first_task for executor in topology.executors], np.int64)
    if tasks.min(initial=0) < 0 or tasks.max(initial=0) > _MOST_TABULATED_TASKS:
        order = np.argsort(tasks)
        return lambda wanted: order[tasks.searchsorted(wanted, sorter=order)]
    table = np.zeros(tasks.max(initial=0) + 1, np.int64)
    table[tasks] = np.arange(len(tasks))
    return table.take


def _array(numbers: tuple[float, ...], kind: str) -> NDArray[Any]:
    """In half the time that numpy would take."""
    return np.frombuffer(Struct(f"{len(numbers)}{kind}").pack(*numbers), kind)


def batch_waits_ms(topology: Topology) -> dict[str, float]:
    """By component, the least mean wait of a tuple from another worker.

    Netty's thread gathers them in a batch for each receiver, which no timer flushes.
    """
    size = batch_size(topology)
    if size == 1 or not topology.measurement:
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
