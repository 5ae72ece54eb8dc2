"""Deactivating and activating one topology, although Nimbus knows nothing of hgp's locks."""

import contextlib

from hgp_storm.errors import FencedError, NimbusError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Status, Step
from hgp_storm.moving.locking import require_lease
from hgp_storm.nimbus import TopologyGoneError
from hgp_storm.store import Lease

# Between a successor's call to activate and the end of its record.
_SUCCESSOR_SECS = 3.0
# Nimbus takes the calls that have queued for its lock in any order, but all within this time.
_QUEUE_SECS = 3.0


class Activation:
    def __init__(self, link: ClusterLink, lease: Lease, move: Move) -> None:
        self._link = link
        self._lease = lease
        self._move = move
        self._seen_paused = move.step is not Step.PAUSE and not move.pause_in_doubt
        self._resumed_by_others = False
        self._answered_at: float | None = None
        self.pause_in_doubt = move.pause_in_doubt

    def status(self) -> Status:
        """By id: the name may by now be another topology's."""
        status = self._link.nimbus.status(self._move.topology_id)
        if status is None or status == "killed":
            raise TopologyGoneError(f"{self._move.topology_name} was killed")
        self._resumed_by_others |= self._seen_paused and status == "active"
        self._seen_paused |= status == "inactive"
        self.pause_in_doubt &= not self._seen_paused
        return status

    def deactivate(self) -> None:
        require_lease(self._link, self._lease)
        self._seen_paused = self._resumed_by_others = False
        self._link.nimbus.deactivate(self._move.topology_name)
        try:
            require_lease(self._link, self._lease)
        except FencedError:
            self._undo_late_pause()
            raise

    def activate(self) -> Status:
        """Returns the status that it found. Once others have resumed it, a pause is not ours."""
        status = self.status()
        if self.pause_in_doubt and status == "active":
            self._outlast_late_pause()
        elif status == "inactive" and not self._resumed_by_others:
            self._link.nimbus.activate(self._move.topology_name)
        return status

    def watch_during_outage(self) -> None:
        """While ZooKeeper is away, only Nimbus can tell that a successor has taken over."""
        with contextlib.suppress(NimbusError):
            self.status()

    def _outlast_late_pause(self) -> None:
        """A call that timed out may still wait for Nimbus's lock, which a submission holds long.

        This call changes nothing, but needs the same lock.
        """
        self._link.nimbus.activate(self._move.topology_name)
        now = self._link.clock.monotonic()
        self._answered_at = self._answered_at or now
        self.pause_in_doubt = now - self._answered_at < _QUEUE_SECS

    def _undo_late_pause(self) -> None:
        """This process was frozen, and its successor may have resumed the topology already."""
        self._link.clock.sleep_regardless(_SUCCESSOR_SECS)
        unfinished = self._link.store.unfinished_moves()
        if not any(m.topology_id == self._move.topology_id and m.holds_pause for m in unfinished):
            self.activate()
