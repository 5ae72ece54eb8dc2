"""Starting, verifying and stopping a topology's steering, with a record of each change."""

import uuid
from collections.abc import Callable
from typing import Any

from hgp_storm.clock import Stopped
from hgp_storm.errors import MoveRefusedError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Snapshot, Steering, Topology
from hgp_storm.model.steering_change import SteeringChange, SteeringOutcome
from hgp_storm.moving.locking import yielding
from hgp_storm.moving.narration import steering_result
from hgp_storm.moving.steering.shares import await_hooks, publish_shares
from hgp_storm.moving.steering.verification import judged, unverified
from hgp_storm.planning import score
from hgp_storm.planning.steering import why_unsteerable
from hgp_storm.planning.topology_model import best_steering, why_unplannable
from hgp_storm.store import Lease

SteeringListener = Callable[[SteeringChange], None]


class Steerer:
    """Exists only under the move lock, or the leader's for a topology that is yet to start."""

    def __init__(self, link: ClusterLink, lease: Lease, listener: SteeringListener) -> None:
        self._link = link
        self._lease = lease
        self._listener = listener

    def steer(self, snapshot: Snapshot, topology: Topology, reason: str) -> SteeringChange:
        """Returns when every spout has its best shares. If a worker does not follow, none does."""
        steering = best_steering(snapshot, topology, topology.workers, self._link.settings)
        if steering is None:
            cause = why_unsteerable(topology) or why_unplannable(topology)
            raise MoveRefusedError(f"{topology.name} cannot be steered: {cause}")
        change = self.begin(snapshot, topology, steering, reason)
        try:
            await_hooks(self._link, topology, change.id)
        except MoveRefusedError as refusal:
            return self._record(change.ended(SteeringOutcome.UNDONE, str(refusal)))
        return change

    def begin(
        self, snapshot: Snapshot, topology: Topology, steering: Steering, reason: str
    ) -> SteeringChange:
        """The record comes first, so that no shares are ever in force with nobody to judge them."""
        assert topology.measurement
        change = self._open(
            topology,
            reason=reason,
            predicted_gain=steering.gain_left,
            cost_before=score(snapshot, topology, self._link.settings).cost,
            health_before=topology.measurement.health,
        )
        publish_shares(self._link, self._lease, topology.id, topology.workers, steering, change.id)
        return change

    def verify(self, change: SteeringChange, window_secs: float) -> None:
        """Watches the topology until the shares are kept, and else raises."""
        observer = yielding(self._link).observer()
        while change.outcome is None:
            try:
                snapshot = observer.watch(window_secs, only=change.topology_id)
            except Stopped:
                raise MoveRefusedError(
                    f"the steering of {change.topology_name} is in force, but its verification "
                    "was cut short"
                ) from None
            change = self.judge(change, snapshot, window_secs)
        if change.leaves_it_to_storm:
            raise MoveRefusedError(f"{change.topology_name}: {steering_result(change)}")

    def judge(
        self, change: SteeringChange, snapshot: Snapshot, window_secs: float
    ) -> SteeringChange:
        order = self._link.store.steering_orders().get(change.topology_id)
        later = judged(change, order, snapshot, window_secs, self._link.settings)
        return change if later == change else self._record(later)

    def record_from_start(self, topology: Topology, placement: Move) -> None:
        """For shares that were sent with a first layout, and so have no window to be judged by."""
        assert placement.steering
        self._open(
            topology,
            id=placement.id,
            reason="with its first layout",
            predicted_gain=placement.steering.gain,
            outcome=SteeringOutcome.STEERED,
            detail="not verified, since it has not run without",
        )

    def stop(self, topology: Topology, reason: str, outcome: SteeringOutcome) -> None:
        self._open(topology, reason=reason, outcome=outcome)

    def _open(self, topology: Topology, **details: Any) -> SteeringChange:
        link = self._link
        history = link.store.steering_history()
        for earlier in history:
            if earlier.topology_id == topology.id and earlier.outcome is None:
                replaced = unverified(earlier, "a later change replaced it")
                link.store.record_steering(self._lease, replaced)
        running = {summary.id for summary in link.nimbus.topologies()}
        latest = {change.topology_id: change.id for change in history}
        # The latest of a running topology may be what keeps its steering off.
        history.sort(key=lambda c: c.topology_id in running and latest[c.topology_id] == c.id)
        keep = max(link.settings.daemon.history_limit - 1, len(running & latest.keys()))
        for old in history[:-keep]:
            link.store.forget_steering(self._lease, old)
        change = SteeringChange(
            topology_id=topology.id,
            topology_name=topology.name,
            actor=link.actor,
            started_at=link.clock.time(),
            **{"id": uuid.uuid4().hex[:12], **details},
        )
        return self._record(change)

    def _record(self, change: SteeringChange) -> SteeringChange:
        store = self._link.store
        store.record_steering(self._lease, change)
        if change.leaves_it_to_storm:
            store.withdraw_steering(self._lease, change.topology_id)
        self._listener(change)
        return change
