"""The half of the daemon that acts: it holds the leadership, and carries out what rounds decide."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hgp_storm.daemon.board import Board
from hgp_storm.daemon.faults import surviving
from hgp_storm.daemon.standing import Standing
from hgp_storm.errors import MoveRefusedError, ZooKeeperError
from hgp_storm.link import Link
from hgp_storm.model import Decision, Move, Round
from hgp_storm.moving import intents
from hgp_storm.moving.mover import Mover
from hgp_storm.moving.narration import narrate
from hgp_storm.store import Lease

_TICK_SECS = 0.5
_FRESH_SECS = 10.0

log = logging.getLogger(__name__)


class Steward:
    def __init__(self, link: Link, board: Board) -> None:
        self._link = link
        self._board = board
        self._leadership: Lease | None = None
        self._handled: Round | None = None

    def run(self) -> None:
        while True:
            with surviving(self._board):
                self._tick()
            self._link.clock.sleep(_TICK_SECS)

    def _tick(self) -> None:
        store = self._link.store
        store.move_lock.tidy()
        if not self._leads():
            return
        latest = self._board.state.latest
        is_new = latest is not self._handled
        if not (is_new or store.unfinished_moves()) or store.rollback_wanted_by():
            return
        with self._mover() as mover:
            # What was decided before another's move ended is outdated.
            self._handled = latest
            if mover and not mover.finish_unfinished() and latest and is_new:
                self._act(mover, latest)

    def _leads(self) -> bool:
        lock = self._link.store.leader_lock
        try:
            if self._leadership and not lock.holds(self._leadership):
                log.warning("This daemon is no longer the leader")
                self._leadership = None
                lock.release()
            if self._leadership is None and (lease := lock.try_take(self._link.actor)):
                log.info("This daemon is the leader")
                self._leadership = lease
        except ZooKeeperError:
            self._board.update(leader=False)
            raise
        self._board.update(leader=self._leadership is not None)
        return self._leadership is not None

    @contextmanager
    def _mover(self) -> Iterator[Mover | None]:
        lock = self._link.store.move_lock
        lease = lock.try_take(self._link.actor, under=self._leadership)
        if lease is None:
            yield None
            return
        try:
            yield Mover(self._link, lease, self._tell, thorough=True)
        finally:
            lock.release()

    def _act(self, mover: Mover, latest: Round) -> None:
        link = self._link
        # A process that was frozen or cut off must not act on what it saw long ago.
        seen_secs_ago = link.clock.time() - latest.snapshot.taken_at - latest.solve_secs
        if seen_secs_ago > max(link.settings.daemon.window_secs, _FRESH_SECS):
            return
        paused = link.store.pause() is not None
        standing = Standing(link, mover.lease, latest)
        standing.leave_orders(withdraw_all=paused)
        if paused or self._board.state.authority != "apply":
            return
        standing.publish_cores()
        for decision in latest.decisions:
            if decision.moves:
                try:
                    mover.make(self._intent(latest, decision))
                except MoveRefusedError as refusal:
                    log.info("Not moving after all: %s", refusal)

    def _intent(self, latest: Round, decision: Decision) -> Move:
        proposal = next(p for p in latest.plan.proposals if p.topology_id == decision.topology_id)
        intent = intents.for_proposal(self._link, latest.snapshot, proposal, decision.sentence)
        now = self._link.observer().look()
        recheck = intents.for_proposal(self._link, now, proposal, decision.sentence)
        if not recheck.was_active:
            raise MoveRefusedError(f"its owner has deactivated {decision.topology_name}")
        return intent

    def _tell(self, move: Move) -> None:
        log.info("%s: %s", move.topology_name, narrate(move))
