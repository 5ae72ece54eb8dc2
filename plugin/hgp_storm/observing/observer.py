"""Watching the cluster for a window, to make a snapshot of it."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from hgp_storm.clock import Clock
from hgp_storm.errors import NimbusError
from hgp_storm.internal_errors import InternalErrors
from hgp_storm.model import Layout, Measurement, Node, Snapshot, Status, Step, Topology, by_slot
from hgp_storm.model.conf import bears_on_placement
from hgp_storm.model.pause import usual_pause_secs
from hgp_storm.model.steering_change import steering_bars
from hgp_storm.nimbus import Nimbus, TopologyGoneError, TopologyInfo
from hgp_storm.nimbus.client import MissingRightError
from hgp_storm.observing import conf
from hgp_storm.observing.definitions import Definition, DefinitionCache
from hgp_storm.observing.estimate import estimate
from hgp_storm.observing.measure import measure
from hgp_storm.observing.nodes import find_nodes
from hgp_storm.observing.window import UnmeasurableError, Window
from hgp_storm.settings import Settings
from hgp_storm.store import ClusterState, CorePlan, Sample, Store, TopologyState
from hgp_storm.wording import naming_hosts

_INTERVALS = 5
# A window is stretched to hold two reports of each worker, but only so far.
_MAX_STRETCH_SECS = 15.0
_STALE_SECS = 60.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _ClusterView:
    """The cluster at one moment, without its traffic."""

    cluster: ClusterState
    statuses: Mapping[str, Status]
    moving: frozenset[str]
    definitions: Mapping[str, Definition]
    statistics: Mapping[str, TopologyInfo]
    """Only of the topologies that have no hook."""


class Observer:
    def __init__(
        self,
        store: Store,
        nimbus: Nimbus,
        settings: Settings,
        clock: Clock,
        definitions: DefinitionCache | None = None,
    ) -> None:
        self._store = store
        self._nimbus = nimbus
        self._settings = settings
        self._clock = clock
        self._definitions = definitions or DefinitionCache()
        self.bad_samples = 0

    def look(self, only: str | None = None) -> Snapshot:
        """The cluster as it is now, with nothing measured. `only` spares Nimbus the other ids."""
        return self._snapshot(self._view(only), self._store.samples(only)[0])

    def watch(self, seconds: float, only: str | None = None) -> Snapshot:
        """Measure every topology, or `only` the one with that id."""
        first = self._view(only, reread=False)
        window, samples = self._follow(seconds, only)
        last = self._view(only)
        snapshot = self._snapshot(last, samples, scheduler_seen=first.cluster.time_ms)
        topologies = tuple(
            _measured(topology, snapshot.nodes, window, first, last)
            if only in (None, topology.id)
            else topology
            for topology in snapshot.topologies
        )
        if only is None:
            topologies = self._with_their_past(topologies)
        return snapshot.model_copy(update={"topologies": topologies})

    def _with_their_past(self, topologies: tuple[Topology, ...]) -> tuple[Topology, ...]:
        profiles = self._store.profiles(topology.name for topology in topologies)
        peaks, history = {name: each.peak for name, each in profiles.items()}, self._store.history()

        def past(topology: Topology) -> dict[str, object]:
            drained = (
                len(move.before)
                for move in history
                if move.topology_id == topology.id and move.drains and move.assigned
                if move.requested_workers == topology.requested_workers
            )
            return {
                "peak": peaks.get(topology.name),
                "usual_pause_secs": usual_pause_secs(topology, history),
                "workers_before_drain": max(drained, default=None),
            }

        return tuple(topology.model_copy(update=past(topology)) for topology in topologies)

    def _follow(self, seconds: float, only: str | None) -> tuple[Window, list[Sample]]:
        """The window, and its last samples."""
        window, start = Window(), self._clock.monotonic()
        for interval in range(_INTERVALS + 1):
            self._clock.sleep(start + seconds * interval / _INTERVALS - self._clock.monotonic())
            samples, faults = self._store.samples(only)
            window.add(samples, self._clock.monotonic())
            if not interval:
                slowest = max((sample.report_secs for sample in samples), default=0)
                seconds = max(seconds, min(2.2 * slowest, _MAX_STRETCH_SECS))
        if faults:
            self.bad_samples += len(faults)
            log.warning("%s (bad samples in all: %d)", faults[0], len(faults))
        return window, samples

    def _view(self, only: str | None, *, reread: bool = True) -> _ClusterView:
        cluster = published_cluster(self._store)
        statuses = {summary.id: summary.status for summary in self._nimbus.topologies()}
        definitions, statistics = {}, {}
        for topology_id in statuses:
            watched = only in (None, topology_id)
            # A right may be withdrawn while a definition is cached. The next reread tells.
            with suppress(TopologyGoneError, MissingRightError):
                definition = self._definitions.get(
                    self._nimbus, topology_id, reread=reread and watched
                )
                if watched and not (definition.denial or conf.has_hook(definition.conf)):
                    statistics[topology_id] = self._nimbus.info(topology_id)
                definitions[topology_id] = definition
        self._definitions.keep_only(statuses)
        moves = self._store.unfinished_moves()
        moving = frozenset(move.topology_id for move in moves if move.step is not Step.VERIFY)
        return _ClusterView(cluster, statuses, moving, definitions, statistics)

    def _snapshot(
        self, view: _ClusterView, samples: list[Sample], scheduler_seen: int | None = None
    ) -> Snapshot:
        cluster, now = view.cluster, self._clock.time()
        # A round seen within the window proves the scheduler alive, whatever its clock says.
        if scheduler_seen in (None, cluster.time_ms):
            require_fresh(cluster, now)
        core_plans, steered = self._store.core_plans(), self._store.steered(view.definitions)
        bars = steering_bars(self._store.steering_history(), now)
        cordons, launch_confs = self._store.cordons(), defaultdict(list)
        for sample in samples:
            if sample.launch_conf is not None:
                launch_confs[sample.topology_id].append(sample.launch_conf)
        return Snapshot(
            taken_at=now,
            nodes=tuple(
                node.model_copy(update={"cordon": cordons.get(node.host.lower())})
                for node in find_nodes(cluster, self._store.hardware(), self._settings)
            ),
            topologies=tuple(
                self._topology(
                    state,
                    view,
                    launch_confs[state.id],
                    core_plans.get(state.id),
                    state.id in steered,
                    bars.get(state.id),
                )
                for state in sorted(cluster.topologies, key=lambda state: state.name)
                if state.id in view.definitions
            ),
        )

    def _topology(
        self,
        state: TopologyState,
        view: _ClusterView,
        launch_confs: Sequence[conf.Conf],
        cores: CorePlan | None,
        steered: bool,
        steering_barred: str | None,
    ) -> Topology:
        definition = view.definitions[state.id]
        structure = definition.structure
        own_conf = conf.as_launched(definition.conf, definition.owners_limits, launch_confs)
        supervisors = {supervisor.id for supervisor in view.cluster.supervisors}
        workers = tuple(worker for worker in state.workers if worker.supervisor in supervisors)
        return Topology(
            id=state.id,
            name=state.name,
            status=view.statuses[state.id],
            managed=conf.opted_in(own_conf) or state.name in self._settings.managed,
            requested_workers=state.requested_workers,
            hooked=conf.has_hook(own_conf),
            steered=steered,
            steering_barred=steering_barred,
            conf={key: value for key, value in own_conf.items() if bears_on_placement(key)},
            components=structure.components,
            streams=structure.streams,
            executors=tuple(sorted(state.executors, key=lambda executor: executor.first_task)),
            shared_memory=structure.shared_memory,
            scheduling=state.scheduling,
            workers=_with_cores(workers, cores),
            unmeasured_because="it was not watched",
        )


def published_cluster(store: Store) -> ClusterState:
    if cluster := store.cluster():
        return cluster
    raise NimbusError(
        f"hgp's scheduler has published nothing under {store.session.root} in ZooKeeper. "
        "`hgp jar` shows how to install it, and `hgp doctor` checks that."
    )


def require_fresh(cluster: ClusterState, now: float) -> None:
    age = now - cluster.time_ms / 1000
    if age > _STALE_SECS + 3 * cluster.round_secs:
        raise NimbusError(
            f"the scheduler on {cluster.nimbus} last reported {age:.0f} s ago. Either Nimbus is "
            "still recovering from a restart, or hgp's scheduler no longer runs in it."
        )


def _with_cores(workers: Layout, plan: CorePlan | None) -> Layout:
    planned = {(w.slot, w.executors): w for w in plan.workers} if plan else {}
    tidy = (w.model_copy(update={"executors": tuple(sorted(w.executors))}) for w in workers)
    return tuple(
        sorted((planned.get((w.slot, w.executors), w) for w in tidy), key=lambda w: w.slot)
    )


def _measured(
    topology: Topology,
    nodes: tuple[Node, ...],
    window: Window,
    first: _ClusterView,
    last: _ClusterView,
) -> Topology:
    errors = InternalErrors()
    with errors.caught(topology):
        try:
            found = _measurement(topology, nodes, window, first, last)
        except UnmeasurableError as unknown:
            return topology.model_copy(
                update={"unmeasured_because": naming_hosts(str(unknown), last.cluster.hosts)}
            )
        return topology.model_copy(update={"measurement": found, "unmeasured_because": None})
    return topology.model_copy(update={"unmeasured_because": errors[topology.id]})


def _measurement(
    topology: Topology,
    nodes: tuple[Node, ...],
    window: Window,
    first: _ClusterView,
    last: _ClusterView,
) -> Measurement:
    if denial := last.definitions[topology.id].denial:
        raise UnmeasurableError(denial)
    _require_steady(topology, first, last)
    if topology.hooked:
        return measure(topology, window)
    if topology.id not in first.statistics:
        raise UnmeasurableError("its hook was removed within the window")
    return estimate(topology, nodes, first.statistics[topology.id], last.statistics[topology.id])


def _require_steady(topology: Topology, first: _ClusterView, last: _ClusterView) -> None:
    earlier = first.cluster.topology(topology.id)
    if topology.id in first.moving | last.moving:
        raise UnmeasurableError("it was being moved")
    if topology.status != "active":
        raise UnmeasurableError(f"it is {topology.status}")
    if earlier is None or first.statuses.get(topology.id) != "active":
        raise UnmeasurableError("it became active within the window")
    if topology.unassigned or not topology.workers:
        raise UnmeasurableError(f"{topology.unassigned} of its executors have no live worker")
    if by_slot(earlier.workers) != by_slot(topology.workers):
        raise UnmeasurableError("its workers changed within the window")
