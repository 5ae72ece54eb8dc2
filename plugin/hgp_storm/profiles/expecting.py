"""The traffic to expect of a topology: what a profile knows, and the rest from its graph."""

from statistics import median
from typing import NamedTuple

import networkx as nx

from hgp_core import UnsupportedError
from hgp_storm.model import (
    ACKER,
    UNMEASURED_CORES,
    Health,
    Measurement,
    Stream,
    StreamFlow,
    Topology,
)
from hgp_storm.model.profile import StreamKey, TrafficSummary
from hgp_storm.model.topology import ACK_INIT_STREAM, ACK_STREAM
from hgp_storm.profiles.learning import is_data
from hgp_storm.profiles.pairs import MOST_PAIRS, StreamPairs

# Only the ratios matter, so any rate would do.
_SPOUT_RATE = 1000.0


class Guess(NamedTuple):
    """About the bolts that no profile knows."""

    passed_on: float
    """What one emits for each tuple that it gets."""

    same_key: float
    """The share that a keyed one passes on by the key that it got."""


_PLAIN_GUESS = Guess(passed_on=1.0, same_key=0.5)


class ExpectedTraffic:
    """The totals stay as they were, whatever the parallelism."""

    def __init__(
        self, topology: Topology, known: TrafficSummary | None, guess: Guess = _PLAIN_GUESS
    ) -> None:
        self._guess = guess
        self._topology, self.pairs = topology, StreamPairs(topology)
        self._known = {stream.key: stream for stream in known.streams} if known else {}
        self._known_cpu = known.cpu if known else {}
        self._emitted = {(s.source, s.name): s.rate for s in self._known.values()}
        self._keyed = {component.name for component in topology.components if component.keyed}
        self.streams = [stream for stream in topology.streams if self.pairs.count(stream)]
        self._inflow = dict.fromkeys(self.pairs.executors, 0.0)
        """By component: what a bolt executes, or a spout emits."""

        self._rates: dict[Stream, float] = {}
        self._follow_data()
        for stream in self.streams:
            if not is_data(stream):
                self._rates[stream] = self._rate(stream, self._guess_of_acks(stream))
        self._inflow[ACKER] = sum(r for s, r in self._rates.items() if s.target == ACKER)

    def measurement(self) -> Measurement:
        """Raises `UnsupportedError` if there are too many pairs of executors to list."""
        if sum(self.pairs.count(s) for s in self.streams if self._rates[s]) > MOST_PAIRS:
            raise UnsupportedError(f"more than {MOST_PAIRS:,} pairs of its executors may talk")
        return Measurement.model_construct(
            source="expected",
            seconds=0.0,
            flows=tuple(self.flow(stream) for stream in self.streams if self._rates[stream]),
            cpu={
                executor.first_task: cores / len(self.pairs.executors[name])
                for name, cores in self.cpu().items()
                for executor in self.pairs.executors[name]
            },
            health=Health(throughput=sum(self._inflow.get(s, 0.0) for s in self._topology.spouts)),
            steerable=self._topology.hooked,
        )

    def arrivals(self, stream: Stream) -> float:
        """Tuples a second."""
        return self._rates.get(stream, 0.0) * self.pairs.copies(stream)

    def flow(self, stream: Stream) -> StreamFlow:
        known = self._known.get(_key(stream))
        same_key = known.same_key if known else None
        if same_key is None:
            same_key = self._guess.same_key * (stream.source in self._keyed)
        tuple_bytes = known.tuple_bytes if known else None
        return self.pairs.flow(stream, self._rates[stream], same_key, tuple_bytes)

    def cpu(self) -> dict[str, float]:
        """By component. A new one takes as much for a tuple as the others typically do."""
        inflow = self._inflow
        per_tuple = [c / inflow[name] for name, c in self._known_cpu.items() if inflow.get(name)]

        def guess(name: str, executors: int) -> float:
            if not per_tuple:
                return UNMEASURED_CORES * executors
            return median(per_tuple) * inflow[name]

        return {
            # An executor is one thread.
            name: min(self._known_cpu.get(name, guess(name, len(executors))), len(executors))
            for name, executors in self.pairs.executors.items()
            if executors
        }

    def _follow_data(self) -> None:
        """Upstream first. What returns along a cycle is not passed round again."""
        graph, spouts = nx.MultiDiGraph(), self._topology.spouts
        graph.add_nodes_from(sorted(spouts))
        graph.add_edges_from(
            (s.source, s.target, {"stream": s}) for s in self.streams if is_data(s)
        )
        seen = [rate for (source, name), rate in self._emitted.items() if source in spouts and rate]
        for component in reversed(list(nx.dfs_postorder_nodes(graph))):
            outputs = [stream for *_, stream in graph.out_edges(component, data="stream")]
            names = {stream.name for stream in outputs}
            passed = (
                max(seen, default=_SPOUT_RATE)
                if component in spouts
                else self._inflow[component] * self._guess.passed_on
            )
            for stream in outputs:
                self._rates[stream] = self._rate(stream, passed / len(names))
                self._inflow[stream.target] += self.arrivals(stream)
            if component in spouts:
                self._inflow[component] = sum({s.name: self._rates[s] for s in outputs}.values())

    def _rate(self, stream: Stream, guess: float) -> float:
        if known := self._known.get(_key(stream)):
            return known.rate
        # Every subscriber gets the whole stream, unless its sender picks the receivers.
        if stream.grouping == "direct":
            return guess
        return self._emitted.get((stream.source, stream.name), guess)

    def _guess_of_acks(self, stream: Stream) -> float:
        if stream.carries_acks and stream.name in (ACK_INIT_STREAM, ACK_STREAM):
            return self._inflow[stream.target if stream.source == ACKER else stream.source]
        return 0.0


def _key(stream: Stream) -> StreamKey:
    return stream.source, stream.name, stream.target
