"""One measured topology on its cluster: what it costs now, and what another layout would win."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from hgp_storm.model import Benefit, Layout, Snapshot, Steering, Topology, missing_from
from hgp_storm.planning.arrays import Floats
from hgp_storm.planning.cluster import UNKNOWN, Cluster, measured_share
from hgp_storm.planning.limits import spread_shortfall
from hgp_storm.planning.routing import Routing
from hgp_storm.planning.scoring import cost_of
from hgp_storm.planning.steering import AckModel, why_unsteerable
from hgp_storm.planning.traffic import Places, Traffic, locate, read_traffic
from hgp_storm.planning.what_if import at_peaks
from hgp_storm.planning.worth import reason_to_move
from hgp_storm.settings import Settings

# The tables of routing grow with the square of these.
_MOST_EXECUTORS = 10_000
_MOST_WORKERS = 2_000
# Far past anything real, and still safe to multiply.
_LARGEST_FIGURE = 1e18
_ROUNDING = 1e-6


def why_unplannable(topology: Topology) -> str | None:
    """None if it can be planned."""
    if topology.measurement is None or not topology.executors:
        return topology.unmeasured_because or "it was not measured"
    workers = max(len(topology.workers), min(topology.wanted_workers, len(topology.executors)))
    if len(topology.executors) > _MOST_EXECUTORS or workers > _MOST_WORKERS:
        return f"it has more than {_MOST_EXECUTORS:,} executors or {_MOST_WORKERS:,} workers"
    measured = topology.measurement
    figures = [max(flow.tuple_bytes or 0.0, sum(flow.rates)) for flow in measured.flows]
    figures += [*measured.cpu.values(), *measured.executing.values()]
    if max(*figures, measured.health.latency_ms or 0.0) > _LARGEST_FIGURE:
        return "its measurement holds a figure too large to be true"
    return None


class TopologyModel:
    def __init__(self, cluster: Cluster, topology: Topology, settings: Settings) -> None:
        self.cluster, self.topology, self.settings = cluster, topology, settings
        self.measured = read_traffic(topology, settings.planning)
        self.running = locate(cluster, topology, topology.workers, pins=False)
        self.complete = bool((self.running.worker != UNKNOWN).all())
        has_run = not (topology.measurement and topology.measurement.source == "expected")
        seen_in = self.running if self.complete and has_run else None
        self.routing = Routing(topology, self.measured, seen_in)
        self.steerable = not why_unsteerable(topology)
        self.steered = self.steerable and (topology.steered or not topology.steering_barred)
        """Whether it is planned with the best shares in every layout, the running one too."""

        self._latest: tuple[Layout, tuple[Traffic, Places]] | None = None
        self.modelled = self.predict(topology.workers)[0] if self.complete else self.measured
        self.measured = self.measured if has_run else self.modelled
        self.usage = cluster.usage(topology, topology.workers)

        # Taking the lower of measurement and model, no error of the model passes for a gain.
        views = self.measured, self.modelled
        self.cost = min(cost_of(traffic, self.running, settings.costs) for traffic in views)
        loads = [cluster.load(self.running.supervisor, traffic.cpu) for traffic in views]
        self.most_cpu = np.maximum(*loads)

        ceiling = settings.planning.ceiling
        self.spare_cpu = ceiling * cluster.cores - (cluster.used.cpu - self.usage.cpu)
        """By supervisor, what the other topologies leave under the ceiling."""

        self._measured_share = measured_share(topology)
        self._loads = [self._measured_load(traffic, self.running) for traffic in views]
        self.leave_relief_to({})

    def leave_relief_to(self, others: Mapping[str, Floats]) -> None:
        """Find what is left of the overload once `others` have taken so many cores away."""
        cluster, planning, own = self.cluster, self.settings.planning, self._loads[0]
        hot_above = (planning.ceiling + planning.hot_margin) * cluster.cores
        load = cluster.measured_cpu - sum(others.values())
        self.hot = load > hot_above
        self._fitting = np.maximum(planning.ceiling * cluster.cores - (load - own), 0)
        self.relieved_at = self._fitting + self.usage.cpu - own
        """By hot supervisor, the topology's load at which it has no more relief to give."""

        self.overload = min(self._overload(load) for load in self._loads)
        self.relief_left_to = tuple(name for name, cores in others.items() if cores[own > 0].any())

    def relief(self, layout: Layout) -> Floats:
        """The cores that a layout takes off each hot supervisor."""
        after = self._measured_load(*self.predict(layout))
        return np.maximum(self._loads[0] - after, 0) * self.hot

    def overloaded_by(self, layout: Layout) -> dict[int, float]:
        """The supervisors that get more load from a layout and are then hot, with that load.

        Plans fill a node to the ceiling at most, so the margin above it absorbs noise.
        """
        cluster, topology, planning = self.cluster, self.topology, self.settings.planning
        cpu = self.predict(layout)[0].cpu
        gets_more = cluster.usage(topology, layout, cpu).cpu > self.most_cpu + _ROUNDING
        others = cluster.measured_cpu - cluster.measured_load(topology, topology.workers)
        load = others + cluster.measured_load(topology, layout, cpu)
        hot = load > (planning.ceiling + planning.hot_margin) * cluster.cores
        return {int(number): float(load[number]) for number in np.flatnonzero(hot & gets_more)}

    def predict(self, layout: Layout) -> tuple[Traffic, Places]:
        # The chosen layout is asked for again: for its slots, its score and its notes.
        if self._latest is None or self._latest[0] != layout:
            self._latest = layout, self._predict(layout)
        return self._latest[1]

    def _predict(self, layout: Layout) -> tuple[Traffic, Places]:
        places = locate(self.cluster, self.topology, layout, pins=False)
        traffic = self.routing.predict(places)
        if self.steered:
            traffic = AckModel(self.topology, traffic, places, self.settings).steer().traffic
        return traffic, places

    def steering(self, layout: Layout) -> Steering | None:
        """The best shares. In the running layout they follow the tuples as those were measured."""
        if not self.steerable:
            return None
        places = locate(self.cluster, self.topology, layout, pins=False)
        if missing_from(layout, self.topology.workers):
            traffic = self.routing.predict(places)
            return AckModel(self.topology, traffic, places, self.settings).steering()
        cost = cost_of(self.measured, places, self.settings.costs)
        return AckModel(self.topology, self.measured, places, self.settings).steering(cost)

    def benefit(self, layout: Layout) -> Benefit:
        traffic, places = self.predict(layout)
        saving = self.cost - cost_of(traffic, places, self.settings.costs)
        running = self.topology.workers
        return Benefit(
            saving=saving,
            gain=saving / self.cost if self.cost > 1e-9 else 0.0,
            relief=self.overload - self._overload(self._measured_load(traffic, places)),
            restart_share=len(missing_from(layout, running)) / max(len(running), 1),
            restores_spread=self.spread_shortfall(layout) < self.spread_shortfall(running),
        )

    def spread_shortfall(self, layout: Layout) -> int:
        return spread_shortfall(self.cluster, self.topology, layout, self.settings.planning)

    def _measured_load(self, traffic: Traffic, places: Places) -> Floats:
        return self.cluster.load(places.supervisor, traffic.cpu * self._measured_share)

    def _overload(self, own_load: Floats) -> float:
        """The part of the hot nodes' excess that this topology could take away."""
        return float(np.maximum(own_load - self._fitting, 0)[self.hot].sum())


