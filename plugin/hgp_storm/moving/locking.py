"""Coming by the move lock, which a daemon or a command may hold, and being sure of it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from hgp_storm.clock import ClockWrapper, Stopped
from hgp_storm.errors import FencedError, MoveRefusedError, ZooKeeperError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Move, Step
from hgp_storm.moving.protocol import takeover_secs, time_limit_secs
from hgp_storm.store import Lease

_POLL_SECS = 0.5
_YIELD_SECS = 1.0

log = logging.getLogger(__name__)


class LockHeldError(MoveRefusedError):
    pass


def wait_for_lock(link: ClusterLink, *, await_verification: bool) -> Lease:
    """Waits as long as a dead holder may keep it, and if asked, while its holder verifies."""
    lock, clock = link.store.move_lock, link.clock
    deadline = clock.monotonic() + takeover_secs(link.settings)
    announced = None
    while not (lease := lock.try_take(link.actor)):
        if await_verification and (move := _being_verified(link)):
            deadline = clock.monotonic() + takeover_secs(link.settings)
            if move.id != announced:
                announced = move.id
                log.warning("Waiting until the move of %s is verified", move.topology_name)
        if clock.monotonic() >= deadline:
            raise LockHeldError(
                f"{lock.holder() or 'another process'} holds the move lock, and only one move is "
                "made at a time. `hgp status` shows how far it is."
            )
        clock.sleep(_POLL_SECS)
    return lease


def require_lease(link: ClusterLink, lease: Lease) -> None:
    """Nimbus knows nothing of the fence, so look at it just before each call that changes Storm."""
    if not link.store.move_lock.holds(lease):
        raise FencedError("this process has lost the move lock")


@contextmanager
def ahead_of_verification(link: ClusterLink) -> Iterator[None]:
    """Meanwhile, a holder that is only verifying gives the lock up."""
    link.store.want_rollback(link.actor)
    try:
        yield
    finally:
        with suppress(ZooKeeperError):
            link.store.unwant_rollback()


def yielding(link: ClusterLink) -> ClusterLink:
    """For a verification. Its waits raise `Stopped` once another is `ahead_of_verification`."""
    return replace(link, clock=_YieldingClock(link))


class _YieldingClock(ClockWrapper):
    def __init__(self, link: ClusterLink) -> None:
        super().__init__(link.clock)
        self._link = link

    def sleep(self, seconds: float) -> None:
        until = self.monotonic() + seconds
        while self._link.store.rollback_wanted_by() in (None, self._link.actor):
            left = until - self.monotonic()
            super().sleep(min(left, _YIELD_SECS))
            if left <= _YIELD_SECS:
                return
        raise Stopped


def is_overdue(link: ClusterLink, move: Move) -> bool:
    """Whether its step should have ended by now. Older records do not say."""
    longest_secs = move.resume_after_secs or time_limit_secs(move, link.settings.moving)
    return link.clock.time() > move.step_started_at + longest_secs


def _being_verified(link: ClusterLink) -> Move | None:
    verifying = (move for move in link.store.unfinished_moves() if move.step is Step.VERIFY)
    return next((move for move in verifying if not is_overdue(link, move)), None)
