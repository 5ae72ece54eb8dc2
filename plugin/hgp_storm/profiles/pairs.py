"""How a stream's tuples divide among pairs of executors, where only its grouping is known."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from hgp_storm.model import Executor, Stream, StreamFlow, Topology

Floats = NDArray[np.float64]

MOST_PAIRS = 1_000_000


class StreamPairs:
    """For one topology. Tables are `[sender, receiver]`, and sum to 1."""

    def __init__(self, topology: Topology) -> None:
        self.executors: dict[str, list[Executor]] = defaultdict(list)
        for executor in sorted(topology.executors, key=lambda executor: executor.first_task):
            self.executors[executor.component].append(executor)

    def count(self, stream: Stream) -> int:
        return len(self.executors[stream.source]) * len(self.executors[stream.target])

    def copies(self, stream: Stream) -> int:
        """How many tuples arrive for each that is emitted."""
        return max(int(self._tasks(stream.target).sum()), 1) if stream.grouping == "all" else 1

    def flow(
        self, stream: Stream, rate: float, same_key: float, tuple_bytes: float | None
    ) -> StreamFlow:
        shares = self._even(stream)
        if stream.grouping == "fields" and same_key and not stream.carries_acks:
            shares = (1 - same_key) * shares + same_key * self._by_same_key(stream)
        senders, receivers = shares.nonzero()
        return StreamFlow.model_construct(
            stream=stream,
            senders=tuple(self._first_tasks(stream.source)[senders].tolist()),
            receivers=tuple(self._first_tasks(stream.target)[receivers].tolist()),
            rates=tuple((rate * self.copies(stream) * shares[senders, receivers]).tolist()),
            tuple_bytes=tuple_bytes,
        )

    def same_key_share(self, flow: StreamFlow) -> float | None:
        """None where the numbers of tasks hide it."""
        stream, total = flow.stream, sum(flow.rates)
        if stream.grouping != "fields" or stream.carries_acks:
            return None
        if not total or self.count(stream) > MOST_PAIRS:
            return None
        possible = self._by_same_key(stream) > 0
        if possible.all():
            return None
        senders = self._first_tasks(stream.source).searchsorted(flow.senders)
        receivers = self._first_tasks(stream.target).searchsorted(flow.receivers)
        seen = np.dot(possible[senders, receivers], flow.rates) / total
        by_chance = self._even(stream)[possible].sum()
        return float(np.clip((seen - by_chance) / (1 - by_chance), 0, 1))

    def _even(self, stream: Stream) -> Floats:
        receivers = self._tasks(stream.target)
        if stream.grouping == "global":
            receivers[1:] = 0
        table = np.outer(self._tasks(stream.source), receivers)
        return table / table.sum()

    def _by_same_key(self, stream: Stream) -> Floats:
        """A key's hash picks the task, so its two tasks agree modulo every common divisor."""
        ends = stream.source, stream.target
        divisor = math.gcd(*(int(self._tasks(name).sum()) for name in ends))
        senders, receivers = (self._tasks_by_remainder(name, divisor) for name in ends)
        table = senders @ receivers.T
        return table / table.sum()

    def _tasks_by_remainder(self, component: str, divisor: int) -> Floats:
        tasks = self._tasks(component).astype(int)
        table = np.zeros((len(tasks), divisor))
        np.add.at(table, (np.arange(len(tasks)).repeat(tasks), np.arange(tasks.sum()) % divisor), 1)
        return table

    def _tasks(self, component: str) -> Floats:
        return np.array([e.last_task - e.first_task + 1.0 for e in self.executors[component]])

    def _first_tasks(self, component: str) -> NDArray[np.int64]:
        return np.array([executor.first_task for executor in self.executors[component]])
