"""Storm's groupings as the flows of `hgp_core`, which predicts them under any layout.

A shuffle prefers near receivers, so its measured pairs only mirror the layout that runs. Its total
is kept, and routed again. Where shuffles bring most of a component's input, the CPU and the output
of its executors follow the layout too.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import hgp_core
from hgp_storm.model import ACKER, Topology
from hgp_storm.model.conf import is_load_aware
from hgp_storm.model.counting import ESTIMATE_STEP, EXACT_TUPLES_PER_SEC
from hgp_storm.model.shuffles import SCOPES, shuffle_scopes
from hgp_storm.planning.arrays import Flags, Floats, Ints, number_names, sum_by
from hgp_storm.planning.traffic import Places, Rates, Routed, Traffic

# Pairs that differ this little from an even mix are taken for one, and their noise is not chased.
_MIXED_WITHIN = 0.05
# A busiest receiver that got this much less than was offered has turned tuples away.
_SPILLED_BELOW = 0.8


@dataclass(frozen=True)
class Channel:
    """A stream that carries tuples."""

    measured: Rates
    source: int
    target: int
    sent: Floats
    """By executor of the topology, as is `received`."""

    received: Floats
    total: float
    within: tuple[str, ...] | None
    """The scopes in which it looks for receivers first, if its route depends on the layout."""

    capacity: float = math.inf
    """The rate at which a receiver is full, and further tuples spill to others."""

    @property
    def shuffled(self) -> bool:
        return self.within is not None


class ShuffleLimits(NamedTuple):
    """What shuffles may do to one component."""

    most_cores: float = math.inf
    most_starved: float = math.inf


class Routing:
    def __init__(self, topology: Topology, measured: Traffic, running: Places | None) -> None:
        names = [executor.component for executor in topology.executors]
        self.names = list(dict.fromkeys(names))
        self.component = number_names(names)
        self.members = [np.flatnonzero(self.component == c) for c in range(len(self.names))]
        tasks = [e.last_task - e.first_task + 1 for e in topology.executors]
        self._topology, self._load_aware = topology, is_load_aware(topology)
        # A load-aware shuffle soon feeds only the first task of each executor.
        self._shares = np.ones(len(names)) if self._load_aware else np.maximum(tasks, 1.0)
        self.total_cpu = sum_by(self.component, measured.cpu, len(self.names))

        streams = (rates for rates in measured.streams if isinstance(rates, Rates))
        channels = [self._channel(rates) for rates in streams if rates.rates.any()]
        self.steady_inflow, shuffled = np.zeros((2, len(names)))
        for channel in channels:
            if not channel.measured.stream.carries_acks:
                inflow = shuffled if channel.shuffled else self.steady_inflow
                inflow += channel.received
        order = _upstream_first(len(self.names), channels)
        mostly_shuffled = sum_by(self.component, shuffled - self.steady_inflow, len(self.names)) > 0
        self.follows_input: Flags = mostly_shuffled & np.isin(np.arange(len(self.names)), order)
        """By component."""

        self.steady_cpu = np.where(self.follows_input[self.component], 0.0, measured.cpu)
        rank = {component: place for place, component in enumerate(order)}
        self.fixed: list[Rates] = []
        """The streams in which each pair of executors keeps its measured rate."""

        self.routed: list[Channel] = []
        for channel in sorted(channels, key=lambda channel: rank.get(channel.source, len(rank))):
            if channel.shuffled:
                self.routed.append(replace(channel, capacity=self._capacity(channel, running)))
            elif self._is_mixed(channel):
                self.routed.append(channel)
            else:
                self.fixed.append(channel.measured)
        self._router = hgp_core.Router(self.flows({}), len(names))

    def predict(self, places: Places) -> Traffic:
        """For a layout that places every executor."""
        deliveries, cpu = self._router.route(_groups(places))
        routed = [
            Routed(channel.measured.stream, channel.measured.weight, parts)
            for channel, parts in zip(self.routed, deliveries, strict=True)
        ]
        return Traffic([*self.fixed, *routed], self.steady_cpu + cpu)

    def steered_flows(self, limits: Mapping[int, ShuffleLimits]) -> list[hgp_core.Flow]:
        """What the solver sees of steering: a spout takes its nearest acker, and so do the bolts
        that its tuples reach by shuffles alone."""
        near = {self.names.index(spout) for spout in self._topology.spouts if spout in self.names}
        for channel in self.routed:
            if channel.shuffled and channel.source in near and self.follows_input[channel.target]:
                near.add(channel.target)
        ackers = hgp_core.Replicas(self.members[self.names.index(ACKER)].tolist())

        def steered(channel: Channel, flow: hgp_core.Flow) -> hgp_core.Flow:
            stream = channel.measured.stream
            if stream.source == ACKER and channel.target in near:
                # The acker's reply is priced as if it went from the spout to the acker.
                return replace(flow, senders=flow.receivers, receivers=ackers, within=SCOPES)
            if stream.target == ACKER and channel.source in near:
                return replace(flow, receivers=ackers, within=SCOPES)
            return flow

        return list(map(steered, self.routed, self.flows(limits)))

    def flows(self, limits: Mapping[int, ShuffleLimits]) -> list[hgp_core.Flow]:
        """One for each of the `routed` channels. `limits` are by component."""
        replicas = {
            target: self._replicas(target, limits.get(target, ShuffleLimits()))
            for target in {channel.target for channel in self.routed if channel.shuffled}
        }
        return [
            hgp_core.Flow(
                replicas[c.source] if self.follows_input[c.source] else _positive(c.sent),
                replicas[c.target] if c.shuffled else _positive(c.received),
                c.total,
                within=c.within or (),
                capacity=c.capacity,
                firm=c.measured.stream.grouping == "local_or_shuffle",
                weight=c.measured.weight,
            )
            for c in self.routed
        ]

    @property
    def even_cpu(self) -> Floats:
        """By executor, if every shuffle fed all its receivers alike."""
        share = self._shares / sum_by(self.component, self._shares, 1)[self.component]
        return self.steady_cpu + share * (self.total_cpu * self.follows_input)[self.component]

    def _replicas(self, component: int, limits: ShuffleLimits) -> hgp_core.Replicas:
        own = self.component == component
        tasks, inflow = _positive(self._shares * own), _positive(self.steady_inflow * own)
        if not self.follows_input[component]:
            return hgp_core.Replicas(tasks, inflow=inflow)
        return hgp_core.Replicas(
            tasks,
            demand=self.total_cpu[component],
            inflow=inflow,
            most_demand=limits.most_cores,
            most_idle=limits.most_starved,
        )

    def _channel(self, rates: Rates) -> Channel:
        stream, count = rates.stream, len(self.component)
        source, target = self.component[rates.senders[0]], self.component[rates.receivers[0]]
        return Channel(
            measured=rates,
            source=int(source),
            target=int(target),
            sent=rates.sent(count),
            received=rates.received(count),
            total=float(rates.rates.sum()),
            within=None if stream.carries_acks else shuffle_scopes(self._topology, stream),
        )

    def _is_mixed(self, channel: Channel) -> bool:
        """Whether every sender divides its tuples alike, as acks and most keys do."""
        rates = channel.measured
        if self.follows_input[channel.source] or rates.stream.carries_acks:
            return True
        sent, shares = channel.sent, channel.received / channel.total
        beyond = (
            each - sent[senders] * shares[receivers] for senders, receivers, each in rates.runs()
        )
        uneven = sum(np.maximum(some, 0).sum() for some in beyond) / channel.total
        return uneven < _MIXED_WITHIN + self._estimating_error(channel)

    def _estimating_error(self, channel: Channel) -> float:
        """The share of its tuples by which estimated counts stray above an even mix, on average."""
        measurement = self._topology.measurement
        if not (measurement and measurement.seconds) or channel.sent.max() <= EXACT_TUPLES_PER_SEC:
            return 0.0
        seen_by_pair = (
            channel.total * measurement.seconds / ESTIMATE_STEP / len(channel.measured.rates)
        )
        return 1 / math.sqrt(2 * math.pi * seen_by_pair)

    def _capacity(self, channel: Channel, running: Places | None) -> float:
        """An executor is full when it uses a whole core, or where it was seen to spill."""
        if not self._load_aware:
            return math.inf
        receivers = self.members[channel.target]
        busiest = float(channel.received[receivers].max())
        if running is not None:
            unlimited = hgp_core.Flow(
                _positive(channel.sent),
                hgp_core.Replicas(receivers.tolist(), demand=channel.total),
                channel.total,
                within=channel.within or (),
            )
            offered = hgp_core.Router([unlimited], len(self.component)).route(_groups(running))[1]
            if busiest < _SPILLED_BELOW * offered[receivers].max():
                return busiest
        cpu = self.total_cpu[channel.target]
        return max(busiest, channel.total / cpu) if cpu > 1e-9 else math.inf


def _groups(places: Places) -> dict[str, Ints]:
    return {scope: getattr(places, scope) for scope in SCOPES}


def _positive(amounts: Floats) -> dict[int, float]:
    executors = np.flatnonzero(amounts)
    return dict(zip(executors.tolist(), amounts[executors].tolist(), strict=True))


def _upstream_first(count: int, channels: list[Channel]) -> list[int]:
    """The components, each after those that shuffle to it. Those behind a cycle are left out."""
    feeders: list[set[int]] = [set() for _ in range(count)]
    for channel in channels:
        if channel.shuffled:
            feeders[channel.target].add(channel.source)
    order: dict[int, None] = {}
    while ready := [c for c in range(count) if c not in order and feeders[c] <= order.keys()]:
        order |= dict.fromkeys(ready)
    return list(order)
