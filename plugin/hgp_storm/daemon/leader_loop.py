"""The half of the daemon that acts: it holds the leadership, and carries out what rounds decide."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hgp_storm.daemon.errors import surviving
from hgp_storm.daemon.rebalance_orders import RebalanceOrders
from hgp_storm.daemon.shared_state import SharedState
from hgp_storm.daemon.steering_upkeep import SteeringUpkeep
from hgp_storm.errors import MoveRefusedError, ZooKeeperError
from hgp_storm.link import ClusterLink
from hgp_storm.model import Decision, Move, Round
from hgp_storm.moving import preparing
from hgp_storm.moving.mover import Mover
from hgp_storm.moving.narration import narrate
from hgp_storm.pinning import core_plans_due
from hgp_storm.store import Lease

_TICK_SECS = 0.5
_FRESH_SECS = 10.0

log = logging.getLogger(__name__)


class LeaderLoop:
    def __init__(self, link: ClusterLink, shared: SharedState) -> None:
        self._link = link
        self._shared = shared
        self._handled: Round | None = None

    def run(self) -> None:
        while True:
            with surviving(self._shared):
                self.tick()
            self._link.clock.sleep(_TICK_SECS)

    def tick(self) -> None:
        self._link = self._shared.with_latest_settings(self._link)
        store = self._link.store
        store.move_lock.tidy()
        if not self._leads():
            return
        latest = self._shared.state.latest
        is_new = latest is not self._handled
        has_work = is_new or store.unfinished_moves() or store.unreadable()
        if not has_work or store.rollback_wanted_by():
            return
        with self._mover() as mover:
            # What was decided before another's move ended is outdated.
            self._handled = latest
            if mover and not mover.finish_unfinished() and latest and is_new:
                self._act(mover, latest)

    def _leads(self) -> bool:
        lock = self._link.store.leader_lock
        try:
            if self._shared.leadership and not lock.holds(self._shared.leadership):
                log.warning("This daemon is no longer the leader")
                self._shared.leadership = None
                lock.release()
            if self._shared.leadership is None and (lease := lock.try_take(self._link.actor)):
                log.info("This daemon is the leader")
                self._shared.leadership = lease
        except ZooKeeperError:
            self._shared.update(leader=False)
            raise
        self._shared.update(leader=self._shared.leadership is not None)
        return self._shared.leadership is not None

    @contextmanager
    def _mover(self) -> Iterator[Mover | None]:
        lock = self._link.store.move_lock
        lease = lock.try_take(self._link.actor, under=self._shared.leadership)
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
        if self._shared.predates_reload(latest):
            log.info("Not acting on a round that began before the settings changed")
            return
        link.store.collect_orphans()
        paused = link.store.pause() is not None
        RebalanceOrders(link, mover.lease, latest).refresh(withdraw_all=paused)
        applies = not paused and self._shared.state.authority == "apply"
        being_steered = SteeringUpkeep(link, mover.lease, latest).run(may_steer=applies)
        self._shared.update(steerings=tuple(link.store.steering_history()))
        if not applies:
            return
        self._refresh_cores(mover.lease, latest)
        for decision in latest.decisions:
            if decision.moves and decision.topology_id in being_steered:
                log.info("Not moving %s before its steering is judged", decision.topology_name)
            elif decision.moves:
                try:
                    mover.make(self._prepare(latest, decision))
                except MoveRefusedError as refusal:
                    log.info("Not moving after all: %s", refusal)

    def _refresh_cores(self, lease: Lease, latest: Round) -> None:
        link, snapshot = self._link, latest.snapshot
        published = link.store.core_plans()
        for topology_id in published:
            topology = snapshot.topology(topology_id)
            if topology is None or not topology.managed:
                link.store.withdraw_cores(lease, topology_id)
        now = link.clock.time()
        for plan in core_plans_due(snapshot, published, link.settings, now, latest.pinned):
            link.store.publish_cores(lease, plan)

    def _prepare(self, latest: Round, decision: Decision) -> Move:
        proposal = next(p for p in latest.plan.proposals if p.topology_id == decision.topology_id)
        move = preparing.for_proposal(self._link, latest.snapshot, proposal, decision.sentence)
        now = self._link.observer().look(only=proposal.topology_id)
        recheck = preparing.for_proposal(self._link, now, proposal, decision.sentence)
        if not recheck.was_active:
            raise MoveRefusedError(f"its owner has deactivated {decision.topology_name}")
        if self._shared.predates_reload(latest):
            raise MoveRefusedError("the settings have changed")
        return move

    def _tell(self, move: Move) -> None:
        log.info("%s: %s", move.topology_name, narrate(move))
