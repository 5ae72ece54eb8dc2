"""Builds every sample at scrape time, so that nothing outlives the topology it describes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import registry
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from hgp_monitoring.cordons import cordons_by_host
from hgp_monitoring.health import fresh_round, why_unready
from hgp_monitoring.loads import measured_cpu, node_loads, nodes_by_supervisor, total_load
from hgp_monitoring.metrics import catalog
from hgp_monitoring.metrics.catalog import Metric, Sample
from hgp_monitoring.recorder import LastCpu, MoveTotals, RecordedState
from hgp_storm.model import (
    LEVELS,
    DaemonState,
    LayoutScore,
    Measurement,
    Move,
    Outcome,
    Proposal,
    Reason,
    Round,
    Snapshot,
    Topology,
)
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome

ERROR_SOURCES = ("nimbus", "zookeeper", "sample", "internal")

Family = CounterMetricFamily | GaugeMetricFamily


@dataclass(frozen=True)
class Collector(registry.Collector):
    recorded: RecordedState
    now: float

    def collect(self) -> list[Family]:
        families: dict[Metric, Family] = {}
        for metric, label_values, value in self._samples():
            if metric not in families:
                kind = CounterMetricFamily if metric.name.endswith("_total") else GaugeMetricFamily
                families[metric] = kind(metric.name, metric.help, labels=metric.labels)
            families[metric].add_metric(label_values, value)
        return list(families.values())

    def _samples(self) -> Iterator[Sample]:
        state, now = self.recorded.state, self.now
        fresh = fresh_round(state, now)
        yield from _daemon(state, now)
        yield from _closed_nodes(state, fresh)
        if state.move:
            yield from _unfinished_move(state.move, now)
        # Old measurements are withheld: a gap in a graph is truer than a flat line.
        if fresh:
            yield from _loads(fresh.snapshot, self.recorded.last_cpu)
            yield from _measurements(fresh)
        if latest := state.latest:
            for topology in latest.snapshot.running:
                yield from _status(topology, now - latest.snapshot.taken_at, fresh is not None)
                yield from _counters(topology.name, state, self.recorded.totals[topology.name])
                yield from _last_moves(topology, state.history)
                yield from _last_steering(topology, state.steerings)


def _daemon(state: DaemonState, now: float) -> Iterator[Sample]:
    yield catalog.DAEMON_INFO(1, state.authority)
    yield catalog.LEADER(state.leader)
    yield catalog.MOVES_PAUSED(state.paused)
    yield catalog.READY(why_unready(state, now) is None)
    yield catalog.ROUNDS(state.rounds)
    for source in ERROR_SOURCES:
        yield catalog.ERRORS(state.errors.get(source, 0), source)
    if state.latest:
        yield catalog.LAST_ROUND(state.latest.snapshot.taken_at)
        yield catalog.SOLVE_TIME(state.latest.solve_secs)


def _closed_nodes(state: DaemonState, fresh: Round | None) -> Iterator[Sample]:
    nodes = state.latest.snapshot.nodes if state.latest else ()
    cordons = cordons_by_host(nodes, state.cordons)
    for host in sorted({*cordons, *(node.host for node in nodes)}):
        yield catalog.CORDONED(host in cordons, host)
    for host, cordon in cordons.items():
        yield catalog.CORDON_INFO(1, host, cordon.actor, cordon.reason)
    for node in nodes if fresh else ():
        yield catalog.BLACKLISTED(node.blacklisted, node.host)


def _unfinished_move(move: Move, now: float) -> Iterator[Sample]:
    step_age = now - max(move.step_started_at, move.started_at)
    yield catalog.STEP_AGE(max(0.0, step_age), move.topology_name, move.step)
    # Its process may have died after pausing the topology, but before recording that it had.
    if move.holds_pause and move.resumed_at is None:
        pause_age = now - (move.paused_at or move.started_at)
        yield catalog.PAUSE_AGE(max(0.0, pause_age), move.topology_name)


def _measurements(latest: Round) -> Iterator[Sample]:
    running = {topology.id: topology for topology in latest.snapshot.running}
    for topology in latest.snapshot.running:
        if topology.measurement:
            yield from _component_rates(topology.name, topology.measurement)
    for proposal in latest.plan.proposals:
        if proposal.topology_id in running and proposal.now:
            yield from _traffic(proposal.topology_name, proposal.now)
            yield from _plan(proposal)
            yield from _headroom(proposal)
            yield from _steering(proposal, running[proposal.topology_id])
    for decision in latest.decisions:
        if decision.topology_id in running:
            yield catalog.LAST_DECISION(1, decision.topology_name, decision.reason)


def _loads(snapshot: Snapshot, last_cpu: Mapping[str, LastCpu]) -> Iterator[Sample]:
    loads, nodes = node_loads(snapshot, last_cpu), nodes_by_supervisor(snapshot)
    for node in snapshot.nodes:
        if (load := loads[node.host]) is not None:
            yield catalog.NODE_LOAD(load, node.rack, node.host)
        yield catalog.NODE_CAPACITY(node.cores, node.rack, node.host)
    for topology in snapshot.running:
        for worker in topology.workers:
            if (load := total_load(measured_cpu(topology), worker.executors)) is not None:
                host = nodes[worker.supervisor].host
                yield catalog.WORKER_LOAD(load, topology.name, host, str(worker.port))


def _component_rates(name: str, measurement: Measurement) -> Iterator[Sample]:
    rates: dict[tuple[str, str], float] = defaultdict(float)
    for flow in measurement.flows:
        rates[flow.stream.source, flow.stream.target] += sum(flow.rates)
    for (source, target), rate in rates.items():
        yield catalog.COMPONENT_TUPLES(rate, name, source, target)


def _traffic(name: str, score: LayoutScore) -> Iterator[Sample]:
    yield catalog.OVERLOAD(score.overload, name)
    for level in LEVELS:
        yield catalog.COST(score.cost_by_level.get(level, 0.0), name, level)
    for kind, rates, total in (
        ("data", score.data_by_level, score.data_total),
        ("ack", score.acks_by_level, score.acks_total),
    ):
        for level in LEVELS:
            yield catalog.TUPLES(rates.get(level, 0.0), name, level, kind)
        yield catalog.TUPLES(max(0.0, total - sum(rates.values())), name, "none", kind)


def _plan(proposal: Proposal) -> Iterator[Sample]:
    name = proposal.topology_name
    if proposal.lower_bound is not None:
        yield catalog.LOWER_BOUND(proposal.lower_bound, name)
    if proposal.cores_saved is not None:
        yield catalog.PLANNED_CORES_SAVED(proposal.cores_saved, name)
    if proposal.planned:
        yield catalog.PLANNED_GAIN(proposal.gain, name)
        yield catalog.PLANNED_RESTARTS(len(proposal.stopped), name)
        for level in LEVELS:
            yield catalog.PLANNED_COST(proposal.planned.cost_by_level.get(level, 0.0), name, level)


def _headroom(proposal: Proposal) -> Iterator[Sample]:
    name = proposal.topology_name
    if now := proposal.saturation_now:
        yield catalog.HEADROOM(now.headroom, name)
        yield catalog.BOTTLENECK(1, name, now.component, now.cause)
    if planned := proposal.saturation_planned:
        yield catalog.PLANNED_HEADROOM(planned.headroom, name)


def _steering(proposal: Proposal, topology: Topology) -> Iterator[Sample]:
    if steering := proposal.steering:
        yield catalog.PLANNED_STEERING_GAIN(steering.gain_left, topology.name)
        yield catalog.STEERING_GAIN(steering.gain_won if topology.steered else 0, topology.name)


def _status(topology: Topology, round_age: float, round_is_fresh: bool) -> Iterator[Sample]:
    name, measurement = topology.name, topology.measurement
    yield catalog.TOPOLOGY_INFO(1, name, topology.status, str(topology.managed).lower())
    yield catalog.STEERED(topology.follows_shares, name)
    yield catalog.STALE(not (round_is_fresh and measurement), name)
    if measurement:
        yield catalog.SAMPLE_AGE(measurement.sample_age_secs + max(0.0, round_age), name)


def _counters(name: str, state: DaemonState, totals: MoveTotals) -> Iterator[Sample]:
    """Each starts at zero, or `increase` would miss its first event."""
    for reason in Reason:
        yield catalog.DECISIONS(state.decisions.get((name, reason), 0), name, reason)
    for outcome in Outcome:
        yield catalog.MOVES(totals.outcomes[outcome], name, outcome)
    yield catalog.RESTARTS(totals.restarts, name)
    yield catalog.ROLLBACKS(totals.rollbacks, name)
    yield catalog.PAUSE_TIME(totals.pause_secs, name)


def _last_moves(topology: Topology, history: tuple[Move, ...]) -> Iterator[Sample]:
    """From the shared history, so these survive a restart or a change of leader."""
    newest_first = [move for move in reversed(history) if move.topology_name == topology.name]
    if rollback := next((move for move in newest_first if move.kind == "rollback"), None):
        yield catalog.LAST_ROLLBACK(rollback.started_at, topology.name)
    # A resubmission ends the layout that did harm, and so must end the alert.
    own = (move for move in newest_first if move.topology_id == topology.id)
    if failed := next((move for move in own if move.outcome is Outcome.FAILED), None):
        yield catalog.LAST_FAILURE(failed.started_at, topology.name)
    if last := next((move for move in newest_first if move.kind == "move" and move.restarts), None):
        yield catalog.LAST_MOVE(last.started_at, topology.name)
        if last.predicted_gain is not None:
            yield catalog.PREDICTED_GAIN(last.predicted_gain, topology.name)
        if last.measured_gain is not None:
            yield catalog.MEASURED_GAIN(last.measured_gain, topology.name)


def _last_steering(topology: Topology, changes: tuple[SteeringChange, ...]) -> Iterator[Sample]:
    own = (change for change in reversed(changes) if change.topology_name == topology.name)
    if undone := next((c for c in own if c.outcome is SteeringOutcome.UNDONE), None):
        yield catalog.LAST_STEERING_UNDONE(undone.started_at, topology.name)