def best_steering(
    snapshot: Snapshot, topology: Topology, layout: Layout, settings: Settings
) -> Steering | None:
    if why_unplannable(topology):
        return None
    return TopologyModel(Cluster(snapshot), topology, settings).steering(layout)


class LayoutEvaluator:
    """Tells what a layout would have won under the traffic of one snapshot."""

    def __init__(self, snapshot: Snapshot, settings: Settings) -> None:
        self.snapshot = snapshot
        self._settings = settings

    @cached_property
    def _cluster(self) -> Cluster:
        return Cluster(at_peaks(self.snapshot, self._settings))

    def benefit(self, topology_id: str, layout: Layout) -> Benefit | None:
        """None if the snapshot cannot tell."""
        model = self._model(topology_id, layout)
        return model.benefit(layout) if model else None

    def supports(self, topology_id: str, layout: Layout) -> bool:
        """Whether a move to the layout would have paid, and overloaded no node."""
        model = self._model(topology_id, layout)
        if model is None or model.overloaded_by(layout):
            return False
        workers = len(model.topology.workers)
        return reason_to_move(model.benefit(layout), workers, self._settings) is not None

    def _model(self, topology_id: str, layout: Layout) -> TopologyModel | None:
        topology = next((t for t in self._cluster.topologies if t.id == topology_id), None)
        if topology is None or why_unplannable(topology):
            return None
        placed = {task for worker in layout for task in worker.executors}
        if placed != {executor.first_task for executor in topology.executors}:
            return None
        if any(worker.supervisor not in self._cluster.number for worker in layout):
            return None
        model = TopologyModel(self._cluster, topology, self._settings)
        return model if model.complete else None
