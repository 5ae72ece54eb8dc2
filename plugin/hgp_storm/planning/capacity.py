"""At how many times its traffic a topology saturates, and where."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hgp_storm.model import ACKER, Layout, LayoutScore, Topology
from hgp_storm.model.conf import MAX_SPOUT_PENDING, is_load_aware
from hgp_storm.model.saturation import Cause, Saturation
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.cluster import UNKNOWN, Cluster, cpu_of
from hgp_storm.planning.search_space import THREAD_CORES
from hgp_storm.planning.traffic import locate
from hgp_storm.planning.transport import secs_for_a_tuple
from hgp_storm.settings import Settings

MOST_HEADROOM = 1000.0
# A key is hot once one executor gets this many times the mean. Below that, more executors help.
_HOT_SHARES = 1.5
_SPILLING = "shuffle", "none"
_JAVA_MAX_INT = 2**31 - 1


class Load(NamedTuple):
    """Of a component, in executors that are busy all the time."""

    divisible: float
    indivisible: float
    """What one executor keeps however many there are: a hot key, or a stream to all of them."""


class Capacity:
    """For a measured topology. Load is taken to grow in proportion to the traffic."""

    def __init__(
        self, cluster: Cluster, topology: Topology, now: LayoutScore, settings: Settings
    ) -> None:
        assert topology.measurement
        self._cluster, self._topology, self._measured = cluster, topology, topology.measurement
        self._now, self._settings = now, settings
        self.busy: dict[str, list[float]] = defaultdict(list)
        """By component, the share of the time for which each executor works or blocks."""

        for executor in topology.executors:
            task = executor.first_task
            busy = max(self._measured.cpu[task], self._measured.executing.get(task, 0.0))
            self.busy[executor.component].append(busy)

    @cached_property
    def cores_by_executor(self) -> Floats:
        """The cores that grow with the traffic. Those for transport are divided by CPU."""
        cpu = cpu_of(self._topology)
        return cpu * (1 + self._transport_cores(self._now) / cpu.sum()) if cpu.any() else cpu

    @cached_property
    def cores_by_component(self) -> dict[str, float]:
        cores: dict[str, float] = defaultdict(float)
        for executor, own in zip(self._topology.executors, self.cores_by_executor, strict=True):
            cores[executor.component] += float(own)
        return cores

    def first_limit(
        self, layout: Layout, score: LayoutScore, cpu: Floats | None = None
    ) -> Saturation | None:
        """In a layout with that score. None if nothing is loaded at all."""
        return next(iter(self._limits(layout, score, cpu)), None)

    def limits(self) -> list[Saturation]:
        """In the running layout, from the first that growing traffic would meet."""
        return self._limits(self._topology.workers, self._now, None)

    def _limits(self, layout: Layout, score: LayoutScore, cpu: Floats | None) -> list[Saturation]:
        limits = [*self.of_components(), *self.of_spouts(), *self.of_nodes(layout, score, cpu)]
        near = (limit for limit in limits if limit.headroom < MOST_HEADROOM)
        return sorted(near, key=lambda limit: limit.headroom)

    def load_of(self, component: str) -> Load:
        busy = self.busy[component]
        total, count = sum(busy), len(busy)
        heaviest, cause = self._heaviest(component), self._cause(component)
        if cause is Cause.GROUPING:
            return Load(0.0, heaviest)
        if cause is not Cause.HOT_KEY:
            return Load(heaviest * count, 0.0)
        # The executor with the hot key also has its even share of the other keys.
        hot = (heaviest * count - total) / (count - 1)
        return Load(total - hot, hot)

    def of_components(self) -> Iterator[Saturation]:
        for name in self.busy:
            if load := self._heaviest(name):
                yield Saturation(headroom=1 / load, component=name, cause=self._cause(name))

    def of_spouts(self) -> Iterator[Saturation]:
        """By Little's law, a spout has its rate times its latency pending."""
        most, latency_ms = (
            self._topology.conf.get(MAX_SPOUT_PENDING),
            self._measured.health.latency_ms,
        )
        if not (isinstance(most, int | float) and 0 < most <= _JAVA_MAX_INT and latency_ms):
            return
        for flow in self._measured.flows:
            name = flow.stream.source
            if flow.stream.target == ACKER and name in self._topology.spouts and any(flow.rates):
                own = (e for e in self._topology.executors if e.component == name)
                tasks = sum(executor.last_task - executor.first_task + 1 for executor in own)
                headroom = most * tasks / (sum(flow.rates) * latency_ms / 1000)
                yield Saturation(headroom=headroom, component=name, cause=Cause.MAX_SPOUT_PENDING)

    def of_nodes(
        self, layout: Layout, score: LayoutScore, cpu: Floats | None
    ) -> Iterator[Saturation]:
        """The other topologies stay as they are. A node that declares no cores is no limit."""
        cluster, topology = self._cluster, self._topology
        cpu = cpu_of(topology) if cpu is None else cpu
        # What a thread spends on waking does not grow with the traffic, and is gone at the peak.
        cpu = cpu - np.minimum(THREAD_CORES, cpu / 2)
        places = locate(cluster, topology, layout, pins=False)
        others = cluster.measured_cpu - cluster.measured_load(topology, topology.workers)
        workers = Counter(cluster.node[cluster.number[worker.supervisor]] for worker in layout)
        for node in np.unique(places.node[places.node != UNKNOWN]):
            there, supervisors = places.node == node, cluster.node == node
            own = cpu[there].sum() + self._transport_cores(score) * workers[node] / len(layout)
            if own > 0 and cluster.cores[supervisors].any():
                by_component: dict[str, float] = defaultdict(float)
                for at in np.flatnonzero(there):
                    by_component[topology.executors[at].component] += cpu[at]
                yield Saturation(
                    headroom=max((cluster.cores - others)[supervisors].sum(), 0.0) / own,
                    component=max(by_component, key=lambda name: by_component[name]),
                    cause=Cause.NODE,
                    host=cluster.nodes[int(supervisors.argmax())].host,
                )

    def peak_to_mean(self, component: str) -> float:
        """Of its executors' loads. It is 1 where a busy executor hands tuples to the others."""
        if component == ACKER or self.spills(component):
            return 1.0
        # Tuples are counted exactly, while the time of a light executor is noisy.
        loads = self._received[component] or self.busy[component]
        return max(loads) * len(self.busy[component]) / sum(loads) if sum(loads) else 1.0

    def _heaviest(self, component: str) -> float:
        busy = self.busy[component]
        return self.peak_to_mean(component) * sum(busy) / len(busy)

    def _cause(self, component: str) -> Cause:
        groupings = self._groupings[component]
        if component == ACKER:
            return Cause.ACKERS
        if groupings and groupings <= {"global", "all"}:
            return Cause.GROUPING
        uneven = "fields" in groupings and self.peak_to_mean(component) >= _HOT_SHARES
        return Cause.HOT_KEY if uneven else Cause.EXECUTORS

    def spills(self, component: str) -> bool:
        """Whether all its tuples come by shuffles that turn away from a busy executor."""
        groupings = self._groupings[component]
        return bool(groupings) and is_load_aware(self._topology) and groupings <= {*_SPILLING}

    def _transport_cores(self, score: LayoutScore) -> float:
        secs = secs_for_a_tuple(self._topology, self._now.leaving_rate, self._settings.planning)
        return secs * score.leaving_rate

    @cached_property
    def _groupings(self) -> dict[str, set[str]]:
        """By component, those of the data streams that bring it tuples."""
        groupings: dict[str, set[str]] = defaultdict(set)
        for each in self._now.streams:
            if each.rate and not each.stream.carries_acks:
                groupings[each.stream.target].add(each.stream.grouping)
        return groupings

    @cached_property
    def _received(self) -> dict[str, list[float]]:
        """By component that does not spill, the data tuples of each executor that gets any."""
        rates: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for flow in self._measured.flows:
            if not (flow.stream.carries_acks or self.spills(flow.stream.target)):
                tasks, rows = np.unique(flow.receivers, return_inverse=True)
                for task, rate in zip(tasks, np.bincount(rows, flow.rates), strict=True):
                    rates[flow.stream.target][task] += float(rate)
        return defaultdict(list, {name: [*each.values()] for name, each in rates.items()})
