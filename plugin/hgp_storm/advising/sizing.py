"""The executors, workers and nodes that a traffic needs.

As in DS2 (Kalavri et al., OSDI 2018), an executor's true rate is what it handles in a second of
work, and one pass from the spouts gives the rate that each component must reach.
"""

import math
from collections import defaultdict

import networkx as nx
import numpy as np

from hgp_storm.model import ACKER, Topology
from hgp_storm.model.advice import ComponentAdvice, Sizes
from hgp_storm.model.conf import MAX_SPOUT_PENDING
from hgp_storm.planning.capacity import Capacity
from hgp_storm.planning.cluster import Cluster
from hgp_storm.planning.constraints import read_constraints
from hgp_storm.planning.needs import heap_mb, memory_mb
from hgp_storm.profiles.learning import data_rate
from hgp_storm.settings import Settings

_OVERSIZED_BY = 2


def growth_by_component(topology: Topology, traffic: float) -> dict[str, float]:
    """By how many times each must handle more tuples than it does.

    That is `traffic`, except at and after a bolt that has fallen behind what it is sent.
    """
    assert topology.measurement
    health = topology.measurement.health
    growth = {executor.component: traffic for executor in topology.executors}
    inputs: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for flow in topology.measurement.flows:
        if not flow.stream.carries_acks and any(flow.rates):
            inputs[flow.stream.target].append((flow.stream.source, sum(flow.rates)))
    graph = nx.DiGraph((source, name) for name in inputs for source, _ in inputs[name])
    # The components of a cycle become one vertex, so that there is an order.
    stages = nx.condensation(graph)
    for stage in nx.topological_sort(stages):
        for name in sorted(stages.nodes[stage]["members"] & inputs.keys()):
            handled = sum(rate for _, rate in inputs[name])
            if name in health.saturated:
                handled = min(handled, health.executed.get(name) or handled)
            growth[name] = sum(growth[source] * rate for source, rate in inputs[name]) / handled
    return growth


class Sizer:
    def __init__(
        self, cluster: Cluster, topology: Topology, capacity: Capacity, settings: Settings
    ) -> None:
        assert topology.measurement
        self._cluster, self._topology, self._capacity = cluster, topology, capacity
        self._planning, self._ceiling = settings.planning, settings.planning.ceiling
        self._tasks: dict[str, int] = defaultdict(int)
        for executor in topology.executors:
            self._tasks[executor.component] += executor.last_task - executor.first_task + 1
        measured = data_rate(topology.measurement)
        self._to_peak = topology.peak.data_rate / measured if topology.peak and measured else 0.0

    def sizes(self, traffic: float) -> Sizes:
        growth = growth_by_component(self._topology, traffic)
        components = tuple(self._component(name, growth[name]) for name in sorted(growth))
        cores = sum(self._capacity.cores_by_component[name] * growth[name] for name in growth)
        counts = {
            c.name: max(c.executors, c.executors_needed or 0) / c.executors for c in components
        }
        copies = np.array([counts[executor.component] for executor in self._topology.executors])
        nodes = self._nodes(cores, float(memory_mb(self._topology).own @ copies))
        most_heap_mb = read_constraints(self._topology, self._planning).max_heap_mb
        by_heap = math.ceil(heap_mb(self._topology).own @ copies / most_heap_mb)
        return Sizes(
            components=components,
            cores=cores,
            workers=max(nodes, by_heap),
            nodes=nodes,
            max_spout_pending=self._pending(traffic),
        )

    def _component(self, name: str, growth: float) -> ComponentAdvice:
        busy = self._capacity.busy[name]
        needed = self._executors(name, growth)
        # What is taken away must not be missed at the peak.
        at_most = max(growth, self._to_peak)
        at_peak = self._executors(name, at_most)
        # All its executors get one request, which must do for the busiest.
        load = self._capacity.load_of(name)
        busiest = load.indivisible + load.divisible / max(len(busy), needed or 0)
        cores = self._capacity.cores_by_component[name] * at_most * busiest / (sum(busy) or 1)
        return ComponentAdvice(
            name=name,
            tasks=self._tasks[name],
            executors=len(busy),
            busy=max(busy),
            executors_needed=needed,
            oversized=bool(at_peak and _OVERSIZED_BY * at_peak <= len(busy) and name != ACKER),
            cpu_request=max(math.ceil(100 * cores / self._ceiling), 1),
        )

    def _executors(self, name: str, growth: float) -> int | None:
        """The fewest of which none is loaded past the ceiling."""
        load = self._capacity.load_of(name)
        room = self._ceiling - growth * load.indivisible
        if room <= 0:
            return None
        tasks, divisible = self._tasks[name], growth * load.divisible
        if divisible / tasks > room:
            return math.ceil(divisible / room)
        # Storm deals out whole tasks, so the executor with the most of them counts.
        most_tasks = max(int(min(room * tasks / divisible, tasks)), 1) if divisible else tasks
        needed = math.ceil(tasks / most_tasks)
        present, workers = len(self._capacity.busy[name]), len(self._topology.workers)
        if needed > present >= workers and self._capacity.spills(name):
            # A shuffle stays in its worker until a queue is nearly full, so each needs its share.
            return min(math.ceil(needed / workers) * workers, tasks)
        return needed

    def _nodes(self, cores: float, memory: float) -> int:
        """Of the cluster's median size."""
        cluster = self._cluster
        node_cores = np.median(np.bincount(cluster.node, cluster.cores)) * self._ceiling
        node_memory = np.median(np.bincount(cluster.node, cluster.memory_mb))
        wanted = [(cores, node_cores), (memory, node_memory)]
        return max([1, *(math.ceil(amount / each) for amount, each in wanted if each)])

    def _pending(self, traffic: float) -> int | None:
        most = self._topology.conf.get(MAX_SPOUT_PENDING)
        headroom = min((limit.headroom for limit in self._capacity.of_spouts()), default=math.inf)
        shortfall = traffic / (headroom * self._ceiling)
        return math.ceil(most * shortfall) if shortfall > 1 and isinstance(most, int) else None
