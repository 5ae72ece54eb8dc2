"""Where Storm would send a topology's tuples under another layout, and the loads that result.

A shuffle prefers near receivers, so its measured pairs only mirror the layout that runs. Its total
is kept, and routed again. A component that is fed mostly by shuffles is *fluid*: the input of its
executors follows the layout, and so do their CPU and their output.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from hgp_storm.model import Topology
from hgp_storm.model.conf import is_load_aware
from hgp_storm.planning.arrays import Flags, Floats, number_names, sum_by
from hgp_storm.planning.traffic import Places, Rates, Traffic

# Pairs that differ this little from an even mix are taken for one, and their noise is not chased.
_MIXED_WITHIN = 0.05
# A busiest receiver that got this much less than was offered has turned tuples away.
_SPILLED_BELOW = 0.8


class Route(IntEnum):
    PAIRS = 0
    """Each pair of executors keeps its measured rate."""

    MIXED = 1
    """Every sender divides its tuples alike, as acks and most keys do."""

    NEAREST = 2
    """Evenly to the receivers in the nearest scope that has any."""


@dataclass(frozen=True)
class Channel:
    """A stream that carries tuples."""

    measured: Rates
    route: Route
    source: int
    target: int
    sent: Floats
    """By executor of the topology, as is `received`."""

    received: Floats
    total: float
    capacity: float = np.inf
    """The rate at which one receiving task is full, and further tuples spill to others."""


class Routing:
    def __init__(self, topology: Topology, measured: Traffic, running: Places | None) -> None:
        names = [executor.component for executor in topology.executors]
        self.names = list(dict.fromkeys(names))
        self.component = number_names(names)
        self.members = [np.flatnonzero(self.component == c) for c in range(len(self.names))]
        tasks = [e.last_task - e.first_task + 1 for e in topology.executors]
        self.tasks = np.maximum(np.array(tasks, np.float64), 1)
        self.load_aware = is_load_aware(topology)
        self.total_cpu = sum_by(self.component, measured.cpu, len(self.names))

        channels = [found for rates in measured.streams if (found := self._channel(rates))]
        inputs = [channel for channel in channels if not channel.measured.stream.carries_acks]
        self.steady_inflow = sum(
            (channel.received for channel in inputs if channel.route != Route.NEAREST),
            np.zeros(len(names)),
        )
        targets = np.array([channel.target for channel in inputs], np.int64)
        self.total_inflow = sum_by(targets, np.array([c.total for c in inputs]), len(self.names))
        order = _upstream_first(len(self.names), channels)
        self.fluid = self._find_fluid(order)
        self.steady_cpu = np.where(self.fluid[self.component], 0.0, measured.cpu)
        rank = {component: place for place, component in enumerate(order)}
        channels.sort(key=lambda channel: rank.get(channel.source, len(rank)))
        self.channels = [self._refine(channel, running) for channel in channels]

    def predict(self, places: Places) -> Traffic:
        """For a layout that places every executor."""
        inflow, streams = self.steady_inflow.copy(), []
        for channel in self.channels:
            if channel.route == Route.PAIRS:
                streams.append(channel.measured)
                continue
            senders, receivers = self.members[channel.source], self.members[channel.target]
            sent = channel.sent[senders]
            if self.fluid[channel.source]:
                sent = channel.total * inflow[senders] / self.total_inflow[channel.source]
            if channel.route == Route.MIXED:
                table = np.outer(sent, channel.received[receivers] / channel.total)
            else:
                table = sent[:, None] * self._nearest(channel, places)
                table = _spill(table, channel.capacity * self.tasks[receivers])
                inflow[receivers] += table.sum(axis=0)
            rows, columns = np.nonzero(table)
            pairs = senders[rows], receivers[columns], table[rows, columns]
            streams.append(Rates(channel.measured.stream, channel.measured.weight, *pairs))
        return Traffic(streams, self.steady_cpu + inflow * self.cpu_per_tuple[self.component])

    @property
    def cpu_per_tuple(self) -> Floats:
        """By component; zero for those that are not fluid."""
        return np.where(self.fluid, self.total_cpu / np.where(self.fluid, self.total_inflow, 1), 0)

    @property
    def even_cpu(self) -> Floats:
        """By executor, if every shuffle fed all its receivers alike."""
        share = self.tasks / sum_by(self.component, self.tasks, len(self.names))[self.component]
        return self.steady_cpu + share * (self.total_cpu * self.fluid)[self.component]

    def _channel(self, rates: Rates) -> Channel | None:
        stream, count = rates.stream, len(self.component)
        if not rates.rates.any():
            return None
        source, target = self.component[rates.senders[0]], self.component[rates.receivers[0]]
        local_first = stream.grouping == "local_or_shuffle"
        nearest = local_first or (stream.grouping == "shuffle" and self.load_aware)
        return Channel(
            measured=rates,
            route=Route.NEAREST if nearest and not stream.carries_acks else Route.PAIRS,
            source=int(source),
            target=int(target),
            sent=sum_by(rates.senders, rates.rates, count),
            received=sum_by(rates.receivers, rates.rates, count),
            total=float(rates.rates.sum()),
        )

    def _find_fluid(self, acyclic: list[int]) -> Flags:
        steady = sum_by(self.component, self.steady_inflow, len(self.names))
        return (2 * steady < self.total_inflow) & np.isin(np.arange(len(self.names)), acyclic)

    def _refine(self, channel: Channel, running: Places | None) -> Channel:
        stream = channel.measured.stream
        if channel.route == Route.PAIRS:
            mixed = self.fluid[channel.source] or stream.carries_acks or _is_mixed(channel)
            return replace(channel, route=Route.MIXED) if mixed else channel
        if stream.grouping == "shuffle":
            return replace(channel, capacity=self._capacity(channel, running))
        return channel

    def _capacity(self, channel: Channel, running: Places | None) -> float:
        """An executor is full when it uses a whole core, or where it was seen to spill."""
        receivers = self.members[channel.target]
        tasks = self.tasks[receivers]
        busiest = float((channel.received[receivers] / tasks).max())
        if running is not None:
            offered = channel.sent[self.members[channel.source]] @ self._nearest(channel, running)
            if busiest < _SPILLED_BELOW * (offered / tasks).max():
                return busiest
        mean_cpu = self.total_cpu[channel.target] / len(receivers)
        return max(busiest, channel.total / tasks.sum() / mean_cpu) if mean_cpu > 1e-9 else np.inf

    def _nearest(self, channel: Channel, places: Places) -> Floats:
        """The share of each sender's tuples that each receiver is offered."""
        senders, receivers = self.members[channel.source], self.members[channel.target]
        wider = (places.storm_rack, places.supervisor) if self.load_aware else ()
        chosen = np.ones((len(senders), len(receivers)), bool)
        for scope in (*wider, places.worker):
            near = scope[senders, None] == scope[receivers]
            chosen = np.where(near.any(axis=1, keepdims=True), near, chosen)
        shares = chosen * self.tasks[receivers]
        return shares / shares.sum(axis=1, keepdims=True)


def _is_mixed(channel: Channel) -> bool:
    rates = channel.measured
    expected = channel.sent[rates.senders] * channel.received[rates.receivers] / channel.total
    return np.maximum(rates.rates - expected, 0).sum() < _MIXED_WITHIN * channel.total


def _spill(table: Floats, capacities: Floats) -> Floats:
    """What a full receiver is offered goes to the others, in proportion to their room."""
    offered = table.sum(axis=0)
    room = np.maximum(capacities - offered, 0)
    if (offered <= capacities).all() or not room.any():
        return table
    kept = table * (capacities / np.maximum(offered, capacities))
    return kept + np.outer((table - kept).sum(axis=1), room / room.sum())


def _upstream_first(count: int, channels: list[Channel]) -> list[int]:
    """The components, each after those that shuffle to it. Those behind a cycle are left out."""
    feeders: list[set[int]] = [set() for _ in range(count)]
    for channel in channels:
        if channel.route == Route.NEAREST:
            feeders[channel.target].add(channel.source)
    order: dict[int, None] = {}
    while ready := [c for c in range(count) if c not in order and feeders[c] <= order.keys()]:
        order |= dict.fromkeys(ready)
    return list(order)
