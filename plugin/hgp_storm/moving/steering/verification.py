"""Judging new shares by the windows that follow them. It only computes."""

from hgp_storm.model import Snapshot, Topology
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.moving.judging import HARM, Verdict, gain_per_tuple, judge_flow, judge_load
from hgp_storm.planning import score
from hgp_storm.settings import Settings
from hgp_storm.store.documents import SteeringOrder

# For a verdict: a window that began before the change, one that it may disturb, and two to judge.
_MOST_WINDOWS = 4


def judged(
    change: SteeringChange,
    order: SteeringOrder | None,
    snapshot: Snapshot,
    window_secs: float,
    settings: Settings,
) -> SteeringChange:
    """An unverified change after one more window. `order` is the one in force.

    One good window keeps the shares. Harm must show in two, and last `moving.verify_secs`.
    """
    limits, topology = settings.moving, snapshot.topology(change.topology_id)
    if topology is None or order is None or order.id != change.id:
        return unverified(change, "it was killed or moved")
    if not order.suits(topology.workers):
        return unverified(change, "its layout changed")
    age_secs = snapshot.taken_at - change.started_at
    late = age_secs > limits.verify_secs + limits.flow_timeout_secs + _MOST_WINDOWS * window_secs
    before, measured = change.health_before, topology.measurement
    if before is None or measured is None:
        return unverified(change, topology.unmeasured_because or "") if late else change
    if age_secs < measured.seconds / 2:
        return change
    if measured.steering_fault:
        return change.ended(SteeringOutcome.UNDONE, f"a worker says that {measured.steering_fault}")
    verdict, note = judge_flow(before, measured.health, measured.seconds, has_read=True)
    if verdict is Verdict.KEEP:
        verdict, note = judge_load(before, measured.health, measured.seconds, limits, paused=False)
    if verdict in HARM:
        harmed = (*change.harmed_secs, measured.seconds)
        seen = change.model_copy(update={"detail": note, "harmed_secs": harmed})
        lasts = len(harmed) >= 2 and sum(harmed) >= limits.verify_secs
        return seen.ended(SteeringOutcome.UNDONE, note) if lasts else seen
    if late:
        return unverified(change, "nobody watched it in time" if verdict is Verdict.KEEP else note)
    # A window that began under the earlier shares can show harm, but not its absence.
    if verdict is Verdict.KEEP and age_secs >= max(window_secs, measured.seconds):
        gain = _measured_gain(change, snapshot, topology, settings)
        return change.model_copy(update={"measured_gain": gain}).ended(
            SteeringOutcome.STEERED, note
        )
    return change


def _measured_gain(
    change: SteeringChange, snapshot: Snapshot, topology: Topology, settings: Settings
) -> float | None:
    assert topology.measurement
    cost = score(snapshot, topology, settings).cost
    after = topology.measurement.health
    return gain_per_tuple(change.cost_before, change.health_before, cost, after)


def unverified(change: SteeringChange, because: str) -> SteeringChange:
    return change.ended(SteeringOutcome.STEERED, f"not verified, since {because}")
