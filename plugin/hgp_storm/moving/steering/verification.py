"""Judging new shares by the windows that follow them. It only computes."""

from hgp_storm.model import Snapshot, Topology
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.model.topology import executor_sets
from hgp_storm.moving.judging import HARM, Verdict, gain_per_tuple, judge_flow, judge_load
from hgp_storm.planning import score
from hgp_storm.settings import Settings
from hgp_storm.store.documents import SteeringOrder

# One that began too early, one that may be disturbed, and two to judge by.
_MOST_WINDOWS = 4


def judged(
    change: SteeringChange,
    order: SteeringOrder | None,
    snapshot: Snapshot,
    window_secs: float,
    settings: Settings,
) -> SteeringChange:
    """An unverified change after one more window. `order` is the one in force.

    One good window keeps the shares, and harm must last `moving.verify_secs`.
    """
    limits, topology = settings.moving, snapshot.topology(change.topology_id)
    age_secs = snapshot.taken_at - change.started_at
    if topology is None or order is None or order.id != change.id:
        return _unverified(change, "it was killed, moved or steered anew")
    if executor_sets(topology.workers) != executor_sets(order.workers):
        return _unverified(change, "its layout changed")
    if age_secs > limits.verify_secs + limits.flow_timeout_secs + _MOST_WINDOWS * window_secs:
        return _unverified(change, change.detail or "nobody watched it in time")
    before, measured = change.health_before, topology.measurement
    if before is None or measured is None:
        return change.model_copy(update={"detail": topology.unmeasured_because or ""})
    if age_secs < measured.seconds / 2:
        return change
    if measured.steering_fault:
        return change.ended(SteeringOutcome.UNDONE, f"a worker says that {measured.steering_fault}")
    verdict, note = judge_flow(before, measured.health, measured.seconds, has_read=True)
    if verdict is Verdict.KEEP:
        verdict, note = judge_load(before, measured.health, measured.seconds, limits)
    # A window that began under the earlier shares can show harm, but not its absence.
    if verdict is Verdict.KEEP and age_secs < measured.seconds:
        return change
    harmed_secs = change.harmed_secs + measured.seconds * (verdict in HARM)
    gain = _measured_gain(change, snapshot, topology, settings)
    seen = change.model_copy(
        update={"detail": note, "harmed_secs": harmed_secs, "measured_gain": gain}
    )
    if harmed_secs >= limits.verify_secs:
        return seen.ended(SteeringOutcome.UNDONE, note)
    return seen.ended(SteeringOutcome.STEERED, note) if verdict is Verdict.KEEP else seen


def _measured_gain(
    change: SteeringChange, snapshot: Snapshot, topology: Topology, settings: Settings
) -> float | None:
    assert topology.measurement
    cost = score(snapshot, topology, settings).cost
    after = topology.measurement.health
    return gain_per_tuple(change.cost_before, change.health_before, cost, after)


def _unverified(change: SteeringChange, because: str) -> SteeringChange:
    return change.ended(SteeringOutcome.STEERED, f"not verified, since {because}")
